"""The values that flags take."""

import argparse
import math
import re
import sys
from collections.abc import Callable
from typing import Any

from voi._core.code import flag_of
from voi._settings.fields import Field, Takes


def number(text: str) -> float:
    above, slash, below = text.partition("/")
    try:
        return float(above) / float(below) if slash else float(text)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a plain number such as 20000; put spaces between several"
        ) from None


def amount(text: str) -> float:
    """Of money or people. 60000/12 is a division, but 800/1500 and 1500/800 are likelier to be two amounts."""
    value, (_, slash, below) = number(text), text.partition("/")
    if slash and abs(value) < min(abs(float(below)), 100):
        raise argparse.ArgumentTypeError(
            f"{text!r} may be two numbers, or the fraction {value:.6g}; put spaces between two, or give the one number"
        )
    if re.fullmatch(r"[1-9]\d{0,2}\.\d00", text):  # the flags are read before there is a voice for doubts
        print(f"voi: {text} was taken as {value:g}. For thousands, give {text.replace('.', '')}.", file=sys.stderr)
    return value


def numbers(text: str, read: Callable[[str], float] = number) -> list[float]:
    if text.count(":") != 2:
        return [read(text)]
    start, stop, step = map(read, text.split(":"))
    if not (step > 0 and 0 <= (stop - start) / step <= 10_000):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range FROM:TO:STEP of at most 10,000 steps")
    return [start + k * step for k in range(math.floor((stop - start) / step + 1e-9) + 1)]


def amounts(text: str) -> list[float]:
    return numbers(text, amount)


def numbers_or_by_year(text: str) -> list[float] | list[dict[str, float]]:
    """As `amounts`, or one table by year, as in 0=6000,1=1000."""
    if "=" not in text:
        return amounts(text)
    parts = [part.partition("=") for part in text.split(",")]
    if not all(equals for _, equals, _ in parts) or len({year.strip() for year, _, _ in parts}) < len(parts):
        raise argparse.ArgumentTypeError(f"{text!r} does not give each year once, as in 0=6000,1=1000")
    return [{year.strip(): amount(count) for year, _, count in parts}]


def is_stepped(field: Field) -> bool:
    """Whether it is a list of shares, such as the cuts, which its flag also takes as FROM:TO:STEP."""
    return field.takes == Takes.SHARE and field.most > 1


def flat(lists: list[list[Any]]) -> list[Any]:
    return [value for part in lists for value in part]


def name_or_number(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


class _Mapping(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        setattr(namespace, self.dest, (getattr(namespace, self.dest) or {}) | dict(values))


class _Use(argparse.Action):
    """OPTION=SHARE for each option, or the one option that everyone gets."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        if len(values) == 1 and "=" not in values[0]:
            return setattr(namespace, self.dest, values[0])
        earlier = getattr(namespace, self.dest)
        shares = {earlier: 1.0} if isinstance(earlier, str) else dict(earlier or {})
        for text in values:
            option, _, share = text.rpartition("=")
            if not option or option in shares:
                raise argparse.ArgumentError(self, f"give each option once, as in old=0.9 new=0.1; not {text!r}")
            try:
                shares[option] = number(share)
            except argparse.ArgumentTypeError:
                raise argparse.ArgumentError(self, f"{share!r} is not a share such as 0.9") from None
        setattr(namespace, self.dest, shares)


USE: dict[str, Any] = {"nargs": "+", "action": _Use, "metavar": "OPTION=SHARE"}
PAIRS: dict[str, Any] = {"nargs": "+", "type": _pair, "action": _Mapping}


def _help(field: Field, also: str) -> str:
    label_adds_nothing = field.takes == Takes.YES_OR_NO or field.label.lower() == field.name.replace("_", " ")
    sentences = [field.help] if label_adds_nothing and field.help else [f"{field.label}.", field.help]
    if field.default:
        sentences.append(f"Default: {field.default}.")
    return " ".join(filter(None, [*sentences, also])).replace("%", "%%")


def add_flag(group: Any, field: Field, also: str = "", **changed: Any) -> None:
    """Add the flag of a declared setting. `also` ends its help, and `changed` is for argparse."""
    options: dict[str, Any] = {"metavar": field.unit} | ({"nargs": "+"} if field.most > 1 else {})
    if field.takes == Takes.SWITCH:
        options = {"action": "store_true", "default": None}
    elif field.takes == Takes.YES_OR_NO:
        options = {"action": argparse.BooleanOptionalAction}
    elif field.takes in (Takes.INPUT, Takes.INPUT_OR_NUMBER, Takes.RATIO):
        options["type"] = name_or_number
    elif field.takes == Takes.USE:
        options = dict(USE)
    elif field.takes in (Takes.AMOUNT, Takes.COST, Takes.COST_BY_ARM):
        options["type"] = amount
    elif field.takes not in (Takes.TEXT, Takes.OPTION):
        options["type"] = number
    if field.repeats:
        options["action"] = "append"
    group.add_argument(flag_of(field.name), help=_help(field, also), **options | changed)
