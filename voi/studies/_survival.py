"""Survival designs with any curve: a life table is simulated, and summarised by the curves that it makes likeliest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number, several, whole
from voi._core.types import Array
from voi.studies._base import Design, Study, input_of, name_or_number, names_of, value_of
from voi.studies._counts import binomial_quantile

INTERVALS = (
    12  # of the life table, with about as many events in each; exact times would tell a few percent more at most
)
FINE = 200  # times at which the mean curve is found, to place the intervals
MOST_SUMMARIES = 5
SLIGHT = 1e-3  # of the leading direction's variance: the curves hardly vary in a direction with less
NEWTON_STEPS = 4


def _likeliest(log_hazard: Array, at_risk: Array, events: Array) -> Array:
    """The posterior mode of the rows' principal components of log hazard, which is all but a sufficient statistic."""
    mean, information = log_hazard.mean(axis=0), np.sqrt(events.mean(axis=0) + 1e-9)
    scaled = (log_hazard - mean) * information
    variance, vectors = np.linalg.eigh(scaled.T @ scaled / len(scaled))
    keep = np.flatnonzero(variance > max(SLIGHT * variance[-1], 1e-20))[::-1][:MOST_SUMMARIES]
    if not len(keep):
        return np.zeros((len(scaled), 1))
    vectors = vectors[:, keep] * np.sign(vectors[np.abs(vectors[:, keep]).argmax(axis=0), keep])
    loadings, mode = (vectors * np.sqrt(variance[keep])).T / information, np.zeros((len(scaled), len(keep)))
    pairs = (loadings[:, None] * loadings).reshape(-1, len(mean)).T
    for _ in range(NEWTON_STEPS):
        hazard = np.exp(np.clip(mean + mode @ loadings, -30, 3))
        risk = -np.expm1(-hazard)
        score = (events - at_risk * risk) * hazard / risk
        weight = np.maximum(
            at_risk * hazard**2 * (1 - risk) / risk, events / 2
        )  # so that a far start does not overshoot
        curvature = (weight @ pairs).reshape(len(mode), len(keep), -1) + np.eye(len(keep))
        mode += np.linalg.solve(curvature, (score @ loadings.T - mode)[..., None])[..., 0]
    return mode


