"""`read_table` and `read_psa`."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing, several, unknown
from voi._data.names import fold, split_role
from voi._data.psa import PSA, from_r_list
from voi._io import long, roles
from voi._io.assemble import OUTPUTS, assemble
from voi._io.files import File
from voi._io.grid import Table


def read_table(
    path: Any, *, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """One table from a CSV, TSV, xlsx, rds, rda or Parquet file. Its `attrs["notes"]` say what was skipped.

    sheet: the sheet or R object, where there are several.
    decimal: "." or ",", where the file does not show which is its decimal mark.
    encoding: for text that is neither Unicode nor Western European, such as "cp1251".
    """
    file = File(path, decimal, encoding)
    table = file.read(file.only() if sheet is None else str(sheet))
    table.frame.attrs["notes"] = tuple(table.notes)
    return table.frame


def numbered(table: Table) -> Table:
    """With its iteration numbers as its index."""
    counters = roles.counter_columns(table.frame)
    if not counters:
        return table
    frame = table.frame.set_index(counters[0]).drop(columns=counters[1:])
    return Table(frame, table.where, [*table.notes, f"Numbers of the draws in {table.where}: {listing(counters)}."])


def matching(wanted: Any, table: Table, what: str = "") -> list[str]:
    """Columns by name, or by a pattern in which only * is special."""
    columns, found = list(table.frame.columns), []
    for text in map(str, several(wanted, "The list of columns")):
        pattern = re.compile(".*".join(map(re.escape, fold(text).split("*"))))
        hits = [text] if text in columns else [name for name in columns if pattern.fullmatch(fold(name))]
        if not hits and "," in text:
            hits = matching(text.split(","), table, what)
        if not hits:
            raise unknown(what or f"file, sheet or column of {table.where}", text, columns)
        found += hits
    return list(dict.fromkeys(found))


@dataclass
class _Reading:
    """The tables found so far, by role, and the account of how."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    used: list[str] = field(default_factory=list)  # sheets and R objects
    wtp: Any = None

    @property
    def has_outputs(self) -> bool:
        return "net_benefit" in self.tables or {"costs", "effects"} <= set(self.tables)

    def take(self, role: str, frame: pd.DataFrame, where: str) -> None:
        self.tables[role] = frame
        self.notes.append(f"{role.replace('_', ' ').capitalize()}, from {where}: {listing(frame.columns, 30)}.")

    def whole(self, role: str, table: Table) -> None:
        table = numbered(table)
        self.notes += table.notes
        self.take(role, table.frame, table.where)

    def leave_out(self, names: list[str], reason: str) -> None:
        if names:
            self.notes.append(f"Left out, {reason}: {listing(names, 30)}.")

    def r_list(self, file: File) -> None:
        found = {name: psa for name, value in file.lists.items() if (psa := from_r_list(value))}
        if len(found) > 1:
            raise InputError(f'{file.where} holds several PSAs: {listing(found)}. Choose one with sheet="...".')
        for name, psa in found.items():
            self.wtp = psa._wtp
            self.used += [key for key in file.tables if key.startswith(f"{name}$")]
            for role in ("costs", "effects", "inputs"):
                if getattr(psa, role) is not None and role not in self.tables:
                    self.take(role, getattr(psa, role), f"{file.where}, list {name!r}")

    def sheets(self, file: File, with_inputs: bool) -> None:
        """Sheets or R objects whose names say what they hold."""
        tall = [name for name in file.tall() if name not in self.used]
        named = {role: [name for name in tall if roles.role_of_table(name) == role] for role in (*OUTPUTS, "inputs")}
        both = all(named[role] or role in self.tables for role in ("costs", "effects"))
        for role in [] if self.has_outputs else ["costs", "effects"] if both else ["net_benefit"]:
            self._sheet(file, role, named[role])
        if with_inputs:
            self._sheet(file, "inputs", named["inputs"])

    def _sheet(self, file: File, role: str, names: list[str]) -> None:
        if role in self.tables or not names:
            return
        if len(names) > 1:
            raise InputError(f'{file.where}: the {role} could be in {listing(names)}. Choose with {role}="...".')
        self.whole(role, file.read(names[0]))
        self.used += names

    def columns(self, name: str, table: Table, given: Mapping[str, Any], draw: str | None, option: str | None) -> None:
        """One table that holds the outputs, and perhaps the inputs."""
        keys = long.keys(table, draw, option)
        table = table if keys else numbered(table)
        self.notes += table.notes
        chosen = {role: matching(wanted, table) for role, wanted in given.items()}
        inputs = chosen.pop("inputs", None)
        if not chosen and not self.has_outputs:
            others = Table(table.frame.drop(columns=inputs or []), table.where, [])
            chosen = long.outputs_of(others) if keys else roles.outputs_of(others.frame, table.where)
            if (
                not chosen
                and roles.role_of_table(name) == "net_benefit"
                and not any(split_role(c)[0] for c in others.frame)
            ):
                chosen = {"net_benefit": list(others.frame.columns)}
            if not chosen:
                raise InputError(
                    f"{table.where}: the names do not show which of {listing(table.frame.columns, 12)} are "
                    f"the outputs. {roles.SETTLE}"
                )
        used = [column for names in chosen.values() for column in names]
        if twice := [column for column in used if [*used, *(inputs or [])].count(column) > 1]:
            raise InputError(f"{table.where}: {twice[0]!r} was given two roles. Give each column one.")
        if keys:
            wide, rest = long.widen(table, *keys, chosen)
            for role, frame in wide.items():
                self.take(role, frame, f"{chosen[role][0]!r} of {table.where}, by {keys[0]!r} and {keys[1]!r}")
            varying = [column for column in table.frame if column not in (*keys, *used, *rest)]
            self.leave_out(varying, "as they differ between the options of a draw")
        else:
            for role, names in chosen.items():
                self.take(role, table.frame[names], table.where)
            rest = table.frame.drop(columns=used)
            if inputs is None and used:
                results = roles.results_among(table.frame, used, [split_role(column)[1] for column in used])
                self.leave_out(results, "being results of the model and not inputs")
                rest = rest.drop(columns=results)
        if inputs is not None:
            rest = rest[matching(inputs, Table(rest, table.where, []))]
        if "inputs" in self.tables:
            self.leave_out(list(rest.columns), "as the inputs were given apart")
        elif len(rest.columns):
            self.take("inputs", rest, table.where)

    def main_file(
        self, file: File, sheet: str | None, columns: Mapping[str, Any], draw: str | None, option: str | None
    ) -> None:
        if sheet in file.lists:
            file.lists, sheet = {str(sheet): file.lists[str(sheet)]}, None
        container = len(file.tables) > 1 and sheet is None and not columns.keys() & set(OUTPUTS)
        if container:
            if not self.has_outputs:
                self.r_list(file)
            self.sheets(file, "inputs" not in columns)
        if container and self.has_outputs and columns and "inputs" in self.tables:  # some of a list's inputs
            inputs = self.tables["inputs"]
            self.take("inputs", inputs[matching(columns["inputs"], Table(inputs, file.where, []))], file.where)
        elif not container or columns or not self.has_outputs:
            if len(file.tables) > 1 and "inputs" not in columns:
                self._sheet(
                    file, "inputs", [n for n in file.tall() if roles.role_of_table(n) == "inputs" and n != sheet]
                )
            name = file.only(self.used) if sheet is None else file.find(str(sheet)) or str(sheet)
            self.columns(name, file.read(name), columns, draw, option)
            self.used.append(name)
        self.leave_out([name for name in file.tables if name not in self.used], "as other sheets or objects")


