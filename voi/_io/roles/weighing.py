"""Let a file's own increments, ratios and net benefits say which pairing is the true one, and which way is better."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from voi._core.errors import listing
from voi._core.messages import Arg, advice, by, say
from voi._data.plausible import names_losses
from voi._io.roles.base_case import order, pass_over
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import OTHER_SCALE, Sample
from voi._io.roles.measures import adjusted_years
from voi._io.roles.pairing import GUESSED, NAMED, Pairing, each_asking

MOST_TESTED = 24  # pairings of one table
LEAST_THRESHOLD = 1  # a smaller multiple of the effect is no willingness to pay


class Tested(NamedTuple):
    pairing: Pairing
    derived: Derived  # the columns that are worked out from it


def _with_direction(one: Pairing, sample: Sample, derived: Derived) -> list[Pairing]:
    """The pairing with `lower_is_better` settled; or, if the file does not settle it, a pairing for each way."""
    if not names_losses(one.effects):
        return [one]
    values, names = sample.matrix(one.effects), listing(one.effects, 3)
    less, more = one.taking(lower_is_better=True), one.taking(lower_is_better=False)
    signs = {bool(value < 0) for value in derived.thresholds if abs(value) > LEAST_THRESHOLD}
    if len(signs) == 1:  # the file's own net benefit shows the direction
        return [less if signs.pop() else more]
    if not one.increment and not (values < 0).any():
        return [less]
    if not one.increment and not (values > 0).any():
        remedy = advice(" Settle it with {}.", Arg("lower_is_better", False))
        doubt = say("{} are all negative, so they were taken as negated already.{}", names, remedy)
        return [more.doubting(doubt), less.set_aside()]
    ways = (less, more) if np.nanmean(values) < 0 else (more, less)  # what is appraised usually does good
    return each_asking(say("the names do not say whether {} were averted or added", names), ways)


def _or_adjusted(one: Pairing, sample: Sample) -> list[Pairing]:
    """Life years are the effect only if nothing beside them may be QALYs."""
    if not (others := adjusted_years(one, sample)):
        return [one]
    question = say("{} may be the effects, in place of the life years", listing(sum(others, [])))
    return each_asking(question, (replace(one, effects=effects) for effects in (*others, one.effects)))


def _doubting_sizes(one: Pairing, sample: Sample) -> Pairing:
    """The pairing, with a doubt if its effects are far larger than its costs."""
    money, health = (max(map(sample.size, side)) for side in (one.costs, one.effects))
    if not 0 < OTHER_SCALE * money < health:
        return one
    doubt = say(
        "The costs, {}, are far smaller than the effects, {}. They may be swapped, or in thousands.{}",
        listing(one.costs, 3),
        listing(one.effects, 3),
        advice(" If they are right, name them {}.", by(costs="...", effects="...")),
    )
    return one.doubting(doubt)


def _promoted(tested: list[Tested]) -> list[Tested]:
    """A guess that the file's own ICER or net benefit uses is as good as named, unless a named pairing is used too."""
    if any(derived.confirms and one.kind == NAMED for one, derived in tested):
        return tested
    return [Tested(replace(one, kind=NAMED) if derived.confirms else one, derived) for one, derived in tested]


def _reopened(tested: list[Tested]) -> list[Tested]:
    """The names passed over every pairing that the sums use. They stand again, so that the user is asked.

    But the ICER of a long table can use only its increments, which says nothing against its totals.
    """
    by_increments = any(one.increment and not one.passed_over for one, _ in tested)
    return [
        Tested(replace(one, passed_over=one.increment and not by_increments) if derived.confirms else one, derived)
        for one, derived in tested
    ]


def _by_the_sums(tested: list[Tested]) -> list[Tested]:
    """Set aside the pairings that the file's own ICER or net benefit does not use, if it uses any."""
    used = [one for one, derived in tested if derived.confirms]
    if all(one.passed_over for one in used):
        return _reopened(tested)
    totals_are_used = not all(one.increment for one in used)
    return [
        Tested(one.set_aside(not derived.confirms and (one.increment or totals_are_used)), derived)
        for one, derived in tested
    ]


def _repeats_totals(one: Pairing, tested: list[Tested], sample: Sample) -> bool:
    """Whether a pairing is just the differences between the totals of another."""
    varying = set(filter(sample.varies, one.columns))
    totals = (derived for other, derived in tested if other.kind == NAMED and not other.increment)
    return one.increment and bool(one.costs) and any(varying <= set(derived.kinds) for derived in totals)


def weigh(found: list[Pairing], sample: Sample) -> list[Pairing]:
    """The pairings in their order of likelihood. One that is still a guess has a question."""
    found = sorted((two for one in pass_over(found) for two in _or_adjusted(one, sample)), key=order)
    tested = [Tested(one, Derived(sample, one.costs, one.effects)) for one in found[:MOST_TESTED]]
    tested = _by_the_sums(_promoted(tested))
    settled = []
    for one, derived in tested:
        if _repeats_totals(one, tested, sample):
            continue
        if one.kind == GUESSED and not one.questions:
            names = listing(sample.columns, 12)
            one = one.asking(say("the names do not show which columns are the outputs, among {}", names))
        settled += _with_direction(_doubting_sizes(one, sample), sample, derived) if one.costs else [one]
    return sorted(settled, key=order)
