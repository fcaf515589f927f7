"""R's serialisation format, as the manual "R Internals" describes it. Data are kept, and all else is passed over.

Nothing is evaluated. The readers are generators that yield for each part they need, so that no depth of nesting in a
file can exhaust Python's stack.
"""

import codecs
import re
import struct
from collections.abc import Generator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from voi._core.types import Array
from voi._io.formats.characters import Decoder

SYMBOL, PAIRS, CLOSURE, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILTIN, CHARACTERS, LOGICAL = range(1, 11)
INTEGER, REAL, COMPLEX, STRINGS, DOTS = range(13, 18)
LIST, EXPRESSIONS, BYTECODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(19, 26)
COMPACT, PAIRS_WITH_ATTRIBUTES, CALL_WITH_ATTRIBUTES, REPEAT_USED, REPEAT_DEFINED = 238, 239, 240, 243, 244
UNBOUND, NULL, REFERENCE = 252, 254, 255
UNDECODED = -1  # no type of R's: a vector that only the package which made it can expand
CONSTANTS = (241, 242, 250, 251, UNBOUND, 253, NULL)  # the fixed environments, and markers
BY_NAME = (247, 248, 249)  # packages, namespaces and persistent objects
CHAINED = (PAIRS, CLOSURE, PROMISE, CALL, DOTS)
HAS_ATTRIBUTES, HAS_TAG, LATIN_1, UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
MISSING_INTEGER = -(2**31)
_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
# A saved object begins with its form and version. As text, it goes on to the writer's release and the oldest reader's.
_OBJECT = re.compile(rb"X\n\0|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{5,6}\r?\n(?:66560|131840|197888)\r?\n")


class Node(NamedTuple):
    """An R object. Its value depends on its kind:

    - a chain of pairs has a list of (tag, node);
    - a compact sequence has (length, start, step);
    - an undecoded vector has the name of its package;
    - an environment or an S4 object has the length of its longest vector of real numbers.
    """

    kind: int
    value: Any = None
    attributes: "Node | None" = None


Steps: TypeAlias = Generator[Any, Any, Any]


class Binary:
    def __init__(self, data: bytes, start: int, order: str) -> None:
        self.data, self.at, self.order = data, start, order
        self._integer = struct.Struct(f"{order}i").unpack_from

    def integer(self) -> int:
        self.at += 4
        return int(self._integer(self.data, self.at - 4)[0])

    def numbers(self, count: int, code: str) -> Array:
        values = np.frombuffer(self.data, self.order + code, count, self.at)
        self.at += values.nbytes
        return values

    def text(self, length: int) -> bytes:
        self.at += length
        return self.data[self.at - length : self.at]


class Ascii:
    def __init__(self, data: bytes, start: int) -> None:
        self.lines = iter(data[start:].splitlines()[1:])

    def integer(self) -> int:
        return MISSING_INTEGER if (line := next(self.lines)) == b"NA" else int(line)

    def _real(self) -> float:
        line = next(self.lines).decode()
        return np.nan if line == "NA" else float.fromhex(line) if "x" in line else float(line)

    def numbers(self, count: int, code: str) -> Array:
        read = {"i4": self.integer, "f8": self._real, "u1": lambda: int(next(self.lines), 16)}[code]
        return np.array([read() for _ in range(count)], code)

    def text(self, length: int) -> bytes:
        return codecs.escape_decode(next(self.lines).replace(rb"\?", b"?"))[0]


