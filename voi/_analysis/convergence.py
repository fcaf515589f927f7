"""An estimate repeated on fewer rows, to show whether the PSA was large enough."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.problems import stream
from voi._core.errors import InputError
from voi._core.messages import Arg, say
from voi._core.runtime import serial_blas
from voi._core.types import Array, Table
from voi._data.tables import predictors
from voi._results.result import Part, tidy_frame

HALVINGS = 6
FEWEST_ROWS = 50


def halvings(analysis: Analysis, most: int = HALVINGS) -> Iterator[tuple[Array, Analysis]]:
    """All rows, a random half, a quarter and so on; each with its analysis."""
    total = len(analysis.table)
    order = stream(analysis.seed, 3).permutation(total)
    yield np.arange(total), analysis
    for rows in (np.sort(order[: total >> k]) for k in range(1, most + 1) if total >> k >= FEWEST_ROWS):
        yield rows, analysis.take(rows)


def on_fewer_rows(analysis: Analysis, summaries: Table) -> pd.DataFrame:
    """The value of the summaries from all rows, a half, a quarter and so on. The column `n` counts the rows."""
    if len(analysis.given.wtp) > 1:
        raise InputError(say("This plot is for one threshold. Give one number as {}.", Arg("wtp")))
    y = predictors(analysis.beside(summaries, "summaries"), "summaries")
    with serial_blas():
        parts = [Part("", some.problems().solve([y.take(rows)]), len(rows)) for rows, some in halvings(analysis)]
    return tidy_frame("Estimate", analysis.method.name, parts, analysis.given.wtp)
