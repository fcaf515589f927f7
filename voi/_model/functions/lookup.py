"""Lookups, and functions that give or describe references."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from voi._core.types import Array
from voi._io.addresses import letter
from voi._model.book.cells import BLANK, LAST_COLUMN, LAST_ROW, NA, REF, VALUE, Area, Error, sheet_prefix
from voi._model.book.parser import parse
from voi._model.book.syntax import Joined, Name, Rectangle, TablePart, nodes_in
from voi._model.book.syntax import Reference as CellReference
from voi._model.engine.context import Here
from voi._model.engine.operators import text_of
from voi._model.engine.ranges import Areas, Cases, Grid, Value, one_of
from voi._model.engine.scalars import add, apply, if_error, multiply, select, subtract
from voi._model.engine.steps import Scalar, Site, Varying
from voi._model.functions.aggregates import number_or
from voi._model.functions.registry import (
    Anything,
    Flag,
    Known,
    Lazy,
    Number,
    Place,
    Range,
    Reference,
    Table,
    Whole,
    function,
    only_where,
    truncated,
)
from voi._model.functions.search import Match, Search
from voi._model.limits import CannotRun

Block = Area | Grid


def _block(here: Here, value: Value) -> Block:
    return value if isinstance(value, Area | Grid) else here.grid(value)


def _row(block: Block, k: int) -> Block:
    """Counted from 0."""
    if isinstance(block, Area):
        return block._replace(top=block.top + k, bottom=block.top + k)
    return block if block.height == 1 else Grid([block.rows[k]])


def _column(block: Block, k: int) -> Block:
    if isinstance(block, Area):
        return block._replace(left=block.left + k, right=block.left + k)
    return block if block.width == 1 else Grid([[row[k]] for row in block.rows])


def _cell(block: Block, k: int) -> Value:
    """Counted from 0, row by row."""
    row, column = divmod(k, block.width)
    return block.rows[row][column] if isinstance(block, Grid) else _row(_column(block, column), row)


def _at_most(position: Array, last: Array) -> Array:
    return np.minimum(position, last)


def _cell_at(here: Here, block: Block, position: Scalar) -> Value:
    if not isinstance(position, Varying):
        return _cell(block, int(position)) if isinstance(position, float) else position
    if isinstance(block, Area) and min(block.height, block.width) == 1 and here.cells.clipped(block) != block:
        block = here.cells.clipped(block)  # its last cell is blank, as are all that were cut off
        return _cell_at(here, block, apply(_at_most, position, block.height * block.width - 1.0))

    def options() -> list[Value]:
        here.cells.spend(block.height * block.width)
        return [_cell(block, k) for k in range(block.height * block.width)]

    return Cases(position, here.cells.kept(("cells", block), options), block)


def _line_at(here: Here, block: Block, position: Scalar, across: bool) -> Value:
    """A whole row, if `across`; or else a whole column."""
    line, count = (_row, block.height) if across else (_column, block.width)
    if count == block.height * block.width:
        return _cell_at(here, block, position)
    if not isinstance(position, Varying):
        return line(block, int(position)) if isinstance(position, float) else position
    here.cells.spend(count)
    return Cases(position, [line(block, k) for k in range(count)])


def _position(here: Here, key: Scalar, line: Block, match: Match, backwards: bool = False) -> Scalar:
    def search() -> Search:
        cells = here.grid(line).flat()
        return Search(cells[::-1] if backwards else cells, match)

    if min(line.height, line.width) > 1:
        return NA
    found = here.cells.kept(("search", line, match, backwards), search)
    if not found.is_fixed:
        here.cells.spend(10 * len(found.cells))
    return subtract(len(found.cells) - 1.0, found.position(key)) if backwards else found.position(key)


def _value_at(here: Here, line: Block, position: Scalar) -> Scalar:
    return here.scalar(_cell_at(here, line, position))


def _in_table(across: bool, here: Here, key: Anything, table: Range, line: Whole, is_sorted: Flag = True) -> Scalar:
    if isinstance(table, Error):
        return table
    block = _block(here, table)
    part, count = (_row, block.height) if across else (_column, block.width)
    position = _position(here, key, part(block, 0), Match.ASCENDING if is_sorted else Match.WILDCARD)
    if not 1 <= line <= count:
        return add(position, VALUE if line < 1 else REF)
    return _value_at(here, part(block, line - 1), position)


function("VLOOKUP")(partial(_in_table, False))
function("HLOOKUP")(partial(_in_table, True))


@function("LOOKUP")
def _lookup(here: Here, key: Anything, keys: Table, results: Table | None = None) -> Scalar:
    block = _block(here, keys)
    part, count = (_row, block.height) if block.width > block.height else (_column, block.width)
    line = part(block, count - 1) if results is None else _block(here, results)
    if line.height * line.width < block.height * block.width // count:
        raise CannotRun("LOOKUP has fewer results than keys. Make the two ranges the same length.")
    return _value_at(here, line, _position(here, key, part(block, 0), Match.ASCENDING))


@function("MATCH")
def _match(here: Here, key: Anything, keys: Range, kind: Whole = 1) -> Scalar:
    match = Match.WILDCARD if kind == 0 else Match.ASCENDING if kind > 0 else Match.DESCENDING
    return keys if isinstance(keys, Error) else add(_position(here, key, _block(here, keys), match), 1.0)


def _found_by_modes(here: Here, key: Scalar, keys: Block, mode: int | None, order: int | None) -> Scalar:
    """The modes 2 and -2 promise that the keys are sorted, which changes only the speed."""
    match = {0: Match.EXACT, -1: Match.OR_SMALLER, 1: Match.OR_LARGER, 2: Match.WILDCARD}.get(mode or 0)
    if match is None or order not in (None, 1, -1, 2, -2) or min(keys.height, keys.width) > 1:
        return VALUE
    if key is BLANK:
        raise CannotRun("XLOOKUP or XMATCH looks for a blank cell, which voi cannot do. Fill the cell in.")
    return _position(here, key, keys, match, backwards=order == -1)


@function("XMATCH")
def _x_match(here: Here, key: Anything, keys: Table, mode: Whole | None = None, order: Whole | None = None) -> Scalar:
    return add(_found_by_modes(here, key, _block(here, keys), mode, order), 1.0)


@function("XLOOKUP")
def _x_lookup(
    here: Here,
    key: Anything,
    keys: Table,
    results: Table,
    otherwise: Range | None = None,
    mode: Whole | None = None,
    order: Whole | None = None,
) -> Value:
    line, block = _block(here, keys), _block(here, results)
    is_column = line.width == 1 and (line.height > 1 or block.height == 1)
    if (line.height != block.height) if is_column else (line.width != block.width):
        return VALUE
    position = _found_by_modes(here, key, line, mode, order)
    found = _line_at(here, block, position, across=is_column)
    if otherwise is None:
        return found
    one_unless_error = select(number_or(0.0, key), 1.0, 1.0)  # a key that is an error is not merely missing
    is_missing = if_error(multiply(position, 0.0), one_unless_error)
    return one_of(is_missing, [found, otherwise])


def _within(index: Array, count: Array) -> Array:
    return only_where((index >= 1) & (index <= count), index - 1)


def _not_negative(index: Array) -> Array:
    return only_where(index >= 0, index)


def _from_zero(index: Scalar, count: int) -> Scalar:
    """The position from 0, for an index that is not itself 0."""
    if isinstance(index, float):
        return VALUE if index < 0 else REF if index > count else index - 1
    return apply(_within, apply(_not_negative, index, failure=VALUE), float(count), failure=REF)


@function("INDEX", chooses=True)
def _index(here: Here, place: Place, table: Table, row: Number, column: Number | None = None, part: Whole = 1) -> Value:
    parts: Sequence[Value] = table.parts if isinstance(table, Areas) else [table]
    if isinstance(table, Error) or not 1 <= part <= len(parts):
        return table if isinstance(table, Error) else REF
    block = _block(here, parts[part - 1])
    down, across = truncated(row), truncated(0.0 if column is None else column)
    if column is None and block.height == 1:
        down, across = 0.0, down
    return _for_zeros(here, place, block, [down, across])


def _is_zero(index: Array) -> Array:
    return (index == 0).astype(float)


def _for_zeros(here: Here, place: Site, block: Block, indices: list[Scalar], axis: int = 0) -> Value:
    """An index of 0 means the whole row or column. Steps are recorded for that only if some draw has it."""
    if axis == len(indices):
        return _indexed(here, block, *indices)
    index = indices[axis]

    def with_index(value: Scalar) -> Value:
        return _for_zeros(here, place, block, [*indices[:axis], value, *indices[axis + 1 :]], axis + 1)

    if not isinstance(index, Varying):
        return with_index(index)
    is_zero = apply(_is_zero, index)
    assert isinstance(is_zero, Varying)
    which, seen = here.cells.cases_of(is_zero, (*place, "zero", axis), expected=[0.0])
    if len(seen) == 1:  # `which` is then 0. It is added so that it is run, and can report a draw that has 0
        return with_index(add(index, which))
    return one_of(which, [with_index(index), with_index(0.0)])


def _indexed(here: Here, block: Block, down: Scalar, across: Scalar) -> Value:
    if down == 0 and across == 0:
        return block
    if down == 0:
        return _line_at(here, block, _from_zero(across, block.width), across=False)
    if across == 0:
        return _line_at(here, block, _from_zero(down, block.height), across=True)
    down, across = _from_zero(down, block.height), _from_zero(across, block.width)
    if isinstance(across, float):
        return _cell_at(here, _column(block, int(across)), down)
    if isinstance(down, float):
        return _cell_at(here, _row(block, int(down)), across)
    return _cell_at(here, block, add(multiply(down, float(block.width)), across))


def _span(start: int, size: int) -> tuple[int, int]:
    """A negative size reaches upward, or to the left."""
    return (start, start + size - 1) if size > 0 else (start + size + 1, start)


@function("OFFSET")
def _offset(
    start: Reference, down: Whole, across: Whole, height: Whole | None = None, width: Whole | None = None
) -> Value:
    height, width = (start.height if height is None else height), (start.width if width is None else width)
    (top, bottom), (left, right) = _span(start.top + down, height), _span(start.left + across, width)
    if height == 0 or width == 0 or top < 1 or left < 1 or bottom > LAST_ROW or right > LAST_COLUMN:
        return REF
    return Area(start.sheet, top, left, bottom, right)


@function("INDIRECT")
def _indirect(here: Here, text: Known, is_a1: Flag = True) -> Value:
    if not is_a1:
        raise CannotRun("INDIRECT is given an address in R1C1 style, which voi cannot read. Use A1 style, or INDEX.")
    try:
        tree = parse(text_of(text), here.row, here.column).tree
    except CannotRun:
        return REF
    nodes = nodes_in(tree)
    if not all(isinstance(one, CellReference | Rectangle | Name | TablePart | Joined) for one in nodes):
        return REF
    for sheet in filter(None, (getattr(getattr(one, "first", one), "sheet", None) for one in nodes)):
        if "[" in sheet:
            raise CannotRun("INDIRECT reads another workbook, which voi never opens. Put values in its place.")
        if here.cells.book.position_of(sheet) is None:
            return REF
    found = here.evaluate(tree)
    return found if isinstance(found, Area | Areas | Cases) else REF


@function("ADDRESS")
def _address(
    row: Whole, column: Whole, fixing: Whole | None = None, is_a1: Flag | None = None, sheet: Known = None
) -> Scalar:
    if is_a1 is False:
        raise CannotRun("ADDRESS is asked for R1C1 style, which voi cannot write. Use A1 style, or INDEX.")
    signs = {1: ("$", "$"), 2: ("", "$"), 3: ("$", ""), 4: ("", "")}.get(1 if fixing is None else fixing)
    if signs is None or not (1 <= row <= LAST_ROW and 1 <= column <= LAST_COLUMN):
        return VALUE
    prefix = "" if sheet is None else sheet_prefix(text_of(sheet))
    return f"{prefix}{signs[0]}{letter(column - 1)}{signs[1]}{row}"


def _own_cells(here: Here) -> Area:
    return here.block or Area(here.sheet, here.row, here.column, here.row, here.column)


@function("ROW")
def _row_number(here: Here, cells: Reference | None = None) -> Value:
    area = here.cells.clipped(cells or _own_cells(here))
    if area.height == 1 or not here.is_array:
        return float(area.top)
    here.cells.spend(area.height)
    return Grid([[float(row)] for row in range(area.top, area.bottom + 1)])


@function("COLUMN")
def _column_number(here: Here, cells: Reference | None = None) -> Value:
    area = here.cells.clipped(cells or _own_cells(here))
    if area.width == 1 or not here.is_array:
        return float(area.left)
    return Grid([[float(column) for column in range(area.left, area.right + 1)]])


def _unless_error(value: Value, size: int) -> Scalar:
    if isinstance(value, Error | Varying):
        return select(number_or(0.0, value), float(size), float(size))
    return float(size)


@function("ROWS")
def _rows(here: Here, cells: Table) -> Scalar:
    return _unless_error(cells, _block(here, cells).height)


@function("COLUMNS")
def _columns(here: Here, cells: Table) -> Scalar:
    return _unless_error(cells, _block(here, cells).width)


@function("SINGLE")
def _single(here: Here, value: Lazy) -> Scalar:
    """How a file holds the operator @."""
    return here.scalar(here.evaluate(value))


@function("ANCHORARRAY")
def _spilled(here: Here, cell: Reference) -> Value:
    """How a file holds A1#."""
    return here.cells.spill_of(cell.corner) or REF
