"""Options must be rivals: the same people and the same measure. Where the values do not bear that out, voi asks."""

from collections import defaultdict
from dataclasses import replace
from itertools import permutations
from typing import Any

import pandas as pd

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.vocabulary import Word, parse
from voi._io.roles.evidence import ALIKE, OTHER_SCALE, ROWS_TO_REGRESS, SAME_SIZE, UNRELATED, Sample
from voi._io.roles.pairing import Pairing, each_asking
from voi._io.roles.patterns import by_pattern
from voi._io.roles.totals import MOST_COMBINED, without_sums

MANY_INPUTS = 5  # so many other columns explain something of any true output
RIVAL_SIZE = 1.2  # rivals' effects are seldom further apart than this factor
_STATE = Word(
    r"healthy|well|sick(?:er)?|ill|dead|death|stable|progress(?:ed|ion)|pfs|pps|pd|mild|moderate|severe|state"
)
_STATISTIC = Word(r"s[ed]|mcse|std|stderr|stdev|var(?:iance)?|[lu]c[il]|lower|upper")


def _is_drawn_afresh(one: Pairing, k: int, sample: Sample) -> bool:
    """Whether a cost and an effect follow from nothing, as those of an event. An option's follow from the inputs."""
    if not one.costs or sample.rows < ROWS_TO_REGRESS:
        return False
    inputs = [name for name in filter(sample.varies, sample.columns) if name not in one.columns]
    small = ALIKE * sample.size(one.effects[k]) < max(map(sample.size, one.effects))
    if len(inputs) < MANY_INPUTS and not (small and len(one.effects) > 2):
        return False
    by = inputs if small else [*inputs, *one.drop([k]).columns]  # the options follow from a small one, as from an input
    return all(sample.varies(name) and sample.explained(name, by) < UNRELATED for name in one.keep([k]).columns)


def _is_a_health_state(name: str, one: Pairing, sample: Sample) -> bool:
    """Named as a state, and not sized as the options are. "PD" is progressed disease, but also a kind of dialysis."""
    options = [own for own in one.effects if not _STATE.fullmatch(parse(own).bare)]
    return name not in options and not (options and sample.sized_like(name, options, SAME_SIZE))


def _names_an_option(name: str, one: Pairing, sample: Sample) -> bool:
    """A name that has only a qualifier, such as "QALYs lifetime", does so if it is sized as the others are."""
    others = [own for own in one.effects if own != name]
    if parse(name).key:
        return True
    return bool(parse(name).rest and others) and sample.sized_like(name, others, RIVAL_SIZE)


def _styles(one: Pairing, sample: Sample) -> tuple[dict[tuple[bool, Any], list[int]], list[int]]:
    """The options' positions, by whether they are like inputs and by how they are named; and those without a name."""
    groups, unnamed = defaultdict(list), []
    for k, name in enumerate(one.effects):
        if _names_an_option(name, one, sample):
            like_an_input = _is_drawn_afresh(one, k, sample) or _is_a_health_state(name, one, sample)
            groups[like_an_input, tuple(parse(side[k]).style for side in one.sides)].append(k)
        else:
            unnamed.append(k)
    return groups, unnamed


def _by_style(one: Pairing, sample: Sample) -> list[Pairing]:
    """Split the pairing by how its columns are named. Health states, and pairs named otherwise, are likely inputs."""
    groups, unnamed = _styles(one, sample)
    if len(groups) > 1:
        likeliest = sorted(groups, key=lambda style: (style[0], -len(groups[style])))
        parts = [one.keep(sorted([*groups[style], *unnamed])) for style in likeliest]
        return each_asking(say("not all of {} may belong to options", listing(one.columns, 12)), (*parts, one))
    if any(like_inputs for like_inputs, _ in groups):
        return [one.asking(say("{} look like inputs or health states, and not options", listing(one.effects)))]
    if unnamed and len(one.keys) > 2:
        return [one.asking(say("{!r} names no option", one.effects[unnamed[0]]))]
    return [one]


def _statistics(one: Pairing, sample: Sample) -> set[int]:
    """The positions of standard errors and the like: named so, and not sized as the options are."""
    plain = [name for name in one.effects if not _STATISTIC.search(parse(name).bare)]
    return {k for k, name in enumerate(one.effects) if plain and not sample.sized_like(name, plain, RIVAL_SIZE)}


def _multiples(one: Pairing, sample: Sample) -> set[int]:
    """The positions of exact and large multiples of another option's outputs, as for a whole cohort."""
    found: set[int] = set()
    if len(one.effects) > MOST_COMBINED:
        return found
    sizes = list(map(sample.size, one.effects))
    for small, large in permutations(range(len(sizes)), 2):
        if 0 < OTHER_SCALE * sizes[small] < sizes[large]:
            factor = sizes[large] / sizes[small]
            if all(sample.equal([side[small]], sample.columns[side[large]] / factor, 0)[0] for side in one.sides):
                found.add(large)
    return found


def _sets_of_totals(one: Pairing, found: list[Pairing], sample: Sample) -> list[Pairing]:
    """`found` is the pairing without its sums. If they left a question, the pattern of the names may answer it."""
    if any(own.questions for own in found):
        return [*[own for own in by_pattern(one, sample) if own.questions][:-1], *found]
    return [part for own in found for part in by_pattern(own, sample)]


def rivals(one: Pairing, sample: Sample) -> list[Pairing]:
    """The pairing if its options are rivals; otherwise the sets of them that may be, each with a question."""
    if unlike := sorted(_statistics(one, sample) | _multiples(one, sample)):
        odd = one.keep(unlike)
        question = say("{} may be errors or multiples of other columns, not options", listing(odd.effects))
        return each_asking(question, (own for own in (one.drop(unlike), odd, one) if own.effects))
    found = [own for own in without_sums(one, sample) if own.effects]
    if one.increment:
        return found
    return [part for own in _sets_of_totals(one, found, sample) for part in _by_style(own, sample)]


def _sets_of_labels(whole: Pairing, sample: Sample) -> list[Pairing]:
    """An option that a column names was meant as one, so it is never dropped unasked, even if it is a sum."""
    found = by_pattern(whole, sample)
    if any(own.questions for own in found) or not whole.costs or (sets := without_sums(whole, sample)) == [whole]:
        return found
    sets = [replace(own, questions=()) for own in sets if 1 < len(own.effects) < len(whole.effects)]
    labels = listing(name.removeprefix("effect ") for name in whole.effects)
    return each_asking(say("some of {} are sums of others, and may be totals or differences", labels), (*sets, whole))


def rival_labels(costs: pd.DataFrame | None, effects: pd.DataFrame) -> list[tuple[list[str], Pairing]]:
    """For tables with a column for each option: the labels of each set of rivals, and its questions and doubts."""
    sides = {role: table for role, table in {"cost": costs, "effect": effects}.items() if table is not None}
    both = pd.concat([table.reset_index(drop=True).add_prefix(f"{role} ") for role, table in sides.items()], axis=1)
    names, count, sample = list(both), effects.shape[1], Sample(both)
    whole = Pairing(names[:-count], names[-count:])
    found = _sets_of_labels(whole, sample) if len(sample.columns) == len(names) else [whole]
    return [([name.removeprefix("effect ") for name in one.effects], one) for one in found]
