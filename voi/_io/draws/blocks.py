"""Where the draws lie in a sheet, found by their shape: a tall run of numbers that go up and down at random."""

import numpy as np

from voi._core.types import Array
from voi._io.draws.extent import grown
from voi._io.draws.shape import FEWEST_DRAWS, counts_up, is_rough, runs
from voi._io.draws.worksheet import BLANK, Block, Sheet, middle

FILLED = 0.8  # of a block's rows, for a column to run its whole length


def _seeds(sheet: Sheet) -> list[tuple[Array, int]]:
    """The rows and column of every rough run of numbers, longest first. Blank rows do not break a run."""
    used, found = np.flatnonzero(sheet.kinds.any(axis=1)), []
    for k in np.flatnonzero(sheet.data.sum(axis=0) >= FEWEST_DRAWS):
        for start, stop in runs(sheet.data[used, k]):
            rows = used[start:stop]
            if len(rows) >= FEWEST_DRAWS and is_rough(values := sheet.values[rows, k]):
                last = rows[np.nan_to_num(values) != 0][-1]  # zeros and errors may stand for rows never run
                found.append((rows[rows <= last], int(k)))
    return sorted(found, key=lambda seed: -len(seed[0]))


class _Band:
    """What each column of a sheet holds in some rows."""

    def __init__(self, sheet: Sheet, rows: Array) -> None:
        self.values, self.data = sheet.values[rows], sheet.data[rows]
        self.filled = sheet.kinds[rows] != BLANK
        self.is_whole, self.is_core = self.filled.mean(axis=0) >= FILLED, self.data.mean(axis=0) >= FILLED

    def holds_draws(self, group: range) -> bool:
        """Whether adjacent columns have draws; or only what goes with draws, such as their numbers and labels."""
        core = [self.values[:, k] for k in group if self.is_core[k]]
        if any(map(is_rough, core)):
            return True
        return bool(self.is_whole[group].all()) and all(np.ptp(one) == 0 or counts_up(one) for one in core)

    def stops_short(self, k: int) -> bool:
        """Whether a column has draws in only some rows. That is a fault to report, while a curve or a box is not."""
        return bool(self.data[:, k].sum() >= FEWEST_DRAWS) and is_rough(self.values[:, k])


def columns_of(sheet: Sheet, rows: Array, free: Array) -> tuple[list[int], list[int]]:
    """The columns that belong with these rows, and the core among them. Blank columns part the groups."""
    band = _Band(sheet, rows)
    groups = [range(*span) for span in runs(band.filled.any(axis=0) & free)]
    nearby = [k for group in groups if band.holds_draws(group) for k in group]
    return [k for k in nearby if band.is_whole[k] or band.stops_short(k)], [k for k in nearby if band.is_core[k]]


def find_blocks(sheet: Sheet) -> list[Block]:
    """The blocks of draws in a sheet, the tallest first."""
    free, blocks = np.ones(sheet.kinds.shape, bool), []
    for seed, k in _seeds(sheet):
        if not free[middle(seed), k]:
            continue
        columns, core = columns_of(sheet, seed, free[middle(seed)])
        if k not in core:
            continue
        block = grown(sheet, Block(seed, columns, core))
        # The seed may have ended at a hole, so the columns are chosen again from all the rows.
        block.columns = sorted({*columns, *columns_of(sheet, block.rows, free[middle(block.rows)])[0]})
        free[block.rows[0] : block.rows[-1] + 1, block.columns] = False
        blocks.append(block)
    return sorted(blocks, key=lambda block: -len(block.rows))
