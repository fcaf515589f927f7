"""The sparse grid's cells, and the contrasts between their halves.

A row of `x` holds the rivals' net benefits less the first option's, or their effects and then their costs.
"""

import numpy as np

from voi._core.runtime import compiled, inlined
from voi._core.types import Array

U = np.uint64  # unsigned indexes spare numba a test for negative ones


@inlined
def _push(stack: Array, top: int, lo: int, hi: int, level: int) -> int:
    stack[top, 0], stack[top, 1], stack[top, 2] = lo, hi, level
    return top + 1


@compiled
def grow(lists: Array, rows: Array, place: Array, lo: int, hi: int, first: int, last: int, leaf: int) -> None:
    """Halve the cell [lo, hi) by value from level `first` to `last`, depth first, down to cells of `leaf` rows.

    A cell keeps its rows in their given order in `rows`: the row's number, and above it a bit for each level at which
    the row lay in the later half. `lists[:, k]` holds the cell's positions sorted by column k. Both alternate between
    two buffers. Renumbering the positions at each split keeps a small cell's work inside the processor's cache.
    """
    columns = lists.shape[1]
    stack = np.empty((66, 3), np.int64)
    top = _push(stack, 0, lo, hi, first)
    while top:
        top -= 1
        lo, hi, level = stack[top, 0], stack[top, 1], stack[top, 2]
        old, new = U(level & 1), U(1 - (level & 1))
        if level == last or hi - lo <= leaf:
            for i in range(lo, hi):
                rows[new, U(i)] = rows[old, U(i)]
            continue
        mid = (lo + hi) >> 1
        k = U(level % columns)
        for i in range(lo, hi):
            place[U(lists[old, k, U(i)])] = i >= mid
        left, right = lo, mid
        for i in range(lo, hi):
            side = np.int64(place[U(i)])
            to = left + ((right - left) & -side)
            left, right = left + 1 - side, right + side
            place[U(i)] = to
            rows[new, U(to)] = rows[old, U(i)] | (np.int64(i >= mid) << (32 + level))
        # Only the columns that a later level will split on need their lists. Column k is in order as it stands.
        c, size = k, hi - mid
        for _ in range(columns):
            if size <= leaf:
                break
            c, size = U(0) if c + U(1) == U(columns) else c + U(1), (size + 1) >> 1
            if c == k:
                for i in range(lo, hi):
                    lists[new, c, U(i)] = place[U(lists[old, c, U(i)])]
                break
            left, right = lo, mid
            for i in range(lo, hi):
                to = place[U(lists[old, c, U(i)])]
                side = np.int64(to >= mid)
                lists[new, c, U(left + ((right - left) & -side))] = to
                left, right = left + 1 - side, right + side
        top = _push(stack, _push(stack, top, mid, hi, level + 1), lo, mid, level + 1)


@inlined
def _benefit(x: Array, i: int, j: int, rivals: int, wtp: float) -> float:
    return x[U(i), U(j)] if x.shape[1] == rivals else wtp * x[U(i), U(j)] - x[U(i), U(rivals + j)]


@inlined
def _largest(x: Array, i: int, rivals: int, wtp: float) -> float:
    most = 0.0
    for j in range(rivals):
        most = max(most, _benefit(x, i, j, rivals, wtp))
    return most


@compiled
def contrast(
    x: Array, rows: Array, lo: int, hi: int, first: int, last: int, leaf: int, rivals: int, wtp: Array
) -> Array:
    """For each level and threshold: N (P - Q) over the cells below [lo, hi), and their summed squared chance gains."""
    out = np.zeros((2, 32, len(wtp)))
    sums = np.empty((5, x.shape[1]))
    stack = np.empty((66, 3), np.int64)
    top = _push(stack, 0, lo, hi, first)
    while top:
        top -= 1
        lo, hi, level = stack[top, 0], stack[top, 1], stack[top, 2]
        if level == last or hi - lo <= leaf:
            continue
        mid = (lo + hi) >> 1
        for c in range(x.shape[1]):
            # Both halves in one loop, so that their additions overlap. The upper half may have a row more.
            low = low_late = 0.0
            high = x[U(hi - 1), U(c)] * ((hi - lo) & 1)
            high_late = high * ((rows[U(hi - 1)] >> (32 + level)) & 1)
            for i in range(lo, mid):
                a, b = x[U(i), U(c)], x[U(i + mid - lo), U(c)]
                low, low_late = low + a, low_late + a * ((rows[U(i)] >> (32 + level)) & 1)
                high, high_late = high + b, high_late + b * ((rows[U(i + mid - lo)] >> (32 + level)) & 1)
            early, late = (low - low_late) + (high - high_late), low_late + high_late
            sums[0, c], sums[1, c], sums[2, c], sums[3, c], sums[4, c] = low, high, early, late, low + high
        for t in range(len(wtp)):
            by_value = _largest(sums, 0, rivals, wtp[t]) + _largest(sums, 1, rivals, wtp[t])
            by_chance = _largest(sums, 2, rivals, wtp[t]) + _largest(sums, 3, rivals, wtp[t])
            out[0, level, t] += by_value - by_chance
            out[1, level, t] += (by_chance - _largest(sums, 4, rivals, wtp[t])) ** 2
        top = _push(stack, _push(stack, top, mid, hi, level + 1), lo, mid, level + 1)
    return out


@compiled
def halves(values: Array, order: Array, edges: Array, depth: int) -> Array:
    """By level, coarsest first: the squared contrasts between halves, and their mean and variance by chance."""
    out, sums, squares = np.zeros((depth, 3)), np.empty(len(edges) - 1), np.empty(len(edges) - 1)
    for row in values:
        for cell in range(len(sums)):
            total = square = 0.0
            for p in range(edges[cell], edges[cell + 1]):
                value = row[U(order[p])]
                total, square = total + value, square + value * value
            sums[cell], squares[cell] = total, square
        for level in range(depth - 1, -1, -1):
            observed, expected, variance = out[level]
            for cell in range(1 << level):
                first, second = U(2 * cell), U(2 * cell + 1)
                low, high, square = sums[first], sums[second], squares[first] + squares[second]
                observed, expected, variance = observed + (low - high) ** 2, expected + square, variance + 2 * square**2
                sums[cell], squares[cell] = low + high, square
            out[level, 0], out[level, 1], out[level, 2] = observed, expected, variance
    return out
