"""Where, among the first rows of a sheet or text file, the table begins."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from voi._core.errors import InputError
from voi._core.messages import say
from voi._io.draws.cells import is_blank, kind
from voi._io.draws.labels import are_units, summary_label

HEAD_ROWS = 120
MOST_REPEATS = 2  # of a summary's label among those rows. A label that comes more often is a category


def names_in(row: Sequence[Any], width: int) -> list[str]:
    """The cells of a row as names, and then blanks up to `width`."""
    cells = [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row]
    names = ["" if is_blank(cell) else " ".join(str(cell).replace("\ufeff", "").split()) for cell in cells]
    return names + [""] * (width - len(row))


def _repeating_groups(names: list[str]) -> list[range]:
    """The groups of columns in which the names repeat: two groups of two for "Cost", "QALYs", "Cost", "QALYs"."""
    first = next((name for name in names if name and names.count(name) > 1), None)
    starts = [k for k, name in enumerate(names) if name == first]
    width = min((end - start for start, end in pairwise(starts)), default=0)
    return [range(start, min(start + width, len(names))) for start in starts]


def aligned(titles: list[str], names: list[str]) -> list[str]:
    """Titles that were typed above the middle of their groups, moved to the left as a merged cell's text is."""
    moved = list(titles)
    for group in _repeating_groups(names):
        titled = [k for k in group if titles[k]]
        if len(titled) != 1 or titled[0] == group.start:
            return titles
        moved[group.start], moved[titled[0]] = titles[titled[0]], ""
    return moved


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """Two header rows as one. A merged cell has its text in its first column only."""
    names, group = [], ""
    for above, below in zip(aligned(upper, lower), lower, strict=True):
        group = above or (group if below else "")
        names.append(f"{group} {below}".strip())
    return names


class _Head:
    """The first rows, with the `kind` of each cell. A row of a name and two numbers has the kinds "tnn"."""

    def __init__(self, rows: Sequence[Sequence[Any]]) -> None:
        self.rows, self.width = rows, max(map(len, rows), default=0)
        self.kinds = ["".join(map(kind, row)).ljust(self.width, "b") for row in rows]
        with_numbers = Counter(row for row in reversed(self.kinds) if "n" in row)
        usual = max(with_numbers, key=with_numbers.__getitem__, default="")
        self.numeric = [k for k, one in enumerate(usual) if one == "n"]  # the columns that hold numbers in most rows
        texts = (cell for row, kinds in zip(rows, self.kinds, strict=True) for cell in _texts(row, kinds))
        self.labels = Counter(filter(summary_label, texts))

    def names(self, row: int) -> list[str]:
        return names_in(self.rows[row], self.width)

    def over_numbers(self, row: int) -> str:
        """The kinds of a row's cells in the columns of numbers."""
        return "".join(self.kinds[row][k] for k in self.numeric)

    def is_summary(self, row: int) -> bool:
        return "n" in self.over_numbers(row) and any(0 < self.labels[cell] <= MOST_REPEATS for cell in self.rows[row])

    def is_draw(self, row: int) -> bool:
        kinds = self.over_numbers(row)
        return "t" not in kinds and 2 * kinds.count("n") > len(kinds) and not self.is_summary(row)

    def may_be_names(self, row: int) -> bool:
        """Whether it has words, and fills at least half of the columns of numbers, as a title does not."""
        kinds = self.over_numbers(row)
        return "t" in kinds and 2 * kinds.count("b") <= len(kinds) and not self.is_summary(row)

    def is_full(self, row: int) -> bool:
        """Whether it lacks at most the name of R's row names: the first, or the last as write.table shifts them."""
        kinds = self.over_numbers(row)
        return "b" not in kinds[1:] or (len(kinds) > 2 and kinds.count("b") == 1)

    def likeliest(self, rows: list[int]) -> int:
        """The lowest of these rows that has no numbers; or else the one with fewest blanks, and then numbers."""
        if wordy := [row for row in rows if "n" not in self.over_numbers(row)]:
            return wordy[-1]
        return min(rows, key=lambda row: (self.over_numbers(row).count("b"), self.over_numbers(row).count("n")))


def _texts(row: Sequence[Any], kinds: str) -> list[Any]:
    return [cell for cell, one in zip(row, kinds, strict=False) if one == "t"]


def _with_row_above(head: _Head, row: int, is_candidate: bool) -> list[str] | None:
    """The names, if the header begins a row higher: `row` holds units, or repeats its names under titles."""
    if not row or head.kinds[row - 1].count("t") < 2:
        return None
    upper, lower = head.names(row - 1), head.names(row)
    given = list(filter(None, lower))
    if is_candidate and are_units(given, [upper[k] for k in head.numeric]):
        return upper
    return _stacked(upper, lower) if len(set(given)) < len(given) else None


def _count_from_zero(names: list[str]) -> bool:
    """Whether the names are 0, 1, 2 and so on, as pandas names the columns of an array."""
    given = list(filter(None, names))
    return given == [str(k) for k in range(len(given))]


def find_header(rows: Sequence[Sequence[Any]], where: str) -> tuple[int, int, list[str]]:
    """The first row of the header, the first row after it, and the column names."""
    head = _Head(rows)
    if not head.numeric:
        template = (
            "{} has no rows of numbers. It needs a row of names and then a row for each draw. If it holds "
            "formulas, open it in a spreadsheet and save it, so that their values are stored."
        )
        raise InputError(say(template, where))
    first_draw = next(filter(head.is_draw, range(len(rows))), len(rows))
    candidates = list(filter(head.may_be_names, range(first_draw)))
    if not candidates:
        if first_draw < len(rows) and _count_from_zero(head.names(first_draw)):
            return first_draw, first_draw + 1, head.names(first_draw)
        raise InputError(say("{} has no row of column names above its numbers. Add one, in words.", where))
    candidates = list(filter(head.is_full, candidates)) or candidates
    row = head.likeliest(candidates)
    if names := _with_row_above(head, row, row - 1 in candidates):
        return row - 1, row + 1, names
    return row, row + 1, head.names(row)
