"""Whether a PSA's outputs are money or health. Costs and effects say so themselves, but a single table may not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voi._core.messages import Arg, Message, Phrase, advice, say
from voi._core.rounding import plural
from voi._data.vocabulary import Word, harm_in, parse, role_of

MOST_HEALTH = 150  # no person has more years of life, or more events
MOST_HEALTH_GAIN = 3  # nor do two options differ by more for the average person
LEAST_MONEY = 20_000  # the net monetary benefit of a whole life is seldom less
YEARS_OF_LIFE = ("QALY", "life year")

_BY_MEASURE = {"QALY": "QALY", "DALY": "DALY averted", "life year": "life year"}
_NET_HEALTH = Word("i?nhbs?|net[ _.-]?health[ _.-]?benefits?")
_MONEY = re.compile(r"(?i:.*[£$€¥₩₹].*|money|costs?|pounds?|dollars?|euros?|GBP|USD|EUR|CAD|AUD|CHF|SEK|JPY|CNY|INR)")
_GAINED = re.compile(r"(?i:.* (?:averted|avoided|prevented|gained|saved))")
EFFECTS_ALONE = Phrase(python="voi.PSA(effects=...)", r="list(e = ...)")


def unit_of(names: Sequence[str]) -> str | None:
    """The unit that every one of these names of outputs states."""
    measures = {parse(name).measure for name in names}
    if len(measures) == 1 and (unit := _BY_MEASURE.get(measures.pop())):
        return unit
    if any(parse(name).role in ("costs", "net_benefit") for name in names):
        return None
    if all(map(_NET_HEALTH.search, names)):
        return "unit of effect"
    harms = set(map(harm_in, names))
    return f"{harm} averted" if len(harms) == 1 and (harm := harms.pop()) else None


def averted(unit: str) -> str:
    """The unit of the gain in an outcome of which less is better: "death" gives "death averted"."""
    if unit in YEARS_OF_LIFE or _GAINED.fullmatch(unit) or _MONEY.fullmatch(unit):
        return unit
    return f"{unit} averted"


def gained(unit: str) -> str:
    """The unit of the gain in an outcome of which more is better: "cure" gives "cure gained"."""
    return unit if unit in YEARS_OF_LIFE or _GAINED.fullmatch(unit) else f"{unit} gained"


def losses_in(unit: str | None) -> str:
    """The outcome of which less is better: "death averted" gives "deaths", and "QALY" gives "QALYs lost"."""
    if unit is None or unit == "unit of effect" or _MONEY.fullmatch(unit):
        return "outcome"
    outcome = re.sub(r" (?:averted|avoided|prevented)$", "", unit)
    if outcome != unit:
        return plural(outcome)
    return plural(re.sub(r" (?:gained|saved)$", "", unit)) + " lost"


@dataclass(frozen=True)
class Scale:
    """What a table of net benefits is measured in."""

    health: str | None = None  # the unit of health, or None for money
    may_be_health: str = ""  # a doubt, for whatever sets them against money, if they were only taken to be money


def fits_one_person(values: np.ndarray) -> bool:
    return bool(np.abs(values).max() <= MOST_HEALTH and np.abs(values - values[:, :1]).mean() <= MOST_HEALTH_GAIN)


def _named_as_effects(names: Sequence[str], values: np.ndarray) -> bool:
    """A word such as "benefit" or "outcome" may mean money, so it counts only beside small values."""
    is_plain = all(role_of(name) == "effects" for name in names)
    return is_plain or (all(parse(name).role == "effects" for name in names) and fits_one_person(values))


def _taken_for_money(but: Message, remedy: Message) -> Scale:
    return Scale(may_be_health=say("The outputs were taken for money, and set against costs, but {}.{}", but, remedy))


def scale_of_table(table: pd.DataFrame, unit: str | None, less_is_better: bool, is_health: bool = False) -> Scale:
    """A unit beside net benefits may only label the threshold behind them, so their size counts too."""
    named = unit_of(list(table.columns))
    unit = unit or named
    if is_health:
        return Scale(unit or "unit of effect")
    if is_money_unit(unit):
        return Scale()
    values = table.to_numpy(float)
    as_effects = advice(" If they are health, give them as {}.", EFFECTS_ALONE)
    if unit is None:
        if np.abs(values).max() <= 1 and ((values > 0).all() or (values < 0).all()):
            return _taken_for_money(say("they look like risks"), advice(" If they are, give {}.", Arg("unit", "death")))
        if _named_as_effects(list(table.columns), values):
            return _taken_for_money(say("they are named as effects"), as_effects)
        return Scale()
    if named in YEARS_OF_LIFE and np.abs(values).max() > LEAST_MONEY:  # wtp * qalys - costs keeps the QALYs' names
        return _taken_for_money(say("they are named as {}", plural(str(named))), as_effects)
    if named or fits_one_person(values) or (less_is_better and unit not in YEARS_OF_LIFE):
        return Scale(unit)
    if unit not in _BY_MEASURE.values():
        return _taken_for_money(say("their unit is {!r}", unit), as_effects)
    if values.min() > 0 and values.max() <= LEAST_MONEY:
        but = say("their unit is {!r}, and they are small for money and may be those of a cohort", unit)
        return _taken_for_money(but, as_effects + advice(" If they are money, leave {} out.", Arg("unit")))
    return Scale()


def is_money_unit(unit: str | None) -> bool:
    return bool(unit and _MONEY.fullmatch(unit))


def has_no_price(unit: str) -> Message:
    """Why no spend can be taken off health alone, even with a money value for it."""
    return say(
        "The outputs are {} and hold no costs, so no price was charged and none can be cut. Use a PSA with costs and "
        "effects, or leave the spend out.",
        plural(unit),
    ).about("spend")


def needs_a_value(unit: str, what: str) -> Message:
    """Why `what`, such as "The cost of a study", cannot be set against these outputs."""
    how = advice(" Give {}, the money value of one.", Arg("wtp", ...))
    return say("{} is money, and the outputs are {}, which have no money value.{}", what, plural(unit), how)
