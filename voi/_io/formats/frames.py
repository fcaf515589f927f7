"""Tables from DataFrames, and from the formats that store their own types."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import say
from voi._data.tables import MOST_CATEGORIES
from voi._io import limits
from voi._io.table import Fault, Table, Unread

DIMENSIONS = "voi: dimensions"  # the key, in the attrs of an array's table, of their names and labels


@dataclass(frozen=True)
class NoValue:
    """Stands in a cell for what could not be decoded, so that it is never taken for a number or a label."""

    problem: str  # the words that follow "column 'x'"


SEVERAL_VALUES = NoValue("has several values in each cell. Give each a column of its own")


def _as_numbers(column: pd.Series) -> pd.Series | None:
    """Decimals, and numbers that were stored as text. A few codes such as "1" and "2" stay labels."""
    if column.dtype.kind != "O" or not len(column):
        return None
    cells = column.astype(object)
    if not isinstance(next(iter(cells.dropna()), None), Decimal | int | float | np.number):
        head = cells.iloc[:1000]
        if head.nunique() <= min(MOST_CATEGORIES, len(head) // 2):
            return None
    values = pd.to_numeric(cells.map(lambda cell: float(cell) if isinstance(cell, Decimal) else cell), errors="coerce")
    return values.astype(float) if 2 * values.count() > len(values) else None


def _with_plain_names(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with one line of text for each name. An index that holds data becomes a column."""
    is_data = frame.index.dtype.kind == "f" and (frame.index % 1 > 0).any()
    if frame.index.nlevels > 1 or (frame.index.name and (is_data or not frame.index.is_unique)):
        frame = frame.reset_index(allow_duplicates=True)
    parts = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
    frame = frame.set_axis([" ".join(" ".join(map(str, name)).split()) for name in parts], axis=1).infer_objects()
    return frame.reset_index(drop=True) if isinstance(frame.index, pd.RangeIndex) else frame


def _single(cell: Any) -> Any:
    """The one value in a cell, which may be wrapped in a list."""
    if isinstance(cell, list | tuple | np.ndarray) and len(flat := np.ravel(np.array(cell, object))) == 1:
        cell = flat[0]
    if isinstance(cell, bytes):
        return NoValue("holds bytes, and neither numbers nor text. Save it as one or the other")
    return cell if isinstance(cell, NoValue) or pd.api.types.is_scalar(cell) else SEVERAL_VALUES


def _typed_column(given: pd.Series, where: str) -> tuple[pd.Series, Fault | None]:
    """A column as numbers or as labels, and its first fault."""
    if given.dtype == object and pd.api.types.infer_dtype(given) not in ("string", "decimal", "boolean"):
        given = given.map(_single)
        undecoded = np.flatnonzero([isinstance(cell, NoValue) for cell in given])
        if len(undecoded):
            first = int(undecoded[0])
            row = f" row {first + 1}," if len(undecoded) < len(given) else ""
            error = InputError(say("{},{} column {!r} {}.", where, row, given.name, given.iloc[first].problem))
            numbers = pd.to_numeric(given, errors="coerce").astype(float)
            return numbers, Fault(first, error, blank=False, stored_as_text=True)
    column = given if (numbers := _as_numbers(given)) is None else numbers
    if not (empty := column.isna().to_numpy()).any():
        return column, None
    cell = given.iloc[position := int(empty.argmax())]
    problem = "the value is missing. Fill it in" if pd.isna(cell) else say("{!r} is not a number. Correct it", cell)
    error = InputError(say("{}, row {}, column {!r}: {}.", where, position + 1, given.name, problem))
    return column, Fault(position, error, stored_as_text=not pd.isna(cell))


def typed(frame: pd.DataFrame, where: str) -> Table:
    """A table from a DataFrame, or from a format that stores its own types."""
    limits.check_shape(where, *frame.shape)
    dimensions = frame.attrs.get(DIMENSIONS, {})
    frame = _with_plain_names(frame)
    frame.attrs.pop(DIMENSIONS, None)
    if frame.columns.has_duplicates:
        twice = listing(frame.columns[frame.columns.duplicated()])
        raise Unread(say("{} has duplicate column names: {}.", where, twice), len(frame), list(frame.columns))
    table = Table(frame, where, dimensions=dimensions)
    for name, given in list(frame.items()):
        column, fault = _typed_column(given, where)
        if column is not given:
            frame[name] = column
        if fault:
            table.faults[name] = fault
    return table
