"""Workbooks, through calamine. Formulas are not run: their stored values are read."""

import io
import zipfile
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import say
from voi._data.record import ROW, Reason, left_out
from voi._io import limits
from voi._io.draws.blocks import Sheet
from voi._io.draws.grid import Grid
from voi._io.draws.header import HEAD_ROWS, find_header
from voi._io.draws.sheets import tables_in
from voi._io.formats import ods, xlsx
from voi._io.table import Source, Table


def _repacked(archive: zipfile.ZipFile, name: str, content: bytes) -> bytes:
    with zipfile.ZipFile(data := io.BytesIO(), "w") as copy:
        for own in archive.namelist():
            copy.writestr(own, content if own == name else archive.read(own))
    return data.getvalue()


def _within_limits(archive: zipfile.ZipFile) -> tuple[bytes | None, dict[int, tuple[int, int, int]]]:
    """An ods file with its oversized sheets emptied, if it has any; and the extent of each of those, by position."""
    content, cut, cells = archive.read("content.xml"), {}, 0
    for k, (place, height, width, filled) in reversed(list(enumerate(ods.extents(content)))):
        try:
            limits.check_sheet("", height, width)
            cells += height * width
        except limits.TooLarge:
            content, cut[k] = content[: place.start] + content[place.stop :], (height, width, filled)
    limits.check("The workbook", cells, "cells in a workbook")
    return _repacked(archive, "content.xml", content) if cut else None, cut


def _sheet(book: Any, name: str, xml: Callable[[], bytes] | None, where: str) -> Sheet:
    unseen = xlsx.Unseen(placed=False)
    if xml:
        xlsx.check_extent(text := xlsx.plain(xml()), where)
        unseen = xlsx.unseen(text)
    found = book.get_sheet_by_name(name, load_merged_cells=False)
    height, width = map(int, np.max([found.end or (0, 0), *unseen.errors], axis=0) + 1)
    limits.check_sheet(where, height, width)
    cells, rows = np.full((height, width), "", object), found.to_python(skip_empty_area=False)
    if rows:
        cells[: len(rows), : len(rows[0])] = rows
    for place, error in unseen.errors.items():
        cells[place] = error
    return Sheet(cells, unseen.placed, unseen.zeros)


def _whole(sheet: Sheet, where: str, decimal: str | None) -> Table:
    rows = np.where(sheet.kinds == 0, np.array(None), sheet.cells).tolist()
    top, start, names = find_header(rows[:HEAD_ROWS], where)
    body = pd.DataFrame(rows[start:], index=range(start + 1, len(rows) + 1), columns=range(len(names)))
    record = left_out(where, ROW, np.flatnonzero(sheet.kinds[:top].any(axis=1)) + 1, Reason.TITLE)
    body = body.astype(dict.fromkeys(body.select_dtypes(["datetime", "timedelta"]), object))
    return Grid(body, names, where, record).table(decimal)


def place_of(where: str, sheet: str) -> str:
    return say("{}, sheet {!r}", where, sheet)


def sheets(data: bytes, where: str, decimal: str | None) -> dict[str, Source]:
    import python_calamine as calamine

    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    parts: dict[str, str] = {}
    oversized: dict[int, tuple[int, int, int]] = {}
    if archive:
        limits.check(where, sum(member.file_size for member in archive.infolist()), "bytes when unpacked")
        if xlsx.WORKBOOK in archive.namelist():
            parts, listed = xlsx.sheet_parts(archive), archive.read(xlsx.WORKBOOK)
            if (kept := xlsx.without_partless_sheets(listed)) != listed:
                data = _repacked(archive, xlsx.WORKBOOK, kept)
        elif "content.xml" in archive.namelist():
            smaller, oversized = _within_limits(archive)
            data = smaller or data
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.CalamineError as error:
        if archive:
            raise
        raise InputError(
            say("{} is damaged or password-protected ({}). Save it as plain xlsx or CSV.", where, error)
        ) from None

    def source(position: int, name: str) -> Source:
        place = place_of(where, name)
        xml = partial(archive.read, parts[name]) if archive and name in parts else None

        @cache
        def sheet() -> Sheet:
            if position in oversized:
                limits.check_sheet(place, *oversized[position][:2])
            return _sheet(book, name, xml, place)

        def rows() -> int:
            return xlsx.plain(xml()).count(b"</row>") if xml else oversized.get(position, [0])[-1]

        return Source(
            whole=lambda: _whole(sheet(), place, decimal),
            blocks=lambda cells: tables_in(sheet(), place, decimal, cells),
            is_sheet=True,
            height=rows,
            grid=lambda: sheet().cells,
        )

    kinds = enumerate(book.sheets_metadata)
    return {one.name: source(k, one.name) for k, one in kinds if one.typ == calamine.SheetTypeEnum.WorkSheet}
