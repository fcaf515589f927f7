"""Columns and cells as a spreadsheet names them, such as "F" and "B38:F1037"."""

import re
from typing import Any

from voi._core.errors import InputError
from voi._core.messages import Arg, say


def letter(k: int) -> str:
    return (letter(k // 26 - 1) if k >= 26 else "") + chr(ord("A") + k % 26)


def column_index(letters: str) -> int:
    """The reverse of `letter`: 0 for "A", and 26 for "AA"."""
    number = 0
    for one in letters.upper():
        number = 26 * number + ord(one) - ord("A") + 1
    return number - 1


def without_place(name: str) -> str:
    """The header of a column that was named by its place: "Cost" for "Cost (column F)", and none for "column F"."""
    return re.sub(r" \(column [A-Z]{1,3}\)$|^column [A-Z]{1,3}$", "", name)


def corners_of(cells: Any) -> list[tuple[int, int]]:
    """The corners of one cell or a range, as (row from 1, column from 0): "B3:C9" gives [(3, 1), (9, 2)]."""
    text = str(cells).upper().replace("$", "").strip()
    corners = [re.fullmatch(r"([A-Z]{1,3})([1-9]\d{0,8})", corner) for corner in text.split(":")]
    if len(corners) > 2 or not all(corners):
        template = '{} must be a range such as "B38:F1037", or one cell among the draws; not {!r}.'
        raise InputError(say(template, Arg("cells"), cells))
    return [(int(one[2]), column_index(one[1])) for one in corners if one]


def header_and_range(cells: Any) -> tuple[int | None, str]:
    """The row of the names, if it is given before the range as in "6:6,B38:F1037"; and the range."""
    if found := re.fullmatch(r"\s*([1-9]\d{0,8}):\1\s*,(.*:.*)", str(cells).replace("$", "")):
        return int(found[1]), found[2]
    return None, cells
