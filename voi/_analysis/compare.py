"""Several methods on the same rows."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.steps import Analysis, Problem, groups_of
from voi._core.errors import InputError, listing
from voi._core.sweep import r_is_missing
from voi._data.psa import prepare
from voi._estimators.base import Z95, Method, Outputs, Predictors
from voi._estimators.catalogue import resolve
from voi._estimators.guided import Guided
from voi._estimators.regression.gam import GAM
from voi._estimators.sparsegrid.methods import SparseGrid
from voi._results.comparison import Comparison

USUAL = ("guided", "sparsegrid", "simple", "gam", "gam-additive")
_FEW_SPLITS = "it splits on each column in turn, and runs out of rows before it has used them all"
# What it suggests when a method is (lower, higher) than the guided one.
_SUGGESTS = {
    "gam": (
        "its smooth surface probably misses a step, a wave or an interaction",
        "it may be fitting noise, or have found a shape that the guided method missed; more rows would tell which",
    ),
    "gam-additive": (
        "it cannot see interactions or sharp changes, and these seem to matter",
        "a sum of smooths is probably the wrong shape here, or is fitting noise",
    ),
    "sparsegrid": (_FEW_SPLITS, "the response may be rougher than the guided method's pilot could follow"),
    "simple": (_FEW_SPLITS, "it counts chance differences between its cells as value"),
}


def gaps(one: pd.DataFrame, other: pd.DataFrame) -> pd.Series:
    """The differences that exceed the wider of the two intervals; zero elsewhere."""
    difference = one["estimate"] - other["estimate"]
    return difference.where(
        difference.abs() > Z95 * np.fmax(one["se"], other["se"]).fillna(0) + 1e-12 * one["estimate"].abs(), 0
    )


def _verdict(frames: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    lead = "guided" if "guided" in frames else next(iter(frames))
    apart = {name: gaps(frame, frames[lead]) for name, frame in frames.items() if name != lead}
    agreeing = [name for name, gap in apart.items() if not gap.any()]
    if not apart:
        yield "Only one method ran, so there is nothing to compare."
    elif len(agreeing) == len(apart):
        yield "The methods agree: they differ by no more than Monte Carlo error."
    else:
        yield "The methods disagree."
        if agreeing:
            yield f"Within Monte Carlo error of {lead!r}: {listing(agreeing)}."
    for name, gap in apart.items():
        if gap.any():
            higher = bool(gap[gap.abs().idxmax()] > 0)
            where = f" at {np.count_nonzero(gap)} of {len(gap)} thresholds" if len(gap) > 1 else ""
            why = f": {_SUGGESTS[name][higher]}" if lead == "guided" and name in _SUGGESTS else ""
            yield f"{name!r} is {'higher' if higher else 'lower'} than {lead!r}{where}{why}."


def _warm_up() -> None:
    """Load the compiled code, so that the first method is not timed for it."""
    values = np.random.default_rng(0).normal(size=(64, 2))
    for method in (Guided(), SparseGrid(1)):
        Problem(method, Outputs((values,), np.array([np.nan]), ("a", "b")), 0).solve([Predictors.of(values)])


def compare(
    outputs: Any,
    summaries: Any = None,
    *,
    inputs: Any = None,
    pars: Any = None,
    wtp: Any = None,
    methods: Sequence[str | Method] = USUAL,
    rng: Any = 0,
) -> Comparison:
    """The EVSI of `summaries`, or the EVPPI of one group `pars` of `inputs`, by several methods.

    A GAM that cannot run, as without R, is left out with the reason. The other arguments are as in `evppi`.
    """
    chosen = [resolve(method) for method in ([methods] if isinstance(methods, str | Method) else methods)]
    if not chosen:
        raise InputError("methods is empty. Name at least two, or leave it out.")
    if (summaries is None) == (pars is None) or (summaries is not None and inputs is not None):
        raise InputError("Give either summaries, for an EVSI; or inputs and pars, for an EVPPI.")
    base = Analysis(*prepare(outputs, wtp), chosen[0], rng)
    measure, what = ("EVSI", "summaries") if pars is None else ("EVPPI", "inputs")
    table = base.beside(summaries, what) if pars is None else base.inputs(inputs)
    groups = groups_of(list(table.columns) if pars is None else pars, list(table.columns))
    if len(groups) > 1:
        raise InputError(f"compare takes one group of inputs, not {len(groups)}. Call it for each.")
    _warm_up()
    results, frames, missing = {}, {}, {}
    for method in dict(zip(map(repr, chosen), chosen, strict=True)).values():
        name = method.name if method.name not in results and method.name not in missing else repr(method)
        analysis, start = replace(base, method=method, rng=base.seed), time.perf_counter()
        try:
            results[name] = analysis.result(measure, analysis.by_group(table, groups, what))
        except (InputError, RuntimeError) as error:
            optional = r_is_missing(error) or (isinstance(error, InputError) and isinstance(method, GAM) and results)
            if not optional:
                raise
            missing[name], failure = str(error), error
        else:
            frames[name] = results[name].to_frame().assign(method=name, seconds=time.perf_counter() - start)
    if not frames:
        raise failure
    reference = frames["gam"]["estimate"] if "gam" in frames else np.nan
    frame = pd.concat(
        [one.assign(difference=one["estimate"] - reference) for one in frames.values()], ignore_index=True
    )
    frame["seconds"] = frame.pop("seconds")
    return Comparison(frame, " ".join(_verdict(frames)), results, missing, getattr(outputs, "_sources", ()))
