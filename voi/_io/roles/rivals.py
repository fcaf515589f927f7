"""Options must be rivals: the same people and the same measure. Where the values do not bear that out, voi asks."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from voi._core.errors import listing
from voi._core.messages import Phrase, advice, by, either, say
from voi._data.vocabulary import BEST, VERSUS, Word, fold, key_of, parse, role_of, words_of
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import ALIKE, EXPLAINED, UNRELATED, Sample
from voi._io.roles.families import families
from voi._io.roles.pairing import Pairing, mark, pairings
from voi._io.roles.results import results_among

MOST_SPELT = 24  # options whose names are compared letter by letter, as socd and socu need
MOST_COMBINED = 14  # options among which sums are looked for
TWIN = 0.8  # of the variance that an option's cost may share with another's, and an input's seldom does
MANY_INPUTS = 5  # so many other columns explain something of any true output
NEAR, FAR = 0.05, 0.2  # differences in the log of an effect: rivals may always differ by one, and seldom by the other
_STATE = Word(
    r"healthy|well|sick(?:er)?|ill|dead|death|stable|progress(?:ed|ion)|pfs|pps|pd|mild|moderate|severe|state"
)
_COMPARATOR = Word(r"control|ctrl|comp(?:arator)?|usual|standard|soc|uc|current|baseline|placebo|old|no(?:ne)?|without")
_STATISTIC = Word(r"s[ed]|mcse|std|stderr|stdev|var(?:iance)?|[lu]c[il]|lower|upper")
Words = tuple[str, ...]
Sets = list[list[int]]  # of options, by their positions


def _without_maximum(one: Pairing, sample: Sample) -> Pairing:
    """The pairing without a column that is the row maximum of the others.

    An option that always wins equals that column. Then the column named "max" or the like goes, or else the later.
    """
    names = one.effects
    tops = [name for name in names if all((sample.columns[name] >= sample.columns[other]).all() for other in names)]
    tops = [name for name in tops if sample.is_maximum(name, [other for other in names if other != name])]
    drop = next(filter(BEST.search, tops), tops[-1]) if tops else None
    return one.keep([k for k, name in enumerate(names) if name != drop])


def _without_sums(one: Pairing, sample: Sample) -> list[Pairing]:
    """The pairing without the "options" that are sums or differences of others; or several, if that is unclear."""
    one = one if one.costs else _without_maximum(one, sample)
    count, sides = len(one.effects), one.sides
    if count > MOST_COMBINED or any(VERSUS.search(name) for name in one.effects):
        return [one]
    varies = [k for k in range(count) if np.ptp(sample.columns[one.effects[k]]) > 0]
    sums = [
        (whole, parts)
        for whole in varies
        for size in (2, 3)
        for parts in combinations([k for k in varies if k != whole], size)
        if all(sample.is_sum(side[whole], [side[k] for k in parts]) for side in sides)
    ]
    if not sums:
        return [one]
    parts, wholes = {k for _, own in sums for k in own}, {whole for whole, _ in sums}
    as_totals = one.keep([k for k in range(count) if k not in parts])
    as_differences = one.keep([k for k in range(count) if k not in {own[-1] for _, own in sums}])
    labels = list(map(_words, one.effects))
    named_so = len(wholes) > 1 and all(set(labels[whole]) < set(labels[k]) for whole, own in sums for k in own)
    if named_so or all(mark(parse(one.effects[k]), "scope") == "total" for k in wholes):
        return [as_totals]
    shared = len(parts) < 2 * len(sums)
    if (len(sums) == 1 or shared) and all(len(own) == 2 and whole < own[-1] for whole, own in sums):
        return [as_differences]
    question = say("some of {} are sums of others, and may be totals or differences", listing(one.effects))
    return [own.asking(question) for own in (as_totals, as_differences, one)]


def _like_inputs(one: Pairing, sample: Sample) -> list[bool]:
    """Whether each cost and effect are drawn afresh, as those of an event are. An option's follow from the inputs."""
    others = [name for name, values in sample.columns.items() if name not in one.columns and np.ptp(values)]
    if not one.costs or sample.rows < 50:
        return [False] * len(one.effects)
    largest, found = max(map(sample.size, one.effects)), []
    for cost, effect in zip(one.costs, one.effects, strict=True):
        small = ALIKE * sample.size(effect) < largest
        by = others + ([] if small else [name for name in one.columns if name not in (cost, effect)])
        fresh = all(
            np.ptp(sample.columns[name]) > 0 and sample.explained(name, by) < UNRELATED for name in (cost, effect)
        )
        found.append(fresh and (len(others) >= MANY_INPUTS or (small and len(one.effects) > 2)))
    return found


