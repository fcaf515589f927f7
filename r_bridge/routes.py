"""The two ways to run gam.R: inside this process through rpy2, or beside it through Rscript."""

import contextlib
import io
import logging
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

SCRIPT = Path(__file__).with_name("gam.R")


class RUnavailable(RuntimeError):
    """R, mgcv or the route that was asked for is missing. The message has the install line."""


class NoRpy2(RUnavailable):
    """The route through rpy2 was asked for, and cannot be used. The message is the reason alone."""


def install_line() -> str:
    lines = {"darwin": "brew install r", "win32": "winget install RProject.R"}
    return lines.get(sys.platform, "sudo apt-get install r-base-core r-cran-mgcv")


def _installed_on_windows() -> str | None:
    """The newest Rscript in the usual folders, as R's installer leaves PATH alone.

    Without an administrator's rights it writes under LOCALAPPDATA.
    """
    roots = [
        Path(os.environ[name], below)
        for name, below in (("PROGRAMFILES", ""), ("LOCALAPPDATA", "Programs"))
        if name in os.environ
    ]
    found = [path for root in roots for path in root.glob("R/R-*/bin/Rscript.exe")]
    newest = max(found, key=lambda path: [int(part) for part in re.findall(r"\d+", path.parents[1].name)], default=None)
    return None if newest is None else str(newest)


def find_rscript() -> str | None:
    home = os.environ.get("R_HOME")
    found = (shutil.which("Rscript", path=os.path.join(home, "bin")) if home else None) or shutil.which("Rscript")
    return found or (_installed_on_windows() if sys.platform == "win32" else None)


def run_rscript(*arguments: str, folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    rscript = find_rscript()
    if rscript is None:
        raise RUnavailable(f"The GAM methods need R, which was not found. Install it with: {install_line()}")
    # R CMD check points R_TESTS at a start-up file that a child process cannot find.
    environment = os.environ | {"R_TESTS": ""}
    return subprocess.run(
        [rscript, *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
        env=environment,
        cwd=folder,
    )


def has_mgcv() -> bool:
    """Whether R and its package mgcv are installed at this moment."""
    if find_rscript() is None:
        return False
    return run_rscript("--default-packages=NULL", "-e", "find.package('mgcv')").returncode == 0


@cache
def _rpy2() -> Callable[[str], object] | str:
    """gam.R's entry point in an embedded R, or the reason there is none."""
    libraries = os.environ.get("LD_LIBRARY_PATH")
    try:
        with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
            warnings.filterwarnings("ignore", module="rpy2|r_bridge")
            logging.getLogger("rpy2").addHandler(logging.NullHandler())
            import rpy2.rinterface as r

            r.initr()
            scope = r.baseenv["new.env"](parent=r.baseenv)
            r.baseenv["sys.source"](str(SCRIPT), envir=scope)
            return scope["serve"]
    except Exception as error:  # a mismatched rpy2 fails in many ways, and the reason goes into the result
        return f"rpy2 did not load: {error}".splitlines()[0]
    finally:  # rpy2 adds R's folders here, after which a child Python can load the wrong libpython
        os.environ.pop("LD_LIBRARY_PATH", None)
        if libraries is not None:
            os.environ["LD_LIBRARY_PATH"] = libraries


def _why_not_rpy2() -> str | None:
    if "rpycall" in sys.modules or "reticulate" in os.environ.get("R_SESSION_INITIALIZED", ""):
        return "R is the host"
    if threading.current_thread() is not threading.main_thread():
        return "an embedded R must stay on the main thread"
    if find_rscript() is None:
        return "R was not found"
    loaded = _rpy2()
    return loaded if isinstance(loaded, str) else None


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """While R runs, Python sees Ctrl-C only inside rpy2's callbacks, which swallow exceptions. So pass the signal on to
    R, which then stops, and handle it once R has returned.
    """
    from rpy2.rinterface_lib.openrlib import rlib

    caught = []

    def note(number: int, frame: object) -> None:
        caught.append(number)
        setattr(rlib, "UserBreak" if sys.platform == "win32" else "R_interrupts_pending", 1)

    before = signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if caught:
            setattr(rlib, "UserBreak" if sys.platform == "win32" else "R_interrupts_pending", 0)
            signal.raise_signal(signal.SIGINT)


def serve(folder: Path, route: str | None) -> str:
    """Have gam.R answer the request in `folder`. Returns the route taken, and the reason for it."""
    reason = "as asked" if route == "rscript" else _why_not_rpy2()
    if reason is None:
        entry = _rpy2()
        assert callable(entry)
        with _interruptible():
            entry(str(folder))
        return "rpy2"
    if route == "rpy2":
        raise NoRpy2(reason)
    # Rscript on Windows passes its arguments through a shell and a code page, so give it none with spaces or accents.
    shutil.copyfile(SCRIPT, folder / SCRIPT.name)
    done = run_rscript(SCRIPT.name, ".", folder=folder)
    if done.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    if done.returncode:
        raise RUnavailable(f"Rscript stopped with status {done.returncode}: {done.stderr.strip()} Run `voi doctor`.")
    return f"Rscript ({reason})"
