"""Files that are compressed with gzip, bzip2, xz or zstd."""

import bz2
import gzip
import io
import lzma
import sys
from collections.abc import Callable
from typing import Any

from voi._core.errors import InputError
from voi._core.messages import say
from voi._io import limits


def _open_zstd(file: io.BytesIO) -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.open(file)


_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {  # by the first bytes
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
    b"\x50\x2a\x4d\x18": _open_zstd,  # as written on several threads, by pzstd
}


def unpacked(data: bytes, where: str) -> bytes:
    """The data without any compression. Its size is measured first, so that refusing it takes no memory."""
    opener = next((opener for start, opener in _OPENERS.items() if data.startswith(start)), None)
    if opener is None:
        return data
    with opener(io.BytesIO(data)) as stream:
        limits.check(where, stream.seek(limits.LIMITS["bytes when unpacked"] + 1), "bytes when unpacked")
        stream.seek(0)
        content: bytes = stream.read()
    if content.startswith(tuple(_OPENERS)):
        raise InputError(say("{} is compressed twice over. Unpack it first.", where))
    return content
