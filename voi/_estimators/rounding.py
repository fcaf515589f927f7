"""Outputs that were rounded before they were saved. The rounding errors act as noise, which inflates the EVPI."""

from collections.abc import Sequence

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Outputs, matrix_root
from voi._estimators.rows import Rows

FEWEST_VALUES = 5  # a column with fewer is more likely a count, or a few fixed cases
SAME = 2e-7  # values that differ by a smaller share are one value, but for the arithmetic of single precision
LEAST_SHARE = 0.005  # of the variance, from rounding, for it to be worth a closer look
LOOKED_AT = 20_000  # rows
MOST_REPEATS = 30
DRAWS = 30_000  # of the errors, in all repeats together


def step_of(column: Array) -> float:
    """The power of ten to which the column seems rounded, or 0. Some of its values must be just one step apart."""
    values = np.unique(column[:: 1 + len(column) // LOOKED_AT])
    gaps = np.diff(values)
    gaps = gaps[gaps > SAME * np.abs(values).max()]
    if len(gaps) < FEWEST_VALUES - 1:
        return 0.0
    step = 10.0 ** round(np.log10(gaps.min()))
    steps = np.append(values, gaps.min()) / step
    return step if np.abs(steps - np.rint(steps)).max() < 0.01 and gaps.min() < 1.5 * step else 0.0


def _scenarios(rows: Rows) -> list[Array | slice]:
    return [slice(None)] if rows.strata is None else [rows.strata == k for k in range(rows.strata.max() + 1)]


def steps_of(outputs: Outputs, weights: Sequence[float] = (1,)) -> Array:
    """For each part, scenario and option: the step of any rounding. The effects may since have had one of `weights`."""
    each = _scenarios(outputs.rows)

    def step(column: Array, factors: Sequence[float]) -> float:
        return max(factor * step_of(column / factor) for factor in factors)

    parts = zip(outputs.parts, (weights, [1]), strict=False)
    return np.array([[[step(column, factors) for column in part[rows].T] for rows in each] for part, factors in parts])


def _unrounded(gains: Array, weights: Array, widths: Array, rng: np.random.Generator) -> Array:
    """Draws like these gains over the first option, but without the variance of rounding each part of each option.

    A rounding error is uniform, with variance step^2 / 12 (Sheppard, 1897). Spreading each value evenly over its step
    removes the grid, and adds as much again. The draws are then pulled toward their mean until both have gone.
    """
    variances = np.square(widths).sum(axis=0) / 12
    noise = np.diag(variances[1:]) + variances[0]
    mean = np.average(gains, 0, weights)
    covariance = (weights * (gains - mean).T) @ (gains - mean) / weights.sum()
    if (np.diag(noise) <= LEAST_SHARE * np.diag(covariance)).all():
        return gains
    root = matrix_root(covariance + noise)
    whitener = np.linalg.pinv(root, hermitian=True)
    shares, directions = np.linalg.eigh(2 * whitener @ noise @ whitener)
    pull = whitener @ (directions * np.sqrt(np.maximum(1 - shares, 0))) @ directions.T @ root
    errors = (widths * rng.uniform(-0.5, 0.5, (len(gains), *widths.shape))).sum(axis=1)
    spread = gains + errors[:, 1:] - errors[:, :1]
    return mean + (spread - np.average(spread, 0, weights)) @ pull


def unrounded_evpi(outputs: Outputs, t: int, widths: Array) -> float:
    """About what the EVPI would be without rounding. `widths` are the steps in net benefit, laid out as `steps_of`."""
    rows, rounded = outputs.rows, outputs.benefit(outputs.x, t)[:, 1:]
    rng, found = np.random.default_rng(0), []
    for _ in range(min(1 + DRAWS // rows.count, MOST_REPEATS)):
        gains = rounded.copy()
        for k, own in enumerate(_scenarios(rows)):
            if rows.each[own].any():
                gains[own] = _unrounded(rounded[own], rows.each[own], widths[:, k], rng)
        found.append(rows.mean(np.maximum(gains.max(axis=1), 0)) - max(rows.mean(gains).max(), 0))
        if np.array_equal(gains, rounded):
            break
    return float(np.mean(found))
