"""Var E[X | Y]: the expected fall in the variance of one quantity, by the methods that serve decisions."""

from dataclasses import dataclass

import numpy as np

from voi._core.errors import InputError
from voi._core.messages import Arg, advice, say
from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Fit, Method, Outputs, Predictors
from voi._estimators.estimate import Estimate, Shown
from voi._estimators.guided import Guided, for_the_grid
from voi._estimators.misfit import MISFIT_Z, lack_of_fit
from voi._estimators.pilot.dependent import noise_counts
from voi._estimators.pilot.fit import choose_pilot
from voi._estimators.regression.smoother import Smoother
from voi._estimators.rows import Mean, Rows
from voi._estimators.sparsegrid.methods import SparseGrid, algorithm_1, coarse
from voi._estimators.weak import largest_signal


def _by_grid(x: Array, y: Predictors, repeats: int, rng: np.random.Generator, leaf: int = 2) -> float:
    design = np.column_stack(y.columns)
    passes = ((rng.permutation(len(x)), rng.permutation(design.shape[1])) for _ in range(repeats))
    return float(
        np.mean([algorithm_1(lambda m: m[:, 0] ** 2, x[rows], design[rows][:, turn], leaf) for rows, turn in passes])
    )


def _fall_in_squares(outputs: Outputs, fit: Fit) -> Mean:
    return outputs.rows.average(((outputs.x - outputs.mean) ** 2 - (outputs.x - fit.fitted) ** 2).reshape(1, -1))


def _explained(outputs: Outputs, fit: Fit) -> Estimate:
    """The fall in the mean square, less what the fit's own error adds to it."""
    fall, residual = _fall_in_squares(outputs, fit), outputs.x - fit.fitted
    # In the sample, the fit's error is counted twice as a gain, and once (when not shrunk) as a loss.
    error = outputs.rows.mean(residual[:, 0] ** 2 * fit.leverage / (1 - np.minimum(fit.leverage, MOST_LEVERAGE)))
    value = fall.value - (2 - fit.shrinkage) * error
    shown = Shown.of(outputs.options, outputs.x, fit.fitted, fit.terms)
    return Estimate(value, fall.variance, error**2, fall.batches, shown=shown, notes=fit.notes, details=fit.details)


def _guided(outputs: Outputs, y: Predictors, repeats: int, rng: np.random.Generator) -> Estimate:
    pilot, fit = choose_pilot(outputs.x, y, outputs.rows)
    found, rows = _explained(outputs, fit), outputs.rows
    if pilot is None:
        return found
    _, residual, _, split = for_the_grid(outputs, fit, y, pilot)
    if leaf := lack_of_fit(residual, split, rng):
        added = _by_grid(residual, split, repeats, rng, leaf)
        noise = 2 * np.var(residual) ** 2 / (leaf * len(residual))
        # Noise that set off the test would count in full here, so only what stands clear of it is added.
        value = found.value + added * max(1 - MISFIT_Z**2 * noise / (added**2 + 1e-300), 0)
        found = found.but(value=value, extra=found.extra + added**2 + 2 * noise)
    signal, noise = (rows.mean(part**2) for part in (fit.fitted - rows.mean(fit.fitted), outputs.x - fit.fitted))
    error = np.sqrt(noise * noise_counts(rows, pilot.design_effect)[1] / rows.count)
    found = found.but(missed=np.add(*largest_signal(np.sqrt(signal), error, len(y.columns))) ** 2 - signal)
    if outputs.control is None:
        return found
    return found.beside_unadjusted(_fall_in_squares(outputs, fit), _fall_in_squares(outputs.unadjusted, fit))


@dataclass(unsafe_hash=True, repr=False)
class Variance(Method):
    inner: Method
    _has_an_evpi = False

    def __post_init__(self) -> None:
        if not isinstance(self.inner, Guided | SparseGrid | Smoother):
            remedy = advice(' Use {}, "sparsegrid" or a regression.', Arg("method", "guided"))
            raise InputError(say("{} has no variance form.{}", self.inner._in_a_sentence, remedy))

    @property
    def name(self) -> str:
        return self.inner.name

    def __repr__(self) -> str:
        return repr(self.inner)

    def _for_inputs(self) -> Method:
        return Variance(self.inner._for_inputs())

    @property
    def _adjusts(self) -> bool:
        return self.inner._adjusts

    @property
    def _vouched(self) -> bool:
        return self.inner._vouched

    @property
    def _any_rows(self) -> bool:  # type: ignore[override]
        return self.inner._any_rows

    def _caveats(self, rows: Rows) -> dict[str, str]:
        return self.inner._caveats(rows)

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        if isinstance(self.inner, Guided):
            return _guided(outputs, y, self.inner.repeats, rng)
        x, n = outputs.x - outputs.x.mean(), len(outputs.x)
        if isinstance(self.inner, Smoother):
            fit = self.inner._fit(outputs.x, y, rng)
            found, value = _explained(outputs, fit), np.var(fit.fitted)
            if fit.held_out is not None:
                found = found.but(extra=(value - np.mean(x**2 - (outputs.x - fit.held_out) ** 2)) ** 2)
            return found.but(value=np.array([value]))
        assert isinstance(self.inner, SparseGrid)
        # With no fitted values, the variance of the variance stands in for the sampling error. It is cautious.
        plain = _by_grid(x, y, self.inner.repeats, rng)
        sampling, notes = (np.var(x**2) + 2 * np.var(x) ** 2) / n, coarse(len(y.columns), n.bit_length(), n)
        return Estimate(np.array([plain]), np.array([sampling]), notes=notes)
