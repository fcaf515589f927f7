"""The Check step: from its form to a reading, and all that a person needs to judge it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from voi._app import marking, places, pointing, sheet
from voi._app.checked import Checked, Summary, are_alike, as_plain, by_subgroup, facts_of, summary_of
from voi._app.headings import Ends, headings_of
from voi._app.pointing import BEGUN_FROM, HOW, MARKS, ORDER, POINT, SHEET, SIDE_BY_SIDE, UNLIKE, Pointing, arguments_in
from voi._app.tasks import FieldError, Typed, text_of
from voi._app.typed import as_text, as_texts, parsed
from voi._app.words import IN_THE_APP, problem_of
from voi._core.errors import InputError, without_doubts
from voi._core.messages import message_of, say
from voi._core.progress import announce
from voi._data.psa import OUTPUTS, provenance_of, with_unit
from voi._data.record import COLUMN, ROW, Entry, texts, used
from voi._data.tables import MOST_CATEGORIES
from voi._io import parts
from voi._io.formats.files import File
from voi._io.formats.no_psa import NoPSA
from voi._io.readings.levels import levels
from voi._io.readings.opener import Opener
from voi._io.readings.reading import Reading, doubts_of
from voi._io.table import Table
from voi._report.another_run import beyond_the_range
from voi._settings.fields import JOINING, READING, Field, Takes
from voi._settings.sources import unread_files

SAVED = "read.saved"  # holds the arguments of the settings that were opened, which stay on offer
_IN_A_LIST = {"c": "costs", "cost": "costs", "e": "effects", "effectiveness": "effects", "parameters": "inputs"}


def share_field(kind: str, label: str) -> Field:
    return Field(f"read.{parts.PROPORTIONS[kind]}.{label}", Takes.SHARE, label, needed=True)


class _Check:
    """A run of the check. It fills `found` as it goes, so that an error still leaves the user something to see."""

    def __init__(self, checker: "Checker", typed: Typed) -> None:
        self.checker, self.opener, self.typed, self.found = checker, checker.opener, typed, Checked()
        self.how = self._text("how")
        self.chosen: dict[str, Any] = {}  # the arguments of an offer, or of saved settings
        self.given: dict[str, Any] = {}  # by the form, beside those or the marks
        self.reading: Reading | None = None
        self.pointing: Pointing | None = None

    def _text(self, name: str, default: str = "") -> str:
        return text_of(self.typed, f"read.{name}", default)

    def _file(self, name: str) -> File:
        file = self.opener.file({"path": name} | {k: v for k, v in self.given.items() if k in ("decimal", "encoding")})
        assert file is not None
        return file

    def _places(self) -> None:
        self.found.places = places.files(self.checker.names, self.typed, self.chosen)
        for place in self.found.places:
            self._file(place.name)  # what cannot be opened is not worth a question
        if main := places.main_file(self.found.places) or self.chosen.get("path"):
            self.given["path"] = main
            start = MARKS if self.how == POINT else "read."
            self.found.places += places.sheets(list(self._file(main).sources), self.typed, start)
        self.given |= places.arguments(self.found.places)

    def _form(self) -> None:
        for name, one in READING.items():
            if (value := parsed(one, self.typed.get(f"read.{name}", []))) is not None:
                self.given[name] = value
        self.chosen = {} if self.how == POINT else arguments_in(self.how)
        self._places()
        for kind in parts.PROPORTIONS:
            by = self._text(kind)
            if not by or (by == SIDE_BY_SIDE and self.how != POINT):  # that belongs to the marks, and waits with them
                continue
            if kind in self.given or kind in self.chosen:
                raise FieldError(f"read.{kind}", f"The {kind} are told apart already. Take this choice off.")
            if by == SIDE_BY_SIDE and by in self.given.values():
                raise FieldError(f"read.{kind}", "Subgroups and scenarios cannot both be side by side.")
            self.given[kind] = by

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
        return levels(self._file(rest["path"]) if "path" in rest else None, rest, by)[1]

    def _offers(self) -> None:
        """Find the readings to offer. With subgroups or scenarios, the readings of the first serve for all."""
        for_the_join = (*parts.PROPORTIONS, *parts.PROPORTIONS.values(), *JOINING)
        given = {k: v for k, v in self.given.items() if k not in for_the_join}
        where = {}
        for kind in parts.PROPORTIONS:
            if self.given.get(kind, SIDE_BY_SIDE) == SIDE_BY_SIDE:
                continue
            if isinstance(by := self.given[kind], str):
                where[by] = self._labels(self.given, kind)[0]
            elif isinstance(first := next(iter(by.values())), str):
                given["path" if first in self.checker.names else "sheet"] = first
        self.found.is_plain, self.found.offers = self.checker.offers(given, where)

    def _arguments(self) -> dict[str, Any]:
        if self.how == POINT:
            if self.pointing is None:
                raise InputError("Pointing needs a file that holds the PSA. Say which one does.")
            return places.joined(self.pointing.arguments(self.given), {"path": self.given["path"]})
        found = places.joined(self.chosen, self.given)
        if found.get("where"):  # an offer takes the rows of one subgroup, and stands for all once they are told apart
            splitting = [self.given.get(kind) for kind in parts.PROPORTIONS]
            found["where"] = {k: v for k, v in found["where"].items() if k not in splitting or isinstance(v, list)}
            if not found["where"]:
                del found["where"]
        return found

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
        arguments = self._arguments()
        arguments |= dict(self._proportions(arguments))
        announce("Reading the PSA")
        try:
            self.reading = parts.read({k: v for k, v in arguments.items() if k != "unit"}, self.opener)
        except InputError as error:
            if isinstance(error, NoPSA):  # running the model is offered instead
                self.found.offers = []
            if "cells" in self.chosen:
                template = "The draws were at {}. If they have moved, point again. {}"
                raise InputError(say(template, arguments["cells"], message_of(error))) from None
            raise
        psa, found = with_unit(self.reading.psa, arguments.get("unit")), self.found
        if idle := unread_files(psa, self.checker.names):
            raise InputError(
                say("Nothing would be read from {!r}. Say what it holds, or remove it under Open.", idle[0])
            )
        found.arguments, found.facts = as_plain(arguments), facts_of(psa)
        doubts = (*doubts_of(self.reading), *beyond_the_range(psa))
        found.summary = summary_of(replace(self.reading, psa=psa, doubts=doubts), self.reading.arguments)
        found.by_subgroup = by_subgroup(psa)
        found.notes = list(map(IN_THE_APP.render, texts(provenance_of(psa).record, doubt=False)))
        if self.pointing:  # marks follow titles too, which the arguments do not hold
            found.facts.outline.by_place = self.pointing.by_place()

    def _first_to_show(self, sheets: Mapping[str, tuple[File, str]], record: tuple[Entry, ...]) -> str:
        """The sheet that has the outputs; or else the likeliest reading's sheet, or the sheet with most rows."""
        holding = [
            entry.where for entry in record if entry.kind == COLUMN and pointing.role_for_use(entry.use) in OUTPUTS
        ]
        offered = (self.chosen or (self.found.offers[0].arguments if self.found.offers else {})).get("sheet")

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

    def _record(self) -> tuple[Entry, ...]:
        return (*provenance_of(self.reading.psa).record, *self._of_a_list()) if self.reading else ()

    def _show(self, sheets: Mapping[str, tuple[File, str]]) -> None:
        found, psa = self.found, self.reading.psa if self.reading else None
        record = self._record()
        found.shown = found.shown or self._first_to_show(sheets, record)
        file, found.source = sheets[found.shown]
        tables, ends, sought = file.any_tables(found.source), None, None
        if self.pointing:
            with suppress(InputError):
                first, last = self.pointing.ends
                ends = (first, last) if first and last else None
                tables = [self.pointing.table(())[0], *tables] if self.pointing.roles else tables
        found.factors = list(dict.fromkeys(name for table in tables for name in _factors(table)))
        try:
            sought = pointing.row_typed(self.typed, "read.row")
        except FieldError as error:
            found.row_problem = problem_of(error)
        found.view = sheet.view(file, found.source, record, next(iter(tables), None), ends, sought)
        if self.how == POINT:
            marked = self.pointing or Pointing(file, found.source, self.typed)
            found.headings, found.lost = marked.headings, self.pointing.lost if self.pointing else []
        if self.pointing and psa:
            self.pointing.confirm(psa, found.view)

    def _note_headings(self, sheets: Mapping[str, tuple[File, str]]) -> None:
        """The headings of the columns that were read, whichever sheet is shown. The next run is compared with them."""
        record = self._record()
        file, source = sheets[self.found.shown if self.pointing else self._first_to_show(sheets, record)]
        own = [entry for entry in record if entry.where == file.sheet_named(source)]
        outputs = {name for entry in own if pointing.role_for_use(entry.use) in OUTPUTS for name in entry.items}
        if draws := next((entry for entry in own if entry.columns), None):
            ends: Ends = int(min(draws.items)), int(max(draws.items))
            headings = headings_of(file, source, ends)
            read = [headings[k] for k, name in draws.columns if name in outputs and k in headings]
            self.found.titles = {one.key: one.titles for one in read}
            self.found.keys = {name: headings[k].key for k, name in draws.columns if k in headings}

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
        self.found.shown = _sheet_meant(text_of(self.typed, SHEET if self.how == POINT else "read.sheet"), sheets)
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
        if self.found.view is None and self.given.pop("encoding", None) and (sheets := self._sheets()):
            self.pointing = None  # the sheet stays in view while an encoding is half typed
            self._attempt(self._show, sheets)
        if self.found.arguments and sheets:
            with suppress(InputError):
                self._note_headings(sheets)
        return self.found

    def as_marks(self) -> Typed:
        """The marks that stand for this reading, once it has been run. One that failed still has its arguments."""
        sheets = {key: own for key, own in self._sheets().items() if key.partition("/")[0] == self.given.get("path")}
        if not sheets:
            return {}
        key = self._first_to_show(sheets, self._record())
        marks = {SHEET: [key], ORDER: []}
        with suppress(InputError):
            marks |= marking.marks_for(
                self._arguments(), self.opener, sheets[key][1], self.reading.psa if self.reading else None
            )
        for kind, proportions in parts.PROPORTIONS.items():
            if self.reading and proportions in self.chosen:
                for label, share in (getattr(self.reading.psa, proportions) or {}).items():
                    field = share_field(kind, label)
                    marks[field.name] = [as_text(field, share)]
        return marks


