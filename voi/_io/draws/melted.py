"""Tables in which one column says "cost" or "QALY", and another has the value."""

from dataclasses import replace

import pandas as pd

from voi._core.messages import say
from voi._data.record import COLUMN, ROW, used
from voi._data.vocabulary import role_of
from voi._io.draws.rows import counter_columns
from voi._io.table import Table

MOST_OUTCOMES = 20


def _parts_by_outcome(frame: pd.DataFrame, name: str) -> dict[str, pd.DataFrame]:
    """The rows for each value of a column, if its values name a cost and an effect and come equally often."""
    levels = frame[name].unique()
    if len(levels) > MOST_OUTCOMES or not {"costs", "effects"} <= {role_of(str(level)) for level in levels}:
        return {}
    parts = {str(level): frame[frame[name] == level].drop(columns=name).reset_index(drop=True) for level in levels}
    return parts if len({len(part) for part in parts.values()}) == 1 else {}


def _column_of_values(frame: pd.DataFrame, parts: list[pd.DataFrame]) -> str | None:
    """The column in which the parts differ, if there is just one besides the rows' numbers."""
    counters = counter_columns(frame)
    differ = [k for k in parts[0] if k not in counters and not all(part[k].equals(parts[0][k]) for part in parts)]
    return differ[0] if len(differ) == 1 else None


def unmelted(table: Table) -> Table:
    """The table with a column for each outcome."""
    frame = table.frame
    for name in [] if table.faults else frame.select_dtypes(exclude=["number", "bool"]):
        parts = _parts_by_outcome(frame, name)
        if parts and (values := _column_of_values(frame, list(parts.values()))):
            wide = next(iter(parts.values())).drop(columns=values)
            for outcome, part in parts.items():
                wide[outcome] = part[values]
            said = used(table.where, COLUMN, [name, values], "outputs", say("{!r} says what {!r} holds.", name, values))
            table = table.noting(said, used(table.where, ROW, table.file_rows, "draws"))
            return replace(table.only((frame[name] == frame[name].iloc[0]).to_numpy()), frame=wide)
    return table
