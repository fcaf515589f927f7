"""The nearest readings of a table whose names show no decision. They are a start for pointing, and are never taken."""

from collections.abc import Iterator
from itertools import pairwise

from voi._core.errors import InputError, listing
from voi._core.messages import say
from voi._data.names import pair
from voi._data.vocabulary import parse
from voi._io.roles.base_case import order, pass_over
from voi._io.roles.evidence import ALIKE, FOLLOWS, OTHER_SCALE, SAME_SIZE, Sample
from voi._io.roles.pairing import GUESSED, Pairing, pairings

MOST_OPTIONS = 12  # that are looked for by their places
MOST_COLUMNS = 200  # from the end of a table, where its outputs usually are
MOST_OF_A_KIND = 2  # readings that each rule offers


def _arrangements(names: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """Costs and effects among adjacent columns: in two blocks or in turn, with either first. The most options first."""
    for count in range(min(MOST_OPTIONS, len(names) // 2), 1, -1):
        for start in range(len(names) - 2 * count + 1):
            run = names[start : start + 2 * count]
            for one, other in ((run[:count], run[count:]), (run[::2], run[1::2])):
                yield one, other
                yield other, one


def _are_sized_as_options(costs: list[float], effects: list[float]) -> bool:
    alike = max(effects) < SAME_SIZE * min(effects) and max(costs) < OTHER_SCALE * min(costs)
    return alike and min(costs) > OTHER_SCALE * max(effects)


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


def by_their_places(sample: Sample) -> list[Pairing]:
    """Large columns beside as many small ones, if either move together, as options' outputs do and inputs do not."""
    names = list(filter(sample.varies, sample.columns))[-MOST_COLUMNS:]
    sizes, found = {name: sample.size(name) for name in names}, list[Pairing]()
    for costs, effects in _arrangements(names):
        if not _are_sized_as_options(list(map(sizes.__getitem__, costs)), list(map(sizes.__getitem__, effects))):
            continue
        is_new = not any({*costs, *effects} & set(one.columns) for one in found)
        if is_new and (_move_together(effects, sample) or _move_together(costs, sample)):
            template = "{} were taken for costs, and {} for their effects, by their sizes and places alone"
            one = Pairing(costs, effects, GUESSED).asking(say(template, listing(costs), listing(effects)))
            found.append(_numbering_the_options(one))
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
    return _one_option(sample) or [*_unnamed_differences(sample), *_largest_columns(sample)]
