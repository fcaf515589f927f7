"""Which inputs move the outputs at all: a few matrix products, so that the regression need search only those."""

import numpy as np

from voi._core.types import Array
from voi._estimators.base import sideways
from voi._estimators.laws import chi_squared_limit
from voi._estimators.links import DEGREE, Scores, polynomials
from voi._estimators.pilot.basis import BINS
from voi._estimators.pilot.ridge import NOISE_FLOOR, whiten

FEWEST, MOST = 10, 400  # inputs to keep; the regression's work grows as their square
BLOCK_ROWS = 2048
PAIR_DIRECTIONS = 2  # of the residuals, in which interactions are sought


def _by_lines(chi: Array, freedom: int) -> Array:
    """The leading inputs, for as long as together they have more evidence than so many picked from noise would."""
    order, count = np.argsort(-chi, kind="stable"), len(chi)
    net = np.cumsum(chi[order] - freedom - 2 * np.log(count / np.arange(1, count + 1)))
    return order[: max(int(net.argmax()) + 1, FEWEST)]


def _by_curves(scores: Scores, residual: Array) -> Array:
    from voi._estimators import kernels

    weighted = sideways(whiten(residual)) * np.sqrt(scores.rows.each)
    sums = (kernels.binned(column.searched.codes, weighted, BINS) for column in scores.columns)
    tables = map(polynomials, scores.columns)
    chi = np.array(
        [np.square(own[:, : table.shape[1]] @ table.T).sum() for table, own in zip(tables, sums, strict=True)]
    )
    return np.flatnonzero(chi / len(residual) > chi_squared_limit(DEGREE * max(len(weighted), 1), 0.1 / len(chi)))


def _weighted_gram(values: Array, weights: Array) -> tuple[Array, Array]:
    """values diag(weights) values', and each row's mean square times the squared weights.

    As a difference of two symmetric products it takes half the work, and in blocks little memory.
    """
    gram, squares = np.zeros((len(values),) * 2, np.float32), np.zeros(len(values))
    for sign in (1, -1):
        rows = np.flatnonzero(sign * weights > 0)
        for some in np.array_split(rows, 1 + len(rows) // BLOCK_ROWS):
            scaled = np.take(values, some, axis=1)
            scaled *= np.sqrt(sign * weights[some])
            gram += sign * (scaled @ scaled.T)
            squares += np.square(scaled, out=scaled) @ (sign * weights[some])
    return gram, squares / len(weights)


def _by_pairs(scores: Scores, residual: Array) -> Array:
    """Inputs whose product with another explains some of the residuals, even if neither does alone."""
    (count, n), found = scores.values.shape, np.zeros(len(scores.values), bool)
    for direction in np.linalg.eigh(residual.T @ residual)[1].T[-PAIR_DIRECTIONS:]:
        own = np.dot(residual, direction) / np.sqrt(np.maximum(scores.rows.each, 1e-300))
        own = (own / max(np.sqrt(scores.rows.mean(own**2)), 1e-300)).astype(np.float32)
        products, spread = _weighted_gram(scores.values, own)
        spread = np.maximum(spread, 1)  # above 1 where the noise grows with an input
        chi = np.square(products) / (n * np.outer(spread, spread))
        np.fill_diagonal(chi, 0)
        found |= chi.max(axis=1) > 4 * np.log(count) + 2  # twice the log of the number of pairs, and a margin
    return np.flatnonzero(found)


def influential(scores: Scores, x: Array) -> list[int]:
    """The inputs that show a slope, a curve or an interaction, the clearest slopes first. A wrong choice costs only
    precision, since any function of independent inputs is a valid control.
    """
    (count, n), rows = scores.values.shape, scores.rows
    white = whiten(x, rows.weights) * np.sqrt(rows.each)[:, None]
    if not white.size:
        return []
    marginal = (scores.values @ white.astype(np.float32)).astype(float) / n
    slopes = scores.precision @ marginal
    residual = white - (slopes.T.astype(np.float32) @ scores.values).T
    noise = residual.T @ residual / max(n - count, 1) + NOISE_FLOOR * np.eye(white.shape[1])
    partial = np.einsum("ij,ji->i", slopes, np.linalg.solve(noise, slopes.T)) / np.diag(scores.precision)
    # Inputs that move together have no clear partial slopes, but their marginal ones show.
    chi = rows.effective(white) * np.maximum(partial, np.square(marginal).sum(axis=1))
    labels = [k for k, column in enumerate(scores.columns) if column.categories]  # their scores have no meaning
    lines = _by_lines(chi, white.shape[1])
    others = [*_by_curves(scores, residual), *_by_pairs(scores, residual), *labels] if len(lines) < count else []
    return list(dict.fromkeys(map(int, [*lines[: MOST // 2], *others, *lines])))[:MOST]
