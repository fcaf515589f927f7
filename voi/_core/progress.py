"""How far long work has come, for whoever watches it from another process."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

R = TypeVar("R")
Watcher = Callable[[str | float], None]  # given the name of a stage, or the share of a sweep that is done
_WATCHER: ContextVar[Watcher] = ContextVar("watcher", default=lambda news: None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    before = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(before)


def announce(stage: str) -> None:
    _WATCHER.get()(stage)


def counted(results: Iterable[R], total: int) -> Iterator[R]:
    for done, result in enumerate(results, 1):
        _WATCHER.get()(done / total)
        yield result