class _Parser:
    def __init__(self, stream: Binary | Ascii, decoder: Decoder) -> None:
        self.stream, self.decoder = stream, decoder
        self.references: list[Node] = []
        self.reals: list[int] = []  # the length of each vector of real numbers so far

    def _length(self) -> int:
        if (length := self.stream.integer()) == -1:
            length = (self.stream.integer() << 32) + self.stream.integer() % 2**32
        if length < 0:
            raise ValueError("a vector has a negative length")
        return length

    def _characters(self, flags: int) -> str | None:
        if (length := self.stream.integer()) < 0:
            return None
        marked = "utf-8" if flags & UTF_8 else "cp1252" if flags & LATIN_1 else None
        return self.decoder.text(self.stream.text(length), marked)

    def _strings(self) -> list[str | None]:
        return [self._characters(self.stream.integer()) for _ in range(self._length())]

    def _remembered(self, node: Node) -> Node:
        self.references.append(node)
        return node

    def item(self, flags: int | None = None) -> Steps:
        stream = self.stream
        flags = stream.integer() if flags is None else flags
        kind = flags & 0xFF
        if kind in CONSTANTS:
            return Node(kind)
        if kind == REFERENCE:
            return self.references[(flags >> 8 or stream.integer()) - 1]
        if kind == SYMBOL:
            return self._remembered(Node(kind, self._characters(stream.integer())))
        if kind in BY_NAME:
            stream.integer()
            self._strings()
            return self._remembered(Node(ENVIRONMENT))
        if kind in CHAINED:
            return (yield self._chain(flags))
        if kind == COMPACT:
            return _expanded((yield self.item()), (yield self.item()), (yield self.item()))
        if kind == ENVIRONMENT:
            return (yield self._environment())
        return (yield self._with_attributes(kind, flags))

    def _environment(self) -> Steps:
        before = len(self.reals)
        self.stream.integer()  # whether it is locked
        self._remembered(Node(ENVIRONMENT))
        for _ in ("enclosure", "frame", "hash table", "attributes"):
            yield self.item()
        return Node(ENVIRONMENT, max(self.reals[before:], default=0))

    def _with_attributes(self, kind: int, flags: int) -> Steps:
        """A vector, or any other object whose attributes follow its content."""
        value, before = None, len(self.reals)
        if kind in (POINTER, WEAK_REFERENCE):
            self._remembered(Node(kind))
            if kind == POINTER:
                yield self.item()  # what it protects
                yield self.item()  # its tag
        elif kind in (LIST, EXPRESSIONS):
            value = []
            for _ in range(self._length()):
                value.append((yield self.item()))
        elif kind == BYTECODE:
            self.stream.integer()
            yield self._bytecode()
        else:
            value = self._atoms(kind, flags)
        if kind == REAL:
            self.reals.append(len(value))
        attributes = (yield self.item()) if flags & HAS_ATTRIBUTES else None
        return Node(kind, max(self.reals[before:], default=0) if kind == S4 else value, attributes)

    def _atoms(self, kind: int, flags: int) -> Any:
        if kind in (LOGICAL, INTEGER, REAL, COMPLEX, RAW):
            code = {REAL: "f8", COMPLEX: "f8", RAW: "u1"}.get(kind, "i4")
            return self.stream.numbers(self._length() * (2 if kind == COMPLEX else 1), code)
        if kind == STRINGS:
            return self._strings()
        if kind in (CHARACTERS, SPECIAL, BUILTIN):
            return self._characters(flags)
        if kind != S4:
            raise ValueError(f"an object is of the unknown type {kind}")
        return None

    def _chain(self, flags: int) -> Steps:
        kind, pairs, attributes = flags & 0xFF, [], []
        while flags & 0xFF in CHAINED:
            attributes.append((yield self.item()) if flags & HAS_ATTRIBUTES else None)
            tag = (yield self.item()).value if flags & HAS_TAG else None
            pairs.append((tag, (yield self.item())))
            flags = self.stream.integer()
        yield self.item(flags)  # what ends the chain
        if kind == PROMISE and pairs[0][1].kind != UNBOUND:  # it was worked out before it was saved
            return pairs[0][1]
        return Node(kind, pairs if kind == PAIRS else None, attributes[0])

    def _bytecode(self) -> Steps:
        yield self.item()  # the instructions; their constants follow
        for _ in range(self.stream.integer()):
            kind = self.stream.integer()
            yield self._bytecode() if kind == BYTECODE else self._constant(kind)

    def _constant(self, kind: int) -> Steps:
        while kind in (PAIRS, CALL, PAIRS_WITH_ATTRIBUTES, CALL_WITH_ATTRIBUTES, REPEAT_DEFINED):
            if kind == REPEAT_DEFINED:
                _, kind = self.stream.integer(), self.stream.integer()
            if kind in (PAIRS_WITH_ATTRIBUTES, CALL_WITH_ATTRIBUTES):
                yield self.item()
            yield self.item()  # the tag
            yield self._constant(self.stream.integer())
            kind = self.stream.integer()
        if kind == REPEAT_USED:
            self.stream.integer()
        else:
            yield self.item()


def _expanded(info: Node, state: Node, given: Node) -> Node:
    """A vector that R keeps in a form of its own (ALTREP).

    What its state means is up to its class, so that of an unknown class is never taken for the values.
    """
    name, package, kind = (node.value for _, node in info.value)
    attributes = given if given.kind == PAIRS else None
    if package == "arrow" and state.kind == kind[0]:  # it saves the plain vector
        return state._replace(attributes=attributes or state.attributes)
    if package == "base" and name in ("compact_intseq", "compact_realseq"):
        length, start, step = map(int if name == "compact_intseq" else float, state.value)
        return Node(COMPACT, (int(length), start, step), attributes)
    if package != "base" or not name.startswith(("wrap_", "deferred_string")):
        return Node(UNDECODED, package)
    inner: Node = state.value[0][1] if state.kind == PAIRS else state.value[0]
    if name == "deferred_string" and inner.kind != UNDECODED:  # numbers that are yet to become text
        return Node(STRINGS, inner, attributes)
    return inner._replace(attributes=attributes)


def is_r(data: bytes) -> bool:
    return bool(_WORKSPACE.match(data) or _OBJECT.match(data))


def parse(data: bytes, decoder: Decoder) -> Node:
    start = header.end() if (header := _WORKSPACE.match(data)) else 0
    form = data[start : start + 1]
    stream = Ascii(data, start) if form == b"A" else Binary(data, start + 2, ">" if form == b"X" else "<")
    version, _, _ = stream.integer(), stream.integer(), stream.integer()
    if version == 3:
        decoder.declared = stream.text(stream.integer()).decode("ascii")
    waiting, value = [_Parser(stream, decoder).item()], None
    while waiting:
        try:
            waiting.append(waiting[-1].send(value))
            value = None
        except StopIteration as done:
            value = done.value
            waiting.pop()
    assert value is not None
    return value
