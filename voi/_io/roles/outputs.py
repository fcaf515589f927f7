"""The readings of one table's columns, each tested against the values."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from voi._core.errors import listing
from voi._data.plausible import names_losses
from voi._data.vocabulary import BEST, VERSUS, fold, key_of, parse, role_of, word
from voi._io.roles.evidence import Derived, Sample
from voi._io.roles.pairing import GUESSED, NAMED, NET, Pairing, mark, order, pairings, pass_over
from voi._io.roles.results import EXPLAINED, families, results_among

MOST_TESTED = 24  # readings of one table
MOST_COMBINED = 14  # options among which sums are looked for
TWIN = 0.8  # of the variance that an option's cost may share with another's, and an input's seldom does
UNRELATED, MANY_INPUTS = 0.1, 5  # so many other columns explain more than this share of any true output
ALIKE = 3  # options' costs, or effects, are seldom further apart than this factor
_STATE = word(
    r"healthy|well|sick(?:er)?|ill|dead|death|stable|progress(?:ed|ion)|pfs|pps|pd|mild|moderate|severe|state"
)


def direction(one: Pairing, sample: Sample, derived: Derived) -> list[Pairing]:
    """With `lower_is_better` settled, or in both ways."""
    if not names_losses(one.effects):
        return [one]
    values, names = sample.matrix(one.effects), listing(one.effects, 3)

    def taking(lower: bool) -> Pairing:
        return replace(one, arguments=one.arguments | {"lower_is_better": lower})

    signs = {bool(value < 0) for value in derived.thresholds if abs(value) > 1}
    if len(signs) == 1:  # the file's own net benefit shows the direction
        return [taking(signs.pop())]
    if not one.increment and not (values < 0).any():
        return [taking(True)]
    if not one.increment and not (values > 0).any():
        doubt = (
            f"{names} are all negative, so they were taken as negated already. Settle it with lower_is_better=False."
        )
        return [replace(taking(False), doubts=[*one.doubts, doubt]), replace(taking(True), passed_over=True)]
    first = bool(np.nanmean(values) < 0)  # what is appraised usually does good
    return [
        taking(lower).asking(f"the names do not say whether {names} were averted or added")
        for lower in (first, not first)
    ]


def _without_maximum(one: Pairing, sample: Sample) -> Pairing:
    """An option that always wins equals the row maximum too, and then it is the later of the two that goes."""
    names = one.effects
    tops = [name for name in names if all((sample.columns[name] >= sample.columns[other]).all() for other in names)]
    tops = [name for name in tops if sample.is_maximum(name, [other for other in names if other != name])]
    drop = next(filter(BEST.search, tops), tops[-1]) if tops else None
    return one.keep([k for k, name in enumerate(names) if name != drop])


def _without_sums(one: Pairing, sample: Sample) -> list[Pairing]:
    """A pair of columns that is another pair less a third is no option."""
    one = one if one.costs else _without_maximum(one, sample)
    count, sides = len(one.effects), [side for side in (one.costs, one.effects) if side]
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
    if all(mark(parse(one.effects[k]), "scope") == "total" for k in wholes):
        return [as_totals]
    shared = len(parts) < 2 * len(sums)
    if (len(sums) == 1 or shared) and all(len(own) == 2 and whole < own[-1] for whole, own in sums):
        return [as_differences]
    question = f"some of {listing(one.effects)} are sums of others, and may be totals or differences"
    return [as_totals.asking(question), as_differences.asking(question)]


def _like_inputs(one: Pairing, sample: Sample) -> list[bool]:
    """For each pair, whether it is drawn afresh, as the cost and the loss of an event are and an option's are not."""
    others = [name for name, values in sample.columns.items() if name not in one.columns and np.ptp(values)]
    if not one.costs or sample.rows < 50:
        return [False] * len(one.effects)
    largest, found = max(map(sample.size, one.effects)), []
    for cost, effect in zip(one.costs, one.effects, strict=True):
        small = ALIKE * sample.size(effect) < largest
        by = others + ([] if small else [name for name in one.columns if name not in (cost, effect)])
        fresh = all(np.ptp(sample.columns[name]) and sample.explained(name, by) < UNRELATED for name in (cost, effect))
        found.append(fresh and (len(others) >= MANY_INPUTS or (small and len(one.effects) > 2)))
    return found


