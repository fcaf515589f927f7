"""Workbooks, through calamine. Formulas are not run: their stored values are read."""

import io
import zipfile
from contextlib import suppress
from functools import cache, partial

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import say
from voi._data.record import ROW, Reason, left_out
from voi._io import limits
from voi._io.draws.body import Body
from voi._io.draws.cells import UNSAVED
from voi._io.draws.grid import as_table
from voi._io.draws.header import HEAD_ROWS, find_header
from voi._io.draws.sheets import tables_in
from voi._io.draws.worksheet import ERROR, Area, Sheet
from voi._io.formats import ods, xlsx
from voi._io.formats.source import Source
from voi._io.formats.xlsx_formulas import SheetFormulas, marked_ranges
from voi._io.table import Table


def _repacked(archive: zipfile.ZipFile, name: str, content: bytes) -> bytes:
    with zipfile.ZipFile(data := io.BytesIO(), "w") as copy:
        for own in archive.namelist():
            copy.writestr(own, content if own == name else archive.read(own))
    return data.getvalue()


def _whole(sheet: Sheet, where: str, decimal: str | None) -> Table:
    rows = np.where(sheet.kinds == 0, np.array(None), sheet.cells).tolist()
    top, start, names = find_header(rows[:HEAD_ROWS], where)
    body = pd.DataFrame(rows[start:], index=range(start + 1, len(rows) + 1), columns=range(len(names)))
    record = left_out(where, ROW, np.flatnonzero(sheet.kinds[:top].any(axis=1)) + 1, Reason.TITLE)
    return as_table(Body(body, names, where, record, skips_failures=sheet.skips_failures), decimal)


def place_of(where: str, sheet: str) -> str:
    return say("{}, sheet {!r}", where, sheet)


class _Book:
    def __init__(self, data: bytes, where: str) -> None:
        import python_calamine as calamine

        self.where = where
        self.archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        self.parts: dict[str, str] = {}  # of an xlsx file: where each sheet's XML is
        self.oversized: dict[int, ods.Extent] = {}  # of an ods file: the sheets that were emptied, by position
        self.unpacked: dict[str, bytes] = {}
        self.marked: dict[str, list[tuple[str, Area]]] = {}  # by the sheet that has the formulas
        if self.archive:
            data = self._mended(self.archive) or data
        try:
            self.book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        except calamine.CalamineError as error:
            if self.archive:
                raise
            template = "{} is damaged or password-protected ({}). Save it as plain xlsx or CSV."
            raise InputError(say(template, where, error)) from None
        listed = enumerate(self.book.sheets_metadata)
        self.positions = {one.name: k for k, one in listed if one.typ == calamine.SheetTypeEnum.WorkSheet}

    def _mended(self, archive: zipfile.ZipFile) -> bytes | None:
        """A copy of the file without what calamine would fail on or misread, if it has any such thing."""
        limits.check(self.where, sum(member.file_size for member in archive.infolist()), "bytes when unpacked")
        if (part := xlsx.WORKBOOK) in archive.namelist():
            self.parts = xlsx.sheet_parts(archive)
            mended = xlsx.without_partless_sheets(content := archive.read(part))
        elif (part := ods.CONTENT) in archive.namelist():
            smaller, self.oversized = ods.within_limits(content := archive.read(part))
            mended = ods.with_errors_marked(smaller)
        else:
            return None
        return None if mended == content else _repacked(archive, part, mended)

    def _xml(self, name: str) -> bytes:
        """Empty unless it is an xlsx file. It is unpacked once, and kept until the sheet is read."""
        if name not in self.unpacked and self.archive and name in self.parts:
            self.unpacked[name] = xlsx.plain(self.archive.read(self.parts[name]))
        return self.unpacked.get(name, b"")

    def _marked_by(self, name: str) -> list[tuple[str, Area]]:
        if name not in self.marked:
            self.marked[name] = []
            with suppress(Exception):  # a damaged sheet marks nothing, and is named when it is read
                if xlsx.has_formulas(xml := self._xml(name)):
                    self.marked[name] = list(marked_ranges(xml, name))
        return self.marked[name]

    def _marked_in(self, name: str) -> list[Area]:
        """The ranges of one sheet that any sheet marks as draws."""
        return [area for other in self.positions for sheet, area in self._marked_by(other) if sheet == name]

    def height(self, name: str) -> int:
        """How many rows hold anything, in a sheet that is too large to be read."""
        extent = self.oversized.get(self.positions[name])
        return extent.filled_rows if extent else self._xml(name).count(b"</row>")

    def sheet(self, name: str) -> Sheet:
        where, xml = place_of(self.where, name), self._xml(name)
        self._marked_by(name)  # while its XML is at hand
        self.unpacked.pop(name, None)
        if extent := self.oversized.get(self.positions[name]):
            limits.check_sheet(where, extent.height, extent.width)
        xlsx.check_extent(xml, where)
        formulas = SheetFormulas(xml if xlsx.has_formulas(xml) else b"", name, partial(self._marked_in, name))
        unsaved = xlsx.unsaved_formulas(formulas.xml)
        found = self.book.get_sheet_by_name(name, load_merged_cells=False)
        height, width = map(int, np.max([found.end or (0, 0), *unsaved], axis=0) + 1)
        limits.check_sheet(where, height, width)
        cells = np.full((height, width), "", object)
        if rows := found.to_python(skip_empty_area=False, preserve_errors=True):
            cells[: len(rows), : len(rows[0])] = rows
        for place in unsaved:
            cells[place] = UNSAVED
        sheet = Sheet(cells, xlsx.columns_saved_as_zero(formulas.xml), formulas)
        sheet.skips_failures = not self.parts  # releases have read all but xlsx files so, and those readings must last
        errors = sheet.kinds == ERROR
        cells[errors] = [getattr(cell, "value", cell) for cell in cells[errors]]  # calamine's errors, as "#DIV/0!"
        return sheet


def _source(book: _Book, name: str, decimal: str | None) -> Source:
    where, sheet = place_of(book.where, name), cache(partial(book.sheet, name))
    return Source(
        whole=lambda: _whole(sheet(), where, decimal),
        blocks=lambda cells: tables_in(sheet(), where, decimal, cells),
        is_sheet=True,
        height=partial(book.height, name),
        grid=lambda: sheet().cells,
    )


def sheets(data: bytes, where: str, decimal: str | None) -> dict[str, Source]:
    book = _Book(data, where)
    return {name: _source(book, name, decimal) for name in book.positions}
