"""Outputs that the user gives as sums of columns, such as "drug cost + hospital cost"."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

from voi._core.errors import InputError, several
from voi._core.messages import say
from voi._data.names import without_common_words
from voi._data.psa import OUTPUTS
from voi._data.record import COLUMN, used
from voi._data.vocabulary import fold, words_of
from voi._io.table import Table

Terms = list[tuple[str, int]]  # each column of a sum, and its sign


def terms_of(text: str, columns: Mapping[str, str]) -> Terms:
    """The terms, if the text is a sum of the columns. A name may itself hold a plus or a minus."""
    if name := columns.get(text) or columns.get(fold(text)):
        return [(name, 1)]
    if text.startswith("- ") and (name := columns.get(text[2:]) or columns.get(fold(text[2:]))):
        return [(name, -1)]
    for cut in re.finditer(r" ([+-]) ", text):
        last = columns.get(text[cut.end() :]) or columns.get(fold(text[cut.end() :]))
        if last and (others := terms_of(text[: cut.start()], columns)):
            return [*others, (last, 1 if cut[1] == "+" else -1)]
    return []


def is_sum(terms: Terms) -> bool:
    """Whether the terms are more than a column as it stands. A saving alone, "- savings", is a sum too."""
    return len(terms) > 1 or any(sign < 0 for _, sign in terms)


def by_option(given: Mapping[str, Any]) -> dict[str, list[str]]:
    """The options' names, for each output that was given as a column for each."""
    return {role: list(map(str, given[role])) for role in OUTPUTS if isinstance(given.get(role), Mapping)}


def _with_sum(table: Table, role: str, text: str, terms: Terms, uses: Counter[str]) -> tuple[Table, str]:
    """The table with a column for one sum, and its name: that of its least shared part, which best shows the option."""
    parts = [name for name, _ in terms]
    if table.checked(parts).select_dtypes(exclude="number").shape[1]:
        raise InputError(say("{}: {!r} cannot be added up, as not all of its columns are numbers.", table.where, text))
    name = f"total {min(parts, key=uses.__getitem__)}"
    name = text if name in table.frame else name
    frame = table.frame.assign(**{name: sum(sign * table.frame[part].astype(float) for part, sign in terms)})
    entry = used(table.where, COLUMN, parts, f"parts of {role}", say("{!r} stands for {}.", name, text))
    return replace(table.noting(entry), frame=frame), name


def _as_texts(given: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The outputs that were given as names, patterns or sums of columns."""
    return {role: several(given[role], role) for role in OUTPUTS if isinstance(given.get(role), str | list | tuple)}


def with_sums(table: Table, given: Mapping[str, Any]) -> tuple[Table, dict[str, Any]]:
    """The table with a column in place of the parts of each sum, and the arguments with its name."""
    renamed = {**given, **{role: list(given[role].values()) for role in by_option(given)}}
    texts = _as_texts(renamed)
    columns = {spelt(name): name for spelt in (fold, str) for name in table.frame}  # in any letter case
    terms = {text: terms_of(str(text), columns) for text in chain(*texts.values())}
    uses = Counter(name for name, _ in chain(*terms.values()))
    for role, own in texts.items():
        for k, text in enumerate(own):
            if is_sum(terms[text]):
                table, own[k] = _with_sum(table, role, text, terms[text], uses)
                renamed[role] = own
    # A part may also be another option's total, or among the inputs that the user names.
    parts = [] if "inputs" in given else [name for name in uses if [(name, 1)] not in terms.values()]
    return replace(table, frame=table.frame.drop(columns=parts)), renamed


def labelled(outputs: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """A label for each output column: the one option that its name holds, if every column holds just one.

    Sums of unlike parts share no pattern from which the options could be read.
    """
    options = without_common_words(list(outputs.values())[-1])

    def labels(names: list[str]) -> list[str]:
        each = [[option for option in options if set(words_of(option)) <= set(words_of(name))] for name in names]
        one_each = sorted(each) == [[option] for option in sorted(options)]
        return sum(each, []) if one_each else without_common_words(names)

    return {role: labels(names) if len(names) > 1 else names for role, names in outputs.items()}
