"""Functions of one column, from coarse to fine, out of which the pilot regression builds its terms.

They are set up on the rows that the search sees, and can then be evaluated on any rows.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from math import prod
from typing import NamedTuple

import numpy as np

from voi._core.runtime import cached_property
from voi._core.types import Array
from voi._estimators.laws import normal_below, normal_quantile
from voi._estimators.sparsegrid.tree import sort_order

BINS = 256  # splines are tables over bins of the ranks: four bins to an interval of the finest
STEP, LINE, CUBIC = 0, 1, 2  # levels; finer splines follow
SHAPES = {STEP: "step", LINE: "line"}  # the rest are curves
INTERVALS = (1, 4, 8, 16, 32, 64)  # of the cubic splines at levels 2, 3, ...
FINEST = LINE + len(INTERVALS)
ROWS_PER_INTERVAL = 24  # a finer spline would be all penalty
TAIL_STRETCH = 1.6  # bins narrow toward the tails, where plain ranks would squeeze a smooth curve
SLIGHT_SHIFT = 0.5  # of a bin; ties that move no edge further leave the splines all but orthonormal
LEAST_NEW = 0.02  # of a cubic direction's variance, beyond the line; less would make the design ill conditioned

Raw = Mapping[str, Array]  # the predictors' values, by name


class Searched(NamedTuple):
    """A column in the rows that the search sees."""

    values: Array
    line: Array
    codes: Array  # each row's category, or bin


@dataclass(eq=False)
class Basis:
    """A few functions of one column, with mean 0 and variance 1: a table, less a multiple of the line."""

    searched: Searched
    level: int
    table: Array | None = None  # over the bins, or over the two sides of `cut`
    slopes: Array | None = None
    cut: float | None = None

    def __post_init__(self) -> None:
        self.size = 1 if self.table is None else len(self.table)

    def at(self, sample: "Sample | Searched") -> Array:
        if self.table is None:
            return sample.line[None]
        codes = sample.codes if self.cut is None else (sample.values > self.cut).view(np.uint8)
        values = np.take(self.table, codes, axis=1)
        if self.slopes is not None:
            values -= self.slopes[:, None] * sample.line
        return values

    @cached_property
    def values(self) -> Array:
        return self.at(self.searched)

    @cached_property
    def factor(self) -> Array:
        """The values by which the search tests products. Single precision is enough for ranking them."""
        return self.values.astype(np.float32)


class Piece(NamedTuple):
    """A basis, with its column. Neither refers to its pieces, so their arrays are freed as soon as a fit is done."""

    column: "Column"
    basis: Basis
    level: int
    size: int


Term = tuple[Piece, ...]  # a product of pieces of different columns


def product(factors: Sequence[Array]) -> Array:
    return reduce(lambda a, b: (a[:, None] * b).reshape(-1, a.shape[1]), factors)


def size(term: Term) -> int:
    return term[0].size if len(term) == 1 else prod([piece.size for piece in term])


def design(terms: Sequence[Term], raw: Raw | None = None, out: Array | None = None) -> Array:
    """A row for each function of the terms, on the given values or else on the searched rows."""
    pieces = dict.fromkeys(piece for term in terms for piece in term)
    if raw is None:
        values = {piece: piece.basis.values for piece in pieces}
    else:
        samples = {column: Sample(column, column.read(raw)) for column in {piece.column for piece in pieces}}
        values = {piece: piece.basis.at(samples[piece.column]) for piece in pieces}
    if out is None:
        out = np.empty((sum(map(size, terms)), next(iter(values.values())).shape[1]))
    start = 0
    for term in terms:
        stop = start + size(term)
        if len(term) == 1:
            out[start:stop] = values[term[0]]
        else:  # the last multiplication goes straight to its place
            left, right = product([values[piece] for piece in term[:-1]]), values[term[-1]]
            for place, function in zip(range(start, stop, len(right)), left, strict=True):
                np.multiply(function, right, out=out[place : place + len(right)])
        start = stop
    return out


@cache
def _splines(intervals: int) -> Array:
    centres = (np.arange(BINS) + 0.5) / BINS * intervals
    distance = np.abs(centres - np.arange(-1, intervals + 2)[:, None])
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def _powers(share: Array, count: int) -> Array:
    """Orthonormal polynomials over the bins, of degree 1 to `count`."""
    powers = np.vander(np.linspace(-1, 1, BINS), count + 1, increasing=True)
    triangle = np.linalg.qr(powers * np.sqrt(share)[:, None])[1]
    return np.ascontiguousarray(np.linalg.solve(triangle.T, powers.T)[1:])


@lru_cache(maxsize=64)
def _levels(counts: bytes, finest: int) -> list[Array]:
    """What each finer spline space adds, orthonormal over the rows that the bins hold."""
    share = np.frombuffer(counts, np.int64) / np.frombuffer(counts, np.int64).sum()
    known, levels = np.ones((1, BINS)), list[Array]()
    for intervals in INTERVALS[:finest]:
        if max(len(known), intervals) >= np.count_nonzero(share):  # a count has no finer shapes
            break
        new = _splines(intervals)
        new = new - (new * share) @ known.T @ known
        variance, vectors = np.linalg.eigh((new * share) @ new.T)
        keep = variance > 1e-7 / intervals
        if not keep.any():  # its values lie too close together for finer shapes
            break
        levels.append((vectors[:, keep] / np.sqrt(variance[keep])).T @ new if levels else _powers(share, keep.sum()))
        known = np.vstack([known, levels[-1]])
    return levels


class SplineTables(NamedTuple):
    """All the splines of a column, over its bins."""

    cubics: Array  # with the line still in them
    finer: Array
    sizes: Array  # of each finer level


@lru_cache(maxsize=16)
def _spline_tables(counts: bytes, finest: int) -> SplineTables:
    none = np.empty((0, BINS))
    cubics, *finer = _levels(counts, finest) or [none]
    return SplineTables(cubics, np.vstack([none, *finer]), np.array([len(level) for level in finer], np.int64))


@lru_cache(maxsize=2)
def _bin_of_rank(rows: int) -> Array:
    """The bin for twice the mid-rank."""
    # Bins are even in the stretched position. Turn their edges back into shares of the rows.
    first = normal_below(normal_quantile(0.5 / rows) / TAIL_STRETCH)
    edges = normal_below(TAIL_STRETCH * normal_quantile(np.linspace(first, 1 - first, BINS + 1)[1:-1]))
    shares = np.arange(1, 2 * rows) / (2 * rows)
    return np.searchsorted(edges - 1e-12, shares).astype(np.uint8)


@lru_cache(maxsize=2)
def _counts_without_ties(rows: int) -> Array:
    return np.bincount(_bin_of_rank(rows)[::2], minlength=BINS).astype(np.int64)


@dataclass(eq=False)
class Sample:
    """A column in any other rows."""

    column: "Column"
    values: Array

    @cached_property
    def line(self) -> Array:
        line = self.values - self.column.centre
        return np.divide(line, self.column.scale, out=line)

    @cached_property
    def codes(self) -> Array:
        """Each row's category, or bin."""
        from voi._estimators import kernels

        if self.column.categories:
            return self.values.astype(np.uint8)
        return kernels.look_up(np.require(self.values, float, ["C", "W"]), *self.column.bin_starts)


