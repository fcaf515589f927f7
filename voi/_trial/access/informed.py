"""For one subgroup, or for everyone: the gain from deciding after a study, at any size and any cut in the price."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from voi._analysis.evsi_curve import Curve
from voi._analysis.price import Priced
from voi._core.errors import InputError
from voi._core.types import Array
from voi._estimators import linear
from voi._estimators.estimate import Estimate
from voi._estimators.interval import capped
from voi._estimators.linear import ONE, VALUE
from voi._trial.sample_size import smoother

# The value bends most where the decision changes. These are distances from there, in standard deviations of the gain.
KNOTS = np.array([-2.4, -1.3, -0.6, -0.2, 0, 0.2, 0.6, 1.3, 2.4])


class Means:
    """The gains over the best rival on current evidence, and the spend at list price, as vectors."""

    def __init__(self, priced: Priced, group: int) -> None:
        outputs, spend, rows = priced.outputs[group], priced.spends[group], priced.analysis.rows
        benefit, self.priced = outputs.benefit(outputs.x, 0), priced.k
        self.rival = int(np.where(np.arange(benefit.shape[1]) == priced.k, -np.inf, rows.mean(benefit)).argmax())
        gains = benefit - benefit[:, [self.rival]]
        *self.at_list_price, self.spend = linear.of_means(rows, np.column_stack([gains, spend]))
        paid = max(self.spend[VALUE], 1e-100)
        self.break_even = -self.at_list_price[priced.k][VALUE] / paid
        self.spread = np.sqrt(rows.mean(np.square(gains[:, priced.k] + self.break_even * spend))) / paid  # as a cut

    def gains(self, cuts: Array) -> Array:
        """For each option and cut."""
        gains = np.repeat(np.array(self.at_list_price)[:, None], len(cuts), axis=1)
        gains[self.priced] += np.outer(cuts, self.spend)
        return gains

    def knots(self, shift: float) -> Array:
        """The cuts between which the value is smooth, if the priced option costs `shift` more for each person."""
        centre = self.break_even + shift / max(self.spend[VALUE], 1e-100)
        return np.clip([0, 1, *(centre + self.spread * KNOTS)], 0, 1)


class Informed:
    """Each is an EVSI at a shifted price, so one regression for each size serves all cuts."""

    def __init__(self, priced: Priced, group: int, means: Means, cuts: Array, sampling: Mapping[str, Any]) -> None:
        """`cuts` are those at which it is estimated, in order. `sampling` has the last arguments of `Curve`."""
        self.priced, self.group, self.means, self.cuts, self.sampling = priced, group, means, cuts, sampling
        self.curves: dict[float, Curve] = {}
        self.tried: dict[int, Array] = {}  # for each size, a vector for each cut
        self.estimates: list[Estimate] = []

    def curve(self, shift: float) -> Curve:
        if shift not in self.curves:
            self.curves[shift] = Curve(self.priced.alone(self.group, self.cuts, shift), "EVSI", None, **self.sampling)
        return self.curves[shift]

    def _with_the_gain_now(self, value: Estimate, shift: float) -> Array:
        """From a value over the option that is best now to one over the best rival."""
        gain = self.means.gains(self.cuts)[self.means.priced] - shift * ONE
        return linear.of_estimate(value) + gain * (gain[:, [VALUE]] > 0)

    def evaluate(self, shifts: Mapping[int, float]) -> None:
        """Estimate it at these sizes, each with its own shift."""
        for shift in set(shifts.values()):
            curve, sizes = self.curve(shift), [n for n, own in shifts.items() if own == shift]
            for n, found in zip(sizes, curve.at(sizes), strict=True):
                if np.isnan(found.se).any():
                    raise InputError(
                        "This method gives no standard errors, which a choice needs. Use a GAM with draws."
                    )
                self.estimates.append(found := capped(found, curve.analysis.perfect, cap_value=True))
                self.tried[n] = self._with_the_gain_now(found, shift)

    @cached_property
    def _with_perfect_information(self) -> Array:
        evpi = self.priced.alone(self.group, self.cuts, 0).perfect.evpi
        return self._with_the_gain_now(evpi, 0)[:, VALUE] + evpi.margins[:, 1]

    def ceiling(self, cuts: Array) -> Array:
        """No study can give more. The value is convex in the cut, so a straight line between two knots is above it."""
        return np.interp(cuts, self.cuts, self._with_perfect_information)

    def values(self, cuts: Array, sizes: Array) -> Array:
        """A row for each cut and a column for each size, smoothed between those that were tried."""
        from scipy.interpolate import PchipInterpolator

        known = np.array([one[:, VALUE] for one in self.tried.values()]).T
        at_cuts = PchipInterpolator(self.cuts, known)(cuts) if len(self.cuts) > 1 else known
        return at_cuts @ smoother(np.array(list(self.tried)), sizes).T

    def vector(self, cut: float, n: int) -> Array:
        sizes = np.array(list(self.tried))
        on_knots = np.array([np.interp(cut, self.cuts, own) for own in np.eye(len(self.cuts))])
        each = np.array([on_knots @ one for one in self.tried.values()])
        vector = smoother(sizes, np.array([n]))[0] @ each
        allowances = slice(linear.FURTHER_DOWN, linear.FIRST_BATCH)  # smoothing would not make those smaller
        vector[allowances] = each[np.abs(np.log(sizes / n)).argmin(), allowances]
        vector[VALUE] = self.values(np.array([cut]), np.array([n]))[0, 0]
        return vector
