"""Tables whose roles are known, made into one PSA. Every change is added to the notes."""

from pathlib import Path
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing
from voi._data.names import split_role
from voi._data.psa import PSA, paired
from voi._data.tables import MOST_CATEGORIES
from voi._io import limits, roles

OUTPUTS = ("net_benefit", "costs", "effects")
Tables = dict[str, pd.DataFrame]


def _may_pair(order: pd.Index, other: pd.Index | None) -> bool:
    """Whether differing numbers still allow pairing by position. `other` is None for a table without any."""
    if order.dtype.kind not in "fiu" or (other is not None and other.dtype.kind not in "fiu"):
        return other is None or not other.isin(order).any()
    if other is None:
        return bool(order.is_monotonic_increasing)
    return (other - other.min()).equals(order - order.min()) and {other.min(), order.min()} == {0, 1}


def _numbered(frame: pd.DataFrame) -> bool:
    return bool(frame.index.name) or not isinstance(frame.index, pd.RangeIndex)


def in_step(tables: Tables, notes: list[str]) -> Tables:
    """The tables in one order, by the numbers of their draws."""
    numbered = [role for role, frame in tables.items() if _numbered(frame)]
    tables = dict(tables)
    for role, frame in tables.items() if numbered else ():
        index, order = frame.index, tables[numbered[0]].index
        if len(index) != len(order) or index.equals(order):
            continue
        if role in numbered and index.is_unique and order.is_unique and index.isin(order).all():
            tables[role] = frame.loc[order]
            notes.append(f"The rows of the {role} were put in the order of the {numbered[0]}, by the draws' numbers.")
        elif not _may_pair(order, index if role in numbered else None):
            raise InputError(
                f"The draws of the {numbered[0]} and of the {role} are not numbered alike, so their rows cannot be "
                "paired safely. Number them alike; or, if they are in one order, remove the numbers."
            )
    return tables


def _with_comparator(outputs: Tables, notes: list[str]) -> Tables:
    frames = list(outputs.values())
    single = all(frame.shape[1] == 1 for frame in frames)
    if not (single and len(frames) == 2) and not all(roles.is_incremental(name) for frame in frames for name in frame):
        return outputs
    if single:
        frames = [frame.set_axis(["Intervention"], axis=1) for frame in frames]
    elif len(frames) == 2:
        frames = list(paired(outputs["costs"], outputs["effects"]))
    if not single and any(all((frame[name] == 0).all() for frame in frames) for name in frames[0]):
        return outputs
    notes.append("The outputs were taken as differences from a comparator, which was added as zero.")
    return {
        role: frame.assign(Comparator=0.0)[["Comparator", *frame]] for role, frame in zip(outputs, frames, strict=True)
    }


def assemble(tables: Tables, notes: list[str], wtp: Any, sources: list[Path]) -> PSA:
    tables = in_step(tables, notes)
    order = next((frame.index for frame in tables.values() if _numbered(frame)), None)
    tables = {role: frame.reset_index(drop=True) for role, frame in tables.items()}
    outputs = {role: tables[role] for role in OUTPUTS if role in tables}
    for role, frame in outputs.items():
        limits.check(f"The table of {role}", frame.shape[1], "options")
    tables |= _with_comparator(outputs, notes)
    if "net_benefit" in tables:
        found, options = zip(*map(split_role, tables["net_benefit"].columns), strict=True)
        if set(found) == {"net_benefit"} and all(options) and len(set(options)) == len(options):
            tables["net_benefit"].columns = pd.Index(options)
    if "inputs" in tables:
        texts = tables["inputs"].select_dtypes(exclude=["number", "bool"])
        if free := [name for name in texts if texts[name].nunique() > MOST_CATEGORIES]:
            notes.append(f"Left out of the inputs, being text that is not a category: {listing(free, 30)}.")
            tables["inputs"] = tables["inputs"].drop(columns=free)
    psa = PSA(**{role: frame for role, frame in tables.items() if role != "inputs" or len(frame.columns)})
    return psa._with(wtp, notes=tuple(dict.fromkeys(notes)), _draws=order, _sources=tuple(sources))
