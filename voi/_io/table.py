"""A table that has been read, and where it came from."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing, several, unknown
from voi._core.messages import Arg, say
from voi._data.record import COLUMN, LEFT_OUT, Entry
from voi._data.tables import MOST_CATEGORIES
from voi._data.vocabulary import fold
from voi._io import limits

DIMENSIONS = "voi: dimensions"  # the key, in the attrs of an array's table, of their names and labels


@dataclass(frozen=True)
class Fault:
    """The first cell of a column that is not what the others are."""

    position: int
    error: InputError
    blank: bool = True
    stored_as_text: bool = False  # or as dates; such a column can be left out of the inputs


@dataclass(frozen=True)
class NoValue:
    """Stands in a cell for what could not be decoded, so that it is never taken for a number or a label."""

    problem: str  # the words that follow "column 'x'"


SEVERAL_VALUES = NoValue("has several values in each cell. Give each a column of its own")


class Unread(InputError):
    """Why some draws, or what may be draws, could not be read. No stage may drop one."""

    def __init__(self, message: str, rows: int = 0, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.rows, self.names = rows, names


class Unopened(Unread):
    """A sheet or object that is too large or damaged, so that it could not be searched for draws."""


@dataclass(frozen=True)
class FromFormulas:
    """What a workbook's formulas say about a table. Rows are numbered as in the sheet."""

    computed_from: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the columns that each formula reads
    live_row: int | None = None  # the row of formulas that a macro copies
    averaged_rows: range = range(0)  # or those that a data table fills


NO_FORMULAS = FromFormulas()


@dataclass
class Table:
    """A faulty column holds NaN, and is an error only if it is used."""

    frame: pd.DataFrame
    where: str
    record: list[Entry] = field(default_factory=list)
    faults: dict[str, Fault] = field(default_factory=dict)
    cells: str | None = None  # its range, if the sheet holds other tables too
    exact: bool = False  # the user chose its rows
    rows: pd.Index | None = None  # what the file numbers them, if they do not simply count from 1
    source: str = ""  # its sheet or object, or the name of a file that is one table
    unread: list[Unread] = field(default_factory=list)  # shorter blocks of the same sheet
    dimensions: dict[str, list[str]] = field(default_factory=dict)  # of an array, whose labels make up the names
    in_sheet: dict[int, str] = field(default_factory=dict)  # each column's name, by its position in a sheet or text
    formulas: FromFormulas = NO_FORMULAS

    @property
    def file_rows(self) -> pd.Index:
        return pd.RangeIndex(1, len(self.frame) + 1) if self.rows is None else self.rows

    def only(self, rows: Any) -> "Table":
        """By a slice, a mask or positions."""
        return replace(self, frame=self.frame.iloc[rows], rows=self.file_rows[rows])

    @property
    def columns_left_out(self) -> list[str]:
        """By the stages so far."""
        entries = (entry for entry in self.record if (entry.kind, entry.use) == (COLUMN, LEFT_OUT))
        return [] if self.dimensions else [name for entry in entries for name in entry.items]

    def noting(self, *entries: Entry) -> "Table":
        return replace(self, record=[*self.record, *entries])

    def checked(self, names: Iterable[str] | None = None) -> pd.DataFrame:
        wanted = list(self.frame.columns if names is None else names)
        if faults := [self.faults[name] for name in wanted if name in self.faults]:
            raise faults[0].error
        return self.frame if names is None else self.frame[wanted]


def letter(k: int) -> str:
    return (letter(k // 26 - 1) if k >= 26 else "") + chr(ord("A") + k % 26)


def column_index(letters: str) -> int:
    """The reverse of `letter`: 0 for "A", and 26 for "AA"."""
    number = 0
    for one in letters.upper():
        number = 26 * number + ord(one) - ord("A") + 1
    return number - 1


def without_place(name: str) -> str:
    """The header of a column that was named by its place: "Cost" for "Cost (column F)", and none for "column F"."""
    return re.sub(r" \(column [A-Z]{1,3}\)$|^column [A-Z]{1,3}$", "", name)


def corners_of(cells: Any) -> list[tuple[int, int]]:
    """The corners of one cell or a range, as (row from 1, column from 0): "B3:C9" gives [(3, 1), (9, 2)]."""
    text = str(cells).upper().replace("$", "").strip()
    corners = [re.fullmatch(r"([A-Z]{1,3})([1-9]\d{0,8})", corner) for corner in text.split(":")]
    if len(corners) > 2 or not all(corners):
        template = '{} must be a range such as "B38:F1037", or one cell among the draws; not {!r}.'
        raise InputError(say(template, Arg("cells"), cells))
    return [(int(one[2]), column_index(one[1])) for one in corners if one]


def header_and_range(cells: Any) -> tuple[int | None, str]:
    """The row of the names, if it is given before the range as in "6:6,B38:F1037"; and the range."""
    if found := re.fullmatch(r"\s*([1-9]\d{0,8}):\1\s*,(.*:.*)", str(cells).replace("$", "")):
        return int(found[1]), found[2]
    return None, cells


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


def matching(wanted: Any, columns: Iterable[str], what: str) -> list[str]:
    """Columns by name, or by a pattern in which only * is special."""
    columns, found = list(columns), []
    for text in map(str, several(wanted, say("The list of columns"))):
        pattern = re.compile(".*".join(map(re.escape, fold(text).split("*"))))
        hits = [text] if text in columns else [name for name in columns if pattern.fullmatch(fold(name))]
        if not hits and "," in text:
            hits = matching(text.split(","), columns, what)
        if not hits:
            raise unknown(what, text, columns)
        found += hits
    return list(dict.fromkeys(found))
