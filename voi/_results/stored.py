"""An EVSI result as JSON, which the R package keeps beside its data frame so that `enbs` works in a later session."""

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.stored_messages import as_data, from_data
from voi._estimators.estimate import Adjustment, Estimate
from voi._results.basis import Basis
from voi._results.result import Part, Result, arms_as_released, remarks_as_released, tidy_frame
from voi.studies._arms import Arm, Arms, headcount, rescaled

# Format 1 has the first four fields alone, and no arms or losses. Format 2 has "designs" in place of "arms". Formats 2
# and 3 have six fields, and the fifth is the least margin above the estimate. Up to format 4, messages are plain text.
FORMAT = 5
_FIELDS = ("value", "sampling", "extra", "batches", "lopsided", "changes", "narrowing", "discrepancy")


def _fields(found: Estimate) -> dict[str, Any]:
    return {name: getattr(found.adjustment if name in Adjustment._fields else found, name) for name in _FIELDS}


def _estimate(fields: dict[str, Any]) -> Estimate:
    adjustment = Adjustment(**{name: fields.pop(name) for name in Adjustment._fields if name in fields})
    return Estimate(**fields, adjustment=adjustment)


def _plain(result: Result) -> dict[str, object]:
    parts = [
        [part.pars, part.n, part.participants, *(np.asarray(one).tolist() for one in _fields(part.estimate).values())]
        for part in result._parts
    ]
    return {
        "frame": result.to_frame().to_dict("list"),
        "parts": parts,
        "arms": [[arm._asdict() for arm in part.arms] for part in result._parts],
        "about": as_data(result._about),
        "informs": result._informs,
        "basis": result._basis and asdict(result._basis),
        "losses": result._losses,
        "remarks": as_data(result._remarks),
        "settings": as_data(result._settings),
        "ceiling": result.ceiling and json.loads(dump(result.ceiling)),
    }


def dump(result: Result) -> str:
    return json.dumps({"format": FORMAT, **_plain(result)})


def load(text: str) -> Result:
    state = json.loads(text)
    if state["format"] > FORMAT:
        raise InputError("This result was made by a later version of voi. Upgrade voi, or compute it again.")
    parts = []
    if "arms" in state:
        each = [tuple(Arm(**arm) for arm in arms) for arms in state["arms"]]
    else:
        each = list(map(arms_as_released, state.get("designs", [{}] * len(state["parts"]))))
    for (pars, n, participants, *values), arms in zip(state["parts"], each, strict=True):
        fields: dict[str, Any] = {
            name: None if one is None else np.array(one) for name, one in zip(_FIELDS, values, strict=False)
        }
        above = fields.pop("lopsided", None) if state["format"] < 4 else None
        found = _estimate(fields) if above is None else _estimate(fields).reaching_up(above)
        parts.append(Part(pars, found, n, participants, arms))
    ceiling = state["ceiling"] and load(json.dumps(state["ceiling"]))
    if state["format"] < 5:
        remarks = remarks_as_released(state["diagnostics"], state.get("doubts", ()))
        settings, about = state["settings"], state.get("about")
    else:
        remarks, settings, about = (from_data(state[name]) for name in ("remarks", "settings", "about"))
    frame, informs = pd.DataFrame(state["frame"]), tuple(state.get("informs", ()))
    basis = Basis(**state["basis"]) if state.get("basis") else None
    return Result(frame, parts, remarks, settings, ceiling, state.get("losses"), about, informs, basis)


def _at(found: Estimate, thresholds: list[int]) -> Estimate:
    return _estimate({name: one[thresholds] if np.ndim(one) else one for name, one in _fields(found).items()})


def _arms_like(stored: Result | None, n: float, participants: float) -> Arms:
    """The arms at a size that R bound to a stored result: the stored ones, rescaled, if they add up to its people."""
    arms = rescaled(stored._parts[0].arms, n / stored._parts[0].n) if stored else ()
    return arms if np.isclose(headcount(arms), participants) else ()


def from_table(table: pd.DataFrame, stored: Result | None) -> Result:
    """An EVSI from rows of its table. Those that are still as they were stored keep their covariances."""
    rows = table.set_index(["n", table["wtp"].fillna(-1)])
    sizes, thresholds = (list(rows.index.unique(level)) for level in (0, 1))
    if rows.index.has_duplicates or len(rows) != len(sizes) * len(thresholds) or table["pars"].nunique() > 1:
        raise InputError(
            "This needs one study, with one row for each of its sizes and thresholds. Subset the table to that."
        )
    units = set(table["unit"].fillna("")) if "unit" in table else set()  # of health, which R keeps as a column
    if len(units) > 1:
        raise InputError("This table has values in different units. Subset it to one.")
    units -= {""}
    held = [] if stored is None else list(stored._frame["wtp"].fillna(-1)[: len(stored._frame) // len(stored._parts)])
    at = [held.index(wtp) for wtp in thresholds] if set(thresholds) <= set(held) else []
    known, parts = {part.n: part for part in stored._parts} if stored and at else {}, []
    for n in sizes:
        own = rows.loc[n].loc[thresholds]
        if n in known and np.array_equal(known[n].estimate.value[at], own["estimate"]):
            parts.append(replace(known[n], estimate=_at(known[n].estimate, at)))
        elif "participants" in own:
            found = Estimate(own["estimate"].to_numpy(), own["se"].to_numpy() ** 2)
            people = own["participants"].iloc[0]
            parts.append(Part(own["pars"].iloc[0], found, n, people, _arms_like(stored, n, people)))
        else:
            raise InputError("This table has lost what was kept with the EVSI. Use it whole, or compute it again.")
    frame = tidy_frame("EVSI", table["method"][0], parts, np.where(np.array(thresholds) < 0, np.nan, thresholds))
    if stored is None or not at:
        return Result(frame, parts, (), {"rows": 0, "seed": 0} | ({"unit": units.pop()} if units else {}))
    ceiling = stored.ceiling and replace(stored.ceiling, _frame=stored.ceiling._frame.iloc[at].reset_index(drop=True))
    losses = stored._losses and {option: [values[t] for t in at] for option, values in stored._losses.items()}
    return replace(stored, _frame=frame, _parts=parts, ceiling=ceiling, _losses=losses)
