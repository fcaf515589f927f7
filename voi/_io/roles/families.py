"""A family is a set of columns whose names differ only in the option, such as "deaths old" and "deaths new"."""

import re
from collections import defaultdict
from collections.abc import Sequence

from voi._data.names import without_common_words
from voi._data.vocabulary import Word, key_of, parse, without

FEWEST_GLUED = 2  # letters of an option; a single one begins or ends too many words


def _pattern(label: str, glued: bool) -> Word:
    """The label as a word; if it may be `glued`, also as the start or the end of a name."""
    letters = r"[\W_]*".join(map(re.escape, key_of(label)))
    return Word(letters, f"(?i:^{letters}|{letters}$)" if glued and len(key_of(label)) >= FEWEST_GLUED else "")


def _by_stem(names: Sequence[str], labels: dict[str, str], glued: bool = False) -> dict[str, dict[str, str]]:
    """`labels` has the text that stands for each option in a name."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    stems: dict[str, str] = {}
    longest_first = sorted(labels.items(), key=lambda one: len(one[1]), reverse=True)
    patterns = {option: _pattern(label, glued) for option, label in longest_first if key_of(label)}
    for name in names:
        option, match = next(((o, hit) for o, pattern in patterns.items() if (hit := pattern.search(name))), ("", None))
        stem = without(name, match)  # "Total" in "Total hip" was taken out of the option, so it goes from here too
        plain = stems.setdefault(parse(f"cost {stem}").key, stem)
        found[stem if option in found[plain] else plain][option] = name
    return {stem: own for stem, own in found.items() if any(own)}


def families(names: Sequence[str], options: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each stem, the column of each option: {"deaths": {"old": "deaths old", "new": "deaths new"}}.

    A family with a column for every option may spell them loosely: glued on, as in "DEATHSBSC", or without the words
    that they share, as "mean cost old" and "mean cost new" leave the options "mean old" and "mean new".
    """
    found = _by_stem(names, {option: option for option in options})
    count = len(set(options))
    if count < 2:
        return found
    placed = {name for own in found.values() if len(own) >= count for name in own.values()}
    rest = [name for name in names if name not in placed]
    loose = _by_stem(rest, dict(zip(options, without_common_words(options), strict=True)), glued=True)
    return found | {stem: own for stem, own in loose.items() if len(own) >= count > len(found.get(stem, ()))}


def whole_families(names: Sequence[str], options: Sequence[str]) -> dict[str, list[str]]:
    """The families that have a column for every option and no other, each in the order of the options."""
    found = families(names, options)
    return {stem: [own[option] for option in options] for stem, own in found.items() if set(own) == set(options)}


def shaped_alike(keys: Sequence[str]) -> bool:
    """Whether the keys differ only in their last character, as A, B and C do, or arm1, arm2 and arm3."""
    return len({key[:-1] for key in keys}) == 1 and all(keys)
