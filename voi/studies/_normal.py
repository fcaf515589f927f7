"""Designs whose estimates are normal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number, several
from voi._core.types import Array
from voi.studies._base import Design, input_of, name_of, names_of


class _Normal(Design):
    """One estimate, normal about the input."""

    def _variance(self, mean: Array, n: int) -> Array | float:
        raise NotImplementedError

    def _unit_variance(self, difference: float, inputs: pd.DataFrame) -> float:
        return float(np.mean(self._variance(np.array([difference]), 1)))

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        mean = input_of(inputs, self.pars[0])
        return {
            f"estimate {self.pars[0]}": mean
            + np.sqrt(self._variance(mean, n) + self.heterogeneity**2) * rng.normal(size=len(mean))
        }

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        mean = input_of(inputs, self.pars[0])
        precision = np.ones(len(mean)) / (self._variance(mean, n) + self.heterogeneity**2)
        y, mean = data.iloc[:, 0] - mean.mean(), mean - mean.mean()
        rest = (np.log(precision) - precision * mean**2) / 2
        return [(y, precision * mean), (y**2, -precision / 2), (np.ones(len(y)), rest)]


@dataclass(unsafe_hash=True, repr=False)
class NormalMean(_Normal):
    """The mean of `n` measurements.

    Parameters
    ----------
    par : str
        The input that is their true mean.
    sd : float
        The known standard deviation of one person's outcome.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.NormalMean("p", sd=2)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['estimate p']
    """

    par: str
    sd: float

    def __post_init__(self) -> None:
        self.pars = (name_of(self.par, "par"),)
        self.sd = number(self.sd, "sd", 0, above=True)
        self._check_features()

    def _variance(self, mean: Array, n: int) -> float:
        return float(self.sd**2 * (1 / self._effective(n)).sum())


class TwoArmNormal(NormalMean):
    """A trial with a continuous outcome: `n` controls and `ratio * n` treated.

    Parameters
    ----------
    par : str
        The input that is the difference in means.
    sd : float
        The known standard deviation of one person's outcome.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> voi.studies.TwoArmNormal("gain", sd=5000).size_for_power(1000)
    526
    """

    _arms = 2


@dataclass(unsafe_hash=True, repr=False)
class LogOddsRatio(_Normal):
    """A trial with `n` controls that informs only a log odds ratio, through its large-sample normal estimate.

    Parameters
    ----------
    par : str
        The input that is the log odds ratio.
    control_risk : float
        The probability of an event expected in the control arm. It sets the precision and is not learned.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.LogOddsRatio("p", control_risk=0.3)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['estimate p']
    """

    par: str
    control_risk: float
    _arms = 2

    def __post_init__(self) -> None:
        risk = number(self.control_risk, "control_risk", 0, 1 - 1e-9, above=True)
        self.pars = (name_of(self.par, "par"),)
        self.control_risk = risk
        self._check_features()

    def _variance(self, mean: Array, n: int) -> Array:
        logit = np.log(self.control_risk / (1 - self.control_risk))
        control, treated = self._effective(n)
        # 1 / (p (1 - p)) = 2 + 2 cosh(logit p)
        return (2 + 2 * np.cosh(logit)) / control + (2 + 2 * np.cosh(logit + mean)) / treated


@dataclass(unsafe_hash=True, repr=False)
class MultiArm(Design):
    """`n` people in all, in a reference arm and several others. The trial reports each arm's difference from the
    reference.

    Parameters
    ----------
    pars : list of str
        The input that is the effect in each other arm.
    shares : list of float
        The allocation, the reference arm's first. They are scaled to add up to 1.
    sd : float
        The known standard deviation of one person's outcome.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.MultiArm(["p", "q"], shares=[2, 1, 1], sd=3)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['estimate p', 'estimate q']
    """

    pars: Sequence[str]  # type: ignore[assignment]
    shares: Sequence[float]
    sd: float

    def __post_init__(self) -> None:
        self._one_arm_each(names_of(self.pars, "pars"))
        shares = tuple(number(share, "Each share", 0, above=True) for share in several(self.shares, "shares"))
        if len(shares) != len(self.pars) + 1:
            raise InputError(
                f"shares needs {len(self.pars) + 1} values: the reference arm's, then one for each of pars."
            )
        self.shares = shares
        self.sd = number(self.sd, "sd", 0, above=True)
        self._check_features()

    def participants(self, n: int) -> float:
        return n

    def _recruited(self, n: int) -> dict[str, float]:
        return {
            name: n * share / sum(self.shares) for name, share in zip(("control", *self.pars), self.shares, strict=True)
        }

    def _noise(self, n: int) -> Array:
        variance = self.sd**2 / self._effective(n)
        return np.linalg.cholesky(variance[0] + np.diag(variance[1:] + self.heterogeneity**2))

    def _effects(self, inputs: pd.DataFrame) -> Array:
        return np.array([input_of(inputs, name) for name in self.pars])

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        estimates = self._effects(inputs) + self._noise(n) @ rng.normal(size=(len(self.pars), len(inputs)))
        return {f"estimate {name}": values for name, values in zip(self.pars, estimates, strict=True)}

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        effects = self._effects(inputs)
        centre = effects.mean(axis=1, keepdims=True)
        y, mean = (np.linalg.solve(self._noise(n), values - centre) for values in (data.to_numpy().T, effects))
        return [*zip(y, mean, strict=True), (np.ones(len(data)), -(mean**2).sum(axis=0) / 2)]
