"""A sheet or object that is read when it is asked for: as one table, or as the blocks of draws in it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from voi._core.errors import InputError
from voi._core.messages import Arg, advice, by, say
from voi._data.record import ROW, Entry
from voi._io import limits
from voi._io.addresses import corners_of, header_and_range
from voi._io.table import Table, Unread


def _settled(entry: Entry) -> Entry:
    """A range that the user gave settles which rows are draws."""
    return replace(entry, doubt=False) if entry.kind == ROW else entry


def _may_hold_blocks(table: Table) -> bool:
    """A stray error cell is just that. Blanks, or text in most columns, may be the edges of a block of draws."""
    return any(fault.blank for fault in table.faults.values()) or 2 * len(table.faults) > table.frame.shape[1]


@dataclass
class Source:
    """A sheet or object that has not been read yet. `whole` takes it for one table; `blocks` looks for draws in it."""

    whole: Callable[[], Table]
    blocks: Callable[[str | None], list[Table]] | None = None
    is_sheet: bool = False  # a worksheet is seldom one table, so its blocks come first
    height: Callable[[], int] = lambda: 0  # roughly, for when it cannot be read
    grid: Callable[[], Any] | None = None  # the rows of a sheet or text, as they stand

    def _around(self, cell: str, row: int, column: int) -> list[Table]:
        tables = self.tables()
        if found := [t for t in tables if column in t.in_sheet and t.file_rows[0] <= row <= t.file_rows[-1]]:
            return found
        remedy = advice(" Give one of their cells, or a range, {}.", by(cells="..."))
        raise InputError(say("{} has no draws at {}.{}", tables[0].where, cell, remedy))

    def _blocks(self, cells: str | None = None) -> list[Table]:
        return self.blocks(cells) if self.blocks else []

    def _in_range(self, cells: str) -> list[Table]:
        if self.blocks is None:
            template = "{} names a range of a sheet or CSV file, and this is neither. Leave it out."
            raise InputError(say(template, Arg("cells")))
        if len(corners := corners_of(header_and_range(cells)[1])) == 1:
            return self._around(cells, *corners[0])
        found = []
        with suppress(InputError):  # the range of a block that was found means just that block
            found = [one for one in self._blocks() if one.cells == cells]
        found = found or [replace(one, exact=True) for one in self._blocks(cells)]
        return [replace(one, record=list(map(_settled, one.record))) for one in found]

    def _blocks_or_else_whole(self) -> list[Table]:
        try:
            return self._blocks() or [self.whole()]
        except Unread as error:
            if not any(error.names):  # names that are numbers, as pandas writes them, are found only by the whole
                with suppress(InputError):
                    return [self.whole()]
            raise

    def _whole_or_else_blocks(self) -> list[Table]:
        try:
            table = self.whole()
        except limits.TooLarge:
            raise
        except InputError:
            with suppress(Unread):  # the first error is raised
                if found := self._blocks():
                    return found
            raise
        if _may_hold_blocks(table):
            with suppress(Unread):  # the table keeps its own faults
                return self._blocks() or [table]
        return [table]

    def tables(self, cells: str | None = None, whole_first: bool = False) -> list[Table]:
        if cells is not None:
            return self._in_range(cells)
        return self._blocks_or_else_whole() if self.is_sheet and not whole_first else self._whole_or_else_blocks()
