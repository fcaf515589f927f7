"""Several unlabelled rows at the ends of a table, such as a mean and SD or two centiles, found by arithmetic.

A row that is exactly a statistic of the inner rows shows which rows the modeller took for the draws.
"""

from itertools import product

import numpy as np
import pandas as pd

from voi._core.types import Array
from voi._io.draws.summaries import ARITHMETIC, COINCIDENCE, half_unit, varying_columns

MOST_AT_AN_END = 8
CENTILES = np.array([0.025, 0.05, 0.25, 0.75, 0.95, 0.975])  # not the median, which outlasts the loss of two rows
ALIKE = 0.99  # the correlation from which two columns count as one
SAMPLE, SAMPLING_ERROR = 1000, 0.07  # rows; and how far a centile's rank among them may stray


class _Ends:
    """The rows at both ends, each of which may be a statistic of the others."""

    def __init__(self, values: Array) -> None:
        self.values, self.depth = values, min(MOST_AT_AN_END, len(values) // 5)
        self.rows = np.r_[: self.depth, len(values) - self.depth : len(values)]
        self.own, self.inner = values[self.rows], values[self.depth : -self.depth]
        self.inner_total, self.spread = self.inner.sum(axis=0), self.inner[:SAMPLE].std(axis=0)
        self.slack = np.maximum([list(map(half_unit, row)) for row in self.own.tolist()], ARITHMETIC * self.spread)
        self.unit = np.array([min(map(half_unit, column)) for column in self.inner[:4].T.tolist()])
        searched = self.own if self._are_distinct(self.spread > 0) else self.own[:0]
        self.centiles = sorted({share for row in searched for share in self._centiles_near(row)})

    def _centiles_near(self, row: Array) -> list[float]:
        """Those that a row has about the rank of, in every column. A sample rules out most, as centiles are slow."""
        shares = CENTILES
        for rows, error in ((self.inner[:SAMPLE], SAMPLING_ERROR), (self.inner, 0)):
            if len(shares):
                error += self.depth / len(self.inner)
                lowest, highest = (rows < row).mean(axis=0).max(), (rows <= row).mean(axis=0).min()
                shares = shares[(lowest - error <= shares) & (shares <= highest + error)]
        return list(shares)

    def _are_distinct(self, columns: Array) -> bool:
        """Whether two of these columns differ. In so many trials, one and its multiples may agree by chance."""
        return bool(columns.sum() > 1 and np.abs(np.corrcoef(self.inner[:SAMPLE, columns].T)).min() < ALIKE)

    def _one_equals(self, outer: Array, statistic: Array, rounding: Array) -> bool:
        """Whether an outer row equals a statistic, more closely than chance allows."""
        slack = self.slack + rounding
        for k in np.flatnonzero(outer & (np.abs(self.own - statistic) <= slack).all(axis=1)):
            is_unique = (self.values == self.own[k]).sum(axis=0) == 1
            if self._are_distinct(is_unique & (slack[k] < COINCIDENCE * self.spread)):
                return True
        return False

    def outer(self, top: int, bottom: int) -> Array:
        return np.asarray((self.rows < top) | (self.rows >= len(self.values) - bottom))

    def hold_a_mean_or_total(self, top: int, bottom: int) -> bool:
        outer, count = self.outer(top, bottom), len(self.values) - top - bottom
        total = self.inner_total + self.own[~outer].sum(axis=0)
        rounding = 2 * np.sqrt(count) * self.unit  # how far the rounding of the draws may move their sum
        return self._one_equals(outer, total / count, rounding / count) or self._one_equals(outer, total, rounding)

    def hold_a_centile(self, top: int, bottom: int) -> bool:
        if not self.centiles:
            return False
        centiles = np.quantile(self.values[top : len(self.values) - bottom], self.centiles, axis=0)
        return any(self._one_equals(self.outer(top, bottom), row, self.unit) for row in centiles)


def rows_of_statistics(table: pd.DataFrame) -> list[int]:
    """The fewest rows at the ends that are shown to be no draws; but none if that is a single row."""
    if len(varying := varying_columns(table)) < 2:
        return []
    ends = _Ends(np.array(varying).T)
    counts = sorted(product(range(ends.depth + 1), repeat=2), key=lambda count: (sum(count), min(count)))
    # A centile is the same if one middling row is swapped for another, so a mean is the better evidence.
    for holds, count in product((ends.hold_a_mean_or_total, ends.hold_a_centile), counts):
        if holds(*count):
            return list(table.index[ends.rows[ends.outer(*count)]]) if sum(count) > 1 else []
    return []
