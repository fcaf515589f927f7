"""The offers whose outputs are columns of one table, wide or long."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import advice, by, say
from voi._data.vocabulary import fold, role_of
from voi._io.draws import alternatives, selecting, stacks, widening
from voi._io.draws.rows import not_draws, numbered
from voi._io.layouts.places import Arguments
from voi._io.layouts.sums import with_sums
from voi._io.readings.offer import Offer, unchosen
from voi._io.roles.base_case import order, pass_over
from voi._io.roles.comparator import (
    in_a_long_table,
    is_named_as_a_difference,
    pairs_beside,
    with_comparator_beside,
    with_hidden_comparator,
)
from voi._io.roles.evidence import ROWS
from voi._io.roles.outputs import long_readings, wide_readings
from voi._io.roles.pairing import NET, Pairing, pairings
from voi._io.table import Table, matching


class Shape(NamedTuple):
    """A table is long if a column names the options, and otherwise wide."""

    option: str | None = None
    question: str | None = None
    passed_over: bool = False


WIDE = Shape()


def _named_by_user(table: Table, columns: Arguments) -> list[Pairing]:
    what = say("file, sheet or column of {}", table.where)
    chosen = {role: matching(wanted, table.frame, what) for role, wanted in columns.items()}
    if len(chosen) == 2 or "net_benefit" in chosen:
        return [Pairing(chosen.get("costs", []), chosen.get("effects") or chosen["net_benefit"])]
    # Only the costs or only the effects were named: the names must show their partners.
    (role, names), others = next(iter(chosen.items())), table.frame.select_dtypes("number").columns
    kept = [name for name in others if name in names or role_of(name) not in (role, None)]
    return sorted(pass_over([one for one in pairings(kept) if set(getattr(one, role)) == set(names)]), key=order)


def _by_named_columns(named: list[str], may_be_wide: bool) -> list[Shape]:
    """For columns that are likely to name the options, as "strategy" and "arm" are."""
    if may_be_wide:
        return [*(Shape(name, say("{!r} may name the options", name)) for name in named), WIDE]
    question = say("any of {} may name the options", listing(named)) if len(named) > 1 else None
    return [Shape(name, question) for name in named]


def _by_other_columns(table: Table, factors: list[str], wide: list[Pairing]) -> list[Shape]:
    """For columns that tell apart the rows of a draw, though their names do not say that they hold options."""
    plain = [name for name in factors if not alternatives.is_alternative(name, selecting.levels_of(table, name))]
    only_increments = all(one.increment for one in pairings(list(table.frame.columns)))
    if only_increments and any(one.kind <= NET and one.increment for one in wide):
        # Modellers call their options scenarios, too.
        loose = [*plain, *(name for name in factors if "scenario" in fold(name))][:1]
        return [WIDE, *(Shape(name, say("{!r} may name options, or scenarios", name), True) for name in loose)]
    if len(plain) == 1:
        return [Shape(plain[0])]
    question = say("{} may name options, or subgroups or scenarios", listing(plain or factors))
    return [Shape(name, question) for name in plain or factors]


class _Columns:
    """A table, with the outputs that the user named as its `columns`, if any."""

    def __init__(self, table: Table, given: Arguments, columns: Arguments) -> None:
        self.given = given
        self.table, self.columns = with_sums(selecting.select(table, given.get("where", {})), columns)
        keys = (selecting.column_named(self.table, given[key]) if key in given else None for key in ("draw", "option"))
        draw, self.option = keys
        self.stack = stacks.find_stack(self.table.frame, draw)
        self.wide = [] if self.option else self.pairings(self.table, None)

    def pairings(self, part: Table, option: str | None) -> list[Pairing]:
        if self.columns:
            return _named_by_user(part, self.columns)
        if option is None:
            return wide_readings(numbered(part))
        return self._long_pairings(part, option)

    def _long_pairings(self, part: Table, option: str) -> list[Pairing]:
        differing = widening.per_option(part.frame, self.stack.draw, option)
        differing = [name for name in differing if name not in self.stack.factors]
        found = long_readings(numbered(replace(part, frame=part.frame[differing])).frame)
        pairs = pairs_beside([name for name in part.frame if name not in differing])
        if not pairs and not any(map(is_named_as_a_difference, differing)):
            return found
        shared = dict.fromkeys(name for pair in pairs for name in pair.columns)
        by_option = self._some_draws(part, option, [*differing, *shared])
        found = with_hidden_comparator(found, lambda one: in_a_long_table(one, by_option))
        return with_comparator_beside(found, pairs, by_option)

    def _some_draws(self, part: Table, option: str, names: list[str]) -> dict[str, pd.DataFrame]:
        """For each of these columns that has a number in every row, a table with a column for each option."""
        names = [name for name in names if name not in part.faults and part.frame[name].dtype.kind in "fiu"]
        draws = widening.draw_numbers(part.frame, self.stack.draw, option)
        some = part.only(draws.isin(draws.drop_duplicates().iloc[:ROWS]).to_numpy())
        try:
            return dict(zip(names, widening.widen(some, self.stack.draw, option, names)[0], strict=True))
        except InputError:  # laying it out gives the same error
            return {}

    def shapes(self) -> list[Shape]:
        side_by_side = any(len(one.effects) > 1 and one.kind <= NET for one in self.wide)
        if self.option or (self.columns and side_by_side):
            return [Shape(self.option)]
        if named := list(filter(stacks.is_option, self.stack.factors)):
            return _by_named_columns(named, side_by_side and not self.stack.draw)
        if not self.stack.factors:
            return [WIDE]
        if not side_by_side:
            return _by_other_columns(self.table, self.stack.factors, self.wide)
        return _by_named_columns(self.stack.factors, may_be_wide=True) if self._may_be_parts() else [WIDE]

    def _may_be_parts(self) -> bool:
        """In a stack, "cost", "cost early" and "cost late" are more likely a total and its parts than three options."""
        return any("" in one.keys and one.questions for one in self.wide)

    def check_one_row_for_each_draw(self) -> None:
        """The draws' numbers, if the user names them, may repeat only where another column tells the rows apart."""
        draw = self.stack.draw
        if "draw" in self.given and not (self.option or self.stack.factors) and not self.table.frame[draw].is_unique:
            remedy = advice(" Say {} which column names the option.", by(option="..."))
            raise InputError(say("{} has several rows for each draw.{}", self.table.where, remedy))

    def slices(self, option: str | None) -> list[tuple[dict[str, Any], bool]]:
        """Each choice of subgroup, discount rate and the like; and whether a plain base case passes it over."""
        # Columns that the user named, as "Costs * 65", may have chosen along an array's dimensions already.
        dimensions = [] if self.columns else alternatives.alternative_dimensions(self.table)
        others = [name for name in unchosen([*self.stack.factors, *dimensions], self.given) if name != option]
        if option:  # a column such as the age at which each strategy starts only describes the options
            others = [name for name in others if not alternatives.describes(self.table, name, option)]
        return alternatives.slices(self.table, others)

    def offers(self, shape: Shape, where: dict[str, Any], passed_over: bool) -> Iterator[Offer]:
        part, option = selecting.select(self.table, where), shape.option
        place = {"where": {**self.given.get("where", {}), **where} if where else None}
        for one in self.pairings(part, option) if option or where else self.wide:
            one = one.set_aside(passed_over or shape.passed_over)
            one = one.asking(shape.question) if shape.question else one
            if option:
                yield from self._long(one, part, option, place)
            elif not self.columns and (problem := not_draws(part, one.columns)):
                yield Offer.of(one.asking(problem).set_aside(), len(part.frame), **place)
            else:
                yield Offer.of(one, len(part.frame), **place)

    def _long(self, one: Pairing, part: Table, option: str, place: dict[str, Any]) -> Iterable[Offer]:
        """Three options or more may not all be rivals, unless the user chose them."""
        count, draw = part.frame[option].nunique(), self.stack.draw
        offer = Offer.of(one, len(part.frame) // count, **place, draw=draw, option=option)
        if count < 3 or one.kind > NET or not unchosen([option], self.given):
            return [offer]
        try:
            *costs, effects = widening.widen(part, draw, option, one.columns)[0]
        except InputError:  # laying it out gives the same error
            return [offer]
        return offer.among_rivals(option, costs[0] if costs else None, effects)


def of_columns(table: Table, given: Arguments, columns: Arguments) -> Iterator[Offer]:
    """`columns` are the outputs that the user named as columns."""
    found = _Columns(table, given, columns)
    found.check_one_row_for_each_draw()
    for shape in found.shapes():
        for where, passed_over in found.slices(shape.option):
            yield from found.offers(shape, where, passed_over)
