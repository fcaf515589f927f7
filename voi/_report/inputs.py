"""Which inputs matter: each alone, and the best sets."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.best_groups import searched
from voi._core.errors import InputError
from voi._core.format import count_of, percent
from voi._core.messages import message_of
from voi._core.rounding import Figure
from voi._drawing import value_plots
from voi._estimators.catalogue import resolve
from voi._report.draft import ROUNDED, Draft, Group
from voi._results import diagnostics
from voi._results.result import Result

LEADING = 5  # inputs that are followed across thresholds and checked against mgcv
MOST_NAMED = 30  # of those with no clear value
MOST_OF_IT, MOST_OF_IT_FOUND = 0.8, 0.9  # of the EVPI, or else of the best set's value, that the named inputs must hold


def evppi_of(analysis: Analysis, groups: list[Group]) -> Result:
    return analysis.result("EVPPI", analysis.by_group(analysis.inputs(None), groups, "inputs"))


def notes_on(result: Result, labels: set[str]) -> list[str]:
    """The estimators' remarks on the estimates that have a row of their own."""
    parts, frame = [part for part in result._parts if part.pars in labels], result.to_frame()
    if not parts:
        return []
    return list(diagnostics.from_estimators(frame[frame["pars"].isin(labels)].reset_index(drop=True), parts))


def _quoted(names: Sequence[str]) -> str:
    """Such as “a”, “b” and “c”."""
    *others, last = [f"“{name}”" for name in names]
    return f"{', '.join(others)} and {last}" if others else last


def _most_valuable(draft: Draft, ranked: pd.DataFrame, what: str) -> str:
    """The finding, from the estimates at the first threshold, the largest first."""
    top, lead = ranked[ranked["lower"] > 0], ranked.iloc[0]
    if top.empty:
        return f"No {what} that was tried has a value that can be told from zero."
    best = f"“{top['pars'].iloc[0]}”, worth {draft.interval(top.iloc[0])}"
    if len(top) > 1:
        others = (f"“{row.pars}” ({draft.value(row.estimate, row.se)})" for row in top[1:3].itertuples())
        best += ", then " + " and ".join(others)
    if lead["lower"] > 0:
        return f"The most valuable {what} to learn is {best}."
    unsure = f"“{lead['pars']}” may be worth more: {draft.interval(lead)}."
    return f"The most valuable {what} to learn with a clear value is {best}. {unsure}"


