"""A sheet's cells with the kind of each, and a block of draws among them. Rows and columns are counted from 0."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from voi._core.types import Array
from voi._data.record import Reason
from voi._data.vocabulary import role_of
from voi._io.addresses import letter
from voi._io.draws.cells import kind, read_number
from voi._io.draws.header import names_in
from voi._io.draws.labels import summary_label
from voi._io.draws.shape import is_rough

BLANK, NUMBER, ERROR, TEXT = range(4)
_KINDS = {"b": BLANK, "n": NUMBER, "e": ERROR, "t": TEXT}


class Area(NamedTuple):
    rows: range
    columns: range


class Formulas:
    """A sheet's formulas, in a format that shows none. That of xlsx files overrides this."""

    are_any = False

    def in_row(self, row: int) -> dict[int, list[Area]]:
        """For each column that has a formula in this row, the areas of the sheet that it reads."""
        return {}

    def ranges(self) -> list[Area]:
        """The areas of the sheet that any sheet averages, and those that data tables fill."""
        return []


class Sheet:
    """Every cell, with its kind and, roughly, its value."""

    skips_failures = False  # see `Body`

    def __init__(self, cells: Array, zeros: Collection[int] = (), formulas: Formulas | None = None) -> None:
        """`zeros` are columns of formulas that seem never to have been worked out."""
        self.cells, self.zeros, self.formulas = cells, zeros, formulas or Formulas()
        types = np.asarray(np.frompyfunc(type, 1, 1)(cells))
        # Nearly all cells are floats, so the other types are sought only among the rest.
        self.native: Array = types == float  # noqa: E721
        others = ~self.native
        self.native[others] = types[others] == int  # noqa: E721
        self.values = np.where(self.native, cells, np.nan).astype(float)
        self.kinds = self.native.astype(np.uint8)
        others[others] = ~self.native[others] & (cells[others] != "")
        written = others.copy()  # numbers that are written as text
        written[others] = types[others] == str  # noqa: E721
        self.values[written] = pd.to_numeric(cells[written], errors="coerce")
        written &= np.isfinite(self.values)
        self.kinds[written], others[written] = NUMBER, False
        for place in zip(*np.nonzero(others), strict=True):
            if number := read_number(cells[place]):
                self.kinds[place] = NUMBER
                self.values[place] = number.comma if np.isnan(number.point) else number.point
            else:
                self.kinds[place] = _KINDS[kind(cells[place])]
        self._mark_failures()
        self.data = (self.kinds == NUMBER) | (self.kinds == ERROR)  # the cells that a draw may have

    def _mark_failures(self) -> None:
        """Mark a failed draw's cells as errors: one word across a row, beneath numbers or beside a draw's number."""
        text, number = self.kinds == TEXT, self.kinds == NUMBER
        beneath_a_number = np.zeros_like(number)
        beneath_a_number[1:] = number[:-1]
        beside_a_number = number.any(axis=1) & (text.sum(axis=1) > 2)
        beside_a_number[:1] = False  # the first row holds names
        suspect = text & (beneath_a_number | beside_a_number[:, None])
        for row in np.flatnonzero(suspect.sum(axis=1) > 1):
            word, *others = map(str, self.cells[row, suspect[row]])
            if set(others) == {word} and any(map(str.isalpha, word)) and not (role_of(word) or summary_label(word)):
                self.kinds[row, suspect[row]] = ERROR

    def words(self, row: int) -> list[str]:
        """The text in a row, with "" for every other cell."""
        return names_in(list(np.where(self.kinds[row] == TEXT, self.cells[row], "")), 0)


@dataclass
class Block:
    rows: Array
    columns: list[int]
    core: list[int]  # the columns of numbers that run its whole length
    drawn: list[int]  # those of them that go up and down, and so neither number nor label the draws
    beyond: dict[Reason, list[int]] = field(default_factory=lambda: defaultdict(list))  # rows just past its ends
    counter: int | None = None  # the column that numbers the draws
    marked: range | None = None  # the rows that the formulas mark as draws

    @property
    def cells(self) -> str:
        """Its range, such as "B38:F1037"."""
        return f"{letter(self.columns[0])}{self.rows[0] + 1}:{letter(self.columns[-1])}{self.rows[-1] + 1}"


def block_at(sheet: Sheet, rows: Array, columns: list[int], core: list[int]) -> Block:
    return Block(rows, columns, core, [k for k in core if is_rough(sheet.values[rows, k])])


def middle(rows: Array) -> int:
    return int(rows[len(rows) // 2])
