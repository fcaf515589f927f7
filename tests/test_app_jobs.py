"""Which task the worker is given, and which result is kept, when the settings change while it works."""

import asyncio

import pytest

from voi._app import jobs
from voi._app.session import Session
from voi._app.tasks import Chapter
from voi._app.worker import Worker


class Process:
    """Stands in for the worker's process. It answers when the test says so."""

    def __init__(self, folder, heard):
        self.given, self.is_killed = [], False

    def send(self, task):
        self.given.append(task)

    def kill(self):
        self.is_killed = True


def answer(session, outcome):
    session.jobs._heard(session.jobs.process, outcome)


def run_at(session, wtp):
    session.enter({"wtp": [wtp]})
    session.run("decision")


def shown(session):
    assert session.is_fresh("decision") and session.problem("decision") is None
    return session.results["decision"][1].html


async def patience():
    await asyncio.sleep(3 * jobs.PATIENCE)  # the loop keeps its timers in order, however busy the machine is


@pytest.fixture
def play(tmp_path, monkeypatch, wide):
    """Plays a scene in a session that has a result at a threshold of 20,000."""
    monkeypatch.setattr(jobs, "WorkerProcess", Process)
    monkeypatch.setattr(jobs, "PATIENCE", 0.001)
    wide[:200].to_csv(tmp_path / "psa.csv", index=False)

    async def whole(scene):
        session = Session(tmp_path)
        await session.open_path(tmp_path / "psa.csv")
        session.run("check")
        answer(session, Worker(dict(session.uploads.files)).run(session.jobs.queue[0]))
        session.confirm(session.version)
        run_at(session, "20000")
        answer(session, Chapter("first"))
        await scene(session)

    return lambda scene: asyncio.run(whole(scene))


@pytest.mark.parametrize("ending", [Chapter("second"), jobs.CANCELLED, None], ids=["result", "cancelled", "death"])
def test_a_run_whose_settings_were_put_back_leaves_the_good_result(play, ending):
    async def scene(session):
        run_at(session, "30000")
        session.enter({"wtp": ["20000"]})
        answer(session, ending)
        assert shown(session) == "first"

    play(scene)


def test_cancelled_is_not_said_above_a_good_result(play):
    async def scene(session):
        run_at(session, "30000")
        session.jobs.cancel()
        assert session.problem("decision") is jobs.CANCELLED
        session.enter({"wtp": ["20000"]})
        assert shown(session) == "first"

    play(scene)


def test_a_run_that_is_no_longer_wanted_gives_way(play):
    async def scene(session):
        run_at(session, "30000")
        first = session.jobs.process
        run_at(session, "40000")
        await patience()
        assert first.is_killed and session.jobs.process.given == [session.prepared("decision")[0]]
        session.jobs._heard(first, Chapter("late"))
        answer(session, Chapter("third"))
        assert shown(session) == "third" and not session.jobs.queue

    play(scene)


@pytest.mark.parametrize("typed", ["30000", "30,0"], ids=["unchanged", "half typed"])
def test_a_run_that_is_still_wanted_goes_on(play, typed):
    async def scene(session):
        run_at(session, "30000")
        first = session.jobs.process
        session.run("report")
        session.enter({"wtp": [typed]})
        await patience()
        assert not first.is_killed and len(session.jobs.queue) == 2
        session.enter({"wtp": ["40000"]})
        await patience()
        assert first.is_killed

    play(scene)


def test_a_task_that_follows_from_a_result_is_sent_once(play, monkeypatch):
    """Otherwise its second result would be taken for that of the next task."""

    async def scene(session):
        run_at(session, "30000")
        monkeypatch.setattr(session, "_go_on_from", lambda task: session.run("report"))
        answer(session, Chapter("second"))
        assert [task.step for task in session.jobs.process.given].count("report") == 1

    play(scene)
