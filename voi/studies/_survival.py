"""The survival designs: where each takes its curves from, and over what time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number, several, whole
from voi._core.messages import Arg, Message, Phrase, advice, joined, say
from voi._core.types import Array
from voi._data.scenarios import SCENARIO
from voi._data.tables import bad_cell
from voi.studies._arms import Arm, Arms
from voi.studies._base import Study
from voi.studies._curves import Curves
from voi.studies._distributions import DISTRIBUTIONS
from voi.studies._inputs import Given, concerning, each_of, in_a_sentence, input_of, names_of, one_or_more
from voi.studies._parametric import ArmsCurve, Parametric
from voi.studies._rivals import Rivals, checked_curves, each_arm, named_by

Curve: TypeAlias = Callable[[pd.DataFrame, Array], Any] | Sequence[str] | Parametric
_AS_A_RATE = Phrase(
    python="rate=...", r="rate = ...", command="--study weibull-rate", app="the Weibull curve that has a lambda"
)
_AS_A_SCALE = Phrase(
    python="scale=...", r="scale = ...", command="--study weibull", app="the Weibull curve that has a scale"
)


def _has_no_effect(argument: str, reason: str) -> Message:
    return say("{} has no effect, as {}.", Arg(argument), reason) + advice(" Leave {} out.", Arg(argument))


@dataclass(unsafe_hash=True, repr=False)
class WeibullSurvival(Curves):
    """Times to an event, with `n` controls whose survival is exp(-(t / scale)^shape), or exp(-rate t^shape).

    Parameters
    ----------
    shape, scale : str, float or list
        Each an input, or known. A list has one for each arm, control first.
    rate : str, float or list, optional
        In place of `scale`: the lambda of exp(-lambda t^gamma), whose gamma is `shape`.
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
    scale: Given | Sequence[Given] | None = None
    rate: Given | Sequence[Given] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if (self.scale is None) == (self.rate is None):
            template = "Give either {}, as in exp(-(t / scale)^shape); or {}, as in exp(-rate t^shape)."
            raise InputError(say(template, Arg("scale"), Arg("rate")))
        for name in ("shape", self._size):
            setattr(self, name, one_or_more(getattr(self, name), name))
        self._check_trial(len(self._curve._each_arm), *self._curve._named)

    @property
    def _size(self) -> str:
        """The argument that was given beside the shape."""
        return "scale" if self.rate is None else "rate"

    @property
    def _curve(self) -> Parametric:
        return Parametric("weibull", shape=self.shape, **{self._size: getattr(self, self._size)})

    @property
    def _curve_inputs(self) -> Sequence[Given]:
        return max(each_of(getattr(self, self._size)), each_of(self.shape), key=len)

    @property
    def _natural_inputs(self) -> list[str]:
        return []  # the curve checks its own

    def _own_hazards(self, inputs: pd.DataFrame, times: Array) -> list[Array]:
        return [curve.hazard(inputs, times) for curve in self._curve._each_arm]

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        how = advice(", with {}", _AS_A_RATE if self.rate is None else _AS_A_SCALE)
        for curve in self._curve._each_arm:
            yield from curve.doubts(inputs, self._on_average, how)
        yield from super()._doubts(inputs)

    def _curves_in_words(self) -> str:
        return _in_words(self._curve._each_arm, ())


