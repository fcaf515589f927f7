"""Calls held as data, and the one writer of each language. Users' text is always inside a string or a quoted word."""

import json
import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from voi._core.shell import quoted

WIDTH = 100  # a longer call gets a line for each argument


@dataclass(frozen=True)
class Call:
    """A call of a public function. The app runs the same object that it writes out, so the two cannot differ."""

    function: str  # in voi, such as "evpi" or "studies.Binomial"
    first: Sequence[Any] = ()
    named: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""  # the variable that a script keeps its result in
    quiet: bool = False  # whether a script hides its doubts


@dataclass(frozen=True)
class InputOf:
    """One of the inputs of the PSA that a call gives, or of its subgroup."""

    psa: Call
    name: str
    subgroup: str | None = None


@dataclass(frozen=True)
class Verbatim:
    """Code of our own, such as a variable's name, which is written as it stands."""

    code: str


class Choices(list[Any]):
    """Values that R gets as a list, since it would read a vector otherwise: two values to try, as a range."""


def named_calls(value: Any) -> Iterator[Call]:
    """The calls within a value that have a variable, each after the calls that it needs."""
    if isinstance(value, Call):
        yield from named_calls([*value.first, value.named])
        if value.name:
            yield value
    elif isinstance(value, InputOf):
        yield from named_calls(value.psa)
    elif isinstance(value, Mapping):
        yield from named_calls(list(value.values()))
    elif isinstance(value, list | tuple):
        for one in value:
            yield from named_calls(one)


class Writer:
    """What the writers of Python and R share."""

    head: str
    assigns: str
    indent: str

    def value(self, value: Any) -> str:
        if isinstance(value, np.generic):
            return self.value(value.item())
        if value is ...:
            return "..."
        if isinstance(value, Verbatim):
            return value.code
        if isinstance(value, Call):
            return value.name or _one_line(*self._call(value))
        if isinstance(value, InputOf):
            return self._input(value)
        if isinstance(value, Mapping):
            return self._mapping(value)
        if isinstance(value, list | tuple):
            return self._sequence(value)
        if isinstance(value, str):
            return self._text(value)
        return self._scalar(value)

    def arguments(self, named: Mapping[str, Any]) -> list[str]:
        raise NotImplementedError

    def statement(self, call: Call) -> str:
        function, arguments = self._call(call)
        if call.name:
            function = f"{call.name} {self.assigns} {function}"
        line = _one_line(function, arguments)
        if len(line) <= WIDTH:
            return line
        return f"{function}(\n" + ",\n".join(self.indent + one for one in arguments) + "\n)"

    def script(self, last: Call) -> str:
        """The call, after all the calls that it needs."""
        needed = {call.name: call for call in named_calls(last) if call is not last}
        statements = [self._quietly(call) if call.quiet else self.statement(call) for call in (*needed.values(), last)]
        return "\n".join([self.head, "", *statements]) + "\n"

    def _quietly(self, call: Call) -> str:
        raise NotImplementedError

    def _call(self, call: Call) -> tuple[str, list[str]]:
        raise NotImplementedError

    def _input(self, one: InputOf) -> str:
        raise NotImplementedError

    def _mapping(self, mapping: Mapping[Any, Any]) -> str:
        raise NotImplementedError

    def _sequence(self, values: Sequence[Any]) -> str:
        raise NotImplementedError

    def _text(self, text: str) -> str:
        raise NotImplementedError

    def _scalar(self, value: Any) -> str:
        raise NotImplementedError


def _one_line(function: str, arguments: list[str]) -> str:
    return f"{function}({', '.join(arguments)})"


