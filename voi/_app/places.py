"""What whole files and sheets hold. Every file needs a use, so that none is ignored."""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from voi._app.tasks import FieldError, Typed, text_of
from voi._core.errors import InputError
from voi._io.layouts.places import role_of_table

MAIN = "path"
HOLDS = {
    "costs": "Only costs",
    "effects": "Only effects",
    "net_benefit": "Only net benefits",
    "inputs": "Only inputs",
    "weights": "Only weights",
    "options": "One option",
    "subgroups": "One subgroup",
    "scenarios": "One scenario",
}
NAMED = ("options", "subgroups", "scenarios")


@dataclass
class Place:
    """A file, or a sheet of the main one."""

    name: str
    is_file: bool
    holds: str
    label: str  # of its option, subgroup or scenario
    start: str = "read."  # how the names of its controls begin

    def control(self, what: str) -> str:
        return f"{self.start}{what}.{'file' if self.is_file else 'sheet'}.{self.name}"


def _as_typed(place: Place, typed: Typed) -> Place:
    place.holds = text_of(typed, place.control("holds"), place.holds)
    place.label = text_of(typed, place.control("label")).strip() or place.label
    return place


def _texts_in(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        return [text for one in (value.values() if isinstance(value, dict) else value) for text in _texts_in(one)]
    return [value] if isinstance(value, str) else []


def files(names: list[str], typed: Typed, chosen: dict[str, Any]) -> list[Place]:
    """A place for each file that the `chosen` arguments do not name.

    A name such as costs.csv gives its use. If just one file has none, it is the PSA, unless the arguments have theirs.
    """
    named = set(_texts_in(chosen)) & set(names)
    has_psa = chosen["path"] in names if "path" in chosen else bool(named)
    names = [name for name in names if name not in named]
    roles = {name: role_of_table(PurePath(name).stem) if len(names) > 1 else None for name in names}
    if not {"costs", "effects"} <= set(roles.values()):  # then a name such as SoC only looks like one of them
        roles = {name: None if role in ("costs", "effects") else role for name, role in roles.items()}
    main = MAIN if list(roles.values()).count(None) == 1 and not has_psa else ""
    return [_as_typed(Place(name, True, roles[name] or main, PurePath(name).stem), typed) for name in names]


def sheets(names: list[str], typed: Typed, start: str) -> list[Place]:
    """What is said of a sheet under controls that begin with `start` overrules what was said for every reading."""
    found = [_as_typed(Place(name, False, "", name), typed) for name in names if len(names) > 1]
    return [_as_typed(replace(place, start=start), typed) for place in found]


def main_file(places: list[Place]) -> str | None:
    if unsaid := [place for place in places if place.holds not in (MAIN, *HOLDS)]:
        raise FieldError(unsaid[0].control("holds"), "Say what this file holds, or remove it under Open.")
    main = [place for place in places if place.holds == MAIN]
    if len(main) > 1:
        raise FieldError(main[1].control("holds"), "Only one file can be the PSA. Say what this one holds.")
    return main[0].name if main else None


def arguments(places: list[Place]) -> dict[str, Any]:
    """The arguments of `read_psa` that name whole files or sheets."""
    found: dict[str, Any] = {}
    for role in dict.fromkeys(place.holds for place in places if place.holds in HOLDS):
        own = [place for place in places if place.holds == role]
        if role in NAMED:
            found[role] = {place.label: place.name for place in own}
            if len(own) < 2:
                raise FieldError(own[0].control("holds"), f"Mark the other {role} too: there must be at least two.")
            if len(found[role]) < len(own):
                raise FieldError(own[-1].control("label"), "Give each a name of its own.")
        elif role == "inputs":
            found[role] = [place.name for place in own]
        elif len(own) > 1:
            raise FieldError(own[-1].control("holds"), f"“{own[0].name}” holds those already.")
        else:
            found[role] = own[0].name
    if len(found.keys() & NAMED) > 1:
        raise InputError("Whole tables can be options, subgroups or scenarios, but only one of those at a time.")
    return found


def joined(chosen: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a chosen reading, and those that the form gives. Further tables of inputs are added."""
    found = {name: given[name] for name in (MAIN,) if name in given} | chosen | given
    if "inputs" in chosen and "inputs" in given:
        found["inputs"] = list(dict.fromkeys(_texts_in([chosen["inputs"], given["inputs"]])))
    return found


def uses_as_typed(names: list[str], reading: dict[str, Any], kind: str = "file", start: str = "read.") -> Typed:
    """The uses that a reading gives to whole files or sheets, filled in for a user who goes on to change it."""
    typed: Typed = {}
    for role in (MAIN, *HOLDS) if kind == "file" else HOLDS:
        given = reading.get(role, [])
        listed = given if isinstance(given, list) else [given]
        each = given.items() if isinstance(given, dict) else [("", one) for one in listed]
        for label, name in each:
            if name in names:
                typed |= {f"{start}holds.{kind}.{name}": [role], f"{start}label.{kind}.{name}": [label]}
    return typed
