"""Scenarios or subgroups from files: each part is read as any PSA is, and then they are joined."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing, several, unknown, without_doubts
from voi._core.format import proportions as in_words
from voi._core.messages import Arg, Phrase, advice, by, either, message_of, say
from voi._data.joining import vouched_in
from voi._data.names import without_common_words
from voi._data.psa import OUTPUTS, PSA, options_of, provenance_of, renamed, with_provenance
from voi._data.record import CHOICE_OF_ROWS, COLUMN, LEFT_OUT, ROW, Entry, Reason, left_out, remark, texts
from voi._data.tables import MOST_CATEGORIES
from voi._data.vocabulary import fold
from voi._io.access import is_file
from voi._io.draws import stacks
from voi._io.formats.files import MAIN_FILE, File
from voi._io.readings.opener import Given, Opener
from voi._io.readings.reading import Reading, Unclear
from voi._io.table import Table

PROPORTIONS = {"subgroups": "shares", "scenarios": "probabilities"}
_UNLABELLED = "The column {!r} of {} has cells that are empty or NA. Give every row its label, and no summary rows."
_AS_RESULTS = (Reason.RESULTS, Reason.NAMED_AS_RESULTS)


def _check_spelling(table: Table, name: str, labels: list[str]) -> None:
    counts: Any = table.frame[name].map(stacks.label).value_counts() if name in table.frame else {}
    for label in labels:
        twins = [other for other in labels if fold(other) == fold(label)]
        if len(twins) > 1:
            problem = say("is spelt both as {}", listing(twins))
        elif counts.get(label, stacks.FEWEST_DRAWS) < stacks.FEWEST_DRAWS:
            problem = say("is {!r} in only {} rows", label, counts[label])
        else:
            continue
        raise InputError(say("In {}, {!r} {}. Correct the label.", table.where, name, problem))


def levels(file: File | None, given: Given, name: str) -> tuple[str, list[str]]:
    """The file's spelling of a column or dimension, and its values, from the tallest table that has it."""
    if file is None:
        raise InputError(say("{!r} would be a column of {}, which is missing. Give it first.", name, MAIN_FILE))
    sheet = given.get("sheet")
    tables = [table for _, table in file.survey[0]] if sheet is None else file.tables(sheet, given.get("cells"))
    known = []
    for table in sorted(tables, key=lambda table: -len(table.frame)):
        if gappy := [one for one in table.columns_left_out if fold(one) == fold(name)]:
            raise InputError(say(_UNLABELLED, gappy[0], table.where))
        known += (own := [*table.dimensions, *table.frame.columns])
        if found := next((one for one in own if fold(one) == fold(name)), None):
            where = {key: value for key, value in given.get("where", {}).items() if fold(str(key)) in map(fold, own)}
            if found in table.faults:
                raise InputError(say(_UNLABELLED, found, table.where))
            narrowed = stacks.select(table, where)
            if found not in (*narrowed.dimensions, *narrowed.frame.columns):
                template = "{} takes one value of {!r}, so there is nothing to join. Leave that out."
                raise InputError(say(template, Arg("where"), found))
            if len(values := stacks.levels_of(narrowed, found)) > MOST_CATEGORIES:
                raise InputError(say("{!r} has {:,} different values. Name a column of labels.", found, len(values)))
            labels = list(map(stacks.label, values))
            _check_spelling(narrowed, found, labels)
            typed = [
                fold(stacks.label(one))
                for key in where
                if fold(str(key)) == fold(name)
                for one in several(where[key], "where")
            ]
            return found, sorted(labels, key=lambda label: typed.index(fold(label))) if typed else labels
    raise unknown(say("column or dimension in {}", file.where), name, known)


def own_arguments(place: Any, given: Given) -> Given:
    if isinstance(place, Mapping):
        return dict(place)
    return (
        {"path": place}
        if isinstance(place, pd.DataFrame) or is_file(place) or "path" not in given
        else {"sheet": place}
    )


