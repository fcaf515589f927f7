"""The compiled loops. Importing this module loads numba, so others import it only when they run.

They share a file because numba's disk cache does not notice changes to functions in other files.
A row of `x` holds the rivals' net benefits less the first option's, or their effects and then their costs.
"""

import numpy as np

from voi._core.runtime import compiled, inlined, summing
from voi._core.types import Array

U = np.uint64  # unsigned indexes spare numba a test for negative ones
STEP_ROWS = 8  # the fewest on either side of a step
BLOCK = 512  # rows that stay in the processor's nearest cache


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


# From here on tables lie on their side, a row for each column, so that the loops over draws use vector units.


@inlined
def _running_sums(values: Array, order: Array) -> Array:
    out = np.empty(values.shape)
    for j in range(len(values)):
        row, sums, total = values[j], out[j], 0.0
        for p in range(len(order)):
            total += row[U(order[p])]
            sums[p] = total
    return out


@inlined
def _steps(scores: Array, overlaps: Array, fitted: Array, ends: Array) -> tuple[Array, Array]:
    """The squared score of a step after each place, and its variance, both beyond the known functions.

    `scores` and `overlaps` are running sums of the residuals, and of orthonormal known functions with these `fitted`
    coefficients. A place at which no step can be told from those functions has no score.
    """
    n = len(ends)
    signal, new, rest = np.zeros(n), np.empty(n), np.empty(n)
    for p in range(n):
        new[p] = (p + 1) * (1 - (p + 1) / n)
    for k in range(len(overlaps)):
        overlap = overlaps[k]
        for p in range(n):
            new[p] -= overlap[p] * overlap[p]
    for j in range(len(scores)):
        score = scores[j]
        for p in range(n):
            rest[p] = score[p]
        for k in range(len(overlaps)):
            overlap, slope = overlaps[k], fitted[k, j]
            for p in range(n):
                rest[p] -= slope * overlap[p]
        for p in range(n):
            signal[p] += rest[p] * rest[p]
    for p in range(n):
        possible = ends[p] & (new[p] > 1e-3 * (p + 1) * (1 - (p + 1) / n))
        signal[p], new[p] = signal[p] if possible else 0.0, new[p] if possible else 1.0
    return signal, new


@summing
def best_step(
    order: Array, ends: Array, residual: Array, variance: Array, known: Array, fitted: Array
) -> tuple[float, int]:
    """The robust chi-squared of the best step in one column, and the sorted position after which it rises.

    `known` has orthonormal functions for what the model already has of this column, and `fitted` the residuals'
    coefficients on them. A step gets credit only for the rest.
    """
    n, below = len(order), _running_sums(variance.reshape(1, -1), order)[0]
    signal, new = _steps(_running_sums(residual, order), _running_sums(known, order), fitted, ends)
    total, most, where = below[n - 1], 0.0, -1
    for p in range(STEP_ROWS - 1, n - STEP_ROWS):
        if signal[p] * n > most * new[p] * total:
            share = (p + 1) / n
            robust = ((1 - share) ** 2 * below[p] + share**2 * (total - below[p])) / (share * (1 - share))
            chi = signal[p] * n / (new[p] * max(robust, total))
            if chi > most:
                most, where = chi, p
    return most, where


@summing
def line_residuals(white: Array, line: Array, slopes: Array, kept: float, floor: float) -> Array:
    """white - kept slopes line, times the inverse root of its covariance, (1 + floor) I - kept slopes slopes'."""
    explained = max((slopes * slopes).sum(), 1e-300)
    across, along = 1 / np.sqrt(1 + floor), 1 / np.sqrt(1 + floor - kept * explained)
    out = np.empty(white.shape)
    for j in range(len(white)):
        row, slope = out[j], kept * along * slopes[j]
        for i in range(len(line)):
            row[i] = -slope * line[i]
        for m in range(len(white)):
            other, share = white[m], across * (j == m) + (along - across) * slopes[j] * slopes[m] / explained
            for i in range(len(line)):
                row[i] += share * other[i]
    return out


