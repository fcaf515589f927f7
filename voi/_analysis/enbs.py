"""The expected net benefit of sampling, and the best size for a study."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.population import people
from voi._core.errors import InputError, number, several
from voi._core.types import Array
from voi._estimators.base import Z95, matrix_root
from voi._results.enbs import ENBS, NEAR, verdict_of
from voi._results.result import Part, Result

SIMULATIONS = 4000


def _cost(value: Any, name: str) -> tuple[float, float]:
    """The mean and standard deviation of a number, or of a 95% range."""
    ends = [number(end, name, 0) for end in several(value, name)]
    if len(ends) > 2 or ends[0] > ends[-1]:
        raise InputError(f"{name} must be a number or a range (low, high), not {value!r}.")
    return (ends[0] + ends[-1]) / 2, (ends[-1] - ends[0]) / 2 / Z95


def covariance_of(parts: list[Part], t: int) -> Array:
    """Of the EVSI at the sizes. They share the PSA's rows, so their differences are surer than their levels."""
    variance = np.array([part.estimate.se[t] ** 2 for part in parts])
    if any(part.estimate.batches is None for part in parts):
        return np.diag(variance)
    batches = np.array([np.asarray(part.estimate.batches)[t] for part in parts])
    sampling = np.array([part.estimate.sampling[t] for part in parts])
    batches *= np.sqrt(sampling / np.maximum((batches**2).sum(axis=1), 1e-300))[:, None]
    return batches @ batches.T + np.diag(variance - sampling)


def _optimum(curve: pd.DataFrame, covariance: Array) -> dict[str, Any]:
    sizes, value = curve["n"].to_numpy(), curve["enbs"].to_numpy()
    top = curve.loc[value.argmax()]
    errors = np.random.default_rng(0).normal(size=(SIMULATIONS, len(sizes))) @ matrix_root(covariance)
    ends = np.quantile((value + errors).argmax(axis=1), [0.025, 0.975], method="nearest")
    low, high = sizes[np.clip(ends + [-1, 1], 0, len(sizes) - 1)]  # the optimum may lie between two sizes tried
    near = sizes[value >= top["enbs"] - NEAR * abs(top["enbs"])]
    best = top[["wtp", "n", "participants", "enbs", "lower", "upper", "chance_pays"]].to_dict()
    best |= {"n_lower": low, "n_upper": high, "near_lower": near.min(), "near_upper": near.max()}
    return best | {"verdict": verdict_of(best, sizes)}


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
        covariance = (
            covariance_of(parts, t) * np.outer(reach, reach) + fixed_sd**2 + each_sd**2 * np.outer(heads, heads)
        )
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
