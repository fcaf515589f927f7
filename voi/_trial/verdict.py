"""Fund, do not fund, or these rows cannot tell: the decision, and its words."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.format import amount, percent
from voi._core.messages import joined, say
from voi._estimators.estimate import Z95
from voi._results.size import Size

FUND, CANNOT_TELL, DO_NOT_FUND = DECISIONS = ("fund", "cannot tell", "do not fund")
NEAR = 0.05  # sizes within this share of the best ENBS are nearly as good
Z80 = 0.8416  # with this many standard errors to spare, more rows settle it four times in five
EVEN = 0.1  # of its cost: a study whose ENBS is nearer to zero all but breaks even
ENBS_IN_FULL = "expected net benefit of sampling (ENBS)"
Money = Callable[[float, float], str]  # a value and its standard error, as text
Row = Mapping[Any, Any]


def decide(curve: pd.DataFrame) -> str:
    """The decision, judged by Monte Carlo error alone: the columns `down` and `up`.

    A range of costs is left out, as it is a risk that no number of rows would remove.
    """
    top = curve.loc[curve["enbs"].idxmax()]
    if top["enbs"] > top["down"]:
        return FUND
    return CANNOT_TELL if (curve["enbs"] + curve["up"] > 0).any() else DO_NOT_FUND


def decisions(best: pd.DataFrame) -> pd.Series:
    """The decision in each row. A design that an early release pickled has none, and goes by the sign of its ENBS."""
    return best.get("decision", (best["enbs"] > 0).map({True: FUND, False: DO_NOT_FUND}))


def lead_of(best: pd.DataFrame) -> int:
    """The row that makes the strongest case for a study."""
    if "cost_per_unit" in best:
        return int(best["cost_per_unit"].to_numpy().argmin())
    ranks = list(zip(decisions(best).map(DECISIONS.index), -best["enbs"], strict=True))
    return ranks.index(min(ranks))


def rows_to_tell(curve: pd.DataFrame, rows: int) -> float:
    """About how many rows would narrow the intervals that hold zero until they do not, if the estimates stand."""
    top = curve.loc[[curve["enbs"].idxmax()]]
    unsettled = top if top["enbs"].item() > 0 else curve[curve["enbs"] + curve["up"] > 0]
    if unsettled.empty or not rows:
        return math.nan
    net, cost = unsettled["enbs"], unsettled["population_evsi"] - unsettled["enbs"]
    # A study that may be worth nothing at all would lose just its cost, and its upper limit would have to show that.
    may_be_idle = unsettled["population_evsi"] < unsettled["down"]
    margin = np.maximum(unsettled["up"].where(may_be_idle | (net <= 0), 0), unsettled["down"].where(net > 0, 0))
    distance = np.minimum(net.abs(), cost.where(may_be_idle, np.inf))
    distance = np.maximum(distance, np.maximum(EVEN * cost, margin / 100))
    return float(f"{rows * ((margin / distance).max() * (1 + Z80 / Z95)) ** 2:.1g}")


def plainly(value: float, error: float) -> str:
    return amount(value)


def _benefit(row: Row, money: Money) -> str:
    net, lower, upper = (money(row[name], row["se"]) for name in ("enbs", "lower", "upper"))
    return f"{net} (95% interval {lower} to {upper})"


@dataclass(frozen=True)
class Verdict:
    """What is found for one case: one threshold, population, horizon and discount rate."""

    best: Row  # its row of `ENBS.best()`, with that size's row of the curve
    shown: Row  # the size that the words are about: the best, or the likeliest to pay if that is in doubt
    highest_chance: float  # of an ENBS above zero, at any size
    beyond: str  # which sizes to try, if the best is at the edge of those given
    limit: str  # the argument that stops a larger study
    ranges: bool  # whether any cost is a range
    running: bool  # whether the trial has already recruited
    timeline: str
    size: Size = Size()
    caveat: str = ""
    powered_for: str = ""
    power_limit: str = ""  # the argument that rules the powered size out
    interval: str = ""  # whether it rests on the inputs' being independent
    breaks_even: bool = False  # the rows cannot tell the sign of the ENBS, but they show that it is small
    measure: str = "expected net benefit"  # what it calls the ENBS; the default keeps the words of a release's pickle

    def words(self, money: Money = plainly) -> str:
        finding = {FUND: self._fund, CANNOT_TELL: self._cannot_tell, DO_NOT_FUND: self._do_not_fund}
        details = [self.caveat, self._details(), self.power(money), self.interval]
        return joined([finding[self.best["decision"]](money), *details])

    def headline(self, money: Money) -> str:
        """The decision alone, for a report's first page."""
        if self.best["decision"] == FUND:
            return "The study is worth funding."
        if self.best["decision"] == DO_NOT_FUND:
            return "The study is not worth its cost at any size, and should not be funded."
        if self.breaks_even:
            return "The study all but breaks even."
        if self.best["untried"] and math.isnan(self.best["rows_needed"]):
            return "The study does not pay at the sizes tried, but it may at another."
        return "The simulations cannot tell whether the study is worth its cost."

    @property
    def _given(self) -> str:
        return "given Monte Carlo error and the ranges of the costs" if self.ranges else "given Monte Carlo error"

    @property
    def _held_back(self) -> str:
        return {"": "", "budget": " The budget allows no more.", "max_n": " No larger size was allowed."}[self.limit]

    def _size(self, row: Row) -> str:
        if self.running and self.size.step is None:  # a release pickled it without the length of a step
            return f"n = {row['n']:,.0f} steps of follow-up ({row['participants']:,.0f} participants)"
        return self.size(row["n"], row["participants"])

    def _fund(self, money: Money) -> str:
        best = self.best
        edge = "at the edge of those tried: " if self.beyond else ""
        elsewhere = f" Try {self.beyond} sizes." if self.beyond else ""
        return (
            f"The best size is {edge}{self._size(best)}, and the study is worth funding.{self._held_back} Its "
            f"{self.measure} is {_benefit(best, money)}; {self._given}, the chance that this is above zero is "
            f"{percent(best['chance_pays'])}. {self.timeline}{elsewhere}"
        )

    def _details(self) -> str:
        best, sentences = self.best, []
        if best["decision"] == FUND and best["changes"] >= 0:
            sentences.append(f"The chance that the results change the decision is {percent(best['changes'])}.")
        if best["decision"] == FUND and not self.beyond and best["n_lower"] < best["n_upper"]:
            low, high = map(self.size.amount, (best["n_lower"], best["n_upper"]))
            sentences.append(f"The optimum probably lies between {low} and {high}.")
        if best["decision"] == FUND and best["near_lower"] < best["near_upper"]:
            low, high = map(self.size.amount, (best["near_lower"], best["near_upper"]))
            sentences.append(f"Sizes from {low} to {high} come within {NEAR:.0%} of the best net benefit.")
        return " ".join(sentences)

    def _least_loss(self, money: Money) -> str:
        loss = money(-self.best["enbs"], self.best["se"])
        return f"The least loss is {loss}, at {self._size(self.best)}. {self.timeline}"

    def _do_not_fund(self, money: Money) -> str:
        chance = percent(max(self.highest_chance, 0.01))
        return (
            f"No size is worth its cost, so the study should not be funded.{self._held_back} {self._least_loss(money)} "
            f"At every size the chance that the {self.measure} is above zero is {chance} or less, {self._given}."
        )

    def _cannot_tell(self, money: Money) -> str:
        best, shown, rows = self.best, self.shown, self.best["rows_needed"]
        elsewhere = f" Try {best['untried']} sizes." if best["untried"] else ""
        if self.breaks_even:
            return (
                f"The study all but breaks even, so these rows cannot tell whether it is worth its cost. At "
                f"{self._size(shown)} its {self.measure} is {_benefit(shown, money)}. {self.timeline}{elsewhere}"
            )
        if elsewhere and math.isnan(rows):
            return f"None of the sizes tried pays, but another may. {self._least_loss(money)}{elsewhere}"
        more = "More" if math.isnan(rows) else f"About {rows:,.0f}"
        return (
            f"These rows cannot tell whether the study is worth its cost. At {self._size(shown)} its {self.measure} "
            f"is {_benefit(shown, money)}. {self.timeline} {more} rows of the PSA would probably tell, or show "
            f"that it all but breaks even.{elsewhere}"
        )

    def power(self, money: Money) -> str:
        if not self.powered_for:
            return ""
        beyond = {"": "", "budget": ", beyond the budget", "max_n": ", more than was allowed"}[self.power_limit]
        return say(
            "A power calculation gives n = {:,.0f}{}, for {}. {}",
            self.best["n_power"],
            beyond,
            self.powered_for,
            self._value_at_power(money),
        )

    def _value_at_power(self, money: Money) -> str:
        return f"Its {self.measure} is {money(self.best['enbs_power'], self.best['se'])}."
