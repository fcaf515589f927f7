"""Designs with events at a constant rate."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, flag, number, several
from voi._core.messages import Arg, advice, say
from voi._core.types import Array
from voi.studies._base import Study, WithRatios
from voi.studies._counts import binomial_quantile, poisson_quantile
from voi.studies._expected import expected
from voi.studies._inputs import Given, doubts_of_arms, input_of, names_of, safe_log
from voi.studies._power import Contrast, ratio_from, variance_of_log_ratio

ONE_BY_ONE = 50  # people in an arm; more would take too long to simulate singly
COHORTS = 8  # of staggered entry, each followed for its mean time
NEARLY_ALL = 0.98  # with the event: a sign of a follow-up in months beside a yearly hazard


@dataclass(unsafe_hash=True, repr=False)
class _Rates(WithRatios):
    pars: str | Sequence[str]  # type: ignore[assignment]
    follow_up: float
    to_the_end: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        # `pars` ends by holding the ratios too, and comes back in that form when a feature is varied.
        ratios = [] if (given := getattr(self, self._ratio_argument)) is None else several(given, self._ratio_argument)
        first, *others = names_of(self.pars, "pars")
        rates = (first, *(name for name in others if name not in ratios))
        self._check_ratios(len(rates))
        self._one_arm_each((*rates, *self._ratios))
        self.follow_up = number(self.follow_up, "follow_up", 0, above=True)
        self.to_the_end = flag(self.to_the_end, "to_the_end")
        self._check_features()

    @property
    def _clock_only(self) -> tuple[str, ...]:
        return () if self.to_the_end else ("accrual",)

    @property
    def _extra_time(self) -> float:
        """How much longer the first person to enter is followed than the last."""
        return self.accrual if self.to_the_end else 0

    def _entering_over(self, time: float) -> Study:
        if not self.to_the_end:
            return self
        other = copy(self)
        other.accrual = max(self.accrual, time)
        return other

    @property
    def _own_rates(self) -> Sequence[str]:
        return self.pars[:1] if self._ratios else self.pars

    @property
    def _arm_inputs(self) -> Sequence[Given]:
        return (*self._own_rates, *self._ratios)

    def _rates(self, inputs: pd.DataFrame) -> list[Array]:
        own = [input_of(inputs, name, "pars", "rate") for name in self._own_rates]
        return own + [own[0] * ratio for ratio in self._ratio_values(inputs)]

    def _rates_in_study(self, inputs: pd.DataFrame, rng: np.random.Generator) -> list[Array]:
        return [rate * np.exp(self._setting(k, len(inputs), rng)) for k, rate in enumerate(self._rates(inputs))]

    def _events_each(self, rates: Array) -> Array:
        return rates * (self.follow_up + self._extra_time / 2)

    def _contrast(self, difference: float, inputs: pd.DataFrame, weights: Array | None) -> Contrast:
        if self._arms < 2:
            raise InputError("A power calculation needs two arms." + advice(" Leave {} out.", Arg("difference")))
        control = np.average(input_of(inputs, self.pars[0], "pars", "rate"), weights=weights)
        ratio = ratio_from(difference)
        events = self._events_each(control * np.array([1, ratio])) * self._effective()[:2]
        words = f"a {self._ratio_argument.replace('_', ' ')} of {ratio:.3g}"
        return Contrast(difference, variance_of_log_ratio(events), words, self._log_ratios)

    def _log_ratios(self, inputs: pd.DataFrame) -> Array:
        control, treated, *_ = self._rates(inputs)
        return safe_log(treated) - safe_log(control)

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        self._rates(inputs)
        yield from doubts_of_arms(self._own_rates, "rate", Arg(self._ratio_argument, ...))
        yield from super()._doubts(inputs)

    @property
    def _rate_input(self) -> str:
        return str(self._own_rates[0])

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        raise NotImplementedError

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        self._refuse_heterogeneity()
        rates = dict(zip(self._arm_labels, self._rates(inputs), strict=True))
        events = [(data[f"events {name}"], safe_log(rate)) for name, rate in rates.items()]
        return events + [(self._exposure(data, name, n), -rate) for name, rate in rates.items()]


@dataclass(unsafe_hash=True, repr=False)
class EventCounts(_Rates):
    """Repeated events, counted in an arm of `n` people for each rate.

    Parameters
    ----------
    pars : str or list of str
        The input that is each arm's rate, control first.
    follow_up : float
        How long each person is followed, in the rates' unit of time.
    rate_ratio : str, float or list, optional
        With one rate, the control arm's: an input or a known number for each treated arm.
    log : bool, optional
        Whether those are logs.
    to_the_end : bool
        Whether everyone is followed until the study ends, `follow_up` after the last person enters. Those who enter
        earlier in the `accrual` then give more data.
    ratio, dropout, cluster_size, icc, heterogeneity, accrual : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.EventCounts(["p", "q"], follow_up=2)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['events p', 'events q']
    """

    rate_ratio: Given | Sequence[Given] | None = field(default=None, kw_only=True)
    _RATIOS = ("rate_ratio",)

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        arms = zip(self._arm_labels, self._rates_in_study(inputs, rng), self._effective(n), strict=True)
        return {
            f"events {name}": poisson_quantile(rng.random(len(rate)), self._events_each(rate * size))
            for name, rate, size in arms
        }

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        return np.full(len(data), self._events_each(self._effective(n))[self._arm_labels.index(name)])

    def _data(self) -> str:
        span = "until the end of the study" if self.to_the_end else "through their follow-up"
        return f"Each person’s events are counted {span}. " + self._by_arm("rate", self._own_rates)


def _censored_exponentials(limit: Array, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The events and total time of `size` people with a hazard of one, each censored at `limit`."""
    events, total = np.zeros((2, len(limit)))
    if size <= ONE_BY_ONE:
        for _ in range(size):
            times = rng.standard_exponential(len(limit))
            events += times < limit
            total += np.minimum(times, limit)
        return events, total
    # Given the number of events, their times are many and bounded, so their sum is as good as gamma.
    events, limit = binomial_quantile(rng.random(len(limit)), size, -np.expm1(-limit)), np.minimum(limit, 500)
    odds = limit / np.expm1(limit)
    mean, relative_variance = limit / 2, np.full(len(limit), 1 / 3)  # a short time is uniform
    long = limit >= 1e-3
    mean[long] = 1 - odds[long]
    relative_variance[long] = (1 - odds * (odds + limit))[long] / mean[long] ** 2
    spread = relative_variance / (9 * np.maximum(events, 1))
    timed = events * mean * np.maximum(1 - spread + np.sqrt(spread) * rng.normal(size=len(limit)), 0) ** 3
    return events, timed + (size - events) * limit


