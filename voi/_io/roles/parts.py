"""Costs and effects in parts: the reading that adds them up, and parts that a supposed total may lack."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from voi._core.errors import listing
from voi._data.names import without_common_words
from voi._data.plausible import names_losses
from voi._data.vocabulary import parse, role_of, word
from voi._io.roles.evidence import Derived, Sample
from voi._io.roles.pairing import GUESSED, Pairing, mark
from voi._io.roles.results import families

Signs: TypeAlias = dict[str, int]  # columns, with 1 for those that add to a total and -1 for those that come off it
_SAVING = word("savings?|offsets?")


def _sign(name: str, output: str, sample: Sample) -> int:
    """0 for a column that measures something else."""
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
    """For each option. A column that is named as a total or a perspective's is a part only if it is in `side`."""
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


def with_sum(found: list[Pairing], sample: Sample) -> list[Pairing]:
    """For readings that are in question: the columns of the likeliest may be parts. Discounted ones come first."""
    if not found:
        return found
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
    return float(np.mean(sample.columns[part] > 1.05 * np.abs(sample.columns[total]))) > 0.05


def _is_not_taken_off(part: str, total: str, sample: Sample) -> bool:
    """A total that is net of it falls by one for each one of it. Here it plainly falls by less than a half."""
    x, y = (np.nan_to_num(sample.columns[name]) for name in (part, total))
    if not x.std():
        return False
    slope = np.cov(x, y, ddof=0)[0, 1] / x.var()
    return bool(slope - 3 * (y - slope * x).std() / x.std() / np.sqrt(len(x)) > -0.5)


def or_with_parts(one: Pairing, sample: Sample, left_out: Callable[[], Collection[str]]) -> list[Pairing]:
    """Of the columns that would be `left_out` as results, some may have to be added to the outputs, or taken off."""
    options, sums, loose, certain = without_common_words(one.effects), {}, [], False
    for role, side in _sides(one).items():
        each = _parts(side, options, mark(parse(side[0]), "discount"), sample)
        if not {name for signs in each for name in signs} - set(side):
            continue
        results = set(left_out()) - set(Derived(sample, one.costs, one.effects).kinds)
        by_perspective = mark(parse(side[0]), "scope") not in ("", "total")  # as "health care" is, beside "programme"
        totals = [{total: 1} for total in side]
        for total, signs, own in zip(side, each, totals, strict=True):
            others = {name: sign for name, sign in signs.items() if name in results}
            if others and sample.equal([total], sample.matrix(list(others)) @ list(others.values()), 0)[0]:
                continue
            for name, sign in others.items():
                larger = sign > 0 and _exceeds(name, total, sample) and not one.increment
                if larger or (by_perspective if sign > 0 else _is_not_taken_off(name, total, sample)):
                    own[name], sums[role], certain = sign, totals, certain or (larger and by_perspective)
                    loose.append(name)
    if not loose:
        return [one]
    problem = f"{listing(loose)} may not be counted in {listing(one.columns)}"
    if certain:
        return [_summed(one.asking(problem), sums), one.asking(problem)]
    remedy = 'If they are not, give a sum such as costs="a + b - c"; if they are, name the outputs in that argument.'
    return [
        replace(one, doubts=[*one.doubts, f"{problem}, and were left out. {remedy}"]),
        replace(_summed(one, sums), passed_over=True),
    ]
