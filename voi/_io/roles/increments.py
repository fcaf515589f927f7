"""Outputs that are, or may be, differences from a comparator."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from os.path import commonprefix

from voi._core.errors import listing
from voi._core.messages import Arg, advice, say
from voi._data.plausible import names_losses
from voi._data.vocabulary import VERSUS, parse
from voi._io.roles.evidence import Sample
from voi._io.roles.families import shaped_alike
from voi._io.roles.pairing import Pairing, each_asking

MOST_SCENARIOS = 3  # sets of increments that are each offered alone
MOST_TOTALS = 60  # columns among which the totals behind an increment are looked for


def _has_a_zero_option(one: Pairing, sample: Sample) -> bool:
    return bool((sample.matrix(one.effects) == 0).all(axis=0).any())


def ways_to_compare(one: Pairing, sample: Sample) -> list[Pairing]:
    """Several increments are from one comparator, unless they are each from the option before, or are scenarios.

    One that names no option, beside others that do, may be their total even if they do not add up to it.
    """
    if len(one.effects) < 2 or any(map(VERSUS.search, one.effects)):
        return [one]
    if "" in one.keys and len(set(one.keys)) > 1:
        whole = one.keep(k for k, key in enumerate(one.keys) if not key)
        question = say("{} may be a total, beside parts such as age bands", listing(whole.effects))
        return each_asking(question, (whole, one.drop([one.keys.index("")]), one))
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


def totals_behind(increment: str, names: Sequence[str], sample: Sample) -> list[tuple[str, str]]:
    """Each two of these columns whose difference is the increment, with the comparator's first."""
    names, found = list(names[:MOST_TOTALS]), []
    for old in names:
        hits = sample.equal(names, sample.matrix([old, increment]).sum(axis=1), sample.slack([old, increment]).sum())
        found += [(old, new) for new, hit in zip(names, hits, strict=True) if hit and new != old]
    return found


def _named_alike(two: tuple[str, str], names: Sequence[str], sample: Sample) -> dict[str, str]:
    """The columns that begin and end as both of these do and are sized like them, each by the rest of its name."""
    start = commonprefix(two)
    end = commonprefix([name.removeprefix(start)[::-1] for name in two])[::-1]
    alike = [name for name in names if name.startswith(start) and name.endswith(end) and sample.sized_like(name, two)]
    return {name.removeprefix(start).removesuffix(end): name for name in alike} if start or end else {}


def with_more_options(one: Pairing, sample: Sample) -> Pairing | None:
    """The totals behind one incremental cost and effect, under any names, if other options have such totals too."""
    if not one.increment or len(one.columns) != 2 or not one.costs:
        return None
    names = [name for name in sample.columns if name not in one.columns]
    for pairs in product(*(totals_behind(increment, names, sample) for increment in one.columns)):
        costs, effects = (_named_alike(two, names, sample) for two in pairs)
        if len(options := [option for option in costs if option in effects]) > 2:
            return Pairing([costs[option] for option in options], [effects[option] for option in options], one.kind)
    return None
