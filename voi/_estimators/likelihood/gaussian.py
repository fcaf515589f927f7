"""The Gaussian approximation (Jalal and Alarid-Escudero 2018).

Each studied input is shrunk toward its mean by sqrt(n / (n + n0)), which gives it the spread of its posterior mean, and
a regression of the net benefits is evaluated there. The prior is worth n0 observations.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from voi._core.errors import InputError, listing, number
from voi._core.messages import Arg, say
from voi._core.types import Array
from voi._estimators.base import USE_GUIDED, Outputs, Predictors
from voi._estimators.estimate import Estimate
from voi._estimators.likelihood.trial import AtSize, Trial, TrialMethod, conditional_mean
from voi._estimators.regression.gp import GP
from voi._estimators.rules import follow, plug_in


@dataclass(unsafe_hash=True)
class GaussianApproximation(TrialMethod):
    """Jalal and Alarid-Escudero's method for a study: shrink each input toward its mean.

    Parameters
    ----------
    n0 : float or dict, optional
        How many observations the prior is worth, perhaps for each studied input. By default it is found from simulated
        summaries.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> study = voi.studies.Binomial("p_fall_home")
    >>> result = voi.evsi(psa, study=study, n=100, wtp=20_000, method=voi.GaussianApproximation(n0=45))
    >>> 220 < float(result) < 380
    True
    """

    n0: float | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.n0, Mapping):
            self.n0 = {name: number(value, "n0", 0, above=True) for name, value in self.n0.items()}
        elif self.n0 is not None:
            self.n0 = number(self.n0, "n0", 0, above=True)

    @property
    def name(self) -> str:
        return "gaussian"

    def _given(self, inputs: Predictors) -> Array | None:
        if not isinstance(self.n0, Mapping):
            return None if self.n0 is None else np.full(len(inputs.names), self.n0)
        if set(self.n0) != set(inputs.names):
            raise InputError(
                say("{} needs a value for each of {}, but has {}.", Arg("n0"), listing(inputs.names), listing(self.n0))
            )
        return np.array([self.n0[name] for name in inputs.names])

    def _plan(self, outputs: Outputs, trial: Trial, sizes: list[int], rng: np.random.Generator) -> AtSize:
        inputs = trial.informed(self)
        if any(inputs.categorical):
            raise InputError("A category cannot be shrunk toward a mean, as this method must do." + USE_GUIDED)
        design, n0 = inputs.matrix(), self._given(inputs)
        varies = np.ptp(design, axis=0) > 0
        if not varies.any():
            return lambda n, rng: Estimate(np.zeros(len(outputs.wtp)), np.zeros(len(outputs.wtp)))
        design, rows = design[:, varies], len(design)
        predict, mean = GP()._train(outputs.x, design, rng), design.mean(axis=0)

        def at(n: int, rng: np.random.Generator) -> Estimate:
            if n0 is None:
                summaries = trial.summaries(trial.simulate(np.arange(rows), n, rng))
                share = np.minimum(conditional_mean(design, summaries).var(axis=0) / design.var(axis=0), 1)
            else:
                share = n / (n + n0[varies])
            fitted = predict(mean + np.sqrt(share) * (design - mean)).fitted
            value, extra = plug_in(outputs, fitted), np.zeros(len(outputs.wtp))
            if n0 is None:  # sqrt(share) is a correlation, so its standard error is (1 - share) / sqrt(rows)
                moved = predict(mean + (np.sqrt(share) + (1 - share) / np.sqrt(rows)) * (design - mean)).fitted
                extra = (plug_in(outputs, moved) - value) ** 2
            return follow(outputs, fitted).estimate(value, extra)

        return at
