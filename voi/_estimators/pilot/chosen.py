"""The terms that a search has chosen, and their fit to all the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from voi._core.runtime import spread
from voi._core.types import Array
from voi._estimators.base import Fit, Predictors
from voi._estimators.estimate import TermSummary
from voi._estimators.pilot.basis import SHAPES, Raw, Term, design, size
from voi._estimators.pilot.dependent import Contrasts, noise_counts
from voi._estimators.pilot.model import Model, block_numbers
from voi._estimators.pilot.ridge import Ridge, fit_ridge, whitener
from voi._estimators.pilot.weights import precision_weights
from voi._estimators.rows import Rows

CHUNK = 2**13  # rows of the design that are worked on at once
CHUNK_CELLS = 2**18  # or so many of its cells, if that is more
KEPT_CELLS = 2**22  # a design that is no larger is made only once
CACHED_CELLS = 2**16
MANY_FUNCTIONS = 64  # from here on, leverages are worked out in single precision


def _squared_lengths(matrix: Array, columns: Array) -> Array:
    """The squared length of the matrix times each column, worked out in blocks that stay in the processor's cache."""
    step = max(CACHED_CELLS // len(columns), 1)
    kind = np.float32 if len(columns) >= MANY_FUNCTIONS else float  # a leverage needs few digits
    matrix = matrix.astype(kind)
    blocks = (matrix @ columns[:, lo : lo + step].astype(kind, copy=False) for lo in range(0, columns.shape[1], step))
    return np.concatenate([np.einsum("ij,ij->j", block, block) for block in blocks])


class Functions:
    """The terms' functions in all the rows, a chunk at a time. If they are few enough to keep, each is made once."""

    def __init__(self, terms: list[Term], y: Predictors, model: Model | None) -> None:
        n, count = len(y.columns[0]), sum(map(size, terms))
        parts = -(-n // max(CHUNK, CHUNK_CELLS // count))
        self.chunks = [slice(n * k // parts, n * (k + 1) // parts) for k in range(parts)]
        self.terms, self.y = terms, y
        self._is_centred = model is not None and not model.weighted  # else rows of no weight need values too
        self.kept: Array | None = None
        if model is not None and self._is_centred:
            self.kept = model.design
        elif count * n <= KEPT_CELLS:
            self.kept = design(terms, y.raw())

    def at(self, rows: slice) -> Array:
        return design(self.terms, self.y.raw(rows)) if self.kept is None else self.kept[:, rows]

    def centred(self, rows: slice, centre: Array) -> Array:
        """The last use of a chunk, so it is centred in place."""
        values = self.at(rows)
        if not self._is_centred:
            values -= centre[:, None]
        return values


@dataclass(frozen=True)
class Surface:
    """A fitted function of the predictors."""

    terms: list[Term]
    centre: Array  # of each basis function
    coefficients: Array
    mean: Array
    functions: Array | None = None  # less their centres, in the rows that were fitted; unless they are too many to keep

    def __call__(self, raw: Raw | None) -> Array:
        """The fitted values at the given predictors, or else at the searched rows."""
        return np.dot(self.coefficients.T, design(self.terms, raw)).T + (self.mean - self.centre @ self.coefficients)


@dataclass(frozen=True)
class Pilot:
    """The chosen terms. They can be fitted again to other data of the same kind, with no new search."""

    blocks: list[list[Term]]
    penalties: Array
    rows: Rows
    design_effect: float
    weights: Array  # sampling times precision weights, with mean 1
    contrasts: Contrasts = Contrasts()
    rough: bool = False  # it needed many terms in several columns, and may have rounded off an edge
    is_uneven: bool = False  # it needed precision weights
    borrowed: bool = False  # its terms were chosen for other data

    def fit(self, x: Array, y: Predictors, model: Model | None = None, errors: bool = True) -> Fit:
        """Fit the chosen terms to these data.

        `model` has the design, if it was grown on these very rows. Without `errors`, the leverage is left out.
        """
        n, terms = len(x), list(chain(*self.blocks))
        mean, functions = self.weights @ x / n, Functions(terms, y, model)
        if model is None:
            centre, gram, cross, ridge = self._solve(x - mean, functions)
        else:
            centre, gram, ridge = model.centre, model.gram, model.ridge
            cross = model.design @ ((x - mean) * model.root[:, None])
        coefficients = ridge.root.T @ (ridge.root @ cross)
        fitted, reach = np.empty_like(x), np.zeros(n)
        error = ridge.root / np.sqrt(self.contrasts.of_functions(terms)) if errors else ridge.root

        def predict(rows: slice) -> None:
            values = functions.centred(rows, centre)
            fitted[rows] = (coefficients.T @ values).T + mean
            if errors:
                reach[rows] = _squared_lengths(error, values)

        spread(predict, functions.chunks)
        summaries = self._summaries(gram, ridge) if errors else ()
        found = self.with_errors(fitted, reach, ridge.shrinkage(gram), summaries)
        return replace(found, surface=Surface(terms, centre, coefficients, mean, functions.kept))

    def refit(self, x: Array, y: Predictors) -> Array:
        """The fitted values for another data set.

        Precision weights are a function of the data, so it needs its own. The first set's would tell it something of
        each row's noise, and bias the fit.
        """
        sampling = self.rows.each
        fit = replace(self, weights=sampling).fit(x, y, errors=False)
        if not self.is_uneven or (precision := precision_weights(x, fit)) is None:
            return fit.fitted
        weights = sampling * precision
        return replace(self, weights=weights / weights.mean()).fit(x, y, errors=False).fitted

    def with_errors(self, fitted: Array, reach: Array, shrinkage: float, terms: tuple[TermSummary, ...]) -> Fit:
        """`reach` is the leverage that each row would have with a weight of 1 and no copies."""
        leverage = reach * self.weights
        if self.rows.plain:
            return Fit(fitted, leverage, shrinkage, terms=terms)
        counted, dispersion = noise_counts(self.rows, self.design_effect)
        variance = leverage / np.maximum(self.rows.each, 1e-300) * dispersion
        return Fit(fitted, leverage * counted, shrinkage, variance, terms=terms)

    def _solve(self, x: Array, functions: Functions) -> tuple[Array, Array, Array, Ridge]:
        n, root, is_weighted = len(x), np.sqrt(self.weights), bool(np.ptp(self.weights))
        right = np.vstack([root, x.T * root]).T

        def moments(rows: slice) -> Array:
            scaled = functions.at(rows) * root[rows] if is_weighted else functions.at(rows)
            return np.hstack([scaled @ scaled.T, scaled @ right[rows]])

        total = np.sum(spread(moments, functions.chunks), axis=0)
        gram, sums, cross = np.split(total, [len(total), len(total) + 1], axis=1)
        gram, white = gram - sums * sums.T / n, cross @ whitener(right[:, 1:])
        dispersion = self.contrasts.dispersions(self.blocks, noise_counts(self.rows, self.design_effect)[1])
        return (
            sums[:, 0] / n,
            gram,
            cross,
            fit_ridge(gram, white, n, block_numbers(self.blocks), self.penalties, dispersion),
        )

    def _summaries(self, gram: Array, ridge: Ridge) -> tuple[TermSummary, ...]:
        """Each block's covariance with the whole fit, so that the shares add up to the variance of the fit."""
        parts = np.einsum("ij,ij->i", ridge.coefficients, gram @ ridge.coefficients)
        shares = np.bincount(block_numbers(self.blocks), parts) / (self.rows.count * len(ridge.noise))
        return tuple(
            TermSummary(_names(block), _shape(block[0]), float(freedom), float(share))
            for block, freedom, share in zip(self.blocks, ridge.freedom, shares, strict=True)
        )


def _names(block: Sequence[Term]) -> str:
    return ", ".join(" × ".join(piece.column.name for piece in term) for term in block)


def _shape(term: Term) -> str:
    return " × ".join("categories" if p.column.categories else SHAPES.get(p.level, "curve") for p in term)
