"""Outputs that the user gives as sums of columns, such as "drug cost + hospital cost"."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from voi._core.errors import InputError, several
from voi._data.plausible import names_losses
from voi._data.record import COLUMN, used
from voi._data.vocabulary import words_of
from voi._io.assembly.assemble import OUTPUTS
from voi._io.table import Table


def _terms(text: str, columns: Collection[str]) -> list[tuple[str, int]]:
    """Each column and its sign; none if the text is no sum of them. A name may itself hold a plus or a minus."""
    if text in columns:
        return [(text, 1)]
    for cut in re.finditer(r" ([+-]) ", text):
        if (last := text[cut.end() :]) in columns and (others := _terms(text[: cut.start()], columns)):
            return [*others, (last, 1 if cut[1] == "+" else -1)]
    return []


def _name_of_total(parts: list[str]) -> str:
    """The words that they share, which name the option; and that it is a loss, if they all are."""
    first, *others = map(words_of, parts)
    name = " ".join(word for word in first if all(word in own for own in others))
    return f"{name} loss".strip() if names_losses(parts) and not names_losses([name]) else name


def with_sums(table: Table, given: Mapping[str, Any]) -> tuple[Table, dict[str, Any]]:
    """The table with a column in place of the parts of each sum, and the arguments with its name."""
    texts = {role: several(given[role], role) for role in OUTPUTS if isinstance(given.get(role), str | list | tuple)}
    frame, renamed = table.frame, dict(given)
    added: list[str] = []
    for role, own in texts.items():
        for k, text in enumerate(own):
            if len(terms := _terms(str(text), table.frame.columns)) < 2:
                continue
            parts = [name for name, _ in terms]
            if table.checked(parts).select_dtypes(exclude="number").shape[1]:
                raise InputError(f"{table.where}: {text!r} cannot be added up, as not all of its columns are numbers.")
            name = _name_of_total(parts)
            own[k] = name = name if name and name not in frame else text
            frame = frame.assign(**{name: sum(sign * frame[part].astype(float) for part, sign in terms)})
            table = table.noting(used(table.where, COLUMN, parts, f"parts of {role}", f"{name!r} is {text}."))
            renamed[role], added = own, added + parts
    whole = sum(texts.values(), [])  # one option's total may be a part of another's
    return replace(table, frame=frame.drop(columns=[part for part in added if part not in whole])), renamed
