"""The `voi` command. This module loads no library, so that `start` comes before them all."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress


def main(argv: Sequence[str] | None = None) -> int:
    from voi._cli.command import run_command

    return run_command(argv)


def start() -> int:
    """`main`, in a process of its own."""
    # Loading makes 250,000 objects that live to the end. Searching them for garbage would take a fifth of the time.
    gc.set_threshold(400_000)
    status: list[int] = []
    atexit.register(_leave, status)  # registered first, so it runs after the libraries have cleaned up
    status.append(main())
    return status[0]


def _leave(status: list[int]) -> None:
    """End the process without waiting for Python to take its modules apart, unless there was an exception."""
    if status:
        with suppress(OSError):  # then Python's own exit reports what could not be written
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            os._exit(status[0])
