"""Functions of one column, from coarse to fine, out of which the pilot regression builds its terms."""

from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np

from voi._core.types import Array
from voi._estimators.base import standardise
from voi._estimators.sparsegrid.tree import sort_order

BINS = 256
INTERVALS = (1, 4, 8, 16, 32, 64)  # of the cubic splines at levels 2, 3, ...; level 1 is the column itself


@dataclass(eq=False)
class Piece:
    """A few functions of one column, with mean 0 and variance 1: `table[:, codes]`, or the table itself."""

    column: int
    level: int
    table: Array
    codes: Array | None = None
    _kept: Array | None = field(default=None, repr=False)

    @property
    def size(self) -> int:
        return len(self.table)

    def values(self, rows: slice) -> Array:
        return self.table[:, rows] if self.codes is None else np.take(self.table, self.codes[rows], axis=1)

    def head(self, rows: int) -> Array:
        """The values by which the search tests products. Single precision is enough for ranking them."""
        if self._kept is None:
            values = self.values(slice(rows))
            if self.level == 1 and self.codes is None:  # products of long tails would drown their own test
                values = standardise(np.clip(values[0], -1.5, 1.5))[None]
            self._kept = values.astype(np.float32)
        return self._kept


@cache
def _splines(intervals: int) -> Array:
    centres = (np.arange(BINS) + 0.5) / BINS * intervals
    distance = np.abs(centres - np.arange(-1, intervals + 2)[:, None])
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


@lru_cache(maxsize=16)
def _levels(counts: bytes, finest: int) -> list[Array]:
    """What each finer spline space adds, orthonormal over the rows. All columns without ties share one answer."""
    share = np.frombuffer(counts, np.int64) / np.frombuffer(counts, np.int64).sum()
    known, levels = np.ones((1, BINS)), []
    for intervals in INTERVALS[:finest]:
        new = _splines(intervals)
        new = new - (new * share) @ known.T @ known
        variance, vectors = np.linalg.eigh((new * share) @ new.T)
        keep = variance > 1e-7 / intervals
        levels.append((vectors[:, keep] / np.sqrt(variance[keep])).T @ new)
        known = np.vstack([known, levels[-1]])
    return levels


@lru_cache(maxsize=2)
def _bin_of_rank(rows: int) -> Array:
    """Bins for twice the mid-rank. They narrow toward the tails, where plain ranks would squeeze a smooth curve."""
    from scipy.special import ndtr, ndtri

    position = ndtr(ndtri((np.arange(2 * rows - 1) + 1) / (2 * rows)) / 1.6)
    return np.minimum((position - position[0]) / (position[-1] - position[0]) * BINS, BINS - 1).astype(np.uint8)


class Column:
    """One predictor: its pieces, and its sort order among the first `searched` rows, for finding steps."""

    def __init__(self, index: int, values: Array, categorical: bool, searched: int) -> None:
        self.index, self.values = index, values
        self.order: Array | None = None
        self.steps: dict[int, Piece] = {}
        n = len(values)
        if categorical:
            codes = values.astype(np.intp)
            share = np.bincount(codes) / n
            contrasts = np.linalg.svd(np.sqrt(share)[None])[2][1:]
            self.pieces = [Piece(index, 1, contrasts / np.sqrt(np.maximum(share, 1 / n)), codes)]
            return
        line = standardise(values)
        self.pieces = [Piece(index, 1, line[None])]
        order = sort_order(values)
        self.ends = np.append(np.diff(values[order]) != 0, True)
        last = np.flatnonzero(self.ends)
        if len(last) <= 2:
            return
        ties = np.diff(last, prepend=-1)
        self.codes = np.empty(n, np.uint8)
        self.codes[order] = np.repeat(_bin_of_rank(n)[2 * last - ties + 1], ties)
        counts = np.bincount(self.codes, minlength=BINS).astype(np.int64)
        cubic, *finer = _levels(counts.tobytes(), max(1, sum(searched >= 24 * i for i in INTERVALS)))
        # Take the straight line out of the cubic in the ranks, and drop a direction of which little is then left.
        overlap = cubic @ np.bincount(self.codes, line, BINS) / n
        variance, vectors = np.linalg.eigh(np.eye(len(cubic)) - np.outer(overlap, overlap))
        mix = (vectors[:, variance > 0.02] / np.sqrt(variance[variance > 0.02])).T
        self.pieces.append(Piece(index, 2, np.take(mix @ cubic, self.codes, axis=1) - np.outer(mix @ overlap, line)))
        self.pieces += [Piece(index, 3 + level, table, self.codes) for level, table in enumerate(finer)]
        self.pieces = [piece for piece in self.pieces if piece.size]
        self.order = order
        if searched < n:
            self.order = order[order < searched]
            self.ends = np.append(np.diff(values[self.order]) != 0, True)

    @property
    def line(self) -> Piece:
        return self.pieces[0]

    def step(self, position: int) -> Piece:
        """A jump after the given position in `order`."""
        assert self.order is not None
        if position in self.steps:
            return self.steps[position]
        codes = (self.values > self.values[self.order[position]]).view(np.uint8)
        share = codes.mean()
        table = np.array([[-share, 1 - share]]) / np.sqrt(share * (1 - share))
        return self.steps.setdefault(position, Piece(self.index, 0, table, codes))
