"""A real `voi app`, on loopback, for the tests that need one."""

import http.client
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import psutil

from voi._app.folder import LOCK


def innermost(process):
    """On Windows, a virtual environment's python.exe only starts the real Python, with the same arguments."""
    if sys.platform != "win32":
        return process
    inner = [child for child in process.children() if child.cmdline()[1:] == process.cmdline()[1:]]
    return inner[0] if inner else process


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end
        time.sleep(0.03)
    return found


class App:
    def __init__(self, process, folder):
        self.process, self.folder, self.address = process, folder, process.stdout.readline().strip()
        parts = urlsplit(self.address)
        self.host, self.token = parts.netloc, parse_qs(parts.query)["token"][0]

    def ask(self, path="", body=None, headers=None, **query):
        """The status and the contents. A body makes it a POST."""
        connection = http.client.HTTPConnection(self.host, timeout=60)
        query = urlencode({name: value for name, value in ({"token": self.token} | query).items() if value is not None})
        connection.request("GET" if body is None else "POST", f"/{path}?{query}", body, headers or {})
        self.reply = connection.getresponse()
        return self.reply.status, self.reply.read()

    def do(self, what, **query):
        assert self.ask("do", b"", what=what, **query)[0] == 204

    def type(self, fields):
        typed = {name: texts if isinstance(texts, list) else [texts] for name, texts in fields.items()}
        assert self.ask("fields", json.dumps(typed))[0] == 204

    def run(self, step):
        """The step's page, once its work is done."""
        self.do("run", step=step)
        until(lambda: json.loads(self.ask("news")[1])["work"] is None)
        return self.ask(step=step)[1].decode()

    @property
    def server(self):
        return innermost(psutil.Process(self.process.pid))

    @property
    def workers(self):
        def look():
            with suppress(psutil.Error, OSError):  # Windows tells nothing of a process that is starting or ending
                children = self.server.children()
                return [innermost(child) for child in children if "-c" in child.cmdline()]  # not the sweeper

        return until(look)

    @property
    def stored(self):
        return sorted(path.name for path in self.folder.rglob("*") if path.is_file() and path.name != LOCK)


@contextmanager
def serving(folder, *arguments, before=""):
    """`before` is code for the server to run first. Its temporary files go into a folder of their own."""
    (temporary := Path(folder, "temporary")).mkdir(exist_ok=True)
    code = f"{before}\nimport sys; from voi._cli import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "app", "--no-browser", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=folder, env=os.environ | {"TMPDIR": str(temporary)}
    ) as process:
        try:
            yield App(process, temporary)
        finally:
            process.terminate()
