"""The package as users install it, away from the checkout."""

import ast
import pickle
import re
import shutil
import sys
from pathlib import Path

import pytest
from commands import run

import voi
from voi.examples._rehabilitation import as_csv

ROOT = Path(__file__).parents[1]


def install(source, folder):
    run([sys.executable, "-m", "pip", "install", "--no-deps", "--target", "site", source], folder)
    return folder / "site"


def files(folder):
    packages = (path for name in ("voi", "r_bridge") for path in (folder / name).rglob("*"))
    return {path.relative_to(folder) for path in packages if path.is_file() and "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in ("voi", "r_bridge"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def test_import_loads_nothing_heavy(tmp_path):
    loaded = run([sys.executable, "-c", "import sys, voi, voi._cli.command; print(*sys.modules)"], tmp_path).split()
    assert "voi.studies" in loaded and not {"numba", "matplotlib", "rpy2", "r_bridge"} & set(loaded)


@pytest.mark.installs
def test_the_demo_runs_from_a_wheel_where_no_cache_can_be_written(source, tmp_path):
    run([sys.executable, "-m", "build", "--outdir", tmp_path], source)
    site = install(next(tmp_path.glob("*.whl")), tmp_path)
    assert files(site) == {path for path in files(source) if "tests" not in path.parts}
    # Root ignores permissions, but nobody can make a folder where a file is.
    for cache in list(site.rglob("__pycache__")):
        shutil.rmtree(cache)
        cache.touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(site / "voi" / "py.typed"))
    shown = run([site / "bin" / "voi", "demo"], tmp_path, {"PYTHONPATH": str(site), **nowhere})
    estimate, se = map(float, re.search(r"guided +(\S+) +(\S+)", shown).groups())
    assert estimate == pytest.approx(54.0, abs=3 * se)


@pytest.mark.installs
def test_installing_from_a_git_url(source, needs, tmp_path):
    needs(programs=["git"])
    for command in ("init", "add .", "-c user.name=test -c user.email=test@voi.invalid commit -m source"):
        run(["git", *command.split()], source)
    site = install(f"git+{source.as_uri()}", tmp_path)
    where = run([sys.executable, "-c", "import voi; print(voi.__file__)"], tmp_path, {"PYTHONPATH": str(site)})
    assert Path(where.strip()).is_relative_to(site) and (site / "r_bridge" / "gam.R").exists()


def test_a_pickle_from_the_first_release_opens():
    # voi.Guided(repeats=2) and voi.studies.TwoArmBinary("a", "b"), as version 0.1.0 pickled them.
    method, study = pickle.loads(
        b"(ccopy_reg\n_reconstructor\np0\n(cvoi.estimators.guided\nGuided\np1\nc__builtin__\nobje"
        b"ct\np2\nNtp3\nRp4\n(dp5\nVrepeats\np6\nI2\nsbg0\n(cvoi.studies\nTwoArmBinary\np7\ng2\nNtp8\nRp"
        b"9\n(dp10\nVcontrol\np11\nVa\np12\nsVtreated\np13\nVb\np14\nsVpars\np15\n(g12\ng14\ntp16\nsV_arm"
        b"s\np17\nI2\nsbtp18\n."
    )
    assert (method, study) == (voi.Guided(repeats=2), voi.studies.TwoArmBinary("a", "b"))
    assert study.participants(5) == 10


def test_every_public_name_is_declared_for_type_checkers_and_loads_when_asked_for():
    tree = ast.parse(Path(voi.__file__).read_text(encoding="utf-8"))
    declared = {name.name for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for name in node.names}
    assert set(voi.__all__) <= declared & set(dir(voi))
    assert all(getattr(voi, name) for name in voi.__all__) and not hasattr(voi, "no_such_name")


def test_a_ranking_from_the_command_loads_only_what_it_needs(tmp_path):
    """Loading takes longer than the work, so this guards its speed. The first run may have to compile."""
    code = """if True:
        import sys
        from voi._cli import main
        assert main(["evppi", "psa.csv", "--wtp", "20000"]) == 0
        print(*sys.modules, file=open("loaded.txt", "w"))
    """
    (tmp_path / "psa.csv").write_text(as_csv(), encoding="utf-8")
    for _ in range(2):
        run([sys.executable, "-c", code], tmp_path)
    slow = {"scipy.linalg", "scipy.special", "matplotlib", "joblib", "docx", "openpyxl", "voi._report.draft"}
    assert slow.isdisjoint((tmp_path / "loaded.txt").read_text().split())
