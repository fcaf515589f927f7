"""Designs whose estimates are normal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, flag, number, several
from voi._core.messages import Arg, Phrase, either, say
from voi._core.types import Array
from voi.studies._base import AtOneTime
from voi.studies._inputs import (
    EACH_SHARE,
    doubts_of_ratio,
    in_a_sentence,
    input_of,
    name_of,
    names_of,
    ratio_of,
    refuse_rows,
)
from voi.studies._power import Contrast, ratio_from

LEAST_SD = 1.2  # times the input's own. A smaller one is probably a standard error


def _doubts_of_sd(inputs: pd.DataFrame, names: Sequence[str], argument: str, sd: float) -> Iterator[str]:
    for name in names:
        spread = input_of(inputs, name, argument).std()
        is_standardised = sd == 1 and spread < 2  # as in a textbook's example, and no copy of a standard error
        if sd < LEAST_SD * spread and not is_standardised:
            yield say(
                "With {given}, one person would tell {much} all the evidence behind {name!r}, whose draws have "
                "a standard deviation of {spread:.3g}. Check that {it} is for one person, in that input's units.",
                much="far more than" if sd < spread / 2 else "about as much as",
                given=Phrase(python=f"sd = {sd:g}", words=f"a standard deviation of {sd:g}"),
                name=name,
                spread=spread,
                it=either(say("{}", Arg("sd")), "the study's standard deviation"),
            )


class _Normal(AtOneTime):
    """One estimate, normal about the input."""

    def _mean(self, inputs: pd.DataFrame) -> Array:
        return input_of(inputs, self.pars[0], "par")

    def _variance(self, mean: Array, sizes: Array) -> Array | float:
        raise NotImplementedError

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        mean = self._mean(inputs)
        error = np.sqrt(self._variance(mean, self._effective(n)) + self.heterogeneity**2)
        return {f"estimate {self.pars[0]}": mean + error * rng.normal(size=len(mean))}

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        mean = self._mean(inputs)
        precision = np.ones(len(mean)) / (self._variance(mean, self._effective(n)) + self.heterogeneity**2)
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
    ratio, dropout, cluster_size, icc, heterogeneity, accrual, follow_up : float, optional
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

    def _variance(self, mean: Array | float, sizes: Array) -> float:
        return float(self.sd**2 * (1 / sizes).sum())

    def _contrast(self, difference: float, inputs: pd.DataFrame, weights: Array | None) -> Contrast:
        variance = self._variance(difference, self._effective())
        return Contrast(difference, variance, f"a difference in means of {difference:,.10g}")

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        return _doubts_of_sd(inputs, self.pars, "par", self.sd)

    def _data(self) -> str:
        return say(
            "Each person has a measurement, with a standard deviation of {:,.10g}. The {} is {}.",
            self.sd,
            "mean" if self._arms == 1 else "difference in means",
            in_a_sentence(self.pars),
        )


class TwoArmNormal(NormalMean):
    """A trial with a continuous outcome: `n` controls and `ratio * n` treated.

    Parameters
    ----------
    par : str
        The input that is the difference in means.
    sd : float
        The known standard deviation of one person's outcome.
    ratio, dropout, cluster_size, icc, heterogeneity, accrual, follow_up : float, optional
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
    log : bool, optional
        False if the input is the odds ratio itself. By default it is the log, with a warning if it looks otherwise.
    ratio, dropout, cluster_size, icc, heterogeneity, accrual, follow_up : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.LogOddsRatio("p", control_risk=0.3)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['estimate p']
    """

    par: str
    control_risk: float
    log: bool | None = field(default=None, kw_only=True)
    _arms = 2

    def __post_init__(self) -> None:
        risk = number(self.control_risk, "control_risk", 0, 1 - 1e-9, above=True)
        self.pars = (name_of(self.par, "par"),)
        self.control_risk, self.log = risk, None if self.log is None else flag(self.log, "log")
        self._check_features()

    def _mean(self, inputs: pd.DataFrame) -> Array:
        name, as_log = self.pars[0], self.log is not False
        ratio = ratio_of(inputs, name, "par", as_log)
        refuse_rows(inputs, name, "par", ratio == 0, "An odds ratio of 0 has no log. Check the model at that draw.")
        return input_of(inputs, name, "par") if as_log else np.log(ratio)

    def _variance(self, mean: Array | float, sizes: Array) -> Array:
        logit = np.log(self.control_risk / (1 - self.control_risk))
        control, treated = sizes
        # 1 / (p (1 - p)) = 2 + 2 cosh(logit p)
        return (2 + 2 * np.cosh(logit)) / control + (2 + 2 * np.cosh(logit + mean)) / treated

    def _contrast(self, difference: float, inputs: pd.DataFrame, weights: Array | None) -> Contrast:
        words = f"an odds ratio of {ratio_from(difference):.3g}"
        return Contrast(difference, float(self._variance(difference, self._effective())), words, self._mean)

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        self._mean(inputs)
        values = input_of(inputs, self.pars[0], "par")
        return doubts_of_ratio(values, self.pars[0], "odds_ratio", self.log is not False, self.log is not None)

    def _data(self) -> str:
        return say(
            "Each person has an event or not. The {} is {}. The risk under control is taken as {:g}, and is not "
            "learned.",
            "odds ratio" if self.log is False else "log odds ratio",
            in_a_sentence(self.pars),
            self.control_risk,
        )


@dataclass(unsafe_hash=True, repr=False)
class MultiArm(AtOneTime):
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
    ratio, dropout, cluster_size, icc, heterogeneity, accrual, follow_up : float, optional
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
        shares = tuple(number(share, EACH_SHARE, 0, above=True) for share in several(self.shares, "shares"))
        if len(shares) != len(self.pars) + 1:
            others = Phrase(python="each of pars", words="each other arm")
            count = len(self.pars) + 1
            raise InputError(
                say("{} needs {} values: the reference arm's, then one for {}.", Arg("shares"), count, others)
            )
        self.shares = shares
        self.sd = number(self.sd, "sd", 0, above=True)
        self._check_features()

    def participants(self, n: int) -> float:
        return n if self.cluster_size == 1 else super().participants(n)  # the shares' sum is not exact

    @property
    def _allocation(self) -> dict[str, float]:
        names = ("control", *self.pars)
        return {name: share / sum(self.shares) for name, share in zip(names, self.shares, strict=True)}

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        return _doubts_of_sd(inputs, self.pars, "pars", self.sd)

    def _data(self) -> str:
        return say(
            "Each person has a measurement, with a standard deviation of {:,.10g}. The difference in means from the "
            "control arm is {}.",
            self.sd,
            in_a_sentence(self.pars),
        )

    def _described(self) -> dict[str, str]:
        allocation = " : ".join(f"{share:g}" for share in self.shares)
        return super()._described() | {"What n counts": f"Everyone, allocated {allocation}, control first."}

    def _noise(self, n: int) -> Array:
        variance = self.sd**2 / self._effective(n)
        return np.linalg.cholesky(variance[0] + np.diag(variance[1:] + self.heterogeneity**2))

    def _effects(self, inputs: pd.DataFrame) -> Array:
        return np.array([input_of(inputs, name, "pars") for name in self.pars])

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        estimates = self._effects(inputs) + self._noise(n) @ rng.normal(size=(len(self.pars), len(inputs)))
        return {f"estimate {name}": values for name, values in zip(self.pars, estimates, strict=True)}

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        effects = self._effects(inputs)
        centre = effects.mean(axis=1, keepdims=True)
        y, mean = (np.linalg.solve(self._noise(n), values - centre) for values in (data.to_numpy().T, effects))
        return [*zip(y, mean, strict=True), (np.ones(len(data)), -(mean**2).sum(axis=0) / 2)]
