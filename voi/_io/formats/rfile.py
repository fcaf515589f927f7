"""The objects in R's rds and rda files, as arrays, tables and lists of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import Message, message_of, say
from voi._data.record import Reason
from voi._io import limits
from voi._io.formats import rstream, rversion1
from voi._io.formats.characters import Decoder
from voi._io.formats.frames import DIMENSIONS, SEVERAL_VALUES, NoValue
from voi._io.formats.rstream import Node

DEEPEST = 30  # lists within lists; only a parse tree or a dendrogram goes further
WIDE = 10  # times as many columns as rows, in a matrix that has a column for each draw
_ATOMIC = (rstream.LOGICAL, rstream.INTEGER, rstream.REAL, rstream.STRINGS, rstream.COMPACT)


@dataclass(frozen=True)
class Skipped:
    """An object that holds no data that can be used."""

    reason: Reason = Reason.NOT_DATA
    longest: int = 0  # the length of the longest vector inside it
    error: str = ""  # what went wrong, if it is unreadable

    @property
    def why(self) -> Message:
        return self.reason.words(error=self.error)

    @property
    def in_a_cell(self) -> NoValue:
        """What stands for it in a table."""
        problem = say("could not be read ({})", self.error) if self.error else "holds neither numbers nor text"
        return NoValue(say("{}. Save it as a plain vector", problem))


def _row_names(names: Any) -> pd.Index | None:
    """The row names as an index; None for R's automatic ones, which it stores as (NA, -rows)."""
    automatic = not isinstance(names, np.ndarray) or not len(names) or (len(names) == 2 and pd.isna(names[0]))
    return None if automatic else pd.Index(names)


def _axis_of_draws(shape: tuple[int, ...], labels: list[Any]) -> int:
    """An array's longest dimension. A matrix has its draws in rows, unless it has very many columns without names."""
    if len(shape) > 2:
        return int(np.argmax(shape))
    rows, columns = shape
    return 1 if labels[1] is None and columns > max(limits.LIMITS["options"], WIDE * rows) else 0


def _dimensions(shape: tuple[int, ...], labels: list[Any], titles: list[str]) -> list[tuple[str, list[str]]]:
    """The name and the labels of each dimension. Those that R does not give are numbered."""
    found = []
    for number, (size, own, title) in enumerate(zip(shape, labels, titles, strict=True), 1):
        name = title if title and titles.count(title) == 1 else f"dimension {number}"
        found.append((name, [str(label) for label in (range(1, size + 1) if own is None else own)]))
    return found


