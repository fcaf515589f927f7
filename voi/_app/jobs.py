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
PATIENCE = 3.0  # seconds left to a task that is no longer wanted, as a new worker must start and read the files again


class Jobs:
    """`finished` is given each task with its result or its `Problem`, or with None if it was dropped as unwanted."""

    def __init__(self, folder: Path, finished: Callable[[Task, Any], None], is_wanted: Callable[[Task], bool]) -> None:
        self.folder, self.finished, self.is_wanted = folder, finished, is_wanted
        self.timer: asyncio.TimerHandle | None = None
        self.process: WorkerProcess | None = None
        self.queue: list[Task] = []  # the first is running
        self.stage, self.since = "", 0.0
        self.share: float | None = None

    def start(self) -> None:
        loop = asyncio.get_running_loop()
        self.process = WorkerProcess(self.folder, lambda *heard: loop.call_soon_threadsafe(self._heard, *heard))

    def stop(self) -> None:
        if self.timer:
            self.timer.cancel()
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
                self._finish(DIED if news is None else news)

    def _finish(self, outcome: Any) -> None:
        task = self.queue.pop(0)
        self._send()  # first, since `finished` may add a task, and `add` sends that itself
        self.finished(task, outcome)

    def _watch(self) -> None:
        """While a task waits, look now and then whether the one that is running is still wanted."""
        if self.timer:
            self.timer.cancel()
        if self.process and len(self.queue) > 1:
            self.timer = asyncio.get_running_loop().call_later(PATIENCE, self._give_way)

    def _give_way(self) -> None:
        if len(self.queue) > 1 and not self.is_wanted(self.queue[0]):
            self.stop()
            self._finish(None)
        self._watch()

    def _send(self) -> None:
        if not self.queue:
            return
        if self.process is None:
            self.start()
        assert self.process
        self.stage, self.share, self.since = "Starting", None, time.monotonic()
        self.process.send(self.queue[0])
        self._watch()

    def add(self, task: Task) -> None:
        """Queue the task, in place of any task that is waiting for the same step."""
        self.queue[1:] = [one for one in self.queue[1:] if one.step != task.step]
        if task not in self.queue:
            self.queue.append(task)
            if len(self.queue) == 1:
                self._send()
        self._watch()

    def cancel(self) -> None:
        if not self.queue:
            return
        self.stop()
        while self.queue:
            self.finished(self.queue.pop(0), CANCELLED)
        self.start()
