import io
import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from docx import Document
from openpyxl import load_workbook

import voi
from voi._cli import main
from voi._cli.arguments import parser
from voi._cli.command import voice_for
from voi._core.messages import Arg, advice, say

DESIGN = "--study two-arm-binary --pars p_fall_usual p_fall_home --n 100:300:100 --datasets 1"


@pytest.fixture
def run(wide, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wide.to_csv("psa.csv", index=False)

    def runner(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return runner


def test_formats_carry_the_librarys_numbers(run, psa):
    wanted = voi.evpi(psa, wtp=[1e4, 2e4, 3e4]).to_dict()["estimate"]
    line = "evpi psa.csv --wtp 10000 20000:30000:10000"
    table = run(line)
    assert f"{wanted[0]:.1f}" in table.out and "Costs, from psa.csv: 'Cost Usual care'" in table.err
    assert json.loads(run(f"{line} --format json").out)["estimate"] == pytest.approx(wanted)
    assert list(pd.read_csv(io.StringIO(run(f"{line} --format csv").out))["estimate"]) == pytest.approx(wanted)


def test_groups_studies_and_summaries(run, psa):
    def estimates(line):
        return json.loads(run(f"{line} --wtp 20000 --format json").out)["estimate"]

    groups = [["p_fall_usual", "p_fall_home"], ["cost_home"]]
    wanted = voi.evppi(psa, pars=groups, wtp=20_000).to_dict()["estimate"]
    assert estimates("evppi psa.csv --pars p_fall_usual p_fall_home --pars cost_home") == pytest.approx(wanted)
    psa.inputs[groups[0]].to_csv("trial.csv")
    plain = [float(voi.evsi(psa, psa.inputs[groups[0]], wtp=20_000))]
    for command in ("evsi", "compare --methods guided"):
        for summaries in ("trial.csv", "p_fall_usual,p_fall_home"):
            assert estimates(f"{command} --summaries {summaries} --seed 0 psa.csv") == pytest.approx(plain)
    curve = voi.evsi(psa, study=voi.studies.TwoArmBinary(*groups[0]), n=[100, 200, 300], datasets=1, wtp=20_000)
    assert estimates(f"evsi psa.csv {DESIGN}") == pytest.approx(curve.to_dict()["estimate"])
    line = (
        f"design psa.csv --wtp 20000 {DESIGN} --population 900 --horizon 5 --fixed-cost 1000 3000 "
        "--cost-per-participant 70"
    )
    design = voi.enbs(curve, population=900, horizon=5, fixed_cost=2000, cost_per_participant=70)
    assert json.loads(run(f"{line} --format json").out)["enbs"] == pytest.approx(design.to_dict()["enbs"])


@pytest.mark.parametrize(
    "study",
    [
        "binomial --pars p_dependent",
        "normal-mean --pars cost_home --sd 900",
        "log-odds-ratio --pars p_fall_home --control-risk 0.3",
        "multi-arm --pars p_fall_home p_fall_group --shares 1 1 2 --sd 0.5",
        "event-counts --pars p_fall_home --follow-up 2",
        "two-arm-normal --pars cost_home --sd 900 --ratio 2 --dropout 0.1 --cluster-size 5 --icc 0.1 --heterogeneity 9",
        "diagnostic --pars p_fall_home p_fall_group --prevalence 0.3",
        "weibull --pars p_fall_home p_fall_group --hazard-ratio p_dependent --follow-up 1 --at-risk 90 80 --step 0.01",
        "curve --pars p_fall_home --times 2 --follow-up 1 --accrual 1",
        "survival --pars p_fall_home p_fall_group --follow-up 2",
        "binomial --pars p_fall_usual p_fall_group p_fall_home",
        "binomial --pars p_fall_usual --risk-ratio p_fall_group --risk-ratio p_fall_home",
        "event-counts --pars p_fall_home --follow-up 2 --rate-ratio -0.2 --log",
        "weibull --pars 1 p_fall_home 1 p_fall_group --follow-up 1/5",
        "curve --pars p_fall_home p_fall_group --times 2 --follow-up 1",
        "binomial --pars p_fall_home --sub-study 0.2 '--study normal-mean --pars cost_home --sd 900'",
    ],
)
def test_every_built_in_study(run, study):
    found = json.loads(run(f"evsi psa.csv --wtp 20000 --n 500 --datasets 1 --format json --study {study}").out)
    assert found["estimate"][0] < found["ceiling"]["upper"][0] and found["upper"][0] > 0


def test_pages(run):
    run("report psa.csv --wtp 20000 --currency EUR --no-gam --pars 'p_fall_*' -o r.html")
    assert "At 20,000 EUR per QALY" in Path("r.html").read_text("utf-8")
    run("compare psa.csv --wtp 20000 --pars cost_home --methods guided spline -o c.html")
    assert "The methods agree" in Path("c.html").read_text("utf-8")


def test_exports_hold_no_formulas(run, wide):
    wide.iloc[:, :8].rename(columns={"p_fall_usual": "=1+1", "p_fall_group": "@cmd"}).to_csv("psa.csv", index=False)
    run("evppi psa.csv --wtp 20000 -o out.csv")
    assert list(pd.read_csv("out.csv")["pars"]) == ["'=1+1", "'@cmd"]
    run("evppi psa.csv --wtp 20000 -o out.xlsx")
    cell = load_workbook("out.xlsx")["Results"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("evpi psa.csv", "--wtp 20000"),
        ("evpi psa.csv --wtp 20,000", "not a plain number"),
        ("evpi nothing.csv", "Cannot open nothing.csv"),
        ("evpi", "--net-benefit"),
        ("evppi psa.csv --wtp 1 --pars cost_hom", "Did you mean 'cost_home'"),
        ("evpi psa.csv --wtp 1 -o ./psa.csv", "is an input"),
        ("report psa.csv --wtp 1 -o link.csv", "is an input"),
        ("report psa.csv --wtp 1 -o no/r.html", "does not exist"),
        ("evsi psa.csv --wtp 1 --study normal-mean --pars cost_home --n 5", "--sd is needed"),
        ("evsi psa.csv --wtp 1 --study binomial --pars cost_home --n 5", "between 0 and 1"),
        ("evsi psa.csv --wtp 1 --study binomial --pars p_dependent --sd 1 --n 5", "--sd has no use with binomial"),
        ("evsi psa.csv --wtp 1 --study diagnostic --pars p_dependent --prevalence 0.1 --n 5", "and a specificity"),
        ("report psa.csv --wtp 1 --fixed-cost 5", "--fixed-cost has no use without a design"),
        ("report psa.csv --wtp 1 --study binomial --pars p_dependent", "needs --population, --horizon"),
        ("design psa.csv --wtp 1 --labels psa.csv", "--labels belongs to a document"),
        (
            "design psa.csv --wtp 1 --study binomial --odds-ratio 2 --candidate A '--study binomial'",
            "the candidate 'A' would take it too",
        ),
        ("evpii", "invalid choice"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, line, words):
    if "link.csv" in line:
        Path("link.csv").symlink_to("psa.csv")
    before = Path("psa.csv").read_bytes()
    out, err = run(line, 2)
    assert not out and err.count("\n") == 1 and words in err
    assert Path("psa.csv").read_bytes() == before


@pytest.mark.parametrize("name", ["psa n=1000.csv", "two  spaces, log=True.csv"])
def test_a_files_name_is_shown_as_it_is(run, name):
    assert name in run(f"evpi '{name}' --wtp 20000", 2).err
    Path("psa.csv").rename(name)
    assert name in run(f"evpi '{name}' --wtp 20000").err


def test_advice_names_only_the_flags_that_this_run_accepts():
    text = "Odd." + advice(" Give {}.", Arg("cluster_size", 5)) + advice(" Try {}.", Arg("adjust", False, of="Guided"))
    said = {
        "evpi": "Odd.",
        "evppi": "Odd. Try --no-adjust.",
        "report": "Odd. Give --cluster-size 5. Try --no-adjust.",
        "report --settings s.toml": "Odd. Try --no-adjust.",
    }
    for line, words in said.items():
        assert voice_for(parser().parse_args(line.split())).render(text) == words
    shares = say("{} or {}", Arg("shares", [0.4, 0.6], of="subgroups"), Arg("shares"))
    assert voice_for(parser().parse_args(["design"])).render(shares) == "--subgroup-shares 0.4 0.6 or --shares"


@pytest.mark.parametrize("command", ["evpi", "evppi", "evsi", "compare", "report", "design", "demo", "doctor", "paper"])
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: voi {command}" in capsys.readouterr().out


def test_doctor(run, mgcv):
    assert "The GAM methods are ready" in run("doctor").out


def test_doctor_without_r(run, without_r):
    assert "R: not found. Mend: " in run("doctor").out


def test_the_paper_resumes_where_it_stopped(run, without_r):
    line = "paper --quick --jobs 1 --largest simple=10 sparsegrid=12 guided=0"
    assert "GAMs are left out" in run(f"{line} --replicates 2").out
    saved = Path("paper-runs/estimates/coin-1-simple-10.json")
    saved.write_text('{"format": 1, "voi": "0.1.0", "estimates": [7.0, 8.0]}')
    run(f"{line} --replicates 3")
    estimates = json.loads(saved.read_text())["estimates"]
    assert estimates[:2] == [7, 8] and 0.2 < estimates[2] < 0.4
    table = pd.read_csv("paper-runs/errors.csv")
    assert len(table) == 36 and table["bias"][0] == pytest.approx(sum(estimates) / 3 - 0.373964, abs=1e-4)
    assert len(list(Path("paper-runs").glob("*.png"))) == 3


def test_a_search_with_candidates(run, psa):
    line = "design psa.csv --wtp 20000 --population 900 --horizon 9 --fixed-cost 1e4 --datasets 1 --format json"
    trial = "--study two-arm-binary --pars p_fall_group p_fall_home --arm-costs control=90 treated=300 --vary ratio=1,2"
    cohort = "--study binomial --pars p_fall_home --cost-per-participant 200 --recruitment 100 --fixed-cost 0"
    best = json.loads(run(f"{line} --candidate A '{trial}' --candidate B '{cohort}'").out)["best"]
    plan = {"population": 900, "horizon": 9, "fixed_cost": 0, "cost_per_participant": 200, "recruitment": 100}
    alone = voi.best_design(psa, voi.studies.Binomial("p_fall_home"), wtp=20_000, datasets=1, **plan)
    assert best["study"] == ["A", "B"] and best["ratio"][0] in (1, 2) and best["n"][1] == alone.best_n


@pytest.mark.parametrize("command", ["report", "design"])
def test_from_a_workbook_with_a_risk_and_an_odds_ratio_to_a_labelled_word_report(run, command):
    rng = np.random.default_rng(0)
    risk, odds = rng.beta(30, 70, 1000), rng.lognormal(-0.45, 0.22, 1000)
    treated = risk * odds / (1 - risk + risk * odds)
    columns = {"Cost old": 5000 * risk, "Cost new": 5000 * treated + 700, "QALYs old": 8 - risk / 5}
    table = pd.DataFrame(columns | {"QALYs new": 8 - treated / 5, "p_event": risk, "OR_drug": odds})
    table.to_excel("model.xlsx", startrow=3, index=False)
    Path("labels.csv").write_text("name,label\np_event,Risk of a stroke\nnew,The drug\n")
    line = (
        f"{command} model.xlsx --wtp 20000 --currency £ --labels labels.csv --no-gam -o trial.docx --datasets 1 "
        "--study two-arm-binary --pars p_event --odds-ratio OR_drug --follow-up 6 --time-unit 1/12 --dropout 0.1 "
        "--icc 0.1 --population 20000 --horizon 10 --recruitment 600 --delay 1 --fixed-cost 4e5 6e5 --max-n 150 "
        "--arm-costs control=800 treated=1500 --arm-options old new --difference -0.08 --discounting continuous"
    )
    assert "voi: --icc has no effect, as there are no clusters. Give --cluster-size ... too" in run(line).err
    document = Document("trial.docx")
    lead = " ".join(one.text for one in document.paragraphs[:14])
    assert "affects 20,000 people a year over 10 years, discounted continuously at 3.5%" in lead
    assert "Its best size is n = 150 (300 participants)" in lead and "Take care: icc has no effect" in lead
    said = {row.cells[0].text: row.cells[1].text for one in document.tables for row in one.rows}
    assert "control is “Risk of a stroke”, and the odds ratio with treatment is “OR_drug”" in said["Design"]
    assert said["Participants"].endswith("150 in the treated arm, who get “The drug”.")
    assert said["Timeline"].endswith(
        "2 years: 6 months of recruiting, 6 months of follow-up and 1 year of further delay."
    )
    assert said["Dropout"].startswith("10% give no data") and said["Cost"].startswith("£845,000 in all")
    assert said["Fixed cost"] == "£400,000 to £600,000" and said["The study’s unit of time"] == "a month"
    assert "participants forgo a net benefit of £" in said["Cost"]
    assert "more than was allowed, for 90% power" in said["Power"]
    table.loc[17, "p_event"] = 1.3
    table.to_excel("model.xlsx", startrow=3, index=False)
    assert "model.xlsx, sheet 'Sheet1' has the value 1.3 in column 'p_event', row 22." in run(line, 2).err


def test_independent_vouches_in_every_command(run, psa):
    narrow = voi.evppi(psa, pars="p_fall_group", wtp=20_000, method=voi.Guided(independent=True)).to_dict()["upper"]
    for command in ("evppi", "compare --methods guided"):
        found = run(f"{command} --wtp 20000 --pars p_fall_group --independent --format json psa.csv").out
        assert json.loads(found)["upper"] == pytest.approx(narrow)
    plan = f"psa.csv --wtp 20000 {DESIGN} --population 900 --horizon 5 --fixed-cost 1000 --cost-per-participant 70"
    for flag, words in (("", "holds whether or not"), ("--independent", "word that the inputs which are not linked")):
        assert words in " ".join(run(f"design {plan} {flag}").out.split())
        for command in ("design", "report"):
            run(f"{command} {plan} {flag} --no-gam -o r.html")
            page = Path("r.html").read_text("utf-8")
            assert words in page and ("holds whether or not" in page) == (not flag)
    plain = float(voi.evppi(psa, pars="cost_home", wtp=20_000, method=voi.Guided(adjust=False)))
    found = run("evppi --wtp 20000 --pars cost_home --no-adjust --format json psa.csv").out
    assert json.loads(found)["estimate"] == pytest.approx([plain])
    assert "belongs to the guided method" in run("evppi psa.csv --wtp 20000 --method gp --independent", 2).err


@pytest.mark.parametrize("ending, status", [("return 2", 2), ("raise KeyError", 1)])
def test_a_quick_exit_keeps_the_status_the_output_and_the_libraries_cleaning_up(ending, status):
    code = f"""if True:
        import atexit, sys, voi._cli
        def main():
            atexit.register(print, "cleaned up", end="")
            print("a result, ", end="")
            {ending}
        voi._cli.main = main
        sys.exit(voi._cli.start())
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stdout) == (status, "a result, cleaned up")
