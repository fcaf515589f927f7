"""Signs that a table does not hold what it was given as."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import Phrase, advice, say
from voi._core.types import Array
from voi._data.vocabulary import BEST, LOSS, counts_draws, harm_in, parse, role_of

ENOUGH_ROWS = 20  # in fewer, such patterns arise by chance
SCALES_APART = 300  # options' net benefits do not differ by such a factor; money and QALYs do
COSTS_AND_EFFECTS = Phrase(python="voi.PSA(costs=..., effects=...)", r="list(c = ..., e = ...)")
_LESS_IS_BETTER = Phrase(
    python="voi.PSA(net_benefit=..., lower_is_better=True)", r="read_psa(table, lower_is_better = TRUE)"
)
_READ_PSA = Phrase(python="voi.read_psa(table)", r="read_psa(table)")


def _counter(name: str, column: Array) -> bool:
    whole = not (column % 1).any() and len(np.unique(column)) == len(column)
    return whole and (counts_draws(name) or bool((np.diff(column) == 1).all()))


def _row_maximum(values: Array, k: int) -> bool:
    others = np.delete(values, k, axis=1)
    return bool((values[:, k] == others.max(axis=1)).all()) and not (others == values[:, [k]]).all(axis=0).any()


def _by_values(names: list[str], values: Array) -> str | None:
    for k, name in enumerate(names):
        if _counter(name, values[:, k]):
            return say("{!r} counts the rows, so it is no option.", name)
        if values[0, k] == values[0].max() and len(names) > 2 and _row_maximum(values, k):
            return say("{!r} is the largest of the other columns in each row, so it is no option.", name)
        if BEST.fullmatch(name) and np.isin(values[:, k], np.arange(len(names))).all() and np.ptp(values[:, k]):
            return say("{!r} seems to number the best option, and not to be one.", name)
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
        mixed = say("The outputs hold costs and effects side by side ({}), not net benefits.", listing(names))
        raise InputError(mixed + advice(" Give {}, or {}.", COSTS_AND_EFFECTS, _READ_PSA))
    head = values[:200]
    if len(head) >= ENOUGH_ROWS and (problem := _by_values(names, head)):
        reader = advice("; {} sorts out such columns", _READ_PSA)
        yield say("The outputs were taken for net benefits, but {} Leave it out{}.", problem, reader)
        return
    increments = [name for name in names if parse(name).increment]
    sizes = np.abs(head[:, np.ptp(head, axis=0) > 0])
    sizes = np.median(sizes, axis=0) if sizes.size else np.zeros(1)
    if increments and not (head == 0).all(axis=0).any():
        reader = advice(
            ", or use {}",
            Phrase(python="voi.read_psa(table, incremental=True)", r="read_psa(table, incremental = TRUE)"),
        )
        yield say(
            "The names {} suggest differences from a comparator, but no column is zero. Add a column of zeros for "
            "the comparator{}.",
            listing(increments),
            reader,
        )
    elif all(role_of(name) == "costs" for name in names):
        yield say(
            "The outputs are named as costs, and were taken for net benefits, of which more is better.{}",
            advice(" For costs alone, give {}.", _LESS_IS_BETTER),
        )
    elif names_losses(names) and (head >= 0).all():  # or else they have been negated, and only kept their names
        yield say(
            "More of {} was taken to be better.{}",
            listing(names, 3),
            advice(" If these are DALYs or other losses, give {}.", _LESS_IS_BETTER),
        )
    elif len(head) >= ENOUGH_ROWS and 0 < sizes.min() * SCALES_APART < sizes.max() > SCALES_APART:
        yield say(
            "The outputs were taken for net benefits, but their columns differ in size from {:.3g} to {:.3g}.{}",
            sizes.min(),
            sizes.max(),
            advice(" If they mix costs, effects or inputs, {} sorts out such columns.", _READ_PSA),
        )


def names_losses(names: Sequence[str]) -> bool:
    """Whether every name is that of something of which less is better."""
    return all(LOSS.search(name) or harm_in(name) for name in names) and not any(parse(name).gain for name in names)