@summing
def beyond_the_line(
    residual: Array, line: Array, order: Array, ends: Array, counts: Array, table: Array, sizes: Array, least: float
) -> Array:
    """The chi-squared of the best step and of each level of splines, for noise of variance 1; and their functions.

    `table` has the splines over bins with these `counts`, and `sizes` how many each level has. The step and the first
    level get credit only for what the line lacks, and a direction with no more than `least` of that is left out.
    """
    (targets, n), out = residual.shape, np.zeros((2, 1 + len(sizes)))
    scores, overlaps = _running_sums(residual, order), _running_sums(line.reshape(1, -1), order)
    sums, end = np.zeros((targets + 1, len(counts))), 0
    for b in range(len(counts)):
        start, end = end, end + counts[b]
        if end == start:
            continue
        for j in range(targets + 1):
            running = scores[j] if j < targets else overlaps[0]
            sums[j, b] = running[end - 1] - (running[start - 1] if start else 0.0)
    products, on_line = np.dot(sums, table.T), np.dot(residual, line)
    overlap = products[targets, : sizes[0]] / n
    new, shared = 1 - np.dot(overlap, overlap), 0.0
    for j in range(targets):
        for f in range(sizes[0]):
            products[j, f] -= overlap[f] * on_line[j]
        shared += np.dot(overlap, products[j, : sizes[0]]) ** 2
        first = 0
        for level in range(len(sizes)):
            own = products[j, first : first + sizes[level]]
            out[0, 1 + level], out[1, 1 + level] = out[0, 1 + level] + (own * own).sum() / n, sizes[level]
            first += sizes[level]
    out[0, 1] += shared / (n * (new if new > least else new - 1))
    out[1, 1] -= new <= least

    overlaps *= 1 / np.sqrt(n)
    signal, variance = _steps(scores, overlaps, (on_line / np.sqrt(n)).reshape(1, -1), ends)
    most = 0.0
    for p in range(STEP_ROWS - 1, n - STEP_ROWS):
        if signal[U(p)] > most * variance[U(p)]:
            most = signal[U(p)] / variance[U(p)]
    out[0, 0], out[1, 0] = most, 1
    return out


@inlined
def _rival(x: Array, j: int, rivals: int, wtp: float) -> tuple[Array, Array, float, float]:
    """Rival j's net benefit is a u - b v."""
    two = len(x) > rivals
    return x[j], x[rivals + j if two else j], wtp if two else 1.0, 1.0 if two else 0.0


@inlined
def _best(x: Array, i: int, rivals: int, wtp: float) -> int:
    """The option with the highest net benefit in row i, or the earliest of several. It has no branch to mispredict."""
    best, most = 0, 0.0
    for j in range(rivals):
        value = _benefit(x.T, i, j, rivals, wtp)
        best, most = max(best, (j + 1) * (value > most)), max(most, value)
    return best


@inlined
def _overtaken_at(x: Array, i: int, option: int, rivals: int) -> float:
    """The lowest threshold at which an option with more effect has caught up with this one, in row i."""
    effect = x[U(option - 1), U(i)] if option else 0.0
    cost = x[U(rivals + option - 1), U(i)] if option else 0.0
    lowest = cost / effect if effect < 0 else np.inf
    for j in range(rivals):
        more_effect, more_cost = x[U(j), U(i)] - effect, x[U(rivals + j), U(i)] - cost
        lowest = min(lowest, more_cost / more_effect if more_effect > 0 else np.inf)
    return lowest - 1e-9 * abs(lowest) if np.isfinite(lowest) else lowest  # so that rounding hides no change


@inlined
def _count_below(rising: Array, value: float) -> int:
    """A bisection with no branch to mispredict."""
    at, left = 0, len(rising)
    while left > 1:
        half = left >> 1
        at, left = at + half * (rising[U(at + half - 1)] < value), left - half
    return at + (rising[U(at)] < value)


