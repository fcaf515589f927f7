"""The steps that every measure shares, between the user's arguments and a Result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from voi._analysis.coarseness import Coarseness, Saved
from voi._analysis.decisions import Decision, Simulations, effective_rows
from voi._core.errors import InputError, doubt, seed_of, unknown
from voi._core.messages import Arg, is_doubt, say
from voi._core.runtime import serial_blas
from voi._core.sweep import Deferred, sweep
from voi._core.types import Array
from voi._core.version import __version__
from voi._data.fillers import Fillers
from voi._data.origin import ORIGINS
from voi._data.prepare import prepare, scale_of_outputs
from voi._data.psa import PSA, fillers_of, provenance_of, row_order_of
from voi._data.row_order import RowOrder
from voi._data.subgroups import with_a_share
from voi._data.tables import as_frame, check_rows, predictors
from voi._data.units import Scale
from voi._estimators.base import Method, Outputs, Predictors
from voi._estimators.estimate import Z95, Adjustment, Estimate, joined_outlines, variance_of_difference
from voi._estimators.interval import Perfect, capped, finished, total
from voi._estimators.rows import Rows
from voi._estimators.strata import over_strata
from voi._results import adjustment, diagnostics
from voi._results.basis import Basis
from voi._results.result import Part, Result, tidy_frame

FEWEST_ROWS = 10
AnyResult = TypeVar("AnyResult", bound=Result)


def stream(seed: int, *purpose: int) -> np.random.Generator:
    """A generator unrelated to `default_rng(seed)`, with which the user may well have drawn the PSA."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0x766F69, *purpose)))


def _names(pars: Any, known: Sequence[str]) -> list[str]:
    given = [pars] if np.isscalar(pars) else list(pars)
    names = [str(int(name)) if isinstance(name, float) and name.is_integer() else str(name) for name in given]
    if not names:
        raise InputError(say("A group in {} is empty. Name at least one input in each.", Arg("pars")))
    if strangers := [name for name in names if name not in known]:
        raise unknown("input", strangers[0], known)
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


@dataclass(frozen=True)
class Problem:
    """What a task needs, beside what is learned."""

    method: Method
    outputs: Outputs
    seed: int
    perfect: Perfect | None = None  # to set the limits against
    wider: Outputs | None = None  # with options that win no row, but might be best on partial information
    linked: tuple[str, ...] = ()  # the inputs that depend on those that are learned

    def solve(self, datasets: Sequence[Predictors], first: int | None = None) -> Estimate:
        """`first` is the number of the first data set, if they were simulated."""

        def run(outputs: Outputs) -> Estimate:
            return self.method._run_all(
                outputs, datasets, lambda k: stream(self.seed, 0, *() if first is None else (first + k,))
            )

        method, control = self.method, self.outputs.control
        if method._sums_over_strata and (exact := over_strata(self.wider or self.outputs.unadjusted, datasets)):
            return finished(exact, self.perfect, cap_value=method._caps_its_value)
        notes = method._caveats(self.outputs.rows)
        notes |= diagnostics.crowded(len(datasets[0].columns), round(self.outputs.effective_rows))
        plain, adjusted = run(self.outputs.unadjusted), None
        wide = None if self.wider is None else run(self.wider)
        if wide and _is_higher(wide, plain):
            plain, wide = wide, plain
        elif control is not None:
            adjusted = replace(run(self.outputs), adjustment=Adjustment(control.inputs))
        found = finished(plain, self.perfect, adjusted, vouched=method._vouched, cap_value=method._caps_its_value)
        return replace(
            found,
            adjustment=found.adjustment._replace(linked=self.linked),
            outline=joined_outlines([one for one in (adjusted, plain, wide) if one]),
            notes={**found.notes, **notes},
        )


def _is_higher(one: Estimate, other: Estimate) -> bool:
    """Whether `one` is higher at any threshold, by more than the error of the difference."""
    return bool((one.value - other.value > Z95 * np.sqrt(variance_of_difference(one, other) + one.extra)).any())


