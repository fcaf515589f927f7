"""The app's temporary folder, which holds the user's files and so must not outlive the app.

Three things delete it: the server as it stops; a small process, this file run as a script, if the server is killed or
its terminal is closed; and the next start of the app, if both were killed. The script imports nothing from voi.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PREFIX = "voi-app-"
LOCK = "in-use.lock"  # the system releases its lock when the server ends, however it ends


def _take_lock(file: BinaryIO) -> None:
    """Raise OSError if another process has the lock."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove(folder: Path, seconds: float = 0) -> None:
    """Keep trying for `seconds`, since Windows deletes no file that a dying worker still has open."""
    end = time.monotonic() + seconds
    while True:
        with suppress(OSError):
            # The lock's file goes last, so that the next start still knows the folder for a dead one.
            for path in folder.iterdir():
                if path.is_dir():
                    shutil.rmtree(path, ignore_errors=True)
                elif path.name != LOCK:
                    path.unlink()
            if os.listdir(folder) == [LOCK]:
                (folder / LOCK).unlink()
            folder.rmdir()
        if not folder.exists() or time.monotonic() >= end:
            return
        time.sleep(0.1)


def _is_abandoned(folder: Path) -> bool:
    """Whether it is this user's folder, and an app that has ended once held its lock."""
    try:
        if folder.is_symlink() or (sys.platform != "win32" and folder.stat().st_uid != os.getuid()):
            return False
        if (folder / LOCK).stat().st_size == 0:  # its app is about to take the lock, or could not
            return False
        with (folder / LOCK).open("r+b") as file:
            _take_lock(file)
    except OSError:
        return False
    return True


def _start_sweeper(folder: Path) -> subprocess.Popen[bytes]:
    """It has a session or a hidden console of its own, so closing the terminal does not end it."""
    return subprocess.Popen(
        [sys.executable, "-I", "-S", __file__, folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


@contextmanager
def private_folder() -> Iterator[Path]:
    for earlier in Path(tempfile.gettempdir()).glob(f"{PREFIX}*"):
        if _is_abandoned(earlier):
            _remove(earlier)
    folder = Path(tempfile.mkdtemp(prefix=PREFIX))
    sweeper = _start_sweeper(folder)
    try:
        with (folder / LOCK).open("wb", buffering=0) as file:
            with suppress(OSError):  # some network drives have no locks
                _take_lock(file)
                file.write(b"voi app")
            yield folder
    finally:
        _remove(folder, seconds=3)
        with suppress(subprocess.TimeoutExpired):
            sweeper.communicate(timeout=1)


if __name__ == "__main__":
    sys.stdin.buffer.read()  # returns when the server has gone
    _remove(Path(sys.argv[1]), seconds=60)
