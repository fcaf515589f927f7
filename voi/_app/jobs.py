"""The worker process, from the server's side: one task at a time, which can be stopped at once."""

import asyncio
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from voi._app.process import WorkerProcess
from voi._app.tasks import Problem, Task

DIED = Problem("The work stopped unexpectedly, perhaps for lack of memory. Your settings are kept.", "", False)
CANCELLED = Problem("Cancelled. Your settings are kept.", "", False)


class Jobs:
    def __init__(self, folder: Path, finished: Callable[[Task, Any], None]) -> None:
        self.folder, self.finished = folder, finished
        self.process: WorkerProcess | None = None
        self.queue: list[Task] = []  # the first is running
        self.stage, self.since = "", 0.0
        self.share: float | None = None

    def start(self) -> None:
        loop = asyncio.get_running_loop()
        self.process = WorkerProcess(self.folder, lambda *heard: loop.call_soon_threadsafe(self._heard, *heard))

    def stop(self) -> None:
        process, self.process = self.process, None
        if process is not None:
            process.kill()

    def _heard(self, process: WorkerProcess, news: Any) -> None:
        """Act on news from the worker: a stage, the share of it that is done, a result, or None if it has gone."""
        if process is not self.process:
            return
        if isinstance(news, str):
            self.stage, self.share = news, None
        elif isinstance(news, float):
            self.share = news
        else:
            if news is None:
                self.stop()
            if self.queue:
                self.finished(self.queue.pop(0), DIED if news is None else news)
                self._send()

    def _send(self) -> None:
        if not self.queue:
            return
        if self.process is None:
            self.start()
        assert self.process
        self.stage, self.share, self.since = "Starting", None, time.monotonic()
        self.process.send(self.queue[0])

    def add(self, task: Task) -> None:
        """Queue the task, in place of any task that is waiting for the same step."""
        self.queue[1:] = [one for one in self.queue[1:] if one.step != task.step]
        if task not in self.queue:
            self.queue.append(task)
            if len(self.queue) == 1:
                self._send()

    def cancel(self) -> None:
        if not self.queue:
            return
        self.stop()
        while self.queue:
            self.finished(self.queue.pop(0), CANCELLED)
        self.start()
