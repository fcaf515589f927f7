"""The value that a fit could have missed, because its signal was too weak to be told from noise."""

from collections.abc import Iterable

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Fit, Outputs
from voi._estimators.estimate import Z95
from voi._estimators.rules import FEW_ROWS, Rule

CLEAR = 10  # standard errors, of itself and of the mean; for a signal beyond them the usual interval reaches as far
ANGLES = np.radians([0, 30, 60])  # points on the confidence ellipse of signal and mean; the value is flat between them
MOST_ROWS = 2**14


def largest_signal(signal: Array, error: Array, columns: int) -> tuple[Array, Array]:
    """The standard deviation that a fit of `signal` could have had before shrinkage and selection, and its 95% margin.

    A ridge penalty shrinks a function to nothing while its chi-squared is below its degrees of freedom. The variance
    that may hide there is the spread of that chi-squared, with about two functions for each column.
    """
    return np.sqrt(signal**2 + np.sqrt(2 * columns) * error**2), Z95 * error


def weak_signal_margins(
    outputs: Outputs, centred: Iterable[Array], of_fits: Array, of_errors: Array, changed: Array, columns: int
) -> Array:
    """The most value that a rival could add, if the fit were larger and the rival's mean higher, each within its error.

    For each fit and threshold. Each fit has its `centred` values on their side; the covariances of those, and of the
    error of its slopes; and the number of rows in which the choice is `changed` at each threshold.
    """
    from voi._estimators import kernels

    def deviation(covariances: Array) -> Array:
        """Of each option's gain over the current choice; by fit, threshold and option."""
        return np.sqrt(np.maximum(((covariances[:, None] @ outputs.contrasts) * outputs.contrasts).sum(axis=2), 0))

    signal, error = deviation(of_fits), deviation(of_errors)
    mean_error = deviation(outputs.unadjusted.covariance[None] / outputs.effective_rows)[0]
    is_unclear = (signal < CLEAR * np.maximum(error, mean_error)) | (changed < FEW_ROWS)[:, :, None]
    k, t, d = weak = np.nonzero((signal > 0) & is_unclear)
    margins = np.zeros(signal.shape)
    if not len(k):
        return margins[:, :, 0]

    signal, contrast = signal[weak][:, None], outputs.contrasts[t, :, d]
    unshrunk, signal_margin = largest_signal(signal, error[weak][:, None], columns)
    # The fit as it is, and then at each point on the edge of its confidence region.
    scales = np.hstack([signal, unshrunk + signal_margin * np.cos(ANGLES)])
    gaps = (contrast @ outputs.mean)[:, None] + Z95 * mean_error[t, d, None] * np.append(0, np.sin(ANGLES))
    some, ends = slice(None, None, -(-outputs.rows.count // MOST_ROWS)), np.searchsorted(k, np.arange(len(margins) + 1))
    weights, directions, values = np.ascontiguousarray(outputs.rows.each[some]), contrast / signal, -np.maximum(gaps, 0)
    for fit, own in zip(centred, map(slice, ends, ends[1:]), strict=True):
        shape = np.ascontiguousarray(fit[:, some])
        values[own] += kernels.mean_positive_parts(shape, weights, directions[own], scales[own], gaps[own])
    margins[weak] = values.max(axis=1) - values[:, 0]
    return margins.max(axis=2)


def weak_signal_margin(outputs: Outputs, fit: Fit, rule: Rule, columns: int, slope_rows: float) -> Array:
    """The same for one fit. `slope_rows` is the effective number of rows for a slope."""
    rows = outputs.rows
    centred, residual = fit.fitted - rows.mean(fit.fitted), outputs.x - fit.fitted
    of_fit, of_noise = (np.dot(rows.weighted(part).T, part)[None] / rows.count for part in (centred, residual))
    return weak_signal_margins(outputs, [centred.T], of_fit, of_noise / slope_rows, rule.changed[None], columns)[0]
