"""How far a block of draws goes up and down its sheet."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from voi._core.types import Array
from voi._data.record import Reason
from voi._io.draws.labels import recurs, summary_label
from voi._io.draws.shape import FEWEST_DRAWS, ROUND, counts_up, runs
from voi._io.draws.stretches import stretches, why_another_table
from voi._io.draws.summaries import COINCIDENCE
from voi._io.draws.worksheet import BLANK, TEXT, Block, Sheet, middle

SHORT_TAIL = 4  # so few rows after a gap are summaries, not more draws
MOST_SUMMARIES = 20  # rows at each end that are tested one by one
NEAR_THE_MEAN = 0.05  # standard deviations; a live row among the draws may move their mean so far
MOST_BINS = 500
FEWEST_NAMES = 3  # in a row of text, for it to head another table


class Surroundings:
    """The rows of numbers around a seed, as far as the rows of text or the other blocks above and below it."""

    def __init__(self, sheet: Sheet, seed: Block, free: Array) -> None:
        self.sheet, self.seed, self.core = sheet, seed, seed.core
        self.data, self.text = sheet.data[:, seed.core], sheet.kinds[:, seed.core] == TEXT
        self.counter = next((k for k in seed.core if counts_up(sheet.values[seed.rows, k])), None)
        self.spacing = int(np.median(np.diff(seed.rows)))  # 2 if every other row is blank
        self.margin = max(seed.columns[0] - 1, 0)  # where a summary's label may stand
        self.is_margin_empty = np.count_nonzero(sheet.kinds[seed.rows, self.margin]) < FEWEST_DRAWS
        is_wall = (self.text.sum(axis=1) > self.data.sum(axis=1)) | ~free[:, seed.core].all(axis=1)
        walls, centre = np.flatnonzero(is_wall), middle(seed.rows)
        top, bottom = walls[walls < centre].max(initial=-1), walls[walls > centre].min(initial=len(self.text))
        rows = np.flatnonzero(self.data.any(axis=1))
        self.rows = rows[(top < rows) & (rows < bottom)]

    def longest_stretch(self) -> Array:
        return max(stretches(self.rows), key=len)

    def is_half_filled(self, rows: Array | int) -> Array:
        return np.asarray(self.data[rows].mean(axis=-1) >= 0.5)

    def is_labelled(self, row: int) -> bool:
        """Whether a row has a label such as "Mean" or 97.5%; or, where the draws are numbered, lacks a number."""
        sheet = self.sheet
        if self.counter is not None:
            return not sheet.data[row, self.counter] or sheet.values[row, self.counter] % 1 > 0
        if self.is_margin_empty and 0 < sheet.values[row, self.margin] < 1:
            return True
        columns = (sheet.cells[:, k] for k in (self.margin, *self.core) if sheet.kinds[row, k] == TEXT)
        return any(summary_label(column[row]) and not recurs(column[row], column) for column in columns)


@dataclass
class Step:
    """A step outward from the draws, from the row `inner` to the first of the rows `ahead`."""

    around: Surroundings
    inner: int
    ahead: Array

    @property
    def row(self) -> int:
        return int(self.ahead[0])

    @property
    def crosses_a_gap(self) -> bool:
        return abs(self.row - self.inner) > self.around.spacing


def _labelled(step: Step) -> Reason | None:
    return Reason.BASE_CASE_OR_SUMMARY if step.around.is_labelled(step.row) else None


def _labelled_further_off(step: Step) -> Reason | None:
    """Below the draws, a label such as "Mean" is all that the row has outside the block. Above, it may head a box."""
    sheet, columns = step.around.sheet, step.around.seed.columns
    outside = np.delete(sheet.cells[step.row], columns)[np.delete(sheet.kinds[step.row], columns) != BLANK]
    is_summary = step.around.counter is None and len(outside) == 1 and summary_label(outside[0])
    return Reason.BASE_CASE_OR_SUMMARY if is_summary and step.row > step.inner else None


def _few_after_a_gap(step: Step) -> Reason | None:
    """Full rows might be the first or last draws. But above a round number of draws, they are a base case or means."""
    around = step.around
    if around.counter is not None or not step.crosses_a_gap or len(step.ahead) > SHORT_TAIL:
        return None
    is_above_all = step.row < step.inner and len(around.longest_stretch()) % ROUND == 0
    return Reason.APART if around.data[step.row].all() and not is_above_all else Reason.BASE_CASE_OR_SUMMARY


def _means_after_a_gap(step: Step) -> Reason | None:
    """Too few rows are left to be a table, and one of them has the means of the draws, or nearly so."""
    if not step.crosses_a_gap or len(step.ahead) >= FEWEST_DRAWS:
        return None
    around = step.around
    values, rows = around.sheet.values[:, around.seed.drawn], around.longest_stretch()
    draws = np.ma.masked_invalid(values[rows])
    distances = np.abs(values[step.ahead] - draws.mean(axis=0)) / draws.std(axis=0)
    nearest = distances.filled(np.inf).max(axis=1, initial=0).min()
    return Reason.BASE_CASE_OR_SUMMARY if nearest < COINCIDENCE else Reason.APART if nearest < NEAR_THE_MEAN else None


def _mostly_blank(step: Step) -> Reason | None:
    """Next to the draws, such a row might be one that failed."""
    if step.around.counter is not None or step.around.is_half_filled(step.row):
        return None
    return Reason.BASE_CASE_OR_SUMMARY if step.crosses_a_gap else Reason.APART


# Each gives the reason for which the draws end before a row, or None. Reason.APART is a doubt.
ENDINGS: list[Callable[[Step], Reason | None]] = [
    _labelled,
    _labelled_further_off,
    _means_after_a_gap,
    _few_after_a_gap,
    _mostly_blank,
]


def _still_draws(around: Surroundings, inner: int, outward: Array, block: Block) -> Array:
    """The leading rows of `outward` that are draws. The next few are entered in `block.beyond`."""
    for count, row in enumerate(outward.tolist()):
        step = Step(around, inner, outward[count:])
        if reason := next(filter(None, (ending(step) for ending in ENDINGS)), None):
            block.beyond[reason] += step.ahead[:FEWEST_DRAWS].tolist()
            return outward[:count]
        inner = row
    return outward


def _up_to_another_table(around: Surroundings, block: Block) -> Array:
    """The rows around the seed, as far as a stretch of other things. That stretch is entered in `block.beyond`."""
    rows, centre = around.rows, middle(around.seed.rows)
    parts = stretches(rows)
    above, below = [part for part in parts if part[-1] < centre], [part for part in parts if part[0] > centre]
    for outward in (above[::-1], below):
        for part in outward:
            if reason := why_another_table(around.sheet, around.seed, part):
                block.beyond[reason] += part.tolist()
                rows = rows[rows < part[0]] if part[0] > centre else rows[rows > part[-1]]
                break
    return rows


def _without_a_rising_tail(around: Surroundings, block: Block) -> Array:
    """Last rows that rise steadily in every column are bins or centiles, though no gap parts them from the draws."""
    rows = around.rows
    values = around.sheet.values[np.ix_(rows[-MOST_BINS:], np.array(around.seed.drawn, int))]
    rises = (np.diff(values, axis=0) > 0).all(axis=1)
    steps = int(np.argmin(rises[::-1]))
    if steps < FEWEST_DRAWS or (steps < MOST_SUMMARIES and around.is_labelled(rows[-1])):  # then `ENDINGS` tell
        return rows
    tail = rows[-1 - steps :]
    block.beyond[Reason.APART] += tail.tolist()
    return rows[rows < tail[0]]


def _surely_draws(around: Surroundings) -> Array:
    """From the first long run of filled rows to the last, less the ends, where summaries look just like draws."""
    long = [run for run in runs(around.is_half_filled(around.rows)) if run[1] - run[0] >= FEWEST_DRAWS]
    rows = around.rows[long[0][0] : long[-1][1]] if long else around.rows
    ends = min(MOST_SUMMARIES, (len(rows) - 1) // 2)
    return rows[ends : len(rows) - ends]


def _past_a_remark(around: Surroundings, outward: Array) -> list[int]:
    """Rows like the draws that are parted from them only by a line of text, such as "did not converge"."""
    outward = outward[(around.data[outward] | around.text[outward]).any(axis=1)]
    if not len(outward) or around.data[outward[0]].any():
        return []
    if 2 * around.text[outward[0]].sum() >= max(len(around.core), FEWEST_NAMES):
        return []
    return list(takewhile(lambda row: around.data[row].all() and not around.is_labelled(row), outward[1:].tolist()))


def grown(sheet: Sheet, seed: Block, free: Array) -> Block:
    """The block that has all the draws above and below a seed. `free` marks the cells that no block has yet."""
    around = Surroundings(sheet, seed, free)
    block = Block(seed.rows, seed.columns, seed.core, seed.drawn, counter=around.counter)
    around.rows = _up_to_another_table(around, block)
    rows = around.rows = _without_a_rising_tail(around, block)
    sure = _surely_draws(around)
    above = _still_draws(around, sure[0], rows[rows < sure[0]][::-1], block)
    below = _still_draws(around, sure[-1], rows[rows > sure[-1]], block)
    block.rows = np.concatenate([above[::-1], sure, below])
    every_row = np.arange(len(sheet.kinds))
    if around.counter is None or sheet.values[block.rows[0], around.counter] > 1:
        block.beyond[Reason.APART] += _past_a_remark(around, every_row[every_row < block.rows[0]][::-1])
    block.beyond[Reason.APART] += _past_a_remark(around, every_row[every_row > block.rows[-1]])
    return block
