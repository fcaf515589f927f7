"""Designs that count who has an event."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import Arg, Phrase, advice, say
from voi._core.types import Array
from voi.studies._base import AtOneTime, WithRatios
from voi.studies._counts import binomial_quantile
from voi.studies._inputs import (
    Given,
    doubts_of_arms,
    doubts_of_logs,
    in_a_sentence,
    input_of,
    name_of,
    name_or_number,
    names_of,
    refuse_rows,
    safe_log,
    value_of,
)
from voi.studies._power import Contrast

_AS_RATIOS = say("{} or {}", Arg("odds_ratio", ...), Arg("risk_ratio", ...))
_ABOVE_ONE = say(
    "The risk times the risk ratio is then above 1. Save the treated arm's risk as the model used it, and name that{}.",
    advice("; or, if this is an odds ratio, give it as {}", Arg("odds_ratio", ...)),
)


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
    _CONTROL, _TREATED = "par", "par"  # the arguments that name the risks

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
        control = input_of(inputs, first, self._CONTROL, "probability")
        hint = advice(" If it is a ratio, give it as {}.", _AS_RATIOS)
        risks = [control, *(input_of(inputs, name, self._TREATED, "probability", hint) for name in others)]
        for given, ratio in zip(self._ratios, self._ratio_values(inputs), strict=True):
            risks.append(control * ratio if self.odds_ratio is None else _with_odds_times(control, ratio))
            if isinstance(given, str):
                refuse_rows(inputs, given, self._ratio_argument, risks[-1] > 1, _ABOVE_ONE)
            else:
                refuse_rows(inputs, first, self._CONTROL, risks[-1] > 1, _ABOVE_ONE)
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
        control, *treated = self._risks(inputs)
        if np.ptp(control) == 0 and any(np.ptp(risk) > 0 for risk in treated):
            yield say(
                "The risk under control, {!r}, is the same in every draw. So the treated arm alone shows the effect, "
                "and the trial is worth more than one that must compare its arms. Give that risk its uncertainty.",
                self._own_risks[0],
            )
        yield from doubts_of_arms(self._own_risks, "risk", _AS_RATIOS)
        yield from super()._doubts(inputs)

    def _data(self) -> str:
        return "Each person has an event or not. " + self._by_arm("risk", self._own_risks)

    def _contrast(self, difference: float, inputs: pd.DataFrame, weights: Array | None) -> Contrast:
        control = float(np.average(input_of(inputs, self.pars[0], self._CONTROL, "probability"), weights=weights))
        treated = control + difference
        if not 0 < treated < 1:
            raise InputError(
                say(
                    "A difference of {:g} from a risk of {:.3g} is impossible. Check its sign; it is a difference in "
                    "risks, and not a ratio or its log.",
                    difference,
                    control,
                ).about("difference")
            )
        risks = np.array([control, treated] if self._arms > 1 else [treated])
        variance = (risks * (1 - risks) / self._effective()[:2]).sum()
        words = f"a risk of {100 * treated:.3g}% against {100 * control:.3g}%"
        if self._arms > 1:
            words += " under control"
        if not self._is_like_a_log(difference, inputs):
            return Contrast(difference, float(variance), words)
        doubt = say(
            "{} is one in risks, and not a log ratio, so the power is for {}. Check its scale.",
            Arg("difference"),
            words,
        )
        return Contrast(difference, float(variance), words, doubt=doubt)

    def _is_like_a_log(self, difference: float, inputs: pd.DataFrame) -> bool:
        """Whether the difference is far nearer to the PSA's log ratio than to its difference in risks."""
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
    _CONTROL, _TREATED = "control", "treated"

    def __post_init__(self) -> None:
        treated = () if self.treated is None else (name_of(self.treated, "treated"),)
        self._check_arms((name_of(self.control, "control"), *treated))
        if self._arms != 2:
            design = Phrase(python="TwoArmBinary", words="This design")
            binomial = Phrase(python="Binomial", command="--study binomial", words="the design for many arms")
            message = say("{} needs one treated arm: its risk, or {}.", design, _AS_RATIOS)
            message += advice(" For other numbers of arms, use {}.", binomial)
            raise InputError(message.about(self._ratio_argument if self._ratios else "treated"))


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

    def _prevalences(self, inputs: pd.DataFrame) -> Array:
        return value_of(inputs, self.prevalence, "prevalence", "probability")

    def _accuracies(self, inputs: pd.DataFrame) -> list[Array]:
        """The sensitivity and the specificity in each row."""
        return [
            input_of(inputs, self.pars[0], "sensitivity", "probability"),
            input_of(inputs, self.pars[1], "specificity", "probability"),
        ]

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        size, rows = np.rint(self._effective(n)[0]), len(inputs)
        ill = binomial_quantile(rng.random(rows), size, self._prevalences(inputs))
        columns = {"with the condition": ill}
        for name, accuracy, tested in zip(self.pars[:2], self._accuracies(inputs), (ill, size - ill), strict=True):
            chance = _with_odds_times(accuracy, np.exp(self._setting(0, rows, rng)))
            columns[f"estimate {name}"] = (binomial_quantile(rng.random(rows), tested, chance) + 0.5) / (tested + 1)
        return columns

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        self._refuse_heterogeneity()
        ill, size = data["with the condition"], np.rint(self._effective(n)[0])
        counts = [(ill, size, self._prevalences(inputs))]
        for name, accuracy, tested in zip(self.pars[:2], self._accuracies(inputs), (ill, size - ill), strict=True):
            counts.append((data[f"estimate {name}"] * (tested + 1) - 0.5, tested, accuracy))
        return [factor for k, of, p in counts for factor in ((k, safe_log(p)), (of - k, safe_log(1 - p)))]

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        self._accuracies(inputs)
        self._prevalences(inputs)
        return doubts_of_logs(self.pars)

    def _data(self) -> str:
        return say(
            "Each person has a test and a perfect reference standard. The sensitivity and specificity are {}, and the "
            "prevalence is {}.",
            in_a_sentence(self.pars[:2]),
            in_a_sentence([self.prevalence]),
        )
