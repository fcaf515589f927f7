"""The guided method for many single inputs at once, where a straight line fits and never changes the decision.

That is most of the inputs of an appraisal. Their estimate is zero, and only its upper limit is left to work out.
"""

import numpy as np

from voi._core.runtime import spread
from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Outputs, Predictors, sideways
from voi._estimators.estimate import SHOWN_ROWS, Estimate, Shown
from voi._estimators.misfit import MISFIT_Z, contrasts_of_halves, misfit_z
from voi._estimators.pilot.fit import SEARCH_ROWS, columns_of
from voi._estimators.pilot.straight import THREADED_COLUMNS, Lines
from voi._estimators.pilot.weights import LEAST_EXPLAINED
from voi._estimators.rows import Mean
from voi._estimators.rules import keeps_the_choice
from voi._estimators.weak import weak_signal_margins

FEWEST_ROWS = 100


def _never_change_the_choice(outputs: Outputs, lines: Lines) -> Array:
    """Which lines keep the current choice in every row, even when the corrections move them by their own error."""
    ends = np.array([column.ends_of_line for column in lines.columns])
    furthest = np.abs(ends).max(axis=1, keepdims=True)
    leverage = np.minimum(furthest**2 * lines.kept[:, None] / outputs.rows.count, MOST_LEVERAGE)
    # A row's move is its residual times the root of its leverage, which grows along the line.
    apart = np.abs(sideways(outputs.x - lines.mean))
    largest = np.array([(apart * np.abs(column.searched.line)).max(axis=1) for column in lines.columns])
    margin = (largest / furthest + furthest * np.abs(lines.slopes)) * np.sqrt(leverage / (1 - leverage))
    fitted = lines.mean + ends.T[:, :, None] * lines.slopes
    return keeps_the_choice(outputs, fitted.min(axis=0) - margin, fitted.max(axis=0) + margin)


def _fit_well(lines: Lines, numbers: Array) -> Array:
    """Whether the sparse grid finds no pattern in the residuals, for each of the lines with these numbers."""

    def levels(k: int) -> Array:
        return contrasts_of_halves(lines.residual(k), lines.columns[k].ranking)

    return misfit_z(np.array(spread(levels, numbers, len(numbers) >= THREADED_COLUMNS))).max(axis=1) <= MISFIT_Z


def worth_nothing(outputs: Outputs, y: Predictors) -> dict[str, Estimate]:
    """The estimates, all zero, of the columns whose straight line fits and never changes the decision; by name."""
    rows, thresholds = outputs.rows, len(outputs.wtp)
    y = y.select([k for k, coded in enumerate(y.categorical) if not coded and np.ptp(y.columns[k]) > 0])
    if not (rows.plain and FEWEST_ROWS <= rows.count <= SEARCH_ROWS and y.columns and np.ptp(outputs.x, axis=0).any()):
        return {}
    lines = Lines.of(outputs.x, columns_of(y))
    even = np.square(lines.white_slopes).sum(axis=1) < LEAST_EXPLAINED / 2  # so that no precision weights are needed
    left = np.flatnonzero(_never_change_the_choice(outputs, lines) & even)
    left = left[lines.suffice(left)]
    if not len(left) or not len(left := left[_fit_well(lines, left)]):
        return {}

    slopes = lines.slopes[left]
    of_fits = slopes[:, :, None] * slopes[:, None]
    of_noise = outputs.covariance - (2 / lines.kept[left, None, None] - 1) * of_fits
    centred = (np.outer(lines.slopes[k], lines.columns[k].searched.line) for k in left)
    margins = weak_signal_margins(outputs, centred, of_fits, of_noise, np.zeros(thresholds), 1, rows.count)
    some = slice(None, None, -(-rows.count // SHOWN_ROWS))
    observed, nothing, found = outputs.x[some].copy(), Mean.zero(thresholds), {}
    for k, margin in zip(left.tolist(), margins, strict=True):
        found[y.names[k]] = Estimate(
            nothing.value,
            nothing.variance,
            batches=nothing.batches,
            levels=nothing.value[None],
            missed=margin,
            changes=0.0,
            shown=Shown((lines.term(k),), outputs.options, observed, lines.fitted(k, some)),
        )
    return found
