"""R's rds and rda files, without R."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._io import limits

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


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


def _plain(value: Any) -> Any:
    """Matrices as DataFrames, through nested lists."""
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if getattr(value, "ndim", 0) == 2 and not isinstance(value, pd.DataFrame):
        return (
            value.to_pandas().rename_axis(index=None, columns=None) if hasattr(value, "dims") else pd.DataFrame(value)
        )
    return np.asarray(value) if hasattr(value, "dims") else value


def _keep_data(root: Any) -> None:
    """Turn functions, environments and the like into NULL. A saved workspace has them, and rdata stumbles on some."""
    from rdata.parser import RObject, RObjectType

    waiting = [root]
    while waiting:
        node = waiting.pop()
        if node.info.type.name in ("CLO", "ENV", "LANG", "EXPR", "BCODE", "S4", "EXTPTR", "BUILTIN", "SPECIAL"):
            node.info.type, node.info.object, node.value, node.attributes = RObjectType.NILVALUE, False, None, None
        inside = node.value if node.info.type.name in ("LIST", "VEC") else ()
        waiting += [part for part in (*inside, node.attributes) if isinstance(part, RObject)]


def objects(data: bytes, where: str, name: str) -> dict[str, Any]:
    """What an rda file holds; or the one object of an rds file, under `name`."""
    from rdata import conversion, parser

    def sequence(expand: Callable[[Any], Any], state: Any) -> Any:
        limits.check(where, state.value[0], "rows")  # R stores 1:1e12 in a few bytes
        return expand(state)

    def frame(columns: Any, attributes: Mapping[str, Any]) -> Any:
        names = pd.Index(attributes.get("names", []))
        if names.has_duplicates:  # they would overwrite each other
            raise InputError(f"{where} has duplicate column names: {listing(names[names.duplicated()])}. Rename them.")
        return conversion.dataframe_constructor(columns, attributes)

    compact = {key: partial(sequence, f) if b"compact" in key else f for key, f in parser.DEFAULT_ALTREP_MAP.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes that it reads as the lists and frames they are
        parsed = parser.parse_data(data, altrep_constructor_dict=compact)
        _keep_data(parsed.object)
        constructors = {**conversion.DEFAULT_CLASS_MAP, "data.frame": frame}
        found = _plain(conversion.convert(parsed, constructor_dict=constructors, default_encoding="utf-8"))
    return dict(found) if data.startswith(b"RD") else {name: found}
