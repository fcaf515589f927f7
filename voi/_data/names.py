"""Which column of costs goes with which column of effects."""

import os
import re
from collections.abc import Callable, Sequence
from itertools import product

from voi._core.errors import InputError, listing
from voi._core.messages import say
from voi._data.vocabulary import fold, key_of, parse, role_of, tidy

UNNAMED = "Comparator"  # the option of a column that has only a role, as "costs" has beside "new costs"
Paired = tuple[list[str], list[str]]


def _without_roles(names: Sequence[str]) -> list[str]:
    return [parse(name).rest if role_of(name) else tidy(name) for name in names]


def without_common_words(names: Sequence[str]) -> list[str]:
    words = [re.findall(r"[^\W\d_][^\WA-Z\d_]*|\d+|.", name, re.DOTALL) for name in names]
    start = len(os.path.commonprefix(words))
    end = len(os.path.commonprefix([parts[start:][::-1] for parts in words]))
    return [tidy("".join(parts[start : len(parts) - end])) for parts in words]


def _without_common_letters(names: Sequence[str]) -> list[str]:
    """The names without their common start: "costold" and "costnew" give "old" and "new"."""
    start = len(os.path.commonprefix(list(names)))
    return [name[start:] for name in names]


def _matched(options: list[str], ours: list[str], theirs: list[str], effects: Sequence[str]) -> Paired | None:
    """If the costs' keys and the effects' are the same, and none comes twice: the effects in the costs' order."""
    if len(set(theirs)) == len(theirs) and set(ours) == set(theirs):
        return options, [effects[theirs.index(key)] for key in ours]
    return None


def _by_labels(costs: Sequence[str], effects: Sequence[str]) -> Paired | None:
    """Each side's names as they stand, or without their role, or without the words that they share: "c old", "Old"."""
    ways: list[Callable[[Sequence[str]], list[str]]] = [list, _without_roles, without_common_words]
    for read_costs, read_effects in product(ways, ways):
        options, keys = read_costs(costs), list(map(fold, read_effects(effects)))
        if all(keys) and (found := _matched(options, list(map(fold, options)), keys, effects)):
            return found
    return None


def _by_keys(costs: Sequence[str], effects: Sequence[str]) -> Paired | None:
    """Without punctuation, and then without qualifiers too: "total cost drug.A" and "QALYs drug A"."""
    for key in (lambda name: key_of(parse(name).rest), lambda name: parse(name).key):
        options = [parse(name).rest if key(name) else UNNAMED for name in costs]
        if found := _matched(options, list(map(key, costs)), list(map(key, effects)), effects):
            return found
    return None


def _by_exact_names(costs: Sequence[str], effects: Sequence[str]) -> Paired | None:
    """For options whose names differ only in case."""
    return (list(costs), list(costs)) if set(costs) == set(effects) else None


def _by_endings(costs: Sequence[str], effects: Sequence[str]) -> Paired | None:
    """Where the role is glued to the option: "costold" and "qalyold"."""
    options, keys = _without_common_letters(costs), _without_common_letters(effects)
    return _matched(options, options, keys, effects) if all(keys) else None


def _by_position(costs: Sequence[str], effects: Sequence[str]) -> Paired | None:
    """If one side has no names, its columns are numbered from 0."""
    unnamed = [str(k) for k in range(len(costs))]
    if unnamed not in (list(costs), list(effects)):
        return None
    return list(effects if list(costs) == unnamed else costs), list(effects)


def pair(costs: Sequence[str], effects: Sequence[str]) -> Paired:
    """The options' names, and the effects' columns in the order of the costs'."""
    if len(costs) != len(effects):
        raise InputError(
            say(
                "There are costs for {} options ({}) but effects for {} ({}). Give both for every option.",
                len(costs),
                listing(costs),
                len(effects),
                listing(effects),
            )
        )
    for rule in (_by_labels, _by_keys, _by_exact_names, _by_endings, _by_position):
        if found := rule(costs, effects):
            return found
    raise InputError(
        say(
            "The columns of costs ({}) and of effects ({}) do not name the same options, so they cannot be "
            "paired safely. Give each option one name in both.",
            listing(costs),
            listing(effects),
        )
    )
