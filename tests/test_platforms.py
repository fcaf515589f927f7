"""Ctrl-C, and what differs on Windows as far as it can be tried elsewhere."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from commands import run

import voi
from r_bridge import routes

# The formula is R code: this one marks that the fit has begun, and then keeps R busy for a minute.
SLOW = "x1 + offset(0 * x1 * {file.create('%s'); for (i in 1:6000) {Sys.sleep(0.01); sum(1:9)}; 1})"


def interrupted(command, marker, environment=None):
    process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    while not marker.exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    return process.communicate()[0], process.returncode


def test_ctrl_c_stops_a_gam(route, tmp_path):
    script = f"""if True:
        import signal, numpy as np, r_bridge
        signal.signal(signal.SIGINT, signal.default_int_handler)
        x = np.random.default_rng(0).normal(size=(50, 1))
        r_bridge.fit_gam(x, x, [False], {SLOW % (tmp_path / "begun")!r}, route={route!r})
        print("ran on")
    """
    output, status = interrupted([sys.executable, "-c", script], tmp_path / "begun")
    assert status == -signal.SIGINT and "KeyboardInterrupt" in output and "ran on\n" not in output


def test_the_newest_r_is_found_where_windows_puts_it(monkeypatch, tmp_path, without_r):
    for folder in ("Program Files/R/R-4.9.1", "Zoë/Programs/R/R-4.10.0"):
        (tmp_path / folder / "bin").mkdir(parents=True)
        (tmp_path / folder / "bin" / "Rscript.exe").touch()
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path / "Program Files"))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Zoë"))
    assert "R-4.10.0" in routes._installed_on_windows()


def test_folders_with_spaces_and_accents(route, normal, monkeypatch, tmp_path):
    usual = float(voi.evppi(*normal, "a", method=voi.GAM(route=route, draws=0)))
    (folder := tmp_path / "Zoë's R & D").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    assert float(voi.evppi(*normal, "a", method=voi.GAM(route=route, draws=0))) == usual


def test_a_console_that_is_not_utf_8(tmp_path):
    (tmp_path / "psa.csv").write_text("nb A,nb B,効果\n" + "".join(f"0,{k - 9},{k}\n" for k in range(20)), "utf-8")
    command = [sys.executable, "-m", "voi", "evppi", "psa.csv"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp850"}, capture_output=True)
    assert done.returncode == 0 and b"\\u52b9" in done.stdout


def test_an_output_that_is_open_in_excel(normal, monkeypatch, tmp_path):
    def locked(source, target):
        raise PermissionError(13, "Access is denied")

    (path := tmp_path / "open.xlsx").write_text("old")
    comparison = voi.compare(*normal, methods=["guided", "spline"])
    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(voi.InputError, match="Close it if it is open"):
        comparison.save(path)
    assert [one.read_text() for one in Path(tmp_path).iterdir()] == ["old"]


def test_spawned_workers_give_the_same_numbers(tmp_path):
    (tmp_path / "script.py").write_text("""if __name__ == "__main__":
        import voi
        from joblib.externals.loky.backend.context import set_start_method
        set_start_method("spawn")
        psa = voi.examples.rehabilitation(400)
        print(voi.evppi(psa, wtp=2e4, n_jobs=2).to_frame().equals(voi.evppi(psa, wtp=2e4).to_frame()))
    """)
    assert run([sys.executable, "script.py"], tmp_path).strip() == "True"
