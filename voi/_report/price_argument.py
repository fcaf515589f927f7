"""A report's `price`: its entries, what each needs, and a result of `access` in its place."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from voi._core.errors import InputError, unknown, without_doubts
from voi._core.messages import Arg, advice, say
from voi._data.psa import PSA
from voi._trial.access.choices import Approval
from voi._trial.access.result import Access
from voi._trial.best_design import best_design
from voi._trial.price_cuts import why_not_priced

APPROVAL = asdict(Approval())  # the terms, with their defaults
ENTRIES = ("option", "spend", "cuts", *APPROVAL)
INCOMPLETE = say(
    "{} must give the option and the spend on it{}.",
    Arg("price"),
    advice(", as in {}", Arg("price", {"option": "new", "spend": "drug"})),
)


def checked_price(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping) or "option" not in given:
        raise InputError(INCOMPLETE)
    if strangers := [name for name in given if name not in ENTRIES]:
        raise unknown("entry in price", strangers[0], ENTRIES)
    return dict(given)


def design_and_price(psa: PSA, design: Any, price: Any) -> tuple[Any, Any]:
    """The two arguments of `report`. A result of `access` stands for both, and its study is sized on this PSA."""
    if not isinstance(design, Access):
        return design, price
    if price is not None:
        raise InputError(say("The choices have their own price. Leave {} out.", Arg("price")))
    again, thresholds = design._again, list(design.to_frame()["wtp"].dropna().unique())
    if again["inputs"] is not None:
        raise InputError(
            say("A report needs the inputs in its PSA. Put them there, in place of giving {}.", Arg("inputs"))
        )
    with without_doubts():  # the report gives them
        sized = best_design(
            psa,
            again["study"],
            wtp=thresholds or None,
            method=again["method"],
            rng=design.settings["seed"],
            **again["plan"],
        )
    return sized, {name: value for name, value in again["price"].items() if value is not None}


def check_what_needs_a_study(design: Any, price: Mapping[str, Any] | None) -> None:
    """With no study to size there are no choices, and then only a spend gives the entries of `price` a use."""
    if not isinstance(price, Mapping) or not why_not_priced(design):
        return
    if price.get("spend") is None:
        raise InputError(INCOMPLETE)
    if given := [name for name, default in APPROVAL.items() if price.get(name, default) != default]:
        problem = say("{} is for the committee's choices, which need a search for a study's best size.", Arg(given[0]))
        raise InputError(problem + " Add the study and its costs, or leave that out.")
