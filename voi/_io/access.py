"""Which files a reading may open. Arguments that come from a browser or a settings file are not trusted with paths."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from voi._core.errors import unknown

_ALLOWED: ContextVar[Mapping[str, Path] | None] = ContextVar("files", default=None)


@contextmanager
def only_files(files: Mapping[str, Path]) -> Iterator[None]:
    """Within it, these names stand for these files, and no other text is a file."""
    before = _ALLOWED.set(files)
    try:
        yield
    finally:
        _ALLOWED.reset(before)


def is_file(value: Any) -> bool:
    if (allowed := _ALLOWED.get()) is not None:
        return isinstance(value, str) and value in allowed
    return isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.isfile(os.path.expanduser(value)))


def located(name: Any) -> Path:
    if (allowed := _ALLOWED.get()) is None:
        return Path(name).expanduser()
    if name not in allowed:
        raise unknown("file", name, allowed)
    return allowed[name]
