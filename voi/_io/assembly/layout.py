"""All that is settled about one reading of a file. Guessing ends here."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.record import COLUMN, Entry, used
from voi._io.table import Table


class Comparison(Enum):
    """What the outputs are measured from."""

    TOTALS = auto()  # each option has its own
    ONE_COMPARATOR = auto()
    PREVIOUS = auto()  # the option before
    AS_NAMED = auto()  # as in "B vs A" and "C vs B"


class Column(NamedTuple):
    where: str  # its table, as messages give it
    name: str


@dataclass(frozen=True, eq=False)
class Layout:
    """The tables that make a PSA, what their numbers mean, and the record of how they were found."""

    tables: Mapping[str, pd.DataFrame]  # by role: the outputs, with a column for each option; and any weights
    comparison: Comparison
    lower_is_better: bool
    unit: str | None
    inputs: tuple[Table, ...]  # each with only its columns that are inputs
    inputs_are_named: bool  # by the user, who then needs no warning about them

    outputs: tuple[Column, ...]  # those that the outputs were taken from
    beside: Table | None  # the table that has the outputs as columns, with a row for each draw
    results: tuple[Column, ...]  # left out, as their values show them to be results of the model
    named_as_results: tuple[Column, ...]  # left out for their names alone
    may_be_results: tuple[Column, ...]  # kept as inputs

    read: tuple[Table, ...]  # the tables that something was taken from
    widened: tuple[Table, ...]  # the long ones among those, with a row for each draw
    files: tuple[Path, ...]
    wtp: tuple[float, ...] | None  # if the file states it
    record: tuple[Entry, ...]  # without the inputs and results, which `build` enters

    @property
    def input_columns(self) -> list[Column]:
        return [Column(table.where, name) for table in self.inputs for name in table.frame]

    @property
    def from_the_model(self) -> list[Column]:
        """The outputs, and all other results."""
        return [*self.outputs, *self.results, *self.named_as_results]

    def with_results(self, columns: Collection[Column]) -> "Layout":
        """With those of its inputs that are among `columns` left out as results."""
        moved = [column for column in self.input_columns if column in columns]
        if not moved:
            return self
        inputs = []
        for table in self.inputs:
            if kept := [name for name in table.frame if Column(table.where, name) not in moved]:
                inputs.append(replace(table, frame=table.frame[kept]))
        unsure = tuple(column for column in self.may_be_results if column not in moved)
        return replace(self, inputs=tuple(inputs), results=(*self.results, *moved), may_be_results=unsure)

    def could_be_an_input(self, column: Column) -> bool:
        """Whether it stands beside the outputs, and has a value for each draw."""
        if self.beside is None or column in self.outputs:
            return False
        return column.where == self.beside.where and column.name not in self.beside.faults

    def with_inputs(self, names: Sequence[str]) -> "Layout":
        """With some of the results beside the outputs taken as inputs."""
        if not names or self.beside is None:
            return self
        inputs = {table.where: table for table in self.inputs}
        before = list(inputs[self.beside.where].frame) if self.beside.where in inputs else []
        inputs[self.beside.where] = replace(self.beside, frame=self.beside.checked([*before, *names]))
        results, named = (tuple(k for k in own if k.name not in names) for own in (self.results, self.named_as_results))
        return replace(self, inputs=tuple(inputs.values()), results=results, named_as_results=named)


def taken(role: str, shown: Sequence[str], where: str, columns: Sequence[str] = (), how: str = "") -> Entry:
    """The record's entry for a role. `columns` are the file's, if `shown` were made from them as `how` says."""
    text = say("{}, from {}: {}.", role.replace("_", " ").capitalize(), how or where, listing(shown, 30))
    return used(where, COLUMN, list(columns or shown), role, text)
