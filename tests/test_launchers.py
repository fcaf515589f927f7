"""The file to double-click on this system. A tiny package stands in for voi, so that nothing is fetched."""

import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
WINDOWS = sys.platform == "win32"
LAUNCHER = "Start-voi-Windows.cmd" if WINDOWS else "Start-voi-macOS.command"
PYTHON = Path(sys._base_executable)

PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["r_bridge"]\n'
BACKEND = """
import os, shutil

def build_wheel(folder, *_, **__):
    if os.environ.get("OFFLINE"):
        raise OSError("There is no network")
    return os.path.basename(shutil.copy("voi/voi-1-py3-none-any.whl", folder))
"""
WHEEL = {
    "voi/__main__.py": "import sys; print('The app was given', ascii(sys.argv[1:]))",
    "voi-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: voi\nVersion: 1\n",
    "voi-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "voi-1.dist-info/RECORD": "",
}


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "Zoë's voi (1)!"
    shutil.copytree(ROOT / "launcher", folder / "launcher")
    shutil.copy(ROOT / LAUNCHER, folder)
    for name in ("voi", "r_bridge"):
        (folder / name).mkdir()
    (folder / "pyproject.toml").write_text(PROJECT)
    (folder / "r_bridge" / "backend.py").write_text(BACKEND)
    with zipfile.ZipFile(folder / "voi" / "voi-1-py3-none-any.whl", "w") as wheel:
        for name, text in WHEEL.items():
            wheel.writestr(name, text)
    return folder


def click(folder, path=PYTHON.parent, **variables):
    """The status, and all that is shown. It starts in another folder, and a key is pressed if it asks for one."""
    system = str(Path(shutil.which("cmd" if WINDOWS else "dirname")).parent)
    variables |= {"PATH": os.pathsep.join([str(path), system]), "PIP_NO_INDEX": "1", "LOCALAPPDATA": str(folder.parent)}
    command = f'cmd /c call "{folder / LAUNCHER}" --port 0' if WINDOWS else [folder / LAUNCHER, "--port", "0"]
    done = subprocess.run(command, cwd=folder.parent, env=os.environ | variables, input=b"\n", capture_output=True)
    return done.returncode, (done.stdout + done.stderr).decode("ascii", "replace")


@pytest.mark.installs
def test_a_failed_install_is_explained_and_mended_and_then_not_repeated(folder):
    status, shown = click(folder, OFFLINE="yes")
    assert status == 1 and "voi could not be installed" in shown and "Traceback" not in shown
    assert b"There is no network" in (folder / ".voi-env" / "install-log.txt").read_bytes()
    (half_written := folder / ".voi-env" / "python" / "half written").touch()
    for installs in (True, False):
        status, shown = click(folder)
        assert status == 0 and "The app was given ['app', '--port', '0']" in shown, shown
        assert ("Installing voi" in shown) == installs and not half_written.exists()

    launch = runpy.run_path(str(folder / "launcher" / "launch.py"))
    assert launch["is_installed"]()
    (folder / "voi" / "new.py").write_text("# from a later version")
    assert not launch["is_installed"]()


def test_a_second_click_leaves_the_first_install_alone(folder):
    launch = runpy.run_path(str(folder / "launcher" / "launch.py"))
    launch["HOME"].mkdir()
    with launch["only_installer"]():
        status, shown = click(folder)
    assert status == 1 and "in another window" in shown and not launch["ENVIRONMENT"].exists()


def test_without_the_rest_of_its_folder(folder):
    shutil.rmtree(folder / "launcher")
    status, shown = click(folder)
    assert status == 1 and "needs the rest of voi's folder" in shown


def test_with_no_python_that_is_new_enough(folder, tmp_path):
    (old := tmp_path / "old").mkdir()
    (old / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 10, 0)")
    for path in (PYTHON.parent, old):  # an old Python, and then none but the system's
        status, shown = click(folder, path, PYTHONPATH=str(old))
        assert status == 1 and "Python 3.11 or later" in shown and not (folder / ".voi-env").exists()


def test_each_file_has_the_line_ends_that_its_shell_needs():
    for_cmd = (ROOT / "Start-voi-Windows.cmd").read_bytes()
    assert for_cmd.isascii() and for_cmd.count(b"\n") == for_cmd.count(b"\r\n")
    assert b"\r" not in (ROOT / "Start-voi-macOS.command").read_bytes()
