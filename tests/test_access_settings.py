"""A committee's choices by flags, by a settings file, in both scripts and in the app's forms."""

import json
import shlex
from io import StringIO
from pathlib import Path

import pandas as pd
import pytest
from commands import run
from test_route import from_flags, tables_in

import voi
from voi._app.checked import Facts
from voi._app.entries import Entries, as_typed
from voi._cli import main
from voi._settings import file
from voi._settings.scripts import as_python, as_r
from voi._settings.settings import SECTIONS
from voi.studies._inputs import scales_of

PLAN = {"population": 900, "horizon": 9, "delay": 2, "fixed_cost": 1e4, "cost_per_participant": 100}
APPROVAL = {"interim_cut": 0.1, "irrecoverable": 5e4, "reversible": 0.6}
TRIAL = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
READ = "psa.csv --wtp 20000 --inputs p_fall_group p_fall_home cost_home"


def flags(values):
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in values.items())


STUDY = f"--study two-arm-binary --pars p_fall_group p_fall_home {flags(PLAN)}"
FIXED = f"{READ} {STUDY} --price-of 'Home visits'"
PRICED = f"{FIXED} --spend cost_home --cuts 0 0.3 {flags(APPROVAL)}"


@pytest.fixture(autouse=True)
def small(wide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide[:200].to_csv("psa.csv", index=False)
    return voi.read_psa("psa.csv", inputs=["p_fall_group", "p_fall_home", "cost_home"])


def command(line):
    return main(shlex.split(line))


def in_the_app(settings, psa):
    facts = Facts(list(psa.costs), {name: scales_of(column) for name, column in psa.inputs.items()})
    return Entries(as_typed(settings), facts)


def test_the_command_gives_the_choices_of_the_python_call(small, capsys):
    price = {"option": "Home visits", "spend": "cost_home", "cuts": [0, 0.3], **APPROVAL}
    wanted = voi.access(small, TRIAL, wtp=20_000, datasets=1, **price, **PLAN)
    assert command(f"access {PRICED} --datasets 1") == 0
    assert wanted.verdict in " ".join(capsys.readouterr().out.split())
    assert command(f"access {PRICED} --datasets 1 --format json") == 0
    found = json.loads(capsys.readouterr().out)
    assert found["estimate"] == pytest.approx(list(wanted.to_frame()["estimate"]))
    assert found["turning_points"]["cut"] == pytest.approx(list(wanted.turning_points()["cut"]))
    assert command(f"access {PRICED} --datasets 1 -o choices.xlsx") == 0
    assert list(pd.read_excel("choices.xlsx", engine="calamine")["estimate"]) == pytest.approx(found["estimate"])


@pytest.mark.filterwarnings("ignore:.*more than the 1,800 patients")
def test_candidates_and_a_fixed_price(small, capsys):
    own = "--candidate A '--study two-arm-binary --pars p_fall_group p_fall_home' "
    own += "--candidate B '--study binomial --pars p_fall_home --fixed-cost 10'"
    line = f"access {READ} {own} {flags(PLAN)} --price-of 'Home visits' --reversible 0.5 --datasets 1 --format csv"
    assert command(line) == 0
    studies = {"A": TRIAL, "B": {"study": voi.studies.Binomial("p_fall_home"), "fixed_cost": 10}}
    wanted = voi.access(small, studies, option="Home visits", wtp=20_000, reversible=0.5, datasets=1, **PLAN)
    found = pd.read_csv(StringIO(capsys.readouterr().out))
    assert list(found["estimate"]) == pytest.approx(list(wanted.to_frame()["estimate"]))


def test_a_document_of_the_choices_needs_no_spend():
    assert command(f"access {FIXED} --datasets 1 --irrecoverable 7000 --currency £ --no-gam -o a.html") == 0
    page = Path("a.html").read_text("utf-8")
    assert "Approve, reject, or wait" in page and "a cost of £7,000 that cannot be recovered" in page


def test_the_report_is_the_same_by_every_route(small, tmp_path, voipy, r_environment):
    line = f"{PRICED} --no-gam --datasets 1"
    design = voi.best_design(small, TRIAL, wtp=20_000, datasets=1, **PLAN)
    price = {"option": "Home visits", "spend": "cost_home", "cuts": [0, 0.3], **APPROVAL}
    voi.report(small, "own.xlsx", wtp=20_000, gam=False, design=design, price=price)
    program = from_flags(line)
    program.settings.source.files = ["psa.csv"]
    Path("s.toml").write_text(file.dumps(program.settings), "utf-8")
    assert command("report --settings s.toml -o file.xlsx") == 0
    exec(as_python(program.report("python.xlsx")), {})
    Path("a.R").write_text(as_r(program.report("r.xlsx")))
    run(["Rscript", "a.R"], tmp_path, r_environment)
    for name in ("file", "python", "r"):
        assert tables_in(f"{name}.xlsx") == tables_in("own.xlsx")


def test_the_app_asks_for_the_terms_of_approval_with_the_trial_and_for_a_spend_only_if_it_is_needed(small):
    settings = from_flags(PRICED).settings
    entries = in_the_app(settings, small)
    assert entries.settings("report", settings.source)[0].of(SECTIONS["price"]) == settings.of(SECTIONS["price"])
    assert APPROVAL.keys() <= entries.fields("trial").keys() - entries.fields("decision").keys()
    del entries.typed["spend"], entries.typed["cuts"]
    assert entries.settings("trial", settings.source)[1] == {"spend": ""}  # for the interim cut
    del entries.typed["interim_cut"]
    assert [entries.settings(step, settings.source)[1] for step in ("decision", "trial", "report")] == [{}] * 3
    del entries.typed["study"]
    assert entries.settings("report", settings.source)[1] == {"spend": ""}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"price {FIXED} --spend cost_home --interim-cut 0.1", "unrecognized arguments: --interim-cut"),
        (f"price {FIXED}", "required: --spend"),
        (f"access {FIXED} --interim-cut 0.1", "--spend is missing, and --interim-cut needs it"),
        (f"access {FIXED} --n 100", "Leave --n out"),
        (f"access {FIXED} --vary ratio=1,2", "Leave --vary out"),
        (f"access {FIXED} --population 5 -o a.docx", "Give one --population"),
        (f"access {FIXED} --marking Secret", "--marking belongs to a document"),
        (f"access {FIXED} --reversible 60", "--reversible"),
        (f"access {READ} --price-of 'Home visits'", "A design needs --study"),
        (f"report {READ} {STUDY} --reversible 0.5", "--reversible has no use without --price-of"),
        (f"report {READ} --price-of 'Home visits'", "--spend is missing, and --price-of needs it"),
        (f"report {READ} --price-of 'Home visits' --spend 5 --reversible 1", "--reversible is for the committee's"),
        (f"report {PRICED} --n 100", "Leave --n out"),
    ],
)
def test_what_has_no_use_is_refused(line, message, capsys):
    assert command(line) == 2 and message in capsys.readouterr().err