@compiled
def add_choices(fit: Array, rivals: int, wtp: Array, changes: Array) -> None:
    """In `changes`, by threshold, option and row: add 1 where an option becomes the best, and -1 where it ceases to be.

    The thresholds rise. Net benefit is linear in the threshold, so only those at which lines cross need be tried.
    """
    for i in range(fit.shape[1]):
        t = 0
        while True:
            option = _best(fit, i, rivals, wtp[U(t)])
            changes[U(t), U(option), U(i)] += 1
            if t + 1 == len(wtp):
                break
            t = max(t + 1, _count_below(wtp, _overtaken_at(fit, i, option, rivals)))
            if t == len(wtp):
                break
            changes[U(t), U(option), U(i)] -= 1


@summing
def gains(
    x: Array, control: Array, votes: Array, fits: int, weights: Array, current: Array, wtp: Array, out: Array
) -> tuple[Array, Array]:
    """Fills `out` with each row's gain from the options that the fits vote for, over option `current`; by threshold.

    If there is a `control`, which `x` has been adjusted by, `out[1]` gets the gains without it. Returns the share of
    rows that take another option, and the number of rows in which that makes a difference.
    """
    (count, options, n), part = votes.shape, 1 / fits
    changes, changed, moved = np.zeros(count), np.zeros(count, np.int64), np.zeros(options)
    for t in range(count):
        row, plain = out[0, t], out[len(out) - 1, t]
        row[:] = 0
        for option in range(options):
            own, now, share = votes[t, option], fits * (option == current[t]), 0.0
            for i in range(n):
                share += weights[i] * (own[i] - now)
            moved[option] = share * part / n
            if option:
                u, v, a, b = _rival(x, option - 1, options - 1, wtp[t])
                for i in range(n):
                    row[i] += (own[i] - now) * part * (a * u[i] - b * v[i])
        differing = 0
        for i in range(n):
            differing += (row[i] != 0) & (weights[i] > 0)
        changed[t] = differing
        changes[t] = -moved[current[t]] if changed[t] else 0.0
        if len(control):
            for i in range(n):
                plain[i] = row[i]
            for option in range(1, options):
                own, now, share = votes[t, option], fits * (option == current[t]), moved[option]
                u, v, a, b = _rival(control, option - 1, options - 1, wtp[t])
                for i in range(n):
                    plain[i] += (own[i] - now) * part * (a * u[i] - b * v[i])
                # The control was centred on its sample mean, whose error enters as often as the choice changes.
                for i in range(n):
                    row[i] += share * (a * u[i] - b * v[i])
    return changes, changed


@summing
def mean_best_gain(x: Array, weights: Array, current: Array, rivals: int, wtp: Array) -> Array:
    """For each threshold: the weighted mean of each row's highest net benefit, less that of option `current`."""
    n = x.shape[1]
    out, most = np.zeros(len(wtp)), np.empty(n)
    for t in range(len(wtp)):
        most[:] = 0
        for j in range(rivals):
            u, v, a, b = _rival(x, j, rivals, wtp[t])
            for i in range(n):
                value = a * u[i] - b * v[i]
                most[i] = value if value > most[i] else most[i]
        if current[t]:
            u, v, a, b = _rival(x, current[t] - 1, rivals, wtp[t])
            for i in range(n):
                most[i] -= a * u[i] - b * v[i]
        total = 0.0
        for i in range(n):
            total += weights[i] * most[i]
        out[t] = total / n
    return out


@compiled
def largest_gains(x: Array, weights: Array, current: Array, rivals: int, wtp: Array) -> Array:
    """For each threshold: the most that any option gains over option `current` in a row, times the row's weight."""
    out = np.zeros(len(wtp))
    for t in range(len(wtp)):
        now = current[t] - 1
        p, q, c, d = _rival(x, max(now, 0), rivals, wtp[t])
        c, d = c * (now >= 0), d * (now >= 0)  # the first option's net benefit is zero
        for j in range(-1, rivals):
            if j != now:
                u, v, a, b = _rival(x, max(j, 0), rivals, wtp[t])
                a, b, most = a * (j >= 0), b * (j >= 0), out[t]
                for i in range(len(weights)):
                    most = max(most, weights[i] * ((a * u[i] - b * v[i]) - (c * p[i] - d * q[i])))
                out[t] = most
    return out


