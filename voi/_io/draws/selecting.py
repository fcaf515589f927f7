"""The part of a stacked table, or of an array, that has the values which `where` gives."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from voi._core.errors import InputError, listing, several, unknown
from voi._core.messages import Arg, advice, say
from voi._data.record import CHOICE_OF_ROWS, COLUMN, ROW, Reason, left_out, used
from voi._data.vocabulary import counts_draws, fold
from voi._io.draws.stacks import is_option
from voi._io.table import Table

OPTIONS = "option"  # what `where` calls the columns of a table of costs or of effects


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


def levels_of(table: Table, name: str) -> list[Any]:
    """The different values of a column, or the labels of an array's dimension."""
    return table.dimensions.get(name) or table.frame[name].drop_duplicates().tolist()
