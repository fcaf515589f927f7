"""What the values of some columns show: their sizes, their sums, and how far one follows from others."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from voi._core.types import Array

ROWS = 400  # enough to tell an identity from a likeness
FEWEST_ROWS = 5  # fewer can show any identity by chance
ROWS_TO_REGRESS = 50  # in fewer, a column that was drawn afresh may well seem to follow from others
ROWS_PER_TERM = 10  # of a regression
CLOSE = 0.01  # of a column's spread: what single precision and unseen rounding may leave
COARSEST = 0.25  # of a column's spread: the most that is put down to rounding
CONSTANT = 1e-9  # of a column's size: a smaller spread is only the computer's rounding

# Factors between the sizes of two columns
SAME_SIZE = 3**0.5  # two measures of one thing, such as a cost with and without discounting
ALIKE = 3  # options' costs, or effects, are seldom further apart
OTHER_SCALE = 9  # money and health, or a cohort and a person, are further apart

# Shares of a column's variance that other columns explain
UNRELATED = 0.1  # the most for a column that was drawn afresh, as an input is
FOLLOWS = 0.2  # enough for a result, if the column is named as one too
EXPLAINED = 0.5  # enough for a result whatever its name, as most of a result follows from the inputs
TIGHT = 0.9  # the outputs seldom explain so much of an input


def _rounding(values: Array) -> Array:
    """How far rounding to the digits that it shows may have moved each column's values."""
    head, found = np.nan_to_num(values[:20]), np.zeros(values.shape[1])
    for places in range(6, -1, -1):
        found[(head.round(places) == head).all(axis=0)] = 0.5 * 10.0**-places
    return found


def mean(values: Array) -> Array:
    """Of each column, without its missing values."""
    if np.isfinite(total := values.sum(axis=0)).all():
        return total / len(values)
    present = np.isfinite(values)
    return np.where(present, values, 0).sum(axis=0) / np.maximum(present.sum(axis=0), 1)


def _spread(values: Array) -> Array:
    return np.sqrt(mean((values - mean(values)) ** 2))


class Sample:
    """Some rows of the numeric columns, from all over the table."""

    def __init__(self, frame: pd.DataFrame) -> None:
        rows = np.random.default_rng(0).choice(len(frame), min(ROWS, len(frame)), replace=False)
        numeric = frame.iloc[rows].select_dtypes(["number", "bool"])
        self.rows = len(rows)
        self._known: dict[tuple[str, ...], tuple[Array, Array, Array, Array]] = {}
        values = numeric.to_numpy(float, na_value=np.nan)
        self.columns: dict[str, Array] = dict(zip(numeric.columns, values.T, strict=True))
        self._varies = dict(
            zip(numeric.columns, (np.nan_to_num(values) != np.nan_to_num(values[:1])).any(axis=0), strict=True)
        )
        self.rounding = dict(zip(numeric.columns, _rounding(values), strict=True))

    @classmethod
    def of_tables(cls, tables: Sequence[pd.DataFrame]) -> tuple["Sample", list[list[str]]]:
        """A sample of tables that have the same rows, and the names that it gives each table's numeric columns."""
        renamed = [
            table.reset_index(drop=True).set_axis([f"{k} {j}" for j in range(table.shape[1])], axis=1)
            for k, table in enumerate(tables)
        ]
        sample = cls(pd.concat(renamed, axis=1))
        return sample, [[name for name in table if name in sample.columns] for table in renamed]

    def matrix(self, names: Sequence[str]) -> Array:
        return np.array([self.columns[name] for name in names]).reshape(len(names), self.rows).T

    def size(self, name: str) -> float:
        return float(mean(np.abs(self.columns[name])))

    def sized_like(self, name: str, others: Sequence[str], factor: float = ALIKE) -> bool:
        """Whether a column's size is within `factor` of the range of the others' sizes."""
        sizes = list(map(self.size, others))
        return min(sizes) / factor <= self.size(name) <= factor * max(sizes)

    def slack(self, names: Sequence[str]) -> Array:
        """How far rounding may have moved each column: 0.005 for one that shows two decimals."""
        return np.array([self.rounding[name] for name in names])

    def slack_of_all(self, names: Sequence[str]) -> float:
        """How far columns of one kind were rounded. Those that vary show it, as a constant of 5 may be exact."""
        varying = [name for name in names if self.varies(name)]
        return float(self.slack(varying or names).max(initial=0))

    def equal(self, names: Sequence[str], guess: Array, slack: Array | float) -> Array:
        """Whether each column varies and equals `guess`, up to rounding."""
        if self.rows < FEWEST_ROWS:
            return np.zeros(len(names), bool)
        if (key := tuple(names)) not in self._known:
            values = self.matrix(names)
            spread = _spread(values)
            self._known[key] = values, spread, spread > CONSTANT * mean(np.abs(values)), self.slack(names)
        values, spread, varies, own = self._known[key]
        error = np.sqrt(mean((values - guess.reshape(self.rows, -1)) ** 2))
        return (
            varies & (error <= CLOSE * spread + np.minimum(slack + own, COARSEST * spread)) & np.isfinite(guess).any()
        )

    def is_sum(self, whole: str, parts: Sequence[str]) -> bool:
        return bool(self.equal([whole], self.matrix(parts).sum(axis=1), self.slack(parts).sum())[0])

    def is_maximum(self, name: str, others: Sequence[str]) -> bool:
        return len(others) > 1 and bool(self.equal([name], self.matrix(others).max(axis=1), 0)[0])

    def varies(self, name: str) -> bool:
        return bool(self._varies[name])

    def follows(self, name: str, by: Sequence[str]) -> float:
        """The share that `explained` gives, or that of the ranks if it is larger, as it is for a ratio."""
        return max(self.explained(name, by), self.explained(name, by, ranks=True))

    def each_follows(self, names: Sequence[str], by: Sequence[str]) -> Array:
        """The share that `follows` gives, for many columns at once. Only the first few of `by` are used."""
        design, targets = (
            np.nan_to_num(self.matrix(by[: self.rows // ROWS_PER_TERM])),
            np.nan_to_num(self.matrix(names)),
        )
        basis = np.linalg.qr(np.column_stack([np.ones(self.rows), design]))[0]
        both = np.hstack([targets, targets.argsort(axis=0).argsort(axis=0)])
        left = (both - basis @ (basis.T @ both)).var(axis=0) / both.var(axis=0)
        return 1 - left.reshape(2, -1).min(axis=0)

    def explained(self, name: str, by: Sequence[str], ranks: bool = False) -> float:
        """The share of a column's variance that straight lines in the others explain, adjusted for their number."""
        design, target = np.nan_to_num(self.matrix(by)), np.nan_to_num(self.columns[name])
        target = np.searchsorted(np.sort(target), target) if ranks else target
        design = (design - design.mean(axis=0))[:, np.ptp(design, axis=0) > 0]
        if not design.size or not np.ptp(target):
            return 0.0
        design, target = design / design.std(axis=0), target - target.mean()
        design = design[:, np.argsort(-np.abs(target @ design))[: self.rows // ROWS_PER_TERM]]
        left = (target - design @ np.linalg.lstsq(design, target, rcond=None)[0]).var()
        return float(1 - left / target.var() * self.rows / (self.rows - 2 * design.shape[1]))