@dataclass(frozen=True)
class Problems:
    """A Problem for each decision: one in all, or one for each subgroup."""

    each: list[Problem]
    shares: list[float]
    seed: int

    def solve(self, datasets: Sequence[Predictors], first: int | None = None) -> Estimate:
        return total([problem.solve(datasets, first) for problem in self.each], self.shares)


@dataclass
class Analysis:
    given: Outputs  # with subgroups, their average
    table: pd.DataFrame  # for its row labels
    own_inputs: pd.DataFrame | None
    method: Method
    rng: Any
    n_jobs: Any = None
    progress: bool | None = None
    subgroups: Sequence[tuple[float, Outputs]] = ()  # the share and outputs of each that has a share
    joined: Mapping[str, Any] = field(default_factory=dict)  # the shares and probabilities by name, for the settings
    order: RowOrder | None = None  # which row is which, if the outputs are a PSA
    fillers: Fillers | None = None  # where a scenario's rows hold inputs that its model lacks
    remarks: list[str] = field(default_factory=list)  # on how tables were paired with the rows
    inputs_were_given: bool = False  # in place of the PSA's own
    fewest_rows: int = FEWEST_ROWS
    shared: list[Decision] = field(default_factory=list)  # once they are made, whatever the method
    axis: str = "wtp"  # what the net benefits vary along: the threshold, or the "cut" in a price
    scale: Scale = Scale()  # of the values: health, if the outputs are and no threshold makes them money
    saved: Sequence[Saved] = ()  # how the outputs of each decision were rounded

    def __post_init__(self) -> None:
        if len(self.table) < self.fewest_rows:
            raise InputError(
                f"There are too few rows: {len(self.table)}. Give at least {FEWEST_ROWS}, and ideally thousands."
            )

    @classmethod
    def of(cls, outputs: Any, wtp: Any, method: Method, rng: Any = 0, *more: Any, **named: Any) -> "Analysis":
        """The analysis of the user's outputs: a PSA, a table of net benefits, or one of R's lists."""
        scale, each = scale_of_outputs(outputs), [outputs]
        if wtp is None:
            named["scale"] = scale
        if isinstance(outputs, PSA):
            parts = {"scenarios": outputs.probabilities, "subgroups": outputs.shares}
            named["joined"] = {name: dict(shares) for name, shares in parts.items() if shares}
            named["order"], named["fillers"] = row_order_of(outputs), fillers_of(outputs)
            if outputs.subgroups and outputs.shares:
                wtp = provenance_of(outputs).wtp if wtp is None else wtp
                shares = with_a_share(outputs.shares)
                each = [outputs.subgroups[label] for label in shares]
                named["subgroups"] = [
                    (share, prepare(group, wtp, scale)[0]) for share, group in zip(shares.values(), each, strict=True)
                ]
                outputs = outputs.pooled()
        analysis = cls(*prepare(outputs, wtp, scale), method, rng, *more, **named)
        analysis.saved = [Saved.of(given, own) for given, (_, own) in zip(each, analysis.populations, strict=True)]
        return analysis

    def take(self, rows: Array) -> "Analysis":
        return replace(
            self,
            given=self.given.take(rows),
            table=self.table.iloc[rows],
            own_inputs=None if self.own_inputs is None else self.own_inputs.iloc[rows],
            rng=self.seed,
            subgroups=[(share, outputs.take(rows)) for share, outputs in self.subgroups],
            order=None,
            fewest_rows=2,
            shared=[],
            saved=(),
        )

    @cached_property
    def seed(self) -> int:
        return seed_of(self.rng)

    @property
    def populations(self) -> Sequence[tuple[float, Outputs]]:
        """The share and the outputs of each subgroup, or of everyone."""
        return self.subgroups or [(1.0, self.given)]

    @property
    def decisions(self) -> list[Decision]:
        if not self.shared:
            with serial_blas():
                simulations = Simulations(self.given, self.own_inputs)
                self.shared += [Decision(share, one, simulations) for share, one in self.populations]
        return self.shared

    @property
    def all_inputs(self) -> Predictors:
        return self.decisions[0].simulations.inputs

    @property
    def rows(self) -> Rows:
        return self.decisions[0].simulations.rows

    @property
    def shares(self) -> list[float]:
        return [one.share for one in self.decisions]

    @property
    def perfect(self) -> Perfect:
        return Perfect.summed([one.perfect for one in self.decisions], self.shares)

    @cached_property
    def coarseness(self) -> Coarseness:
        with serial_blas():
            return Coarseness.of(self.saved, self.populations, self.perfect.evpi.value)

    @property
    def basis(self) -> Basis:
        shortfalls = np.zeros((len(self.given.wtp), len(self.given.options)))
        for share, outputs in self.populations:
            means = np.array([outputs.benefit(outputs.mean, t) for t in range(len(outputs.wtp))])
            shortfalls += share * (means.max(axis=1, keepdims=True) - means)
        evpi = self.perfect.evpi.value
        return Basis(len(self.table), self.given.wtp.tolist(), np.sort(shortfalls).tolist(), evpi.tolist())

    def adjusts(self, names: Sequence[str]) -> bool:
        """Whether the method adjusts, and the table has inputs beside these."""
        return bool(names) and self.method._adjusts and any(name not in names for name in self.all_inputs.names)

    def problems(self, names: Sequence[str] = ()) -> Problems:
        """The problems of learning about the named inputs alone. With no names, nothing can be adjusted for."""
        return Problems([self._problem(one, names) for one in self.decisions], self.shares, self.seed)

    def _problem(self, decision: Decision, names: Sequence[str]) -> Problem:
        outputs, wider = decision.contending, decision.wider
        perfect = decision.perfect if self.method._has_an_evpi else None
        if not self.method._any_rows:
            outputs = decision.outputs if self.method._names_options else wider or outputs
            return Problem(self.method, outputs, self.seed, perfect)
        if self.adjusts(names) and (table := decision.whole_table):
            with serial_blas():
                return Problem(self.method, table.adjusted(names), self.seed, perfect, wider, table.linked_to(names))
        return Problem(self.method, outputs, self.seed, perfect, wider)

    def beside(self, table: Any, what: str) -> pd.DataFrame:
        """A table that has a row for each draw, in the order of the PSA."""
        frame = as_frame(table, what)
        if self.order is None or table is self.own_inputs:
            check_rows({"outputs": self.table, what: frame})
            return frame
        frame, remarks = self.order.paired(table, what)
        self._remark(remarks)
        return frame

    def _remark(self, remarks: Sequence[str]) -> None:
        """Keep them for the results, and raise each doubt once."""
        for text in remarks:
            if text not in self.remarks:
                self.remarks.append(doubt(text) if is_doubt(text) else text)

    def warned(self, result: AnyResult) -> AnyResult:
        """The result, once its doubts have been raised. Those among `remarks` were raised as they arose."""
        for text in result._doubts:
            if text not in self.remarks:
                doubt(text)
        return result

    def inputs(self, inputs: Any) -> pd.DataFrame:
        if inputs is None and self.own_inputs is None:
            raise InputError(say("The model's inputs are missing. Give {}, or a PSA that holds them.", Arg("inputs")))
        if self.order and inputs is None and not self.inputs_were_given:  # `prepare` has paired them, in silence
            self._remark(self.order.paired_inputs().remarks)
        self.inputs_were_given |= inputs is not None
        origin = None if self.own_inputs is None else self.own_inputs.attrs.get(ORIGINS)
        self.own_inputs = self.beside(self.own_inputs if inputs is None else inputs, "inputs")
        if origin:  # the PSA's own inputs may be given again, as R does
            self.own_inputs.attrs[ORIGINS] = origin
        return self.own_inputs

    def by_group(self, frame: pd.DataFrame, groups: list[tuple[str, list[str]]], what: str) -> list[Part]:
        place = {name: k for k, name in enumerate(dict.fromkeys(name for _, names in groups for name in names))}
        y = self._predictors(frame, list(place), what)
        adjusting = what == "inputs" and any(self.adjusts(names) for _, names in groups)

        def solved(decision: Decision) -> list[Estimate]:
            table = decision.whole_table if adjusting else None
            own = replace(y, bases=table.inputs.bases) if table else y

            def task(names: list[str]) -> Callable[[], Estimate]:
                problem = self._problem(decision, names if what == "inputs" else ())
                return partial(problem.solve, [own.select([place[name] for name in names])])

            tasks = [(say("{!r}", label), Deferred(partial(task, names))) for label, names in groups]
            return sweep(tasks, self.n_jobs, self.progress)

        each = zip(*map(solved, self.decisions), strict=True)
        return [Part(label, total(found, self.shares)) for (label, _), found in zip(groups, each, strict=True)]

    def _predictors(self, frame: pd.DataFrame, names: list[str], what: str) -> Predictors:
        """The named columns as arrays. The PSA's own inputs, if they vary, have been checked once for all analyses."""
        place = {name: k for k, name in enumerate(self.all_inputs.names)} if what == "inputs" else {}
        if all(name in place for name in names):
            return self.all_inputs.select([place[name] for name in names])
        return predictors(frame[names], what)

    def result(self, measure: str, parts: list[Part], ceiling: Result | None = None, **more: Any) -> Result:
        settings = {"method": repr(self.method), "seed": self.seed, **more}
        if self.method._vouched or any(part.estimate.adjustment.inputs for part in parts):
            settings["independent"] = self.method._vouched
        if any(part.estimate.adjustment.inputs or part.estimate.adjustment.linked for part in parts):
            blocks = (block for one in self.decisions if one.whole_table for block in one.whole_table.blocks)
            settings["linked"] = list(map(list, dict.fromkeys(map(tuple, blocks))))
        return self.finish(measure, self.method.name, parts, settings, ceiling)

    def finish(
        self, measure: str, method: str, parts: list[Part], settings: dict[str, Any], ceiling: Result | None = None
    ) -> Result:
        perfect = self.perfect if measure in ("EVPPI", "EVSI") else None
        effective = round(effective_rows(self.decisions))
        if perfect:  # a sum over subgroups, or a value from running the model, has not met the cap yet
            parts = [replace(part, estimate=capped(part.estimate, perfect, method == "guided")) for part in parts]
        frame = tidy_frame(measure, method, parts, self.given.wtp, self.axis)
        notes = (
            *(self.coarseness.doubts if perfect else ()),
            *sorted(self.remarks, key=is_doubt, reverse=True),
            *(diagnostics.about_few_changes(frame, perfect.too_few) if perfect else ()),
            *diagnostics.about_rows(self.rows, effective),
            *diagnostics.about_values(frame, self.rows.count, effective, perfect.evpi.value if perfect else None),
            *diagnostics.from_estimators(frame, parts),
        )
        details = [part.estimate.details for part in parts]
        for key in dict.fromkeys(key for own in details for key in own):
            settings[key] = "; ".join(dict.fromkeys(own[key] for own in details if key in own))
        settings = {"rows": self.rows.count, "effective_rows": effective, **settings, **self.joined, "voi": __version__}
        remarks = {"dependence": self.rows.note, "adjustment": adjustment.in_words(parts, settings)}
        remarks |= {"unit": self.scale.health or "", "may_be_health": self.scale.may_be_health}
        settings |= {key: text for key, text in remarks.items() if text}
        basis = self.basis if measure in ("EVPI", "EVPPI", "EVSI") else None
        return Result(frame, parts, notes, settings, ceiling, _basis=basis)