class Column:
    """A predictor, or an index made from several by `formula`; with its pieces and its sort order."""

    def __init__(
        self, name: str, values: Array, categories: int = 0, formula: Callable[[Raw], Array] | None = None
    ) -> None:
        from voi._estimators import kernels

        values = np.require(values, float, ["C", "W"])
        self.name, self.categories, self.formula = name, categories, formula
        self.order: Array | None = None  # the ranking, if there are values enough for a curve or a step
        # Bases are made when first needed, perhaps by two threads at once. Both then take the one that was kept.
        self._steps: dict[int, Basis] = {}
        self._curves: dict[int, Basis] = {}
        self._up_to: dict[int, list[Basis]] = {}
        if categories:
            self.searched = Searched(values, values, values.astype(np.uint8))
            self.counts = np.bincount(self.searched.codes, minlength=categories)
            contrasts = np.linalg.svd(np.sqrt(self.share)[None])[2][1:]
            self._line = Basis(self.searched, LINE, contrasts / np.sqrt(np.maximum(self.share, 1 / len(values))))
            return
        self.ranking = order = sort_order(values)
        self.centre, self.scale, line = kernels.standardised(values, values[order[0]], values[order[-1]])
        codes, self.counts, self.ends = kernels.rank_bins(values, order, _bin_of_rank(len(values)), BINS)
        self.searched = Searched(values, line, codes)
        self._line = Basis(self.searched, LINE)
        if np.count_nonzero(self.counts) > 2:
            self.order = order

    def _piece(self, basis: Basis) -> Piece:
        return Piece(self, basis, basis.level, basis.size)

    @property
    def line(self) -> Piece:
        """The straight line, or the contrasts between the categories."""
        return self._piece(self._line)

    @property
    def share(self) -> Array:
        """Of the rows, in each category or bin."""
        return self.counts / len(self.searched.values)

    @cached_property
    def bin_starts(self) -> tuple[Array, Array]:
        """The least value in each bin that has rows, apart from the first; and the numbers of all those bins."""
        bins = np.flatnonzero(self.counts)
        return self.searched.values[self.ranking[np.cumsum(self.counts)[bins[:-1]]]], bins

    def pieces(self, finest: int = FINEST) -> list[Piece]:
        """The line, and the splines up to a level. The finer ones take long to make for a column with ties."""
        if finest not in self._up_to:
            if FINEST in self._up_to:
                curves = self._up_to[FINEST][1:]
            else:
                curves = [] if self.order is None or finest == LINE else self._splines(finest)
            self._up_to[finest] = [self._line, *(basis for basis in curves if basis.level <= finest)]
        return list(map(self._piece, self._up_to[finest]))

    def _splines(self, finest: int) -> list[Basis]:
        from voi._estimators import kernels

        rows = self.searched
        cubic, *finer = _levels(self.spline_counts, min(self._levels_allowed, finest - LINE))
        if CUBIC not in self._curves:
            table, slopes = kernels.cubics_beyond(rows.line, rows.codes, cubic, LEAST_NEW)
            self._curves.setdefault(CUBIC, Basis(rows, CUBIC, table, slopes))
        made = (Basis(rows, level, table) for level, table in enumerate(finer, CUBIC + 1))
        return [self._curves[CUBIC], *(self._curves.setdefault(basis.level, basis) for basis in made)]

    @cached_property
    def spline_counts(self) -> bytes:
        """The rows in each bin, for making splines. Columns with few ties, as rounding leaves, share one answer."""
        even = _counts_without_ties(len(self.searched.values))
        has_few_ties = (np.abs(np.cumsum(self.counts - even)) <= SLIGHT_SHIFT * even).all()
        return (even if has_few_ties else self.counts).tobytes()

    @cached_property
    def spline_tables(self) -> SplineTables:
        return _spline_tables(self.spline_counts, self._levels_allowed if self.order is not None else 0)

    @property
    def _levels_allowed(self) -> int:
        return max(1, sum(len(self.searched.values) >= ROWS_PER_INTERVAL * intervals for intervals in INTERVALS))

    def read(self, raw: Raw) -> Array:
        return raw[self.name] if self.formula is None or self.name in raw else self.formula(raw)

    def step(self, position: int) -> Piece:
        """A jump after the given position in `order`."""
        assert self.order is not None
        if position not in self._steps:
            share = 1 - (position + 1) / len(self.order)
            table = np.array([[-share, 1 - share]]) / np.sqrt(share * (1 - share))
            cut = self.searched.values[self.order[position : position + 2]]
            between = cut.mean() if cut.mean() < cut[1] else cut[0]
            self._steps.setdefault(position, Basis(self.searched, STEP, table, cut=between))
        return self._piece(self._steps[position])
