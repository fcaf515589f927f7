"""Names such as A 50, A 65, B 50 and B 65 may be four options, or two options in each of two groups of people."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from voi._core.errors import listing
from voi._core.messages import Phrase, advice, by, either, say
from voi._data.vocabulary import Word, fold, parse, words_of
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import ALIKE, Sample
from voi._io.roles.pairing import Pairing, each_asking

MOST_SPELT = 24  # options whose names are compared letter by letter, as socd and socu need
MOST_SETS = 14  # of one pattern that are offered
MOST_COMPARED = 10  # sets among which copies are looked for
COVERED = 0.5  # the share of the options that a pattern must account for
NEAR, FAR = 0.05, 0.2  # differences in the log of an effect: rivals may always differ by one, and seldom by the other
FURTHER = 2  # between those limits, sets must be this many times further apart than the options within a set
EVEN = 0.25  # discounting shrinks each option's outputs by the same factor, to within this share of its log
COMPARATOR = Word(r"control|ctrl|comp(?:arator)?|usual|standard|soc|uc|current|baseline|placebo|old|no(?:ne)?|without")
Words = tuple[str, ...]


@dataclass(frozen=True)
class Pattern:
    """One way to split the options into sets that repeat the same names."""

    sets: list[list[int]]  # the positions of the options
    each_has_a_comparator: bool

    def spread(self, sizes: Sequence[float], across: bool = False) -> float:
        """How far apart the options of a set are, on average; or, `across` the sets, the options of one name."""
        logs = np.log(np.maximum(sizes, 1e-300))[self.sets]
        return float(np.ptp(logs, axis=0 if across else 1).mean())


def option_words(name: str) -> Words:
    return tuple(map(fold, words_of(parse(name).rest)))


def _endings(labels: Sequence[Words]) -> dict[Words, dict[Words, int]]:
    """For each beginning that several labels share, the position of the label with each ending."""
    endings: dict[Words, dict[Words, int]] = defaultdict(dict)
    for k, words in enumerate(labels):
        for cut in range(len(words) + 1):
            endings[words[:cut]][words[cut:]] = k
    return {beginning: own for beginning, own in endings.items() if len(own) > 1}


def _has_a_comparator(labels: Sequence[Words]) -> bool:
    return any(COMPARATOR.search(" ".join(words)) for words in labels)


def _shared_endings(endings: dict[Words, dict[Words, int]]) -> list[tuple[Words, ...]]:
    """Each set of two or more endings that two beginnings share, the smallest first."""
    shared = {tuple(end for end in one if end in other) for one, other in combinations(endings.values(), 2)}
    return sorted((ends for ends in shared if len(ends) > 1), key=lambda ends: (len(ends), ends))


def _patterns(labels: Sequence[Words]) -> Iterator[Pattern]:
    """Each way in which most labels are every one of some beginnings with every one of some endings."""
    endings = _endings(labels)
    for ends in _shared_endings(endings):
        beginnings = [beginning for beginning, own in endings.items() if own.keys() >= set(ends)]
        sets = [[endings[beginning][end] for end in ends] for beginning in beginnings]
        if len(beginnings) * len(ends) == len(set(chain(*sets))) >= COVERED * len(labels):
            at_the_end, at_the_start = _has_a_comparator(ends), _has_a_comparator(beginnings)
            yield Pattern(sets, at_the_end and not at_the_start)
            yield Pattern(np.transpose(sets).tolist(), at_the_start and not at_the_end)


def _are_scaled_alike(first: Pairing, second: Pairing, sample: Sample) -> bool:
    """Whether every cost and effect of one set is that of the other, shrunk by a like factor as by discounting."""
    with np.errstate(all="ignore"):
        sides = zip(first.sides, second.sides, strict=True)
        ratios = np.log([sample.matrix(theirs) / sample.matrix(ours) for ours, theirs in sides])
    typical = np.abs(ratios.mean(axis=1))  # by side and option
    even = (np.ptp(typical, axis=1) < EVEN * typical.mean(axis=1)).all() and typical.max() < ALIKE * typical.min()
    return bool(even and ((ratios > 0).all() or (ratios < 0).all()))


def _are_copies(sets: list[Pairing], sample: Sample) -> bool:
    """Whether two sets have the same effects, as scenarios of price do; or are scaled alike."""
    for first, second in combinations(sets[:MOST_COMPARED], 2):
        if np.array_equal(sample.matrix(first.effects), sample.matrix(second.effects)):
            return True
        if first.costs and _are_scaled_alike(first, second, sample):
            return True
    return False


def _are_not_rivals(pattern: Pattern, one: Pairing, sample: Sample) -> bool:
    """Whether the sets each have a comparator, or are far apart as different people are, or are copies."""
    sizes = list(map(sample.size, one.effects))
    apart = pattern.spread(sizes, across=True) > np.clip(FURTHER * pattern.spread(sizes), NEAR, FAR)
    return pattern.each_has_a_comparator or apart or _are_copies(list(map(one.keep, pattern.sets)), sample)


def _each_set(one: Pairing, patterns: list[Pattern], sample: Sample) -> list[Pairing]:
    def likelihood(part: Pairing) -> tuple[bool, float]:
        """First the sets that the file's own increments are made from, and then the largest."""
        return not Derived(sample, part.costs, part.effects).kinds, -sample.size(part.effects[0])

    sets = [part for own in patterns[:2] for part in sorted(map(one.keep, own.sets[:MOST_SETS]), key=likelihood)]
    question = say("{} are several sets of options, as for subgroups, discount rates or parts", listing(one.effects))
    return each_asking(question, (*sets[:2], one, *sets[2:]))  # a refusal shows only the first few


