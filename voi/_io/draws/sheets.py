"""From a block of draws to a table: its names, from up to four rows of headers, and its range."""

from collections import Counter
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import advice, by, message_of, say
from voi._data.record import COLUMN, ROW, TABLE, Entry, Reason, doubted, left_out, remark, rows_in_words
from voi._data.vocabulary import parse, role_of
from voi._io.draws.blocks import (
    BLANK,
    ERROR,
    FEWEST_DRAWS,
    NUMBER,
    TEXT,
    Block,
    Sheet,
    columns_of,
    find_blocks,
    is_rough,
    runs,
)
from voi._io.draws.grid import Grid, is_remark
from voi._io.draws.header import aligned, are_units, names_in, summary_label
from voi._io.draws.rows import FEW_ROWS
from voi._io.draws.stacks import is_option
from voi._io.table import Table, Unread, corners_of, header_and_range, letter

HEADER_REACH = 15  # rows above the draws in which to look for their names, past live rows and summaries
TITLE_ROWS = 3


def _text(sheet: Sheet, row: int) -> list[str]:
    return names_in(list(np.where(sheet.kinds[row] == TEXT, sheet.cells[row], "")), 0)


def _name_row(sheet: Sheet, block: Block) -> int | None:
    """The nearest row above the block that names half of its columns.

    Some columns may be headed by numbers, such as thresholds. Then it is enough to name half of one group of adjacent
    columns, or two columns as outputs.
    """
    groups = [list(range(*span)) for span in runs(np.isin(np.arange(block.core[-1] + 1), block.core))]
    reach = range(block.rows[0] - 1, max(block.rows[0] - 1 - HEADER_REACH, -1), -1)
    for columns in (block.core, *(group for group in groups if len(group) > 1)):
        for row in reach:
            texts = _text(sheet, row)
            names = [texts[k] for k in columns if texts[k]]
            live = len(names) == 1 and summary_label(names[0]) and (sheet.kinds[row, columns] == NUMBER).any()
            if 2 * len(names) >= len(columns) and not live:
                above = _text(sheet, row - 1)
                if not (row and are_units(names, [above[k] for k in columns])):
                    return row
    return next((row for row in reach if sum(bool(role_of(_text(sheet, row)[k])) for k in block.core) > 1), None)


def spanning_titles(texts: list[str], columns: list[int]) -> dict[int, tuple[int, str]]:
    """The title that spans each column, and the column where it starts. A merged cell has its text at its left."""
    found = {}
    for k in columns:
        if texts[k]:
            found[k] = (k, texts[k])
        elif k - 1 in found:
            found[k] = found[k - 1]
    return found


def _qualifies(title: str, name: str) -> bool:
    """Whether a title such as "Costs" or "Incremental" says what the names beneath it leave out."""
    if role_of(name):
        joined = parse(f"{title} {name}")
        return joined.key == parse(name).key and joined.role == role_of(name)
    return bool(role_of(title)) and not parse(title).key


def _names(sheet: Sheet, block: Block, row: int) -> dict[int, str]:
    nearby = [row, *range(row + 1, block.rows[0]), *range(row - 1, max(row - 1 - TITLE_ROWS, -1), -1)]
    texts = {r: _text(sheet, r) for r in nearby}
    origin = {
        k: next((r for r in nearby if texts[r][k] and (r <= row or not summary_label(texts[r][k]))), row)
        for k in block.columns
    }
    names = {k: texts[origin[k]][k] for k in block.columns}
    for above in range(row - 1, max(row - 1 - TITLE_ROWS, -1), -1):
        spans = spanning_titles(aligned(texts[above], texts[row]), block.columns)
        titles = {k: title for k, title in spans.items() if origin[k] > above}
        counts = Counter(names.values())
        wanted = {t for k, t in titles.items() if names[k] and (counts[names[k]] > 1 or _qualifies(t[1], names[k]))}
        alone = block.rows[0] == row + 1 and not np.delete(sheet.kinds[row:], block.columns, axis=1).any()
        if alone and above == row - 1 and max(counts.values()) > 1:  # as a table of text with two header rows is named
            wanted = set(titles.values())
        names |= {k: f"{t[1]} {names[k]}" for k, t in titles.items() if t in wanted and names[k]}
        if not sheet.kinds[above, block.columns].any() and max(counts.values()) == 1:
            break
    seen: set[str] = set()
    for k, name in names.items():
        if name in seen or (not name and k != block.columns[0]):
            names[k] = f"{name} (column {letter(k)})" if name else f"column {letter(k)}"
        seen.add(name)
    first = block.columns[0]
    if not names[first] and is_rough(sheet.values[block.rows, first]):
        names[first] = f"column {letter(first)}"
    return names


