"""Every way in which a file might be read, as arguments of `read_psa`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import advice, by, message_of, say
from voi._data.psa import OUTPUTS
from voi._data.vocabulary import fold, parse, role_of
from voi._io.assembly.audit import Place, place_of
from voi._io.assembly.build import Arguments, is_apart, role_of_table
from voi._io.assembly.sums import with_sums
from voi._io.draws import stacks
from voi._io.draws.rows import FEW_ROWS, not_draws, numbered
from voi._io.formats.files import File
from voi._io.roles.base_case import order, pass_over
from voi._io.roles.outputs import long_readings, wide_readings
from voi._io.roles.pairing import NAMED, NET, Pairing, mark, pairings
from voi._io.roles.patterns import rival_labels
from voi._io.table import Table, Unread, matching


@dataclass
class Offer:
    """`outputs` has the evidence, and `arguments` all that `read_psa` needs beyond what the user gave."""

    outputs: Pairing
    arguments: dict[str, Any]
    rows: int
    tables: tuple[Place, ...] = ()  # the tables that it reads


def _offer(one: Pairing, rows: int, **place: Any) -> Offer:
    roles = {"costs": one.costs, "effects": one.effects} if one.costs else {"net_benefit": one.effects}
    named = {role: names[0] if len(names) == 1 else names for role, names in roles.items()}
    return Offer(one, {key: value for key, value in (place | named | one.arguments).items() if value is not None}, rows)


def _named_by_user(table: Table, columns: Arguments) -> list[Pairing]:
    what = say("file, sheet or column of {}", table.where)
    chosen = {role: matching(wanted, table.frame, what) for role, wanted in columns.items()}
    if len(chosen) == 2 or "net_benefit" in chosen:
        return [Pairing(chosen.get("costs", []), chosen.get("effects") or chosen["net_benefit"])]
    # Only the costs or only the effects were named: the names must show their partners.
    (role, names), others = next(iter(chosen.items())), table.frame.select_dtypes("number").columns
    kept = [name for name in others if name in names or role_of(name) not in (role, None)]
    found = [one for one in pairings(kept) if set(getattr(one, role)) == set(names)]
    return sorted(pass_over(found), key=order)


def _option_columns(table: Table, stack: stacks.Stack, wide: list[Pairing]) -> list[tuple[str | None, str | None]]:
    """Each column that may name the options, with any question about it. None stands for a table without one."""
    named = [name for name in stack.factors if stacks.is_option(name)]
    several = any(len(one.effects) > 1 and one.kind <= NET for one in wide)
    if named:
        unsure = say("any of {} may name the options", listing(named)) if len(named) > 1 else None
        if several and not stack.draw:
            return [*((name, say("{!r} may name the options", name)) for name in named), (None, None)]
        return [(name, unsure) for name in named]
    totals = any(not one.increment for one in pairings(list(table.frame.columns)))
    if several or not stack.factors:
        return [(None, None)]
    plain = [name for name in stack.factors if not stacks.is_alternative(name, stacks.levels_of(table, name))]
    if not totals and any(one.kind <= NET and one.increment for one in wide):
        # Modellers call their options scenarios, too.
        loose = [*plain, *(name for name in stack.factors if "scenario" in fold(name))][:1]
        return [(None, None), *((name, say("{!r} may name options, or scenarios", name)) for name in loose)]
    unsure = say("{} may name options, or subgroups or scenarios", listing(plain or stack.factors))
    return [(name, None if len(plain) == 1 else unsure) for name in plain or stack.factors]


def _unchosen(factors: list[str], given: Arguments) -> list[str]:
    chosen = [fold(str(name)) for name in given.get("where", {})]
    return [] if given.get("where") == {} else [name for name in factors if fold(name) not in chosen]


def _of_table(table: Table, given: Arguments, columns: Arguments) -> Iterator[Offer]:
    table, columns = with_sums(stacks.select(table, given.get("where", {})), columns)
    draw, option = (stacks.column_named(table, given[key]) if key in given else None for key in ("draw", "option"))
    stack = stacks.find_stack(table.frame, draw)

    def readings(part: Table, option: str | None) -> list[Pairing]:
        if columns:
            return _named_by_user(part, columns)
        if option is None:
            return wide_readings(numbered(part))
        varying = [name for name in stacks.per_option(part.frame, stack.draw, option) if name not in stack.factors]
        return long_readings(numbered(replace(part, frame=part.frame[varying])).frame)

    wide = [] if option else readings(table, None)
    choices: list[tuple[str | None, str | None]] = [(option, None)]
    if option is None and not (columns and any(len(one.effects) > 1 for one in wide)):
        choices = _option_columns(table, stack, wide)
    if draw and choices == [(None, None)] and not stack.factors and not table.frame[draw].is_unique:
        remedy = advice(" Say {} which column names the option.", by(option="..."))
        raise InputError(say("{} has several rows for each draw.{}", table.where, remedy))
    for option, unsure in choices:
        # Columns that the user named, as "Costs * 65", may have chosen along an array's dimensions already.
        factors = stack.factors if columns else [*stack.factors, *stacks.alternative_dimensions(table)]
        others = [name for name in _unchosen(factors, given) if name != option]
        # A column such as the age at which each strategy starts only describes the options.
        others = [name for name in others if not (option and stacks.describes(table, name, option))]
        for where, passed_over in stacks.slices(table, others):
            passed_over |= bool(option) and choices[0] == (None, None)
            part = stacks.select(table, where)
            rows = len(part.frame) // (part.frame[option].nunique() if option else 1)
            for one in wide if option is None and not where else readings(part, option):
                one = one.asking(unsure) if unsure else one
                if not columns and not option and (problem := not_draws(part, one.columns)):
                    one = replace(one.asking(problem), passed_over=True)
                where_all = {**given.get("where", {}), **where} if where else None
                place = {"where": where_all, "draw": option and stack.draw, "option": option}
                offer = _offer(replace(one, passed_over=one.passed_over or passed_over), rows, **place)
                if option and _unchosen([option], given):
                    yield from _of_long_table(offer, part, stack.draw, option)
                else:
                    yield offer


def _among_rivals(offer: Offer, key: str, costs: pd.DataFrame | None, effects: pd.DataFrame) -> Iterator[Offer]:
    """The offer, or one for each set of its options that may be rivals. `where` chooses among them by `key`."""
    for labels, found in rival_labels(costs, effects):
        own = offer.outputs
        outputs = replace(own, questions=(*found.questions, *own.questions), doubts=(*own.doubts, *found.doubts))
        where = {"where": offer.arguments.get("where", {}) | {key: labels}} if found.questions else {}
        yield replace(offer, outputs=outputs, arguments=offer.arguments | where)


def _of_long_table(offer: Offer, table: Table, draw: str | None, option: str) -> Iterable[Offer]:
    if table.frame[option].nunique() < 3 or offer.outputs.kind > NET:
        return [offer]
    try:
        *costs, effects = stacks.widen(table, draw, option, offer.outputs.columns)[0]
    except InputError:  # building it gives the same error
        return [offer]
    return _among_rivals(offer, option, costs[0] if costs else None, effects)


def _of_two_tables(one: Pairing, costs: Table, effects: Table, given: Arguments) -> Iterator[Offer]:
    for where, passed_over in stacks.slices(costs, _unchosen(stacks.alternative_dimensions(costs), given)):
        where = {**given.get("where", {}), **where}
        ours, theirs = (stacks.along_dimensions(numbered(table), where) for table in (costs, effects))
        offer = _offer(replace(one, passed_over=one.passed_over or passed_over), len(ours.frame), where=where or None)
        offer.tables = place_of(costs), place_of(effects)
        alike = list(ours.frame) == list(theirs.frame) and len(ours.frame) == len(theirs.frame)
        if alike and len(ours.dimensions) == 1 and _unchosen(keys := list(ours.dimensions), given):
            yield from _among_rivals(offer, keys[0], ours.frame, theirs.frame)
        else:
            yield offer


def _of_named_tables(tables: list[tuple[str, Table]], apart: Arguments, given: Arguments) -> Iterator[Offer]:
    """Sheets or objects whose names say that they hold costs, effects or net benefits."""
    named: dict[str | None, dict[str, Table]] = defaultdict(dict)
    for name, table in tables:
        if (role := role_of_table(name)) and len(
            {role_of(column) for column in table.frame} & {"costs", "effects"}
        ) < 2:
            named[role].setdefault(name, table)
    if apart:
        for role in {"costs", "effects"} - set(apart):
            yield from (Offer(Pairing([], [name]), {role: name}, len(one.frame)) for name, one in named[role].items())
        return
    found = []
    for (cost, ours), (effect, theirs) in product(named["costs"].items(), named["effects"].items()):
        said = [parse(name.rpartition("$")[2]) for name in (cost, effect)]
        marks = {mark(name, "discount") for name in said} - {""}
        same_names = list(numbered(ours).frame) == list(numbered(theirs).frame)
        # Tables of unlike length are offered too, so that the error says so.
        fits = same_names or (len(ours.frame) == len(theirs.frame) and not any(name.weak for name in said))
        if fits and len(marks) < 2 and cost.rpartition("$")[0] == effect.rpartition("$")[0]:
            found.append(Pairing([cost], [effect], NAMED, {"discount": "".join(marks)}))
    for one in pass_over(found):
        yield from _of_two_tables(one, named["costs"][one.costs[0]], named["effects"][one.effects[0]], given)
    for name, table in named["net_benefit"].items():
        if not any(map(role_of, frame := numbered(table).frame)):
            offer = _offer(Pairing([], [name] if len(tables) > 1 else list(frame), NET), len(frame))
            yield replace(offer, tables=(place_of(table),))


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
            question = say("{} may each hold an option, or a subgroup or scenario", listing(options))
            table = numbered(next(iter(own.values())))
            for one in long_readings(table.frame, guess=False):
                if not one.increment and not not_draws(table, one.columns):
                    yield _offer(one.asking(question), rows, options=options)


def offers(file: File, given: Arguments) -> list[Offer]:
    """The offers that agree with the user's arguments. An error is raised only if it leaves nothing to offer."""
    found = _offers(file, given)
    if found or given.keys() & set(OUTPUTS) != {"effects"}:
        return found
    return list(_of_effects_alone(file, given))


