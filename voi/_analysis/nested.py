"""EVPPI and EVSI for users who can draw from the conditional distribution, or rerun their model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from voi._analysis.problems import stream
from voi._core.errors import InputError, number, seed_of, unknown, whole
from voi._core.format import amount
from voi._core.messages import Arg, advice, say
from voi._core.progress import shows_progress
from voi._core.types import Array, Seed
from voi._core.version import __version__
from voi._estimators import multilevel
from voi._estimators.estimate import Estimate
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
        notes = [
            say(
                "The target was not reached: {} outer draws are too few to judge the error. Raise {}.",
                run.outer,
                Arg("budget"),
            )
        ]
    elif not reached:
        notes = [
            f"The target standard error of {amount(target)} was not reached: it is {amount(found.se[0])} after "
            f"{run.spent:,} evaluations, with a bias of about {amount(run.bias)} counted in."
            + advice(" Raise {}.", Arg(remedy))
        ]
    if not run.variance:
        notes.append(f"The decision never changed in {run.outer:,} outer draws. A rarer change cannot be ruled out.")
    settings = {"rows": run.outer, "method": method, "evaluations": run.spent, "reached": reached, **settings}
    frame = tidy_frame(measure, method, parts, np.array([np.nan]))
    return Result(frame, parts, tuple(notes), settings | {"voi": __version__})


@shows_progress
def multilevel_mc(
    outer: Outer, inner: Inner, *, se: float, budget: int = 10**8, measure: str = "EVSI", rng: Seed = 0
) -> Result:
    """A reference value by antithetic multilevel Monte Carlo, for a model that can be run again.

    Parameters
    ----------
    outer : function
        `outer(count, rng)` draws what will be learned, `count` times.
    inner : function
        `inner(learned, count, rng)` returns net benefits drawn given each: outer draws by `count` by options.
    se : float
        The root mean squared error to reach.
    budget : int
        The most model runs to spend.
    measure : "EVSI" or "EVPPI"
        What to call the result.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.

    Returns
    -------
    Result
        Its settings say whether `se` was reached.

    Notes
    -----
    If the inner draws come from an importance distribution, `inner` returns a pair: the net benefits and their log
    weights.

    Examples
    --------
    >>> trial = voi.examples.Dressing("EvSvG", 500)
    >>> abs(float(voi.multilevel_mc(trial.outer, trial.inner, se=2)) - trial.evsi) < 6
    True
    """
    se, seed, measure = number(se, "se", 0, above=True), seed_of(rng), _measure(measure)
    run = multilevel.multilevel(
        _sampler(outer, inner, stream(seed, 2)), se, whole(budget, "budget", multilevel.least_budget())
    )
    return _result(run, measure, "multilevel", se, "budget", seed=seed)


@shows_progress
def nested_mc(
    outer: Outer,
    inner: Inner,
    *,
    se: float,
    inner_draws: int = 1000,
    budget: int = 10**8,
    measure: str = "EVSI",
    rng: Seed = 0,
) -> Result:
    """Plain nested Monte Carlo. It is biased upward by too few inner draws.

    Parameters
    ----------
    outer : function
        `outer(count, rng)` draws what will be learned, `count` times.
    inner : function
        `inner(learned, count, rng)` returns net benefits drawn given each: outer draws by `count` by options.
    se : float
        The root mean squared error to reach.
    inner_draws : int
        For each outer draw.
    budget : int
        The most model runs to spend.
    measure : "EVSI" or "EVPPI"
        What to call the result.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.

    Returns
    -------
    Result
        Its settings say whether `se` was reached.

    Examples
    --------
    >>> trial = voi.examples.Dressing("EvSvG", 500)
    >>> abs(float(voi.nested_mc(trial.outer, trial.inner, se=4, inner_draws=200)) - trial.evsi) < 12
    True
    """
    se, seed, measure = number(se, "se", 0, above=True), seed_of(rng), _measure(measure)
    count = whole(inner_draws, "inner_draws", 2)
    run = multilevel.nested(_sampler(outer, inner, stream(seed, 2)), se, count, whole(budget, "budget", 2 * count))
    remedy = "inner_draws" if run.bias**2 > run.variance else "budget"
    return _result(run, measure, "nested", se, remedy, seed=seed, inner_draws=count)