def _by_style(one: Pairing, sample: Sample) -> list[Pairing]:
    """Options are named in one way. Health states, and pairs named in another way, are likely to be inputs."""
    groups, fresh = defaultdict(list), _like_inputs(one, sample)
    for k, key in enumerate(one.keys):
        state = fresh[k] or bool(_STATE.fullmatch(parse(one.effects[k]).bare))
        groups[(state, *(parse(side[k]).style for side in (one.costs, one.effects) if side)) if key else None].append(k)
    unnamed = groups.pop(None, [])
    if len(groups) > 1:
        question = f"not all of {listing(one.columns, 12)} may belong to options"
        parts = sorted(groups.items(), key=lambda item: (item[0][0], -len(item[1])))  # type: ignore[index]
        return [*(one.keep(sorted(own + unnamed)).asking(question) for _, own in parts), one.asking(question)]
    if any(key[0] for key in groups if key):
        return [one.asking(f"{listing(one.effects)} look like inputs or health states, and not options")]
    return [one.asking(f"{one.effects[unnamed[0]]!r} names no option")] if unnamed and len(one.keys) > 2 else [one]


def _crossed(one: Pairing) -> None:
    """Labels such as A high, A low, B high and B low may be two options in two scenarios."""
    words = [re.findall(r"[^\W_]+", fold(parse(name).rest)) for name in one.effects]
    for split in ((lambda w: (w[0], tuple(w[1:]))), (lambda w: (w[-1], tuple(w[:-1])))):
        if all(len(own) > 1 for own in words):
            first, second = map(set, zip(*map(split, words), strict=True))
            if min(len(first), len(second)) > 1 and len(first) * len(second) == len(words):
                one.doubts.append(
                    f"All of {listing(one.effects)} were taken for options. If some are scenarios or subgroups, name "
                    'one set with costs="..." and effects="...".'
                )
                return


def _sized_like(name: str, side: list[str], sample: Sample) -> bool:
    sizes = list(map(sample.size, side))
    return min(sizes) / ALIKE <= sample.size(name) <= ALIKE * max(sizes)


def _misspelt(side: list[str], others: list[str], sample: Sample) -> list[str]:
    """Columns that are spelt and sized nearly as these net benefits are."""

    def close(one: str, other: str) -> bool:
        return fold(one)[0] == fold(other)[0] and SequenceMatcher(None, fold(one), fold(other)).ratio() >= 0.5

    unnamed = [name for name in others if not role_of(name) and not BEST.search(name)]
    return [name for name in unnamed if any(close(name, own) for own in side) and _sized_like(name, side, sample)]


def _lone(side: list[str], one: Pairing, others: list[str], place: list[str], sample: Sample) -> Iterator[str]:
    """Costs without an effect, or the reverse, that look more like an option's than like an input."""
    manner = {(own.measure, own.style, own.marks) for own in map(parse, side)}
    lone = [own.text for own in map(parse, others) if (own.measure, own.style, own.marks) in manner]
    inputs = [name for name in others if name not in lone and np.ptp(sample.columns[name]) > 0]
    other = "effects" if side is one.costs else "costs"
    for name in lone:
        key, k = parse(name).key, place.index(name)
        if key in one.keys or (
            families([name], [parse(own).bare for own in side]) and not _shaped_alike(key, one.keys)
        ):
            continue  # a part of an option that is already there
        same_case = any(name[:2] == own[:2] or name[-2:] == own[-2:] for own in side)
        enclosed = 0 < k < len(place) - 1 and {place[k - 1], place[k + 1]} <= set(one.columns)
        follows = (
            sample.explained(name, inputs) > EXPLAINED or max(sample.explained(name, [own]) for own in side) > TWIN
        )
        partnered = any(parse(own).key == key and role_of(own) and own != name for own in others)
        sized = _sized_like(name, side, sample)
        if (
            _shaped_alike(key, one.keys)
            or any(
                role_of(own) == other and SequenceMatcher(None, parse(own).key, key).ratio() > 0.7
                for own in others
                if same_case and not inputs[2:]
            )
            or (sized and (partnered or (same_case and (follows or enclosed or not inputs))))
            or (
                same_case
                and not inputs
                and len(lone) == 1
                and sample.size(name) * ALIKE**2 > min(map(sample.size, side))
            )
        ):
            yield name
            yield from [
                own
                for own in others
                if own != name and (key_of(own).endswith(key) or role_of(own) == other and own not in lone)
            ][:1]


