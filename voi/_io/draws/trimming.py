"""Rows at the ends of a table that only their values show to be no draws: a base case, and rows never run."""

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


def _begins_with_the_base_case(frame: pd.DataFrame) -> bool:
    """Whether the first of 1,001 rows, say, is close to the mean or median in every column, and is not numbered 1."""
    if len(frame) % ROUND != 1 or len(frame) < FEW_ROWS or len(names := rough_columns(frame)) < 2:
        return False
    if 1 in [frame[name].iloc[0] for name in counter_columns(frame)]:
        return False
    first, rest = frame[names].iloc[0], frame[names].iloc[1:]
    spread = (rest.quantile(0.75) - rest.quantile(0.25)) / QUARTILES_APART
    apart = np.fmin((first - rest.mean()).abs(), (first - rest.median()).abs())
    return bool((apart <= CENTRAL * spread).all())


def without_base_case(table: Table) -> Table:
    is_averaged = table.file_rows[0] in table.formulas.averaged_rows
    if table.exact or is_averaged or not _begins_with_the_base_case(table.frame):
        return table
    remedy = advice(" If it is a draw, name the draws {}.", by(cells="..."))
    template = (
        "In {}, row {} is the first of {:,} and lies at the centre of all the others. It was left out as the base case."
    )
    text = say(template, table.where, table.file_rows[0], len(table.frame)) + remedy
    entries = left_out(table.where, ROW, table.file_rows[:1], Reason.BASE_CASE, remedy, text)
    return table.only(slice(1, None)).noting(*entries)
