"""R's rds and rda files, without R."""

import bz2
import gzip
import io
import lzma
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._io import limits

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# Codes of R's serialisation format.
_WEAK_REFERENCE, _RAW, _NAMED_ENVIRONMENTS, _CONSTANTS, _HAS_ATTRIBUTES = 23, 24, (247, 248), (250, 252), 1 << 9


def unpack(data: bytes, where: str) -> bytes:
    """Without its compression, if it has any. It is measured first, so that refusing it takes no memory."""
    opener = next((opener for magic, opener in _OPENERS.items() if data.startswith(magic)), None)
    if opener is None:
        return data
    with opener(io.BytesIO(data)) as stream:
        limits.check(where, stream.seek(limits.LIMITS["bytes when unpacked"] + 1), "bytes when unpacked")
        stream.seek(0)
        unpacked: bytes = stream.read()
    if unpacked.startswith(tuple(_OPENERS)):
        raise InputError(f"{where} is compressed twice over. Unpack it first.")
    return unpacked


def is_r(data: bytes) -> bool:
    return data.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0", b"A\n2\n1", b"A\n3\n2"))


def _parser(data: bytes, where: str) -> Any:
    """rdata's parser, taught to pass over the kinds of object that it does not know."""
    from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType
    from rdata.parser._ascii import ParserASCII
    from rdata.parser._parser import RObjectInfo
    from rdata.parser._xdr import ParserXDR

    def nothing() -> Any:
        return RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0)

    def sequence(expand: Callable[[Any], Any], state: Any) -> Any:
        limits.check(where, state.value[0], "rows")  # R stores 1:1e12 in a few bytes
        return expand(state)

    class Tolerant(ParserXDR):
        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            start, references = self.file.tell(), [] if reference_list is None else reference_list
            flags = self.parse_int() if info_int is None else 0
            code, skipped = flags & 0xFF, RObject(nothing(), None, None, None, None)
            if code not in (_WEAK_REFERENCE, _RAW, *_NAMED_ENVIRONMENTS, *_CONSTANTS):
                self.file.seek(start)
                return super().parse_R_object(references, bytecode_rep_list, info_int)
            if code == _RAW:
                self.parse_string(self.parse_int())
            if code in _NAMED_ENVIRONMENTS:
                self.parse_int()
                self._parse_vector_value(references, bytecode_rep_list)
            if code in (_WEAK_REFERENCE, *_NAMED_ENVIRONMENTS):
                references.append(skipped)
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(references, bytecode_rep_list)
            return skipped

    compact = {key: partial(sequence, f) if b"compact" in key else f for key, f in DEFAULT_ALTREP_MAP.items()}
    known = defaultdict(lambda: lambda state: (nothing(), None), compact)
    body = data[5:] if data.startswith(b"RD") else data
    chosen = Tolerant if body.startswith(b"X") else ParserASCII
    return chosen(memoryview(body[2:]), expand_altrep=True, altrep_constructor_dict=known)


def _text(node: Any) -> str | None:
    while node.info.type.name in ("REF", "SYM"):
        node = node.referenced_object or node.value
    try:
        return None if node.value is None else str(node.value.decode())
    except UnicodeError:
        return str(node.value.decode("cp1252", "replace"))


def _tagged(node: Any) -> dict[str, Any]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        found[str(node.tag and _text(node.tag))], node = _convert(node.value[0]), node.value[1]
    return found


def _vector(node: Any, attributes: Mapping[str, Any]) -> Any:
    classes = list(attributes.get("class", []))
    if node.info.type.name == "STR":
        return np.array([_text(one) for one in node.value], object)
    if "integer64" in classes:  # bit64 keeps the bits of each integer in a double
        whole = np.ascontiguousarray(node.value).view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    if "factor" in classes:
        return pd.Categorical.from_codes(np.ma.filled(node.value, 0) - 1, attributes["levels"])
    return np.ma.filled(node.value.astype(float), np.nan) if np.ma.is_masked(node.value) else np.asarray(node.value)


def _array(values: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """A matrix as it stands. Of more dimensions, the longest holds the draws and the others make up the names."""
    shape, given = tuple(map(int, attributes["dim"])), attributes.get("dimnames") or [None] * len(attributes["dim"])
    given = list(given.values()) if isinstance(given, Mapping) else given
    labels = [
        [str(k + 1) for k in range(n)] if names is None else list(names) for n, names in zip(shape, given, strict=True)
    ]
    axis = int(np.argmax(shape)) if len(shape) > 2 else 0
    flat = np.moveaxis(np.reshape(values, shape, order="F"), axis, 0).reshape(shape[axis], -1)
    names = [" ".join(map(str, parts)) for parts in product(*labels[:axis], *labels[axis + 1 :])]
    unnamed = len(shape) == 2 and given[1] is None
    return pd.DataFrame(flat, None if given[axis] is None else _row_names(given[axis]), None if unnamed else names)


def _row_names(names: Any) -> pd.Index | None:
    """None for R's automatic ones, which it stores as (NA, -rows)."""
    automatic = names is None or not len(names) or (len(names) == 2 and pd.isna(names[0]))
    return None if automatic else pd.Index(names)


def _frame(names: list[str], columns: list[Any], rows: Any) -> pd.DataFrame:
    parts = [
        column.reset_index(drop=True).add_prefix(f"{name} ")
        if isinstance(column, pd.DataFrame)
        else pd.Series(getattr(column, "array", column), name=name)
        for name, column in zip(names, columns, strict=True)
        if not isinstance(column, list | dict | None)
    ]
    frame, index = pd.concat(parts, axis=1), _row_names(rows)
    return frame if index is None else frame.set_axis(index)


def _convert(node: Any) -> Any:
    """Vectors, tables, and lists of them. Anything else, such as a function or a fitted model's call, is None."""
    kind = node.info.type.name
    if kind not in ("LGL", "INT", "REAL", "STR", "VEC"):
        return None
    try:
        attributes = _tagged(node.attributes)
        names = [str(name) for name in attributes["names"]] if attributes.get("names") is not None else []
        if kind == "VEC":
            items = [_convert(item) for item in node.value]
            if "data.frame" in list(attributes.get("class", [])):
                return _frame(names, items, attributes.get("row.names"))
            return dict(zip(names, items, strict=True)) if names and len(set(names)) == len(names) else items
        values = _vector(node, attributes)
        if len(attributes.get("dim", [])) > 1:
            return _array(values, attributes)
        return pd.Series(values, names) if names else values
    except (ValueError, TypeError, KeyError):  # an object that is not needed must not stop the rest
        return None


def objects(data: bytes, where: str, name: str) -> dict[str, Any]:
    """What an rda file holds; or the one object of an rds file, under `name`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about parts of objects that hold no data
        root = _parser(data, where).parse_all().object
    return _tagged(root) if data.startswith(b"RD") else {name: _convert(root)}
