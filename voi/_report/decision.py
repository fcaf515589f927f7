"""The decision on current evidence, and the value of perfect information."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from voi._analysis import cea
from voi._analysis.noise import noted
from voi._analysis.perfect import perfect
from voi._core.errors import listing
from voi._core.messages import say
from voi._core.rounding import Figure, places_to_check
from voi._data.psa import PSA, provenance_of
from voi._data.record import Reason
from voi._data.terms import unweighted
from voi._data.units import losses_in
from voi._drawing import cea_plots, value_plots
from voi._drawing.words import FOR_A_READER
from voi._report.draft import Draft
from voi._report.increments import UNROUNDED, Pair, incremental, leading_pairs, weight_in_words
from voi._report.standing import standings

MOST_SUBGROUPS = 3  # that have their own rows on the first page


def acceptability_curves(draft: Draft, whom: str = "") -> pd.DataFrame:
    """Draw them, and return their table."""
    curves = draft.valued(cea.each_option(draft.psa, draft.across), ["expected_loss"])
    plot = draft.figure(
        f"Acceptability curves{whom}. Circles mark the option that is best on average.",
        partial(cea_plots.acceptability, curves, currency=draft.money.name, unit=draft.unit),
        curves[["wtp", "option", "probability", "frontier"]],
    )
    draft.summary.picture = draft.summary.picture or plot
    return curves


def _figures(draft: Draft, about_noise: str) -> None:
    psa, currency = draft.psa, draft.money.name
    costs, effects = cea.costs_and_effects(psa)
    shown = cea_plots.shown_rows(len(costs), psa.weights)
    points = [
        (table.iloc[shown, 1:].sub(table.iloc[shown, 0], axis=0)).add_prefix(word)
        for word, table in (("Extra effect: ", effects), ("Extra cost: ", costs))
    ]
    draft.figure(
        f"Cost-effectiveness plane: {len(shown):,} simulations, with the means. "
        f"The line is the threshold of {draft.threshold(draft.wtp[0])}.",
        partial(cea_plots.plane, costs, effects, psa.weights, wtp=draft.wtp[0], currency=currency, unit=draft.unit),
        pd.concat([one.reset_index(drop=True) for one in points], axis=1),
    )
    curves = acceptability_curves(draft)
    draft.figure(
        "Expected loss of each option. The lowest is the EVPI." + about_noise,
        partial(cea_plots.expected_loss, curves, currency=draft.value.name),
        curves[["wtp", "option", "expected_loss"]],
        by_threshold=True,
    )


def _recommend(draft: Draft) -> None:
    for t, wtp in enumerate(draft.analysis.given.wtp):
        key, each = None if draft.is_health_alone else draft.key(wtp), standings(draft, t)
        if len({one.best for one in each}) == 1:
            best = f"“{each[0].best}”" + (" in every subgroup" if len(each) > 1 else "")
        else:
            best = "; ".join(f"“{one.best}”{one.whom}" for one in each)
        draft.summary.recommend(key, f"On current evidence, the best option is {best}.")
        for one in each:
            if one.is_close:
                draft.summary.recommend(key, one.too_close + ".")
            if len(each) <= MOST_SUBGROUPS:
                cell = f"{one.best} ({Figure.chance(one.chance)})"
                draft.summary.figure(f"Best option now{one.whom} (chance)", key, cell)


def _icer(draft: Draft, pair: Pair, plain: PSA | None) -> str:
    """`plain` is the PSA without its weight, if it has one."""
    icer = pair.icer_in_words(draft.psa, draft.money)
    return f"{icer} ({pair.icer_in_words(plain, draft.money)} unweighted)" if plain is not None else icer


def _key_icers(draft: Draft) -> None:
    """The best rival can change with the threshold, and each cell then names its own pair."""
    by_subgroup = list(zip(*(leading_pairs(draft, wtp) for wtp in draft.wtp), strict=True))
    if len(by_subgroup) > MOST_SUBGROUPS:
        return
    plain = unweighted(draft.psa) if by_subgroup and weight_in_words(draft.psa) else None
    for pairs in by_subgroup:
        for wtp, pair in zip(draft.wtp, pairs, strict=True):
            if len(set(pairs)) == 1:
                draft.summary.figure(f"ICER of {pair.in_words}", wtp, _icer(draft, pair, plain))
            else:
                cell = f"“{pair.option}” against “{pair.against}”: {_icer(draft, pair, plain)}"
                draft.summary.figure(f"ICER{pair.where}", wtp, cell)


def decision(draft: Draft) -> None:
    _recommend(draft)
    _key_icers(draft)
    whole, pooled, about_noise = draft.psa, bool(draft.psa.subgroups), draft.about_noise
    draft = draft.of(draft.psa.pooled()) if pooled else draft
    outputs, psa = draft.analysis.decisions[0].outputs, draft.psa
    table = cea.each_option(psa, None if psa.costs is None else draft.wtp)
    head, mean = "Net benefit", "net health benefit" if draft.health else "net benefit"
    if "outcome" in table:
        table["net_benefit"], mean = table["outcome"], losses_in(draft.unit)
        head = mean[0].upper() + mean[1:] + " (less is better)"
    table = draft.valued(table, ["net_benefit", "expected_loss"])
    places = places_to_check(table["net_benefit"], table["expected_loss"][~table["frontier"]])
    draft.document.heading("The decision on current evidence")
    for _, best in table[table["frontier"]].iterrows():
        where = f"At {draft.threshold(best['wtp'])}" if draft.wtp else "On current evidence"
        if pooled:
            where += ", and with one decision for all subgroups"
        draft.conclude(
            f"{where}, the option with the highest expected net benefit is “{best['option']}”. It is the best option "
            f"in {Figure.chance(best['probability'])} of the {np.count_nonzero(outputs.rows.each):,} simulations."
        )
    if pooled:
        draft.document.text(
            "In this section alone, everyone gets one option, and costs and effects are averaged over the subgroups."
        )
    draft.document.table(
        draft.caption(f"Mean {mean}, and the expected loss against perfect information, per person", UNROUNDED)
        + about_noise,
        draft.thresholds(table)
        | {
            "Option": list(table["option"]),
            head: [Figure.of(value, places) for value in table["net_benefit"]],
            "Chance of being best": [Figure.chance(chance) for chance in table["probability"]],
            "Expected loss": [Figure.of(value, places) for value in table["expected_loss"]],
        },
    )
    if psa.costs is not None:
        incremental(draft, whole)
        _figures(draft, about_noise)


def _without_noise(draft: Draft, quiet: pd.DataFrame) -> str:
    """At the first threshold, unless the noise matters only at another."""
    assert draft.noise is not None
    t = draft.noise.worst if draft.noise.supported[0] >= draft.noise.evpi[0] else 0
    row = quiet.iloc[t]
    inflated = f"The EVPI{draft.at(row['wtp'])} is inflated by noise from {draft.noise.cause}."
    if np.isnan(row["estimate"]):
        return f"{inflated} The true value cannot be recovered, and may be far lower."
    value = f"{draft.value(row['estimate'], row['se'])} per person"
    if draft.reach is not None:
        value += f", or {draft.value(row['estimate'] * draft.reach, row['se'] * draft.reach)} in all"
    return f"{inflated} Without the noise it is about {value}."


def _left_out_as_results(draft: Draft) -> Iterator[str]:
    """What looks like noise may be the work of an input that was left out when the file was read."""
    record = provenance_of(draft.as_given).record
    names = [name for entry in record if entry.reason is Reason.RESULTS for name in entry.items]
    if names and draft.noise and draft.noise.has_another_cause:
        text = say("If any of these is an input, it is missing, as it was read as a result: {}.", listing(names, 4))
        yield FOR_A_READER.render(text)


def perfect_information(draft: Draft) -> None:
    draft.results.append(result := noted(perfect(draft.analysis), draft.noise))
    frame = draft.frame(result)
    first = frame.iloc[0]
    total = (
        "" if draft.reach is None else f", or {draft.value(*first[['estimate', 'se']] * draft.reach)} for {draft.scope}"
    )
    sentence = f"Removing all uncertainty would be worth {draft.interval(first)}{total}."
    columns = draft.thresholds(frame) | draft.columns(frame, "EVPI")
    draft.key_values("Most that research is worth (EVPI)", frame)
    if draft.noise:
        quiet = draft.without_noise()
        caution = _without_noise(draft, quiet)
        sentence += " " + caution
        columns |= draft.columns(quiet, "EVPI without noise", limits=False)
        draft.key_values("The EVPI without noise", quiet)
        draft.summary.cautions += [caution, *_left_out_as_results(draft)]
    draft.document.heading("The value of perfect information (EVPI)")
    draft.conclude(f"{draft.opening()}{sentence} No research on this decision can be worth more.")
    draft.document.table(draft.caption("EVPI, per person unless stated"), columns)
    if draft.curves is not None:
        curve = draft.frame(perfect(draft.curves))
        draft.figure(
            "EVPI against the threshold, with its 95% interval." + draft.about_noise,
            partial(value_plots.values, curve, None, currency=draft.value.name),
            curve,
            by_threshold=True,
        )
    draft.document.points(result._remarks)
