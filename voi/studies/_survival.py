"""The survival designs: where each takes its curves from, and over what time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number, several, whole
from voi._core.messages import Arg, Message, advice, joined, say
from voi._core.types import Array
from voi._data.tables import bad_cell
from voi.studies._arms import Arm, Arms
from voi.studies._base import Study
from voi.studies._curves import Curves
from voi.studies._inputs import Given, concerning, each_of, in_a_sentence, input_of, names_of, one_or_more, value_of

Curve: TypeAlias = Callable[[pd.DataFrame, Array], Any] | Sequence[str]


def _has_no_effect(argument: str, reason: str) -> Message:
    return say("{} has no effect, as {}.", Arg(argument), reason) + advice(" Leave {} out.", Arg(argument))


@dataclass(unsafe_hash=True, repr=False)
class WeibullSurvival(Curves):
    """Times to an event, with `n` controls whose survival is exp(-(t / scale)^shape).

    Parameters
    ----------
    shape, scale : str, float or list
        Each an input, or known. A list has one for each arm, control first.
    hazard_ratio : str, float or list, optional
        With one curve, the control arm's: an input or a known number for each treated arm.
    log : bool, optional
        Whether those are logs.
    follow_up : float
        From the entry of the last person to the analysis.
    accrual : float
        The time over which people enter, evenly.
    loss_rate : float
        The hazard of loss to follow-up.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.WeibullSurvival(1.2, "p", hazard_ratio="q", follow_up=0.5, accrual=0.2)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['curve 1']
    """

    shape: Given | Sequence[Given]
    scale: Given | Sequence[Given]

    def __post_init__(self) -> None:
        self.shape, self.scale = one_or_more(self.shape, "shape"), one_or_more(self.scale, "scale")
        shapes, scales = each_of(self.shape), each_of(self.scale)
        if len({len(shapes), len(scales)} - {1}) > 1:
            raise InputError(f"There are {len(shapes)} shapes and {len(scales)} scales. Give one, or one for each arm.")
        self._check_trial(len(self._pairs), *shapes, *scales)

    @property
    def _pairs(self) -> list[tuple[Given, Given]]:
        shapes, scales = each_of(self.shape), each_of(self.scale)
        return [(shapes[k % len(shapes)], scales[k % len(scales)]) for k in range(max(len(shapes), len(scales)))]

    @property
    def _curve_inputs(self) -> Sequence[Given]:
        return max(each_of(self.scale), each_of(self.shape), key=len)

    def _own_hazards(self, inputs: pd.DataFrame, times: Array) -> list[Array]:
        def column(given: Given, argument: str) -> Array:
            hint = " If it is a log, add a column with its exponential."
            return value_of(inputs, given, argument, kind=argument, hint=hint)[:, None]

        return [
            (times / np.maximum(column(scale, "scale"), 1e-100)) ** column(shape, "shape")
            for shape, scale in self._pairs
        ]

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        for role, other in (("shape", "scale"), ("scale", "shape")):
            for name in map(str, each_of(getattr(self, role))):
                if other in name.lower() and role not in name.lower():
                    yield say(
                        "{!r} was taken for a {}, against its name. Check the order of shapes and scales.", name, role
                    ).about(role)
        yield from super()._doubts(inputs)

    def _curves_in_words(self) -> str:
        curves = [
            say("shape {} and scale {}", in_a_sentence([shape]), in_a_sentence([scale])) for shape, scale in self._pairs
        ]
        return "Weibull, with " + joined(curves, "; with treatment, ")


@dataclass(unsafe_hash=True, repr=False)
class Survival(Curves):
    """Times to an event, with `n` controls whose survival follows any curve that each row of the PSA gives.

    Parameters
    ----------
    curve : function, list of str, or a list of either
        `curve(inputs, times)` returns the share free of the event, rows by times. Or the inputs that hold that share at
        each of `times`. A list of curves has one for each arm, control first.
    hazard_ratio : str, float or list, optional
        With one curve, the control arm's: an input or a known number for each treated arm.
    log : bool, optional
        Whether those are logs.
    follow_up : float
        From the entry of the last person to the analysis.
    accrual : float
        The time over which people enter, evenly.
    loss_rate : float
        The hazard of loss to follow-up.
    times : list of float
        For a curve in columns. The hazard is constant between them, and nobody is followed beyond the last.
    informs : list of str
        For a function: the inputs that it reads.
    ratio, dropout, cluster_size, icc, heterogeneity : float, optional
        Features of a real study; see `Study`.

    Examples
    --------
    >>> study = voi.studies.Survival(["p", "q"], times=[1, 2], follow_up=2)
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['curve 1']
    """

    curve: Curve | Sequence[Curve]
    times: Sequence[float] = field(default=(), kw_only=True)
    informs: Sequence[str] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        curves = [one if callable(one) else names_of(one, "curve") for one in self._curves]
        self.curve = curves[0] if len(curves) == 1 else tuple(curves)
        functions, tables = list(filter(callable, curves)), [one for one in curves if not callable(one)]
        self.informs = names_of(self.informs, "informs") if np.size(self.informs) else ()
        times = several(self.times, "times") if np.size(self.times) else ()
        self.times = tuple(number(time, say("Each of {}", Arg("times")), 0, above=not functions) for time in times)
        if functions and not self.informs:
            raise InputError(say("Name the inputs that the curve's function reads, in {}.", Arg("informs", [...])))
        for table in tables:
            if len(self.times) != len(table) or (np.diff([0, *self.times]) <= 0).any():
                raise InputError(
                    say("{} needs a rising time for each of the curve's {} columns.", Arg("times"), len(table))
                )
        self._lives_in_r = any(getattr(one, "__module__", "") == "rpytools.call" for one in functions)
        columns = [name for table in tables for name in table]
        self._check_trial(len(curves), *(self.informs if functions else ()), *columns)

    @property
    def _curves(self) -> Sequence[Any]:
        given: Any = self.curve
        nested = isinstance(given, list | tuple) and any(callable(one) or np.ndim(one) for one in given)
        return given if nested else [given]

    @property
    def _curve_inputs(self) -> Sequence[Given]:
        return [0 if callable(one) else one[0] for one in self._curves]

    @property
    def _natural_inputs(self) -> list[str]:
        return [name for one in self._curves if not callable(one) for name in one]  # a function has its own scales

    @property
    def _has_own_code(self) -> bool:
        return any(map(callable, self._curves))

    @property
    def _knots(self) -> Array:
        return np.array(() if all(map(callable, self._curves)) else self.times)

    def _own_hazards(self, inputs: pd.DataFrame, times: Array) -> list[Array]:
        return [(self._by_function if callable(one) else self._by_table)(one, inputs, times) for one in self._curves]

    def _by_function(self, curve: Any, inputs: pd.DataFrame, times: Array) -> Array:
        given = inputs[list(self.informs)].copy()
        try:
            alive = np.asarray(curve(given, times.copy()), float)
        except KeyError as error:
            missing = error.args[0] if error.args else None
            remedy = advice(" If it is an input, add it to {}.", Arg("informs"))
            raise InputError(say("The curve's function could not find {!r}.{}", missing, remedy)) from error
        if alive.shape != (len(inputs), len(times)):
            raise InputError(
                f"The curve must return {len(inputs)} by {len(times)} values (rows by times), not {alive.shape}."
            )
        if not ((alive >= 0) & (alive <= 1 + 1e-9)).all() or (np.diff(alive) > 1e-9).any():
            raise InputError(_NEVER_RISES)
        return -np.log(np.maximum(alive, 1e-100))

    def _by_table(self, names: Sequence[str], inputs: pd.DataFrame, times: Array) -> Array:
        if times[-1] > self._last_time * (1 + 1e-9):
            raise InputError(
                f"The study runs to time {times[-1]:g}, but the curve ends at {self._last_time:g}. Extend it."
            )
        alive = np.column_stack([input_of(inputs, name, "curve", "probability") for name in names])
        for name, rises in zip(names[1:], np.diff(alive).T > 1e-9, strict=True):
            if rises.any():
                raise concerning("curve", bad_cell(inputs[name], rises, "inputs", "a rise", _NEVER_RISES))
        between = np.array([np.interp(times, [0, *self.times], row) for row in np.eye(len(self.times) + 1)[1:]])
        return -np.log(np.maximum(alive, 1e-100)) @ between  # the hazard is constant between the given times

    def _idle(self) -> Iterator[str]:
        yield from super()._idle()
        if len(self.times) and not len(self._knots):
            yield _has_no_effect("times", "the curve is a function")
        if len(self.informs) and not any(map(callable, self._curves)):
            yield _has_no_effect("informs", "the curve is in columns")

    def _curves_in_words(self) -> str:
        curves = [
            say("a function of {}", in_a_sentence(self.informs))
            if callable(one)
            else say("tabled from {!r} onwards", one[0])
            for one in self._curves
        ]
        return joined(curves, "; with treatment, ")


_NEVER_RISES = "A survival curve must lie between 0 and 1 and never rise. Give the share still free of the event."


@dataclass(unsafe_hash=True)
class LongerFollowUp(Study):
    """`n` more steps of time in a trial that is already running. The PSA must reflect its data so far.

    Parameters
    ----------
    trial : WeibullSurvival or Survival
        With its follow-up so far. Those at risk are taken to have been followed for that and half of the accrual.
    at_risk : list of int
        The people still followed in each arm, control first. Any dropout so far has already left them.
    step : float
        The length of a step, in the trial's unit of time.

    Examples
    --------
    >>> trial = voi.studies.WeibullSurvival("shape", "scale", hazard_ratio="hr", follow_up=2)
    >>> voi.studies.LongerFollowUp(trial, at_risk=[120, 150], step=1 / 12).participants(18)
    270
    """

    trial: Curves
    at_risk: Sequence[int]
    step: float = 1
    _CLOCK_ONLY = ()

    def __post_init__(self) -> None:
        if not isinstance(self.trial, Curves):
            raise InputError(say("{} must be a WeibullSurvival or a Survival, not {!r}.", Arg("trial"), self.trial))
        self.at_risk = tuple(whole(count, "at_risk") for count in several(self.at_risk, "at_risk"))
        if len(self.at_risk) != self.trial._arms:
            raise InputError(
                say(
                    "{} needs a number for each of the trial's {} arms, control first.",
                    Arg("at_risk"),
                    self.trial._arms,
                )
            )
        self.step, self.pars = number(self.step, "step", 0, above=True), self.trial.pars
        self._lives_in_r = self.trial._lives_in_r

    @property
    def _so_far(self) -> float:
        return self.trial.follow_up + self.trial.accrual / 2

    @property
    def _largest(self) -> float:
        return np.floor((self.trial._last_time - self._so_far) / self.step + 1e-9)

    @property
    def _has_own_code(self) -> bool:
        return self.trial._has_own_code

    def _reads_in(self, scenario: str) -> Sequence[str]:
        return self.trial._reads_in(scenario)

    def _arms_at(self, n: int) -> Arms:
        return tuple(
            Arm(name, people, self.trial.cluster_size, follow_up=n * self.step, enrolled=True)
            for name, people in zip(self.trial._allocation, self.at_risk, strict=True)
        )

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        trial, start = self.trial, self._so_far

        def followed(times: Array) -> Array:
            return np.exp(-trial.loss_rate * (times - start))

        sizes = np.array(self.at_risk) / trial._design_effect
        return trial._summaries(inputs, sizes, start, start + n * self.step, followed, rng)

    def _idle(self) -> Iterator[str]:
        yield from self.trial._idle()
        if self.trial.dropout:
            remedy = advice(" For losses to come, give {}.", Arg("loss_rate", ...))
            yield say("{} has no effect, as {} counts those who stayed.{}", Arg("dropout"), Arg("at_risk"), remedy)
        if self.trial.ratio != 1:
            yield _has_no_effect("ratio", say("{} has the number in each arm", Arg("at_risk")))

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        return replace(self.trial, follow_up=self._so_far, accrual=0)._doubts(inputs)

    def _described(self) -> dict[str, str]:
        about = replace(self.trial, dropout=0)._described()
        return about | {
            "Design": f"Longer follow-up, from time {self._so_far:g}, of a running study. " + about["Design"],
            "What n counts": f"Further steps of follow-up, each of {self.step:.3g} in the study’s unit of time.",
        }