def _array(values: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each draw. The labels of the other dimensions make up the columns' names, as in "cost new"."""
    shape = tuple(map(int, attributes["dim"]))
    labels = attributes.get("dimnames") or [None] * len(shape)
    axis = _axis_of_draws(shape, labels)
    flat = np.moveaxis(np.reshape(values, shape, order="F"), axis, 0).reshape(shape[axis], -1)
    dimensions = _dimensions(shape, labels, attributes.get("dimension titles") or [""] * len(shape))
    across = dict(dimensions[:axis] + dimensions[axis + 1 :])
    unnamed = len(shape) == 2 and labels[1 - axis] is None
    frame = pd.DataFrame(flat, _row_names(labels[axis]), None if unnamed else map(" ".join, product(*across.values())))
    if len(shape) > 2:
        frame.attrs[DIMENSIONS] = across
    return frame


def _cell(item: Any) -> Any:
    """The value of one element of a column that is a list."""
    if item is None:
        return None
    if isinstance(item, Skipped):
        return item.in_a_cell
    single = isinstance(item, np.ndarray | pd.Series | pd.DataFrame | pd.Categorical) and item.size == 1
    return np.asarray(item).item() if single else SEVERAL_VALUES


def _frame(names: list[str], items: list[Any], rows: Any) -> pd.DataFrame:
    columns: list[tuple[str, Any]] = []
    for name, item in zip(names, items, strict=True):
        if isinstance(item, pd.DataFrame):  # a matrix or a table in one column
            alone = list(item.columns) == [0]
            columns += [(name if alone else f"{name} {own}", column.array) for own, column in item.items()]
        elif isinstance(item, list | dict):
            columns.append((name, list(map(_cell, item.values() if isinstance(item, dict) else item))))
        else:
            columns.append((name, item.in_a_cell if isinstance(item, Skipped) else getattr(item, "array", item)))
    frame = pd.DataFrame({k: values for k, (_, values) in enumerate(columns)}, _row_names(rows), copy=False)
    return frame.set_axis([name for name, _ in columns], axis=1)


class _Converter:
    def __init__(self, where: str) -> None:
        self.where, self.expanded = where, 0

    def tagged(self, node: Node | None, depth: int = 0) -> dict[str, Any]:
        pairs = node.value if node is not None and node.kind == rstream.PAIRS else ()
        return {str(tag): self.value(item, depth + 1) for tag, item in pairs}

    def _attributes(self, node: Node, depth: int) -> dict[str, Any]:
        wanted = ("names", "class", "levels", "dim", "dimnames", "row.names")
        given = {tag: item for tag, item in (node.attributes and node.attributes.value) or () if tag in wanted}
        found = {tag: self.value(item._replace(attributes=None), depth + 1) for tag, item in given.items()}
        for labels in (found.get("names"), found.get("levels"), *found.get("dimnames", ())):
            if isinstance(labels, Skipped):
                raise ValueError(labels.error)
        if "dimnames" in given:
            found["dimnames"] = [getattr(names, "values", names) for names in found["dimnames"]]
            found["dimension titles"] = list(self._attributes(given["dimnames"], depth + 1).get("names", []))
        return found

    def _vector(self, node: Node, classes: list[str], levels: Any = None) -> Any:
        if node.kind == rstream.COMPACT:  # R stores 1:1e12 in a few bytes
            length, start, step = node.value
            limits.check(self.where, length, "rows")
            limits.check(self.where, self.expanded + length, "cells")
            self.expanded += length
            values = start + step * np.arange(length)
        elif isinstance(node.value, Node):
            return np.array([None if v != v else f"{v:.15g}" for v in self._vector(node.value, [])], object)
        elif node.kind == rstream.STRINGS:
            return np.array(node.value, object)
        else:
            values = node.value.astype(node.value.dtype.newbyteorder("="))
        if "integer64" in classes:  # bit64 keeps the bits of each integer in a double
            return np.where((whole := values.view(np.int64)) == np.iinfo(np.int64).min, np.nan, whole)
        if values.dtype.kind == "f":
            return values
        missing = values == rstream.MISSING_INTEGER
        if "factor" in classes:
            labels = np.array([None, *levels], object)[np.where(missing, 0, values)]
            return pd.Categorical(labels, pd.Index(levels).dropna())
        if missing.any():
            return np.where(missing, np.nan, values)
        return values != 0 if node.kind == rstream.LOGICAL else values

    def _data(self, node: Node, depth: int) -> Any:
        attributes = self._attributes(node, depth) if node.attributes else {}
        names, classes = list(map(str, attributes.get("names", []))), list(attributes.get("class", []))
        if node.kind == rstream.LIST:
            items = [self.value(item, depth + 1) for item in node.value]
            if "data.frame" in classes:
                return _frame(names, items, attributes.get("row.names"))
            if "POSIXlt" in classes:
                return Skipped(Reason.DATES)
            if len(attributes.get("dim", [])) == 2:  # as sapply makes from lists
                return _array(np.array(list(map(_cell, items)), object), attributes).infer_objects()
            return dict(zip(names, items, strict=True)) if names and len(set(names)) == len(names) else items
        values = self._vector(node, classes, attributes.get("levels"))
        if len(attributes.get("dim", [])) > 1:
            return _array(values, attributes)
        return pd.Series(values, names) if names else values

    def value(self, node: Node, depth: int = 0) -> Any:
        if node.kind == rstream.NULL:
            return None
        if node.kind == rstream.UNDECODED:  # of unknown length, so it may be as long as the draws
            return Skipped(Reason.UNREADABLE, limits.LIMITS["rows"], say("it needs the R package {!r}", node.value))
        if node.kind not in (*_ATOMIC, rstream.LIST) or depth > DEEPEST:
            return Skipped(longest=node.value or 0) if node.kind in (rstream.ENVIRONMENT, rstream.S4) else Skipped()
        try:
            return self._data(node, depth)
        except (ValueError, TypeError, IndexError) as error:  # an object that is not needed must not stop the rest
            problem = message_of(error) if isinstance(error, InputError) else str(error).removesuffix(".")
            return Skipped(Reason.UNREADABLE, error=problem)


def is_r(data: bytes) -> bool:
    return rstream.is_r(data) or rversion1.is_version_1(data)


def objects(data: bytes, name: str, decoder: Decoder) -> dict[str, Any]:
    """What an rda file holds; or the one object of an rds file, under `name`."""
    parse = rversion1.parse if rversion1.is_version_1(data) else rstream.parse
    root, converter = parse(data, decoder), _Converter(decoder.where)
    return converter.tagged(root) if data.startswith(b"RD") else {name: converter.value(root)}
