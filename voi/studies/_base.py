"""What every design shares."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, generator, number, several, unknown, whole
from voi._core.types import Array, Seed, Table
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


def value_of(inputs: pd.DataFrame, given: str | float, kind: str = "") -> Array:
    """An input by its name, or a known number, in every row."""
    return input_of(inputs, given, kind) if isinstance(given, str) else np.full(len(inputs), given)


def name_or_number(value: Any, what: str, high: float = math.inf) -> str | float:
    return (
        name_of(value, what) if isinstance(several(value, what)[0], str) else number(value, what, 0, high, above=True)
    )


class Study:
    """What every design offers. Call it as `study(inputs, n, rng)` for the summaries of one data set for each row.

    Attributes
    ----------
    pars : tuple of str
        The inputs that it informs.

    Notes
    -----
    The built-in designs also take these features, by keyword. `ratio` is the number treated for each control.
    `dropout` is the share who give no data and are still paid for. `cluster_size` and `icc` divide the effective
    size by 1 + (cluster_size - 1) icc. `heterogeneity` is the standard deviation of the difference between the
    effect in the study's setting and in the decision's: on the scale of a mean, of log odds, or of a log rate.

    Examples
    --------
    >>> voi.studies.TwoArmNormal("gain", sd=5000, ratio=2, dropout=0.2).participants(100)
    300.0
    """

    pars: tuple[str, ...]
    _arms: float = 1
    _needs_all_inputs = False
    _lives_in_r = False
    _running = False  # its participants are already recruited

    def __call__(self, inputs: Table, n: int, rng: Seed) -> pd.DataFrame:
        frame = as_frame(inputs, "inputs")
        columns = self._simulate(frame, whole(n, "n"), generator(rng))
        return pd.DataFrame(columns, index=frame.index, copy=False)

    def participants(self, n: int) -> float:
        """How many people take part in all, at size `n`. Those who drop out are counted."""
        return sum(self._recruited(n).values())

    def size_for_power(
        self, difference: float, inputs: Table | None = None, *, power: float = 0.9, alpha: float = 0.05
    ) -> int:
        """The `n` of a conventional power calculation, for a two-sided test of a true `difference`.

        The difference is in means, in risks, or in the log of an odds, rate or hazard ratio, as suits the design. Risks
        and rates under control are the means of `inputs`. Allocation, dropout and clusters are allowed for.
        """
        from scipy.special import ndtri

        difference, alpha = number(difference, "difference"), number(alpha, "alpha", 0, 0.5, above=True)
        z = ndtri(1 - alpha / 2) + ndtri(number(power, "power", 0.5, 0.9999))
        if difference == 0:
            raise InputError("No size has the power to show a difference of 0. Give the least that would matter.")
        frame = pd.DataFrame() if inputs is None else as_frame(inputs, "inputs")
        return math.ceil(self._unit_variance(difference, frame) * (z / difference) ** 2)

    def log_likelihood(self, summaries: pd.DataFrame, inputs: pd.DataFrame, n: int) -> Array:
        """A row for each data set and a column for each row of inputs; up to a constant in each row."""
        statistics, parameters = zip(*self._factors(summaries, inputs, n), strict=True)
        return np.array(statistics, dtype=float).T @ np.array(parameters)

    def _recruited(self, n: int) -> dict[str, float]:
        """The people in each arm."""
        return {"all": self._arms * n}

    def _follow_up(self, n: int) -> float:
        return getattr(self, "follow_up", 0.0)

    def _unit_variance(self, difference: float, inputs: pd.DataFrame) -> float:
        """n times the variance of the estimated difference."""
        raise InputError(f"{type(self).__name__} has no power calculation. Leave difference out.")

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        raise NotImplementedError

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        """The log likelihood as a sum of products: a function of the data times a function of the inputs."""
        raise InputError(f'This method needs a likelihood, which {self!r} lacks. Use method="guided" or "gam".')


@dataclass(unsafe_hash=True, repr=False)
class Design(Study):
    """A built-in design, with what real studies have. docs/studies.md says what each feature does."""

    ratio: float = field(default=1, kw_only=True)
    dropout: float = field(default=0, kw_only=True)
    cluster_size: float = field(default=1, kw_only=True)
    icc: float = field(default=0, kw_only=True)
    heterogeneity: float = field(default=0, kw_only=True)

    def _check_features(self) -> None:
        self.ratio = number(self.ratio, "ratio (treated for each control)", 0, above=True)
        self.dropout = number(self.dropout, "dropout (a proportion)", 0, 0.99)
        self.cluster_size = number(self.cluster_size, "cluster_size", 1)
        self.icc = number(self.icc, "icc (a correlation)", 0, 1)
        self.heterogeneity = number(self.heterogeneity, "heterogeneity (a standard deviation)", 0)
        if self.ratio != 1 and (self._arms < 2 or hasattr(self, "shares")):
            raise InputError(f"ratio has no use in this {type(self).__name__}: it needs a control and a treated arm.")

    def _one_arm_each(self, pars: tuple[str, ...]) -> None:
        if len(set(pars)) < len(pars):
            raise InputError(f"Each arm needs an input of its own, but the arms are {list(pars)}.")
        self.pars, self._arms = pars, len(pars)

    def _recruited(self, n: int) -> dict[str, float]:
        names = {1: ("all",), 2: ("control", "treated")}.get(int(self._arms), self.pars)
        return {name: n * self.ratio if k else n for k, name in enumerate(names)}

    def _effective(self, n: int) -> Array:
        """For each arm, how many independent people who stay would tell as much."""
        return (
            np.array(list(self._recruited(n).values())) * (1 - self.dropout) / (1 + (self.cluster_size - 1) * self.icc)
        )

    def _setting(self, arm: int, rows: int, rng: np.random.Generator) -> Array | float:
        """How far the study's setting differs from the decision's: in each treated arm's effect, or in a lone arm."""
        differs = self.heterogeneity and (arm or self._arms == 1)
        return self.heterogeneity * rng.normal(size=rows) if differs else 0.0

    def _refuse_heterogeneity(self) -> None:
        if self.heterogeneity:
            raise InputError(
                'This method needs a likelihood, which is not known with heterogeneity. Use method="guided".'
            )

    def __repr__(self) -> str:
        given = [
            one
            for one in sorted(fields(self), key=lambda one: bool(one.kw_only))
            if getattr(self, one.name) != one.default
        ]
        values = [(one.name, getattr(self, one.name)) for one in given]
        return f"{type(self).__name__}({', '.join(f'{name}={_text(value)}' for name, value in values)})"


def _text(value: Any) -> str:
    return getattr(value, "__name__", "function") if callable(value) and not isinstance(value, Study) else repr(value)
