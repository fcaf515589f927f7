"""The record of a reading: each sheet, object, column and row ends as used, or as left out for a reason."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import listing

TABLE, COLUMN, ROW = "table", "column", "row"  # a table is a sheet, a block of cells or an R object
LEFT_OUT = "left out"
NEGATED = "less is better"  # the reason of the remark that says so


@dataclass(frozen=True, eq=False)
class Entry:
    text: str  # for the notes; empty if it is too plain to say
    doubt: bool = False
    where: str = ""
    kind: str = ""  # empty for a remark
    items: Any = ()  # names, or the numbers of rows
    use: str = ""
    reason: str = ""
    columns: Any = ()  # with the rows of draws in a sheet: the position and name of each column


def remark(text: str) -> Entry:
    return Entry(text)


def doubted(text: str) -> Entry:
    return Entry(text, doubt=True)


def used(where: str, kind: str, items: Any, use: str, text: str = "") -> Entry:
    return Entry(text, False, where, kind, items, use)


def left_out(where: str, kind: str, items: Any, reason: str, remedy: str = "", text: str | None = None) -> list[Entry]:
    """A remedy makes it a doubt. There is no entry for no items."""
    if not len(items):
        return []
    which = rows_in_words(items) if kind == ROW else listing(items, 30)
    text = f"Left out of {where}, {reason}: {which}. {remedy}".strip() if text is None else text
    return [Entry(text, bool(remedy), where, kind, items, LEFT_OUT, reason)]


def _runs(rows: Any) -> list[str]:
    if isinstance(rows, pd.RangeIndex) and rows.step == 1:
        firsts, lasts = rows[:1], rows[-1:]
    else:
        rows = np.sort(rows)
        breaks = np.flatnonzero(np.diff(rows) > 1)
        firsts, lasts = rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)]
    return [f"{first}" if first == last else f"{first} to {last}" for first, last in zip(firsts, lasts, strict=True)]


def rows_in_words(rows: Any, most: int = 8) -> str:
    runs = _runs(rows)
    return f"row{'s' * (len(rows) > 1)} {', '.join(runs[:most])}" + " and others" * (len(runs) > most)


def texts(record: Iterable[Entry], *, doubt: bool) -> tuple[str, ...]:
    return tuple(dict.fromkeys(entry.text for entry in record if entry.text and entry.doubt == doubt))


def as_table(record: Iterable[Entry]) -> pd.DataFrame:
    rows = [
        (entry.where, entry.kind, str(item), entry.use, entry.reason, entry.doubt)
        for entry in record
        for item in ([", ".join(_runs(entry.items))] if entry.kind == ROW else entry.items)
    ]
    return pd.DataFrame(list(dict.fromkeys(rows)), columns=["where", "kind", "name", "use", "reason", "doubt"])
