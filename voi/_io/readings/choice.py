"""The readings of a file, and whether one of them is plainly the right one."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.format import amount
from voi._core.types import Array
from voi._data.psa import PSA
from voi._io.assembly.build import Arguments, build
from voi._io.formats.files import File
from voi._io.readings.offers import Offer, offers
from voi._io.roles.pairing import GUESSED, pairings

MOST_READINGS = 20
SHOWN = 3  # in a refusal
SETTLE = 'Name the columns with costs="..." and effects="...", or with net_benefit="..."; * stands for any text.'


def _as_flags(arguments: Arguments) -> str:
    words = []
    for name, value in arguments.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else "--no-" + flag[2:])
        elif name == "incremental":
            words.append("--incremental-previous")
        else:
            values = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else np.ravel(value)
            words += [flag, *(shlex.quote(str(one)) for one in values)]
    return " ".join(words)


def _as_r(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"list({', '.join(f'{_as_r(key)} = {_as_r(one)}' for key, one in value.items())})"
    if isinstance(value, list):
        return f"c({', '.join(map(_as_r, value))})"
    return str(value).upper() if isinstance(value, bool) else json.dumps(value, ensure_ascii=False, default=str)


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

    def means(self) -> pd.DataFrame:
        """Each option's mean cost and effect, or net benefit."""
        tables = {"cost": self.psa.costs, "effect": self.psa.effects, "net_benefit": self.psa.net_benefit}
        means = {name: np.average(t, 0, self.psa.weights) for name, t in tables.items() if t is not None}
        return pd.DataFrame({"option": self.psa._table.columns, **means})

    def _words(self, language: str = "python") -> list[str]:
        means = [
            f"{row.pop('option')}: "
            + ", ".join(f"{name.replace('_', ' ')} {amount(value)}" for name, value in row.items())
            for row in self.means().to_dict("records")
        ]
        inputs = 0 if self.psa.inputs is None else self.psa.inputs.shape[1]
        shown = {
            key: value
            for key, value in self.arguments.items()
            if not isinstance(value, pd.DataFrame | pd.Series | np.ndarray)
        }
        call = {
            "python": lambda: ", ".join(f"{name}={value!r}" for name, value in shown.items()),
            "r": lambda: ", ".join(f"{name} = {_as_r(value)}" for name, value in shown.items()),
            "shell": lambda: _as_flags(shown),
        }[language]()
        head = f"{len(self.psa._table):,} draws and {inputs} inputs. Means of {'; '.join(means)}."
        return [head, *(f"Unsure: {doubt}" for doubt in self.doubts), call]

    def _text(self, language: str) -> str:
        head, *rest, call = self._words(language)
        taken = [note for note in self.psa.notes if note.startswith(("Costs,", "Effects,", "Net benefit,", "Inputs,"))]
        return "\n   ".join([head, *taken, *rest, call if language == "shell" else f"read_psa(..., {call})"]) + "\n"

    def __repr__(self) -> str:
        return self._text("python")


class Unclear(InputError):
    """A refusal that shows the likeliest readings, with their arguments in the language of the caller."""

    problem = ""
    readings: tuple[Reading, ...] = ()

    def words(self, language: str = "python") -> str:
        lines = [self.problem]
        for k, reading in enumerate(self.readings[:SHOWN], 1):
            head, *_, call = reading._words(language)
            lines.append(f"{k}. {head}\n   {call}")
        if self.readings:
            every = {"python": "voi.readings(path)", "r": "readings(path)", "shell": "`voi inspect`"}[language]
            lines.append(f"If one has the means of your base case, add its arguments. {every} lists them all.")
        return "\n".join(lines)


def _contrasts(psa: PSA) -> Array:
    """Moments of every difference between two options, by which two copies of one PSA are known."""
    tables = [t.to_numpy()[:5000, :15] for t in (psa.costs, psa.effects, psa.net_benefit) if t is not None]
    rows = []
    for a, b in permutations(range(tables[0].shape[1]), 2):
        gaps = [table[:, b] - table[:, a] for table in tables]
        rows.append([(f(gap), gap.std()) for gap in (gaps[0], gaps[-1]) for f in (np.mean, np.std, np.max)])
    return np.array(rows)


def _is_within(one: PSA, other: PSA) -> bool:
    if len(one._table) != len(other._table) or (one.costs is None) != (other.costs is None):
        return False
    ours, theirs = _contrasts(one), _contrasts(other)
    close = np.abs(ours[:, None, :, 0] - theirs[:, :, 0]) <= 2e-3 * theirs[:, :, 1] + 1e-9 * np.abs(theirs[:, :, 0])
    return bool(close.all(axis=2).any(axis=1).all())


