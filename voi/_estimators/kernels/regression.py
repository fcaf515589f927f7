"""The sums that the pilot regression and its tests need. Tables lie on their side, with a column for each draw."""

import numpy as np

from voi._core.runtime import compiled, inlined, summing
from voi._core.types import Array

U = np.uint64  # unsigned indexes spare numba a test for negative ones
STEP_ROWS = 8  # the fewest on either side of a step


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
