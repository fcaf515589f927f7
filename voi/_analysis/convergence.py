"""An estimate repeated on fewer rows, to show whether the PSA was large enough."""

import numpy as np
import pandas as pd

from voi._analysis.steps import Analysis, Problem, stream
from voi._core.errors import InputError
from voi._core.runtime import serial_blas
from voi._core.types import Table
from voi._data.tables import predictors
from voi._results.result import Part, tidy_frame

HALVINGS = 6
FEWEST_ROWS = 50


def on_fewer_rows(analysis: Analysis, summaries: Table) -> pd.DataFrame:
    """From all rows, a random half, a quarter and so on. The column `n` counts them."""
    if len(analysis.outputs.wtp) > 1:
        raise InputError("This plot is for one threshold. Give one number as wtp.")
    y, total = predictors(analysis.beside(summaries, "summaries"), "summaries"), len(analysis.table)
    order, parts = stream(analysis.seed, 3).permutation(total), []
    for count in (total >> k for k in range(HALVINGS + 1) if k == 0 or total >> k >= FEWEST_ROWS):
        rows = np.sort(order[:count])
        problem = Problem(analysis.method, analysis.problem().outputs.take(rows), analysis.seed)
        with serial_blas():
            parts.append(Part("", problem.solve([y.take(rows)]), count))
    return tidy_frame("Estimate", analysis.method.name, parts, analysis.outputs.wtp)
