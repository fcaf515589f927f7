"""What every design shares."""

from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, generator, several, unknown, whole
from voi._core.types import Array
from voi._data.tables import as_frame, bad_cell, numbers


def names_of(value: Any, what: str) -> tuple[str, ...]:
    names = several(value, what)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{what} must name inputs of the model, not {value!r}.")
    return tuple(names)


def name_of(value: Any, what: str) -> str:
    first, *others = names_of(value, what)
    if others:
        raise InputError(f"{what} must name one input, not {value!r}. Join studies with voi.studies.Combined.")
    return first


def input_of(inputs: pd.DataFrame, name: str, kind: str = "") -> Array:
    if name not in inputs.columns:
        raise unknown("input", name, inputs.columns)
    values = numbers(inputs[name], "inputs")
    bad = (values < 0) | (values > (1 if kind == "probability" else np.inf))
    if kind and bad.any():
        limits = "between 0 and 1" if kind == "probability" else "0 or more"
        remedy = f"This study needs a {kind}, {limits}: check its scale and distribution."
        raise bad_cell(inputs[name], bad, "inputs", f"the value {values[bad][0]:g}", remedy)
    return values


def safe_log(values: Array) -> Array:
    return np.log(np.maximum(values, 1e-300))  # finite, so that no events at a chance of zero has likelihood one


class Study:
    """What every design offers: `pars`, the inputs that it informs, and the methods below."""

    pars: tuple[str, ...]
    _arms: float = 1
    _needs_all_inputs = False
    _lives_in_r = False

    def __call__(self, inputs: Any, n: int, rng: Any) -> pd.DataFrame:
        frame = as_frame(inputs, "inputs")
        columns = self._simulate(frame, whole(n, "n"), generator(rng))
        return pd.DataFrame(columns, index=frame.index, copy=False)

    def participants(self, n: int) -> float:
        """How many people take part in all, at size `n`."""
        return self._arms * n

    def log_likelihood(self, summaries: pd.DataFrame, inputs: pd.DataFrame, n: int) -> Array:
        """A row for each data set and a column for each row of inputs; up to a constant in each row."""
        statistics, parameters = zip(*self._factors(summaries, inputs, n), strict=True)
        return np.array(statistics, dtype=float).T @ np.array(parameters)

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        raise NotImplementedError

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        """The log likelihood as a sum of products: a function of the data times a function of the inputs."""
        raise NotImplementedError

    def _one_arm_each(self, pars: tuple[str, ...]) -> None:
        if len(set(pars)) < len(pars):
            raise InputError(f"Each arm needs an input of its own, but the arms are {list(pars)}.")
        self.pars = pars
        self._arms = len(pars)
