"""Which inputs matter; and the checks of that against mgcv, and against fewer simulations."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from voi._analysis.agreement import gaps
from voi._analysis.analysis import Analysis
from voi._analysis.best_groups import searched
from voi._analysis.convergence import halvings
from voi._analysis.perfect import perfect
from voi._core.errors import InputError
from voi._core.format import count_of, percent
from voi._core.messages import message_of
from voi._core.rounding import Figure
from voi._core.sweep import r_is_missing
from voi._data.psa import draws_in
from voi._drawing import value_plots
from voi._drawing.document import estimates
from voi._drawing.methods_text import NAMES
from voi._estimators.catalogue import resolve
from voi._report.draft import VALUES, Draft, Group
from voi._report.increments import UNROUNDED
from voi._results import adjustment, diagnostics
from voi._results.result import Result

LEADING = 5  # inputs that are followed across thresholds and checked against mgcv
FOLLOWED = 3  # and on fewer simulations
MOST_NAMED = 30  # of those with no clear value
MOST_OF_IT, MOST_OF_IT_FOUND = 0.8, 0.9  # of the EVPI, or else of the best set's value, that the named inputs must hold
MOST_GAM_ROWS = 200_000


def _evppi(analysis: Analysis, groups: list[Group]) -> Result:
    return analysis.result("EVPPI", analysis.by_group(analysis.inputs(None), groups, "inputs"))


def _as_ranked(draft: Draft, groups: list[Group]) -> Result:
    return draft.analysis.result("EVPPI", [draft.ranked[label, tuple(names)] for label, names in groups])


def _notes(result: Result, labels: set[str]) -> list[str]:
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
    limit = "highest upper 95% limit" if len(names) > 1 else "upper 95% limit"
    value = f"{draft.value(most, most / 2)} per person"
    if draft.reach is not None:
        value += f", or {draft.value(most * draft.reach, most * draft.reach / 2)} for the population"
    named = "; ".join(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        named += f"; and {len(names) - MOST_NAMED} more"
    return (
        f"The value of {count_of(len(names), what)} cannot be told from zero. The {limit} is {value}. In order of "
        f"that limit: {named}."
    )


def ranking(draft: Draft, groups: list[Group], what: str = "Input") -> list[Group]:
    """Value each group, and write the section. Returns the groups with a clear value, the largest first."""
    draft.results.append(result := _evppi(draft.analysis, groups))
    draft.ranked |= {(label, tuple(names)): part for (label, names), part in zip(groups, result._parts, strict=True)}
    frame = draft.frame(result)
    first = draft.at_first(frame).drop_duplicates("pars").sort_values("estimate", ascending=False, kind="stable")
    clear = first[first["pars"].isin(frame["pars"][frame["lower"] > 0])]
    weak = frame[~frame["pars"].isin(clear["pars"])]
    draft.finding.append(_most_valuable(draft, first, what.lower()))
    if len(clear):
        at = f" at {draft.threshold(draft.wtp[0])}" if len(draft.wtp) > 1 else ""
        draft.figure(
            f"The value of learning each {what.lower()} exactly{at}, while the others stay uncertain. These do "
            "not add up.",
            partial(value_plots.values, clear.reset_index(drop=True), None, currency=draft.value.name),
            frame,
            1 + 0.32 * min(len(clear), value_plots.MOST_BARS),
        )
        columns: dict[str, list] = {what: list(clear["pars"])}
        if len(draft.wtp) > 1:
            for wtp in draft.wtp:
                own = frame[frame["wtp"] == wtp].drop_duplicates("pars").set_index("pars").loc[clear["pars"]]
                columns |= draft.columns(own, f"EVPPI at {draft.money.exact(wtp)}", limits=False)
        else:
            columns |= draft.columns(clear, "EVPPI")
        draft.document.table(draft.in_value("EVPPI") + ", per person unless stated.", columns)
    if len(weak):
        draft.document.text(_not_told_from_zero(draft, weak, f"other {what.lower()}" if len(clear) else what.lower()))
    draft.document.points(_notes(result, set(clear["pars"])))
    return [(label, dict(groups)[label]) for label in clear["pars"]]


def independence(draft: Draft) -> None:
    """Which intervals the ranking has, and the links among the inputs, for the reader to judge."""
    result = draft.results[-1]
    if result.settings.get("independent"):
        draft.finding.append(adjustment.VOUCHED)
    if "adjustment" in result.settings:
        draft.document.text(result._settings["adjustment"])
    if adjustment.is_cut_short(blocks := result.settings.get("linked", [])):
        draft.document.table("All the inputs that were found to be linked.", {"Set": list(map("; ".join, blocks))})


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
        sentence = "No set of inputs was found whose value can be told from zero."
    else:
        k = int(np.argmax(frame["share"] >= min(MOST_OF_IT, MOST_OF_IT_FOUND * frame["share"].max())))
        at = f" at {draft.threshold(draft.wtp[0])}" if len(draft.wtp) > 1 else ""
        sentence = (
            f"Learning {_quoted(sets[k])}{' together' if k else ' alone'} would capture {percent(frame['share'][k])} "
            f"of "
            f"the EVPI{at}: {draft.interval(frame.iloc[k])}."
        )
    if result.evppi_of_all_inputs is not None:
        share = result.evppi_of_all_inputs / result.evpi
        sentence += f" All the inputs together fall well short of the EVPI, at {percent(max(share, 0))} of it."
    draft.finding.append(sentence)
    draft.document.text(
        f"{sentence} The best set of each size was sought in one regression on all inputs. Where two halves of the "
        "simulations chose otherwise, the value was lowered to what each half’s choice is worth in the other."
    )
    if not clear:
        return
    draft.document.table(
        draft.in_value("The best set of each size, and its EVPPI") + ", per person unless stated.",
        {"Inputs": ["; ".join(names) for names in sets]}
        | draft.columns(frame, "EVPPI")
        | {"Share of the EVPI": [Figure.of(share, 0, True) for share in frame["share"]]},
    )
    draft.document.points(result._about_the_rest)


def across_thresholds(draft: Draft, leading: list[Group]) -> None:
    if draft.curves is not None and leading:
        curves = draft.frame(_evppi(draft.curves, leading[:LEADING]))
        draw = partial(value_plots.values, curves, None, currency=draft.value.name)
        draft.figure("EVPPI of the leading inputs against the threshold.", draw, curves, 3.9, by_threshold=True)


def against_mgcv(draft: Draft, leading: list[Group]) -> None:
    document, leading = draft.document, leading[:LEADING]
    document.heading("Comparison with mgcv")
    if draws_in(draft.psa) > MOST_GAM_ROWS:
        document.text(f"Not run, as it is slow beyond {MOST_GAM_ROWS:,} rows.")
        return
    try:
        result = _evppi(draft.by(resolve("gam")), leading)
    except (InputError, RuntimeError) as error:
        if not (isinstance(error, InputError) or r_is_missing(error)):
            raise
        document.text("Not run. " + message_of(error))
        return
    draft.results.append(result)
    ours, theirs = draft.frame(_as_ranked(draft, leading)), draft.frame(result)
    differ = gaps(ours, theirs, draft.frame(draft.results[0])["estimate"].to_numpy()) != 0
    apart = ", ".join(f"“{name}”" for name in ours["pars"][differ].unique())
    document.text(
        f"The two methods differ by more than Monte Carlo error for {apart}. Comparing them on held-out simulations "
        f"would show which fits better."
        if apart
        else "The established regression method, a GAM, agrees within Monte Carlo error for the leading inputs."
    )
    table = ours.assign(
        gam=theirs["estimate"], difference=ours["estimate"] - theirs["estimate"], se=np.fmax(ours["se"], theirs["se"])
    )
    table = table.assign(tenth=table["se"] / 10)  # one more digit, as the reader will subtract
    heads = (NAMES[draft.analysis.method.name], "GAM", "Difference", "Larger standard error")
    numbers = dict(zip(heads, estimates(table, "estimate", "gam", "difference", "se", error="tenth"), strict=True))
    document.table(
        draft.in_value("EVPPI per person by both methods") + f". {UNROUNDED}",
        {"Input": list(table["pars"])} | draft.thresholds(table) | numbers,
    )
    document.points(_notes(result, set(table["pars"])))


def enough_rows(draft: Draft, leading: list[Group]) -> None:
    frames = []
    for rows, analysis in halvings(draft.analysis, 4):
        found = [perfect(analysis)]
        if followed := leading[:FOLLOWED]:
            found.append(_as_ranked(draft, followed) if analysis is draft.analysis else _evppi(analysis, followed))
        frames.append(pd.concat(map(draft.frame, found), ignore_index=True).assign(n=len(rows)))
    frame = draft.at_first(pd.concat(frames, ignore_index=True))
    frame = frame.assign(
        pars=frame["pars"].where(frame["measure"] != "EVPI", "All uncertainty (EVPI)"), measure="Value"
    )
    whole, total = frame[frame["n"] == frame["n"].max()], draws_in(draft.psa)
    draft.document.heading("Were there enough simulations?")
    shares = ((whole["upper"] - whole["lower"]) / 2 / whole["estimate"].where(whole["estimate"] > 0)).tolist()
    if shares[0] > 0:
        also = f", and the largest EVPPI to within {shares[1]:.0%}" if len(shares) > 1 and shares[1] > 0 else ""
        needed = Figure.of(float(f"{total * (np.nanmax(shares[:2]) / 0.05) ** 2:.2g}"), 0)
        more = (
            f" About {needed} would bring {'both' if also else 'that'} within 5%." if needed.value > 1.1 * total else ""
        )
        draft.document.text(f"With {total:,} simulations the EVPI is known to within {shares[0]:.0%}{also}.{more}")
    else:
        each = " of each subgroup" if draft.psa.subgroups else ""
        draft.document.text(f"One option is best in every simulation{each}, so the EVPI is zero however many are used.")
    draft.figure(
        "The main estimates from all simulations, a random half, a quarter and so on, with 95% intervals."
        + draft.about_noise,
        partial(value_plots.convergence, frame, currency=draft.value.name),
        frame[["pars", "n", *VALUES]].rename(columns={"n": "simulations"}),
        3.7,
    )
