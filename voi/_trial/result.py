"""The expected net benefit of sampling, as a result."""

from collections.abc import Callable, Mapping, Sequence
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
CASES = ("study", "population", "horizon", "discount", "wtp")  # the columns that tell one curve from another


def _plainly(value: float, error: float) -> str:
    return amount(value)


@dataclass(frozen=True, eq=False, repr=False)
class ENBS:
    """Population EVSI less the study's cost, at each size. Intervals cover Monte Carlo error and the cost ranges.

    Attributes
    ----------
    evsi : Result
        The value per person; of the best candidate, if there were several.
    settings : dict
        The assumptions.
    study : Study or None
        The design that `best_design` chose.
    candidates : dict or None
        Each candidate study's own ENBS.
    verdict : str
        The finding, in words.
    diagnostics : tuple of str
        What to know before trusting it.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    >>> plan = {"population": 500, "horizon": 10, "fixed_cost": 100_000, "cost_per_participant": 500}
    >>> voi.best_design(psa, trial, wtp=20_000, **plan).verdict[:20]
    'The best size is n ='
    """

    _frame: pd.DataFrame
    _best: pd.DataFrame
    evsi: Result
    settings: Mapping[str, Any]
    study: Any = None
    candidates: "Mapping[str, ENBS] | None" = None
    _notes: tuple[str, ...] = ()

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
            cases = "thresholds" if self._cases() == ["wtp"] else "cases"
            raise InputError(f"The best size depends on which of {len(self._best)} {cases} is meant. Use best().")
        return int(self._best["n"][0]) if self._best["enbs"][0] > 0 else 0

    @property
    def verdict(self) -> str:
        return self._words(_plainly)

    def _cases(self) -> list[str]:
        return [name for name in CASES if name in self._best and self._best[name].nunique() > 1]

    def _words(self, money: Callable[..., str], also: Sequence[str] = ()) -> str:
        lines = []
        for row in self._best.to_dict("records"):
            own = (self.candidates or {}).get(row.get("study", ""), self)
            sizes = None if own.settings.get("searched") else np.unique(own._frame["n"])
            case = value_plots.case_label({name: row[name] for name in dict.fromkeys([*self._cases(), *also])})
            chosen = ", ".join(
                f"{name.replace('_', ' ')} = {value}" for name, value in own.settings.get("chosen", {}).items()
            )
            opening = f"{'For' if 'study' in row else 'At'} {case}: " * bool(case)
            lines.append(opening + f"With {chosen}: " * bool(chosen) + verdict_of(row, sizes, money))
        return "\n".join(lines)

    @property
    def diagnostics(self) -> tuple[str, ...]:
        if self.candidates:
            return tuple(f"{label}: {note}" for label, one in self.candidates.items() for note in one.diagnostics)
        return (*self._notes, *self.evsi.diagnostics)

    def to_dict(self) -> dict[str, Any]:
        """The columns of `to_frame()` as lists, with `best()`, the diagnostics and the settings."""
        extra = {"best": plain(self._best), "diagnostics": list(self.diagnostics), "settings": dict(self.settings)}
        return plain(self._frame) | extra

    def plot(self, ax: "Axes | None" = None, *, currency: str = "") -> "Axes":
        """The ENBS against the size, with a curve for each case."""
        return value_plots.net_benefit(self._frame, self._cases(), ax, currency)

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        whom = "" if "population" in self._best else f" for {self.settings['population']:,.10g} people a year"
        table = self._frame.drop(columns="population_evsi")
        if self.settings.get("searched") and len(self._best) > 1:
            table = self._best[
                [*self._cases(), "n", "participants", "enbs", "lower", "upper", "near_lower", "near_upper", "changes"]
            ]
        return (
            f"Expected net benefit of sampling{whom}; 95% intervals",
            table,
            [*self.verdict.splitlines(), *self.diagnostics],
        )

    def __repr__(self) -> str:
        return as_text(*self._parts_of_display())

    def _repr_html_(self) -> str:
        return as_html(*self._parts_of_display())


def verdict_of(best: Mapping[Any, Any], sizes: Array | None, money: Callable[..., str] = _plainly) -> str:
    """`sizes` are those that were tried, unless all were searched."""
    n, chance = f"n = {best['n']:,.0f}", f"a {percent(best['chance_pays'])} chance that the study pays"
    error = (best["enbs"] - best["lower"]) / 2
    if best["participants"] != best["n"]:
        n += f" ({best['participants']:,.0f} participants)"
    pays, more = f"an expected net benefit of {money(best['enbs'], error)} and {chance}", ""
    if best.get("n_power", 0) > 0:
        more = (
            f" A power calculation gives n = {best['n_power']:,.0f}, whose expected net benefit is "
            f"{money(best['enbs_power'], error)}."
        )
    if best["enbs"] <= 0:
        loss = f"The least loss is {money(-best['enbs'], error)}, at {n}, with {chance}."
        if best.get("untried"):
            return f"None of the sizes tried pays, but another may. {loss} Try {best['untried']} sizes."
        return f"No size is worth its cost. {loss}{more}"
    if best.get("changes", np.nan) >= 0:
        more = f" The chance that the results change the decision is {percent(best['changes'])}.{more}"
    if sizes is not None and best["n"] in (sizes[0], sizes[-1]):
        beyond = "other" if len(sizes) == 1 else "smaller" if best["n"] == sizes[0] else "larger"
        return f"The best size is at the edge of those tried: {n}, with {pays}. Try {beyond} sizes.{more}"
    return (
        f"The best size is {n}, with {pays}. The optimum probably lies between {best['n_lower']:,.0f} and "
        f"{best['n_upper']:,.0f}, and sizes from {best['near_lower']:,.0f} to {best['near_upper']:,.0f} come within "
        f"{NEAR:.0%} of its benefit.{more}"
    )
