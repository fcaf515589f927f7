"""What the app's later steps keep: boxes, results that lacked R, and settings that are not finished."""

import html
import json
import os
import random
from pathlib import Path

import pytest
from commands import run
from driving import App

import voi
from r_bridge.routes import has_mgcv
from voi._app.tasks import Problem
from voi._cli import main
from voi._report.another_run import description_of, doubts_about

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
    app.session.run("matters")
    app.work(Problem("Cancelled."))
    assert "Cancelled" not in app.words("matters")
    page = app.do("run", "matters")
    assert "R or mgcv was not found" not in page and "by both methods" in page and has_mgcv()
    app.session.run("matters")
    assert not app.session.jobs.queue


def save(app):
    Path("s.toml").write_bytes(app.ask("download", name="settings.toml")[1])
    return Path("s.toml")


def reopened(app, *names):
    settings = save(app)
    app.do("start-again")
    return [app.open(path) for path in (settings, *map(Path, names))][-1]


TEXTS = {
    "wtp": ["20,000", "20.000", ""],
    "population": ["5,000", "many", ""],
    "horizon": ["10", ""],
    "study": ["two-arm-binary", "survival", "parametric", ""],
    "control_arm": ["p_fall_usual", "gone", ""],
    "follow_up": ["2", "5/10"],
    "step": ["1"],
    "distribution.name.": ["weibull", ""],
    "fixed_cost": ["300.00 to 500,000", "300-500,000", ""],
    "price_of": ["Home visits", "gone", ""],
    "spend": ["100", ""],
    "agreed_discount.0.option": ["Home visits", ""],
    "agreed_discount.0.spend": ["100", ""],
    "agreed_discount.0.share": ["10%", '"é\\'],
    "group.1": ["Falls"],
    "member.1": ["p_fall_usual", "gone"],
    "label.Home visits": ["At home"],
}


def test_whatever_was_typed_is_saved_and_comes_back(app):
    rng = random.Random(0)
    for _ in range(40):
        typed = {name: [rng.choice(texts)] for name, texts in TEXTS.items()}
        app.ask("fields", json.dumps(typed).encode())
        assert app.ask("file", save(app).read_bytes(), name="s.toml")[0] == 204
        assert {name: app.session.typed.get(name, [""]) for name in typed} == typed
        if not app.session.is_confirmed and rng.random() < 0.5:
            app.do("run")
            app.do("confirm")


@pytest.mark.parametrize(
    ("typed", "fault"),
    [
        ({"population": "500"}, "horizon (Time until the decision no longer matters) is missing"),
        ({"wtp": "20k"}, "wtp (Threshold) cannot be '20k'"),
        ({"read.lower_is_better": "yes"}, "the PSA was not confirmed"),
    ],
)
def test_the_command_names_what_is_unfinished(app, capsys, typed, fault):
    app.type(typed)
    assert main(["report", "--settings", str(save(app))]) == 2 and fault in capsys.readouterr().err


def test_marks_and_a_meta_analysis_are_saved_half_done(app):
    app.type({"read.how": "point"})
    app.type({"read.first": "AO"} | {name: "" for name, texts in app.session.typed.items() if texts == ["costs"]})
    before = dict(app.session.typed)
    reopened(app, "psa.csv")
    assert app.session.typed == before
    app.do("start-again")
    app.do("effect")
    app.type({"effect.low": "0,7", "effect.unit": "death"})
    assert "Save settings.toml" in app.words("report")
    before = dict(app.session.typed)
    reopened(app)
    assert app.session.typed == before


def test_a_new_run_beside_old_inputs_gets_a_warning_everywhere(app, wide, voipy, r_environment, tmp_path):
    wide[:100].iloc[:, :6].to_csv("results.csv", index=False)
    wide[:100].iloc[:, 6:7].to_csv("inputs.csv", index=False)
    app.do("start-again")
    for name in ("results.csv", "inputs.csv"):
        app.open(Path(name))
    app.type({"wtp": "20,000", "no_gam": "yes", "form": "html"})
    app.do("confirm")
    warning = "Not every file is from a new run"
    assert warning not in app.do("run", "report")
    script, in_r = (app.ask("download", name=name)[1] for name in ("analysis.py", "analysis.R"))
    wide[100:200].iloc[:, :6].to_csv("results.csv", index=False)
    assert main(["report", "--settings", str(save(app))]) == 0
    exec(script, {})
    Path("a.R").write_bytes(in_r)
    run(["Rscript", "a.R"], tmp_path, r_environment)
    for name in ("report.html", "report-2.html", "report-3.html"):
        assert f"{warning}: “results.csv” changed, and “inputs.csv” did not" in html.unescape(
            Path(name).read_text("utf-8")
        )
    assert warning in app.open(Path("results.csv"))
    assert warning in reopened(app, "results.csv", "inputs.csv")


@pytest.mark.parametrize(("name", "doubt"), [("new.csv", "by the saved name"), ("psa.csv", "over an hour after")])
def test_settings_with_no_checksums_doubt_another_name_or_time(app, wide, name, doubt):
    wide[:100].iloc[:, :6].to_csv(name, index=False)
    wide[:100].iloc[:, 6:7].to_csv("inputs.csv", index=False)
    os.utime("inputs.csv", (10**9, 10**9))
    Path("s.toml").write_text(
        'format = 1\nfiles = ["psa.csv", "inputs.csv"]\nreading = {path = "psa.csv", inputs = "inputs.csv"}\n'
        "decision.wtp = 20000\ninputs.no_gam = true"
    )
    assert main(["report", name, "--settings", "s.toml"]) == 0
    assert doubt in Path("report.html").read_text("utf-8").partition("Appendix")[0]


def test_what_differs_in_a_new_run_is_named(app, wide):
    before = description_of(psa := voi.read_psa("psa.csv"))
    assert doubts_about(psa, before) == []
    wide[:200].iloc[:, [0, 1, 3, 4, 7, 8]].to_csv("new.csv", index=False)
    options, gone, new = doubts_about(voi.read_psa("new.csv"), before)
    assert options.startswith("The options were") and wide.columns[6] in gone and wide.columns[8] in new
    psa = voi.run_model(voi.examples.excel_model(), rows=50, values={"Inputs!B5": 900})
    assert doubts_about(psa, description_of(psa)) == []
    (moved,) = doubts_about(psa, description_of(psa) | {"checksums": "another"})
    assert "the same addresses are other cells" in moved


def test_adjustment_can_be_turned_off_but_not_while_vouching(app):
    app.type({"no_gam": "yes"})
    assert "is adjusted for" in app.do("run", "matters")
    app.type({"no_adjust": "yes"})
    assert "is adjusted for" not in (words := app.do("run", "matters")) and "Which inputs matter" in words
    assert "no_adjust = true" in save(app).read_text("utf-8")
    app.do("run", "report")
    assert b"adjust=False" in app.ask("download", name="analysis.py")[1]
    app.type({"independent": "yes"})
    assert "“Do not adjust for the other inputs”, not both" in app.do("run", "matters")