def _sheet_meant(key: str, sheets: Mapping[str, tuple[File, str]]) -> str:
    """The sheet with this key, or else the one of that name in a file that has taken its file's place."""
    alike = (own for own, (_, source) in sheets.items() if source == key.partition("/")[2])
    return key if key in sheets else next(alike, "")


def _factors(table: Table) -> list[str]:
    """Every row counts, since a sample of them may fall in step with the labels."""
    few = [
        name for name, column in table.frame.head(10 * MOST_CATEGORIES).items() if column.nunique() <= MOST_CATEGORIES
    ]
    return [*table.dimensions, *(name for name in few if 1 < table.frame[name].nunique() <= MOST_CATEGORIES)]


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

    def _begun(self, typed: Typed) -> Typed:
        """The marks for the reading that the user turns from. They are tried, and say so if they give another PSA."""
        plain = {name: texts for name, texts in typed.items() if not name.startswith(MARKS)}
        before = _Check(self, plain | {HOW: typed[BEGUN_FROM]})
        before.run()
        marks = before.as_marks()
        if before.reading is None or not marks:
            return marks
        # These are filled in only if needed, as they would outlast a change of the marks.
        said = {f"read.{k}": as_texts(READING[k], v) for k, v in before.reading.arguments.items() if k in READING}
        for tried in (marks, marks | said):
            after = _Check(self, plain | tried)
            if after.run().arguments and after.reading and are_alike(before.reading.psa, after.reading.psa):
                return tried
        return marks | said | {UNLIKE: ["yes"]}

    def run(self, typed: Typed) -> Checked:
        with without_doubts():  # they are shown beside each reading
            begins = text_of(typed, HOW) == POINT and BEGUN_FROM in typed and ORDER not in typed
            marks = self._begun(typed) if begins else {}
            # The user may have marked a column already. Elsewhere a blank is only a control that was left alone.
            own = {name: texts for name, texts in typed.items() if name.startswith(MARKS) or any(texts)}
            marks = {name: texts for name, texts in marks.items() if name not in own}
            return replace(_Check(self, typed | marks).run(), marks=marks)
