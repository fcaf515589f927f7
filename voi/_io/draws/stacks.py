"""Whether a table has several rows for each draw: one for each option, subgroup, discount rate or the like."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voi._core.types import Array
from voi._data.vocabulary import Word, counts_draws, role_of

FEWEST_DRAWS = 5
EVEN = 0.8  # of the draws in a stack have the usual rows; the others are faults to report
_OPTION = re.compile(
    r"\W*(?:options?|strateg(?:y|ies)|arms?|treatments?|trt|tx|interventions?|ints|comparators?|alternative|decision"
    r"|polic(?:y|ies)|regimen|therapy)(?:[ _.]?(?:names?|id|label))?",
    re.IGNORECASE,
)
_BATCH = Word(r"chain|batch|seed|imp(?:utation)?")


@dataclass
class Stack:
    draw: str | None  # None if the rows pair by their order
    factors: list[str]  # the columns that tell apart the rows of one draw


def _numbers_draws(column: pd.Series) -> bool:
    """Whether each value comes equally often. Unless named like "sim", the column must have many whole numbers."""
    name = str(column.name)
    if not counts_draws(name) and (column.dtype.kind not in "fiu" or (column.iloc[:50] % 1).any() or column.hasnans):
        return False
    counts = column.value_counts()
    if not (counts.median() > 1 and (counts == counts.median()).mean() > EVEN):
        return False
    if counts_draws(name) and len(name) > 1:
        return True
    return counts.nunique() == 1 and len(counts) >= max(2 * FEWEST_DRAWS, counts.iloc[0])


def _draw_column(frame: pd.DataFrame) -> str | None:
    found = [name for name in frame if _numbers_draws(frame[name])]
    return max(found, key=lambda name: (counts_draws(name), frame[name].nunique()), default=None)


def _has_few_values(column: pd.Series) -> bool:
    """Whether there are enough rows for each value to have its own draws."""
    return column.nunique() <= max(len(column) // FEWEST_DRAWS, 2)


def _possible_factors(frame: pd.DataFrame, draw: str | None) -> list[str]:
    """The full columns that have a few different values, and those that are named like "strategy"."""
    some = frame.iloc[:: 1 + len(frame) // 1000]
    # Most columns are numbers that all differ, and one sort rules them all out.
    floats = some.select_dtypes(float)
    changes = (np.diff(np.sort(floats.to_numpy(), axis=0), axis=0) > 0).sum(axis=0)
    varied = floats.columns[changes >= max(len(some) // FEWEST_DRAWS, 2)]
    few = [name for name in frame if name != draw and name not in varied and _has_few_values(some[name])]
    few = [name for name in few if frame[name].notna().all() and frame[name].nunique() > 1]
    few = [name for name in few if _has_few_values(frame[name])]
    return few + [name for name in filter(is_option, frame) if name not in few and _repeats(frame[name])]


def _repeats(column: pd.Series) -> bool:
    return 1 < column.nunique() < len(column)


def _is_laid_out(codes: Array) -> bool:
    """Whether the values come equally often, and in blocks (AABB) or in turn (ABAB), as no random input's do."""
    if codes.min() < 0:  # a value is missing
        return False
    counts, runs = np.bincount(codes), np.diff(np.flatnonzero(np.diff(codes, prepend=-1, append=-1)))
    return len(set(counts)) == 1 and counts[0] > 1 and len(set(runs)) == 1


def _is_within_draws(column: pd.Series, draws: pd.Series) -> bool:
    """Whether most draws have a row for each value. A misspelt label must not hide that, so rare ones do not count."""
    common = int((2 * column.value_counts() > draws.nunique()).sum())
    return common > 1 and bool((column.groupby(draws, observed=True).nunique() >= common).mean() > EVEN)


def _is_factor(frame: pd.DataFrame, name: str, draw: str | None) -> bool:
    column = frame[name]
    if name == draw or (role_of(name) and column.dtype.kind == "f"):
        return False
    if draw is not None:
        return _is_within_draws(column, frame[draw])
    return _is_laid_out(pd.factorize(column)[0]) or (is_option(name) and column.dtype.kind not in "fiub")


def find_stack(frame: pd.DataFrame, draw: str | None = None) -> Stack:
    possible = _possible_factors(frame, draw)
    if possible and not draw:
        draw = _draw_column(frame)
    # A strategy's number and its name are one factor, which is known by its name.
    factors: dict[bytes, str] = {}
    for name in sorted(possible, key=lambda name: (not is_option(name), frame[name].dtype.kind in "fiu")):
        if _is_factor(frame, name, draw):
            factors.setdefault(pd.factorize(frame[name])[0].tobytes(), name)
    return Stack(draw, [name for name in factors.values() if not _BATCH.fullmatch(name.strip("._"))])


def is_option(name: str) -> bool:
    return bool(_OPTION.fullmatch(name))
