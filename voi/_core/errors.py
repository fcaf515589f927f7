"""The errors voi raises, and checks of single arguments."""

import difflib
import math
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from voi._core.messages import Arg, Kind, Message, Name, Phrase, joined, of_kind, say
from voi._core.progress import make_room


class InputError(ValueError):
    """The input cannot be used. The message says what is wrong, where, and what to do.

    Examples
    --------
    >>> try:
    ...     voi.studies.TwoArmNormal("gain", sd=5, icc=2)
    ... except voi.InputError as error:
    ...     print(error)
    icc (a correlation) must be at least 0 and at most 1, not 2.
    """


class ListingError(InputError):
    """Its message lists choices, a line for each, so a front end keeps the line breaks."""


class TaskError(RuntimeError):
    """One task of a sweep failed, so there is no result. The message names the task.

    Examples
    --------
    >>> try:
    ...     voi.evsi(voi.examples.rehabilitation(99), study=lambda inputs, n, rng: 1 / 0, n=5, wtp=1)
    ... except voi.TaskError as error:
    ...     print(error)
    The task for n = 5 failed, so there is no result. ZeroDivisionError: division by zero
    """


def doubt(text: str) -> Message:
    """Warn, at the line of the user's own code, that something may not mean what it was taken for."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("voi."):
        frame, level = frame.f_back, level + 1
    message = of_kind(text, Kind.DOUBT)
    make_room()
    warnings.warn(UserWarning(message), stacklevel=level)
    return message


def without_doubts() -> warnings.catch_warnings:
    """Silence the warnings of work whose doubts reach the user in another way."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


def listing(names: Iterable[object], most: int = 8) -> Message:
    """Users' names, such as 'a', 'b' and 3 more."""
    marked = [Name(str(name)) for name in names]
    shown = joined(marked[:most], ", ")
    return shown + f" and {len(marked) - most} more" if len(marked) > most else shown


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    folded = {option.casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = say("Did you mean {!r}? ", folded[nearest[0]]) if nearest else ""
    return InputError(say("Unknown {} {!r}. {}Choose from {}.", what, name, hint, listing(folded.values(), 12)))


def _subject(name: str | Arg) -> Message | Arg:
    """The checks below take an argument's name, or a message such as `say("Each of the {}", Arg("shares"))`."""
    return name if isinstance(name, Message | Arg) else Arg(name)


def flag(value: Any, name: str | Arg) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(say("{} must be true or false, not {!r}.", _subject(name), value))
    return bool(value)


def number(
    value: Any, name: str | Arg, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """One finite number in [low, high], or (low, high] if `above`. R sends scalars as vectors of length one."""
    found = np.asarray(value, dtype=object).ravel()
    if found.size != 1 or isinstance(found[0], bool) or not isinstance(found[0], int | float | np.number):
        raise InputError(say("{} must be one number, not {!r}.", _subject(name), value))
    result = float(found[0])
    if not math.isfinite(result):
        raise InputError(say("{} must be a finite number, not {}.", _subject(name), result))
    if result < low or result > high or (above and result == low):
        limit = f"above {low:g}" if above else f"at least {low:g}"
        if high < math.inf:
            limit += f" and at most {high:g}"
        raise InputError(say("{} must be {}, not {:g}.", _subject(name), limit, result))
    return result


def whole(value: Any, name: str | Arg, low: int = 1) -> int:
    """One whole number. R sends 20 as a float."""
    result = number(value, name, low)
    if not result.is_integer():
        raise InputError(say("{} must be a whole number, not {:g}.", _subject(name), result))
    return value if type(value) is int else int(result)


def several(value: Any, name: str | Arg) -> list[Any]:
    """One value or many, as a list that is not empty."""
    values = np.asarray(value, dtype=object).ravel().tolist()
    if not values:
        raise InputError(say("{} is empty. Give at least one value.", _subject(name)))
    return list(values)


def seed_of(rng: Any) -> int:
    """The seed from which every task makes its own stream, so that results do not depend on the order of work."""
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(2**52))
    return whole(rng, say("{}{}", Arg("rng"), Phrase(python=" (a seed or a numpy Generator)", r="", words="")), 0)


def generator(rng: Any) -> np.random.Generator:
    return rng if isinstance(rng, np.random.Generator) else np.random.default_rng(seed_of(rng))
