"""The one route: flags and files fill the same settings, and any source of a PSA can stand at its start."""

import shlex
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from commands import run

import voi
from voi._app.entries import as_typed, needs_of
from voi._cli import main
from voi._cli.analyses import program_of
from voi._cli.arguments import parser
from voi._core.code import Call
from voi._report.chapters import CHAPTERS, STEPS
from voi._settings import file
from voi._settings.program import Program
from voi._settings.scripts import as_python, as_r
from voi._settings.settings import FIELDS, Settings
from voi._settings.sources import SOURCES, FileReading, Source

PLAN = "--population 900 --horizon 9 --fixed-cost 1e4 --cost-per-participant 100"
TRIAL = "--study two-arm-binary --pars p_fall_group p_fall_home"
SUB_STUDY = '--sub-study 0.2 "--study normal-mean --pars cost_home --sd 900"'
CANDIDATES = (
    f"--candidate A '{TRIAL} --vary ratio=1,2' --candidate B '--study binomial --pars p_fall_home {SUB_STUDY}' {PLAN}"
)
BEYOND_THE_APP = {
    "candidate": CANDIDATES,
    "vary": f"{TRIAL} {PLAN} --vary ratio=0.5:2",
    "sub_study": f"{TRIAL} {PLAN} {SUB_STUDY}",
    "n": f"{TRIAL} --n 100:300:100 --datasets 2",
    "population": f"{TRIAL} {PLAN} --population 2000 --discount 0 --discount 0.05",
    "horizon": f"{TRIAL} {PLAN} --horizon inf",
    "discounting": f"{TRIAL} {PLAN} --discounting continuous",
    "risk_ratio": f"--study binomial --pars p_fall_usual --risk-ratio p_fall_home --risk-ratio 0.5 {PLAN}",
    "odds_ratio": f"--study two-arm-binary --pars p_fall_usual --odds-ratio 0.5 {PLAN}",
    "method": "--method spline",
    "seed": "--no-adjust --seed 4",
    "pars": "--pars 'p_fall_*' --pars cost_home",
    "labels_file": "--labels labels.csv",
}


