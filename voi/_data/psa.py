"""A checked probabilistic sensitivity analysis. Other folders use the functions below it, not its private fields."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from voi._core.errors import InputError, doubt, flag, listing, number, several
from voi._core.format import proportions
from voi._core.messages import Arg, Message, Phrase, as_strings, either, is_doubt, joined, say
from voi._core.types import Numbers, Seed, Table
from voi._data import joining, released
from voi._data.fillers import Fillers
from voi._data.grid import Grid, Place, Tables
from voi._data.names import pair
from voi._data.origin import ORIGINS
from voi._data.plausible import doubts_of_net_benefits, names_losses
from voi._data.provenance import Provenance, terms_in_words
from voi._data.record import as_table, remark
from voi._data.rounded import Rounding, of_the_average, rounding_in
from voi._data.row_order import RowOrder
from voi._data.runs import about_separate_runs
from voi._data.scenarios import VOUCHED
from voi._data.subgroups import with_a_share
from voi._data.tables import as_frame, bad_cell, check_rows, matrix, predictors
from voi._data.units import Scale, averted, scale_of_table, unit_of
from voi._estimators.rows import Rows

OUTPUTS = ("net_benefit", "costs", "effects")


def check_size(frame: pd.DataFrame, what: str) -> None:
    if frame.shape[1] < 2:
        raise InputError(
            say(
                "{} has a single option, {!r}, and a decision needs at least two. If it is a difference from a "
                "comparator, add a column of zeros for the comparator.",
                what,
                frame.columns[0],
            )
        )
    if len(frame) < 2:
        raise InputError(f"{what} has too few rows: {len(frame)}. Give a row for each draw of the PSA.")


def thresholds_of(wtp: Any) -> tuple[float, ...]:
    return tuple(number(value, "wtp", 0) for value in several(wtp, "wtp"))


def paired(costs: Any, effects: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    costs, effects = as_frame(costs, "costs"), as_frame(effects, "effects")
    options, order = pair(list(costs.columns), list(effects.columns))
    return costs.set_axis(options, axis=1), effects[order].set_axis(options, axis=1)


def checked_inputs(inputs: Table) -> pd.DataFrame:
    predictors(frame := as_frame(inputs, "inputs"), "inputs")
    return frame


def _checked_weights(weights: Table) -> pd.DataFrame:
    frame = as_frame(weights, "weights")
    if frame.shape[1] != 1:
        raise InputError(
            say("{} must be one number for each draw, but it has {} columns.", Arg("weights"), frame.shape[1])
        )
    values = matrix(frame, "weights")[:, 0]
    if (values < 0).any():
        remedy = "Weights cannot be negative. If these are log weights, take their exponentials."
        raise bad_cell(frame.iloc[:, 0], values < 0, "weights", f"the value {values[values < 0][0]:g}", remedy)
    if np.count_nonzero(values) < 2:
        raise InputError("Fewer than two draws have any weight. Check how the weights were made.")
    return frame.astype(float)


def weighted_rows(weights: Table | None, table: pd.DataFrame) -> Rows | None:
    if weights is None:
        return None
    check_rows({"outputs": table, "weights": (frame := _checked_weights(weights))})
    values = frame.to_numpy()[:, 0] / frame.to_numpy().max()
    return Rows(len(values), None if values.min() == 1 else values / values.mean())


class PSA:
    """The draws of a probabilistic sensitivity analysis, checked. The tables are copied.

    Parameters
    ----------
    net_benefit : table, optional
        A row for each draw and a column for each option.
    costs, effects : table, optional
        In place of `net_benefit`. Their columns are paired by the option's name. Effects alone give values in health,
        or in money at a `wtp`; they are then held as `net_benefit`.
    inputs : table, optional
        The model's inputs in each draw.
    weights : array, optional
        The weight of each draw, on any scale, as from importance sampling.
    lower_is_better : bool, optional
        Whether less of the effect (or of `net_benefit`) is better, as with DALYs. It is then held negated, so that
        more of `effects` is always better. By default it is not, with a warning if the names suggest otherwise.
    unit : str, optional
        The unit of effect, such as "QALY" or "death". By default what the names say. Net benefits are taken to be in
        this unit if less is better or they are as small as one person's health, and otherwise to be money.

    Attributes
    ----------
    net_benefit, costs, effects, inputs : DataFrame or None
    weights : Series or None
    unit : str or None
    notes : tuple of str
        How a file was read.
    scenarios, subgroups : dict or None
        The PSA of each, by name, if this one joins them.
    probabilities, shares : dict or None
        Of those scenarios or subgroups.

    Examples
    --------
    >>> voi.PSA(costs={"old": [10, 12], "new": [30, 28]}, effects={"old": [1, 1.2], "new": [1.4, 1.1]})
    PSA of 2 rows: costs and effects of 'old', 'new'; no inputs
    """

    net_benefit: pd.DataFrame | None
    costs: pd.DataFrame | None
    effects: pd.DataFrame | None
    inputs: pd.DataFrame | None
    weights: pd.Series | None = None
    unit: str | None = None
    scenarios: "dict[str, PSA] | None" = None
    probabilities: dict[str, float] | None = None
    subgroups: "dict[str, PSA] | None" = None
    shares: dict[str, float] | None = None
    _provenance = Provenance()
    _grid: Grid | None = None  # if it joins parts. The outputs, weights and parts above are then copies derived from it
    _pooled = False  # whether the grid's subgroups share one decision

    def __init__(
        self,
        *,
        net_benefit: Table | None = None,
        costs: Table | None = None,
        effects: Table | None = None,
        inputs: Table | None = None,
        weights: Table | None = None,
        lower_is_better: bool | None = None,
        unit: str | None = None,
    ) -> None:
        if (net_benefit is None) == (effects is None) or (costs is not None and effects is None):
            raise InputError(
                say("A PSA needs either {}, or both {} and {}.", Arg("net_benefit"), Arg("costs"), Arg("effects"))
            )
        is_health = costs is None and effects is not None
        if is_health:
            net_benefit, effects = effects, None
        valued = "effects" if net_benefit is None else "net_benefit"
        given = as_frame(effects if net_benefit is None else net_benefit, valued)
        tables = {valued: given} if costs is None else dict(zip(("costs", valued), paired(costs, given), strict=True))
        negate = lower_is_better is not None and flag(lower_is_better, "lower_is_better")
        for what, frame in tables.items():
            check_size(frame, what)
            values = matrix(frame, what)
            values = 0.0 - values if negate and what == valued else values
            tables[what] = pd.DataFrame(values, frame.index, frame.columns, copy=True)
            tables[what].attrs = dict(frame.attrs)
        doubts: list[str] = []
        if lower_is_better is None and names_losses(given.columns):
            doubts = [_may_be_losses(given)]
        elif lower_is_better is None and costs is None:
            doubts = list(doubts_of_net_benefits(given, tables[valued].to_numpy()))
        self._provenance = Provenance(doubts=tuple(map(doubt, doubts)), lower_is_better=negate, is_health=is_health)
        if inputs is not None:
            tables["inputs"] = checked_inputs(inputs).copy()
        if weights is not None:
            tables["weights"] = _checked_weights(weights)
        check_rows(tables)
        self.net_benefit, self.costs, self.effects = map(tables.get, ("net_benefit", "costs", "effects"))
        self.inputs = tables.get("inputs")
        self.weights = None if weights is None else tables["weights"].iloc[:, 0].rename("weight")
        self.unit = unit_of(given.columns) if unit is None else str(unit)
        if negate and self.unit:
            self.unit = averted(self.unit)

    @classmethod
    def from_scenarios(
        cls,
        scenarios: Mapping[str, "Draws"],
        probabilities: Numbers | Mapping[str, float],
        *,
        inputs_differ: bool = False,
        borrow_inputs: bool = False,
    ) -> "PSA":
        """Rival models of one decision, by name, with the chance that each is true. They may differ in their rows and
        inputs. The input "scenario" is added, and its EVPPI is the value of settling which is true.

        `inputs_differ=True` says that an input is meant to differ in distribution between the models, which is then
        noted without a warning. `borrow_inputs=True` says that an input which some models lack is only unused there,
        and has the same distribution whichever is true. Otherwise a study of such an input is refused.
        """
        parts = {label: as_psa(part) for label, part in joining.labelled(scenarios, "scenario").items()}
        models = {label: _grid_of(part) for label, part in parts.items()}
        grid, note = joining.of_scenarios(models, probabilities, inputs_differ, borrow_inputs)
        return _joined(grid, parts, "scenarios", note)

    @classmethod
    def from_subgroups(cls, subgroups: Mapping[str, "Draws"], shares: Numbers | Mapping[str, float]) -> "PSA":
        """The same draws for several groups of patients, by name, with their shares of the population. Each group gets
        its own decision, and every measure sums over them. The costs and effects held here are the averages.
        """
        parts = {label: as_psa(part) for label, part in joining.labelled(subgroups, "subgroup").items()}
        grid, note = joining.of_subgroups({label: _grid_of(part) for label, part in parts.items()}, shares)
        return _joined(grid, parts, "subgroups", note)

    @classmethod
    def from_effect(
        cls,
        *,
        odds_ratio: Numbers | None = None,
        risk_ratio: Numbers | None = None,
        difference: Numbers | None = None,
        baseline: Numbers | None = None,
        unit: str = "event",
        mcd: float = 0,
        lower_is_better: bool = True,
        rows: int = 10_000,
        rng: Seed = 0,
    ) -> "PSA":
        """A choice between "Control" and "Treatment", from a meta-analysis. Its values are in events averted.

        Give the 95% interval, `(low, high)`, of treatment's `odds_ratio`, `risk_ratio` or `difference` against control.
        `baseline` is the risk under control, or its 95% interval; a difference can do without it. `unit` names the
        event, such as "death". For a good event, such as a cure, give `lower_is_better=False`. `mcd`, the minimum
        clinical difference, is the least change in risk that would justify treatment, and is taken off its gain.

        The inputs are "baseline risk" and "odds ratio" or "risk ratio"; or "difference", "baseline risk" and "treated
        risk". They are `rows` evenly spread quantiles, and `rng` sets their order.
        """
        from voi._data.effect import from_effect  # which needs this class

        effect = {"odds_ratio": odds_ratio, "risk_ratio": risk_ratio, "difference": difference, "baseline": baseline}
        meaning = {"unit": unit, "mcd": mcd, "lower_is_better": lower_is_better}
        return from_effect(effect | meaning | {"rows": rows, "rng": rng})

    def pooled(self) -> "PSA":
        """The same PSA with one decision for all subgroups."""
        if self.subgroups is None:
            raise InputError("This PSA has no subgroups to pool." + how_to_join("subgroups"))
        check_unedited(self)
        run = self._provenance.run and self._provenance.run.then("pooled")
        rounding = None
        if not self.scenarios:  # or else each of those has its own
            groups = ((share, self.subgroups[label]) for label, share in with_a_share(self.shares).items())
            rounding = of_the_average((share, outputs_of(group), rounding_of(group)) for share, group in groups)
        whole = with_provenance(self, replace(self._provenance, read_with=None, run=run, rounding=rounding))
        vars(whole).update({name: table.copy() for name, table in outputs_of(self).items()})
        whole.subgroups, whole.shares, whole._pooled = None, None, True
        whole.scenarios = self.scenarios and {label: one.pooled() for label, one in self.scenarios.items()}
        return whole

    def with_terms(self, *, qaly_weight: float = 1, discounts: Mapping[str, tuple[Any, float]] | None = None) -> "PSA":
        """The PSA under the terms of an appraisal, which it remembers for its report. `qaly_weight` multiplies the
        effects, as for severity. `discounts` gives any option its spend at list price, as in `price_cuts`, and the
        share already agreed off that: `{"new": ("drug", 0.3)}`. Later cuts are off the discounted price.
        """
        from voi._data.terms import with_terms  # which needs this class

        return with_terms(self, qaly_weight, discounts)

    @property
    def notes(self) -> tuple[str, ...]:
        return as_strings(self._provenance.notes)

    @notes.setter
    def notes(self, notes: tuple[str, ...]) -> None:
        self._provenance = replace(self._provenance, notes=tuple(notes))

    @property
    def record(self) -> pd.DataFrame:
        """A row for each sheet, object, column and run of rows in the file: its `use`, or the `reason` that it was left
        out, and whether that is in `doubt`.
        """
        return as_table(self._provenance.record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_provenance" in state:
            vars(self).update(state)
            return
        vars(self).update(released.public_fields(state), _provenance=released.provenance_of(state))
        if unpooled := state.get("_unpooled"):
            self._grid, self._pooled = unpooled._grid, True
        elif self.subgroups or self.scenarios:
            parts = {label: _grid_of(part) for label, part in (self.subgroups or self.scenarios or {}).items()}
            self._grid = released.grid_of(parts, self.shares, self.probabilities)

    def __repr__(self) -> str:
        return str(described(self))


Draws: TypeAlias = PSA | Table  # the outputs of a model, in any form


def _may_be_losses(effects: pd.DataFrame) -> Message:
    template = " If these are DALYs or other losses, give {}; if not, {}."
    settle = either(
        say(template, Arg("lower_is_better", True), Arg("lower_is_better", False)),
        " If these are DALYs or other losses, that is wrong.",
    )
    return say("More of {} was taken to be better.{}", listing(effects.columns, 3), settle)


def how_to_join(kind: str) -> Message:
    """Advice for a PSA that lacks its "subgroups" or "scenarios"."""
    join, read = Phrase(python=f"PSA.from_{kind}", r=f"from_{kind}"), Arg(kind, "...")
    return either(say(" Join them with {}, or read them with {}.", join, read), say(" Read them with {}.", read))


def described(psa: PSA) -> Message:
    """What printing a PSA shows."""
    kind = "costs and effects" if psa.net_benefit is None else "net benefits"
    inputs = "no inputs" if psa.inputs is None else f"{psa.inputs.shape[1]} inputs"
    rows = "rows" if psa.weights is None else "weighted rows"
    lines = [say("PSA of {:,} {}: {} of {}; {}", draws_in(psa), rows, kind, listing(options_of(psa), 12), inputs)]
    for name, shares in {"Scenarios": psa.probabilities, "Subgroups": psa.shares}.items():
        if shares:
            lines.append(say("{}: {}", name, proportions(shares)))
    lines += [say("Terms: {}", terms) for terms in terms_in_words(psa._provenance.terms)]
    return joined([*lines, *("- " + note for note in (*psa._provenance.assumptions, *psa._provenance.notes))], "\n")


def provenance_of(psa: PSA) -> Provenance:
    return psa._provenance


def with_provenance(psa: PSA, provenance: Provenance) -> PSA:
    """A PSA that shares this one's tables."""
    psa = copy(psa)
    psa._provenance = provenance
    return psa


