"""numba's disk cache, made safe: whatever cannot be read back exactly as it was written is compiled again."""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.serialize import dumps


class CheckedFiles:
    """Stands in for the object with which numba reads and writes one function's index and data files.

    Machine code is stored with a checksum, since damaged code would crash or give wrong numbers. It is also stored with
    its key, since a process that is killed between writing the two files leaves the index pointing at other code.
    The checksum covers the `source` of the whole folder, since numba misses a change to a loop in another file.
    """

    def __init__(self, files: Any, source: bytes) -> None:
        self.files, self.source = files, source

    def load(self, key: Any) -> Any:
        try:
            checksum, stored = self.files.load(key)
            if checksum != hashlib.sha256(self.source + stored).digest():
                return None
            stored_key, code = pickle.loads(stored)
        except Exception:  # there is no entry, or a damaged one, which can raise anything
            return None
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        stored = dumps((key, code))
        entry = hashlib.sha256(self.source + stored).digest(), stored
        try:
            self.files.save(key, entry)
        except Exception:  # saving reads the index first, so begin a new one
            with suppress(OSError):  # a full disk costs only the time to compile again
                self.flush()
                self.files.save(key, entry)

    def flush(self) -> None:
        self.files.flush()


@cache
def _digest(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))).digest()


def _load_without_the_compiler(cache: Any) -> None:
    """numba readies its whole compiler before it reads the cache, which takes longer than most analyses.

    Our machine code needs only numba's memory manager. Compiling anything readies the rest by itself.
    """
    from numba.core.runtime import rtsys

    load, initialise = cache._load_overload, rtsys.initialize

    def load_overload(signature: Any, context: Any) -> Any:
        initialise(context)
        return load(signature, context)

    cache.load_overload = load_overload


def with_checked_cache(function: Any) -> Any:
    """numba has no public way to do this. If its private one changes, the function still runs, and the tests say so."""
    with suppress(AttributeError):
        source = _digest(Path(function.py_func.__code__.co_filename).parent)
        function._cache._cache_file = CheckedFiles(function._cache._cache_file, source)
        _load_without_the_compiler(function._cache)
    return function