def _without_their_labels(parts: dict[str, PSA]) -> dict[str, PSA]:
    """The parts with their options named alike: "men new" and "women new" both become "new".

    Parts that stand side by side in one table need such words to tell their columns apart.
    """
    bare = {label: without_common_words(options_of(part)) for label, part in parts.items()}
    first = next(iter(bare.values()))
    differ_as_named = len({frozenset(options_of(part)) for part in parts.values()}) > 1
    agree_when_bare = len(set(map(frozenset, bare.values()))) == 1
    if not (differ_as_named and agree_when_bare and all(first) and len(set(first)) == len(first)):
        return parts
    return {
        label: renamed(part, dict(zip(options_of(part), bare[label], strict=True))) for label, part in parts.items()
    }


def _by_column(name: str, kind: str, given: Given, opened: Opener) -> dict[str, Given]:
    """The arguments for each part. The columns that are chosen for the first serve all."""
    name, values = levels(opened.file(given), given, name)

    def others(arguments: Given) -> Given:
        where = {key: value for key, value in arguments.get("where", {}).items() if fold(str(key)) != fold(name)}
        return {"where": where} if where else {}

    each = {level: given | {"where": others(given).get("where", {}) | {name: level}} for level in values}
    try:
        first = read(each[values[0]], opened).arguments
    except Unclear as error:
        for one in error.readings:  # their arguments will be given for the whole stack
            one.arguments.update(others({"where": one.arguments.pop("where")}))
        problem = say("For the {} {!r}: {}", kind[:-1], values[0], error.problem)
        raise Unclear.of(problem, error.readings) from None
    return {level: first | own for level, own in each.items()}


def _results(psa: PSA) -> Iterator[tuple[str, str]]:
    """The table and the name of each column that was taken for an output, or for another result of the model."""
    for entry in provenance_of(psa).record:
        if entry.kind == COLUMN and (entry.use in OUTPUTS or entry.reason in _AS_RESULTS):
            yield from ((entry.where, name) for name in entry.items)


def _without_inputs(psa: PSA) -> PSA:
    known = provenance_of(psa)
    psa = with_provenance(psa, replace(known, record=tuple(entry for entry in known.record if entry.use != "inputs")))
    psa.inputs = None
    return psa


def _with_agreed_inputs(arguments: Mapping[str, Given], opened: Opener) -> dict[str, PSA]:
    """Read each part, and correct its inputs by what the other parts show.

    Where parts stand side by side, one part's results are no inputs of another. And a column that is an input of one
    part is an input of all, even of a part in which it happens to equal a result.
    """
    each = {}
    for label, own in arguments.items():
        try:
            each[label] = read(own, opened).psa
        except Unclear:
            raise
        except InputError as error:
            raise InputError(say("{} (This arose for {!r}.)", message_of(error), label)) from None
    inputs = {}
    for label, psa in each.items():
        alike = (each[other] for other in each if arguments[other].get("where") == arguments[label].get("where"))
        results = {found for other in alike for found in _results(other)}
        misread = {
            name
            for entry in provenance_of(psa).record
            if entry.use == "inputs"
            for name in entry.items
            if (entry.where, name) in results
        }
        inputs[label] = [name for name in (() if psa.inputs is None else psa.inputs.columns) if name not in misread]
    every = {name for names in inputs.values() for name in names}
    for label, psa in each.items():
        missed = [name for _, name in _results(psa) if name in every and name not in inputs[label]]
        wanted = inputs[label] + list(dict.fromkeys(missed))
        if wanted == ([] if psa.inputs is None else list(psa.inputs.columns)):
            continue
        try:
            each[label] = read(arguments[label] | {"inputs": wanted}, opened).psa if wanted else _without_inputs(psa)
        except InputError:
            problem = say("For {!r} it is not plain which columns are inputs, and which results.", label)
            raise InputError(problem + advice(" Name the inputs {}.", by(inputs="..."))) from None
    return each


