"""The expected net benefit of sampling at the sizes that were tried."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, doubt
from voi._core.types import Array, Numbers
from voi._estimators.base import Z95, matrix_root
from voi._results.result import Part, Result
from voi._trial.plan import Cost, Plan
from voi._trial.result import ENBS, NEAR, verdict_of

SIMULATIONS = 4000


def covariance_of(parts: list[Part], t: int) -> Array:
    """Of the EVSI at the sizes. They share the PSA's rows, so their differences are surer than their levels."""
    variance = np.array([part.estimate.se[t] ** 2 for part in parts])
    if any(part.estimate.batches is None for part in parts):
        return np.diag(variance)
    batches = np.array([np.asarray(part.estimate.batches)[t] for part in parts])
    sampling = np.array([part.estimate.sampling[t] for part in parts])
    batches *= np.sqrt(sampling / np.maximum((batches**2).sum(axis=1), 1e-300))[:, None]
    return batches @ batches.T + np.diag(variance - sampling)


def _untried(plan: Plan, result: Result, parts: list[Part], t: int) -> str:
    """Where a size that was not tried might still pay: "smaller", "larger", both, "intermediate", or nowhere.

    The EVSI and the costs both rise with the size. So no size between two others is worth more than the larger one's
    EVSI at the smaller one's cost, and none beyond them more than the ceiling.
    """
    first = parts[0]
    least = {arm: count if first.running else count / first.n for arm, count in (first.arms or {}).items()}
    smallest = replace(
        first,
        n=1,
        participants=first.participants / (1 if first.running else first.n),
        arms=first.arms and least,
        follow_up=first.follow_up / (first.n if first.running else 1),
    )
    ceiling = np.inf if result.ceiling is None else result.ceiling.to_frame()["estimate"][t]
    values, sizes = [*(part.estimate.value[t] for part in parts), ceiling], [0, *(part.n for part in parts), np.inf]
    ledgers = [plan.ledger(part, result._losses, t) for part in (smallest, *parts)]
    open_gaps = np.diff(sizes) > 1
    open_gaps &= [
        one.reach > 0 and value * one.reach > one.cost + one.forgone for value, one in zip(values, ledgers, strict=True)
    ]
    ends = " and ".join(["smaller"] * int(open_gaps[0]) + ["larger"] * int(open_gaps[-1]))
    return ends or "intermediate" * bool(open_gaps.any())


def _optimum(curve: pd.DataFrame, covariance: Array) -> dict[str, Any]:
    sizes, value = curve["n"].to_numpy(), curve["enbs"].to_numpy()
    top = curve.loc[value.argmax()]
    errors = np.random.default_rng(0).normal(size=(SIMULATIONS, len(sizes))) @ matrix_root(covariance)
    ends = np.quantile((value + errors).argmax(axis=1), [0.025, 0.975], method="nearest")
    low, high = sizes[np.clip(ends + [-1, 1], 0, len(sizes) - 1)]  # the optimum may lie between two sizes tried
    near = sizes[value >= top["enbs"] - NEAR * abs(top["enbs"])]
    best = top[["wtp", "n", "participants", "enbs", "lower", "upper", "chance_pays"]].to_dict()
    return best | {"n_lower": low, "n_upper": high, "near_lower": near.min(), "near_upper": near.max()}


def _curve(plan: Plan, result: Result, parts: list[Part], t: int) -> tuple[pd.DataFrame, Array]:
    from scipy.special import ndtr

    years, reach, cost, forgone, errors = map(
        np.array, zip(*(plan.ledger(part, result._losses, t) for part in parts), strict=True)
    )
    value = np.array([part.estimate.value[t] for part in parts])
    covariance = covariance_of(parts, t) * np.outer(reach, reach) + errors @ errors.T
    net, se = value * reach - cost - forgone, np.sqrt(np.diag(covariance))
    missed = reach * [np.broadcast_to(part.estimate.missed, part.estimate.value.shape)[t] for part in parts]
    curve: dict[str, Any] = {"n": [float(part.n) for part in parts], "wtp": result._frame["wtp"][t]}
    curve |= {
        "participants": [float(part.participants) for part in parts],
        "evsi": value,
        "population_evsi": value * reach,
    }
    curve |= {"cost": cost, "enbs": net, "se": se, "lower": net - Z95 * se, "upper": net + np.maximum(Z95 * se, missed)}
    curve["chance_pays"] = np.where(se > 0, ndtr(net / np.where(se > 0, se, 1)), net > 0)
    curve["changes"] = [np.broadcast_to(part.estimate.changes, part.estimate.value.shape)[t] for part in parts]
    curve |= {"years": years} if plan.recruitment or parts[0].running else {}
    return pd.DataFrame(curve | ({} if plan.arm_options is None else {"forgone": forgone})), covariance


