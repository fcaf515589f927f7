"""The Check step: from its form to a reading, and all that a person needs to judge it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from voi._app import places, pointing, sheet
from voi._app.checked import Checked, Summary, as_plain, by_subgroup, facts_of, summary_of
from voi._app.pointing import SIDE_BY_SIDE, Pointing
from voi._app.tasks import FieldError, Typed, text_of
from voi._app.typed import parsed
from voi._app.words import IN_THE_APP, problem_of
from voi._core.errors import InputError, without_doubts
from voi._core.messages import message_of, say
from voi._core.progress import announce
from voi._data.psa import OUTPUTS, provenance_of
from voi._data.record import COLUMN, ROW, Entry, texts, used
from voi._data.tables import MOST_CATEGORIES
from voi._io import parts
from voi._io.formats.files import File
from voi._io.readings.opener import Opener
from voi._io.readings.reading import Reading, doubts_of
from voi._io.table import Table
from voi._settings.fields import JOINING, READING, Field, Takes
from voi._settings.sources import beyond_the_range, checked_reading, unread_files

POINT, SAVED = "point", "saved"  # ways to read, beside voi's own and those that it offers
_IN_A_LIST = {"c": "costs", "cost": "costs", "e": "effects", "effectiveness": "effects", "parameters": "inputs"}


def _arguments_in(text: str) -> dict[str, Any]:
    try:
        return checked_reading(json.loads(text))
    except json.JSONDecodeError:
        raise InputError("That is not a reading. Choose one again.") from None


def share_field(kind: str, label: str) -> Field:
    return Field(f"read.{parts.PROPORTIONS[kind]}.{label}", Takes.SHARE, label, needed=True)


class _Check:
    """A run of the check. It fills `found` as it goes, so that an error still leaves the user something to see."""

    def __init__(self, checker: "Checker", typed: Typed) -> None:
        self.checker, self.opener, self.typed, self.found = checker, checker.opener, typed, Checked()
        self.how = self._text("how")
        self.given: dict[str, Any] = {}  # by the form, beside the chosen reading
        self.reading: Reading | None = None
        self.pointing: Pointing | None = None

    def _text(self, name: str, default: str = "") -> str:
        return text_of(self.typed, f"read.{name}", default)

    def _file(self, name: str) -> File:
        file = self.opener.file({"path": name} | {k: v for k, v in self.given.items() if k in ("decimal", "encoding")})
        assert file is not None
        return file

    def _places(self) -> None:
        self.found.places = places.files(self.checker.names, self.typed)
        if main := places.main_file(self.found.places):
            self.given["path"] = main
            self.found.places += places.sheets(list(self._file(main).sources), self.typed)
        self.given |= places.arguments(self.found.places)

    def _saved(self) -> dict[str, Any]:
        """The saved reading. If its main file is missing and one new file is open, it reads the new file."""
        saved = _arguments_in(self._text(SAVED, "{}"))
        new = [name for name in self.checker.names if json.dumps(name) not in json.dumps(saved)]
        if "path" in saved and saved["path"] not in self.checker.names and len(new) == 1:
            saved["path"] = new.pop()
        if new:
            template = "These settings do not read {!r}. Remove it under Open, or choose another reading."
            raise InputError(say(template, new[0]))
        return saved

    def _form(self) -> None:
        for name, one in READING.items():
            if (value := parsed(one, self.typed.get(f"read.{name}", []))) is not None:
                self.given[name] = value
        if self.how == SAVED:
            self.given = self._saved() | self.given
        else:
            self._places()
        for kind in parts.PROPORTIONS:
            by = self._text(kind)
            if by and kind in self.given:
                raise FieldError(f"read.{kind}", f"The {kind} are whole tables already. Choose “None” here.")
            if by == SIDE_BY_SIDE and self.how != POINT:
                raise FieldError(f"read.{kind}", f"For {kind} side by side, point at the columns. Else choose “None”.")
            if by == SIDE_BY_SIDE and by in self.given.values():
                raise FieldError(f"read.{kind}", "Subgroups and scenarios cannot both be side by side.")
            self.given |= {kind: by} if by else {}

    def _sheets(self) -> dict[str, tuple[File, str]]:
        names = [self.given["path"]] if self.how == POINT and "path" in self.given else self.checker.names
        found = {}
        for name in names:
            with suppress(InputError):
                file = self._file(name)
                for source in file.sources:
                    key = f"{name}/{source}"
                    found[key] = file, source
                    if len(file.sources) == 1:
                        self.found.sheets[key] = name
                    else:
                        self.found.sheets[key] = f"{name}: {source}" if len(names) > 1 else source
        return found

    def _labels(self, arguments: Mapping[str, Any], kind: str) -> list[str]:
        if isinstance(by := arguments[kind], dict):
            return list(by)
        rest = {name: value for name, value in arguments.items() if name in ("path", "sheet", "cells")}
        return parts.levels(self._file(rest["path"]) if "path" in rest else None, rest, by)[1]

    def _offers(self) -> None:
        """Find the readings to offer. With subgroups or scenarios, the readings of the first serve for all."""
        for_the_join = (*parts.PROPORTIONS, *parts.PROPORTIONS.values(), *JOINING)
        given = {k: v for k, v in self.given.items() if k not in for_the_join}
        given = {k: v for k, v in given.items() if self.how != SAVED or k in ("path", *READING)}
        where = {}
        for kind in parts.PROPORTIONS:
            if self.given.get(kind, SIDE_BY_SIDE) == SIDE_BY_SIDE:
                continue
            if isinstance(by := self.given[kind], str):
                where[by] = self._labels(self.given, kind)[0]
            elif isinstance(first := next(iter(by.values())), str):
                given["path" if first in self.checker.names else "sheet"] = first
        self.found.is_plain, self.found.offers = self.checker.offers(given, where)

    def _chosen(self) -> dict[str, Any]:
        if self.how == POINT:
            if self.pointing is None:
                raise InputError("Pointing needs a file that holds the PSA. Say which one does.")
            return self.pointing.arguments(self.given)
        if self.how in ("", SAVED):
            return dict(self.given)
        chosen = _arguments_in(self.how)
        where = {k: v for k, v in chosen.pop("where", {}).items() if k not in map(self.given.get, parts.PROPORTIONS)}
        return chosen | ({"where": where} if where else {}) | self.given

    def _proportions(self, arguments: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, float]]]:
        self.found.levels = {kind: self._labels(arguments, kind) for kind in parts.PROPORTIONS if kind in arguments}
        for kind, labels in self.found.levels.items():
            fields = {label: share_field(kind, label) for label in labels}
            shares = {label: parsed(one, self.typed.get(one.name, [])) for label, one in fields.items()}
            if missing := [fields[label].name for label in labels if shares[label] is None]:
                if len(missing) == len(labels) and parts.PROPORTIONS[kind] in arguments:
                    continue
                raise FieldError(missing[0], f"Give the {parts.PROPORTIONS[kind]}, which add up to 100%.")
            yield parts.PROPORTIONS[kind], shares

    def _read(self) -> None:
        arguments = self._chosen()
        arguments |= dict(self._proportions(arguments))
        announce("Reading the PSA")
        try:
            self.reading = parts.read(dict(arguments), self.opener)
        except InputError as error:
            if self.how == SAVED and "cells" in arguments:
                template = "The draws were at {}. If they have moved, point again. {}"
                raise InputError(say(template, arguments["cells"], message_of(error))) from None
            raise
        psa, found = self.reading.psa, self.found
        if idle := unread_files(psa, self.checker.names):
            raise InputError(
                say("Nothing would be read from {!r}. Say what it holds, or remove it under Open.", idle[0])
            )
        found.arguments, found.facts = as_plain(arguments), facts_of(psa)
        doubts = (*doubts_of(self.reading), *beyond_the_range(psa))
        found.summary = summary_of(replace(self.reading, doubts=doubts), self.reading.arguments)
        found.by_subgroup = by_subgroup(psa)
        found.notes = list(map(IN_THE_APP.render, texts(provenance_of(psa).record, doubt=False)))

    def _first_to_show(self, sheets: Mapping[str, tuple[File, str]], record: tuple[Entry, ...]) -> str:
        """The sheet that has the outputs; or else the likeliest reading's sheet, or the sheet with most rows."""
        holding = [
            entry.where for entry in record if entry.kind == COLUMN and pointing.role_for_use(entry.use) in OUTPUTS
        ]
        offered = self.found.offers[0].arguments.get("sheet") if self.found.offers else None

        def rank(key: str) -> tuple[bool, bool, int]:
            file, source = sheets[key]
            tables = file.any_tables(source)
            has_outputs = any(table.where in holding[:1] for table in tables) or file.sheet_named(source) in holding[:1]
            return has_outputs, source == offered, len(tables[0].frame) if tables else 0

        return max(sheets, key=rank)

    def _of_a_list(self) -> Iterator[Entry]:
        """Entries for each part of an R list, which the app shows one by one and the record has as one table."""
        name = self.reading.arguments.get("sheet") if self.reading else None
        if "path" in self.given and name in (file := self._file(self.given["path"])).lists:
            for key, role in _IN_A_LIST.items():
                for table in file.any_tables(f"{name}${key}"):
                    yield used(table.where, COLUMN, list(table.frame), role)
                    yield used(table.where, ROW, table.file_rows, "draws")

    def _show(self, sheets: Mapping[str, tuple[File, str]]) -> None:
        found, psa = self.found, self.reading.psa if self.reading else None
        record = (*provenance_of(psa).record, *self._of_a_list()) if psa else ()
        found.shown = found.shown or self._first_to_show(sheets, record)
        file, found.source = sheets[found.shown]
        tables, ends = file.any_tables(found.source), None
        if self.pointing:
            with suppress(InputError):
                ends = self.pointing.ends
                tables = [self.pointing.table(())[0], *tables] if self.pointing.roles else tables
        found.factors = list(dict.fromkeys(name for table in tables for name in _factors(table)))
        sought = pointing.row_typed(self.typed, "read.row")
        found.view = sheet.view(file, found.source, record, next(iter(tables), None), ends, sought)
        found.marks = pointing.marks(found.source, found.view, self.reading.arguments if self.reading else {}, psa)
        found.marks["read.mark.sheet"] = [found.shown]
        taken = {entry.where for entry in record if entry.kind == COLUMN and entry.use == "inputs"}
        for place in found.places:
            if place.is_file or place.name == found.source or place.holds:
                continue
            if any(table.where in taken for table in self._file(self.given["path"]).any_tables(place.name)):
                found.marks[f"read.holds.{place.key}"] = ["inputs"]
        if self.pointing and psa:
            self.pointing.confirm(psa, found.view)

    def _attempt(self, action: Any, *arguments: Any) -> None:
        """Run the action, and keep its error to be shown, unless there is an earlier one."""
        try:
            action(*arguments)
        except InputError as error:
            self.found.arguments, self.found.problem = None, self.found.problem or problem_of(error)

    def run(self) -> Checked:
        announce("Opening the file")
        self._attempt(self._form)
        sheets = self._sheets()
        asked = self._text("mark.sheet" if self.how == POINT else "sheet")
        self.found.shown = asked if asked in sheets else ""
        if not self.found.problem:
            announce("Looking for the draws")
            with suppress(InputError):
                self._offers()
            if self.how == POINT and sheets and "path" in self.given:
                self.found.shown = self.found.shown or self._first_to_show(sheets, ())
                self.pointing = Pointing(*sheets[self.found.shown], self.typed)
            self._attempt(self._read)
        if sheets:
            self._attempt(self._show, sheets)
        return self.found


