"""Ridge regression of several targets at once, with a penalty for each block of columns set by marginal likelihood.

The targets share the penalties. So the fit is one linear smoother, and the fit of a net benefit is the same
combination of the fits of effects and costs, whatever the threshold and whichever option comes first.
"""

from dataclasses import dataclass

import numpy as np

from voi._core.types import Array

LEAST, MOST = 1e-8, 1e4  # penalties for each row: they keep the matrix well conditioned, far from any that matter
NOISE_FLOOR = 0.002  # of the targets' variance, or two rows' worth if that is less
SETTLED = 0.05  # a relative change in the penalties that no longer moves the fit
ROUNDS = 12
SMALL = 64  # functions; for more, BLAS is quicker than a plain loop


def whitener(centred: Array, weights: Array | None = None) -> Array:
    """The matrix that turns centred columns into uncorrelated ones of variance 1. Weights average 1."""
    covariance = (centred.T if weights is None else centred.T * weights) @ centred / len(centred)
    if len(covariance) == 1:
        return covariance**-0.5 if covariance[0, 0] > 0 else np.empty((1, 0))
    sd = np.sqrt(np.diag(covariance))
    sd[sd == 0] = np.inf
    variance, vectors = np.linalg.eigh(covariance / sd / sd[:, None])
    keep = variance > 1e-10
    return vectors[:, keep] / np.sqrt(variance[keep]) / sd[:, None]


def less_the_mean(x: Array, weights: Array | None = None) -> Array:
    centred = x - x[0]  # so that a constant column is exactly zero
    centred -= (centred.sum(axis=0) if weights is None else weights @ centred) / len(x)
    return centred


def whiten(x: Array, weights: Array | None = None) -> Array:
    centred = less_the_mean(x, weights)
    return np.dot(whitener(centred, weights).T, centred.T).T


def inverse_root(gram: Array) -> Array:
    """The lower triangle R for which R'R is the inverse of `gram`. A large matrix is taken in halves."""
    from voi._estimators import kernels

    if len(gram) <= SMALL:
        return kernels.inverse_root(np.ascontiguousarray(gram), 0.0)
    half, root = len(gram) // 2, np.zeros(gram.shape)
    root[:half, :half] = first = inverse_root(gram[:half, :half])
    explained = gram[half:, :half] @ first.T
    root[half:, half:] = second = inverse_root(gram[half:, half:] - explained @ explained.T)
    root[half:, :half] = -second @ (explained @ first)
    return root


def noise_floor(rows: int) -> float:
    return min(2 / rows, NOISE_FLOOR)


def rules_for(rows: int, rounds: int | None = None) -> tuple[float, ...]:
    """The constants above, as the compiled loops take them."""
    return noise_floor(rows), LEAST, MOST, SETTLED, float(rounds or ROUNDS)


@dataclass(frozen=True)
class Ridge:
    penalties: Array  # of each block
    root: Array  # root.T @ root is the inverse of the penalised Gram matrix
    coefficients: Array
    noise: Array  # covariance of the residuals
    floor: float  # the part of `noise` that was added, so that a target without noise does not claim every term
    freedom: Array  # effective number of coefficients in each block

    def shrinkage(self, gram: Array) -> float:
        hat = self.root @ gram @ self.root.T
        return float((hat**2).sum() / max(np.trace(hat), 1e-300))


def fit_ridge(
    gram: Array,
    cross: Array,
    rows: int,
    block: Array,
    penalties: Array,
    dispersion: Array | float = 1.0,
    rounds: int | None = None,
) -> Ridge:
    """Fit the coefficients and each block's penalty, starting from `penalties`.

    `gram` and `cross` are products of the centred design with itself and with whitened targets.
    `dispersion` multiplies the variance of the coefficients, for rows that are weighted or not independent. It may
    have a value for each block.
    """
    from voi._estimators import kernels

    targets, floor = cross.shape[1], noise_floor(rows)
    if len(gram) <= SMALL:
        penalties, each = np.array(penalties, float), np.full(len(penalties), dispersion, float)
        tables = np.ascontiguousarray(gram), np.ascontiguousarray(cross.T)
        root, noise, _, coefficients, freedom = kernels.small_ridge(
            *tables, block, penalties, each, rows, rules_for(rows, rounds)
        )
        return Ridge(penalties, root, coefficients.T, noise, floor, freedom)
    for left in range(rounds or ROUNDS, -1, -1):
        diagonal = penalties[block]
        root = inverse_root(gram + np.diag(diagonal))
        half = root @ cross
        coefficients = root.T @ half
        noise = (1 + floor) * np.eye(targets) - half.T @ half / rows
        freedom = np.bincount(block, np.maximum(1 - diagonal * np.einsum("ij,ij->j", root, root), 0))
        size = np.bincount(block, np.einsum("ij,ji->i", coefficients, np.linalg.solve(noise, coefficients.T)))
        # MacKay's fixed point.
        wanted = np.clip(dispersion * targets * (freedom + 1e-12) / (size + 1e-300), LEAST * rows, MOST * rows)
        if not left or (np.abs(np.log(wanted / penalties)) * np.minimum(freedom, 1)).max() < SETTLED:
            break
        penalties = wanted
    return Ridge(penalties, root, coefficients, noise, floor, freedom)
