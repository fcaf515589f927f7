"""Readings to offer where the names say too little. voi asks before it takes one, unless the file's sums confirm it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.names import without_common_words
from voi._data.vocabulary import fold, key_of, parse, role_of
from voi._io.roles.evidence import ALIKE, Sample
from voi._io.roles.families import whole_families
from voi._io.roles.pairing import GUESSED, NAMED, Pairing, likelihood, mark

_COST = re.compile(r"^TC|cost", re.IGNORECASE)  # also where it is glued to other words


def _by_stems(sample: Sample, names: list[str]) -> Iterator[Pairing]:
    """Pair two stems that come with the same options, as in xA, xB, yA, yB. The far larger stem is the costs."""
    for pattern in (
        r"([^\W_][^\WA-Z\d_]*)[\W_]*(.+)",
        r"([^\W_]+)[\W_]+(.+)",
        r"(?=(?:.+?)[\W_]*([^\W_][^\WA-Z_]*)$)(.+?)[\W_]*[^\W_][^\WA-Z_]*",
        r"(?i)(cost|[qd]aly)(.+)",
        r"(?i)(?=.+(cost|[qd]aly)s?$)(.+)(?:cost|[qd]aly)s?",
        r"(?=.+?(\.1|)$)(.+?)(?:\.1)?",  # as R renames the second of two tables that are bound together
    ):
        stems: dict[str, dict[str, str]] = defaultdict(dict)
        for name in names:
            if match := re.fullmatch(pattern, name):
                stems[fold(match[1])][key_of(match[2])] = name
        for ours, theirs in permutations(list(stems.values())[:50], 2):
            if len(theirs) > 1 and ours.keys() >= theirs.keys():  # costs may have their parts beside them
                costs, effects = [ours[key] for key in theirs], list(theirs.values())
                money, health = (np.median([sample.size(name) for name in side]) for side in (costs, effects))
                roles = role_of(costs[0]), role_of(effects[0])  # if both are plain, they have been weighed already
                if money > ALIKE**2 * health and roles in ((None, None), ("costs", None), (None, "effects")):
                    yield Pairing(costs, effects, GUESSED)


def _by_effects(sample: Sample) -> Iterator[Pairing]:
    """Effects that are plainly named, with each set of costs that has more in its names than theirs."""
    effects = [said for said in map(parse, sample.columns) if said.role == "effects" and not said.weak]
    costs = [said for said in map(parse, sample.columns) if said.role == "costs" and not (said.gain or said.weak)]
    for effect in (said for said in effects if said.gain or said.increment):
        # The cost may be a difference too, without saying so.
        for cost in sorted(costs, key=lambda said: (not said.increment, len(said.key)))[:2]:
            yield Pairing([cost.text], [effect.text], GUESSED, arguments={"incremental": True})
    for measure in dict.fromkeys(said.measure for said in effects):
        alike = [said for said in effects if said.measure == measure and not said.increment]
        alike.sort(key=lambda said: -likelihood("discount", mark(said, "discount")))  # the last of an option is kept
        own = dict(zip(without_common_words([said.bare for said in alike]), (said.text for said in alike), strict=True))
        whole = whole_families([said.text for said in costs], list(own)) if len(own) > 1 else {}
        for family in whole.values():
            found = Pairing(family, list(own.values()), GUESSED)
            question = "each option has several costs, which may be perspectives or the parts of a total"
            yield found.asking(question) if len(whole) > 1 else found


def guesses(sample: Sample, named: list[Pairing], title: str) -> Iterator[Pairing]:
    """What the pattern of the names and the sizes of the numbers suggest."""
    names = [name for name in sample.columns if not parse(name).increment and parse(name).role != "summary"]
    yield from _by_stems(sample, names)
    if any(one.kind == NAMED for one in named):
        return
    costs = [name for name in names if role_of(name) == "costs"]
    if beside_effects := list(_by_effects(sample)):
        yield from beside_effects
        return
    plain = [name for name in names if not role_of(name)]
    top = [name for name in plain if ALIKE * sample.size(name) >= max(map(sample.size, names))]
    sets = [top]
    if len(costs) > 1 and len({parse(name).key for name in costs}) == len(costs):
        sets.insert(0, [name for name in costs if ALIKE**4 * sample.size(name) >= max(map(sample.size, costs))])
    for own in filter(None, sets):
        if role_of(title) == "costs" or all(_COST.search(name) or parse(name).role == "costs" for name in own):
            alone = Pairing([], own, GUESSED, arguments={"lower_is_better": True})
            lack = "no effects"
            if effects := [name for name in names if role_of(name) == "effects"]:
                lack = say("none for the options of {}; if they are parts, join them with +", listing(effects, 3))
            caution = "Costs alone decide only if all options do the same good."
            yield alone.asking(say("there are costs but {}", lack), caution)
        else:
            yield Pairing([], own, GUESSED)