def _factors(table: Table) -> list[str]:
    sample = table.frame.iloc[:: 1 + len(table.frame) // 1000]
    return [*table.dimensions, *(name for name, column in sample.items() if 1 < column.nunique() <= MOST_CATEGORIES)]


class Checker:
    """Runs the checks. It keeps the open files and their readings, so that pointing is answered at once."""

    def __init__(self, names: list[str]) -> None:
        self.names, self.opener = names, Opener()
        self._offers: dict[str, tuple[bool, list[Summary]]] = {}

    def offers(self, given: dict[str, Any], where: dict[str, str]) -> tuple[bool, list[Summary]]:
        """Whether voi would choose a reading by itself; and the other readings, each with the arguments it adds."""
        if (key := repr((given, where))) not in self._offers:
            choice, plain, found = self.opener.choice(given | ({"where": where} if where else {})), None, []
            with suppress(InputError):
                plain = choice.chosen().arguments
            for reading in (one for one in choice.readings() if one.arguments != plain):
                own = {name: value for name, value in reading.arguments.items() if name not in given}
                if "cells" in own:  # by its first cell alone, so that a longer run is read whole
                    own["cells"] = own["cells"].partition(":")[0]
                found.append(summary_of(reading, own))
            self._offers[key] = plain is not None, found
        return self._offers[key]

    def run(self, typed: Typed) -> Checked:
        with without_doubts():  # they are shown beside each reading
            return _Check(self, typed).run()
