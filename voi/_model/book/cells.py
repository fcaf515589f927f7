"""Places in a workbook, and the values that a cell can hold."""

import re
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from typing import NamedTuple, TypeAlias

from voi._io.addresses import column_index, letter

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
Cell: TypeAlias = tuple[int, int, int]  # the sheet's position, and the row and column from 1


class Area(NamedTuple):
    """A rectangle of cells, with both ends included."""

    sheet: int
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of(cls, cell: Cell) -> "Area":
        return cls(*cell, cell[1], cell[2])

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def corner(self) -> Cell:
        return self.sheet, self.top, self.left

    @property
    def is_cell(self) -> bool:
        return self.top == self.bottom and self.left == self.right

    def cells(self) -> list[Cell]:
        columns = range(self.left, self.right + 1)
        return [(self.sheet, row, column) for row in range(self.top, self.bottom + 1) for column in columns]


class Blank(Enum):
    BLANK = ""


BLANK = Blank.BLANK


@dataclass(frozen=True, slots=True)
class Error:
    code: str
    origin: Cell | None = field(default=None, compare=False)  # where it first arose


ERROR_CODES = ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#SPILL!", "#CALC!")
NULL, DIV0, VALUE, REF, NAME, NUM, NA, SPILL, CALC = map(Error, ERROR_CODES)

Fixed: TypeAlias = float | str | bool | Blank | Error  # a value that is the same in every draw


@cache
def column_number(letters: str) -> int:
    return column_index(letters) + 1


def position_of(address: str) -> tuple[int, int]:
    """The row and column of an address such as "B12"."""
    letters = address.rstrip("0123456789")
    return int(address[len(letters) :]), column_number(letters)


def area_of(sheet: int, address: str) -> Area:
    first, _, last = address.replace("$", "").partition(":")
    return Area(sheet, *position_of(first), *position_of(last or first))


def address_of(row: int, column: int) -> str:
    return f"{letter(column - 1)}{row}"


def sheet_prefix(name: str) -> str:
    """A sheet's name as a formula has it before a cell's address."""
    is_plain = re.fullmatch(r"[^\W\d]\w*", name) and not re.fullmatch(r"[A-Za-z]{1,3}\d+", name)
    return f"{name}!" if is_plain else "'" + name.replace("'", "''") + "'!"
