"""Small linear algebra for the other loops. Numba's own needs SciPy, which is slow to load."""

import numpy as np

from voi._core.runtime import inlined, inner, summing
from voi._core.types import Array


@inlined
def as_float(count: int) -> float:
    """By way of 32 bits, which the vector units can convert."""
    return np.float64(np.int32(count))


@inner
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner
def add(row: Array, multiple: float, other: Array) -> None:
    for i in range(len(row)):
        row[i] += multiple * other[i]


@inner
def times(a: Array, b: Array) -> Array:
    """The matrix product."""
    out = np.zeros((len(a), b.shape[1]))
    for j in range(len(a)):
        for k in range(len(b)):
            add(out[j], a[j, k], b[k])
    return out


@inner
def row_products(a: Array, b: Array) -> Array:
    """`a` times the transpose of `b`."""
    out = np.empty((len(a), len(b)))
    for j in range(len(a)):
        for k in range(len(b)):
            out[j, k] = dot(a[j], b[k])
    return out


@inner
def transposed(a: Array) -> Array:
    out = np.empty((a.shape[1], len(a)))
    for j in range(len(a)):
        for k in range(a.shape[1]):
            out[k, j] = a[j, k]
    return out


@summing
def inverse_root(gram: Array, least: float) -> Array:
    """R with R gram R' = I, by Cholesky's method. A row that adds no more than `least` to those before it is zero."""
    count = len(gram)
    lower, out = np.zeros((count, count)), np.zeros((count, count))
    for j in range(count):
        for k in range(j):
            lower[j, k] = (gram[j, k] - dot(lower[j, :k], lower[k, :k])) * out[k, k]
        left = gram[j, j] - dot(lower[j, :j], lower[j, :j])
        if left > least:
            out[j, j] = left**-0.5
            for k in range(j):
                add(out[j], -lower[j, k] * out[j, j], out[k])
    return out


@inner
def _mean_product(a: Array, b: Array, weights: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += weights[i] * a[i] * b[i]
    return total / len(a)


@summing
def whitened(x: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Uncorrelated rows of mean 0 and variance 1, by Gram and Schmidt's method; and `x` as means + loadings × those."""
    white, means, loadings, count = np.empty(x.shape), np.zeros(len(x)), np.zeros((len(x), len(x))), 0
    for j in range(len(x)):
        row, own, first, mean = x[j], white[count], x[j, 0], 0.0
        for i in range(len(row)):
            mean += weights[i] * (row[i] - first)
        mean /= len(row)
        for i in range(len(row)):
            own[i] = row[i] - first
        for i in range(len(row)):  # apart from the loop above, so that a constant row is exactly zero
            own[i] -= mean
        means[j], before = first + mean, _mean_product(own, own, weights)
        for k in range(count):
            loadings[j, k] = _mean_product(own, white[k], weights)
            add(own, -loadings[j, k], white[k])
        left = _mean_product(own, own, weights) if count else before
        if left > 1e-10 * before:
            loadings[j, count], scale = np.sqrt(left), left**-0.5
            for i in range(len(row)):
                own[i] *= scale
            count += 1
    return white[:count], means, loadings[:, :count].copy()
