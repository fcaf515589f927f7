"""Scenarios or subgroups from files. Each part's layout is settled as any PSA's is; then all are built and joined."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing, several, without_doubts
from voi._core.format import proportions as in_words
from voi._core.messages import Arg, Phrase, advice, by, either, message_of, say
from voi._data.joining import vouched_in
from voi._data.psa import PSA, provenance_of, with_provenance
from voi._data.record import doubted, remark
from voi._data.vocabulary import fold
from voi._io.access import is_file
from voi._io.assembly.joining import as_parts_of_one, without_their_labels
from voi._io.assembly.layout import Layout
from voi._io.formats import no_psa
from voi._io.readings.candidate import Candidate
from voi._io.readings.levels import levels
from voi._io.readings.opener import Given, Opener
from voi._io.readings.reading import Reading, Unclear

PROPORTIONS = {"subgroups": "shares", "scenarios": "probabilities"}


@dataclass
class _Split:
    """A PSA in parts, each of which is settled. A subgroup may be split again, into scenarios."""

    kind: str  # subgroups or scenarios
    given: Given
    parts: dict[str, "Candidate | _Split"]
    column: str | None  # that tells the parts' rows apart, as the file spells it
    unused: Sequence[str] = ()  # arguments for the whole that every part overrides

    @property
    def arguments(self) -> Given:
        return {key: value for key, value in self.given.items() if key != "path"}

    def places(self) -> Iterator[tuple["_Split", str, Candidate]]:
        """Each part that is not split again, with its parent and its label."""
        for label, part in self.parts.items():
            yield from part.places() if isinstance(part, _Split) else [(self, label, part)]

    def reading(self) -> Reading:
        each = {}
        for label, part in self.parts.items():
            with _arising_for(label):
                each[label] = part.reading().psa
        each = without_their_labels(as_parts_of_one(each, self.column))
        kind, given, proportions = self.kind, self.given, PROPORTIONS[self.kind]
        with without_doubts():  # raised once, with those of the reading
            if kind == "subgroups":
                psa = PSA.from_subgroups(each, given[proportions])
            else:
                psa = PSA.from_scenarios(each, given[proportions], **vouched_in(given))
        column = say(", by {!r}", given[kind]) if self.column else ""
        said = remark(say("{}{}: {}.", kind.capitalize(), column, in_words(getattr(psa, proportions))))
        known = provenance_of(psa)
        template = "{} has no effect, as each of the {} has its own. Leave it out."
        known = known.saying(doubts=[say(template, Arg(name), kind) for name in self.unused])
        psa = with_provenance(psa, replace(known, record=(said, *known.record), notes=(said.text, *known.notes)))
        return Reading(self.arguments, psa, known.doubts)


@contextmanager
def _arising_for(label: str) -> Iterator[None]:
    try:
        yield
    except Unclear:
        raise
    except InputError as error:
        raise InputError(say("{} (This arose for {!r}.)", message_of(error), label)) from None


def own_arguments(place: Any, given: Given) -> Given:
    if isinstance(place, Mapping):
        return dict(place)
    return (
        {"path": place}
        if isinstance(place, pd.DataFrame) or is_file(place) or "path" not in given
        else {"sheet": place}
    )


def _each(arguments: Mapping[str, Given], opened: Opener) -> dict[str, Candidate | _Split]:
    parts = {}
    for label, own in arguments.items():
        with _arising_for(label):
            parts[label] = _settle(own, opened)
    return parts


def _by_column(kind: str, name: str, labels: list[str], given: Given, opened: Opener) -> dict[str, Candidate | _Split]:
    """A part for each label of a column. The outputs that are chosen for the first serve all, with their doubts."""

    def others(where: Mapping[Any, Any]) -> Given:
        return {key: value for key, value in where.items() if fold(str(key)) != fold(name)}

    each = {label: given | {"where": others(given.get("where", {})) | {name: label}} for label in labels}
    try:
        first = _settle(each[labels[0]], opened)
    except Unclear as error:
        for one in error.readings:  # their arguments will be given for the whole stack
            if where := others(one.arguments.pop("where")):
                one.arguments["where"] = where
        problem = say("For the {} {!r}: {}", kind[:-1], labels[0], error.problem)
        raise Unclear.of(problem, error.readings, error.asked) from None
    parts = _each({label: first.arguments | own for label, own in each.items()}, opened)
    if isinstance(first, Candidate) and isinstance(part := parts[labels[0]], Candidate):
        record = (*map(doubted, first.offer.outputs.doubts), *part.layout.record)
        parts[labels[0]] = replace(part, layout=replace(part.layout, record=record))
    return parts


def _with_missed_inputs(label: str, layout: Layout, inputs: set[str]) -> Layout:
    """The layout with every one of its results that is among the `inputs` of the parts taken as an input."""
    missed = inputs - {column.name for column in layout.input_columns}
    columns = [column for column in layout.from_the_model if column.name in missed]
    if all(map(layout.could_be_an_input, columns)):
        return layout.with_inputs([column.name for column in columns])
    remedy = advice(" Name the inputs {}.", by(inputs="..."))
    raise InputError(say("For {!r} it is not plain which columns are inputs, and which results.{}", label, remedy))


def _agree_on_the_inputs(whole: _Split) -> None:
    """Correct each part's layout by what the other parts show.

    Where parts stand side by side, one part's results are no inputs of another. And a column that is an input of one
    part is an input of all, even of a part in which it happens to equal a result.
    """
    places, layouts = list(whole.places()), []
    for _, _, part in places:
        same_rows = [other for _, _, other in places if other.arguments.get("where") == part.arguments.get("where")]
        layouts.append(part.layout.with_results({name for one in same_rows for name in one.layout.from_the_model}))
    inputs = {column.name for layout in layouts for column in layout.input_columns}
    for (parent, label, part), layout in zip(places, layouts, strict=True):
        if (agreed := _with_missed_inputs(label, layout, inputs)) is not part.layout:
            parent.parts[label] = replace(part, layout=agreed)


def _probabilities_by_name(given: Given, opened: Opener) -> Given:
    """The arguments, with a list of probabilities turned into a dict by scenario.

    The list follows the order of the whole table, which may not be the order within each subgroup's rows.
    """
    if isinstance(listed := given.get("probabilities", {}), Mapping | pd.Series):
        return given
    values, listed = levels(opened.file(given), given, given["scenarios"])[1], several(listed, "probabilities")
    return given | {"probabilities": dict(zip(values, listed, strict=True))} if len(listed) == len(values) else given


def _proportions_of(kind: str) -> Arg:
    return Arg("shares", of="subgroups") if kind == "subgroups" else Arg("probabilities")


def _check_proportions(kind: str, labels: list[str], given: Given) -> None:
    if PROPORTIONS[kind] not in given:
        remedy = either(
            say(" Give {}, in that order.", replace(_proportions_of(kind), value=[...])),
            f" Their {PROPORTIONS[kind]} are missing.",
        )
        raise InputError(say("The {} are {}.{}", kind, listing(labels, 30), remedy))


def _overridden(for_all: Given, own: Mapping[str, Given]) -> list[str]:
    return [name for name in for_all if name != "path" and all(name in one for one in own.values())]


def _split(kind: str, given: Given, opened: Opener) -> _Split:
    if kind == "subgroups" and isinstance(given.get("scenarios"), str) and "path" in given:
        given = _probabilities_by_name(given, opened)
    for_the_join = (kind, PROPORTIONS[kind], *(vouched_in(given) if kind == "scenarios" else ()))
    rest, places = {key: value for key, value in given.items() if key not in for_the_join}, given[kind]
    if isinstance(places, str):
        column, labels = levels(opened.file(rest), rest, places)
        parts = _by_column(kind, column, labels, rest, opened)
        _check_proportions(kind, labels, given)
        return _Split(kind, given, parts, column)
    if not isinstance(places, Mapping) or not places:
        example = advice(", as in {}", Phrase(python='{"first": "a.csv", ...}', r='list(first = "a.csv", ...)'))
        raise InputError(say("{} must name a column, or give a file or sheet for each{}.", Arg(kind), example))
    own = {str(label): own_arguments(place, rest) for label, place in places.items()}
    _check_proportions(kind, list(own), given)
    parts = _each({label: rest | one for label, one in own.items()}, opened)
    return _Split(kind, given, parts, None, _overridden(rest, own))


def _settle(given: Given, opened: Opener) -> Candidate | _Split:
    for kind, proportions in PROPORTIONS.items():
        if proportions in given and kind not in given:
            remedy = advice(" Give {} too.", Arg(kind, "..."))
            raise InputError(say("{} has no use without {}.{}", _proportions_of(kind), Arg(kind), remedy))
    vouched_in(given)  # which refuses them without scenarios
    kind = next((kind for kind in PROPORTIONS if kind in given), "")
    return _split(kind, given, opened) if kind else opened.choice(given).settled()


def read(given: Given, opened: Opener) -> Reading:
    """The one plain reading of each part, joined; or of the whole, if there are no parts."""
    try:
        whole = _settle(given, opened)
        if isinstance(whole, _Split):
            _agree_on_the_inputs(whole)
        return whole.reading()
    except InputError as error:
        if given.keys() == {"path"} and (file := opened.file(given)):  # the user has pointed at nothing
            raise no_psa.explained(error, file) from error.__cause__
        raise
