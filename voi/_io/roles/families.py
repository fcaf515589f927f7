"""A family is a set of columns whose names differ only in the option, such as "deaths old" and "deaths new"."""

import re
from collections import defaultdict
from collections.abc import Sequence

from voi._data.vocabulary import Word, key_of, parse, without


def families(names: Sequence[str], options: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each stem, the column of each option: {"deaths": {"old": "deaths old", "new": "deaths new"}}."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    stems: dict[str, str] = {}
    patterns = {
        option: Word(r"[\W_]*".join(map(re.escape, key_of(option))))
        for option in sorted(options, key=len, reverse=True)
        if key_of(option)
    }
    for name in names:
        option, match = next(((o, hit) for o, pattern in patterns.items() if (hit := pattern.search(name))), ("", None))
        stem = without(name, match)  # "Total" in "Total hip" was taken out of the option, so it goes from here too
        plain = stems.setdefault(parse(f"cost {stem}").key, stem)
        found[stem if option in found[plain] else plain][option] = name
    return {stem: own for stem, own in found.items() if any(own)}


def whole_families(names: Sequence[str], options: Sequence[str]) -> dict[str, list[str]]:
    """The families that have a column for every option and no other, each in the order of the options."""
    found = families(names, options)
    return {stem: [own[option] for option in options] for stem, own in found.items() if set(own) == set(options)}


def shaped_alike(keys: Sequence[str]) -> bool:
    """Whether the keys differ only in their last character, as A, B and C do, or arm1, arm2 and arm3."""
    return len({key[:-1] for key in keys}) == 1 and all(keys)
