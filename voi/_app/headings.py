"""What each column of a sheet is known by, so that it is found again in a run whose columns have moved."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from voi._io.addresses import letter, without_place
from voi._io.draws.cells import kind
from voi._io.draws.header import aligned, names_in
from voi._io.draws.naming import HEADER_REACH, spanning_titles
from voi._io.formats.files import File
from voi._io.table import Table

Ends: TypeAlias = tuple[int | None, int | None]  # the first and the last row of the draws, where the user gave them


@dataclass(frozen=True)
class Heading:
    key: str  # "p_event"; "Cost, under Usual care" if the header is repeated; or "Cost (column F)" if nothing tells
    titles: tuple[str, ...] = ()  # those that span the column, the nearest first
    is_by_place: bool = False


def by_place(position: int, header: str = "") -> Heading:
    place = f"column {letter(position)}"
    return Heading(f"{header} ({place})" if header else place, is_by_place=True)


def overlapping(tables: Sequence[Table], ends: Ends) -> list[Table]:
    """The tables that have any of these rows."""
    rows = [row for row in ends if row]
    return [one for one in tables if not rows or (one.file_rows[0] <= max(rows) and min(rows) <= one.file_rows[-1])]


def _words(row: Sequence[Any], width: int) -> list[str]:
    return names_in([cell if isinstance(cell, str) and kind(cell) == "t" else "" for cell in row], width)


def header_row(grid: Sequence[Sequence[Any]], table: Table) -> int | None:
    """The nearest row above the table that has half of its names. A name may begin with a title from further up."""
    for row in range(min(int(table.file_rows[0]) - 1, len(grid)), 0, -1):
        words = _words(grid[row - 1], max(table.in_sheet, default=0) + 1)
        named = [k for k, name in table.in_sheet.items() if words[k] and without_place(name).endswith(words[k])]
        if 2 * len(named) >= len(table.in_sheet):
            return row
    return None


def _titles(grid: Sequence[Sequence[Any]], table: Table) -> dict[int, tuple[str, ...]]:
    found: dict[int, tuple[str, ...]] = dict.fromkeys(table.in_sheet, ())
    if (header := header_row(grid, table)) is None:
        return found
    above = grid[max(header - 1 - HEADER_REACH, 0) : header]
    width = max(*map(len, above), max(table.in_sheet, default=0) + 1)
    *rows, names = (_words(row, width) for row in above)
    for words in reversed(rows):
        for k, (_, title) in spanning_titles(aligned(words, names), list(found)).items():
            found[k] += (title,)
    return found


def _told_apart(header: str, titles: Mapping[int, tuple[str, ...]]) -> dict[int, Heading]:
    """Headings for the columns that share a header. A title that they all have, such as the run's date, is no help."""
    if len(titles) == 1 and header:
        return {k: Heading(header, own) for k, own in titles.items()}
    shared = set.intersection(*map(set, titles.values()))
    telling = {k: " ".join(title for title in reversed(own) if title not in shared) for k, own in titles.items()}
    if header and all(telling.values()) and len(set(telling.values())) == len(telling):
        return {k: Heading(f"{header}, under {telling[k]}", titles[k]) for k in titles}
    return {k: by_place(k, header) for k in titles}


def headings_of(file: File, source: str, ends: Ends) -> dict[int, Heading]:
    """By position, for each column that has draws in these rows."""
    if (grid := file.grid(source)) is None:
        return {k: Heading(name) for k, name in enumerate(file.table(source).frame)}
    tables = overlapping(file.any_tables(source), ends)
    if not tables and all(ends):
        tables = file.any_tables(source, f"A{ends[0]}:{letter(max(map(len, grid), default=1) - 1)}{ends[1]}")
    columns: dict[int, tuple[str, tuple[str, ...]]] = {}
    for table in reversed(tables):  # so that the tallest has the last word
        columns |= {k: (without_place(table.in_sheet[k]), own) for k, own in _titles(grid, table).items()}
    alike: dict[str, dict[int, tuple[str, ...]]] = defaultdict(dict)
    for k, (header, titles) in columns.items():
        alike[header][k] = titles
    found = {k: one for header, titles in alike.items() for k, one in _told_apart(header, titles).items()}
    return dict(sorted(found.items()))