def is_file(value: Any) -> bool:
    return isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.isfile(Path(value).expanduser()))


def read_psa(
    path: Any = None,
    *,
    net_benefit: Any = None,
    costs: Any = None,
    effects: Any = None,
    inputs: Any = None,
    draw: str | None = None,
    option: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> PSA:
    """A PSA from one file or several. Print it, or see its `notes`, for what was taken for what.

    net_benefit, costs, effects, inputs: each a file; or a sheet or R object of `path`; or columns of `path`, as a list
        of names or a pattern such as "cost_*". Those left out are recognised where their names leave no doubt.
    draw, option: in a long table, the columns that name them.

    The other arguments are as in `read_table`.
    """
    named = zip((*OUTPUTS, "inputs"), (net_benefit, costs, effects, inputs), strict=True)
    given = {role: value for role, value in named if value is not None}
    if "net_benefit" in given and given.keys() & {"costs", "effects"}:
        raise InputError("Give either net benefits, or costs and effects; not both.")
    reading, columns = _Reading(), {}
    file = None if path is None else File(path, decimal, encoding)
    sources = [file.path.resolve()] if file else []
    for role, value in given.items():
        value = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
        if file and len(file.tables) > 1 and isinstance(value, str) and (key := file.find(value)):
            reading.whole(role, file.read(key))
            reading.used.append(key)
        elif file is None or is_file(value):
            own = File(value, decimal, encoding)
            sources.append(own.path.resolve())
            names = [name for name in own.tall() if roles.role_of_table(name) == role]
            reading.whole(role, own.read(names[0] if len(names) == 1 else own.only()))
        else:
            columns[role] = value
    if file is None and (sheet or draw or option):
        raise InputError("sheet, draw and option refer to the file in path, which is missing. Give it first.")
    if file:
        reading.main_file(file, sheet, columns, draw, option)
    if not reading.has_outputs:
        raise InputError('Give a file that holds the PSA, or net_benefit="...", or both costs="..." and effects="...".')
    return assemble(reading.tables, reading.notes, reading.wtp, sources)
