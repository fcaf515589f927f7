"""Designs that count who has an event."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.types import Array
from voi.studies._base import Study, input_of, name_of, safe_log
from voi.studies._counts import binomial_quantile


class _Binary(Study):
    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        risks = {name: input_of(inputs, name, "probability") for name in self.pars}
        return {f"events {name}": binomial_quantile(rng.random(len(p)), n, p) for name, p in risks.items()}

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        arms = [(data[f"events {name}"], input_of(inputs, name, "probability")) for name in self.pars]
        return [factor for events, p in arms for factor in ((events, safe_log(p)), (n - events, safe_log(1 - p)))]


@dataclass(unsafe_hash=True)
class Binomial(_Binary):
    """`n` people, each of whom has an event with the probability `par`."""

    par: str

    def __post_init__(self) -> None:
        self._one_arm_each((name_of(self.par, "par"),))


@dataclass(unsafe_hash=True)
class TwoArmBinary(_Binary):
    """`n` people in each of two arms, whose probabilities of an event are the inputs `control` and `treated`."""

    control: str
    treated: str

    def __post_init__(self) -> None:
        self._one_arm_each((name_of(self.control, "control"), name_of(self.treated, "treated")))
