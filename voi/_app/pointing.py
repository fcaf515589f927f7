"""From the marks that a user puts on a sheet to the arguments of `read_psa`.

A mark is kept under its column's heading and not its position, so a change of files never has to touch it.
"""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from voi._app.headings import Ends, Heading, by_place, header_row, headings_of, overlapping
from voi._app.sheet import View
from voi._app.tasks import FieldError, Typed, text_of
from voi._core.errors import InputError, listing
from voi._core.messages import Phrase, advice, say
from voi._data.psa import OUTPUTS, PSA, provenance_of
from voi._data.record import COLUMN
from voi._io.addresses import corners_of, letter
from voi._io.draws.naming import HEADER_REACH
from voi._io.formats.files import File
from voi._io.table import Table
from voi._settings.sources import checked_reading

HOW, POINT = "read.how", "point"  # the control is blank for voi's own reading, or holds the arguments of another
LESS = "-"  # before the role of a column that is subtracted
ROLES = {
    "": "Not used",
    "costs": "Cost",
    "effects": "Effect",
    "net_benefit": "Net benefit",
    "inputs": "Input",
    "-costs": "Saving",
    "-effects": "Loss of effect",
    "-net_benefit": "Loss of net benefit",
    "weights": "Weight",
    "draw": "Draw number",
    "option": "Option’s name",
    "where": "Rows to keep",
}
SIDE_BY_SIDE = "side by side"
MARKS = "read.mark."  # how the names of the controls begin
SHEET, FIRST, LAST, WHOLE = (MARKS + name for name in ("sheet", "first", "last", "whole"))
BEGUN_FROM = f"{MARKS}from"  # the reading from which the marks start
ORDER = f"{MARKS}order"  # the columns as they stood when marked, so that the options keep their order in a new run
UNMARKED = f"{MARKS}unmarked"  # the arguments of that reading for which there is no mark
UNLIKE = f"{MARKS}unlike"  # it is filled if the marks could not give the PSA of that reading
_ROLE_OF_USE = {"numbers of the draws": "draw", "options": "option", "choice of rows": "where"}


def role_for_use(use: str) -> str:
    """The mark that stands for a use in the record."""
    role = _ROLE_OF_USE.get(use, use.removeprefix("parts of "))
    return role if role in ROLES else ""


def control(what: str, key: str) -> str:
    """The name of the control for a column's role, option or part."""
    return f"{MARKS}{what}.{key}"


def by_heading(name: str, sheet: str, headings: Mapping[int, Heading]) -> str:
    """The control that is meant by a name which gives a position and a sheet, such as "read.mark.role3.PSA"."""
    if found := re.fullmatch(rf"{re.escape(MARKS)}(role|option|part)([0-9]{{1,4}})\.(.*)", name):
        known = headings if found[3] == sheet else {}
        return control(found[1], known.get(int(found[2]), by_place(int(found[2]))).key)
    return next((end for end in (FIRST, LAST) if name.startswith(f"{end}.")), name)


def arguments_in(text: str) -> dict[str, Any]:
    try:
        return checked_reading(json.loads(text or "{}"))
    except (json.JSONDecodeError, RecursionError):
        raise InputError("That is not a reading. Choose one again.") from None


def row_typed(typed: Typed, name: str) -> int | None:
    """The number of a row, which may be given as one of its cells: "AO5" is row 5."""
    text = text_of(typed, name).strip()
    found = re.fullmatch(r"\$?(?:[A-Za-z]{1,3}\$?)?0*([1-9][0-9]{0,7})", text.replace(",", ""))
    if text and not found:
        raise FieldError(name, f"“{text}” is not the number of a row.")
    return int(found[1]) if found else None


