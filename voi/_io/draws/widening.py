"""From a row for each draw and option to a column for each option."""

from typing import Any

import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import advice, by, say
from voi._data.record import rows_in_words
from voi._io import limits
from voi._io.draws.selecting import label
from voi._io.table import Table

RARE = 0.05  # of the draws, or fewer: a column that differs between options so seldom has slips of the hand


def draw_numbers(frame: pd.DataFrame, draw: str | None, option: str) -> pd.Series:
    return frame.groupby(option, sort=False, observed=True).cumcount() + 1 if draw is None else frame[draw]


def per_option(frame: pd.DataFrame, draw: str | None, option: str) -> list[str]:
    """The columns that differ between the options of a draw."""
    rest = frame.drop(columns=[option, *filter(None, [draw])])
    counts = rest.groupby(draw_numbers(frame, draw, option).to_numpy(), sort=False).nunique()
    return list(rest.columns[(counts > 1).any()])


def slips(table: Table, draw: str | None, option: str, names: list[str]) -> dict[str, Any]:
    """Find the columns that differ between the options in a few draws only, and give the rows of those draws."""
    draws = draw_numbers(table.frame, draw, option).to_numpy()
    differs = table.frame[names].groupby(draws, sort=False).transform("nunique") > 1
    rough = [name for name in names if 2 * table.frame[name].nunique() > len(set(draws))]
    return {name: table.file_rows[differs[name].to_numpy()] for name in rough if differs[name].mean() < RARE}


def _check_labels(table: Table, option: str) -> None:
    counts = (column := table.frame[option].astype(object)).value_counts()
    if 2 * counts.iloc[-1] < counts.iloc[0]:
        rows = rows_in_words(table.file_rows[(column == counts.index[-1]).to_numpy()])
        rare, usual = label(counts.index[-1]), label(counts.index[0])
        problem = say("{} is {!r}, while {:,} rows have {!r}", option, rare, counts.iloc[0], usual)
        remedy = "Correct the label, or give that option all of its draws."
        raise InputError(say("{}, {}: {}. {}", table.where, rows, problem, remedy))


def widen(table: Table, draw: str | None, option: str, outputs: list[str]) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """A table for each output, and the columns that are the same for every option of a draw."""
    table.checked([option, *filter(None, [draw]), *outputs])
    frame = table.frame.reset_index(drop=True)
    keys = pd.MultiIndex.from_arrays(
        [draw_numbers(frame, draw, option).rename(draw), frame[option].astype(object).map(label)]
    )
    draws, options = keys.unique(0), list(keys.unique(1))
    _check_labels(table, option)
    limits.check(table.where, len(options), "options")
    counts = pd.Series(1, keys).groupby(level=[0, 1], sort=False, observed=True).size().unstack(fill_value=0).stack()
    if (counts != 1).any():
        (which, name), count = next(iter(counts[counts != 1].items()))
        place = say("{} {} and {} {!r}", draw or "draw", which, option, name)
        remedy = advice(": choose among them {}", by(where={"column": "value"})) if count else ""
        raise InputError(say("{} has {} rows for {}. It needs exactly one{}.", table.where, count, place, remedy))
    wide = [frame[name].set_axis(keys).unstack().loc[draws, options].rename_axis(columns=None) for name in outputs]
    shared = frame.drop(columns=[option, *filter(None, [draw]), *{*outputs, *per_option(frame, draw, option)}])
    return wide, shared.groupby(keys.get_level_values(0), sort=False, observed=True).first().loc[draws]
