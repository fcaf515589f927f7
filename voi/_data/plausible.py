"""Signs that a table does not hold what it was given as."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.types import Array
from voi._data.vocabulary import BEST, LOSS, counts_draws, parse, role_of

ENOUGH_ROWS = 20  # in fewer, such patterns arise by chance
SCALES_APART = 300  # options' net benefits do not differ by such a factor; money and QALYs do
_READ = "voi.read_psa(table) sorts out such columns."


def _counter(name: str, column: Array) -> bool:
    whole = not (column % 1).any() and len(np.unique(column)) == len(column)
    return whole and (counts_draws(name) or bool((np.diff(column) == 1).all()))


def _row_maximum(values: Array, k: int) -> bool:
    others = np.delete(values, k, axis=1)
    return bool((values[:, k] == others.max(axis=1)).all()) and not (others == values[:, [k]]).all(axis=0).any()


def _by_values(names: list[str], values: Array) -> str | None:
    for k, name in enumerate(names):
        if _counter(name, values[:, k]):
            return f"{name!r} counts the rows, so it is no option."
        if values[0, k] == values[0].max() and len(names) > 2 and _row_maximum(values, k):
            return f"{name!r} is the largest of the other columns in each row, so it is no option."
        if BEST.fullmatch(name) and np.isin(values[:, k], np.arange(len(names))).all() and np.ptp(values[:, k]):
            return f"{name!r} seems to number the best option, and not to be one."
    return None


def doubts_of_net_benefits(table: pd.DataFrame, values: Array) -> Iterator[str]:
    """Refuse what cannot be net benefits, and say what is unlikely to be."""
    names = list(table.columns)
    if len(names) > max(len(table), ENOUGH_ROWS):
        yield (
            f"The outputs have {len(table)} draws of {len(names)} options. If the rows are the options, transpose them."
        )
        return
    keys = {role: {parse(name).key for name in names if role_of(name) == role} for role in ("costs", "effects")}
    if keys["costs"] & keys["effects"]:
        raise InputError(
            f"The outputs hold costs and effects side by side ({listing(names)}), not net benefits. Give "
            "voi.PSA(costs=..., effects=...), or voi.read_psa(table)."
        )
    head = values[:200]
    if len(head) >= ENOUGH_ROWS and (problem := _by_values(names, head)):
        yield f"The outputs were taken for net benefits, but {problem} Leave it out; {_READ}"
        return
    increments = [name for name in names if parse(name).increment]
    sizes = np.abs(head[:, np.ptp(head, axis=0) > 0])
    sizes = np.median(sizes, axis=0) if sizes.size else np.zeros(1)
    if increments and not (head == 0).all(axis=0).any():
        yield (
            f"The names {listing(increments)} suggest differences from a comparator, but no column is zero. Add a "
            "column of zeros for the comparator, or use voi.read_psa(table, incremental=True)."
        )
    elif all(role_of(name) == "costs" for name in names):
        yield (
            "The outputs are named as costs, and were taken for net benefits, of which more is better. For costs "
            "alone, give voi.PSA(net_benefit=..., lower_is_better=True)."
        )
    elif len(head) >= ENOUGH_ROWS and 0 < sizes.min() * SCALES_APART < sizes.max() > SCALES_APART:
        yield (
            f"The outputs were taken for net benefits, but their columns differ in size from {sizes.min():.3g} to "
            f"{sizes.max():.3g}. If they mix costs, effects or inputs, {_READ}"
        )


def names_losses(names: Sequence[str]) -> bool:
    """Whether every name is that of something of which less is better."""
    return all(LOSS.search(name) or parse(name).measure == "DALY" for name in names) and not any(
        parse(name).gain for name in names
    )


def unit_of(names: Sequence[str]) -> str | None:
    measures = {parse(name).measure for name in names}
    return (
        {"QALY": "QALY", "DALY": "DALY averted", "life year": "life year"}.get(measures.pop())
        if len(measures) == 1
        else None
    )
