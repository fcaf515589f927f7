"""From the cells below a header to a table of numbers and labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import advice, by, message_of, say
from voi._data.record import ROW, Reason, left_out, rows_in_words
from voi._io.draws import summaries
from voi._io.draws.body import BadCell, Body
from voi._io.draws.cells import DATES, is_blank, is_error
from voi._io.draws.columns import settle_columns
from voi._io.draws.shape import counts_up
from voi._io.draws.statistics import rows_of_statistics
from voi._io.draws.values import convert
from voi._io.table import Fault, Table

FIRST_COLUMNS = 3  # in which the draws' numbers are looked for


def _drop_blank_rows(body: Body) -> None:
    for k in body.cells.select_dtypes(exclude=["number", "bool"]):
        column = body.cells[k].astype(object)
        body.cells[k] = column.mask(column.map(is_blank).astype(bool), None)
    if body.finite:
        return
    filled = body.cells.notna().to_numpy()
    rows, columns = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    is_gap = np.diff(rows) > 1
    if len(columns) == 1 and is_gap.any() and not is_gap.all():  # with one column, a blank row is an empty cell
        row = body.cells.index[rows[is_gap.argmax()] + 1]
        raise body.fault(row, columns[0], "the cell is empty. Fill it in, or delete the row.")
    if len(rows) < len(filled):
        body.cells = body.cells.iloc[rows]


def _skip(body: Body, rows: Sequence[int], reason: Reason, remedy: str = "") -> None:
    if rows:
        body.cells = body.cells.drop(index=rows)
        body.record += left_out(body.where, ROW, rows, reason, remedy)


def _skip_failures(body: Body) -> list[int]:
    """Leave out the rows that have nothing but errors, after any number of the draw. Returns them."""
    cells = body.cells.dropna(axis=1, how="all")
    if not body.skips_failures or cells.shape[1] < 2 or cells.columns[-1] in body.finite:
        return []
    errors = cells.map(lambda cell: isinstance(cell, str) and cell.startswith("#") and is_error(cell))
    lacking = errors | cells.isna()
    lacking.iloc[:, 0] |= counts_up(pd.to_numeric(cells.iloc[:, 0], errors="coerce").to_numpy(float))
    rows: list[int] = cells.index[lacking.all(axis=1) & errors.any(axis=1)].tolist()
    body.cells = body.cells.drop(index=rows)
    remedy = " If draws failed there, those that are left may be biased. Correct the error behind them."
    body.record += left_out(body.where, ROW, rows, Reason.FAILED, remedy)
    return rows


def _are_gaps_harmless(cells: pd.DataFrame) -> bool:
    """Whether the rows are evenly spaced, as when every other one is blank; or the draws' numbers run on unbroken."""
    if len(cells) > 2 and np.ptp(np.diff(cells.index)) == 0:
        return True
    numbers = cells.iloc[:, :FIRST_COLUMNS].select_dtypes("number")
    return any((np.diff(column.to_numpy()) == 1).all() for _, column in numbers.items())


def _account_for_gaps(body: Body, failed: list[int]) -> None:
    """A blank row among the draws may be one that failed."""
    rows = body.cells.index
    if rows[-1] - rows[0] < len(rows):
        return
    if not len(blank := np.setdiff1d(np.arange(rows[0], rows[-1]), [*rows, *failed])):
        return
    if _are_gaps_harmless(body.cells):
        body.record += left_out(body.where, ROW, blank, Reason.BLANK, text="")
        return
    remedy = " If draws failed there, those that are left may be biased."
    remedy += advice(" If not, name the range {}.", by(cells="..."))
    verb = "was" if len(blank) == 1 else "were"
    text = say("In {}, {} {} skipped as blank.{}", body.where, rows_in_words(blank), verb, remedy)
    body.record += left_out(body.where, ROW, blank, Reason.BLANK, remedy, text)


def _skip_unlabelled(body: Body, values: pd.DataFrame) -> None:
    rows = rows_of_statistics(values)
    if rows and not body.is_block:  # a search for blocks may yet explain them, by a gap or a label
        problem = say(
            "{}, {}: one equals the mean or total of the other rows, or a centile.", body.where, rows_in_words(rows)
        )
        raise InputError(problem + " Delete the summary rows, or label them.")
    if rows:
        _skip(body, rows, Reason.STATISTICS, " Check that none is a draw, and label them or delete them.")
    else:
        _skip(body, summaries.unlabelled(values, body.where), Reason.MEAN_OR_TOTAL)


def _as_fault(column: pd.Series, error: BadCell) -> Fault:
    return Fault(
        column.index.get_loc(error.row),
        InputError(message_of(error)),
        blank=bool(pd.isna(column[error.row])),
        stored_as_text=all(isinstance(cell, DATES) for cell in column),
    )


def _named(body: Body, row_names: int | None) -> pd.DataFrame:
    """The values under their names. Row names are the index, unless they only count from 0 or 1."""
    frame = body.cells.reset_index(drop=True)
    if row_names is not None:
        index = pd.Index(frame.pop(row_names)).rename(None)
        if not any(index.equals(frame.index + start) for start in (0, 1)):
            frame.index = index
    frame.columns = pd.Index([body.names[k] for k in frame.columns])
    if frame.columns.has_duplicates:
        twice = listing(frame.columns[frame.columns.duplicated()].unique())
        template = "{} has duplicate column names: {}. Give each column a name of its own."
        raise InputError(say(template, body.where, twice))
    return frame


def as_table(body: Body, decimal: str | None, points: bool = False) -> Table:
    """`points` says that the numbers already among the cells were read from text with decimal points."""
    _drop_blank_rows(body)
    _skip(body, summaries.labelled(body.cells), Reason.SUMMARY)
    failed = _skip_failures(body)
    if body.cells.empty:
        raise InputError(say("{} has no rows of draws below its column names.", body.where))
    positions = list(body.cells.columns)
    row_names = settle_columns(body)
    values, bad = convert(body, decimal, points)
    faults = {body.names[k]: _as_fault(body.cells[k], error) for k, error in bad.items()}
    body.cells = values
    _account_for_gaps(body, failed)
    _skip_unlabelled(body, values.drop(columns=list(bad)))
    in_sheet = {k: body.name_of(k) for k in positions}
    frame = _named(body, row_names)
    return Table(frame, body.where, body.record, faults=faults, rows=body.cells.index, in_sheet=in_sheet)
