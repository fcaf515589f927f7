"""A document as Word, with real headings, numbered captions and tables that can be edited."""

import io
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

from voi._drawing.document import WIDTH, Document, Plot, Table, Text
from voi._drawing.fonts import with_fonts_for

DPI = 300
WHOLE_ROWS = 20  # a table up to this long is kept on one page
_STYLES = {
    "heading": "Heading 1",
    "subheading": "Heading 2",
    "point": "List Bullet",
    "doubt": "Doubt",
    "lead": "Summary",
    "reference": "Reference",
    "code": "Code",
}
_SHADES = {"Summary": "EAF2F9", "Doubt": "FDF1DC"}


def _element(parent: Any, tag: str, **attributes: str) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    parent.append(child := OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()}))
    return child


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    """Text that Word keeps up to date."""
    _element(paragraph._p, "fldSimple", instr=instruction).append(paragraph.add_run(shown)._r)


def _blank(title: str) -> Any:
    import docx
    from docx.enum.style import WD_STYLE_TYPE
    from docx.shared import Mm, Pt

    word = docx.Document()
    about, page, styles = word.core_properties, word.sections[0], word.styles
    about.title, about.author, about.comments = title[:255], "", ""
    about.created = about.modified = datetime.now(UTC)
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm((210 - 25.4 * WIDTH) / 2)
    page.top_margin = page.bottom_margin = Mm(18)
    page.header_distance = page.footer_distance = Mm(9)
    styles["Title"].font.size, styles["Title"].paragraph_format.space_after = Pt(20), Pt(8)
    styles["Normal"].paragraph_format.line_spacing = 1.05
    styles["Normal"].font.name, styles["Normal"].font.size = "Calibri", Pt(10.5)
    styles["Normal"].paragraph_format.space_after = Pt(6)
    styles["Caption"].paragraph_format.space_before = Pt(8)
    for name, size in {"Summary": 10.5, "Doubt": 9.5, "Reference": 9.5, "Code": 8.5, "Table Text": 9}.items():
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = styles["Normal"], Pt(size)
    styles["Table Text"].paragraph_format.space_after = styles["Table Text"].paragraph_format.space_before = Pt(1.5)
    styles["Table Text"].paragraph_format.line_spacing = 1
    for name, shade in _SHADES.items():
        _element(styles[name].element.get_or_add_pPr(), "shd", val="clear", fill=shade)
    styles["List Bullet"].font.size = Pt(10)
    styles["Code"].font.name = "Courier New"
    page.footer.paragraphs[0].alignment = 1
    _field(page.footer.paragraphs[0], "PAGE", "1")
    return word


def _caption(word: Any, block: Table | Plot) -> None:
    kind, number = block.label.split()
    paragraph = word.add_paragraph(f"{kind} ", "Caption")
    if number.isdigit():
        _field(paragraph, f"SEQ {kind} \\* ARABIC", number)
    else:
        paragraph.add_run(number)
    paragraph.add_run(f". {block.caption}")
    paragraph.paragraph_format.keep_with_next = isinstance(block, Table)


def _widths(block: Table) -> tuple[list[float], float]:
    """Each column gets room for its longest word, and the rest is shared among those with more to say.

    Returns them in inches, and the factor by which the type must shrink for that.
    """
    columns = [[str(cell) for cell in column] for column in zip(*block.rows, strict=True)]
    least = [
        3 + min(max(map(len, " ".join([name, *cells]).split())), 22)
        for name, cells in zip(block.head, columns, strict=True)
    ]
    wanted = [max(3 + min(max(map(len, cells)), 70), low) for cells, low in zip(columns, least, strict=True)]
    spare = min(
        max(WIDTH * 12.5 - sum(least), 0) / max(sum(wanted) - sum(least), 1), 1
    )  # characters to the inch, in a wide font
    widths = [low + spare * (high - low) for low, high in zip(least, wanted, strict=True)]
    return [WIDTH * width / sum(widths) for width in widths], min(WIDTH * 12.5 / sum(least), 1)


def _table(word: Any, block: Table) -> None:
    from docx.shared import Inches, Pt

    table, (widths, shrink), numeric = word.add_table(0, len(block.head), "Table Grid"), _widths(block), block.numeric
    table.autofit, style = False, word.styles["Table Text"].style_id
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Inches(width)
    for r, cells in enumerate([block.head, *block.rows]):
        row = table.add_row()
        _element(row._tr.get_or_add_trPr(), "cantSplit")
        if r == 0:
            _element(row._tr.get_or_add_trPr(), "tblHeader")
        for cell, content, right in zip(row.cells, cells, numeric, strict=True):  # type: ignore[call-overload]
            paragraph = cell.paragraphs[0]
            paragraph._p.style, paragraph.alignment = style, 2 if right else 0
            font = paragraph.add_run(str(content)).font
            font.bold, font.size = not r or None, Pt(round(18 * shrink) / 2) if shrink < 1 else None
            paragraph.paragraph_format.keep_with_next = r < len(block.rows) and (r < 2 or len(block.rows) <= WHOLE_ROWS)
            if not r:
                _element(cell._tc.get_or_add_tcPr(), "shd", val="clear", fill="E8EEF4")
    word.add_paragraph(style="Table Text")


def as_word(document: Document) -> bytes:
    from docx.shared import Inches

    word, fonts = _blank(document.title), with_fonts_for(document.words())
    header = word.sections[0].header.paragraphs[0]
    header.alignment, header.add_run(document.marking).bold = 1, True
    word.add_heading(document.title, 0)
    for before, block in pairwise([Text("text", ""), *document.blocks]):
        if block.kind == "break":
            continue
        if isinstance(block, Text):
            paragraph = word.add_paragraph(block.text, _STYLES.get(block.kind))
            paragraph.paragraph_format.page_break_before = before.kind == "break" or None
        elif isinstance(block, Table):
            _caption(word, block)
            _table(word, block)
        else:
            paragraph = word.add_paragraph()
            paragraph.paragraph_format.keep_with_next = True
            picture = paragraph.add_run().add_picture(io.BytesIO(block.image("png", DPI, fonts)), Inches(WIDTH))
            picture._inline.docPr.set("descr", block.caption)
            _caption(word, block)
    word.save(file := io.BytesIO())
    return file.getvalue()
