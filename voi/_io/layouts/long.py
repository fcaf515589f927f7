"""A long table, which has a row for each draw and option."""

from dataclasses import dataclass, replace

import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import advice, by, say
from voi._data.record import COLUMN, Reason, rows_in_words, used
from voi._io.assembly.build import NAME_THE_INPUTS
from voi._io.draws import alternatives, widening
from voi._io.layouts.draft import Draft
from voi._io.roles.outcomes import may_be_an_input
from voi._io.table import Table


@dataclass(frozen=True)
class Long:
    table: Table
    draw: str | None  # None if each option's rows pair by their order
    option: str

    def widen(self, names: list[str]) -> tuple[list[pd.DataFrame], pd.DataFrame]:
        """A table for each of these columns; and the columns that are the same for every option of a draw."""
        return widening.widen(self.table, self.draw, self.option, names)


def _take_outputs(long: Long, chosen: dict[str, list[str]], draft: Draft) -> pd.DataFrame:
    """Returns the columns that are the same for every option of a draw."""
    outputs, where = sum(chosen.values(), []), long.table.where
    if len(outputs) != len(chosen):
        raise InputError(say("In a long table, each output is one column, not {}.", listing(outputs)))
    wide, shared = long.widen(outputs)
    draft.record.append(used(where, COLUMN, [long.option], "options"))
    if long.draw:
        draft.record.append(used(where, COLUMN, [long.draw], "numbers of the draws"))
    for role, name, frame in zip(chosen, outputs, wide, strict=True):
        how = say("{!r} of {}, by {!r} and {!r}", name, where, long.draw or "order", long.option)
        draft.take(role, frame, where, [name], how)
    return shared


def _without_slips(long: Long, differing: list[str], draft: Draft) -> list[str]:
    """An input that differs between the options in a few draws is a slip of the file, and is left out with a doubt."""
    slips = widening.slips(long.table, long.draw, long.option, differing)
    for name, rows in slips.items():
        remedy = " If it is an input, correct that."
        draft.leave_out(long.table, [name], Reason.DIFFERS_IN_FEW_DRAWS, remedy, rows=rows_in_words(rows))
    return [name for name in differing if name not in slips]


def _inputs_of_each_option(
    long: Long, differing: list[str], inputs: list[str], shared: pd.DataFrame, draft: Draft
) -> list[pd.DataFrame]:
    """A column that differs between the options is left out; unless it is among `inputs`, and gives one for each."""
    table, outputs = long.table, list(draft.output_tables.values())
    numeric = [name for name in differing if name not in table.faults and table.frame[name].dtype.kind in "fiu"]
    values = dict(zip(numeric, long.widen(numeric)[0] if numeric else (), strict=True))
    named = [name for name in numeric if name in inputs]
    unsure = [] if inputs else [name for name in numeric if may_be_an_input(name, values[name], outputs, shared)]
    draft.record.append(used(table.where, COLUMN, named, "inputs"))
    draft.leave_out(table, unsure, Reason.DIFFER_IN_A_DRAW, NAME_THE_INPUTS)
    draft.leave_out(table, [name for name in differing if name not in (*named, *unsure)], Reason.DIFFER_IN_A_DRAW)
    return [values[name].add_prefix(f"{name} ") for name in named]


def take_long(
    long: Long, chosen: dict[str, list[str]], inputs: list[str], draft: Draft
) -> tuple[Table, dict[str, list[str]]]:
    """Take the outputs. Returns the table with a row for each draw, and the outputs' columns in it: "cost old"..."""
    table, shared = long.table, _take_outputs(long, chosen, draft)
    settings = [k for k in shared if shared[k].nunique() == 1 and alternatives.is_alternative(k, shared[k][:1])]
    draft.leave_out(table, settings, Reason.SETTINGS)
    known = (long.draw, long.option, *sum(chosen.values(), []), *shared)
    differing = _without_slips(long, [name for name in table.frame if name not in known], draft)
    rest = pd.concat([shared, *_inputs_of_each_option(long, differing, inputs, shared, draft)], axis=1)
    rest = rest.drop(columns=settings)
    if long.draw is None and not (rest.nunique() > 1).any():
        remedy = advice(" If they were sorted apart, add the numbers and name them {}.", by(draw="..."))
        template = "{} does not number its draws, so each option's rows were paired in their order.{}"
        draft.doubt(say(template, table.where, remedy))
    sides = {role: draft.tables[role].add_prefix(f"{names[0]} ") for role, names in chosen.items()}
    firsts = table.only(~widening.draw_numbers(table.frame, long.draw, long.option).duplicated().to_numpy())
    draft.widened.append(replace(firsts, frame=pd.concat([*sides.values(), rest], axis=1)))
    return draft.widened[-1], {role: list(frame) for role, frame in sides.items()}
