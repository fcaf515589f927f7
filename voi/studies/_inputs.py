"""The inputs that a design names: their values, and whether they look to be on the scale that it needs."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number, several, unknown
from voi._core.types import Array
from voi._data.tables import bad_cell, numbers
from voi._data.vocabulary import word

Given: TypeAlias = str | float  # an input's name, or a known number
LARGEST_LOG = 50  # no ratio is beyond exp(50), so such a column is something else
USUAL_RATIO = 100  # a treatment's effect is within this factor of none
_LOG = word(r"(?:log|ln)(?:or|rr|hr|odds)?|l(?:or|rr|hr)|logit")
_RATIOS = {
    "odds_ratio": re.compile(word(r"odds|(?:log|ln|l)or|(?-i:OR)").pattern + r"|^or(?![a-z])|(?<![a-zA-Z])or$"),
    "risk_ratio": word(r"(?:log|ln|l)?rr|rel(?:ative)?[ _.]?risk|risk[ _.]?ratio"),
    "hazard_ratio": word(r"(?:log|ln|l)?hr|hazard[ _.]?ratio"),
    "rate_ratio": word(r"irr|rate[ _.]?ratio"),
}
# Models write RR for any relative rate.
_MAY_BE: dict[str | None, list[str]] = {
    "odds_ratio": ["odds_ratio"],
    "risk_ratio": ["risk_ratio", "rate_ratio", "hazard_ratio"],
    "hazard_ratio": ["rate_ratio", "hazard_ratio"],
    "rate_ratio": ["rate_ratio", "hazard_ratio"],
}
_PROBABILITY = word(r"p|pr|prob(?:ability)?")


def names_of(value: Any, what: str) -> tuple[str, ...]:
    names = several(value, what)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{what} must name inputs of the model, not {value!r}.")
    return tuple(names)


def name_of(value: Any, what: str) -> str:
    first, *others = names_of(value, what)
    if others:
        raise InputError(f"{what} must name one input, not {value!r}. Join studies with voi.studies.Combined.")
    return first


def name_or_number(value: Any, what: str, low: float = 0, high: float = math.inf) -> Given:
    if isinstance(several(value, what)[0], str):
        return name_of(value, what)
    return number(value, what, low, high, above=True)


def one_or_more(value: Any, what: str, low: float = 0) -> Given | tuple[Given, ...]:
    values = tuple(name_or_number(one, what, low) for one in several(value, what))
    return values if len(values) > 1 else values[0]


def each_of(value: Any) -> tuple[Any, ...]:
    return () if value is None else value if isinstance(value, tuple) else (value,)


def quoted(values: Iterable[Given]) -> str:
    """For a sentence. A report puts labels in place of the names between these quotation marks."""
    texts = [f"“{one}”" if isinstance(one, str) else f"{one:g}" for one in values]
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def refuse_rows(inputs: pd.DataFrame, name: str, bad: Array, remedy: str) -> None:
    if bad.any():
        raise bad_cell(inputs[name], bad, "inputs", f"the value {input_of(inputs, name)[bad][0]:g}", remedy)


def input_of(inputs: pd.DataFrame, name: str, kind: str = "", hint: str = "") -> Array:
    if name not in inputs.columns:
        raise unknown("input", name, inputs.columns)
    values = numbers(inputs[name], "inputs")
    if kind:
        top, limits = (1, "between 0 and 1") if kind == "probability" else (np.inf, "0 or more")
        remedy = f"This study needs a {kind}, {limits}: check its scale and distribution. {hint}".strip()
        refuse_rows(inputs, name, (values < 0) | (values > top), remedy)
    return values


def scales_of(column: pd.Series) -> set[str]:
    """Those on which a design could take an input. One that does not vary has nothing to be learned."""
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


def value_of(inputs: pd.DataFrame, given: Given, kind: str = "", hint: str = "") -> Array:
    return input_of(inputs, given, kind, hint) if isinstance(given, str) else np.full(len(inputs), given)


def ratio_of(inputs: pd.DataFrame, given: Given, log: bool | None) -> Array:
    if not log:
        return value_of(inputs, given, "ratio", "If it is the log of one, give log=True.")
    values = value_of(inputs, given)
    if isinstance(given, str):
        refuse_rows(inputs, given, np.abs(values) > LARGEST_LOG, "That cannot be the log of a ratio. Check its scale.")
    return np.exp(values)


def safe_log(values: Array) -> Array:
    return np.log(np.maximum(values, 1e-300))  # finite, so that no events at a chance of zero has likelihood one


def _ratio_named(name: str) -> str | None:
    return next((argument for argument, pattern in _RATIOS.items() if pattern.search(name)), None)


def _is_skewed(values: Array) -> bool:
    """To the right, by three standard errors, as a ratio is and its log is not."""
    centred = values - values.mean()
    return bool((centred**3).mean() > 3 * math.sqrt(6 / len(values)) * centred.std() ** 3)


def doubts_of_ratio(inputs: pd.DataFrame, name: str, argument: str, as_log: bool, stated: bool) -> Iterator[str]:
    """`stated` is whether the user gave `log`. It then takes more to doubt it."""
    values, what, named = input_of(inputs, name), argument.replace("_", " "), _ratio_named(name)
    if as_log and values.min() > 0 and not _LOG.search(name) and (not stated or named or _is_skewed(values)):
        yield (
            f"{name!r} was taken for the log of the {what}, but it is positive in every row, as the ratio itself "
            f"would be. That makes the {what} about {math.exp(np.median(values)):.3g}. If the column is the ratio, "
            "give log=False" + ("." if stated else "; if it is the log, log=True.")
        )
    if not as_log and not stated and _LOG.search(name):
        yield f"{name!r} was taken for the {what} itself. If it is the log, give log=True; if not, log=False."
    if argument not in _MAY_BE.get(named, [argument]):
        yield f"{name!r} was taken for the {what}, against its name. Check whether it belongs in {named}=."
    elif not named and _PROBABILITY.match(name) and 0 <= values.min() <= values.max() <= 1:
        yield f"{name!r} was taken for the {what}. If it is the treated arm's own risk, name it as that."


def doubts_of_logs(names: Sequence[str]) -> Iterator[str]:
    for name in filter(_LOG.search, names):
        yield f"{name!r} was taken as it stands. If it is a log or a logit, add a column on the natural scale."


def doubts_of_arms(names: Sequence[str], kind: str, arguments: str) -> Iterator[str]:
    """A ratio below one passes for a probability or a rate, so only its name gives it away."""
    for name in names[1:]:
        if _ratio_named(name) not in (None, _ratio_named(names[0])) and not _PROBABILITY.match(name):
            yield f"{name!r} was taken for the treated arm's own {kind}. If it is a ratio, give it as {arguments}."
