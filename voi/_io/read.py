"""`read_psa`, `readings` and `read_table`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import pandas as pd

from voi._core.errors import InputError, doubt, unknown
from voi._core.messages import advice, as_strings, message_of
from voi._core.progress import shows_progress
from voi._core.types import FilePath, Names, Numbers
from voi._data.psa import PSA, provenance_of, with_provenance, with_unit
from voi._data.record import texts
from voi._data.scenarios import VOUCHED
from voi._io.access import is_file, located
from voi._io.formats.files import File
from voi._io.formats.no_psa import RUN
from voi._io.formats.xlsx import draws_random_numbers
from voi._io.parts import PROPORTIONS, read
from voi._io.readings.opener import Opener
from voi._io.readings.reading import Reading

Place: TypeAlias = FilePath | Names | Mapping[str, str] | pd.DataFrame  # a file, sheet, R object, columns or table


def is_model(path: Any) -> bool:
    """Whether it is the path of a workbook whose formulas draw random numbers."""
    return is_file(path) and located(path).is_file() and draws_random_numbers(located(path))


def read_table(
    path: FilePath,
    *,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """One table from a file, such as the summaries of a study.

    Parameters
    ----------
    path : path
        The file.
    sheet, cells, decimal, encoding : optional
        As in `read_psa`.

    Returns
    -------
    DataFrame
        Its `attrs["notes"]` say what was skipped.

    Examples
    --------
    >>> _ = Path("trial.csv").write_text("events;cost\\n3;1.250,5\\n5;980,25\\n")
    >>> voi.read_table("trial.csv")["cost"].tolist()
    [1250.5, 980.25]
    """
    file = File(path, decimal, encoding)
    table = file.table(file.only() if sheet is None else str(sheet), cells)
    frame = table.checked()
    for text in texts(table.record, doubt=True):
        doubt(text)
    frame.attrs["notes"] = as_strings(texts(table.record, doubt=False))
    return frame


@shows_progress
def read_psa(
    path: FilePath | pd.DataFrame | None = None,
    *,
    net_benefit: Place | None = None,
    costs: Place | None = None,
    effects: Place | None = None,
    inputs: Place | None = None,
    weights: Place | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    where: Mapping[str, Any] | None = None,
    draw: str | None = None,
    option: str | None = None,
    options: Mapping[str, Place] | None = None,
    incremental: bool | Literal["previous"] | None = None,
    lower_is_better: bool | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    subgroups: str | Mapping[str, Any] | None = None,
    shares: Numbers | Mapping[str, float] | None = None,
    scenarios: str | Mapping[str, Any] | None = None,
    probabilities: Numbers | Mapping[str, float] | None = None,
    inputs_differ: bool | None = None,
    borrow_inputs: bool | None = None,
) -> PSA:
    """A PSA from a file, several files or a DataFrame.

    What is left out is worked out from the names and the values. Where that is not plain, the error shows the likeliest
    readings with their arguments; anything that had to be assumed is a `UserWarning`.

    Parameters
    ----------
    path : path or DataFrame, optional
        CSV or other text, xlsx, xlsm, xlsb, xls, ods, rds, rda, Stata or Parquet.
    net_benefit, costs, effects, inputs, weights : optional
        Each a file; a sheet or R object of `path`; or columns of `path`, as names or a pattern such as "cost_*".
        An output may be a sum of columns, as in "drug cost + care cost". Where the names do not show which cost goes
        with which effect, give a dict from each option to its column or sum. `inputs` may list several sheets, objects
        or files, and columns too; or be empty. `effects` with no costs to go with them are health alone.
    sheet : str, optional
        The sheet or R object that holds the outputs.
    cells : str, optional
        The range of the draws, such as "B38:F1037", with or without their headers. One cell means all the draws around
        it, however many. If the headers are far above the range, give their row first: "6:6,B38:F1037".
    where : dict, optional
        The part to take of a stacked table or an R array, such as `{"subgroup": "65+"}`. `{}` takes all.
    draw, option : str, optional
        In a long table, the columns that name them.
    options : dict, optional
        A file, sheet or R object for each option.
    incremental : bool or "previous", optional
        Whether the outputs are differences from one comparator, or each from the option before it.
    lower_is_better : bool, optional
        As in `PSA`. For costs alone, give them as `net_benefit` with `lower_is_better=True`.
    unit : str, optional
        As in `PSA`, such as "death", where the names do not say.
    decimal : "." or ",", optional
        Where the file does not show its decimal mark.
    encoding : str, optional
        For text that is neither Unicode nor Western European, such as "cp1251".
    subgroups, scenarios : str or dict, optional
        The column or dimension that tells them apart. Or, by name: each one's file, sheet or R object, or a dict of the
        arguments that are its own.
    shares, probabilities : list or dict, optional
        Of those subgroups or scenarios: by name, or in the order in which they first appear, or that of `where`.
    inputs_differ, borrow_inputs : bool, optional
        For scenarios, as in `PSA.from_scenarios`.

    Returns
    -------
    PSA
        Print it, or see its `notes` and `record`, for what was taken for what.

    Examples
    --------
    >>> table = pd.DataFrame({"p": [0.2, 0.4], "incremental cost": [900, 1100], "DALYs averted": [0.1, 0.04]})
    >>> voi.read_psa(table).effects
       Comparator  Intervention
    0         0.0          0.10
    1         0.0          0.04
    """
    given = {name: value for name, value in locals().items() if value is not None}
    try:
        psa = with_unit(read({name: one for name, one in given.items() if name != "unit"}, Opener()).psa, unit)
    except InputError as error:
        if is_model(path):
            error.args = (message_of(error) + advice("\nIts formulas draw random numbers. To run it, use {}.", RUN),)
        raise
    if psa.inputs is None and inputs is None and is_model(path):
        note = "No inputs were saved, but the workbook's formulas draw random numbers."
        note += advice(" To run the model and keep every input, use {}.", RUN)
        psa = with_provenance(psa, provenance_of(psa).saying(notes=[note]))
    for text in provenance_of(psa).doubts:
        doubt(text)
    without_rows = {name: value[:0] if isinstance(value, pd.DataFrame) else value for name, value in given.items()}
    return with_provenance(psa, replace(provenance_of(psa), read_with=without_rows))


@shows_progress
def readings(path: FilePath | pd.DataFrame, **arguments: Any) -> list[Reading]:
    """Every plausible way to read a file, the likeliest first.

    Parameters
    ----------
    path : path or DataFrame
        As in `read_psa`.
    **arguments : optional
        Any of `read_psa`, to narrow the choice.

    Returns
    -------
    list of Reading
        Each prints the options' means, and has the `arguments` with which `read_psa` reads it.

    Examples
    --------
    >>> table = pd.DataFrame({"inc_cost_5y": [4, 6], "inc_qaly_5y": [0.1, 0.3]})
    >>> table[["inc_cost_life", "inc_qaly_life"]] = [[9, 0.8], [8, 0.5]]
    >>> [reading.arguments["effects"] for reading in voi.readings(table)]
    ['inc_qaly_life', 'inc_qaly_5y']
    """
    known = [name for name in read_psa.__kwdefaults__ or () if name != "unit"]
    if wrong := [name for name in arguments if name not in known]:
        raise unknown("argument", wrong[0], known)
    given = {name: value for name, value in {"path": path, **arguments}.items() if value is not None}
    if given.keys() & {*PROPORTIONS, *PROPORTIONS.values(), *VOUCHED}:
        return [read(given, Opener())]
    opened = Opener()
    return opened.choice(given).readings() or [read(given, opened)]  # if there is none, `read` says why
