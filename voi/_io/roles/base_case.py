"""Which of several pairings is the base case, by their names."""

import re
from typing import Any

from voi._data.vocabulary import parse
from voi._io.roles.pairing import NAMED, QUALIFIERS, Pairing

MEASURES = ("QALY", "DALY", "effect", "e", "life year")  # as agencies prefer them
_OF_THE_BASE_CASE = ("discounted", "total", "life", "lifetime", "longterm", "basecase", "d")


def rank(kind: str, value: str) -> tuple[int, float]:
    """Lower for a qualifier that more often marks the base case: "lifetime", then none, "10y", "6mo" and the rest."""
    if value in _OF_THE_BASE_CASE:
        return 0, 0
    if kind == "horizon" and (number := re.match(r"\d+", value)):
        return 3, -int(number[0]) * (12 if "y" in value else 1)
    return (2 if value else 1), 0


def _measure(one: Pairing) -> int:
    measure = parse(one.effects[0]).measure
    return MEASURES.index(measure) if measure in MEASURES else len(MEASURES)


def order(one: Pairing) -> tuple[Any, ...]:
    """The key by which pairings are sorted, the likeliest first."""
    ranks = [rank(kind, one.variant.get(kind, "")) for kind in (*QUALIFIERS, "copy")]
    # Models write u for the utility of a state far more often than for an option's total.
    utilities = parse(one.effects[0]).style[0].startswith("u")
    # Effects of an unknown name stand beside life years only if they may be those years adjusted for quality.
    years = parse(one.effects[0]).measure == "life year" and one.kind == NAMED
    return one.passed_over, one.kind, not one.is_net_health, one.increment, years, _measure(one), utilities, *ranks


def _is_plainly_before(kind: str, ours: str, theirs: str) -> bool:
    """Discounted beats undiscounted, and a total beats an unnamed part. A horizon or a perspective beats no other."""
    plain = kind == "discount" or (ours, theirs) == ("total", "") or ours == "basecase"
    return plain and rank(kind, ours) < rank(kind, theirs)


def _beats(one: Pairing, other: Pairing) -> bool:
    """Whether `one` has all the options of `other`, and is plainly the base case in each way that they differ."""
    if one.kind != other.kind or one.increment != other.increment or not set(other.keys) <= set(one.keys):
        return False
    wins = []
    if _measure(one) != _measure(other):  # between QALYs and DALYs, the user must choose
        wins.append(_measure(one) < _measure(other) and _measure(other) > MEASURES.index("DALY"))
    for kind in one.variant.keys() | other.variant:
        ours, theirs = one.variant.get(kind, ""), other.variant.get(kind, "")
        if ours != theirs:
            wins.append(_is_plainly_before(kind, ours, theirs))
    return bool(wins) and all(wins)


def pass_over(found: list[Pairing]) -> list[Pairing]:
    """The pairings, with each that another plainly beats set aside."""
    return [one.set_aside(any(_beats(other, one) for other in found)) for one in found]
