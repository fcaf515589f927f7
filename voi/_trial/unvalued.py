"""A study of outputs that are health with no money value. It has a cost for each unit that it gains, and no verdict."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.format import amount
from voi._core.messages import Arg, Message, advice, joined, say
from voi._core.rounding import plural
from voi._trial.plan import Plan
from voi._trial.sample_size import Search
from voi._trial.verdict import Money, Row, Verdict, plainly

UNVALUED = "no money value"  # in place of a decision
IN_MONEY = ["enbs", "se", "lower", "upper", "chance_pays"]  # the columns that need that value
MOST_ROUNDS = 12
DEARER = 5  # the factor by which the value of a unit is raised while no size gains


def no_verdict(unit: str) -> Message:
    remedy = advice(" For one, give {}, the money value of one {}.", Arg("wtp", ...), unit)
    return say("The outputs are {}, which have no money value, so there is no verdict.{}", plural(unit), remedy)


def _least_cost(search: Search, plan: Plan, sizes: list[int], values: Iterable[float]) -> float:
    """The least cost for each unit among these sizes, if they have these values. It is infinite if none gains."""
    each = [(search.ledger(plan, 0, n), value) for n, value in zip(sizes, values, strict=True)]
    return min((one.cost / one.gain(value) for one, value in each if one.gain(value) > 0), default=np.inf)


def find_the_cheapest(search: Search, plan: Plan) -> None:
    """Have the search try the size with the least cost for each unit of health that it gains.

    That is the size that would just break even if a unit were worth that cost. So value a unit at the least cost so
    far, find the best size, and repeat (Dinkelbach, 1967). The first value comes from the cost if the study gave
    perfect information, and is raised until some size gains.
    """
    ladder = search.ladder
    floor = _least_cost(search, plan, ladder, [search.ceiling(0)] * len(ladder))
    if np.isinf(floor):
        search.evaluate(ladder[:1])
        return
    worth, least, others = DEARER * floor or 1.0, np.inf, set(search.shown)  # those are the sizes of other plans
    for _ in range(MOST_ROUNDS):
        search.shown.clear()
        search.best(replace(plan, worth=worth), 0)
        sizes = sorted(search.shown | set(search.tried))
        cost = _least_cost(search, plan, sizes, search.values(0, np.array(sizes)))
        if np.isinf(cost):
            worth *= DEARER
        elif 0 < cost < 0.999 * least:
            worth = least = cost
        else:
            break
    search.shown |= others


def _per_unit(cost: pd.Series, gain: pd.Series) -> pd.Series:
    return (cost / gain).where(gain > 0, np.inf)


def with_cost_per_unit(curve: pd.DataFrame) -> pd.DataFrame:
    """The curve with each size's gain in health and its cost for each unit of that, and with no net benefit."""
    gain = curve["population_evsi"] - curve.get("forgone", 0)
    return curve.assign(
        gain=gain,
        cost_per_unit=_per_unit(curve["cost"], gain),
        cost_per_unit_lower=_per_unit(curve["cost"], gain + curve["up"]),
        cost_per_unit_upper=_per_unit(curve["cost"], gain - curve["down"]),
        **dict.fromkeys(IN_MONEY, np.nan),
    )


def cheapest_row(curve: pd.DataFrame) -> dict[str, Any]:
    """The size with the least cost for each unit; or the one that loses least, if none gains any health."""
    k = curve["cost_per_unit"].idxmin() if (curve["gain"] > 0).any() else curve["gain"].idxmax()
    return {**curve.loc[k].to_dict(), "decision": UNVALUED, "rows_needed": np.nan}


@dataclass(frozen=True)
class CostPerUnit(Verdict):
    """What stands in place of a verdict."""

    unit: str = ""

    def _cost(self, row: Row, money: Money) -> str:
        cost, lower, upper = (row[f"cost_per_unit{end}"] for end in ("", "_lower", "_upper"))
        error = (cost - lower) / 2
        to = "upwards" if np.isinf(upper) else f"to {money(upper, error)}"
        return f"{money(cost, error)} for each {self.unit} (95% interval {money(lower, error)} {to})"

    def _finding(self, row: Row, money: Money) -> str:
        if row["gain"] <= 0:
            return f"At no size is the study expected to give any {plural(self.unit)}. {self.timeline}"
        elsewhere = f" Try {self.beyond} sizes." if self.beyond else ""
        return (
            f"The study costs least for what it gains at {self._size(row)}.{self._held_back} It is then expected to "
            f"give {amount(row['gain'])} {plural(self.unit)} for {money(row['cost'], 0)}, which is "
            f"{self._cost(row, money)}. It is worth funding if one is worth more than that. {self.timeline}{elsewhere}"
        )

    def words(self, money: Money = plainly) -> str:
        return joined([self._finding(self.best, money), self.caveat, self.power(money), self.interval])

    def headline(self, money: Money) -> str:
        if self.best["gain"] <= 0:
            return f"At no size is the study expected to give any {plural(self.unit)}."
        return f"The study costs {self._cost(self.best, money)}, and is worth funding if one is worth more than that."

    def _value_at_power(self, money: Money) -> str:
        if np.isinf(cost := self.best["cost_per_unit_power"]):
            return f"It is not expected to give any {plural(self.unit)}."
        return f"It costs {money(cost, 0)} for each {self.unit}."
