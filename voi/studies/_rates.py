"""Designs with events at a constant rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number
from voi._core.types import Array
from voi.studies._base import Design, input_of, names_of, safe_log
from voi.studies._counts import binomial_quantile, poisson_quantile

ONE_BY_ONE = 50  # people in an arm; more would take too long to simulate singly


@dataclass(unsafe_hash=True, repr=False)
class _Rates(Design):
    pars: str | Sequence[str]  # type: ignore[assignment]
    follow_up: float

    def __post_init__(self) -> None:
        self._one_arm_each(names_of(self.pars, "pars"))
        self.follow_up = number(self.follow_up, "follow_up", 0, above=True)
        self._check_features()

    def _rates(self, inputs: pd.DataFrame, rng: np.random.Generator) -> list[Array]:
        return [
            input_of(inputs, name, "rate") * np.exp(self._setting(k, len(inputs), rng))
            for k, name in enumerate(self.pars)
        ]

    def _events_each(self, rates: Array) -> Array:
        return rates * self.follow_up

    def _unit_variance(self, difference: float, inputs: pd.DataFrame) -> float:
        if len(self.pars) != 2:
            raise InputError("A power calculation needs two arms. Leave difference out.")
        rates = input_of(inputs, self.pars[0], "rate").mean() * np.exp([0, difference])
        return float((1 / (self._events_each(rates) * self._effective(1))).sum())

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        raise NotImplementedError

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        self._refuse_heterogeneity()
        rates = {name: input_of(inputs, name, "rate") for name in self.pars}
        events = [(data[f"events {name}"], safe_log(rate)) for name, rate in rates.items()]
        return events + [(self._exposure(data, name, n), -rate) for name, rate in rates.items()]


class EventCounts(_Rates):
    """Repeated events, counted in an arm of `n` people for each rate.

    Parameters
    ----------
    pars : str or list of str
        The input that is each arm's rate, control first.
    follow_up : float
        How long each person is followed, in the rates' unit of time.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.EventCounts(["p", "q"], follow_up=2)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['events p', 'events q']
    """

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        means = dict(
            zip(
                self.pars,
                np.array(self._rates(inputs, rng)) * self._effective(n)[:, None] * self.follow_up,
                strict=True,
            )
        )
        return {f"events {name}": poisson_quantile(rng.random(len(mean)), mean) for name, mean in means.items()}

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        return np.full(len(data), self._effective(n)[list(self.pars).index(name)] * self.follow_up)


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
    mean = np.where(limit < 1e-3, limit / 2, 1 - odds)
    variance = np.where(limit < 1e-3, limit**2 / 12, 1 - odds * (odds + limit))
    spread = np.where(limit < 1e-3, 1 / 3, variance / np.maximum(mean, 1e-3 / 4) ** 2) / (9 * np.maximum(events, 1))
    timed = events * mean * np.maximum(1 - spread + np.sqrt(spread) * rng.normal(size=len(limit)), 0) ** 3
    return events, timed + (size - events) * limit


class ExponentialSurvival(_Rates):
    """Times to a first event at a constant hazard, in an arm of `n` people for each.

    Parameters
    ----------
    pars : str or list of str
        The input that is each arm's hazard, control first.
    follow_up : float
        How long each person is followed, in the rates' unit of time.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.ExponentialSurvival("p", follow_up=2)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['events p', 'hazard p']
    """

    def _events_each(self, rates: Array) -> Array:
        return -np.expm1(-rates * self.follow_up)

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        columns: dict[str, Array] = {}
        arms = zip(
            self.pars, self._rates(inputs, rng), np.rint(self._effective(n)), rng.spawn(len(self.pars)), strict=True
        )
        for name, rate, size, own in arms:
            hazard = np.maximum(rate, 1e-300)
            events, total = _censored_exponentials(hazard * self.follow_up, int(size), own)
            columns |= {
                f"events {name}": events,
                f"hazard {name}": (events + 0.5) / (total / hazard + 1e-300 + (size == 0)),
            }
        return columns

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        return (data[f"events {name}"] + 0.5) / data[f"hazard {name}"]
