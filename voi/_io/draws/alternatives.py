"""The factors of a stack that hold subgroups, horizons or discount rates, and the choices among them."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from voi._core.messages import Arg, say
from voi._data.vocabulary import Word, key_of, marks_in, role_of
from voi._io.draws.selecting import label, levels_of
from voi._io.draws.stacks import is_option
from voi._io.table import Table

MOST_SLICES = 12
_ALTERNATIVE = Word(
    r"(?:sub)?groups?|grp|age|sex|gender|population|cohort|country|region|setting|site|perspective|horizon|scenario"
    r"|analysis|model|discount(?:ing|ed)?|dr|rate|category|component|type|state|stage|year|cycle|time|wtp|threshold|risk"
)
_DISCOUNT = Word(r"discount(?:ing|ed)?|dr")


def describes(table: Table, name: str, option: str) -> bool:
    """Whether each option has one value of the factor, and these do not name subgroups or the like."""
    if name not in table.frame or any(marks_in(label(value)) for value in levels_of(table, name)):
        return False
    return bool((table.frame.groupby(option, observed=True)[name].nunique() == 1).all())


def is_alternative(name: str, levels: Iterable[Any]) -> bool:
    """Whether a factor's name or values are those of subgroups, horizons and the like."""
    return bool(_ALTERNATIVE.search(name)) or any(marks_in(label(value)) for value in levels)


def alternative_dimensions(table: Table) -> list[str]:
    """The dimensions of an array that hold subgroups, horizons or the like, and neither roles nor options.

    Their names or labels show it, or else another dimension is named as the options.
    """
    others = {name: own for name, own in table.dimensions.items() if len(own) > 1 and not any(map(role_of, own))}
    beside_options = any(map(is_option, others))
    found = [
        name for name, own in others.items() if not is_option(name) and (beside_options or is_alternative(name, own))
    ]
    return found if len(found) < len(others) else []


def offer_to_join(readings: Iterable[Mapping[str, Any]]) -> str:
    """How to value all the parts of a stack together, if the readings take different parts of it; and else ""."""
    wheres = [arguments.get("where", {}) for arguments in readings]
    for name in dict.fromkeys(name for where in wheres for name in where if not _DISCOUNT.search(name)):
        if len({label(where[name]) for where in wheres if np.isscalar(where.get(name))}) > 1:
            return say(
                "To value all its parts, give {} with {}, or for rival models {} with {}.",
                Arg("subgroups", name),
                Arg("shares", [...], of="subgroups"),
                Arg("scenarios", name),
                Arg("probabilities", [...]),
            )
    return ""


def _base_level(name: str, levels: list[Any]) -> Any:
    words = {key_of(label(value)): value for value in levels}
    if (
        _DISCOUNT.search(name)
        and len(rest := [v for k, v in words.items() if k not in ("0", "false", "no", "undiscounted")]) == 1
    ):
        return rest[0]
    return next(
        (words[key] for key in ("basecase", "base", "total", "overall", "all", "discounted") if key in words), None
    )


def slices(table: Table, factors: list[str]) -> list[tuple[dict[str, Any], bool]]:
    """Each choice of one value for every factor, the base case first; and whether a plain base case passes it over.

    Only the choices that some row has are listed. With many factors, they are a tiny share of all that could be made.
    """
    base = {name: _base_level(name, levels_of(table, name)) for name in factors}

    def is_other(name: str, value: Any) -> bool:
        return base[name] is not None and value != base[name]

    def choices(present: pd.DataFrame, names: list[str]) -> Iterator[dict[str, Any]]:
        if not names:
            yield {}
            return
        name, *rest = names
        for value in levels[name]:
            rows = present[present[name] == value] if name in present else present
            if len(rows):
                yield from ({name: value} | others for others in choices(rows, rest))

    levels = {name: sorted(levels_of(table, name), key=partial(is_other, name)) for name in factors}
    present = table.frame[[name for name in factors if name in table.frame]]
    found = islice(choices(present, factors), MOST_SLICES)
    return [(where, any(is_other(name, value) for name, value in where.items())) for where in found]
