"""Which columns below a header hold data, and which hold row names, remarks or nothing."""

import re

from voi._core.messages import say
from voi._data.record import COLUMN, Reason, left_out, used
from voi._data.vocabulary import counts_draws
from voi._io.draws.body import Body
from voi._io.draws.cells import is_date, kind

Filled = dict[int, int]  # how many cells are filled, in each column that has any


def is_remark(name: str) -> bool:
    return bool(re.fullmatch(r"notes?|comments?|remarks?", name, re.IGNORECASE))


def _possible_row_names(body: Body, filled: Filled) -> list[str]:
    """The first cells of the first column, if each row has its own and a name is lacking at one end of the header."""
    first, last = min(filled), max(filled)
    column = body.cells[first]
    if first == last or filled[first] < len(column) or (body.names[first] and body.names[last]):
        return []
    return [str(cell).strip().removesuffix(".0") for cell in column[:99]] if column.is_unique else []


def _are_words(cells: list[str]) -> bool:
    return all(kind(cell) == "t" or is_date(cell) for cell in cells)


def _is_header_shifted(body: Body, filled: Filled, row_names: list[str]) -> bool:
    """R's write.table leaves no gap above its row names, so each name stands one column too far to the left."""
    name = body.names[min(filled)]
    if body.is_block or not name or counts_draws(name) or filled[max(filled)] < len(body.cells):
        return False
    return _are_words(row_names) or row_names == [str(k) for k, _ in enumerate(row_names, 1)]


def _row_names(body: Body, filled: Filled) -> int | None:
    """The column of row names, if there is one: a first column without a name, of words or whole numbers."""
    first, cells = min(filled), _possible_row_names(body, filled)
    if cells and _is_header_shifted(body, filled, cells):
        body.names.insert(0, "")
    if not cells or body.names[first] or not (_are_words(cells) or all(map(str.isdigit, cells))):
        return None
    said = say("Taken as row names in {}: {}, which has no name.", body.where, body.name_of(first))
    body.record.append(used(body.where, COLUMN, [body.name_of(first)], "row names", said))
    return first


def _holds_remarks(body: Body, filled: Filled, k: int) -> bool:
    """Whether a column is named like "Notes"; or has no name, and is all text or stands apart and half empty."""
    if body.names[k] or k == min(filled):
        return is_remark(body.names[k])
    stands_apart = k - 1 not in filled and not any(body.names[k:]) and 2 * filled[k] < len(body.cells)
    return stands_apart or _are_words(body.cells[k].dropna().tolist())


def settle_columns(body: Body) -> int | None:
    """Drop blank columns and remarks in the margin. Returns the column of row names, if there is one."""
    counts = {k: len(body.cells) if k in body.finite else body.cells[k].count() for k in body.cells.columns}
    filled = {k: count for k, count in counts.items() if count}
    row_names, kept = _row_names(body, filled), []
    for k in filled:
        if k != row_names and _holds_remarks(body, filled, k):
            body.record += left_out(body.where, COLUMN, [body.name_of(k)], Reason.REMARKS)
        elif k == row_names or body.names[k]:
            kept.append(k)
        else:
            row, cell = next(body.cells[k].dropna().items())
            remedy = "Name the column, or check that row for a separator too many, as in an unquoted 1,234."
            raise body.fault(row, k, f"{cell!s} is in a column without a name. {remedy}")
    for k in body.cells.columns:
        if k not in filled and body.names[k] and not is_remark(body.names[k]):
            raise body.fault(body.cells.index[0], k, "the whole column is empty. Fill it in, or delete it.")
    if len(kept) < body.cells.shape[1]:
        body.cells = body.cells[kept]
    return row_names
