"""Precision weights, for noise that grows with the size of the fit, as that of costs does."""

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Fit
from voi._estimators.pilot.ridge import whitener

LEAST_EXPLAINED = 0.1  # of the variance: a flatter fit has no tails to speak of
OUTER, FEWEST_OUTER = 0.9, 20  # the quantile of the fit beyond which rows are its tail; and how many that takes
MEAN_RATIO = 6  # of squared residuals in the tail to the inner half; milder growth costs less than a second fit
MEDIAN_RATIO = 2  # the medians must agree, so that one wild row cannot set this off
MOST_RATIO = 50  # so that the tail, where decisions also change, keeps some weight


def precision_weights(x: Array, fit: Fit) -> Array | None:
    """1 / (1 + c fit^2), or None where the noise is even enough."""
    n = len(x)
    if sum(term.explained for term in fit.terms) * x.shape[1] < LEAST_EXPLAINED / 2:
        return None  # the same test as below, before the dearer work
    centred = x - x[0]
    scale = whitener(centred - np.einsum("ij->j", centred) / n)
    fitted = (np.dot(fit.fitted, scale)).T.copy()
    error = np.square(np.dot(fit.noise(x), scale)).dot(np.ones(len(fitted)))
    extent = np.square(fitted - np.median(fitted, axis=1, keepdims=True)).sum(axis=0)
    middle, edge = np.quantile(extent, [0.5, OUTER])
    inner, outer = error[extent <= middle], error[extent > edge]
    if len(outer) < FEWEST_OUTER or extent.mean() < LEAST_EXPLAINED or error.mean() < 2 * len(fitted) / n:
        return None
    if outer.mean() < MEAN_RATIO * inner.mean() or np.median(outer) < MEDIAN_RATIO * np.median(inner):
        return None
    growth = min(outer.mean() / max(inner.mean(), 1e-300), MOST_RATIO) / extent[extent > edge].mean()
    return 1 / (1 + growth * extent)
