"""R's lists as tables: those of packages with a fixed shape, lists of vectors, and lists of draws."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from voi._data.record import Reason
from voi._io import limits
from voi._io.draws.shape import FEWEST_DRAWS
from voi._io.formats.rfile import Skipped

DEEPEST, MOST_ITEMS = 6, 200  # of the lists that are searched for tables
LONGEST_IN_A_RUN = 1000  # a longer vector in the result of one run is a trace, or its patients
ALIKE = 0.9  # of the runs in a list must have the same results; the others failed
_HESIM_KEYS = ("sample", "strategy_id", "grp_id")


def _hesim(value: Mapping[str, Any]) -> pd.DataFrame | None:
    """hesim's `ce` object as one table. It has a long table each for costs and QALYs, with their own discount rates."""
    costs, qalys = value.get("costs"), value.get("qalys")
    if not all(isinstance(table, pd.DataFrame) and set(_HESIM_KEYS[:2]) <= set(table) for table in (costs, qalys)):
        return None
    assert costs is not None and qalys is not None
    keys = [key for key in _HESIM_KEYS if key in costs and key in qalys]
    return costs.merge(qalys, "outer", keys, suffixes=("", " for health"))


def _heemod(value: Mapping[str, Any]) -> pd.DataFrame | None:
    table, own = value.get("psa"), [".index", ".strategy_names", ".cost", ".effect"]
    if not isinstance(table, pd.DataFrame) or not set(own) <= set(table):
        return None
    return table[own + [name for name in np.ravel(value.get("resamp_par", [])) if name in table]]


def _is_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray | pd.Series | pd.Categorical) and value.ndim == 1


def _cells_of(table: pd.DataFrame, prefix: str) -> dict[str, Any]:
    """The small table of one run, cell by cell. Its first column of text names the rows, as in "cost new"."""
    labels = table.select_dtypes(exclude=["number", "bool"]).columns
    if len(labels) and len(table) > 1:
        table = table.set_index(labels[0])
    rows = [""] if len(table) == 1 else table.index
    return {f"{prefix}{k} {row}".strip(): cell for k in table for row, cell in zip(rows, table[k], strict=True)}


def _one_draw(value: Any, prefix: str = "") -> dict[str, Any]:
    """Every number in the result of one run, under the names that lead to it."""
    if isinstance(value, Mapping):
        return {key: cell for name, part in value.items() for key, cell in _one_draw(part, f"{prefix}{name} ").items()}
    if isinstance(value, pd.DataFrame) and len(value) <= FEWEST_DRAWS:
        return _cells_of(value, prefix)
    if isinstance(value, Skipped) and value.reason is Reason.UNREADABLE:
        return {prefix.strip(): value.in_a_cell}
    if not _is_vector(value) or len(value) > LONGEST_IN_A_RUN:
        return {}
    names = value.index if isinstance(value, pd.Series) else [""] if len(value) == 1 else range(1, len(value) + 1)
    return {f"{prefix}{name}".strip(): cell for name, cell in zip(names, value, strict=True)}


def _draws(items: list[Any]) -> pd.DataFrame | None:
    """A list with an element for each draw, as `lapply` makes."""
    if len(items) < FEWEST_DRAWS or not 0 < len(first := _one_draw(items[0])) < limits.LIMITS["columns"]:
        return None
    rows = [_one_draw(item) for item in items]
    if sum(row.keys() == first.keys() for row in rows) <= ALIKE * len(rows):
        return None
    # A few long vectors without names are columns, and not draws.
    has_names = isinstance(items[0], Mapping | pd.Series | pd.DataFrame)
    return pd.DataFrame(rows) if has_names or len(first) < len(rows) else None


def is_psa(value: Any) -> bool:
    """Whether it is the list of R's voi, BCEA or dampack."""
    pairs = (("c", "e"), ("cost", "effectiveness"))
    return isinstance(value, Mapping) and any(
        all(isinstance(value.get(k), pd.DataFrame) for k in pair) for pair in pairs
    )


def _as_one_table(value: Any) -> Any:
    if isinstance(value, Mapping):
        shapes = (_hesim(value), _heemod(value), _draws(list(value.values())))
        return next((shape for shape in shapes if shape is not None), None)
    return _draws(value) if isinstance(value, list) else value


def _is_long_vector(value: Any) -> bool:
    return _is_vector(value) and len(value) >= FEWEST_DRAWS


def _vectors(objects: Mapping[str, Any], prefix: str, own: str) -> Iterator[tuple[str, Any]]:
    """A table of the vectors of each length, which is named `own`; and each vector that matches no other."""
    by_length: dict[int, dict[str, Any]] = defaultdict(dict)
    for name, value in objects.items():
        if _is_long_vector(value):
            by_length[len(value)][name] = getattr(value, "array", value)
    for length, columns in by_length.items():
        if len(columns) > 1:
            yield own if length == max(by_length) else f"{own} of {length}", pd.DataFrame(columns)
        else:
            yield from ((prefix + name, pd.Series(values)) for name, values in columns.items())


def contents(objects: Mapping[str, Any], prefix: str = "", own: str = "vectors") -> Iterator[tuple[str, Any]]:
    """Every object, under the name by which R would reach it: a table, a whole PSA, a lone vector, or `Skipped`."""
    yield from _vectors(objects, prefix, own)
    for name, value in objects.items():
        if _is_long_vector(value):
            continue
        if isinstance(table := _as_one_table(value), pd.DataFrame):
            yield prefix + name, table
        elif not isinstance(value, Mapping | list):
            yield prefix + name, value if isinstance(value, Skipped) else Skipped(Reason.TOO_SHORT)
        elif prefix.count("$") >= DEEPEST or (isinstance(value, list) and len(value) > MOST_ITEMS):
            yield prefix + name, Skipped(Reason.TOO_DEEP)
        else:
            vectors = prefix + name  # the name of the table that the list's vectors make
            if is_psa(value):
                yield prefix + name, value
                vectors += "$vectors"
            parts = value if isinstance(value, Mapping) else {str(k): item for k, item in enumerate(value, 1)}
            yield from contents(parts, f"{prefix}{name}$", vectors)
