"""Readings to offer where the names say too little. voi asks before it takes one, unless the file's sums confirm it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.names import without_common_words
from voi._data.vocabulary import Name, fold, key_of, parse, role_of
from voi._io.roles.base_case import rank
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import ALIKE, OTHER_SCALE, Sample
from voi._io.roles.families import whole_families
from voi._io.roles.pairing import GUESSED, NAMED, Pairing, mark
from voi._io.roles.patterns import MOST_SPELT, by_pattern

MOST_STEMS = 50  # each two are tried
MOST_COSTS = 2  # that are offered with one incremental effect
MOST_HARMS = 3  # such as deaths averted, that are offered as the effect if nothing is named as one
UNIT_COST = 81  # a cost this many times smaller than the largest is an input, and no option's total
_COST = re.compile(r"^TC|cost", re.IGNORECASE)  # also where it is glued to other words
# Ways to split a name into a stem and an option, which are the two groups.
_SPLITS = (
    r"([^\W_][^\WA-Z\d_]*)[\W_]*(.+)",  # xA
    r"([^\W_]+)[\W_]+(.+)",  # XY_a
    r"(?=(?:.+?)[\W_]*([^\W_][^\WA-Z_]*)$)(.+?)[\W_]*[^\W_][^\WA-Z_]*",  # oldX
    r"(?i)(cost|[qd]aly)(.+)",  # costold
    r"(?i)(?=.+(cost|[qd]aly)s?$)(.+)(?:cost|[qd]aly)s?",  # oldcosts
    r"(?=.+?(\.1|)$)(.+?)(?:\.1)?",  # old.1, as R renames the second of two tables that are bound together
)


def _stems(names: list[str], split: str) -> list[dict[str, str]]:
    """For each stem, the column of each option."""
    stems: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        if match := re.fullmatch(split, name):
            stems[fold(match[1])][key_of(match[2])] = name
    return list(stems.values())[:MOST_STEMS]


def _may_be_money_and_health(costs: list[str], effects: list[str], sample: Sample) -> bool:
    money, health = (np.median(list(map(sample.size, side))) for side in (costs, effects))
    roles = role_of(costs[0]), role_of(effects[0])  # if both are plain, they have been weighed already
    return bool(money > OTHER_SCALE * health) and roles in ((None, None), ("costs", None), (None, "effects"))


def _by_stems(sample: Sample, names: list[str]) -> Iterator[Pairing]:
    """Pair two stems that come with the same options, as in xA, xB, yA, yB. The far larger stem is the costs."""
    for split in _SPLITS:
        for ours, theirs in permutations(_stems(names, split), 2):
            if len(theirs) > 1 and ours.keys() >= theirs.keys():  # costs may have their parts beside them
                costs, effects = [ours[key] for key in theirs], list(theirs.values())
                if _may_be_money_and_health(costs, effects, sample):
                    yield Pairing(costs, effects, GUESSED)


def _plain_costs(sample: Sample) -> list[Name]:
    return [parse(name) for name in sample.columns if role_of(name) == "costs" and not parse(name).gain]


def _beside_gains(sample: Sample) -> Iterator[Pairing]:
    """Beside "DALYs averted" or "deaths averted", a "cost" may be a difference too, without saying so."""
    names = list(map(parse, sample.columns))
    costs = sorted(_plain_costs(sample), key=lambda said: (not said.increment, len(said.key)))[:MOST_COSTS]
    effects = [said for said in names if role_of(said.text) == "effects" and (said.gain or said.increment)]
    for effect in effects or [said for said in names if said.gain and not role_of(said.text)][:MOST_HARMS]:
        for cost in costs:
            yield Pairing([cost.text], [effect.text], GUESSED).taking(incremental=True)


def _with_longer_names(costs: list[Name], effects: list[Name]) -> Iterator[Pairing]:
    """Effects of one measure, such as "QALY new", with each set of costs such as "drug cost new"."""
    # Of an option's several effects, the last is kept.
    effects = sorted(effects, key=lambda said: rank("discount", mark(said, "discount")), reverse=True)
    options = without_common_words([said.bare for said in effects])
    by_option = {option: said.text for option, said in zip(options, effects, strict=True)}
    whole = whole_families([said.text for said in costs], list(by_option)) if len(by_option) > 1 else {}
    for family in whole.values():
        found = Pairing(family, list(by_option.values()), GUESSED)
        question = "each option has several costs, which may be perspectives or the parts of a total"
        yield found.asking(question) if len(whole) > 1 else found


def _by_effects(sample: Sample) -> Iterator[Pairing]:
    """Effects that are plainly named, with costs whose names do not match theirs."""
    effects = [parse(name) for name in sample.columns if role_of(name) == "effects"]
    costs = _plain_costs(sample)
    for measure in dict.fromkeys(said.measure for said in effects):
        yield from _with_longer_names(costs, [one for one in effects if one.measure == measure and not one.increment])


def _largest(names: list[str], among: list[str], factor: float, sample: Sample) -> list[str]:
    largest = max(map(sample.size, among), default=0)
    return [name for name in names if factor * sample.size(name) >= largest]


def _as_costs_alone(costs: list[str], names: list[str]) -> Pairing:
    lack = "no effects"
    if effects := [name for name in names if role_of(name) == "effects"]:
        lack = say("none for the options of {}; if they are parts, join them with +", listing(effects, 3))
    caution = "Costs alone decide only if all options do the same good."
    alone = Pairing([], costs, GUESSED).taking(lower_is_better=True)
    return alone.asking(say("there are costs but {}", lack), caution)


def _one_for_each_option(sample: Sample, names: list[str], title: str) -> Iterator[Pairing]:
    """The costs alone; or the largest columns, as net benefits under the options' bare names."""
    costs = [name for name in names if role_of(name) == "costs"]
    sets = [_largest([name for name in names if not role_of(name)], names, ALIKE, sample)]
    if len(costs) > 1 and len({parse(name).key for name in costs}) == len(costs):
        sets.insert(0, _largest(costs, costs, UNIT_COST, sample))
    for own in filter(None, sets):
        if role_of(title) == "costs" or all(_COST.search(name) or parse(name).role == "costs" for name in own):
            yield _as_costs_alone(own, names)
        else:
            yield Pairing([], own, GUESSED)


def _in_sets(one: Pairing, sample: Sample) -> list[Pairing]:
    """Guessed options too may be several sets of rivals, as with and without discounting."""
    if one.questions or not MOST_SPELT >= len(one.effects) >= 4:
        return [one]
    sets = [own for own in by_pattern(one, sample) if own.questions]
    return sets if sets and not Derived(sample, one.costs, one.effects).confirms else [one]


def guesses(sample: Sample, named: list[Pairing], title: str) -> list[Pairing]:
    """What the pattern of the names and the sizes of the numbers suggest. `title` is the name of the table."""
    names = [name for name in sample.columns if not parse(name).increment and parse(name).role != "summary"]
    found = list(_beside_gains(sample))
    if not any(one.kind == NAMED for one in named):
        found = [*found, *_by_effects(sample)] or list(_one_for_each_option(sample, names, title))
    return [part for one in (*_by_stems(sample, names), *found) for part in _in_sets(one, sample)]
