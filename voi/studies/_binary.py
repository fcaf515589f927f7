"""Designs that count who has an event."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.types import Array
from voi.studies._base import Design, input_of, name_of, name_or_number, safe_log, value_of
from voi.studies._counts import binomial_quantile


def _shifted(risk: Array, log_odds_ratio: Array | float) -> Array:
    odds = np.exp(log_odds_ratio)
    return risk if np.isscalar(odds) else risk * odds / (1 - risk + risk * odds)


class _Binary(Design):
    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        columns = {}
        for arm, (name, size) in enumerate(zip(self.pars, np.rint(self._effective(n)), strict=True)):
            risk = _shifted(input_of(inputs, name, "probability"), self._setting(arm, len(inputs), rng))
            columns[f"events {name}"] = binomial_quantile(rng.random(len(risk)), size, risk)
        return columns

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        self._refuse_heterogeneity()
        factors = []
        for name, size in zip(self.pars, np.rint(self._effective(n)), strict=True):
            events, risk = data[f"events {name}"], input_of(inputs, name, "probability")
            factors += [(events, safe_log(risk)), (size - events, safe_log(1 - risk))]
        return factors

    def _unit_variance(self, difference: float, inputs: pd.DataFrame) -> float:
        control = input_of(inputs, self.pars[0], "probability").mean()
        risks = np.array([control, control + difference])[-len(self.pars) :]
        if not 0 < risks[-1] < 1:
            raise InputError(
                f"A difference of {difference:g} from a risk of {control:.3g} is impossible. Check its sign."
            )
        return float((risks * (1 - risks) / self._effective(1)).sum())


@dataclass(unsafe_hash=True, repr=False)
class Binomial(_Binary):
    """`n` people, each of whom has an event or not.

    Parameters
    ----------
    par : str
        The input that is the probability of an event.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.Binomial("p")
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['events p']
    """

    par: str

    def __post_init__(self) -> None:
        self._one_arm_each((name_of(self.par, "par"),))
        self._check_features()


@dataclass(unsafe_hash=True, repr=False)
class TwoArmBinary(_Binary):
    """A trial that counts who has an event, with `n` controls.

    Parameters
    ----------
    control, treated : str
        The inputs that are each arm's probability of an event.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.TwoArmBinary("p", "q")
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['events p', 'events q']
    """

    control: str
    treated: str

    def __post_init__(self) -> None:
        self._one_arm_each((name_of(self.control, "control"), name_of(self.treated, "treated")))
        self._check_features()


@dataclass(unsafe_hash=True, repr=False)
class DiagnosticAccuracy(Design):
    """`n` people, each given a test and a perfect reference standard.

    Parameters
    ----------
    sensitivity, specificity : str
        The inputs that are the test's accuracy.
    prevalence : float or str
        Among those tested: known, or an input that is learned too.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.DiagnosticAccuracy("p", "q", prevalence=0.2)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['with the condition', 'estimate p', 'estimate q']
    """

    sensitivity: str
    specificity: str
    prevalence: str | float

    def __post_init__(self) -> None:
        self.prevalence = name_or_number(self.prevalence, "prevalence", 1)
        names = name_of(self.sensitivity, "sensitivity"), name_of(self.specificity, "specificity"), self.prevalence
        self.pars = tuple(name for name in names if isinstance(name, str))
        self._check_features()

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        size, rows = np.rint(self._effective(n)[0]), len(inputs)
        ill = binomial_quantile(rng.random(rows), size, value_of(inputs, self.prevalence, "probability"))
        columns = {"with the condition": ill}
        for name, tested in zip(self.pars, (ill, size - ill), strict=False):
            chance = _shifted(input_of(inputs, name, "probability"), self._setting(0, rows, rng))
            columns[f"estimate {name}"] = (binomial_quantile(rng.random(rows), tested, chance) + 0.5) / (tested + 1)
        return columns

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        self._refuse_heterogeneity()
        ill, size = data["with the condition"], np.rint(self._effective(n)[0])
        counts = [(ill, size, value_of(inputs, self.prevalence, "probability"))]
        for name, tested in zip(self.pars, (ill, size - ill), strict=False):
            counts.append(
                (data[f"estimate {name}"] * (tested + 1) - 0.5, tested, input_of(inputs, name, "probability"))
            )
        return [factor for k, of, p in counts for factor in ((k, safe_log(p)), (of - k, safe_log(1 - p)))]
