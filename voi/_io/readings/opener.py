"""From the arguments of `read_psa` to the choice among a file's readings."""

from typing import Any

from voi._core.errors import InputError, unknown
from voi._core.messages import Arg, say
from voi._io.formats.files import MAIN_FILE, File
from voi._io.layouts.places import ROLES
from voi._io.readings.choice import Choice

_ABOUT_THE_FILE = {"sheet", "cells", "draw", "option"}
ARGUMENTS = {*ROLES, *_ABOUT_THE_FILE, "where", "options", "incremental", "lower_is_better", "decimal", "encoding"}
Given = dict[str, Any]  # the arguments of `read_psa` that are not None, with the path


def _unlisted(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _check(given: Given, has_a_path: bool) -> None:
    if wrong := [name for name in given if name not in ARGUMENTS]:
        raise unknown("argument", wrong[0], ARGUMENTS)
    if "net_benefit" in given and given.keys() & {"costs", "effects"}:
        raise InputError("Give either net benefits, or costs and effects; not both.")
    if not has_a_path and (given.keys() & _ABOUT_THE_FILE or ("where" in given and "options" not in given)):
        names = map(Arg, ("sheet", "cells", "where", "draw", "option"))
        template = "{}, {}, {}, {} and {} refer to {}, which is missing. Give it first."
        raise InputError(say(template, *names, MAIN_FILE))


class Opener:
    """Each file is read once, however many parts it holds."""

    def __init__(self) -> None:
        self.files: dict[tuple[Any, ...], File] = {}

    def file(self, given: Given) -> File | None:
        if "path" not in given:
            return None
        path, how = given["path"], (given.get("decimal"), given.get("encoding"))
        if (key := (path if isinstance(path, str) else id(path), *map(str, how))) not in self.files:
            self.files[key] = File(path, *how)
        return self.files[key]

    def choice(self, arguments: Given) -> Choice:
        given = {name: _unlisted(value) for name, value in arguments.items() if name != "path"}
        _check(given, has_a_path="path" in arguments)
        if "sheet" in given:
            given["sheet"] = str(given["sheet"])
        return Choice(self.file(arguments), given)
