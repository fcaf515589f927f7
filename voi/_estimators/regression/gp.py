"""Gaussian process regression after Strong, Oakley and Brennan (2014), in a low-rank form.

The mean is linear and the kernel is Gaussian, with a length scale for each column.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voi._core.errors import whole
from voi._core.runtime import serial_blas
from voi._core.types import Array
from voi._estimators.base import Fit, Predictors
from voi._estimators.pilot.ridge import fit_ridge, whiten
from voi._estimators.regression.smoother import Smoother

CHUNK = 4096


def _kernel(a: Array, b: Array) -> Array:
    return np.exp(-np.maximum((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T, 0) / 2)


def _length_scales(z: Array, targets: Array) -> Array:
    """Maximise the marginal likelihood over the length scales and the ratio of signal to noise."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.optimize import minimize

    (n, count), width = z.shape, targets.shape[1]
    fixed = np.eye(n) + 10 * (1 + z @ z.T)  # the noise, and a wide prior on the linear mean

    def loss(logs: Array) -> tuple[float, Array]:
        scaled = z / np.exp(logs[1:])
        signal = np.exp(logs[0]) * _kernel(scaled, scaled)
        factor = cho_factor(signal + fixed, lower=True)
        inverse = cho_solve(factor, np.eye(n))
        solved = inverse @ targets
        scatter = targets.T @ solved + 1e-6 * np.eye(width)
        value = width * np.log(np.diag(factor[0])).sum() + n / 2 * np.linalg.slogdet(scatter)[1]
        pull = (width * inverse - n * solved @ np.linalg.solve(scatter, solved.T)) * signal / 2
        slopes = 2 * (pull.sum(axis=1) @ scaled**2 - ((pull @ scaled) * scaled).sum(axis=0))
        return value, np.append(pull.sum(), slopes)

    starts = [np.append(0, np.full(count, np.log(scale * np.sqrt(count)))) for scale in (0.2, 0.6, 2)]
    start = min(starts, key=lambda logs: loss(logs)[0])
    bounds = [(-6, 9), *[(-3.5, 5)] * count]
    return np.exp(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 30}).x[1:])


@dataclass(unsafe_hash=True)
class GP(Smoother):
    """Gaussian process regression, after Strong, Oakley and Brennan (2014), in a low-rank form.

    Parameters
    ----------
    rank : int
        All rows are fitted through at most so many of them.
    tuning_rows : int
        Rows on which the length scales are tuned.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000, method=voi.GP(rank=50))
    >>> 300 < float(result) < 450
    True
    """

    rank: int = 300
    tuning_rows: int = 500

    def __post_init__(self) -> None:
        self.rank = whole(self.rank, "rank", 2)
        self.tuning_rows = whole(self.tuning_rows, "tuning_rows", 10)

    def _train(self, x: Array, design: Array, rng: np.random.Generator) -> Callable[[Array], Fit]:
        """Returns the function that predicts at any points."""
        import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be held to one thread too)

        with serial_blas():
            return self._trained(x, design, rng)

    def _trained(self, x: Array, design: Array, rng: np.random.Generator) -> Callable[[Array], Fit]:
        from scipy.linalg import solve_triangular
        from scipy.linalg.lapack import dpstrf

        n, targets, mean = len(x), whiten(x), x.mean(axis=0)
        if not targets.size:
            return lambda points: Fit(np.tile(mean, (len(points), 1)), np.zeros(len(points)))
        middle, sd, order = design.mean(axis=0), design.std(axis=0), rng.permutation(n)
        tuning = order[: self.tuning_rows]
        scales = _length_scales((design[tuning] - middle) / sd, targets[tuning])
        # Pivoted Cholesky picks the rows that the others represent least well.
        candidates = (design[order[: 4 * self.rank]] - middle) / sd / scales
        factor, pivots, rank, _ = dpstrf(_kernel(candidates, candidates), tol=1e-7, lower=1)
        rank = min(rank, self.rank)
        anchors, basis = candidates[pivots[:rank] - 1], solve_triangular(factor[:rank, :rank], np.eye(rank), lower=True)

        def features(points: Array) -> Array:
            z = (points - middle) / sd
            return np.hstack([z, _kernel(z / scales, anchors) @ basis.T])

        right, p = np.column_stack([np.ones(n), x - mean, targets]), len(scales) + rank
        total = np.zeros((p, p + right.shape[1]))
        for lo in range(0, n, CHUNK):
            block = features(design[lo : lo + CHUNK])
            total += block.T @ np.hstack([block, right[lo : lo + CHUNK]])
        centre = total[:, p] / n
        gram, cross, white = np.split(total, [p, p + 1 + x.shape[1]], axis=1)
        gram = gram - n * np.outer(centre, centre)
        ridge = fit_ridge(gram, white, n, np.repeat([0, 1], [len(scales), rank]), np.ones(2), rounds=30)

        def predict(points: Array) -> Fit:
            fitted, leverage = np.empty((len(points), x.shape[1])), np.empty(len(points))
            for rows in (slice(lo, lo + CHUNK) for lo in range(0, len(points), CHUNK)):
                scaled = (features(points[rows]) - centre) @ ridge.root.T
                fitted[rows], leverage[rows] = mean + scaled @ (ridge.root @ cross[:, 1:]), (scaled**2).sum(axis=1)
            return Fit(fitted, leverage, ridge.shrinkage(gram))

        return predict

    def _predict_rest(self, x: Array, y: Predictors, seen: Array) -> Array:
        design = y.matrix()
        return self._train(x[seen], design[seen], np.random.default_rng(0))(design[~seen]).fitted

    def _fit(self, x: Array, y: Predictors, rng: np.random.Generator) -> Fit:
        design = y.matrix()
        return self._train(x, design, rng)(design)
