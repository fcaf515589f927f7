"""Which inputs depend on each other."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from voi._core.types import Array
from voi._estimators.pilot.basis import Column, Raw, Sample
from voi._estimators.rows import Rows

LINK_Z = 4.5  # among the pairs of 100 independent inputs, one false link in 30 tables
DEGREE = 4  # of the polynomials in the ranks that look for dependence that is not monotone
CURVED_ROWS = 2**12  # weaker curved dependence than so many rows show is left to the test of the control itself
CHUNK = 2**14
SPREADS = np.array([0.0, 1.0, 4.0, 16.0])  # variances of true correlations, in squared standard errors
PRIOR_PAIRS = np.array([10.0, 0.0, 0.0, 0.0])  # as if ten more pairs were known to be independent


def _mid_ranks(share: Array) -> Array:
    return np.clip(np.cumsum(share) - share / 2, 1e-9, 1 - 1e-9)


def polynomials(column: Column) -> Array:
    """Over the column's bins: orthonormal polynomials in its rank. Rows are zero where it has too few values."""
    return _polynomials(column.share.tobytes())


@lru_cache(maxsize=64)  # all columns without ties share one answer
def _polynomials(shares: bytes) -> Array:
    share = np.frombuffer(shares)
    root, table = np.sqrt(share), np.zeros((DEGREE, len(share)))
    q = np.linalg.qr(np.vander(2 * _mid_ranks(share) - 1, DEGREE + 1, increasing=True) * root[:, None])[0]
    count = min(DEGREE, int(np.count_nonzero(root)) - 1)
    table[:count] = (q[:, 1 : count + 1] / np.where(root > 0, root, np.inf)[:, None]).T
    return table * np.sign(table[:, [share.nonzero()[0][-1]]])  # so that the first rises with the rank


def _standard(values: Array, weights: Array) -> Array:
    values -= (values @ weights / weights.sum())[:, None]
    return values / np.sqrt(np.maximum(values**2 @ weights / weights.sum(), 1e-12))[:, None]


def _partial(correlation: Array) -> Array:
    """Each pair's correlation given all other inputs. It finds Dirichlet rows, and columns worked out from others."""
    precision = np.linalg.inv(correlation + 1e-4 * np.eye(len(correlation)))
    return -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))


def _curved(columns: list[Column], weights: Array) -> Array:
    """The chi-squared of each pair's products of polynomials, on DEGREE squared degrees of freedom at most."""
    some = slice(None, None, -(-len(weights) // CURVED_ROWS))
    weights = weights[some].astype(np.float32)
    tables = [np.take(polynomials(one).astype(np.float32), one.searched.codes[some], axis=1) for one in columns]
    values = _standard(np.vstack(tables), weights) * np.sqrt(weights)
    chi = (values @ values.T) ** 2 / (weights @ weights)
    return chi.reshape(len(columns), DEGREE, len(columns), DEGREE).sum(axis=(1, 3))


def posterior(z: Array, prior: Array = PRIOR_PAIRS) -> tuple[Array, Array]:
    """Empirical Bayes: the share of each z that is real, and the variance of what is real, by a mixture of normals."""
    density = np.exp(-0.5 * z[:, None] ** 2 / (1 + SPREADS)) / np.sqrt(1 + SPREADS) + 1e-300
    mix = np.full(len(SPREADS), 1 / len(SPREADS))
    for _ in range(100):
        mix = (mix * ((1 / (density @ mix)) @ density) + prior) / (len(z) + prior.sum())
    chance, real = density * mix / (density @ mix)[:, None], SPREADS / (1 + SPREADS)
    share = chance @ real
    return share, share + z**2 * (chance @ real**2 - share**2)


@dataclass(frozen=True)
class Links:
    block: Array  # of each input: those that plainly depend on each other, directly or not, share a number
    correlation: Array  # of normal scores
    z: Array
    real: Array  # for each pair, how much of its correlation to believe
    unsure: Array  # and the variance of its true correlation, in squared standard errors

    @classmethod
    def among(cls, columns: list[Column], raw: Raw, rows: Rows, searched: Array | slice) -> "Links":
        from scipy.sparse.csgraph import connected_components
        from scipy.special import chdtri, ndtr, ndtri

        n, count, weights = rows.count, len(columns), rows.each
        scores = np.empty((count, n), np.float32)
        for k, column in enumerate(columns):
            sample = column.searched if isinstance(searched, slice) else Sample(column, raw[column.name])
            scores[k] = _standard(ndtri(_mid_ranks(column.share))[sample.codes][None], weights)
        total, variance = np.zeros((2, count, count))
        for some in (slice(lo, lo + CHUNK) for lo in range(0, n, CHUNK)):
            scaled = scores[:, some] * np.sqrt(weights[some], dtype=np.float32)
            total += scaled @ scaled.T
            variance += np.square(scaled, out=scaled) @ scaled.T
        effects = (
            np.array([rows.design_effect(score.astype(float)) for score in scores]) if rows.clusters else np.ones(count)
        )
        effect, correlation = np.minimum.outer(effects, effects), total / n
        error = np.sqrt(effect * np.maximum(variance, n)) / n
        z = correlation / error
        linked = np.abs(z) > LINK_Z
        linked |= _curved(columns, weights[searched]) / effect > chdtri(DEGREE**2, 2 * ndtr(-LINK_Z))
        if (spare := 1 - count * effects.max() / n) > 0:
            linked |= np.abs(_partial(correlation)) * np.sqrt(spare) > LINK_Z * error
        block = connected_components(linked, directed=False)[1]
        apart, real, unsure = np.triu(block[:, None] != block), np.zeros_like(z), np.zeros_like(z)
        if apart.any():
            real[apart], unsure[apart] = posterior(z[apart])
        return cls(block, correlation, z, real + real.T, unsure + unsure.T)
