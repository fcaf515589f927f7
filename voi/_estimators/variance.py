"""Var E[X | Y]: the expected fall in the variance of one quantity, by the methods that serve decisions."""

from dataclasses import dataclass

import numpy as np

from voi._core.errors import InputError
from voi._core.types import Array
from voi._estimators.base import Estimate, Method, Outputs, Predictors
from voi._estimators.guided import Guided, missed_scale
from voi._estimators.pilot.fit import fit_pilot
from voi._estimators.regression.smoother import Smoother
from voi._estimators.sparsegrid.methods import SparseGrid, algorithm_1, coarse


def _by_grid(x: Array, y: Predictors, repeats: int, rng: np.random.Generator) -> float:
    design = np.column_stack(y.columns)
    passes = ((rng.permutation(len(x)), rng.permutation(design.shape[1])) for _ in range(repeats))
    return float(
        np.mean([algorithm_1(lambda m: m[:, 0] ** 2, x[rows], design[rows][:, turn]) for rows, turn in passes])
    )


@dataclass(unsafe_hash=True, repr=False)
class Variance(Method):
    inner: Method

    def __post_init__(self) -> None:
        if not isinstance(self.inner, Guided | SparseGrid | Smoother):
            raise InputError(
                f'Method {self.inner.name!r} has no variance form. Use "guided", "sparsegrid" or a regression.'
            )

    @property
    def name(self) -> str:
        return self.inner.name

    def __repr__(self) -> str:
        return repr(self.inner)

    def _for_inputs(self) -> Method:
        return Variance(self.inner._for_inputs())

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        x, n = outputs.x - outputs.x.mean(), len(outputs.x)
        if isinstance(self.inner, SparseGrid):
            # With no fitted values, the variance of the variance stands in for the sampling error. It is cautious.
            plain = _by_grid(x, y, self.inner.repeats, rng)
            sampling, notes = (np.var(x**2) + 2 * np.var(x) ** 2) / n, coarse(len(y.columns), n.bit_length(), n)
            return Estimate(np.array([plain]), np.array([sampling]), notes=notes)
        fit = self.inner._fit(x, y, rng) if isinstance(self.inner, Smoother) else fit_pilot(x, y, rng)
        residual = x - fit.fitted
        explained = x**2 - residual**2
        # What one fit's error costs: in-sample it is counted twice as a gain, and once (when not shrunk) as a loss.
        error = np.mean(residual[:, 0] ** 2 * fit.leverage / (1 - np.minimum(fit.leverage, 0.95)))
        value = (
            explained.mean() - (2 - fit.shrinkage) * error
            if isinstance(self.inner, Guided)
            else float(np.var(fit.fitted))
        )
        if fit.held_out is not None:
            error = value - np.mean(x**2 - (x - fit.held_out) ** 2)
        extra = error**2
        if isinstance(self.inner, Guided) and missed_scale(residual, y, rng):
            added = _by_grid(residual, y, self.inner.repeats, rng)
            value, extra = value + added, extra + added**2 + 2 * np.var(residual) ** 2 / n
        return Estimate(np.array([value]), np.array([explained.var() / n]), extra, notes=fit.notes, details=fit.details)