@dataclass(unsafe_hash=True, repr=False)
class _Curves(Design):
    hazard_ratio: str | float | None = field(default=None, kw_only=True)
    follow_up: float = field(kw_only=True)
    accrual: float = field(default=0, kw_only=True)
    loss_rate: float = field(default=0, kw_only=True)

    def _check_trial(self, *pars: str | float) -> None:
        if self.hazard_ratio is not None:
            self.hazard_ratio, self._arms = name_or_number(self.hazard_ratio, "hazard_ratio"), 2
        self.pars = tuple(dict.fromkeys(name for name in (*pars, self.hazard_ratio) if isinstance(name, str)))
        if not self.pars:
            raise InputError("Nothing in this study is uncertain. Name the inputs that it informs.")
        self.follow_up = number(self.follow_up, "follow_up", 0, above=True)
        self.accrual, self.loss_rate = number(self.accrual, "accrual", 0), number(self.loss_rate, "loss_rate", 0)
        self._check_features()

    def _cumulative_hazard(self, inputs: pd.DataFrame, times: Array) -> Array:
        """Under control: rows by times."""
        raise NotImplementedError

    def _observed(self, times: Array) -> Array:
        """The chance that someone with no event is still followed at each time since entry."""
        entered = np.clip((self.follow_up + self.accrual - times) / self.accrual, 0, 1) if self.accrual else 1
        return entered * np.exp(-self.loss_rate * times)

    def _life_table(
        self,
        inputs: pd.DataFrame,
        sizes: Array,
        start: float,
        end: float,
        observed: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> dict[str, Array]:
        fine = np.linspace(start, end, FINE)
        typical = self._cumulative_hazard(inputs.iloc[:: 1 + len(inputs) // FINE], fine)
        seen = np.append(0, -np.diff(np.exp(typical[:, :1] - typical).mean(axis=0)) * observed(fine[:-1])).cumsum()
        progress = seen / max(seen[-1], 1e-300) + 0.2 * np.linspace(0, 1, FINE)  # a quiet stretch still gets intervals
        edges = np.interp(np.linspace(0, progress[-1], INTERVALS + 1), progress, fine)
        control = np.maximum(np.diff(self._cumulative_hazard(inputs, edges)), 1e-12)
        # Someone censored inside an interval counts as followed to whichever end of it is nearer.
        stays = observed((edges[1:] + edges[:-1]) / 2)
        stays = stays / np.maximum(np.append(1, stays[:-1]), 1e-300)
        hazards, table = [], []
        for arm, (size, own) in enumerate(zip(np.rint(sizes), rng.spawn(len(sizes)), strict=True)):
            ratio = value_of(inputs, self.hazard_ratio, "hazard ratio")[:, None] if arm and self.hazard_ratio else 1
            hazards.append(np.maximum(control * ratio, 1e-12))
            risks = -np.expm1(-hazards[-1].T * np.exp(self._setting(arm, len(inputs), own)))
            left = np.full(len(inputs), size)
            for risk, stay in zip(risks, stays, strict=True):
                if stay < 1:
                    left = binomial_quantile(own.random(len(left)), left, np.full(len(left), stay))
                table.append((left, events := binomial_quantile(own.random(len(left)), left, risk)))
                left = left - events
        mode = _likeliest(np.log(np.hstack(hazards)), *np.transpose(table, (1, 2, 0)))
        return {f"curve {k}": column for k, column in enumerate(mode.T, 1)}

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        return self._life_table(inputs, self._effective(n), 0, self.follow_up + self.accrual, self._observed, rng)

    def _unit_variance(self, difference: float, inputs: pd.DataFrame) -> float:
        if self._arms != 2:
            raise InputError("A power calculation needs two arms. Give hazard_ratio, or leave difference out.")
        times = np.linspace(0, self.follow_up + self.accrual, FINE)
        control = self._cumulative_hazard(inputs.iloc[: 10 * FINE], times)
        curves = np.array([np.exp(-control * ratio).mean(axis=0) for ratio in (1, np.exp(difference))])
        events = -np.diff(curves) @ self._observed((times[1:] + times[:-1]) / 2) * self._effective(1)
        return float((1 / events).sum())


@dataclass(unsafe_hash=True, repr=False)
class WeibullSurvival(_Curves):
    """Times to an event, with `n` controls whose survival is exp(-(t / scale)^shape).

    Parameters
    ----------
    shape, scale : str or float
        Each an input, or known.
    hazard_ratio : str or float, optional
        Of the treated arm. Without it the study has one arm.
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

    shape: str | float
    scale: str | float

    def __post_init__(self) -> None:
        self.shape, self.scale = name_or_number(self.shape, "shape"), name_or_number(self.scale, "scale")
        self._check_trial(self.shape, self.scale)

    def _cumulative_hazard(self, inputs: pd.DataFrame, times: Array) -> Array:
        scale = np.maximum(value_of(inputs, self.scale, "scale"), 1e-100)
        return (times / scale[:, None]) ** value_of(inputs, self.shape, "shape")[:, None]


@dataclass(unsafe_hash=True, repr=False)
class Survival(_Curves):
    """Times to an event, with `n` controls whose survival follows any curve that each row of the PSA gives.

    Parameters
    ----------
    curve : function or list of str
        `curve(inputs, times)` returns the share free of the event, rows by times. Or the inputs that hold that share at
        each of `times`.
    hazard_ratio : str or float, optional
        Of the treated arm. Without it the study has one arm.
    follow_up : float
        From the entry of the last person to the analysis.
    accrual : float
        The time over which people enter, evenly.
    loss_rate : float
        The hazard of loss to follow-up.
    times : list of float
        For a curve in columns. The hazard is constant between them.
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

    curve: Callable[[pd.DataFrame, Array], Any] | Sequence[str]
    times: Sequence[float] = field(default=(), kw_only=True)
    informs: Sequence[str] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if callable(self.curve):
            if not len(self.informs):
                raise InputError("Name the inputs that the curve's function reads, in informs=[...].")
            self.informs = names_of(self.informs, "informs")
            self._lives_in_r = getattr(self.curve, "__module__", "") == "rpytools.call"
            self._check_trial(*self.informs)
            return
        self.curve = names_of(self.curve, "curve")
        self.times = tuple(number(time, "Each of times", 0, above=True) for time in several(self.times, "times"))
        if len(self.times) != len(self.curve) or (np.diff(self.times) <= 0).any():
            raise InputError(f"times needs a rising time for each of the curve's {len(self.curve)} columns.")
        self._check_trial(*self.curve)

    def _cumulative_hazard(self, inputs: pd.DataFrame, times: Array) -> Array:
        if callable(self.curve):
            alive = np.asarray(self.curve(inputs[list(self.informs)].copy(), times.copy()), float)
            return _hazard_of(alive, (len(inputs), len(times)))
        if times[-1] > self.times[-1] * (1 + 1e-9):
            raise InputError(
                f"The study runs to time {times[-1]:g}, but the curve ends at {self.times[-1]:g}. Extend it."
            )
        alive = np.column_stack([input_of(inputs, name, "probability") for name in self.curve])
        between = np.array([np.interp(times, [0, *self.times], row) for row in np.eye(len(self.times) + 1)[1:]])
        return _hazard_of(alive, alive.shape) @ between  # the hazard is constant between the given times


def _hazard_of(alive: Array, shape: tuple[int, ...]) -> Array:
    if alive.shape != shape:
        raise InputError(f"The curve must return {shape[0]} by {shape[1]} values (rows by times), not {alive.shape}.")
    if not ((alive >= 0) & (alive <= 1 + 1e-9)).all() or (np.diff(alive) > 1e-9).any():
        raise InputError(
            "A survival curve must lie between 0 and 1 and never rise. Give the share still free of the event."
        )
    return -np.log(np.maximum(alive, 1e-100))


@dataclass(unsafe_hash=True)
class LongerFollowUp(Study):
    """`n` more steps of time in a trial that is already running. The PSA must reflect its data so far.

    Parameters
    ----------
    trial : WeibullSurvival or Survival
        With its follow-up so far. Those at risk are taken to have been followed for that and half of the accrual.
    at_risk : list of int
        The people still followed in each arm, control first.
    step : float
        The length of a step, in the trial's unit of time.

    Examples
    --------
    >>> trial = voi.studies.WeibullSurvival("shape", "scale", hazard_ratio="hr", follow_up=2)
    >>> voi.studies.LongerFollowUp(trial, at_risk=[120, 150], step=1 / 12).participants(18)
    270
    """

    trial: _Curves
    at_risk: Sequence[int]
    step: float = 1
    _running = True

    def __post_init__(self) -> None:
        if not isinstance(self.trial, _Curves):
            raise InputError(f"trial must be a WeibullSurvival or a Survival, not {self.trial!r}.")
        self.at_risk = tuple(whole(count, "at_risk") for count in several(self.at_risk, "at_risk"))
        if len(self.at_risk) != self.trial._arms:
            raise InputError(f"at_risk needs a number for each of the trial's {self.trial._arms} arms, control first.")
        self.step, self.pars = number(self.step, "step", 0, above=True), self.trial.pars
        self._lives_in_r = self.trial._lives_in_r

    def _recruited(self, n: int) -> dict[str, float]:
        return dict(zip(self.trial._recruited(1), self.at_risk, strict=True))

    def _follow_up(self, n: int) -> float:
        return n * self.step

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        trial = self.trial
        start, sizes = trial.follow_up + trial.accrual / 2, np.multiply(self.at_risk, trial._effective(1)[0])
        return trial._life_table(
            inputs, sizes, start, start + n * self.step, lambda t: np.exp(trial.loss_rate * (start - t)), rng
        )