def _is_like_the_rest(one: Pairing, k: int, sample: Sample) -> bool:
    """Whether a name that is only a qualifier, such as "Lifetime", is sized as an option's is."""
    others = [name for name in one.effects if name != one.effects[k]]
    return bool(parse(one.effects[k]).rest and others) and sample.sized_like(one.effects[k], others, 1 + FAR)


def _by_style(one: Pairing, sample: Sample) -> list[Pairing]:
    """Split the pairing by how its columns are named. Health states, and pairs named otherwise, are likely inputs."""
    groups, fresh = defaultdict(list), _like_inputs(one, sample)
    others = [name for name in one.effects if not _STATE.fullmatch(parse(name).bare)]
    for k, (key, name) in enumerate(zip(one.keys, one.effects, strict=True)):
        state = fresh[k] or (name not in others and not (others and sample.sized_like(name, others, ALIKE**0.5)))
        groups[
            (state, *(parse(side[k]).style for side in one.sides)) if key or _is_like_the_rest(one, k, sample) else None
        ].append(k)
    unnamed = groups.pop(None, [])
    if len(groups) > 1:
        question = say("not all of {} may belong to options", listing(one.columns, 12))
        parts = sorted(groups.items(), key=lambda item: (item[0][0], -len(item[1])))  # type: ignore[index]
        return [*(one.keep(sorted(own + unnamed)).asking(question) for _, own in parts), one.asking(question)]
    if any(key[0] for key in groups if key):
        return [one.asking(say("{} look like inputs or health states, and not options", listing(one.effects)))]
    if unnamed and len(one.keys) > 2:
        return [one.asking(say("{!r} names no option", one.effects[unnamed[0]]))]
    return [one]


def _words(name: str) -> Words:
    return tuple(map(fold, words_of(parse(name).rest)))


def _grids(labels: Sequence[Words]) -> Iterator[tuple[Sets, bool]]:
    """Each way in which most labels are one set of names, repeated; and whether that set has the only comparator."""
    tails: dict[Words, dict[Words, int]] = defaultdict(dict)
    for k, words in enumerate(labels):
        for cut in range(len(words) + 1):
            tails[words[:cut]][words[cut:]] = k
    tails = {head: own for head, own in tails.items() if len(own) > 1}
    shared = {tuple(tail for tail in one if tail in other) for one, other in combinations(tails.values(), 2)}
    for names in sorted((names for names in shared if len(names) > 1), key=lambda names: (len(names), names)):
        heads = [head for head, own in tails.items() if own.keys() >= set(names)]
        sets = [[tails[head][name] for name in names] for head in heads]
        if len(heads) * len(names) == len(set(sum(sets, []))) >= len(labels) / 2:
            in_tails, in_heads = (any(_COMPARATOR.search(" ".join(own)) for own in side) for side in (names, heads))
            yield sets, in_tails and not in_heads
            yield np.transpose(sets).tolist(), in_heads and not in_tails


def _spread(sets: Sets, sizes: Sequence[float]) -> float:
    """How far apart the options of a set are, on average."""
    return float(np.ptp(np.log(np.maximum(sizes, 1e-300))[sets], axis=1).mean())


def _are_copies(one: Pairing, sets: Sets, sample: Sample) -> bool:
    """Whether two sets have the same effects, as scenarios of price do; or are scaled alike, as by discounting."""
    for first, second in combinations(sets[:10], 2):
        sides = [
            [sample.matrix([side[k] for k in own]) for own in (first, second)]
            for side in (one.effects, one.costs)
            if side
        ]
        if np.array_equal(sides[0][0], sides[0][1]):
            return True
        with np.errstate(all="ignore"):
            ratios = np.log([theirs / ours for ours, theirs in sides])
        typical = np.abs(ratios.mean(axis=1))
        alike = (np.ptp(typical, axis=1) < typical.mean(axis=1) / 4).all() and typical.max() < ALIKE * typical.min()
        if one.costs and ((ratios > 0).all() or (ratios < 0).all()) and alike:
            return True
    return False