def check_in_time(plan: Plan, part: Part, losses: Mapping[str, Any] | None) -> None:
    if (years := plan.ledger(part, losses, 0).years) >= plan.horizon:
        raise InputError(
            f"Even at n = {part.n:,.0f} the results arrive after {years:.3g} years, which is past the horizon of "
            f"{plan.horizon:g}, so nobody gains from them. Shorten the delay, or lengthen the horizon."
        )


def assess(result: Result, plans: list[Plan], searched: bool = False, powered: int | None = None) -> ENBS:
    """`searched` says that every size was considered. `powered` is the size that a power calculation gives."""
    parts, curves, rows = sorted(result._parts, key=lambda part: part.n), [], []
    for plan in plans:
        for t in range(len(parts[0].estimate.value)):
            curve, covariance = _curve(plan, result, parts, t)
            best: dict[str, Any] = _optimum(curve, covariance) | {"verdict": ""} | plan.scenario
            best["changes"] = curve["changes"][curve["enbs"].idxmax()]
            best["untried"] = "" if searched or best["enbs"] > 0 else _untried(plan, result, parts, t)
            if powered is not None:
                best |= {"n_power": powered, "enbs_power": curve.set_index("n")["enbs"][powered]}
            curves.append(curve.assign(**plan.scenario))
            rows.append(best | {"verdict": verdict_of(best, None if searched else curve["n"].to_numpy())})
    settings = plans[0].settings(parts) | {
        name: list(dict.fromkeys(plan.scenario[name] for plan in plans)) for name in plans[0].scenario
    }
    return ENBS(
        pd.concat(curves, ignore_index=True),
        pd.DataFrame(rows),
        result,
        settings | ({"searched": True} if searched else {}),
    )


def enbs(
    evsi_result: Result,
    *,
    population: Numbers,
    horizon: Numbers,
    discount: Numbers = 0.035,
    fixed_cost: Cost,
    cost_per_participant: Cost | Mapping[str, Cost],
    delay: float | Callable[[int], float] = 0,
    uptake: float = 1,
    discounting: str = "annual",
    recruitment: float | None = None,
    cost_per_year: Cost = 0,
    time_unit: float = 1,
    arm_options: Sequence[str] | Mapping[str, str] | None = None,
    meanwhile: str | None = None,
) -> ENBS:
    """What a study is worth less what it costs, at the sizes that were tried. `best_design` finds the sizes itself.

    Parameters
    ----------
    evsi_result : Result
        From `voi.evsi(..., study=..., n=[...])`.
    population, horizon, discount : float or list
        As in `population_value`. Several values give a case for each combination.
    fixed_cost : float or (low, high)
        A number or a 95% range. All costs are paid now.
    cost_per_participant : float, (low, high) or dict
        The same; or one for each arm, as in `{"control": 1000, "treated": 4000}`.
    delay : float or function of n
        Years until the results arrive, beyond any that `recruitment` implies.
    uptake : float
        The share of people whose care will follow the evidence.
    discounting : "annual" or "continuous"
        The first counts year t = 0, 1, ... at 1 / (1 + discount)^t; the second integrates exp(-discount t).
    recruitment : float, optional
        People a year. Recruitment and the study's follow-up then add to the delay.
    cost_per_year : float or (low, high)
        For each year until the results arrive.
    time_unit : float
        Years in the study's unit of time, such as 1 / 12 if its follow-up is in months.
    arm_options : list or dict, optional
        The option that each arm gets, control first. What participants forgo against the best option is then counted.
    meanwhile : str, optional
        The option that other patients get until the results arrive. By default the best one.

    Returns
    -------
    ENBS

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    >>> plan = {"population": 500, "horizon": 10, "fixed_cost": 100_000, "cost_per_participant": 500}
    >>> voi.enbs(voi.evsi(psa, study=trial, n=[20, 200, 2000], wtp=20_000), **plan).best_n
    200
    """
    given = evsi_result.to_frame() if isinstance(evsi_result, Result) else None
    if given is None or given["measure"][0] != "EVSI" or given["n"].isna().any():
        raise InputError(
            "enbs needs the EVSI per person at known sizes: the result of voi.evsi(..., study=..., n=[...])."
        )
    if given["se"].isna().any():
        raise InputError("This EVSI has no standard errors, which enbs needs. Use a GAM with draws above 0.")
    plans = Plan.each(
        population=population,
        horizon=horizon,
        discount=discount,
        fixed_cost=fixed_cost,
        cost_per_participant=cost_per_participant,
        delay=delay,
        uptake=uptake,
        discounting=discounting,
        recruitment=recruitment,
        cost_per_year=cost_per_year,
        time_unit=time_unit,
        arm_options=arm_options,
        meanwhile=meanwhile,
    )
    try:
        check_in_time(
            max(plans, key=lambda plan: plan.horizon),
            min(evsi_result._parts, key=lambda part: part.n),
            evsi_result._losses,
        )
    except InputError as error:
        if recruitment is not None or "past the horizon" not in str(error):
            raise
        doubt(str(error))  # programs may sweep the delay past the horizon, and they keep working
    return assess(evsi_result, plans)