def _entry_in_whole(entry: Entry, used: set[tuple[str, str, str]], split_by: str | None) -> list[Entry]:
    """A part's entry as the record of the whole PSA has it: without the claim to leave out what another part used."""
    if entry.reason is Reason.NOT_CHOSEN and entry.fields["name"] == split_by:
        return []
    if entry.use == CHOICE_OF_ROWS and split_by in entry.items:
        return [replace(entry, text="")]
    if entry.use == LEFT_OUT and entry.kind != ROW and not entry.doubt and entry.reason is not Reason.EMPTY_IN_PART:
        unused = [item for item in entry.items if (entry.where, entry.kind, item) not in used]
        if len(unused) < len(entry.items):
            return left_out(entry.where, entry.kind, unused, entry.reason, **entry.fields)
    return [entry]


def _as_parts_of_one(parts: Mapping[str, PSA], split_by: str | None) -> dict[str, PSA]:
    """The parts, with records that are true of the whole. `split_by` is the column that told their rows apart."""
    used = {
        (e.where, e.kind, item)
        for psa in parts.values()
        for e in provenance_of(psa).record
        if e.kind != ROW and e.use != LEFT_OUT
        for item in e.items
    }
    found = {}
    for label, psa in parts.items():
        known = provenance_of(psa)
        record = [kept for entry in known.record for kept in _entry_in_whole(entry, used, split_by)]
        notes = (*texts(record, doubt=False), *known.doubts)
        found[label] = with_provenance(psa, replace(known, record=tuple(record), notes=notes))
    return found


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


def read(given: Given, opened: Opener) -> Reading:
    """The one plain reading of each part, or of the whole if there are no parts."""
    for kind, proportions in PROPORTIONS.items():
        if proportions in given and kind not in given:
            problem = say("{} has no use without {}.", _proportions_of(kind), Arg(kind))
            raise InputError(problem + advice(" Give {} too.", Arg(kind, "...")))
    vouched = vouched_in(given)
    kind = next((kind for kind in PROPORTIONS if kind in given), "")
    if not kind:
        return opened.choice(given).chosen()
    parts, proportions = given[kind], PROPORTIONS[kind]
    if kind == "subgroups" and isinstance(given.get("scenarios"), str) and "path" in given:
        given = _probabilities_by_name(given, opened)
    for_the_join = (kind, proportions, *vouched) if kind == "scenarios" else (kind, proportions)
    rest = {key: value for key, value in given.items() if key not in for_the_join}
    if isinstance(parts, Mapping) and parts:
        found = {str(label): rest | own_arguments(place, rest) for label, place in parts.items()}
    elif isinstance(parts, str):
        found = _by_column(parts, kind, rest, opened)
    else:
        example = advice(", as in {}", Phrase(python='{"first": "a.csv", ...}', r='list(first = "a.csv", ...)'))
        raise InputError(say("{} must name a column, or give a file or sheet for each{}.", Arg(kind), example))
    if proportions not in given:
        remedy = either(
            say(" Give {}, in that order.", replace(_proportions_of(kind), value=[...])),
            f" Their {proportions} are missing.",
        )
        raise InputError(say("The {} are {}.{}", kind, listing(found, 30), remedy))
    each = _with_agreed_inputs(found, opened)
    # `_by_column` puts the column last in each part's `where`, as the file spells it.
    split_by = list(next(iter(found.values()))["where"])[-1] if isinstance(parts, str) else None
    each = _as_parts_of_one(each, split_by)
    each = _without_their_labels(each)
    with without_doubts():  # raised once, with those of the reading
        if kind == "subgroups":
            psa = PSA.from_subgroups(each, given[proportions])
        else:
            psa = PSA.from_scenarios(each, given[proportions], **vouched)
    shares = in_words(getattr(psa, proportions))
    column = say(", by {!r}", parts) if isinstance(parts, str) else ""
    said = remark(say("{}{}: {}.", kind.capitalize(), column, shares))
    known = provenance_of(psa)
    psa = with_provenance(psa, replace(known, record=(said, *known.record), notes=(said.text, *known.notes)))
    return Reading({key: value for key, value in given.items() if key != "path"}, psa, known.doubts)
