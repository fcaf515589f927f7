"""The expected net benefit of sampling, and the best size for a study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from voi._analysis.population import people
from voi._core.errors import InputError, number, several
from voi._core.format import amount, as_html, as_text, percent, plain
from voi._estimators.base import Z95, Array, matrix_root
from voi._results.result import Part, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NEAR = 0.05
SIMULATIONS = 4000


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
        return "\n".join(f"At wtp = {row['wtp']:,.10g}: " * thresholds + _verdict(row, sizes, money) for row in rows)

    @property
    def diagnostics(self) -> tuple[str, ...]:
        return self.evsi.diagnostics

    def to_dict(self) -> dict[str, Any]:
        extra = {"best": plain(self._best), "diagnostics": list(self.diagnostics), "settings": dict(self.settings)}
        return plain(self._frame) | extra

    def plot(self, ax: "Axes | None" = None, *, currency: str = "") -> "Axes":
        from voi._drawing.value_plots import of_enbs

        return of_enbs(self, ax, currency)

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        title = f"Expected net benefit of sampling for {self.settings['population']:,.10g} people a year; 95% intervals"
        return title, self._frame.drop(columns="population_evsi"), [*self.verdict.splitlines(), *self.diagnostics]

    def __repr__(self) -> str:
        return as_text(*self._parts_of_display())

    def _repr_html_(self) -> str:
        return as_html(*self._parts_of_display())


def _cost(value: Any, name: str) -> tuple[float, float]:
    """The mean and standard deviation of a number, or of a 95% range."""
    ends = [number(end, name, 0) for end in several(value, name)]
    if len(ends) > 2 or ends[0] > ends[-1]:
        raise InputError(f"{name} must be a number or a range (low, high), not {value!r}.")
    return (ends[0] + ends[-1]) / 2, (ends[-1] - ends[0]) / 2 / Z95


def _covariance(parts: list[Part], t: int) -> Array:
    """Of the EVSI at the sizes. They share the PSA's rows, so their differences are surer than their levels."""
    variance = np.array([part.estimate.se[t] ** 2 for part in parts])
    if any(part.estimate.batches is None for part in parts):
        return np.diag(variance)
    batches = np.array([np.asarray(part.estimate.batches)[t] for part in parts])
    sampling = np.array([part.estimate.sampling[t] for part in parts])
    batches *= np.sqrt(sampling / np.maximum((batches**2).sum(axis=1), 1e-300))[:, None]
    return batches @ batches.T + np.diag(variance - sampling)


def _verdict(best: Mapping[Any, Any], sizes: Array, money: Callable[[float], str] = amount) -> str:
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


def _optimum(curve: pd.DataFrame, covariance: Array) -> dict[str, Any]:
    sizes, value = curve["n"].to_numpy(), curve["enbs"].to_numpy()
    top = curve.loc[value.argmax()]
    errors = np.random.default_rng(0).normal(size=(SIMULATIONS, len(sizes))) @ matrix_root(covariance)
    ends = np.quantile((value + errors).argmax(axis=1), [0.025, 0.975], method="nearest")
    low, high = sizes[np.clip(ends + [-1, 1], 0, len(sizes) - 1)]  # the optimum may lie between two sizes tried
    near = sizes[value >= top["enbs"] - NEAR * abs(top["enbs"])]
    best = top[["wtp", "n", "participants", "enbs", "lower", "upper", "chance_pays"]].to_dict()
    best |= {"n_lower": low, "n_upper": high, "near_lower": near.min(), "near_upper": near.max()}
    return best | {"verdict": _verdict(best, sizes)}


def enbs(
    evsi_result: Result,
    *,
    population: float,
    horizon: float,
    discount: float = 0.035,
    fixed_cost: Any,
    cost_per_participant: Any,
    delay: float | Callable[[int], float] = 0,
    uptake: float = 1,
    discounting: str = "annual",
) -> ENBS:
    """What a study is worth less what it costs, from `voi.evsi(..., study=..., n=[...])`.

    fixed_cost, cost_per_participant: each a number, or a 95% range (low, high). They are paid now.
    delay: years until the results arrive, or a function of `n` that gives them.

    The other arguments are as in `population_value`.
    """
    from scipy.special import ndtr

    given = evsi_result.to_frame() if isinstance(evsi_result, Result) else None
    if given is None or given["measure"][0] != "EVSI" or given["n"].isna().any():
        raise InputError(
            "enbs needs the EVSI per person at known sizes: the result of voi.evsi(..., study=..., n=[...])."
        )
    if given["se"].isna().any():
        raise InputError("This EVSI has no standard errors, which enbs needs. Use a GAM with draws above 0.")
    parts = sorted(evsi_result._parts, key=lambda part: part.n)
    sizes, heads = np.array([(part.n, part.participants) for part in parts]).T
    delays = [delay(int(n)) if callable(delay) else delay for n in sizes]
    reach = np.array([people(population, horizon, discount, years, uptake, discounting) for years in delays])
    (fixed, fixed_sd), (each, each_sd) = (
        _cost(fixed_cost, "fixed_cost"),
        _cost(cost_per_participant, "cost_per_participant"),
    )
    cost, curves, best = fixed + each * heads, [], []
    for t, wtp in enumerate(given["wtp"][: len(given) // len(parts)]):
        value = np.array([part.estimate.value[t] for part in parts])
        covariance = _covariance(parts, t) * np.outer(reach, reach) + fixed_sd**2 + each_sd**2 * np.outer(heads, heads)
        net, se = value * reach - cost, np.sqrt(np.diag(covariance))
        curve = {"n": sizes, "wtp": wtp, "participants": heads, "evsi": value, "population_evsi": value * reach}
        curve |= {"cost": cost, "enbs": net, "se": se, "lower": net - Z95 * se, "upper": net + Z95 * se}
        curve["chance_pays"] = np.where(se > 0, ndtr(net / np.where(se > 0, se, 1)), net > 0)
        curves.append(pd.DataFrame(curve))
        best.append(_optimum(curves[-1], covariance))
    numbers = {"population": population, "horizon": horizon, "discount": discount, "uptake": uptake, "delay": delays[0]}
    settings: dict[str, Any] = {name: float(np.ravel(value)[0]) for name, value in numbers.items()}
    if callable(delay):
        settings["delay"] = [float(years) for years in delays]
    costs = {"fixed_cost": fixed_cost, "cost_per_participant": cost_per_participant}
    settings |= {name: [float(end) for end in several(value, name)] for name, value in costs.items()}
    return ENBS(
        pd.concat(curves, ignore_index=True), pd.DataFrame(best), evsi_result, settings | {"discounting": discounting}
    )
