"""The EVPI, and how much of it the inputs explain."""

from typing import NamedTuple

import numpy as np

from voi._analysis.analysis import Analysis
from voi._analysis.decisions import Decision
from voi._analysis.problems import Problem
from voi._core.runtime import serial_blas
from voi._core.types import Array
from voi._estimators.base import Outputs, Predictors
from voi._estimators.estimate import Z95, variance_of_difference
from voi._estimators.guided import Guided
from voi._estimators.interval import total
from voi._estimators.pilot.index import solve
from voi._estimators.rules import follow
from voi._results.result import Part, Result

SHORTFALL = 0.1  # of the EVPI, that all inputs together must fail to reach before it is worth a remark
ROWS_PER_INPUT = 10  # with fewer, the regression itself falls short
SCREENED_ROWS = 2**14


def perfect(analysis: Analysis) -> Result:
    return analysis.finish("EVPI", "direct", [Part("", analysis.perfect.evpi)], {"method": "direct"})


def _lines_suffice(outputs: Outputs, inputs: Predictors) -> bool:
    """Whether straight lines already earn nearly all of the EVPI, as they do in most cohort models."""
    rows = np.arange(0, outputs.rows.count, -(-outputs.rows.count // SCREENED_ROWS))
    some, design = outputs.take(rows), inputs.take(rows).matrix()
    design -= design.mean(axis=0)
    design /= np.maximum(np.abs(design).max(axis=0), 1e-300)
    fitted = some.x.mean(axis=0) + design @ solve(design.T @ design, design.T @ some.x)
    return bool((follow(some, fitted).gain.value >= (1 - SHORTFALL) * follow(some, some.x).gain.value).all())


def _table_suffices(decision: Decision) -> bool:
    """The same for the quick regression that adjustment uses, on rows that it has not seen."""
    if decision.whole_table is None or decision.whole_table.fitted is None:
        return False
    earned = follow(decision.contending, decision.whole_table.fitted).gain.value
    return bool((earned >= (1 - SHORTFALL) * decision.perfect.evpi.value).all())


class Unexplained(NamedTuple):
    """Where all the inputs together are worth much less than the EVPI."""

    evppi: Array  # of all inputs, at each threshold
    falls_short: Array  # whether it does, at each


def unexplained(analysis: Analysis, inputs: Predictors) -> Unexplained | None:
    """The EVPPI of all inputs, if it is far below the EVPI. `inputs` may leave out those that show no effect."""
    if not 0 < ROWS_PER_INPUT * len(inputs.columns) <= analysis.rows.count:
        return None
    with serial_blas():
        if all(
            _lines_suffice(one.contending, analysis.all_inputs) or _table_suffices(one) for one in analysis.decisions
        ):
            return None
        each = [Problem(Guided(), one.contending, 0).solve([inputs]) for one in analysis.decisions]
    whole, known = analysis.perfect.evpi, total(each, analysis.shares)
    error = np.sqrt(variance_of_difference(whole, known) + known.extra)
    gap = whole.value - known.value - Z95 * error
    short = gap > SHORTFALL * whole.value
    return Unexplained(known.value, short) if short.any() else None
