"""How far long work has come: for a terminal, and for whoever watches it from another process."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
Watcher = Callable[[str | float], None]  # given the name of a stage, or the share of a sweep that is done

QUIET_SECONDS = 1.5  # work that ends sooner shows nothing, unless progress was asked for
TICK_SECONDS = 0.5
WIDTH = 79


class Line:
    """One line on standard error, with the stage, its share that is done, and the time so far.

    A thread keeps the time running through a step that has no parts. R's console must not be written to from a thread,
    so there the line changes only when there is news.
    """

    def __init__(self, quiet_seconds: float) -> None:
        self.stage, self.share, self.shown = "Working", 0.0, ""
        self.start, self.quiet_seconds = time.monotonic(), quiet_seconds
        self.lock, self.ended = threading.Lock(), threading.Event()
        if "rpycall" not in sys.modules:
            threading.Thread(target=self._tick, daemon=True).start()
        self.draw()

    def _tick(self) -> None:
        while not self.ended.wait(TICK_SECONDS):
            self.draw()

    def hear(self, news: str | float) -> None:
        self.stage, self.share = (news, 0.0) if isinstance(news, str) else (self.stage, news)
        if threading.current_thread() is threading.main_thread():
            self.draw()

    def draw(self) -> None:
        if (seconds := time.monotonic() - self.start) >= self.quiet_seconds:
            share = f", {self.share:.0%}" if 0 < self.share < 1 else ""
            self._write(f"{self.stage[: WIDTH - 20]}{share} ({seconds // 60:.0f}:{int(seconds) % 60:02})")

    def clear(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        with self.lock:
            if text != self.shown and not (text and self.ended.is_set()):
                # The cursor goes back to the start, so that anything else that is printed covers the line.
                sys.stderr.write(text.ljust(len(self.shown)) + "\r")
                sys.stderr.flush()
                self.shown = text


_WATCHER: ContextVar[Watcher] = ContextVar("watcher", default=lambda news: None)
_LINE: ContextVar[Line | None] = ContextVar("line", default=None)
_IS_DECIDED: ContextVar[bool] = ContextVar("is_decided", default=False)


@contextmanager
def _with(variable: ContextVar[R], value: R) -> Iterator[None]:
    before = variable.set(value)
    try:
        yield
    finally:
        variable.reset(before)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    with _with(_WATCHER, watcher):
        yield


@contextmanager
def showing(progress: bool | None) -> Iterator[None]:
    """Show progress if it is asked for, or by default for long work on a terminal. The outermost call decides."""
    is_wanted = sys.stderr is not None and (sys.stderr.isatty() if progress is None else progress)
    line = Line(0 if progress else QUIET_SECONDS) if is_wanted and not _IS_DECIDED.get() else None
    try:
        with _with(_IS_DECIDED, True), _with(_LINE, line or _LINE.get()):
            yield
    finally:
        if line:
            line.ended.set()
            line.clear()


@contextmanager
def unannounced() -> Iterator[None]:
    """For work in the background, whose progress would be taken for that of the stage in hand."""
    with _with(_IS_DECIDED, True), _with(_LINE, None), _with(_WATCHER, lambda news: None):
        yield


def shows_progress(function: Callable[P, R]) -> Callable[P, R]:
    """For a public function that can take long. It obeys the argument `progress`, if there is one."""

    @wraps(function)
    def shown(*arguments: P.args, **named: P.kwargs) -> R:
        with showing(None if (progress := named.get("progress")) is None else bool(progress)):
            return function(*arguments, **named)

    shown.__kwdefaults__ = function.__kwdefaults__  # type: ignore[attr-defined]
    return shown


def make_room() -> None:
    """Clear the line of progress, so that a message can be printed."""
    if line := _LINE.get():
        line.clear()


def announce(news: str | float, to_the_terminal: bool = True) -> None:
    _WATCHER.get()(news)
    if to_the_terminal and (line := _LINE.get()):
        line.hear(news)


def counted(results: Iterable[R], total: int) -> Iterator[R]:
    for done, result in enumerate(results, 1):
        announce(done / total)
        yield result
