"""Workbooks, through calamine. Formulas are not run: their stored values are read."""

import io
import posixpath
import re
import zipfile
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from defusedxml import ElementTree

from voi._core.errors import InputError
from voi._io import limits
from voi._io.draws.blocks import Sheet
from voi._io.draws.cells import UNSAVED
from voi._io.draws.grid import Grid
from voi._io.draws.header import HEAD_ROWS, find_header
from voi._io.draws.sheets import tables_in
from voi._io.table import Source, Table

_PLACE = re.compile(rb""" r=["']([A-Z]+)(\d+)["']""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]*)")
# The end of a formula, or of a shared one, with no value after it.
_UNSAVED = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")


def _column(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(letters[::-1]))


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's XML, in an xlsx or xlsm file."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target")).lstrip("/") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall("{*}sheets/{*}sheet")
    return {s.get("name"): targets[v] for s in sheets for key, v in s.items() if key.endswith("}id") and v in targets}


def _check_extent(xml: bytes, where: str) -> None:
    """calamine lays a sheet out in full, so one stray cell in a far corner could take all the memory."""
    last = _PLACE.search(xml, max(xml.rfind(b"<c ", 0, max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0)), 0))
    rows = int(last[2]) if last else 0
    # Columns of one or two letters need no look unless the sheet is very tall.
    letters = b"[A-Z]{3}" if rows * 702 <= limits.LIMITS["cells in a sheet"] else b"[A-Z]+"
    found = set(re.findall(rb'<c r="(' + letters + rb')\d+"[^>/]*>', xml))
    columns = max(map(_column, found), default=0)
    limits.check(where, columns, "columns")
    limits.check(where, rows * columns, "cells in a sheet")


def _unreadable(xml: bytes) -> dict[tuple[int, int], str]:
    """Errors, and formulas with no saved value. calamine gives both as blanks, and a blank row would be skipped."""
    found = {}
    hits = [*re.finditer(rb' t="e"', xml), *(_UNSAVED.finditer(xml) if b"<f" in xml else ())]
    for hit in hits:
        start = xml.rfind(b"<c ", 0, hit.start())
        cell = xml[start : xml.find(b"</c>", start)]
        if (place := _PLACE.search(cell)) and b't="str"' not in cell:
            value = _VALUE.search(cell)
            found[int(place[2]) - 1, _column(place[1]) - 1] = value[1].decode() if value and value[1] else UNSAVED
    return found


def _sheet(book: Any, name: str, archive: zipfile.ZipFile | None, part: str | None, where: str) -> Sheet:
    hidden = {}
    if archive and part:
        xml = archive.read(part)
        _check_extent(xml, where)
        hidden = _unreadable(xml)
    found = book.get_sheet_by_name(name)
    height, width = np.max([found.end or (0, 0), *hidden], axis=0) + 1
    limits.check(where, width, "columns")
    limits.check(where, height, "rows")
    limits.check(where, int(height) * int(width), "cells in a sheet")
    cells, rows = np.full((height, width), "", object), found.to_python(skip_empty_area=False)
    if rows:
        cells[: len(rows), : len(rows[0])] = rows
    for place, text in hidden.items():
        cells[place] = text
    return Sheet(cells, shows_errors=part is not None)


def _whole(sheet: Sheet, where: str, decimal: str | None) -> Table:
    rows = np.where(sheet.kinds == 0, np.array(None), sheet.cells).tolist()
    top, start, names = find_header(rows[:HEAD_ROWS], where)
    body = pd.DataFrame(rows[start:], index=range(start + 1, len(rows) + 1), columns=range(len(names)))
    notes = [f"Skipped in {where} as a title: what stands above row {top + 1}."] * bool(sheet.kinds[:top].any())
    body = body.astype(dict.fromkeys(body.select_dtypes(["datetime", "timedelta"]), object))
    return Grid(body, names, where, notes).table(decimal)


def sheets(data: bytes, where: str, decimal: str | None) -> dict[str, Source]:
    import python_calamine as calamine

    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if archive:
        limits.check(where, sum(member.file_size for member in archive.infolist()), "bytes when unpacked")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.CalamineError as error:
        if archive:
            raise
        raise InputError(f"{where} is damaged or password-protected ({error}). Save it as plain xlsx or CSV.") from None
    parts = _parts(archive) if archive else {}

    def source(name: str) -> Source:
        place = f"{where}, sheet {name!r}"
        sheet = cache(partial(_sheet, book, name, archive, parts.get(name), place))
        return Source(
            lambda: _whole(sheet(), place, decimal), lambda cells: tables_in(sheet(), place, decimal, cells), True
        )

    return {one.name: source(one.name) for one in book.sheets_metadata if one.typ == calamine.SheetTypeEnum.WorkSheet}
