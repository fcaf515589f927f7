"""What to tell the user of a workbook that holds a model and no draws."""

from collections.abc import Iterable

from voi._core.errors import InputError
from voi._core.messages import Arg, Message, Phrase, either, message_of, say
from voi._data.vocabulary import role_of
from voi._io.draws.rows import not_draws, rough_columns
from voi._io.draws.shape import FEWEST_DRAWS
from voi._io.formats.files import File
from voi._io.formats.xlsx import draws_random_numbers
from voi._io.table import Table, Unopened

RUN = Phrase(python="voi.run_model", r="run_model()", command="--run")
_IN_THE_APP = Phrase(app="If it is an xlsx or xlsm model, choose “Run the model” and give its inputs distributions.")
FEWEST_UNNAMED = 50  # rows of draws without an output's name. A model has many shorter lists that go up and down
TINY = 12  # rows. A workbook with no taller sheet may be a trial of voi, and not a model


class NoPSA(InputError):
    """The workbook has no draws, so none of its readings is worth offering."""


def _is_long_enough(rows: int, names: Iterable[str]) -> bool:
    return rows >= (FEWEST_DRAWS if any(map(role_of, names)) else FEWEST_UNNAMED)


def _may_be_draws(table: Table) -> bool:
    rough = rough_columns(table.frame)
    return bool(rough) and _is_long_enough(len(table.frame), table.frame) and not not_draws(table, rough)


def _may_hold_draws(file: File, sheet: str) -> bool:
    try:
        tables = file.tables(sheet)
    except InputError as error:
        unread = file.as_unread(sheet, error)
        return isinstance(unread, Unopened) or _is_long_enough(unread.rows, unread.names)
    others = tables[0].unread
    return any(map(_may_be_draws, tables)) or any(_is_long_enough(one.rows, one.names) for one in others)


def _how_to_make_one(file: File) -> Message:
    if draws_random_numbers(file.paths[0]):  # each front end then offers to run the model as it is
        return Message()
    remedy = say(" To make one, run its model with {}, giving its inputs distributions in {}.", RUN, Arg("values"))
    return either(say(" {}", _IN_THE_APP), remedy)


def explained(error: InputError, file: File) -> InputError:
    """The error of a failed reading; or, if the file is a workbook with no draws, one that says so."""
    sheets = [name for name, source in file.sources.items() if source.is_sheet]
    if not sheets or any(_may_hold_draws(file, name) for name in sheets):
        return error
    message = say("{} has no PSA: none of its sheets has ten or more rows of random draws.", file.where)
    message += _how_to_make_one(file)
    if any(grid is not None and len(grid) > TINY for grid in map(file.grid, sheets)):
        return NoPSA(message)
    error.args = (say("{} If its few rows are meant as draws: {}", message, message_of(error)),)
    return error
