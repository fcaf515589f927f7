"""All that the user has done. It is held by the server, so a reload, a second tab or a lost worker changes nothing."""

import asyncio
import warnings
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from voi._app import effect_form, model_form, new_run, saving
from voi._app.check import SAVED
from voi._app.checked import Checked, Facts, Ran
from voi._app.entries import Entries
from voi._app.history import Change, History, box_of, in_words, is_of_the_reading
from voi._app.jobs import Jobs
from voi._app.model_form import MODEL, READ, RESULTS, RUN, SOURCE, VIEW
from voi._app.model_view import Book
from voi._app.pointing import BEGUN_FROM, HOW, MARKS, ORDER, POINT, UNLIKE, by_heading, control
from voi._app.tasks import FORMATS, MODEL_RUN, Problem, Task, Typed, text_of
from voi._app.uploads import Uploads, gathered
from voi._app.words import IN_THE_APP
from voi._core.errors import InputError
from voi._core.messages import message_of, say
from voi._drawing.words import FOR_A_READER
from voi._report import chapters
from voi._report.another_run import Outline, other_size
from voi._settings import file as settings_file
from voi._settings.sources import EffectSource, FileReading, ModelSource
from voi.examples import excel_model
from voi.examples._rehabilitation import as_csv

EXAMPLE, EXAMPLE_MODEL = "example.csv", excel_model().name
CHUNK = 2**20
_UNDONE = (
    "example",
    "notices",
    "made_for",
    "confirmed",
    "seen",
    "facts",
    "set_up_for",
    "earlier",
    "aside",
)  # go back with the files and the forms
_OWN_FILES, _AN_EFFECT = "files", "effect"  # the kinds of work, beside each example
_SET_ASIDE = ("typed", "example", "made_for", "set_up_for", "earlier")


def _is_for_the_check(name: str) -> bool:
    """Of the model's form, the check needs only the cells to describe and the part of the workbook to show."""
    if name.startswith(MODEL):
        return name.startswith(VIEW) or bool(model_form.argument_of_cell(name))
    return name.startswith("read.")


