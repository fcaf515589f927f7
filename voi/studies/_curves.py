"""A trial of any survival curves, with staggered entry and losses: its simulation and its power."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number
from voi._core.messages import Arg, Phrase, advice, say
from voi._core.types import Array
from voi.studies._base import Study, WithRatios
from voi.studies._expected import expected
from voi.studies._inputs import Given, in_a_sentence, safe_log
from voi.studies._life_table import CHUNK, interval_edges, life_table, likeliest
from voi.studies._power import Contrast, ratio_from, variance_of_log_ratio

FINE = 200  # times at which a mean curve is found
COARSE = 50  # times that are enough for a description
TYPICAL = 200  # rows whose mean curve places the intervals
AT_ONCE = 0.02  # of the follow-up; if nearly all have the event by then, the curve is in another unit


@dataclass(unsafe_hash=True, repr=False)
class Curves(WithRatios):
    hazard_ratio: Given | Sequence[Given] | None = field(default=None, kw_only=True)
    follow_up: float = field(kw_only=True)
    loss_rate: float = field(default=0, kw_only=True)
    _RATIOS = ("hazard_ratio",)

    @property
    def _clock_only(self) -> tuple[str, ...]:
        return ()

    def _check_trial(self, curves: int, *pars: Given) -> None:
        self._check_ratios(curves)
        self._arms = curves + len(self._ratios)
        self.pars = tuple(dict.fromkeys(name for name in (*pars, *self._ratios) if isinstance(name, str)))
        if not self.pars:
            raise InputError("Nothing in this study is uncertain. Name the inputs that it informs.")
        self.follow_up = number(self.follow_up, "follow_up", 0, above=True)
        self.loss_rate = number(self.loss_rate, "loss_rate", 0)
        self._check_features()

    @property
    def _curve_inputs(self) -> Sequence[Given]:
        """The input after which each curve's arm is named."""
        raise NotImplementedError

    @property
    def _arm_inputs(self) -> Sequence[Given]:
        given = (*self._curve_inputs, *self._ratios)
        return [one if given.count(one) == 1 else 0 for one in given]  # an arm with no input of its own is numbered

    @property
    def _knots(self) -> Array:
        """The times of a tabled curve."""
        return np.zeros(0)

    @property
    def _last_time(self) -> float:
        return self._knots[-1] if len(self._knots) else math.inf

    @property
    def _longest(self) -> float:
        """The longest that anyone is followed."""
        return max(min(self.follow_up + self.accrual, self._last_time), self.follow_up)

    @property
    def _on_average(self) -> float:
        """How long the average person is followed."""
        return self.follow_up + self.accrual / 2

    def _own_hazards(self, inputs: pd.DataFrame, times: Array) -> list[Array]:
        """The cumulative hazard of each arm that has a curve of its own: rows by times."""
        raise NotImplementedError

    def _cumulative_hazards(self, inputs: pd.DataFrame, times: Array) -> list[Array]:
        own = self._own_hazards(inputs, times)
        return own + [own[0] * ratio[:, None] for ratio in self._ratio_values(inputs)]

    def _followed(self, times: Array) -> Array:
        """The chance that someone with no event is still followed at each time since entry."""
        entered = np.clip((self.follow_up + self.accrual - times) / self.accrual, 0, 1) if self.accrual else 1
        return entered * np.exp(-self.loss_rate * times)

    def _entering_over(self, time: float) -> Study:
        other = copy(self)
        other.accrual = max(self.accrual, time)
        return other

    def _summaries(
        self,
        inputs: pd.DataFrame,
        sizes: Array,
        start: float,
        end: float,
        followed: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> dict[str, Array]:
        """The summaries of a simulated trial from `start` to `end`, with `sizes` people at risk in each arm."""
        fine = np.linspace(start, end, FINE)
        typical = np.vstack(self._cumulative_hazards(inputs.iloc[:: 1 + len(inputs) // TYPICAL], fine))
        alive = np.exp(typical[:, :1] - typical).mean(axis=0)
        edges = interval_edges(fine, -np.diff(alive) * followed(fine[:-1]), self._knots)
        # Someone censored inside an interval counts as followed to whichever end of it is nearer.
        in_each = followed((edges[1:] + edges[:-1]) / 2)
        arms = []
        for arm, (cumulative, own) in enumerate(
            zip(self._cumulative_hazards(inputs, edges), rng.spawn(len(sizes)), strict=True)
        ):
            setting = np.reshape(np.exp(self._setting(arm, len(inputs), own)), (-1, 1))
            hazards = np.maximum(np.diff(cumulative), 0) * setting
            arms.append((hazards, *life_table(np.rint(sizes[arm]), hazards, in_each, own)))
        hazards, at_risk, events = map(np.hstack, zip(*arms, strict=True))
        return {f"curve {k}": one for k, one in enumerate(likeliest(hazards, at_risk, events, len(arms)).T, 1)}

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        return self._summaries(inputs, self._effective(n), 0, self._longest, self._followed, rng)

    def _expected(self, inputs: pd.DataFrame, weights: Array | None, n: int) -> dict[str, str]:
        return self._expected_between(inputs, weights, 0, self._longest, self._followed)

    def _expected_between(
        self,
        inputs: pd.DataFrame,
        weights: Array | None,
        start: float,
        end: float,
        followed: Callable[[Array], Array],
    ) -> dict[str, str]:
        """What is expected of those who are at risk at `start`."""
        times, shares = np.linspace(start, end, COARSE), {}
        for name, hazard in zip(self._allocation, self._cumulative_hazards(inputs, times), strict=True):
            seen = -np.diff(np.exp(hazard[:, :1] - hazard)) @ followed((times[1:] + times[:-1]) / 2)
            shares[name] = np.average(seen, weights=weights)
        control = np.diff(self._own_hazards(inputs, np.array([start, end]))[0])[:, 0]
        return expected(np.average(control, weights=weights) / (end - start), shares)

    def _contrast(self, difference: float, inputs: pd.DataFrame, weights: Array | None) -> Contrast:
        if self._arms < 2:
            remedy = advice(" Give {}, or leave {} out.", Arg("hazard_ratio"), Arg("difference"))
            raise InputError("A power calculation needs two arms." + remedy)
        ratio, times = ratio_from(difference), np.linspace(0, self._longest, FINE)
        followed = self._followed((times[1:] + times[:-1]) / 2)
        rows = inputs if len(inputs) else pd.DataFrame(index=[0])  # a known curve needs no inputs
        chances = []  # that a control, and someone treated, is seen to have the event
        for lo in range(0, len(rows), CHUNK):
            control = self._own_hazards(rows.iloc[lo : lo + CHUNK], times)[0]
            chances.append([-np.diff(np.exp(-hazard)) @ followed for hazard in (control, control * ratio)])
        events = np.average(np.hstack(chances), axis=1, weights=weights) * self._effective()[:2]
        return Contrast(difference, variance_of_log_ratio(events), f"a hazard ratio of {ratio:.3g}", self._log_ratios)

    def _log_ratios(self, inputs: pd.DataFrame) -> Array:
        control, treated, *_ = self._cumulative_hazards(inputs, np.array([self._longest]))
        return safe_log(treated) - safe_log(control)

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        hazard = self._cumulative_hazards(inputs, self.follow_up * np.array([AT_ONCE, 1]))[0]
        if np.median(np.exp(-hazard[:, 0])) < 0.1:
            yield say(
                "Nearly everyone has the event in the first {:.0%} of {}. Check that the curve is in the same unit of "
                "time, and that a Weibull scale is a time and not a rate.",
                AT_ONCE,
                Phrase(python="follow_up", words="the follow-up"),
            ).about("follow_up")
        if self.follow_up + self.accrual > self._last_time * (1 + 1e-9):
            yield (
                f"The curve ends at time {self._last_time:g}, so those who enter early were followed no longer than "
                "that, and the value is understated. Extend the curve and its times."
            )
        yield from super()._doubts(inputs)

    def _curves_in_words(self) -> str:
        """What follows "Survival is", with each arm's curve in turn."""
        raise NotImplementedError

    def _data(self) -> str:
        text = say(
            "Each person is followed until an event or the end of the study. {} is {}.",
            "Survival under control" if self._arms > 1 else "Survival",
            self._curves_in_words(),
        )
        if self._ratios:
            text += say(" The {} is {}.", self._ratio_in_words, in_a_sentence(self._ratios))
        return text

    def _described(self) -> dict[str, str]:
        about = super()._described()
        if self.loss_rate:
            lost = f"People are lost to follow-up at a hazard of {self.loss_rate:g} for each unit of time."
            about["Dropout"] = f"{about['Dropout']} {lost}" if self.dropout else lost
        return about
