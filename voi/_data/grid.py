"""A PSA's parts, as a grid of subgroups by scenarios. The whole, and each row and column, is derived from the cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from voi._core.errors import listing
from voi._core.messages import Message, advice, say
from voi._core.types import Array
from voi._data.fillers import Fillers
from voi._data.origin import Origin
from voi._data.provenance import Provenance
from voi._data.scenarios import owners_of, ran_on_the_same_draws, stacked_inputs, telltale_inputs, unlisted_inputs
from voi._data.subgroups import merged_inputs, own_name
from voi._data.tables import predictors
from voi._data.units import EFFECTS_ALONE, fits_one_person, is_money_unit, scale_of_table
from voi._estimators.rows import Rows

Place: TypeAlias = tuple[str | None, str | None]  # a subgroup and a scenario; None where the PSA has none


@dataclass(frozen=True, eq=False)
class Tables:
    """The checked draws of one decision. No user holds these frames, so they cannot change."""

    outputs: Mapping[str, pd.DataFrame]  # the net benefits, or the costs and the effects
    inputs: pd.DataFrame | None
    weights: pd.Series | None
    unit: str | None
    provenance: Provenance
    strata: Rows | None = None  # each row's scenario, and the draws that the scenarios share

    @property
    def first(self) -> pd.DataFrame:
        """A table with the rows and the options."""
        return next(iter(self.outputs.values()))

    @property
    def chances(self) -> Array:
        """The probability of each row."""
        weights = np.ones(len(self.first)) if self.weights is None else self.weights.to_numpy()
        return weights / weights.sum()

    def copied(self) -> "Tables":
        """A copy, so that the user and the grid never hold the same frame. The inputs' numbers are not copied."""
        outputs = {name: table.copy() for name, table in self.outputs.items()}
        inputs = None if self.inputs is None else self.inputs.copy(deep=False)
        weights = None if self.weights is None else self.weights.copy()
        return replace(self, outputs=outputs, inputs=inputs, weights=weights)

    def has(self, outputs: Mapping[str, pd.DataFrame], weights: pd.Series | None) -> bool:
        """Whether these are its outputs and weights, in whatever order the columns are."""
        if outputs.keys() != self.outputs.keys() or (weights is None) != (self.weights is None):
            return False
        if any(set(table.columns) != set(self.first.columns) for table in outputs.values()):
            return False
        pairs = [(outputs[name][own.columns], own) for name, own in self.outputs.items()]
        if weights is not None:
            pairs.append((weights, self.weights))
        return all(_same(theirs, ours) for theirs, ours in pairs)

    def reordered(self, order: Array) -> "Tables":
        def taken(table: pd.DataFrame | pd.Series | None) -> pd.DataFrame | pd.Series | None:
            return None if table is None else table.iloc[order].reset_index(drop=True)

        outputs = {name: taken(table) for name, table in self.outputs.items()}
        return Tables(outputs, taken(self.inputs), taken(self.weights), self.unit, self.provenance.reordered(order))

    def renamed(self, labels: Mapping[str, str]) -> "Tables":
        outputs = {name: table.rename(columns=labels) for name, table in self.outputs.items()}
        inputs = None if self.inputs is None else self.inputs.rename(columns=labels)
        return replace(self, outputs=outputs, inputs=inputs, provenance=self.provenance.renamed(labels))


