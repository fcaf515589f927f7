"""The inputs and the weights: from the columns beside the outputs, and from tables of their own."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import advice, by, either, message_of, say
from voi._data.psa import OUTPUTS
from voi._data.record import TABLE, Reason, left_out
from voi._data.vocabulary import Word
from voi._io.assembly.order import in_step
from voi._io.draws.rows import not_draws, numbered
from voi._io.formats.files import File
from voi._io.layouts.draft import Draft
from voi._io.layouts.places import Arguments, as_columns, input_tables, role_of_table, table_at
from voi._io.roles.outcomes import drawn_afresh
from voi._io.table import Table, matching

SUM_OF_WEIGHTS = 1e-3  # the relative error that rounding may leave in it
_WEIGHTS = Word(r"(?:importance|sampling|posterior)?[ _.]?(?:weights?|wts?|w)")


def _take_all(table: Table, draft: Draft) -> None:
    draft.heed(table)
    draft.take_inputs(table, list(table.frame))


def take_table_of_inputs(place: Any, file: File | None, given: Arguments, draft: Draft) -> None:
    _take_all(numbered(table_at(place, "inputs", file, given, draft)), draft)


def _doubt_unnamed_weights(frame: pd.DataFrame, draft: Draft) -> None:
    """A bare "weight" may be a patient's, so it is doubted only if it adds up to 1 or to the number of draws."""
    for name in filter(_WEIGHTS.fullmatch, frame):
        total = frame[name].sum() if frame[name].dtype.kind in "fiu" else None
        is_bare = name.lower() in ("weight", "wt", "w")
        if total and (not is_bare or np.isclose(total, [1, len(frame)], SUM_OF_WEIGHTS).any()):
            remedy = either(say(" If it weights the draws, say so {}.", by(weights=name)), " It may weight the draws.")
            draft.doubt(say("{!r} was taken for an input.{}", name, remedy))


def take_rest(rest: Table, file: File | None, given: Arguments, draft: Draft) -> None:
    """The weights and the inputs, from what is left of the table that holds the outputs."""
    if "weights" in given and "weights" not in draft.tables:
        names = matching(given["weights"], rest.frame, say("column of {}", rest.where))
        draft.take("weights", rest.checked(names), rest.where)
        rest = replace(rest, frame=rest.frame.drop(columns=names))
    if "inputs" not in given:
        _doubt_unnamed_weights(rest.frame, draft)
        draft.take_inputs(rest, list(rest.frame))
    elif "inputs" in as_columns(file, given):
        names = matching(given["inputs"], rest.frame, say("file, sheet or column of {}", rest.where))
        draft.take_inputs(rest, names, named=True)
        draft.leave_out(rest, [name for name in rest.frame if name not in names], Reason.OTHER_INPUTS_NAMED)
    else:
        reason = Reason.INPUTS_GIVEN_APART if input_tables(file, given) else Reason.NO_INPUTS
        draft.leave_out(rest, list(rest.frame), reason)


def _take_more_inputs(table: Table, draft: Draft) -> None:
    """Take as inputs the columns beside the outputs that do not follow from the inputs in tables of their own."""
    frames = in_step({own.where: own.frame for own in (*draft.inputs, table)}, [])
    *known, ours = (frame.reset_index(drop=True) for frame in frames.values())
    fresh = drawn_afresh(ours, known)
    draft.take_inputs(table, fresh)
    draft.leave_out(table, [name for name in ours if name not in fresh], Reason.ADD_NOTHING)


def _sampled_inputs(name: str, file: File, draft: Draft) -> Table | None:
    """A sheet or object, if it has a row for each draw. One with under half as many rows only lists the inputs."""
    draws, rows = max(map(len, draft.output_tables.values())), 0
    try:
        rows = len((table := numbered(file.tables(name)[0])).frame)
        if rows != draws and not_draws(table, []):
            return None
        if rows != draws:
            raise InputError(f"It has {rows:,} rows for {draws:,} draws.")
        table.checked([k for k in table.frame if k in table.faults and not table.faults[k].stored_as_text])
    except InputError as error:
        if 2 * getattr(error, "rows", rows) > draws:
            remedy = say(" {}{}", message_of(error), advice(" Then name them {}.", by(inputs=name)))
            text = say("The inputs in {!r} were left out.{}", name, remedy)
            draft.record += left_out(file.where, TABLE, [name], Reason.FAULTY, remedy, text)
        return None
    return table


def _tables_named_as_inputs(file: File, given: Arguments, draft: Draft) -> list[Table]:
    taken = [file.find(given.get(key)) for key in ("sheet", *OUTPUTS)]
    found: list[Table] = []
    for name in (name for name in file.sources if role_of_table(name) == "inputs" and name not in taken):
        table = _sampled_inputs(name, file, draft)
        if table and not any(table.frame.equals(other.frame) for other in found):
            found.append(table)
    return found


def find_inputs(file: File, given: Arguments, draft: Draft) -> None:
    """Take the inputs from each sheet or object whose name says that it holds them."""
    found = _tables_named_as_inputs(file, given, draft)
    if len(names := [name for table in found for name in table.frame]) > len(set(names)):
        remedy = advice(" Name the inputs {}.", by(inputs="..."))
        sources = [table.source for table in found]
        draft.record += left_out(file.where, TABLE, sources, Reason.INPUTS_IN_SEVERAL, remedy)
    elif found:
        beside, draft.inputs = draft.inputs, []
        for table in found:
            _take_all(table, draft)
        for table in beside:
            _take_more_inputs(table, draft)
