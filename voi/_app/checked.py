"""What the Check step found, as plain values for the server to show."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voi._app.headings import Heading
from voi._app.model_view import Book, Input
from voi._app.places import Place
from voi._app.sheet import View
from voi._app.tasks import Problem, Typed
from voi._app.words import IN_THE_APP
from voi._data.psa import PSA, draws_in, fillers_of, options_of, provenance_of
from voi._data.subgroups import own_name
from voi._io.readings.reading import Reading, doubts_of, shown_means
from voi._report.another_run import Outline
from voi._settings.spend import parts_of_costs
from voi.studies._inputs import scales_of


@dataclass
class Summary:
    """What the user needs to judge one reading."""

    arguments: dict[str, Any]
    draws: int
    inputs: int
    means: list[dict[str, Any]]
    doubts: list[str]


@dataclass
class Facts:
    """What the later forms need to know of the PSA."""

    options: list[str] = field(default_factory=list)
    scales: dict[str, set[str]] = field(default_factory=dict)  # for each input, the scales that its values suit
    spends: list[str] = field(default_factory=list)  # the columns that may hold a spend, other than the inputs
    has_costs: bool = True
    unit: str | None = None
    takes_cells: bool = False  # whether it was made by running a workbook, so that any cell can be the spend
    lacking: dict[str, list[str]] = field(default_factory=dict)  # each scenario, with the inputs that it lacks
    outline: Outline = field(default_factory=Outline)  # to compare with another run
    split: dict[str, str] = field(default_factory=dict)  # for each subgroup's copy of an input, the input's own name


@dataclass
class Checked:
    arguments: dict[str, Any] | None = None  # None if it could not be read
    problem: Problem | None = None
    summary: Summary | None = None
    by_subgroup: dict[str, Summary] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    facts: Facts | None = None
    is_plain: bool = False  # whether voi would choose a reading by itself
    offers: list[Summary] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    factors: list[str] = field(default_factory=list)  # the columns that may tell subgroups or scenarios apart
    levels: dict[str, list[str]] = field(default_factory=dict)  # the labels of the subgroups and of the scenarios
    sheets: dict[str, str] = field(default_factory=dict)  # the title of each sheet that can be shown, by its key
    shown: str = ""
    source: str = ""
    view: View | None = None
    row_problem: Problem | None = None  # with the row to show, which does not touch the reading
    headings: dict[int, Heading] = field(default_factory=dict)  # of the sheet that is pointed at, by position
    marks: Typed = field(default_factory=dict)  # those that this check began from another reading
    lost: list[str] = field(default_factory=list)  # the marked columns that the sheet does not have
    titles: dict[str, tuple[str, ...]] = field(default_factory=dict)  # those above each output
    keys: dict[str, str] = field(default_factory=dict)  # of the columns' headings, by the names that the PSA uses
    can_run: bool = False  # whether running the workbook is offered
    book: Book | None = None  # if it is to be run. Nothing was read then


@dataclass
class Ran:
    """A run of the workbook."""

    summary: Summary
    by_subgroup: dict[str, Summary]
    facts: Facts
    inputs: list[Input]
    notes: list[str]
    scenarios: int  # 1 if there are none. The PSA has a row for each draw of each

    def draws_for(self, rows: int) -> int:
        """How many draws give a PSA with this many rows."""
        return math.ceil(rows / self.scenarios)


def as_plain(value: Any) -> Any:
    return json.loads(json.dumps(value, default=np.generic.item))


def summary_of(reading: Reading, arguments: Mapping[str, Any]) -> Summary:
    psa = reading.psa
    count = 0 if psa.inputs is None else psa.inputs.shape[1]
    means = shown_means(reading)
    doubts = list(map(IN_THE_APP.render, doubts_of(reading)))
    return Summary(as_plain(arguments), draws_in(psa), count, means.to_dict("records"), doubts)


def are_alike(one: PSA, other: PSA) -> bool:
    """Whether they have the same options in the same order, and the same numbers."""

    def contents(psa: PSA) -> list[Any]:
        inputs = None if psa.inputs is None else psa.inputs.sort_index(axis=1)
        return [psa.costs, psa.effects, psa.net_benefit, inputs, psa.weights]

    def agree(ours: Any, theirs: Any) -> bool:
        if ours is None or theirs is None:
            return ours is theirs
        ours, theirs = pd.DataFrame(ours), pd.DataFrame(theirs)
        if ours.shape != theirs.shape or list(ours) != list(theirs):
            return False
        numbers = ours.select_dtypes("number").columns  # the parts of a sum may be added in another order
        return bool(np.allclose(ours[numbers], theirs[numbers], rtol=1e-9, atol=0, equal_nan=True))

    ours, theirs = one.subgroups or {"": one}, other.subgroups or {"": other}
    return (one.shares, one.probabilities, list(ours)) == (other.shares, other.probabilities, list(theirs)) and all(
        all(map(agree, contents(ours[label]), contents(theirs[label]))) for label in ours
    )


def by_subgroup(psa: PSA) -> dict[str, Summary]:
    return {label: summary_of(Reading({}, one, ()), {}) for label, one in (psa.subgroups or {}).items()}


def _split_inputs(psa: PSA) -> dict[str, str]:
    groups = {label: one.inputs for label, one in (psa.subgroups or {}).items() if one.inputs is not None}
    return {own_name(name, label): name for label, inputs in groups.items() for name in inputs}


def facts_of(psa: PSA) -> Facts:
    scales = {} if psa.inputs is None else {name: scales_of(column) for name, column in psa.inputs.items()}
    was_run = provenance_of(psa).run is not None
    fillers = fillers_of(psa)
    lacking = {label: fillers.lacking[label] if fillers else [] for label in psa.scenarios or ()}
    return Facts(
        options_of(psa),
        scales,
        parts_of_costs(psa),
        psa.costs is not None,
        psa.unit,
        was_run,
        lacking,
        Outline.of(psa),
        _split_inputs(psa),
    )
