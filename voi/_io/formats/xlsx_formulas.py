"""Which cells the formulas of an xlsx sheet read. Nothing is worked out.

To parse every formula would take several times as long as to read the values, so only the rows that are asked for are
parsed, and means are found by searching the XML.
"""

import html
import re
from collections.abc import Callable, Iterator
from functools import cached_property

from voi._io.addresses import column_index
from voi._io.draws.worksheet import Area, Formulas
from voi._io.formats.xlsx import positions

_ROW = re.compile(rb'<row [^>]*?\br="(\d+)"')
_FORMULA = re.compile(rb'<c [^>]*?\br="(?P<column>[A-Z]+)(?P<row>\d+)"[^>]*><f\b(?P<attributes>[^>]*)>(?P<text>[^<]*)')
_ATTRIBUTE = re.compile(rb'(\w+)="([^"]*)"')
_QUOTED = re.compile(r'"[^"]*"')
_CORNER = r"(\$?)([A-Z]{1,3})(\$?)([1-9]\d*)"
_REFERENCE = re.compile(
    rf"(?<![\w.\]])(?:(?P<sheet>'(?:[^']|'')+'|(?:\[\d+\])?[\w.]+)!)?(?P<cells>{_CORNER}(?::{_CORNER})?)(?![\w(])"
)
_MEAN = re.compile(rb"AVERAGE\(([^()<]*:[^()<]*)\)")


def _area(cells: str, down: int = 0, across: int = 0) -> Area:
    """Cells such as "B5:$C$9", once their formula has been copied so far down and across."""
    rows, columns = [], []
    for fixed_column, letters, fixed_row, number in re.findall(_CORNER, cells):
        rows.append(int(number) - 1 + (0 if fixed_row else down))
        columns.append(column_index(letters) + (0 if fixed_column else across))
    return Area(range(min(rows), max(rows) + 1), range(min(columns), max(columns) + 1))


def _sheet_of(reference: re.Match[str], own: str) -> str:
    return (reference["sheet"] or own).removeprefix("'").removesuffix("'").replace("''", "'")


def _matches(pattern: re.Pattern[bytes], start: bytes, xml: bytes) -> Iterator[re.Match[bytes]]:
    return filter(None, (pattern.match(xml, position) for position in positions(xml, start)))


def _attributes(tag: bytes) -> dict[str, str]:
    return {name.decode(): value.decode() for name, value in _ATTRIBUTE.findall(tag)}


def _tag_at(xml: bytes, position: int) -> dict[str, str]:
    """The attributes of the last tag that begins before this position."""
    start = xml.rfind(b"<", 0, position)
    return _attributes(xml[start : xml.find(b">", start)])


def _fills_several_rows(attributes: dict[str, str]) -> bool:
    return "ref" in attributes and len(_area(attributes["ref"]).rows) > 1


def marked_ranges(xml: bytes, name: str) -> Iterator[tuple[str, Area]]:
    """The ranges that a sheet averages or fills by a data table, each with the name of the sheet that it is in.

    A running mean, such as AVERAGE(B$5:B20), marks nothing; nor does a mean that is filled down.
    """
    for position in positions(xml, b't="dataTable"'):
        if cells := _tag_at(xml, position).get("ref"):
            yield name, _area(cells)
    for hit in _matches(_MEAN, b"AVERAGE(", xml):
        reference = _REFERENCE.fullmatch(html.unescape(hit[1].decode()))
        is_running = reference and len(re.findall(r"\$\d", reference["cells"])) == 1
        if reference and not is_running and not _fills_several_rows(_tag_at(xml, hit.start())):
            yield _sheet_of(reference, name), _area(reference["cells"])


class SheetFormulas(Formulas):
    def __init__(self, xml: bytes, name: str, ranges: Callable[[], list[Area]]) -> None:
        """`xml` is empty if the sheet has no formulas. Those of other sheets may still mark `ranges` in it."""
        self.xml, self.name, self._ranges, self.are_any = xml, name, ranges, bool(xml)

    def ranges(self) -> list[Area]:
        return self._ranges()

    @cached_property
    def _row_starts(self) -> dict[int, int]:
        return {int(hit[1]) - 1: hit.start() for hit in _matches(_ROW, b"<row ", self.xml)}

    @cached_property
    def _shared(self) -> dict[str | None, re.Match[bytes]]:
        """A formula that was filled across cells is written in the first of them, and the others give its number."""
        cells = (self.xml.rfind(b"<c ", 0, position) for position in positions(self.xml, b' ref="'))
        formulas = filter(None, (_FORMULA.match(self.xml, max(start, 0)) for start in cells))
        return {_attributes(one["attributes"]).get("si"): one for one in formulas if one["text"]}

    def _areas_read(self, written: re.Match[bytes], row: int, column: int) -> list[Area]:
        down, across = row - (int(written["row"]) - 1), column - column_index(written["column"].decode())
        references = _REFERENCE.finditer(_QUOTED.sub("", html.unescape(written["text"].decode())))
        return [_area(one["cells"], down, across) for one in references if _sheet_of(one, self.name) == self.name]

    def in_row(self, row: int) -> dict[int, list[Area]]:
        if (start := self._row_starts.get(row)) is None:
            return {}
        found = {}
        for cell in _FORMULA.finditer(self.xml, start, self.xml.find(b"</row>", start)):
            attributes, column = _attributes(cell["attributes"]), column_index(cell["column"].decode())
            if attributes.get("t") != "shared" and _fills_several_rows(attributes):
                continue  # the first cell of an array or a data table, whose other cells hold only values
            written = cell if cell["text"] else self._shared.get(attributes.get("si", ""), cell)
            if int(cell["row"]) - 1 == row:  # an empty row has no end tag, so this may be the next one
                found[column] = self._areas_read(written, row, column)
        return found
