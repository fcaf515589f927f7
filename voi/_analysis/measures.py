"""EVPI, EVPPI and EVSI."""

from collections.abc import Callable
from typing import Any

import numpy as np

from voi._analysis.perfect import checked_perfect, perfect
from voi._analysis.sizes import sample_information
from voi._analysis.steps import FEWEST_ROWS, Analysis, groups_of
from voi._core.errors import InputError
from voi._core.types import Array, Table
from voi._data.psa import prepare, weighted_rows
from voi._data.tables import as_frame, check_rows, matrix, predictors
from voi._estimators.base import Method, Outputs
from voi._estimators.catalogue import resolve
from voi._estimators.guided import Guided
from voi._estimators.sparsegrid.methods import algorithm_1
from voi._estimators.variance import Variance
from voi._results.result import Result


def evpi(outputs: Any, *, wtp: Any = None) -> Result:
    """The expected value of perfect information, per person.

    outputs: net benefits (a row for each draw, a column for each option), a `PSA`, or R's `{"c", "e", "k"}` list.
    wtp: for costs and effects, the willingness to pay per unit of effect; one number or many.
    """
    arrays, table, inputs = prepare(outputs, wtp)
    if len(table) < FEWEST_ROWS:
        return perfect(arrays)
    return checked_perfect(Analysis(arrays, table, inputs, Guided(), 0))


def evppi(
    outputs: Any,
    inputs: Any = None,
    pars: Any = None,
    *,
    wtp: Any = None,
    method: str | Method = "guided",
    rng: Any = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Result:
    """The expected value of learning some inputs exactly, per person. `outputs` and `wtp` are as in `evpi`.

    inputs: the draws of the model's inputs, unless `outputs` holds them.
    pars: a name; a list of names, learned together; several groups, as a list of lists or a dict of label to names;
        or None for each input in turn.
    method: a name, or an object such as `voi.SparseGrid(repeats=16)`.
    rng: a seed or a Generator. The same seed gives the same numbers, whatever the number of workers.
    n_jobs: joblib workers for several groups.
    progress: whether to show a bar. By default one appears for long work on a terminal.
    """
    analysis = Analysis(*prepare(outputs, wtp), resolve(method), rng, n_jobs, progress)
    frame = analysis.inputs(inputs)
    return analysis.result("EVPPI", analysis.by_group(frame, groups_of(pars, list(frame.columns)), "inputs"))


def evsi(
    outputs: Any,
    summaries: Any = None,
    *,
    inputs: Any = None,
    study: Any = None,
    n: Any = None,
    datasets: int | None = None,
    wtp: Any = None,
    method: str | Method = "guided",
    rng: Any = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Result:
    """The expected value of a study, per person. Give `summaries`, or else `study` and `n`.

    summaries: the results of one study simulated from each row of the PSA.
    study: one of `voi.studies`, or a function `(inputs, n, rng) -> table` that simulates such summaries.
    n: one sample size or many; per arm in a two-arm design.
    datasets: how many times the study is simulated from each row (4 by default). The estimates are averaged.

    The other arguments are as in `evppi`.
    """
    analysis = Analysis(*prepare(outputs, wtp), resolve(method), rng, n_jobs, progress)
    return sample_information(analysis, "EVSI", summaries, inputs, study, n, datasets)


def _quantity(output: Any, weights: Table | None, method: str | Method, *options: Any) -> Analysis:
    table = as_frame(output, "output")
    if table.shape[1] != 1:
        raise InputError(f"output must be the draws of one quantity, but it has {table.shape[1]} columns. Choose one.")
    beside_zero, rows = np.column_stack([np.zeros(len(table)), matrix(table, "output")]), weighted_rows(weights, table)
    return Analysis(
        Outputs((beside_zero,), np.array([np.nan]), ("", ""), rows), table, None, Variance(resolve(method)), *options
    )


def evppivar(
    output: Any,
    inputs: Any,
    pars: Any = None,
    *,
    weights: Table | None = None,
    method: str | Method = "guided",
    rng: Any = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Result:
    """The expected fall in the variance of one quantity, `output`, from learning some inputs exactly. See `evppi`."""
    analysis = _quantity(output, weights, method, rng, n_jobs, progress)
    frame = analysis.inputs(inputs)
    return analysis.result("EVPPIvar", analysis.by_group(frame, groups_of(pars, list(frame.columns)), "inputs"))


def evsivar(
    output: Any,
    summaries: Any = None,
    *,
    inputs: Any = None,
    study: Any = None,
    n: Any = None,
    datasets: int | None = None,
    weights: Table | None = None,
    method: str | Method = "guided",
    rng: Any = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Result:
    """The expected fall in the variance of one quantity, `output`, from a study. See `evsi`."""
    analysis = _quantity(output, weights, method, rng, n_jobs, progress)
    return sample_information(analysis, "EVSIvar", summaries, inputs, study, n, datasets)


def nested_expectation(f: Callable[[Array], Any], x: Any, y: Any) -> float:
    """Hironaka and Goda's estimate of E f(E[X | Y]), from joint draws of X and Y in the order given.

    `f` maps an (M, J) array of means to M values. The rows must be in random order: nothing is shuffled here.
    """
    tables = {"x": as_frame(x, "x"), "y": as_frame(y, "y")}
    check_rows(tables)
    if len(tables["x"]) < 2:
        raise InputError(f"There are too few rows: {len(tables['x'])}. Give at least 2.")

    def checked(means: Array) -> Array:
        values = np.asarray(f(means), dtype=float)
        if values.shape not in ((len(means),), (len(means), 1)) or not np.isfinite(values).all():
            raise InputError(
                f"f must return one finite value for each row, as means.max(axis=1) does. For {len(means)} rows it "
                f"returned shape {values.shape}, with {np.sum(~np.isfinite(values))} values not finite."
            )
        return values.ravel()

    return algorithm_1(checked, matrix(tables["x"], "x"), np.column_stack(predictors(tables["y"], "y").columns))
