"""The search for one numeric column, which a ranking makes twice for every input. It is compiled as a whole."""

from typing import NamedTuple

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Fit, sideways
from voi._estimators.estimate import TermSummary
from voi._estimators.pilot import grow, model, ridge, search
from voi._estimators.pilot.basis import LEAST_NEW, SHAPES, STEP, Column, Term
from voi._estimators.pilot.weights import OUTER

FEWEST_ROWS = 100  # with fewer, the general search's limit on the number of terms may come into play


class Noise(NamedTuple):
    """How the noise of the rows counts in a regression."""

    root: Array  # of the weights
    counted: Array  # how many times over each row's noise counts, through copies or a chain
    dispersion: float  # the factor by which those and the sampling weights raise the variance of a coefficient


class Found(NamedTuple):
    """The first five have a value for each block."""

    levels: Array
    positions: Array  # of the steps, in the column's sort order
    penalties: Array
    freedom: Array
    shares: Array  # of the variance
    fitted: Array  # on their side
    reach: Array  # each row's leverage over its weight
    shrinkage: float
    noise_ratio: float  # roughly what `precision_weights` would find, for rows of equal weight

    def blocks(self, column: Column) -> list[list[Term]]:
        pieces = {piece.level: piece for piece in column.pieces(int(self.levels.max()))}
        chosen = zip(self.levels.tolist(), self.positions.tolist(), strict=True)
        return [[(column.step(position) if level == STEP else pieces[level],)] for level, position in chosen]

    def terms(self, name: str) -> tuple[TermSummary, ...]:
        each = zip(self.levels.tolist(), self.freedom.tolist(), self.shares.tolist(), strict=True)
        return tuple(TermSummary(name, SHAPES.get(level, "curve"), freedom, share) for level, freedom, share in each)

    def fit(self, name: str) -> Fit:
        """For independent rows of equal weight."""
        return Fit(self.fitted.T, self.reach, self.shrinkage, terms=self.terms(name))


def can_search(column: Column) -> bool:
    is_numeric = not column.categories and np.count_nonzero(column.counts) > 1
    return bool(is_numeric and len(column.searched.values) >= FEWEST_ROWS)


def search_settings(weights: Array, noise: Noise) -> tuple[tuple, tuple, tuple]:
    """What the compiled search needs beside the data: how the rows count, and the rules for penalties and for terms."""
    prices = search.LEVEL_PRICE, search.MARGIN, search.step_price(1, 0), search.step_price(1, 1)
    limits = float(search.FINEST_BESIDE_A_STEP), float(grow.ROUNDS), OUTER
    rules = LEAST_NEW, model.FIRST_PENALTY, model.ACTIVE, *prices, *limits
    return (weights, noise.root, noise.counted, float(noise.dispersion)), ridge.rules_for(len(weights)), rules


def arrays_of(column: Column) -> tuple[Array, Array, Array, Array]:
    """What the compiled search needs of a column's rows."""
    return column.searched.line, column.ranking, column.ends, column.searched.codes


def search_one(x: Array, column: Column, weights: Array, noise: Noise) -> Found:
    """What `grow` would find in the searched rows `x`, with these weights, whose mean is 1."""
    from voi._estimators import kernels

    basis = *arrays_of(column), *column.spline_tables
    blocks, fit = kernels.search_one_column(sideways(x), basis, *search_settings(weights, noise))
    return Found(*blocks, *fit)
