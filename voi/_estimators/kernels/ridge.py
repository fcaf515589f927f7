"""The ridge regression of `pilot/ridge.py`, for so few functions that plain loops are quicker than BLAS."""

import numpy as np

from voi._core.runtime import summing
from voi._core.types import Array
from voi._estimators.kernels.algebra import dot, inverse_root, row_products, times, transposed


@summing
def small_ridge(
    gram: Array, cross: Array, block_of: Array, penalties: Array, dispersions: Array, rows: int, rules: tuple
) -> tuple:
    """As `fit_ridge`, but `cross` and the coefficients have a row for each target. It changes `penalties`.

    Returns the inverse root of the penalised Gram matrix, the noise and its inverse root, the coefficients, and each
    block's freedom.
    """
    floor, least, most, settled, rounds = rules
    targets, left = len(cross), int(rounds)
    while True:
        penalised = gram.copy()
        for k in range(len(gram)):
            penalised[k, k] += penalties[block_of[k]]
        root = inverse_root(penalised, 0.0)
        half = row_products(cross, root)
        coefficients, noise = times(half, root), row_products(half, half)
        for j in range(targets):
            for m in range(targets):
                noise[j, m] = (1 + floor) * (j == m) - noise[j, m] / rows
        mix = inverse_root(noise, 0.0)

        scaled, columns = transposed(times(mix, coefficients)), transposed(root)
        freedom, size, wanted = np.zeros(len(penalties)), np.zeros(len(penalties)), np.zeros(len(penalties))
        for k in range(len(gram)):
            freedom[block_of[k]] += max(1 - penalties[block_of[k]] * dot(columns[k], columns[k]), 0.0)
            size[block_of[k]] += dot(scaled[k], scaled[k])
        change = 0.0
        for b in range(len(penalties)):
            fixed_point = dispersions[b] * targets * (freedom[b] + 1e-12) / (size[b] + 1e-300)
            wanted[b] = min(max(fixed_point, least * rows), most * rows)
            change = max(change, abs(np.log(wanted[b] / penalties[b])) * min(freedom[b], 1.0))
        if not left or change < settled:
            return root, noise, mix, coefficients, freedom
        left -= 1
        for b in range(len(penalties)):
            penalties[b] = wanted[b]
