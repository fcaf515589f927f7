"""The marks that stand for a reading, for a user who turns from it to pointing."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from voi._app import places
from voi._app.headings import Heading
from voi._app.pointing import (
    FIRST,
    LAST,
    LESS,
    MARKS,
    ORDER,
    SIDE_BY_SIDE,
    UNMARKED,
    WHOLE,
    Pointing,
    control,
    role_for_use,
)
from voi._app.tasks import Typed
from voi._core.errors import InputError, several
from voi._data.names import pair
from voi._data.psa import OUTPUTS, PSA, options_of, provenance_of
from voi._data.record import COLUMN
from voi._data.scenarios import VOUCHED
from voi._io import parts
from voi._io.formats.files import File
from voi._io.layouts.places import is_apart
from voi._io.layouts.sums import by_option, is_sum, labelled, terms_of
from voi._io.readings.levels import levels
from voi._io.readings.opener import Given, Opener
from voi._io.table import Table, matching

Terms = list[tuple[str, int]]  # each column of a sum, with its sign


def _each_part(given: Given, opener: Opener) -> dict[str, Given]:
    """The arguments of each part that stands side by side, by its label. Of other parts the first stands for all."""
    kind = next((kind for kind in parts.PROPORTIONS if kind in given), None)
    if kind is None:
        return {"": given}
    rest = {name: value for name, value in given.items() if name not in (kind, parts.PROPORTIONS[kind], *VOUCHED)}
    if isinstance(by := given[kind], str):
        name, labels = levels(opener.file(rest), rest, by)
        return _each_part(rest | {"where": rest.get("where", {}) | {name: labels[0]}}, opener)
    each = {label: rest | parts.own_arguments(place, rest) for label, place in by.items()}
    if all(isinstance(place, Mapping) for place in by.values()):
        return {label: next(iter(_each_part(own, opener).values())) for label, own in each.items()}
    return _each_part(next(iter(each.values()), rest), opener)


def _terms(text: str, columns: Collection[str]) -> Terms:
    """A column that is not in the table keeps its name, so that its mark is shown as lost."""
    with suppress(InputError):
        return terms_of(text, {name: name for name in columns}) or [(name, 1) for name in matching(text, columns, "")]
    signed = re.split(r"(?:^| )([+-]) ", text if text.startswith("- ") else f"+ {text}")[1:]
    return [(name, 1 if sign == "+" else -1) for sign, name in zip(signed[::2], signed[1::2], strict=True)]


def _by_option(outputs: dict[str, Any], psa: PSA, columns: Collection[str]) -> dict[str, Any]:
    """Each option's column or sum, paired as the reader paired them: by name, and not by their order."""
    read = {role: next(entry.items for entry in provenance_of(psa).record if entry.use == role) for role in outputs}
    labels = labelled(read) | by_option(outputs)
    if all(len(names) == 1 for names in read.values()):
        labels = {role: options_of(psa)[-1:] for role in read}
    elif "costs" in labels:
        options, effects = pair(labels["costs"], labels["effects"])
        labels = {"costs": options, "effects": [options[effects.index(label)] for label in labels["effects"]]}
    found = {}
    for role, given in outputs.items():
        texts = given.values() if isinstance(given, dict) else several(given, role)
        sums = (text for text in texts if is_sum(terms_of(text, {name: name for name in columns})))
        each = [name if name in columns else next(sums, "") for name in read[role]]
        found[role] = dict(zip(labels[role], each, strict=True))
    return found


def _outputs(file: File, given: Given, psa: PSA | None, columns: Collection[str]) -> Iterator[tuple[str, str, str]]:
    """The name, role and option of each column that is an output, in the order of the options."""
    outputs = {role: given[role] for role in OUTPUTS if role in given and not is_apart(file, given[role])}
    if psa and any(entry.use.startswith("parts of") for entry in provenance_of(psa).record):
        with suppress(InputError):
            outputs = _by_option(outputs, psa, columns)
    for role, own in outputs.items():
        for option, text in own.items() if isinstance(own, dict) else [("", text) for text in several(own, role)]:
            for name, sign in _terms(text, columns):
                yield name, role if sign > 0 else LESS + role, option