def outputs_of(psa: PSA) -> dict[str, pd.DataFrame]:
    """The net benefits, or the costs and the effects, by the names of those arguments."""
    return {name: table for name in OUTPUTS if (table := getattr(psa, name)) is not None}


def table_of(psa: PSA) -> pd.DataFrame:
    """A table that has the PSA's rows and options."""
    return psa.costs if psa.net_benefit is None else psa.net_benefit


def options_of(psa: PSA) -> list[str]:
    return list(table_of(psa).columns)


def draws_in(psa: PSA) -> int:
    return len(table_of(psa))


def scale_of(psa: PSA) -> Scale:
    """Whether its net benefits are health or money."""
    if psa.net_benefit is None:
        return Scale()
    known = psa._provenance
    return scale_of_table(psa.net_benefit, psa.unit, bool(known.lower_is_better), known.is_health)


def rounding_of(psa: PSA) -> Rounding:
    """How the outputs were rounded, for a PSA that has neither scenarios nor subgroups."""
    return psa._provenance.rounding or rounding_in(outputs_of(psa))


def takes_a_threshold(psa: PSA) -> bool:
    return psa.costs is not None or scale_of(psa).health is not None


def with_unit(psa: PSA, unit: str | None, is_health: bool = False) -> PSA:
    """A copy with this unit of effect, in the whole and in every part. `is_health` settles that it is not money."""
    if unit is None:
        return psa

    def known(provenance: Provenance) -> Provenance:
        return replace(provenance, is_health=True) if is_health else provenance

    psa = with_provenance(psa, known(psa._provenance))
    psa.unit = averted(str(unit)) if psa._provenance.lower_is_better else str(unit)
    for name in ("scenarios", "subgroups"):
        if parts := getattr(psa, name):
            setattr(psa, name, {label: with_unit(part, psa.unit, is_health) for label, part in parts.items()})
    if psa._grid:
        psa._grid = psa._grid.changed(lambda cell: replace(cell, unit=psa.unit, provenance=known(cell.provenance)))
    return psa


