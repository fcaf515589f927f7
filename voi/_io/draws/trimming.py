"""Rows at the ends of a table that only their values show to be no draws: a base case, and rows never run."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from voi._core.messages import advice, by, say
from voi._data.record import ROW, Reason, left_out
from voi._data.vocabulary import role_of
from voi._io.draws.rows import counter_columns, rough_columns
from voi._io.draws.shape import FEW_ROWS, FEWEST_DRAWS, ROUND
from voi._io.table import Table

CENTRAL = 0.35  # standard deviations from the mean, within which a base case lies and few draws do in every column
QUARTILES_APART = 1.35  # standard deviations, in a normal distribution
FEWEST_OUTPUTS = 4  # a cost and an effect for two options. Two increments of 0 may be a true draw


def _unfinished_columns(frame: pd.DataFrame) -> list[str]:
    """The columns of draws, if all end in a zero or a blank; or else the costs and effects that do.

    A model may draw its inputs for every row before it runs any.
    """
    has_last = frame.iloc[-1:].select_dtypes("number").fillna(0).ne(0).any()
    if has_last.all():
        return []
    names = rough_columns(frame)
    if not has_last[names].any():
        return names
    outputs = [name for name in names if role_of(name) in ("costs", "effects") and not has_last[name]]
    return outputs if len(outputs) >= FEWEST_OUTPUTS and len(set(map(role_of, outputs))) == 2 else []


def _rows_run(table: Table) -> int:
    """How many rows were run. A macro that was stopped early leaves zeros or blanks below them."""
    frame = table.frame
    if not (names := _unfinished_columns(frame)):
        return len(frame)
    values = frame[names].to_numpy(float, na_value=np.nan)
    was_run = np.nan_to_num(values).any(axis=1)
    count = int(was_run.sum())
    faults = [table.faults[name] for name in names if name in table.faults]
    ends_in_errors = np.isnan(values[-1]).all() and any(one.position >= count and not one.blank for one in faults)
    return count if count >= FEWEST_DRAWS and was_run[:count].all() and not ends_in_errors else len(frame)


def without_rows_never_run(table: Table) -> Table:
    count = _rows_run(table)
    if not len(rows := table.file_rows[count:]):
        return table
    remedy = advice(" Delete them, or name the draws {}.", by(cells="..."))
    template = (
        "The last {:,} rows of {}, from row {}, have only zeros or blanks for results, and were left out as never run."
    )
    text = say(template, len(rows), table.where, rows[0]) + remedy
    entries = left_out(table.where, ROW, rows, Reason.NEVER_RUN, remedy, text)
    faults = {name: fault for name, fault in table.faults.items() if fault.position < count}
    return replace(table.only(slice(count)), faults=faults).noting(*entries)


def _distances(frame: pd.DataFrame) -> pd.Series:
    """How many standard deviations the first row is from the others' mean or median, in each column of draws."""
    names = rough_columns(frame)
    first, rest = frame[names].iloc[0], frame[names].iloc[1:]
    spread = (rest.quantile(0.75) - rest.quantile(0.25)) / QUARTILES_APART
    apart = np.fmin((first - rest.mean()).abs(), (first - rest.median()).abs())
    return (apart / spread).mask(apart == 0, 0)


def _first_numbers(frame: pd.DataFrame) -> list[object]:
    return [frame[name].iloc[0] for name in counter_columns(frame)]


def _is_central(frame: pd.DataFrame) -> bool:
    distances = _distances(frame)
    return len(distances) > 1 and bool((distances <= CENTRAL).all())


def _is_numbered_0(frame: pd.DataFrame) -> bool:
    return 0 in _first_numbers(frame)


def _numbers_the_columns(frame: pd.DataFrame) -> bool:
    """Such as 1, 2, 3, 4, for a macro or a lookup."""
    first = frame[rough_columns(frame)].iloc[0].to_numpy(float, na_value=np.nan)
    return len(first) > 1 and bool((np.diff(first) == 1).all())


# What may show that the first of 1,001 rows, say, is no draw.
ODD_FIRST_ROWS: dict[Callable[[pd.DataFrame], bool], str] = {
    _is_central: "lies at the centre of all the others. It was left out as the base case",
    _is_numbered_0: "is numbered 0. It was left out as the base case",
    _numbers_the_columns: "seems to number the columns. It was left out",
}


def without_base_case(table: Table) -> Table:
    """Leave out a first row that is one more than a round number of draws, if it is unlike them."""
    frame = table.frame
    if table.exact or len(frame) % ROUND != 1 or len(frame) < FEW_ROWS:
        return table
    is_counted = table.file_rows[0] in table.formulas.averaged_rows or 1 in _first_numbers(frame)
    if is_counted or not (why := next((words for rule, words in ODD_FIRST_ROWS.items() if rule(frame)), None)):
        return table
    remedy = advice(" If it is a draw, name the draws {}.", by(cells="..."))
    text = say("In {}, row {} is the first of {:,} and {}.", table.where, table.file_rows[0], len(frame), why) + remedy
    entries = left_out(table.where, ROW, table.file_rows[:1], Reason.BASE_CASE, remedy, text)
    return table.only(slice(1, None)).noting(*entries)
