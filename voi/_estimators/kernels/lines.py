"""A straight line in one column: its fit, and every sum that the guided method needs of it, in one call.

Tables lie on their side, with a column for each draw.
"""

import numpy as np

from voi._core.runtime import compiled, summing
from voi._core.types import Array
from voi._estimators.kernels.decisions import add_choices, deviations, gains, largest_gains, optimism_and_regret
from voi._estimators.kernels.grid import halves
from voi._estimators.kernels.regression import best_step, cubics_beyond, dot, scores_and_variance, spline_chi


@summing
def _add(row: Array, multiple: float, other: Array) -> None:
    for i in range(len(row)):
        row[i] += multiple * other[i]


@summing
def _centred(x: Array, weights: Array) -> Array:
    out = np.empty(x.shape)
    for j in range(len(x)):
        row, own, first, mean = x[j], out[j], x[j, 0], 0.0
        for i in range(len(row)):
            mean += weights[i] * (row[i] - first)  # so that a constant row is exactly zero
        mean /= len(row)
        for i in range(len(row)):
            own[i] = (row[i] - first) - mean
    return out


@summing
def _mean_product(a: Array, b: Array, weights: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += weights[i] * a[i] * b[i]
    return total / len(a)


@summing
def _whitened(centred: Array, weights: Array) -> Array:
    """Uncorrelated rows of variance 1 with the same span, by Gram and Schmidt's method."""
    out, count = np.zeros(centred.shape), 0
    for row in centred:
        own, before = out[count], _mean_product(row, row, weights)
        for i in range(len(own)):
            own[i] = row[i]
        for k in range(count):
            _add(own, -_mean_product(own, out[k], weights), out[k])
        left = _mean_product(own, own, weights)
        if left > 1e-10 * before:
            own *= left**-0.5
            count += 1
    return out[:count]


@summing
def fit_line(
    x: Array, line: Array, weights: Array, dispersion: float, floor: float, penalties: tuple[float, float]
) -> tuple[float, float, Array, Array, Array, Array, Array]:
    """Ridge regression on one function, with the penalty for each row between the two `penalties`.

    Returns the share of the slope that the penalty keeps; the variance of the whitened outputs that least squares would
    explain; the slopes; the fitted values; each draw's leverage over its weight; the whitened outputs' residuals; and
    the matrix that gives those a variance of 1 again, once `floor` has been added to it.
    """
    n, centred, line = len(line), _centred(x, weights), _centred(line.reshape(1, -1), weights)[0]
    white, spread = _whitened(centred, weights), max(_mean_product(line, line, weights), 1e-300)
    targets, white_slopes = len(white), np.zeros(len(white))
    for j in range(targets):
        white_slopes[j] = _mean_product(white[j], line, weights) / spread
    squares = max(dot(white_slopes, white_slopes), 1e-300)

    # The penalty's fixed point takes about one over the chi-squared off the slope.
    explained, by_chance = max(spread * squares, 1e-300), dispersion * targets / n
    kept = (1 - by_chance * (1 + floor) / explained) / max(1 - by_chance, 1e-9)
    kept = min(max(kept, spread / (spread + penalties[1])), spread / (spread + penalties[0]))

    slopes, fitted = np.zeros(len(x)), np.empty(x.shape)
    for j in range(len(x)):
        slopes[j] = kept * _mean_product(centred[j], line, weights) / spread
        fitted[j] = x[j, 0] - centred[j, 0]
        _add(fitted[j], slopes[j], line)

    # The noise has variance 1 across the slopes, and less along them.
    across, along, mix = (1 + floor) ** -0.5, (1 + floor - kept * explained) ** -0.5, np.zeros((targets, targets))
    for j in range(targets):
        _add(white[j], -kept * white_slopes[j], line)
        _add(mix[j], (along - across) * white_slopes[j] / squares, white_slopes)
        mix[j, j] += across
    return kept, explained, slopes, fitted, line * line * (kept / (n * spread)), white, mix


@compiled
def _distance_from_the_median(line: Array, order: Array, share: float) -> float:
    """The quantile of that distance, found by moving outward along the sort order."""
    low = high = (len(order) - 1) // 2
    median, distance = line[order[low]], 0.0
    for _ in range(int(share * (len(order) - 1))):
        down = median - line[order[low - 1]] if low else np.inf
        up = line[order[high + 1]] - median if high + 1 < len(order) else np.inf
        low, high, distance = low - (down < up), high + (down >= up), min(down, up)
    return distance


@summing
def _noise_ratio(residual: Array, leverage: Array, line: Array, order: Array, outer: float) -> float:
    """The noise's mean square in the draws beyond the `outer` quantile of distance, over that in the inner half."""
    median, noise = line[order[(len(order) - 1) // 2]], np.zeros(len(line))
    middle, edge = _distance_from_the_median(line, order, 0.5), _distance_from_the_median(line, order, outer)
    for row in residual:
        for i in range(len(line)):
            noise[i] += row[i] * row[i] / (1 - leverage[i])
    inner_sum = inner_rows = outer_sum = outer_rows = 0.0
    for i in range(len(line)):
        is_inner, is_outer = 1.0 * (abs(line[i] - median) <= middle), 1.0 * (abs(line[i] - median) > edge)
        inner_sum, inner_rows = inner_sum + is_inner * noise[i], inner_rows + is_inner
        outer_sum, outer_rows = outer_sum + is_outer * noise[i], outer_rows + is_outer
    return outer_sum / max(outer_rows, 1) / max(inner_sum / inner_rows, 1e-300)


@compiled
def sums_for_a_line(x: Array, control: Array, column: tuple, shared: tuple, constants: tuple) -> tuple:
    """For independent draws of equal weight, and rising thresholds. `together.py` names the arguments and results."""
    line, order, cell_order, ends, codes, cubics, finer = column
    ones, batch, edges, current, wtp, rivals, batches, depth = shared
    floor, penalties, least_new, least_step, most_leverage, smoothing, uneven, outer = constants
    n = len(line)

    # 1. The line; and the tests for splines, for a step, and for noise that grows with the fit.
    kept, explained, slopes, fitted, leverage, residual, mix = fit_line(x, line, ones, 1.0, floor, penalties)
    scores, variance = scores_and_variance(residual, mix, floor * dot(mix.ravel(), mix.ravel()), ones, ones, 1.0)
    spline_scores, step_score, noise_ratio = np.zeros(0), 0.0, 0.0
    if len(cubics):
        tables, multiples = cubics_beyond(line, codes, cubics, least_new)
        spline_scores = spline_chi(scores, variance, codes, line, tables, multiples, finer)
        step_score = best_step(order, ends, scores, variance, (line * n**-0.5).reshape(1, -1), least_step)[0]
    if explained > uneven:
        noise_ratio = _noise_ratio(residual, np.minimum(leverage, most_leverage), line, order, outer)
    fit = kept, explained, slopes, len(residual), spline_scores, step_score, noise_ratio

    # 2. The gain from its choices, and the two corrections.
    votes, rows = np.zeros((len(wtp), rivals + 1, n), np.int16), np.empty((2 if len(control) else 1, len(wtp), n))
    add_choices(fitted, rivals, wtp, votes)
    by_threshold = votes.reshape(len(wtp), -1)
    for t in range(1, len(wtp)):
        for k in range(by_threshold.shape[1]):
            by_threshold[t, k] += by_threshold[t - 1, k]
    changes, changed = gains(x, control, votes, 1, ones, current, wtp, rows)
    means = deviations(rows.reshape(-1, n), ones, batch, batches)
    largest = largest_gains(fitted, ones, current, rivals, wtp)
    errors = optimism_and_regret(x, fitted, leverage, leverage, most_leverage, smoothing * kept**0.5, ones, rivals, wtp)

    # 3. The sparse grid's contrasts.
    contrasts = halves(_whitened(residual, ones), cell_order, edges, depth)
    return (*fit, *means, changes, changed, largest, errors, contrasts)
