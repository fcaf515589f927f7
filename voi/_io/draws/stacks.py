"""Tables with several rows for each draw: one for each option, subgroup, discount rate or the like."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing, several, unknown
from voi._data.vocabulary import counts_draws, fold, key_of, marks_in, role_of, word
from voi._io import limits
from voi._io.table import Table

FEWEST_DRAWS = 5
MOST_SLICES = 12
_OPTION = re.compile(
    r"\W*(?:options?|strateg(?:y|ies)|arms?|treatments?|trt|tx|interventions?|ints|comparators?|alternative|decision"
    r"|polic(?:y|ies)|regimen|therapy)(?:[ _.]?(?:names?|id|label))?",
    re.IGNORECASE,
)
_ALTERNATIVE = word(
    r"(?:sub)?groups?|grp|age|sex|gender|population|cohort|country|region|setting|site|perspective|horizon|scenario"
    r"|analysis|model|discount(?:ing|ed)?|dr|rate|category|component|type|state|stage|year|cycle|time|wtp|threshold|risk"
)
_DISCOUNT, _BATCH = word(r"discount(?:ing|ed)?|dr"), word(r"chain|batch|seed|imp(?:utation)?")


def label(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def column_named(table: Table, given: str) -> str:
    found = [name for name in table.frame.columns if fold(name) == fold(str(given))]
    if not found:
        raise unknown(f"column in {table.where}", given, table.frame.columns)
    return given if given in found else found[0]


def select(table: Table, where: Mapping[str, Any]) -> Table:
    """The rows that have one of the given values in each column."""
    if not isinstance(where, Mapping):
        raise InputError(f'where must give a value for each column, as in where={{"subgroup": "65+"}}; not {where!r}.')
    frame, rows, notes = table.frame, table.file_rows, list(table.notes)
    for given, wanted in where.items():
        name = column_named(table, given)
        table.checked([name])
        levels = {fold(label(value)): value for value in frame[name].unique()}
        values = [fold(label(value)) for value in several(wanted, "where")]
        if missing := [value for value in values if value not in levels]:
            raise unknown(f"value of {name!r}", missing[0], levels)
        wanted = frame[name].isin([levels[value] for value in values]).to_numpy()
        frame, rows = frame[wanted], rows[wanted]
        frame = frame.drop(columns=name) if len(values) == 1 else frame
        notes.append(
            f"Only the rows of {table.where} in which {name!r} is {listing(label(levels[v]) for v in values)}."
        )
    faults = {k: f for k, f in table.faults.items() if k in frame and (frame[k].isna().any() or not where)}
    return replace(table, frame=frame.reset_index(drop=True) if where else frame, notes=notes, faults=faults, rows=rows)


@dataclass
class Stack:
    draw: str | None  # None if the rows pair by their order
    factors: list[str]  # the columns that tell apart the rows of one draw


def _draw_column(frame: pd.DataFrame) -> str | None:
    def numbers_draws(name: str) -> bool:
        column = frame[name]
        if not counts_draws(name) and (column.dtype.kind not in "fiu" or (column.iloc[:50] % 1).any()):
            return False
        counts = column.value_counts()
        even = counts.median() > 1 and (counts == counts.median()).mean() > 0.8
        if counts_draws(name) and len(name) > 1:
            return bool(even)
        return bool(even) and len(counts) >= max(2 * FEWEST_DRAWS, counts.iloc[0]) and counts.nunique() == 1

    found = sorted(filter(numbers_draws, frame.columns), key=lambda k: (not counts_draws(k), -frame[k].nunique()))
    return found[0] if found else None


def _is_laid_out(codes: Any) -> bool:
    """Equally often, and in blocks or in turn, as no random input is."""
    runs = np.diff(np.flatnonzero(np.diff(codes, prepend=-1, append=-1)))
    return len(set(counts := np.bincount(codes))) == 1 and counts[0] > 1 and len(set(runs)) == 1


def find_stack(frame: pd.DataFrame, draw: str | None = None) -> Stack:
    head = frame.iloc[:: 1 + len(frame) // 1000].iloc[:1000]
    few = [k for k in frame if k != draw and head[k].nunique() <= max(len(head) // FEWEST_DRAWS, 2)]
    few = [k for k in few if frame[k].notna().all() and 1 < frame[k].nunique() <= max(len(frame) // FEWEST_DRAWS, 2)]
    few += [k for k in frame if k not in few and is_option(k) and 1 < frame[k].nunique() < len(frame)]
    draw = draw or (_draw_column(frame) if few else None)
    factors: dict[bytes, str] = {}
    for name in sorted(few, key=lambda k: (not is_option(k), frame[k].dtype.kind in "fiu")):
        codes = pd.factorize(frame[name])[0]
        if name == draw or role_of(name) and frame[name].dtype.kind == "f":
            continue
        if draw is None:
            stacked = _is_laid_out(codes) or (is_option(name) and frame[name].dtype.kind not in "fiub")
        else:
            stacked = (frame.groupby(draw, observed=True)[name].nunique() == codes.max() + 1).mean() > 0.8
        if stacked:
            factors.setdefault(codes.tobytes(), name)  # a strategy's number and its name are one factor
    return Stack(draw, [name for name in factors.values() if not _BATCH.fullmatch(name.strip("._"))])


def is_option(name: str) -> bool:
    return bool(_OPTION.fullmatch(name))


def is_alternative(frame: pd.DataFrame, name: str) -> bool:
    """Whether a factor's name or values are those of subgroups, horizons and the like."""
    return bool(_ALTERNATIVE.search(name)) or any(marks_in(label(value)) for value in frame[name].unique())


