"""The guided method's loops for several single columns, in one call. Python is free for other work meanwhile."""

import numpy as np

from voi._core.runtime import compiled, inlined
from voi._core.types import Array
from voi._estimators.kernels.algebra import dot, row_products, whitened
from voi._estimators.kernels.decisions import add_choices, add_up, deviations, gains, largest_gains, optimism_and_regret
from voi._estimators.kernels.grid import halves
from voi._estimators.kernels.one_column import search_one_column


@inlined
def _sums(x: Array, control: Array, fit: tuple, cells: tuple, shared: tuple) -> tuple:
    """Every sum that steps 2 to 4 need of one fit. Unless it is inlined, all its loops are compiled once more."""
    fitted, leverage, most_leverage, smoothing = fit
    order, edges, depth, least_noise = cells
    ones, batch, batches, current, wtp, rivals = shared
    n = len(ones)

    # 2. The gain from the fit's choices, and the two corrections.
    votes, rows = np.zeros((len(wtp), rivals + 1, n), np.int16), np.empty((2 if len(control) else 1, len(wtp), n))
    add_choices(fitted, rivals, wtp, votes)
    add_up(votes.reshape(len(wtp), -1))
    moved, changed = gains(x, control, votes, np.int64(1), ones, current, wtp, rows)
    means, squares, sums = deviations(rows.reshape(-1, n), ones, batch, batches)
    largest = largest_gains(fitted, ones, current, changed, rivals, wtp)
    corrections = optimism_and_regret(x, fitted, leverage, leverage, most_leverage, smoothing, ones, rivals, wtp)

    # 3. The sparse grid's contrasts.
    residual, centred = np.empty(x.shape), np.empty(x.shape)
    for j in range(len(x)):
        observed, own, left = x[j], fitted[j], residual[j]
        for i in range(n):
            left[i] = observed[i] - own[i]
        if dot(left, left) < n * least_noise[j]:
            left[:] = 0
    contrasts = halves(whitened(residual, ones)[0], order, edges, depth)

    # 4. The spread of the fit and of the noise.
    for j in range(len(x)):
        own, less_mean, mean = fitted[j], centred[j], dot(fitted[j], ones) / n
        for i in range(n):
            less_mean[i] = own[i] - mean
    spreads = centred, row_products(centred, centred), row_products(residual, residual)
    return (means, squares, sums, moved, changed, largest, corrections, contrasts, *spreads)


@compiled
def fits_and_sums(given: Array, controls: Array, columns: tuple, splines: tuple, search: tuple, valuing: tuple) -> list:
    """For independent draws of equal weight, and rising thresholds. `together.py` names the arguments and results.

    `controls` and the arrays in `columns` have an entry for each fit.
    """
    lines, rankings, ends, codes, cell_orders = columns
    noise, ridge_rules, search_rules = search
    (most_leverage, smoothing), (edges, depth, least_noise), shared = valuing
    found, x, leverage = [], given.copy(), np.empty(given.shape[1])
    for k in range(len(lines)):
        for j in range(len(controls[k])):
            adjusted, plain, control = x[j], given[j], controls[k, j]
            for i in range(len(adjusted)):
                adjusted[i] = plain[i] - control[i]
        column = (lines[k], rankings[k], ends[k], codes[k], *splines)
        chosen, fit = search_one_column(x, column, noise, ridge_rules, search_rules)
        fitted, reach, shrinkage, _ = fit
        for i in range(len(reach)):
            leverage[i] = reach[i] * noise[0][i]
        errors = fitted, leverage, most_leverage, smoothing * shrinkage**0.5
        found.append((chosen, fit, _sums(x, controls[k], errors, (cell_orders[k], edges, depth, least_noise), shared)))
    return found
