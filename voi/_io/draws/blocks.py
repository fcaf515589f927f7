"""Where the draws lie in a sheet, found by their shape: a tall run of numbers that go up and down at random."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np
import pandas as pd

from voi._core.types import Array
from voi._data.vocabulary import role_of
from voi._io.draws.cells import read_number
from voi._io.draws.header import kind, recurs, summary_label

BLANK, NUMBER, ERROR, TEXT = range(4)
FEWEST_DRAWS = 10
SHORT_TAIL = 4  # so few rows after a gap are summaries, not more draws
FILLED = 0.8  # of a block's rows, for a column to be one of those that say where it ends


class Sheet:
    """Every cell, with its kind and, roughly, its value."""

    def __init__(self, cells: Array, zeros: Collection[int] = ()) -> None:
        """`zeros` are columns of formulas that seem never to have been worked out."""
        self.cells, self.zeros = cells, zeros
        types = np.asarray(np.frompyfunc(type, 1, 1)(cells))
        self.native: Array = (types == float) | (types == int)  # noqa: E721
        self.values = np.where(self.native, cells, np.nan).astype(float)
        self.kinds = self.native.astype(np.uint8)
        others = ~self.native
        others[others] = cells[others] != ""
        written = others & (types == str)  # noqa: E721
        self.values[written] = pd.to_numeric(cells[written], errors="coerce")
        written &= np.isfinite(self.values)
        self.kinds[written], others[written] = NUMBER, False
        for place in zip(*np.nonzero(others), strict=True):
            if number := read_number(cells[place]):
                self.kinds[place] = NUMBER
                self.values[place] = number.point if number.point == number.point else number.comma
            else:
                self.kinds[place] = "bnet".index(kind(cells[place]))
        self._mark_failures()
        self.data = (self.kinds == NUMBER) | (self.kinds == ERROR)

    def _mark_failures(self) -> None:
        """Mark a failed draw's cells as errors: one word across a row, beneath numbers or beside a draw's number."""
        text, number = self.kinds == TEXT, self.kinds == NUMBER
        suspect = text & (np.roll(number, 1, axis=0) | (number.any(axis=1) & (text.sum(axis=1) > 2))[:, None])
        for row in np.flatnonzero(suspect[1:].sum(axis=1) > 1) + 1:
            word, *others = map(str, self.cells[row, suspect[row]])
            if set(others) == {word} and any(map(str.isalpha, word)) and not (role_of(word) or summary_label(word)):
                self.kinds[row, suspect[row]] = ERROR


@dataclass
class Block:
    rows: Array
    columns: list[int]
    core: list[int]  # the columns of numbers that run its whole length
    apart: list[int] = field(default_factory=list)  # rows of numbers just beyond its ends, plainly not draws
    unsure: list[int] = field(default_factory=list)  # and those that might have been


def runs(mask: Array) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def is_rough(values: Array) -> bool:
    """Whether the values go up and down as draws do.

    Independent draws change direction at two steps in three, and chains at one in two. A curve hardly does.
    """
    values = values[np.isfinite(values)][:2000]
    steps = np.diff(values)
    signs = np.sign(
        steps[np.abs(steps) > 1e-11 * np.abs(values[1:]).clip(1e-2)]
    )  # a check sum wobbles in its last digit
    return len(signs) >= FEWEST_DRAWS / 2 and float(np.mean(signs[1:] != signs[:-1])) > 0.25


def _counts(values: Array) -> bool:
    return bool(np.mean(np.diff(values) == 1) > 0.95)


def _seeds(sheet: Sheet) -> list[tuple[Array, int]]:
    """The rows and column of every rough run, longest first. Blank rows do not break one."""
    used, found = np.flatnonzero(sheet.kinds.any(axis=1)), []
    for k in np.flatnonzero(sheet.data.sum(axis=0) >= FEWEST_DRAWS):
        for start, stop in runs(sheet.data[used, k]):
            if stop - start >= FEWEST_DRAWS and is_rough(values := sheet.values[used[start:stop], k]):
                last = np.flatnonzero(np.nan_to_num(values))[-1]  # zeros and errors may stand for rows never run
                found.append((used[start : start + last + 1], int(k)))
    return sorted(found, key=lambda seed: -len(seed[0]))


def columns_of(sheet: Sheet, rows: Array, free: Array) -> tuple[list[int], list[int]]:
    """The columns that belong with these rows, and the core among them. Blank columns part the groups."""
    kinds, values = sheet.kinds[rows], sheet.values[rows]
    filled, numbers = (kinds != BLANK).mean(axis=0), sheet.data[rows].mean(axis=0)
    columns, core = [], []
    for start, stop in runs((filled > 0) & free):
        full = [k for k in range(start, stop) if numbers[k] >= FILLED]
        whole = [k for k in range(start, stop) if filled[k] >= FILLED]
        steady = all(np.ptp(values[:, k]) == 0 or _counts(values[:, k]) for k in full)
        if any(is_rough(values[:, k]) for k in full) or (whole and steady and len(whole) == stop - start):
            # Draws that stop short beside the others are a fault to report; a curve or a box is no part of them.
            ragged = [k for k in range(start, stop) if k not in whole and is_rough(values[:, k])]
            columns += whole + [k for k in ragged if numbers[k] * len(rows) >= FEWEST_DRAWS]
            core += full
    return sorted(columns), core


class _Extent:
    """How far the draws go above and below a seed."""

    def __init__(self, sheet: Sheet, seed: Array, columns: list[int], core: list[int]) -> None:
        self.sheet, self.core, self.margin = sheet, core, columns[0] - 1
        self.counter = next((k for k in core if _counts(sheet.values[seed, k])), None)
        self.sparse_margin = np.count_nonzero(sheet.kinds[seed, self.margin]) < FEWEST_DRAWS
        self.step = int(np.median(np.diff(seed)))
        self.data, text = sheet.data[:, core], sheet.kinds[:, core] == TEXT
        walls, middle = np.flatnonzero(text.sum(axis=1) > self.data.sum(axis=1)), seed[len(seed) // 2]
        top, bottom = walls[walls < middle].max(initial=-1) + 1, walls[walls > middle].min(initial=len(text))
        self.rows = top + np.flatnonzero(self.data[top:bottom].any(axis=1))

    def _labelled(self, row: int) -> bool:
        if self.counter is not None:
            return not self.sheet.data[row, self.counter] or self.sheet.values[row, self.counter] % 1 > 0
        if self.margin >= 0 and 0 < self.sheet.values[row, self.margin] < 1 and self.sparse_margin:  # as in 97.5%
            return True
        columns = (self.sheet.cells[:, k] for k in (max(self.margin, 0), *self.core))
        return any(summary_label(own[row]) and not recurs(own[row], own) for own in columns)

    def _beyond(self, inner: int, rows: Array, block: Block) -> list[int]:
        """The leading `rows`, going outward from the row `inner`, that are still draws."""
        for count, row in enumerate(rows.tolist()):
            gap = abs(row - inner) > self.step and self.counter is None
            partial = self.counter is None and self.data[row].mean() < 0.5
            if self._labelled(row) or partial or (gap and len(rows) - count <= SHORT_TAIL):
                plain = self._labelled(row) or (gap and (row < inner or not self.data[row].all()))
                (block.apart if plain else block.unsure).extend(rows[count:][:SHORT_TAIL].tolist())
                return list(rows[:count].tolist())
            inner = row
        return list(rows.tolist())

    def fill(self, block: Block) -> None:
        regular = self.data[self.rows].mean(axis=1) >= 0.5
        long = [run for run in runs(regular) if run[1] - run[0] >= FEWEST_DRAWS] or [(0, len(self.rows))]
        first, last = long[0][0], long[-1][1]
        trim = min(2 * FEWEST_DRAWS, (last - first - 1) // 2)  # labelled summaries are as full as draws
        first, last = first + trim, last - trim
        above = self._beyond(self.rows[first], self.rows[:first][::-1], block)
        below = self._beyond(self.rows[last - 1], self.rows[last:], block)
        block.rows = np.array([*above[::-1], *self.rows[first:last], *below])
        if self.counter is None or self.sheet.values[block.rows[0], self.counter] > 1:
            block.unsure += self._past_a_remark(np.arange(block.rows[0])[::-1])
        block.unsure += self._past_a_remark(np.arange(block.rows[-1] + 1, len(self.data)))

    def _past_a_remark(self, outward: Array) -> list[int]:
        """Rows like the draws, that only a line of text without names parts from them."""
        outward = outward[self.sheet.kinds[outward][:, self.core].any(axis=1)]
        if not len(outward) or self.data[outward[0]].any():
            return []
        if 2 * (self.sheet.kinds[outward[0], self.core] == TEXT).sum() >= max(len(self.core), 3):
            return []
        return list(takewhile(lambda row: self.data[row].all() and not self._labelled(row), outward[1:].tolist()))


def find_blocks(sheet: Sheet) -> list[Block]:
    """The blocks of draws in a sheet, the tallest first."""
    taken, blocks = np.zeros(sheet.kinds.shape, bool), []
    for seed, k in _seeds(sheet):
        if taken[seed[len(seed) // 2], k]:
            continue
        columns, core = columns_of(sheet, seed, ~taken[seed[len(seed) // 2]])
        if k not in core:
            continue
        block = Block(seed, columns, core)
        _Extent(sheet, seed, columns, core).fill(block)
        # The seed may have ended at a hole, so the columns are chosen again from all the rows.
        more = columns_of(sheet, block.rows, ~taken[block.rows[len(block.rows) // 2]])[0]
        block.columns = sorted({*columns, *more})
        taken[block.rows[0] : block.rows[-1] + 1, block.columns] = True
        blocks.append(block)
    return sorted(blocks, key=lambda block: -len(block.rows))
