"""Options that never win. Their noise would only blur the regression of the others."""

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Outputs

FIRST_ROWS = 256  # most options win within so many rows, which settles the matter at once


def _benefits(outputs: Outputs, t: int, rows: slice) -> Array:
    """The net benefits at threshold `t`. They are not differences from the first option, which may be absurd."""
    first, *costs = (part[rows] for part in outputs.parts)
    return outputs.wtp[t] * first - costs[0] if costs else first


def contenders(outputs: Outputs) -> tuple[list[int], list[int]]:
    """Two lists: the options that win in some row or on average, and the options that could ever be best.

    A compromise that wins no row can still be best on partial information, unless one other option always beats it.
    """
    if not outputs.rows.each.all():
        outputs = outputs.take(np.flatnonzero(outputs.rows.each))  # a row with no weight wins nothing
    count, times = len(outputs.options), range(len(outputs.wtp))
    every, wins = list(range(count)), np.zeros(count, bool)
    for rows in (slice(FIRST_ROWS), slice(None)):
        for t in times:
            if count == 2 or wins.all():
                return every, every
            wins[_benefits(outputs, t, rows).argmax(axis=1)] = True
    possible, runner_up = wins.copy(), 0
    for t in times:
        benefit = _benefits(outputs, t, slice(None))
        runner_up, best = np.argsort(outputs.rows.mean(benefit), kind="stable")[-2:]
        wins[best] = possible[best] = True
        for d in np.flatnonzero(~possible):
            possible[d] = not any((benefit[:, k] >= benefit[:, d]).all() for k in np.flatnonzero(wins))
    if wins.sum() < 2:
        wins[runner_up] = possible[runner_up] = True
    return np.flatnonzero(wins).tolist(), np.flatnonzero(possible).tolist()
