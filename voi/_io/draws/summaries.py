"""Rows of means, totals and footnotes, which must never be taken for draws."""

from collections.abc import Callable, Iterable
from itertools import islice, takewhile

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import say
from voi._core.types import Array
from voi._io.draws.cells import kind, read_number
from voi._io.draws.labels import are_units, recurs, summary_label

TYPICAL_ROWS = 20  # from the middle of a table, which show what each column holds
MOST_UNLABELLED = 4  # rows of summaries at one end
FEWEST_ROWS = 12  # for a table to be searched for those
MOST_COLUMNS = 8  # that are compared with their means
COINCIDENCE = 1e-3  # standard deviations. If rounding leaves more slack than this, a draw may equal the mean by chance
ARITHMETIC = 1e-6  # standard deviations, by which two programs' means may differ


class _Body:
    """The rows below a header, and what its middle rows are like."""

    def __init__(self, cells: pd.DataFrame) -> None:
        self.cells, self.texts = cells, cells.select_dtypes(exclude="number")
        quarter = len(cells) // 4
        self.middle = cells.iloc[quarter : len(cells) - quarter].iloc[:200]
        some = self.middle.iloc[:TYPICAL_ROWS]
        numbers = some.count().to_dict() | {k: sum(kind(cell) == "n" for cell in some[k]) for k in self.texts}
        self.numeric = [k for k in cells.columns if 2 * numbers[k] > len(some)]


def _has_a_summarys_label(body: _Body, row: int) -> bool:
    """Such as "Mean". In a column of text, the label must not be one that the draws have too."""
    for k, cell in body.texts.loc[row].items():
        if summary_label(cell) and not recurs(cell, body.texts[k]):
            others = body.middle[k].drop(row, errors="ignore")
            if k in body.numeric or not (others == cell).any():
                return True
    return False


def _is_a_quantile(body: _Body, row: int) -> bool:
    """The row has a fraction, such as 2.5%, in the first column, which numbers the draws."""
    own = read_number(body.cells.loc[row].iloc[0])
    if own is None or not 0 < own.point < 1:
        return False
    counts = [number.point for cell in body.middle.iloc[:TYPICAL_ROWS, 0] if (number := read_number(cell))]
    return len(counts) == TYPICAL_ROWS and bool((np.diff(counts) == 1).all())


def _is_a_footnote(body: _Body, row: int) -> bool:
    """The row has one text and nothing else. Under a single column that may be a failed draw, unless it begins "# "."""
    cells = body.cells.loc[row].dropna()
    return list(map(kind, cells)) == ["t"] and (len(body.numeric) > 1 or str(cells.iloc[0]).startswith("# "))


def _holds_units(body: _Body, row: int) -> bool:
    """The first row has words such as "$" and "years" over the numbers. One word throughout may be a failed draw."""
    if row != body.cells.index[0] or len(body.numeric) < 2 or len(body.cells) < 3:
        return False
    cells = body.cells.loc[row][body.numeric].dropna()
    kinds = set(map(kind, cells))
    return "t" in kinds and "n" not in kinds and (cells.nunique() > 1 or are_units(list(map(str, cells))))


_Rule = Callable[[_Body, int], bool]
AT_THE_TOP: list[_Rule] = [_has_a_summarys_label, _is_a_quantile, _holds_units]
AT_THE_BOTTOM: list[_Rule] = [_has_a_summarys_label, _is_a_quantile, _is_a_footnote]


def labelled(cells: pd.DataFrame) -> list[int]:
    """The rows at the top and bottom that are labelled as summaries, or hold footnotes or units."""
    body = _Body(cells)

    def leading(rows: Iterable[int], rules: list[_Rule]) -> set[int]:
        return set(takewhile(lambda row: any(rule(body, row) for rule in rules), rows))

    return sorted(leading(cells.index, AT_THE_TOP) | leading(cells.index[::-1], AT_THE_BOTTOM))


def half_unit(value: float) -> float:
    """How far rounding to the digits shown may have moved it: 0.005 for 3.14."""
    return next((0.5001 * 10.0**-places for places in range(12) if round(value, places) == value), 0)


def _inner(values: Array) -> Array:
    """Some of the rows that are too far from either end to be summaries."""
    return values[MOST_UNLABELLED:-MOST_UNLABELLED][:1000]


def _varies(column: Array) -> bool:
    """Whether it is neither a constant nor a count of the rows."""
    return bool(np.ptp(_inner(column)) > 0 and (np.diff(_inner(column)) != 1).any())


def varying_columns(table: pd.DataFrame) -> list[Array]:
    """The first few columns in which a summary would show; none if the table is too short to tell."""
    columns = (column.to_numpy(float) for _, column in table.items() if column.dtype.kind in "fi")
    return list(islice(filter(_varies, columns), MOST_COLUMNS)) if len(table) >= FEWEST_ROWS else []


class Totals:
    """Tells a row that equals the mean or the sum of other rows, more closely than chance allows."""

    def __init__(self, values: Array) -> None:
        self.values, self.total, self.spread = values, values.sum(axis=0), _inner(values).std(axis=0)
        # The draws were rounded too, after the summary was made from them. This is how far that may move their sum.
        units = np.array([min(map(half_unit, column.tolist())) for column in _inner(values)[:4].T])
        self.rounding = 2 * np.sqrt(len(values)) * units

    def is_summary(self, row: int, without: Array) -> bool:
        """`without` are the rows that are left out of the mean, with `row` among them."""
        own, count = self.values[row], len(self.values) - len(without)
        total = self.total - self.values[without].sum(axis=0)
        slack = np.maximum([half_unit(value) for value in own.tolist()], ARITHMETIC * self.spread)
        slack_of_mean = slack + self.rounding / count
        is_mean = (np.abs(own - total / count) <= slack_of_mean).all()
        if not is_mean and not (np.abs(own - total) <= slack + self.rounding).all():
            return False
        is_unique = (self.values == own).sum(axis=0) == 1
        return bool((is_unique & (slack_of_mean < COINCIDENCE * self.spread)).any())


def unlabelled(table: pd.DataFrame, where: str) -> list[int]:
    """A first or last row that equals the mean or the sum of all the others.

    It is an error if such a row is one of several at an end, or if one column alone shows it.
    """
    if not (varying := varying_columns(table)):
        return []
    totals, rows = Totals(np.column_stack(varying)), np.arange(len(table))
    for count in range(1, MOST_UNLABELLED + 1):
        for end in (rows[:count], rows[-count:]):
            found = [table.index[row] for row in end if totals.is_summary(row, end)]
            if found and count == 1 and len(varying) > 1:
                return found
            if found:
                problem = say("{}, row {}: this equals the mean or total of the other rows.", where, found[0])
                raise InputError(problem + " Delete the summary rows, or label them.")
    return []
