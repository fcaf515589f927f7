"""The guided method for many single inputs at once, as in a ranking.

It takes the steps of `Guided._estimate` and gives the same results. But a batch of fits takes one compiled call, which
runs on another core while Python goes on. A fit that needs the sparse grid is left to `Guided._estimate`.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, groupby, islice
from typing import NamedTuple

import numpy as np

from voi._core.runtime import meanwhile
from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Outputs, Predictors, sideways
from voi._estimators.estimate import Estimate, Shown
from voi._estimators.misfit import FINEST, MISFIT_Z, cell_order, misfit_z
from voi._estimators.pilot.fit import only_column
from voi._estimators.pilot.one_column import FEWEST_ROWS, Found, Noise, arrays_of, can_search, search_settings
from voi._estimators.pilot.weights import MEAN_RATIO, precision_weights
from voi._estimators.rows import BATCHES, Mean
from voi._estimators.rules import SMOOTHING, Rule, share_that_changes
from voi._estimators.sparsegrid.tree import cell_edges, depth_for
from voi._estimators.weak import weak_signal_margins

MOST_CELLS = 2**18  # rows times thresholds; with more, the general method spends little of its time outside the loops
BATCH = 2**17  # values of the outputs, over all the fits of a batch
NEARLY = 0.7  # the rough ratio of noise is far closer than this to the exact one

Pair = tuple[Outputs, Predictors]
Generator = Callable[[], np.random.Generator]  # gives the one that a run would start with


class Sums(NamedTuple):
    """What steps 2 to 4 need of a fit. Values for each threshold are in rising order of the threshold."""

    means: Array  # of the gains; and then of those with no control, if there is one
    squares: Array
    batches: Array
    moved: Array
    changed: Array
    largest: Array  # gains: seen, and unseen
    corrections: Array  # optimism and regret
    contrasts: Array  # between the halves of the sparse grid's cells
    centred: Array  # the fitted values
    of_fit: Array  # their sums of squares and products
    of_noise: Array


Waiting = Callable[[], list[tuple[Found, Sums]]]  # for fits that have been begun


def may_suit(outputs: Outputs) -> bool:
    rows = outputs.rows
    is_small = FEWEST_ROWS <= rows.count <= MOST_CELLS / len(outputs.wtp)
    return is_small and rows.plain and rows.strata is None


def _suits(pair: Pair) -> bool:
    """Whether the column is a number that varies, and the outputs vary too, even in the first rows."""
    outputs, y = pair
    return not y.categorical[0] and can_search(only_column(y)) and bool((outputs.x[:FEWEST_ROWS] != outputs.x[0]).any())


def _kind(pair: Pair) -> tuple[bytes, bool]:
    """What the fits of one compiled call share: their splines, and whether they have a control."""
    outputs, y = pair
    return only_column(y).spline_counts, outputs.control is None


def _begin(batch: list[Pair], rng: Generator, weights: Array) -> Waiting:
    """Start the loops of steps 1 to 4, for fits of one kind with these precision weights."""
    from voi._estimators import kernels

    first, column = batch[0][0], only_column(batch[0][1])
    rows, rising, x = first.rows, first.wtp.argsort(), sideways(first.unadjusted.x)
    controls = np.array([x[:0] if one.control is None else one.control.values.T for one, _ in batch], order="C")
    of_each = [(*arrays_of(only_column(y)), cell_order(y, rng)) for _, y in batch]
    stacked = tuple(map(np.array, zip(*of_each, strict=True)))
    search = search_settings(weights, Noise(np.sqrt(weights), rows.each, 1.0))
    depth = depth_for(rows.count, FINEST)
    cells = cell_edges(rows.count, depth), depth, first.least_noise
    shared = rows.each, rows.batch, BATCHES, first.best[rising], first.wtp[rising], first.rivals
    splines, valuing = tuple(column.spline_tables), ((MOST_LEVERAGE, SMOOTHING), cells, shared)
    results = meanwhile(partial(kernels.fits_and_sums, x, controls, stacked, splines, search, valuing))
    return lambda: [(Found(*chosen, *fit), Sums(*sums)) for chosen, fit, sums in results()]


def _with_precision_weights(pair: Pair, rng: Generator, found: Found, sums: Sums) -> tuple[Found, Sums]:
    """The fit as it is; or a second one, if the noise is so uneven that it needs weights."""
    outputs, y = pair
    if found.noise_ratio < NEARLY * MEAN_RATIO:
        return found, sums
    weights = precision_weights(outputs.x, found.fit(y.names[0]))
    return (found, sums) if weights is None else _begin([pair], rng, weights / weights.mean())()[0]


def _estimates(batch: list[Pair], fits: list[Found], each: list[Sums]) -> Iterator[Estimate | None]:
    """Steps 2 to 4, from their sums. The arrays have a row for each fit."""

    def stacked(name: str) -> Array:
        return np.array([getattr(sums, name) for sums in each])

    first = batch[0][0]
    n, order = first.rows.count, first.wtp.argsort().argsort()  # puts the thresholds back as they were given
    means = stacked("means"), stacked("squares") / (n * (n - 1)), stacked("batches") / n
    gains, unadjusted = (map(Mean, *(one[:, places] for one in means)) for places in (order, order - len(order)))
    changed = stacked("changed")[:, order]
    changes = share_that_changes(stacked("moved")[:, order], changed, first.is_a_change)
    rules = map(Rule, gains, unadjusted, changes, changed, stacked("largest").max(axis=1)[:, order] / n)
    corrections = stacked("corrections")[:, :, order] / n
    misfits = misfit_z(stacked("contrasts")).max(axis=1) > MISFIT_Z
    centred = (sums.centred for sums in each)
    missed = weak_signal_margins(first, centred, stacked("of_fit") / n, stacked("of_noise") / n**2, changed, 1)
    for k, ((outputs, y), fit, rule) in enumerate(zip(batch, fits, rules, strict=True)):
        shown = Shown.of(outputs.options, outputs.x, fit.fitted.T, fit.terms(y.names[0]))
        found = rule.corrected(*corrections[k], shown=shown, missed=missed[k])
        if outputs.control is not None:
            found = found.beside_unadjusted(rule.gain, rule.unadjusted_gain)
        yield None if misfits[k] else found


def _when_ready(batch: list[Pair], rng: Generator, calls: list[Waiting]) -> Iterator[Estimate | None]:
    results = chain.from_iterable(call() for call in calls)
    final = [_with_precision_weights(pair, rng, *first) for pair, first in zip(batch, results, strict=True)]
    yield from _estimates(batch, [found for found, _ in final], [sums for _, sums in final])


def _batches(pairs: Iterator[Pair]) -> Iterator[list[Pair]]:
    for outputs, y in pairs:
        yield [(outputs, y), *islice(pairs, max(BATCH // outputs.x.size - 1, 0))]


def each_alone(pairs: Iterable[Pair], rng: Generator) -> Iterator[Estimate | None]:
    """The estimate for each pair of outputs and one column; or None, if it needs the general method.

    The outputs differ only in their controls. All the fits are begun at once, and each is waited for when it is wanted.
    """
    parts: list[Iterable[Estimate | None]] = []
    for do_suit, run in groupby(pairs, _suits):
        for batch in _batches(run):
            if do_suit:
                calls = [_begin(list(alike), rng, batch[0][0].rows.each) for _, alike in groupby(batch, _kind)]
                parts.append(_when_ready(batch, rng, calls))
            else:
                parts.append([None] * len(batch))
    return chain.from_iterable(parts)
