"""Columns that are named like options, but are the sum, the difference or the maximum of the others."""

from itertools import combinations
from typing import NamedTuple

import pandas as pd

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.vocabulary import BEST, VERSUS, parse
from voi._io.roles.comparator import is_named_as_a_difference
from voi._io.roles.components import adding_up_to
from voi._io.roles.derived import ALL_PAIRS, Derived
from voi._io.roles.evidence import Sample
from voi._io.roles.pairing import Pairing, each_asking, mark
from voi._io.roles.patterns import option_words

MOST_COMBINED = 14  # options among which every two or three are added up
MOST_REGRESSED = 60  # options that are each regressed on the others
SMALL_DIFFERENCE = 0.2  # of an option's effect: a difference between rivals is seldom larger, and a part seldom smaller


class Sum(NamedTuple):
    """One option's outputs are the sum of some others'. All are given by their positions."""

    whole: int
    parts: tuple[int, ...]


def _without_maximum(one: Pairing, sample: Sample) -> Pairing:
    """The pairing without a column that is the row maximum of the others.

    An option that always wins equals that column. Then the column named "max" or the like goes, or else the later.
    """
    names = one.effects
    tops = [name for name in names if all((sample.columns[name] >= sample.columns[other]).all() for other in names)]
    tops = [name for name in tops if sample.is_maximum(name, [other for other in names if other != name])]
    return one.drop([names.index(next(filter(BEST.search, tops), tops[-1]))]) if tops else one


def _sums(one: Pairing, sample: Sample) -> list[Sum]:
    """Every two or three options are tried. More parts, or parts among many options, are found by regression."""
    varying = [k for k, name in enumerate(one.effects) if sample.varies(name)]
    found = []
    for whole in varying[:MOST_REGRESSED]:
        others = [k for k in varying if k != whole]
        tried = [*combinations(others, 2), *combinations(others, 3)] if len(one.effects) <= MOST_COMBINED else []
        if len(others) > 3:
            parts = adding_up_to(sample, one.effects[whole], _possible_parts(one, whole, others))
            tried.append(tuple(map(one.effects.index, parts)))
        found += [
            Sum(whole, parts) for parts in dict.fromkeys(tried) if parts and _holds(Sum(whole, parts), one, sample)
        ]
    return found


def _possible_parts(one: Pairing, whole: int, others: list[int]) -> list[str]:
    """Those whose names add to the whole's, if any do; as the parts of another option would blur the regression."""
    names, words = one.keep(others).effects, set(option_words(one.effects[whole]))
    return [name for name in names if words < set(option_words(name))] or names


def _holds(own: Sum, one: Pairing, sample: Sample) -> bool:
    return all(sample.is_sum(side[own.whole], [side[k] for k in own.parts]) for side in one.sides)


def _is_named_as_a_total(own: Sum, one: Pairing) -> bool:
    """Its name is within each part's, as "cost new" is in "cost new early"; or it alone is called a total."""
    whole, *parts = (one.effects[k] for k in (own.whole, *own.parts))
    if all(set(option_words(whole)) < set(option_words(part)) for part in parts):
        return True
    is_total, *are_totals = (mark(parse(name), "scope") == "total" for name in (whole, *parts))
    return is_total and not any(are_totals)


def _is_a_difference(own: Sum, one: Pairing, sample: Sample) -> bool:
    """In the order A, B, B - A, the whole stands between its parts, as a total seldom does.

    B, A, B - A is also the order of a total and two age bands. There the last must be small, or named as a difference.
    """
    if len(own.parts) != 2 or own.whole > own.parts[1]:
        return False
    if own.whole > own.parts[0]:
        return True
    whole, last = (sample.size(one.effects[k]) for k in (own.whole, own.parts[1]))
    return not one.increment and (
        last < SMALL_DIFFERENCE * whole or is_named_as_a_difference(one.effects[own.parts[1]])
    )


def _share_a_comparator(sums: list[Sum]) -> bool:
    parts = [k for own in sums for k in own.parts]
    return len(sums) == 1 or len(set(parts)) < len(parts)


def without_sums(one: Pairing, sample: Sample) -> list[Pairing]:
    """The pairing without the "options" that are sums or differences of others; or several, if that is unclear."""
    one = one if one.costs else _without_maximum(one, sample)
    if any(map(VERSUS.search, one.effects)) or not (sums := _sums(one, sample)):
        return [one]
    totals = one.drop({k for own in sums for k in own.parts})
    without_differences = one.drop({own.parts[-1] for own in sums})
    if all(_is_named_as_a_total(own, one) for own in sums):
        return [totals]
    if _share_a_comparator(sums) and all(_is_a_difference(own, one, sample) for own in sums):
        return [without_differences]
    question = say("some of {} are sums of others, and may be totals or differences", listing(one.effects))
    return each_asking(question, (totals, without_differences, one))


def worked_out_from_the_options(frame: pd.DataFrame) -> list[str]:
    """The increments, or the maximum, that stand after the options in a table of one role, such as a sheet of costs."""
    sample = Sample(frame)
    names = list(sample.columns)
    found = [] if all(parse(name).increment for name in names) else [name for name in names if parse(name).increment]
    if len(names) > ALL_PAIRS:
        return found
    for k, name in enumerate(names):
        earlier = [own for own in names[:k] if own not in found]
        if name not in found and _follows_exactly(name, earlier, sample):
            found.append(name)
    return found


def _follows_exactly(name: str, options: list[str], sample: Sample) -> bool:
    copy = any(sample.is_sum(name, [own]) for own in options)  # two options may well have the same effect
    return len(options) > 1 and not copy and name in Derived(sample, [], options).kinds