def _not_told_from_zero(draft: Draft, weak: pd.DataFrame, what: str) -> str:
    names, most = list(weak.sort_values("upper", ascending=False)["pars"].unique()), weak["upper"].max()
    value = f"{draft.value(most, most / 2)} per person"
    if draft.reach is not None:
        value += f", or {draft.value(most * draft.reach, most * draft.reach / 2)} for the population"
    at = " at any of the thresholds" if len(draft.wtp) > 1 else draft.at()
    named = "; ".join(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        named += f"; and {len(names) - MOST_NAMED} more"
    if len(names) == 1:
        return f"The value of “{named}” cannot be told from zero{at}. The upper 95% limit is {value}."
    return (
        f"The value of {count_of(len(names), what)} cannot be told from zero{at}. The highest upper 95% limit is "
        f"{value}. In order of that limit: {named}."
    )


def _dots(draft: Draft, ranked: pd.DataFrame) -> Callable[..., Any]:
    return partial(value_plots.values, ranked.reset_index(drop=True), None, currency=draft.value.name)


def ranking(draft: Draft, groups: list[Group], what: str = "Input") -> list[Group]:
    """Value each group, and write the section. Returns the groups with a clear value, the largest first."""
    draft.results.append(result := evppi_of(draft.analysis, groups))
    draft.ranked |= {(label, tuple(names)): part for (label, names), part in zip(groups, result._parts, strict=True)}
    frame = draft.frame(result)
    first = draft.at_first(frame).drop_duplicates("pars").sort_values("estimate", ascending=False, kind="stable")
    clear = first[first["pars"].isin(frame["pars"][frame["lower"] > 0])]
    weak = frame[~frame["pars"].isin(clear["pars"])]
    draft.conclude(draft.opening() + _most_valuable(draft, first, what.lower()))
    if len(clear):
        plot = draft.figure(
            f"The value of learning each {what.lower()} exactly{draft.at()}, while the others stay uncertain. These do "
            "not add up.",
            _dots(draft, clear),
            frame,
            1 + 0.32 * min(len(clear), value_plots.MOST_BARS),
        )
        few = clear[:LEADING]
        draft.summary.show(replace(plot, draw=_dots(draft, few), height=1 + 0.32 * len(few)))
        columns: dict[str, list] = {what: list(clear["pars"])}
        if len(draft.wtp) > 1:
            for wtp in draft.wtp:
                own = frame[frame["wtp"] == wtp].drop_duplicates("pars").set_index("pars").loc[clear["pars"]]
                columns |= draft.columns(own, f"EVPPI at {draft.money.exact(wtp)}", limits=False)
        else:
            columns |= draft.columns(clear, "EVPPI")
        draft.document.table(draft.caption("EVPPI, per person unless stated"), columns)
    if len(weak):
        draft.document.text(_not_told_from_zero(draft, weak, f"other {what.lower()}" if len(clear) else what.lower()))
    draft.document.points(notes_on(result, set(clear["pars"])))
    return [(label, dict(groups)[label]) for label in clear["pars"]]


def best_sets(draft: Draft) -> None:
    """The few inputs that carry most of the value, at the first threshold."""
    analysis = draft.analysis if len(draft.wtp) < 2 else Analysis.of(draft.psa, draft.first_wtp, **draft.options)
    draft.document.heading("The inputs that matter together")
    try:
        result = searched(analysis if analysis.method.name == "guided" else replace(analysis, method=resolve("guided")))
    except InputError as error:
        draft.document.text("No search was made. " + message_of(error))
        return
    draft.results.append(result)
    frame, sets = draft.frame(result), result.sets
    if not (clear := (frame["lower"] > 0).any()):
        sentence = f"No set of inputs was found whose value{draft.at()} can be told from zero."
    else:
        k = int(np.argmax(frame["share"] >= min(MOST_OF_IT, MOST_OF_IT_FOUND * frame["share"].max())))
        learning = f"Learning {_quoted(sets[k])}{' together' if k else ' alone'}"
        finding = f"{learning} would capture {percent(frame['share'][k])} of the EVPI{draft.at()}"
        sentence, draft.summary.research = f"{finding}: {draft.interval(frame.iloc[k])}.", finding + "."
    if result.evppi_of_all_inputs is not None:
        share = result.evppi_of_all_inputs / result.evpi
        sentence += f" All the inputs together fall well short of the EVPI, at {percent(max(share, 0))} of it."
    draft.conclude(sentence)
    draft.document.text(
        "The best set of each size was sought in one regression on all inputs. A set can come first by luck, so the "
        "search was repeated in each half of the simulations, and any value that owed something to luck was lowered."
    )
    if not clear:
        return
    draft.document.table(
        draft.in_value("The best set of each size, and its EVPPI per person unless stated")
        + f"{draft.at()}. {ROUNDED}",
        {"Inputs": ["; ".join(names) for names in sets]}
        | draft.columns(frame, "EVPPI")
        | {"Share of the EVPI": [Figure.of(share, 0, True) for share in frame["share"]]},
    )
    draft.document.points(result._about_the_rest)


def across_thresholds(draft: Draft, leading: list[Group]) -> None:
    if draft.curves is not None and leading:
        curves = draft.frame(evppi_of(draft.curves, leading[:LEADING]))
        draw = partial(value_plots.values, curves, None, currency=draft.value.name)
        draft.figure("EVPPI of the leading inputs against the threshold.", draw, curves, 3.9, by_threshold=True)