def _of_effects_alone(file: File, given: Arguments) -> Iterator[Offer]:
    """Effects that have no costs to go with them are health alone. They are laid out as net benefits are."""
    names = (name for source, table in file.survey[0] for name in (source, *table.frame))
    doubts = []
    if costs := list(dict.fromkeys(name for name in names if name and role_of(name) == "costs")):
        remedy = advice(" If they are the options' costs, name them {}.", by(costs="..."))
        doubts.append(
            say("The effects were read as health alone, as {} do not pair with them.{}", listing(costs), remedy)
        )
    for offer in _offers(file, {"net_benefit" if key == "effects" else key: one for key, one in given.items()}):
        arguments = {"effects" if key == "net_benefit" else key: one for key, one in offer.arguments.items()}
        yield replace(offer, arguments=arguments, outputs=offer.outputs.doubting(*doubts))


def _offers(file: File, given: Arguments) -> list[Offer]:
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
            (name, table) for name, _ in dict(file.survey[0]).items() for table in file.any_tables(name, given["cells"])
        ]
    else:
        name = file.only() if sheet is None else file.find(sheet) or sheet
        tables = [(name, table) for table in file.tables(name, given.get("cells"))]
    tables = [(name, table) for name, table in tables if name.rpartition("$")[0] not in file.lists or sheet]
    found: list[Offer] = []
    if not columns:
        lists = {} if sheet or apart else file.lists
        found += [
            Offer(Pairing([], [name]), {"sheet": name}, len(own.get("c", own.get("cost"))), ((name, None),))
            for name, own in lists.items()
        ]
        found += _of_named_tables(tables, apart, given)
        if not apart:
            found += _of_tables_alike(tables)
    errors = []
    # Once one output has a table of its own, the other is not looked for among columns.
    tallest_first = [] if apart else sorted(tables, key=lambda one: -len(one[1].frame))
    for name, table in tallest_first:
        if role_of_table(name) == "inputs" and len(tables) > 1 and not columns and not _has_outputs(table.frame):
            continue
        place = {}
        if name and len(file.sources) > 1:
            place["sheet"] = name
        if table.cells:
            place["cells"] = table.cells
        try:
            own = list(_of_table(table, given, columns))
            found += [replace(one, arguments=place | one.arguments, tables=(place_of(table),)) for one in own]
        except InputError as error:
            errors.append(Unread(message_of(error), len(table.frame), list(table.frame)))
    if errors and not found:
        raise errors[0]
    # A table that lacks what the user named is simply another table.
    unread = [] if given.keys() & {*OUTPUTS, "where", "draw", "option"} else errors
    if sheet is None and "cells" not in given:
        unread += file.survey[1].values()
    return _by_height([_beside_unread(one, unread) for one in found], max((len(t.frame) for _, t in tables), default=0))


