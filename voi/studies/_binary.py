"""Designs that count who has an event."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.types import Array
from voi.studies._base import AtOneTime, WithRatios
from voi.studies._counts import binomial_quantile
from voi.studies._inputs import (
    Given,
    doubts_of_arms,
    doubts_of_logs,
    input_of,
    name_of,
    name_or_number,
    names_of,
    quoted,
    refuse_rows,
    safe_log,
    value_of,
)
from voi.studies._power import Contrast

_AS_RATIOS = "odds_ratio= or risk_ratio="


def _with_odds_times(risk: Array, odds_ratio: Array | float) -> Array:
    if np.isscalar(odds_ratio) and odds_ratio == 1:
        return risk
    with_event = risk * odds_ratio
    return with_event / np.maximum(1 - risk + with_event, 1e-300)


@dataclass(unsafe_hash=True, repr=False)
class _Binary(WithRatios, AtOneTime):
    odds_ratio: Given | Sequence[Given] | None = field(default=None, kw_only=True)
    risk_ratio: Given | Sequence[Given] | None = field(default=None, kw_only=True)
    _RATIOS = ("odds_ratio", "risk_ratio")

    def _check_arms(self, risks: tuple[str, ...]) -> None:
        self._check_ratios(len(risks))
        self._one_arm_each((*risks, *self._ratios))
        self._check_features()

    @property
    def _own_risks(self) -> tuple[str, ...]:
        return self.pars[:1] if self._ratios else self.pars

    @property
    def _arm_inputs(self) -> Sequence[Given]:
        return (*self._own_risks, *self._ratios)

    def _risks(self, inputs: pd.DataFrame) -> list[Array]:
        first, *others = self._own_risks
        control, hint = input_of(inputs, first, "probability"), f"If it is a ratio, give it as {_AS_RATIOS}."
        risks = [control, *(input_of(inputs, name, "probability", hint) for name in others)]
        for given, ratio in zip(self._ratios, self._ratio_values(inputs), strict=True):
            risks.append(control * ratio if self.odds_ratio is None else _with_odds_times(control, ratio))
            refuse_rows(
                inputs,
                given if isinstance(given, str) else first,
                risks[-1] > 1,
                "The risk times the risk ratio is then above 1. Save the treated arm's risk as the model used it, and "
                "name that; or, if this is an odds ratio, give it as odds_ratio=.",
            )
        return risks

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        columns = {}
        arms = zip(self._arm_labels, self._risks(inputs), np.rint(self._effective(n)), strict=True)
        for arm, (name, risk, size) in enumerate(arms):
            risk = _with_odds_times(risk, np.exp(self._setting(arm, len(inputs), rng)))
            columns[f"events {name}"] = binomial_quantile(rng.random(len(risk)), size, risk)
        return columns

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        self._refuse_heterogeneity()
        factors = []
        for name, risk, size in zip(self._arm_labels, self._risks(inputs), np.rint(self._effective(n)), strict=True):
            events = data[f"events {name}"]
            factors += [(events, safe_log(risk)), (size - events, safe_log(1 - risk))]
        return factors

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        self._risks(inputs)
        yield from doubts_of_arms(self._own_risks, "risk", _AS_RATIOS)
        yield from super()._doubts(inputs)

    def _data(self) -> str:
        return f"Each person has an event or not. {self._by_arm('risk', self._own_risks)}"

    def _contrast(self, difference: float, inputs: pd.DataFrame, weights: Array | None) -> Contrast:
        control = float(np.average(input_of(inputs, self.pars[0], "probability"), weights=weights))
        treated = control + difference
        if not 0 < treated < 1:
            raise InputError(
                f"A difference of {difference:g} from a risk of {control:.3g} is impossible. Check its sign; it is a "
                "difference in risks, and not a ratio or its log."
            )
        risks = np.array([control, treated] if self._arms > 1 else [treated])
        variance = (risks * (1 - risks) / self._effective()[:2]).sum()
        words = f"a risk of {100 * treated:.3g}% against {100 * control:.3g}%" + " under control" * (self._arms > 1)
        doubt = f"difference is one in risks, and not a log ratio, so the power is for {words}. Check its scale."
        return Contrast(difference, float(variance), words, doubt=doubt * self._is_like_a_log(difference, inputs))

    def _is_like_a_log(self, difference: float, inputs: pd.DataFrame) -> bool:
        """Whether it is far nearer to the PSA's log ratio than to its difference in risks."""
        if not self._ratios or not set(self.pars) <= set(inputs):
            return False
        control, treated, *_ = self._risks(inputs)
        as_log, in_risks = np.median([safe_log(self._ratio_values(inputs)[0]), treated - control], axis=1)
        return bool(abs(difference - as_log) < abs(difference - in_risks) / 2)


