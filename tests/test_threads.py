"""Work that is shared among threads ends, keeps its order, and gives what one thread would."""

import threading

import pandas as pd
import pytest

import voi
from voi._core import runtime
from voi._core.progress import announce, watched_by
from voi._core.runtime import alone, cached_property, meanwhile, one_by_one


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr(runtime, "_threads", lambda: 1 if getattr(runtime._local, "alone", False) else 2)


def test_tasks_that_fill_the_pool_can_have_tasks_of_their_own():
    both_have_begun = threading.Barrier(2, timeout=20)

    def outer(k):
        both_have_begun.wait()
        return list(one_by_one(lambda j: 10 * k + j, range(8), True))

    assert list(one_by_one(outer, [1, 2], True)) == [list(range(10, 18)), list(range(20, 28))]


def test_two_objects_work_out_a_property_at_the_same_time():
    both_have_begun = threading.Barrier(2, timeout=20)

    class Half:
        @cached_property
        def fit(self):
            return both_have_begun.wait()

    assert sorted(one_by_one(lambda half: half.fit, [Half(), Half()], True)) == [0, 1]


def test_work_in_the_background_announces_nothing():
    heard, is_done = [], threading.Event()
    with watched_by(heard.append):
        result = meanwhile(lambda: (announce("background"), is_done.set()))
        assert is_done.wait(20)
        announce("foreground")
        result()
    assert heard == ["foreground"]


def test_a_ranking_and_the_best_sets_are_the_same_on_threads(monkeypatch):
    monkeypatch.setattr("voi._analysis.ranking.THREADED_ROWS", 0)
    monkeypatch.setattr("voi._analysis.ranking.AT_ONCE", 0)
    psa = voi.examples.rehabilitation(600)

    def results():
        return pd.concat([voi.evppi(psa, wtp=20_000).to_frame(), voi.best_groups(psa, wtp=20_000).to_frame()])

    with alone():
        expected = results()
    pd.testing.assert_frame_equal(results(), expected, check_exact=True)
