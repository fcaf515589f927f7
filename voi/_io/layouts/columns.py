"""The outputs, and perhaps the inputs, as columns of one table."""

from collections.abc import Sequence
from dataclasses import replace

from voi._core.errors import InputError, listing
from voi._core.messages import Arg, say
from voi._data.names import pair, without_common_words
from voi._data.psa import OUTPUTS
from voi._data.vocabulary import parse
from voi._io.draws import selecting
from voi._io.draws.rows import numbered
from voi._io.formats.files import File
from voi._io.layouts.draft import Draft
from voi._io.layouts.inputs import take_rest, take_table_of_inputs
from voi._io.layouts.long import Long, take_long
from voi._io.layouts.places import Arguments, as_columns, input_tables, is_apart
from voi._io.layouts.sums import by_option, labelled, with_sums
from voi._io.roles.results import results_among
from voi._io.table import Table, matching

Roles = dict[str, list[str]]  # the columns of each role


def _without_tables(table: Table, file: File, given: Arguments, draft: Draft) -> Arguments:
    """A list of inputs may name both columns and whole tables. The tables are taken, and the columns are left."""
    if not isinstance(listed := given.get("inputs"), list | tuple) or input_tables(file, given):
        return given
    columns = []
    for one in listed:
        if not is_apart(file, one) or (isinstance(one, str) and one in table.frame):
            columns.append(one)
        else:
            take_table_of_inputs(one, file, given, draft)
    return {**given, "inputs": columns}


def _named(roles: Sequence[str], table: Table, file: File, given: Arguments, draft: Draft) -> Roles:
    wanted = [role for role in roles if role in as_columns(file, given) and role not in draft.tables]
    what = say("file, sheet or column of {}", table.where)
    return {role: matching(given[role], table.frame, what) for role in wanted}


def _options_in(names: list[str]) -> list[str]:
    """The options in the outputs' names. If voi knows no word for their role, the words that they share are dropped."""
    known = len(names) < 2 or any(parse(name).role for name in names)
    return [parse(name).bare for name in names] if known else without_common_words(names)


def _take_wide(table: Table, chosen: Roles, labels: Roles, draft: Draft) -> list[str]:
    """Take the outputs, under `labels` where those differ from the columns' names. Returns the options."""
    for role, names in chosen.items():
        draft.take(role, table.checked(names).set_axis(labels.get(role, names), axis=1), table.where, names)
    last = list((chosen | labels).values())[-1] if chosen else []
    return last if labels else _options_in(last)


def _check_one_for_each_option(chosen: Roles, labels: Roles, given: Arguments) -> None:
    for role, names in chosen.items():
        if role in labels and [matching(one, names, "") for one in given[role]] != [[name] for name in names]:
            template = "In {}, each option needs one column or sum of its own; not {}."
            raise InputError(say(template, Arg(role), listing(names)))


def _check_one_role_each(table: Table, chosen: Roles, others: Roles) -> None:
    outputs = sum(chosen.values(), [])
    everything = sum(others.values(), outputs)
    if twice := [name for name in outputs if everything.count(name) > 1]:
        raise InputError(say("{}: {!r} was given two roles. Give each column one.", table.where, twice[0]))


def _in_order(effects: list[str], draft: Draft) -> list[str]:
    """The effects' columns, in the order of the costs' options."""
    costs, labels = (list(draft.tables[role]) for role in ("costs", "effects"))
    return [effects[labels.index(label)] for label in pair(costs, labels)[1]] if len(costs) > 1 else effects


def _without_results(table: Table, chosen: Roles, options: list[str], named: list[str], draft: Draft) -> Table:
    """The table without its outputs and the model's other results. A column that the user `named` is no result."""
    sides, frame = list(chosen.values()), table.frame
    outputs = sum(sides, [])
    numeric = all(frame[name].dtype.kind in "fiub" for name in outputs)
    if numeric and len(set(map(len, sides))) == 1 and frame.shape[1] > len(outputs):
        costs, effects = (sides[0], _in_order(sides[1], draft)) if len(sides) == 2 else ([], sides[0])
        draft.results = results_among(frame, costs, effects, options, table.formulas).without(named)
        draft.beside = table
    return replace(table, frame=frame.drop(columns=[*outputs, *draft.results.shown, *draft.results.named]))


def take_columns(file: File, given: Arguments, draft: Draft) -> None:
    table = file.tables(given.get("sheet") or file.only(), given.get("cells"))[0]
    table = selecting.select(table, given.get("where", {}))
    draw, option = (selecting.column_named(table, given[key]) if key in given else None for key in ("draw", "option"))
    in_file, labels = set(table.frame), by_option(given)
    given = _without_tables(table, file, given, draft)
    table, given = with_sums(table if option else numbered(table), given)
    draft.heed(table)
    chosen, others = (_named(roles, table, file, given, draft) for roles in (OUTPUTS, ("inputs", "weights")))
    _check_one_role_each(table, chosen, others)
    if option:
        table, chosen = take_long(Long(table, draw, option), chosen, others.get("inputs", []), draft)
        options = list(draft.tables[next(iter(chosen))]) if chosen else []
        if inputs := others.get("inputs"):  # one that differs between the options has become an input for each
            given = {**given, "inputs": [name if name in table.frame else f"{name} *" for name in inputs]}
            others["inputs"] = matching(given["inputs"], table.frame, "input")
    else:
        _check_one_for_each_option(chosen, labels, given)
        has_sums = not in_file.issuperset(sum(chosen.values(), []))
        options = _take_wide(table, chosen, labelled(chosen) | labels if has_sums else labels, draft)
    take_rest(_without_results(table, chosen, options, sum(others.values(), []), draft), file, given, draft)
