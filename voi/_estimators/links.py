"""Which inputs plainly depend on each other."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Predictors
from voi._estimators.laws import chi_squared_limit, normal_below, normal_quantile
from voi._estimators.pilot.basis import Column
from voi._estimators.pilot.ridge import inverse_root
from voi._estimators.rows import Rows

FALSE_LINK = 0.01  # the chance of any, in a table of independent inputs
FALSE_SUSPECTS = 0.25  # the share of suspect pairs that may be independent; the weakest then has about even odds
LEAST_SUSPECT_Z = 3.0  # leaving out a false suspect gives up the correction where it is largest
TESTS = 3  # of each pair: correlation, partial correlation and curved dependence
DEGREE = 4  # of the polynomials in the ranks that look for dependence that is not monotone
BLOCK_INPUTS = 64  # whose polynomials are held at once
CURVED_ROWS = 2**12  # weaker curved dependence than so many rows show is left to the comparison with the plain estimate


def _mid_ranks(share: Array) -> Array:
    return np.clip(np.cumsum(share) - share / 2, 1e-9, 1 - 1e-9)


def polynomials(column: Column) -> Array:
    """Orthonormal polynomials in the column's rank, over its bins. Rows are zero where it has too few values."""
    return _polynomials(column.share.tobytes())


@lru_cache(maxsize=64)  # all columns without ties share one answer
def _polynomials(shares: bytes) -> Array:
    share = np.frombuffer(shares)
    root, table = np.sqrt(share), np.zeros((DEGREE, len(share)))
    q = np.linalg.qr(np.vander(2 * _mid_ranks(share) - 1, DEGREE + 1, increasing=True) * root[:, None])[0]
    count = min(DEGREE, int(np.count_nonzero(root)) - 1)
    table[:count] = (q[:, 1 : count + 1] / np.where(root > 0, root, np.inf)[:, None]).T
    return table


@lru_cache(maxsize=64)
def _normal_scores(shares: bytes) -> Array:
    return normal_quantile(_mid_ranks(np.frombuffer(shares)))[None]


def _standardised(tables: list[Array], codes: list[Array], weights: Array) -> Array:
    """Each table's functions at the rows, with mean 0 and variance 1, times the root weights."""
    from voi._estimators import kernels

    out, root = np.empty((len(tables), len(tables[0]), len(weights)), np.float32), np.sqrt(weights)
    for table, own, place in zip(tables, codes, out, strict=True):
        kernels.standard_scores(table, own, root, place)
    return out.reshape(-1, len(weights))


@dataclass(frozen=True)
class Scores:
    """The inputs' ranks as normal scores, so that no wild value sways a correlation. Single precision is enough."""

    columns: list[Column]
    rows: Rows
    values: Array  # inputs by rows, times the root weights
    correlation: Array
    precision: Array  # its inverse

    @classmethod
    def of(cls, columns: list[Column], rows: Rows) -> "Scores":
        tables = [_normal_scores(column.share.tobytes()) for column in columns]
        values = _standardised(tables, [column.searched.codes for column in columns], rows.each)
        correlation = (values @ values.T).astype(float) / rows.count
        # The ridge outweighs rounding, where columns are worked out from others.
        root = inverse_root(correlation + 1e-4 * np.eye(len(columns)))
        return cls(columns, rows, values, correlation, root.T @ root)

    def with_bases(self, inputs: Predictors) -> Predictors:
        """The inputs with the bases that were made for these scores, so that no regression sorts them again."""
        return replace(inputs, bases={column.name: column for column in self.columns})


