"""Columns that are named like options, but are the sum, the difference or the maximum of the others."""

from itertools import combinations
from typing import NamedTuple

import pandas as pd

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.vocabulary import BEST, VERSUS, parse
from voi._io.roles.derived import ALL_PAIRS, Derived
from voi._io.roles.evidence import Sample
from voi._io.roles.pairing import Pairing, each_asking, mark
from voi._io.roles.patterns import option_words

MOST_COMBINED = 14  # options among which every two or three are added up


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
    if len(one.effects) > MOST_COMBINED:
        return []
    varying = [k for k, name in enumerate(one.effects) if sample.varies(name)]
    tried = (
        Sum(whole, parts)
        for whole in varying
        for size in (2, 3)
        for parts in combinations([k for k in varying if k != whole], size)
    )
    return [own for own in tried if _holds(own, one, sample)]


def _holds(own: Sum, one: Pairing, sample: Sample) -> bool:
    return all(sample.is_sum(side[own.whole], [side[k] for k in own.parts]) for side in one.sides)


def _are_named_as_totals(sums: list[Sum], one: Pairing) -> bool:
    """Whether each whole is called a total; or several are named as their parts are, like "new" and "new early"."""
    words = [set(option_words(name)) for name in one.effects]
    wholes = {own.whole for own in sums}
    if len(wholes) > 1 and all(words[own.whole] < words[k] for own in sums for k in own.parts):
        return True
    return all(mark(parse(one.effects[k]), "scope") == "total" for k in wholes)


def _are_differences(sums: list[Sum]) -> bool:
    """In the order A, B, B - A, the whole B comes before its last part. Several differences share a comparator."""
    parts = [k for own in sums for k in own.parts]
    linked = len(sums) == 1 or len(set(parts)) < len(parts)
    return linked and all(len(own.parts) == 2 and own.whole < own.parts[-1] for own in sums)


def without_sums(one: Pairing, sample: Sample) -> list[Pairing]:
    """The pairing without the "options" that are sums or differences of others; or several, if that is unclear."""
    one = one if one.costs else _without_maximum(one, sample)
    if any(map(VERSUS.search, one.effects)) or not (sums := _sums(one, sample)):
        return [one]
    totals = one.drop({k for own in sums for k in own.parts})
    without_differences = one.drop({own.parts[-1] for own in sums})
    if _are_named_as_totals(sums, one):
        return [totals]
    if _are_differences(sums):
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
