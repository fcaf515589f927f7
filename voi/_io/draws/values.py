"""Each column's cells as numbers, truth values or labels; or the first cell that is not like the others."""

import math
from datetime import date, datetime

import numpy as np
import pandas as pd

from voi._core.messages import Arg, advice, say
from voi._core.types import Array
from voi._io.draws.body import BadCell, Body
from voi._io.draws.cells import DATES, UNSAVED, Number, is_error, marks_shown, read_number, tidy
from voi._io.draws.selecting import label
from voi._io.draws.stacks import is_option

_OR_DELETE = ", or delete that draw from every table."


def _check_dates(body: Body, k: int) -> None:
    """Dates in order may be the times at which the draws were run. Any others are numbers in the wrong format."""
    column = body.cells[k]
    rows = [row for row, cell in column.items() if isinstance(cell, DATES)]
    if rows and not (set(map(type, column)) <= {date, datetime} and column.astype(str).is_monotonic_increasing):
        raise body.fault(rows[0], k, "the cell has the format of a date. Format the column as numbers, or delete it.")


def _labels(body: Body, k: int, numbers: list[Number | None]) -> pd.Series:
    """A column that is not all numbers, as truth values or labels. `numbers` has what each cell reads as."""
    _check_dates(body, k)
    text = body.cells[k].map(lambda cell: tidy(label(cell)))
    is_of_numbers = any(numbers) and not is_option(body.names[k])  # options may be called 1, 2 and 2a
    for (row, cell), number in zip(text.items(), numbers, strict=True):
        if cell == UNSAVED:
            raise body.fault(row, k, "the formula has no saved value. Open the file in a spreadsheet and save it.")
        if not number and (is_of_numbers or is_error(cell)):
            remedy = "Correct the error behind it" if cell.startswith("#") else "Correct it"
            raise body.fault(row, k, say("{!r} is not a number. {}{}", cell[:40], remedy, _OR_DELETE))
    words = text.str.casefold()
    if words.isin(["true", "false"]).all():
        return words == "true"
    return text.groupby(words).transform("first")  # one spelling for Yes, yes and YES


def _read(body: Body, k: int) -> list[Number] | pd.Series:
    """A column's values; or its numbers, whose decimal mark is yet to be settled."""
    column = body.cells[k]
    if (empty := column.isna()).any():
        raise body.fault(empty.idxmax(), k, f"the cell is empty. Fill it in{_OR_DELETE}")
    if column.dtype.kind != "O":
        return column
    numbers = [read_number(cell) for cell in column]
    return list(filter(None, numbers)) if all(numbers) else _labels(body, k, numbers)


def _with_mark(body: Body, k: int, numbers: list[Number], marks: set[str]) -> Array:
    """The numbers' values, given the decimal marks that the column or the file shows."""
    point, comma = np.array([(number.point, number.comma) for number in numbers]).T
    values: Array = point if marks == {"."} else comma if marks == {","} else np.where(point == comma, point, math.nan)
    if not (bad := np.isnan(values)).any():
        return values
    if len(marks) > 1 and np.isnan(point).any() and np.isnan(comma).any():  # blame the rarer mark
        bad = min(np.isnan(point), np.isnan(comma), key=np.sum)
    at = int(np.argmax(bad))
    row, text = body.cells.index[at], str(body.cells[k].iloc[at]).strip()
    if math.isnan(point[at]) or math.isnan(comma[at]):
        raise body.fault(row, k, say("{!r} has a different decimal mark from the rest. Use one.", text))
    problem = say("{!r} is ambiguous: it may be {:.12g} or {:.12g}.", text, point[at], comma[at])
    remedy = advice(" Say which mark is the decimal one, with {} or {}.", Arg("decimal", "."), Arg("decimal", ","))
    raise body.fault(row, k, problem + remedy)


def _marks_in_file(body: Body, columns: list[list[Number]], points: bool) -> set[str]:
    marks = set().union(*map(marks_shown, columns))
    if columns and points and any(isinstance(v, float) and v % 1 for v in body.cells.iloc[:200].to_numpy(object).flat):
        marks.add(".")
    return marks


def _check_finite(body: Body, k: int, column: pd.Series) -> None:
    if column.dtype.kind == "f" and (infinite := np.isinf(column)).any():
        raise body.fault(infinite.idxmax(), k, "the value is infinite. Check the model at that draw.")


def _what_can_be_read(column: pd.Series, marks: set[str]) -> Array:
    """A faulty column's numbers, which still show what the column is. Its other cells are NaN."""
    mark = "comma" if marks == {","} else "point"
    values = np.array([getattr(read_number(cell), mark, math.nan) for cell in column])
    return np.where(np.isfinite(values), values, math.nan)


def convert(body: Body, decimal: str | None, points: bool) -> tuple[pd.DataFrame, dict[int, BadCell]]:
    """The values, and the first fault in each column that has one.

    `points` says that the numbers already among the cells were read from text with decimal points.
    """
    frame, read, bad = body.cells.copy(deep=False), {}, {}
    for k in [k for k in frame.columns if k not in body.finite]:
        try:
            read[k] = _read(body, k)
        except BadCell as error:
            bad[k] = error
    numbers = [found for found in read.values() if isinstance(found, list)]
    in_file = {decimal} if decimal else _marks_in_file(body, numbers, points)
    for k, found in read.items():
        try:
            if isinstance(found, list):
                frame[k] = _with_mark(body, k, found, in_file if decimal else marks_shown(found) or in_file)
            else:
                frame[k] = found
            _check_finite(body, k, frame[k])
        except BadCell as error:
            bad[k] = error
    for k in bad:
        frame[k] = _what_can_be_read(body.cells[k], in_file)
    return frame, dict(sorted(bad.items()))
