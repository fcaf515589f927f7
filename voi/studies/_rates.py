"""Designs with events at a constant rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import number
from voi._core.types import Array
from voi.studies._base import Study, input_of, names_of, safe_log
from voi.studies._counts import poisson_quantile


@dataclass(unsafe_hash=True)
class _Rates(Study):
    pars: str | Sequence[str]  # type: ignore[assignment]
    follow_up: float

    def __post_init__(self) -> None:
        self._one_arm_each(names_of(self.pars, "pars"))
        self.follow_up = number(self.follow_up, "follow_up", 0, above=True)

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        raise NotImplementedError

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        rates = {name: input_of(inputs, name, "rate") for name in self.pars}
        events = [(data[f"events {name}"], safe_log(rate)) for name, rate in rates.items()]
        return events + [(self._exposure(data, name, n), -rate) for name, rate in rates.items()]


class EventCounts(_Rates):
    """An arm of `n` people for each rate in `pars`, whose repeated events are counted for the time `follow_up`."""

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        means = {name: input_of(inputs, name, "rate") * n * self.follow_up for name in self.pars}
        return {f"events {name}": poisson_quantile(rng.random(len(mean)), mean) for name, mean in means.items()}

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        return np.full(len(data), n * self.follow_up)


class ExponentialSurvival(_Rates):
    """An arm of `n` people for each hazard in `pars`, followed to their first event and censored at `follow_up`."""

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        columns: dict[str, Array] = {}
        for name, own in zip(self.pars, rng.spawn(len(self.pars)), strict=True):
            hazard = np.maximum(input_of(inputs, name, "rate"), 1e-300)
            limit, events, total = hazard * self.follow_up, np.zeros(len(hazard)), np.zeros(len(hazard))
            for _ in range(n):  # person by person, so that a larger study contains a smaller one
                times = own.standard_exponential(len(hazard))
                events += times < limit
                total += np.minimum(times, limit)
            columns |= {f"events {name}": events, f"hazard {name}": (events + 0.5) / (total / hazard)}
        return columns

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        return (data[f"events {name}"] + 0.5) / data[f"hazard {name}"]
