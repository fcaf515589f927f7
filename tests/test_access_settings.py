"""A committee's choices and an appraisal's terms: by flags, a settings file, both scripts and the app's forms."""

import json
import shlex
from dataclasses import replace
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import run
from test_route import from_flags, tables_in

import voi
from voi._app.checked import Facts
from voi._app.entries import Entries, as_typed
from voi._app.tasks import Task
from voi._app.worker import Worker
from voi._cli import main
from voi._cli.arguments import parser
from voi._cli.saved import program_of
from voi._report.chapters import STEPS
from voi._settings import file
from voi._settings.program import Program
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
TERMS = "--qaly-weight 1.2 --agreed-discount 'Home visits' cost_home 0.3 --agreed-discount 'Group classes' 90 1/2"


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
    line = f"{PRICED} {TERMS} --no-gam --datasets 1"
    small = small.with_terms(qaly_weight=1.2, discounts={"Home visits": ("cost_home", 0.3), "Group classes": (90, 0.5)})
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


@pytest.fixture
def stacked():
    """A long table of two subgroups, whose costs have parts that the reader leaves out of the inputs."""
    rng, shape = np.random.default_rng(3), (2, 2, 60)  # subgroups, options, draws
    drug, test = rng.gamma(9, 100, (2, *shape)) * np.array([1, 3])[:, None, None]
    cost, qaly = drug + test + rng.gamma(9, 50, shape), rng.normal(1, 0.2, shape)
    index = pd.MultiIndex.from_product([["young", "old"], ["a", "b"], range(1, 61)], names=["age", "strategy", "sim"])
    columns = {"total_cost": cost, "qaly": qaly, "drug_cost": drug, "test_cost": test}
    pd.DataFrame({name: one.ravel() for name, one in columns.items()}, index).to_csv("long.csv")
    cost[:, 0] -= 0.2 * test[:, 0]
    cost[:, 1] -= 0.3 * drug[:, 1]
    line = "long.csv --wtp 5000 --subgroups age --subgroup-shares 0.4 0.6 --qaly-weight 1.7"
    return f"{line} --agreed-discount b drug_cost 0.3 --agreed-discount a test_cost 0.2", 1.7 * 5000 * qaly - cost, drug


def perfect(benefit):
    return benefit.max(axis=-2).mean(axis=-1) - benefit.mean(axis=-1).max(axis=-1)


@pytest.mark.filterwarnings("ignore:Left out of long.csv")
@pytest.mark.parametrize("pooled", [False, True])
def test_discounts_come_off_each_subgroups_own_part_of_the_costs(stacked, pooled, tmp_path, voipy, r_environment):
    (line, benefit, drug), shares = stacked, np.array([0.4, 0.6])
    wanted = []
    for cut in (0, 0.5):
        after = benefit + cut * 0.7 * drug * np.array([0, 1])[:, None]
        wanted.append(perfect(np.tensordot(shares, after, 1)) if pooled else shares @ perfect(after))
    line += " --price-of b --spend drug_cost --cuts 0 0.5" + " --pooled" * pooled
    assert command(f"price {line} -o cuts.csv") == 0
    assert list(pd.read_csv("cuts.csv")["evpi"]) == pytest.approx(wanted)
    saved = file.loads(file.dumps(from_flags(line).settings).encode(), "s.toml")
    call, names = replace(Program(saved).price_cuts(), name="found"), {}
    exec(as_python(call), names)
    assert list(names["found"]["evpi"]) == pytest.approx(wanted)
    if pooled:  # R is slow to start, and this script has all that the other has
        Path("a.R").write_text(as_r(call) + "cat(format(found$evpi, digits = 12))")
        assert list(map(float, run(["Rscript", "a.R"], tmp_path, r_environment).split())) == pytest.approx(wanted)


def test_a_discount_can_come_off_a_cell_of_a_model(capsys):
    model = voi.examples.excel_model()
    line = f"evpi '{model}' --rows 200 --wtp 20000 --agreed-discount 'New drug' Results!B3 0.05 --format json"
    assert command(line) == 0
    psa = voi.run_model(model, rows=200)
    psa.costs["New drug"] *= 0.95
    found = json.loads(capsys.readouterr().out)
    assert found["estimate"] == pytest.approx([float(voi.evpi(psa, wtp=20_000))])
    assert "The results are with 5% off the price of 'New drug'." in found["read"]


def test_a_meta_analysis_takes_a_weight_and_no_discount(capsys):
    line = "evpi --from-effect odds-ratio 0.7 1.2 --baseline 0.3 --rows 200 --format json"
    found = []
    for weight in (1, 1.5):
        assert command(f"{line} --qaly-weight {weight}") == 0
        found += json.loads(capsys.readouterr().out)["estimate"]
    assert found[1] == pytest.approx(1.5 * found[0]) and found[0] > 0
    assert command(f"{line} --agreed-discount Treatment 5 0.3") == 2 and "no costs" in capsys.readouterr().err


def test_flags_change_the_saved_terms_and_other_options_keep_their_discounts():
    settings = from_flags(f"{READ} {TERMS}").settings
    settings.source.files = ["psa.csv"]
    Path("s.toml").write_text(file.dumps(settings), "utf-8")
    line = "report --settings s.toml --qaly-weight 1.7 --agreed-discount 'Group classes' 90 0.1"
    with program_of(parser().parse_args(shlex.split(line))) as program:
        wanted = "a weight of 1.7 on the effects", "30% off the price of 'Home visits'", "10% off the price of 'Group"
        assert all(words in repr(program.psa) for words in wanted)


def test_every_step_of_the_app_has_the_terms_and_checks_them(small):
    settings = from_flags(f"{PRICED} {TERMS}").settings
    entries, terms = in_the_app(settings, small), ["qaly_weight", "agreed_discount"]
    for step in (*STEPS, "report"):
        assert entries.settings(step, settings.source)[0].of(terms) == settings.of(terms)
    entries.typed |= {"agreed_discount.1.option": ["Home visits"], "agreed_discount.0.share": [""]}
    errors = entries.settings("matters", settings.source)[1]
    assert errors["agreed_discount.0.share"] == "" and "Give it once" in errors["agreed_discount.1.option"]


def test_a_doubt_about_a_discount_is_said_once_and_at_every_run(capsys):
    line = f"{READ} --agreed-discount 'Home visits' 1e6 0.001"
    assert command(f"evpi {line}") == 0 and capsys.readouterr().err.count("more than the whole cost") == 1
    worker, settings = Worker({"psa.csv": Path("psa.csv").resolve()}), from_flags(line).settings
    for _ in range(2):  # the second time, the PSA is not made again
        assert sum("more than the whole cost" in one for one in worker.run(Task("decision", {}, settings)).doubts) == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"evpi {READ} --qaly-weight 0", "--qaly-weight must be"),
        (f"evpi {READ} --agreed-discount 'Home visits' cost_home 30", "such as 0.3"),
        (f"evpi {READ} --agreed-discount 'Home visits' 0.3 cost_home", "ends in a share"),
        (f"evpi {READ} --agreed-discount Home cost_home 0.3", "Unknown option 'Home'"),
        (f"evpi {READ} --agreed-discount 'Home visits' 'Cost Home visits' 0.3", "on 'Home visits': 'Cost Home"),
        (f"evpi {READ} {TERMS} {TERMS}", "Give each option once"),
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
