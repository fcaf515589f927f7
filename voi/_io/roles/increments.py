"""Outputs that are, or may be, differences from a comparator."""

from dataclasses import replace

from voi._core.errors import listing
from voi._core.messages import Arg, advice, say
from voi._data.plausible import names_losses
from voi._data.vocabulary import VERSUS, parse
from voi._io.roles.evidence import Sample
from voi._io.roles.pairing import Pairing, each_asking
from voi._io.roles.strays import shaped_alike

MOST_SCENARIOS = 3  # sets of increments that are each offered alone


def _has_a_zero_option(one: Pairing, sample: Sample) -> bool:
    return bool((sample.matrix(one.effects) == 0).all(axis=0).any())


def ways_to_compare(one: Pairing, sample: Sample) -> list[Pairing]:
    """Several increments are from one comparator, unless they are each from the option before, or are scenarios."""
    if len(one.effects) < 2 or any(map(VERSUS.search, one.effects)):
        return [one]
    previous = one.taking(incremental="previous").set_aside()
    if shaped_alike(one.keys) or _has_a_zero_option(one, sample):
        return [one, previous]
    remedy = advice(" Settle it with {}.", Arg("incremental", True))
    template = "{} were taken as options against one comparator, and not as scenarios.{}"
    alone = [replace(one.keep([k]), doubts=()).set_aside() for k in range(len(one.effects))[:MOST_SCENARIOS]]
    doubted = one.doubting(say(template, listing(one.effects), remedy))
    return [doubted, *each_asking("each may be a scenario", alone), previous]


def _look_like_differences(one: Pairing, sample: Sample) -> bool:
    """By a "d" as in "dCost", and by negative values. For a lone cost and effect, either sign will do."""
    if all(parse(name).gain for name in one.effects) and not _has_a_zero_option(one, sample):
        return True
    lettered = all(parse(name).mark("d") for name in one.columns)
    negative = bool((sample.matrix(one.columns) < 0).any()) and not names_losses(one.effects)
    return (lettered or negative) and bool(one.costs) if len(one.effects) == 1 else lettered and negative


def as_unnamed_differences(one: Pairing, sample: Sample) -> list[Pairing]:
    """Each way to read outputs that may be differences without saying so; none if nothing suggests that."""
    if not _look_like_differences(one, sample):
        return []
    ways = (True, False) if len(one.effects) > 1 else (True,)
    question = say("{} may be differences from a comparator that is not in the table", listing(one.effects))
    return each_asking(question, (one.taking(incremental=way) for way in ways))
