"""Tables with several rows for each draw: one for each option, subgroup, discount rate or the like."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing, several, unknown
from voi._core.messages import Arg, advice, by, say
from voi._core.types import Array
from voi._data.record import CHOICE_OF_ROWS, COLUMN, ROW, Reason, left_out, rows_in_words, used
from voi._data.vocabulary import Word, counts_draws, fold, key_of, marks_in, role_of
from voi._io import limits
from voi._io.table import Table

FEWEST_DRAWS = 5
MOST_SLICES = 12
EVEN = 0.8  # of the draws in a stack have the usual rows; the others are faults to report
RARE = 0.05  # of the draws, or fewer: a column that differs between options so seldom has slips of the hand
OPTIONS = "option"  # what `where` calls the columns of a table of costs or of effects
_OPTION = re.compile(
    r"\W*(?:options?|strateg(?:y|ies)|arms?|treatments?|trt|tx|interventions?|ints|comparators?|alternative|decision"
    r"|polic(?:y|ies)|regimen|therapy)(?:[ _.]?(?:names?|id|label))?",
    re.IGNORECASE,
)
_ALTERNATIVE = Word(
    r"(?:sub)?groups?|grp|age|sex|gender|population|cohort|country|region|setting|site|perspective|horizon|scenario"
    r"|analysis|model|discount(?:ing|ed)?|dr|rate|category|component|type|state|stage|year|cycle|time|wtp|threshold|risk"
)
_DISCOUNT, _BATCH = Word(r"discount(?:ing|ed)?|dr"), Word(r"chain|batch|seed|imp(?:utation)?")


def label(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def column_named(table: Table, given: str) -> str:
    found = [name for name in table.frame.columns if fold(name) == fold(str(given))]
    if not found:
        raise unknown(say("column in {}", table.where), given, [*table.dimensions, *table.frame.columns])
    return given if given in found else found[0]


def _chosen(wanted: Any, present: Iterable[Any], name: str) -> list[Any]:
    levels = {fold(label(value)): value for value in present}
    values = [fold(label(value)) for value in several(wanted, "where")]
    if missing := [value for value in values if value not in levels]:
        raise unknown(say("value of {!r}", name), missing[0], levels)
    return [levels[value] for value in values]


def dimension_named(table: Table, given: str) -> str | None:
    return next((name for name in table.dimensions if fold(name) == fold(str(given))), None)


def _select_columns(table: Table, name: str, wanted: Any) -> Table:
    """Keep some labels of one dimension of an array. If just one is kept, it is dropped from the columns' names."""
    values, axis = _chosen(wanted, table.dimensions[name], name), list(table.dimensions).index(name)
    labels = dict(zip(table.frame.columns, product(*table.dimensions.values()), strict=True))
    kept = {column: own for column, own in labels.items() if own[axis] in values}
    dimensions = table.dimensions | {name: [one for one in table.dimensions[name] if one in values]}
    if len(values) == 1 and len(dimensions) > 1:
        del dimensions[name]
        kept = {column: own[:axis] + own[axis + 1 :] for column, own in kept.items()}
    names = {column: " ".join(" ".join(own).split()) for column, own in kept.items()}
    which, others = listing(values), [one for one in labels if one not in kept]
    text = say("Only the part of {} in which {!r} is {}.", table.where, name, which)
    return replace(
        table.noting(*left_out(table.where, COLUMN, others, Reason.NOT_CHOSEN, text=text, name=name, values=which)),
        frame=table.frame[list(names)].rename(columns=names),
        faults={names[column]: fault for column, fault in table.faults.items() if column in names},
        dimensions=dimensions,
    )