@dataclass(unsafe_hash=True, repr=False)
class Binomial(_Binary):
    """People who each have an event or not, in one arm of `n` or several.

    Parameters
    ----------
    par : str or list of str
        The input that is each arm's probability of an event, control first.
    odds_ratio, risk_ratio : str, float or list, optional
        With one probability, the control arm's: an input or a known number for each treated arm.
    log : bool, optional
        Whether those are logs.
    ratio, dropout, cluster_size, icc, heterogeneity, accrual, follow_up : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.Binomial(["p", "q", "r"])
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1], "r": [0.1, 0.2]}, n=100, rng=0).columns.tolist()
    ['events p', 'events q', 'events r']
    """

    par: str | Sequence[str]

    def __post_init__(self) -> None:
        risks = names_of(self.par, "par")
        self.par = risks if len(risks) > 1 else risks[0]
        self._check_arms(risks)


@dataclass(unsafe_hash=True, repr=False)
class TwoArmBinary(_Binary):
    """A trial that counts who has an event, with `n` controls.

    Parameters
    ----------
    control, treated : str
        The inputs that are each arm's probability of an event.
    odds_ratio, risk_ratio : str or float, optional
        In place of `treated`: an input or a known number.
    log : bool, optional
        Whether that is a log.
    ratio, dropout, cluster_size, icc, heterogeneity, accrual, follow_up : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.TwoArmBinary("p", odds_ratio="q")
    >>> study({"p": [0.3, 0.4], "q": [0.8, 0.6]}, n=100, rng=0).columns.tolist()
    ['events p', 'events q']
    """

    control: str
    treated: str | None = None

    def __post_init__(self) -> None:
        treated = () if self.treated is None else (name_of(self.treated, "treated"),)
        self._check_arms((name_of(self.control, "control"), *treated))
        if self._arms != 2:
            raise InputError(
                f"TwoArmBinary needs one treated arm: its risk, or {_AS_RATIOS}. For other numbers of arms, use "
                "Binomial."
            )


@dataclass(unsafe_hash=True, repr=False)
class DiagnosticAccuracy(AtOneTime):
    """`n` people, each given a test and a perfect reference standard.

    Parameters
    ----------
    sensitivity, specificity : str
        The inputs that are the test's accuracy.
    prevalence : float or str
        Among those tested: known, or an input that is learned too.
    ratio, dropout, cluster_size, icc, heterogeneity, accrual, follow_up : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.DiagnosticAccuracy("p", "q", prevalence=0.2)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['with the condition', 'estimate p', 'estimate q']
    """

    sensitivity: str
    specificity: str
    prevalence: Given

    def __post_init__(self) -> None:
        self.prevalence = name_or_number(self.prevalence, "prevalence", 0, 1)
        names = name_of(self.sensitivity, "sensitivity"), name_of(self.specificity, "specificity"), self.prevalence
        self.pars = tuple(name for name in names if isinstance(name, str))
        self._check_features()

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        size, rows = np.rint(self._effective(n)[0]), len(inputs)
        ill = binomial_quantile(rng.random(rows), size, value_of(inputs, self.prevalence, "probability"))
        columns = {"with the condition": ill}
        for name, tested in zip(self.pars, (ill, size - ill), strict=False):
            chance = _with_odds_times(input_of(inputs, name, "probability"), np.exp(self._setting(0, rows, rng)))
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

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        for name in self.pars:
            input_of(inputs, name, "probability")
        return doubts_of_logs(self.pars)

    def _data(self) -> str:
        return (
            f"Each person has a test and a perfect reference standard. The sensitivity and specificity are "
            f"{quoted(self.pars[:2])}, and the prevalence is {quoted([self.prevalence])}."
        )
