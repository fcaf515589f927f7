"""A call, and all that it needs, as a script in Python or in R. Users' text is always inside a string."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

from voi._settings.calls import Call, InputOf, named_calls

WIDTH = 100
_NOTE = "# Run this in the folder that holds the PSA."


def _python(value: Any) -> str:
    if isinstance(value, Call):
        return value.name or _one_line(*_python_call(value))
    if isinstance(value, InputOf):
        part = "" if value.subgroup is None else f".subgroups[{_python(value.subgroup)}]"
        return f"{value.psa.name}{part}.inputs[{_python(value.name)}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_python(key)}: {_python(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_python, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) and value.isprintable() else repr(value)


def _python_call(call: Call) -> tuple[str, list[str]]:
    named = [f"{name}={_python(value)}" for name, value in call.named.items()]
    return f"voi.{call.function}", [*map(_python, call.first), *named]


def _r_text(text: str) -> str:
    """In ASCII, which R reads alike in every locale."""
    plain = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[^ -~]", lambda found: f"\\U{{{ord(found[0]):x}}}", plain) + '"'


def _r(value: Any) -> str:
    if isinstance(value, Call):
        return value.name or _one_line(*_r_call(value))
    if isinstance(value, InputOf):
        part = "" if value.subgroup is None else f"$subgroups[[{_r(value.subgroup)}]]"
        return f"{value.psa.name}{part}$inputs[[{_r(value.name)}]]"
    if isinstance(value, Mapping):
        if value and all(map(str.isascii, value)):
            return _one_line("list", [f"{_r(key)} = {_r(one)}" for key, one in value.items()])
        # An argument's name would be put into the locale's own encoding.
        names = _r(list(value)) if value else "character()"
        return f"setNames({_one_line('list', list(map(_r, value.values())))}, {names})"
    if isinstance(value, list):
        alike = all(isinstance(one, str) for one in value) or all(isinstance(one, int | float) for one in value)
        return _one_line("c" if value and alike else "list", list(map(_r, value)))
    return _r_text(value) if isinstance(value, str) else str(value).upper() if isinstance(value, bool) else repr(value)


def _r_call(call: Call) -> tuple[str, list[str]]:
    arguments = [*map(_r, call.first), *(f"{name} = {_r(value)}" for name, value in call.named.items())]
    module, _, name = call.function.rpartition(".")
    if name.islower():
        return name, arguments
    return "voi_study" if module else "voi_method", [_r(name), *arguments]


def _one_line(function: str, arguments: list[str]) -> str:
    return f"{function}({', '.join(arguments)})"


def _script(last: Call, head: str, gets: str, indent: str, spelt: Callable[[Call], tuple[str, list[str]]]) -> str:
    lines = [_NOTE, head, ""]
    for call in [*{one.name: one for one in named_calls(last)}.values(), last]:
        function, arguments = spelt(call)
        function = f"{call.name} {gets} {function}" if call.name else function
        spread = f"{function}(\n" + ",\n".join(indent + one for one in arguments) + "\n)"
        lines.append(line if len(line := _one_line(function, arguments)) <= WIDTH else spread)
    return "\n".join(lines) + "\n"


def as_python(call: Call) -> str:
    return _script(call, "import voi", "=", "    ", _python_call)


def as_r(call: Call) -> str:
    return _script(call, "library(voipy)", "<-", "  ", _r_call)
