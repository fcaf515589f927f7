"""However the app ends, its worker and the user's files go with it."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from serving import has_ended, serving, until

import voi
from voi._app.folder import LOCK, private_folder

# A worker that starts a child, as it might start R, and holds the user's file open. It then reports that it is busy.
BUSY = """
import subprocess, sys, time
from voi._app import worker

def run(self, task):
    files = [path.open("rb") for path in task.files.values()]
    code = "import os, time; print(os.getpid(), flush=True); time.sleep(100)"
    child = subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True)
    worker.announce(f"Busy {child.stdout.readline()}")
    time.sleep(100)

worker.Worker.run = run
worker.import_module = str  # it draws nothing
worker.main()
"""


def with_worker(code):
    return f"from voi._app import process; process._MAIN = {code!r}"


@pytest.fixture
def private(tmp_path, wide):
    wide[:200].to_csv(tmp_path / "Zoë's model.csv", index=False)
    return tmp_path / "Zoë's model.csv"


def work_of(app):
    return json.loads(app.ask("news")[1])["work"]


def made_busy(app):
    """The worker and its child."""
    app.do("run", step="check")
    until(lambda: work_of(app)["stage"].startswith("Busy"))
    (worker,) = app.workers
    return [worker, psutil.Process(int(work_of(app)["stage"].split()[1]))]


@pytest.mark.parametrize("how", ["stop", "kill", "SIGINT", "SIGHUP"])
def test_uploads_and_the_worker_go_however_it_ends(private, tmp_path, how):
    with serving(tmp_path, private, before=with_worker(BUSY)) as app:
        assert app.stored == [private.name]
        everyone = made_busy(app) + app.server.children()
        if how == "stop":
            app.do("stop")
        elif how == "kill":  # which is also what closing the terminal does on Windows
            app.server.kill()
        else:
            app.server.send_signal(getattr(signal, how))
        assert (app.process.wait(30) == 0) == (how != "kill")
        until(lambda: not list(app.folder.iterdir()) and all(map(has_ended, everyone)), 30)
    assert private.exists()


def test_cancel_ends_the_worker_and_its_child_and_the_next_worker_starts(private, tmp_path):
    with serving(tmp_path, private, before=with_worker(BUSY)) as app:
        first = made_busy(app)
        app.do("cancel")
        until(lambda: all(map(has_ended, first)), 30)
        assert work_of(app) is None and b"Cancelled" in app.ask(step="check")[1]
        assert not any(map(has_ended, made_busy(app))) and app.stored == [private.name]


def test_stop_does_not_wait_for_a_worker_that_neither_reads_nor_dies(private, tmp_path):
    deaf = with_worker("import time; time.sleep(100)")
    undying = "import os, subprocess; os.killpg = subprocess.Popen.kill = lambda *_: None"
    with serving(tmp_path, private, before=f"{deaf}\n{undying}\nprocess.LONGEST_WAIT = 0.1") as app:
        (worker,) = app.workers
        try:
            app.type({"read.saved": "x" * 500_000})  # more than a pipe holds
            app.do("run", step="check")
            app.do("stop")
            assert app.process.wait(30) == 0 and not list(app.folder.iterdir())
        finally:
            worker.kill()


def test_a_start_clears_the_folder_of_a_dead_app_and_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    code = """if True:
        import os, subprocess, sys
        sys.path.append(sys.argv[1])
        import folder as module
        module._start_sweeper = lambda _: subprocess.Popen([sys.executable, "-c", ""])  # a power cut would end it too
        with module.private_folder() as folder:
            (folder / "upload").mkdir()
            (folder / "upload" / "model.xlsx").touch()
            print(folder.name, flush=True)
            if sys.stdin.read():
                os._exit(1)
    """
    command = [sys.executable, "-c", code, Path(voi.__file__).parent / "_app"]
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": os.environ | {"TMPDIR": str(tmp_path)}}
    with subprocess.Popen(command, text=True, **options) as alive, subprocess.Popen(command, **options) as dead:
        kept = {alive.stdout.readline().strip(), "voi-app-starting", "voi-app-notes"}
        left = tmp_path / dead.stdout.readline().decode().strip()
        dead.communicate(b"die", timeout=30)
        (tmp_path / "voi-app-notes").mkdir()
        (tmp_path / "voi-app-starting").mkdir()
        (tmp_path / "voi-app-starting" / LOCK).touch()
        assert (left / "upload" / "model.xlsx").exists()
        with private_folder() as own:
            assert set(os.listdir(tmp_path)) == kept | {own.name}
        assert set(os.listdir(tmp_path)) == kept and len(list(tmp_path.rglob("model.xlsx"))) == 1
