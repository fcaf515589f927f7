"""Mean costs and effects, their differences and the ICERs, as a modeller would check them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis import cea
from voi._core.rounding import Figure, Unit, places_for, places_to_check, plural
from voi._core.types import Array
from voi._data.psa import PSA
from voi._data.subgroups import with_a_share
from voi._data.terms import qaly_weights, unweighted
from voi._data.units import losses_in
from voi._drawing.document import Cell
from voi._drawing.style import in_money
from voi._report.draft import Draft

UNROUNDED = "Differences are taken before rounding, so a last digit may differ by one."


def icer_cell(icer: float, effect: float) -> Cell:
    """A negative ICER is shown as a word, and that of a cheaper, worse option as a saving."""
    if icer < 0:
        return "dominant" if effect > 0 else "dominated"
    figure = Figure.of(icer, max(places_for(icer), 0))
    return f"{figure} saved for each lost" if effect < 0 else figure


@dataclass(frozen=True)
class Pair:
    """Two options to compare, in one subgroup or in everyone."""

    option: str
    against: str
    subgroup: str = ""

    @property
    def in_words(self) -> str:
        return f"“{self.option}” against “{self.against}”{self.where}"

    @property
    def where(self) -> str:
        return f" in “{self.subgroup}”" if self.subgroup else ""

    def _extra(self, psa: PSA) -> list[float]:
        """The extra cost and the extra effect."""
        own = (psa.subgroups or {}).get(self.subgroup, psa)
        return [means[self.option] - means[self.against] for means in _means(own)]

    def icer(self, psa: PSA) -> Cell:
        cost, effect = self._extra(psa)
        return icer_cell(cost / effect, effect) if effect else "same effect"

    def icer_in_words(self, psa: PSA, money: Unit) -> str:
        """With its currency, and with what a saving means spelt out."""
        cost, effect = self._extra(psa)
        if not effect or cost / effect < 0:
            return str(self.icer(psa))
        amount = money.exact(round(cost / effect, max(places_for(cost / effect), 0)))
        return amount if effect > 0 else f"saves {amount} per {psa.unit or 'unit of effect'} forgone"


def _means(psa: PSA) -> list[pd.Series]:
    return [pd.Series(np.average(one, 0, psa.weights), one.columns) for one in cea.costs_and_effects(psa)]


def leading_pairs(draft: Draft, wtp: float | None) -> list[Pair]:
    """In each subgroup, the priced option against its best rival at this threshold.

    With no priced option, it is the dearer of the best two against the cheaper.
    """
    if draft.psa.costs is None or wtp is None:
        return []
    groups, pairs = draft.psa.subgroups or {}, []
    for label in with_a_share(draft.psa.shares) or [""]:
        costs, effects = _means(groups.get(label, draft.psa))
        ranked = (wtp * effects - costs).sort_values(ascending=False, kind="stable").index
        option = draft.priced if draft.priced in ranked else costs[ranked[:2]].idxmax()
        pairs.append(Pair(str(option), ranked.drop(option)[0], label))
    return pairs


def _range(values: Array, weights: Array | None, places: int) -> str:
    """Where 95% of the simulations lie."""
    order = np.argsort(values)
    below = np.cumsum(np.ones(len(values)) if weights is None else weights[order])
    low, high = values[order][np.searchsorted(below, np.array([0.025, 0.975]) * below[-1])]
    return f"{Figure.of(low, places)} to {Figure.of(high, places)}"


def _table(draft: Draft, psa: PSA, caption: str) -> None:
    table = cea.incremental(psa)
    options, on_frontier = table["option"], table["status"] == "frontier"
    against = options.where(on_frontier).ffill().shift()
    weights = None if psa.weights is None else np.asarray(psa.weights)
    columns: dict[str, list[Any]] = {"Option": list(options), "Against": list(against.fillna(""))}
    heads = {"cost": in_money("cost", draft.money.name), "effect": plural(draft.unit) if draft.unit else "effect"}
    for (name, head), draws in zip(heads.items(), cea.costs_and_effects(psa), strict=True):
        means = table.set_index("option")[name]
        extra = means.to_numpy() - means.reindex(against).to_numpy()
        places = places_to_check(means, extra)
        if name == "effect" and "outcome" in table:
            columns[f"Mean {losses_in(draft.unit)}"] = [Figure.of(value, places) for value in table["outcome"]]
        else:
            columns[f"Mean {head}"] = [Figure.of(value, places) for value in means]
        columns[f"Extra {head}"] = [Figure.of(value, places) for value in extra]
        steps = [(draws[one] - draws[other]).to_numpy() for one, other in zip(options[1:], against[1:], strict=True)]
        columns[f"95% range of the extra {name}"] = ["", *(_range(step, weights, places) for step in steps)]
    icers = zip(table["icer"], table["status"], strict=True)
    columns["ICER"] = [icer_cell(icer, 1) if status == "frontier" else status for icer, status in icers]
    draft.document.table(caption, columns)


def weight_in_words(psa: PSA) -> str:
    """Such as "1.2". It is empty if the effects have no weight."""
    weights = qaly_weights(psa)
    return "" if weights == [1] else " or ".join(f"{weight:g}" for weight in weights)


def incremental(draft: Draft, psa: PSA, whom: str = "") -> None:
    """Write the incremental analysis, with subgroups pooled; and again without the weight, if the effects have one."""
    weight = weight_in_words(psa)
    how = (
        "Each option is compared with the last before it on the cost-effectiveness frontier. A range holds 95% of the "
        f"simulations. {UNROUNDED}"
    )
    weighted = f", with a weight of {weight} on the effects" if weight else ""
    _table(draft, psa.pooled() if psa.subgroups else psa, f"Incremental analysis{whom}{weighted}. {how}")
    if weight:
        plain = unweighted(psa)
        _table(draft, plain.pooled() if plain.subgroups else plain, f"Incremental analysis{whom}, without the weight.")
