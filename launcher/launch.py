"""Installs voi on first use, and starts its app. The two Start-voi files find a Python, and run this with it.

All that it installs is in .voi-env, beside them. Only the standard library is at hand.
"""

import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).absolute().parents[1]
HOME = ROOT / ".voi-env"
ENVIRONMENT, INSTALLED, LOG = HOME / "python", HOME / "installed.txt", HOME / "install-log.txt"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
SOURCES = ("voi", "r_bridge", "pyproject.toml", "README.md", "LICENSE")
FAILED = """
voi could not be installed. The usual causes are:
- The internet cannot be reached, or your organisation blocks Python's packages. Try another network, or ask IT.
- The disk is full. voi needs about 1 GB.
- voi's folder lies too deep for Windows. Move it nearer the top, such as into your own user's folder.
- Its packages are not made for this Python ({python}). Install Python 3.13 from https://www.python.org/downloads/
Then double-click again. The details are in {log}"""


def source_files() -> list[Path]:
    paths = [path for name in SOURCES for path in (ROOT / name, *(ROOT / name).rglob("*"))]
    return sorted(path.relative_to(ROOT) for path in paths if path.is_file() and "__pycache__" not in path.parts)


def fingerprint() -> str:
    """It changes when another version of voi is unzipped over this one."""
    digest = hashlib.sha256()
    for path in source_files():
        digest.update((ROOT / path).read_bytes())
    return digest.hexdigest()


def is_installed() -> bool:
    try:
        if INSTALLED.read_bytes() != fingerprint().encode():
            return False
        # This fails if the Python from which the environment was made has been removed.
        return subprocess.run([PYTHON, "-I", "-c", ""], capture_output=True).returncode == 0
    except OSError:
        return False


@contextmanager
def only_installer() -> Iterator[None]:
    """A second double-click must not clear what the first is installing. The lock ends with this process."""
    with (HOME / "lock").open("ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            sys.exit("voi is being installed in another window. Wait for that one, and close this one.")
        except OSError:  # some network drives have no locks
            pass
        yield


def install() -> None:
    """Begin from nothing, and mark the install only when it is whole, so that the next click mends a broken one."""
    print("Installing voi. This needs the internet, takes a few minutes, and is done once.", flush=True)
    INSTALLED.unlink(missing_ok=True)
    # pip builds in the folder that it is given, and would trust what an interrupted build had left there.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as copy, LOG.open("wb") as log:
        for path in source_files():
            Path(copy, path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(ROOT / path, Path(copy, path))
        steps: dict[str, list[str | Path]] = {
            "making room": [sys.executable, "-I", "-m", "venv", "--clear", ENVIRONMENT],
            "fetching packages": [PYTHON, "-I", "-m", "pip", "install", "--no-input", "--only-binary", ":all:", copy],
            "checking": [PYTHON, "-I", "-m", "voi", "--version"],
        }
        for number, (name, command) in enumerate(steps.items(), 1):
            print(f"Step {number} of {len(steps)}: {name}", flush=True)
            done = subprocess.run(command, input=b"", stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
            log.write(done.stdout)
            if done.returncode:
                sys.exit(FAILED.format(python=f"{platform.python_version()}, {platform.machine()}", log=LOG))
    INSTALLED.write_bytes(fingerprint().encode())


def main() -> int:
    try:
        if not is_installed():
            HOME.mkdir(exist_ok=True)
            with only_installer():
                install()
    except OSError as error:
        sys.exit(
            f"voi could not be installed in {ROOT}: {error.strerror}.\n"
            "Move that folder to a place of your own that has 1 GB free, and double-click again."
        )
    except KeyboardInterrupt:
        sys.exit("The install was stopped. Double-click again to begin it anew.")
    print("Starting voi, which opens in your browser. Keep this window open while you work.", flush=True)
    command = [str(PYTHON), "-I", "-m", "voi", "app", *sys.argv[1:]]
    if sys.platform != "win32":
        os.execv(PYTHON, command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the app, which tidies up as it stops
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
