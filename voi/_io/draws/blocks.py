"""Where the draws lie in a sheet, found by their shape: a tall run of numbers that go up and down at random."""

from collections import defaultdict

import numpy as np

from voi._core.types import Array
from voi._io.draws.extent import grown
from voi._io.draws.formulas import as_the_formulas_say
from voi._io.draws.shape import FEWEST_DRAWS, counts_up, is_curve, is_rough, runs
from voi._io.draws.stretches import stretches
from voi._io.draws.worksheet import BLANK, Block, Sheet, block_at, middle

FILLED = 0.8  # of a block's rows, for a column to run its whole length
LONG_STRETCH = 30  # rows without a gap, from which to tell what the draws are like


def _rough_parts(rows: Array, values: Array) -> list[Array]:
    """The long stretches of a run of numbers that go up and down; or, if it has none, the whole run if it does."""
    long = [part for part in stretches(rows) if len(part) >= LONG_STRETCH and is_rough(values[part])]
    return long or ([rows] if is_rough(values[rows]) else [])


def _seeds(sheet: Sheet) -> list[tuple[Array, int]]:
    """The rows and column from which each block may be grown, the longest first. Blank rows do not break a run."""
    used, found = np.flatnonzero(sheet.kinds.any(axis=1)), []
    for k in np.flatnonzero(sheet.data.sum(axis=0) >= FEWEST_DRAWS).tolist():
        values = sheet.values[:, k]
        long_runs = [used[start:stop] for start, stop in runs(sheet.data[used, k]) if stop - start >= FEWEST_DRAWS]
        for rows in (part for run in long_runs for part in _rough_parts(run, values)):
            last = rows[np.nan_to_num(values[rows]) != 0][-1]  # zeros and errors may stand for rows never run
            found.append((rows[rows <= last], k))
    return sorted(found, key=lambda seed: -len(seed[0]))


class _Band:
    """What each column of a sheet holds in some rows."""

    def __init__(self, sheet: Sheet, rows: Array) -> None:
        self.values, self.data = sheet.values[rows], sheet.data[rows]
        self.filled = sheet.kinds[rows] != BLANK
        self.goes_on = np.asarray(sheet.data[rows[-1] :][1:2].any(axis=0))  # in the next row
        self.is_whole, self.is_core = self.filled.mean(axis=0) >= FILLED, self.data.mean(axis=0) >= FILLED

    def holds_draws(self, group: range) -> bool:
        """Whether adjacent columns have draws; or only what goes with draws, such as their numbers and labels."""
        core = [self.values[:, k] for k in group if self.is_core[k] and np.isfinite(self.values[:, k]).any()]
        if any(map(is_rough, core)):
            return True
        return bool(self.is_whole[group].all()) and all(np.ptp(one) == 0 or counts_up(one) for one in core)

    def stops_short(self, k: int) -> bool:
        """Whether a column has draws in only some rows, which is a fault to report."""
        return bool(self.data[:, k].sum() >= FEWEST_DRAWS) and is_rough(self.values[:, k])

    def _is_side_table(self, columns: list[int]) -> bool:
        whole = [k for k in columns if self.is_whole[k]]
        if len(columns) < 2 or any(is_rough(self.values[:, k]) for k in whole):
            return False
        return any(is_curve(self.values[:, k]) and not (k in whole and counts_up(self.values[:, k])) for k in columns)

    def side_tables(self, columns: list[int]) -> set[int]:
        """The columns of a curve or a histogram that touches the draws. They fill the same rows, and one is smooth."""
        alike = defaultdict(list)
        for k in columns:
            alike[self.filled[:, k].tobytes(), self.goes_on[k]].append(k)
        return {k for own in alike.values() if self._is_side_table(own) for k in own}


def columns_of(sheet: Sheet, rows: Array, free: Array) -> tuple[list[int], list[int]]:
    """The columns that belong with these rows, and the core among them. Blank columns part the groups.

    `free` marks the cells of these rows that may be taken.
    """
    band = _Band(sheet, rows)
    groups = [range(*span) for span in runs(band.filled.any(axis=0) & free.all(axis=0))]
    nearby = [k for group in groups if band.holds_draws(group) for k in group]
    nearby = sorted(set(nearby) - band.side_tables(nearby))
    return [k for k in nearby if band.is_whole[k] or band.stops_short(k)], [k for k in nearby if band.is_core[k]]


def find_blocks(sheet: Sheet) -> list[Block]:
    """The blocks of draws in a sheet, the tallest first."""
    free, blocks = np.ones(sheet.kinds.shape, bool), []
    for seed, k in _seeds(sheet):
        if not free[middle(seed), k]:
            continue
        columns, core = columns_of(sheet, seed, free[seed])
        if k not in core:
            continue
        block = grown(sheet, block_at(sheet, seed, columns, core), free)
        # The seed may have ended at a hole, so the columns are chosen again from all the rows.
        block.columns = sorted({*columns, *columns_of(sheet, block.rows, free[block.rows])[0]})
        guessed = block.rows
        blocks += as_the_formulas_say(sheet, block)
        free[np.ix_(np.union1d(guessed, block.rows), np.array(block.columns))] = False
    return sorted(blocks, key=lambda block: -len(block.rows))
