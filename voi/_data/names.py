"""Which column of costs goes with which column of effects."""

import os
import re
import unicodedata
from collections.abc import Callable, Sequence

from voi._core.errors import InputError, listing

ROLE_WORDS = {
    "costs": r"costs?",
    "effects": r"effectiveness|effects?|eff|qalys?|qale|lyg?s?|life[ _.-]?years?",
    "net_benefit": r"i?nm?bs?|net[ _.-]?(?:monetary[ _.-]?)?benefits?",
}
_EDGES = " _.:-\n"


def word(pattern: str) -> re.Pattern[str]:
    # A word ends at a non-letter or a change of case, as in costA and TotalCost.
    return re.compile(rf"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))(?i:{pattern})(?:(?![^\W\d_])|(?<=[a-z])(?=[A-Z]))")


_ROLES = {role: word(pattern) for role, pattern in ROLE_WORDS.items()}


def tidy(name: str) -> str:
    name = " ".join(name.split()).strip(_EDGES)
    return name[1:-1].strip() if name[:1] + name[-1:] in ("()", "[]", "（）") else name


def fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find_role(name: str) -> tuple[str, re.Match[str]] | None:
    found = [(role, match) for role, pattern in _ROLES.items() if (match := pattern.search(name))]
    return min(found, key=lambda hit: hit[1].start(), default=None)


def split_role(name: str) -> tuple[str | None, str]:
    """The role that a column's name announces, if any, and the rest of the name."""
    if (found := find_role(name)) is None:
        return None, tidy(name)
    role, match = found
    return role, tidy(name[: match.start()].rstrip(_EDGES) + " " + name[match.end() :].lstrip(_EDGES))


def _without_roles(names: Sequence[str]) -> list[str]:
    return [split_role(name)[1] for name in names]


def _without_common_words(names: Sequence[str]) -> list[str]:
    words = [re.findall(r"[^\W\d_][^\WA-Z\d_]*|\d+|.", name, re.DOTALL) for name in names]
    start = len(os.path.commonprefix(words))
    end = len(os.path.commonprefix([parts[start:][::-1] for parts in words]))
    return [tidy("".join(parts[start : len(parts) - end])) for parts in words]


def pair(costs: Sequence[str], effects: Sequence[str]) -> tuple[list[str], list[str]]:
    """The options' names, and the effects' columns in the order of the costs'."""
    if len(costs) != len(effects):
        raise InputError(
            f"There are costs for {len(costs)} options ({listing(costs)}) but effects for {len(effects)} "
            f"({listing(effects)}). Give both for every option."
        )
    readings: list[Callable[[Sequence[str]], list[str]]] = [list, _without_roles, _without_common_words]
    for read_costs in readings:
        for read_effects in readings:
            options, keys = read_costs(costs), [fold(name) for name in read_effects(effects)]
            if all(keys) and len(set(keys)) == len(keys) and set(keys) == set(map(fold, options)):
                return options, [effects[keys.index(fold(option))] for option in options]
    if set(costs) == set(effects):  # names that differ only in case
        return list(costs), list(costs)
    unnamed = [str(k) for k in range(len(costs))]
    if unnamed in (list(costs), list(effects)):
        return list(effects if list(costs) == unnamed else costs), list(effects)
    raise InputError(
        f"The columns of costs ({listing(costs)}) and of effects ({listing(effects)}) do not name the same options, so "
        "they cannot be paired safely. Give each option one name in both."
    )
