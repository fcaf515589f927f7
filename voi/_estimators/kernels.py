"""The compiled loops. Importing this module loads numba, so others import it only when they run.

They share a file because numba's disk cache does not notice changes to functions in other files.
A row of `x` holds the rivals' net benefits less the first option's, or their effects and then their costs.
"""

import numpy as np

from voi._core.runtime import compiled, inlined
from voi._core.types import Array

U = np.uint64  # unsigned indexes spare numba a test for negative ones


@compiled
def pack(values: Array, flip: bool, bits: int) -> Array:
    """Integers that sort as the values do, with the row number in place of the last `bits` bits."""
    keys = ((-values if flip else values) + 0.0).view(np.int64)  # adding zero turns -0.0 into 0.0
    for i in range(len(keys)):
        keys[i] = ((keys[i] ^ ((keys[i] >> 63) & 0x7FFFFFFFFFFFFFFF)) >> bits << bits) | i
    return keys


@compiled
def unpack(keys: Array, bits: int, out: Array) -> Array:
    """Row numbers from sorted keys. Returns the runs of keys whose values the dropped bits may yet tell apart."""
    runs = np.empty((len(keys) // 2, 2), np.int32)
    count = start = 0
    for i in range(len(keys)):
        out[i] = keys[i] & ((1 << bits) - 1)
        if i + 1 == len(keys) or keys[i + 1] >> bits != keys[i] >> bits:
            if i > start:
                runs[count, 0], runs[count, 1] = start, i + 1
                count += 1
            start = i + 1
    return runs[:count]


@compiled
def unsorted(values: Array, flip: bool, order: Array, runs: Array) -> bool:
    for r in range(len(runs)):
        for i in range(runs[r, 0] + 1, runs[r, 1]):
            a, b = values[order[i - 1]], values[order[i]]
            if (a < b) if flip else (a > b):
                return True
    return False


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


@inlined
def _option(x: Array, i: int, option: int, rivals: int, wtp: float) -> float:
    return _benefit(x, i, max(option - 1, 0), rivals, wtp) * (option > 0)


@inlined
def _choose(fit: Array, i: int, rivals: int, wtp: float) -> int:
    choice, most = 0, 0.0
    for j in range(rivals):
        value = _benefit(fit, i, j, rivals, wtp)
        choice = j + 1 if value > most else choice
        most = max(most, value)
    return choice


@compiled
def follow(
    x: Array, fit: Array, edges: Array, rivals: int, wtp: Array, best: Array, batch: Array, batches: int
) -> tuple[Array, Array]:
    """Take in each row the option that `fit` favours, in place of `best`. With `edges`, `fit` has a row for each cell.

    For each threshold: the gain in each batch; and the totals of squared gain and of changed choices.
    """
    gains, totals = np.zeros((len(wtp), batches)), np.zeros((2, len(wtp)))
    for t in range(len(wtp)):
        k, current = wtp[t], best[t]
        squares = changed = 0.0
        cell = choice = 0
        for i in range(len(x)):
            if not len(edges):
                choice = _choose(fit, i, rivals, k)
            elif i == edges[cell]:
                choice, cell = _choose(fit, cell, rivals, k), cell + 1
            gain = _option(x, i, choice, rivals, k) - _option(x, i, current, rivals, k)
            gains[t, batch[i]] += gain
            squares += gain * gain
            changed += gain != 0
        totals[0, t], totals[1, t] = squares, changed
    return gains, totals


@compiled
def plug_in(fit: Array, rivals: int, wtp: Array) -> Array:
    out, total = np.zeros(len(wtp)), np.zeros((1, fit.shape[1]))
    for i in range(len(fit)):
        for c in range(fit.shape[1]):
            total[0, c] += fit[i, c]
    for t in range(len(wtp)):
        current, gain = _choose(total, 0, rivals, wtp[t]), 0.0
        for i in range(len(fit)):
            gain += _largest(fit, i, rivals, wtp[t]) - _option(fit, i, current, rivals, wtp[t])
        out[t] = gain / len(fit)
    return out


@inlined
def _nudged(fit: Array, noise: Array, i: int, step: float, rivals: int, wtp: float) -> tuple[float, float]:
    """The fitted value and the noise of the option that is best once the fit is moved by `step` times the noise."""
    most = value = error = 0.0
    for j in range(rivals):
        f, e = _benefit(fit, i, j, rivals, wtp), _benefit(noise, i, j, rivals, wtp)
        better = f + step * e > most
        value, error = f if better else value, e if better else error
        most = max(most, f + step * e)
    return value, error


@compiled
def doubt(fit: Array, noise: Array, leverage: Array, width: Array, rivals: int, wtp: Array) -> Array:
    """For each threshold, the total optimism and regret of following `fit`; docs/method.md derives both."""
    out = np.zeros((2, len(wtp)))
    spread, slope = np.sqrt(leverage), leverage / (2 * width)
    for t in range(len(wtp)):
        k = wtp[t]
        optimism = regret = 0.0
        for i in range(len(fit)):
            step = max(width[i], spread[i])
            if _nudged(fit, noise, i, step, rivals, k) == _nudged(fit, noise, i, -step, rivals, k):
                continue  # most rows are far from a change of choice
            up, down = _nudged(fit, noise, i, width[i], rivals, k), _nudged(fit, noise, i, -width[i], rivals, k)
            optimism += (up[1] - down[1]) * slope[i]
            up, down = _nudged(fit, noise, i, spread[i], rivals, k), _nudged(fit, noise, i, -spread[i], rivals, k)
            regret += _largest(fit, i, rivals, k) - (up[0] + down[0]) / 2
        out[0, t], out[1, t] = optimism, regret
    return out


@compiled
def best_step(order: Array, ends: Array, residual: Array, energy: Array, known: Array) -> tuple[float, int]:
    """The chi-squared of the best step in one column and the sorted position after which it rises.

    `known` has orthonormal columns for what the model already has of this column. A step gets credit only for the rest.
    """
    n = len(order)
    score, overlap = np.zeros(residual.shape[1]), np.zeros(known.shape[1])
    total, below, most, where = energy.sum(), 0.0, 0.0, -1
    for p in range(n - 8):
        i = order[p]
        below += energy[i]
        signal = explained = 0.0
        for j in range(len(score)):
            score[j] += residual[i, j]
            signal += score[j] ** 2
        for j in range(len(overlap)):
            overlap[j] += known[i, j]
            explained += overlap[j] ** 2
        share = (p + 1) / n
        new = 1 - explained / (n * share * (1 - share))
        if p >= 7 and ends[p] and new > 1e-3:
            chi = signal / (
                new * max((1 - share) ** 2 * below + share**2 * (total - below), share * (1 - share) * total)
            )
            if chi > most:
                most, where = chi, p
    return most, where