def _base_level(name: str, levels: list[Any]) -> Any:
    words = {key_of(label(value)): value for value in levels}
    if (
        _DISCOUNT.search(name)
        and len(rest := [v for k, v in words.items() if k not in ("0", "false", "no", "undiscounted")]) == 1
    ):
        return rest[0]
    return next(
        (words[key] for key in ("basecase", "base", "total", "overall", "all", "discounted") if key in words), None
    )


def slices(frame: pd.DataFrame, factors: list[str]) -> list[tuple[dict[str, Any], bool]]:
    """Each choice of rows, the plain base case first; and whether a plain base case passes it over."""
    choices = []
    for name in factors:
        levels = [value.item() if isinstance(value, np.generic) else value for value in frame[name].unique()]
        base = _base_level(name, levels)
        choices.append(sorted(((name, v, base is not None and v != base) for v in levels), key=lambda one: one[2]))
    found = []
    for choice in product(*choices):
        if np.all([frame[name] == value for name, value, _ in choice], axis=0).any():
            found.append(({name: value for name, value, _ in choice}, any(other for _, _, other in choice)))
        if len(found) == MOST_SLICES:
            break
    return found


def draw_numbers(frame: pd.DataFrame, draw: str | None, option: str) -> pd.Series:
    return frame.groupby(option, sort=False, observed=True).cumcount() + 1 if draw is None else frame[draw]


def per_option(frame: pd.DataFrame, draw: str | None, option: str) -> list[str]:
    """The columns that differ between the options of a draw."""
    rest = frame.drop(columns=[option, *filter(None, [draw])])
    counts = rest.groupby(draw_numbers(frame, draw, option).to_numpy(), sort=False).nunique()
    return list(rest.columns[(counts > 1).any()])


def widen(table: Table, draw: str | None, option: str, outputs: list[str]) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """A table for each output, and the columns that are the same for every option of a draw."""
    table.checked([option, *filter(None, [draw]), *outputs])
    frame = table.frame.reset_index(drop=True)
    keys = pd.MultiIndex.from_arrays(
        [draw_numbers(frame, draw, option).rename(draw), frame[option].astype(object).map(label)]
    )
    draws, options = keys.unique(0), list(keys.unique(1))
    limits.check(table.where, len(options), "options")
    counts = pd.Series(1, keys).groupby(level=[0, 1], sort=False, observed=True).size().unstack(fill_value=0).stack()
    if (counts != 1).any():
        (which, name), count = next(iter(counts[counts != 1].items()))
        raise InputError(
            f"{table.where} has {count} rows for {draw or 'draw'} {which} and {option} {name!r}. It needs exactly one"
            + ("." if count == 0 else ': choose among them with where={"column": "value"}.')
        )
    wide = [frame[name].set_axis(keys).unstack().loc[draws, options].rename_axis(columns=None) for name in outputs]
    shared = frame.drop(columns=[option, *filter(None, [draw]), *{*outputs, *per_option(frame, draw, option)}])
    return wide, shared.groupby(keys.get_level_values(0), sort=False, observed=True).first().loc[draws]
