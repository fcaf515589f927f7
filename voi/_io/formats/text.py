"""CSV and its kin."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import say
from voi._data.record import ROW, Reason, left_out, remark
from voi._io import limits
from voi._io.draws.blocks import find_blocks
from voi._io.draws.body import Body
from voi._io.draws.cells import marks_shown, read_number
from voi._io.draws.grid import as_table
from voi._io.draws.header import HEAD_ROWS, find_header
from voi._io.draws.sheets import tables_in
from voi._io.draws.worksheet import BLANK, Block, Sheet
from voi._io.formats.characters import as_utf8
from voi._io.table import Table

# Older pandas has an exact parser, and for large files a faster one that is good to about 13 digits.
_TWO_PARSERS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
EXACT_BYTES = 20_000_000
SHEET_BYTES = 30_000_000  # a larger file is one table, and not a sheet saved as text
MOST_HEAD_CELLS = 501_000  # enough rows of the widest table to find its header
TITLE_ROWS = 30  # within which a separator must split a row of names


def _head(data: bytes, separator: str) -> tuple[list[list[str]], list[int]]:
    """The first records, and the byte at which each ends."""
    ends, position = [], 0

    def counted(line: str) -> str:
        nonlocal position
        position += len(line.encode())
        return line

    lines = map(counted, io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""))
    rows = []
    for row in islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD_ROWS):
        rows.append(row)
        ends.append(position)
        if len(row) * len(rows) > MOST_HEAD_CELLS:
            break
    return rows, ends


def _fit(data: bytes, separator: str) -> tuple[bool, float]:
    """Whether a separator makes a table with names; and roughly what share of the lines it splits into like rows."""
    try:
        rows = [row for row in _head(data, separator)[0] if any(map(str.strip, row))]
    except csv.Error:
        return False, 0
    widths = Counter(len(row) for row in rows if any(map(read_number, row[:20])))
    if not widths:
        return False, 0
    width, count = widths.most_common(1)[0]
    # R leaves out the name of its row names, so the header may be one cell short.
    has_names = any(len(row) >= max(width - 1, 2) and not all(map(read_number, row)) for row in rows[:TITLE_ROWS])
    return width > 1 and (has_names or count == len(rows)), round(count / len(rows), 1)


def _separator(data: bytes) -> str:
    """The separator that splits most lines alike, and the names too. A comma loses a tie: it may be a decimal mark."""
    found = {separator: _fit(data, separator) for separator in "\t;|," if separator.encode() in data}
    if shares := {separator: share for separator, (fits, share) in found.items() if fits}:
        return max(shares, key=shares.__getitem__)
    is_one_column = _fit(data, ";")[1] > 0  # its lines are numbers as they stand, and a space in them parts thousands
    return " " if not is_one_column and _fit(data, " ")[0] else ";"


def plain_lines(path: Path) -> int:
    """How many lines a file has if it is all ordinary ASCII, and else 0. This is much faster than holding it all."""
    lines, chunk = 0, bytearray(2**18)
    codes, is_end = np.frombuffer(chunk, np.int8), np.empty(len(chunk), bool)
    with open(path, "rb", buffering=0) as file:
        while count := file.readinto(chunk):
            if codes[:count].min() <= 0 or chunk[count - 1] == 0x1A:  # bytes beyond ASCII are negative here
                return 0
            lines += int(np.count_nonzero(np.equal(codes[:count], ord("\n"), out=is_end[:count])))
    return lines


def _decoded(data: bytes, encoding: str | None, where: str, notes: list[str]) -> tuple[bytes, str, bool]:
    """The data as UTF-8, its separator, and whether its first line declares the separator."""
    data = as_utf8(data, encoding, where, notes)
    data = data.rstrip(b"\x1a") if data.endswith(b"\x1a") else data
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise InputError(
            say("{} is not plain text: line {} holds a zero byte. Save it again as CSV or xlsx.", where, line)
        )
    declared = re.match(rb'"?sep=([ -~\t])"?\s', data, re.IGNORECASE)
    separator = declared[1].decode() if declared else _separator(data)
    return data, separator, bool(declared)


def text_grid(data: bytes, where: str, encoding: str | None, path: Path | None) -> list[list[str]]:
    """The cells as they stand. Of a large file, only the first rows."""
    small = (path.stat().st_size if path else len(data)) <= SHEET_BYTES
    data, separator, _ = _decoded(path.read_bytes() if path and small else data, encoding, where, [])
    rows = csv.reader(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""), delimiter=separator)
    return list(islice(rows, None if small else HEAD_ROWS))


def _not_a_table(where: str, error: csv.Error) -> InputError:
    return InputError(say("{} is not a table of text ({}). Look for an unclosed quotation mark.", where, error))


def _has_shifted_row(sheet: Sheet, block: Block) -> bool:
    """In text, a separator too many shifts a row into a column that has nothing above the draws."""
    edges = {k for k in (*block.columns[1:], block.columns[-1] + 1) if k < sheet.kinds.shape[1]}
    return any((sheet.kinds[: block.rows[0], k] == BLANK).all() and sheet.data[block.rows, k].any() for k in edges)


def text_blocks(
    data: bytes, where: str, decimal: str | None, encoding: str | None, path: Path | None, cells: str | None
) -> list[Table]:
    """The blocks of draws in a sheet that was saved as text."""
    if cells is None and (path.stat().st_size if path else len(data)) > SHEET_BYTES:
        return []
    notes: list[str] = []
    data, separator, _ = _decoded(path.read_bytes() if path else data, encoding, where, notes)
    try:
        rows = list(csv.reader(io.StringIO(data.decode(), newline=""), delimiter=separator, strict=True))
    except csv.Error as error:
        if cells is None:
            return []
        raise _not_a_table(where, error) from None
    width = max(map(len, rows), default=0)
    limits.check(where, len(rows) * width, "cells in a sheet")
    sheet = Sheet(np.array([row + [""] * (width - len(row)) for row in rows], object).reshape(len(rows), width))
    if cells is None and any(_has_shifted_row(sheet, block) for block in find_blocks(sheet)):
        return []
    tables = tables_in(sheet, where, decimal, cells)
    return [table.noting(*map(remark, notes)) for table in tables]


def _has_decimal_points(rows: list[list[str]], separator: str, width: int) -> bool:
    """Whether a point in these rows cannot be a thousands separator, so that pandas may read the numbers itself."""
    is_english = separator in ", "
    telling = (cell for row in rows for cell in row if "," in cell or not is_english)
    shown = marks_shown([number for cell in telling if (number := read_number(cell))])
    return "," not in shown and (is_english or width == 1 or "." in shown)


def _split(source: Path | BinaryIO, skipped: int, separator: str, width: int, points: bool, size: int) -> pd.DataFrame:
    """The rows after the `skipped` ones. Without `points`, every cell stays text. `size` is in bytes."""
    exactly = {"float_precision": "round_trip"} if _TWO_PARSERS and size < EXACT_BYTES else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        return pd.read_csv(
            source,
            skiprows=skipped or None,
            compression=None,
            sep=separator,
            names=range(width),
            dtype=None if points else object,
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            **exactly,
        )


def _below_header(data: bytes, path: Path | None, ends: list[int], where: str, split: Callable[..., Any]) -> Any:
    """The rows below the header, under their numbers in the file. `ends` has the byte that ends each row above."""
    # From 3.1, pandas reads on several threads, but only when it is given a path.
    by_path = path is not None and ends == [data.find(b"\n") + 1]
    try:
        with open(path, "rb") if path else io.BytesIO(data) as stream:
            size = stream.seek(0, io.SEEK_END)
            stream.seek(ends[-1])
            body = split(path, 1, size=size) if by_path else split(stream, 0, size=size)
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        place, unseen = re.search(r"in line (\d+)", str(error)), 0 if by_path else len(ends)
        problem = f", row {unseen + int(place[1])}: more cells than columns" if place else " cannot be split into rows"
        raise InputError(
            say("{}{}. Look for an unquoted 1,234 or an unclosed quotation mark.", where, problem)
        ) from None
    body.index = pd.RangeIndex(1, len(body) + 1) + len(ends)
    return body


def read_text(
    data: bytes, where: str, decimal: str | None, encoding: str | None, path: Path | None = None, lines: int = 0
) -> Table:
    """The text as one table. Given a `path` and its `plain_lines`, `data` need only be the start of that file."""
    notes: list[str] = []
    data, separator, declared = _decoded(data, encoding, where, notes)
    try:
        head, ends = _head(data, separator)
    except csv.Error as error:
        raise _not_a_table(where, error) from None
    width = max(map(len, head), default=0)
    limits.check(where, width, "columns")
    limits.check_shape(where, lines or data.count(b"\n") or data.count(b"\r"), width)
    top, start, names = find_header(head, where)
    titles = [k + 1 for k in range(1 if declared else 0, top) if "".join(head[k]).strip()]
    record = [*map(remark, notes), *left_out(where, ROW, titles, Reason.TITLE)]
    points = decimal == "." if decimal else _has_decimal_points(head[start:], separator, width)
    split = partial(_split, separator=separator, width=width, points=points)
    return as_table(Body(_below_header(data, path, ends[:start], where, split), names, where, record), decimal, points)
