"""The tables of a sheet: one for each block of draws, or the one in a range that the user gave."""

from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import advice, by, message_of, say
from voi._data.record import COLUMN, ROW, TABLE, Entry, Reason, doubted, left_out, remark, rows_in_words
from voi._io.addresses import corners_of, header_and_range, letter
from voi._io.draws.blocks import columns_of, find_blocks
from voi._io.draws.body import Body
from voi._io.draws.columns import is_remark
from voi._io.draws.formulas import computed_from, live_row, not_draws_by_their_formulas
from voi._io.draws.grid import as_table
from voi._io.draws.naming import HEADER_REACH, Names, names_of, row_of_names
from voi._io.draws.shape import FEW_ROWS, FEWEST_DRAWS, counts_up, is_rough, runs
from voi._io.draws.stacks import is_option
from voi._io.draws.worksheet import BLANK, TEXT, Block, Sheet, block_at
from voi._io.table import FromFormulas, Table, Unread


def _under_the_names(sheet: Sheet, block: Block, header: int | None) -> Names:
    """The columns outside the block over which its row of names runs on."""
    words = [] if header is None else sheet.words(header)
    spans = [span for span in runs(np.array(list(map(bool, words)), bool)) if set(range(*span)) & set(block.columns)]
    return {k: words[k] for span in spans for k in range(*span) if k not in block.columns}


def _beside(sheet: Sheet, block: Block, header: int | None, where: str) -> list[Entry]:
    """Entries for the columns next to the block that have a name, and too little beneath it to be draws."""
    record, empty = [], []
    for k, name in _under_the_names(sheet, block, header).items():
        if not len(filled := block.rows[sheet.kinds[block.rows, k] != BLANK]):
            empty.append(name)
            continue
        merged = is_option(name) and filled[0] == block.rows[0] and (sheet.kinds[filled, k] == TEXT).all()
        enclosed = block.columns[0] < k < block.columns[-1] and not is_remark(name)
        remedy = " Fill in every row; a merged cell has its text in its first alone." if merged or enclosed else ""
        record += left_out(where, COLUMN, [name], Reason.FEW_VALUES, remedy, rows=rows_in_words(filled + 1, 3))
    remedy = "" if all(map(is_remark, empty)) else " Fill them in, or delete them."
    return record + left_out(where, COLUMN, empty, Reason.NO_VALUES, remedy)


def _not_averaged(block: Block, where: str) -> list[Entry]:
    """A doubt if the block has many rows that the workbook's own means leave out."""
    rows = [row + 1 for row in block.rows.tolist() if row not in block.marked] if block.marked else []
    if len(rows) < FEWEST_DRAWS:
        return []
    template = "In {}, the workbook's means leave out {}. Those rows, or the means, may be from an earlier run."
    return [Entry(say(template, where, rows_in_words(rows)), True, where, ROW, rows, "draws that are not averaged")]


def _record(sheet: Sheet, block: Block, header: int | None, names: Names, where: str) -> list[Entry]:
    """What was left out around a block."""
    record = [remark(say("The draws in {} are in {}.", where, block.cells))]
    record += left_out(where, TABLE, [f"the cells around {block.cells}"], Reason.AROUND_THE_DRAWS, text="")
    for reason, rows in block.beyond.items():
        remedy = advice(" If that is wrong, name the draws {}.", by(cells="...")) if reason is Reason.APART else ""
        record += left_out(where, ROW, np.add(rows, 1), reason, remedy)
    record += _not_averaged(block, where)
    record += _beside(sheet, block, header, where)
    if zeros := [names[k] for k in block.columns if k in sheet.zeros]:
        problem = say("In {}, every formula was saved with the value 0, as those of {} were.", where, listing(zeros))
        record.append(doubted(problem + " If they were never worked out, open the file in a spreadsheet and save it."))
    return record


def _from_formulas(sheet: Sheet, block: Block, header: int | None, names: Names) -> FromFormulas:
    live = live_row(sheet, block, header)
    sources = computed_from(sheet, block, live)
    return FromFormulas(
        computed_from={names[k]: [names[other] for other in others] for k, others in sources.items()},
        live_row=None if live is None else live + 1,
        averaged_rows=range(block.marked.start + 1, block.marked.stop + 1) if block.marked else range(0),
    )


def _table(sheet: Sheet, block: Block, header: int | None, names: Names, where: str, decimal: str | None) -> Table:
    """The block as a table. Raises `Unread` if it has a fault that stops the whole."""
    rows, is_plain = block.rows, np.asarray(sheet.native[block.rows].all(axis=0))
    cells = pd.DataFrame({k: (sheet.values if is_plain[k] else sheet.cells)[rows, k] for k in block.columns}, rows + 1)
    every_name = [names.get(k, "") for k in range(sheet.kinds.shape[1])]
    record = _record(sheet, block, header, names, where)
    try:
        table = as_table(Body(cells, every_name, where, record, True, sheet.skips_failures), decimal)
    except InputError as error:
        raise Unread(message_of(error), len(rows), list(names.values())) from None
    return replace(table, cells=block.cells, formulas=_from_formulas(sheet, block, header, names))


