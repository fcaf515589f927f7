"""Functions of one column, from coarse to fine, out of which the pilot regression builds its terms.

They are set up on the rows that the search sees, and can then be evaluated on any rows.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce
from math import prod

import numpy as np

from voi._core.types import Array
from voi._estimators.sparsegrid.tree import sort_order

BINS = 256  # splines are tables over bins of the ranks: four bins to an interval of the finest
STEP, LINE, CUBIC = 0, 1, 2  # levels; finer splines follow
INTERVALS = (1, 4, 8, 16, 32, 64)  # of the cubic splines at levels 2, 3, ...
FINEST = LINE + len(INTERVALS)
ROWS_PER_INTERVAL = 24  # a finer spline would be all penalty
TAIL_STRETCH = 1.6  # bins narrow toward the tails, where plain ranks would squeeze a smooth curve
LEAST_NEW = 0.02  # of a cubic direction's variance, beyond the line; less would make the design ill conditioned

Raw = Mapping[str, Array]  # the predictors' values, by name


@dataclass(eq=False)
class Piece:
    """A basis of a few functions of one column, with mean 0 and variance 1: a table, less a multiple of the line."""

    column: "Column"
    level: int
    table: Array | None = None  # over the bins, or over the two sides of `cut`
    slopes: Array | None = None
    cut: float | None = None

    def __post_init__(self) -> None:
        self.size = 1 if self.table is None else len(self.table)

    def at(self, sample: "Sample") -> Array:
        if self.table is None:
            return sample.line[None]
        codes = sample.codes if self.cut is None else (sample.values > self.cut).view(np.uint8)
        values = np.take(self.table, codes, axis=1)
        if self.slopes is not None:
            values -= self.slopes[:, None] * sample.line
        return values

    @cached_property
    def values(self) -> Array:
        return self.at(self.column.searched)

    @cached_property
    def factor(self) -> Array:
        """The values by which the search tests products. Single precision is enough for ranking them."""
        return self.values.astype(np.float32)


Term = tuple[Piece, ...]  # a product of pieces of different columns


def product(factors: Sequence[Array]) -> Array:
    return reduce(lambda a, b: (a[:, None] * b).reshape(-1, a.shape[1]), factors)


def size(term: Term) -> int:
    return term[0].size if len(term) == 1 else prod([piece.size for piece in term])


def design(terms: Sequence[Term], raw: Raw | None = None, out: Array | None = None) -> Array:
    """A row for each function of the terms, on the given values or else on the searched rows."""
    pieces = dict.fromkeys(piece for term in terms for piece in term)
    if raw is None:
        values = {piece: piece.values for piece in pieces}
    else:
        samples = {column: Sample(column, column.read(raw)) for column in {piece.column for piece in pieces}}
        values = {piece: piece.at(samples[piece.column]) for piece in pieces}
    return np.concatenate([product([values[piece] for piece in term]) for term in terms], out=out)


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


@lru_cache(maxsize=16)
def _levels(counts: bytes, finest: int) -> list[Array]:
    """What each finer spline space adds, orthonormal over the rows. All columns without ties share one answer."""
    share = np.frombuffer(counts, np.int64) / np.frombuffer(counts, np.int64).sum()
    known, levels = np.ones((1, BINS)), list[Array]()
    for intervals in INTERVALS[:finest]:
        if max(len(known), intervals) >= np.count_nonzero(share):  # a count has no finer shapes
            break
        new = _splines(intervals)
        new = new - (new * share) @ known.T @ known
        variance, vectors = np.linalg.eigh((new * share) @ new.T)
        keep = variance > 1e-7 / intervals
        levels.append((vectors[:, keep] / np.sqrt(variance[keep])).T @ new if levels else _powers(share, keep.sum()))
        known = np.vstack([known, levels[-1]])
    return levels


@lru_cache(maxsize=16)
def _stacked_levels(counts: bytes, finest: int) -> tuple[Array, Array]:
    levels = _levels(counts, finest)
    return np.vstack(levels), np.array([*map(len, levels), *[0] * (len(INTERVALS) - len(levels))])


@lru_cache(maxsize=2)
def _bin_of_rank(rows: int) -> Array:
    """The bin for twice the mid-rank."""
    from scipy.special import ndtr, ndtri

    position = ndtr(ndtri((np.arange(2 * rows - 1) + 1) / (2 * rows)) / TAIL_STRETCH)
    return np.minimum((position - position[0]) / (position[-1] - position[0]) * BINS, BINS - 1).astype(np.uint8)


@dataclass(eq=False)
class Sample:
    """A column's values in some rows."""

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
        return kernels.look_up(np.require(self.values, float, ["C", "W"]), self.column.starts, self.column.bins)


