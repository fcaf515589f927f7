"""Draws that change abruptly part of the way down: rows left from an older run, or two groups with no labels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from voi._core.messages import advice, by, say
from voi._core.types import Array
from voi._data.psa import PSA, draws_in, outputs_of
from voi._data.record import Entry, doubted
from voi._io.draws.shape import FEW_ROWS, FEWEST_DRAWS
from voi._io.table import Table

CLEAR = 6  # standard errors. Independent draws reach so far at some row less than once in a million tables
LEVEL = 4.5  # and so far in about one column in a thousand
MOST_ROWS, MOST_OPTIONS = 4000, 6  # that are looked at


def _ranks(values: Array) -> Array:
    """Less their mean. No wild draw can then pass for a shift."""
    return np.asarray(pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2)


def _largest_shift(values: Array) -> tuple[float, int]:
    """How many standard errors apart the rows above and below some place lie, at most; and the rows above it."""
    ranks, n = _ranks(values), len(values)
    above = np.arange(FEWEST_DRAWS, n - FEWEST_DRAWS + 1)
    if not len(above) or not ranks.any():
        return 0.0, 0
    z = np.abs(ranks.cumsum()[above - 1]) / (ranks.std() * np.sqrt(above * (n - above) / n))
    return float(z.max()), int(above[z.argmax()])


def _is_one_step(values: Array, z: float, above: int) -> bool:
    """Whether each side is level, as it is not in a sorted table; and no chain's memory explains the shift."""
    sides = values[:above], values[above:]
    scaled = np.concatenate([_ranks(side) / len(side) for side in sides])
    memory = max(scaled[1:] @ scaled[:-1] / max(scaled @ scaled, 1e-300), 0)
    are_level = all(_largest_shift(side)[0] < LEVEL for side in sides)
    return are_level and z**2 * (1 - memory) > CLEAR**2 * (1 + memory)


def _is_in_order(column: pd.Series) -> bool:
    """Whether the table was sorted by it, or it labels the parts of the table."""
    values = column if column.dtype.kind in "fiub" else pd.Series(pd.factorize(column)[0])
    return (values.is_monotonic_increasing or values.is_monotonic_decreasing) and values.iloc[0] != values.iloc[-1]


def abrupt_shift(psa: PSA, table: Table) -> Iterator[Entry]:
    """A doubt if an output, or a difference between options, has one level in the upper rows and another below."""
    if (rows := draws_in(psa)) < FEW_ROWS or rows != len(table.frame):
        return
    spacing = -(-rows // MOST_ROWS)
    outputs = [one.to_numpy(float)[::spacing, :MOST_OPTIONS].T for one in outputs_of(psa).values()]
    columns = [column for one in outputs for column in (*one, *(one[1:] - one[0]))]
    (z, above), values = max(((_largest_shift(column), column) for column in columns), key=lambda one: one[0])
    if z < CLEAR or not _is_one_step(values, z, above):
        return
    if psa.inputs is None or not any(_is_in_order(column) for _, column in psa.inputs.items()):
        problem = say("In {}, the results shift abruptly near row {}.", table.where, table.file_rows[above * spacing])
        cause = " The rows may be from two runs of the model, or for two groups of people."
        yield doubted(problem + cause + advice(" If so, name one part {}.", by(cells="...")))
