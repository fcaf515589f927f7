"""What the rows of a table are: how they are numbered, and whether they are draws at all."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.record import COLUMN, Entry, doubted, used
from voi._data.vocabulary import counts_draws, role_of, words_of
from voi._io.draws.shape import FEW_ROWS, FEWEST_DRAWS, is_rough
from voi._io.table import Table

ROWS_TO_TELL = 30  # a shorter column may count up, or be smooth, by chance
ROUGH_COLUMNS = 0.3  # a table of draws that was sorted by an output is still rough in this share of its columns
FEWEST_NAMED_ROWS = 3
STRAY = 0.05  # of the rows of a one-way table may have both results on one side of the base case
EITHER_WAY = 0.1  # of its rows, at least, have each of the two results as the higher
MOST_COMPARED = 12  # outputs, two by two
_PARAMETER = re.compile(
    r"(?:model |input )?(?:parameter|variable|input|item|assumption)s?(?:[ _.]?(?:name|label|varied|description))?"
    r"|name|description",
    re.IGNORECASE,
)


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


def _numbered_otherwise(table: Table, counter: str) -> list[Entry]:
    """A doubt if a column further along, such as "Old Sim", has the draws' numbers in another order."""
    frame, place = table.frame, list(table.frame).index(counter)
    apart = [name for k, name in enumerate(frame) if abs(k - place) > 1]
    named = [name for name in apart if any(len(word) > 1 and counts_draws(word) for word in words_of(name))]
    ours = frame[counter]
    others = [name for name in named if (frame[name] != ours).any() and set(frame[name]) == set(ours)]
    if not others:
        return []
    template = (
        "In {}, {!r} and {} number the draws in different orders. If part of the table was sorted, the values in a "
        "row are not of one draw. Sort every part by its numbers."
    )
    return [doubted(say(template, table.where, counter, listing(others)))]


def numbered(table: Table) -> Table:
    """The table with its iteration numbers as its index."""
    counters = counter_columns(table.frame)
    if not counters:
        return table
    frame = table.frame.set_index(counters[0]).drop(columns=counters[1:])
    text = say("Numbers of the draws in {}: {}.", table.where, listing(counters))
    said = used(table.where, COLUMN, counters, "numbers of the draws", text)
    return replace(table, frame=frame).noting(said, *_numbered_otherwise(table, counters[0]))


def _is_rough(column: pd.Series) -> bool:
    return is_rough(column.iloc[:4000].to_numpy(float, na_value=np.nan))


def rough_columns(frame: pd.DataFrame) -> list[str]:
    """The columns whose first rows go up and down."""
    head = frame.iloc[:200].select_dtypes("number")
    return [name for name in head if _is_rough(head[name])]


def _labels_of(frame: pd.DataFrame) -> list[pd.Index | pd.Series]:
    return [frame.index, *(frame[name] for name in frame.select_dtypes(exclude=["number", "bool"]))]


def _words_of(labels: pd.Index | pd.Series) -> pd.Index | pd.Series:
    return labels.astype(str).str.replace(r"[\d\W]", "", regex=True)


def _is_smooth(frame: pd.DataFrame, outputs: list[str]) -> bool:
    if len(frame) < ROWS_TO_TELL or any(_is_rough(frame[name]) for name in outputs):
        return False
    numbers = frame.select_dtypes("number")
    return sum(_is_rough(numbers[name]) for name in numbers) < ROUGH_COLUMNS * numbers.shape[1]


def _has_named_rows(frame: pd.DataFrame, outputs: list[str]) -> bool:
    """Most rows of a short table have words of their own. "run 1" and "run 2" differ only in their numbers."""
    if len(frame) >= FEW_ROWS:
        return False
    counts = [_words_of(labels).nunique() for labels in _labels_of(frame)]
    return max(counts) >= FEWEST_NAMED_ROWS and 2 * max(counts) > len(frame)


def _has_few_rows_for_each(labels: pd.Index | pd.Series) -> bool:
    """Whether the labels cannot be those of options or subgroups, as each would have too few draws."""
    return FEWEST_DRAWS <= len(labels) < FEWEST_DRAWS * labels.nunique()


def _lists_parameters(frame: pd.DataFrame, outputs: list[str]) -> bool:
    """A column of text is named like "Parameter", and has a row or two for each. "Sim 1" is the name of a draw."""
    named = [one for one in _labels_of(frame) if one.dtype.kind == "O" and _PARAMETER.fullmatch(str(one.name))]
    return any(_has_few_rows_for_each(one) and not counts_draws(_words_of(one.take([0])).item()) for one in named)


def _straddle(one: pd.Series, other: pd.Series) -> bool:
    """Whether one value lies between the two columns in nearly every row, while either may be the higher."""
    if min((one < other).mean(), (other < one).mean()) < EITHER_WAY:
        return False
    return bool(np.fmin(one, other).quantile(1 - STRAY) <= np.fmax(one, other).quantile(STRAY))


def _straddles_a_base_case(frame: pd.DataFrame, outputs: list[str]) -> bool:
    """The rows have labels, and two outputs are as a tornado's results at each parameter's low and high value."""
    texts = [labels for labels in _labels_of(frame) if labels.dtype.kind == "O"]
    if not any(map(_has_few_rows_for_each, texts)):
        return False
    varied = [frame[name] for name in outputs[:MOST_COMPARED] if frame[name].nunique() >= FEWEST_DRAWS]
    return any(_straddle(*pair) for pair in combinations(varied, 2))


def _is_frequencies(frame: pd.DataFrame, outputs: list[str]) -> bool:
    """But for any bins, the columns are all counts with the same total, as histograms of the same draws are."""
    numbers = frame.select_dtypes("number")
    if len(frame) < FEWEST_DRAWS or (numbers.iloc[0] % 1 > 0).mean() > 0.5:  # fractions, as in any table of draws
        return False
    counts = numbers[[name for name in numbers if not numbers[name].is_monotonic_increasing]]
    return counts.shape[1] > 1 and counts.sum().nunique() == 1 and not (counts % 1).any(axis=None)


NOT_DRAWS: dict[Callable[[pd.DataFrame, list[str]], bool], str] = {
    _is_smooth: "its numbers change smoothly from row to row, as those of a trace or a curve do and draws do not",
    _has_named_rows: "each row has a name of its own, as scenarios do and draws do not",
    _lists_parameters: "it has a row for each parameter, as a one-way analysis does and draws do not",
    _straddles_a_base_case: "its results lie on both sides of one value, as in a one-way analysis and not in draws",
    _is_frequencies: "its columns are counts with one total, as in a histogram and not in draws",
}


def not_draws(table: Table, columns: list[str]) -> str | None:
    """What shows that a table with these outputs holds no draws, if anything does."""
    return next((words for rule, words in NOT_DRAWS.items() if rule(table.frame, columns)), None)
