"""An EVSI result as JSON, which the R package keeps beside its data frame so that `enbs` works in a later session."""

import json
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._estimators.base import Estimate
from voi._results.result import Part, Result

FORMAT = 2  # format 1 has the first four fields alone, and no designs or losses
_FIELDS = ("value", "sampling", "extra", "batches", "missed", "changes")


def _plain(result: Result) -> dict[str, object]:
    parts = [
        [part.pars, part.n, part.participants, *(np.asarray(getattr(part.estimate, name)).tolist() for name in _FIELDS)]
        for part in result._parts
    ]
    return {
        "frame": result.to_frame().to_dict("list"),
        "parts": parts,
        "designs": [
            {"arms": part.arms, "follow_up": part.follow_up, "running": part.running} for part in result._parts
        ],
        "losses": result._losses,
        "diagnostics": result.diagnostics,
        "settings": dict(result.settings),
        "ceiling": result.ceiling and json.loads(dump(result.ceiling)),
    }


def dump(result: Result) -> str:
    return json.dumps({"format": FORMAT, **_plain(result)})


def load(text: str) -> Result:
    state = json.loads(text)
    if state["format"] > FORMAT:
        raise InputError("This result was made by a later version of voi. Upgrade voi, or compute it again.")
    parts = []
    designs = state.get("designs", [{}] * len(state["parts"]))
    for (pars, n, participants, *values), design in zip(state["parts"], designs, strict=True):
        fields: dict[str, Any] = {
            name: None if one is None else np.array(one) for name, one in zip(_FIELDS, values, strict=False)
        }
        found = Estimate(**fields)
        parts.append(Part(pars, found, n, participants, **design))
    ceiling = state["ceiling"] and load(json.dumps(state["ceiling"]))
    return Result(
        pd.DataFrame(state["frame"]),
        parts,
        tuple(state["diagnostics"]),
        state["settings"],
        ceiling,
        state.get("losses"),
    )
