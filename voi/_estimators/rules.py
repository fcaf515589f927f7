"""The value of a decision rule: choose in each row the option that some fitted values favour."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from voi._core.messages import for_the_analyst
from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Fit, Outputs, sideways
from voi._estimators.estimate import Estimate
from voi._estimators.rows import Mean

FEW_ROWS = 30  # below this a mean is far from normal
SMOOTHING = 1 / 3  # of the fit's own error: narrow enough for little bias, wide enough not to jump where Y has ties
CELLS = 2**15  # rows times thresholds that are worked on together, inside the processor's cache
RARE = f"The decision changes in fewer than {FEW_ROWS} rows, so the upper limit may be too low." + for_the_analyst(
    " Use more rows."
)


@dataclass(frozen=True)
class Rule:
    """What a rule does at each threshold, against the option that is best now."""

    gain: Mean
    unadjusted_gain: Mean  # in the outputs as given, with no control variate
    changes: Array  # the share of rows in which the rule takes another option
    changed: Array  # the number of rows in which that makes a difference
    largest_row: Array  # the most that one row adds to the gain, by its fitted values

    def estimate(self, value: Array, extra: Array | float = 0.0, **described: Any) -> Estimate:
        """An estimate with this value, and with the rule's sampling error. `described` are its other fields."""
        gain = self.gain
        found = Estimate(value, gain.variance, extra, gain.batches, self.largest_row, changes=self.changes, **described)
        is_rare = (self.changed > 0) & (self.changed < FEW_ROWS)
        return found.noting({"rare": RARE}) if is_rare.any() else found


def _few_at_a_time(outputs: Outputs) -> Iterator[slice]:
    """Slices of the thresholds, each few enough to be worked on inside the processor's cache."""
    step = max(1, CELLS // outputs.rows.count)
    return (slice(lo, lo + step) for lo in range(0, len(outputs.wtp), step))


def keeps_the_choice(outputs: Outputs, low: Array, high: Array) -> Array:
    """Whether all values of `x` between `low` and `high` favour the current choice; for each row of bounds."""
    contrasts = outputs.contrasts
    highest_gain = high @ np.maximum(contrasts, 0) + low @ np.minimum(contrasts, 0)
    return (highest_gain < 0).sum(axis=(0, -1)) == outputs.rivals * len(contrasts)


def is_settled(outputs: Outputs, fitted: Array, margin: Array | float = 0.0) -> bool:
    """Whether every row keeps the current choice, even with each fitted column moved by its margin."""
    columns = sideways(fitted)
    return bool(keeps_the_choice(outputs, columns.min(axis=1) - margin, columns.max(axis=1) + margin))


def follow(outputs: Outputs, fitted: Array | Sequence[Array], x: Array | None = None) -> Rule:
    """The mean, over the rows, of the chosen option's net benefit less that of the option that is best now.

    Several `fitted` are averaged over, one for each data set. `x`, if given, stands for `outputs.x`.
    """
    from voi._estimators import kernels

    rows, control, count = outputs.rows, outputs.control, len(outputs.wtp)
    fits = [fitted] if isinstance(fitted, np.ndarray) else fitted
    if all(is_settled(outputs, fit) for fit in fits):
        return Rule(Mean.zero(count), Mean.zero(count), *np.zeros((3, count)))
    stacked = sideways(fits[0])[None] if len(fits) == 1 else np.array([fit.T for fit in fits], order="C")
    observed = sideways(outputs.x if x is None else x)
    adjusted, unadjusted, shares, changed = [], [], np.empty((count, outputs.rivals)), np.empty(count, int)
    largest = kernels.largest_gains(stacked[0], rows.with_copies, outputs.best, outputs.rivals, outputs.wtp)
    for some in _few_at_a_time(outputs):
        wtp, now = outputs.wtp[some], outputs.current_choice[some]
        chosen = kernels.choices(stacked, outputs.rivals, wtp)
        gains = kernels.gains(observed, chosen, now, wtp)
        shares[some] = np.dot(chosen, rows.each) / rows.count
        changed[some] = [np.count_nonzero(row) for row in (gains != 0) & (rows.each > 0)]
        if rows.strata is not None:  # what a whole scenario gains is no matter of chance
            largest[some] = np.minimum(largest[some], list(map(rows.largest_deviation, gains)))
        if control is not None:
            noise = sideways(control.values)
            unadjusted.append(rows.average(gains + kernels.gains(noise, chosen, now, wtp)))
            # The control was centred on its sample mean, whose error enters as often as the choice changes.
            gains += np.dot(np.einsum("tjd,td->tj", outputs.benefits[some, :, 1:], shares[some] - now), noise)
        adjusted.append(rows.average(gains))
    gain, of_all = Mean.joined(adjusted), np.c_[1 - shares.sum(axis=1), shares]
    changes = (1 - of_all[np.arange(count), outputs.best]) * (changed > 0)
    return Rule(gain, Mean.joined(unadjusted) if unadjusted else gain, changes, changed, largest / rows.count)


def plug_in(outputs: Outputs, fitted: Array) -> Array:
    """The mean of each row's best fitted value, less the best of their means."""
    from voi._estimators import kernels

    rows = outputs.rows
    best_of_means = (rows.mean(fitted) @ outputs.benefits).argmax(axis=1)
    return kernels.mean_best_gain(sideways(fitted), rows.each, best_of_means, outputs.rivals, outputs.wtp)


def corrections(outputs: Outputs, fit: Fit) -> tuple[Array, Array]:
    """Optimism, what a fitted rule gains from having seen its rows; and regret, what it loses to the best rule."""
    from voi._estimators import kernels

    variance = fit.leverage if fit.variance is None else fit.variance
    residual, rows = sideways(outputs.x - fit.fitted), outputs.rows
    most_leverage, most_variance = (min(one.max(), MOST_LEVERAGE) for one in (fit.leverage, variance))
    if is_settled(outputs, fit.fitted, np.abs(residual).max(axis=1) * np.sqrt(most_variance / (1 - most_leverage))):
        return np.zeros(len(outputs.wtp)), np.zeros(len(outputs.wtp))
    leverage = np.minimum(fit.leverage, MOST_LEVERAGE)
    noise = residual / np.sqrt(1 - leverage)
    error = np.sqrt(np.minimum(variance, MOST_LEVERAGE))  # of the fit, in units of the noise
    width = np.maximum(SMOOTHING * np.sqrt(fit.shrinkage) * error, 1e-12)
    pull = rows.weighted(leverage / (2 * width))
    optimism, regret = kernels.optimism_and_regret(
        sideways(fit.fitted), noise, width, error, pull, rows.each, outputs.rivals, outputs.wtp
    )
    return optimism / rows.count, regret / rows.count
