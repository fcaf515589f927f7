"""The sections on subgroups and scenarios."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis import cea
from voi._analysis.perfect import perfect
from voi._analysis.probabilities import by_probability
from voi._analysis.stratifying import stratifying
from voi._core.rounding import Figure, places_for
from voi._data.psa import options_of
from voi._data.subgroups import with_a_share
from voi._drawing import appraisal_plots
from voi._drawing.document import estimates
from voi._estimators.guided import Guided
from voi._report import decision
from voi._report.draft import ROUNDED, Draft
from voi._report.increments import incremental, leading_pairs

MOST_NAMED = 6  # subgroups or scenarios, on the first page


def _with_shares(shares: Mapping[str, float]) -> str:
    named = [f"{label} {Figure.share(share)}" for label, share in with_a_share(shares).items()]
    more = f", and {len(named) - MOST_NAMED} more" if len(named) > MOST_NAMED else ""
    return ", ".join(named[:MOST_NAMED]) + more


def _without_noise(draft: Draft, parts: Iterable[Draft], thresholds: slice = slice(None)) -> dict[str, Any]:
    """If the whole has noise, a column with each subgroup's or scenario's EVPI without it."""
    if not draft.noise:
        return {}
    table = pd.concat([part.without_noise()[thresholds] for part in parts], ignore_index=True)
    return {"EVPI without noise": estimates(table, "estimate")[0]}


def _acceptability(draft: Draft, groups: Mapping[str, Draft]) -> None:
    wtp = None if draft.psa.costs is None else draft.wtp
    table = pd.concat(cea.each_option(own.psa, wtp).assign(subgroup=label) for label, own in groups.items())
    chances = {
        f"Chance for “{option}”": list(map(Figure.chance, rows["probability"]))
        for option, rows in table.groupby("option", sort=False)
    }
    rows, at = table[table["option"] == table["option"].iloc[0]], draft.at() if len(draft.wtp) == 1 else ""
    draft.document.table(
        f"Acceptability in each subgroup: the chance that each option is the best there{at}.",
        {"Subgroup": list(rows["subgroup"])} | draft.thresholds(rows) | chances,
    )


def subgroups(draft: Draft) -> None:
    groups = {label: draft.of(group) for label, group in (draft.psa.subgroups or {}).items()}
    shares, frames = draft.psa.shares or {}, []
    for label, own in groups.items():
        table = cea.each_option(own.psa, None if own.psa.costs is None else draft.wtp)
        best = table.loc[table["frontier"], ["option", "probability"]].reset_index(drop=True)
        frames.append(draft.frame(perfect(own.analysis)).join(best).assign(subgroup=label, share=shares[label]))
    table = pd.concat(frames, ignore_index=True)
    first, value = draft.at_first(table[table["share"] > 0]), draft.frame(stratifying(draft.analysis))
    at = f"{draft.opening()}Deciding"
    if first["option"].nunique() > 1:
        each = "; ".join(f"“{row.option}” for “{row.subgroup}”" for row in first.itertuples())
        sentence = f"{at} for each subgroup apart gives {each}. That gains {draft.interval(value.iloc[0])}."
    else:
        most = value["upper"][0]
        within = f" (the upper 95% limit is {draft.value(most, most / 2)} per person)" if most > 0 else ""
        sentence = f"{at} for each subgroup apart gains nothing{within}: “{first['option'].iloc[0]}” is best in all"
        sentence += " that have a share." if len(first) < len(shares) else "."
    rest = (
        "The values of information let each subgroup have its own decision, and are per person of the whole population."
    )
    draft.summary.assumptions.append(f"Each subgroup can have its own option: {_with_shares(shares)}.")
    draft.document.heading("Subgroups")
    draft.conclude(sentence)
    draft.document.text(f"{rest} Whatever is learned is taken to be used for every subgroup.")
    draft.document.table(
        draft.caption("The decision in each subgroup, and the EVPI for one of its members") + draft.about_noise,
        {"Subgroup": list(table["subgroup"]), "Share": list(map(Figure.share, table["share"]))}
        | draft.thresholds(table)
        | {"Best option": list(table["option"]), "Chance of being best": list(map(Figure.chance, table["probability"]))}
        | dict(zip(("EVPI", "Lower 95%", "Upper 95%"), estimates(table, "estimate", "lower", "upper"), strict=True))
        | _without_noise(draft, groups.values()),
    )
    draft.document.table(
        draft.caption("The gain from deciding for each subgroup apart, on current evidence"),
        draft.thresholds(value) | {head.capitalize(): cells for head, cells in draft.columns(value, "gain").items()},
    )
    _acceptability(draft, groups)
    if draft.psa.costs is not None:
        for label, own in groups.items():
            incremental(draft, own.psa, f" for “{label}”")
            decision.acceptability_curves(own, f" for “{label}”")


def _switches(table: pd.DataFrame, given: Mapping[str, float], for_all: Collection[str]) -> Iterator[str]:
    """The nearest probability on each side at which the decision changes. Of two scenarios, the first is enough.

    `for_all` are the choices that mean one option for every subgroup.
    """
    labels = list(given)[:1] if len(given) == 2 else list(given)
    for label in labels:
        own = table[table["scenario"] == label]
        now = own["best"].iloc[int((own["probability"] - given[label]).abs().to_numpy().argmin())]
        other = own[own["best"] != now]
        below, above = other[other["probability"] < given[label]], other[other["probability"] > given[label]]
        for move, rows, nearest in (("fell", below, -1), ("rose", above, 0)):
            if rows.empty:
                continue
            best, probability = rows[["best", "probability"]].iloc[nearest]
            whom = " for every subgroup" if best in for_all else ""
            yield f"The choice would be “{best}”{whom} if the probability of “{label}” {move} to {probability:.0%}."


def scenarios(draft: Draft, name: str) -> None:
    """Write the section on scenarios. `name` is the label of the input that tells them apart."""
    given, analysis = draft.psa.probabilities or {}, draft.by(Guided())  # whose value is the exact sum
    table = draft.valued(by_probability(draft.psa, draft.first_wtp).assign(wtp=np.nan), ["evpi"])
    settled = analysis.result("EVPPI", analysis.by_group(analysis.inputs(None), [(name, [name])], "inputs"))
    for_all = options_of(draft.psa) if draft.psa.subgroups else []
    switches = " ".join(_switches(table, given, for_all)) or "The choice is the same whatever the probabilities."
    at = f"{draft.opening()}Knowing"
    sentence = f"{at} which scenario is true would be worth {draft.interval(draft.frame(settled).iloc[0])}. {switches}"
    possible = list(with_a_share(given))
    basis = f"averaged over {len(possible)} scenarios" if len(possible) > 1 else f"for the scenario “{possible[0]}”"
    draft.summary.assumptions.append(f"The scenarios have these probabilities: {_with_shares(given)}.")
    draft.document.heading("Scenarios")
    draft.conclude(f"Every figure is {basis}. {sentence}")
    alone = table[table["probability"] == 1]
    columns: dict[str, Any] = {
        "Probability": list(map(Figure.share, given.values())),
        "Best option": list(alone["best"]),
        **{
            f"ICER of {pair.in_words}": [pair.icer(own) for own in (draft.psa.scenarios or {}).values()]
            for pair in leading_pairs(draft, draft.first_wtp)
        },
        "EVPI": [Figure.of(value, places_for(alone["evpi"].max())) for value in alone["evpi"]],
    }
    without = _without_noise(draft, map(draft.of, (draft.psa.scenarios or {}).values()), slice(1))
    draft.document.table(
        draft.in_value("Each scenario’s probability; and, were it certain, the best option and the EVPI per person")
        + f"{draft.at()}. {ROUNDED}"
        + draft.about_noise,
        {"Scenario": list(given)} | columns | without,
    )
    draft.figure(
        f"The EVPI and the best option{draft.at()}, as the probabilities change." + draft.about_noise,
        partial(appraisal_plots.scenarios, table, dict(given), currency=draft.value.name),
        table.drop(columns="wtp"),
        3.7,
    )
