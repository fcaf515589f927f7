"""A run of a workbook, from the user's arguments to a PSA with the record of what was done."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from voi._core import messages
from voi._core.errors import InputError, listing, seed_of, several, whole, without_doubts
from voi._core.messages import Message, advice, by, say
from voi._core.progress import announce
from voi._core.runtime import without_collecting
from voi._data.cohort import about_a_cohort
from voi._data.grid import Place
from voi._data.provenance import ModelRun
from voi._data.psa import OUTPUTS, PSA, provenance_of, with_provenance
from voi._data.record import Entry, doubted, remark
from voi._io import limits
from voi._model import results
from voi._model.aligning import Alignment, aligned
from voi._model.book.cells import Cell, Fixed
from voi._model.book.sheet import Written
from voi._model.book.workbook import Workbook
from voi._model.evaluator import Edits
from voi._model.given import Wanted, about_kinds, about_spelling, edits_by_key
from voi._model.idle import idle_random_cells
from voi._model.labels import Labels
from voi._model.naming import Input, inputs_of
from voi._model.parts import Given, about_twins, each_run, joined, with_run
from voi._model.proof import proof_of, remarks_on
from voi._model.results import Results
from voi._model.saved_psa import SavedPSA
from voi._model.streams import streams_for
from voi._model.switching import about_fixed_inputs, addresses, switched_on
from voi._model.tables import as_psa, make_draws
from voi._model.trace import Trace

ROWS_AS_SAVED = 4000  # of a second run, without the user's own values, to compare with the saved PSA
MOST_SHOWN = 12  # of the values that a range was set to
_DISTRIBUTION = {"Inputs!B20": "=BETA.INV(RAND(),20,80)"}


@dataclass
class Part:
    """The run of one subgroup in one scenario; or of the whole, if there are none."""

    psa: PSA
    trace: Trace
    outputs: Results
    edits: dict[str, Edits]  # the user's own, by their keys in `values`


class Model:
    """A workbook that is open, and can be run several times."""

    def __init__(self, path: Any) -> None:
        announce("Opening the model")
        self.book = Workbook(path)
        self.labels, self.saved = Labels(self.book), SavedPSA(self.book, path)

    def run(self, given: Given) -> PSA:
        given = {**given, "rows": whole(given["rows"], "rows", 2), "rng": seed_of(given.get("rng"))}
        limits.check("The PSA", given["rows"], "rows")
        with without_doubts(), without_collecting():  # the caller raises each doubt once
            parts = self._parts(given)
            announce("Checking the run")
            first, *_ = each = list(parts.values())
            checks = [*remarks_on(proof_of([one.trace for one in each]), self.book), *self._about_cells(each)]
            checks += about_twins({place: part.psa for place, part in parts.items()})
            if cohort := about_a_cohort(first.psa):  # only a note, until a value is multiplied by a population
                checks.append(remark(cohort))
            checks.append(self.saved.remark_on(first.psa, lambda: self._as_saved(first, given)))
            checks = [*self._what_was_set(given), *checks]
            checked = {place: _adding(part.psa, checks) for place, part in parts.items()}
            psa = joined(checked, given)
        arguments = {name: _plain(value) for name, value in given.items() if name not in ("n_jobs", "progress")}
        named = [Wanted.of(self.book, key, "values") for part in each for key in part.edits]
        named += self._kept(given.get("inputs", {})).values()
        named += first.outputs.all if given.keys() & set(OUTPUTS) else []
        labels = {one.text: self._label(one) for one in named}
        return with_run(psa, ModelRun(self.book.path, self.book.digest, arguments, labels=tuple(labels.items())))

    def _what_was_set(self, given: Given) -> Iterator[Entry]:
        """Each cell with its label, by which a reader can tell whether it is the one that was meant."""
        tables = {say("Cells that were set"): given.get("values", {})}
        for kind in ("subgroups", "scenarios"):
            tables |= {say("Cells that were set for {!r}", label): own for label, own in given.get(kind, {}).items()}
        for opening, values in tables.items():
            each = []
            for key, value in _plain(values).items():
                label = self._label(Wanted.of(self.book, key, "values"))
                cell = say("{!r} ({!r})", key, label) if label else say("{!r}", key)
                each.append(say("{} to {}", cell, _in_words(value)))
            if each:
                yield remark(say("{}: {}.", opening, messages.joined(each, "; ")))

    def _label(self, wanted: Wanted) -> str:
        """A range has the labels of its first and last cells, and a formula has none."""
        try:
            area = wanted.area(self.book)
        except InputError:  # a name for a formula, which runs only with the cells that were set
            return ""
        if area is None:
            return ""
        last = area.sheet, area.top + area.height - 1, area.left + area.width - 1
        return " to ".join(dict.fromkeys(filter(None, map(self.labels.in_words, (area.corner, last)))))

    def _parts(self, given: Given) -> dict[Place, Part]:
        runs = each_run(given, self.book)
        traced = {place: self.traced(own) for place, own in runs.items()}
        traces, kept = {place: one[0] for place, one in traced.items()}, list(self._kept(given.get("inputs", {})))
        inputs_in = cache(lambda trace: inputs_of(trace, self.labels, kept))
        alignments = aligned(traces, {place: inputs_in(trace) for place, trace in traces.items()}, self.labels, kept)
        streams, about_streams = streams_for(traces, self.labels, given)
        announce("Making the draws")
        parts = {}
        for place, (trace, outputs, _, said) in traced.items():

            def inputs(trace: Trace, alignment: Alignment = alignments[place]) -> list[Input]:
                return alignment.applied(inputs_in(trace), trace)

            run = make_draws(trace, inputs, kept, given, streams.get(place))
            psa, record = as_psa(run, outputs, given)
            known = replace(provenance_of(psa), files=(self.book.path,))
            known = known.recording([*said, *record, *about_streams]).saying(doubts=known.doubts)
            edits = edits_by_key(self.book, runs[place]["values"])
            parts[place] = Part(with_provenance(psa, known), run.trace, outputs, edits)
        return parts

    def traced(self, given: Given) -> tuple[Trace, Results, list[str], list[Entry]]:
        """The model with its switch on; its results; the names of the kept cells; and the record so far."""
        edits = _together(edits_by_key(self.book, given.get("values", {})))
        if not self.book.is_random and not any(isinstance(one, Written) for one in edits.values()):
            raise InputError(self._nothing_random())
        named = {role: given[role] for role in OUTPUTS if role in given}
        if named:
            outputs = results.as_given(named, self.labels)
        else:
            outputs = results.from_saved_psa(self.saved, self.labels, edits)
        kept = self._kept(given.get("inputs", {}))
        announce("Following the formulas")
        trace, said = switched_on(Trace.of(self.book, edits, outputs.all, list(kept.values()), given["rng"]))
        if not any(entry.doubt for entry in said):  # a doubt about a switch already names these inputs
            said += about_fixed_inputs(trace, self.labels, edits)
        return trace, outputs, list(kept), [*outputs.record, *said]

    def _kept(self, given: Any) -> dict[str, Wanted]:
        if isinstance(given, Mapping):
            return {str(name): Wanted.of(self.book, one, "inputs") for name, one in given.items()}
        each = [] if isinstance(given, list | tuple) and not given else several(given, "inputs")
        return {str(one): Wanted.of(self.book, one, "inputs") for one in each}

    def _nothing_random(self) -> Message:
        macros = " Its PSA may be made by a macro in VBA, and voi runs no macros." if self.book.has_macros else ""
        remedy = advice(" Give its inputs distributions {}.", by(values=_DISTRIBUTION))
        return say("{} has no formula with RAND(), so there is nothing to draw.{}{}", self.book.where, macros, remedy)

    def _about_cells(self, parts: list[Part]) -> Iterator[Entry]:
        keys = dict.fromkeys(key for part in parts for key in part.edits)
        read = {key for part in parts for key, own in part.edits.items() if own.keys() & part.trace.used.keys()}
        if unread := [key for key in keys if key not in read]:
            yield doubted(say("The results do not read {}, so setting that changed nothing.", listing(unread)))
        edits = [pair for part in parts for pair in part.edits.items()]
        yield from about_kinds(self.book, edits)
        yield from about_spelling(self.book, edits)
        idle = set.intersection(*(set(idle_random_cells(part.trace)) for part in parts))
        if idle:
            yield remark(say("The random numbers in {} do not reach the results.", addresses(self.book, sorted(idle))))
        if linked := sorted({cell for part in parts for cell in part.trace.linked}):
            cells = addresses(self.book, [cell for cell in linked if cell[1] > 0]) or "the formulas that were given"
            yield remark(say("The values that were saved from another workbook were kept, in {}.", cells))

    def _was_saved_so(self, cell: Cell, content: Fixed | Written) -> bool:
        sheet, place = self.book.sheet(cell[0]), cell[1:]
        saved = sheet.values.get(place)
        return place not in sheet.formulas and type(saved) is type(content) and saved == content

    def _as_saved(self, part: Part, given: Given) -> PSA | None:
        """A run without the values that the user changed, such as a price; None if that would be the same run.

        The formulas that were given stay if the model samples nothing without them, as when they paste its draws.
        """
        edits = {cell: one for cell, one in _together(part.edits).items() if not self._was_saved_so(cell, one)}
        formulas = {cell: one for cell, one in edits.items() if isinstance(one, Written)}
        for own in ({}, formulas):
            if own == edits:
                return None
            try:
                trace, _ = switched_on(Trace.of(self.book, own, part.outputs.all, [], given["rng"]), part.trace)
                if trace is part.trace:  # the user set only the switch
                    return None
                run = make_draws(trace, lambda _: [], [], {"rows": ROWS_AS_SAVED, "progress": False})
                return as_psa(run, part.outputs, given)[0]
            except InputError:
                continue
        return None


def _adding(psa: PSA, record: list[Entry]) -> PSA:
    return with_provenance(psa, provenance_of(psa).adding(record))


def _plain(value: Any) -> Any:
    """A copy in Python's own types, which a script can show and R can store."""
    if isinstance(value, Mapping):
        return {str(key): _plain(one) for key, one in value.items()}
    if isinstance(value, np.generic):
        return value.item()
    return value if np.isscalar(value) else [_plain(one) for one in np.asarray(value, object)]


def _in_words(value: Any) -> str:
    if isinstance(value, list):
        shown = messages.joined(map(_in_words, value[:MOST_SHOWN]), ", ")
        return say("[{}{}]", shown, ", and so on" if len(value) > MOST_SHOWN else "")
    if isinstance(value, bool):
        return str(value).upper()
    return say("{!r}", value) if isinstance(value, str) else f"{value:.10g}"


def _together(by_key: Mapping[str, Edits]) -> Edits:
    """Where two keys cover one cell, the later prevails."""
    return {cell: content for own in by_key.values() for cell, content in own.items()}
