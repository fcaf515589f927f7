"""A checked probabilistic sensitivity analysis."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing, number, several
from voi._core.types import Table
from voi._data.names import pair
from voi._data.tables import as_frame, check_rows, matrix, predictors
from voi._estimators.base import Outputs


def _check_size(frame: pd.DataFrame, what: str) -> None:
    if frame.shape[1] < 2:
        raise InputError(
            f"{what} has a single option, {frame.columns[0]!r}, and a decision needs at least two. If it is a "
            "difference from a comparator, add a column of zeros for the comparator."
        )
    if len(frame) < 2:
        raise InputError(f"{what} has too few rows: {len(frame)}. Give a row for each draw of the PSA.")


def _thresholds(wtp: Any) -> tuple[float, ...]:
    return tuple(number(value, "wtp", 0) for value in several(wtp, "wtp"))


def paired(costs: Any, effects: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    costs, effects = as_frame(costs, "costs"), as_frame(effects, "effects")
    options, order = pair(list(costs.columns), list(effects.columns))
    return costs.set_axis(options, axis=1), effects[order].set_axis(options, axis=1)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PSA:
    """Draws of a model: `net_benefit`, or `costs` and `effects`, with a column for each option; and its `inputs`.

    Costs and effects are paired by option name. The tables are copied. `notes` says how a file was read.
    """

    net_benefit: pd.DataFrame | None
    costs: pd.DataFrame | None
    effects: pd.DataFrame | None
    inputs: pd.DataFrame | None
    notes: tuple[str, ...]
    _wtp: tuple[float, ...] | None  # the thresholds that came with R's list
    _draws: pd.Index | None  # the numbers that a file gave its rows
    _sources: tuple[Path, ...]  # files that no output may replace

    def __init__(self, *, net_benefit: Any = None, costs: Any = None, effects: Any = None, inputs: Any = None) -> None:
        if (costs is None) != (effects is None) or (net_benefit is None) == (costs is None):
            raise InputError("A PSA needs either net_benefit, or both costs and effects.")
        if net_benefit is None:
            tables = dict(zip(("costs", "effects"), paired(costs, effects), strict=True))
        else:
            tables = {"net_benefit": as_frame(net_benefit, "net_benefit")}
        for what, frame in tables.items():
            _check_size(frame, what)
            tables[what] = pd.DataFrame(matrix(frame, what), frame.index, frame.columns, copy=True)
            tables[what].attrs = dict(frame.attrs)
        if inputs is not None:
            tables["inputs"] = as_frame(inputs, "inputs").copy()
            predictors(tables["inputs"], "inputs")
        check_rows(tables)
        vars(self).update(
            dict.fromkeys(("net_benefit", "costs", "effects", "inputs", "_wtp", "_draws")),
            notes=(),
            _sources=(),
            **tables,
        )

    def _with(self, wtp: Any = None, **read: Any) -> "PSA":
        vars(self).update(read, _wtp=None if wtp is None else _thresholds(wtp))
        return self

    @property
    def _table(self) -> pd.DataFrame:
        return self.costs if self.net_benefit is None else self.net_benefit

    def __repr__(self) -> str:
        kind = "costs and effects" if self.net_benefit is None else "net benefits"
        inputs = "no inputs" if self.inputs is None else f"{self.inputs.shape[1]} inputs"
        head = f"PSA of {len(self._table):,} rows: {kind} of {listing(self._table.columns, 12)}; {inputs}"
        return "\n".join([head, *(f"- {note}" for note in self.notes)])


Draws: TypeAlias = PSA | Table  # the outputs of a model, in any form


def from_r_list(outputs: Any) -> PSA | None:
    """The list of R's voi and BCEA, or of dampack. A dict whose `c` is one column is a table with an option c."""
    if not isinstance(outputs, Mapping):
        return None
    if "c" in outputs and "e" in outputs and (np.ndim(outputs["c"]) != 1 or isinstance(outputs["c"], Mapping)):
        costs, effects = paired(outputs["c"], outputs["e"])
        names = [str(name) for name in np.ravel(outputs.get("interventions", []))]  # BCEA's
        names = names if len(names) == costs.shape[1] and set(names) != set(costs.columns) else list(costs.columns)
        return PSA(costs=costs.set_axis(names, axis=1), effects=effects.set_axis(names, axis=1))._with(
            wtp=outputs.get("k")
        )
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


def prepare(outputs: Any, wtp: Any) -> tuple[Outputs, pd.DataFrame, pd.DataFrame | None]:
    """The arrays, a table that has their row labels, and the inputs if they came along. Net benefits are not copied."""
    psa = outputs if isinstance(outputs, PSA) else from_r_list(outputs)
    inputs = None if psa is None else psa.inputs
    if psa is None or psa.net_benefit is not None:
        table = as_frame(outputs, "outputs") if psa is None else psa._table
        _check_size(table, "outputs")
        if wtp is not None:
            raise InputError(
                "These outputs are net benefits, so wtp cannot change them. Leave it out, or give costs and effects."
            )
        return Outputs((matrix(table, "outputs"),), np.array([np.nan]), tuple(table.columns)), table, inputs
    if wtp is None and psa._wtp is None:
        raise InputError("Costs and effects need a willingness-to-pay threshold. Give wtp, such as wtp=20000.")
    costs, effects = paired(psa.costs, psa.effects)
    check_rows({"costs": costs, "effects": effects})  # the attributes may have been changed in place since
    thresholds = np.array(psa._wtp if wtp is None else _thresholds(wtp))
    return (
        Outputs((matrix(effects, "effects"), matrix(costs, "costs")), thresholds, tuple(costs.columns)),
        costs,
        inputs,
    )
