"""Columns that may belong to one more option, which a pairing lacks as its cost or effect is missing or misspelt."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

import pandas as pd

from voi._data.vocabulary import BEST, fold, key_of, parse, role_of
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import ALIKE, EXPLAINED, OTHER_SCALE, Sample
from voi._io.roles.families import families, shaped_alike
from voi._io.roles.pairing import Pairing, pairings
from voi._io.roles.results import results_among

TWIN = 0.8  # of the variance that an option's cost may share with another's, and an input's seldom does
SPELT_ALIKE = 0.5  # the share of their letters that a misspelt name has in common with a right one


def _named_like(name: str, side: list[str], is_net: bool) -> bool:
    """Whether a name has the same word for its role as one of `side`. A net benefit may just be spelt nearly alike."""
    if is_net and not role_of(name) and not BEST.search(name):
        alike = (own for own in map(fold, side) if own[0] == fold(name)[0])
        return any(SequenceMatcher(None, fold(name), own).ratio() >= SPELT_ALIKE for own in alike)
    manners = [(said.measure, said.style, said.marks) for said in map(parse, (name, *side))]
    return manners[0] in manners[1:]


@dataclass
class _Side:
    """The costs or the effects of a pairing, and the columns that are neither outputs nor results."""

    one: Pairing
    columns: list[str]
    free: list[str]
    in_order: list[str]  # all the table's columns
    sample: Sample

    def __post_init__(self) -> None:
        self.named = [name for name in self.free if _named_like(name, self.columns, not self.one.costs)]
        self.inputs = [name for name in filter(self.sample.varies, self.free) if name not in self.named]

    def is_stray(self, name: str) -> bool:
        key = parse(name).key
        if key in self.one.keys:
            return False
        if shaped_alike([key or "?", *self.one.keys]):
            return True
        if families([name], self.one.options):  # a part of an option that is there
            return False
        alone = not self.inputs and len(self.named) == 1  # then it is hardly the model's only input
        if not self.sample.sized_like(name, self.columns, OTHER_SCALE if alone else ALIKE):
            return False
        return not self.one.costs or self._has_a_partner(name) or (self._is_spelt_alike(name) and self._follows(name))

    def _has_a_partner(self, name: str) -> bool:
        """As "cost third" has in "LY third"."""
        return any(parse(other).key == parse(name).key and role_of(other) for other in self.free if other != name)

    def _is_spelt_alike(self, name: str) -> bool:
        """Modellers often tell "Cost new" from the input "cost scan" by the case alone."""
        return any(name[:2] == own[:2] or name[-2:] == own[-2:] for own in self.columns)

    def _follows(self, name: str) -> bool:
        """Whether it stands between two outputs, or follows from one of them or from the inputs."""
        k = self.in_order.index(name)
        neighbours = self.in_order[:k][-1:], self.in_order[k + 1 :][:1]
        if not self.inputs or all(own and own[0] in self.one.columns for own in neighbours):
            return True
        twin = max(self.sample.explained(name, [own]) for own in self.columns) > TWIN
        return twin or self.sample.explained(name, self.inputs) > EXPLAINED


def _misspelt_partners(found: list[str], free: list[str]) -> list[str]:
    """Such as "qly third" or "QALY thir" for "cost third"."""

    def is_partner(name: str, key: str) -> bool:
        own = parse(name).key
        return bool(key) and (key_of(name).endswith(key) or (bool(own) and key.startswith(own)))

    return [name for name in free if any(is_partner(name, parse(stray).key) for stray in found)]


def strays(one: Pairing, frame: pd.DataFrame, sample: Sample) -> list[str]:
    """Columns that are named and sized as one more option's would be, and are not drawn afresh as an input is."""
    free = [name for name in sample.columns if name not in one.columns and not parse(name).increment]
    if not any(_named_like(name, side, not one.costs) for side in one.sides for name in free):
        return []  # as in most files, which need not wait for their results to be found
    results = results_among(frame, one.costs, one.effects, one.options).shown
    free, found = [name for name in free if name not in results], list[str]()
    for columns in one.sides:
        side = _Side(one, columns, free, list(frame), sample)
        found += filter(side.is_stray, side.named)
    return list(dict.fromkeys([*found, *_misspelt_partners(found, free)])) if one.costs else found


def _spelt_like(side: list[str], keys: list[str], names: list[str], sample: Sample) -> dict[str, str]:
    """By its option, each column that is sized like these outputs and, but for gaps and case, is named as one is."""
    found = {}
    for output, key in zip(side, keys, strict=True):
        start, there, end = key_of(output).rpartition(key) if key else ("", "", "")
        for name in names if there else ():
            own = key_of(name)
            if own.startswith(start) and own.endswith(end) and sample.sized_like(name, side):
                found[own.removeprefix(start).removesuffix(end)] = name
    return found


def _glued_options(one: Pairing, sample: Sample) -> dict[str, tuple[str, str]]:
    """The cost and effect of each. Plain names have been weighed already, and one with a known option is its part."""
    free = [name for name in sample.columns if name not in one.columns]
    costs, effects = (_spelt_like(side, one.keys, free, sample) for side in (one.costs, one.effects))
    found = {}
    for key in filter(effects.__contains__, costs):
        two = costs[key], effects[key]
        if key and not all(map(role_of, two)) and not families([key], one.options):
            found[key.upper() if two[0].isupper() else key] = two
    derived = Derived(sample, one.costs, one.effects).kinds if found else {}
    return {option: two for option, two in found.items() if two[1] not in derived}


def with_glued_options(one: Pairing, sample: Sample) -> Pairing | None:
    """The pairing with "COSTALT" and "QALYALT" too, in which no word for a role stands apart as in "COST_BSC"."""
    if not one.costs or not (more := _glued_options(one, sample)):
        return None
    costs, effects = zip(*more.values(), strict=True)
    wider = replace(one, costs=[*one.costs, *costs], effects=[*one.effects, *effects])
    labels = [*one.options, *more]
    if not all(labels) or len(set(labels)) < len(labels):
        labels = wider.effects
    return wider.taking(**{role: dict(zip(labels, names, strict=True)) for role, names in wider.roles.items()})


def unreadable_options(one: Pairing, numeric: Collection[str], others: Sequence[str]) -> list[str]:
    """The columns among `others`, which hold no numbers, whose names would add an option."""
    named = [name for name in others if parse(name).role and not BEST.search(name)]
    wider = (own for own in pairings([*numeric, *named] if named else []) if set(one.columns) < set(own.columns))
    return [name for own in wider for name in own.columns if name in named]
