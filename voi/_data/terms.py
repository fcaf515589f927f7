"""The terms of an appraisal, put on a PSA: a weight on QALYs, and discounts that are already agreed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from voi._core.errors import InputError, doubt, number, unknown
from voi._core.format import amount
from voi._core.messages import Arg, advice, message_of, say
from voi._core.types import Array
from voi._data.grid import Place, Tables
from voi._data.provenance import Terms
from voi._data.psa import PSA, options_of, provenance_of, scale_of, with_cells, with_provenance
from voi._data.rounded import rounding_in
from voi._data.spend import Spends, spend_by_subgroup, spends_of
from voi._data.units import has_no_price

_EXAMPLE = advice(", as in {}", Arg("discounts", {"new": ("drug", 0.3)}))


def _checked_weight(psa: PSA, given: Any) -> float:
    weight = number(given, "qaly_weight", 0, above=True)
    if weight != 1 and psa.effects is None and not scale_of(psa).health:
        raise InputError(say("{} needs costs and effects, and this PSA has net benefits.", Arg("qaly_weight")))
    if weight != 1 and any(terms.qaly_weight != 1 for terms in provenance_of(psa).terms):
        raise InputError(say("This PSA's effects are weighted already. Give {} to the original.", Arg("qaly_weight")))
    return weight


def _checked_discount(psa: PSA, option: str, given: Any) -> tuple[Any, float]:
    if option not in options_of(psa):
        raise InputError(message_of(unknown("option", option, options_of(psa))).about("discounts"))
    if any(option in terms.discounts for terms in provenance_of(psa).terms):
        raise InputError(say("{!r} has a discount already. Give {} to the original PSA.", option, Arg("discounts")))
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(
            say("Each of the {} needs the spend and the share taken off it{}.", Arg("discounts"), _EXAMPLE)
        )
    name = say("The discount on {!r} (a proportion of the price, such as 0.3)", option).about("discounts")
    return given[0], number(given[1], name, 0, 1)


def _spends(psa: PSA, option: str, spend: Any, doubts: list[str]) -> dict[str | None, Array]:
    try:
        spends, own = spend_by_subgroup(psa, spend)
    except InputError as error:
        raise InputError(say("For the discount on {!r}: {}", option, message_of(error)).about("discounts")) from None
    doubts += own
    return spends


def _about_a_large_spend(cell: Tables, option: str, spend: Array) -> Iterator[str]:
    costs = cell.outputs.get("costs")
    if costs is None or not costs.any().all():  # increments have a column of zeros
        return
    if (paid := float(cell.chances @ spend)) > (cost := cell.chances @ costs[option]) * (1 + 1e-9) > 0:
        template = "The mean spend, {}, is more than the whole cost of {!r}, {}. Check that it is for one person."
        yield say(template, amount(paid), option, amount(cost)).about("discounts")


def _briefly(spend: Any) -> Any:
    """The spend as a report's appendix can give it. A column is too long to keep, and becomes None."""
    if isinstance(spend, Mapping):
        return {str(label): _briefly(one) for label, one in spend.items()}
    return spend if isinstance(spend, str) else None if np.ndim(spend) else float(spend)


def _weighted(cell: Tables, weight: float) -> Tables:
    """The cell with a weight on its effects. It notes how the outputs were rounded, as any terms will hide that."""
    name = "effects" if "effects" in cell.outputs else "net_benefit"
    rounding = cell.provenance.rounding or rounding_in(cell.outputs)
    provenance = replace(cell.provenance, rounding={**rounding, name: rounding[name].times(weight)})
    return replace(cell, outputs={**cell.outputs, name: weight * cell.outputs[name]}, provenance=provenance)


def with_terms(psa: PSA, qaly_weight: Any, discounts: Any) -> PSA:
    if not isinstance(discounts, Mapping | None):
        raise InputError(say("{} must give each option its spend and its discount{}.", Arg("discounts"), _EXAMPLE))
    if discounts and (unit := scale_of(psa).health):
        raise InputError(has_no_price(unit).about("discounts"))
    weight = _checked_weight(psa, qaly_weight)
    agreed = {str(option): _checked_discount(psa, str(option), given) for option, given in (discounts or {}).items()}
    doubts: list[str] = []
    spends = {option: _spends(psa, option, spend, doubts) for option, (spend, _) in agreed.items()}
    named = {option: (_briefly(spend), share) for option, (spend, share) in agreed.items()}

    def changed(place: Place, rows: slice, cell: Tables) -> Tables:
        cell, name = _weighted(cell, weight), "costs" if "costs" in cell.outputs else "net_benefit"
        table = cell.outputs[name].copy()
        for option, (_, share) in agreed.items():
            spend = spends[option][place[0]][rows]
            doubts.extend(_about_a_large_spend(cell, option, spend))
            table[option] += (-share if name == "costs" else share) * spend
        terms = tuple(Terms(weight * old.qaly_weight, {**old.discounts, **named}) for old in cell.provenance.terms)
        return replace(cell, outputs={**cell.outputs, name: table}, provenance=replace(cell.provenance, terms=terms))

    found = with_cells(psa, changed)
    return with_provenance(found, provenance_of(found).saying(doubts=map(doubt, dict.fromkeys(doubts))))


def qaly_weights(psa: PSA) -> list[float]:
    """The weight on its effects; or several, if its parts were given their own."""
    return sorted({terms.qaly_weight for terms in provenance_of(psa).terms})


def unweighted(psa: PSA) -> PSA:
    """The PSA with its discounts, and without the weight on its effects."""

    def changed(place: Place, rows: slice, cell: Tables) -> Tables:
        weights = {terms.qaly_weight for terms in cell.provenance.terms}
        if len(weights) > 1:
            raise InputError("The subgroups were given different weights and then pooled, so those cannot be undone.")
        terms = tuple(replace(one, qaly_weight=1.0) for one in cell.provenance.terms)
        cell = _weighted(cell, 1 / weights.pop())
        return replace(cell, provenance=replace(cell.provenance, terms=terms))

    return with_cells(psa, changed)


def discount_on(psa: PSA, option: str) -> float:
    """The share that has been taken off this option's list price."""
    shares = {terms.discounts.get(option, (None, 0.0))[1] for terms in provenance_of(psa).terms}
    if len(shares) > 1:
        raise InputError(say("The parts have different discounts on {!r}, so it has no one price to cut.", option))
    return shares.pop()


def spends_in_force(psa: PSA, option: Any, spend: Any) -> Spends:
    """What is spent on the option after any discount. Cuts in the price come off that."""
    if unit := scale_of(psa).health:
        raise InputError(has_no_price(unit))
    return spends_of(psa, spend, discount_on(psa, str(option)))
