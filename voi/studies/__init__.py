"""Study designs for `voi.evsi(study=...)`.

A study is called as `study(inputs, n, rng)` and returns the summaries of one simulated data set for each row. Those
here turn each random number into a like result at every size, so that curves over `n` are smooth.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, generator, number, several, unknown, whole
from voi._data.tables import as_frame, bad_cell, check_rows, numbers
from voi._estimators.base import Array
from voi.studies._counts import binomial_quantile, poisson_quantile

__all__ = [
    "Binomial",
    "Combined",
    "Custom",
    "EventCounts",
    "ExponentialSurvival",
    "LogOddsRatio",
    "MultiArm",
    "NormalMean",
    "Study",
    "TwoArmBinary",
]


def _names(value: Any, what: str) -> tuple[str, ...]:
    names = several(value, what)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{what} must name inputs of the model, not {value!r}.")
    return tuple(names)


def _name(value: Any, what: str) -> str:
    first, *others = _names(value, what)
    if others:
        raise InputError(f"{what} must name one input, not {value!r}. Join studies with voi.studies.Combined.")
    return first


def _input(inputs: pd.DataFrame, name: str, kind: str = "") -> Array:
    if name not in inputs.columns:
        raise unknown("input", name, inputs.columns)
    values = numbers(inputs[name], "inputs")
    bad = (values < 0) | (values > (1 if kind == "probability" else np.inf))
    if kind and bad.any():
        limits = "between 0 and 1" if kind == "probability" else "0 or more"
        remedy = f"This study needs a {kind}, {limits}: check its scale and distribution."
        raise bad_cell(inputs[name], bad, "inputs", f"the value {values[bad][0]:g}", remedy)
    return values


def _log(values: Array) -> Array:
    return np.log(np.maximum(values, 1e-300))  # finite, so that no events at a chance of zero has likelihood one


class Study:
    """What every design offers: `pars`, the inputs that it informs, and the methods below."""

    pars: tuple[str, ...]
    _arms = 1
    _needs_all_inputs = False
    _lives_in_r = False

    def __call__(self, inputs: Any, n: int, rng: Any) -> pd.DataFrame:
        frame = as_frame(inputs, "inputs")
        columns = self._simulate(frame, whole(n, "n"), generator(rng))
        return pd.DataFrame(columns, index=frame.index)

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

    def _set(self, **checked: Any) -> None:
        vars(self).update(checked)

    def _one_arm_each(self, pars: tuple[str, ...]) -> None:
        if len(set(pars)) < len(pars):
            raise InputError(f"Each arm needs an input of its own, but the arms are {list(pars)}.")
        self._set(pars=pars, _arms=len(pars))


class _Binary(Study):
    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        risks = {name: _input(inputs, name, "probability") for name in self.pars}
        return {f"events {name}": binomial_quantile(rng.random(len(p)), n, p) for name, p in risks.items()}

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        arms = [(data[f"events {name}"], _input(inputs, name, "probability")) for name in self.pars]
        return [factor for events, p in arms for factor in ((events, _log(p)), (n - events, _log(1 - p)))]


@dataclass(frozen=True)
class Binomial(_Binary):
    """`n` people, each of whom has an event with the probability `par`."""

    par: str

    def __post_init__(self) -> None:
        self._one_arm_each((_name(self.par, "par"),))


@dataclass(frozen=True)
class TwoArmBinary(_Binary):
    """`n` people in each of two arms, whose probabilities of an event are the inputs `control` and `treated`."""

    control: str
    treated: str

    def __post_init__(self) -> None:
        self._one_arm_each((_name(self.control, "control"), _name(self.treated, "treated")))


class _Normal(Study):
    """One estimate, normal about the input."""

    def _variance(self, mean: Array, n: int) -> Array | float:
        raise NotImplementedError

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        mean = _input(inputs, self.pars[0])
        return {f"estimate {self.pars[0]}": mean + np.sqrt(self._variance(mean, n)) * rng.normal(size=len(mean))}

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        mean = _input(inputs, self.pars[0])
        precision = np.ones(len(mean)) / self._variance(mean, n)
        y, mean = data.iloc[:, 0] - mean.mean(), mean - mean.mean()
        rest = (np.log(precision) - precision * mean**2) / 2
        return [(y, precision * mean), (y**2, -precision / 2), (np.ones(len(y)), rest)]


@dataclass(frozen=True)
class NormalMean(_Normal):
    """The mean of `n` measurements, each normal about the input `par` with the known standard deviation `sd`."""

    par: str
    sd: float

    def __post_init__(self) -> None:
        self._set(pars=(_name(self.par, "par"),), sd=number(self.sd, "sd", 0, above=True))

    def _variance(self, mean: Array, n: int) -> float:
        return self.sd**2 / n


@dataclass(frozen=True)
class LogOddsRatio(_Normal):
    """A trial of `n` per arm that informs only the log odds ratio `par`, through its large-sample normal estimate.

    `control_risk` is the probability of an event expected in the control arm. It sets the precision and is not learned.
    """

    par: str
    control_risk: float
    _arms = 2

    def __post_init__(self) -> None:
        risk = number(self.control_risk, "control_risk", 0, 1 - 1e-9, above=True)
        self._set(pars=(_name(self.par, "par"),), control_risk=risk)

    def _variance(self, mean: Array, n: int) -> Array:
        logit = np.log(self.control_risk / (1 - self.control_risk))
        return (4 + 2 * np.cosh(logit) + 2 * np.cosh(logit + mean)) / n  # 1 / (p (1 - p)) = 2 + 2 cosh(logit p)


@dataclass(frozen=True)
class MultiArm(Study):
    """`n` people in all, shared between a reference arm and an arm for each effect in `pars`.

    `shares` are the allocation, the reference arm's first; they are scaled to add up to 1. Each arm's mean has the
    variance `sd**2` over its size, and the trial reports each arm's difference from the reference.
    """

    pars: Sequence[str]  # type: ignore[assignment]
    shares: Sequence[float]
    sd: float

    def __post_init__(self) -> None:
        self._one_arm_each(_names(self.pars, "pars"))
        shares = tuple(number(share, "Each share", 0, above=True) for share in several(self.shares, "shares"))
        if len(shares) != len(self.pars) + 1:
            raise InputError(
                f"shares needs {len(self.pars) + 1} values: the reference arm's, then one for each of pars."
            )
        self._set(shares=shares, sd=number(self.sd, "sd", 0, above=True), _arms=1)

    def _noise(self, n: int) -> Array:
        variance = self.sd**2 * sum(self.shares) / (n * np.array(self.shares))
        return np.linalg.cholesky(variance[0] + np.diag(variance[1:]))

    def _effects(self, inputs: pd.DataFrame) -> Array:
        return np.array([_input(inputs, name) for name in self.pars])

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        estimates = self._effects(inputs) + self._noise(n) @ rng.normal(size=(len(self.pars), len(inputs)))
        return {f"estimate {name}": values for name, values in zip(self.pars, estimates, strict=True)}

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        effects = self._effects(inputs)
        centre = effects.mean(axis=1, keepdims=True)
        y, mean = (np.linalg.solve(self._noise(n), values - centre) for values in (data.to_numpy().T, effects))
        return [*zip(y, mean, strict=True), (np.ones(len(data)), -(mean**2).sum(axis=0) / 2)]


@dataclass(frozen=True)
class _Rates(Study):
    pars: str | Sequence[str]  # type: ignore[assignment]
    follow_up: float

    def __post_init__(self) -> None:
        self._one_arm_each(_names(self.pars, "pars"))
        self._set(follow_up=number(self.follow_up, "follow_up", 0, above=True))

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        raise NotImplementedError

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        rates = {name: _input(inputs, name, "rate") for name in self.pars}
        events = [(data[f"events {name}"], _log(rate)) for name, rate in rates.items()]
        return events + [(self._exposure(data, name, n), -rate) for name, rate in rates.items()]


class EventCounts(_Rates):
    """An arm of `n` people for each rate in `pars`, whose repeated events are counted for the time `follow_up`."""

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        means = {name: _input(inputs, name, "rate") * n * self.follow_up for name in self.pars}
        return {f"events {name}": poisson_quantile(rng.random(len(mean)), mean) for name, mean in means.items()}

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        return np.full(len(data), n * self.follow_up)


class ExponentialSurvival(_Rates):
    """An arm of `n` people for each hazard in `pars`, followed to their first event and censored at `follow_up`."""

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        columns: dict[str, Array] = {}
        for name, own in zip(self.pars, rng.spawn(len(self.pars)), strict=True):
            hazard = np.maximum(_input(inputs, name, "rate"), 1e-300)
            limit, events, total = hazard * self.follow_up, np.zeros(len(hazard)), np.zeros(len(hazard))
            for _ in range(n):  # person by person, so that a larger study contains a smaller one
                times = own.standard_exponential(len(hazard))
                events += times < limit
                total += np.minimum(times, limit)
            columns |= {f"events {name}": events, f"hazard {name}": (events + 0.5) / (total / hazard)}
        return columns

    def _exposure(self, data: pd.DataFrame, name: str, n: int) -> Any:
        return (data[f"events {name}"] + 0.5) / data[f"hazard {name}"]


@dataclass(frozen=True)
class Custom(Study):
    """A function `(inputs, n, rng) -> table`, with what voi cannot tell from the function alone.

    pars: the inputs that it informs, for the ceiling of the curve.
    arms: the number of participants is `arms * n`.
    likelihood: a function like `Study.log_likelihood`, for the methods that need one.
    """

    function: Callable[[pd.DataFrame, int, np.random.Generator], Any]
    pars: Sequence[str] = ()  # type: ignore[assignment]
    arms: float = 1
    likelihood: Callable[[pd.DataFrame, pd.DataFrame, int], Any] | None = None
    _needs_all_inputs = True

    def __post_init__(self) -> None:
        if not callable(self.function) or isinstance(self.function, type):
            raise InputError(
                "A study must be a design such as voi.studies.Binomial('p'), or a function (inputs, n, rng) -> table; "
                f"not {self.function!r}."
            )
        pars = _names(self.pars, "pars") if self.pars is not None and len(self.pars) else ()
        in_r = getattr(self.function, "__module__", "") == "rpytools.call"
        self._set(pars=pars, _arms=number(self.arms, "arms", 0, above=True), _lives_in_r=in_r)

    def __call__(self, inputs: Any, n: int, rng: Any) -> pd.DataFrame:
        table = self.function(as_frame(inputs, "inputs").copy(), whole(n, "n"), generator(rng))
        frame = as_frame(table, "The study's result")
        if len(frame) != len(inputs):
            raise InputError(
                f"The study returned {len(frame):,} rows for {len(inputs):,} rows of inputs. It must simulate one data "
                "set from each row, and return that data set's summaries as one row."
            )
        if not frame.index.equals(pd.RangeIndex(len(frame))):
            check_rows({"inputs": as_frame(inputs, "inputs"), "the study's result": frame})
        return frame

    def log_likelihood(self, summaries: pd.DataFrame, inputs: pd.DataFrame, n: int) -> Array:
        if self.likelihood is None:
            raise InputError("This method needs the study's likelihood. Give voi.studies.Custom(..., likelihood=...).")
        values = np.array(self.likelihood(summaries.copy(), inputs.copy(), n), dtype=float)
        if values.shape != (len(summaries), len(inputs)) or not np.isfinite(values.max(axis=1)).all():
            raise InputError(
                f"The likelihood must return {len(summaries)} by {len(inputs)} log likelihoods (data sets by rows of "
                f"inputs), with a finite largest value in each row; its shape is {values.shape}."
            )
        return values

    def __repr__(self) -> str:
        return f"Custom({getattr(self.function, '__name__', 'function')}, pars={self.pars}, arms={self.arms:g})"


class Combined(Study):
    """Several studies at the same `n`, with independent data. With `same_people`, they are measures of one group."""

    def __init__(self, *studies: Any, same_people: bool = False) -> None:
        if not studies:
            raise InputError("Combined needs at least one study.")
        self._studies = [study if isinstance(study, Study) else Custom(study) for study in studies]
        self._same_people = same_people
        named = [study.pars for study in self._studies]
        self.pars = tuple(dict.fromkeys(name for pars in named for name in pars)) if all(named) else ()
        self._needs_all_inputs = any(study._needs_all_inputs for study in self._studies)
        self._lives_in_r = any(study._lives_in_r for study in self._studies)

    def participants(self, n: int) -> float:
        counts = [study.participants(n) for study in self._studies]
        return max(counts) if self._same_people else sum(counts)

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        tables = [
            study(inputs, n, own) for study, own in zip(self._studies, rng.spawn(len(self._studies)), strict=True)
        ]
        return {f"{k}: {name}": table[name].array for k, table in enumerate(tables, 1) for name in table.columns}

    def log_likelihood(self, summaries: pd.DataFrame, inputs: pd.DataFrame, n: int) -> Array:
        total = np.zeros((len(summaries), len(inputs)))
        for k, study in enumerate(self._studies, 1):
            own = summaries.filter(regex=f"^{k}: ").rename(columns=lambda name: name.partition(": ")[2])
            total += study.log_likelihood(own, inputs, n)
        return total

    def __repr__(self) -> str:
        return f"Combined({', '.join(map(repr, self._studies))}, same_people={self._same_people})"
