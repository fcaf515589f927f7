"""Every way in which a file might be read, as arguments of `read_psa`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from voi._core.errors import InputError, listing
from voi._data.vocabulary import parse, role_of
from voi._io.assembly.assemble import OUTPUTS
from voi._io.assembly.build import Arguments, is_apart, role_of_table
from voi._io.draws import stacks
from voi._io.draws.blocks import FEWEST_DRAWS, is_rough
from voi._io.draws.rows import numbered
from voi._io.formats.files import File
from voi._io.roles.outputs import long_readings, wide_readings
from voi._io.roles.pairing import NAMED, NET, Pairing, mark, order, pairings, pass_over
from voi._io.table import Table, matching

FEW_ROWS = 100  # a table this short may be one of parameters or scenarios


@dataclass
class Offer:
    """`outputs` has the evidence, and `arguments` all that `read_psa` needs beyond what the user gave."""

    outputs: Pairing
    arguments: dict[str, Any]
    rows: int


def _offer(one: Pairing, rows: int, **place: Any) -> Offer:
    roles = {"costs": one.costs, "effects": one.effects} if one.costs else {"net_benefit": one.effects}
    named = {role: names[0] if len(names) == 1 else names for role, names in roles.items()}
    return Offer(one, {key: value for key, value in (place | named | one.arguments).items() if value is not None}, rows)


def _named_by_user(table: Table, columns: Arguments) -> list[Pairing]:
    what = f"file, sheet or column of {table.where}"
    chosen = {role: matching(wanted, table.frame, what) for role, wanted in columns.items()}
    if len(chosen) == 2 or "net_benefit" in chosen:
        return [Pairing(chosen.get("costs", []), chosen.get("effects") or chosen["net_benefit"])]
    # Only the costs or only the effects were named: the names must show their partners.
    (role, names), others = next(iter(chosen.items())), table.frame.select_dtypes("number").columns
    kept = [name for name in others if name in names or role_of(name) not in (role, None)]
    found = [one for one in pairings(kept) if set(getattr(one, role)) == set(names)]
    pass_over(found)
    return sorted(found, key=order)


def _not_draws(table: Table, outputs: list[str]) -> str | None:
    frame = table.frame

    def rough(name: str) -> bool:
        return is_rough(frame[name].to_numpy(float, na_value=np.nan))

    # A table that was sorted by an output is still rough in most other columns.
    if (
        len(frame) >= 3 * FEWEST_DRAWS
        and not any(map(rough, outputs))
        and np.mean(list(map(rough, frame.select_dtypes("number")))) < 0.3
    ):
        return "its numbers change smoothly from row to row, as those of a trace or a curve do and draws do not"
    labels = [frame.index, *(frame[name] for name in frame.select_dtypes(exclude=["number", "bool"]))]
    words = (own.astype(str).str.replace(r"[\d\W]", "", regex=True) for own in labels)
    if len(frame) < FEW_ROWS and any(2 * own.nunique() > max(len(frame), 4) for own in words):
        return "each row has a name of its own, as scenarios do and draws do not"
    return None


def _option_columns(table: Table, stack: stacks.Stack, wide: list[Pairing]) -> list[tuple[str | None, str | None]]:
    """Each column that may name the options, or None for none; with what is unsure about it."""
    named = [name for name in stack.factors if stacks.is_option(name)]
    several = any(len(one.effects) > 1 and one.kind <= NET for one in wide)
    if named and (stack.draw or not several):
        return [(name, f"any of {listing(named)} may name the options" if len(named) > 1 else None) for name in named]
    totals = any(not one.increment for one in pairings(list(table.frame.columns)))
    if several or not stack.factors or (not totals and any(one.kind <= NET and one.increment for one in wide)):
        return [(None, None)]
    plain = [name for name in stack.factors if not stacks.is_alternative(table.frame, name)]
    unsure = f"{listing(plain or stack.factors)} may name options, or subgroups or scenarios"
    return [(name, None if len(plain) == 1 else unsure) for name in plain or stack.factors]


def _of_table(table: Table, given: Arguments, columns: Arguments) -> Iterator[Offer]:
    table = stacks.select(table, given.get("where", {}))
    draw, option = (stacks.column_named(table, given[key]) if key in given else None for key in ("draw", "option"))
    stack = stacks.find_stack(table.frame, draw)

    def readings(part: Table, option: str | None) -> list[Pairing]:
        if columns:
            return _named_by_user(part, columns)
        if option is None:
            return wide_readings(numbered(part).frame)
        varying = [name for name in stacks.per_option(part.frame, stack.draw, option) if name not in stack.factors]
        return long_readings(numbered(replace(part, frame=part.frame[varying])).frame)

    wide = [] if option else readings(table, None)
    choices: list[tuple[str | None, str | None]] = [(option, None)]
    if option is None and not (columns and any(len(one.effects) > 1 for one in wide)):
        choices = _option_columns(table, stack, wide)
    if draw and choices == [(None, None)] and not stack.factors and not table.frame[draw].is_unique:
        raise InputError(
            f'{table.where} has several rows for each draw. Say with option="..." which column names the option.'
        )
    for option, unsure in choices:
        others = [name for name in stack.factors if name != option and given.get("where") != {}]
        others = [name for name in others if name not in map(str, given.get("where", {}))]
        slices = stacks.slices(table.frame, others) if others else [({}, False)]
        for where, passed_over in slices:
            part = stacks.select(table, where)
            rows = len(part.frame) // (part.frame[option].nunique() if option else 1)
            for one in wide if option is None and not where else readings(part, option):
                one = one.asking(unsure) if unsure else one
                if not columns and not option and (problem := _not_draws(part, one.columns)):
                    one = replace(one.asking(problem), passed_over=True)
                where_all = {**given.get("where", {}), **where} if where else None
                place = {"where": where_all, "draw": option and stack.draw, "option": option}
                yield _offer(replace(one, passed_over=one.passed_over or passed_over), rows, **place)


def _of_named_tables(tables: list[tuple[str, Table]], apart: Arguments) -> Iterator[Offer]:
    """Sheets or objects whose names say that they hold costs, effects or net benefits."""
    named: dict[str | None, dict[str, Any]] = defaultdict(dict)
    for name, table in tables:
        frame = numbered(table).frame
        if len({role_of(column) for column in frame} & {"costs", "effects"}) < 2:
            named[role_of_table(name)].setdefault(name, frame)
    if apart:
        for role in {"costs", "effects"} - set(apart):
            yield from (Offer(Pairing([], [name]), {role: name}, len(frame)) for name, frame in named[role].items())
        return
    found, rows = [], {}
    for (cost, ours), (effect, theirs) in product(named["costs"].items(), named["effects"].items()):
        said = [parse(name.rpartition("$")[2]) for name in (cost, effect)]
        marks = {mark(name, "discount") for name in said} - {""}
        fits = list(ours) == list(theirs) if any(name.weak for name in said) else len(ours) == len(theirs)
        if fits and len(marks) < 2 and cost.rpartition("$")[0] == effect.rpartition("$")[0]:
            found.append(Pairing([cost], [effect], NAMED, {"discount": "".join(marks)}))
            rows[cost] = len(ours)
    pass_over(found)
    yield from (_offer(one, rows[one.costs[0]]) for one in found)
    for name, frame in named["net_benefit"].items():
        if len(tables) > 1 and not any(map(role_of, frame)):
            yield _offer(Pairing([], [name], NET), len(frame))
        elif not any(map(role_of, frame)):
            yield _offer(Pairing([], list(frame.columns), NET), len(frame))


def _of_tables_alike(tables: list[tuple[str, Table]]) -> Iterator[Offer]:
    """Sheets or objects with the same columns may each hold one option."""
    alike: dict[Any, dict[str, Table]] = defaultdict(dict)
    for name, table in tables[::-1]:
        alike[len(table.frame), tuple(table.frame.columns)][name] = table
    for (rows, names), own in alike.items():
        if len(own) > 1 and not any(len(one.effects) > 1 for one in pairings(names)):
            options = {
                name.rpartition("$")[2] if len({n.rpartition("$")[2] for n in own}) > 1 else name: name
                for name in list(own)[::-1]
            }
            question = f"{listing(options)} may each hold an option, or a subgroup or scenario"
            table = numbered(next(iter(own.values())))
            for one in long_readings(table.frame, guess=False):
                if not one.increment and not _not_draws(table, one.columns):
                    yield _offer(one.asking(question), rows, options=options)


def offers(file: File, given: Arguments) -> list[Offer]:
    """Within what the user gave. An error is raised only if it leaves nothing to offer."""
    apart = {role: given[role] for role in OUTPUTS if role in given and is_apart(file, given[role])}
    columns = {role: given[role] for role in OUTPUTS if role in given and role not in apart}
    sheet = given.get("sheet")
    settled = "net_benefit" in apart or (apart and len(apart) + len(columns) == 2)
    if settled or "options" in given or sheet in file.lists:
        return [Offer(Pairing([], [""]), {}, 0)]
    if sheet is None and "cells" not in given:
        tables = file.survey[0]
    elif sheet is None and len(file.sources) > 1:
        tables = [
            (name, table) for name, _ in dict(file.survey[0]).items() for table in _within(file, name, given["cells"])
        ]
    else:
        name = file.only() if sheet is None else file.find(sheet) or sheet
        tables = [(name, table) for table in file.tables(name, given.get("cells"))]
    tables = [(name, table) for name, table in tables if name.rpartition("$")[0] not in file.lists or sheet]
    found: list[Offer] = []
    if not columns:
        lists = {} if sheet or apart else file.lists
        found += [
            Offer(Pairing([], [name]), {"sheet": name}, len(own.get("c", own.get("cost"))))
            for name, own in lists.items()
        ]
        found += _of_named_tables(tables, apart)
        found += () if apart else _of_tables_alike(tables)
    errors = []
    for name, table in sorted(tables, key=lambda one: -len(one[1].frame)) if not apart else ():
        if role_of_table(name) == "inputs" and len(tables) > 1 and not columns and not _has_outputs(table):
            continue
        place = {"sheet": name if len(file.sources) > 1 else None, "cells": table.cells}
        try:
            for offer in _of_table(table, given, columns):
                found.append(replace(offer, arguments={k: v for k, v in place.items() if v} | offer.arguments))
        except InputError as error:
            errors.append(error)
    if errors and not found:
        raise errors[0]
    return _by_height(found, max((len(table.frame) for _, table in tables), default=0))


def _has_outputs(table: Table) -> bool:
    return any(one.kind <= NET for one in pairings(list(table.frame.columns)))


def _within(file: File, name: str, cells: str) -> list[Table]:
    try:
        return file.tables(name, cells)
    except InputError:
        return []


def _by_height(found: list[Offer], tallest: int) -> list[Offer]:
    most = max((offer.rows for offer in found if offer.outputs.kind <= NET), default=0)
    for offer in found:
        if 0 < offer.rows < FEW_ROWS and 2 * offer.rows < most:
            offer.outputs = replace(offer.outputs, passed_over=True)
        elif 0 < offer.rows < FEW_ROWS < tallest / 2 and not offer.arguments.keys() & {"option", "where"}:
            offer.outputs = offer.outputs.asking(f"it has only {offer.rows} rows, while another table has {tallest:,}")
    return sorted(found, key=lambda offer: (offer.outputs.passed_over, offer.outputs.kind, 2 * offer.rows < most))
