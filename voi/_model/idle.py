"""Uncertainty that a workbook holds, but that does not reach its results."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count, takewhile

import numpy as np

from voi._core.types import Array
from voi._io.draws.shape import is_rough
from voi._model import places
from voi._model.book.cells import Cell
from voi._model.book.sheet import Sheet, Written
from voi._model.book.syntax import Reference, nodes_in
from voi._model.engine.context import Here
from voi._model.engine.steps import Varying
from voi._model.evaluator import Refusal
from voi._model.trace import Trace

NEIGHBOURS = 20  # columns on either side of a random cell, in a table of parameters
FEWEST_SAMPLES = 200
FEW_READ = 3  # rows of a table of samples


def idle_random_cells(trace: Trace) -> list[Cell]:
    """The cells whose own random numbers do not reach the results."""
    drawn = {trace.recorder.random[step][:3] for step in trace.random_steps}
    book, cells = trace.book, [cell for cell in trace.book.random_cells() if cell not in trace.edits]
    idle = []
    for cell in cells:
        block = book.sheet(cell[0]).formulas[cell[1:]].block
        own = [cell] if block is None else [cell, block.corner]
        if not any((book.sheet_names[sheet], row, column) in drawn for sheet, row, column in own):
            idle.append(cell)
    return idle


@dataclass(frozen=True)
class StandIn:
    """A fixed number that the results read, in the row of a draw that they do not."""

    cell: Cell
    number: float
    draw: Cell
    value: Varying


def is_among(number: float, draws: Array) -> bool:
    """As a mean is. So is the first row of a table whose rows are drawn, though a few draws may miss it."""
    return bool(draws.min() <= number <= draws.max() or (number == 1 and (draws % 1 == 0).all()))


def _draws_beside(trace: Trace, cell: Cell) -> dict[Cell, Varying]:
    """The cells of its row that vary, and that the results do not read."""
    found = {}
    for column in range(max(cell[2] - NEIGHBOURS, 1), cell[2] + NEIGHBOURS):
        other = cell[0], cell[1], column
        if other not in trace.used and isinstance(trace.evaluator.content(other), Written):
            with suppress(Refusal):
                if isinstance(value := trace.evaluator.finished(partial(trace.evaluator.cell, other)), Varying):
                    found[other] = value
    return found


def _mentions(trace: Trace, cell: Cell, other: Cell) -> bool:
    content, here = trace.evaluator.content(cell), Here(trace.evaluator, *cell, cell)
    nodes = nodes_in(trace.book.parsed(content).tree) if isinstance(content, Written) else []
    return any(isinstance(one, Reference) and places.row_and_column(one, here) == other[1:] for one in nodes)


def stand_ins(trace: Trace) -> list[StandIn]:
    """One for each row that has any. A number stands in for a draw if it lies among the draws, or overrides them."""
    fixed: dict[tuple[int, int], list[tuple[Cell, float]]] = defaultdict(list)
    for cell, number in reversed(trace.used.items()):  # a live cell comes after the mean that it reads
        if isinstance(number, float):
            fixed[cell[:2]].append((cell, number))
    # In a row with a live draw, the numbers are its parameters, and an idle draw is for another case.
    rows = fixed.keys() - {cell[:2] for cell, value in trace.used.items() if isinstance(value, Varying)}
    beside = {cell[:2]: _draws_beside(trace, cell) for cell in idle_random_cells(trace) if cell[:2] in rows}
    values = {cell: value for own in beside.values() for cell, value in own.items()}
    draws = dict(zip(values, trace.pilot(list(values.values())).values, strict=True)) if values else {}
    found = []
    for row, own in beside.items():
        pairs = [StandIn(cell, number, draw, own[draw]) for cell, number in fixed[row] for draw in reversed(own)]
        near = [one for one in pairs if is_among(one.number, draws[one.draw])]
        overriding = [one for one in pairs if one.number != 0 and _mentions(trace, one.cell, one.draw)]
        found += [*near, *overriding][:1]
    return found


def _numbers(sheet: Sheet, column: int, rows: Iterable[int]) -> list[object]:
    """Up to the first cell that is no number."""
    return list(takewhile(lambda value: isinstance(value, float), (sheet.values.get((row, column)) for row in rows)))


def single_samples(trace: Trace) -> Iterator[tuple[Cell, int]]:
    """A cell that the results read from a long column of samples, as when a macro steps through it; and its length."""
    read: dict[tuple[int, int], list[Cell]] = defaultdict(list)
    for cell, value in trace.used.items():
        if isinstance(value, float) and trace.book.sheet(cell[0]).height >= FEWEST_SAMPLES and cell not in trace.edits:
            read[cell[0], cell[2]].append(cell)
    for (position, column), cells in read.items():
        sheet, row = trace.book.sheet(position), cells[0][1]
        has_label = any(isinstance(sheet.values.get((row, k)), str) for k in range(1, column))  # as in a price list
        if len(cells) > FEW_READ or has_label or (row, column) in sheet.formulas:
            continue
        numbers = _numbers(sheet, column, range(row, 0, -1))[::-1] + _numbers(sheet, column, count(row + 1))
        if len(set(numbers)) >= FEWEST_SAMPLES and is_rough(np.array(numbers)):
            yield cells[0], len(numbers)
