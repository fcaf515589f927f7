"""A report's chapters, in one table. `report` writes them all, and the app shows those of one step at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from voi._analysis.matching import other_thresholds, why_apart
from voi._core.errors import InputError
from voi._core.messages import Arg, Voice, is_doubt, joined, say
from voi._core.progress import announce
from voi._core.runtime import meanwhile, serial_blas
from voi._data.provenance import terms_in_words
from voi._data.psa import PSA, provenance_of
from voi._data.scenarios import SCENARIO
from voi._report import appraisal, checks, choices, decision, inputs
from voi._report.current_use import checked_current, current_use
from voi._report.draft import Draft, Group
from voi._report.opening import affected, open_draft
from voi._report.price import price_cuts
from voi._report.price_argument import checked_price
from voi._report.study import study
from voi._results.adjustment import VOUCHED
from voi._results.result import Result
from voi._trial.price_cuts import why_not_priced
from voi._trial.result import ENBS


def _terms(psa: PSA, whose: str = "") -> Iterator[str]:
    """The weight and the discounts; for each subgroup or scenario, if they have their own."""
    terms, parts = provenance_of(psa).terms, psa.subgroups or psa.scenarios
    if len(terms) > 1 and parts:
        for label, part in parts.items():
            yield from _terms(part, f"{whose} for “{label}”")
    elif words := terms_in_words(terms):
        yield say("The appraisal’s terms{} are {}.", whose, joined(words, " and "))


def _assumptions(draft: Draft) -> None:
    """Those that come with the PSA and the report's arguments. Each section adds its own."""
    assumed = draft.summary.assumptions
    assumed += map(draft.labelled, provenance_of(draft.as_given).assumptions)
    assumed += map(draft.labelled, _terms(draft.as_given))
    if draft.scope:
        assumed.append(f"The decision affects {draft.scope}.")


def the_decision(draft: Draft) -> None:
    announce("Working out the decision")
    _assumptions(draft)
    decision.decision(draft)
    if draft.psa.subgroups:
        appraisal.subgroups(draft)
    decision.perfect_information(draft)
    if draft.psa.scenarios:
        appraisal.scenarios(draft, draft.labels.get(SCENARIO, SCENARIO))


def what_matters(draft: Draft) -> list[Group]:
    """Write the sections on the EVPPI. Returns the inputs that have a clear value, the largest first."""
    leading = []
    draft.document.heading("Which inputs matter (EVPPI)")
    if draft.to_rank:
        for text in draft.analysis.coarseness.doubts:
            draft.take_care(text)
        announce("Ranking the inputs")
        leading = inputs.ranking(draft, draft.to_rank)
        if draft.results[-1].settings.get("independent"):
            draft.summary.assumptions.append(VOUCHED)
        announce("Following the leading inputs across thresholds")
        inputs.across_thresholds(draft, leading)
        announce("Searching for the best sets of inputs")
        inputs.best_sets(draft)
    else:
        draft.document.text("The PSA came without the model's inputs, so they could not be ranked.")
    if draft.groups:
        announce("Valuing the groups")
        draft.document.heading("Groups of inputs")
        inputs.ranking(draft, draft.groups, "Group")
        draft.document.table(
            "The inputs in each group.",
            {"Group": [label for label, _ in draft.groups], "Inputs": ["; ".join(own) for _, own in draft.groups]},
        )
    draft.keep_doubts(filter(is_doubt, draft.analysis.remarks))
    return leading


def _scopes_of(design: ENBS) -> list[str]:
    """For whom the study was valued, in each of its cases."""
    cases = map(design._case_settings, range(len(design.best())))
    return [affected(one.get("population"), one.get("horizon"), one.get("discount"), design)[1] for one in cases]


