"""Directions along which a response bends: weighted sums of columns, offered to the pilot as columns of their own."""

import numpy as np

from voi._core.types import Array

KNOTS = (0.02, 0.06, 0.14, 0.25, 0.37, 0.5, 0.63, 0.75, 0.86, 0.94, 0.98)  # quantiles


def _solve(gram: Array, right: Array) -> Array:
    return np.linalg.solve(gram + 1e-6 * (np.trace(gram) / len(gram) + 1e-300) * np.eye(len(gram)), right)


def curved_direction(lines: Array, residual: Array) -> Array:
    """The direction of greatest curvature (the principal Hessian direction), which a straight fit cannot see."""
    variance, vectors = np.linalg.eigh(lines @ lines.T / lines.shape[1])
    sphere = vectors[:, variance > 1e-8] / np.sqrt(variance[variance > 1e-8])
    white = sphere.T @ lines
    hessians = [(white * r) @ white.T for r in residual.T]
    return sphere @ np.linalg.eigh(sum(h @ h for h in hessians))[1][:, -1]


def refine(direction: Array, lines: Array, targets: Array, weights: Array) -> Array:
    """Turn the direction, by Gauss-Newton steps, until a broken line along it fits best."""
    n, best, least = len(weights), direction, np.inf
    targets = np.ascontiguousarray(targets.T)
    for _ in range(6):
        direction = direction / (direction @ lines).std()
        index = direction @ lines
        knots = np.unique(np.append(np.quantile(index[:: 1 + n // 1000], KNOTS), [index.min(), index.max()]))
        piece = np.searchsorted(knots[1:-1], index)
        along = (index - knots[piece]) / np.diff(knots)[piece]
        hats = np.zeros((len(knots), n))
        hats[piece, np.arange(n)], hats[piece + 1, np.arange(n)] = 1 - along, along
        weighted = hats * weights
        heights = _solve(weighted @ hats.T, weighted @ targets.T).T
        residual = targets - heights @ hats
        loss = np.einsum("ji,ji->i", residual, residual) @ weights
        gain, best, least = least - loss, direction if loss < least else best, min(loss, least)
        if gain < len(lines) * loss / residual.size:  # no more than noise would give
            break
        slopes = np.take(np.diff(heights) / np.diff(knots), piece, axis=1)
        across = lines - np.outer(lines @ index / n, index)
        pull, strength = (weights * np.einsum("ji,ji->i", slopes, other) for other in (residual, slopes))
        direction = direction + _solve((across * strength) @ across.T, across @ pull)
    return best
