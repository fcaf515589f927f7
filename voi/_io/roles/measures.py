"""Other measures of the same options, which may be the ones that the user means."""

from voi._data.vocabulary import marks_in, parse, role_of
from voi._io.roles.components import components
from voi._io.roles.evidence import ALIKE, TIGHT, UNRELATED, Sample
from voi._io.roles.families import whole_families
from voi._io.roles.pairing import Pairing, names_a_perspective, pairings

PER_YEAR = (1, 12, 52, 365)  # units in which time is counted


def other_totals(one: Pairing, sample: Sample) -> list[str]:
    """Other costs for each option, sized as these are, where either set is called a total or a perspective's."""
    if not one.costs:
        return []
    weighed = {name for own in pairings(list(sample.columns)) if own.keys == one.keys for name in own.costs}
    free = [name for name in sample.columns if name not in (*one.columns, *weighed)]
    options = [parse(name).bare for name in one.costs]
    for stem, names in whole_families(free, options).items():
        rival = marks_in(stem) or (role_of(stem) == "costs" and names_a_perspective(one.costs[0]))
        copies = all(sample.is_sum(name, [cost]) for name, cost in zip(names, one.costs, strict=True))
        if rival and not copies and all(sample.sized_like(name, one.costs) for name in names):
            return [] if set(names) <= set(components(sample, one.costs)) else names
    return []


def adjusted_years(one: Pairing, sample: Sample) -> list[list[str]]:
    """The sets of columns, under any name, that may be the pairing's life years adjusted for quality."""
    if one.passed_over or not one.costs or parse(one.effects[0]).measure != "life year":
        return []
    free = [name for name in sample.columns if name not in one.columns and parse(name).measure != "life year"]
    free = [name for name in free if parse(name).role in (None, "effects") and sample.varies(name)]
    options = one.options
    if len(options) == 1:
        sets = [[name] for name in free if parse(name).increment == one.increment]
    else:
        sets = list(whole_families(free, options).values())

    def fits(name: str, years: str) -> bool:
        sized = any(
            sample.size(years) / ALIKE**1.5 < sample.size(name) / unit < 1.5 * sample.size(years) for unit in PER_YEAR
        )
        return sized and (sample.follows(name, [years]) > UNRELATED or parse(name).role == "effects")

    return [names for names in sets if all(map(fits, names, one.effects))]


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
