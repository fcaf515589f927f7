"""The compiled loops. Importing this module loads numba, so others import it only when they run.

They share a file because numba's disk cache does not notice changes to functions in other files.
A row of `x` holds the rivals' net benefits less the first option's, or their effects and then their costs.
"""

import numpy as np

from voi._core.runtime import compiled, inlined
from voi._core.types import Array

U = np.uint64  # unsigned indexes spare numba a test for negative ones
STEP_ROWS = 8  # the fewest on either side of a step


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


@compiled
def best_step(
    order: Array, ends: Array, residual: Array, variance: Array, known: Array, fitted: Array
) -> tuple[float, int]:
    """The chi-squared of the best step in one column and the sorted position after which it rises.

    `known` has orthonormal columns for what the model already has of this column, and `fitted` the residual's
    coefficients on them. A step gets credit only for the rest.
    """
    n = len(order)
    score, overlap = np.zeros(residual.shape[1]), np.zeros(known.shape[1])
    total, below, most, where = variance.sum(), 0.0, 0.0, -1
    for p in range(n - STEP_ROWS):
        i = order[p]
        below += variance[i]
        signal = explained = 0.0
        for j in range(len(score)):
            score[j] += residual[i, j]
        for j in range(len(overlap)):
            overlap[j] += known[i, j]
        if p < STEP_ROWS - 1 or not ends[p]:
            continue
        for j in range(len(overlap)):
            explained += overlap[j] ** 2
        for j in range(len(score)):
            rest = score[j]
            for k in range(len(overlap)):
                rest -= overlap[k] * fitted[k, j]
            signal += rest**2
        share = (p + 1) / n
        new = 1 - explained / (n * share * (1 - share))
        if new > 1e-3:
            chi = signal / (
                new * max((1 - share) ** 2 * below + share**2 * (total - below), share * (1 - share) * total)
            )
            if chi > most:
                most, where = chi, p
    return most, where


# From here on tables lie on their side, a row for each column of `x`, so that the loops over draws use vector units.


@inlined
def _rival(x: Array, j: int, rivals: int, wtp: float) -> tuple[Array, Array, float, float]:
    """Rival j's net benefit is a u - b v."""
    two = len(x) > rivals
    return x[j], x[rivals + j if two else j], wtp if two else 1.0, 1.0 if two else 0.0


@compiled
def choices(fits: Array, rivals: int, wtp: float, out: Array) -> None:
    """For each rival and row, the share of the fits that favour it."""
    most, choice, part = np.empty(out.shape[1]), np.empty(out.shape[1], np.int64), 1 / len(fits)
    out[:] = 0
    for k in range(len(fits)):
        if rivals == 1:
            (u, v, a, b), row = _rival(fits[k], 0, 1, wtp), out[0]
            for i in range(len(u)):
                row[i] += part if a * u[i] - b * v[i] > 0 else 0.0
            continue
        most[:], choice[:] = 0, -1
        for j in range(rivals):
            u, v, a, b = _rival(fits[k], j, rivals, wtp)
            for i in range(len(u)):
                value = a * u[i] - b * v[i]
                choice[i] = j if value > most[i] else choice[i]
                most[i] = value if value > most[i] else most[i]
        for j in range(rivals):
            row = out[j]
            for i in range(len(row)):
                row[i] += part if choice[i] == j else 0.0


@compiled
def gains(x: Array, chosen: Array, instead: Array, wtp: float, out: Array) -> None:
    """Each row's gain from the rivals' shares in `chosen`, over their shares in `instead`."""
    out[:] = 0
    for j in range(len(chosen)):
        (u, v, a, b), row, base = _rival(x, j, len(chosen), wtp), chosen[j], instead[j]
        for i in range(len(out)):
            out[i] += (row[i] - base) * (a * u[i] - b * v[i])


@compiled
def totals(values: Array, groups: Array, out: Array) -> None:
    for i in range(len(values)):
        out[U(groups[i])] += values[i]


@compiled
def corrections(fit: Array, noise: Array, steps: Array, factors: Array, rivals: int, wtp: Array) -> Array:
    """For each threshold, the total optimism and regret of following `fit`; docs/method.md derives both.

    Each is a difference between the choices made with the fit moved up and down by its row of `steps` times the noise.
    """
    n = fit.shape[1]
    out, parts = np.zeros((2, len(wtp))), np.empty((2, n))
    most, taken = np.empty((5, n)), np.empty((5, n))
    for t in range(len(wtp)):
        most[:], taken[:] = 0, 0
        for j in range(rivals):
            fu, fv, a, b = _rival(fit, j, rivals, wtp[t])
            eu, ev, a, b = _rival(noise, j, rivals, wtp[t])
            for m in range(5):  # optimism up and down, regret up and down, and unmoved
                top, kept, step = most[m], taken[m], steps[min(m // 2, 1)]
                sign = 0.0 if m == 4 else 1.0 - 2.0 * (m % 2)
                for i in range(n):
                    f, e = a * fu[i] - b * fv[i], a * eu[i] - b * ev[i]
                    moved = f + sign * step[i] * e
                    kept[i] = (e if m < 2 else f) if moved > top[i] else kept[i]
                    top[i] = moved if moved > top[i] else top[i]
        for i in range(n):
            parts[0, i] = taken[0, i] - taken[1, i]
            parts[1, i] = taken[4, i] - (taken[2, i] + taken[3, i]) / 2
        out[0, t], out[1, t] = np.dot(parts[0], factors[0]), np.dot(parts[1], factors[1])
    return out


@compiled
def small_counts(u: Array, mean: Array, p: Array, most: float) -> Array:
    """Binomial quantiles (Poisson where p is 0) by adding up the masses; -1 where the mean is above `most`."""
    out, inverse = np.full(len(u), -1.0), 1 / np.arange(1.0, 20 * most)
    for i in range(len(u)):
        if mean[i] <= most:
            mass = np.exp(mean[i] * (np.log1p(-p[i]) / p[i] if p[i] > 0 else -1.0))
            first, fall, left, k = mean[i] / (1 - p[i]), p[i] / (1 - p[i]), u[i] - mass, 0
            while left > 0:
                mass *= (first - fall * k) * inverse[k]
                if mass < 1e-17 and k >= mean[i]:  # only rounding is left
                    break
                left, k = left - mass, k + 1
            out[i] = k
    return out


@compiled
def binned(codes: Array, values: Array, bins: int) -> Array:
    """For each bin, the sum of each column."""
    out = np.zeros((bins, values.shape[1]))
    for c in range(values.shape[1]):
        for i in range(len(codes)):
            out[U(codes[i]), c] += values[i, c]
    return out


@compiled
def halves(values: Array, order: Array, edges: Array, depth: int) -> Array:
    """By level, coarsest first: the squared contrasts between halves, and their mean and variance by chance."""
    out, sums, squares = np.zeros((depth, 3)), np.empty(len(edges) - 1), np.empty(len(edges) - 1)
    for c in range(values.shape[1]):
        for cell in range(len(sums)):
            total = square = 0.0
            for p in range(edges[cell], edges[cell + 1]):
                value = values[U(order[p]), c]
                total, square = total + value, square + value * value
            sums[cell], squares[cell] = total, square
        for level in range(depth - 1, -1, -1):
            for cell in range(1 << level):
                low, high, square = sums[2 * cell], sums[2 * cell + 1], squares[2 * cell] + squares[2 * cell + 1]
                out[level, 0] += (low - high) ** 2
                out[level, 1] += square
                out[level, 2] += 2 * square * square
                sums[cell], squares[cell] = low + high, square
    return out
