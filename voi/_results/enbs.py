"""The expected net benefit of sampling, as a result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.format import amount, as_html, as_text, percent, plain
from voi._core.types import Array
from voi._drawing import value_plots
from voi._results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NEAR = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class ENBS:
    """Population EVSI less the study's cost, at each size. Intervals cover Monte Carlo error and the cost ranges."""

    _frame: pd.DataFrame
    _best: pd.DataFrame
    evsi: Result
    settings: Mapping[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """A row for each size and threshold."""
        return self._frame.copy()

    def best(self) -> pd.DataFrame:
        """A row for each threshold: the best size tried and its ENBS, the 95% range for that size (`n_lower`,
        `n_upper`), the sizes within 5% of the best (`near_lower`, `near_upper`), its chance to pay, and a verdict.
        """
        return self._best.copy()

    @property
    def best_n(self) -> int:
        """The size to choose: 0 if none is worth its cost."""
        if len(self._best) != 1:
            raise InputError(f"The best size depends on which of {len(self._best)} thresholds is meant. Use best().")
        return int(self._best["n"][0]) if self._best["enbs"][0] > 0 else 0

    @property
    def verdict(self) -> str:
        return self._words(amount, len(self._best) > 1)

    def _words(self, money: Callable[[float], str], thresholds: bool) -> str:
        sizes, rows = np.unique(self._frame["n"]), self._best.to_dict("records")
        return "\n".join(f"At wtp = {row['wtp']:,.10g}: " * thresholds + verdict_of(row, sizes, money) for row in rows)

    @property
    def diagnostics(self) -> tuple[str, ...]:
        return self.evsi.diagnostics

    def to_dict(self) -> dict[str, Any]:
        extra = {"best": plain(self._best), "diagnostics": list(self.diagnostics), "settings": dict(self.settings)}
        return plain(self._frame) | extra

    def plot(self, ax: "Axes | None" = None, *, currency: str = "") -> "Axes":
        return value_plots.net_benefit(self._frame, ax, currency)

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        title = f"Expected net benefit of sampling for {self.settings['population']:,.10g} people a year; 95% intervals"
        return title, self._frame.drop(columns="population_evsi"), [*self.verdict.splitlines(), *self.diagnostics]

    def __repr__(self) -> str:
        return as_text(*self._parts_of_display())

    def _repr_html_(self) -> str:
        return as_html(*self._parts_of_display())


def verdict_of(best: Mapping[Any, Any], sizes: Array, money: Callable[[float], str] = amount) -> str:
    n, chance = f"n = {best['n']:,.0f}", f"a {percent(best['chance_pays'])} chance that the study pays"
    if best["participants"] != best["n"]:
        n += f" ({best['participants']:,.0f} participants)"
    if best["enbs"] <= 0:
        rising = len(sizes) > 1 and best["n"] == sizes[-1]
        advice = " The loss still shrinks at the largest size tried, so try larger ones." if rising else ""
        return f"No size is worth its cost. The least loss is {money(-best['enbs'])}, at {n}, with {chance}.{advice}"
    pays = f"an expected net benefit of {money(best['enbs'])} and {chance}"
    if best["n"] in (sizes[0], sizes[-1]):
        beyond = "other" if len(sizes) == 1 else "smaller" if best["n"] == sizes[0] else "larger"
        return f"The best size is at the edge of those tried: {n}, with {pays}. Try {beyond} sizes."
    return (
        f"The best size is {n}, with {pays}. The optimum probably lies between {best['n_lower']:,.0f} and "
        f"{best['n_upper']:,.0f}, and sizes from {best['near_lower']:,.0f} to {best['near_upper']:,.0f} come within "
        f"{NEAR:.0%} of its benefit."
    )
