"""The partition of Hironaka and Goda's Algorithm 1: cells halved at the median of each column in turn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from voi._core.runtime import spread
from voi._core.types import Array

R = TypeVar("R")
THREADED_ROWS = 2**15


def sort_order(values: Array, flip: bool = False) -> Array:
    """A stable argsort. Sorting integers that carry the row number is several times faster than numpy's argsort."""
    from voi._estimators import kernels

    values = np.require(values, float, ["C", "W"])
    bits = len(values).bit_length()
    keys = kernels.pack(values, flip, bits)
    keys.sort()
    order = np.empty(len(values), np.int32)
    runs = kernels.unpack(keys, bits, order)
    if kernels.unsorted(values, flip, order, runs):
        sizes = runs[:, 1] - runs[:, 0]
        close = np.repeat(runs[:, 0] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
        rows = order[close]
        order[close] = rows[np.argsort(-values[rows] if flip else values[rows], kind="stable")]
    return order


def signless_order(shuffled: Array) -> Array:
    """A sort order in which the first two distinct values say which way is up, so that a change of sign is moot."""
    return sort_order(shuffled, bool(shuffled[np.argmax(shuffled != shuffled[0])] < shuffled[0]))


def depth_for(rows: int, leaf: int) -> int:
    """How many halvings leave no cell with more than `leaf` rows."""
    return ((rows - 1) // leaf).bit_length()


@lru_cache(maxsize=8)
def cell_edges(rows: int, level: int) -> Array:
    """Where the cells of a level begin and end. Past the level of single rows, some cells are empty."""
    edges = np.array([0, rows])
    for _ in range(level):
        edges = np.append(np.column_stack([edges[:-1], (edges[:-1] + edges[1:]) // 2]), rows)
    edges.flags.writeable = False
    return edges


def _by_subtree(work: Callable[[int, int, int, int], R], rows: int, depth: int) -> list[R]:
    """Do the levels from 0 to `depth`, sharing subtrees among threads. The shares depend on the size alone."""
    stages = [(0, 1), (1, 3), (3, depth)] if rows >= THREADED_ROWS and depth > 3 else [(0, depth)]
    done: list[R] = []
    for first, last in stages:
        cells = [(int(lo), int(hi), first, last) for lo, hi in pairwise(cell_edges(rows, first))]
        done += spread(lambda cell: work(*cell), cells)
    return done


@dataclass(frozen=True)
class Tree:
    order: Array  # row numbers, arranged so that every cell is a slice
    marks: Array  # in the same order; bit 32 + d is set if the row is in the later half of its cell of level d
    depth: int
    leaf: int

    @classmethod
    def grow(
        cls,
        columns: Sequence[Array],
        rows: Array | None = None,
        *,
        depth: int | None = None,
        leaf: int = 2,
        orders: Sequence[Array] = (),
    ) -> "Tree":
        """Split all rows as they stand, or `rows` in that order, until `depth` or cells of `leaf` rows.

        A cell of two rows is split the same way by value as by row number, so it adds nothing. `orders`, if they are
        known, sort the rows by each column.
        """
        from voi._estimators import kernels

        n = len(columns[0]) if rows is None else len(rows)
        depth = depth_for(n, leaf) if depth is None else depth
        columns = columns[: max(depth, 1)]
        lists = np.empty((2, len(columns), n), np.int32)

        def sort(k: int) -> None:
            if orders:
                lists[0, k] = orders[k]
            else:
                lists[0, k] = sort_order(columns[k]) if rows is None else signless_order(columns[k][rows])

        spread(sort, range(len(columns)), n >= THREADED_ROWS)
        marks = np.empty((2, n), np.int64)
        marks[0] = np.arange(n) if rows is None else rows
        place = np.empty(n, np.int32)
        _by_subtree(lambda *cell: kernels.grow(lists, marks, place, *cell, leaf), n, depth)
        return cls(marks[0].astype(np.int32), marks[0], depth, leaf)

    def arrange(self, x: Array) -> Array:
        out = np.empty((len(self.order), x.shape[1]))
        halves = [slice(lo, hi) for lo, hi in pairwise(cell_edges(len(out), 1))]
        spread(lambda part: np.take(x, self.order[part], 0, out[part], "clip"), halves, len(out) >= THREADED_ROWS)
        return out

    def contrasts(self, arranged: Array, rivals: int, wtp: Array) -> tuple[Array, Array]:
        """N (P - Q) for the maximum, by level and threshold; and the variance that chance gives either P or Q."""
        from voi._estimators import kernels

        def work(lo: int, hi: int, first: int, last: int) -> Array:
            return kernels.contrast(arranged, self.marks, lo, hi, first, last, self.leaf, rivals, wtp)

        terms, squares = np.sum(_by_subtree(work, len(arranged), self.depth), axis=0)[:, : self.depth]
        # A chance gain's variance is about half its mean square where options are level, and all of it where one leads.
        return terms, 0.75 * squares.sum(axis=0)
