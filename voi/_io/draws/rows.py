"""What the rows of a table are: how they are numbered, and whether they are draws at all."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.record import COLUMN, used
from voi._data.vocabulary import counts_draws, role_of
from voi._io.draws.shape import FEW_ROWS, is_rough
from voi._io.table import Table

ROWS_TO_TELL = 30  # a shorter column may count up, or be smooth, by chance
ROUGH_COLUMNS = 0.3  # a table of draws that was sorted by an output is still rough in this share of its columns
FEWEST_NAMED_ROWS = 3


def _numbers_the_rows(column: pd.Series, is_first: bool) -> bool:
    """Whether each row has a number or label of its own, and the column's name or values show that it counts them.

    The name may be "iteration", say. The values may rise by 1; or, in the first column, be 1 to n in any order.
    """
    name, is_long = str(column.name), len(column) >= ROWS_TO_TELL
    may_count = counts_draws(name) or (is_first and is_long)
    if column.dtype.kind not in "fiu":
        return may_count and column.is_unique
    values = column.to_numpy(float, na_value=np.nan)
    rises = is_long and bool((np.diff(values[:ROWS_TO_TELL]) == 1).all())
    if not (may_count or rises) or (values % 1).any() or not column.is_unique:
        return False
    is_complete = values.min() in (0, 1) and np.ptp(values) == len(values) - 1
    return rises or bool(is_complete) or (counts_draws(name) and len(name) > 1)  # "n" or "x" may be an input


def counter_columns(frame: pd.DataFrame) -> list[str]:
    """The columns of iteration numbers."""
    first_row = zip(frame.columns, frame.iloc[:1].to_numpy(object).flat, strict=False)
    fractional = {name for name, value in first_row if isinstance(value, float) and value % 1}  # most are, so skip them
    names = [name for name in frame.columns if name not in fractional and not role_of(name)]
    return [name for name in names if _numbers_the_rows(frame[name], name == frame.columns[0])]


def numbered(table: Table) -> Table:
    """The table with its iteration numbers as its index."""
    counters = counter_columns(table.frame)
    if not counters:
        return table
    frame = table.frame.set_index(counters[0]).drop(columns=counters[1:])
    text = say("Numbers of the draws in {}: {}.", table.where, listing(counters))
    return replace(table, frame=frame).noting(used(table.where, COLUMN, counters, "numbers of the draws", text))


def _is_rough(column: pd.Series) -> bool:
    return is_rough(column.iloc[:4000].to_numpy(float, na_value=np.nan))


def _labels_of(frame: pd.DataFrame) -> list[pd.Index | pd.Series]:
    return [frame.index, *(frame[name] for name in frame.select_dtypes(exclude=["number", "bool"]))]


def _is_smooth(frame: pd.DataFrame, outputs: list[str]) -> bool:
    if len(frame) < ROWS_TO_TELL or any(_is_rough(frame[name]) for name in outputs):
        return False
    numbers = frame.select_dtypes("number")
    return sum(_is_rough(numbers[name]) for name in numbers) < ROUGH_COLUMNS * numbers.shape[1]


def _has_named_rows(frame: pd.DataFrame, outputs: list[str]) -> bool:
    """Most rows of a short table have words of their own. "run 1" and "run 2" differ only in their numbers."""
    if len(frame) >= FEW_ROWS:
        return False
    counts = [labels.astype(str).str.replace(r"[\d\W]", "", regex=True).nunique() for labels in _labels_of(frame)]
    return max(counts) >= FEWEST_NAMED_ROWS and 2 * max(counts) > len(frame)


NOT_DRAWS: dict[Callable[[pd.DataFrame, list[str]], bool], str] = {
    _is_smooth: "its numbers change smoothly from row to row, as those of a trace or a curve do and draws do not",
    _has_named_rows: "each row has a name of its own, as scenarios do and draws do not",
}


def not_draws(table: Table, columns: list[str]) -> str | None:
    """What shows that a table with these outputs holds no draws, if anything does."""
    return next((words for rule, words in NOT_DRAWS.items() if rule(table.frame, columns)), None)