def sampling_of(psa: PSA) -> Rows | None:
    """What is known of how the rows were drawn, before their values are looked at."""
    rows = weighted_rows(psa.weights, table_of(psa))
    strata = psa._grid and psa._grid.whole.strata
    return replace(strata, weights=None if rows is None else rows.weights) if strata else rows


def fillers_of(psa: PSA) -> Fillers | None:
    return psa._grid.fillers if psa._grid else None


def vouched_for(psa: PSA) -> dict[str, bool]:
    """The arguments of `from_scenarios` that vouched for its inputs."""
    return {name: True for name in VOUCHED if getattr(psa._grid, name, False)}


def row_order_of(psa: PSA) -> RowOrder:
    rows = draws_in(psa)  # the user may have cut the tables
    known = psa._grid.whole.provenance if psa._grid else psa._provenance  # an old pickle knows only its parts' rows
    origins = [origin for origin in known.origins if len(origin.rows) == rows]
    models = psa.scenarios or {"": psa}
    numbers = [model._provenance.draws for model in models.values() if model._provenance.draws is not None]
    draws = numbers[0].append(numbers[1:]).rename(numbers[0].name) if sum(map(len, numbers)) == rows else None
    labels = np.repeat(np.array(list(models), object), [draws_in(model) for model in models.values()])
    return RowOrder(
        outputs=list(outputs_of(psa).values()),
        inputs=psa.inputs,
        joined_inputs=psa._grid and psa._grid.inputs,
        origins=origins,
        draws=draws,
        scenarios=labels if psa.scenarios else None,
        is_lost=psa._grid is not None and psa._grid.has_lost_its_order,
    )


