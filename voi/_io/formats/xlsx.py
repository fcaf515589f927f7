"""What calamine does not tell of an xlsx file: a sheet's extent before it is laid out, and cells that show nothing."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from defusedxml import ElementTree

from voi._io import limits
from voi._io.addresses import column_index

WORKBOOK = "xl/workbook.xml"
RANDOM_CALL = re.compile(rb"RAND(?:BETWEEN|ARRAY)?\(")
_PLACE = re.compile(rb""" r=["']([A-Z]+)(\d+)["']""")
_FORMULA_END = rb"(?:</f>|<f [^<>]*/>)"  # the second is a shared formula
_UNSAVED = re.compile(_FORMULA_END + rb"(?:<v ?/>|<v></v>)?</c>")
_NOT_ZERO = re.compile(_FORMULA_END + rb"<v>(?!0</v>|</v>)")
_ZERO = re.compile(_FORMULA_END + rb"<v>0</v>")


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where each sheet's XML is."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target")).lstrip("/") for link in links}
    sheets = ElementTree.fromstring(archive.read(WORKBOOK)).findall("{*}sheets/{*}sheet")
    return {s.get("name"): targets[v] for s in sheets for key, v in s.items() if key.endswith("}id") and v in targets}


def draws_random_numbers(path: Path) -> bool:
    """Whether the file is an xlsx or xlsm with RAND() in a formula, so that it may be a model that can be run."""
    try:
        with zipfile.ZipFile(path) as archive:
            limits.check("", sum(member.file_size for member in archive.infolist()), "bytes when unpacked")
            parts = [WORKBOOK, *sheet_parts(archive).values()]
            return any(RANDOM_CALL.search(archive.read(part)) for part in parts)
    except Exception:  # whatever is wrong with the file, reading it will say
        return False


def without_partless_sheets(workbook: bytes) -> bytes:
    """A model that began in old Excel lists a sheet of macros that has no part, and calamine then opens nothing."""
    return re.sub(rb"""<(?:\w+:)?sheet\s[^>]*:id=(?:""|'')[^>]*/>""", b"", workbook)


def plain(xml: bytes) -> bytes:
    """The XML without the prefix that some writers put on every tag."""
    prefix = re.search(rb"<(\w+:)worksheet", xml[:2000])
    return xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</") if prefix else xml


def check_extent(xml: bytes, where: str) -> None:
    """calamine lays a sheet out in full, so one stray cell in a far corner could take all the memory."""
    last = _PLACE.search(xml, max(xml.rfind(b"<c ", 0, max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0)), 0))
    rows = int(last[2]) if last else 0
    # Columns of one or two letters need no look unless the sheet is very tall.
    letters = b"[A-Z]{3}" if rows * 702 <= limits.LIMITS["cells in a sheet"] else b"[A-Z]+"
    found = set(re.findall(rb'<c r="(' + letters + rb')\d+"[^>/]*>', xml))
    limits.check_sheet(where, rows, max((column_index(one.decode()) + 1 for one in found), default=0))


def positions(xml: bytes, text: bytes) -> Iterator[int]:
    """Where a text stands. In a large sheet this is several times as fast as a regular expression."""
    position = -1
    while (position := xml.find(text, position + 1)) >= 0:
        yield position


def has_formulas(xml: bytes) -> bool:
    """Rows of plain numbers have no letter f, and to skip to the first one takes almost no time."""
    first = xml.find(b"f", max(xml.find(b"<sheetData"), 0))
    return xml.find(b"<f", max(first - 1, 0)) >= 0


def _cell_at(xml: bytes, position: int) -> bytes:
    """The start of the cell that holds this position."""
    return xml[xml.rfind(b"<c ", 0, position) : position]


def _place_of(cell: bytes) -> tuple[int, int]:
    """Its row and column, from 0."""
    if b"</c>" in cell or not (place := _PLACE.search(cell)):
        raise ValueError("its formulas were never worked out")  # and nothing shows which cells those are
    return int(place[2]) - 1, column_index(place[1].decode())


def unsaved_formulas(xml: bytes) -> list[tuple[int, int]]:
    """The places of formulas that have no saved value, which calamine shows as blank."""
    if not any(ending in xml for ending in (b"</f></c>", b"/></c>", b"<v></v></c>")):  # the quicker search
        return []
    cells = [_cell_at(xml, hit.start()) for hit in _UNSAVED.finditer(xml)]
    return [_place_of(cell) for cell in cells if b't="str"' not in cell]


def columns_saved_as_zero(xml: bytes) -> set[int]:
    """The columns of formulas, if every formula was saved as 0. Some libraries do that, as they work none out."""
    if _NOT_ZERO.search(xml):
        return set()
    return {_place_of(_cell_at(xml, hit.start()))[1] for hit in _ZERO.finditer(xml)}
