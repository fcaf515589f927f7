"""Estimates as vectors, so that a sum or a difference of them carries its own Monte Carlo error.

A vector has the value; how much further its interval reaches down, and up, than its standard error gives; the
estimator's own noise; and the error of each batch of rows. Estimates from one PSA share their batches.
"""

import numpy as np

from voi._core.types import Array
from voi._estimators.base import sideways
from voi._estimators.estimate import Z95, Estimate, full_batches
from voi._estimators.rows import BATCHES, Rows

VALUE, FURTHER_DOWN, FURTHER_UP, OWN_NOISE, FIRST_BATCH = range(5)
ONE = np.eye(FIRST_BATCH + BATCHES)[VALUE]  # a number that is known exactly is a multiple of this


def of_means(rows: Rows, values: Array) -> Array:
    """A vector for the mean of each column."""
    mean = rows.average(sideways(values))
    vectors = np.outer(mean.value, ONE)
    vectors[:, FIRST_BATCH:] = full_batches(mean.batches, mean.variance)
    return vectors


def of_estimate(found: Estimate) -> Array:
    """A vector for each threshold."""
    vectors = np.outer(found.value, ONE)
    vectors[:, [FURTHER_DOWN, FURTHER_UP]] = np.maximum(found.margins - Z95 * found.se[:, None], 0)
    if found.batches is None:
        vectors[:, OWN_NOISE] = found.se
    else:
        vectors[:, OWN_NOISE] = np.sqrt(found.at_each_threshold("extra"))
        vectors[:, FIRST_BATCH:] = full_batches(found.batches, found.sampling)
    return vectors


def standard_error(vector: Array) -> float:
    return float(np.linalg.norm(vector[OWN_NOISE:]))


def margins(vector: Array) -> tuple[float, float]:
    """How far the 95% interval reaches below the value, and above it. Subtracting an estimate swaps its two sides."""
    usual, down, up = Z95 * standard_error(vector), vector[FURTHER_DOWN], vector[FURTHER_UP]
    return usual + max(down, 0) + max(-up, 0), usual + max(up, 0) + max(-down, 0)
