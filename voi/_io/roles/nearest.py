"""The nearest readings of a table whose names show no decision. They are a start for pointing, and are never taken."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from voi._core.errors import InputError, listing
from voi._core.messages import say
from voi._data.names import pair
from voi._data.vocabulary import parse
from voi._io.roles.base_case import order, pass_over
from voi._io.roles.evidence import ALIKE, FOLLOWS, OTHER_SCALE, SAME_SIZE, Sample
from voi._io.roles.net_health import net_health
from voi._io.roles.pairing import GUESSED, NET, Pairing, pairings

MOST_OPTIONS = 12  # that are looked for by their places
MOST_COLUMNS = 200  # from the end of a table, where its outputs usually are
MOST_THRESHOLDS = 5  # at which a lone net benefit is offered
MOST_OF_A_KIND = 2  # readings that each rule offers


def _arrangements(names: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """Costs and effects among adjacent columns: in two blocks or in turn, with either first."""
    for count in range(2, MOST_OPTIONS + 1):
        for start in range(len(names) - 2 * count + 1):
            run = names[start : start + 2 * count]
            for one, other in ((run[:count], run[count:]), (run[::2], run[1::2])):
                yield one, other
                yield other, one


def _move_together(names: list[str], sample: Sample) -> bool:
    return all(sample.explained(name, [before]) > FOLLOWS for before, name in pairwise(names))


def _numbering_the_options(one: Pairing) -> Pairing:
    """Where the names do not pair each cost with its effect, the arguments must."""
    try:
        if pair(one.costs, one.effects)[1] == one.effects:
            return one
    except InputError:
        pass
    labels = [f"Option {k}" for k, _ in enumerate(one.effects, 1)]
    return one.taking(**{role: dict(zip(labels, names, strict=True)) for role, names in one.roles.items()})


def _sized_as_options(sample: Sample) -> Iterator[Pairing]:
    names = [name for name in sample.columns if parse(name).role not in ("net_benefit", "summary")]
    names = list(filter(sample.varies, names))[-MOST_COLUMNS:]
    sizes = {name: sample.size(name) for name in names}
    for costs, effects in _arrangements(names):
        money, health = [sizes[name] for name in costs], [sizes[name] for name in effects]
        alike = max(health) < SAME_SIZE * min(health) and max(money) < OTHER_SCALE * min(money)
        if alike and min(money) > OTHER_SCALE * max(health):
            yield Pairing(costs, effects, GUESSED)


def by_their_places(sample: Sample) -> list[Pairing]:
    """Large columns beside as many small ones, if either move together, as options' outputs do and inputs do not."""

    def ties(one: Pairing) -> int:
        return sum(_move_together(side, sample) for side in one.sides)

    found: list[Pairing] = []
    for one in sorted(
        filter(ties, _sized_as_options(sample)), key=lambda one: (len(one.effects), ties(one)), reverse=True
    ):
        if all(set(one.columns).isdisjoint(other.columns) for other in found):
            template = "{} were taken for costs, and {} for their effects, by their sizes and places alone"
            found.append(_numbering_the_options(one.asking(say(template, listing(one.costs), listing(one.effects)))))
    return found[:MOST_OF_A_KIND]


def _as_differences(cost: str, effect: str, question: str) -> Pairing:
    return Pairing([cost], [effect], GUESSED).taking(incremental=True).asking(question)


def _has_both_signs(name: str, sample: Sample) -> bool:
    return bool((sample.columns[name] < 0).any() and (sample.columns[name] > 0).any())


def _unnamed_differences(sample: Sample) -> list[Pairing]:
    """A large column beside a small one. First come those that change sign, as differences often do."""
    names = [name for name in filter(sample.varies, sample.columns) if parse(name).role != "summary"]
    pairs = [sorted(two, key=sample.size, reverse=True) for two in pairwise(names)]
    pairs = [two for two in pairs if sample.size(two[0]) > OTHER_SCALE * sample.size(two[1])]
    pairs.sort(key=lambda two: (sum(_has_both_signs(name, sample) for name in two), sample.size(two[0])), reverse=True)
    template = "{!r} was taken for an incremental cost, and {!r} for its effect, by their sizes alone"
    return [_as_differences(cost, effect, say(template, cost, effect)) for cost, effect in pairs[:MOST_OF_A_KIND]]


def _one_option(sample: Sample) -> list[Pairing]:
    """A cost and an effect that are named as one option's. They make a decision only if they are differences."""
    found = [one for one in pass_over(pairings(list(sample.columns))) if one.costs and len(one.effects) == 1]
    template = "{!r} and {!r} were taken as differences from a comparator, which is wrong if they are totals"
    likeliest = sorted(found, key=order)[:MOST_OF_A_KIND]
    return [_as_differences(one.costs[0], one.effects[0], say(template, *one.columns)) for one in likeliest]


def _lone_net_benefits(sample: Sample) -> list[Pairing]:
    """A net benefit that names no option, perhaps at each of several thresholds. It decides only as a difference."""
    names = list(sample.columns)
    found = [*(one for one in pairings(names) if one.kind == NET), *net_health(names)]
    template = "{!r} was taken as a difference from a comparator, which is wrong if it is a total"
    lone = [replace(one, kind=GUESSED) for one in found if len(one.effects) == 1]
    return [one.taking(incremental=True).asking(say(template, one.effects[0])) for one in lone[:MOST_THRESHOLDS]]


def _largest_columns(sample: Sample) -> list[Pairing]:
    """The largest columns as net benefits; or the largest alone, as an incremental net benefit."""
    names = list(filter(sample.varies, sample.columns))
    largest = max(map(sample.size, names), default=0)
    if not (names := [name for name in names if ALIKE * sample.size(name) >= largest]):
        return []
    one = Pairing([], names, GUESSED)
    if len(names) == 1:
        template = "{!r} was taken for an incremental net benefit, only as it is the largest column"
        return [one.taking(incremental=True).asking(say(template, names[0]))]
    return [one.asking(say("{} were taken for net benefits, only as they are the largest columns", listing(names)))]


def last_resorts(sample: Sample) -> list[Pairing]:
    """What is left to offer, if no columns are like the totals of several options."""
    named = sorted([*_one_option(sample), *_lone_net_benefits(sample)], key=lambda one: parse(one.effects[0]).weak)
    return named or [*_unnamed_differences(sample), *_largest_columns(sample)]
