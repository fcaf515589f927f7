"""The life of the worker process. It ends when the server does, and takes with it any R that it started."""

import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

# The worker gets the server's own path, so that it runs the same voi wherever the app was started.
_MAIN = "import json, sys; sys.path[:] = json.loads(sys.argv[1]); from voi._app.worker import main; main()"
LONGEST_WAIT = 3  # seconds, for a worker that has been killed


class WorkerProcess:
    """Threads do the reading and writing, so that a worker that is stuck cannot hold up the server.

    `heard` is called from one of them with each piece of news, and with None when the worker has gone.
    """

    def __init__(self, folder: Path, heard: Callable[["WorkerProcess", Any], Any]) -> None:
        # What R writes must go with the uploads, even if it is killed.
        temporary = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(folder))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _MAIN, json.dumps(sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | temporary,
            start_new_session=True,  # this, and the flag on Windows, leave Ctrl-C to the server
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.unsent: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=[self.process.stdout, heard], daemon=True).start()
        threading.Thread(target=self._write, args=[self.process.stdin], daemon=True).start()

    def _read(self, pipe: Any, heard: Callable[["WorkerProcess", Any], Any]) -> None:
        with pipe, suppress(RuntimeError):  # the server's loop has closed
            with suppress(EOFError, OSError, pickle.UnpicklingError):
                while True:
                    heard(self, pickle.load(pipe))
            heard(self, None)

    def _write(self, pipe: Any) -> None:
        with suppress(OSError), pipe:  # the worker's death is about to be heard
            while data := self.unsent.get():
                pipe.write(data)
                pipe.flush()

    def send(self, task: Any) -> None:
        self.unsent.put(pickle.dumps(task))

    def kill(self) -> None:
        self.unsent.put(b"")  # closes the pipe, which also tells the worker to end
        with suppress(OSError):
            if sys.platform == "win32":
                self.process.kill()
            else:
                os.killpg(self.process.pid, signal.SIGKILL)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(LONGEST_WAIT)


def tie_children() -> None:
    """In the worker, on Windows: join a job, whose processes the system kills when the worker's handle on it closes.

    Elsewhere the worker's process group does this.
    """
    if sys.platform == "win32":
        import ctypes
        import struct
        from ctypes.wintypes import HANDLE

        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = HANDLE
        job = HANDLE(kernel.CreateJobObjectW(None, None))
        extended_limits, kill_on_close = 9, 0x2000
        limits = struct.pack("16xI124x", kill_on_close)  # 64-bit JOBOBJECT_EXTENDED_LIMIT_INFORMATION: only LimitFlags
        kernel.SetInformationJobObject(job, extended_limits, limits, len(limits))
        kernel.AssignProcessToJobObject(job, HANDLE(kernel.GetCurrentProcess()))


def end_with_children() -> None:
    """In the worker, once the server has gone."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)
