"""The inputs that a design names: their values, and whether they look to be on the scale that it needs."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing, number, several, unknown
from voi._core.messages import Arg, Message, Name, Phrase, advice, either, joined, message_of, say
from voi._core.types import Array
from voi._data.tables import bad_cell, numbers
from voi._data.vocabulary import Word

Given: TypeAlias = str | float  # an input's name, or a known number
LARGEST_LOG = 50  # no ratio is beyond exp(50), so such a column is something else
USUAL_RATIO = 100  # a treatment's effect is within this factor of none
EACH_SHARE = say("Each share").about("shares")
_LOG = Word(r"(?:log|ln)(?![ _.-]?(?:logis|norm))(?:or|rr|hr|odds)?|l(?:or|rr|hr)|logit")
_RATIOS = {
    "odds_ratio": Word(r"odds|(?:log|ln|l)or|(?-i:OR)", r"^or(?![a-z])|(?<![a-zA-Z])or$"),
    "risk_ratio": Word(r"(?:log|ln|l)?rr|rel(?:ative)?[ _.]?risk|risk[ _.]?ratio"),
    "hazard_ratio": Word(r"(?:log|ln|l)?hr|hazard[ _.]?ratio"),
    "rate_ratio": Word(r"irr|rate[ _.]?ratio"),
}
# Models write RR for any relative rate.
_MAY_BE: dict[str, list[str]] = {
    "odds_ratio": ["odds_ratio"],
    "risk_ratio": ["risk_ratio", "rate_ratio", "hazard_ratio"],
    "hazard_ratio": ["rate_ratio", "hazard_ratio"],
    "rate_ratio": ["rate_ratio", "hazard_ratio"],
}
_PROBABILITY = Word(r"p|pr|prob(?:ability)?")


def names_of(value: Any, argument: str) -> tuple[str, ...]:
    names = several(value, argument)
    if not all(isinstance(name, str) for name in names):
        raise InputError(say("{} must name inputs of the model, not {!r}.", Arg(argument), value))
    return tuple(names)


def name_of(value: Any, argument: str) -> str:
    names = names_of(value, argument)
    if len(names) > 1:
        raise InputError(
            say("{} must name one input, not {}.", Arg(argument), listing(names))
            + advice(" Join studies with {}.", Phrase(python="voi.studies.Combined"))
        )
    return names[0]


def name_or_number(value: Any, argument: str, low: float = 0, high: float = math.inf) -> Given:
    if isinstance(several(value, argument)[0], str):
        return name_of(value, argument)
    return number(value, argument, low, high, above=True)


def one_or_more(value: Any, argument: str, low: float = 0) -> Given | tuple[Given, ...]:
    values = tuple(name_or_number(one, argument, low) for one in several(value, argument))
    return values if len(values) > 1 else values[0]


def each_of(value: Any) -> tuple[Any, ...]:
    """An argument that may be None, one value or a tuple, as a tuple."""
    if value is None:
        return ()
    return value if isinstance(value, tuple) else (value,)


def in_a_sentence(values: Iterable[Given]) -> Message:
    """Inputs and known numbers, as in "'a', 'b' and 0.8". The names are marked, so that a report can label them."""
    *others, last = [Name(one) if isinstance(one, str) else f"{one:g}" for one in values]
    return joined([joined(others, ", "), last], " and ")


def concerning(argument: str, error: InputError) -> InputError:
    """The error about an input, with the design's argument that named the input. The app marks that field."""
    return InputError(message_of(error).about(argument))


def refuse_rows(inputs: pd.DataFrame, name: str, argument: str, bad: Array, remedy: str) -> None:
    if bad.any():
        problem = f"the value {input_of(inputs, name, argument)[bad][0]:g}"
        raise concerning(argument, bad_cell(inputs[name], bad, "inputs", problem, remedy))


def input_of(inputs: pd.DataFrame, name: str, argument: str, kind: str = "", hint: str = "") -> Array:
    """The values of the input that was given as `argument`.

    A `kind`, such as "rate", refuses negative values, and "probability" also those above 1. `hint` ends that error,
    and begins with its own space.
    """
    if name not in inputs.columns:
        raise concerning(argument, unknown("input", name, inputs.columns))
    try:
        values = numbers(inputs[name], "inputs")
    except InputError as error:
        raise concerning(argument, error) from None
    if kind:
        top, limits = (1, "between 0 and 1") if kind == "probability" else (np.inf, "0 or more")
        remedy = f"This study needs a {kind}, {limits}: check its scale and distribution." + hint
        refuse_rows(inputs, name, argument, (values < 0) | (values > top), remedy)
    return values