class Session:
    def __init__(self, folder: Path) -> None:
        self.uploads, self.jobs = Uploads(folder), Jobs(folder, self._finished, self._is_wanted)
        self.version, self.changed = 0, asyncio.Event()
        self.start_again()

    def start_again(self) -> None:
        self._clear()
        self.history = History()
        self.aside: dict[str, dict[str, Any]] = {}  # the forms of each kind of work that the user has turned from
        self.uploads.delete_all_but(())
        self.touch()

    def _clear(self) -> None:
        self.jobs.cancel()
        self.uploads.files = {}
        self.typed: Typed = {}  # the reading is held here alone, and no change of files touches it
        self.results: dict[str, tuple[Task, Any]] = {}  # the last of each step, which may be stale
        self.problems: dict[str, tuple[Task, Problem]] = {}
        self.tried: set[str] = set()  # the steps in which a blank is an error by now
        self.confirmed: Task | None = None
        self.seen: dict[str, tuple[Task, Any]] = {}  # the check, and any run of the model, that were confirmed
        self.made_for: dict[str, Path] | None = None  # the files when the reading was begun or last confirmed
        self.facts: Facts | None = None
        self.set_up_for: dict[str, list[str]] = {}  # the PSA that was last confirmed, or that the settings describe
        self.earlier: new_run.Earlier | None = None  # the run before that one, so that its warnings can be mended
        self.notices: list[str] = []  # about the settings file that was last opened
        self.example = ""  # its file's name, while the forms hold the example's own settings
        self.runs_unasked = False  # whether the workbook is run as soon as it has been checked
        self.resumes: tuple[Task, str] | None = None  # a run with more draws, and the step that asked for them
        self.arrived: dict[str, int] = {}  # the version at which each result came

    def _set_aside(self) -> None:
        kind = _AN_EFFECT if self.is_from_an_effect else self.example or _OWN_FILES
        self.aside = self.aside | {kind: {name: copy(getattr(self, name)) for name in _SET_ASIDE}}

    def _take_up(self, kind: str) -> None:
        """Turn to another kind of work, as it was left. The options, threshold and currency of one suit no other."""
        self._set_aside()
        self._clear()
        for name, value in self.aside.get(kind, {}).items():
            setattr(self, name, copy(value))

    def touch(self) -> None:
        self.version += 1
        for step, (task, outcome) in self.seen.items():  # whatever leads back to the confirmed PSA needs no new check
            if not self.is_fresh(step) and task == self.prepared(step)[0]:
                self.results[step], self.arrived[step] = (task, outcome), self.version
        self.changed.set()
        self.changed = asyncio.Event()

    def _as_it_stands(self, words: str) -> Change:
        state = {name: getattr(self, name) for name in _UNDONE}
        return Change(words, dict(self.uploads.files), dict(self.typed), frozenset(), state)

    @contextmanager
    def _undoable(self, words: str, box: str = "") -> Iterator[None]:
        before = self._as_it_stands(words)
        yield
        changed = {name for name in {*before.typed, *self.typed} if before.typed.get(name) != self.typed.get(name)}
        if changed or before.files != self.uploads.files:
            self.history.add(replace(before, others=frozenset(changed), box=box))
            self.history.fit_beside(self.uploads.files)
            self.uploads.delete_all_but(self.history.files)
        if before.files != self.uploads.files:
            self.problems.pop(MODEL_RUN, None)

    def undo(self, backwards: bool = True) -> None:
        """Take back the last change; or else make again the last that was taken back."""
        done, undone = self.history.done, self.history.undone
        source, target = (done, undone) if backwards else (undone, done)
        if not source:
            raise InputError(f"There is nothing to {'undo' if backwards else 'redo'}.")
        change = source.pop()
        target.append(replace(self._as_it_stands(change.words), others=change.others))
        self.uploads.files, self.typed = dict(change.files), change.restored(self.typed)
        for name, value in change.state.items():
            setattr(self, name, value)
        self.problems.pop(MODEL_RUN, None)
        self.history.end_typing()

    async def open_file(self, name: str, chunks: AsyncIterator[bytes], declared: int = 0) -> None:
        if name.lower().endswith(".toml"):
            return await self._open_settings(name, chunks)
        path = await self.uploads.receive(name, chunks, declared)
        with self._undoable(f"{'replacing' if name in self.uploads.files else 'adding'} {name}"):
            if self.is_from_an_effect or self.example:
                self._take_up(_OWN_FILES)
            self.uploads.put(path)
            self.runs_unasked = True

    def _forget_the_psa(self) -> None:
        self.jobs.cancel()
        self.results, self.problems, self.tried, self.confirmed, self.facts = {}, {}, set(), None, None
        self.seen = {}

    def begin_from_an_effect(self) -> None:
        if self.uploads.files:
            raise InputError("Remove your files first, or start again.")
        if not self.is_from_an_effect:
            with self._undoable("starting from a meta-analysis"):
                self._take_up(_AN_EFFECT)
                self.typed |= {effect_form.CHOSEN: ["yes"]}

    @property
    def is_from_an_effect(self) -> bool:
        """Whether the PSA is to be made from a meta-analysis, with no file."""
        return effect_form.CHOSEN in self.typed

    @property
    def has_begun(self) -> bool:
        return bool(self.uploads.files) or self.is_from_an_effect

    def remove_file(self, name: str) -> None:
        with self._undoable(f"removing {name}"):
            self.uploads.files.pop(name, None)

    @property
    def has_choices(self) -> bool:
        """Whether the user has said anything about how to read or run a file."""
        return any(name.startswith("read.") and is_of_the_reading(name) for name in self.typed)

    def _drop(self, start: str) -> None:
        self.typed = {name: texts for name, texts in self.typed.items() if not name.startswith(start)}

    def read_afresh(self) -> None:
        with self._undoable("clearing the reading"):
            self._drop("read.")
            self.made_for, self.runs_unasked = None, True

    def unmark_lost_columns(self) -> None:
        if self.checked and self.checked.lost and self.is_fresh("check"):
            self.enter({control("role", key): [""] for key in self.checked.lost})

    async def _open_settings(self, name: str, chunks: AsyncIterator[bytes]) -> None:
        data = await gathered(chunks, settings_file.LARGEST)
        with warnings.catch_warnings(record=True, action="always") as caught:
            saved, typed = saving.restored(data, name)
        is_an_effect = effect_form.CHOSEN in typed
        if is_an_effect and self.uploads.files.keys() - {self.example}:
            raise InputError(
                f"The settings in {name} are for a meta-analysis, which needs no file. Remove your files first."
            )
        with self._undoable(f"opening {name}"):
            if is_an_effect or self.is_from_an_effect:
                self._set_aside()
                self._forget_the_psa()
            self.typed, self.made_for, self.set_up_for = typed, {}, saved.set_up_for
            self.earlier = None
            if self.example not in saved.source.files:
                self.uploads.files.pop(self.example, None)
            self.example, self.runs_unasked = "", True
            made_for = "a meta-analysis" if is_an_effect else ", ".join(saved.source.files) or "no file"
            self.notices = [f"The settings in {name} were opened. They were made for {made_for}."]
            self.notices += [IN_THE_APP.render(message_of(one.message)) for one in caught or ()]

    def settings_as_text(self) -> str:
        source = self.confirmed.given if self.confirmed and self.is_confirmed else None
        return saving.saved(self.entries, source, list(self.uploads.files), self.set_up_for).as_text()

    async def open_path(self, path: Path) -> None:
        """Open a copy of the file, so that saving the model again cannot change it halfway."""

        async def chunks() -> AsyncIterator[bytes]:
            with path.open("rb") as file:
                while chunk := file.read(CHUNK):
                    yield chunk

        try:
            await self.open_file(path.name, chunks(), path.stat().st_size)
        except OSError as error:
            raise InputError(say("Cannot open {}: {}. Check the name of the file.", path, error.strerror)) from None

    async def open_example(self, name: str) -> None:
        """Open the Excel model if `name` is its name, and otherwise the saved PSA."""
        name = EXAMPLE_MODEL if name == EXAMPLE_MODEL else EXAMPLE

        async def chunks() -> AsyncIterator[bytes]:
            yield excel_model().read_bytes() if name == EXAMPLE_MODEL else as_csv().encode()

        if self.uploads.files:
            raise InputError("Remove your files first, or start again.")
        path = await self.uploads.receive(name, chunks())
        with self._undoable("taking the example"):
            if self.is_from_an_effect or self.made_for:  # saved settings, which may be for the example, stay
                self._take_up(name)
            self.uploads.put(path)
            self.runs_unasked = True
            if not self.typed:
                self.typed = {"wtp": ["20,000"], "currency": ["£"], "population": ["5,000"], "horizon": ["10"]}
                self.example = name

    def enter(self, typed: Typed) -> None:
        """Take in a form. What it changes in the reading can be undone."""
        sheet, headings = (self.checked.source, self.checked.headings) if self.checked else ("", {})
        typed = {by_heading(name, sheet, headings): texts for name, texts in typed.items()}
        if typed.get(HOW) == ["saved"]:  # another name for the arguments of the settings
            typed[HOW] = typed.get(SAVED) or self.typed.get(SAVED, [""])
        edits = {name: texts for name, texts in typed.items() if is_of_the_reading(name)}
        self.typed |= {name: texts for name, texts in typed.items() if name not in edits}
        if not edits:
            return
        with self._undoable(in_words(edits), box_of(edits)):
            if HOW in edits:
                self._turn_to(edits[HOW])
            if any(name.startswith(MODEL) for name in edits):
                self._enter_model(edits)
            if ORDER in self.typed and any(name.startswith(MARKS) for name in edits):
                self.typed[ORDER] = list(dict.fromkeys([*self.typed[ORDER], *(one.key for one in headings.values())]))
            self.typed |= edits
            if self.made_for is None:
                self.made_for = dict(self.uploads.files)

    def _turn_to(self, how: list[str]) -> None:
        """Pointing starts from the reading that the user leaves, unless the marks were begun from it already."""
        before = self.typed.get(HOW, [""])
        self.typed.pop("read.sheet", None)  # so that the sheet with the new reading is shown
        if how == [POINT] != before and self.typed.get(BEGUN_FROM) != before:
            self._drop(MARKS)
            self.typed[BEGUN_FROM] = before

    def _enter_model(self, typed: Typed) -> None:
        """When the user turns to pointing at the results, the form starts from the cells that voi found."""
        self.runs_unasked = False  # a form that is half filled in must not be run
        self.typed.setdefault(SOURCE, [RUN])  # so that a new version of the file is run too, whatever it saved
        if text_of(typed, RESULTS) and self.book and not model_form.lines(self.typed, "option"):
            self.typed |= model_form.results_as_typed(self.book.found)

    def _of_these_files(self, step: str) -> Any:
        task, outcome = self.results.get(step, (None, None))
        return outcome if task and task.files == self.uploads.files else None

    @property
    def checked(self) -> Checked | None:
        """The last check of the open files, which may be out of date."""
        checked: Checked | None = self._of_these_files("check")
        return checked

    @property
    def book(self) -> Book | None:
        """The open workbook, if the draws are to come from running it."""
        return self.checked.book if self.checked and model_form.chosen_source(self.typed) != READ else None

    @property
    def ran(self) -> Ran | None:
        """The last run of the open workbook, which may be out of date."""
        ran: Ran | None = self._of_these_files(MODEL_RUN)
        return ran

    @property
    def warnings(self) -> list[str]:
        """What to know before confirming, beside the doubts of the reading itself."""
        if self.checked is None or self.is_confirmed:
            return []
        found = []
        if self.typed.get(HOW) == [POINT] and UNLIKE in self.typed:
            found.append(
                "Marks cannot say all that the reading before them did, so they began as a different PSA. Check "
                "every column, or go back to that reading."
            )
        return found + list(map(IN_THE_APP.render, self._doubts_of_a_new_run()))

    @property
    def notes(self) -> list[str]:
        """How a new run differs, where that is no cause for a warning."""
        facts = self.made.facts if self.made else None
        return other_size(self.set_up_for, facts.outline.description) if facts and self._is_new(facts.outline) else []

    def _is_new(self, now: Outline) -> bool:
        return not now.is_the_run_of(self.set_up_for) and self.made_for not in (None, self.uploads.files)

    def _run_before(self, now: Outline) -> new_run.Earlier | None:
        """The run to compare this one with, if its reading was made for another."""
        if now.is_the_run_of(self.set_up_for):
            return self.earlier
        if not self._is_new(now):
            return None
        if self.earlier and {*self.earlier.description.get("checksums", ())} & {*self.set_up_for.get("checksums", ())}:
            return self.earlier  # what was last confirmed mixed two runs, and these files may complete the later
        return new_run.Earlier(self.set_up_for, self.seen["check"][1] if self.seen else None)

    def _doubts_of_a_new_run(self) -> list[str]:
        facts = self.made.facts if self.made else None
        if not (facts and self.checked and (self.checked.arguments or self.book)):
            return []
        if earlier := self._run_before(facts.outline):
            return new_run.doubts_since(earlier, self.checked, facts, self.typed)
        return self.set_up_for.get("warnings", []) if facts.outline.is_the_run_of(self.set_up_for) else []

    @property
    def made(self) -> Checked | Ran | None:
        """What the Check step has to say of the PSA."""
        return self.ran if self.book else self.checked

    @property
    def entries(self) -> Entries:
        return Entries(self.typed, self.facts or Facts())

    @property
    def reading(self) -> Task | None:
        """The files and the `Source` of the PSA, if the Check step is up to date and could read or make it."""
        if self.book:
            return self.results[MODEL_RUN][0] if self.is_fresh(MODEL_RUN) else None
        checked, files = self.checked, dict(self.uploads.files)
        if checked is None or checked.arguments is None or not self.is_fresh("check"):
            return None
        if self.is_from_an_effect:
            return self.results["check"][0]
        return Task("check", files, FileReading(list(files), checked.arguments))

    @property
    def is_confirmed(self) -> bool:
        return self.confirmed is not None and self.confirmed == self.reading

    def confirm(self, version: int) -> None:
        """Accept the reading, which the user saw on a page of this `version`."""
        if self.reading is None or version < self.arrived[self.reading.step]:
            raise InputError("The reading has just changed. Look at it again, and then confirm it.")
        assert self.made is not None
        if isinstance(self.reading.given, EffectSource):
            self._fill_in_the_trial(self.reading.given)
        self.confirmed, self.facts = self.reading, self.made.facts
        outline, doubts = self.facts.outline if self.facts else Outline(), self._doubts_of_a_new_run()
        self.earlier = self._run_before(outline)
        self.set_up_for = outline.description | ({"warnings": list(map(FOR_A_READER.render, doubts))} if doubts else {})
        self.seen = {step: self.results[step] for step in ("check", MODEL_RUN) if self.is_fresh(step)}
        self.made_for = dict(self.uploads.files)
        self.history.end_typing()

    def _fill_in_the_trial(self, source: EffectSource) -> None:
        """What the user has typed stays, unless it was filled in for an earlier version of the effect."""
        before = self.confirmed and self.confirmed.given
        earlier = effect_form.trial_as_typed(before) if isinstance(before, EffectSource) else {}
        kept = {name: texts for name, texts in self.typed.items() if texts != earlier.get(name)}
        self.typed = effect_form.trial_as_typed(source) | kept

    def _model_task(self) -> tuple[Task | None, dict[str, str]]:
        if (book := self.book) is None:
            return None, {}
        arguments, errors = model_form.arguments_of(self.typed, are_found=bool(book.found))
        source = ModelSource([book.name], {"path": book.name} | arguments)
        return None if errors else Task(MODEL_RUN, dict(self.uploads.files), source), errors

    def prepared(self, step: str) -> tuple[Task | None, dict[str, str]]:
        """The step's task as things stand, or what is wrong with its fields."""
        files = dict(self.uploads.files)
        if step == "check" and self.is_from_an_effect:
            source, errors = effect_form.source_of(self.typed)
            return Task(step, files, source) if source else None, errors
        if step == "check":
            typed = {name: self.typed[name] for name in sorted(self.typed) if _is_for_the_check(name)}
            return Task(step, files, typed) if files else None, {}
        if step == MODEL_RUN:
            return self._model_task()
        if step == "open" or self.confirmed is None:
            return None, {}
        settings, errors = self.entries.settings(step, self.confirmed.given, self.set_up_for)
        if settings is None or not self.is_confirmed:
            return None, errors
        form = self.entries.text("form") if self.entries.text("form") in FORMATS else next(iter(FORMATS))
        return Task(step, files, settings, form if step == "report" else ""), errors

    def is_fresh(self, step: str) -> bool:
        return step in self.results and self.results[step][0] == self.prepared(step)[0]

    def _needs_no_work(self, step: str) -> bool:
        """A result that lacked R is worked out again on request, since R may have been installed meanwhile."""
        return self.is_fresh(step) and not getattr(self.results[step][1], "lacks_r", False)

    def problem(self, step: str) -> Problem | None:
        if step not in self.problems:
            return None
        task, problem = self.problems[step]
        # The check starts again by itself at any change.
        lasts = step != "check" and not problem.of_the_settings and not self.is_fresh(step)
        return problem if lasts or task == self.prepared(step)[0] else None

    def run(self, step: str) -> None:
        self.tried.add(step)
        self.problems.pop(step, None)
        if (task := self.prepared(step)[0]) and not self._needs_no_work(step):
            self.jobs.add(task)
        if task and step == MODEL_RUN:  # so that a line that is begun later is not at fault until the next run
            self.tried.remove(step)

    def more_rows(self, step: str) -> int | None:
        """The rows that the step's verdict asks for, if it is up to date and the PSA has fewer.

        A study that all but breaks even can get a verdict that names fewer rows than there are.
        """
        if step not in chapters.STEPS or not self.is_fresh(step) or not self.made or not self.made.summary:
            return None
        rows: int | None = self.results[step][1].rows_needed
        return rows if rows and rows > self.made.summary.draws else None

    def run_with_more_rows(self, step: str) -> None:
        """Run the workbook with the rows that the step's verdict asks for, and then the step again."""
        rows = self.more_rows(step)
        if rows is None or not self.book or not self.ran:
            raise InputError("No verdict that is up to date asks for more draws of a model.")
        self.enter({model_form.FIELDS["rows"].name: [f"{self.ran.draws_for(rows):,}"]})
        task = self.prepared(MODEL_RUN)[0]
        assert task is not None
        self.resumes = task, step
        self.run(MODEL_RUN)

    def _go_on_from(self, task: Task) -> None:
        """Start the work that was waiting for this task's result."""
        if task.step == "check" and self.runs_unasked and self.book:
            self.runs_unasked = False
            if self.prepared(MODEL_RUN)[0]:
                self.run(MODEL_RUN)
        elif self.resumes and self.resumes[0] == task:
            step, self.resumes = self.resumes[1], None
            if self.reading == task:  # the user confirmed all but the number of draws
                self.confirm(self.arrived[MODEL_RUN])
                self.run(step)

    def _is_wanted(self, task: Task) -> bool:
        """A form that is half typed gives up no work. Nor does a check of the same files, which stay open."""
        if task.files != self.uploads.files:
            return False
        return task.step == "check" or self.prepared(task.step)[0] in (None, task)

    def _finished(self, task: Task, outcome: Any) -> None:
        if self.is_fresh(task.step):  # the result that is shown stays, unless this is the same work with R
            is_redone = task == self.results[task.step][0] and not self._needs_no_work(task.step)
            outcome = outcome if is_redone and not isinstance(outcome, Problem) else None
        if outcome is None or isinstance(outcome, Problem):
            if outcome is not None:
                self.problems[task.step] = task, outcome
            if self.resumes and self.resumes[0] == task:
                self.resumes = None
        else:
            self.problems.pop(task.step, None)
            if task.step == "check" and outcome.marks and task == self.prepared("check")[0]:
                self.typed |= outcome.marks
                task = self.prepared("check")[0] or task
            self.results[task.step], self.arrived[task.step] = (task, outcome), self.version + 1
            self._go_on_from(task)
        self.touch()