def by_pattern(one: Pairing, sample: Sample) -> list[Pairing]:
    """Names such as A 50, A 65, B 50 and B 65 may be four options, or two in each of two groups of people."""
    labels, sizes = list(map(_words, one.effects)), list(map(sample.size, one.effects))
    in_words = list(_grids(labels))
    by_letters = () if in_words or len(labels) > MOST_SPELT else _grids([tuple("".join(words)) for words in labels])
    grids = sorted([*in_words, *by_letters], key=lambda grid: (not grid[1], _spread(grid[0], sizes)))
    doubtful = [
        sets
        for sets, own_comparator in grids
        if own_comparator
        or _spread(np.transpose(sets).tolist(), sizes) > np.clip(2 * _spread(sets, sizes), NEAR, FAR)
        or _are_copies(one, sets, sample)
    ]
    if doubtful:
        question = say(
            "{} are several sets of options, as for subgroups, discount rates or parts", listing(one.effects)
        )

        def likelihood(part: Pairing) -> tuple[bool, float]:
            """First the sets that the file's own increments are made from, and then the largest."""
            return not Derived(sample, part.costs, part.effects).kinds, -sample.size(part.effects[0])

        sets = [sorted(map(one.keep, grid[:MOST_COMBINED]), key=likelihood) for grid in doubtful[:2]]
        each = sum(sets, [])
        return [part.asking(question) for part in (*each[:2], one, *each[2:])]  # a refusal shows only the first few

    def is_part(k: int, whole: int) -> bool:
        """Whether option k is a part of another, as "new early" is of "new", and "new" is of "total new"."""
        ours, theirs = set(labels[k]), set(labels[whole])
        akin = theirs < ours or (ours < theirs and bool(parse(one.effects[whole]).marks))
        cheaper = 0 < sample.size(one.costs[k]) < sample.size(one.costs[whole])
        return akin and cheaper and 0 < sizes[k] < (1 - FAR) * sizes[whole]

    parts = [k for k in range(len(one.costs)) if any(is_part(k, whole) for whole in range(len(labels)))]
    if parts:
        question = say("{} may be parts of other options' totals", listing(one.effects[k] for k in parts))
        return [one.keep([k for k in range(len(labels)) if k not in parts]).asking(question), one.asking(question)]
    remedy = say(
        " If some are scenarios or subgroups, name one set {}{}.",
        by(costs="...", effects="..."),
        advice(", or in a long table with {}", Phrase(python="where=", r="where", command="--where")),
    )
    doubt = say(
        "All of {} were taken for options.{}",
        listing(one.effects),
        either(remedy, " Some may be scenarios or subgroups."),
    )
    return [replace(one, doubts=[*one.doubts, doubt]) if in_words else one]


def rival_labels(costs: pd.DataFrame | None, effects: pd.DataFrame) -> list[tuple[list[str], Pairing]]:
    """Apply `by_pattern` to tables with a column for each option, and give the labels of each set of rivals."""
    sides = {role: table for role, table in {"cost": costs, "effect": effects}.items() if table is not None}
    both = pd.concat([table.reset_index(drop=True).add_prefix(f"{role} ") for role, table in sides.items()], axis=1)
    names, count, sample = list(both), effects.shape[1], Sample(both)
    whole = Pairing(names[:-count], names[-count:])
    found = by_pattern(whole, sample) if len(sample.columns) == len(names) else [whole]
    return [([name.removeprefix("effect ") for name in one.effects], one) for one in found]


def _no_options(one: Pairing, sample: Sample) -> list[int]:
    """The positions of what are no options: standard errors and the like, and exact multiples, as for a cohort."""
    sides, count = one.sides, len(one.effects)
    plain = [name for name in one.effects if not _STATISTIC.search(parse(name).bare)]
    found = [k for k, name in enumerate(one.effects) if plain and not sample.sized_like(name, plain, 1 + FAR)]
    if count > MOST_COMBINED:
        return found
    for small, large in permutations(range(count), 2):
        if 0 < ALIKE**2 * (size := sample.size(one.effects[small])) < sample.size(one.effects[large]):
            factor = sample.size(one.effects[large]) / size
            scaled = (sample.equal([own[small]], sample.columns[own[large]] / factor, 0)[0] for own in sides)
            if all(scaled):
                found.append(large)
    return sorted(set(found))


