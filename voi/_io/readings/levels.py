"""The labels in a column or a dimension that tells subgroups or scenarios apart."""

from typing import Any

from voi._core.errors import InputError, listing, several, unknown
from voi._core.messages import Arg, say
from voi._data.tables import MOST_CATEGORIES
from voi._data.vocabulary import fold
from voi._io.draws import selecting, stacks
from voi._io.formats.files import MAIN_FILE, File
from voi._io.layouts.places import Arguments
from voi._io.table import Table

_UNLABELLED = "The column {!r} of {} has cells that are empty or NA. Give every row its label, and no summary rows."


def _check_spelling(table: Table, name: str, labels: list[str]) -> None:
    counts: Any = table.frame[name].map(selecting.label).value_counts() if name in table.frame else {}
    for label in labels:
        twins = [other for other in labels if fold(other) == fold(label)]
        if len(twins) > 1:
            problem = say("is spelt both as {}", listing(twins))
        elif counts.get(label, stacks.FEWEST_DRAWS) < stacks.FEWEST_DRAWS:
            problem = say("is {!r} in only {} rows", label, counts[label])
        else:
            continue
        raise InputError(say("In {}, {!r} {}. Correct the label.", table.where, name, problem))


def _labels(table: Table, name: str, where: Arguments) -> list[str]:
    """In the order in which they first appear, or that of `where`."""
    if name in table.faults:
        raise InputError(say(_UNLABELLED, name, table.where))
    own = set(map(fold, (*table.dimensions, *table.frame.columns)))
    narrowed = selecting.select(table, {key: value for key, value in where.items() if fold(str(key)) in own})
    if name not in (*narrowed.dimensions, *narrowed.frame.columns):
        template = "{} takes one value of {!r}, so there is nothing to join. Leave that out."
        raise InputError(say(template, Arg("where"), name))
    if len(values := selecting.levels_of(narrowed, name)) > MOST_CATEGORIES:
        raise InputError(say("{!r} has {:,} different values. Name a column of labels.", name, len(values)))
    labels = list(map(selecting.label, values))
    _check_spelling(narrowed, name, labels)
    wanted = (one for key in where if fold(str(key)) == fold(name) for one in several(where[key], "where"))
    typed = [fold(selecting.label(one)) for one in wanted]
    return sorted(labels, key=lambda label: typed.index(fold(label))) if typed else labels


def levels(file: File | None, given: Arguments, name: str) -> tuple[str, list[str]]:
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
            return found, _labels(table, found, given.get("where", {}))
    raise unknown(say("column or dimension in {}", file.where), name, known)