def _correlation_z(scores: Scores, effects: Array, least_z: float) -> Array:
    """Each pair's z score: of its correlation or its partial correlation, whichever is stronger.

    The partial correlation, given all other inputs, finds Dirichlet rows and sums of columns.
    """
    n, scale = scores.rows.count, np.sqrt(np.diag(scores.precision))
    spare = max(1 - len(effects) * effects.max() / n, 0)
    strength = np.maximum(np.abs(scores.correlation), np.abs(scores.precision / scale / scale[:, None]) * spare**0.5)
    z = strength * np.sqrt(n / np.minimum.outer(effects, effects))
    np.fill_diagonal(z, 0)
    # Weights and heavy tails can only raise the standard error, so it is worked out for the likely links alone.
    likely = np.flatnonzero(z.max(axis=1) > least_z)
    squares = np.square(scores.values[likely])
    z[np.ix_(likely, likely)] /= np.sqrt(np.maximum(squares @ squares.T / n, 1))
    return z


def _curved(scores: Scores, leading: list[int]) -> Array:
    """The chi-squared of the products of two inputs' polynomials: a table of the leading inputs by all inputs."""
    some, count = slice(None, None, -(-scores.rows.count // CURVED_ROWS)), len(scores.columns)
    weights = scores.rows.each[some].copy()

    def values(columns: list[Column]) -> Array:
        codes = [column.searched.codes[some].copy() for column in columns]
        return _standardised(list(map(polynomials, columns)), codes, weights)

    first = values([scores.columns[k] for k in leading])
    others = [k for k in range(count) if k not in leading]
    blocks = (others[lo : lo + BLOCK_INPUTS] for lo in range(0, len(others), BLOCK_INPUTS))
    products = [first @ first.T, *(first @ values([scores.columns[k] for k in block]).T for block in blocks)]
    chi = np.hstack(products) ** 2 / max(weights @ weights, 1)
    return chi.reshape(len(leading), DEGREE, count, DEGREE).sum(axis=(1, 3))[:, np.argsort([*leading, *others])]


def _suspects(z: Array, block: Array) -> list[tuple[int, int]]:
    """Pairs from different blocks that are more likely correlated than not, by Benjamini and Hochberg's rule."""
    first, second = np.nonzero(z > LEAST_SUSPECT_Z)
    apart = block[first] < block[second]
    first, second, pairs = first[apart], second[apart], (len(block) ** 2 - np.square(np.bincount(block)).sum()) / 2
    chance = 2 * normal_below(-z[first, second])
    passed = np.sort(chance)[np.sort(chance) * pairs <= FALSE_SUSPECTS * np.arange(1, len(chance) + 1)]
    kept = chance <= passed.max(initial=-1)
    return list(zip(first[kept].tolist(), second[kept].tolist(), strict=True))


def _sets(linked: Array) -> Array:
    """A number for each input, in order of appearance, that it shares with all to which a chain of links leads."""
    first = np.arange(len(linked))  # the earliest input of each one's set
    for one in np.flatnonzero(linked.any(axis=1)):
        joined = np.append(first[linked[one]], first[one])
        first[np.isin(first, joined)] = joined.min()
    return np.unique(first, return_inverse=True)[1]


def find_links(scores: Scores, leading: list[int]) -> tuple[Array, list[tuple[int, int]]]:
    """A number for each input, shared by those that depend on each other directly or through others; and the suspects.

    Curved dependence is sought only where one of the pair is among the `leading` inputs.
    """
    rows, count = scores.rows, len(scores.columns)
    chance, effects = FALSE_LINK / (TESTS * count * (count - 1) / 2), np.ones(count)
    if not rows.independent:
        unweighted = 1 / np.sqrt(np.maximum(rows.each, 1e-300))
        effects = np.array([rows.design_effect(score * unweighted) for score in scores.values])
    least_z = -float(normal_quantile(chance / 2))
    z = _correlation_z(scores, effects, least_z)
    linked = z > least_z
    if leading:
        chi = _curved(scores, leading) / np.minimum.outer(effects[leading], effects)
        linked[leading] |= chi > chi_squared_limit(DEGREE**2, chance)
    np.fill_diagonal(linked, False)
    block = _sets(linked)
    return block, _suspects(z, block)
