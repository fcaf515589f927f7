"""From the arguments of one reading, which say where the outputs are, to its layout."""

from collections.abc import Sequence
from typing import Any

from voi._core.errors import InputError, without_doubts
from voi._core.messages import Arg, Phrase, either, say
from voi._data.psa import OUTPUTS, from_r_list, provenance_of, table_of
from voi._data.record import Reason, doubted
from voi._data.vocabulary import role_of
from voi._io.access import is_file
from voi._io.assembly.layout import Layout
from voi._io.draws import selecting
from voi._io.draws.rows import numbered
from voi._io.formats.files import MAIN_FILE, File
from voi._io.layouts.columns import take_columns
from voi._io.layouts.draft import Draft
from voi._io.layouts.each_option import take_each_option
from voi._io.layouts.inputs import find_inputs, take_rest, take_table_of_inputs
from voi._io.layouts.meaning import settled
from voi._io.layouts.places import Arguments, as_columns, input_tables, is_apart, role_of_table, table_at
from voi._io.layouts.sums import by_option
from voi._io.roles.totals import worked_out_from_the_options
from voi._io.table import Table


def _take_whole(role: str, table: Table, place: Any, draft: Draft) -> None:
    """Take a table that has a column for each option, or the weights."""
    draft.heed(table)
    frame = table.checked()
    if role in OUTPUTS and frame.shape[1] > 2:
        extra = worked_out_from_the_options(frame)
        draft.leave_out(table, extra, Reason.WORKED_OUT)
        frame = frame.drop(columns=extra)
    draft.take(role, frame, table.where)
    # A sheet called "DALYs" or "Incremental costs" says what its columns do not.
    title = place.rpartition("$")[2] if isinstance(place, str) and not is_file(place) else ""
    draft.names[role] = [name if role_of(name) else f"{title} {name}".strip() for name in frame]


def _take_tables_apart(file: File | None, given: Arguments, draft: Draft) -> None:
    for role in ("weights",) if "options" in given else (*OUTPUTS, "weights"):
        if role in given and is_apart(file, given[role]):
            table = numbered(table_at(given[role], role, file, given, draft))
            where = given.get("where", {}) if role in OUTPUTS else {}
            _take_whole(role, selecting.along_dimensions(table, where), given[role], draft)
    for place in input_tables(file, given):
        take_table_of_inputs(place, file, given, draft)


def _take_list(file: File, given: Arguments, draft: Draft) -> None:
    """An R list that holds a whole PSA, as BCEA and dampack make."""
    name = given["sheet"]
    with without_doubts():  # raised again, with this function's own arguments
        psa, where = from_r_list(file.lists[name]), say("{}, list {!r}", file.where, name)
    assert psa is not None
    draft.wtp = provenance_of(psa).wtp
    for role in ("costs", "effects"):
        draft.take(role, getattr(psa, role), where)
    draft.heed(table := Table(table_of(psa)[[]] if psa.inputs is None else psa.inputs, where, source=name))
    take_rest(table, file, given, draft)


def _has_its_outputs(given: Arguments, draft: Draft) -> bool:
    needed = {"costs", "effects"} if "costs" in given else {"effects"}  # effects alone are health
    return "net_benefit" in draft.tables or needed <= set(draft.tables)


def _take_from_the_main_file(file: File, given: Arguments, draft: Draft) -> None:
    if given.get("sheet") in file.lists:
        _take_list(file, given, draft)
    elif not _has_its_outputs(given, draft) or len(file.sources) == 1 or "sheet" in given:
        take_columns(file, given, draft)
    elif as_columns(file, given):  # the outputs have sheets of their own, so these are inputs or weights
        take_columns(file, {**given, "sheet": file.only(lambda name: role_of_table(name) == "inputs")}, draft)


def _no_outputs() -> InputError:
    roles = (Arg(role, "...") for role in ("net_benefit", "costs", "effects"))
    otherwise = either(
        say("{}", Phrase(app=", or say which files hold the costs and the effects")),
        say(", or {}, or both {} and {}", *roles),
    )
    return InputError(say("Give a file that holds the PSA{}.", otherwise))


def lay_out(file: File | None, given: Arguments, doubts: Sequence[str] = ()) -> Layout:
    """The layout that these arguments give. `doubts` are those about the arguments themselves."""
    if by_option(given) and (file is None or given.keys() & {"option", "options"}):
        template = "A column for each option needs the options side by side in one table of {}."
        raise InputError(say(template, MAIN_FILE))
    files = list(file.paths) if file else []
    draft = Draft(record=list(map(doubted, doubts)), files=files, inputs_are_named="inputs" in given)
    _take_tables_apart(file, given, draft)
    if "options" in given:
        take_each_option(file, given, draft)
    elif file:
        _take_from_the_main_file(file, given, draft)
    if not _has_its_outputs(given, draft):
        raise _no_outputs()
    if file and len(file.sources) > 1 and "inputs" not in given:
        list_has_inputs = given.get("sheet") in file.lists and draft.inputs
        if not list_has_inputs:
            find_inputs(file, given, draft)
    return settled(draft, given.get("incremental"), given.get("lower_is_better"))
