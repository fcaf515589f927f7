"""Messages as data, so that each front end can put one in its own terms without touching the user's words.

    say("{!r} was taken for an input.{}", name, advice(" If it weights the draws, say so {}.", by(weights=name)))

Python shows `with weights="w"` for the last part, the command `with --weights w`, and the app "by pointing". A report
leaves the advice out, as its reader can run nothing.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from pathlib import PurePath
from string import Formatter
from typing import Any, TypeAlias

from voi._core.code import PYTHON


class Kind(Enum):
    ERROR = "error"  # there is no result
    DOUBT = "doubt"  # the result may not mean what was intended; it is a warning too
    NOTE = "note"  # what was done, and how far to trust the result


class _NoValue(Enum):
    NO_VALUE = 0


NO_VALUE = _NoValue.NO_VALUE


@dataclass(frozen=True)
class Name:
    """A user's name for something, such as an input, an option or a sheet."""

    text: str


@dataclass(frozen=True)
class File:
    """The path of a user's file, as it was given."""

    path: str

    @property
    def name(self) -> str:
        """The file's name without its folders, whichever system's separator they have."""
        return PurePath(self.path.replace("\\", "/")).name


@dataclass(frozen=True)
class Arg:
    """One of our arguments: `Arg("wtp")` names it, and `Arg("log", True)` gives it a value.

    `...` stands for a value that the user must choose, and "..." for one that is text. `of` is the class or function
    that takes the argument, where that is not plain: `Arg("adjust", False, of="Guided")` or
    `Arg("shares", of="subgroups")`.
    """

    name: str
    value: Any = NO_VALUE
    of: str = ""

    @property
    def has_value(self) -> bool:
        return self.value is not NO_VALUE


@dataclass(frozen=True)
class By:
    """Arguments as the means of doing something: "name the draws {}" ends in `with cells="..."` or "by pointing"."""

    arguments: tuple[Arg, ...]


@dataclass(frozen=True)
class Phrase:
    """What has no argument to stand for it, such as a function, in the terms of each front end that offers it.

    `words` has no code in it, and serves every front end that is not named. R takes Python's spelling by default.
    """

    python: "str | None" = None
    r: "str | None" = None
    command: "str | None" = None
    app: "str | None" = None
    words: "str | None" = None


@dataclass(frozen=True)
class Advice:
    """Ways out, of which a front end shows the first that its user can follow, or none."""

    choices: tuple["Message", ...]


Part: TypeAlias = str | Name | File | Arg | By | Phrase | Advice  # a str is never changed by any front end


class Message(str):
    """As a string it is in Python's terms, so `str(error)` and `diagnostics` are text. `Voice.render` gives the others.

    An f-string or `str.join` keeps that text alone. Put messages together with `say`, `joined` or `+`.
    """

    parts: tuple[Part, ...]
    kind: Kind
    argument: Arg | None  # the one that it concerns: the app marks that field

    def __new__(cls, parts: Iterable[Part] = (), kind: Kind = Kind.NOTE, argument: Arg | None = None) -> "Message":
        given = [parts] if isinstance(parts, str) else list(parts)
        flat = tuple(_flattened(given))
        message = super().__new__(cls, IN_PYTHON.words_of(flat))
        message.parts, message.kind = flat, kind
        message.argument = argument or _first_concerned(given)
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.parts, self.kind, self.argument)

    def __add__(self, other: str) -> "Message":
        return Message([self, other], self.kind)

    def __radd__(self, other: str) -> "Message":
        return Message([other, self], self.kind)

    def about(self, argument: "str | Arg") -> "Message":
        """The same message, concerning another argument than the first that it names."""
        return Message(self.parts, self.kind, Arg(argument) if isinstance(argument, str) else argument)

    @property
    def names(self) -> list[str]:
        return [part.text for part in self.parts if isinstance(part, Name)]