@dataclass(unsafe_hash=True, repr=False)
class Survival(Curves):
    """Times to an event, with `n` controls whose survival follows any curve that each row of the PSA gives.

    Parameters
    ----------
    curve : Parametric, function, list of str; or a list or dict of those
        A function `curve(inputs, times)` returns the share free of the event, rows by times. Names are the inputs that
        hold that share at each of `times`. A list of curves has one for each arm, control first. For rival curves, a
        dict gives each scenario its own, by the scenario's name.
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

    curve: Curve | Sequence[Curve] | Mapping[str, Curve | Sequence[Curve]]
    times: Sequence[float] = field(default=(), kw_only=True)
    informs: Sequence[str] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        self.curve = checked_curves(self.curve)
        self.informs = names_of(self.informs, "informs") if np.size(self.informs) else ()
        times = several(self.times, "times") if np.size(self.times) else ()
        above = not self._functions
        self.times = tuple(number(time, say("Each of {}", Arg("times")), 0, above=above) for time in times)
        if self._functions and not self.informs:
            raise InputError(say("Name the inputs that the curve's function reads, in {}.", Arg("informs", [...])))
        for table in self._tables:
            if len(self.times) != len(table) or (np.diff([0, *self.times]) <= 0).any():
                raise InputError(
                    say("{} needs a rising time for each of the curve's {} columns.", Arg("times"), len(table))
                )
        self._lives_in_r = any(getattr(one, "__module__", "") == "rpytools.call" for one in self._functions)
        scenario = [SCENARIO] if isinstance(self.curve, Rivals) else []
        named = [name for curve in self._curves for name in named_by(curve)]
        self._check_trial(len(self._curve_inputs), *scenario, *(self.informs if self._functions else ()), *named)

    @property
    def _curves(self) -> list[Any]:
        """Those of every arm, in every scenario."""
        each = self.curve.values() if isinstance(self.curve, Rivals) else [self.curve]
        return [curve for given in each for curve in each_arm(given)]

    @property
    def _functions(self) -> list[Any]:
        return list(filter(callable, self._curves))

    @property
    def _tables(self) -> list[tuple[str, ...]]:
        return [curve for curve in self._curves if isinstance(curve, tuple)]

    @property
    def _curve_inputs(self) -> Sequence[Given]:
        if isinstance(self.curve, Rivals):
            return [0] * self.curve.arms
        return [next(iter(named_by(curve)), 0) for curve in self._curves]

    @property
    def _natural_inputs(self) -> list[str]:
        return [name for table in self._tables for name in table]  # the other curves have their own scales

    @property
    def _has_own_code(self) -> bool:
        return bool(self._functions)

    def _reads_in(self, scenario: str) -> Sequence[str]:
        own = self.curve.get(scenario, ()) if isinstance(self.curve, Rivals) else self.curve
        curves = each_arm(own) if own else []
        ratios = [one for one in self._ratios if isinstance(one, str)]
        return list(dict.fromkeys([*(name for curve in curves for name in named_by(curve)), *ratios]))

    @property
    def _knots(self) -> Array:
        return np.array(self.times if self._tables else ())

    def _by_scenario(self, inputs: pd.DataFrame) -> list[tuple[list[Any], Array]]:
        """Each scenario's curves, arm by arm, and a mask of its rows."""
        if isinstance(self.curve, Rivals):
            return [(each_arm(self.curve[label]), rows) for label, rows in self.curve.rows_in(inputs).items()]
        return [(self._curves, np.ones(len(inputs), bool))]

    def _own_hazards(self, inputs: pd.DataFrame, times: Array) -> list[Array]:
        hazards = np.empty((len(self._curve_inputs), len(inputs), len(times)))
        for curves, rows in self._by_scenario(inputs):
            own = inputs if rows.all() else inputs[rows]
            hazards[:, rows] = [self._hazard(curve, own, times) for curve in curves]
        return list(hazards)

    def _hazard(self, curve: Any, inputs: pd.DataFrame, times: Array) -> Array:
        if isinstance(curve, ArmsCurve):
            return curve.hazard(inputs, times)
        return (self._by_function if callable(curve) else self._by_table)(curve, inputs, times)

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
        if len(self.times) and not self._tables:
            yield _has_no_effect("times", "the curve is a function" if self._functions else "the curve is parametric")
        if len(self.informs) and not self._functions:
            yield _has_no_effect("informs", "the curve is in columns" if self._tables else "the curve is parametric")

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        if isinstance(self.curve, Rivals):
            self.curve.check_all_are_in(inputs)
        for curves, rows in self._by_scenario(inputs):
            for curve in curves:
                if isinstance(curve, ArmsCurve):
                    yield from curve.doubts(inputs[rows], self._on_average)
            yield from super()._doubts(inputs[rows])

    def _curves_in_words(self) -> str:
        if not isinstance(self.curve, Rivals):
            return _in_words(self._curves, self.informs)
        each = [
            say("Under {!r} it is {}", label, _in_words(each_arm(own), self.informs))
            for label, own in self.curve.items()
        ]
        return "that of the true scenario, and the data are summarised alike in all. " + joined(each, ". ")


def _in_words(curves: Sequence[Any], informs: Sequence[str]) -> Message:
    """Each arm's curve in turn, and then any formulas. A distribution is named once, if the arms share it."""
    each, last = [], None
    for curve in curves:
        if isinstance(curve, ArmsCurve):
            kind = f"{DISTRIBUTIONS[curve.distribution].words}, with "
            each.append(curve.in_words() if kind == last else kind + curve.in_words())
            last = kind
        elif callable(curve):
            each.append(say("a function of {}", in_a_sentence(informs)))
        else:
            each.append(say("tabled from {!r} onwards", curve[0]))
    words = joined(each, "; with treatment, ")
    formulas = dict.fromkeys(curve.form.survival for curve in curves if isinstance(curve, ArmsCurve))
    return words + f". At time t it is {' or '.join(formulas)}" if formulas else words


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
    def _clock_only(self) -> tuple[str, ...]:
        return ()

    @property
    def _so_far(self) -> float:
        return self.trial._on_average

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

    def _followed(self, times: Array) -> Array:
        return np.exp(-self.trial.loss_rate * (times - self._so_far))

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        sizes, start = np.array(self.at_risk) / self.trial._design_effect, self._so_far
        return self.trial._summaries(inputs, sizes, start, start + n * self.step, self._followed, rng)

    def _expected(self, inputs: pd.DataFrame, weights: Array | None, n: int) -> dict[str, str]:
        start = self._so_far
        return self.trial._expected_between(inputs, weights, start, start + n * self.step, self._followed)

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
