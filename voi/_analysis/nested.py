"""EVPPI and EVSI for users who can draw from the conditional distribution, or rerun their model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from voi._analysis.steps import stream
from voi._core.errors import InputError, number, seed_of, unknown, whole
from voi._core.format import amount
from voi._core.types import Array
from voi._core.version import __version__
from voi._estimators import multilevel
from voi._estimators.base import Estimate
from voi._results.result import Part, Result, tidy_frame

Outer = Callable[[int, np.random.Generator], Any]
Inner = Callable[[Any, int, np.random.Generator], Any]


def _sampler(outer: Outer, inner: Inner, rng: np.random.Generator) -> multilevel.Sampler:
    if not callable(outer) or not callable(inner):
        raise InputError("outer and inner must be functions: outer(count, rng) and inner(learned, count, rng).")

    def sample(rows: int, count: int) -> tuple[Array, Array | None]:
        drawn = inner(outer(rows, rng), count, rng)
        values, logs = drawn if isinstance(drawn, tuple) and len(drawn) == 2 else (drawn, None)
        values, logs = np.asarray(values, float), None if logs is None else np.asarray(logs, float)
        if values.ndim != 3 or values.shape[:2] != (rows, count) or values.shape[2] < 2:
            raise InputError(
                f"inner must return net benefits of shape ({rows}, {count}, options): outer draws by inner draws by "
                f"at least two options. It returned shape {values.shape}."
            )
        if not np.isfinite(values).all():
            raise InputError("inner returned a missing or infinite net benefit. Check the model.")
        if logs is not None and (logs.shape != (rows, count) or not (logs < np.inf).all()):
            raise InputError(f"The log weights must have shape ({rows}, {count}), and no missing or +inf values.")
        return values, logs

    return sample


def _measure(measure: str) -> str:
    if measure not in ("EVSI", "EVPPI"):
        raise unknown("measure", measure, ("EVSI", "EVPPI"))
    return measure


def _result(run: multilevel.Run, measure: str, method: str, target: float, remedy: str, **settings: Any) -> Result:
    found = Estimate(run.terms.sum(keepdims=True), np.array([run.variance]), run.bias**2, levels=run.terms[:, None])
    parts, reached = [Part("", found)], bool(found.se[0] <= target and run.outer >= multilevel.PILOT)
    notes = [f"The target standard error of {amount(target)} was reached after {run.spent:,} evaluations."]
    if run.outer < multilevel.PILOT:
        notes = [f"The target was not reached: {run.outer} outer draws are too few to judge the error. Raise budget."]
    elif not reached:
        notes = [
            f"The target standard error of {amount(target)} was not reached: it is {amount(found.se[0])} after "
            f"{run.spent:,} evaluations, with a bias of about {amount(run.bias)} counted in. Raise {remedy}."
        ]
    if not run.variance:
        notes.append(f"The decision never changed in {run.outer:,} outer draws. A rarer change cannot be ruled out.")
    settings = {"rows": run.outer, "method": method, "evaluations": run.spent, "reached": reached, **settings}
    frame = tidy_frame(measure, method, parts, np.array([np.nan]))
    return Result(frame, parts, tuple(notes), settings | {"voi": __version__})


def multilevel_mc(
    outer: Outer, inner: Inner, *, se: float, budget: int = 10**8, measure: str = "EVSI", rng: Any = 0
) -> Result:
    """Antithetic multilevel Monte Carlo, run until the standard error, with the remaining bias in it, is `se`.

    outer(count, rng): `count` draws of what will be learned: a study's results, or inputs for an EVPPI.
    inner(learned, count, rng): for each of those, net benefits at `count` draws from the conditional distribution,
        with shape (len(learned), count, options). For importance sampling, a tuple of these and their log weights.
    budget: the most inner draws in all. `settings["reached"]` says whether the target was met within it.
    measure: "EVSI" or "EVPPI", as the result's label.
    """
    se, seed, measure = number(se, "se", 0, above=True), seed_of(rng), _measure(measure)
    run = multilevel.multilevel(
        _sampler(outer, inner, stream(seed, 2)), se, whole(budget, "budget", multilevel.least_budget())
    )
    return _result(run, measure, "multilevel", se, "budget", seed=seed)


def nested_mc(
    outer: Outer,
    inner: Inner,
    *,
    se: float,
    inner_draws: int = 1000,
    budget: int = 10**8,
    measure: str = "EVSI",
    rng: Any = 0,
) -> Result:
    """Plain nested Monte Carlo with `inner_draws` for each outer draw. The arguments are as in `multilevel_mc`."""
    se, seed, measure = number(se, "se", 0, above=True), seed_of(rng), _measure(measure)
    count = whole(inner_draws, "inner_draws", 2)
    run = multilevel.nested(_sampler(outer, inner, stream(seed, 2)), se, count, whole(budget, "budget", 2 * count))
    remedy = "inner_draws" if run.bias**2 > run.variance else "budget"
    return _result(run, measure, "nested", se, remedy, seed=seed, inner_draws=count)