def located_inputs(psa: PSA) -> pd.DataFrame | None:
    """The inputs in the PSA's order, marked with where they were read. `psa.inputs` is not, as users save it."""
    order = row_order_of(psa)
    if psa.inputs is None or not order.origins:
        return psa.inputs
    inputs = as_frame(order.paired_inputs().frame, "inputs")
    inputs.attrs[ORIGINS] = tuple(order.origins)
    return inputs


def unpooled(psa: PSA) -> PSA | None:
    """If `pooled()` made this PSA, the one that has the subgroups."""
    if not (psa._grid and psa._pooled):
        return None
    whole = _derived(psa._grid)
    whole.inputs = psa.inputs
    return whole


def renamed(psa: PSA, labels: Mapping[str, str]) -> PSA:
    """A copy with other names for some options and inputs, in the whole and in every part."""
    check_unedited(psa)
    shown = with_provenance(psa, psa._provenance.renamed(labels))
    for name in (*OUTPUTS, "inputs"):
        if (table := getattr(psa, name)) is not None:
            setattr(shown, name, table.rename(columns=labels))
    for name in ("scenarios", "subgroups"):
        if parts := getattr(psa, name):
            setattr(shown, name, {label: renamed(part, labels) for label, part in parts.items()})
    if psa._grid and labels:
        shown._grid = psa._grid.changed(lambda cell: cell.renamed(labels))
    return shown


