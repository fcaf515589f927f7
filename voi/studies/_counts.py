"""Exact binomial and Poisson quantiles. SciPy's `ppf` searches from afar; a good first guess needs a step or two."""

from collections.abc import Callable

import numpy as np

from voi._core.types import Array

Law = Callable[[Array, Array], Array]  # of counts, and the rows to which they belong


def _quantile(u: Array, mean: Array, sd: Array, skew: Array, top: float, cdf: Law, log_mass: Law) -> Array:
    """`skew` is the third cumulant over the second, for the Cornish-Fisher guess."""
    from scipy.special import ndtri

    z = ndtri(np.clip(u, 1e-16, 1 - 1e-16))
    k = np.clip(np.round(mean + sd * z + skew * (z**2 - 1) / 6), 0, top)
    every = np.arange(len(k))
    excess = cdf(k, every) - u
    rows = np.flatnonzero((excess < 0) & (k < top))
    while len(rows):
        k[rows] += 1
        rows = rows[(cdf(k[rows], rows) < u[rows]) & (k[rows] < top)]
    # The mass at k is cheap, and nearly always shows that k - 1 is too low. The margin allows for its rounding.
    rows = np.flatnonzero((excess >= 0.99 * np.exp(log_mass(k, every)) - 1e-12) & (k > 0))
    while len(rows := rows[cdf(k[rows] - 1, rows) >= u[rows]]):
        k[rows] -= 1
        rows = rows[k[rows] > 0]
    return k


def binomial_quantile(u: Array, n: int, p: Array) -> Array:
    from scipy.special import betainc, gammaln, xlog1py, xlogy

    def cdf(k: Array, rows: Array) -> Array:
        return np.where(k < n, betainc(np.maximum(n - k, 1), k + 1, 1 - p[rows]), 1)

    def log_mass(k: Array, rows: Array) -> Array:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1) + xlogy(k, p[rows]) + xlog1py(n - k, -p[rows])

    return _quantile(u, n * p, np.sqrt(n * p * (1 - p)), 1 - 2 * p, n, cdf, log_mass)


def poisson_quantile(u: Array, mean: Array) -> Array:
    from scipy.special import gammaln, pdtr, xlogy

    def log_mass(k: Array, rows: Array) -> Array:
        return xlogy(k, mean[rows]) - mean[rows] - gammaln(k + 1)

    return _quantile(u, mean, np.sqrt(mean), np.ones(len(mean)), np.inf, lambda k, rows: pdtr(k, mean[rows]), log_mass)
