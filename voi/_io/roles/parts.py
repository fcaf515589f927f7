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
    return replace(one, arguments=one.arguments | sums, doubts=[]).asking(question)


def _with_sum(found: list[Pairing], sample: Sample) -> list[Pairing]:
    """The readings, and one more that adds up the likeliest one's columns as parts. Discounted parts are preferred."""
    options, parts = without_common_words(found[0].effects), {}
    for role, side in _sides(found[0]).items():
        each = (_parts(side, options, discount, sample) for discount in ("discounted", "", "undiscounted"))
        if own := next((own for own in each if all(1 in signs.values() for signs in own)), None):
            parts[role] = own
    if not any(len(signs) > 1 for own in parts.values() for signs in own):
        return found
    place = 0 if found[0].kind == GUESSED else 3  # sets that are plainly named are more often subgroups
    return [*found[:place], _summed(found[0], parts), *found[place:]]


def _exceeds(part: str, total: str, sample: Sample) -> bool:
    """Whether the part is often larger than the total, and so cannot be counted in it.

    A multiple of the total, as for a cohort or with a weight for severity, is another measure and no part.
    """
    larger = np.mean(sample.columns[part] > np.abs(sample.columns[total])) > 0.1  # a long table pools its options
    return bool(larger) and not parse(total).increment and sample.explained(part, [total]) < 0.999


def _is_not_taken_off(part: str, total: str, sample: Sample) -> bool:
    """Whether a saving is plainly not in the total: the total's slope on it is above -0.5, where it would be -1."""
    x, y = (np.nan_to_num(sample.columns[name]) for name in (part, total))
    if not x.std():
        return False
    slope = np.cov(x, y, ddof=0)[0, 1] / x.var()
    return bool(slope - 3 * (y - slope * x).std() / x.std() / np.sqrt(len(x)) > -0.5)


def _uncounted(total: str, others: Signs, sample: Sample) -> Signs:
    """The parts among `others` that the total may lack."""
    if others and sample.equal([total], sample.matrix(list(others)) @ list(others.values()), 0)[0]:
        return {}

    def may_lack(name: str, sign: int) -> bool:
        if sign < 0:
            return _is_not_taken_off(name, total, sample)
        return names_a_perspective(total) or _exceeds(name, total, sample)

    return {name: sign for name, sign in others.items() if may_lack(name, sign)}


def _or_with_parts(one: Pairing, sample: Sample, results: Callable[[], Collection[str]]) -> list[Pairing]:
    """The pairing, and also its sum with any `results` of the model that may have to be added or taken off."""
    options, sides, sums = without_common_words(one.effects), _sides(one), {}
    parts = {role: _parts(side, options, mark(parse(side[0]), "discount"), sample) for role, side in sides.items()}
    if all(name in one.columns for each in parts.values() for signs in each for name in signs):
        return [one]  # as in most files, which need not wait for their results to be found
    free = set(results()) - set(Derived(sample, one.costs, one.effects).kinds)
    loose: dict[str, str] = {}  # each uncounted part, and its total
    for role, side in sides.items():
        lacking = {
            total: _uncounted(total, {name: sign for name, sign in signs.items() if name in free}, sample)
            for total, signs in zip(side, parts[role], strict=True)
        }
        if any(lacking.values()):
            sums[role] = [{total: 1} | own for total, own in lacking.items()]
            loose |= {name: total for total, own in lacking.items() for name in own}
    if not loose:
        return [one]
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
    doubt = say("{}.{}", problem, remedy)
    return [replace(one, doubts=[*one.doubts, doubt]), replace(_summed(one, sums), passed_over=True)]


def with_parts(found: list[Pairing], sample: Sample, results: Callable[[], Collection[str]]) -> list[Pairing]:
    """The readings, with a sum of columns added where the outputs of the likeliest reading may be in parts."""
    if not found:
        return found
    return _with_sum(found, sample) if found[0].questions else [*_or_with_parts(found[0], sample, results), *found[1:]]