@dataclass
class Pointing:
    file: File
    source: str
    typed: Typed

    def _control(self, what: str, position: int) -> str:
        return control(what, self.headings[position].key)

    def _text(self, what: str, position: int) -> str:
        return text_of(self.typed, self._control(what, position)).strip()

    @cached_property
    def _marked(self) -> dict[str, str]:
        """The role of each marked column, by its key."""
        start = control("role", "")
        roles = {name.removeprefix(start): text_of(self.typed, name) for name in self.typed if name.startswith(start)}
        return {key: role for key, role in roles.items() if role and role in ROLES}

    @cached_property
    def headings(self) -> dict[int, Heading]:
        """A column that was marked while it had no header stays known by its place."""
        ends: Ends = None, None
        with suppress(FieldError):
            ends = self.ends
        found = headings_of(self.file, self.source, ends)
        for key in self._marked:
            if place := re.fullmatch("column ([A-Z]{1,3})", key):
                position = corners_of(f"{place[1]}1")[0][1]
                found[position] = replace(found.get(position, Heading(key)), key=key, is_by_place=True)
        return found

    @cached_property
    def lost(self) -> list[str]:
        """The marked columns that this sheet does not have."""
        keys = {one.key for one in self.headings.values()}
        return [key for key in self._marked if key not in keys]

    @cached_property
    def roles(self) -> dict[int, str]:
        """By position, and without their signs."""
        order = {key: rank for rank, key in enumerate(self.typed.get(ORDER, []))}
        marked = [(order.get(one.key, len(order)), k) for k, one in self.headings.items() if one.key in self._marked]
        return {k: self._marked[self.headings[k].key].removeprefix(LESS) for _, k in sorted(marked)}

    @property
    def ends(self) -> Ends:
        if self.file.sources[self.source].grid is None:
            return None, None
        first, last = row_typed(self.typed, FIRST), row_typed(self.typed, LAST)
        if first and last and first >= last:
            raise FieldError(LAST, "Give the first row of draws and a later row as the last.")
        return first, last

    def table(self, labels: Collection[str]) -> tuple[Table, dict[str, str]]:
        """The marked table and the arguments that place it. It must hold the columns of `labels` too."""
        place = {"sheet": self.source} if len(self.file.sources) > 1 else {}
        if (grid := self.file.grid(self.source)) is None:
            return self.file.tables(self.source)[0], place
        (first, last), columns = self.ends, set(self.roles)
        found = overlapping(self.file.any_tables(self.source), self.ends)
        home = next((table for table in found if columns <= table.in_sheet.keys()), None)
        if home:
            first, last = first or int(home.file_rows[0]), last or int(home.file_rows[-1])
            if (first, last) == (home.file_rows[0], home.file_rows[-1]):
                # Named by one cell, it can have more draws in the next run of the model.
                return home, place | ({"cells": home.cells.partition(":")[0]} if home.cells else {})
            columns |= home.in_sheet.keys()
        if not (first and last):
            raise FieldError(LAST if first else FIRST, "Give the first and the last row of the draws.")
        columns |= {k for table in found for k, name in table.in_sheet.items() if name in labels}
        cells = f"{letter(min(columns, default=0))}{first}:{letter(max(columns, default=0))}{last}"
        header = header_row(grid, home or found[0]) if found else None
        if header and first - header > HEADER_REACH:
            cells = f"{header}:{header},{cells}"
        return self.file.tables(self.source, cells)[0], place | {"cells": cells}

    def _sum(self, names: Mapping[int, str], columns: list[int]) -> str:
        less = [k for k in columns if self._text("role", k).startswith(LESS)]
        added = " + ".join(names[k] for k in columns if k not in less)
        return " ".join([added, *(f"- {names[k]}" for k in less)]).strip()

    def _outputs(self, names: Mapping[int, str], columns: list[int]) -> dict[str, Any]:
        """Columns of one option are added up. Without the options' names, the reader pairs them by their own."""
        options = {k: self._text("option", k) for k in columns}
        less = [k for k in columns if self._text("role", k).startswith(LESS)]
        if (less or any(options.values())) and (bare := [k for k in columns if not options[k]]):
            remedy = "so that it is plain what to subtract from" if less else "or of none"
            raise FieldError(
                self._control("option", bare[0]),
                f"Column {letter(bare[0])} has no option. Name the option of every output, {remedy}.",
            )
        found: dict[str, Any] = {}
        for role in OUTPUTS:
            own = [k for k in columns if self.roles[k] == role]
            each = {options[k]: self._sum(names, [j for j in own if options[j] == options[k]]) for k in own}
            if own:
                found[role] = each if any(each) else [names[k] for k in own]
        return found

    def _single_columns(self, names: Mapping[int, str], marked: Mapping[str, list[int]]) -> dict[str, str]:
        """The arguments that name one column each. A draw's number is needed only in a long table."""
        found = {}
        for role in ("weights", "option", "draw") if marked["option"] else ("weights",):
            columns = marked[role]
            if len(columns) > 1:
                raise InputError(f"Mark one column as “{ROLES[role]}”, not {len(columns)}.")
            if columns and columns[0] in names:
                found[role] = names[columns[0]]
        return found

    def _texts(self, what: str, columns: list[int], request: str) -> dict[int, str]:
        """What was typed above each of these columns. A blank is refused with `request` and the column's letter."""
        texts = {k: self._text(what, k) for k in columns}
        if blank := [k for k in columns if not texts[k]]:
            raise FieldError(self._control(what, blank[0]), f"{request} column {letter(blank[0])}.")
        return texts

    def arguments(self, others: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments of `read_psa`: the marks', together with `others`, which the rest of the form gives."""
        if self.lost:
            template = "Marked, but not in this sheet: {}. Take those marks off, and mark any column that was renamed."
            raise InputError(say(template, listing(self.lost)))
        roles = self.roles
        outputs = [k for k in roles if roles[k] in OUTPUTS]
        given = {*roles.values(), *others}
        if not (given >= {"costs", "effects"} or "net_benefit" in given or "options" in others):
            raise InputError("Above the sheet’s columns, mark each option’s cost and its effect; or its net benefit.")
        labels = [others[kind] for kind in ("subgroups", "scenarios") if isinstance(others.get(kind), str)]
        table, found = self.table(labels)
        names = table.in_sheet or dict(enumerate(table.frame))
        if empty := [k for k in roles if names.get(k) not in table.frame and roles[k] != "draw"]:
            problem = f"Column {letter(empty[0])} has no draws in these rows."
            raise FieldError(self._control("role", empty[0]), problem)
        marked = {role: [k for k in roles if roles[k] == role and names.get(k) not in labels] for role in ROLES}
        if twice := [roles[k] for k in (*outputs, *marked["weights"]) if roles[k] in others]:
            raise InputError(f"Both a column and a whole table are marked as “{ROLES[twice[0]]}”. Take one mark off.")
        arguments: dict[str, Any] = {**arguments_in(text_of(self.typed, UNMARKED)), **found, **others}
        arguments["inputs"] = [*(names[k] for k in marked["inputs"]), *others.get("inputs", [])]
        arguments |= self._single_columns(names, marked)
        kept = self._texts("option", marked["where"], "Type the value to keep in")
        if kept or text_of(self.typed, WHOLE):
            arguments["where"] = arguments.get("where", {}) | {names[k]: value for k, value in kept.items()}
        side_by_side = [kind for kind in ("subgroups", "scenarios") if others.get(kind) == SIDE_BY_SIDE]
        if not side_by_side:
            return arguments | self._outputs(names, outputs)
        kind = side_by_side[0]
        parts = self._texts("part", outputs, f"Name the {kind.removesuffix('s')} of")
        each = {part: self._outputs(names, [k for k in outputs if parts[k] == part]) for part in parts.values()}
        return arguments | {kind: each}

    def confirm(self, psa: PSA, shown: View) -> None:
        """Refuse a reading that missed a marked output, as when the column has the name of a sheet or a file."""
        entries = [entry for entry in provenance_of(psa).record if entry.kind == COLUMN and role_for_use(entry.use)]
        used = {name for entry in entries for name in entry.items}
        for column in shown.columns:
            if (
                self.roles.get(column.position) in OUTPUTS
                and role_for_use(column.use) not in OUTPUTS
                and column.name not in used
            ):
                raise InputError(
                    f"Column {column.letter} was not read as it is marked. Name the option of each output."
                )

    def by_place(self) -> list[str]:
        """What could not be followed for certain into another run of the model."""
        found: list[str] = []
        if letters := [letter(k) for k in sorted(self.roles) if self.headings[k].is_by_place]:
            template = (
                "No header or title tells {} {} from the others, so the choices of use stay where they were. If the "
                "model’s columns have moved, they are read as the wrong options or inputs.{}"
            )
            remedy = advice(" If so, {}.", Phrase(app="mark them again"))
            found.append(say(template, "columns" if len(letters) > 1 else "column", ", ".join(letters), remedy))
        if any(self.ends):
            found.append("The rows were chosen for another file, and stay as they were. Check the first and the last.")
        return found
