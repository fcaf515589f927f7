"""What the app's later steps keep: boxes, results that lacked R, and settings that are not finished."""

import pytest
from driving import App

from r_bridge.routes import has_mgcv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def started(folder):
    folder.mkdir()
    return App(folder)


@pytest.fixture
def app(wide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide[:200].iloc[:, :8].to_csv("psa.csv", index=False)
    (app := started(tmp_path / "uploads")).open(tmp_path / "psa.csv")
    app.do("confirm")
    app.type({"wtp": "20,000"})
    return app


def test_r_is_looked_for_again(app, needs, monkeypatch):
    needs(programs=["Rscript"])
    with monkeypatch.context() as without_r:
        without_r.setenv("PATH", "")
        without_r.delenv("R_HOME", raising=False)
        assert "R or mgcv was not found" in app.do("run", "matters")
        assert not has_mgcv()
    page = app.do("run", "matters")
    assert "R or mgcv was not found" not in page and "by both methods" in page and has_mgcv()
    app.session.run("matters")
    assert not app.session.jobs.queue
