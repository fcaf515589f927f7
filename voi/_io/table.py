"""A table that has been read, and where it came from."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing, several, unknown
from voi._data.vocabulary import fold
from voi._io import limits


@dataclass(frozen=True)
class Fault:
    """The first cell of a column that is not what the others are."""

    position: int
    error: InputError
    blank: bool = True


@dataclass
class Table:
    """A faulty column holds NaN, and is an error only if it is used."""

    frame: pd.DataFrame
    where: str
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    faults: dict[str, Fault] = field(default_factory=dict)
    cells: str | None = None  # its range, if the sheet holds other tables too
    exact: bool = False  # the user chose its rows
    rows: pd.Index | None = None  # what the file numbers them, if they do not simply count from 1

    @property
    def file_rows(self) -> pd.Index:
        return pd.RangeIndex(1, len(self.frame) + 1) if self.rows is None else self.rows

    def only(self, rows: Any) -> "Table":
        """By a slice, a mask or positions."""
        return replace(self, frame=self.frame.iloc[rows], rows=self.file_rows[rows])

    def checked(self, names: Iterable[str] | None = None) -> pd.DataFrame:
        wanted = list(self.frame.columns if names is None else names)
        if faults := [self.faults[name] for name in wanted if name in self.faults]:
            raise faults[0].error
        return self.frame if names is None else self.frame[wanted]


@dataclass
class Source:
    """A sheet or object that has not been read yet. `whole` takes it for one table; `blocks` looks for draws in it."""

    whole: Callable[[], Table]
    blocks: Callable[[str | None], list[Table]] | None = None
    is_sheet: bool = False  # a worksheet is seldom one table, so its blocks come first

    def tables(self, cells: str | None = None, whole_first: bool = False) -> list[Table]:
        if cells is not None:
            if self.blocks is None:
                raise InputError("cells names a range of a sheet or CSV file, and this is neither. Leave it out.")
            with suppress(InputError):  # the range of a block that was found means just that block
                if found := [replace(one, doubts=[]) for one in self.blocks(None) if one.cells == cells]:
                    return found
            return [replace(table, exact=True) for table in self.blocks(cells)]
        if self.blocks is None:
            return [self.whole()]
        if self.is_sheet and not whole_first:
            return self.blocks(None) or [self.whole()]
        try:
            table = self.whole()
        except InputError as error:
            if not isinstance(error, limits.TooLarge) and (found := self.blocks(None)):
                return found
            raise
        # A stray error cell is just that. Blanks, or text across the table, may be the edges of a block.
        edges = any(fault.blank for fault in table.faults.values()) or 2 * len(table.faults) > table.frame.shape[1]
        return (self.blocks(None) if edges else []) or [table]


def typed(frame: pd.DataFrame, where: str) -> Table:
    """A table from a DataFrame, or from a format that stores its own types."""
    limits.check_shape(where, *frame.shape)
    if frame.index.nlevels > 1 or (frame.index.name and not frame.index.is_unique):
        frame = frame.reset_index()
    parts = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
    frame = frame.set_axis([" ".join(" ".join(map(str, name)).split()) for name in parts], axis=1).infer_objects()
    if frame.columns.has_duplicates:
        raise InputError(f"{where} has duplicate column names: {listing(frame.columns[frame.columns.duplicated()])}.")
    table = Table(frame.reset_index(drop=True) if isinstance(frame.index, pd.RangeIndex) else frame, where)
    for name, column in frame.items():
        if (empty := column.isna().to_numpy()).any():
            message = f"{where}, row {empty.argmax() + 1}, column {name!r}: the value is missing. Fill it in."
            table.faults[name] = Fault(int(empty.argmax()), InputError(message))
    return table


def matching(wanted: Any, columns: Iterable[str], what: str) -> list[str]:
    """Columns by name, or by a pattern in which only * is special."""
    columns, found = list(columns), []
    for text in map(str, several(wanted, "The list of columns")):
        pattern = re.compile(".*".join(map(re.escape, fold(text).split("*"))))
        hits = [text] if text in columns else [name for name in columns if pattern.fullmatch(fold(name))]
        if not hits and "," in text:
            hits = matching(text.split(","), columns, what)
        if not hits:
            raise unknown(what, text, columns)
        found += hits
    return list(dict.fromkeys(found))
