"""EVPI, EVPPI and EVSI."""

from collections.abc import Callable
from typing import Any

import numpy as np

from voi._analysis.analysis import Analysis, groups_of
from voi._analysis.evsi_curve import StudyLike, sample_information
from voi._analysis.noise import checked_perfect
from voi._core.errors import InputError
from voi._core.progress import shows_progress
from voi._core.types import Array, Groups, Numbers, Seed, Table
from voi._data.psa import Draws, weighted_rows
from voi._data.tables import as_frame, check_rows, matrix, predictors
from voi._estimators.base import Method, Outputs
from voi._estimators.catalogue import resolve
from voi._estimators.guided import Guided
from voi._estimators.sparsegrid.methods import algorithm_1
from voi._estimators.variance import Variance
from voi._results.result import Result


@shows_progress
def evpi(outputs: Draws, *, wtp: Numbers | None = None) -> Result:
    """The expected value of perfect information: the most that any research could be worth.

    Parameters
    ----------
    outputs : table or PSA
        Net benefits, with a row for each draw and a column for each option; a `PSA`; or R's `{"c", "e", "k"}` list.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.

    Returns
    -------
    Result
        Per person, with 95% intervals and diagnostics.

    Notes
    -----
    Rounded outputs inflate the EVPI, and so do simulated patients. A diagnostic then gives the value without that
    noise, or says that it cannot be recovered. The second cause shows only if a `PSA` holds the inputs.

    Examples
    --------
    >>> float(voi.evpi({"old": [0, 0, 0, 0], "new": [5, 3, -2, 2]}))
    0.5
    """
    return checked_perfect(Analysis.of(outputs, wtp, Guided(), fewest_rows=2))


