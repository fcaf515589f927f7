"""The value that a fit could have missed, because its signal was too weak to be told from noise."""

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Z95, Fit, Outputs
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


def missed_value(outputs: Outputs, fit: Fit, rule: Rule, columns: int, rows_worth: float) -> Array:
    """For each threshold: the most that any rival adds when its fit is enlarged, and its mean raised, within error.

    `rows_worth` is the effective number of rows for a slope.
    """
    rows, missed = outputs.rows, np.zeros(len(outputs.wtp))
    mean = rows.mean(outputs.x)
    centred, residual = fit.fitted - rows.mean(fit.fitted), outputs.x - fit.fitted
    whole = outputs.x - mean if outputs.control is None else outputs.x - mean + outputs.control.values
    covariances = np.array([rows.weighted(part).T @ part / rows.count for part in (centred, residual, whole)])
    means_worth = rows.effective(whole)
    some = slice(None, None, -(-rows.count // MOST_ROWS))
    weights = rows.each[some]
    for t in range(len(missed)):
        contrasts = outputs.contrasts(t)
        signal, noise, spread = np.sqrt(np.maximum(((covariances @ contrasts) * contrasts).sum(axis=1), 0))
        error, mean_error = noise / np.sqrt(rows_worth), spread / np.sqrt(means_worth)
        weak = (signal > 0) & ((signal < CLEAR * np.maximum(error, mean_error)) | (rule.changed[t] < FEW_ROWS))
        if not weak.any():
            continue
        unshrunk, margin = largest_signal(signal, error, columns)
        for d in np.flatnonzero(weak):
            shape, gap = np.dot(centred[some], contrasts[:, d] / signal[d]), mean @ contrasts[:, d]
            scales = np.append(signal[d], unshrunk[d] + margin[d] * np.cos(ANGLES))
            gaps = np.append(gap, gap + Z95 * mean_error[d] * np.sin(ANGLES))
            if gaps.max() + scales.max() * shape.max() <= 0:
                continue
            values = np.maximum(gaps[:, None] + scales[:, None] * shape, 0) @ weights / weights.sum()
            values -= np.maximum(gaps, 0)
            missed[t] = max(missed[t], values.max() - values[0])
    return missed
