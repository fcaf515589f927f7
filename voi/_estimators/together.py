"""The guided method for many single inputs at once, where a straight line is enough. That is most of any ranking.

It takes the steps of `Guided._estimate` and gives the same results. But one compiled call makes all the sums for a fit,
on any core, and the tests are then read for all fits together. A fit that fails one is left to `Guided._estimate`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from voi._core.runtime import spread
from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Outputs, Predictors, sideways
from voi._estimators.estimate import Estimate, Shown
from voi._estimators.misfit import FINEST, MISFIT_Z, cell_order, misfit_z
from voi._estimators.pilot.basis import INTERVALS, LEAST_NEW, Column
from voi._estimators.pilot.fit import SEARCH_ROWS, columns_of
from voi._estimators.pilot.ridge import LEAST, MOST, noise_floor
from voi._estimators.pilot.search import LEVEL_PRICE, MARGIN, evidence, step_price
from voi._estimators.pilot.straight import line_summary
from voi._estimators.pilot.weights import LEAST_EXPLAINED, MEAN_RATIO, OUTER
from voi._estimators.rows import BATCHES, Mean
from voi._estimators.rules import SMOOTHING, Rule
from voi._estimators.sparsegrid.tree import cell_edges, depth_for
from voi._estimators.weak import weak_signal_margins

FEWEST_ROWS = 100
MOST_CELLS = 2**18  # rows times thresholds; with more, the general method spends little of its time outside the loops

Pair = tuple[Outputs, Predictors]


class Sums(NamedTuple):
    """What `kernels.sums_for_a_line` finds. Values for each threshold are in rising order of the threshold."""

    kept: float  # the share of the slope that the penalty leaves
    explained: float
    slopes: Array
    targets: int  # the outputs that are not combinations of the others
    spline_chi: Array  # of each function
    step_chi: float
    noise_ratio: float
    means: Array  # of the gains; and then of those with no control, if there is one
    squares: Array
    batches: Array
    changes: Array
    changed: Array
    largest: Array
    corrections: Array  # optimism and regret
    contrasts: Array  # between the halves of the sparse grid's cells


def may_suit(outputs: Outputs) -> bool:
    rows = outputs.rows
    is_small = FEWEST_ROWS <= rows.count <= SEARCH_ROWS and rows.count * len(outputs.wtp) <= MOST_CELLS
    return is_small and rows.plain and rows.strata is None


def _suits(outputs: Outputs, y: Predictors) -> bool:
    """Whether the column is a number that varies, and the outputs vary too, even in the first rows."""
    if y.categorical[0] or np.count_nonzero(columns_of(y)[0].counts) < 2:
        return False
    return bool((outputs.x[:FEWEST_ROWS] != outputs.x[0]).any())


def _arguments(outputs: Outputs, y: Predictors, rng: Callable[[], np.random.Generator]) -> tuple:
    (basis,), rows, rising = columns_of(y), outputs.rows, outputs.wtp.argsort()
    x, splines, depth = sideways(outputs.x), basis.spline_tables, depth_for(rows.count, FINEST)
    ranks = basis.ranking, cell_order(y, rng), basis.ends, basis.searched.codes
    choices = outputs.best[rising], outputs.wtp[rising], outputs.rivals
    fitting = noise_floor(rows.count), (LEAST, MOST), LEAST_NEW, 2 * step_price(1, 0)
    return (
        x,
        x[:0] if outputs.control is None else sideways(outputs.control.values),
        (basis.searched.line, *ranks, splines.cubics, splines.finer),
        (rows.each, rows.batch, cell_edges(rows.count, depth), *choices, BATCHES, depth),
        (*fitting, MOST_LEVERAGE, SMOOTHING, LEAST_EXPLAINED / 2, OUTER),
    )


def _is_enough(found: Sequence[Sums], columns: Sequence[Column]) -> Array:
    """For each line: whether no test shows a curve, a step, uneven noise or any other pattern."""
    chi, functions = np.zeros((len(found), len(INTERVALS))), np.ones((len(found), len(INTERVALS)))
    for k, (sums, column) in enumerate(zip(found, columns, strict=True)):
        if len(sums.spline_chi):
            finer = column.spline_tables.sizes
            sizes = np.array([len(sums.spline_chi) - sum(finer), *finer])
            chi[k, : len(sizes)] = np.add.reduceat(sums.spline_chi, sizes.cumsum() - sizes)
            functions[k, : len(sizes)] = sizes
    targets, step_chi, noise_ratio = np.array([(one.targets, one.step_chi, one.noise_ratio) for one in found]).T

    is_curved = (evidence(chi, functions * targets[:, None]) - LEVEL_PRICE).cumsum(axis=1).max(axis=1) >= MARGIN
    has_a_step = evidence(step_chi, targets) > step_price(1, 0)
    misfits = misfit_z(np.array([one.contrasts for one in found])).max(axis=1) > MISFIT_Z
    return ~(is_curved | has_a_step | (noise_ratio >= MEAN_RATIO) | misfits)


def _estimate(outputs: Outputs, column: Column, sums: Sums, missed: Array) -> Estimate:
    n, count = outputs.rows.count, len(outputs.wtp)
    order = slice(None) if count == 1 else outputs.wtp.argsort().argsort()
    both = Mean(sums.means, sums.squares / (n * (n - 1)), sums.batches / n)
    gain, unadjusted = both.take(slice(count)).take(order), both.take(slice(-count, None)).take(order)
    rule = Rule(gain, unadjusted, sums.changes[order], sums.changed[order], sums.largest[order] / n)

    some = Shown.rows(n)
    fitted = outputs.mean + column.searched.line[some, None] * sums.slopes
    term = line_summary(column.name, sums.kept, sums.explained, sums.targets)
    shown = Shown((term,), outputs.options, outputs.x[some].copy(), fitted)
    found = rule.corrected(*sums.corrections[:, order] / n, shown=shown, missed=missed)
    return found if outputs.control is None else found.beside_unadjusted(gain, unadjusted)


def straight_lines(pairs: Sequence[Pair], rng: Callable[[], np.random.Generator]) -> list[Estimate | None]:
    """The estimate for each pair of outputs and one column; or None, if it needs the general method.

    The outputs differ only in their controls. `rng` gives the generator that each would start with.
    """
    from voi._estimators import kernels

    found: list[Estimate | None] = [None] * len(pairs)
    tried = [k for k, pair in enumerate(pairs) if _suits(*pair)]
    if not tried:
        return found
    each = spread(lambda given: Sums(*kernels.sums_for_a_line(*given)), [_arguments(*pairs[k], rng) for k in tried])
    columns = [columns_of(pairs[k][1])[0] for k in tried]

    first, slopes = pairs[0][0], np.array([sums.slopes for sums in each])
    of_fits, kept = slopes[:, :, None] * slopes[:, None], np.array([sums.kept for sums in each])
    of_noise = np.array([pairs[k][0].covariance for k in tried]) - (2 / kept[:, None, None] - 1) * of_fits
    centred = (own[:, None] * column.searched.line for own, column in zip(slopes, columns, strict=True))
    changed = np.array([sums.changed for sums in each])[:, first.wtp.argsort().argsort()]
    missed = weak_signal_margins(first, centred, of_fits, of_noise / first.rows.count, changed, 1)

    for place in np.flatnonzero(_is_enough(each, columns)):
        found[tried[place]] = _estimate(pairs[tried[place]][0], columns[place], each[place], missed[place])
    return found
