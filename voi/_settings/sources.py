"""Where a PSA comes from. Another source is a subclass of `Source`, with an entry in `SOURCES`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

from voi._core.code import Call
from voi._core.errors import InputError, listing, unknown
from voi._core.messages import say
from voi._data.effect import BASELINE, INPUTS, TREATED_RISK
from voi._data.psa import PSA, provenance_of
from voi._data.scenarios import VOUCHED
from voi._io.access import located
from voi._io.layouts.places import ROLES
from voi._settings.shapes import all_of, is_content, is_label, is_number, is_numbers, is_text


@dataclass
class Source(ABC):
    section: ClassVar[str]  # the name of its table in the settings file
    files: list[str]  # by their names alone. The app and --settings let it open no others

    @classmethod
    @abstractmethod
    def from_table(cls, files: list[str], table: dict[str, Any]) -> Self:
        """The source that a settings file describes. The table is not trusted, so check every value."""

    @abstractmethod
    def table(self) -> dict[str, Any]:
        """Its part of the settings file."""

    @abstractmethod
    def call(self) -> Call:
        """The call that makes the PSA."""

    def paths(self, psa: PSA) -> list[Path]:
        """The files that must not be overwritten."""
        return [located(name) for name in self.files]

    def check(self, psa: PSA) -> None:
        """Refuse a PSA that is not what these settings describe."""
        return

    def can_fetch(self, name: str) -> bool:
        """Whether `with_input` takes this name, though the PSA's record does not have it."""
        return False

    def with_input(self, name: str) -> Call | None:
        """A call that gives the same draws, with a column that the PSA left out as their input. None if it cannot."""
        return None


def _is_place(value: Any) -> bool:
    return is_text(value) or all_of(value, list, is_text) or all_of(value, dict, is_text)


def _is_parts(value: Any) -> bool:
    return is_text(value) or (value != {} and all_of(value, dict, lambda own: is_text(own) or checked_reading(own)))


READING_TESTS = {
    **dict.fromkeys(("path", "sheet", "cells", "draw", "option", "decimal", "encoding", "unit"), is_text),
    **dict.fromkeys(ROLES, _is_place),
    "where": lambda value: all_of(value, dict, is_label),
    "options": lambda value: all_of(value, dict, is_text),
    "incremental": lambda value: isinstance(value, bool) or value == "previous",
    **dict.fromkeys(("lower_is_better", *VOUCHED), lambda value: isinstance(value, bool)),
    **dict.fromkeys(("subgroups", "scenarios"), _is_parts),
    **dict.fromkeys(("shares", "probabilities"), lambda value: is_numbers(value) or all_of(value, dict, is_number)),
}


def _is_values(value: Any) -> bool:
    return all_of(value, dict, is_content)


def _is_cells(value: Any) -> bool:
    return _is_place(value) or all_of(value, dict, lambda one: is_text(one) or is_number(one))


MODEL_TESTS = {
    "path": lambda value: is_text(value) and "\0" not in value,
    "rows": is_number,
    **dict.fromkeys(("net_benefit", "costs", "effects"), _is_cells),
    "values": _is_values,
    "inputs": _is_cells,
    **{
        name: READING_TESTS[name]
        for name in ("incremental", "lower_is_better", "unit", "shares", "probabilities", *VOUCHED)
    },
    **dict.fromkeys(("subgroups", "scenarios"), lambda value: all_of(value, dict, _is_values)),
    "separate_evidence": lambda value: isinstance(value, bool),
    "rng": is_number,
}


def _checked(arguments: Any, tests: Mapping[str, Callable[[Any], Any]], what: str, function: str) -> dict[str, Any]:
    if not isinstance(arguments, dict):
        raise InputError(f"A {what} must be a table of the arguments of {function}, not {arguments!r}.")
    for name, value in arguments.items():
        if name not in tests:
            raise unknown(f"setting of the {what}", name, tests)
        if not tests[name](value):
            raise InputError(f"In the {what}, {name} cannot be {value!r}. Give it as for {function}.")
    return arguments


def checked_reading(reading: Any) -> dict[str, Any]:
    """The arguments of `read_psa`, if each has a shape that it takes."""
    return _checked(reading, READING_TESTS, "reading", "read_psa")


def checked_model(model: Any) -> dict[str, Any]:
    """The arguments of `run_model`, if each has a shape that it takes."""
    if "path" not in _checked(model, MODEL_TESTS, "model", "run_model"):
        raise InputError('The model has no workbook. Name it under [model], as in path = "model.xlsm".')
    return dict(model)


