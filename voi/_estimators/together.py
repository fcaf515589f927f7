"""The guided method for many single inputs at once, as in a ranking.

It takes the steps of `Guided._estimate` and gives the same results. But each fit takes two compiled calls, on any core,
and the rest is read for all fits together. A fit that needs the sparse grid is left to `Guided._estimate`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from voi._core.runtime import spread
from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Fit, Outputs, Predictors, sideways
from voi._estimators.estimate import Estimate, Shown
from voi._estimators.misfit import FINEST, MISFIT_Z, cell_order, misfit_z
from voi._estimators.pilot.fit import SEARCH_ROWS, only_column
from voi._estimators.pilot.one_column import FEWEST_ROWS, Noise, can_search, search_one
from voi._estimators.pilot.weights import MEAN_RATIO, precision_weights
from voi._estimators.rows import BATCHES, Mean
from voi._estimators.rules import SMOOTHING, Rule
from voi._estimators.sparsegrid.tree import cell_edges, depth_for
from voi._estimators.weak import weak_signal_margins

MOST_CELLS = 2**18  # rows times thresholds; with more, the general method spends little of its time outside the loops
NEARLY = 0.7  # the rough ratio of noise is far closer than this to the exact one

Pair = tuple[Outputs, Predictors]
Generator = Callable[[], np.random.Generator]  # gives the one that a run would start with


class Sums(NamedTuple):
    """What `kernels.sums_for_a_fit` finds. Values for each threshold are in rising order of the threshold."""

    means: Array  # of the gains; and then of those with no control, if there is one
    squares: Array
    batches: Array
    changes: Array
    changed: Array
    largest: Array  # gains: seen, and unseen
    corrections: Array  # optimism and regret
    contrasts: Array  # between the halves of the sparse grid's cells
    centred: Array  # the fitted values
    of_fit: Array  # their sums of squares and products
    of_noise: Array


def may_suit(outputs: Outputs) -> bool:
    rows = outputs.rows
    is_small = FEWEST_ROWS <= rows.count <= MOST_CELLS / len(outputs.wtp)
    return is_small and rows.plain and rows.strata is None


def _suits(outputs: Outputs, y: Predictors) -> bool:
    """Whether the column is a number that varies, and the outputs vary too, even in the first rows."""
    return not y.categorical[0] and can_search(only_column(y)) and bool((outputs.x[:FEWEST_ROWS] != outputs.x[0]).any())


def _fitted(outputs: Outputs, y: Predictors) -> Fit:
    """Step 1."""
    column, x, ones = only_column(y), outputs.x, outputs.rows.each
    found = search_one(x, column, ones, Noise(ones, ones, 1.0))
    fit = found.fit(column.name)
    if found.noise_ratio < NEARLY * MEAN_RATIO or (weights := precision_weights(x, fit)) is None:
        return fit
    weights /= weights.mean()
    return search_one(x, column, weights, Noise(np.sqrt(weights), ones, 1.0)).fit(column.name, weights)


def _sums(outputs: Outputs, fit: Fit, order: Array) -> Sums:
    """Those of steps 2 to 4."""
    from voi._estimators import kernels

    rows, rising, x = outputs.rows, outputs.wtp.argsort(), sideways(outputs.x)
    control = x[:0] if outputs.control is None else sideways(outputs.control.values)
    depth = depth_for(rows.count, FINEST)
    cells = order, cell_edges(rows.count, depth), depth, outputs.least_noise
    errors = fit.fitted.T, fit.leverage, MOST_LEVERAGE, SMOOTHING * fit.shrinkage**0.5
    shared = rows.each, rows.batch, BATCHES, outputs.best[rising], outputs.wtp[rising], outputs.rivals
    return Sums(*kernels.sums_for_a_fit(x, control, errors, cells, shared))


def _estimate(outputs: Outputs, fit: Fit, sums: Sums, missed: Array, order: Array) -> Estimate:
    """`order` puts the thresholds back as they were given."""
    n = outputs.rows.count
    both = Mean(sums.means, sums.squares / (n * (n - 1)), sums.batches / n)
    gain, unadjusted = both.take(order), both.take(order - len(order))
    rule = Rule(gain, unadjusted, sums.changes[order], sums.changed[order], sums.largest.max(axis=0)[order] / n)
    shown = Shown.of(outputs.options, outputs.x, fit.fitted, fit.terms)
    found = rule.corrected(*sums.corrections[:, order] / n, shown=shown, missed=missed)
    return found if outputs.control is None else found.beside_unadjusted(gain, unadjusted)


def _all(pairs: Sequence[Pair], rng: Generator) -> list[Estimate | None]:
    def summed(k: int) -> tuple[Fit, Sums]:
        fit = _fitted(*pairs[k])
        return fit, _sums(pairs[k][0], fit, orders[k])

    orders = [cell_order(y, rng) for _, y in pairs]
    fits, each = zip(*spread(summed, range(len(pairs))), strict=True)
    first = pairs[0][0]
    n, order = first.rows.count, first.wtp.argsort().argsort()
    contrasts, of_fits, of_noise, changed = (
        np.array([getattr(sums, name) for sums in each]) for name in ("contrasts", "of_fit", "of_noise", "changed")
    )
    misfits = misfit_z(contrasts).max(axis=1) > MISFIT_Z
    centred = (sums.centred for sums in each)
    missed = weak_signal_margins(first, centred, of_fits / n, of_noise / n**2, changed[:, order], 1)
    return [
        None if misfits[k] else _estimate(pairs[k][0], fits[k], each[k], missed[k], order) for k in range(len(pairs))
    ]


def each_alone(pairs: Sequence[Pair], rng: Generator) -> list[Estimate | None]:
    """The estimate for each pair of outputs and one column; or None, if it needs the general method.

    The outputs differ only in their controls.
    """
    needs_sorting = bool(pairs) and pairs[0][0].rows.count > SEARCH_ROWS  # smaller tables are sorted already
    tried = np.flatnonzero(spread(lambda pair: _suits(*pair), pairs, needs_sorting)).tolist()
    found = dict(zip(tried, _all([pairs[k] for k in tried], rng), strict=True)) if tried else {}
    return list(map(found.get, range(len(pairs))))
