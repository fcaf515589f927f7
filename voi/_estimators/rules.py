"""The value of a decision rule: choose in each row the option that some fitted values favour."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Estimate, Fit, Outputs
from voi._estimators.rows import BATCHES

FEW_ROWS = 30  # below this a mean is far from normal
SMOOTHING = 1 / 3  # of the fit's own error: narrow enough for little bias, wide enough not to jump where Y has ties
CHUNK = 2**12  # rows whose corrections are worked out together, inside the processor's cache


@dataclass(frozen=True)
class Rule:
    """Means over the rows, for each threshold, of the gain over the option that is best now."""

    gain: Array
    variance: Array  # of `gain`
    batches: Array
    changes: Array  # the share of rows in which the rule takes another option
    removed: Array  # the variance that the control took away
    unadjusted: Array  # the variance without the control
    changed: Array  # the number of rows in which the rule made a difference

    def estimate(self, value: Array, extra: Array | float = 0.0) -> Estimate:
        found = Estimate(value, self.variance, extra, self.batches, changes=self.changes)
        if ((self.changed > 0) & (self.changed < FEW_ROWS)).any():
            found.notes["rare"] = (
                f"The decision changes in fewer than {FEW_ROWS} rows, so the upper limit may be too low. Use more rows."
            )
        return found


def _sideways(values: Array) -> Array:
    return values.T if values.T.flags.carray else np.array(values.T, order="C")


def is_settled(outputs: Outputs, fitted: Array, margin: Array | float = 0.0) -> bool:
    """Whether every row keeps the current choice, even with each fitted column moved by its margin. Most inputs do."""
    sideways = _sideways(fitted)
    low, high = sideways.min(axis=1) - margin, sideways.max(axis=1) + margin
    contrasts = map(outputs.contrasts, range(len(outputs.wtp)))
    return all((high @ np.maximum(one, 0) + low @ np.minimum(one, 0) < 0).sum() == outputs.rivals for one in contrasts)


def follow(
    outputs: Outputs, fitted: Array | Sequence[Array], x: Array | None = None, cells: Array | None = None
) -> Rule:
    """Several `fitted` are averaged over, one for each data set. `x`, if given, stands for `outputs.x`.

    With `cells`, which has each row's cell, `fitted` has a row for each cell.
    """
    from voi._estimators import kernels

    rows, n = outputs.rows, outputs.rows.count
    fits = np.array([one.T for one in ([fitted] if isinstance(fitted, np.ndarray) else fitted)], order="C")
    x, control = _sideways(outputs.x if x is None else x), outputs.control and _sideways(outputs.control.values)
    weights, chosen, work = rows.each, np.empty((outputs.rivals, n)), np.empty((1 if control is None else 3, n))
    found, batches = np.zeros((6, len(outputs.wtp))), np.zeros((len(outputs.wtp), BATCHES))
    settled = len(fits) == 1 and is_settled(outputs, fits[0].T)
    for t, wtp in enumerate(() if settled else outputs.wtp):
        kernels.choices(
            fits, outputs.rivals, wtp, own := chosen if cells is None else np.empty((len(chosen), fits.shape[2]))
        )
        if cells is not None:
            np.take(own, cells, 1, chosen, "clip")
        now, shares = (np.arange(1, outputs.rivals + 1) == outputs.best[t]) * 1.0, chosen @ weights / n
        kernels.gains(x, chosen, now, wtp, work[0])
        gain, changed, scores = work[0] @ weights / n, np.count_nonzero(work[0] != 0), work[:1]
        work[0] -= gain
        if control is not None:
            # The control's mean is itself estimated. Its error enters in proportion to how often the choice changes.
            kernels.gains(control, chosen, shares, wtp, work[1])
            kernels.gains(control, chosen, now, wtp, work[2])
            work[0] += work[2] - work[1]
            work[1] -= work[1] @ weights / n
            np.add(work[0], work[1], out=work[2])
            scores = work
        if rows.weights is not None:
            scores *= weights
        kernels.totals(scores[0], rows.batch, batches[t])
        variance = rows.variance_of_scores(scores)
        changes = 1 - shares @ now if now.any() else shares.sum()
        found[:, t] = gain, variance[0], changes * (changed > 0), variance[1:2].sum(), variance[-1], changed
    return Rule(found[0], found[1], batches / n, found[2], found[3], found[4], found[5])


def plug_in(outputs: Outputs, fitted: Array) -> Array:
    """The mean of each row's best fitted value, less the best of their means."""
    from voi._estimators import kernels

    rows, mean = outputs.rows, outputs.rows.mean(fitted)
    sideways, weights = _sideways(fitted), rows.each
    chosen, gain, values = np.empty((outputs.rivals, rows.count)), np.empty(rows.count), []
    for t, wtp in enumerate(outputs.wtp):
        kernels.choices(sideways[None], outputs.rivals, wtp, chosen)
        now = np.arange(1, outputs.rivals + 1) == outputs.benefit(mean, t).argmax()
        kernels.gains(sideways, chosen, now * 1.0, wtp, gain)
        values.append(gain @ weights / rows.count)
    return np.array(values)


def corrections(outputs: Outputs, fit: Fit) -> tuple[Array, Array]:
    """Optimism, what a fitted rule gains from having seen its rows; and regret, what it loses to the best rule."""
    from voi._estimators import kernels

    leverage, noise = np.minimum(fit.leverage, MOST_LEVERAGE), fit.noise(outputs.x)
    error = np.sqrt(leverage if fit.variance is None else np.minimum(fit.variance, MOST_LEVERAGE))
    if is_settled(outputs, fit.fitted, error.max() * np.abs(noise.T).max(axis=1)):
        return np.zeros(len(outputs.wtp)), np.zeros(len(outputs.wtp))
    width = np.maximum(SMOOTHING * np.sqrt(fit.shrinkage) * error, 1e-12)
    factors = outputs.rows.weighted(np.column_stack([leverage / (2 * width), np.ones(len(width))]))
    tables = fit.fitted, noise, np.column_stack([width, error]), factors
    total = np.zeros((2, len(outputs.wtp)))
    for lo in range(0, len(width), CHUNK):
        total += kernels.corrections(
            *(_sideways(table[lo : lo + CHUNK]) for table in tables), outputs.rivals, outputs.wtp
        )
    return total[0] / len(width), total[1] / len(width)