@dataclass
class FileReading(Source):
    """A PSA that is read from one file or several."""

    section = "reading"
    arguments: dict[str, Any]  # of read_psa

    @classmethod
    def from_table(cls, files: list[str], table: dict[str, Any]) -> Self:
        return cls(files, checked_reading(table))

    def table(self) -> dict[str, Any]:
        return self.arguments

    def call(self) -> Call:
        return _call("read_psa", self.arguments)

    def paths(self, psa: PSA) -> list[Path]:
        return list(provenance_of(psa).files)

    def check(self, psa: PSA) -> None:
        if idle := unread_files(psa, self.files):
            problem = say("Nothing was read from {}. Say in the reading what it holds, or leave it out.", listing(idle))
            raise InputError(problem)

    def with_input(self, name: str) -> Call:
        return _call("read_psa", self.arguments | {"inputs": name})


@dataclass
class ModelSource(Source):
    """A PSA that is made by running a workbook."""

    section = "model"
    arguments: dict[str, Any]  # of run_model, with its path

    @classmethod
    def from_table(cls, files: list[str], table: dict[str, Any]) -> Self:
        return cls(files, checked_model(table))

    def table(self) -> dict[str, Any]:
        return self.arguments

    def call(self) -> Call:
        return _call("run_model", self.arguments)

    def paths(self, psa: PSA) -> list[Path]:
        return [located(self.arguments["path"])]

    def check(self, psa: PSA) -> None:
        if idle := [name for name in self.files if name != Path(self.arguments["path"]).name]:
            raise InputError(say("A model is run from its workbook alone. Leave out {}.", listing(idle)))

    def can_fetch(self, name: str) -> bool:
        return "!" in name  # a cell with its sheet, or a formula of such cells

    def with_input(self, name: str) -> Call:
        return _call("run_model", self.arguments | {"inputs": {name: name}})


def _is_interval(value: Any) -> bool:
    return all_of(value, list, is_number) and len(value) == 2


EFFECT_TESTS = {
    **dict.fromkeys(INPUTS, _is_interval),
    "baseline": lambda value: is_number(value) or _is_interval(value),
    **dict.fromkeys(("mcd", "rows", "rng"), is_number),
    **{name: READING_TESTS[name] for name in ("unit", "lower_is_better")},
}


@dataclass
class EffectSource(Source):
    """A PSA that is made from a meta-analysis, with no file."""

    section = "effect"
    arguments: dict[str, Any]  # of PSA.from_effect

    @classmethod
    def from_table(cls, files: list[str], table: dict[str, Any]) -> Self:
        if files:
            raise InputError(say("A PSA from [effect] reads no file. Leave out {}.", listing(files)))
        if len(_checked(table, EFFECT_TESTS, "meta-analysis", "PSA.from_effect").keys() & INPUTS) != 1:
            raise InputError(f"Under [effect], give just one of {', '.join(INPUTS)}.")
        return cls(files, table)

    def table(self) -> dict[str, Any]:
        return self.arguments

    def call(self) -> Call:
        return Call("PSA.from_effect", named=self.arguments)

    @property
    def trials(self) -> dict[str, dict[str, Any]]:
        """For each design that suits the effect, the settings that name its inputs."""
        kind, baseline = next(kind for kind in INPUTS if kind in self.arguments), self.arguments.get("baseline")
        found: dict[str, dict[str, Any]] = {}
        if baseline is not None:
            treated = {"treated_arm": TREATED_RISK} if kind == "difference" else {kind: INPUTS[kind], "log": False}
            found["two-arm-binary"] = {"control_arm": BASELINE} | treated
        if kind == "odds_ratio":
            risk = {"control_risk": baseline} if is_number(baseline) else {}
            found["log-odds-ratio"] = {"log_odds_ratio": INPUTS[kind], "log": False} | risk
        if kind == "difference":
            found["two-arm-normal"] = {"mean_difference": INPUTS[kind]}
        return found


SOURCES: dict[str, type[Source]] = {one.section: one for one in (FileReading, ModelSource, EffectSource)}


def _call(function: str, arguments: dict[str, Any]) -> Call:
    named = dict(arguments)
    first = [named.pop("path")] if "path" in named else []
    return Call(function, first, named)


def unread_files(psa: PSA, names: list[str]) -> list[str]:
    read = {path.name for path in provenance_of(psa).files}
    return [name for name in names if name not in read]