def rivals(one: Pairing, sample: Sample) -> list[Pairing]:
    """The pairing if its options are rivals; otherwise the sets of them that may be, each with a question."""
    found = [own for own in _without_sums(one, sample) if own.effects]
    if unlike := _no_options(one, sample):
        question = say(
            "{} may be errors or multiples of other columns, not options", listing(one.effects[k] for k in unlike)
        )
        rest = [k for k in range(len(one.effects)) if k not in unlike]
        return [one.keep(own).asking(question) for own in (rest, unlike, range(len(one.effects))) if own]
    if one.increment:
        return found
    if any(own.questions for own in found):
        found = [own for own in by_pattern(one, sample) if own.questions][:-1] + found
    else:
        found = [part for own in found for part in by_pattern(own, sample)]
    return [part for own in found for part in _by_style(own, sample)]


def shaped_alike(key: str, keys: Sequence[str]) -> bool:
    """Whether the keys differ only in their last character, as A, B and C do, or arm1, arm2 and arm3."""
    return len({own[:-1] for own in (key, *keys)}) == 1 and all(keys)


def _named_like(name: str, side: list[str], is_net: bool) -> bool:
    """Whether a name has the same word for its role as one of `side`. A net benefit may just be spelt nearly alike."""
    if is_net and not role_of(name) and not BEST.search(name):
        alike = (own for own in map(fold, side) if own[0] == fold(name)[0])
        return any(SequenceMatcher(None, fold(name), own).ratio() >= 0.5 for own in alike)
    manners = [(said.measure, said.style, said.marks) for said in map(parse, (name, *side))]
    return manners[0] in manners[1:]


def strays(one: Pairing, frame: pd.DataFrame, sample: Sample) -> list[str]:
    """Columns that are named and sized as one more option's would be, and are not drawn afresh as an input is."""
    sides, options = one.sides, one.options
    free = [name for name in sample.columns if name not in one.columns and not parse(name).increment]
    if not any(_named_like(name, side, not one.costs) for side in sides for name in free):
        return []
    results, place = results_among(frame, one.costs, one.effects, options), list(frame)
    free, found = [name for name in free if name not in results.shown], []
    for side in sides:
        named = [name for name in free if _named_like(name, side, not one.costs)]
        inputs = [name for name in free if name not in named and sample.varies(name)]
        for name in named:
            key, k = parse(name).key, place.index(name)
            if shaped_alike(key, one.keys) and key not in one.keys:
                found.append(name)
            elif key not in one.keys and not families([name], options):  # or it is a part of an option that is there
                enclosed = 0 < k < len(place) - 1 and {place[k - 1], place[k + 1]} <= set(one.columns)
                twin = max(sample.explained(name, [own]) for own in side) > TWIN
                follows = not inputs or enclosed or twin or sample.explained(name, inputs) > EXPLAINED
                same_case = any(name[:2] == own[:2] or name[-2:] == own[-2:] for own in side)
                partnered = any(parse(own).key == key and role_of(own) for own in free if own != name)
                sized = sample.sized_like(name, side, ALIKE if inputs or named[1:] else ALIKE**2)
                if sized and (not one.costs or partnered or (same_case and follows)):
                    found.append(name)
    keys = [parse(name).key for name in found if one.costs]
    partners = (
        own for own in free for key in keys if key_of(own).endswith(key) or key.startswith(parse(own).key or "\0")
    )
    return list(dict.fromkeys([*found, *partners]))


def unreadable_options(one: Pairing, numeric: Collection[str], others: Sequence[str]) -> list[str]:
    """The columns among `others`, which hold no numbers, whose names would add an option."""
    named = [name for name in others if parse(name).role and not BEST.search(name)]
    wider = (own for own in pairings([*numeric, *named] if named else []) if set(one.columns) < set(own.columns))
    return [name for own in wider for name in own.columns if name in named]