def _is_part(one: Pairing, part: int, whole: int, sample: Sample) -> bool:
    """Whether one option is a part of another, as "new early" is of "new", and "new" is of "total new"."""
    ours, theirs = (set(option_words(one.effects[k])) for k in (part, whole))
    akin = theirs < ours or (ours < theirs and bool(parse(one.effects[whole]).marks))
    cheaper = 0 < sample.size(one.costs[part]) < sample.size(one.costs[whole])
    return akin and cheaper and 0 < sample.size(one.effects[part]) < (1 - FAR) * sample.size(one.effects[whole])


def _all_taken_for_options(one: Pairing) -> str:
    remedy = say(
        " If some are scenarios or subgroups, name one set {}{}.",
        by(costs="...", effects="..."),
        advice(", or in a long table with {}", Phrase(python="where=", r="where", command="--where")),
    )
    otherwise = " Some may be scenarios or subgroups."
    return say("All of {} were taken for options.{}", listing(one.effects), either(remedy, otherwise))


def by_pattern(one: Pairing, sample: Sample) -> list[Pairing]:
    """The pairing, if the pattern of its names leaves its options rivals. Otherwise each set that may be."""
    labels, sizes = list(map(option_words, one.effects)), list(map(sample.size, one.effects))
    patterns = in_words = list(_patterns(labels))
    if not in_words and len(labels) <= MOST_SPELT:
        patterns = list(_patterns([tuple("".join(words)) for words in labels]))
    patterns = sorted(patterns, key=lambda own: (not own.each_has_a_comparator, own.spread(sizes)))
    if doubtful := [own for own in patterns if _are_not_rivals(own, one, sample)]:
        return _each_set(one, doubtful, sample)
    costed = range(len(one.costs))
    if parts := [k for k in costed if any(_is_part(one, k, whole, sample) for whole in costed)]:
        question = say("{} may be parts of other options' totals", listing(one.keep(parts).effects))
        return each_asking(question, (one.drop(parts), one))
    return [one.doubting(_all_taken_for_options(one)) if in_words else one]
