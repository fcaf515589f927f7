"""The steps that every measure shares, between the user's arguments and a Result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, seed_of, unknown
from voi._core.sweep import sweep
from voi._core.version import __version__
from voi._data.tables import as_frame, check_rows, predictors
from voi._estimators.base import Estimate, Method, Outputs, Predictors
from voi._estimators.rules import follow, plug_in
from voi._results import diagnostics
from voi._results.result import Part, Result, tidy_frame

FEWEST_ROWS = 10


def stream(seed: int, *purpose: int) -> np.random.Generator:
    """A generator unrelated to `default_rng(seed)`, with which the user may well have drawn the PSA."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0x766F69, *purpose)))


def _names(pars: Any, known: Sequence[str]) -> list[str]:
    given = [pars] if np.isscalar(pars) else list(pars)
    names = [str(int(name)) if isinstance(name, float) and name.is_integer() else str(name) for name in given]
    if not names:
        raise InputError("A group in pars is empty. Name at least one input in each.")
    for name in names:
        if name not in known:
            raise unknown("input", name, known)
    return list(dict.fromkeys(names))


def groups_of(pars: Any, known: Sequence[str]) -> list[tuple[str, list[str]]]:
    """Each group's label and inputs."""
    if pars is None:
        return [(name, [name]) for name in known]
    if isinstance(pars, Mapping) and pars:
        return [(str(label), _names(names, known)) for label, names in pars.items()]
    pars = [pars] if np.isscalar(pars) else sorted(pars, key=str) if isinstance(pars, set) else list(pars)
    groups = [pars] if all(np.isscalar(item) for item in pars) else pars
    return [(", ".join(names), names) for names in (_names(group, known) for group in groups)]


def run(method: Method, outputs: Outputs, y: Predictors, seed: int, *purpose: int) -> Estimate:
    found = method._run(outputs, y, stream(seed, 0, *purpose))
    found.notes |= diagnostics.crowded(len(y.columns), len(outputs.x))
    return found


@dataclass
class Analysis:
    outputs: Outputs
    table: pd.DataFrame  # for its row labels
    own_inputs: pd.DataFrame | None
    method: Method
    rng: Any
    n_jobs: Any = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if len(self.table) < FEWEST_ROWS:
            raise InputError(
                f"There are too few rows: {len(self.table)}. Give at least {FEWEST_ROWS}, and ideally thousands."
            )

    @cached_property
    def seed(self) -> int:
        return seed_of(self.rng)

    def beside(self, table: Any, what: str) -> pd.DataFrame:
        """A table that has a row for each draw."""
        frame = as_frame(table, what)
        check_rows({"outputs": self.table, what: frame})
        return frame

    def inputs(self, inputs: Any) -> pd.DataFrame:
        if inputs is None and self.own_inputs is None:
            raise InputError("The model's inputs are missing. Give inputs, or a PSA that holds them.")
        return self.beside(self.own_inputs if inputs is None else inputs, "inputs")

    def by_group(self, frame: pd.DataFrame, groups: list[tuple[str, list[str]]], what: str) -> list[Part]:
        used = list(dict.fromkeys(name for _, names in groups for name in names))
        y = predictors(frame if used == list(frame.columns) else frame[used], what)
        tasks = [
            (repr(label), partial(run, self.method, self.outputs, y.select(list(map(used.index, names))), self.seed))
            for label, names in groups
        ]
        found = sweep(tasks, self.n_jobs, self.progress)
        return [Part(label, estimate) for (label, _), estimate in zip(groups, found, strict=True)]

    def result(self, measure: str, parts: list[Part], ceiling: Result | None = None, **more: Any) -> Result:
        settings = {"method": repr(self.method), "seed": self.seed, **more}
        return finish(measure, self.method.name, parts, self.outputs, settings, ceiling)


def finish(
    measure: str,
    method: str,
    parts: list[Part],
    outputs: Outputs,
    settings: dict[str, Any],
    ceiling: Result | None = None,
) -> Result:
    frame, rows = tidy_frame(measure, method, parts, outputs.wtp), len(outputs.x)
    limit = plug_in(outputs, outputs.x) if measure in ("EVPPI", "EVSI") else None
    notes = (
        *diagnostics.about_values(frame, rows, limit),
        *diagnostics.from_estimators(frame, parts),
        *diagnostics.about_order(outputs),
    )
    for key in dict.fromkeys(key for part in parts for key in part.estimate.details):
        settings[key] = "; ".join(dict.fromkeys(p.estimate.details[key] for p in parts if key in p.estimate.details))
    return Result(frame, parts, notes, {"rows": rows, **settings, "voi": __version__}, ceiling)


def perfect(outputs: Outputs) -> Result:
    rule = follow(outputs, outputs.x)
    return finish("EVPI", "direct", [Part("", rule.estimate(rule.gain))], outputs, {"method": "direct"})
