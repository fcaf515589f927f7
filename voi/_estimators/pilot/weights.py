"""Precision weights, for noise that grows with the size of the fit, as that of costs does."""

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Fit
from voi._estimators.pilot.ridge import less_the_mean, whitener

LEAST_EXPLAINED = 0.1  # of the variance: a flatter fit has no tails to speak of
OUTER, FEWEST_OUTER = 0.9, 20  # the quantile of the fit beyond which rows are its tail; and how many that takes
MEAN_RATIO = 6  # of squared residuals in the tail to the inner half; milder growth costs less than a second fit
MEDIAN_RATIO = 2  # the medians must agree, so that one wild row cannot set this off
MOST_RATIO = 50  # so that the tail, where decisions also change, keeps some weight


def _quantile(values: Array, share: float) -> float:
    """The value at the quantile or just below it. `numpy.quantile` takes several times as long."""
    place = int(share * (len(values) - 1))
    return np.partition(values, place)[place]


def precision_weights(x: Array, fit: Fit) -> Array | None:
    """1 / (1 + c fit^2), or None where the noise is even enough."""
    n = len(x)
    if fit.terms and sum(term.explained for term in fit.terms) * x.shape[1] < LEAST_EXPLAINED / 2:
        return None  # the same test as below, before the dearer work
    scale = whitener(less_the_mean(x)).T
    fitted = np.dot(scale, fit.fitted.T)
    extent = np.square(fitted - [[_quantile(one, 0.5)] for one in fitted]).sum(axis=0)
    if np.mean(extent) < LEAST_EXPLAINED:
        return None
    error = np.square(np.dot(scale, fit.noise(x).T)).sum(axis=0)
    is_inner, is_outer = extent <= _quantile(extent, 0.5), extent > _quantile(extent, OUTER)
    count = np.count_nonzero(is_outer)
    if count < FEWEST_OUTER or error.mean() < 2 * len(scale) / n:
        return None
    if error @ is_outer / count < MEAN_RATIO * (error @ is_inner) / np.count_nonzero(is_inner):
        return None
    inner, outer = error.compress(is_inner), error.compress(is_outer)
    if _quantile(outer, 0.5) < MEDIAN_RATIO * _quantile(inner, 0.5):
        return None
    growth = min(outer.mean() / max(inner.mean(), 1e-300), MOST_RATIO) / (extent @ is_outer / count)
    return 1 / (1 + growth * extent)