@shows_progress
def evppi(
    outputs: Draws,
    inputs: Table | None = None,
    pars: Groups | None = None,
    *,
    wtp: Numbers | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Result:
    """The expected value of learning some inputs exactly, while the others stay uncertain.

    Parameters
    ----------
    outputs : table or PSA
        Net benefits, with a row for each draw and a column for each option; a `PSA`; or R's `{"c", "e", "k"}` list.
    inputs : table, optional
        The draws of the model's inputs, unless the outputs hold them.
    pars : str, list or dict, optional
        A name; a list of names, learned together; several groups, as a list of lists or a dict of label to names; or
        None for each input in turn.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.
    method : str or method object
        A name, or an object such as `voi.Guided(adjust=False)`.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    n_jobs : int, optional
        Worker processes; -1 for one on each core.
    progress : bool, optional
        Whether to show progress. By default it appears for long work on a terminal.

    Returns
    -------
    Result
        Per person, with 95% intervals and diagnostics.

    Notes
    -----
    Give all inputs, not only those in `pars`: the default method uses the others to remove noise. Coarsely rounded
    outputs can make a worthless input look valuable, and there is then a warning.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> voi.evppi(psa, wtp=20_000).to_frame().nlargest(2, "estimate")["pars"].tolist()
    ['p_fall_home', 'p_fall_group']
    """
    analysis = Analysis.of(outputs, wtp, resolve(method), rng, n_jobs, progress)
    frame = analysis.inputs(inputs)
    parts = analysis.by_group(frame, groups_of(pars, list(frame.columns)), "inputs")
    return analysis.warned(analysis.result("EVPPI", parts))


@shows_progress
def evsi(
    outputs: Draws,
    summaries: Table | None = None,
    *,
    inputs: Table | None = None,
    study: StudyLike | None = None,
    n: Numbers | None = None,
    datasets: int | None = None,
    wtp: Numbers | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Result:
    """The expected value of a study. Give `summaries`, or else `study` and `n`.

    Parameters
    ----------
    outputs : table or PSA
        Net benefits, with a row for each draw and a column for each option; a `PSA`; or R's `{"c", "e", "k"}` list.
    summaries : table, optional
        The results of one study simulated from each row of the PSA. Beside a `study`, it may be the inputs instead.
    inputs : table, optional
        The draws of the model's inputs, unless the outputs hold them.
    study : Study or function, optional
        One of `voi.studies`, or a function `(inputs, n, rng) -> table` that simulates such summaries.
    n : int or list, optional
        Sample sizes; of the control arm, if there is one.
    datasets : int, optional
        How many times the study is simulated from each row; 4 by default. The estimates are averaged.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.
    method : str or method object
        A name, or an object such as `voi.Guided(adjust=False)`.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    n_jobs : int, optional
        Worker processes; -1 for one on each core.
    progress : bool, optional
        Whether to show progress. By default it appears for long work on a terminal.

    Returns
    -------
    Result
        Per person, with 95% intervals and diagnostics.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    >>> value = voi.evsi(psa, study=trial, n=[50, 500], wtp=20_000)
    >>> value.to_frame()["estimate"].is_monotonic_increasing
    True
    """
    analysis = Analysis.of(outputs, wtp, resolve(method), rng, n_jobs, progress)
    return sample_information(analysis, "EVSI", summaries, inputs, study, n, datasets)


def _quantity(output: Table, weights: Table | None, method: str | Method, *options: Any) -> Analysis:
    table = as_frame(output, "output")
    if table.shape[1] != 1:
        raise InputError(f"output must be the draws of one quantity, but it has {table.shape[1]} columns. Choose one.")
    beside_zero, rows = np.column_stack([np.zeros(len(table)), matrix(table, "output")]), weighted_rows(weights, table)
    return Analysis(
        Outputs((beside_zero,), np.array([np.nan]), ("", ""), rows), table, None, Variance(resolve(method)), *options
    )


@shows_progress
def evppivar(
    output: Table,
    inputs: Table,
    pars: Groups | None = None,
    *,
    weights: Table | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Result:
    """The expected fall in the variance of one quantity from learning some inputs exactly.

    Parameters
    ----------
    output : array
        The draws of one quantity.
    inputs : table
        The draws of the model's inputs.
    pars : str, list or dict, optional
        A name; a list of names, learned together; several groups, as a list of lists or a dict of label to names; or
        None for each input in turn.
    weights : array, optional
        The weight of each draw, on any scale.
    method : str or method object
        A name, or an object such as `voi.Guided(adjust=False)`.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    n_jobs : int, optional
        Worker processes; -1 for one on each core.
    progress : bool, optional
        Whether to show progress. By default it appears for long work on a terminal.

    Returns
    -------
    Result
        In squared units of the quantity.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).normal(size=(2, 5000))
    >>> round(float(voi.evppivar(2 * a + b, {"a": a, "b": b}, "a")))
    4
    """
    analysis = _quantity(output, weights, method, rng, n_jobs, progress)
    frame = analysis.inputs(inputs)
    return analysis.result("EVPPIvar", analysis.by_group(frame, groups_of(pars, list(frame.columns)), "inputs"))


@shows_progress
def evsivar(
    output: Table,
    summaries: Table | None = None,
    *,
    inputs: Table | None = None,
    study: StudyLike | None = None,
    n: Numbers | None = None,
    datasets: int | None = None,
    weights: Table | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Result:
    """The expected fall in the variance of one quantity from a study.

    Parameters
    ----------
    output : array
        The draws of one quantity.
    summaries : table, optional
        The results of one study simulated from each row of the PSA. Beside a `study`, it may be the inputs instead.
    inputs : table, optional
        The draws of the model's inputs, unless the outputs hold them.
    study : Study or function, optional
        One of `voi.studies`, or a function `(inputs, n, rng) -> table` that simulates such summaries.
    n : int or list, optional
        Sample sizes; of the control arm, if there is one.
    datasets : int, optional
        How many times the study is simulated from each row; 4 by default. The estimates are averaged.
    weights : array, optional
        The weight of each draw, on any scale.
    method : str or method object
        A name, or an object such as `voi.Guided(adjust=False)`.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    n_jobs : int, optional
        Worker processes; -1 for one on each core.
    progress : bool, optional
        Whether to show progress. By default it appears for long work on a terminal.

    Returns
    -------
    Result
        In squared units of the quantity.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).normal(size=(2, 5000))
    >>> round(float(voi.evsivar(a, inputs={"a": a}, study=voi.studies.NormalMean("a", sd=3), n=9)), 1)
    0.5
    """
    analysis = _quantity(output, weights, method, rng, n_jobs, progress)
    return sample_information(analysis, "EVSIvar", summaries, inputs, study, n, datasets)


def nested_expectation(f: Callable[[Array], Any], x: Table, y: Table) -> float:
    """Hironaka and Goda's estimate of E f(E[X | Y]), from joint draws of X and Y in the order given.

    Parameters
    ----------
    f : function
        Maps an (M, J) array of means to M values.
    x, y : table
        A row for each draw. The rows must be in random order: nothing is shuffled here.

    Returns
    -------
    float

    Examples
    --------
    >>> a, b = np.random.default_rng(0).normal(size=(2, 5000))
    >>> round(voi.nested_expectation(lambda means: means[:, 0] ** 2, a + b, a))
    1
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