@pytest.fixture(autouse=True)
def folder(wide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide[:200].to_csv("psa.csv", index=False)
    return tmp_path


def from_flags(line):
    return program_of(parser().parse_args(["report", *shlex.split(line)]))


def tables_in(path):
    sheets = pd.read_excel(path, sheet_name=None, header=None, engine="calamine")
    return {
        name: sheet.map(lambda x: f"{x:.9g}" if isinstance(x, float) else x).to_csv()
        for name, sheet in sheets.items()
        if name.startswith(("Table", "Figure"))
    }


@pytest.mark.parametrize("name", BEYOND_THE_APP)
def test_a_file_says_what_the_flags_do_and_the_app_refuses_what_it_cannot_show(name):
    program = from_flags(f"psa.csv --wtp 20000 {BEYOND_THE_APP[name]}")
    saved = file.loads(file.dumps(program.settings).encode(), "s.toml")
    assert saved == program.settings and Program(saved).report("r.html") == program.report("r.html")
    with pytest.raises(voi.InputError, match=f"no form for .*'{name}'"):
        as_typed(saved)


def test_candidates_give_the_same_report_by_flags_by_file_and_in_both_scripts(folder, voipy, r_environment):
    line = f"psa.csv --wtp 20000 --inputs 'p_fall_*' cost_home --no-gam --datasets 1 --seed 3 {CANDIDATES}"
    assert main(["report", *shlex.split(line), "-o", "flags.xlsx"]) == 0
    program = from_flags(line)
    program.settings.source.files = ["psa.csv"]
    Path("s.toml").write_text(file.dumps(program.settings), "utf-8")
    assert main(["report", "--settings", "s.toml", "-o", "file.xlsx"]) == 0
    exec(as_python(program.report("python.xlsx")), {})
    Path("a.R").write_text(script := as_r(program.report("r.xlsx")))
    run(["Rscript", "a.R"], folder, r_environment)
    assert '"ratio" = list(1.0, 2.0)' in script  # a vector of two would be a range
    for name in ("file", "python", "r"):
        assert tables_in(f"{name}.xlsx") == tables_in("flags.xlsx")


def test_a_meta_analysis_gives_the_same_report_by_flags_by_file_and_in_both_scripts(folder, voipy, r_environment):
    line = "--from-effect difference -0.02 0.09 --baseline 0.3 0.4 --unit cure --no-lower-is-better --mcd 0.01"
    line += " --rows 400 --no-gam --current Control=0.9 Treatment=0.1 --study two-arm-binary --n 200 --datasets 1"
    line += " --population 0=6000,1=1000 --horizon 9 --fixed-cost 1e4 --cost-per-participant 100 --delay 1.5"
    line += " --arm-options Control Treatment --meanwhile-shares Control=0.9 Treatment=0.1 --wtp 5000"
    assert main(["report", *shlex.split(line), "-o", "flags.xlsx"]) == 0
    program = from_flags(line)
    wanted = voi.PSA.from_effect(
        difference=(-0.02, 0.09), baseline=(0.3, 0.4), mcd=0.01, lower_is_better=False, rows=400
    )
    assert program.psa.net_benefit.equals(wanted.net_benefit) and program.psa.unit == "cure gained"
    Path("s.toml").write_text(file.dumps(program.settings), "utf-8")
    assert main(["report", "--settings", "s.toml", "-o", "file.xlsx"]) == 0
    exec(as_python(program.report("python.xlsx")), {})
    Path("a.R").write_text(as_r(program.report("r.xlsx")))
    run(["Rscript", "a.R"], folder, r_environment)
    for name in ("file", "python", "r"):
        assert tables_in(f"{name}.xlsx") == tables_in("flags.xlsx")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("psa.csv --from-effect odds-ratio 0.7 1.2 --baseline 0.3", "takes the place of a file"),
        ("psa.csv --wtp 1 --mcd 0.01", "--mcd has no use without --from-effect"),
        ("--from-effect odds-ratio 0.7 1.2 --baseline 0.3 --sheet a", "--sheet is for a file"),
        ("--from-effect hazard-ratio 0.7 1.2", "Unknown kind of effect"),
        ("--from-effect odds-ratio 0.7 high", "not a plain number"),
        ("--from-effect odds-ratio 0.7 1.2", "--baseline is needed"),
        ("--from-effect risk-ratio 1 4 --baseline 0.5", "Give the effect as --from-effect odds-ratio,"),
    ],
)
def test_faults_in_the_flags_of_a_meta_analysis(line, message, capsys):
    assert main(["evpi", *shlex.split(line)]) == 2 and message in capsys.readouterr().err


def test_pooling_is_in_the_scripts(wide):
    wide[:200].assign(sex=["f", "m"] * 100).to_csv("psa.csv", index=False)
    call = from_flags("psa.csv --wtp 20000 --subgroups sex --subgroup-shares 0.5 0.5 --pooled").evpi()
    assert "pooled = voi.PSA.pooled(psa)" in as_python(call) and "pooled <- pooled(psa)" in as_r(call)


def test_a_flag_at_its_default_still_takes_the_place_of_a_setting():
    reading = FileReading(["psa.csv"], {"path": "psa.csv", "inputs": "cost_home"})
    settings = Settings(reading, {"wtp": 20_000, "no_gam": True, "seed": 7, "method": "spline"})
    Path("s.toml").write_text(file.dumps(settings), "utf-8")
    assert main(["report", "--settings", "s.toml", "--seed", "0", "--method", "guided"]) == 0
    page = Path("report.html").read_text("utf-8")
    assert "The random seed was 0." in page and "method=" not in page


