"""A PSA as R holds it: plain lists, which `saveRDS` can keep. `provenance` is JSON for what R's users do not read."""

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, without_doubts
from voi._core.messages import Kind
from voi._core.stored_messages import as_data, from_data, from_text
from voi._core.types import Array
from voi._data.origin import SAMPLED, Origin, as_released
from voi._data.provenance import ModelRun, Provenance, Terms
from voi._data.psa import (
    PSA,
    Draws,
    as_psa,
    checked_inputs,
    draws_in,
    outputs_of,
    provenance_of,
    table_of,
    vouched_for,
    with_provenance,
)
from voi._data.rounded import Rounded, Rounding
from voi._data.tables import COUNTED_BY_R, check_rows
from voi._voipy.words import IN_R

FORMAT = 1  # of `provenance`. Before it there was `rows_in_file`, with one table's rows


def _origin_as_data(origin: Origin) -> dict[str, Any]:
    numbers = origin.sample.select_dtypes("number").astype(float)
    return {
        "places": as_data(origin.places),
        "tables": origin.tables.tolist() if len(origin.places) > 1 else 0,
        "rows": origin.rows.tolist(),
        "sampled": numbers.index.tolist(),
        "sample": numbers.to_dict("list"),
    }


def _origin_from_data(data: Mapping[str, Any]) -> Origin:
    tables = np.broadcast_to(np.array(data["tables"], np.int16), len(data["rows"]))
    sample = pd.DataFrame(data["sample"], index=data["sampled"])
    return Origin(from_data(data["places"]), tables, np.array(data["rows"]), sample)


def _row_marks(psa: PSA) -> Array:
    """A number for each row, by which it is known again after it has been moved."""
    return np.asarray(sum(column for table in outputs_of(psa).values() for column in table.to_numpy().T))


