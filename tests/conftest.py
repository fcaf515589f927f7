import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from books import PARAMETERS, rewritten, write_book
from commands import run
from defined import is_explained
from hypothesis import settings
from windows import NOT_INSTALLED, UNDER_WINE, why_not_here

import voi
from voi._core import errors
from voi._core.messages import Message, of_kind

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slowest files first, so that no core is left to finish one alone."""
    items.sort(key=lambda item: item.path.name not in ("test_from_r.py", "test_app.py", "test_packaging.py"))


def pytest_itemcollected(item):
    if reason := why_not_here(item.nodeid):
        item.add_marker(pytest.mark.skip(reason=reason))


def lacking(reason):
    if UNDER_WINE:
        pytest.skip(NOT_INSTALLED)
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@cache
def r_has(package):
    return (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", f"loadNamespace('{package}')"], capture_output=True).returncode
    )


@pytest.fixture(scope="session")
def needs():
    """Skip without these R packages and programs. With CI=true, fail."""

    def check(*packages, programs=()):
        missing = [name for name in packages if not r_has(name)] + [name for name in programs if not shutil.which(name)]
        if missing:
            lacking(f"needs {', '.join(missing)}: run `make test` as root on Debian, or see .ci/system-tools")

    return check


@pytest.fixture
def mgcv(needs):
    needs("mgcv")


@pytest.fixture(params=["rpy2", "rscript"])
def route(request, mgcv):
    from r_bridge.routes import _why_not_rpy2

    if request.param == "rpy2" and (reason := _why_not_rpy2()):
        lacking(f"{reason}: see `voi doctor`")
    return request.param


@pytest.fixture
def without_r(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)


@pytest.fixture(scope="session")
def r_environment(tmp_path_factory):
    """For an R that calls this Python, finds voipy once it is installed, and asks no package repository."""
    folder = tmp_path_factory.mktemp("r")
    (folder / "src" / "contrib").mkdir(parents=True)
    (folder / "src" / "contrib" / "PACKAGES").touch()
    (folder / "profile").write_text(f'options(repos = c(CRAN = "{folder.as_uri()}"))\n')
    chosen = {"RETICULATE_PYTHON": sys.executable, "R_LIBS": str(folder), "R_PROFILE_USER": str(folder / "profile")}
    return os.environ | chosen | {"LC_ALL": "C.UTF-8"}


@pytest.fixture(scope="session")
def voipy(needs, r_environment):
    needs("reticulate")
    library = r_environment["R_LIBS"]
    run(
        ["R", "CMD", "INSTALL", "-l", library, Path(__file__).parents[1] / "r_bridge" / "voipy"], library, r_environment
    )


@pytest.fixture(scope="session")
def psa():
    return voi.examples.rehabilitation(1500)


@pytest.fixture(scope="session")
def wide(psa):
    return pd.concat([psa.costs.add_prefix("Cost "), psa.effects.add_prefix("QALYs "), psa.inputs], axis=1)


@pytest.fixture(scope="session")
def normal():
    """Net benefits and inputs: the second option gains 0.3 + a + noise, and b is useless."""
    rng = np.random.default_rng(11)
    inputs = pd.DataFrame(rng.normal(size=(4000, 2)), columns=["a", "b"])
    return pd.DataFrame({"old": 0.0, "new": 0.3 + inputs["a"] + rng.normal(size=4000)}), inputs


@pytest.fixture
def run_book(tmp_path):
    """Runs a model in which the new option gains `gain`."""

    def made(gain, cells=(), names=(), change=None, added=(), **arguments):
        path = write_book(tmp_path / "m.xlsx", PARAMETERS | {"Z99": gain} | dict(cells), names)
        if change:
            rewritten(path, change, added)
        return voi.run_model(path, **{"net_benefit": {"old": 0, "new": "Model!Z99"}, "rows": 2000} | arguments)

    return made


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(autouse=True)
def messages_keep_their_parts(monkeypatch):
    """Fail if voi puts a message into an f-string or rewrites it, as a front end could then not put it in its terms."""
    lines = set()

    def watched(method):
        def call(message, *arguments, **options):
            caller = sys._getframe(1)
            is_marked = not all(isinstance(part, str) for part in message.parts)
            if is_marked and caller.f_globals["__name__"].startswith("voi."):
                lines.add(f"{caller.f_code.co_filename}:{caller.f_lineno}")
            return method(message, *arguments, **options)

        return call

    for name in ("__format__", "__contains__", "replace", "partition", "split", "startswith", "strip"):
        monkeypatch.setattr(Message, name, watched(getattr(str, name)), raising=False)
    yield
    assert not lines


@pytest.fixture(autouse=True)
def warnings_are_in_the_glossary(monkeypatch):
    """Fail if voi gives a warning that docs/glossary.md does not explain."""
    given = []

    def watched(text, kind):
        given.append(text)
        return of_kind(text, kind)

    monkeypatch.setattr(errors, "of_kind", watched)
    yield
    assert [str(text) for text in given if not is_explained(text)] == []
