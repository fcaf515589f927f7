"""Results as CSV, xlsx or JSON. Names from the data stay text when a spreadsheet opens them."""

import io
import json
import re
from typing import Any

import pandas as pd

from voi._core.format import plain


def as_csv(frame: pd.DataFrame) -> str:
    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value

    return str(frame.map(inert).to_csv(index=False, lineterminator="\n"))


def as_json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2) + "\n"


def as_xlsx(frame: pd.DataFrame, notes: list[str]) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    columns = plain(frame)
    results: list[Any] = [list(columns), *zip(*columns.values(), strict=True)]
    for title, rows in (("Results", results), ("Notes", [[note] for note in notes])):
        sheet = book.create_sheet(title)
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                if isinstance(value, str):  # XML cannot hold control characters
                    sheet.cell(r, c, re.sub(r"[\0-\x08\x0b-\x1f]", "\ufffd", value)).data_type = "s"
                else:
                    sheet.cell(r, c, value)
    book.save(file := io.BytesIO())
    return file.getvalue()