def _select_rows(table: Table, name: str, wanted: Any) -> Table:
    values = _chosen(wanted, table.checked([name])[name].unique(), name)
    kept, which = table.frame[name].isin(values).to_numpy(), listing(map(label, values))
    text = say("Only the rows of {} in which {!r} is {}.", table.where, name, which)
    entries = left_out(table.where, ROW, table.file_rows[~kept], Reason.NOT_CHOSEN, text="", name=name, values=which)
    table = table.only(kept).noting(*entries, used(table.where, COLUMN, [name], CHOICE_OF_ROWS, text))
    # A column may be empty in this part alone, as when one model of several lacks an input. The columns that
    # name the draw or the option are needed in every part, so they stay, with their faults.
    blank = [k for k, fault in table.faults.items() if k in table.frame and fault.blank]
    empty = [k for k in blank if table.frame[k].isna().all() and not (counts_draws(k) or is_option(k))]
    table = table.noting(*left_out(table.where, COLUMN, empty, Reason.EMPTY_IN_PART, name=name, values=which))
    dropped = [*empty, name] if len(values) == 1 else empty
    frame = table.frame.drop(columns=dropped).reset_index(drop=True)
    faults = {k: fault for k, fault in table.faults.items() if k in frame and frame[k].isna().any()}
    return replace(table, frame=frame, faults=faults)


def select(table: Table, where: Mapping[str, Any]) -> Table:
    """The part that has one of the given values in each column, or along each dimension of an array."""
    if not isinstance(where, Mapping):
        example = advice(", as in {}", Arg("where", {"subgroup": "65+"}))
        raise InputError(say("{} must give a value for each column{}; not {!r}.", Arg("where"), example, where))
    for given, wanted in where.items():
        if dimension := dimension_named(table, given):
            table = _select_columns(table, dimension, wanted)
        else:
            table = _select_rows(table, column_named(table, given), wanted)
    return table


def along_dimensions(table: Table, where: Mapping[str, Any]) -> Table:
    """`select` for a table of one output, whose columns count as a dimension. Other keys of `where` are ignored."""
    table = replace(table, dimensions=table.dimensions or {OPTIONS: list(table.frame)})
    return select(table, {name: where[name] for name in where if dimension_named(table, name)})


@dataclass
class Stack:
    draw: str | None  # None if the rows pair by their order
    factors: list[str]  # the columns that tell apart the rows of one draw


def _numbers_draws(column: pd.Series) -> bool:
    """Whether each value comes equally often. Unless named like "sim", the column must have many whole numbers."""
    name = str(column.name)
    if not counts_draws(name) and (column.dtype.kind not in "fiu" or (column.iloc[:50] % 1).any() or column.hasnans):
        return False
    counts = column.value_counts()
    if not (counts.median() > 1 and (counts == counts.median()).mean() > EVEN):
        return False
    if counts_draws(name) and len(name) > 1:
        return True
    return counts.nunique() == 1 and len(counts) >= max(2 * FEWEST_DRAWS, counts.iloc[0])


def _draw_column(frame: pd.DataFrame) -> str | None:
    found = [name for name in frame if _numbers_draws(frame[name])]
    return max(found, key=lambda name: (counts_draws(name), frame[name].nunique()), default=None)


