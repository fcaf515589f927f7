"""The workspaces that R writes with `save(version = 1)`.

They list every symbol, then every environment, and then the objects, which refer to those by number.
"""

from typing import Any

from voi._io.formats import rstream
from voi._io.formats.characters import Decoder
from voi._io.formats.rstream import Node

_NUMBERS = {rstream.LOGICAL: "i4", rstream.INTEGER: "i4", rstream.REAL: "f8", rstream.COMPLEX: "f8"}


class _Words(rstream.Ascii):
    """Spaces part the values as well as line ends, and a text is its length and then its letters, if it has any."""

    def __init__(self, data: bytes) -> None:
        self.lines = iter(data.split())

    def string(self) -> bytes:
        length = self.integer()
        return self.text(length) if length else b""


class _Padded(rstream.Binary):
    """A text is its length twice, and then its letters, padded to a multiple of four bytes."""

    def string(self) -> bytes:
        self.integer()
        length = self.integer()
        return self.text(length + -length % 4)[:length]


class _Parser:
    def __init__(self, stream: _Words | _Padded, decoder: Decoder) -> None:
        self.stream, self.decoder = stream, decoder
        symbols, environments = stream.integer(), stream.integer()
        self.symbols = [self._text() for _ in range(symbols)]
        for _ in range(3 * environments):  # each has an enclosure, a frame and a hash table
            self.item()

    def _text(self) -> str:
        return self.decoder.text(self.stream.string())

    def item(self, kind: int | None = None) -> Node:
        kind = self.stream.integer() if kind is None else kind
        if kind < 0:  # NULL, the global environment, or a marker
            return Node(rstream.NULL)
        if kind in rstream.CHAINED:
            return self._chain(kind)
        self.stream.numbers(2, "i4")  # flags
        value = self._value(kind)
        return Node(kind, value, self._attributes())

    def _attributes(self) -> Node | None:
        found = self.item()
        return found if found.kind == rstream.PAIRS else None

    def _value(self, kind: int) -> Any:
        if kind == rstream.SYMBOL:
            return self.symbols[self.stream.integer() - 1]
        if kind in (rstream.SPECIAL, rstream.BUILTIN):
            return self._text()
        if kind not in (*_NUMBERS, rstream.STRINGS, rstream.LIST, rstream.EXPRESSIONS, rstream.ENVIRONMENT):
            raise ValueError(f"an object is of the unknown type {kind}")
        count = self.stream.integer()
        if kind in _NUMBERS:
            return self.stream.numbers(2 * count if kind == rstream.COMPLEX else count, _NUMBERS[kind])
        if kind == rstream.STRINGS:  # a missing text is written as the letters NA
            return [None if (text := self._text()) == "NA" else text for _ in range(count)]
        return None if kind == rstream.ENVIRONMENT else [self.item() for _ in range(count)]

    def _chain(self, first: int) -> Node:
        kind, pairs = first, []
        while kind in rstream.CHAINED:
            self.stream.numbers(2, "i4")  # flags
            pairs.append((self.item().value, self.item()))
            kind = self.stream.integer()
        self.item(kind)  # what ends the chain
        attributes = [self._attributes() for _ in pairs]  # the first link's come last
        return Node(first, pairs, attributes[-1])


def is_version_1(data: bytes) -> bool:
    return data.startswith((b"RDA1\n", b"RDA1\r\n", b"RDX1\n"))


def parse(data: bytes, decoder: Decoder) -> Node:
    body = data.partition(b"\n")[2]
    return _Parser(_Words(body) if data.startswith(b"RDA") else _Padded(body, 0, ">"), decoder).item()
