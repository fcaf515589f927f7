"""`run_model`."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

from voi._core.errors import doubt
from voi._core.progress import shows_progress
from voi._core.types import FilePath, Numbers, Seed
from voi._data.psa import PSA, provenance_of, with_unit

Cells: TypeAlias = str | Sequence[str] | Mapping[str, str | float]  # cells, names or formulas; by option if a dict


@shows_progress
def run_model(
    path: FilePath,
    *,
    rows: int = 10_000,
    net_benefit: Cells | None = None,
    costs: Cells | None = None,
    effects: Cells | None = None,
    values: Mapping[str, Any] | None = None,
    inputs: Cells | None = None,
    incremental: bool | Literal["previous"] | None = None,
    lower_is_better: bool | None = None,
    unit: str | None = None,
    subgroups: Mapping[str, Mapping[str, Any]] | None = None,
    shares: Numbers | Mapping[str, float] | None = None,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
    probabilities: Numbers | Mapping[str, float] | None = None,
    inputs_differ: bool | None = None,
    borrow_inputs: bool | None = None,
    separate_evidence: bool | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PSA:
    """A PSA made by running an Excel model, with every sampled input that reaches its results.

    The model's formulas must draw their own random numbers, with RAND(). No macro is run, and the file is not changed.
    Each formula is checked against the value that Excel saved, and the draws against any PSA that was saved in the
    workbook. A disagreement is a `UserWarning`.

    Parameters
    ----------
    path : path
        An xlsx or xlsm file.
    rows : int
        The number of draws.
    net_benefit, costs, effects : dict, optional
        For each option, a cell such as "Results!B5", a defined name, or a formula. A list or a range of cells will do
        where their labels name the options. By default, the live row above a saved PSA.
    values : dict, optional
        What to put into cells, ranges or names first: a number, text, a list, or a formula such as "=L5:L13". A switch
        that keeps the inputs at their means is turned on without being asked.
    inputs : dict or list, optional
        Cells or formulas to keep beside the sampled inputs, such as the spend on a drug; by name if a dict.
    incremental : bool or "previous", optional
        Whether the results are differences from one comparator, or each from the option before it.
    lower_is_better : bool, optional
        As in `PSA`.
    unit : str, optional
        As in `PSA`, such as "death", where the names do not say.
    subgroups, scenarios : dict, optional
        By name, the `values` that are each one's own, such as `{"young": {"age": 50}, "old": {"age": 70}}`. The model
        is run for each, on the same draws.
    shares, probabilities : list or dict, optional
        Of those subgroups or scenarios.
    inputs_differ, borrow_inputs : bool, optional
        For scenarios, as in `PSA.from_scenarios`.
    separate_evidence : bool, optional
        Where one RAND() has another distribution in each subgroup: whether the subgroups' draws are independent, or
        move in step. By default they are independent, with a warning.
    rng : int or Generator
        Runs with the same seed have the same draws, whatever their `values`.
    n_jobs : int, optional
        The number of workers; -1 for one on each core. It does not change the draws.
    progress : bool, optional
        Whether to show progress. By default it appears for long work on a terminal.

    Returns
    -------
    PSA
        Print it to see what was checked. Its `record` has the cell of each input.

    Examples
    --------
    >>> psa = voi.run_model(voi.examples.excel_model(), rows=1000)
    >>> list(psa.costs)
    ['Usual care', 'New drug']
    """
    given = {name: value for name, value in locals().items() if value is not None}
    del given["path"]
    from voi._model.model import Model  # only now, as it loads numba and openpyxl

    psa = with_unit(Model(path).run(given), unit)
    for text in provenance_of(psa).doubts:
        doubt(text)
    return psa