@dataclass(frozen=True, eq=False)
class Grid:
    """In each scenario, the subgroups have the same draws in the same order. All cells have the same options."""

    cells: Mapping[Place, Tables]
    shares: Mapping[str, float] | None = None
    probabilities: Mapping[str, float] | None = None
    inputs_differ: bool = False  # this and the next are as in `PSA.from_scenarios`
    borrow_inputs: bool = False

    @cached_property
    def subgroups(self) -> dict[str, "Grid"]:
        def one(label: str) -> Grid:
            cells: dict[Place, Tables] = {
                (None, model): cell for (group, model), cell in self.cells.items() if group == label
            }
            return replace(self, cells=cells, shares=None)

        return {label: one(label) for label in self.shares or ()}

    @cached_property
    def scenarios(self) -> dict[str, "Grid"]:
        def one(label: str) -> Grid:
            cells: dict[Place, Tables] = {
                (group, None): cell for (group, model), cell in self.cells.items() if model == label
            }
            return Grid(cells, self.shares, None)

        return {label: one(label) for label in self.probabilities or ()}

    @cached_property
    def whole(self) -> Tables:
        """The scenarios one above another, averaged over the subgroups."""
        if self.shares:
            return _averaged({label: one.whole for label, one in self.subgroups.items()}, self.shares)
        if self.probabilities:
            models = {label: one.whole for label, one in self.scenarios.items()}
            return _stacked(models, self.probabilities, self.inputs_differ, self.borrow_inputs)
        return self.cells[None, None]

    @property
    def inputs(self) -> pd.DataFrame:
        """Those of the whole. It has no columns if there are none."""
        return self.whole.first[[]] if self.whole.inputs is None else self.whole.inputs

    @property
    def fillers(self) -> Fillers | None:
        """Where the whole's inputs are fillers, unless there are none or the user has said that they can be studied."""
        if not self.probabilities or self.borrow_inputs:
            return None
        lacking: dict[str, dict[str, None]] = {label: {} for label in self.probabilities}
        groups: list[str | None] = list(self.shares or [None])
        for group in groups:
            tables = [self.cells[group, label].inputs for label in lacking]
            for name, owners in owners_of(() if table is None else table.columns for table in tables).items():
                in_whole = name if name in self.inputs else own_name(name, str(group))
                for k, own in enumerate(lacking.values()):
                    if k not in owners:
                        own[in_whole] = None
        possible = tuple(label for label, chance in self.probabilities.items() if chance > 0)
        if not any(lacking[label] for label in possible):
            return None
        rows = {label: self._rows_of((groups[0], label)) for label in lacking}
        return Fillers(self.inputs, rows, {label: list(names) for label, names in lacking.items()}, possible)

    @property
    def has_lost_its_order(self) -> bool:
        """Whether joining may have moved the rows of parts that were read, and some part cannot say from where."""
        each = [cell.provenance for cell in self.cells.values()]
        were_read = all(one.files or one.record for one in each)
        may_have_moved = bool(self.probabilities) or all(one.draws is not None for one in each)
        return were_read and may_have_moved and not all(one.origins for one in each)

    def with_inputs(self, edited: pd.DataFrame | None) -> "Grid":
        """The grid after a user has added, changed or removed some of the whole's inputs: each cell gets the edit."""
        derived = pd.DataFrame() if self.whole.inputs is None else self.whole.inputs
        edited = pd.DataFrame() if edited is None else edited
        new = [name for name in edited if name not in derived or not np.array_equal(edited[name], derived[name])]
        gone = [name for name in derived if name not in edited]
        if not new and not gone:
            return self
        cells = {}
        for place, cell in self.cells.items():
            inputs = cell.first[[]] if cell.inputs is None else cell.inputs.drop(columns=gone, errors="ignore")
            own = edited[new].iloc[self._rows_of(place)].set_axis(inputs.index) if new else {}
            inputs = inputs.assign(**{name: own[name] for name in new})
            cells[place] = replace(cell, inputs=inputs if len(inputs.columns) else None)
        return replace(self, cells=cells)

    def _rows_of(self, place: Place) -> slice:
        """The rows of the whole that a cell makes."""
        group, model = place
        start = 0
        for earlier in takewhile(lambda label: label != model, self.probabilities or ()):
            start += len(self.cells[group, earlier].first)
        return slice(start, start + len(self.cells[place].first))

    def changed_by_place(self, change: Callable[[Place, slice, Tables], Tables]) -> "Grid":
        """As `changed`, where `change` is also told the cell's place and its rows in the whole."""
        cells = {place: change(place, self._rows_of(place), cell) for place, cell in self.cells.items()}
        return replace(self, cells=cells)

    def changed(self, change: Callable[[Tables], Tables]) -> "Grid":
        return replace(self, cells={place: change(cell) for place, cell in self.cells.items()})


