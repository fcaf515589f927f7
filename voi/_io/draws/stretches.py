"""Whether the numbers beyond a blank row are more draws, or another table such as a histogram or a curve."""

from collections.abc import Callable

import numpy as np

from voi._core.types import Array
from voi._data.record import Reason
from voi._io.draws.shape import FEWEST_DRAWS, is_curve
from voi._io.draws.worksheet import BLANK, Block, Sheet

OUTSIDE = 0.9  # of a column's values, for it to lie outside the range of the draws


def stretches(rows: Array) -> list[Array]:
    """The rows, split at each gap that is wider than their usual spacing: [1, 2, 3] and [6, 7] for [1, 2, 3, 6, 7]."""
    steps = np.diff(rows)
    return np.split(rows, np.flatnonzero(steps > np.median(steps)) + 1) if (steps > 1).any() else [rows]


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


class Comparison:
    """Some rows of a sheet, set against rows that are known to be draws."""

    def __init__(self, sheet: Sheet, draws: Block, rows: Array) -> None:
        self.sheet, self.rows = sheet, rows
        self.drawn = {k: _finite(sheet.values[draws.rows, k]) for k in draws.drawn}
        self.keys = [k for k in draws.columns if k not in self.drawn]  # the draws' numbers and labels

    def values(self, k: int) -> Array:
        return _finite(self.sheet.values[self.rows, k])

    def is_blank(self, k: int) -> bool:
        return bool((self.sheet.kinds[self.rows, k] == BLANK).all())


def _is_a_curve(other: Comparison) -> bool:
    """A column that goes up and down in the draws is smooth here, as are a histogram's bins or a list of centiles."""
    return any(is_curve(other.values(k)) for k in other.drawn)


def _is_counts(other: Comparison) -> bool:
    """A column that has fractions in the draws has various whole numbers here, as a histogram's frequencies are."""

    def is_counts(k: int) -> bool:
        values = other.values(k)
        return len(values) >= FEWEST_DRAWS and np.ptp(values) > 0 and not (values % 1).any()

    return any(is_counts(k) for k, drawn in other.drawn.items() if np.mean(drawn % 1 > 0) > 0.5)


def _is_of_other_things(other: Comparison) -> bool:
    """Half of the columns are blank here, or lie outside the range of the draws.

    So may those of the second option in a long table, but its rows have numbers or labels as the draws do.
    """

    def differs(k: int) -> bool:
        values, drawn = other.values(k), other.drawn[k]
        outside = (values < drawn.min()) | (values > drawn.max())
        return other.is_blank(k) or bool(outside.sum() >= OUTSIDE * len(other.rows))

    has_keys = bool(other.keys) and not any(map(other.is_blank, other.keys))
    return not has_keys and 2 * sum(map(differs, other.drawn)) >= len(other.drawn) > 0


# Reason.APART is a doubt, as those rows may be draws of something else.
OTHER_TABLES: dict[Callable[[Comparison], bool], Reason] = {
    _is_a_curve: Reason.NOT_LIKE_DRAWS,
    _is_counts: Reason.NOT_LIKE_DRAWS,
    _is_of_other_things: Reason.APART,
}


def why_another_table(sheet: Sheet, draws: Block, rows: Array) -> Reason | None:
    """None if the rows may be more of these draws, or are too few to tell."""
    if len(rows) < FEWEST_DRAWS:
        return None
    other = Comparison(sheet, draws, rows)
    return next((reason for rule, reason in OTHER_TABLES.items() if rule(other)), None)