@dataclass(unsafe_hash=True, repr=False)
class ExponentialSurvival(_Rates):
    """Times to a first event at a constant hazard, in an arm of `n` people for each.

    Parameters
    ----------
    pars : str or list of str
        The input that is each arm's hazard, control first.
    follow_up : float
        How long each person is followed, in the rates' unit of time.
    hazard_ratio : str, float or list, optional
        With one hazard, the control arm's: an input or a known number for each treated arm.
    log : bool, optional
        Whether those are logs.
    to_the_end : bool
        Whether everyone is followed until the study ends, `follow_up` after the last person enters. Those who enter
        earlier in the `accrual` then give more data.
    ratio, dropout, cluster_size, icc, heterogeneity, accrual : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.ExponentialSurvival("p", follow_up=2)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['events p', 'hazard p']
    """

    hazard_ratio: Given | Sequence[Given] | None = field(default=None, kw_only=True)
    _RATIOS = ("hazard_ratio",)

    def _events_each(self, rates: Array) -> Array:
        """The chance of an event, averaged over the times of entry."""
        from scipy.special import exprel

        in_extra_time = 1 - exprel(-rates * self._extra_time)
        return -np.expm1(-rates * self.follow_up) + np.exp(-rates * self.follow_up) * in_extra_time

    def _one_arm(self, hazard: Array, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The events, and the total time at risk times the hazard. People enter evenly, in cohorts."""
        if not (self._extra_time and size):
            return _censored_exponentials(hazard * self.follow_up, size, rng)
        edges = np.linspace(0, size, COHORTS + 1).round().astype(int)
        times = self.follow_up + self._extra_time * (edges[1:] + edges[:-1]) / (2 * size)
        cohorts = zip(times, np.diff(edges), rng.spawn(COHORTS), strict=True)
        events, total = np.sum([_censored_exponentials(hazard * time, count, own) for time, count, own in cohorts], 0)
        return events, total

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        columns: dict[str, Array] = {}
        rates, sizes = self._rates_in_study(inputs, rng), np.rint(self._effective(n))
        for name, rate, size, own in zip(self._arm_labels, rates, sizes, rng.spawn(len(sizes)), strict=True):
            hazard = np.maximum(rate, 1e-300)
            events, total = self._one_arm(hazard, int(size), own)
            exposure = total / hazard if size else 1.0
            columns |= {f"events {name}": events, f"hazard {name}": (events + 0.5) / exposure}
        return columns

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        return (data[f"events {name}"] + 0.5) / data[f"hazard {name}"]

    def _data(self) -> str:
        hazards = self._by_arm("hazard", self._own_rates)
        span = "until the end of the study" if self.to_the_end else "for the same time"
        return f"Each person is followed {span}, or until an event, whose hazard is constant. " + hazards

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        yield from super()._doubts(inputs)
        if (share := np.median(self._events_each(self._rates(inputs)[0]))) > NEARLY_ALL:
            yield say(
                "The follow-up of {:g} may be in another unit of time than {!r}, as {:.1%} would have the event. A "
                "rate is never converted, so give the follow-up in the rate's own unit{}.",
                self.follow_up,
                self._rate_input,
                share,
                advice(", and make {} match", Arg("time_unit")),
            ).about("follow_up")

    def _expected(self, inputs: pd.DataFrame, weights: Array | None, n: int) -> dict[str, str]:
        rates = np.array(self._rates(inputs))
        shares = np.average(self._events_each(rates), axis=1, weights=weights)
        return expected(np.average(rates[0], weights=weights), dict(zip(self._allocation, shares, strict=True)))