class Choice:
    """The offers of one file, built as they are needed."""

    def __init__(self, file: File | None, given: Arguments) -> None:
        self.file, self.given = file, given
        self.offers = offers(file, given) if file else []
        self.errors: list[InputError] = []

    def _built(self, wanted: list[Offer]) -> list[tuple[Offer, Reading]]:
        """Without those that repeat another, or part of it."""
        found: list[tuple[Offer, Reading]] = []
        for offer in wanted[: 2 * MOST_READINGS]:
            arguments = offer.arguments | {
                k: v for k, v in self.given.items() if k != "where" or k not in offer.arguments
            }
            try:
                psa, doubts = build(self.file, arguments, offer.outputs.notes, offer.outputs.doubts)
            except InputError as error:
                self.errors.append(error)
                continue
            against = (
                offer.outputs.questions or ["another reading looks more like the base case"] * offer.outputs.passed_over
            )
            reading = Reading(arguments, psa, (*(f"{text}." for text in against), *doubts))
            asked = bool(offer.outputs.questions)
            if len(wanted) > 1 and not _contrasts(psa)[:, :, 0].any():
                continue
            same = [k for k, (_, other) in enumerate(found) if _is_within(other.psa, psa)]
            covered = [k for k, (_, other) in enumerate(found) if _is_within(psa, other.psa)]
            if twins := set(same) & set(covered):
                earlier, kept = found[k := min(twins)]
                richer = (not asked, psa.inputs is not None) > (
                    not earlier.outputs.questions,
                    kept.psa.inputs is not None,
                )
                found[k] = (offer, reading) if richer and not offer.outputs.passed_over else found[k]
            elif asked or not any(not found[k][0].outputs.questions for k in covered):
                plain = [] if asked or offer.outputs.passed_over else same
                found = [one for k, one in enumerate(found) if k not in plain] + [(offer, reading)]
        return found

    def readings(self) -> list[Reading]:
        sure = any(offer.outputs.kind < GUESSED for offer in self.offers)
        wanted = [offer for offer in self.offers if not sure or offer.outputs.kind < GUESSED or offer.outputs.costs]
        return [reading for _, reading in self._built(wanted)][:MOST_READINGS]

    def chosen(self) -> Reading:
        """The one plain reading, or a refusal."""
        if self.file is None:
            psa, doubts = build(None, self.given, [], [])
            return Reading(dict(self.given), psa, tuple(doubts))
        live = [offer for offer in self.offers if not offer.outputs.passed_over] or self.offers
        live = [offer for offer in live if offer.outputs.kind == live[0].outputs.kind]
        others = [
            offer
            for offer in self.offers
            if live and offer.outputs.passed_over and offer.outputs.kind == live[0].outputs.kind
        ]
        built = self._built(live)
        if len(built) == 1 and not self.errors and not built[0][0].outputs.questions:
            reading = built[0][1]
            if any(offer.outputs.increment == built[0][0].outputs.increment for offer in others):
                reading.psa.notes += ("This is the base case among several readings, which voi.readings lists.",)
            return reading
        if self.errors and not built and live[0].outputs.kind < GUESSED:
            raise self.errors[0]
        raise self._refusal(built, live)

    def _refusal(self, built: list[tuple[Offer, Reading]], live: list[Offer]) -> InputError:
        assert self.file is not None
        where, failed = self.file.where, [str(error) for error in self.errors[:1] if live[0].outputs.kind < GUESSED]
        if built and built[0][0].outputs.questions:
            question = built[0][0].outputs.questions[0]
            names = f" among {listing(self._columns(), 12)}" if question.startswith("the names do not show") else ""
            problem = f"{where}: {question}{names}. {SETTLE}"
        elif built:
            problem = f"{where} can be read in more than one way." + "".join(f" One fails: {text}" for text in failed)
            problem += "" if failed else f" {SETTLE}"
        else:
            single = any(pairings(list(table.frame.columns)) for _, table in self.file.survey[0])
            problem = (
                f"{where} seems to hold the outputs of one option only, and a decision needs at least two. Give a file "
                'for each with options={"old": ..., "new": ...}. If its columns are options, name them with '
                'costs="..." and effects="...".'
                if single
                else f"{where}: no outputs were found among {listing(self._columns(), 12) or 'its contents'}. {SETTLE}"
            )
            problem += "".join(f" {error}" for error in list(self.file.survey[1].values())[:1] if not self._columns())
        error = Unclear()
        error.problem, error.readings = problem, tuple(self.readings())
        error.args = (error.words(),)
        return error

    def _columns(self) -> list[str]:
        assert self.file is not None
        tables = sorted(self.file.survey[0], key=lambda one: -len(one[1].frame))
        tall = [name for name, table in tables if 2 * len(table.frame) > len(tables[0][1].frame)]
        return list(dict.fromkeys(tall)) if len(set(tall)) > 1 else list(tables[0][1].frame.columns) if tables else []