def _range(block: Block) -> str:
    return f"{letter(block.columns[0])}{block.rows[0] + 1}:{letter(block.columns[-1])}{block.rows[-1] + 1}"


def _under_the_names(texts: list[str], block: Block) -> list[int]:
    """The other columns over which the block's row of names runs on."""
    spans = [span for span in runs(np.array(list(map(bool, texts)))) if set(range(*span)) & set(block.columns)]
    return [k for span in spans for k in range(*span) if k not in block.columns]


def _beside(sheet: Sheet, block: Block, header: int | None, where: str) -> list[Entry]:
    """Entries for the columns next to the block that have a name, and too little beneath it to be draws."""
    texts, record, empty = [] if header is None else _text(sheet, header), [], []
    for k in _under_the_names(texts, block):
        if not len(filled := block.rows[sheet.kinds[block.rows, k] != BLANK]):
            empty.append(texts[k])
            continue
        merged = is_option(texts[k]) and filled[0] == block.rows[0] and (sheet.kinds[filled, k] == TEXT).all()
        enclosed = block.columns[0] < k < block.columns[-1] and not is_remark(texts[k])
        remedy = " Fill in every row; a merged cell has its text in its first alone." if merged or enclosed else ""
        record += left_out(where, COLUMN, [texts[k]], Reason.FEW_VALUES, remedy, rows=rows_in_words(filled + 1, 3))
    remedy = "" if all(map(is_remark, empty)) else " Fill them in, or delete them."
    return record + left_out(where, COLUMN, empty, Reason.NO_VALUES, remedy)


def _table(
    sheet: Sheet, block: Block, header: int | None, names: dict[int, str], where: str, decimal: str | None
) -> Table:
    rows, plain = block.rows, np.asarray(sheet.native[block.rows].all(axis=0))
    body = pd.DataFrame({k: (sheet.values if plain[k] else sheet.cells)[rows, k] for k in block.columns}, rows + 1)
    body = body.astype(dict.fromkeys(body.select_dtypes(["datetime", "timedelta"]), object))
    remedy = advice(" If that is wrong, name the draws {}.", by(cells="..."))
    record = [
        remark(say("The draws in {} are in {}.", where, _range(block))),
        *left_out(where, TABLE, [f"the cells around {_range(block)}"], Reason.AROUND_THE_DRAWS, text=""),
        *left_out(where, ROW, np.add(block.apart, 1), Reason.BASE_CASE_OR_SUMMARY),
        *left_out(where, ROW, np.add(block.unsure, 1), Reason.APART, remedy),
        *_beside(sheet, block, header, where),
    ]
    if zeros := [names[k] for k in block.columns if k in sheet.zeros]:
        record.append(
            doubted(
                say(
                    "In {}, every formula was saved with the value 0, as those of {} were. If they were never "
                    "worked out, open the file in a spreadsheet and save it.",
                    where,
                    listing(zeros),
                )
            )
        )
    table = Grid(body, [names.get(k, "") for k in range(sheet.kinds.shape[1] + 1)], where, record, True).table(decimal)
    table.cells = _range(block)
    return table


