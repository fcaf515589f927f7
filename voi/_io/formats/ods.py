"""What must be done to an ods file before calamine opens it."""

import re
from typing import NamedTuple

from voi._io import limits

CONTENT = "content.xml"
_TABLE = re.compile(rb"<table:table\s[^>]*>")
_ROWS, _COLUMNS = (re.compile(rb'number-%s-repeated=["\'](\d+)' % what) for what in (b"rows", b"columns"))
_VALUE = b"office:value-type="
_ERROR_AS_ZERO = re.compile(rb'office:value-type="\w+"[^<>]* office:value="0">(?=<text:p>(?:#[A-Z]|Err:))')
_ERROR = b'office:value-type="string" office:string-value="" calcext:value-type="error">'


class Extent(NamedTuple):
    height: int  # the last row that holds anything
    width: int
    filled_rows: int


def _extent(table: bytes) -> Extent:
    row = height = width = filled = 0
    for text in re.split(rb"<table:table-row(?=[\s/>])", table)[1:]:
        repeats = int(found[1]) if (found := _ROWS.search(text, 0, text.find(b">"))) else 1
        row += repeats
        if (last := max(text.rfind(_VALUE), text.rfind(b"table:formula="))) >= 0:
            text = text[: text.find(b">", last)]
            cells = text.count(b"<table:table-cell") + text.count(b"<table:covered-table-cell")
            height, filled = row, filled + repeats
            width = max(width, cells + sum(int(count) - 1 for count in _COLUMNS.findall(text)))
    return Extent(height, width, filled)


def within_limits(content: bytes) -> tuple[bytes, dict[int, Extent]]:
    """The XML with its oversized sheets emptied, and the extent of each of those by its position.

    calamine lays out every sheet in full as it opens the file.
    """
    oversized, cells = {}, 0
    for position, start in reversed(list(enumerate(_TABLE.finditer(content)))):
        end = start.end() if start[0].endswith(b"/>") else content.find(b"</table:table>", start.end())
        extent = _extent(content[start.end() : end])
        try:
            limits.check_sheet("", extent.height, extent.width)
            cells += extent.height * extent.width
        except limits.TooLarge:
            content, oversized[position] = content[: start.end()] + content[end:], extent
    limits.check("The workbook", cells, "cells in a workbook")
    return content, oversized


def with_errors_marked(content: bytes) -> bytes:
    """OpenOffice saves an error as the number 0, shown as "#DIV/0!". This marks it as LibreOffice does."""
    return _ERROR_AS_ZERO.sub(_ERROR, content)