def _has_few_values(column: pd.Series) -> bool:
    """Whether there are enough rows for each value to have its own draws."""
    return column.nunique() <= max(len(column) // FEWEST_DRAWS, 2)


def _possible_factors(frame: pd.DataFrame, draw: str | None) -> list[str]:
    """The full columns that have a few different values, and those that are named like "strategy"."""
    some = frame.iloc[:: 1 + len(frame) // 1000]
    # Most columns are numbers that all differ, and one sort rules them all out.
    floats = some.select_dtypes(float)
    changes = (np.diff(np.sort(floats.to_numpy(), axis=0), axis=0) > 0).sum(axis=0)
    varied = floats.columns[changes >= max(len(some) // FEWEST_DRAWS, 2)]
    few = [name for name in frame if name != draw and name not in varied and _has_few_values(some[name])]
    few = [name for name in few if frame[name].notna().all() and frame[name].nunique() > 1]
    few = [name for name in few if _has_few_values(frame[name])]
    return few + [name for name in filter(is_option, frame) if name not in few and _repeats(frame[name])]


def _repeats(column: pd.Series) -> bool:
    return 1 < column.nunique() < len(column)


def _is_laid_out(codes: Array) -> bool:
    """Whether the values come equally often, and in blocks (AABB) or in turn (ABAB), as no random input's do."""
    if codes.min() < 0:  # a value is missing
        return False
    counts, runs = np.bincount(codes), np.diff(np.flatnonzero(np.diff(codes, prepend=-1, append=-1)))
    return len(set(counts)) == 1 and counts[0] > 1 and len(set(runs)) == 1


def _is_within_draws(column: pd.Series, draws: pd.Series) -> bool:
    """Whether most draws have a row for each value. A misspelt label must not hide that, so rare ones do not count."""
    common = int((2 * column.value_counts() > draws.nunique()).sum())
    return common > 1 and bool((column.groupby(draws, observed=True).nunique() >= common).mean() > EVEN)


def _is_factor(frame: pd.DataFrame, name: str, draw: str | None) -> bool:
    column = frame[name]
    if name == draw or (role_of(name) and column.dtype.kind == "f"):
        return False
    if draw is not None:
        return _is_within_draws(column, frame[draw])
    return _is_laid_out(pd.factorize(column)[0]) or (is_option(name) and column.dtype.kind not in "fiub")


def find_stack(frame: pd.DataFrame, draw: str | None = None) -> Stack:
    possible = _possible_factors(frame, draw)
    if possible and not draw:
        draw = _draw_column(frame)
    # A strategy's number and its name are one factor, which is known by its name.
    factors: dict[bytes, str] = {}
    for name in sorted(possible, key=lambda name: (not is_option(name), frame[name].dtype.kind in "fiu")):
        if _is_factor(frame, name, draw):
            factors.setdefault(pd.factorize(frame[name])[0].tobytes(), name)
    return Stack(draw, [name for name in factors.values() if not _BATCH.fullmatch(name.strip("._"))])


def is_option(name: str) -> bool:
    return bool(_OPTION.fullmatch(name))


def levels_of(table: Table, name: str) -> list[Any]:
    """The different values of a column, or the labels of an array's dimension."""
    return table.dimensions.get(name) or table.frame[name].drop_duplicates().tolist()


def describes(table: Table, name: str, option: str) -> bool:
    """Whether each option has one value of the factor, and these do not name subgroups or the like."""
    if name not in table.frame or any(marks_in(label(value)) for value in levels_of(table, name)):
        return False
    return bool((table.frame.groupby(option, observed=True)[name].nunique() == 1).all())


def is_alternative(name: str, levels: Iterable[Any]) -> bool:
    """Whether a factor's name or values are those of subgroups, horizons and the like."""
    return bool(_ALTERNATIVE.search(name)) or any(marks_in(label(value)) for value in levels)


def alternative_dimensions(table: Table) -> list[str]:
    """The dimensions of an array that hold subgroups, horizons or the like, and neither roles nor options.

    Their names or labels show it, or else another dimension is named as the options.
    """
    others = {name: own for name, own in table.dimensions.items() if len(own) > 1 and not any(map(role_of, own))}
    beside_options = any(map(is_option, others))
    found = [
        name for name, own in others.items() if not is_option(name) and (beside_options or is_alternative(name, own))
    ]
    return found if len(found) < len(others) else []


def offer_to_join(readings: Iterable[Mapping[str, Any]]) -> str:
    """How to value all the parts of a stack together, if the readings take different parts of it; and else ""."""
    wheres = [arguments.get("where", {}) for arguments in readings]
    for name in dict.fromkeys(name for where in wheres for name in where if not _DISCOUNT.search(name)):
        if len({label(where[name]) for where in wheres if np.isscalar(where.get(name))}) > 1:
            return say(
                "To value all its parts, give {} with {}, or for rival models {} with {}.",
                Arg("subgroups", name),
                Arg("shares", [...], of="subgroups"),
                Arg("scenarios", name),
                Arg("probabilities", [...]),
            )
    return ""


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


def slices(table: Table, factors: list[str]) -> list[tuple[dict[str, Any], bool]]:
    """Each choice of one value for every factor, the base case first; and whether a plain base case passes it over.

    Only the choices that some row has are listed. With many factors, they are a tiny share of all that could be made.
    """
    base = {name: _base_level(name, levels_of(table, name)) for name in factors}

    def is_other(name: str, value: Any) -> bool:
        return base[name] is not None and value != base[name]

    def choices(present: pd.DataFrame, names: list[str]) -> Iterator[dict[str, Any]]:
        if not names:
            yield {}
            return
        name, *rest = names
        for value in levels[name]:
            rows = present[present[name] == value] if name in present else present
            if len(rows):
                yield from ({name: value} | others for others in choices(rows, rest))

    levels = {name: sorted(levels_of(table, name), key=partial(is_other, name)) for name in factors}
    present = table.frame[[name for name in factors if name in table.frame]]
    found = islice(choices(present, factors), MOST_SLICES)
    return [(where, any(is_other(name, value) for name, value in where.items())) for where in found]


def draw_numbers(frame: pd.DataFrame, draw: str | None, option: str) -> pd.Series:
    return frame.groupby(option, sort=False, observed=True).cumcount() + 1 if draw is None else frame[draw]


def per_option(frame: pd.DataFrame, draw: str | None, option: str) -> list[str]:
    """The columns that differ between the options of a draw."""
    rest = frame.drop(columns=[option, *filter(None, [draw])])
    counts = rest.groupby(draw_numbers(frame, draw, option).to_numpy(), sort=False).nunique()
    return list(rest.columns[(counts > 1).any()])


def slips(table: Table, draw: str | None, option: str, names: list[str]) -> dict[str, Any]:
    """Find the columns that differ between the options in a few draws only, and give the rows of those draws."""
    draws = draw_numbers(table.frame, draw, option).to_numpy()
    differs = table.frame[names].groupby(draws, sort=False).transform("nunique") > 1
    rough = [name for name in names if 2 * table.frame[name].nunique() > len(set(draws))]
    return {name: table.file_rows[differs[name].to_numpy()] for name in rough if differs[name].mean() < RARE}


def _check_labels(table: Table, option: str) -> None:
    counts = (column := table.frame[option].astype(object)).value_counts()
    if 2 * counts.iloc[-1] < counts.iloc[0]:
        rows = rows_in_words(table.file_rows[(column == counts.index[-1]).to_numpy()])
        rare, usual = label(counts.index[-1]), label(counts.index[0])
        problem = say("{} is {!r}, while {:,} rows have {!r}", option, rare, counts.iloc[0], usual)
        remedy = "Correct the label, or give that option all of its draws."
        raise InputError(say("{}, {}: {}. {}", table.where, rows, problem, remedy))


def widen(table: Table, draw: str | None, option: str, outputs: list[str]) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """A table for each output, and the columns that are the same for every option of a draw."""
    table.checked([option, *filter(None, [draw]), *outputs])
    frame = table.frame.reset_index(drop=True)
    keys = pd.MultiIndex.from_arrays(
        [draw_numbers(frame, draw, option).rename(draw), frame[option].astype(object).map(label)]
    )
    draws, options = keys.unique(0), list(keys.unique(1))
    _check_labels(table, option)
    limits.check(table.where, len(options), "options")
    counts = pd.Series(1, keys).groupby(level=[0, 1], sort=False, observed=True).size().unstack(fill_value=0).stack()
    if (counts != 1).any():
        (which, name), count = next(iter(counts[counts != 1].items()))
        place = say("{} {} and {} {!r}", draw or "draw", which, option, name)
        remedy = advice(": choose among them {}", by(where={"column": "value"})) if count else ""
        raise InputError(say("{} has {} rows for {}. It needs exactly one{}.", table.where, count, place, remedy))
    wide = [frame[name].set_axis(keys).unstack().loc[draws, options].rename_axis(columns=None) for name in outputs]
    shared = frame.drop(columns=[option, *filter(None, [draw]), *{*outputs, *per_option(frame, draw, option)}])
    return wide, shared.groupby(keys.get_level_values(0), sort=False, observed=True).first().loc[draws]