def _draws_as_data(psa: PSA) -> dict[str, Any] | None:
    draws = provenance_of(psa).draws
    if draws is None:
        return None
    numbers = draws if draws.dtype.kind in "fiu" else draws.astype(str)
    name = None if draws.name is None else str(draws.name)
    return {"name": name, "numbers": numbers.tolist(), "marks": _row_marks(psa)[:: 1 + len(draws) // SAMPLED].tolist()}


def _draws_of(psa: PSA, data: Mapping[str, Any] | None) -> pd.Index | None:
    """The numbers of the rows that R now holds, which its user may have sorted or cut since they were read."""
    if data is None:
        return None
    draws, table = pd.Index(data["numbers"], name=data["name"]), table_of(psa)
    if not table.attrs.get(COUNTED_BY_R):  # R's row names say which of the old rows these are
        rows = pd.RangeIndex(1, len(draws) + 1).astype(str).get_indexer(table.index.astype(str))
        if (rows >= 0).all():
            return draws[rows]
    if len(draws) != len(table):
        return None
    marks = _row_marks(psa)
    in_place = np.array_equal(marks[:: 1 + len(draws) // SAMPLED], data["marks"])
    were_moved = not in_place and np.isin(data["marks"], marks).all()  # an edit of the values leaves the numbers true
    return None if were_moved else draws


def _run_as_data(run: ModelRun) -> dict[str, Any]:
    return vars(run) | {"path": str(run.path)}


def _with_run(known: Provenance, hidden: Mapping[str, Any]) -> Provenance:
    if not (run := hidden.get("run")):
        return known
    part = tuple((attribute, label) for attribute, label in run["part"])
    labels = tuple((cell, label) for cell, label in run.get("labels", ()))
    return replace(known, run=ModelRun(Path(run["path"]), run["digest"], run["arguments"], part, labels))


def _terms_of(hidden: Mapping[str, Any]) -> tuple[Terms, ...]:
    each = hidden.get("terms", [asdict(Terms())])
    return tuple(
        Terms(one["qaly_weight"], {name: tuple(own) for name, own in one["discounts"].items()}) for one in each
    )


def _rounding_of(hidden: Mapping[str, Any]) -> Rounding | None:
    def restored(steps: Mapping[str, list[float]], words: list[str]) -> Rounded:
        return Rounded({option: tuple(own) for option, own in steps.items()}, tuple(words))

    return {name: restored(**own) for name, own in (hidden.get("rounding") or {}).items()} or None


def origin(psa: PSA) -> dict[str, Any]:
    """What a PSA knows beside its tables."""
    known = provenance_of(psa)
    joins_parts = psa.subgroups or psa.scenarios  # whose rows say where its own are
    hidden = {
        "format": FORMAT,
        "remarks": as_data([*known.notes, *known.doubts]),
        "lower_is_better": known.lower_is_better,
        "is_health": known.is_health,
        "terms": list(map(asdict, known.terms)),
        "effect": known.effect,
        "assumptions": known.assumptions,
        "rounding": {name: asdict(own) for name, own in (known.rounding or {}).items()},
        "vouched": vouched_for(psa),
        "draws": None if joins_parts else _draws_as_data(psa),
        "run": known.run and _run_as_data(known.run),
        "origins": [] if joins_parts else list(map(_origin_as_data, known.origins)),
    }
    return {
        "k": known.wtp and list(known.wtp),
        "weights": None if psa.weights is None else psa.weights.tolist(),
        "unit": psa.unit,
        "notes": list(map(IN_R.render, known.notes)),
        "doubts": list(map(IN_R.render, known.doubts)),
        "files": list(map(str, known.files)),
        "shares": psa.shares,
        "probabilities": psa.probabilities,
        "provenance": json.dumps(hidden),
    }


def _hidden(provenance: str | None) -> dict[str, Any]:
    hidden: dict[str, Any] = json.loads(provenance or "{}")
    if hidden.get("format", FORMAT) > FORMAT:
        raise InputError("This PSA was saved by a later version of voi. Upgrade voi, or read its file again.")
    return hidden


def _with_remarks(
    known: Provenance, hidden: Mapping[str, Any], notes: Sequence[str], doubts: Sequence[str]
) -> Provenance:
    """R holds each remark as text. Any that is not among the hidden ones is older, or is the user's own."""
    messages = {IN_R.render(message): message for message in from_data(hidden.get("remarks", []))}

    def restored(texts: Iterable[str]) -> tuple[str, ...]:
        kinds = {text: Kind.DOUBT if text in doubts else Kind.NOTE for text in texts}
        return tuple(messages.get(text) or from_text(text, kind, known.files) for text, kind in kinds.items())

    return replace(_with_run(known, hidden), notes=restored(notes), doubts=restored(doubts))


def with_origin(
    outputs: Draws,
    inputs: Any = None,
    weights: Any = None,
    unit: str | None = None,
    notes: Sequence[str] = (),
    files: Sequence[str] = (),
    rows_in_file: str | None = None,
    doubts: Sequence[str] = (),
    provenance: str | None = None,
) -> PSA:
    """Outputs from R's `read_psa` have had their doubts raised already, and are all held as more is better."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if notes else "always", UserWarning)
        given = as_psa(outputs)
    psa = PSA(
        net_benefit=given.net_benefit,
        costs=given.costs,
        effects=given.effects,
        inputs=given.inputs if inputs is None else inputs,
        weights=given.weights if weights is None else weights,
        lower_is_better=False,
        unit=unit or given.unit,
    )
    hidden = _hidden(provenance)
    origins = list(map(_origin_from_data, hidden.get("origins", ())))
    if rows_in_file is not None:
        place, rows, sample = json.loads(rows_in_file)
        origins = [as_released(place, rows, pd.DataFrame(sample))]
    origins = [one for one in origins if len(one.rows) == draws_in(psa)]  # the user may have cut the tables
    draws = _draws_of(psa, hidden.get("draws"))
    known = replace(provenance_of(given), files=tuple(map(Path, files)), origins=tuple(origins), draws=draws)
    if notes:
        known = replace(_with_remarks(known, hidden, notes, doubts), lower_is_better=None)
    flags = {name: hidden[name] for name in ("lower_is_better", "is_health") if name in hidden}
    known = replace(known, effect=hidden.get("effect"), assumptions=tuple(hidden.get("assumptions", ())))
    return with_provenance(psa, replace(known, terms=_terms_of(hidden), rounding=_rounding_of(hidden), **flags))


def rejoined(
    kind: str,
    parts: Mapping[str, PSA],
    proportions: Mapping[str, float],
    inputs: Any = None,
    notes: Sequence[str] = (),
    doubts: Sequence[str] = (),
    provenance: str | None = None,
) -> PSA:
    """The PSA that joins the parts that R holds. Their doubts were raised when they were first joined."""
    hidden = _hidden(provenance)
    with without_doubts():
        if kind == "subgroups":
            psa = PSA.from_subgroups(parts, proportions)
        else:
            psa = PSA.from_scenarios(parts, proportions, **hidden.get("vouched", {}))
    if inputs is not None:
        psa.inputs = checked_inputs(inputs).reset_index(drop=True)
        check_rows({"outputs": table_of(psa), "inputs": psa.inputs})
    return with_provenance(psa, _with_remarks(provenance_of(psa), hidden, notes, doubts))
