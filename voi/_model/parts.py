"""Subgroups and scenarios from one workbook: the arguments of each run, and the PSA that joins the runs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.format import proportions
from voi._core.messages import Arg, advice, say
from voi._data.grid import Place
from voi._data.joining import labelled, vouched_in
from voi._data.provenance import ModelRun
from voi._data.psa import PSA, outputs_of, provenance_of, with_provenance
from voi._data.record import Entry, doubted, remark
from voi._io.parts import PROPORTIONS
from voi._model.book.workbook import Workbook
from voi._model.given import edits_by_key

Given = Mapping[str, Any]  # the arguments of `run_model` that are not None


def _own_values(given: Given, kind: str) -> Mapping[Any, Mapping[str, Any]]:
    weights = PROPORTIONS[kind]
    if (kind in given) != (weights in given):
        raise InputError(say("Give {} and {} together.", Arg(kind), Arg(weights, of=kind)))
    if kind not in given:
        return {None: {}}
    if not isinstance(given[kind], Mapping) or not all(isinstance(one, Mapping) for one in given[kind].values()):
        example = Arg(kind, {"young": {"Inputs!B3": 50}, "old": {"Inputs!B3": 70}})
        raise InputError(say("{} must give the values of each by name{}.", Arg(kind), advice(", as in {}", example)))
    return labelled(given[kind], kind.removesuffix("s"))


def each_run(given: Given, book: Workbook) -> dict[Place, Given]:
    """A part's own values come after those that all share, so that they prevail."""
    shared = given.get("values", {})
    found: dict[Place, Given] = {}
    edits_by_key(book, shared)  # which refuses what is no dict of cells
    vouched_in(given)  # so that a needless one is refused before the long work
    subgroups, scenarios = _own_values(given, "subgroups"), _own_values(given, "scenarios")
    for subgroup, scenario in product(subgroups, scenarios):
        of_subgroup = {cell for edits in edits_by_key(book, subgroups[subgroup]).values() for cell in edits}
        if both := [key for key, edits in edits_by_key(book, scenarios[scenario]).items() if of_subgroup & set(edits)]:
            template = "Both the subgroup {!r} and the scenario {!r} set {}. Let only one of them set it."
            raise InputError(say(template, subgroup, scenario, listing(both)))
        own = {**subgroups[subgroup], **scenarios[scenario]}
        found[subgroup, scenario] = {**given, "values": {key: shared[key] for key in shared if key not in own} | own}
    return found


def about_twins(each: Mapping[Place, PSA]) -> Iterator[Entry]:
    """Two subgroups or scenarios with the same results were not told apart, as when a choice is misspelt."""
    for k, kind in enumerate(("subgroups", "scenarios")):
        tables: dict[Any, list[pd.DataFrame]] = {}
        for place, psa in each.items():
            tables.setdefault(place[k], []).extend(outputs_of(psa).values())
        for first, second in combinations(tables, 2):
            if all(map(pd.DataFrame.equals, tables[first], tables[second])):
                template = "The {} {!r} and {!r} gave the same results in every draw. Check the cells that they set."
                yield doubted(say(template, kind, first, second))
                break


def _noting(psa: PSA, kind: str) -> PSA:
    said = remark(say("{}: {}.", kind.capitalize(), proportions(getattr(psa, PROPORTIONS[kind]))))
    return with_provenance(psa, provenance_of(psa).adding([said]))


def joined(each: Mapping[Place, PSA], given: Given) -> PSA:
    groups: dict[Any, PSA] = {}
    for subgroup in dict.fromkeys(subgroup for subgroup, _ in each):
        own: dict[Any, PSA] = {scenario: psa for (group, scenario), psa in each.items() if group == subgroup}
        if "scenarios" in given:
            groups[subgroup] = _noting(
                PSA.from_scenarios(own, given["probabilities"], **vouched_in(given)), "scenarios"
            )
        else:
            groups[subgroup] = own[None]
    if "subgroups" in given:
        return _noting(PSA.from_subgroups(groups, given["shares"]), "subgroups")
    return groups[None]


def with_run(psa: PSA, run: ModelRun) -> PSA:
    """The PSA and each of its parts, with the way to make it again."""
    psa = with_provenance(psa, replace(provenance_of(psa), run=run))
    for kind in PROPORTIONS:
        if parts := getattr(psa, kind):
            setattr(psa, kind, {label: with_run(part, run.then(kind, label)) for label, part in parts.items()})
    return psa