def the_study(draft: Draft, design: ENBS | Result) -> None:
    study(draft, design)
    if isinstance(design, ENBS) and draft.scope not in _scopes_of(design):
        own = affected(None, None, None, design)[1]
        draft.take_care(f"The study was valued for {own}; all other values are for {draft.scope}.")
    value = design.evsi if isinstance(design, ENBS) else design
    if others := other_thresholds(value, thresholds := draft.wtp or draft.worth):
        theirs, ours = (" and ".join(map(draft.threshold, each)) for each in (others, thresholds))
        draft.take_care(f"The study was valued at {theirs}; all other values are at {ours}.")
    is_unvalued = value._frame["wtp"].isna().all()
    if isinstance(design, ENBS) and draft.is_health_alone and is_unvalued and not value._units:
        draft.take_care(f"The study’s verdict takes {draft.value.name} for money, so it is wrong. Value it again.")
    elif isinstance(design, ENBS) and draft.worth and is_unvalued:
        draft.take_care(f"The study was valued without the money value, {draft.threshold(draft.worth[0])}.")
    if text := why_apart(value, draft.as_given, draft.wtp):
        draft.take_care(draft.labelled(text))


def the_price(draft: Draft, price: Mapping[str, Any], design: ENBS | Result | None = None) -> None:
    if price.get("spend") is not None:
        announce("Trying each cut in the price")
        price_cuts(draft, price, design)


def the_choices(draft: Draft, price: Mapping[str, Any], design: ENBS | Result | None = None) -> None:
    if isinstance(design, ENBS) and not why_not_priced(design):
        announce("Valuing the committee’s choices")
        choices.choices(draft, price, design)


def the_checks(draft: Draft, leading: list[Group], gam: bool = True) -> None:
    with serial_blas():  # R uses one core, so the other check runs beside it
        on_fewer_rows = meanwhile(partial(checks.on_fewer_rows, draft, leading), draft.analysis.suits_threads)
        if draft.to_rank and gam and draft.analysis.method.name != "gam":
            announce("Comparing with mgcv")
            checks.against_mgcv(draft, leading or draft.to_rank)
        announce("Checking that there were enough simulations")
        checks.enough_rows(draft, on_fewer_rows())


def _checked_design(design: Any) -> Any:
    is_evsi = (
        isinstance(design, Result)
        and design.to_frame()["measure"][0] == "EVSI"
        and "evaluations" not in design.settings
    )
    if not (is_evsi or isinstance(design, ENBS)):
        raise InputError(
            say("{} must be a result of voi.best_design, voi.access, voi.enbs or voi.evsi.", Arg("design"))
        )
    return design


@dataclass(frozen=True)
class Chapter:
    write: Callable[..., Any]  # it is given the draft, and by name each of `takes` that there is
    step: str  # of the app
    settings: tuple[str, ...]  # on which it depends: whole sections of the settings, or single ones
    takes: tuple[str, ...] = ()  # arguments of `report`, or what an earlier chapter gives
    check: Callable[[Any], Any] | None = None  # of the first of those, which is then what asks for the chapter
    gives: str = ""  # the name under which later chapters take what `write` returns


STEPS = {"decision": "The decision", "matters": "What matters", "trial": "A trial"}
CHAPTERS = (
    Chapter(the_decision, "decision", ("decision",)),
    Chapter(current_use, "decision", ("decision", "use"), ("current",), checked_current),
    Chapter(
        the_choices,
        "trial",
        ("decision", "independent", "study", "plan", "price"),
        ("price", "design"),
        checked_price,
    ),
    Chapter(what_matters, "matters", ("decision", "inputs"), gives="leading"),
    Chapter(the_study, "trial", ("decision", "independent", "study", "plan"), ("design",), _checked_design),
    Chapter(the_price, "decision", ("decision", "price_of", "spend", "cuts"), ("price", "design"), checked_price),
    Chapter(the_checks, "matters", ("decision", "inputs"), ("leading", "gam")),
)


def write_chapters(
    psa: PSA, arguments: Mapping[str, Any], step: str | None = None, voice: Voice | None = None
) -> Draft:
    """A draft with every chapter that `report`'s arguments ask for, or only with those of one step of the app."""
    given, chapters = dict(arguments), []
    for chapter in CHAPTERS:
        if chapter.check:
            name = chapter.takes[0]
            if given.get(name) is None:
                continue
            given[name] = chapter.check(given[name])
        if step in (None, chapter.step):
            chapters.append(chapter)
    opening = open_draft.__kwdefaults__ or {}
    draft = open_draft(psa, **{name: value for name, value in given.items() if name in opening})
    if voice:
        draft.document.voice = voice
    for chapter in chapters:
        found = chapter.write(draft, **{name: given[name] for name in chapter.takes if name in given})
        if chapter.gives:
            given[chapter.gives] = found
    return draft
