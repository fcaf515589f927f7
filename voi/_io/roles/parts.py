"""Costs and effects in parts: the reading that adds them up, and parts that a supposed total may lack."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from voi._core.errors import listing
from voi._core.messages import Arg, Phrase, either, say
from voi._data.names import without_common_words
from voi._data.plausible import names_losses
from voi._data.vocabulary import Word, parse, role_of
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import Sample
from voi._io.roles.families import families
from voi._io.roles.pairing import GUESSED, Pairing, mark, names_a_perspective

Signs: TypeAlias = dict[str, int]  # columns, with 1 for those that add to a total and -1 for those that come off it
OFTEN = 0.1  # the share of rows in which a part must exceed its total; a long table pools options that may lack it
MULTIPLE = 0.999  # the share of its variance that a total explains of a multiple of itself
HALF_TAKEN_OFF = -0.5  # a total's slope on a saving is -1 if the saving is counted in it, and 0 if not
STANDARD_ERRORS = 3  # by which the slope must be above that
AMONG_NAMED = 3  # the place of a sum among named sets of columns, which are more often subgroups than parts
_SAVING = Word("savings?|offsets?")


def _sign(name: str, output: str, sample: Sample) -> int:
    """1 if a column would add to the output, -1 if it would come off it, and 0 if it measures something else."""
    said, whole = parse(name), parse(output)
    another_case = any(mark(said, kind) != mark(whole, kind) for kind in ("horizon", "subgroup"))
    if not role_of(output) or said.increment != whole.increment or another_case:
        return 0
    alike, is_cost = said.measure == whole.measure and not said.weak, whole.role == "costs"
    saving = is_cost and (bool(_SAVING.search(name)) or (alike and said.gain))
    if saving or (alike and not is_cost and names_losses([name]) != names_losses([output])):
        return -1 if np.nanmean(sample.columns[name]) > 0 else 1
    return int(alike)


def _parts(side: list[str], options: list[str], discount: str, sample: Sample) -> list[Signs]:
    """Each option's parts, with their signs. A column named as a total or a perspective counts only if in `side`."""
    signs = {name: _sign(name, side[0], sample) for name in sample.columns if mark(parse(name), "discount") == discount}
    names = [name for name, sign in signs.items() if sign]
    sets = families(names, options) if len(options) > 1 else {name: {options[0]: name} for name in names}
    parts = [own for stem, own in sets.items() if parse(stem).key or parse(stem).gain or set(side) & set(own.values())]
    return [{own[option]: signs[own[option]] for own in parts if option in own} for option in options]


def _sides(one: Pairing) -> dict[str, list[str]]:
    return {"costs": one.costs, "effects": one.effects} if one.costs else {}


def _summed(one: Pairing, parts: dict[str, list[Signs]]) -> Pairing:
    def text(signs: Signs) -> str:
        first, *others = sorted(signs, key=lambda name: -signs[name])
        return first + "".join(f" {'+' if signs[name] > 0 else '-'} {name}" for name in others)

    sums = {role: list(map(text, own)) if len(own) > 1 else text(own[0]) for role, own in parts.items()}
    question = "the columns were added up, which is right only if they are all the parts of a total"
    return replace(one.taking(**sums), doubts=()).asking(question)


def _with_sum(found: list[Pairing], sample: Sample) -> list[Pairing]:
    """The readings, and one more that adds up the likeliest one's columns as parts. Discounted parts are preferred."""
    options, parts = without_common_words(found[0].effects), {}
    for role, side in _sides(found[0]).items():
        each = (_parts(side, options, discount, sample) for discount in ("discounted", "", "undiscounted"))
        if own := next((own for own in each if all(1 in signs.values() for signs in own)), None):
            parts[role] = own
    if not any(len(signs) > 1 for own in parts.values() for signs in own):
        return found
    place = 0 if found[0].kind == GUESSED else AMONG_NAMED
    return [*found[:place], _summed(found[0], parts), *found[place:]]


def _exceeds(part: str, total: str, sample: Sample) -> bool:
    """Whether the part is often larger than the total, and so cannot be counted in it.

    A multiple of the total, as for a cohort or with a weight for severity, is another measure and no part.
    """
    larger = np.mean(sample.columns[part] > np.abs(sample.columns[total])) > OFTEN
    return bool(larger) and not parse(total).increment and sample.explained(part, [total]) < MULTIPLE


def _is_not_taken_off(part: str, total: str, sample: Sample) -> bool:
    """Whether a saving is plainly not in the total, by the total's slope on it."""
    x, y = (np.nan_to_num(sample.columns[name]) for name in (part, total))
    if not x.std():
        return False
    slope = np.cov(x, y, ddof=0)[0, 1] / x.var()
    error = (y - slope * x).std() / x.std() / np.sqrt(len(x))
    return bool(slope - STANDARD_ERRORS * error > HALF_TAKEN_OFF)


def _uncounted(total: str, others: Signs, sample: Sample) -> Signs:
    """The parts among `others` that the total may lack."""
    if others and sample.equal([total], sample.matrix(list(others)) @ list(others.values()), 0)[0]:
        return {}

    def may_lack(name: str, sign: int) -> bool:
        if sign < 0:
            return _is_not_taken_off(name, total, sample)
        return names_a_perspective(total) or _exceeds(name, total, sample)

    return {name: sign for name, sign in others.items() if may_lack(name, sign)}


def _lacking(one: Pairing, sample: Sample, results: Callable[[], Collection[str]]) -> dict[str, Signs]:
    """For each output, the `results` of the model that may have to be added to it or taken off."""
    options, parts = without_common_words(one.effects), dict[str, Signs]()
    for side in _sides(one).values():
        parts.update(zip(side, _parts(side, options, mark(parse(side[0]), "discount"), sample), strict=True))
    if all(name in one.columns for signs in parts.values() for name in signs):
        return {}  # as in most files, which need not wait for their results to be found
    free = set(results()) - set(Derived(sample, one.costs, one.effects).kinds)
    return {
        total: _uncounted(total, {name: sign for name, sign in signs.items() if name in free}, sample)
        for total, signs in parts.items()
    }


def _or_with_parts(one: Pairing, sample: Sample, results: Callable[[], Collection[str]]) -> list[Pairing]:
    """The pairing, and also its sum with the parts that it may lack."""
    lacking = _lacking(one, sample, results)
    loose = {name: total for total, parts in lacking.items() for name in parts}
    if not loose:
        return [one]
    sums = {
        role: [{total: 1} | lacking[total] for total in side]
        for role, side in _sides(one).items()
        if any(map(lacking.get, side))
    }
    problem = say("{} may not be counted in {}", listing(loose), listing(dict.fromkeys(loose.values())))
    if any(names_a_perspective(total) and _exceeds(name, total, sample) for name, total in loose.items()):
        return [_summed(one.asking(problem), sums), one.asking(problem)]
    remedy = either(
        say(" {}", Phrase(app="If not, point at all the parts. Pointing at the outputs alone settles it too.")),
        say(
            " If not, give a sum such as {}. Naming the outputs without a sum settles it too.",
            Arg("costs", "a + b - c"),
        ),
    )
    return [one.doubting(say("{}.{}", problem, remedy)), _summed(one, sums).set_aside()]


def with_parts(found: list[Pairing], sample: Sample, results: Callable[[], Collection[str]]) -> list[Pairing]:
    """The readings, with a sum of columns added where the outputs of the likeliest reading may be in parts."""
    if not found:
        return found
    return _with_sum(found, sample) if found[0].questions else [*_or_with_parts(found[0], sample, results), *found[1:]]
