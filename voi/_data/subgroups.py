"""The inputs of several subgroups, side by side."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import say

SAME = 1e-9  # of a column's size: what writing it to a file and reading it back can change
FEWEST_VALUES = 20  # fewer could be the same set of values by chance


def own_name(name: str, subgroup: str) -> str:
    """The name of one subgroup's copy of an input whose values differ between them, such as "risk (old)"."""
    return f"{name} ({subgroup})"


def _equal(one: pd.Series, other: pd.Series) -> bool:
    if one.dtype.kind in "fiub" and other.dtype.kind in "fiub":
        ours, theirs = one.to_numpy(float), other.to_numpy(float)
        return bool(np.abs(ours - theirs).max() <= SAME * np.abs(ours).max())
    return np.array_equal(one.astype(str), other.astype(str))


def _copies(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, dict[str, pd.Series], bool]]:
    """Each input, its column in the subgroups that have it, and whether those are all the same."""
    for name in dict.fromkeys(name for table in tables.values() for name in table.columns):
        columns = {label: table[name].reset_index(drop=True) for label, table in tables.items() if name in table}
        first, *others = columns.values()
        yield name, columns, all(_equal(first, other) for other in others)


def merged_inputs(tables: Mapping[str, pd.DataFrame]) -> tuple[pd.DataFrame, list[str], list[str]]:
    """One table; the inputs that became one for each subgroup; and any doubt that the draws are the same."""
    merged, split, shared, shuffled = [], [], [], []
    for name, columns, same in _copies(tables):
        first, *others = columns.values()
        if same:
            merged.append(first)
        else:
            merged += [column.rename(own_name(name, label)) for label, column in columns.items()]
            split.append(name)
        if others and first.dtype.kind == "f" and first.nunique() >= FEWEST_VALUES:
            shared.append(name)
            if any(_is_reordered(first, other) for other in others):
                shuffled.append(name)
    varied = [name for name in shared if name in split]
    if varied and shuffled == shared:
        raise InputError(
            say(
                "The subgroups have the same values of {}, but in different rows. Put their rows in one order, "
                "so that each row is one draw.",
                listing(shuffled, 3),
            )
        )
    if not varied or varied != shared:
        return pd.concat(merged, axis=1), split, []
    doubt = say(
        "No input has the same draws in every subgroup, so {} became one input for each. If the subgroups "
        "share any of them, what is learned for one would not reach the others, and be undervalued. Then run "
        "every subgroup on the same draws.",
        listing(varied, 3),
    )
    return pd.concat(merged, axis=1), split, [doubt]


def _is_reordered(one: pd.Series, other: pd.Series) -> bool:
    return not _equal(one, other) and _equal(one.sort_values(), other.sort_values())


def with_a_share(parts: Mapping[str, float] | None) -> dict[str, float]:
    """The subgroups or scenarios whose share is above zero. The others must decide nothing."""
    return {label: share for label, share in (parts or {}).items() if share > 0}
