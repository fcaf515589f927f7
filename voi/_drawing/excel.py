"""A document as Excel: its text, a sheet for each table, and one for the data behind each figure."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from voi._core.format import plain
from voi._core.rounding import Figure
from voi._drawing.document import Document, Table, Text, legible

TEXT_WIDTH = 120  # characters
MOST_IN_A_HEADER = 120  # Excel allows 255, and each & counts twice


def _put(sheet: Any, row: int, column: int, value: Any) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, Figure):
        digits = "#,##0." + "0" * value.places if value.places else "#,##0"
        cell.number_format = digits + "%" if value.percent else digits
        value = value.value
    if isinstance(value, str):
        cell.value = legible(value) or None
        cell.data_type = "s" if value else "n"  # never a formula
    elif value is not None and math.isfinite(value):
        cell.value = value
    return cell


def _grid(sheet: Any, head: Sequence[str], rows: Iterable[Sequence[Any]], top: int = 1) -> None:
    from openpyxl.styles import Alignment, Font

    widths = [min(max(len(name), 10), 22) for name in head]
    for c, name in enumerate(head, 1):
        cell = _put(sheet, top, c, name)
        cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True)
    for r, row in enumerate(rows, top + 1):
        for c, value in enumerate(row):
            _put(sheet, r, c + 1, value)
            widths[c] = max(widths[c], len(str(value)) if isinstance(value, str | Figure) else 0)
    for c, width in enumerate(widths, 1):
        sheet.column_dimensions[sheet.cell(top, c).column_letter].width = min(width + 2, 90)
    sheet.freeze_panes = f"A{top + 1}"


def _frame(sheet: Any, frame: pd.DataFrame, top: int = 1) -> None:
    columns = plain(frame)
    _grid(sheet, list(columns), zip(*columns.values(), strict=True), top)


def _lines(sheet: Any, lines: Iterable[tuple[str, bool]]) -> None:
    from openpyxl.styles import Alignment, Font

    sheet.column_dimensions["A"].width = TEXT_WIDTH
    for r, (text, bold) in enumerate(lines, 1):
        cell = _put(sheet, r, 1, text)
        cell.font, cell.alignment = Font(bold=bold), Alignment(wrap_text=True, vertical="top")


def _book(sheets: Mapping[str, pd.DataFrame | list[str]]) -> Any:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, content in sheets.items():
        if isinstance(content, list):
            _lines(book.create_sheet(title), ((line, False) for line in content))
        else:
            _frame(book.create_sheet(title), content)
    return book


def _saved(book: Any) -> bytes:
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_xlsx(frame: pd.DataFrame, notes: list[str]) -> bytes:
    return _saved(_book({"Results": frame, "Notes": notes}))


def _mark(sheet: Any, marking: str) -> None:
    """In the second row, which is kept free for it, and at the head of each printed page."""
    from openpyxl.styles import Font

    _put(sheet, 2, 1, marking).font = Font(bold=True)
    sheet.oddHeader.center.text = marking[:MOST_IN_A_HEADER].replace("&", "&&")  # a lone & begins a code


def as_workbook(document: Document) -> bytes:
    book, lines = _book(document.sheets), [(document.title, True)]
    if document.marking:
        lines.append(("", False))
    text = book.create_sheet("Report")
    for block in document.blocks:
        if isinstance(block, Text):
            lines.append((block.text, block.kind in ("heading", "subheading")))
            continue
        lines.append((f"{block.label} (see its sheet). {block.caption}", False))
        _put(sheet := book.create_sheet(block.label), 1, 1, f"{block.label}. {block.caption}")
        if isinstance(block, Table):
            _grid(sheet, block.head, block.rows, 3)
        else:
            _frame(sheet, block.data, 3)
    _lines(text, lines)
    if document.marking:
        for sheet in book.worksheets[len(document.sheets) :]:
            _mark(sheet, document.marking)
    return _saved(book)
