"""A table that has been read, and where it came from."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from voi._core.errors import InputError, several, unknown
from voi._core.messages import say
from voi._data.record import COLUMN, LEFT_OUT, Entry
from voi._data.vocabulary import fold


@dataclass(frozen=True)
class Fault:
    """The first cell of a column that is not what the others are."""

    position: int
    error: InputError
    blank: bool = True
    stored_as_text: bool = False  # or as dates; such a column can be left out of the inputs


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