def _given_block(sheet: Sheet, cells: str, where: str) -> Block:
    """The draws in a range, which may begin with their headers."""
    corners = corners_of(cells)
    (top, bottom), (left, right) = sorted(row for row, _ in corners), sorted(k for _, k in corners)
    inside = np.zeros(sheet.kinds.shape, bool)
    inside[top - 1 : bottom, left : right + 1] = True
    numbers, words = (sheet.data & inside).sum(axis=1), ((sheet.kinds == TEXT) & inside).sum(axis=1)
    if not numbers.any():
        raise InputError(say("{} has no numbers in {}. Check the range, and the sheet.", where, cells))
    rows = np.flatnonzero(numbers | words)
    is_header = (numbers == 0) | ((words > np.median(words[rows])) & (words >= numbers))
    rows = rows[rows > max((row for row in rows[:HEADER_REACH] if is_header[row]), default=-1)]
    columns, core = columns_of(sheet, rows, inside[rows]) if len(rows) >= FEWEST_DRAWS else ([], [])
    if not core:
        columns = core = np.flatnonzero((inside & (sheet.kinds != BLANK))[rows].any(axis=0)).tolist()
    if not core:
        raise InputError(say("{} has no rows of draws in {}. Check the range, and the sheet.", where, cells))
    return block_at(sheet, rows, columns, core)


def _outside(sheet: Sheet, block: Block, header: int | None, where: str) -> list[Entry]:
    """Entries for the numbers that run on, unbroken, above, below or beside a range."""
    is_full = sheet.data[:, block.core].all(axis=1)
    above = takewhile(is_full.__getitem__, reversed(range(block.rows[0])))
    below = takewhile(is_full.__getitem__, range(block.rows[-1] + 1, len(is_full)))
    rows = sorted(row + 1 for row in (*above, *below))
    known = {*block.columns, *_under_the_names(sheet, block, header)}
    full = np.flatnonzero(sheet.data[block.rows].all(axis=0)).tolist()
    beside = [f"column {letter(k)}" for k in full if k not in known]
    return left_out(where, ROW, rows, Reason.OUTSIDE) + left_out(where, COLUMN, beside, Reason.OUTSIDE, text="")


def _unlike_the_rest(sheet: Sheet, block: Block, where: str) -> list[Entry]:
    """A doubt if a range has formulas at its ends, and pasted draws between them."""
    counter = next((k for k in block.core if counts_up(sheet.values[block.rows, k])), None)
    if not (rows := not_draws_by_their_formulas(sheet, replace(block, counter=counter))):
        return []
    template = (
        "In {}, the range has formulas in {}, and values elsewhere. A live row or a summary is no draw: check it."
    )
    return [doubted(say(template, where, rows_in_words(np.add(rows, 1))))]


def _table_in_range(sheet: Sheet, given: str, where: str, decimal: str | None) -> Table:
    row, cells = header_and_range(given)
    block = _given_block(sheet, cells, where)
    header = row - 1 if row else row_of_names(sheet, block)
    if header is None:
        names = {k: f"column {letter(k)}" for k in block.columns}
    elif header < block.rows[0] and any(sheet.words(header)):
        names = names_of(sheet, block, header)
    else:
        raise InputError(say("In {}, row {} holds no names above the draws in {}. Check the row.", where, row, cells))
    table = _table(sheet, block, header, names, where, decimal)
    return table.noting(*_outside(sheet, block, header, where), *_unlike_the_rest(sheet, block, where))


def _headers(sheet: Sheet, blocks: list[Block]) -> list[tuple[int | None, Names | None]]:
    """Each block's row of names, and its names. A block without any takes those of the block above it."""
    found: dict[int, tuple[int | None, Names | None]] = {}
    latest: dict[tuple[int, ...], Names] = {}
    for position, block in sorted(enumerate(blocks), key=lambda one: one[1].rows[0]):
        if (header := row_of_names(sheet, block)) is not None:
            latest[tuple(block.columns)] = names_of(sheet, block, header)
        found[position] = header, latest.get(tuple(block.columns))
    return [found[position] for position in sorted(found)]


def _refuse_transposed(sheet: Sheet, where: str) -> None:
    widths = sheet.data.sum(axis=1)
    for long in np.flatnonzero(widths >= max(FEW_ROWS, len(widths))):
        if is_rough(sheet.values[long]):
            raise Unread(say("{} seems to have a column for each draw. Transpose it.", where), widths[long], [""])


def tables_in(sheet: Sheet, where: str, decimal: str | None, cells: str | None) -> list[Table]:
    """A table for each block that has names, the tallest first; or the one for `cells`."""
    if cells is not None:
        return [_table_in_range(sheet, cells, where, decimal)]
    blocks, found, unread = find_blocks(sheet), [], []
    for block, (header, names) in zip(blocks, _headers(sheet, blocks), strict=True):
        if names is None:
            template = "{} has no row of column names above its numbers in {}. Add one, in words."
            unread.append(Unread(say(template, where, block.cells), len(block.rows), [""]))
            continue
        try:
            found.append(_table(sheet, block, header, names, where, decimal))
        except Unread as error:
            if block is blocks[0]:  # the tallest is likely enough to be the PSA for its fault to stop the others
                raise
            unread.append(error)
    if not found:
        _refuse_transposed(sheet, where)
    if unread and not found:
        raise unread[0]
    return [replace(table, unread=unread, cells=table.cells if len(found) > 1 else None) for table in found]