def test_the_advice_not_to_adjust_can_be_followed_beside_settings_that_vouch():
    reading = FileReading(["psa.csv"], {"path": "psa.csv", "inputs": "cost_home"})
    settings = Settings(reading, {"wtp": 20_000, "no_gam": True, "independent": True})
    Path("s.toml").write_text(file.dumps(settings), "utf-8")
    assert main(["report", "--settings", "s.toml", "--no-adjust"]) == 0
    assert "adjust=False, independent=False" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[report]\nlabels_file = "../private.csv"', "without its folders"),
        ("[plan.candidate.A]\nwtp = 1", "Unknown setting of a candidate 'wtp'"),
        ('[study]\nsub_study = [{study = "binomial"}]', "each with a share and a study"),
        ("[plan]\nvary = {ratio = {low = 1}}", "vary must be"),
        ("[effect]\nbaseline = 0.3", "just one of odds_ratio"),
        ("[effect]\nodds_ratio = 0.9", "odds_ratio cannot be 0.9"),
        ('files = ["a.csv"]\n[effect]\ndifference = [0, 1]', "reads no file"),
        ("[study]\nn = 100", "n has no use without a design"),
    ],
)
def test_faults_in_the_further_settings_are_refused(text, message):
    with pytest.raises(voi.InputError, match=message):
        file.loads(f"format = 2\n{text}".encode(), "s.toml")


def test_the_whole_cost_is_refused_as_a_spend_with_advice_that_works(psa, capsys):
    rows = [
        pd.DataFrame({"sim": range(200), "strategy": one, "cost": psa.costs[one][:200], "qaly": psa.effects[one][:200]})
        for one in psa.costs
    ]
    long = pd.concat(rows)
    long.assign(drug_cost=long["cost"] * (long["strategy"] == "Home visits") / 4).to_csv("long.csv", index=False)
    line = ["price", "long.csv", "--wtp", "20000", "--price-of", "Home visits", "--spend"]
    assert main([*line, "cost"]) == 2
    said = capsys.readouterr().err
    assert "Give a column of its own, or a number" in said and "--inputs" not in said
    assert main([*line, "drug_cost"]) == main([*line, "500"]) == 0


def test_the_chapters_name_steps_settings_and_arguments_that_exist():
    given = {chapter.gives for chapter in CHAPTERS}
    for chapter in CHAPTERS:
        assert chapter.step in STEPS and set(needs_of(chapter.step)) <= set(FIELDS)
        assert set(chapter.takes) <= {*voi.report.__kwdefaults__, *given}


@dataclass
class Example(Source):
    section = "example"
    rows: int

    @classmethod
    def from_table(cls, files, table):
        return cls(files, int(table["rows"]))

    def table(self):
        return {"rows": self.rows}

    def call(self):
        return Call("examples.rehabilitation", [self.rows])


# Like any function that makes a PSA, the example needs a wrapper in R.
IN_R = """rehabilitation <- function(rows) {
  voipy:::from_psa(voipy:::invoke(voipy:::voi()$examples$rehabilitation, as.integer(rows)))
}
"""


def test_a_source_need_not_be_a_file(folder, monkeypatch, capsys, voipy, r_environment):
    monkeypatch.setitem(SOURCES, Example.section, Example)
    values = {"wtp": 20_000, "no_gam": True, "pars": [["cost_home"]], "price_of": "Home visits", "spend": "cost_home"}
    settings = Settings(Example([], 200), values)
    Path("s.toml").write_text(file.dumps(settings), "utf-8")
    assert file.loads(Path("s.toml").read_bytes(), "s.toml") == settings
    assert main(["report", "--settings", "s.toml", "-o", "file.xlsx"]) == 0
    exec(as_python(Program(settings).report("python.xlsx")), {})
    Path("a.R").write_text(IN_R + as_r(Program(settings).report("r.xlsx")))
    run(["Rscript", "a.R"], folder, r_environment)
    price = {"option": "Home visits", "spend": "cost_home"}
    voi.report(voi.examples.rehabilitation(200), "own.xlsx", wtp=20_000, gam=False, pars="cost_home", price=price)
    for name in ("file", "python", "r"):
        assert tables_in(f"{name}.xlsx") == tables_in("own.xlsx") != {}
    assert main(["report", "psa.csv", "--settings", "s.toml"]) == 2 and "Give no file" in capsys.readouterr().err
    with pytest.raises(voi.InputError, match="no form for 'example'"):
        as_typed(Settings(Example([], 200)))
