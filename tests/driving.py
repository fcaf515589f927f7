"""The app without a browser. The routes are real, and the worker's tasks are done in this process."""

import asyncio
import html
import json
import re
from urllib.parse import urlencode

from voi._app.routes import Routes
from voi._app.session import Session
from voi._app.worker import Worker


class App:
    """Tasks wait in the queue until `work` is called."""

    def __init__(self, folder):
        self.session, self.worker = Session(folder), Worker({})
        self.session.jobs._send = lambda: None
        self.routes = Routes(self.session, "token", lambda: None).app

    def ask(self, path="", body=None, **query):
        """The status and the contents. A body makes it a POST."""
        scope = {"type": "http", "method": "GET" if body is None else "POST", "path": f"/{path}", "headers": []}
        sent = []

        async def receive():
            return {"type": "http.request", "body": body or b""}

        async def send(message):
            sent.append(message)

        asyncio.run(self.routes(scope | {"query_string": urlencode(query).encode()}, receive, send))
        return sent[0]["status"], sent[1]["body"]

    def work(self, outcome=None):
        jobs = self.session.jobs
        while jobs.queue:
            task = jobs.queue.pop(0)
            self.worker = self.worker if self.worker.files == task.files else Worker(task.files)
            jobs.finished(task, outcome or self.worker.run(task))

    def do(self, what, step="check", **query):
        assert self.ask("do", b"", what=what, step=step, seen=self.session.version, **query)[0] == 204
        self.work()
        return self.words(step)

    def type(self, fields, prefix=""):
        assert (
            self.ask("fields", json.dumps({prefix + name: [text] for name, text in fields.items()}).encode())[0] == 204
        )
        return self.do("run")

    def open(self, path):
        assert self.ask("file", path.read_bytes(), name=path.name)[0] == 204
        return self.do("run")

    def page(self, step="check"):
        status, page = self.ask(step=step)
        assert status == 200
        return page.decode()

    def words(self, step="check"):
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", self.page(step))).split())

    @property
    def arguments(self):
        return self.session.reading.given.arguments