@summing
def mean_positive_parts(x: Array, weights: Array, directions: Array, scales: Array, shifts: Array) -> Array:
    """The mean of max(shift + scale direction·x, 0), for each direction and each of its pairs of scale and shift."""
    n = x.shape[1]
    out, along = np.zeros(scales.shape), np.empty(n)
    for k in range(len(directions)):
        along[:] = 0
        for j in range(len(x)):
            column, slope = x[j], directions[k, j]
            for i in range(n):
                along[i] += slope * column[i]
        for m in range(scales.shape[1]):
            total, scale, shift = 0.0, scales[k, m], shifts[k, m]
            for i in range(n):
                value = shift + scale * along[i]
                total += weights[i] * value if value > 0 else 0.0
            out[k, m] = total
    return out / weights.sum()


@summing
def deviations(values: Array, weights: Array, batch: Array, batches: int) -> tuple[Array, Array, Array]:
    """For each row of values: its weighted mean; and the sum of squares, and by batch, of its weighted deviations."""
    count, n = values.shape
    means, squares, sums = np.zeros(count), np.zeros(count), np.zeros((count, batches))
    for t in range(count):
        row, own, mean, total = values[t], sums[t], 0.0, 0.0
        for i in range(n):
            mean += weights[i] * row[i]
        mean /= n
        for i in range(n):
            deviation = weights[i] * (row[i] - mean)
            own[U(batch[i])] += deviation
            total += deviation * deviation
        means[t], squares[t] = mean, total
    return means, squares, sums


@inlined
def _chosen_by(fit: Array, noise: Array, step: float, i: int, rivals: int, wtp: float) -> tuple[float, float]:
    """In row i, the fit and the noise of the option that is best by fit + step noise."""
    most = own_fit = own_noise = 0.0
    for j in range(rivals):
        f, e = _benefit(fit.T, i, j, rivals, wtp), _benefit(noise.T, i, j, rivals, wtp)
        if f + step * e > most:
            most, own_fit, own_noise = f + step * e, f, e
    return own_fit, own_noise


@inlined
def _close_calls(fit: Array, noise: Array, step: Array, lo: int, rivals: int, wtp: float, work: Array) -> Array:
    """Marks the rows, in the block from `lo`, whose choice a move of `step` times the noise might change."""
    hi = min(lo + BLOCK, len(step))
    best, second, reach, value, size = work[0], work[1], work[2], work[3], step[lo:hi]
    for i in range(hi - lo):
        best[i], second[i], reach[i] = 0.0, -np.inf, 0.0
    for j in range(rivals):
        (fu, fv, a, b), (eu, ev, _, _) = _rival(fit, j, rivals, wtp), _rival(noise, j, rivals, wtp)
        fu, fv, eu, ev = fu[lo:hi], fv[lo:hi], eu[lo:hi], ev[lo:hi]
        # Short loops, since the compiler gives up on the vector units when one has many arrays.
        for i in range(hi - lo):
            reach[i] += abs(a * eu[i] - b * ev[i])
        for i in range(hi - lo):
            value[i] = a * fu[i] - b * fv[i]
        for i in range(hi - lo):
            f, first, runner_up = value[i], best[i], second[i]
            lesser = first if f > first else f
            best[i], second[i] = f if f > first else first, lesser if lesser > runner_up else runner_up
    for i in range(hi - lo):
        value[i] = 1.0 if best[i] - second[i] <= size[i] * reach[i] else 0.0
    return value[: hi - lo]


