"""Compilation and threads."""

import functools
import gc
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from contextvars import copy_context
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np

from voi._core.progress import announce, make_room, unannounced

T = TypeVar("T")
R = TypeVar("R")

MOST_AT_ONCE = 6  # tasks on threads; each may hold several copies of the outputs
POOL = "voi-pool"  # how the names of our threads begin

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_local = threading.local()
_lock = threading.Lock()
_users = 0
_limiters: dict[bool, Any] = {}  # by whether SciPy had been loaded


@cache
def _announce_compiling() -> None:
    """Say once, on a terminal, why the first call after installing is slow. Each loop is compiled when first needed."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            ours = started.data["dispatcher"].py_func.__module__.startswith("voi.")
            if ours:
                announce("Compiling voi’s inner loops, which happens once after installing", to_the_terminal=False)
            if ours and not self.said and sys.stderr is not None and sys.stderr.isatty():
                self.said = True
                make_room()
                print("voi is compiling its inner loops. This takes up to a minute, once.", file=sys.stderr)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Notice())


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile with numba. Kernels release the GIL and run on Python threads, which are safe under fork and R."""
    import numba

    from voi._core.compiled_cache import with_checked_cache

    _announce_compiling()
    try:
        return with_checked_cache(numba.njit(function, cache=True, nogil=True, **_OPTIONS, **options))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(function, nogil=True, **_OPTIONS, **options)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `summing`, for a loop that only other loops call. Without an entry from Python it compiles sooner."""
    import numba

    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc"}, "no_cpython_wrapper": True}
    return numba.njit(function, **options, **_OPTIONS)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    import numba

    return numba.njit(function, inline="always", **_OPTIONS)


def summing(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile, with leave to add in any order, as BLAS does. Only then can a sum use the vector units."""
    return compiled(function, fastmath={"reassoc"})


def _threads() -> int:
    if getattr(_local, "alone", False):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = [os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")]
    return max(1, min([cores, *(int(text) for text in asked if text.isdigit())]))


@contextmanager
def alone() -> Iterator[None]:
    """Start no threads from this one: the cores are already shared out."""
    before, _local.alone = getattr(_local, "alone", False), True
    try:
        yield
    finally:
        _local.alone = before


@contextmanager
def without_collecting() -> Iterator[None]:
    """Pause Python's search for garbage, which would go over millions of small, living objects again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class cached_property(functools.cached_property[R]):
    """As Python 3.12's. Earlier ones have a lock for all objects of a class, which makes threads take turns."""

    def __init__(self, function: Callable[[Any], R]) -> None:
        super().__init__(function)
        self.lock = nullcontext()


def in_parts(count: int, size: int) -> list[slice]:
    """Slices that cover so many items, each of this size but the last."""
    size = max(size, 1)
    return [slice(lo, lo + size) for lo in range(0, count, size)]


@lru_cache(maxsize=2)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept, since starting threads takes as long as a small task. A forked process has none, so it gets its own."""
    return ThreadPoolExecutor(threads, POOL)


def _is_in_pool() -> bool:
    return threading.current_thread().name.startswith(POOL)


def spread(function: Callable[[T], R], items: Iterable[T], worthwhile: bool = True) -> list[R]:
    """Map over this thread and any others that are idle, keeping the order.

    It pays only if nearly all the time is spent in compiled loops: threads that take turns at Python slow each other.
    """
    items = list(items)
    threads = _threads() if worthwhile and len(items) > 1 else 1
    if threads == 1:
        return list(map(function, items))
    left, found = deque(enumerate(items)), dict[int, R]()

    def work() -> None:
        while True:
            try:
                k, item = left.popleft()
            except IndexError:
                return
            found[k] = function(item)

    helpers = [_pool(threads, os.getpid()).submit(work) for _ in range(min(threads, len(items)) - 1)]
    try:
        work()
    finally:
        left.clear()
        begun = [helper for helper in helpers if not helper.cancel()]  # so that a busy pool is never waited for
        wait(begun)
    for helper in begun:
        helper.result()
    return [found[k] for k in range(len(items))]


def meanwhile(function: Callable[[], R], worthwhile: bool = True) -> Callable[[], R]:
    """Begin the work on another core, if one is idle. Call what is returned once, for the result."""
    if not worthwhile or _is_in_pool() or (threads := _threads()) == 1:
        return function
    # However much work is begun, this thread keeps a core to itself.
    begun = _pool(threads - 1, os.getpid()).submit(copy_context().run, unannounced()(function))
    return lambda: function() if begun.cancel() else begun.result()


def one_by_one(function: Callable[[T], R], items: Sequence[T], threaded: bool) -> Generator[R, None, None]:
    """As `spread`, but for long tasks: each result comes as it is ready, and only a few tasks are under way at once."""
    threads = _threads() if threaded and len(items) > 1 else 1
    if threads == 1:
        yield from map(function, items)
        return
    pool, waiting = _pool(threads, os.getpid()), deque[tuple[T, Future[R]]]()

    def first() -> R:
        item, future = waiting.popleft()
        # A thread of the pool must not wait for a task that has not begun, as all the others may be waiting too.
        return function(item) if _is_in_pool() and future.cancel() else future.result()

    try:
        for item in items:
            waiting.append((item, pool.submit(copy_context().run, function, item)))
            if len(waiting) == MOST_AT_ONCE:
                yield first()
        while waiting:
            yield first()
    finally:
        wait([future for _, future in waiting if not future.cancel()])


@cache
def _controller(has_scipy: bool) -> Any:
    """It sees the libraries that have been loaded, and SciPy brings a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    # glibc hands freed memory back to the system until it has seen one large block freed. Fetching it again for each
    # small array takes a third of the time of a ranking.
    np.empty(2**25 - 2**16, np.uint8)
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, because its rounding depends on how many it has. The limit is process-wide."""
    global _users
    with _lock:
        has_scipy = "scipy.linalg" in sys.modules
        # Listing the libraries while another thread loads one can hang, so the pool leaves it to whoever gave it work.
        if has_scipy not in _limiters and not _is_in_pool():
            _limiters[has_scipy] = _controller(has_scipy).limit(limits=1, user_api="blas")
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            while _limiters and not _users:
                _limiters.popitem()[1].restore_original_limits()
