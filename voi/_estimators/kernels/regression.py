"""The sums that the pilot regression and its tests need. Tables lie on their side, with a column for each draw."""

import numpy as np

from voi._core.runtime import compiled, inner, summing
from voi._core.types import Array
from voi._estimators.kernels.algebra import as_float, dot, inverse_root, row_products, times

U = np.uint64  # unsigned indexes spare numba a test for negative ones
STEP_ROWS = 8  # the fewest on either side of a step


@inner
def running_sums(values: Array, order: Array) -> Array:
    out = np.empty(values.shape)
    for j in range(len(values)):
        row, sums, total = values[j], out[j], 0.0
        for p in range(len(order)):
            total += row[U(order[p])]
            sums[p] = total
    return out


@inner
def _steps(scores: Array, overlaps: Array, fitted: Array, ends: Array) -> tuple[Array, Array]:
    """The squared score of a step after each place, and its variance, both beyond the known functions.

    `scores` and `overlaps` are running sums of the residuals, and of orthonormal known functions with these `fitted`
    coefficients. A place at which no step can be told from those functions has no score.
    """
    n, part = len(ends), 1 / len(ends)
    signal, own, new, rest = np.zeros(n), np.empty(n), np.empty(n), np.empty(n)
    for p in range(n):
        own[p] = new[p] = as_float(p + 1) * (1 - as_float(p + 1) * part)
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
        signal[p] *= ends[p] & (new[p] > 1e-3 * own[p])
    for p in range(n):
        new[p] = new[p] if signal[p] > 0 else 1.0
    return signal, new


@compiled
def best_step(
    order: Array, ends: Array, residual: Array, variance: Array, known: Array, least: float
) -> tuple[float, int]:
    """The robust chi-squared of the best step in one column, and the sorted position after which it rises.

    `known` has orthonormal functions for what the model already has of this column, and a step gets credit only for
    the rest. If no step's chi-squared is above `least`, the result is 0 and -1.
    """
    scores, overlaps = running_sums(residual, order), running_sums(known, order)
    return best_step_by_sums(order, ends, variance, scores, overlaps, row_products(known, residual), least)


@inner
def best_step_by_sums(
    order: Array, ends: Array, variance: Array, scores: Array, overlaps: Array, fitted: Array, least: float
) -> tuple[float, int]:
    """The same, from the sums that `_steps` takes."""
    n, total = len(order), 0.0
    for i in range(n):
        total += variance[i]
    signal, new = _steps(scores, overlaps, fitted, ends)
    most, where, hopeful = least, -1, 0
    for p in range(n):
        hopeful += signal[p] * n > least * new[p] * total  # by the plain variance, which is never the larger
    if hopeful:
        below = running_sums(variance.reshape(1, -1), order)[0]
        for p in range(STEP_ROWS - 1, n - STEP_ROWS):
            if signal[p] * n > most * new[p] * total:
                share = (p + 1) / n
                robust = ((1 - share) ** 2 * below[p] + share**2 * (total - below[p])) / (share * (1 - share))
                chi = signal[p] * n / (new[p] * max(robust, total))
                if chi > most:
                    most, where = chi, p
    return most if where >= 0 else 0.0, where


@summing
def scores_and_variance(
    residual: Array, mix: Array, floor: float, root: Array, counted: Array, dispersion: float
) -> tuple[Array, Array]:
    """`mix` times the residuals, times the root weights; and the variance that each draw's own values show."""
    targets, n = len(mix), len(root)
    scores, variance = np.zeros((targets, n)), np.full(n, floor)
    for j in range(targets):
        row = scores[j]
        for m in range(len(residual)):
            other, share = residual[m], mix[j, m]
            for i in range(n):
                row[i] += share * other[i]
        for i in range(n):
            variance[i] += row[i] * row[i]
        for i in range(n):
            row[i] *= root[i] * dispersion**-0.5
    for i in range(n):
        variance[i] *= root[i] * root[i] * counted[i] * (1 / (targets * dispersion))
    return scores, variance


@summing
def spline_chi(
    residual: Array, variance: Array, codes: Array, line: Array, cubics: Array, slopes: Array, finer: Array
) -> Array:
    """The robust chi-squared of each function: the cubics, less their multiples of the line; then the finer ones.

    A score's variance is the larger of its robust and its plain estimate.
    """
    n, bins = len(line), cubics.shape[1]
    sums, on_line = binned(codes, residual, bins), np.zeros(len(residual))
    for j in range(len(residual)):
        on_line[j] = dot(residual[j], line)
    noise, noise_on_line, noise_of_line = np.zeros(bins), np.zeros(bins), 0.0
    for i in range(n):
        noise[codes[i]] += variance[i]
        noise_on_line[codes[i]] += variance[i] * line[i]
        noise_of_line += variance[i] * line[i] * line[i]
    chi = np.zeros(len(cubics) + len(finer))
    for f in range(len(chi)):
        table, slope = (cubics[f], slopes[f]) if f < len(cubics) else (finer[f - len(cubics)], 0.0)
        robust = slope * slope * noise_of_line
        for b in range(bins):
            robust += table[b] * (table[b] * noise[b] - 2 * slope * noise_on_line[b])
        for j in range(len(residual)):
            own, score = sums[j], -slope * on_line[j]
            for b in range(bins):
                score += table[b] * own[b]
            chi[f] += score * score / max(robust, n)
    return chi


@compiled
def binned(codes: Array, values: Array, bins: int) -> Array:
    """The sum of each row of values in each bin."""
    out = np.zeros((len(values), bins))
    for j in range(len(values)):
        row, sums = values[j], out[j]
        for i in range(len(codes)):
            sums[codes[i]] += row[i]
    return out


@compiled
def cubics_beyond(line: Array, codes: Array, cubics: Array, least: float) -> tuple[Array, Array]:
    """Orthonormal mixtures of the cubics that are uncorrelated with the line: their tables, and multiples of the line.

    The first is the mixture that is most like the line, less the line. It is left out if no more than `least` of its
    variance is new. The others come from the higher powers in turn, so that the choice is the same on any machine.
    """
    count, sums = len(cubics), binned(codes, line.reshape(1, -1), cubics.shape[1])[0]
    mix, slopes = np.zeros((count, count)), np.zeros(count)
    for k in range(count):
        mix[k, k] = 1
        mix[0, k] = dot(cubics[k], sums) / len(line)
    shared = dot(mix[0], mix[0])
    tables = times(times(inverse_root(row_products(mix, mix), 0.0), mix), cubics)
    if 1 - shared <= least:
        return tables[1:], slopes[1:]
    for b in range(tables.shape[1]):
        tables[0, b] /= np.sqrt(1 - shared)
    slopes[0] = np.sqrt(shared / (1 - shared))
    return tables, slopes


@summing
def standard_scores(table: Array, codes: Array, root: Array, out: Array) -> None:
    """Each row of the table at the codes, with mean 0 and variance 1 under the weights root², and then times root."""
    mass = np.zeros(table.shape[1])
    for i in range(len(codes)):
        mass[codes[i]] += root[i] * root[i]
    total = 1e-300
    for b in range(len(mass)):
        total += mass[b]
    scaled = np.empty(len(mass))
    for k in range(len(table)):
        mean, variance, row = dot(table[k], mass) / total, 0.0, out[k]
        for b in range(len(mass)):
            variance += (table[k, b] - mean) ** 2 * mass[b] / total
        for b in range(len(mass)):
            scaled[b] = (table[k, b] - mean) / np.sqrt(max(variance, 1e-12))
        for i in range(len(codes)):
            row[i] = scaled[codes[i]] * root[i]