class PythonWriter(Writer):
    head, assigns, indent = "import voi", "=", "    "

    def arguments(self, named: Mapping[str, Any]) -> list[str]:
        return [f"{name}={self.value(value)}" for name, value in named.items()]

    def _quietly(self, call: Call) -> str:
        within = 'import warnings\nwith warnings.catch_warnings(action="ignore", category=UserWarning):\n'
        return within + textwrap.indent(self.statement(call), self.indent)

    def _call(self, call: Call) -> tuple[str, list[str]]:
        return f"voi.{call.function}", [*map(self.value, call.first), *self.arguments(call.named)]

    def _input(self, one: InputOf) -> str:
        part = "" if one.subgroup is None else f".subgroups[{self.value(one.subgroup)}]"
        return f"{one.psa.name}{part}.inputs[{self.value(one.name)}]"

    def _mapping(self, mapping: Mapping[Any, Any]) -> str:
        return "{" + ", ".join(f"{self.value(key)}: {self.value(one)}" for key, one in mapping.items()) + "}"

    def _sequence(self, values: Sequence[Any]) -> str:
        items = ", ".join(map(self.value, values))
        # In `vary`, a tuple is a range and a list is a set of choices.
        return f"({items})" if isinstance(values, tuple) and len(values) > 1 else f"[{items}]"

    def _text(self, text: str) -> str:
        return json.dumps(text, ensure_ascii=False) if text.isprintable() else repr(str(text))

    def _scalar(self, value: Any) -> str:
        if isinstance(value, float) and not math.isfinite(value):
            return f'float("{value}")'
        return repr(value)


@dataclass(frozen=True)
class RWriter(Writer):
    """A script is written in ASCII, which R reads alike in every locale. A message shows names as they are."""

    ascii_only: bool
    head, assigns, indent = "library(voipy)", "<-", "  "

    def arguments(self, named: Mapping[str, Any]) -> list[str]:
        return [f"{name} = {self.value(value)}" for name, value in named.items()]

    def _quietly(self, call: Call) -> str:
        return f"suppressWarnings({self.statement(call)})"

    def _call(self, call: Call) -> tuple[str, list[str]]:
        arguments = [*map(self.value, call.first), *self.arguments(call.named)]
        module, _, name = call.function.rpartition(".")
        if name.islower():
            return name, arguments
        return "voi_study" if module else "voi_method", [self.value(name), *arguments]

    def _input(self, one: InputOf) -> str:
        part = "" if one.subgroup is None else f"$subgroups[[{self.value(one.subgroup)}]]"
        return f"{one.psa.name}{part}$inputs[[{self.value(one.name)}]]"

    def _mapping(self, mapping: Mapping[Any, Any]) -> str:
        names = [str(key) for key in mapping]
        values = [self.value(one) for one in mapping.values()]
        if names and (not self.ascii_only or all(name.isascii() for name in names)):
            return _one_line("list", [f"{self.value(name)} = {one}" for name, one in zip(names, values, strict=True)])
        # Written as an argument's name, it would be put into the locale's own encoding.
        return f"setNames({_one_line('list', values)}, {self.value(names) if names else 'character()'})"

    def _sequence(self, values: Sequence[Any]) -> str:
        if isinstance(values, Choices):
            return _one_line("list", list(map(self.value, values)))
        all_text = all(isinstance(one, str) for one in values)
        all_numbers = all(isinstance(one, int | float) or one is ... for one in values)
        return _one_line("c" if values and (all_text or all_numbers) else "list", list(map(self.value, values)))

    def _text(self, text: str) -> str:
        def escaped(found: re.Match[str]) -> str:
            shown = not self.ascii_only and found[0].isprintable()
            return found[0] if shown else f"\\U{{{ord(found[0]):x}}}"

        plain = text.replace("\\", "\\\\").replace('"', '\\"')
        return '"' + re.sub(r"[^ -~]", escaped, plain) + '"'

    def _scalar(self, value: Any) -> str:
        if value is None:
            return "NULL"
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, float) and not math.isfinite(value):
            return "NaN" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
        return repr(value) if isinstance(value, int | float) else self._text(str(value))


PYTHON = PythonWriter()
R_SCRIPT = RWriter(ascii_only=True)
R_SHOWN = RWriter(ascii_only=False)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flag(name: str, value: Any) -> str:
    """An argument as the command takes it, quoted for a shell."""
    if isinstance(value, bool):
        return flag_of(name if value else f"no_{name}")
    if isinstance(value, Mapping):
        words = [f"{key}={'...' if one is ... else one}" for key, one in value.items()]
    elif isinstance(value, list | tuple):
        words = ["..." if one is ... else str(one) for one in value]
    else:
        words = ["..." if value is ... else str(value)]
    return " ".join([flag_of(name), *map(quoted, words)])
