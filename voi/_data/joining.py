"""One grid from several: the checks that rival scenarios, or subgroups, belong together."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, flag, listing, number, several
from voi._core.messages import Arg, Message, Phrase, advice, joined, say
from voi._data.grid import Grid, Place, Tables, health_beside_money, one_scale
from voi._data.scenarios import VOUCHED
from voi._data.tables import check_rows

SUM_TOLERANCE = 1e-6
_BY_NAME = Phrase(python='{"first": one_psa, "second": another}', r="list(first = one_psa, second = another)")


def labelled(parts: Any, what: str) -> dict[str, Any]:
    """`what` is "scenario" or "subgroup"."""
    if not isinstance(parts, Mapping) or len(parts) < 2:
        raise InputError(say("Give two or more {}s by name{}.", what, advice(", as in {}", _BY_NAME)))
    found = {str(label): part for label, part in parts.items()}
    if len(found) < len(parts) or not all(label.strip() for label in found):
        raise InputError(say("Each {} needs a name of its own, but they are {}.", what, listing(parts)))
    return found


def rescaling(values: Collection[float], called: Any) -> Message | None:
    """What to say of shares that miss 1 by less than their own rounding, as 0.333 three times does. Otherwise None.

    They are taken to be rounded alike, and to whole percents at the coarsest, so 0.5 and 0.4 do not pass.
    """
    if not all(0 <= value <= 1 for value in values):
        return None
    total = math.fsum(values)
    places = max([2, *(len(f"{value:.12f}".rstrip("0").partition(".")[2]) for value in values)])
    rounding = sum(value > 0 for value in values) * 10.0**-places / 2
    if not SUM_TOLERANCE < abs(total - 1) < rounding - 1e-12:
        return None
    return say(
        "The {} sum to {:.10g}%, which is within their rounding, and were rescaled to 100%.", called, 100 * total
    )


def _proportions(given: Any, labels: list[str], name: str, what: str) -> tuple[dict[str, float], Message | None]:
    """A proportion for each label, from a list in the labels' order or a dict by their names; and any note."""
    called = say("{}", name).about(Arg(name, of=f"{what}s"))
    if isinstance(given, Mapping) or (isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex)):
        by_name = {str(label): value for label, value in given.items()}
        if set(by_name) != set(labels):
            raise InputError(
                say("The {} are for {}, but the {}s are {}.", called, listing(by_name), what, listing(labels))
            )
        given = [by_name[label] for label in labels]
    values = [] if given is None else [number(one, "Each of the " + called, 0) for one in several(given, called)]
    if len(values) != len(labels):
        counts = say("There are {} {}s but {} {}.", len(labels), what, len(values), called)
        raise InputError(say("{} Give one for each, in this order: {}.", counts, listing(labels, 30)))
    total, note = math.fsum(values), rescaling(values, f"{what}s' {name}")
    if abs(total - 1) > SUM_TOLERANCE and note is None:
        raise InputError(say("The {} must sum to 1, but they sum to {:.10g}. Give them as proportions.", called, total))
    return {label: value / total for label, value in zip(labels, values, strict=True)}, note


def _check_direction(parts: Mapping[str, Tables], what: str) -> None:
    lower = [label for label, part in parts.items() if part.provenance.lower_is_better]
    higher = [label for label, part in parts.items() if part.provenance.lower_is_better is False]
    if lower and higher:
        raise InputError(
            say(
                "The {}s disagree on which way is better: less is better in {}, but more is better in {}. Give all of "
                "them the same kind of outcome{}.",
                what,
                listing(lower),
                listing(higher),
                advice(", and the same {}", Arg("lower_is_better")),
            )
        )


def _check_scale(parts: Mapping[str, Tables]) -> None:
    """Effects are surely health. Where only a unit or the size of the values says so, the grid raises a doubt."""
    health, money = health_beside_money(parts)
    if money and any(parts[label].provenance.is_health for label in health):
        raise InputError(one_scale(health, money))


def _alike(grids: Mapping[str, Grid], what: str) -> dict[str, Grid]:
    """The parts with their options in the first one's order; or a refusal, if they are not of one decision."""
    parts = {label: next(iter(grid.cells.values())) for label, grid in grids.items()}
    if len({tuple(part.outputs) for part in parts.values()}) > 1:
        raise InputError(f"Some {what}s have net benefits, and some costs and effects. Give the same kind for all.")
    units = {cell.unit for grid in grids.values() for cell in grid.cells.values() if cell.unit}
    if len(units) > 1:
        raise InputError(
            say("The {}s have different units of effect: {}. Give one for all.", what, listing(sorted(units)))
        )
    _check_direction(parts, what)
    _check_scale(parts)
    (first, options), *others = ((label, list(part.first.columns)) for label, part in parts.items())
    for label, theirs in others:
        if set(theirs) != set(options):
            both = say("{!r} has {} and {!r} has {}", first, listing(options, 12), label, listing(theirs, 12))
            remedy = "Give all of them the same columns, under the same names."
            raise InputError(say("Every {} needs the same options, but {}. {}", what, both, remedy))

    def in_order(cell: Tables) -> Tables:
        return replace(cell, outputs={name: table[options] for name, table in cell.outputs.items()})

    return {label: grid.changed(in_order) for label, grid in grids.items()}