def _given(sheet: Sheet, cells: str, where: str) -> Block:
    corners = corners_of(cells)
    (top, bottom), (left, right) = sorted(row - 1 for row, _ in corners), sorted(k for _, k in corners)
    kinds = sheet.kinds[top : bottom + 1, left : right + 1]
    numbers, words = ((kinds == NUMBER) | (kinds == ERROR)).sum(axis=1), (kinds == TEXT).sum(axis=1)
    rows = np.flatnonzero(kinds.any(axis=1))
    if not numbers.any():
        raise InputError(say("{} has no numbers in {}. Check the range, and the sheet.", where, cells))
    # The range may begin with the headers.
    headers = [
        r for r in rows[:HEADER_REACH] if words[r] > np.median(words[rows]) and words[r] >= numbers[r] or not numbers[r]
    ]
    rows = top + rows[rows > max(headers, default=-1)]
    inside = np.isin(np.arange(sheet.kinds.shape[1]), np.arange(left, right + 1))
    columns, core = columns_of(sheet, rows, inside) if len(rows) >= FEWEST_DRAWS else ([], [])
    if not core:
        columns = core = np.flatnonzero(inside & (sheet.kinds[rows] != BLANK).any(axis=0)).tolist()
    if not core:
        raise InputError(say("{} has no rows of draws in {}. Check the range, and the sheet.", where, cells))
    return Block(rows, columns, core)


def _running_on(sheet: Sheet, block: Block) -> list[int]:
    """The rows of numbers that go on, unbroken, above and below a range."""
    full = sheet.data[:, block.core].all(axis=1)
    above = takewhile(full.__getitem__, range(block.rows[0] - 1, -1, -1))
    below = takewhile(full.__getitem__, range(block.rows[-1] + 1, len(full)))
    return sorted(row + 1 for row in (*above, *below))


def _alongside(sheet: Sheet, block: Block, header: int | None) -> list[str]:
    """The columns outside a range that have a number in each of its rows, and that `_beside` has not named."""
    named = [] if header is None else _under_the_names(_text(sheet, header), block)
    full = np.flatnonzero(sheet.data[block.rows].all(axis=0)).tolist()
    return [f"column {letter(k)}" for k in full if k not in block.columns and k not in named]


def _refuse_transposed(sheet: Sheet, where: str) -> None:
    widths = sheet.data.sum(axis=1)
    for long in np.flatnonzero(widths >= max(FEW_ROWS, len(widths))):
        if is_rough(sheet.values[long]):
            raise Unread(say("{} seems to have a column for each draw. Transpose it.", where), widths[long], [""])


def tables_in(sheet: Sheet, where: str, decimal: str | None, cells: str | None) -> list[Table]:
    """A table for each block that has names, or the one for `cells`."""
    header, cells = (None, None) if cells is None else header_and_range(cells)
    blocks = find_blocks(sheet) if cells is None else [_given(sheet, cells, where)]
    if header and (header > blocks[0].rows[0] or not any(_text(sheet, header - 1))):
        raise InputError(
            say("In {}, row {} holds no names above the draws in {}. Check the row.", where, header, cells)
        )
    found: dict[int, Table] = {}
    unread: dict[int, Unread] = {}
    above: dict[tuple[int, ...], dict[int, str]] = {}
    for position, block in sorted(enumerate(blocks), key=lambda one: one[1].rows[0]):
        row = header - 1 if header else _name_row(sheet, block)
        # A block without names continues the one above it, and must not vanish from the choice.
        names = above.get(tuple(block.columns)) if row is None else _names(sheet, block, row)
        if names is None and cells is not None:
            names = {k: f"column {letter(k)}" for k in block.columns}
        if names is None:
            problem = say(
                "{} has no row of column names above its numbers in {}. Add one, in words.", where, _range(block)
            )
            unread[position] = Unread(problem, len(block.rows), [""])
            continue
        above[tuple(block.columns)] = names
        try:
            found[position] = _table(sheet, block, row, names, where, decimal)
        except InputError as error:
            unread[position] = Unread(message_of(error), len(block.rows), list(names.values()))
            if position == 0:  # the tallest block is likely enough to be the PSA for its faults to stop the others
                raise unread[position] from None
    if not found:
        _refuse_transposed(sheet, where)
    if unread and not found:
        raise unread[min(unread)]
    if len(found) == 1 and cells is None:
        next(iter(found.values())).cells = None
    if cells is not None:
        rows = left_out(where, ROW, _running_on(sheet, blocks[0]), Reason.OUTSIDE)
        columns = left_out(where, COLUMN, _alongside(sheet, blocks[0], row), Reason.OUTSIDE, text="")
        return [found[0].noting(*rows, *columns)]
    return [replace(found[k], unread=list(unread.values())) for k in sorted(found)]
