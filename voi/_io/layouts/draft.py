"""A layout while it is being worked out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from voi._core.messages import message_of
from voi._data.psa import OUTPUTS
from voi._data.record import COLUMN, ROW, Entry, Reason, doubted, left_out, remark, used
from voi._data.tables import MOST_CATEGORIES
from voi._io.assembly.layout import Column, taken
from voi._io.roles.results import Results
from voi._io.table import Table


@dataclass
class Draft:
    """The tables found so far, and the record of how. `meaning.settled` makes it a `Layout`, which has most fields."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    names: dict[str, list[str]] = field(default_factory=dict)  # what each output was called where it came from
    outputs: list[Column] = field(default_factory=list)
    inputs: list[Table] = field(default_factory=list)
    inputs_are_named: bool = False
    beside: Table | None = None
    results: Results = Results([], [], [])  # among the columns of `beside`
    read: list[Table] = field(default_factory=list)
    widened: list[Table] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    wtp: tuple[float, ...] | None = None
    record: list[Entry] = field(default_factory=list)

    @property
    def output_tables(self) -> dict[str, pd.DataFrame]:
        return {role: self.tables[role] for role in OUTPUTS if role in self.tables}

    def heed(self, table: Table) -> None:
        """Enter a table's rows as draws, with all that the earlier stages recorded of it."""
        draws = replace(used(table.where, ROW, table.file_rows, "draws"), columns=tuple(table.in_sheet.items()))
        self.record += [*table.record, draws]
        self.read.append(table)

    def remark(self, text: str) -> None:
        self.record.append(remark(text))

    def doubt(self, text: str) -> None:
        self.record.append(doubted(text))

    def take(self, role: str, frame: pd.DataFrame, where: str, columns: Sequence[str] = (), how: str = "") -> None:
        """`columns` are those of the file, if `frame` was made from them in the way that `how` says."""
        self.tables[role], self.names[role] = frame, list(columns or frame.columns)
        self.record.append(taken(role, frame.columns, where, self.names[role], how))
        if role in OUTPUTS:
            self.outputs += [Column(where, name) for name in self.names[role]]

    def take_inputs(self, table: Table, names: Sequence[str], named: bool = False) -> None:
        """Text and dates are no inputs, but a column that the user `named` must be usable."""
        faulty = [name for name in names if name in table.faults and table.faults[name].stored_as_text and not named]
        for name in faulty:
            self.leave_out(table, [name], Reason.NOT_NUMBERS, " " + message_of(table.faults[name].error))
        texts = table.frame.head(0)[list(names)].select_dtypes(exclude=["number", "bool"])
        free = [k for k in texts if texts[k].dtype.kind in "mM" or table.frame[k].nunique() > MOST_CATEGORIES]
        self.leave_out(table, free, Reason.FREE_TEXT)
        if kept := [name for name in names if name not in {*faulty, *free}]:
            self.inputs.append(replace(table, frame=table.checked(kept)))

    def leave_out(self, table: Table, names: Sequence[str], reason: Reason, remedy: str = "", **fields: str) -> None:
        self.record += left_out(table.where, COLUMN, names, reason, remedy, **fields)
