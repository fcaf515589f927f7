"""Workbooks in the binary formats that no library here writes, made from Microsoft's specifications."""

import struct
import zipfile

DIV0 = 0x07  # the code of #DIV/0!
_LINKS = '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{}</Relationships>'
_LINK = '<Relationship Id="rId1" Target="{}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}"/>'


def _seven_bits(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128, number // 128])


def _record(kind, data=b""):
    return _seven_bits(kind) + _seven_bits(len(data)) + data


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _xlsb_cell(column, value):
    start = struct.pack("<II", column, 0)
    if value == "#DIV/0!":
        return _record(3, start + bytes([DIV0]))
    if value == "=1/0":
        return _record(11, start + struct.pack("<BHIBBI", DIV0, 0, 2, 0x1C, DIV0, 0))
    return _record(6, start + _wide(value)) if isinstance(value, str) else _record(5, start + struct.pack("<d", value))


def save_xlsb(path, rows):
    """One sheet, "PSA". A cell is a number, text, "#DIV/0!", or "=1/0" for a formula that gave that error."""
    listed = _record(156, struct.pack("<II", 0, 1) + _wide("rId1") + _wide("PSA"))
    book = _record(131) + _record(143) + listed + _record(144) + _record(157, bytes(26)) + _record(132)
    sheet = _record(129) + _record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + _record(145)
    for number, row in enumerate(rows):
        sheet += _record(0, struct.pack("<I", number) + bytes(13))
        sheet += b"".join(_xlsb_cell(column, value) for column, value in enumerate(row))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", _LINKS.format(_LINK.format("xl/workbook.bin", "officeDocument")))
        archive.writestr("xl/workbook.bin", book)
        archive.writestr(
            "xl/_rels/workbook.bin.rels", _LINKS.format(_LINK.format("worksheets/sheet1.bin", "worksheet"))
        )
        archive.writestr("xl/worksheets/sheet1.bin", sheet + _record(146) + _record(130))
    return path


def save_excel_95(path, rows, code_page):
    """An xls file from before Unicode, whose text is in the code page that it declares."""
    from xlwt.CompoundDoc import XlsDoc

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def cell(row, column, value):
        start = struct.pack("<3H", row, column, 0)
        if not isinstance(value, str):
            return record(0x203, start + struct.pack("<d", value))
        text = value.encode(f"cp{code_page}")
        return record(0x204, start + struct.pack("<H", len(text)) + text)

    def book(sheet_at):
        start = record(0x809, struct.pack("<4H", 0x500, 5, 0, 0)) + record(0x42, struct.pack("<H", code_page))
        return start + record(0x85, struct.pack("<IHB", sheet_at, 0, 3) + b"PSA") + record(0x0A)

    cells = b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    sheet = record(0x809, struct.pack("<4H", 0x500, 0x10, 0, 0)) + cells + record(0x0A)
    XlsDoc().save(str(path), book(len(book(0))) + sheet)
    return path