def scales_of(column: pd.Series) -> set[str]:
    """The scales on which a design could take this input. A constant has none, as there is nothing to learn."""
    if column.dtype.kind not in "fiu" or column.min() == column.max():
        return set()
    low, high = column.min(), column.max()
    suits = {
        "number": True,
        "probability": low >= 0 and high <= 1,
        "rate": low >= 0,
        "ratio": low > 0 and 1 / USUAL_RATIO < column.median() < USUAL_RATIO,
        "log": max(-low, high) <= LARGEST_LOG and abs(column.median()) < math.log(USUAL_RATIO),
    }
    return {scale for scale, holds in suits.items() if holds}


def value_of(inputs: pd.DataFrame, given: Given, argument: str, kind: str = "", hint: str = "") -> Array:
    return input_of(inputs, given, argument, kind, hint) if isinstance(given, str) else np.full(len(inputs), given)


def ratio_of(inputs: pd.DataFrame, given: Given, argument: str, log: bool | None) -> Array:
    if not log:
        hint = advice(" If it is the log of one, give {}.", Arg("log", True))
        return value_of(inputs, given, argument, "ratio", hint)
    values = value_of(inputs, given, argument)
    if isinstance(given, str):
        remedy = "That cannot be the log of a ratio. Check its scale."
        refuse_rows(inputs, given, argument, np.abs(values) > LARGEST_LOG, remedy)
    return np.exp(values)


def safe_log(values: Array) -> Array:
    return np.log(np.maximum(values, 1e-300))  # finite, so that no events at a chance of zero has likelihood one


def _ratio_named(name: str) -> str | None:
    return next((argument for argument, pattern in _RATIOS.items() if pattern.search(name)), None)


def _is_skewed(values: Array) -> bool:
    """Whether the values are skewed to the right by three standard errors, as a ratio is and its log is not."""
    centred = values - values.mean()
    return bool((centred**3).mean() > 3 * math.sqrt(6 / len(values)) * centred.std() ** 3)


def doubts_of_ratio(
    values: Array, name: str, argument: str, as_log: bool, stated: bool, offered: Sequence[str] = ()
) -> Iterator[str]:
    """Doubts of the input `name`, which was taken for the ratio that `argument` stands for, or for its log.

    `stated` is whether the user gave `log`. It then takes more to doubt it. `offered` has the design's arguments
    for ratios.
    """
    what, named = argument.replace("_", " "), _ratio_named(name)
    is_log, is_ratio = Arg("log", True), Arg("log", False)
    if as_log and values.min() > 0 and not _LOG.search(name) and (not stated or named or _is_skewed(values)):
        otherwise = "" if stated else say("; if it is the log, {}", is_log)
        yield say(
            "{name!r} was taken for the log of the {what}, but it is positive in every row, as the ratio itself "
            "would be. That makes the {what} about {ratio:.3g}.{remedy}",
            name=name,
            what=what,
            ratio=math.exp(np.median(values)),
            remedy=advice(" If the column is the ratio, give {}{}.", is_ratio, otherwise),
        )
    if not as_log and not stated and _LOG.search(name):
        remedy = say(" If it is the log, give {}; if not, {}.", is_log, is_ratio)
        yield say("{!r} was taken for the {} itself.", name, what) + either(remedy, " Its name suggests a log.")
    if named and argument not in _MAY_BE[named]:
        hint = advice(" Check whether it belongs in {}.", Arg(named, ...))
        if named not in offered:
            hint = say(" If its name is right, choose a design that takes the {}.", named.replace("_", " "))
        yield say("{!r} was taken for the {}, against its name.{}", name, what, hint).about(argument)
    elif not named and _PROBABILITY.match(name) and 0 <= values.min() <= values.max() <= 1:
        text = say("{!r} was taken for the {}. If it is the treated arm's own risk, name it as that.", name, what)
        yield text.about(argument)


def doubts_of_logs(names: Sequence[str]) -> Iterator[str]:
    for name in filter(_LOG.search, names):
        yield say("{!r} was taken as it stands. If it is a log or a logit, add a column on the natural scale.", name)


def doubts_of_arms(names: Sequence[str], kind: str, arguments: Message | Arg) -> Iterator[str]:
    """A ratio below one passes for a probability or a rate, so only its name gives it away."""
    for name in names[1:]:
        if _ratio_named(name) not in (None, _ratio_named(names[0])) and not _PROBABILITY.match(name):
            remedy = either(say(" If it is a ratio, give it as {}.", arguments), " Its name suggests a ratio.")
            yield say("{!r} was taken for the treated arm's own {}.{}", name, kind, remedy)
