"""The value of a decision rule: choose in each row the option that some fitted values favour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from voi._core.messages import for_the_analyst
from voi._core.runtime import in_parts
from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Fit, Outputs, sideways
from voi._estimators.estimate import Estimate
from voi._estimators.rows import Mean

FEW_ROWS = 30  # below this a mean is far from normal
SMOOTHING = 1 / 3  # of the fit's own error: narrow enough for little bias, wide enough not to jump where Y has ties
CELLS = 2**18  # rows times thresholds whose gains are held at once
MOST_VOTES = 2**24  # rows times thresholds times options whose choices are held at once
RARE = f"The decision changes in fewer than {FEW_ROWS} rows, so the upper limit may be too low." + for_the_analyst(
    " Use more rows."
)


class Rule(NamedTuple):
    """What a rule does at each threshold, against the option that is best now."""

    gain: Mean
    unadjusted_gain: Mean  # in the outputs as given, with no control variate
    changes: Array  # the share of rows in which the rule takes another option
    changed: Array  # the number of rows in which that makes a difference
    largest_row: Array  # the most that one row adds to the gain, by its fitted values; or that an unseen row might

    @classmethod
    def joined(cls, parts: Sequence["Rule"], order: Array) -> "Rule":
        """The rule at the thresholds of all the parts, which are then put in this order."""
        gain, unadjusted_gain, *arrays = zip(*parts, strict=True)
        means = Mean.joined(gain).take(order), Mean.joined(unadjusted_gain).take(order)
        return cls(*means, *(np.concatenate(each)[order] for each in arrays))

    def estimate(self, value: Array, extra: Array | float = 0.0, **described: Any) -> Estimate:
        """An estimate with this value, and with the rule's sampling error. `described` are its other fields."""
        gain = self.gain
        found = Estimate(value, gain.variance, extra, gain.batches, self.largest_row, changes=self.changes, **described)
        is_rare = (self.changed > 0) & (self.changed < FEW_ROWS)
        return found.noting({"rare": RARE}) if is_rare.any() else found

    def corrected(self, optimism: Array, regret: Array, **described: Any) -> Estimate:
        """Neither correction allows for the terms having been chosen from the data, so each counts as error too."""
        value = self.gain.value - optimism + regret
        return self.estimate(value, optimism**2 + regret**2, levels=value[None], **described)


def share_that_changes(moved: Array, changed: Array, is_a_change: Array) -> Array:
    """From the share of rows that each option wins. To take a copy of the current option changes nothing."""
    return (moved * is_a_change).sum(axis=-1) * (changed > 0)


def _votes(outputs: Outputs, fits: list[Array], wtp: Array) -> Array:
    """For each of these rising thresholds, each option and each row: how many of the fits choose that option."""
    from voi._estimators import kernels

    votes = np.zeros((len(wtp), outputs.rivals + 1, outputs.rows.count), np.int16)
    for fit in fits:
        kernels.add_choices(fit, outputs.rivals, wtp, votes)
    kernels.add_up(votes.reshape(len(wtp), -1))
    return votes


def _rule(outputs: Outputs, x: Array, fits: list[Array], votes: Array, thresholds: Array, is_perfect: bool) -> Rule:
    from voi._estimators import kernels

    rows, wtp, best = outputs.rows, outputs.wtp[thresholds], outputs.best[thresholds]
    control = x[:0] if outputs.control is None else sideways(outputs.control.values)
    gains = np.empty((2 if len(control) else 1, len(wtp), rows.count))
    moved, changed = kernels.gains(x, control, votes, len(fits), rows.each, best, wtp, gains)
    if is_perfect:  # a draw in which two options tie gives no reason to change
        changes = changed / rows.count if rows.weights is None else rows.mean(gains[0].T != 0)
    else:
        changes = share_that_changes(moved, changed, outputs.is_a_change[thresholds])
    largest, unseen = kernels.largest_gains(fits[0], rows.with_copies, best, changed, outputs.rivals, wtp)
    if rows.strata is not None:  # what a whole scenario gains is no matter of chance
        largest = np.minimum(largest, list(map(rows.largest_deviation, gains[0])))
    means = list(map(rows.average, gains))
    return Rule(
        means[0], means[-1], changes, changed, np.maximum(largest / rows.count, unseen / outputs.effective_rows)
    )


def follow(outputs: Outputs, fitted: Array | Sequence[Array], x: Array | None = None) -> Rule:
    """The mean, over the rows, of the chosen option's net benefit less that of the option that is best now.

    Several `fitted` are averaged over, one for each data set; `outputs.x` itself is perfect information.
    `x`, if given, stands for `outputs.x`.
    """
    fits = [sideways(fitted)] if isinstance(fitted, np.ndarray) else list(map(sideways, fitted))
    observed, rising, count = sideways(outputs.x if x is None else x), outputs.wtp.argsort(), outputs.rows.count
    rules = []
    for many in in_parts(len(rising), MOST_VOTES // (count * len(outputs.options))):
        thresholds = rising[many]
        votes = _votes(outputs, fits, outputs.wtp[thresholds])
        for few in in_parts(len(thresholds), CELLS // count):
            rules.append(_rule(outputs, observed, fits, votes[few], thresholds[few], fitted is outputs.x))
    return rules[0] if len(rising) == 1 else Rule.joined(rules, rising.argsort())


def plug_in(outputs: Outputs, fitted: Array) -> Array:
    """The mean of each row's best fitted value, less the best of their means."""
    from voi._estimators import kernels

    rows = outputs.rows
    best_of_means = (rows.mean(fitted) @ outputs.benefits).argmax(axis=1)
    return kernels.mean_best_gain(sideways(fitted), rows.each, best_of_means, outputs.rivals, outputs.wtp)


def corrections(outputs: Outputs, fit: Fit) -> tuple[Array, Array]:
    """Optimism, what a fitted rule gains from having seen its rows; and regret, what it loses to the best rule."""
    from voi._estimators import kernels

    rows, variance = outputs.rows, fit.leverage if fit.variance is None else fit.variance
    errors = fit.leverage, variance, MOST_LEVERAGE, SMOOTHING * fit.shrinkage**0.5
    sums = kernels.optimism_and_regret(
        sideways(outputs.x), sideways(fit.fitted), *errors, rows.each, outputs.rivals, outputs.wtp
    )
    return sums[0] / rows.count, sums[1] / rows.count