@summing
def optimism_and_regret(
    x: Array,
    fit: Array,
    leverage: Array,
    variance: Array,
    most: float,
    smoothing: float,
    weights: Array,
    rivals: int,
    wtp: Array,
) -> Array:
    """For each threshold, two weighted sums over the rows; docs/method.md derives both.

    `variance` is that of the fit over that of the noise. Both it and the leverage are taken to be at `most`.
    """
    n, out, work = fit.shape[1], np.zeros((2, len(wtp))), np.empty((4, BLOCK))
    noise, error, width, pull = np.empty(x.shape), np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        pull[i] = 1 / np.sqrt(1 - min(leverage[i], most))
    for j in range(len(x)):
        own, observed, fitted = noise[j], x[j], fit[j]
        for i in range(n):
            own[i] = (observed[i] - fitted[i]) * pull[i]
    for i in range(n):
        error[i] = np.sqrt(min(variance[i], most))
    for i in range(n):
        width[i] = max(smoothing * error[i], 1e-12)
    for i in range(n):
        pull[i] = weights[i] * min(leverage[i], most) / (2 * width[i])

    # Optimism: `pull` times the noise of the option chosen by fit + width noise, less that chosen by fit - width noise.
    # Regret: the fitted value that is lost, on average, by choosing by fit ± error noise.
    if rivals == 1:  # a move changes the choice just where it is larger than the fit
        for t in range(len(wtp)):
            (fu, fv, a, b), (eu, ev, _, _) = _rival(fit, 0, 1, wtp[t]), _rival(noise, 0, 1, wtp[t])
            optimism = regret = 0.0
            for i in range(n):
                f, e = abs(a * fu[i] - b * fv[i]), abs(a * eu[i] - b * ev[i])
                gained, lost = pull[i] * e, weights[i] * f / 2
                optimism += gained if f < width[i] * e else 0.0
                regret += lost if f < error[i] * e else 0.0
            out[0, t], out[1, t] = optimism, regret
        return out
    step = np.maximum(width, error)
    for lo in range(0, n, BLOCK):
        for t in range(len(wtp)):
            close = _close_calls(fit, noise, step, lo, rivals, wtp[t], work)
            for i in range(lo, lo + len(close)):
                if close[U(i - lo)]:
                    for sign in (1.0, -1.0):
                        out[0, t] += sign * pull[i] * _chosen_by(fit, noise, sign * width[i], i, rivals, wtp[t])[1]
                        out[1, t] -= weights[i] / 2 * _chosen_by(fit, noise, sign * error[i], i, rivals, wtp[t])[0]
                    out[1, t] += weights[i] * _chosen_by(fit, noise, 0.0, i, rivals, wtp[t])[0]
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
def large_counts(normal: Array, mean: Array, p: Array, top: Array) -> tuple[Array, Array]:
    """Binomial quantiles from normal ones, by Cornish and Fisher's expansion; and which are too close to call."""
    out, close = np.empty(len(mean)), np.empty(len(mean), np.bool_)
    for i in range(len(mean)):
        z, variance, pq = min(max(normal[i], -8.3), 8.3), mean[i] * (1 - p[i]), p[i] * (1 - p[i])
        sd, square = np.sqrt(variance), z * z
        skew, kurtosis = (1 - 2 * p[i]) * square / 6, z * (14 * pq - 2 - (1 + 2 * pq) * square) / (72 * sd)
        guess = mean[i] + sd * z + (1 + p[i]) / 3 + skew + kurtosis
        out[i] = min(max(np.floor(guess), 0), top[i])
        close[i] = abs(guess - np.rint(guess)) <= (2 + square * (1 + square)) / (40 * variance) + 1e-12 * mean[i]
    return out, close


@compiled
def binned(codes: Array, values: Array, bins: int) -> Array:
    """The sum of each row of values in each bin."""
    out = np.zeros((len(values), bins))
    for j in range(len(values)):
        row, sums = values[j], out[j]
        for i in range(len(codes)):
            sums[codes[i]] += row[i]
    return out