def _same(theirs: Any, ours: Any) -> bool:
    """Whether they are equal to within rounding: a pickle may hold averages that another machine worked out."""
    if np.array_equal(theirs, ours):
        return True
    return np.shape(theirs) == np.shape(ours) and np.allclose(theirs, ours, rtol=1e-12, atol=0)


def _unit(parts: Mapping[str, Tables]) -> str | None:
    return next((part.unit for part in parts.values() if part.unit), None)


def _differences(model: Tables) -> pd.DataFrame:
    """The differences between each option and the one before it."""
    return pd.concat([table.diff(axis=1).iloc[:, 1:].add_prefix(name) for name, table in model.outputs.items()], axis=1)


def _opposite_signs(parts: Mapping[str, Tables]) -> list[str]:
    """A doubt if a stored part does not say which way is better, and the signs suggest that the parts disagree."""
    if all(part.provenance.lower_is_better is not None for part in parts.values()):
        return []
    valued = {label: part.outputs.get("effects", part.first).to_numpy() for label, part in parts.items()}
    below = [label for label, values in valued.items() if (values < 0).all()]
    above = [label for label, values in valued.items() if (values > 0).all()]
    if not (below and above):
        return []
    template = (
        "The outcomes are all negative in {}, and all positive in {}. If less is better in only some of them, the "
        "result is wrong. A PSA that an earlier release stored does not say, so make it again."
    )
    return [say(template, listing(below), listing(above))]


def health_beside_money(parts: Mapping[str, Tables]) -> tuple[list[str], list[str]]:
    """The parts whose net benefits are health, and those whose are money. Small values with no unit may be either."""
    health, money = [], []
    for label, part in parts.items():
        if (table := part.outputs.get("net_benefit")) is None:
            continue
        known = part.provenance
        if scale_of_table(table, part.unit, bool(known.lower_is_better), known.is_health).health:
            health.append(label)
        elif is_money_unit(part.unit) or not fits_one_person(table.to_numpy()):
            money.append(label)
    return health, money


def one_scale(health: list[str], money: list[str]) -> Message:
    template = "The outputs seem to be health in {}, and money in {}, so they cannot be added. Give all in one unit{}."
    how = advice(": as {} for health, or as net benefits at one threshold", EFFECTS_ALONE)
    return say(template, listing(health), listing(money), how)


def _mixed_scales(parts: Mapping[str, Tables]) -> list[str]:
    health, money = health_beside_money(parts)
    return [one_scale(health, money)] if health and money else []


def _borrowed(inputs: Mapping[str, pd.DataFrame]) -> list[str]:
    names = [name for name, owners in owners_of(inputs.values()).items() if len(owners) < len(inputs)]
    template = (
        "Not every model lists {}. Each was taken to have the same distribution whichever model is true, so a study "
        "of it says nothing of the scenario."
    )
    return [say(template, listing(names))] if names else []


