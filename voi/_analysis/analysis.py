"""The steps that every measure shares, between the user's arguments and a Result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from voi._analysis.coarseness import Coarseness, Saved
from voi._analysis.decisions import Decision, Names, Simulations, effective_rows
from voi._analysis.problems import Problem, Problems
from voi._analysis.ranking import Ranking, threads_pay
from voi._core.errors import InputError, doubt, seed_of, unknown
from voi._core.messages import Arg, is_doubt, say
from voi._core.runtime import cached_property, serial_blas
from voi._core.types import Array
from voi._core.version import __version__
from voi._data.cohort import about_a_cohort
from voi._data.fillers import Fillers
from voi._data.origin import ORIGINS
from voi._data.prepare import prepare, psa_in, scale_of_outputs
from voi._data.psa import PSA, fillers_of, provenance_of, row_order_of
from voi._data.row_order import RowOrder
from voi._data.subgroups import with_a_share
from voi._data.tables import as_frame, check_rows, predictors
from voi._data.units import Scale
from voi._estimators.base import Method, Outputs, Predictors
from voi._estimators.estimate import Estimate
from voi._estimators.interval import Perfect, capped, total
from voi._estimators.rows import Rows
from voi._results import adjustment, diagnostics
from voi._results.basis import Basis
from voi._results.result import Part, Result, tidy_frame

FEWEST_ROWS = 10
AnyResult = TypeVar("AnyResult", bound=Result)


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
    may_be_a_cohort: str = ""  # a doubt, for whatever multiplies the values by a population

    def __post_init__(self) -> None:
        if len(self.table) < self.fewest_rows:
            raise InputError(
                f"There are too few rows: {len(self.table)}. Give at least {FEWEST_ROWS}, and ideally thousands."
            )

    @classmethod
    def of(cls, outputs: Any, wtp: Any, method: Method, rng: Any = 0, *more: Any, **named: Any) -> "Analysis":
        """The analysis of the user's outputs: a PSA, a table of net benefits, or one of R's lists."""
        psa = psa_in(outputs)
        scale, each = scale_of_outputs(outputs if psa is None else psa), [outputs]
        if wtp is None:
            named["scale"] = scale
        if psa is not None:
            named["may_be_a_cohort"] = about_a_cohort(psa)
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

    @property
    def suits_threads(self) -> bool:
        """Whether to analyse samples of these rows at the same time."""
        return self.n_jobs is None and threads_pay(self.method, len(self.table))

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
        y = self._predictors(frame, list(dict.fromkeys(name for _, names in groups for name in names)), what)
        labels = {tuple(names): label for label, names in groups}
        each = [self._solved(decision, y, labels, what) for decision in self.decisions]
        return [Part(label, total([own[tuple(names)] for own in each], self.shares)) for label, names in groups]

    def _solved(self, decision: Decision, y: Predictors, labels: dict[Names, str], what: str) -> dict[Names, Estimate]:
        """One decision's estimate for each group of columns. A report asks for some twice, so they are kept."""
        is_kept = what == "inputs" and self.method._is_ours
        found = decision.estimates.setdefault((repr(self.method), self.seed), {}) if is_kept else {}
        groups = [names for names in labels if names not in found]
        if what == "inputs" and any(map(self.adjusts, groups)) and decision.can_adjust:
            with serial_blas():
                y = decision.simulations.scores.with_bases(y)

        def problem(names: Names) -> Problem:
            return self._problem(decision, names if what == "inputs" else ())

        each = Ranking(self.method, decision.contending, self.seed, y, problem)
        found |= each.solved({names: labels[names] for names in groups}, self.n_jobs, self.progress)
        return found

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
        remarks["may_be_a_cohort"] = self.may_be_a_cohort
        settings |= {key: text for key, text in remarks.items() if text}
        basis = self.basis if measure in ("EVPI", "EVPPI", "EVSI") else None
        return Result(frame, parts, notes, settings, ceiling, _basis=basis)
