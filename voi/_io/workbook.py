"""Excel workbooks. Formulas are not run: their stored values are read."""

import io
import warnings
import zipfile
from functools import cache, partial
from typing import Any

import pandas as pd

from voi._io import limits
from voi._io.cells import read_number
from voi._io.grid import Grid, Source, Table
from voi._io.header import HEAD_ROWS, find_header


def _rows(sheet: Any, where: str) -> list[list[Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, width = [], 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        for cells in sheet.iter_rows(values_only=True):
            row = list(cells)
            while row and row[-1] is None:
                row.pop()
            rows.append(row)
            limits.check(where, width := max(width, len(row)), "columns")
            limits.check(where, len(rows), "rows")
            limits.check(where, len(rows) * width * bool(row), "cells in a sheet")
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _table(rows: list[list[Any]], where: str, decimal: str | None) -> Table:
    top, start, names = find_header(rows[:HEAD_ROWS], where)
    width = max(map(len, rows))
    padded = [row + [None] * (width - len(row)) for row in rows[start:]]
    body = pd.DataFrame(padded, index=range(start + 1, len(rows) + 1), columns=range(width))
    notes = [f"Skipped in {where} as a title: what stands above row {top + 1}."] * any(rows[:top])
    body = body.astype(dict.fromkeys(body.select_dtypes(["datetime", "timedelta"]), object))
    return Grid(body, names + [""] * (width - len(names)), where, notes).table(decimal)


def _source(sheet: Any, where: str, decimal: str | None) -> Source:
    rows = cache(partial(_rows, sheet, where))
    return Source(lambda: _table(rows(), where, decimal), lambda: sum(any(map(read_number, row)) for row in rows()))


def sheets(data: bytes, where: str, decimal: str | None) -> dict[str, Source]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check(where, sum(member.file_size for member in archive.infolist()), "bytes when unpacked")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    return {sheet.title: _source(sheet, f"{where}, sheet {sheet.title!r}", decimal) for sheet in book.worksheets}
