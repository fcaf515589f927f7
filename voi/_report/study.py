"""The value of a study, and its size."""

from functools import partial
from typing import Any

import numpy as np

from voi._core.rounding import Figure, places_for, plural
from voi._drawing import value_plots
from voi._drawing.document import estimates
from voi._drawing.style import in_money
from voi._report import protocol
from voi._report.draft import Draft
from voi._results.result import Result
from voi._trial.result import ENBS

_CASES = {
    "study": "Study",
    "population": "People a year",
    "horizon": "Horizon (years)",
    "discount": "Discount rate",
    "wtp": "Threshold",
}


def _tables(draft: Draft, design: ENBS) -> None:
    cases, frame, best = design._cases(), design.to_frame(), design.best()
    if len(best) > 1:
        frame = frame.merge(best[[*cases, "n"]])
    columns: dict[str, Any] = {
        _CASES[name]: [v if isinstance(v, str) else Figure.exact(v) for v in frame[name]] for name in cases
    }
    columns |= {
        design._size.label: list(map(Figure.exact, design._size.scaled(frame)["n"])),
        "People": [Figure.of(v, 0) for v in frame["participants"]],
    }
    columns |= {
        "EVSI per person": [Figure.of(v, places_for(v)) for v in frame["evsi"]],
        "Cost": [Figure.of(v, 0) for v in frame["cost"]],
        "Benefit forgone": [Figure.of(v, places_for(v)) for v in frame.get("forgone", [])],
    }
    if "years" in frame and frame["years"].any():
        columns["Years"] = [Figure.of(v, 1) for v in frame["years"]]
    if unit := design.evsi.settings.get("unit"):
        columns[f"Population gain ({plural(unit)})"] = [Figure.of(v, places_for(v)) for v in frame["gain"]]
        for head, end in {f"Cost for each {unit}": "", "Lower 95%": "_lower", "Upper 95%": "_upper"}.items():
            costs = frame[f"cost_per_unit{end}"]
            columns[head] = [Figure.of(v, places_for(v)) if np.isfinite(v) else "no limit" for v in costs]
    else:
        columns |= dict(
            zip(("ENBS", "Lower 95%", "Upper 95%"), estimates(frame, "enbs", "lower", "upper"), strict=True)
        )
    columns["Decision changes"] = [Figure.chance(v) for v in frame.get("changes", [np.nan] * len(frame))]
    columns["Allowed"] = ["no" if one is False else "" for one in frame.get("allowed", [])]
    what = "The best size in each case" if len(best) > 1 else "Each size"
    measure = f"cost for each {unit}" if unit else "expected net benefit of sampling, ENBS"
    draft.document.table(
        f"{what}, with its {in_money(measure, draft.money.name)}, and the chance that the results change the decision. "
        f"Intervals cover Monte Carlo error{'' if unit else ' and any range in the costs'}.",
        columns,
    )


def study(draft: Draft, design: ENBS | Result) -> None:
    labels = draft.labels
    value, document = design.evsi if isinstance(design, ENBS) else design, draft.document
    draft.results.append(value)
    size = design._size if isinstance(design, ENBS) else value._size()
    frame = size.scaled(value.to_frame())
    learned = ", ".join(labels.get(name, name) for name in value._informs or [frame["pars"][0]])
    document.heading("The value of a study (EVSI), and its size")
    if isinstance(design, ENBS):
        at_another_threshold = (design.best()["wtp"].dropna() != next(iter(draft.wtp), None)).any()
        also = ["wtp"] if at_another_threshold else []
        brief, verdicts = design._words(draft.money, also, brief=True), design._words(draft.money, also)
        opening = "A study was sized too. " if draft.finding else ""
        draft.finding.append(opening + brief[design._lead])
        draft.finding += ["Take care: " + text for text in design._doubts]
        document.points(verdicts, "text")
        for label, one in (design.candidates or {"": design}).items():
            protocol.describe(draft, one, label)
        forgone = " and the benefit forgone" if "forgone" in design._frame else ""
        caption = f"Population EVSI less the cost of the study{forgone}."
        if value._units:
            caption = f"The cost of the study for each {value.settings['unit']}."
        draft.figure(caption, partial(design.plot, currency=draft.money.name), design.to_frame())
        _tables(draft, design)
    else:
        draft.finding += ["A study was valued too. Take care: " + text for text in design._doubts]
        protocol.design_table(draft, value._about or {}, "The study.", size)
        sizes = {size.label: list(map(Figure.exact, frame["n"])), "Threshold": list(map(Figure.exact, frame["wtp"]))}
        document.table(
            draft.in_value("EVSI") + ", per person unless stated.", sizes | draft.columns(draft.frame(value), "EVSI")
        )
    ceiling = value.ceiling and value.ceiling.to_frame()
    draw = partial(
        value_plots.values,
        frame.assign(pars=learned),
        ceiling,
        currency=value._units or draft.money.name,
        size=size.label,
    )
    by_threshold = frame["n"].nunique() <= 1 and frame["wtp"].nunique() > 1
    caption = f"EVSI of a study of {learned or 'the analyst’s design'}."
    draft.figure(caption, draw, frame, 3.3 if len(frame) > 1 else 1.5, by_threshold=by_threshold)
    document.points(design._remarks)
