"""All the settings of one analysis. They may come from a file or a browser, so every value is checked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from voi._core.errors import InputError, unknown
from voi._io.assembly.build import ROLES
from voi._settings.designs import BY_POWER, DESIGNS, FEATURES, INFORMED, STUDY, features_of, has_power
from voi._settings.fields import DECISION, DOCUMENT, INPUTS, PLAN, POPULATION, PRICE, Field, Takes

SECTIONS: dict[str, dict[str, Field]] = {
    "decision": DECISION | POPULATION,
    "price": PRICE,
    "inputs": INPUTS,
    "study": {"study": STUDY} | INFORMED | FEATURES,
    "plan": PLAN | BY_POWER,
    "report": DOCUMENT,
}
FIELDS = {name: one for section in SECTIONS.values() for name, one in section.items()}


class FieldError(InputError):
    """A fault in one setting."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.field = name


def in_use(values: Mapping[str, Any]) -> dict[str, Field]:
    """The fields that have a meaning beside these values. Those that must be given are marked as needed."""
    study = values.get("study")
    found = DECISION | INPUTS | DOCUMENT | {"study": STUDY}
    counted = bool(study or values.keys() & POPULATION)
    found |= {name: replace(one, needed=one.needed and counted) for name, one in POPULATION.items()}
    found |= PRICE if "price_of" in values else {"price_of": PRICE["price_of"]}
    if study:
        takes = features_of(study)
        found |= {name: INFORMED[name] for name in DESIGNS[study].informs}
        found |= {name: replace(one, needed=takes[name]) for name, one in FEATURES.items() if name in takes}
        found |= PLAN | (BY_POWER if has_power(study) else {})
    return found


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _all(value: Any, kind: Any, test: Any) -> bool:
    """Whether it is a list or a dict of things that pass."""
    return type(value) is kind and all(map(test, value.values() if kind is dict else value))


def _is_cost(value: Any) -> bool:
    return _is_number(value) or _all(value, list, _is_number)


_WANTS = {
    **dict.fromkeys((Takes.NUMBER, Takes.AMOUNT, Takes.SHARE), (_is_number, "a number, without quotation marks")),
    **dict.fromkeys((Takes.TEXT, Takes.OPTION, Takes.INPUT), (_is_text, "text in quotation marks")),
    **dict.fromkeys((Takes.SWITCH, Takes.YES_OR_NO), (lambda value: isinstance(value, bool), "true or false")),
    Takes.INPUT_OR_NUMBER: (lambda value: _is_text(value) or _is_number(value), "an input's name or a number"),
    Takes.COST: (_is_cost, "a number, or a range as [low, high]"),
    Takes.COST_BY_ARM: (
        lambda value: _is_cost(value) or _all(value, dict, _is_cost),
        "a number, a range as [low, high], or one of those for each arm",
    ),
}


def _checked(one: Field, value: Any) -> Any:
    test, wanted = _WANTS[one.takes]
    values = value if one.most > 1 and isinstance(value, list) else [value]
    if not (0 < len(values) <= one.most and all(map(test, values))):
        several = f", or a list of 1 to {one.most} of those" * (one.most > 1)
        raise FieldError(one.name, f"{one.name} must be {wanted}{several}; not {value!r}.")
    if one.name == "study" and value not in DESIGNS:
        raise unknown("study", value, DESIGNS)
    return values if one.most > 1 else value


def _is_names(value: Any) -> bool:
    return _is_text(value) or _all(value, list, _is_text)


def _is_label(value: Any) -> bool:
    return isinstance(value, str | int | float) or _all(value, list, lambda one: isinstance(one, str | int | float))


def _is_parts(value: Any) -> bool:
    return _is_text(value) or _all(value, dict, lambda own: _is_text(own) or bool(checked_reading(own)))


_READING = {
    **dict.fromkeys(("path", "sheet", "cells", "draw", "option", "decimal", "encoding"), _is_text),
    **dict.fromkeys(ROLES, lambda value: _is_names(value) or _all(value, dict, _is_text)),
    "where": lambda value: _all(value, dict, _is_label),
    "options": lambda value: _all(value, dict, _is_text),
    "incremental": lambda value: isinstance(value, bool) or value == "previous",
    "lower_is_better": lambda value: isinstance(value, bool),
    **dict.fromkeys(("subgroups", "scenarios"), _is_parts),
    **dict.fromkeys(("shares", "probabilities"), lambda value: _is_cost(value) or _all(value, dict, _is_number)),
}


def checked_reading(reading: Any) -> dict[str, Any]:
    """Arguments of `read_psa`."""
    if not isinstance(reading, dict):
        raise InputError(f"A reading must be a table of the arguments of read_psa, not {reading!r}.")
    for name, value in reading.items():
        if name not in _READING:
            raise unknown("setting of the reading", name, _READING)
        if not _READING[name](value):
            raise InputError(f"In the reading, {name} cannot be {value!r}. Give it as for read_psa.")
    return reading


@dataclass
class Settings:
    files: list[str]  # by their names alone. No other is opened
    reading: dict[str, Any]
    values: dict[str, Any] = field(default_factory=dict)  # by the name of their field
    labels: dict[str, str] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not _all(self.files, list, lambda name: _is_text(name) and name and not {"/", "\\"} & set(name)):
            raise InputError(f"files must list the names of files, without their folders; not {self.files!r}.")
        if not _all(self.labels, dict, _is_text):
            raise InputError("Each of the labels must be text in quotation marks.")
        if not _all(self.groups, dict, lambda names: names and _all(names, list, _is_text)):
            raise InputError('Each of the groups must list its inputs, as in ["first", "second"].')
        checked_reading(self.reading)
        self.values = {name: _checked(FIELDS[name], value) for name, value in self.values.items()}
        used = in_use(self.values)
        for name in self.values.keys() - used.keys():
            lacking = "price_of" if name in PRICE else "a study that takes it"
            raise FieldError(name, f"{name} has no use without {lacking}. Give that, or leave it out.")
        for name in (name for name, one in used.items() if one.needed and name not in self.values):
            raise FieldError(name, f"{name} is missing, and the other settings need it.")

    def of(self, *sections: Iterable[str]) -> dict[str, Any]:
        return {name: self.values[name] for section in sections for name in section if name in self.values}
