"""A straight line in one numeric column, in closed form. Most inputs show nothing more, and need no search."""

from typing import NamedTuple

import numpy as np

from voi._core.types import Array
from voi._estimators.base import sideways
from voi._estimators.estimate import TermSummary
from voi._estimators.pilot.basis import Column, Term
from voi._estimators.pilot.dependent import Contrasts
from voi._estimators.pilot.model import ACTIVE
from voi._estimators.pilot.ridge import LEAST, MOST, noise_floor
from voi._estimators.pilot.search import Noise, ScoreTests


def line_summary(name: str, kept: float, explained: float, targets: int) -> TermSummary:
    return TermSummary(name, "line", kept, kept**2 * explained / targets)


class Line(NamedTuple):
    """What `fit_ridge` would give for one function. Its tables lie on their side."""

    kept: float  # the share of the least squares slope that the penalty leaves
    explained: float  # by least squares: the variance, summed over the whitened outputs
    slopes: Array
    fitted: Array
    reach: Array  # each row's leverage over its weight
    residual: Array  # of the whitened outputs
    mix: Array  # gives the residuals a variance of 1 again

    @classmethod
    def of(cls, x: Array, line: Array, weights: Array, dispersion: float) -> "Line":
        from voi._estimators import kernels

        return cls(*kernels.fit_line(sideways(x), line, weights, dispersion, noise_floor(len(x)), (LEAST, MOST)))

    def suffices(self, column: Column, noise: Noise) -> bool:
        """Whether the first round of the search would find no spline and no step."""
        term: Term = (column.line,)
        active, floor = [term] if self.kept > ACTIVE else [], noise_floor(len(self.reach)) * np.square(self.mix).sum()
        tests = ScoreTests.of(self.residual * noise.root, self.mix, floor, noise, {term}, active, Contrasts())
        return next(tests.curves([column]), None) is None