def _stacked(
    models: Mapping[str, Tables], probabilities: Mapping[str, float], inputs_differ: bool, borrow_inputs: bool
) -> Tables:
    each = list(models.values())
    inputs = {label: model.first[[]] if model.inputs is None else model.inputs for label, model in models.items()}
    gains = {label: _differences(model) for label, model in models.items()}
    within, chances = [model.chances for model in each], np.array([probabilities[label] for label in models])
    stack = stacked_inputs(inputs, within, chances)
    predictors(stack, "inputs")  # an input may be numbers in one model and labels in another
    weights = np.concatenate([chance * own for chance, own in zip(chances, within, strict=True)])

    draws = np.concatenate([np.arange(len(own)) for own in within])
    same_draws = any(ran_on_the_same_draws(list(tables.values())) for tables in (inputs, gains))
    scenario = np.repeat(np.arange(len(each)), list(map(len, within)))

    notes: list[str] = []
    doubts: list[str] = []
    possible = {label: model for label, model in models.items() if probabilities[label] > 0}
    if len(possible) > 1:
        their_inputs, their_gains = ({label: tables[label] for label in possible} for tables in (inputs, gains))
        notes, telltale = telltale_inputs(their_inputs, [model.chances for model in possible.values()], inputs_differ)
        doubts = [*_opposite_signs(possible), *_mixed_scales(possible), *telltale]
        doubts += unlisted_inputs(their_inputs, their_gains)
    if borrow_inputs:
        notes += _borrowed(inputs)
    origins = tuple(map(Origin.stacked, zip(*(model.provenance.origins for model in each), strict=False)))
    provenance = Provenance.merged([model.provenance for model in each]).saying(notes, doubts)
    return Tables(
        outputs={name: pd.concat([one.outputs[name] for one in each], ignore_index=True) for name in each[0].outputs},
        inputs=stack,
        weights=None if np.allclose(weights, weights[0], atol=0) else pd.Series(weights, name="weight"),
        unit=_unit(models),
        provenance=replace(provenance, origins=origins),
        strata=Rows(len(stack), copies=(draws,) if same_draws else (), strata=scenario),
    )


def _sorted_alone(groups: Mapping[str, Tables]) -> list[str]:
    """A doubt if the numbers of a subgroup's draws are out of order, and another has none by which to pair them."""
    numbers = {label: group.provenance.draws for label, group in groups.items()}
    lacking = [label for label, own in numbers.items() if own is None]
    numeric = {label: own for label, own in numbers.items() if own is not None and own.dtype.kind in "fiu"}
    shuffled = [label for label, own in numeric.items() if not own.is_monotonic_increasing]
    template = (
        "The draws of {} are not in the order of their numbers, and those of {} have no numbers. They were paired "
        "as they stand. If only one was sorted, sort it by its numbers."
    )
    return [say(template, listing(shuffled), listing(lacking))] if shuffled and lacking else []


def _averaged(groups: Mapping[str, Tables], shares: Mapping[str, float]) -> Tables:
    each = list(groups.values())
    averages = {
        name: sum(shares[label] * one.outputs[name].reset_index(drop=True) for label, one in groups.items())
        for name in each[0].outputs
    }
    own = {label: one.inputs for label, one in groups.items() if one.inputs is not None}
    inputs, split, doubts = merged_inputs(own) if own else (None, [], [])
    if doubts and not all(shares.values()):  # a subgroup with no share raises none
        with_a_share = {label: table for label, table in own.items() if shares[label] > 0}
        doubts = merged_inputs(with_a_share)[2] if with_a_share else []
    notes = []
    if split and not doubts:
        notes.append(say("These inputs differ between the subgroups, and became one for each: {}.", listing(split, 30)))
    if doubts or len(own) < 2:  # no shared input shows that the rows are in one order
        doubts = [*_sorted_alone(groups), *doubts]
    doubts = [*_opposite_signs(groups), *_mixed_scales(groups), *doubts]
    provenance = Provenance.merged([one.provenance for one in each]).saying(notes, doubts)
    origins = tuple(origin for one in each for origin in one.provenance.origins)
    return Tables(
        outputs=averages,
        inputs=inputs,
        weights=_with_mean_1(each[0].weights),
        unit=_unit(groups),
        provenance=replace(provenance, draws=each[0].provenance.draws, origins=origins),
        strata=max((one.strata for one in each), key=lambda rows: len(rows.copies) if rows else 0),
    )


def _with_mean_1(weights: pd.Series | None) -> pd.Series | None:
    if weights is None:
        return None
    values = weights.to_numpy() / weights.max()
    return pd.Series(values / values.mean(), name="weight")