def _others(file: File, given: Given, psa: PSA | None, table: Table) -> dict[str, str]:
    """The role of each other column that has one, by its name."""
    if psa:
        used = (entry for entry in provenance_of(psa).record if entry.kind == COLUMN and entry.where == table.where)
        found = {name: role_for_use(entry.use) for entry in used if role_for_use(entry.use) for name in entry.items}
        known = {*table.frame, *table.in_sheet.values()}
        return {name: role for name, role in found.items() if name in known and role not in (*OUTPUTS, "where")}
    found = {}
    for role in ("inputs", "weights", "draw", "option"):
        texts = [text for text in several(given.get(role, []), role) if not is_apart(file, text)]
        found |= {name: role for text in texts for name, _ in _terms(text, table.frame.columns)}
    return found


def _sheets(file: File, given: Given, psa: PSA | None, source: str) -> Typed:
    """The uses of whole sheets, whether the reading names them or voi found them."""
    if len(file.sources) == 1:
        return {}
    record = provenance_of(psa).record if psa else ()
    taken = {entry.where for entry in record if entry.kind == COLUMN and entry.use == "inputs"}
    is_in_parts = any(isinstance(given.get(kind), Mapping) for kind in places.NAMED)
    others = [name for name in file.sources if name != source and not is_in_parts]
    inputs = [name for name in others if taken and any(table.where in taken for table in file.any_tables(name))]
    found = places.uses_as_typed(inputs, {"inputs": inputs}, "sheet", MARKS)
    return found | places.uses_as_typed(list(file.sources), given, "sheet", MARKS)


def _rows(file: File, source: str, table: Table, marks: Typed) -> Typed:
    """The first and the last row, unless pointing finds them by itself. It then finds those of a longer run too."""
    if file.sources[source].grid is None:
        return {}
    with suppress(InputError):
        if Pointing(file, source, marks).table(())[0].file_rows.equals(table.file_rows):
            return {}
    return {FIRST: [str(table.file_rows[0])], LAST: [str(table.file_rows[-1])]}


def _in_order(headings: Mapping[int, Heading], outputs: list[str]) -> list[str]:
    """The keys as the columns stand, but with the outputs in the order of the reading."""
    keys = [one.key for one in headings.values()]
    ranked = iter(key for key in dict.fromkeys(outputs) if key in keys)
    return [next(ranked) if key in outputs else key for key in keys]


def _read(given: Given, opener: Opener) -> tuple[Given, PSA | None]:
    """The arguments with all that voi worked out, and their PSA. If it cannot be read, the arguments as they are."""
    try:
        reading = parts.read({name: value for name, value in given.items() if name != "unit"}, opener)
    except InputError:
        return given, None
    return given | reading.arguments, reading.psa


def marks_for(given: Given, opener: Opener, source: str, whole: PSA | None) -> Typed:
    """The marks for these arguments of `read_psa`, on the sheet that has the outputs. `whole` is their PSA."""
    file = opener.file(given)
    assert file is not None
    each = {label: _read(own, opener) for label, own in _each_part(given, opener).items()}
    first, psa = next(iter(each.values()))
    table = (file.any_tables(source, first.get("cells")) or file.tables(source))[0]
    rows = {FIRST: [str(table.file_rows[0])], LAST: [str(table.file_rows[-1])]}
    headings = Pointing(file, source, rows).headings
    names = table.in_sheet or dict(enumerate(table.frame))
    keys = {name: headings[k].key for k, name in names.items() if k in headings}
    marks: Typed = {}

    def mark(name: str, **texts: str) -> None:
        marks.update({control(what, keys.get(name, name)): [text] for what, text in texts.items() if text})

    outputs = []
    for name, role in _others(file, first, whole or psa, table).items():
        mark(name, role=role)
    for label, (own, own_psa) in each.items():
        for name, role, option in _outputs(file, own, own_psa, table.frame.columns):
            mark(name, role=role, option=option, part=label)
            outputs.append(keys.get(name, name))
    unmarked = {"unit": given["unit"]} if "unit" in given else {}
    splitting = [by for kind in parts.PROPORTIONS if isinstance(by := given.get(kind), str)]
    for name, value in (first.get("where", {}) | given.get("where", {})).items():
        if name in keys and name not in splitting and not isinstance(value, list):
            mark(name, role="where", option=str(value))
        elif name not in splitting or name in given.get("where", {}):
            unmarked.setdefault("where", {})[name] = value
    for kind in parts.PROPORTIONS:
        if isinstance(given.get(kind), Mapping) and "" not in each:
            marks[f"read.{kind}"] = [SIDE_BY_SIDE]
    if first.get("where") == {}:
        marks[WHOLE] = ["yes"]
    marks |= {UNMARKED: [json.dumps(unmarked)], ORDER: _in_order(headings, outputs)}
    marks |= _sheets(file, first | given, psa, source)
    return marks | _rows(file, source, table, marks)