def _unpartnered(one: Pairing, frame: pd.DataFrame, sample: Sample) -> list[str]:
    """Columns that may belong to one more option, whose other half is missing or misspelt."""
    results = results_among(frame, one.costs, one.effects, [parse(name).bare for name in one.effects])
    others = [name for name in sample.columns if name not in (*one.columns, *results) and not parse(name).increment]
    if not one.costs:
        return _misspelt(one.effects, others, sample)
    found = (name for side in (one.costs, one.effects) for name in _lone(side, one, others, list(frame), sample))
    return list(dict.fromkeys(found))


def _shaped_alike(key: str, keys: Sequence[str]) -> bool:
    """As C is to A and B, and arm3 to arm1 and arm2."""
    return len({own[:-1] for own in (key, *keys)}) == 1 and all(keys)


def _complete(one: Pairing, frame: pd.DataFrame, sample: Sample) -> list[Pairing]:
    said = [parse(name) for name in one.columns]
    if one.increment and len(one.effects) > 1 and not any(VERSUS.search(name) for name in one.effects):
        previous = replace(one, arguments=one.arguments | {"incremental": "previous"}, passed_over=True)
        if not _shaped_alike(one.keys[0], one.keys) and (sample.matrix(one.effects) != 0).any(axis=0).all():
            doubt = f"{listing(one.effects)} were taken as options against one comparator, and not as scenarios."
            one = replace(one, doubts=[*one.doubts, f"{doubt} Settle it with incremental=True."])
        return [one, previous]
    if one.increment:
        return [one]
    if all(mark(name, "discount") == "undiscounted" for name in said):
        one.doubts.append(
            'These outputs are undiscounted. If that is meant, name them with costs="..." and effects="...".'
        )
    values = sample.matrix(one.columns)
    signs = [all(name.mark("d") for name in said), bool((values < 0).any()) and not names_losses(one.effects)]
    delta = any(signs) and bool(one.costs) if len(one.effects) == 1 else all(signs)
    averted = all(parse(name).gain for name in one.effects) and not (sample.matrix(one.effects) == 0).all(axis=0).any()
    if delta or averted:
        question = f"{listing(one.effects)} may be differences from a comparator that is not in the table"
        both = [replace(one, arguments=one.arguments | {"incremental": way}).asking(question) for way in (True, False)]
        return both[: len(one.effects)]
    if len(one.effects) == 1 or one.kind == GUESSED:
        return [one]
    _crossed(one)
    if not (lone := _unpartnered(one, frame, sample)):
        return [one]
    if one.costs:
        return [
            one.asking(f"{listing(lone)} may belong to another option, whose cost or effect is missing or misspelt")
        ]
    question = f"{listing(one.effects)} are net benefits, and {listing(lone)} may be too"
    return [replace(one, effects=one.effects + lone).asking(question), one.asking(question)]


def _guesses(sample: Sample, named: list[Pairing]) -> Iterator[Pairing]:
    """Where the names say too little, what their pattern and the sizes of the numbers suggest."""
    names = [name for name in sample.columns if not parse(name).increment and parse(name).role != "summary"]
    for pattern in (
        r"([^\W_][^\WA-Z\d_]*)[\W_]*(.+)",
        r"(?=(?:.+?)[\W_]*([^\W_][^\WA-Z_]*)$)(.+?)[\W_]*[^\W_][^\WA-Z_]*",
    ):
        stems: dict[str, dict[str, str]] = defaultdict(dict)
        for name in names:
            if match := re.fullmatch(pattern, name):
                stems[fold(match[1])][key_of(match[2])] = name
        for ours, theirs in permutations(list(stems.values())[:50], 2):
            if len(ours) > 1 and ours.keys() == theirs.keys():
                costs, effects = list(ours.values()), [theirs[key] for key in ours]
                if role_of(costs[0]) and role_of(effects[0]):
                    continue  # named plainly, and so already weighed
                money, health = (np.median([sample.size(name) for name in side]) for side in (costs, effects))
                if (
                    money > ALIKE**2 * health
                    and role_of(costs[0]) in ("costs", None)
                    and role_of(effects[0]) in ("effects", None)
                ):
                    yield Pairing(costs, effects, GUESSED)
    if any(one.kind == NAMED for one in named):
        return
    costs = [name for name in names if role_of(name) == "costs"]
    if len(costs) > 1 and len({parse(name).key for name in costs}) == len(costs):
        largest = [name for name in costs if ALIKE**4 * sample.size(name) >= max(map(sample.size, costs))]
        alone = Pairing([], largest, GUESSED, arguments={"lower_is_better": True})
        yield alone.asking("there are costs but no effects, so this holds only if all options do the same good")
    plain = [name for name in names if not role_of(name)]
    top = [name for name in plain if ALIKE * sample.size(name) >= max(map(sample.size, names))]
    yield Pairing([], top, GUESSED)


