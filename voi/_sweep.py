"""Many independent tasks, through joblib."""

import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

from voi._errors import InputError, TaskError, whole
from voi.estimators.runtime import alone, serial_blas

R = TypeVar("R")


def _attempt(label: str, task: Callable[[], R], shared: bool) -> R:
    try:
        with alone() if shared else nullcontext(), serial_blas():
            return task()
    except InputError as error:
        raise InputError(f"{error} (This arose for {label}.)") from error.__cause__
    except Exception as error:
        if type(error).__name__ == "RUnavailable":  # no fault of this task, and r_bridge may not be imported here
            raise
        raise TaskError(f"The task for {label} failed, so there is no result. {type(error).__name__}: {error}") from error


def workers(n_jobs: Any) -> int | None:
    count = None if n_jobs is None else whole(n_jobs, "n_jobs", -1024)
    if count == 0:
        raise InputError("n_jobs must be a number of workers, or -1 for one on each core; not 0.")
    return count


def sweep(tasks: Sequence[tuple[str, Callable[[], R]]], n_jobs: Any = None, progress: bool | None = None) -> list[R]:
    """The results of all labelled tasks, in order, or an error. Every task must carry its own seed."""
    from joblib import Parallel, delayed, effective_n_jobs
    from tqdm import tqdm

    n_jobs = workers(n_jobs)
    shared = len(tasks) > 1 and effective_n_jobs(n_jobs) > 1
    if shared:
        pool = Parallel(n_jobs, return_as="generator", batch_size=1)
        results = pool(delayed(_attempt)(label, task, True) for label, task in tasks)
    else:
        results = (_attempt(label, task, False) for label, task in tasks)
    if progress is None:
        progress = len(tasks) > 1 and sys.stderr is not None and sys.stderr.isatty()
        delay = 1
    else:
        delay = 0
    try:
        return list(tqdm(results, total=len(tasks), delay=delay, leave=False, unit="task") if progress else results)
    finally:
        results.close()  # on Ctrl-C this cancels what is still running
