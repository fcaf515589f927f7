"""A sheet as the user knows it, with what each column and row was taken for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from voi._data.record import COLUMN, LEFT_OUT, ROW, Entry
from voi._io.addresses import letter
from voi._io.draws.cells import PLAIN, is_blank, kind
from voi._io.draws.naming import HEADER_REACH
from voi._io.formats.files import File
from voi._io.table import Table

ABOVE, WITHIN, BELOW = 5, 6, 4  # rows to show: over the draws, at their start, and under their end
MOST_APART = 12  # rows that were left out
LONGEST = 40  # characters in a cell


@dataclass
class Column:
    position: int
    name: str = ""
    use: str = ""  # as in the record
    reason: str = ""

    @property
    def letter(self) -> str:
        return letter(self.position)


@dataclass
class Row:
    number: int  # 0 for the names of a table that is no sheet
    cells: list[str]
    is_draw: bool
    reason: str  # if it was left out
    skipped: int  # rows before it that are not shown


@dataclass
class View:
    is_sheet: bool
    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    draws: tuple[int, int] | None = None  # the first and last row
    sought: int | None = None  # the row that the user asked to see
    below: int = 0  # rows that are not shown


def cell_as_text(cell: Any) -> str:
    if isinstance(cell, str) and len(cell) > 10 and "." in cell and PLAIN.fullmatch(cell):
        cell = float(cell)  # as a spreadsheet would show it
    if isinstance(cell, float | np.floating) and not is_blank(cell):
        return f"{cell:,.0f}" if 1e5 <= abs(float(cell)) < 1e15 else f"{cell:,.5g}"
    return "" if is_blank(cell) else str(cell)[:LONGEST]


class _Framed(Sequence[Any]):
    """A table that has no cells, row by row."""

    def __init__(self, table: Table) -> None:
        self.frame = table.frame

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, row: Any) -> Any:
        return self.frame.iloc[row].tolist()


def _rows_to_show(height: int, ends: tuple[int, int] | None, others: Iterable[int], sought: int | None) -> list[int]:
    first, last = ends or (1, height)
    wanted = {
        *range(first - ABOVE, first + (WITHIN if ends else 5 * WITHIN)),
        *range(last - 2, last + BELOW + 1),
        *others,
    }
    wanted |= set(range(sought - WITHIN, sought + WITHIN + 1) if sought else ())
    return sorted(row for row in wanted if 1 <= row <= height)


def _heads(grid: Sequence[Any], table: Table) -> list[int]:
    """The headers and titles above the table. They tell the options apart, however far up."""
    start = min(int(table.file_rows[0]), len(grid) + 1)
    above = range(max(start - 2 * HEADER_REACH, 1), start)
    return [row for row in above if "t" in map(kind, grid[row - 1])][-ABOVE:]


def view(
    file: File,
    source: str,
    record: Sequence[Entry],
    table: Table | None,
    ends: tuple[int, int] | None,
    sought: int | None,
) -> View:
    """`table` gives the names where the record has none. `ends` are the rows that the user gave."""
    grid: Any = file.grid(source)
    found, whole = View(grid is not None, sought=sought), file.table(source) if grid is None else None
    record = [entry for entry in record if entry.where == (whole.where if whole else file.sheet_named(source))]
    draws = [entry for entry in record if entry.kind == ROW and entry.use == "draws"]
    names = dict(enumerate(whole.frame)) if whole else dict(table.in_sheet if table else {})
    if read := {position: name for entry in draws for position, name in entry.columns}:
        names = read
    grid = _Framed(whole) if whole else grid
    rows = np.unique(np.concatenate([entry.items for entry in draws] or [table.file_rows if table else []]))
    found.draws = ends or ((int(rows[0]), int(rows[-1])) if len(rows) else None)
    apart = [entry for entry in record if entry.kind == ROW and entry.use == LEFT_OUT]
    firsts = [int(row) for entry in apart for row in entry.items[:3]][:MOST_APART]
    heads = _heads(grid, tables[0]) if not whole and (tables := file.any_tables(source)) else []
    shown = _rows_to_show(len(grid), found.draws, [*firsts, *heads], sought)
    cells = {row: list(map(cell_as_text, grid[row - 1])) for row in shown}
    cells = {0: list(names.values()), **cells} if whole else cells
    filled = {k for texts in cells.values() for k, text in enumerate(texts) if text} | names.keys()
    uses = {
        name: entry
        for entry in sorted(record, key=lambda one: one.use != LEFT_OUT)
        if entry.kind == COLUMN
        for name in entry.items
    }
    for k in sorted(filled):
        entry = uses.get(names[k]) if k in names else None
        found.columns.append(Column(k, names.get(k, ""), *((entry.use, entry.why) if entry else ())))
    before = 0
    for row, texts in cells.items():
        is_draw = row in rows if draws or not ends else ends[0] <= row <= ends[1]
        reason = "" if is_draw else next((entry.why for entry in apart if row in entry.items), "")
        own = [texts[one.position] if one.position < len(texts) else "" for one in found.columns]
        found.rows.append(Row(row, own, bool(is_draw and (draws or ends)), reason, max(row - before - 1, 0)))
        before = row
    found.below = max(len(grid), int(rows.max(initial=0))) - before  # of a large file, the grid has only the start
    return found