def _flattened(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        if isinstance(part, Message):
            yield from part.parts
        elif part != "":
            yield part


def arguments_in(parts: Iterable[Part]) -> Iterator[Arg]:
    for part in parts:
        if isinstance(part, Arg):
            yield part
        elif isinstance(part, By):
            yield from part.arguments
        elif isinstance(part, Advice):
            for choice in part.choices:
                yield from arguments_in(choice.parts)


def say(template: str, *values: Any, **named: Any) -> Message:
    """Like `str.format`, but parts and messages stay whole, `{!r}` marks a user's name, and a path is a `File`.

    The template must be our own text, never an f-string: a user's name can hold braces.
    """
    parts: list[Part] = []
    unused = iter(values)
    for literal, field, spec, conversion in Formatter().parse(template):
        parts.append(literal)
        if field is not None:
            parts.append(_as_part(named[field] if field else next(unused), spec or "", conversion))
    return Message(parts)


def _first_concerned(parts: Iterable[Part]) -> Arg | None:
    for part in parts:
        found = part.argument if isinstance(part, Message) else next(arguments_in([part]), None)
        if found:
            return found
    return None


def _as_part(value: Any, spec: str, conversion: str | None) -> Part:
    if conversion == "r":
        return Name(str(value)) if isinstance(value, str) else repr(value)
    if isinstance(value, Message | Name | File | Arg | By | Phrase | Advice):
        return value
    if isinstance(value, os.PathLike):
        return File(os.fspath(value))
    return format(value, spec)


def by(**values: Any) -> By:
    return By(tuple(Arg(name, value) for name, value in values.items()))


def advice(template: str, *values: Any, **named: Any) -> Message:
    """As `say`, but left out by a front end that lacks any argument or phrase in it. Begin it with its own space."""
    return either(say(template, *values, **named))


def either(*choices: str) -> Message:
    """The first of these that the user can follow."""
    return Message([Advice(tuple(Message(choice) for choice in choices))])


def joined(messages: Iterable[Part], between: str = " ") -> Message:
    """Like `str.join`, without the messages that are empty."""
    parts: list[Part] = []
    for message in messages:
        if message == "":
            continue
        if parts:
            parts.append(between)
        parts.append(message)
    return Message(parts)


def for_the_analyst(text: str, otherwise: str = "") -> Message:
    """Words for a printout that a report's chapters leave out, or replace."""
    return Message([Phrase(python=text, command=text, words=otherwise)])


def relabelled(text: str, labels: Mapping[str, str]) -> Message:
    """The message with each of the user's names under its label."""

    def changed(part: Part) -> Part:
        if isinstance(part, Advice):
            return Advice(tuple(relabelled(choice, labels) for choice in part.choices))
        return Name(labels.get(part.text, part.text)) if isinstance(part, Name) else part

    message = Message(text, text.kind if isinstance(text, Message) else Kind.NOTE)
    return Message(map(changed, message.parts), message.kind)


def first_sentence(text: str) -> Message:
    """It ends at a full stop in our own words, and never at one in a user's name."""
    parts = Message(text).parts
    for k, part in enumerate(parts):
        if isinstance(part, str) and (end := re.search(r"\.(?= [A-Z]| ?$)", part)):
            return Message([*parts[:k], part[: end.end()]])
    return Message(parts)


def as_strings(messages: Iterable[str]) -> tuple[str, ...]:
    """Plain strings, for a public attribute: reticulate hands R a subclass of str as a Python object, not as text."""
    return tuple(map(str, messages))


def of_kind(text: str, kind: Kind) -> Message:
    return Message(text, kind)


def is_doubt(text: str) -> bool:
    return isinstance(text, Message) and text.kind is Kind.DOUBT


def message_of(raised: BaseException | str) -> Message:
    """The message of an error or a warning, whether or not it is one of ours."""
    kind = Kind.DOUBT if isinstance(raised, Warning | str) else Kind.ERROR
    if isinstance(raised, BaseException) and len(raised.args) == 1 and isinstance(raised.args[0], Message):
        return of_kind(raised.args[0], kind)
    return of_kind(raised if isinstance(raised, str) else str(raised), kind)


class Voice:
    """A front end's terms. This one has Python's, and each other front end overrides what it spells otherwise."""

    def render(self, text: str) -> str:
        return self.words_of(text.parts) if isinstance(text, Message) else text

    def render_all(self, value: Any) -> Any:
        """The value with every message in it rendered as a plain str, however deep in dicts, lists and tuples."""
        if isinstance(value, Mapping):
            return {key: self.render_all(one) for key, one in value.items()}
        if type(value) in (list, tuple):
            return type(value)(map(self.render_all, value))
        return self.render(value) if isinstance(value, Message) else value

    def words_of(self, parts: Iterable[Part]) -> str:
        return "".join(self._words(part) for part in parts)

    def offers(self, argument: Arg) -> bool:
        """Whether the user can give this argument here. If not, advice that names it is left out."""
        return True

    def argument(self, argument: Arg) -> str:
        if not argument.has_value:
            return argument.name
        (given,) = PYTHON.arguments({argument.name: argument.value})
        return f"{argument.of}({given})" if argument.of[:1].isupper() else given

    def by(self, arguments: tuple[Arg, ...]) -> str:
        return "with " + " and ".join(map(self.argument, arguments))

    def spelling(self, phrase: Phrase) -> str | None:
        """The phrase in this front end's own terms, if it has them."""
        return phrase.python

    def name(self, name: Name) -> str:
        return repr(name.text)

    def file(self, file: File) -> str:
        return file.path

    def _phrase(self, phrase: Phrase) -> str | None:
        own = self.spelling(phrase)
        return phrase.words if own is None else own

    def _can_follow(self, choice: Message) -> bool:
        """Advice within the advice is judged by itself."""
        own = [part for part in choice.parts if not isinstance(part, Advice)]
        phrases = [self._phrase(part) for part in own if isinstance(part, Phrase)]
        return all(map(self.offers, arguments_in(own))) and None not in phrases

    def _words(self, part: Part) -> str:
        if isinstance(part, Name):
            return self.name(part)
        if isinstance(part, File):
            return self.file(part)
        if isinstance(part, Arg):
            return self.argument(part)
        if isinstance(part, By):
            return self.by(part.arguments)
        if isinstance(part, Phrase):
            spelt = self._phrase(part)
            return self.render(part.python or "" if spelt is None else spelt)
        if isinstance(part, Advice):
            return next((self.render(choice) for choice in part.choices if self._can_follow(choice)), "")
        return part


IN_PYTHON = Voice()