def _beside_unread(offer: Offer, unread: list[Unread]) -> Offer:
    """The offer, with a question if a table that could not be read may be the real PSA."""
    for error in unread:
        # Numbers without names are often only random numbers. Of a sheet that is too large, nothing is known.
        taller = error.rows > 2 * offer.rows and (offer.rows < FEW_ROWS or not error.names)
        may_be_the_psa = _has_outputs(error.names) if any(error.names) else taller
        if may_be_the_psa and error.rows >= min(offer.rows, FEW_ROWS):
            question = "another table may hold the PSA, and could not be read"
            return replace(offer, outputs=offer.outputs.asking(question, message_of(error)))
    return offer


def _has_outputs(names: Iterable[str]) -> bool:
    return any(one.kind <= NET for one in pairings(list(names)))


def _by_height(found: list[Offer], tallest: int) -> list[Offer]:
    most = max((offer.rows for offer in found if offer.outputs.kind <= NET), default=0)
    for offer in found:
        # Rows that pair only by their order may be the patients of a trial.
        patients = "option" in offer.arguments and "draw" not in offer.arguments
        if 0 < 2 * offer.rows < most and (offer.rows < FEW_ROWS or patients):
            offer.outputs = replace(offer.outputs, passed_over=True)
        elif 0 < offer.rows < FEW_ROWS < tallest / 2 and not offer.arguments.keys() & {"option", "where"}:
            offer.outputs = offer.outputs.asking(f"it has only {offer.rows} rows, while another table has {tallest:,}")
    return sorted(found, key=lambda offer: (offer.outputs.passed_over, offer.outputs.kind, 2 * offer.rows < most))