def check_unedited(psa: PSA) -> None:
    """An edit of the copies that a joined PSA shows cannot reach its grid, so it is refused."""
    if psa._grid and (psa.subgroups or psa.scenarios) and not _shows(psa, psa._grid):
        raise InputError(
            "This PSA was changed after its scenarios or subgroups were joined. Change the parts or their "
            "proportions first, and then join them again."
        )


def _shows(psa: PSA, grid: Grid) -> bool:
    """Whether the PSA and its parts still hold what the grid gives."""
    shares, subgroups = (None, {}) if psa._pooled else (grid.shares, grid.subgroups)
    if (psa.shares, psa.probabilities) != (shares, grid.probabilities):
        return False
    if not grid.whole.has(outputs_of(psa), psa.weights):
        return False
    for shown, parts in ((psa.subgroups or {}, subgroups), (psa.scenarios or {}, grid.scenarios)):
        if shown.keys() != parts.keys() or not all(_shows(shown[label], part) for label, part in parts.items()):
            return False
    return True


def _grid_of(psa: PSA) -> Grid:
    """The grid that a PSA brings when it is joined to others. A plain PSA brings one cell."""
    check_unedited(psa)
    inputs, remarks = row_order_of(psa).paired_inputs()
    for text in filter(is_doubt, remarks):
        doubt(text)
    if psa._pooled and psa.scenarios:
        cells = {label: _grid_of(model).whole for label, model in psa.scenarios.items()}
        probabilities = dict(psa.probabilities or {})
        grid = Grid({(None, label): cell for label, cell in cells.items()}, None, probabilities, **vouched_for(psa))
        return grid.with_inputs(inputs)
    if psa._grid and not psa._pooled:
        return psa._grid.with_inputs(inputs)
    cell = Tables(outputs_of(psa), inputs, psa.weights, psa.unit, psa._provenance)
    return Grid({(None, None): cell.copied()})


