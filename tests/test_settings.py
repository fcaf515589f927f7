"""The settings file, the scripts that stand for it, and `voi report --settings`."""

import ast
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import run
from hypothesis import given
from hypothesis import strategies as st

import voi
from voi._cli import main
from voi._cli.arguments import parser
from voi._core.code import Call
from voi._io.access import only_files
from voi._settings import file
from voi._settings.calls import Values
from voi._settings.designs import DESIGNS, INFORMED
from voi._settings.program import Program
from voi._settings.scripts import as_python, as_r
from voi._settings.settings import FIELDS, Settings
from voi._settings.sources import FileReading

FORMAT_1 = (Path(__file__).parent / "released" / "settings-1.toml").read_text("utf-8")
PLAIN = """format = 1
files = ["psa.csv"]
decision.wtp = 20000
inputs.no_gam = true
reading.path = "psa.csv"
reading.{}
"""
PLAN = {"wtp": [20_000], "population": 500, "horizon": 10, "fixed_cost": 1e5, "cost_per_participant": 100}
TEXTS = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), min_size=1, max_size=12)


@pytest.fixture
def folder(wide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide[:200].to_csv("psa.csv", index=False)
    return tmp_path


def test_format_1_opens_whole():
    settings = file.loads(FORMAT_1.encode(), "settings.toml")
    assert settings.values["cost_per_participant"] == {"control": 800, "treated": 1500} and len(settings.values) == 15
    assert file.loads(file.dumps(settings).encode(), "again.toml") == settings
    for saved in (FORMAT_1.encode("utf-16"), FORMAT_1.replace("\n", "\r\n").encode("utf-8-sig")):
        assert file.loads(saved, "settings.toml") == settings


def test_every_setting_has_its_flag():
    assert set(FIELDS) - set(vars(parser().parse_args(["report"]))) == {*INFORMED, "labels_file"}  # --pars, --labels


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 3", "Install a later voi"),
        ("format = 1", "", "does not hold voi's settings"),
        ("[plan] ", "[plans] ", "Did you mean 'plan'"),
        ("recruitment", "recruitmnt", "Did you mean 'recruitment'"),
        ("recruitment = 400", "dropout = 0.1", r"Move it under \[study\]"),
        ("follow_up = 1", "sd = 1", "sd has no use"),
        ('price_of = "Home visits"', "", "spend has no use without price_of"),
        ("horizon = 10", "", "A design needs horizon"),
        ("horizon = 10", 'horizon = "10"', "horizon must be a number"),
        ("horizon = 10", "horizon = true", "horizon must be a number"),
        ("[20000]", "[20,000]", "not a settings file in TOML"),
        ('path = "psa.csv"', r'path = "C:\Users\psa.csv"', "backslash needs single quotes"),
        ("[20000]", "[]", "a list of one or more"),
        ('["psa.csv"]', '["../psa.csv"]', "without their folders"),
        ('path = "psa.csv"', "path = 3", "path cannot be 3"),
        ('path = "psa.csv"', "subgroups = { a = { colour = 1 } }", "Unknown setting of the reading 'colour'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(old, new, message):
    with pytest.raises(voi.InputError, match=f"^mine.toml.*{message}"):
        file.loads(FORMAT_1.replace(old, new).encode(), "mine.toml")


@given(st.dictionaries(TEXTS, TEXTS, max_size=3), TEXTS)
def test_text_stays_text_in_the_file_and_in_python(labels, title):
    settings = Settings(FileReading([], {"where": labels}), {"title": title}, labels, {title: [title]})
    assert file.loads(file.dumps(settings).encode(), "s.toml") == settings
    (_, statement) = ast.parse(as_python(Call("report", [title], {"labels": labels}))).body
    assert ast.literal_eval(statement.value.args[0]) == title
    assert ast.literal_eval(statement.value.keywords[0].value) == labels


def test_text_and_numbers_stay_the_same_in_r_whatever_the_locale(needs, tmp_path):
    needs(programs=["Rscript"])
    texts = ['"); stop("', "a\\", "é\n中😀", "`x`", "\\U{41}"]
    numbers = [1 / 12, 1e-7, 2**40, -0.1]
    script = as_r(Call("report", [numbers], {"labels": dict(zip(texts, texts[::-1], strict=True))}))
    shown = """report <- function(x, labels) {
        cat(sprintf("%.17g", x), "\\n")
        for (text in c(names(labels), unlist(labels))) cat(utf8ToInt(text), "\\n")
    }"""
    (tmp_path / "a.R").write_text(script.replace("library(voipy)", shown), "ascii")
    first, *lines = run(["Rscript", "a.R"], tmp_path, {"LC_ALL": "C"}).splitlines()
    assert list(map(float, first.split())) == numbers
    assert ["".join(chr(int(code)) for code in line.split()) for line in lines] == texts + texts[::-1]


def test_neither_script_replaces_a_report(needs, folder, monkeypatch):
    needs(programs=["Rscript"])
    Path("report.docx").write_text("edited")
    call = Call("report", [0, "report.docx"])
    monkeypatch.setattr(voi, "report", lambda _, path: Path(path).write_text("Python"))
    exec(as_python(call), {})
    Path("a.R").write_text(as_r(call).replace("library(voipy)", 'report <- function(x, path) cat("R", file = path)'))
    run(["Rscript", "a.R"], folder, {"LC_ALL": "C"})
    found = {path.name: path.read_text() for path in folder.glob("*.docx")}
    assert found == {"report.docx": "edited", "report-2.docx": "Python", "report-3.docx": "R"}


P, Q, R = "p_fall_group", "p_fall_home", "p_dependent"
STUDIES = {
    "two-arm-binary": (
        {"control_arm": P, "odds_ratio": Q, "log": True},
        voi.studies.TwoArmBinary(P, odds_ratio=Q, log=True),
    ),
    "binomial": ({"risks": [Q, P, R]}, voi.studies.Binomial([Q, P, R])),
    "log-odds-ratio": ({"log_odds_ratio": P, "control_risk": 0.2}, voi.studies.LogOddsRatio(P, 0.2)),
    "two-arm-normal": ({"mean_difference": P, "sd": 2, "ratio": 3}, voi.studies.TwoArmNormal(P, 2, ratio=3)),
    "normal-mean": ({"mean": P, "sd": 2}, voi.studies.NormalMean(P, 2)),
    "multi-arm": ({"differences": [P, Q], "shares": [2, 1, 1], "sd": 1}, voi.studies.MultiArm([P, Q], [2, 1, 1], 1)),
    "event-counts": ({"rates": [P, Q], "follow_up": 2}, voi.studies.EventCounts([P, Q], 2)),
    "survival": (
        {"hazards": P, "hazard_ratio": Q, "follow_up": 2},
        voi.studies.ExponentialSurvival(P, 2, hazard_ratio=Q),
    ),
    "weibull": (
        {"shape": 1.5, "scale": [P, Q], "follow_up": 2, "at_risk": [9, 8]},
        voi.studies.LongerFollowUp(voi.studies.WeibullSurvival([1.5, 1.5], [P, Q], follow_up=2), [9, 8]),
    ),
    "weibull-rate": (
        {"shape": 1.5, "rate": [P, Q], "follow_up": 2},
        voi.studies.WeibullSurvival(1.5, rate=[P, Q], follow_up=2),
    ),
    "parametric": (
        {"distribution": [{"scenario": "a b", "name": "gamma", "shape": [2.5, P], "rate": Q}], "follow_up": 2},
        voi.studies.Survival({"a b": voi.studies.Parametric("gamma", shape=[2.5, P], rate=Q)}, follow_up=2),
    ),
    "curve": (
        {"curve": [P, Q, R, "x"], "times": [1, 2], "follow_up": 2},
        voi.studies.Survival([[P, Q], [R, "x"]], times=[1, 2], follow_up=2),
    ),
    "diagnostic": ({"specificity": Q, "sensitivity": P, "prevalence": R}, voi.studies.DiagnosticAccuracy(P, Q, R)),
}


def design_call(name):
    settings = Settings(FileReading(["psa.csv"], {"path": "psa.csv"}), PLAN | {"study": name} | STUDIES[name][0])
    return Program(settings).design


@pytest.mark.parametrize("name", DESIGNS)
def test_each_design_gets_its_inputs_in_their_places(folder, name):
    assert Values()(design_call(name).first[1]) == STUDIES[name][1]


def test_each_design_is_the_same_in_r(folder, voipy, r_environment):
    calls = [design_call(name).first[1] for name in DESIGNS]
    lines = [as_r(Call("show", [call])) for call in calls]
    head = "show <- function(study) writeLines(reticulate::py_str(voipy:::build(study)))\n"
    Path("a.R").write_text(head + "".join(lines))
    assert run(["Rscript", "a.R"], folder, r_environment).splitlines() == [str(STUDIES[name][1]) for name in DESIGNS]


@pytest.mark.parametrize("subgroups", [False, True])
def test_a_spend_that_is_part_of_the_costs_is_the_same_in_the_script(folder, psa, subgroups):
    drug, care = psa.inputs["cost_home"], psa.costs["Home visits"] - psa.inputs["cost_home"]
    table = pd.DataFrame({"c0": psa.costs["Usual care"], "drug": drug, "care": care, "p": psa.inputs["p_fall_home"]})
    table[["e0", "e1"]] = psa.effects[["Usual care", "Home visits"]]
    table[:400].assign(sex=["f"] * 200 + ["m"] * 200)[[*table, *["sex"] * subgroups]].to_csv("psa.csv", index=False)
    reading = {"path": "psa.csv", "costs": {"old": "c0", "new": "drug + care"}, "effects": {"old": "e0", "new": "e1"}}
    reading |= {"subgroups": "sex", "shares": [0.5, 0.5]} if subgroups else {}
    program = Program(Settings(FileReading(["psa.csv"], reading), {"wtp": 20_000, "price_of": "new", "spend": "drug"}))
    with only_files({"psa.csv": folder / "psa.csv"}):
        script = as_python(program.report("r.html"))
    exec(script.replace("voi.report(", "given = (lambda *_, **named: named)("), names := {})
    spend = names["given"]["price"]["spend"]
    assert np.concatenate([spend["f"], spend["m"]] if subgroups else [spend]) == pytest.approx(drug[:400])


def rerun(capsys, *arguments, reading="", status=0):
    Path("s.toml").write_text(PLAIN.format(reading or "decimal = '.'"))
    assert main(["report", *arguments, "--settings", "s.toml"]) == status
    return capsys.readouterr().err, Path("report.html").read_text("utf-8") if not status else ""


def test_a_new_run_takes_the_place_of_the_old_and_flags_of_the_settings(folder, wide, capsys):
    (folder / "later").mkdir()
    wide[:300].to_csv("later/new.csv", index=False)
    _, page = rerun(capsys, "later/new.csv", "--wtp", "30000", "--currency", "€", "--inputs", "p_fall_home")
    assert (
        "At €30,000 per QALY" in page
        and "of the 300 simulations" in page
        and "p_fall_group”" not in page.partition("Appendix")[0]
    )
    assert "later" not in page


def test_rows_beyond_a_saved_range_are_a_doubt_that_opens_the_report(folder, capsys):
    said, page = rerun(capsys, reading='cells = "A2:G101"')
    assert "rows 102 to 201 were left out. If they are draws, include them with --cells" in said
    assert re.search(r'class="doubt">Check the data.*beyond the rows that were chosen', page)


@pytest.mark.parametrize(
    ("arguments", "reading", "message"),
    [
        (["--datasets", "2"], "", "--datasets cannot be given with --settings"),
        (["--pooled"], "", "--pooled cannot be given"),
        (["-o", "s.toml"], "", "holds the settings"),
        (["-o", "psa.csv"], "", "is an input"),
        (["gone.csv"], "", "Cannot open gone.csv"),
        ([], 'inputs = "other.csv"', "Unknown file, sheet or column"),
    ],
)
def test_what_would_be_ignored_or_lost_is_refused(folder, wide, capsys, arguments, reading, message):
    wide[:200].iloc[:, 6:].to_csv("other.csv", index=False)
    assert message in rerun(capsys, *arguments, reading=reading, status=2)[0] and not Path("report.html").exists()


@pytest.mark.parametrize(
    ("shares", "total"),
    [
        ([0.333] * 3, "99.9%"),
        ([0.33] * 3, "99%"),
        ([0.167, 0.167, 0.667], "100.1%"),
        ([0.3] * 3, None),
        ([0.333, 0.333, 0.332], None),
        ([0.5, 0.49, 0], None),
    ],
)
def test_shares_are_rescaled_only_within_their_own_rounding(folder, wide, shares, total):
    wide[:90].assign(age=[*"abc"] * 30).to_csv("ages.csv", index=False)
    current = dict(zip(["Usual care", "Group classes", "Home visits"], shares, strict=True))
    program = Program(Settings(FileReading(["psa.csv"], {"path": "psa.csv"}), {"wtp": 20_000, "current": current}))
    if total is None:
        with pytest.raises(voi.InputError, match="must sum to 1"):
            voi.read_psa("ages.csv", subgroups="age", shares=shares)
        with pytest.raises(voi.InputError, match="must sum to 1"):
            program.value(program.implementation())
        return
    wanted = pytest.approx(np.array(shares) / sum(shares))
    for kind, name in (("subgroups", "shares"), ("scenarios", "probabilities")):
        with warnings.catch_warnings(action="ignore"):
            psa = voi.read_psa("ages.csv", **{kind: "age", name: shares})
        assert list(getattr(psa, name).values()) == wanted
        assert sum(f"sum to {total}, which is within their rounding" in note for note in psa.notes) == 1
    with pytest.warns(UserWarning, match=f"shares in current sum to {total}.*rescaled"):
        assert list(program.implementation().named["current"].values()) == wanted
