"""How the rows of a PSA were drawn: with weights, as copies of each other, as a chain, or in strata."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from voi._core.types import Array

BATCHES = 256  # enough to know a covariance between estimates to about 6%


@lru_cache(maxsize=4)
def _at_random(count: int) -> Array:
    """Random, since a PSA may be sorted; fixed, so that all tasks agree."""
    return np.random.default_rng(0).integers(BATCHES, size=count, dtype=np.int32)


def members_of(cells: Array) -> list[Array]:
    """The rows in each of the cells 0, 1, 2 and so on."""
    return np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))[:-1])


class Mean(NamedTuple):
    """Means over the rows, one for each threshold, with their sampling error."""

    value: Array
    variance: Array
    batches: Array  # each batch's part of the error: shows how two means of the same rows covary

    def take(self, numbers: Array | slice) -> "Mean":
        return Mean(self.value[numbers], self.variance[numbers], self.batches[numbers])

    @classmethod
    def joined(cls, parts: Sequence["Mean"]) -> "Mean":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class Rows:
    count: int
    weights: Array | None = None  # with mean 1
    copies: tuple[Array, ...] = ()  # for each block of columns that repeats: the number of each row's set of copies
    run: int = 0  # in a chain, the length of the runs of rows that are taken as independent
    memory: float = 0.0  # in a chain, the rows over which correlation lasts
    note: str = ""  # what was found, for the user
    strata: Array | None = None  # each row's scenario. Their shares are fixed, so differences between them are no noise

    @property
    def independent(self) -> bool:
        return not self.copies and not self.run

    @property
    def plain(self) -> bool:
        return self.independent and self.weights is None

    @cached_property
    def clusters(self) -> tuple[Array, ...]:
        """Partitions of the rows whose parts are independent."""
        if not self.run:
            return self.copies
        apart = [sets for sets in self.copies if np.count_nonzero(np.diff(sets)) > 2 * sets.max()]
        return (np.arange(self.count, dtype=np.int32) // self.run, *apart)  # a run already holds neighbouring copies

    @cached_property
    def batch(self) -> Array:
        """Each row's batch, which keeps the coarsest clusters whole."""
        if self.independent:
            return _at_random(self.count)
        coarsest = min(self.clusters, key=np.max)
        return _at_random(self.count)[coarsest]

    @cached_property
    def sizes(self) -> Array:
        """How many rows share each row's set of copies."""
        return np.max([np.ones(self.count), *(np.bincount(sets)[sets] for sets in self.copies)], axis=0)

    @cached_property
    def each(self) -> Array:
        """The weight of each row."""
        return np.ones(self.count) if self.weights is None else self.weights

    @cached_property
    def with_copies(self) -> Array:
        """The weight that comes with drawing each row: its own, times the number of its copies."""
        return self.each * self.sizes if self.copies else self.each

    def weighted(self, values: Array) -> Array:
        return values if self.weights is None else (values.T * self.weights).T

    def mean(self, values: Array) -> Array:
        return self.each @ values / self.count

    def means_by(self, cells: Array, values: Array) -> Array:
        """A row of means for each of the cells 0, 1, 2 and so on. Those of a cell with no weight are zero."""
        sums = [np.bincount(cells, column) for column in self.weighted(values).reshape(self.count, -1).T]
        means = np.array(sums) / np.maximum(np.bincount(cells, self.weights), 1e-300)
        return means.T.reshape(-1, *values.shape[1:])

    def within_strata(self, values: Array) -> Array:
        """Each column, moved so that every stratum has the overall mean."""
        if self.strata is None:
            return values
        return values + (self.mean(values) - self.means_by(self.strata, values))[self.strata]

    def told_apart_by(self, labels: Iterable[Array]) -> bool:
        """Whether any of these columns of labels shows each row's stratum."""
        if self.strata is None:
            return False
        count = int(self.strata.max()) + 1
        return any(len(np.unique(column * count + self.strata)) == len(np.unique(column)) for column in labels)

    def balanced(self, labels: Iterable[Array]) -> "Rows":
        """The rows as a regression on these columns of labels should weight them.

        If a column tells the strata apart, the strata get equal weights. That does not change the true fit, and a rare
        stratum's terms are then not penalised away.
        """
        if self.strata is None or self.weights is None or not self.told_apart_by(labels):
            return self
        means = np.bincount(self.strata, self.weights) / np.maximum(np.bincount(self.strata), 1)
        weights = self.weights / np.maximum(means, 1e-300)[self.strata]
        return replace(self, weights=None if np.allclose(weights, 1) else weights / weights.mean())

    def average(self, sideways: Array) -> Mean:
        """The weighted mean of each row of values."""
        from voi._estimators import kernels

        n, levelled = self.count, np.ascontiguousarray(self.within_strata(sideways.T).T)
        means, squares, sums = kernels.deviations(levelled, self.each, self.batch, BATCHES)
        return Mean(means, squares / (n * (n - 1)) if self.independent else self.variance(sideways.T), sums / n)

    def largest_deviation(self, values: Array) -> float:
        """The most that a row, or a set of copies, adds to the weighted sum beyond its stratum's mean."""
        scores = self.weighted(self.within_strata(values) - self.mean(values))
        return max(one.max() for one in (scores, *(np.bincount(sets, scores) for sets in self.copies)))

    def variance(self, values: Array) -> Array:
        """The variance of the weighted mean of each column."""
        scores = self.weighted(self.within_strata(values) - self.mean(values)).reshape(self.count, -1).T
        return self.variance_of_scores(scores).reshape(values.shape[1:])

    def variance_of_scores(self, scores: Array) -> Array:
        """The variance of each mean, from its row of centred and weighted values, by the multiway cluster formula."""
        alone = np.einsum("ti,ti->t", scores, scores) / (self.count * (self.count - 1))
        total = alone.copy()
        for k, cluster in enumerate(self.clusters):
            count = int(cluster.max()) + 1
            within = np.array([np.square(np.bincount(cluster, score)).sum() for score in scores]) / self.count**2
            # Few clusters need Student's wider interval, and a run misses the correlation across its ends.
            within *= (1 + 3.5 / max(count - 1, 1)) * (1 + self.memory / (2 * self.run) if self.run and not k else 1)
            total += np.maximum(within - alone, 0)
        return total

    def design_effect(self, values: Array) -> Array:
        """The factor by which copies and autocorrelation raise the variance of each column's mean."""
        if self.independent:
            return np.ones(values.shape[1:])
        alone = Rows(self.count, self.weights, strata=self.strata).variance(values)
        return np.divide(self.variance(values), alone, out=np.ones_like(alone), where=alone > 0)

    def effective(self, values: Array) -> float:
        """How many independent, equally weighted rows would tell the means of these columns as well."""
        if self.plain:
            return self.count
        kish = self.count if self.weights is None else self.count**2 / (self.weights @ self.weights)
        return float(kish / self.design_effect(values).max())

    def repeats(self, design_effect: float) -> Array:
        """How many times over each row's noise counts in a fit: most in the largest sets of copies."""
        others = self.sizes - 1 if self.copies and not self.run else np.ones(self.count)
        return 1 + (design_effect - 1) * others / max(others.mean(), 1e-300)

    def thinned(self, design_effect: float) -> tuple[Array, Array]:
        """Rows that are as good as independent, and weights (of mean 1) with which they stand for all."""
        kept, weights, rng = np.arange(self.count), self.each, np.random.default_rng(0)
        for sets in self.copies:
            # A set's rows may differ in other columns, so one is drawn by weight. The first could be one model's alone.
            order = np.argsort(-weights / rng.exponential(size=len(kept)))
            _, first, which = np.unique(sets[kept[order]], return_index=True, return_inverse=True)
            kept, weights = kept[order[first]], np.bincount(which, weights[order])
        if self.run:
            order = np.argsort(kept)[:: max(1, round(design_effect * len(kept) / self.count))]
            kept, weights = kept[order], weights[order]
        return kept, weights / max(weights.mean(), 1e-300)

    def take(self, rows: Array) -> "Rows":
        weights = None if self.weights is None else self.weights[rows] / max(self.weights[rows].mean(), 1e-300)
        copies = tuple(np.unique(sets[rows], return_inverse=True)[1] for sets in self.copies)
        strata, run = None if self.strata is None else self.strata[rows], min(self.run, len(rows) // 10)
        return replace(self, count=len(rows), weights=weights, copies=copies, run=run, strata=strata)
