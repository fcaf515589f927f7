"""The offers whose outputs are whole sheets or R objects: one for each role, or one for each option."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.vocabulary import parse, role_of
from voi._io.draws import alternatives, selecting
from voi._io.draws.rows import not_draws, numbered, rough_columns
from voi._io.layouts.places import Arguments, role_of_table
from voi._io.readings.audit import place_of
from voi._io.readings.offer import Offer, unchosen
from voi._io.roles.base_case import pass_over
from voi._io.roles.outputs import long_readings
from voi._io.roles.pairing import NAMED, NET, Pairing, mark, pairings
from voi._io.table import Table

Named = list[tuple[str, Table]]  # each table, with the name of its sheet or object


def _of_role(tables: Named, role: str) -> dict[str, Table]:
    """The sheets or objects named for a role. One that has both costs and effects as columns is not just of that."""
    found: dict[str, Table] = {}
    for name, table in tables:
        if role_of_table(name) == role and not {"costs", "effects"} <= set(map(role_of, table.frame)):
            found.setdefault(name, table)
    return {name: table for name, table in found.items() if not not_draws(table, rough_columns(table.frame))}


def _paired(cost: str, effect: str, costs: Table, effects: Table) -> Pairing | None:
    """Two tables go together if they are in one R list or none, are discounted alike, and have one shape."""
    (our_list, _, ours), (their_list, _, theirs) = cost.rpartition("$"), effect.rpartition("$")
    said = parse(ours), parse(theirs)
    discounting = {mark(name, "discount") for name in said} - {""}
    # Tables of unlike length are offered too if their columns agree, so that the error says so.
    same_columns = list(numbered(costs).frame) == list(numbered(effects).frame)
    same_rows = len(costs.frame) == len(effects.frame) and not any(name.weak for name in said)
    if (same_columns or same_rows) and len(discounting) < 2 and our_list == their_list:
        return Pairing([cost], [effect], NAMED, {"discount": "".join(discounting)})
    return None


def _of_two_tables(one: Pairing, costs: Table, effects: Table, given: Arguments) -> Iterator[Offer]:
    for where, passed_over in alternatives.slices(costs, unchosen(alternatives.alternative_dimensions(costs), given)):
        where = {**given.get("where", {}), **where}
        ours, theirs = (selecting.along_dimensions(numbered(table), where) for table in (costs, effects))
        offer = Offer.of(one.set_aside(passed_over), len(ours.frame), where=where or None)
        offer = replace(offer, tables=(place_of(costs), place_of(effects)))
        alike = list(ours.frame) == list(theirs.frame) and len(ours.frame) == len(theirs.frame)
        if alike and len(ours.dimensions) == 1 and unchosen(keys := list(ours.dimensions), given):
            yield from offer.among_rivals(keys[0], ours.frame, theirs.frame)
        else:
            yield offer


def of_named_tables(tables: Named, given: Arguments) -> Iterator[Offer]:
    """Sheets or objects whose names say that they hold costs, effects or net benefits."""
    costs, effects = _of_role(tables, "costs"), _of_role(tables, "effects")
    pairs = (_paired(cost, effect, costs[cost], effects[effect]) for cost, effect in product(costs, effects))
    for one in pass_over(list(filter(None, pairs))):
        yield from _of_two_tables(one, costs[one.costs[0]], effects[one.effects[0]], given)
    for name, table in _of_role(tables, "net_benefit").items():
        if not any(map(role_of, frame := numbered(table).frame)):
            offer = Offer.of(Pairing([], [name] if len(tables) > 1 else list(frame), NET), len(frame))
            yield replace(offer, tables=(place_of(table),))


def of_the_other_role(tables: Named, apart: Arguments) -> Iterator[Offer]:
    """The user gave a table of costs or of effects, and the file's names must show the other."""
    for role in {"costs", "effects"} - set(apart):
        for name, table in _of_role(tables, role).items():
            yield Offer(Pairing([], [name]), {role: name}, len(table.frame))


def _labelled(names: list[str]) -> dict[str, str]:
    """Each object under its own name, as "old" for "results$old"; or its whole name, if those are all the same."""
    labels = {name.rpartition("$")[2]: name for name in names}
    return labels if len(labels) > 1 else {name: name for name in names}


def of_tables_alike(tables: Named) -> Iterator[Offer]:
    """Sheets or objects with the same columns may each hold one option."""
    alike: dict[Any, dict[str, Table]] = defaultdict(dict)
    for name, table in tables[::-1]:  # so that a sheet's first table stays
        alike[len(table.frame), tuple(table.frame.columns)][name] = table
    for (rows, columns), own in alike.items():
        if len(own) > 1 and not any(len(one.effects) > 1 for one in pairings(columns)):
            options, table = _labelled(list(own)[::-1]), numbered(next(iter(own.values())))
            question = say("{} may each hold an option, or a subgroup or scenario", listing(options))
            for one in long_readings(table.frame, guess=False):
                if not one.increment and not not_draws(table, one.columns):
                    yield Offer.of(one.asking(question), rows, options=options)
