"""Calls of the public functions, held as data. So what is run and what is written as Python or R cannot differ."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import voi


@dataclass(frozen=True)
class Call:
    function: str  # in voi
    first: Sequence[Any] = ()
    named: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""  # that a script gives its result


@dataclass(frozen=True)
class InputOf:
    """One of the inputs of the PSA that a call gives, or of its subgroup."""

    psa: Call
    name: str
    subgroup: str | None = None


def named_calls(value: Any) -> Iterator[Call]:
    """Each after those that it needs."""
    if isinstance(value, Call):
        yield from named_calls([*value.first, value.named])
        yield from [value] if value.name else []
    elif isinstance(value, InputOf):
        yield from named_calls(value.psa)
    elif isinstance(value, Mapping | list):
        for one in value.values() if isinstance(value, Mapping) else value:
            yield from named_calls(one)


class Values:
    """Makes the calls. The last result under each name is kept, so the files must not change meanwhile."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[str, Any]] = {}

    def __call__(self, value: Any) -> Any:
        if isinstance(value, Call):
            return self._result(value)
        if isinstance(value, InputOf):
            psa = self(value.psa)
            return (psa if value.subgroup is None else psa.subgroups[value.subgroup]).inputs[value.name]
        if isinstance(value, Mapping):
            return {key: self(one) for key, one in value.items()}
        return list(map(self, value)) if isinstance(value, list) else value

    def _result(self, call: Call) -> Any:
        text, result = self._kept.get(call.name, ("", None))
        if text != repr(call):  # as text, since the order of a dict is that of the options
            result = attrgetter(call.function)(voi)(*map(self, call.first), **self(call.named))
            if call.name:
                self._kept[call.name] = repr(call), result
        return result
