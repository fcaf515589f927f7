"""What a sheet's formulas say about a block of draws. They are believed before any guess from the values."""

from collections import defaultdict
from dataclasses import replace
from itertools import takewhile

import numpy as np

from voi._core.types import Array
from voi._data.record import Reason
from voi._io.draws.means import averaged_in_part
from voi._io.draws.shape import FEWEST_DRAWS, ROUND
from voi._io.draws.stretches import why_another_table
from voi._io.draws.worksheet import Area, Block, Sheet, middle

FEWEST_OF_A_SERIES = 3


def _pasted(sheet: Sheet, block: Block) -> list[int]:
    """The columns whose draws are values, and not formulas."""
    formulas = sheet.formulas.in_row(middle(block.rows))
    return [k for k in block.drawn if k not in formulas]


def _has_formulas(sheet: Sheet, row: int, pasted: list[int]) -> bool:
    """Whether a row has formulas in at least half of the columns in which the draws are pasted values."""
    return 2 * len(sheet.formulas.in_row(row).keys() & set(pasted)) >= len(pasted) > 0


def _ends_with_formulas(sheet: Sheet, block: Block) -> list[int]:
    """The few rows of formulas at either end of pasted draws: the live row, and summaries."""
    found: list[int] = []
    if sheet.formulas.are_any:
        pasted = _pasted(sheet, block)
        for inward in (block.rows, block.rows[::-1]):
            rows = list(takewhile(lambda row: _has_formulas(sheet, row, pasted), inward[:FEWEST_DRAWS].tolist()))
            found += rows if len(rows) < FEWEST_DRAWS else []
    return found


def _checks_convergence(area: Area, areas: list[Area]) -> bool:
    """Whether it is one of a series, such as the first 100, 200 and 500 rows, which need not reach the last draw."""
    ends = {one.rows.stop for one in areas if (one.columns, one.rows.start) == (area.columns, area.rows.start)}
    return len(ends) >= FEWEST_OF_A_SERIES


def _marked_by_formulas(sheet: Sheet, block: Block) -> list[Area]:
    areas = [area for area in sheet.formulas.ranges() if len(area.rows) >= FEWEST_DRAWS]
    areas = [area for area in areas if any(k in area.columns for k in block.core)]
    return [area for area in areas if area.rows[0] <= block.rows[-1] and block.rows[0] <= area.rows[-1]]


def _marked_rows(sheet: Sheet, block: Block) -> range | None:
    """The rows of a block's columns that the workbook averages, as in AVERAGE(B5:B1004), or fills by a data table."""
    areas = _marked_by_formulas(sheet, block) or [Area(rows, range(0)) for rows in averaged_in_part(sheet, block)]
    spans = [area.rows for area in areas]
    if all(_checks_convergence(area, areas) and area.rows[-1] + FEWEST_DRAWS <= block.rows[-1] for area in areas):
        return None
    return range(min(one.start for one in spans), max(one.stop for one in spans))


def _within(rows: Array, marked: range) -> Array:
    return (marked.start <= rows) & (rows < marked.stop)


def _leave_out(sheet: Sheet, block: Block, rows: Array, reason: Reason) -> None:
    """Leave out a few rows, unless the modeller counted them: they are numbered from 1, or make up a round number.

    A mean may miss its last row by mistake, and a data table's live row is often its first draw.
    """
    if block.counter is not None:
        rows = rows[~(sheet.values[rows, block.counter] >= 1)]
    if len(block.rows) % ROUND:
        block.rows = np.setdiff1d(block.rows, rows)
        block.beyond[reason] += rows.tolist()


def not_draws_by_their_formulas(sheet: Sheet, block: Block) -> list[int]:
    """The rows at the ends that `as_the_formulas_say` would leave out as a live row or summaries."""
    trial = replace(block, beyond=defaultdict(list))
    _leave_out(sheet, trial, np.array(_ends_with_formulas(sheet, trial), int), Reason.FORMULAS)
    return trial.beyond[Reason.FORMULAS]


def as_the_formulas_say(sheet: Sheet, block: Block) -> list[Block]:
    """The block with the rows that the formulas show to be draws.

    If many rows like the draws are not averaged, either they or the mean may be left from an earlier run. Then there
    is a block for each answer.
    """
    _leave_out(sheet, block, np.array(_ends_with_formulas(sheet, block), int), Reason.FORMULAS)
    if (marked := _marked_rows(sheet, block)) is None:
        return [block]
    doubted = np.array(block.beyond.pop(Reason.APART, []), int)
    block.rows = np.union1d(block.rows, doubted[_within(doubted, marked)])
    block.beyond[Reason.NOT_AVERAGED] = doubted[~_within(doubted, marked)].tolist()
    inside, outside = block.rows[_within(block.rows, marked)], block.rows[~_within(block.rows, marked)]
    if len(inside) < FEWEST_DRAWS:
        return [block]
    block.marked = marked
    if len(outside) < FEWEST_DRAWS:
        _leave_out(sheet, block, outside, Reason.NOT_AVERAGED)
        return [block]
    left_out = np.union1d(outside, block.beyond[Reason.NOT_AVERAGED]).astype(int).tolist()
    averaged = replace(block, rows=inside, beyond=block.beyond | {Reason.NOT_AVERAGED: left_out})
    return [averaged] if why_another_table(sheet, averaged, outside) else [block, averaged]


def live_row(sheet: Sheet, block: Block, header: int | None) -> int | None:
    """The row of formulas that a macro copies. It is between the names and the draws, and does not read the draws."""
    if header is None or not sheet.formulas.are_any:
        return None
    pasted = _pasted(sheet, block)
    for row in range(header + 1, block.rows[0]):
        read = [area for areas in sheet.formulas.in_row(row).values() for area in areas]
        reads_the_draws = any(_columns_read([area], middle(block.rows), block) for area in read)
        if _has_formulas(sheet, row, pasted) and not reads_the_draws:
            return row
    return None


def _columns_read(areas: list[Area], row: int, block: Block) -> list[int]:
    spans = [area.columns for area in areas if row in area.rows]
    return [k for k in block.columns if any(k in span for span in spans)] if spans else []


def computed_from(sheet: Sheet, block: Block, live: int | None) -> dict[int, list[int]]:
    """For each column that is worked out from others in its row, as by =C5-B5, those others.

    The formulas are those of the draws; or, where the draws were pasted, those of the live row.
    """
    found = {}
    for row in [middle(block.rows)] if live is None else [live, middle(block.rows)]:
        for k, areas in sheet.formulas.in_row(row).items():
            found[k] = [other for other in _columns_read(areas, row, block) if other != k]
    return {k: others for k, others in found.items() if others and k in block.columns}
