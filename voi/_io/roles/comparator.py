"""A comparator that is not among the options, and shows only in their increments or beside their rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from voi._core.errors import listing
from voi._core.messages import advice, by, say
from voi._data.vocabulary import parse
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import SAME_SIZE, Sample
from voi._io.roles.families import whole_families
from voi._io.roles.net_health import net_health
from voi._io.roles.pairing import NAMED, Pairing, each_asking, pairings


def is_named_as_a_difference(name: str) -> bool:
    said = parse(name)
    return said.increment or said.gain or bool(said.mark("d"))


class Hidden(NamedTuple):
    """The increments that are measured from an option that some totals lack."""

    from_one: list[str]  # every option's is from that comparator
    in_turn: list[str]  # only the first option's is, and each other's is from the option before


def _explained(totals: Sequence[pd.DataFrame], increments: pd.DataFrame) -> tuple[list[bool], list[bool]]:
    """Whether each option's increment is worked out from the totals, and whether each gap to the first one's is."""
    gaps = increments.iloc[:, 1:].sub(increments.iloc[:, 0], axis=0)
    costs = totals[0] if len(totals) == 2 else increments[[]]
    sample, (*outputs, own, between) = Sample.of_tables([costs, totals[-1], increments, gaps])
    known = Derived(sample, *outputs).kinds
    return [name in known for name in own], [name in known for name in between]


def _hidden(totals: Sequence[pd.DataFrame], sets: Iterable[tuple[list[str], pd.DataFrame]]) -> Hidden:
    """`sets` are the names and values of increments. They and the totals have a column for each option."""
    found = Hidden([], [])
    for names, values in sets:
        if (values.fillna(0) == 0).all().any():  # the comparator's own increment
            continue
        own, gaps = _explained(totals, values)
        if all(gaps) and not any(own):
            found.from_one.extend(names)
        elif all(own[1:]) and not own[0]:
            found.in_turn.extend(names)
    return found


def in_a_wide_table(one: Pairing, frame: pd.DataFrame) -> Hidden:
    """Such as "inc cost B" and "inc cost C", beside "cost B" and "cost C" but no "cost A"."""
    if one.increment or len(one.effects) < 2:
        return Hidden([], [])
    named = [name for name in filter(is_named_as_a_difference, frame) if name not in one.columns]
    sets = whole_families([name for name in named if frame[name].dtype.kind in "fiu"], one.options).values()
    return _hidden([frame[side] for side in one.sides] if sets else [], ((own, frame[own]) for own in sets))


def in_a_long_table(one: Pairing, by_option: Mapping[str, pd.DataFrame]) -> Hidden:
    """Such as "inc cost" beside "cost", where no option's is zero. `by_option` has a table for each column."""
    if one.increment or not by_option.keys() >= set(one.columns):
        return Hidden([], [])
    named = [name for name in filter(is_named_as_a_difference, by_option) if name not in one.columns]
    return _hidden([by_option[name] for name in one.columns], (([name], by_option[name]) for name in named))


def _made_of(found: list[Pairing], names: list[str]) -> list[Pairing]:
    """The pairings of these increments. "dcost" does not say that it is one, so its arguments must."""
    made = [one for one in found if set(one.columns) <= set(names) and not one.questions]
    return [one if one.increment else one.taking(incremental=True) for one in made]


def with_hidden_comparator(found: list[Pairing], look: Callable[[Pairing], Hidden]) -> list[Pairing]:
    """The pairings, with the increments first if they have a comparator that the totals lack.

    They are taken, with a doubt, if they have both the cost and the effect of the likeliest totals. Otherwise voi asks.
    """
    each = [look(one) for one in found if not one.increment]
    from_one, in_turn = [name for own in each for name in own.from_one], [name for own in each for name in own.in_turn]
    if not from_one and not in_turn:
        return found
    if (plain := _made_of(found, each[0].from_one)) and plain[0].costs:
        remedy = advice(" If it is no option, name the totals {}.", by(costs="...", effects="..."))
        doubt = say(
            "The comparator shows only in {}, and was taken for an option.{}", listing(plain[0].columns), remedy
        )
        others = [one.set_aside() for one in found if one.columns != plain[0].columns]
        return [replace(plain[0], passed_over=False, doubts=(doubt,)), *others]
    return _asking(found, from_one, in_turn)


def _asking(found: list[Pairing], from_one: list[str], in_turn: list[str]) -> list[Pairing]:
    previous = [one.taking(incremental="previous") for one in _made_of(found, in_turn)]
    in_health = [replace(one, kind=NAMED) for one in net_health(from_one)]  # a guess would not stand beside the totals
    first = [*_made_of(found, from_one), *previous, *in_health][:1]
    names = listing(dict.fromkeys([*from_one, *in_turn]))
    question = say("there are no totals for the comparator from which {} are measured", names)
    return each_asking(question, (*(replace(one, passed_over=False, doubts=()) for one in first), *found))


def pairs_beside(names: Sequence[str]) -> list[Pairing]:
    """Each cost with its effect, such as "cost comp" and "QALY comp", among columns that all options share."""
    found = [one for one in pairings(names) if one.kind == NAMED and not one.increment]
    return [one.keep([k]) for one in found for k in range(len(one.effects))]


def _is_another_option(pair: Pairing, one: Pairing, by_option: Mapping[str, pd.DataFrame]) -> bool:
    """Whether a shared cost and effect are sized as the totals in `one` are, and are no option's totals."""
    sample, columns = Sample.of_tables([by_option[name] for name in (*pair.columns, *one.columns)])
    (cost, *_), (effect, *_), costs, effects = columns
    sized = sample.sized_like(cost, costs) and sample.sized_like(effect, effects, SAME_SIZE)
    return sized and sample.varies(effect) and not any(sample.is_sum(effect, [own]) for own in effects)


def with_comparator_beside(
    found: list[Pairing], pairs: list[Pairing], by_option: Mapping[str, pd.DataFrame]
) -> list[Pairing]:
    """In a long table, the comparator's totals may stand beside each other option's, and have no rows of their own."""
    if not found or not found[0].costs or found[0].increment or "incremental" in found[0].arguments:
        return found
    one = found[0]
    for pair in pairs:
        if by_option.keys() >= {*one.columns, *pair.columns} and _is_another_option(pair, one, by_option):
            cost, effect = (f"{ours} - {theirs}" for ours, theirs in zip(one.columns, pair.columns, strict=True))
            question = say("{} may be the totals of a comparator that has no rows", listing(pair.columns))
            return each_asking(question, (one.taking(costs=cost, effects=effect, incremental=True), *found))
    return found
