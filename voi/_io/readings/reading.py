"""One way to read a file, and the refusal that shows several."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voi._core.code import PYTHON, R_SHOWN, as_flag
from voi._core.errors import ListingError
from voi._core.format import amount
from voi._core.messages import Kind, Message, Phrase, advice, as_strings, joined, of_kind, say
from voi._data.psa import PSA, draws_in, options_of, provenance_of
from voi._data.units import losses_in
from voi._io.draws.alternatives import offer_to_join
from voi._io.layouts.places import Arguments

SHOWN = 3  # readings in a refusal, and options in each
LONGEST_CALL = 400  # characters
_EVERY_READING = Phrase(python="voi.readings(path)", r="readings(path)", command="`voi inspect`")


@dataclass(frozen=True, eq=False, repr=False)
class Reading:
    """One way to read a file, from `readings`. Printing it shows what it takes for what, and the options' means.

    Attributes
    ----------
    arguments : dict
        What `read_psa(path, **arguments)` needs to read it in this way.
    psa : PSA
        The result of that call.
    doubts : tuple of str
        What speaks against it, or is left for the user to settle.

    Examples
    --------
    >>> table = pd.DataFrame({"cost A": [1, 2], "cost B": [5, 7], "QALY A": [1, 1.5], "QALY B": [2, 3]})
    >>> voi.readings(table)[0].means()
      option  cost  effect
    0      A   1.5    1.25
    1      B   6.0    2.50
    """

    arguments: dict[str, Any]
    psa: PSA
    doubts: tuple[str, ...]
    _doubts: tuple[Message, ...] = field(init=False)  # the same, with their parts

    def __post_init__(self) -> None:
        object.__setattr__(self, "_doubts", tuple(of_kind(text, Kind.DOUBT) for text in self.doubts))
        object.__setattr__(self, "doubts", as_strings(self.doubts))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_doubts" not in state:  # releases up to 0.3.0 kept only the text
            marked = {str(text): text for text in provenance_of(self.psa).doubts}
            vars(self)["doubts"] = tuple(marked.get(text, text) for text in self.doubts)
            self.__post_init__()

    def means(self) -> pd.DataFrame:
        """Each option's mean cost and effect, or net benefit. If less is better, `outcome` is that mean as given."""
        tables = {"cost": self.psa.costs, "effect": self.psa.effects, "net_benefit": self.psa.net_benefit}
        means = {name: np.average(t, 0, self.psa.weights) for name, t in tables.items() if t is not None}
        table = pd.DataFrame({"option": options_of(self.psa), **means})
        if provenance_of(self.psa).lower_is_better:
            table["outcome"] = 0.0 - table.iloc[:, -1]
        return table

    def __repr__(self) -> str:
        return str(described(self))


def doubts_of(reading: Reading) -> tuple[Message, ...]:
    """`reading.doubts` as messages, for a front end to put in its own terms."""
    return reading._doubts


def shown_means(reading: Reading) -> pd.DataFrame:
    """The means as the file has them, and so not negated."""
    table = reading.means()
    if "outcome" not in table:
        return table
    name = f"{losses_in(reading.psa.unit)} (less is better)"
    return table.drop(columns=["effect", "net_benefit"], errors="ignore").rename(columns={"outcome": name})


def _headline(reading: Reading, most: int | None = None) -> str:
    """The size of the PSA, and the means of its first `most` options."""
    means = []
    for row in shown_means(reading).to_dict("records"):
        option = row.pop("option")
        values = ", ".join(f"{name.replace('_', ' ')} {amount(value)}" for name, value in row.items())
        means.append(f"{option}: {values}")
    if most is not None and len(means) > most + 1:
        means = [*means[:most], f"and {len(means) - most} more"]
    inputs = 0 if reading.psa.inputs is None else reading.psa.inputs.shape[1]
    return f"{draws_in(reading.psa):,} draws and {inputs} inputs. Means of {'; '.join(means)}."


def flag_for(name: str, value: Any) -> str:
    """An argument of `read_psa`, as the command takes it."""
    if name == "incremental" and value == "previous":
        return as_flag("incremental_previous", True)
    return as_flag("subgroup_shares" if name == "shares" else name, value)


def _spellings(arguments: Arguments) -> tuple[str, str, str]:
    """The arguments as Python, R and the command take them. Tables are left out, as they cannot be typed."""
    shown = {
        name: value for name, value in arguments.items() if not isinstance(value, pd.DataFrame | pd.Series | np.ndarray)
    }
    flags = [flag_for(name, value) for name, value in shown.items()]
    return ", ".join(PYTHON.arguments(shown)), ", ".join(R_SHOWN.arguments(shown)), " ".join(flags)


def described(reading: Reading) -> Message:
    """The printout of a reading: its means, what it takes for what, its doubts, and how to ask for it."""
    taken = [entry.text for entry in provenance_of(reading.psa).record if entry.kind and not entry.doubt]
    unsure = [say("Unsure: {}", text) for text in doubts_of(reading)]
    python, r, flags = _spellings(reading.arguments)
    call = Phrase(python=f"read_psa(..., {python})", r=f"read_psa(..., {r})", command=flags)
    return joined([_headline(reading), *taken, *unsure], "\n   ") + advice("\n   {}", call) + "\n"


def _differences(readings: Sequence[Reading]) -> str:
    words = {
        "sheet": "the sheet or object",
        "cells": "the range",
        "where": "the part that is taken",
        "option": "the column that names the options",
        "options": "the table for each option",
        "costs": "the costs",
        "effects": "the effects",
        "net_benefit": "the net benefits",
        "incremental": "whether the outputs are differences",
        "lower_is_better": "whether less is better",
    }
    found = [text for name, text in words.items() if len({repr(one.arguments.get(name)) for one in readings}) > 1]
    return f"The readings differ in {', '.join(found)}." if found else ""


def _arguments_in_brief(reading: Reading) -> Phrase:
    """A reading's arguments; or, where they are too long for a refusal, how to see them."""
    elsewhere = say("{} has its arguments.", _EVERY_READING)
    python, r, flags = (text if len(text) <= LONGEST_CALL else elsewhere for text in _spellings(reading.arguments))
    return Phrase(python=python, r=r, command=flags)


def _refusal(problem: Message, readings: Sequence[Reading], asked: str | None) -> Message:
    opening = joined([problem, _differences(readings[:SHOWN])])
    if offer := offer_to_join(reading.arguments for reading in readings):
        opening += advice(" {}", offer)
    lines = [opening]
    for k, reading in enumerate(readings[:SHOWN], 1):
        unsure = [say("Unsure: {}", text) for text in doubts_of(reading)[:1] if text != asked]
        about = joined([say("{}. {}", k, _headline(reading, SHOWN)), *unsure], "\n   ")
        lines.append(about + advice("\n   {}", _arguments_in_brief(reading)))
    message = joined(lines, "\n")
    if readings:
        template = "\nIf one has the means of your base case, add its arguments. {} lists them all."
        message += advice(template, _EVERY_READING)
    return message


class Unclear(ListingError):
    """A refusal whose message gives the problem, and then the likeliest readings with their arguments."""

    problem = Message()  # without the readings, which the app shows in its own way
    readings: tuple[Reading, ...] = ()
    asked: str | None = None

    @classmethod
    def of(cls, problem: str, readings: Sequence[Reading], asked: str | None = None) -> "Unclear":
        """Each reading is shown with its first doubt, unless that is what the problem has `asked` already."""
        problem = of_kind(problem, Kind.ERROR)
        error = cls(_refusal(problem, readings, asked))
        error.problem, error.readings, error.asked = problem, tuple(readings), asked
        return error