def _derived(grid: Grid) -> PSA:
    whole, psa = grid.whole.copied(), PSA.__new__(PSA)
    psa.net_benefit, psa.costs, psa.effects = map(whole.outputs.get, OUTPUTS)
    psa.inputs, psa.weights, psa.unit, psa._provenance = whole.inputs, whole.weights, whole.unit, whole.provenance
    if grid.shares:
        psa._grid, psa.shares = grid, dict(grid.shares)
        psa.subgroups = {label: _derived(part) for label, part in grid.subgroups.items()}
    if grid.probabilities:
        psa._grid, psa.probabilities = grid, dict(grid.probabilities)
        psa.scenarios = {label: _derived(part) for label, part in grid.scenarios.items()}
    return psa


def with_cells(psa: PSA, change: Callable[[Place, slice, Tables], Tables]) -> PSA:
    """A copy whose outputs and terms are changed in each cell of its grid. All else that is known of it stays."""
    check_unedited(psa)
    apart = unpooled(psa)
    changed = _derived(_grid_of(apart or psa).changed_by_place(change))
    return _knowing(changed.pooled() if apart else changed, psa)


def _knowing(new: PSA, old: PSA) -> PSA:
    new._provenance = replace(old._provenance, terms=new._provenance.terms, rounding=new._provenance.rounding)
    new.unit = old.unit
    for name in ("scenarios", "subgroups"):
        for label, part in (getattr(new, name) or {}).items():
            _knowing(part, getattr(old, name)[label])
    return new


def _joined(grid: Grid, parts: Mapping[str, PSA], kind: str, note: str | None) -> PSA:
    """The PSA of a grid. It has the remarks of its parts, and those that arise from joining them, which are raised."""
    psa = _derived(grid)
    for label, shown in getattr(psa, kind).items():
        shown._provenance = parts[label]._provenance.with_rows_of(shown._provenance)
    of_cells = Provenance.merged([cell.provenance for cell in grid.cells.values()])
    of_parts = Provenance.merged([part._provenance for part in parts.values()])
    said = {*of_cells.notes, *of_cells.doubts, *of_parts.notes, *of_parts.doubts}
    doubts = [doubt(text) for text in psa._provenance.doubts if text not in said]
    runs = {label: (part._provenance.run, part.inputs) for label, part in parts.items()}
    doubts += map(doubt, about_separate_runs(runs, kind))
    notes = [text for text in psa._provenance.notes if text not in said]
    if note:
        of_parts = of_parts.adding([remark(note)])
    psa._provenance = of_parts.saying(notes, doubts).with_rows_of(psa._provenance)
    return psa


def from_r_list(outputs: Any) -> PSA | None:
    """The list of R's voi and BCEA, or of dampack. A dict whose `c` is one column is a table with an option c."""
    if not isinstance(outputs, Mapping):
        return None
    if "c" in outputs and "e" in outputs and (np.ndim(outputs["c"]) != 1 or isinstance(outputs["c"], Mapping)):
        costs, effects = paired(outputs["c"], outputs["e"])
        names = [str(name) for name in np.ravel(outputs.get("interventions", []))]  # BCEA's
        names = names if len(names) == costs.shape[1] and set(names) != set(costs.columns) else list(costs.columns)
        psa = PSA(costs=costs.set_axis(names, axis=1), effects=effects.set_axis(names, axis=1))
        wtp = None if outputs.get("k") is None else thresholds_of(outputs["k"])
        return with_provenance(psa, replace(psa._provenance, wtp=wtp))
    if list(outputs) == ["e"]:
        return PSA(effects=outputs["e"])
    if "cost" in outputs and "effectiveness" in outputs:
        tables = [as_frame(outputs[key], key) for key in ("cost", "effectiveness")]
        names = [str(name) for name in several(outputs.get("strategies", tables[0].columns), "strategies")]
        if any(table.shape[1] != len(names) for table in tables):
            raise InputError(
                f"The list has {len(names)} strategies, but not as many columns of cost and effectiveness."
            )
        try:
            costs, effects = paired(*tables)
        except InputError:  # dampack's own rule: the columns follow `strategies`
            costs, effects = tables
        names = list(costs.columns) if set(costs.columns) == set(names) else names
        costs, effects = costs.set_axis(names, axis=1), effects.set_axis(names, axis=1)
        return PSA(costs=costs, effects=effects, inputs=outputs.get("parameters"))
    return None


def as_psa(outputs: Any) -> PSA:
    return outputs if isinstance(outputs, PSA) else from_r_list(outputs) or PSA(net_benefit=outputs)