@summing
def robust_chi(functions: Array, values: Array, plain: float) -> float:
    """The squared inner products of the functions with all rows of values but the last, over their variances, summed.

    The last row has each place's variance. A function's variance is taken to be at least `plain`.
    """
    chi, noise = 0.0, values[len(values) - 1]
    for function in functions:
        variance = squares = 0.0
        for i in range(len(function)):
            variance += function[i] * function[i] * noise[i]
        for j in range(len(values) - 1):
            row, score = values[j], 0.0
            for i in range(len(function)):
                score += function[i] * row[i]
            squares += score * score
        chi += squares / max(variance, plain)
    return chi


@summing
def standard_scores(table: Array, codes: Array, root: Array, out: Array) -> None:
    """Each row of the table at the codes, with mean 0 and variance 1 under the weights root², and then times root."""
    mass = np.zeros(table.shape[1])
    for i in range(len(codes)):
        mass[codes[i]] += root[i] * root[i]
    mass /= max(mass.sum(), 1e-300)
    for k in range(len(table)):
        centred = table[k] - (table[k] * mass).sum()
        scaled, row = centred / np.sqrt(max((centred * centred * mass).sum(), 1e-12)), out[k]
        for i in range(len(codes)):
            row[i] = scaled[codes[i]] * root[i]


@compiled
def cubics_beyond(line: Array, codes: Array, cubics: Array, least: float) -> tuple[Array, Array]:
    """Orthonormal mixtures of the cubics that are uncorrelated with the line: their tables, and multiples of the line.

    The first is the mixture that is most like the line, less the line. It is left out if no more than `least` of its
    variance is new. The others come from the higher powers in turn, so that the choice is the same on any machine.
    """
    count, sums = len(cubics), binned(codes, line.reshape(1, -1), cubics.shape[1])[0]
    mix, slopes = np.eye(count), np.zeros(count)
    for k in range(count):
        mix[0, k] = (cubics[k] * sums).sum() / len(line)
    shared, tables = (mix[0] * mix[0]).sum(), np.zeros(cubics.shape)
    for k in range(count):
        for before in range(k):
            mix[k] -= (mix[k] * mix[before]).sum() * mix[before]
        mix[k] /= np.sqrt((mix[k] * mix[k]).sum())
        for power in range(count):
            tables[k] += mix[k, power] * cubics[power]
    if 1 - shared <= least:
        return tables[1:], slopes[1:]
    tables[0] /= np.sqrt(1 - shared)
    slopes[0] = np.sqrt(shared / (1 - shared))
    return tables, slopes


@compiled
def rank_bins(values: Array, order: Array, bin_of_rank: Array, bins: int) -> tuple[Array, Array, Array]:
    """Each row's bin, by twice its mid-rank; the rows in each bin; and, along the order, where runs of ties end."""
    n = len(order)
    codes, counts, ends = np.empty(n, np.uint8), np.zeros(bins, np.int64), np.zeros(n, np.bool_)
    start = 0
    for p in range(n):
        if p + 1 == n or values[U(order[p + 1])] != values[U(order[p])]:
            code = bin_of_rank[start + p]
            for q in range(start, p + 1):
                codes[U(order[q])] = code
            counts[code] += p + 1 - start
            ends[p], start = True, p + 1
    return codes, counts, ends


@compiled
def look_up(values: Array, starts: Array, bins: Array) -> Array:
    """The bin of each value, given where all but the first start. A bisection with no branches to mispredict."""
    padded, out = np.full(256, np.inf), np.empty(len(values), np.uint8)
    padded[1 : len(starts) + 1] = starts
    for i in range(len(values)):
        value, at = values[i], U(0)
        for step in range(7, -1, -1):
            at += U(padded[at + U(1 << step)] <= value) << U(step)
        out[i] = bins[at]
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
            for cell in range(1 << level):
                low, high, square = sums[2 * cell], sums[2 * cell + 1], squares[2 * cell] + squares[2 * cell + 1]
                out[level, 0] += (low - high) ** 2
                out[level, 1] += square
                out[level, 2] += 2 * square * square
                sums[cell], squares[cell] = low + high, square
    return out
