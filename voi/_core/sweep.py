"""Many independent tasks, through joblib."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext
from functools import partial
from typing import Any, Generic, TypeVar

from voi._core.errors import InputError, TaskError, whole
from voi._core.messages import Arg, message_of, say
from voi._core.progress import counted, showing
from voi._core.runtime import alone, one_by_one, serial_blas

R = TypeVar("R")


class Deferred(Generic[R]):
    """A task that is made only when it runs or is sent to a worker, so that large ones are not all held at once."""

    def __init__(self, make: Callable[[], Callable[[], R]]) -> None:
        self.make = make

    def __call__(self) -> R:
        return self.make()()

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (self.make(),)


def r_is_missing(error: Exception) -> bool:
    return type(error).__name__ == "RUnavailable"  # by name, as r_bridge is imported only for a GAM


def _attempt(label: str, task: Callable[[], R], shared: bool, only: bool = False) -> R:
    try:
        with alone() if shared else nullcontext(), serial_blas():
            return task()
    except InputError as error:
        if only:
            raise
        raise InputError(say("{} (This arose for {}.)", message_of(error), label)) from error.__cause__
    except Exception as error:
        if r_is_missing(error):  # no fault of this task
            raise
        cause = f"{type(error).__name__}: {error}"
        raise TaskError(say("The task for {} failed, so there is no result. {}", label, cause)) from error


def workers(n_jobs: Any) -> int | None:
    count = None if n_jobs is None else whole(n_jobs, "n_jobs", -1024)
    if count == 0:
        raise InputError(say("{} must be a number of workers, or -1 for one on each core; not 0.", Arg("n_jobs")))
    return count


def _has_workers(n_jobs: int | None) -> bool:
    if n_jobs is None and "joblib" not in sys.modules:  # then nobody has set joblib's default, and it need not load
        return False
    from joblib import effective_n_jobs

    return effective_n_jobs(n_jobs) > 1


def sweep(
    tasks: Sequence[tuple[str, Callable[[], R]]],
    n_jobs: Any = None,
    progress: bool | None = None,
    threaded: bool = False,
) -> list[R]:
    """The results of all labelled tasks, in order, or an error. Every task must carry its own seed.

    `threaded` says that the tasks are safe on threads and gain from them, if there are no workers.
    """
    found: list[R] = []
    sweep_into(found.append, tasks, n_jobs, progress, threaded)
    return found


def sweep_into(
    take: Callable[[R], None],
    tasks: Sequence[tuple[str, Callable[[], R]]],
    n_jobs: Any = None,
    progress: bool | None = None,
    threaded: bool = False,
) -> None:
    """As `sweep`, but each result is handed over as it comes, so that they need not all be held."""
    n_jobs = workers(n_jobs)
    shared = len(tasks) > 1 and _has_workers(n_jobs)
    if shared:
        from joblib import Parallel, delayed

        pool = Parallel(n_jobs, return_as="generator", batch_size=1)
        results = pool(delayed(_attempt)(label, task, True) for label, task in tasks)
    else:
        results = one_by_one(lambda pair: _attempt(*pair, False, len(tasks) == 1), tasks, threaded)
    try:
        with serial_blas(), showing(progress):  # once, since limiting BLAS takes as long as part of a small task
            for result in counted(results, len(tasks)):
                take(result)
    except BrokenExecutor as error:
        raise TaskError(
            f"A worker died, perhaps for lack of memory, so there is no result. Use fewer: {error}"
        ) from error
    finally:
        results.close()  # on Ctrl-C this cancels what is still running
        if shared and "rpycall" in sys.modules:  # R quits without telling Python, which would leave workers behind
            from joblib.externals.loky import get_reusable_executor

            executor = get_reusable_executor(reuse=True)
            getattr(executor, "terminate", executor.shutdown)()  # joblib's own also removes its temporary folder