class Column:
    """A predictor, or an index made from several by `formula`; with its pieces and its sort order."""

    def __init__(
        self, name: str, values: Array, categories: int = 0, formula: Callable[[Raw], Array] | None = None
    ) -> None:
        from voi._estimators import kernels

        values = np.require(values, float, ["C", "W"])
        self.name, self.categories, self.formula = name, categories, formula
        self.searched, self.centre, n = Sample(self, values), values.mean(), len(values)
        self.order: Array | None = None  # the ranking, if there are values enough for a curve or a step
        self._steps: dict[int, Piece] = {}
        self._curves: list[Piece] = []  # the splines that have been made so far
        self._finest = LINE
        if categories:
            self.share = np.bincount(self.searched.codes, minlength=categories) / n
            contrasts = np.linalg.svd(np.sqrt(self.share)[None])[2][1:]
            self.line = Piece(self, LINE, contrasts / np.sqrt(np.maximum(self.share, 1 / n)))
            return
        self.ranking = order = sort_order(values)
        largest = max(self.centre - values[order[0]], values[order[-1]] - self.centre)
        unit = (values - self.centre) / (largest or 1.0)  # so that squares neither overflow nor vanish
        self.scale, self.line = largest * np.sqrt(unit @ unit / n) or 1.0, Piece(self, LINE)
        self.ends_of_line = (values[order[[0, -1]]] - self.centre) / self.scale
        self.searched.codes, self.counts, self.ends = kernels.rank_bins(values, order, _bin_of_rank(n), BINS)
        self.share, self.bins = self.counts / n, np.flatnonzero(self.counts)
        self.starts = values[order[np.cumsum(self.counts)[self.bins[:-1]]]]
        if len(self.bins) > 2:
            self.order = order

    def pieces(self, finest: int = FINEST) -> list[Piece]:
        """The line, and the splines up to a level. The finer ones take long to make, and most fits need none."""
        if self.order is not None and finest > self._finest:
            made = self._splines(finest, self._finest)
            self._curves, self._finest = self._curves + [piece for piece in made if piece.size], finest
        return [self.line, *(piece for piece in self._curves if piece.level <= finest)]

    def _levels_allowed(self) -> int:
        return max(1, sum(len(self.searched.values) >= ROWS_PER_INTERVAL * intervals for intervals in INTERVALS))

    def spline_table(self) -> tuple[Array, Array]:
        """The splines of all levels over the bins, with the line still in the cubics; and how many each level has."""
        return _stacked_levels(self.counts.tobytes(), self._levels_allowed())

    def _splines(self, finest: int, made: int) -> list[Piece]:
        from voi._estimators import kernels

        cubic, *finer = _levels(self.counts.tobytes(), min(self._levels_allowed(), finest - LINE))
        pieces = [Piece(self, level, table) for level, table in enumerate(finer, CUBIC + 1) if level > made]
        if made >= CUBIC:
            return pieces
        table, slopes = kernels.cubics_beyond(self.searched.line, self.searched.codes, cubic, LEAST_NEW)
        return [Piece(self, CUBIC, table, slopes), *pieces]

    def read(self, raw: Raw) -> Array:
        return raw[self.name] if self.formula is None or self.name in raw else self.formula(raw)

    def step(self, position: int) -> Piece:
        """A jump after the given position in `order`."""
        assert self.order is not None
        if position not in self._steps:
            share = 1 - (position + 1) / len(self.order)
            table = np.array([[-share, 1 - share]]) / np.sqrt(share * (1 - share))
            cut = self.searched.values[self.order[position : position + 2]]
            self._steps[position] = Piece(self, STEP, table, cut=cut.mean() if cut.mean() < cut[1] else cut[0])
        return self._steps[position]
