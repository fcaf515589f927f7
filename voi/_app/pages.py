"""The page of one step, as things stand."""

import json
from dataclasses import replace
from functools import cache, partial
from typing import Any
from urllib.parse import urlencode

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from voi._app import check, effect_form, forms, model_form, pointing
from voi._app.entries import MOST_GROUPS
from voi._app.headings import by_place
from voi._app.model_view import Book
from voi._app.places import HOLDS, MAIN, NAMED
from voi._app.session import EXAMPLE, EXAMPLE_MODEL, Session
from voi._app.tasks import FORMATS, MODEL_RUN, STEPS
from voi._core.format import amount
from voi._data.record import LEFT_OUT
from voi._report import chapters
from voi._settings.fields import JOINING, READING, Takes
from voi._settings.settings import FIELDS


@cache
def templates() -> Environment:
    found = Environment(
        loader=ChoiceLoader([PackageLoader("voi._app"), PackageLoader("voi._drawing")]),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=StrictUndefined,
    )
    found.globals |= {"STEPS": STEPS, "FORMATS": FORMATS, "EXAMPLE": EXAMPLE, "LEFT_OUT": LEFT_OUT, "Takes": Takes}
    found.globals |= {"check": check, "pointing": pointing, "MOST_GROUPS": MOST_GROUPS}
    found.globals |= {"model_form": model_form, "EXAMPLE_MODEL": EXAMPLE_MODEL, "MODEL_RUN": MODEL_RUN}
    found.globals |= {"HOLDS": HOLDS, "NAMED": NAMED, "MAIN": MAIN}
    found.filters |= {"mean": lambda value: amount(value, value / 10), "dumps": json.dumps, "count": "{:,}".format}
    found.filters |= {"brief": lambda value: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"}
    return found


def _is_working(session: Session, step: str) -> bool:
    return any(task.step == step for task in session.jobs.queue)


def status(session: Session, step: str) -> str:
    if _is_working(session, step) or (step == "check" and _is_working(session, MODEL_RUN)):
        return "working"
    if step in ("open", "check") and not session.has_begun:
        return ""
    if step == "open":
        return "done"
    if step == "check":
        return "done" if session.is_confirmed else "to confirm"
    if step not in session.results:
        return ""
    return "done" if session.is_fresh(step) else "out of date"


def _elsewhere(session: Session, errors: dict[str, str], here: set[str]) -> list[tuple[str, str]]:
    """The errors that belong to the forms of other steps, with those steps."""
    if errors.keys() <= here:
        return []
    homes = {name: "matters" for name in errors if name.startswith("group.")}
    for step in reversed(chapters.STEPS):  # a field of several steps is at home in the first
        homes |= {name: step for group in forms.groups_of(step, session.entries) for name in group.names}
    settings = {name: name.partition(".")[0] for name in errors}
    words = {name: FIELDS[setting].label if setting in FIELDS else "Groups" for name, setting in settings.items()}
    return [
        (homes.get(name, "decision"), f"{words[name]}: {text or 'This is needed.'}")
        for name, text in errors.items()
        if name not in here
    ]


def _of_the_check(session: Session) -> dict[str, Any]:
    checked, typed = session.checked, session.typed
    shares = {
        kind: [forms.control(check.share_field(kind, label), typed) for label in labels]
        for kind, labels in (checked.levels.items() if checked else ())
    }
    controls = {name: forms.control(replace(one, name=f"read.{name}"), typed) for name, one in READING.items()}
    joining = [controls.pop(name) for name in JOINING]
    suffixes = [path.suffix.lower() for path in session.uploads.files.values()]
    columns, headings = (checked.view.columns, checked.headings) if checked and checked.view else ([], {})
    return {
        "checked": checked,
        "shares": shares,
        "reading": list(controls.values()),
        "joining": joining,
        "suffixes": suffixes,
        "column_keys": {one.position: headings.get(one.position, by_place(one.position)).key for one in columns},
    }


def _marks(session: Session, book: Book) -> dict[str, str]:
    """The use of each cell that has one, by its address."""
    inputs = session.ran.inputs if session.ran and session.is_fresh(MODEL_RUN) else []
    marks = {one.cell: "inputs" for one in inputs}
    for text, use in model_form.uses(session.typed, book.found).items():
        if text in book.named and (cell := book.named[text].cell):
            marks[cell.address] = use
    return marks


def _of_the_model(session: Session, book: Book) -> dict[str, Any]:
    errors = session.prepared(MODEL_RUN)[1]
    shown = {name: text or "This is needed." for name, text in errors.items() if text or MODEL_RUN in session.tried}
    controls = {name: forms.control(one, session.typed) for name, one in model_form.FIELDS.items()}
    return {
        "book": book,
        "errors": shown,
        "controls": controls,
        "marks": _marks(session, book),
    }


def _of_the_effect(session: Session, errors: dict[str, str]) -> dict[str, Any]:
    """The form is checked as it is typed, so a blank is not yet an error."""
    controls = {name: forms.control(one, session.typed) for name, one in effect_form.fields(session.typed).items()}
    return {"controls": controls, "errors": {name: text for name, text in errors.items() if text}}


def _starts_unasked(session: Session, step: str) -> bool:
    """Whether the step runs without a click: the check at every change, and the next two steps when first seen."""
    if _is_working(session, step):
        return False
    if step == "check":
        return not session.is_fresh(step)
    return step not in session.results and (
        step == "decision" or (step == "matters" and bool(session.entries.facts.scales))
    )


def _url(token: str, path: str = "", **query: str) -> str:
    return f"/{path}?{urlencode({'token': token, **query})}"


def glossary(token: str) -> str:
    return templates().get_template("glossary.html").render(url=partial(_url, token))


def page(session: Session, step: str, token: str, held: str) -> str:
    """`held` names the result that the browser has already, which is not sent again."""
    task, errors = session.prepared(step)
    problem = session.problem(step)
    is_analysis = step not in ("open", "check")
    groups = forms.groups_of(step, session.entries) if is_analysis and session.facts else []
    here = {name for group in groups for name in group.names}
    here |= {name for name in errors if name.startswith("group.") and step == "matters"}
    if step == "check" and session.checked and session.is_fresh(step):
        problem = problem or session.checked.problem
    shown = {name: text or "This is needed." for name, text in errors.items() if text or step in session.tried}
    if problem and problem.field:
        shown[problem.field] = problem.text
    template, own = "analysis" if is_analysis else step, {"errors": shown}
    if step == "check" and session.is_from_an_effect:
        template, own = "effect", _of_the_effect(session, errors)
    elif step == "check" and session.checked and session.checked.book:
        template, own = "model", _of_the_model(session, session.checked.book)
    elif step == "check":
        own |= _of_the_check(session)
        if session.checked and (aside := session.checked.row_problem):
            shown[aside.field] = aside.text
    return (
        templates()
        .get_template(f"{template}.html")
        .render(
            step=step,
            held=held,
            session=session,
            typed=session.typed,
            text=session.entries.text,
            url=partial(_url, token),
            statuses={name: status(session, name) for name in STEPS},
            groups=groups,
            elsewhere=_elsewhere(session, errors, here) if is_analysis and session.facts else [],
            problem=problem,
            result=session.results.get(step, (None, None))[1],
            fresh=session.is_fresh(step),
            ready=task is not None,
            starts=task is not None and not problem and _starts_unasked(session, step),
            model_is_running=_is_working(session, MODEL_RUN),
            **own,
        )
    )
