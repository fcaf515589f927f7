"""Exact binomial and Poisson quantiles. SciPy's `ppf` searches from afar; a good first guess needs a step or two."""

from collections.abc import Callable

import numpy as np

from voi.estimators.base import Array


def _quantile(u: Array, mean: Array, sd: Array, skew: Array, top: float, cdf: Callable[[Array, Array], Array]) -> Array:
    """`skew` is the third cumulant over the second, for the Cornish-Fisher guess."""
    from scipy.special import ndtri

    z = ndtri(np.clip(u, 1e-16, 1 - 1e-16))
    k = np.clip(np.round(mean + sd * z + skew * (z**2 - 1) / 6), 0, top)
    rows, raised = np.flatnonzero(k < top), np.zeros(len(k), bool)
    while len(rows := rows[cdf(k[rows], rows) < u[rows]]):
        k[rows] += 1
        raised[rows] = True
        rows = rows[k[rows] < top]
    rows = np.flatnonzero(~raised & (k > 0))
    while len(rows := rows[cdf(k[rows] - 1, rows) >= u[rows]]):
        k[rows] -= 1
        rows = rows[k[rows] > 0]
    return k


def binomial_quantile(u: Array, n: int, p: Array) -> Array:
    from scipy.special import betainc

    return _quantile(
        u, n * p, np.sqrt(n * p * (1 - p)), 1 - 2 * p, n, lambda k, rows: betainc(n - k, k + 1, 1 - p[rows])
    )


def poisson_quantile(u: Array, mean: Array) -> Array:
    from scipy.special import pdtr

    return _quantile(u, mean, np.sqrt(mean), np.ones(len(mean)), np.inf, lambda k, rows: pdtr(k, mean[rows]))
