"""A damaged cache of compiled loops is compiled again, and mended."""

import runpy

import pytest

from voi._core.runtime import compiled

DAMAGE = {
    "empty": lambda held: b"",
    "cut short": lambda held: held[: len(held) // 2],
    "garbage": lambda held: bytes(range(256)),
    "a hole": lambda held: held[: len(held) // 4] + bytes(64) + held[len(held) // 4 + 64 :],
}


@pytest.fixture
def anew(tmp_path, monkeypatch):
    """Gives the function as a new process would have it: with nothing in memory."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "loop.py").write_text("def double(x):\n    return 2 * x\n")
    return lambda: compiled(runpy.run_path(str(tmp_path / "loop.py"), run_name=__name__)["double"])


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_compiled_again_once(anew, tmp_path, pattern, damage):
    assert anew()(2) == 4
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    double = anew()
    assert double(3) == 6 and not double.stats.cache_hits
    double = anew()
    assert double(4) == 8 and double.stats.cache_hits


def test_an_index_that_points_at_the_code_for_another_type(anew, tmp_path):
    double = anew()
    assert (double(2), double(0.25)) == (4, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert anew()(0.25) == 0.5


def test_a_full_disk_does_not_stop_the_run(anew, monkeypatch):
    def full(source, target):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert anew()(2) == 4
