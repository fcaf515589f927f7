"""A file, sheet or object for each option."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import Arg, Phrase, advice, by, joined, say
from voi._data.psa import OUTPUTS
from voi._data.record import COLUMN, Reason, doubted, left_out, used
from voi._io.assembly.layout import Column
from voi._io.assembly.order import Tables, in_step
from voi._io.draws import selecting
from voi._io.draws.rows import numbered
from voi._io.formats.files import File
from voi._io.layouts.draft import Draft
from voi._io.layouts.inputs import take_rest
from voi._io.layouts.places import Arguments, table_at
from voi._io.layouts.sums import with_sums
from voi._io.roles.outcomes import may_be_an_input
from voi._io.roles.outputs import long_readings
from voi._io.table import Table, matching


@dataclass(frozen=True)
class _Option:
    table: Table
    columns: dict[str, str]  # of each output


def _plain_outputs(table: Table, draft: Draft) -> dict[str, list[str]]:
    found = [one for one in long_readings(table.frame, guess=False) if not one.passed_over]
    found = [one for one in found if one.kind == found[0].kind]
    if len(found) != 1 or found[0].questions:
        remedy = advice(" Name one column for each {}, or {}.", by(costs="...", effects="..."), by(net_benefit="..."))
        names = listing(table.frame.columns, 12)
        raise InputError(say("{}: the outputs could be any of {}.{}", table.where, names, remedy))
    draft.record += map(doubted, found[0].doubts)
    return found[0].roles


def _option_at(place: Any, file: File | None, given: Arguments, draft: Draft) -> _Option:
    table = numbered(selecting.select(table_at(place, "", file, given, draft), given.get("where", {})))
    table, named = with_sums(table, given)
    draft.heed(table)
    what = say("column of {}", table.where)
    roles = {role: matching(named[role], table.frame, what) for role in OUTPUTS if role in given}
    roles = roles or _plain_outputs(table, draft)
    columns = sum(roles.values(), [])
    if any(len(names) != 1 for names in roles.values()):
        template = "With a table for each option, each output is one column, not {}."
        raise InputError(say(template, listing(columns)).about("options"))
    table.checked(columns)
    return _Option(table, {role: names[0] for role, names in roles.items()})


def _take_outputs(options: dict[str, _Option], frames: Tables, draft: Draft) -> None:
    first = next(iter(options))
    for role, name in options[first].columns.items():
        values = {label: frames[label][one.columns[role]].to_numpy() for label, one in options.items()}
        frame = pd.DataFrame(values, frames[first].index)
        draft.take(role, frame, options[first].table.where, [name], "a table for each option")
        columns = [Column(one.table.where, one.columns[role]) for one in options.values()]
        draft.names[role] = [column.name for column in columns]
        draft.outputs += columns
        draft.record += [used(column.where, COLUMN, [column.name], role) for column in columns]


def _in_every_table(frames: Tables, outputs: set[str]) -> tuple[list[str], Tables]:
    """The other columns that are the same for every option; and the values of each numeric one that differs."""
    first = next(iter(frames.values()))
    shared = [name for name in first if name not in outputs and all(name in frame for frame in frames.values())]
    same = [name for name in shared if all(np.array_equal(frame[name], first[name]) for frame in frames.values())]
    differing = first[shared].drop(columns=same).select_dtypes("number")
    return same, {name: pd.DataFrame({label: frame[name] for label, frame in frames.items()}) for name in differing}


def _shared_columns(options: list[_Option], frames: Tables, draft: Draft) -> Table:
    """The columns that may be inputs, as every option's table has the same values. The rest are left out."""
    same, differing = _in_every_table(frames, {name for one in options for name in one.columns.values()})
    shared, first = next(iter(frames.values()))[same], options[0].table
    outputs = list(draft.output_tables.values())
    unsure = (
        [] if draft.inputs_are_named else [k for k in differing if may_be_an_input(k, differing[k], outputs, shared)]
    )
    remedy = advice(" If any is an input, give a table of all the inputs {}.", by(inputs="..."))
    draft.leave_out(first, unsure, Reason.DIFFER_BY_OPTION, remedy)
    for one in options:
        told = [*one.columns.values(), *same, *(unsure if one.table is first else ())]
        draft.leave_out(one.table, [name for name in one.table.frame if name not in told], Reason.DIFFER_BY_OPTION)
        if one.table is not first:
            draft.record += left_out(one.table.where, COLUMN, same, Reason.COPIES, text="")
    return replace(first, frame=shared)


def take_each_option(file: File | None, given: Arguments, draft: Draft) -> None:
    places = given["options"]
    if not isinstance(places, Mapping) or len(places) < 2:
        example = advice(", as in {}", Phrase(python='{"old": "old.csv", ...}', r='list(old = "old.csv", ...)'))
        template = "{} must name a file, sheet or object for each of two or more{}."
        raise InputError(say(template, Arg("options"), example))
    options = {str(label): _option_at(place, file, given, draft) for label, place in places.items()}
    frames = {label: one.table.frame for label, one in options.items()}
    if len({(len(one.table.frame), *one.columns) for one in options.values()}) > 1:
        counts = joined((say("{!r} has {:,} rows", label, len(frame)) for label, frame in frames.items()), ", ")
        raise InputError(say("Each option needs the same outputs for the same draws, but {}.", counts))
    frames = in_step(frames, draft.record)
    _take_outputs(options, frames, draft)
    take_rest(_shared_columns(list(options.values()), frames, draft), file, given, draft)
