"""Long tables: a row for each draw and option."""

import re

import pandas as pd

from voi._core.errors import InputError, listing, unknown
from voi._data.names import fold, split_role
from voi._io import limits
from voi._io.grid import Table
from voi._io.roles import SETTLE, by_role, counts_draws, is_incremental

_OPTION = re.compile(
    r"(?:options?|strateg(?:y|ies)|arm|treatment|trt|intervention|comparator|alternative|decision)"
    r"(?:[ _.]?(?:name|id))?",
    re.IGNORECASE,
)


def _column(table: Table, given: str | None, found: list[str], argument: str) -> str:
    if given is not None:
        found = [name for name in table.frame.columns if fold(name) == fold(given)]
        if not found:
            raise unknown(f"column in {table.where}", given, table.frame.columns)
    if len(found) != 1:
        among = listing(found or table.frame.columns)
        raise InputError(
            f'{table.where} has a row for each draw and option. Say with {argument}="..." which of '
            f"{among} names the {argument}."
        )
    return found[0]


def keys(table: Table, draw: str | None, option: str | None) -> tuple[str, str] | None:
    """The columns that name the draw and the option, if the table is long."""
    frame = table.frame
    options = [name for name in frame.columns if _OPTION.fullmatch(name) and frame[name].nunique() > 1]
    draws = [name for name in frame.columns if counts_draws(name) and not frame[name].is_unique]
    draws = [name for name in draws if len(name) > 1] or draws
    one_each = all(len(names) < 2 for role, names in by_role(frame).items() if role)
    if draw is None and option is None and not (options and (one_each or any(len(name) > 1 for name in draws))):
        return None
    return _column(table, draw, draws, "draw"), _column(table, option, options, "option")


def outputs_of(table: Table) -> dict[str, list[str]]:
    found = {}
    for role, names in by_role(table.frame).items():
        names = [name for name in names if not is_incremental(name)]
        found[role] = [name for name in names if fold(split_role(name)[1]) in ("", "total")] or names
    for roles in (("costs", "effects"), ("net_benefit",)):
        if all(found.get(role) for role in roles):
            if any(len(found[role]) > 1 for role in roles):
                raise InputError(
                    f"{table.where}: the outputs could be any of {listing(sum((found[role] for role in roles), []))}. "
                    f"{SETTLE}"
                )
            return {role: found[role] for role in roles}
    return {}


def widen(
    table: Table, draw: str, option: str, outputs: dict[str, list[str]]
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """A table for each output, and the columns that are the same for every option of a draw."""
    frame = table.frame.reset_index(drop=True)
    frame[option] = frame[option].map(lambda name: f"{name:.15g}" if isinstance(name, float) else str(name)).astype(str)
    draws, options = pd.Index(frame[draw].unique()), list(frame[option].unique())
    limits.check(table.where, len(options), "options")
    counts = frame.groupby([draw, option], sort=False, observed=True).size().unstack(fill_value=0).stack()
    if (counts != 1).any():
        (which, name), count = next(iter(counts[counts != 1].items()))
        raise InputError(
            f"{table.where} has {count} rows for {draw} {which} and {option} {name!r}. It needs exactly one."
        )
    wide = {}
    for role, names in outputs.items():
        if len(names) != 1:
            raise InputError(f"In a long table, {role} is one column, not {listing(names)}.")
        wide[role] = (
            frame.pivot(index=draw, columns=option, values=names[0]).loc[draws, options].rename_axis(columns=None)
        )
    rest = frame.drop(columns=[option, *(names[0] for names in outputs.values())]).groupby(
        draw, sort=False, observed=True
    )
    return wide, rest.first().loc[:, (rest.nunique() == 1).all()]