def _can_be_sorted(own: pd.Index | None, order: pd.Index | None) -> bool:
    """Whether two parts have the same numbered draws, in different orders."""
    if order is None or own is None or own.equals(order) or len(own) != len(order):
        return False
    return own.is_unique and order.is_unique and bool(own.isin(order).all())


def _in_order_of(first: Tables, part: Tables) -> Tables:
    """The part with its draws in the first one's order, if their files numbered them."""
    own, order = part.provenance.draws, first.provenance.draws
    if own is None or not _can_be_sorted(own, order):
        return part
    return part.reordered(own.get_indexer(order))


def _are_other_draws(own: pd.Index | None, order: pd.Index | None) -> bool:
    """Numbers that run on from one part to the next, such as 1 to 500 and then 501 to 1,000, pair by position."""
    if order is None or own is None or own.equals(order) or len(own) != len(order):
        return False
    numeric = own.dtype.kind in "fiu" and order.dtype.kind in "fiu"
    return bool(own.isin(order).any() or (numeric and np.ptp(own - order)))


def _check_same_draws(groups: Mapping[str, Tables]) -> None:
    (name, first), *others = groups.items()
    if any(len(other.first) != len(first.first) for _, other in others):
        counts = joined((say("{!r} has {:,}", label, len(one.first)) for label, one in groups.items()), ", ")
        raise InputError(
            say("Every subgroup needs a row for each of the same draws, but their lengths differ: {}.", counts)
        )
    unpaired = [label for label, one in others if _are_other_draws(one.provenance.draws, first.provenance.draws)]
    if unpaired:
        raise InputError(
            say(
                "The draws of {} are not numbered as those of {!r} are, so their rows cannot be paired. Keep the same "
                "draws in every subgroup; or, if they are in one order, remove the numbers.",
                listing(unpaired),
                name,
            )
        )
    check_rows({say("subgroup {!r}", label): one.first for label, one in groups.items()})
    if not all(np.allclose(len(one.first) * one.chances, len(one.first) * first.chances) for _, one in others):
        raise InputError("The subgroups weight their draws differently. Give all of them the same weights.")


def _paired(grid: Grid) -> Grid:
    """The grid with its draws in one order: each scenario follows the first, then each subgroup follows the first."""
    groups: list[str | None] = list(grid.shares or [None])
    models: list[str | None] = list(grid.probabilities or [None])
    cells: dict[Place, Tables] = {}
    for group in groups:
        for model in models:
            own = _in_order_of(grid.cells[group, models[0]], grid.cells[group, model])
            cells[group, model] = _in_order_of(cells.get((groups[0], model), own), own)
    if grid.shares:
        for model in models:
            _check_same_draws({group: cells[group, model] for group in grid.shares})
    return replace(grid, cells=cells)


def _refuse_nested(what: str, labels: list[str]) -> None:
    if labels:
        raise InputError(
            say("The {} {!r} has {}s of its own. Give each of those as a {}.", what, labels[0], what, what)
        )


def of_scenarios(
    models: Mapping[str, Grid], given: Any, inputs_differ: Any, borrow_inputs: Any
) -> tuple[Grid, Message | None]:
    _refuse_nested("scenario", [label for label, model in models.items() if model.probabilities])
    models = _alike(models, "scenario")
    probabilities, note = _proportions(given, list(models), "probabilities", "scenario")
    shares = next(iter(models.values())).shares
    if any(model.shares != shares for model in models.values()):
        raise InputError("Every scenario needs the same subgroups, with the same shares.")
    cells: dict[Place, Tables] = {
        (group, label): cell for label, model in models.items() for (group, _), cell in model.cells.items()
    }
    vouched = flag(inputs_differ, "inputs_differ"), flag(borrow_inputs, "borrow_inputs")
    return _paired(Grid(cells, shares, probabilities, *vouched)), note


def of_subgroups(groups: Mapping[str, Grid], given: Any) -> tuple[Grid, Message | None]:
    _refuse_nested("subgroup", [label for label, group in groups.items() if group.shares])
    groups = _alike(groups, "subgroup")
    shares, note = _proportions(given, list(groups), "shares", "subgroup")
    probabilities = next(iter(groups.values())).probabilities
    if any(group.probabilities != probabilities for group in groups.values()):
        raise InputError("Every subgroup needs the same scenarios, with the same probabilities.")
    cells: dict[Place, Tables] = {
        (label, model): cell for label, group in groups.items() for (_, model), cell in group.cells.items()
    }
    vouched = {name: all(getattr(group, name) for group in groups.values()) for name in VOUCHED}
    return _paired(Grid(cells, shares, probabilities, **vouched)), note


def vouched_in(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the arguments of `read_psa` or `run_model` that vouch for the scenarios' inputs."""
    vouched = {name: given[name] for name in VOUCHED if name in given}
    if vouched and "scenarios" not in given:
        raise InputError(say("{} has no use without scenarios. Leave it out.", Arg(next(iter(vouched)))))
    return vouched
