"""The names of a block's columns, from up to four rows of headers."""

from collections import Counter
from itertools import product

import numpy as np

from voi._data.vocabulary import parse, role_of
from voi._io.addresses import letter
from voi._io.draws.header import aligned
from voi._io.draws.labels import are_units, summary_label
from voi._io.draws.shape import is_rough, runs
from voi._io.draws.worksheet import NUMBER, Block, Sheet

HEADER_REACH = 15  # rows above the draws in which to look for their names, past live rows and summaries
TITLE_ROWS = 3  # above the names

Names = dict[int, str]  # by column


def _rows_above(row: int, count: int) -> list[int]:
    """The nearest first."""
    return list(range(row))[::-1][:count]


def _names_half(sheet: Sheet, row: int, columns: list[int]) -> bool:
    """Whether a row has names for half of these columns, and holds neither a summary nor units."""
    words = sheet.words(row)
    names = [words[k] for k in columns if words[k]]
    if 2 * len(names) < len(columns):
        return False
    if len(names) == 1 and summary_label(names[0]) and (sheet.kinds[row, columns] == NUMBER).any():
        return False
    return row == 0 or not are_units(names, np.take(sheet.words(row - 1), columns).tolist())


def _names_two_outputs(sheet: Sheet, row: int, columns: list[int]) -> bool:
    words = sheet.words(row)
    return sum(bool(role_of(words[k])) for k in columns) >= 2


def row_of_names(sheet: Sheet, block: Block) -> int | None:
    """The nearest row above the block that names half of its columns; or else the nearest above its summaries.

    Some columns may be headed by numbers, such as thresholds. Then it is enough to name half of one group of adjacent
    columns, or two columns as outputs.
    """
    groups = [list(range(*span)) for span in runs(np.bincount(block.core) > 0)]
    tests = [(_names_half, block.core), *((_names_half, group) for group in groups if len(group) > 1)]
    tests.append((_names_two_outputs, block.core))
    summaries = (row for rows in block.beyond.values() for row in rows)
    for top in dict.fromkeys([block.rows[0], min([block.rows[0], *summaries])]):
        for (test, columns), row in product(tests, _rows_above(top, HEADER_REACH)):
            if test(sheet, row, columns):
                return row
    return None


def spanning_titles(texts: list[str], columns: list[int]) -> dict[int, tuple[int, str]]:
    """The title that spans each column, and the column where it starts. A merged cell has its text at its left."""
    found = {}
    for k in columns:
        if texts[k]:
            found[k] = (k, texts[k])
        elif k - 1 in found:
            found[k] = found[k - 1]
    return found


def _nearest_words(sheet: Sheet, block: Block, header: int) -> dict[int, tuple[int, str]]:
    """For each column that has one, the row and text of its name: in the header, or else just below or above it."""
    found: dict[int, tuple[int, str]] = {}
    for row in (*range(header, block.rows[0]), *_rows_above(header, TITLE_ROWS)):
        words = sheet.words(row)
        for k in block.columns:
            if words[k] and not (row > header and summary_label(words[k])):
                found.setdefault(k, (row, words[k]))
    return found


def _qualifies(title: str, name: str) -> bool:
    """Whether a title such as "Costs" or "Incremental" says what the names beneath it leave out."""
    if role_of(name):
        joined = parse(f"{title} {name}")
        return joined.key == parse(name).key and joined.role == role_of(name)
    return bool(role_of(title)) and not parse(title).key


def _with_titles(names: Names, titles: dict[int, tuple[int, str]], takes_all: bool) -> Names:
    """Put a title before its names if any of them needs it: "Old Cost" and "Old QALYs", where "Cost" comes twice."""
    counts = Counter(names.values())
    needed = {
        title for k, title in titles.items() if takes_all or counts[names[k]] > 1 or _qualifies(title[1], names[k])
    }
    return names | {k: f"{title[1]} {names[k]}" for k, title in titles.items() if title in needed}


def _repeat(names: Names) -> bool:
    return len(set(names.values())) < len(names)


def _is_all_there_is(sheet: Sheet, block: Block, header: int) -> bool:
    """Whether the draws begin just below the header, with nothing beside them, as in a plain table of text."""
    return block.rows[0] == header + 1 and not np.delete(sheet.kinds[header:], block.columns, axis=1).any()


def _told_apart(sheet: Sheet, block: Block, names: Names) -> Names:
    """Name a column by its place if it has no name, or has another's. A first column of row names stays unnamed."""
    found, seen = {}, set()
    for k, name in names.items():
        if name:
            found[k] = f"{name} (column {letter(k)})" if name in seen else name
        elif k == block.columns[0] and not is_rough(sheet.values[block.rows, k]):
            found[k] = ""
        else:
            found[k] = f"column {letter(k)}"
        seen.add(name)
    return found


def names_of(sheet: Sheet, block: Block, header: int) -> Names:
    nearest = _nearest_words(sheet, block, header)
    names = dict.fromkeys(block.columns, "") | {k: word for k, (_, word) in nearest.items()}
    for row in _rows_above(header, TITLE_ROWS):
        if not _repeat(names) and not sheet.kinds[row, block.columns].any():
            break
        spans = spanning_titles(aligned(sheet.words(row), sheet.words(header)), block.columns)
        titles = {k: title for k, title in spans.items() if k in nearest and nearest[k][0] > row}
        takes_all = row == header - 1 and _repeat(names) and _is_all_there_is(sheet, block, header)
        names = _with_titles(names, titles, takes_all)
    return _told_apart(sheet, block, names)
