"""Quantiles of the binomial and Poisson laws, for simulating studies."""

import numpy as np

from voi._core.runtime import compiled
from voi._core.types import Array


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
