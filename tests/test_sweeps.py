import os
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest

import voi
from voi._core import progress


def curve(normal, study, **options):
    return voi.evsi(normal[0], inputs=normal[1], study=study, n=[5, 10, 20, 40], datasets=2, **options).to_dict()


def dying_once(marker, driver):
    def study(inputs, n, rng):
        if n == 20 and os.getpid() != driver and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return inputs["a"] + rng.normal(size=len(inputs)) * 3 / n**0.5

    return study


def test_one_worker_and_two_agree(normal):
    study = voi.studies.NormalMean("a", 3)
    assert curve(normal, study, n_jobs=2) == curve(normal, study, n_jobs=1)
    assert voi.evppi(*normal, n_jobs=2).to_dict() == voi.evppi(*normal).to_dict()
    options = {"inputs": normal[1], "study": study, "n": [5, 9], "method": "moment-matching"}
    assert voi.evsi(normal[0], n_jobs=2, **options).to_dict() == voi.evsi(normal[0], **options).to_dict()


def test_a_dask_cluster_agrees_though_a_worker_is_killed(normal, tmp_path):
    from distributed import Client, LocalCluster

    study = dying_once(str(tmp_path / "died"), os.getpid())
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        found = curve(normal, study)
    assert (tmp_path / "died").exists()
    assert found == curve(normal, study)


def test_loading_rpy2_leaves_the_library_path_for_workers_alone(mgcv):
    script = (
        "import os, r_bridge.routes as routes; os.environ.pop('LD_LIBRARY_PATH', None); routes._rpy2();"
        "assert 'LD_LIBRARY_PATH' not in os.environ"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_dead_local_worker_is_an_error(normal, tmp_path):
    with pytest.raises(voi.TaskError, match="worker died"):
        curve(normal, dying_once(str(tmp_path / "died"), os.getpid()), n_jobs=2)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_failed_task_is_named(normal, n_jobs):
    with pytest.raises(voi.TaskError, match="n = 20 .*ZeroDivisionError"):
        curve(normal, lambda inputs, n, rng: inputs * (1 / (n - 20)), n_jobs=n_jobs)


def test_progress_shows_when_asked(normal, capsys):
    voi.evppi(*normal)
    assert not capsys.readouterr().err
    voi.evppi(*normal, method="sparsegrid", progress=True)
    *_, last, blank, after = capsys.readouterr().err.split("\r")
    assert last.startswith("Working") and (blank.strip(), after) == ("", "")


@pytest.mark.parametrize("wanted", [None, False])
def test_a_terminal_shows_the_time_running_through_a_step_with_no_parts(normal, monkeypatch, wanted):
    shown, seen = [], threading.Event()

    def write(text):
        shown.append(text)
        if threading.current_thread() is not threading.main_thread():
            seen.set()

    def study(inputs, n, rng):
        progress.announce("Simulating")
        seen.wait(0.1 if wanted is False else 60)
        return inputs

    monkeypatch.setattr(sys, "stderr", SimpleNamespace(isatty=lambda: True, write=write, flush=lambda: None))
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    voi.evsi(normal[0], inputs=normal[1][["a"]], study=study, n=[1, 2], datasets=1, progress=wanted)
    lines = [text for text in shown if text.endswith("\r")]
    assert (seen.is_set(), any("Simulating, 50%" in text for text in lines)) == (wanted is None, wanted is None)
    assert bool(lines) == (wanted is None)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_does_not_wait_for_the_tasks(n_jobs):
    script = (
        "import signal, time, voi\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def study(inputs, n, rng): print('started', flush=True); time.sleep(3600)\n"
        f"voi.evsi(voi.examples.rehabilitation(50), wtp=1, study=study, n=[1, 2, 3], n_jobs={n_jobs})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            assert "started" in child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


@pytest.mark.parametrize("columns", [(2, 3, 3), (3, 3, 2), (2, 3, 4)])
def test_sizes_may_differ_in_their_number_of_summaries(columns):
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 4)), columns=list("abcd"))
    gain = np.sin(1.5 * (x["a"] + x["b"]))  # a bend along a weighted sum
    counts = dict(zip([10, 20, 40], columns, strict=True))

    def study(inputs, n, rng):
        return inputs.iloc[:, : counts[n]]

    found = voi.evsi(pd.DataFrame({"old": 0.0, "new": gain}), inputs=x, study=study, n=list(counts), datasets=1)
    assert found.to_frame()["estimate"].to_numpy() == pytest.approx(gain.clip(0).mean() - max(gain.mean(), 0), rel=0.05)
