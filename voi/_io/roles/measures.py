"""Other measures of the same options, which may be the ones that the user means."""

from voi._data.vocabulary import marks_in, parse, role_of
from voi._io.roles.components import components
from voi._io.roles.evidence import ALIKE, TIGHT, UNRELATED, Sample
from voi._io.roles.families import whole_families
from voi._io.roles.pairing import Pairing, names_a_perspective, pairings

PER_YEAR = (1, 12, 52, 365)  # units in which time is counted
LEAST_QUALITY, MOST_QUALITY = 0.19, 1.5  # QALYs for each life year; above 1 if only the life years are discounted


def _may_replace(stem: str, names: list[str], costs: list[str], sample: Sample) -> bool:
    """Whether a family is sized as the costs are, is no copy of them, and either is a total's or a perspective's."""
    named_so = marks_in(stem) or (role_of(stem) == "costs" and names_a_perspective(costs[0]))
    copies = all(sample.is_sum(name, [cost]) for name, cost in zip(names, costs, strict=True))
    return named_so and not copies and all(sample.sized_like(name, costs) for name in names)


def other_totals(one: Pairing, sample: Sample) -> list[str]:
    """Other costs for each option that may be the whole, such as "societal new" beside "cost new"."""
    if not one.costs:
        return []
    weighed = {name for own in pairings(list(sample.columns)) if own.keys == one.keys for name in own.costs}
    free = [name for name in sample.columns if name not in (*one.columns, *weighed)]
    for stem, names in whole_families(free, [parse(name).bare for name in one.costs]).items():
        if _may_replace(stem, names, one.costs, sample):
            return [] if set(names) <= set(components(sample, one.costs)) else names
    return []


def _may_be_adjusted(name: str, years: str, sample: Sample) -> bool:
    """Whether a column is sized as these life years would be if adjusted, and follows them or is named as an effect."""
    size, limit = sample.size(name), sample.size(years)
    sized = any(LEAST_QUALITY * limit < size / unit < MOST_QUALITY * limit for unit in PER_YEAR)
    return sized and (sample.follows(name, [years]) > UNRELATED or parse(name).role == "effects")


def adjusted_years(one: Pairing, sample: Sample) -> list[list[str]]:
    """The sets of columns, under any name, that may be the pairing's life years adjusted for quality."""
    if one.passed_over or not one.costs or parse(one.effects[0]).measure != "life year":
        return []

    def is_free(name: str) -> bool:
        return role_of(name) in (None, "effects") and parse(name).measure != "life year" and name not in one.columns

    def fits(names: list[str]) -> bool:
        return all(_may_be_adjusted(name, years, sample) for name, years in zip(names, one.effects, strict=False))

    free = list(filter(is_free, filter(sample.varies, sample.columns)))
    if len(one.options) == 1:
        return [[name] for name in free if parse(name).increment == one.increment and fits([name])]
    return list(filter(fits, whole_families(free, one.options).values()))


def discounted_twins(one: Pairing, sample: Sample) -> Pairing | None:
    """Columns that may be the same outputs, discounted: they follow these closely, and are a little smaller."""
    if not one.costs:
        return None
    free = [name for name in sample.columns if name not in one.columns and not role_of(name)]
    sets = whole_families(free, one.options).values()

    def is_twin(name: str, output: str) -> bool:
        smaller = sample.size(output) / ALIKE < sample.size(name) < sample.size(output)
        return smaller and sample.explained(name, [output]) > TIGHT

    twins = [[own for own in sets if all(map(is_twin, own, side))] for side in (one.costs, one.effects)]
    return Pairing(twins[0][0], twins[1][0], passed_over=True) if all(twins) else None
