"""The value of choosing apart in each of a few parts whose shares are known: subgroups, or scenarios.

It is an exact sum of the parts' means, and needs no regression.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Outputs, Predictors
from voi._estimators.estimate import Estimate, Shown, TermSummary, full_batches
from voi._estimators.rows import BATCHES, Mean, Rows, members_of
from voi._estimators.rules import follow

SIMULATIONS = 4000


@cache
def _noise() -> Array:
    return np.random.default_rng(0).normal(size=(SIMULATIONS, BATCHES))


def simulated(mean: Mean) -> Array:
    """The means as other PSAs might have given them, with a row for each."""
    return mean.value + _noise() @ full_batches(mean.batches, mean.variance).T


def _losses(means: Array) -> Array:
    """What taking each option in every part loses."""
    return (means.max(axis=-1, keepdims=True) - means).sum(axis=-2)


def gain_from_choosing_apart(means: Array, others: Array) -> tuple[float, float, float]:
    """The least loss from one option for all parts, and its 95% limits.

    `means` is parts by options, and is already times the shares. The gain has corners wherever options tie, so its
    limits come from `others`, a stack of simulated means.
    """
    loss = _losses(means)
    margin = np.quantile(_losses(others), 0.975, axis=0) - loss
    return loss.min(), max((loss - margin).min(), 0), (loss + margin).min()


def _cells(rows: Rows, y: Predictors) -> Array | None:
    """If `y` is constant in each stratum, a number for each row that is the same where `y` is."""
    if rows.strata is None:
        return None
    counted = np.flatnonzero(rows.each)
    example = np.full(rows.strata.max() + 1, counted[0])  # a row of each stratum; any will do for one with no weight
    example[rows.strata[counted]] = counted
    if not all(np.array_equal(column[counted], column[example][rows.strata[counted]]) for column in y.columns):
        return None
    values = np.column_stack([column[example] for column in y.columns])
    return np.unique(values, axis=0, return_inverse=True)[1].ravel()[rows.strata]


def _part_of_the_mean(outputs: Outputs, members: Array) -> Mean:
    """What these rows add to the mean of each column of `x`. Their share is known, and adds no error."""
    rows, x = outputs.rows.take(members), outputs.x[members]
    share = outputs.rows.each[members].sum() / outputs.rows.count
    errors = rows.weighted(rows.within_strata(x) - rows.mean(x))
    batches = np.array([np.bincount(outputs.rows.batch[members], column, BATCHES) for column in errors.T])
    variance = rows.variance(x) if rows.count > 1 else np.zeros(x.shape[1])
    return Mean(share * rows.mean(x), share**2 * variance, batches)


def _summed(outputs: Outputs, cells: Array, name: str) -> Estimate:
    rows, count = outputs.rows, cells.max() + 1
    mean = Mean.joined([_part_of_the_mean(outputs, own) for own in members_of(cells)])
    means, others = mean.value.reshape(count, -1), simulated(mean).reshape(SIMULATIONS, count, -1)
    value, lower, upper = np.array([gain_from_choosing_apart(means @ one, others @ one) for one in outputs.benefits]).T

    fitted = rows.means_by(cells, outputs.x)[cells]
    explained = rows.mean((fitted - outputs.mean) ** 2) / np.maximum(np.diag(outputs.covariance), 1e-300)
    term = TermSummary(name, "categories", count - 1.0, float(explained.mean()))
    shown = Shown.of(outputs.options, outputs.x, fitted, (term,))
    return follow(outputs, fitted).estimate(value, levels=value[None], shown=shown).with_limits(lower, upper)


def over_strata(outputs: Outputs, datasets: Sequence[Predictors]) -> Estimate | None:
    """The value of data that tell nothing but the scenario, such as its name; or None if they tell more."""
    first, *others = datasets
    cells = _cells(outputs.rows, first)
    if cells is None or not all(np.array_equal(y.columns, first.columns) for y in others):
        return None
    return _summed(outputs, cells, ", ".join(first.names))