def weigh(found: list[Pairing], sample: Sample) -> list[Pairing]:
    """Let the file's own increments, ratios and net benefits say which are the true costs and effects."""
    pass_over(found)
    tested = [(one, Derived(sample, one.costs, one.effects)) for one in sorted(found, key=order)[:MOST_TESTED]]
    confirmed = [one for one, derived in tested if derived.confirms]
    if not any(one.kind == NAMED for one in confirmed):
        for one in confirmed:
            one.kind = NAMED
    if all(one.passed_over for one in confirmed):  # the names and the sums disagree, so the user is asked
        for one in confirmed:
            one.passed_over = False
    else:
        for one, derived in tested:
            one.passed_over |= not derived.confirms and any(other.increment <= one.increment for other in confirmed)
    differences = [derived.kinds for one, derived in tested if one.kind == NAMED and not one.increment]
    settled = []
    for one, derived in tested:
        varying = {name for name in one.columns if np.ptp(sample.columns[name])}
        if one.increment and one.costs and any(varying <= set(kinds) for kinds in differences):
            continue
        if one.kind == GUESSED and not one.questions:
            one = one.asking("the names do not show which columns are the outputs")
        settled += direction(one, sample, derived) if one.costs else [one]
    return sorted(settled, key=order)


def wide_readings(frame: pd.DataFrame) -> list[Pairing]:
    """For a table with a row for each draw."""
    sample = Sample(frame)
    named = pairings(list(sample.columns))

    def usable(one: Pairing) -> bool:
        return len(one.effects) > 1 or (one.increment and len(one.effects) == 1) or "incremental" in one.arguments

    pass_over(named)
    whole = [one for one in named if not (one.passed_over and any(set(one.keys) < set(other.keys) for other in named))]
    found = [two for one in sorted(whole, key=order)[: 2 * MOST_TESTED] for two in _without_sums(one, sample)]
    found = [two for one in found if one.effects for two in (_by_style(one, sample) if not one.increment else [one])]
    found = list(filter(usable, (two for one in found for two in _complete(one, frame, sample))))
    if not any(one.kind != GUESSED for one in found):
        guesses = [one for one in _guesses(sample, named) if usable(one)]
        found += [one for one in guesses if all(one.columns != other.columns for other in found)]
    found = weigh(found, sample)
    best = next((one for one in found if one.kind == NAMED and not one.increment), None)
    for one in (one for one in found if one.kind == NET and not one.increment and best and not one.questions):
        assert best is not None
        if (
            set(best.keys) < set(one.keys)
            and len(set(one.keys)) == len(one.keys)
            and not set(one.effects) <= set(Derived(sample, best.costs, best.effects).kinds)
        ):
            best.questions.append(f"{listing(one.effects)} name more options than the costs and effects do")
    return found


def long_readings(frame: pd.DataFrame, guess: bool = True) -> list[Pairing]:
    """For a table with a row for each draw and option. `frame` has only the columns that differ between options."""
    sample = Sample(frame)
    found = [one.keep([k]) for one in pairings(list(sample.columns)) for k in range(len(one.effects))]
    for one in found:
        one.passed_over = any(
            other.kind <= one.kind and (other.increment, bool(other.keys[0])) < (one.increment, bool(one.keys[0]))
            for other in found
        )
    if guess and not found and sample.columns:
        money, *rest = sorted(sample.columns, key=lambda name: (role_of(name) != "costs", -sample.size(name)))
        found = [Pairing([money], [name], GUESSED) for name in rest[::-1][:4] if role_of(name) in ("effects", None)]
        losses = {"lower_is_better": True} if role_of(money) == "costs" else {}
        found += [] if found else [Pairing([], [money], GUESSED, arguments=losses)]
    return weigh(found, sample)
