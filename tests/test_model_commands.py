"""An Excel model from the command, and what `read_psa` and a report say of one."""

import json
import shlex
import shutil

import numpy as np
import pytest
from books import PARAMETERS, write_book
from docx import Document

import voi
from voi._cli import main

CELLS = "--costs old=Results!B2 new=Results!B3 --effects old=Results!C2 new=Results!C3"
RESULTS = {"costs": {"old": "Results!B2", "new": "Results!B3"}, "effects": {"old": "Results!C2", "new": "Results!C3"}}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(voi.examples.excel_model(), "m.xlsx")

    def runner(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return runner


def estimate(run, line):
    return json.loads(run(f"{line} --wtp 20000 --format json").out)["estimate"][0]


def evpi(psa):
    return pytest.approx(float(voi.evpi(psa, wtp=20_000)))


@pytest.mark.parametrize("name", ["psa.csv", "psa.xlsx"])
def test_the_draws_are_written_and_read_back(run, name):
    said = run(f"run m.xlsx --rows 300 --seed 3 {CELLS} --values Inputs!B5=900 Inputs!B4==0.02*2 -o {name}")
    own = voi.run_model("m.xlsx", rows=300, rng=3, values={"Inputs!B5": 900, "Inputs!B4": 0.04}, **RESULTS)
    again = voi.read_psa(name)
    assert said.out.endswith(f"Wrote {name}\n") and "Inputs!G9" in said.out and "Excel saved" in said.err
    for part in ("costs", "effects", "inputs"):
        assert list(getattr(again, part)) == list(getattr(own, part))
        assert np.allclose(getattr(again, part), getattr(own, part), rtol=1e-14)


def test_the_flags_that_read_the_file_are_given_where_names_would_mislead(run):
    write_book("b.xlsx", PARAMETERS | {"A2": "Cost of care", "A3": "-QALYs", "E1": "=100*B2", "E2": "=1+B3"})
    said = run("run b.xlsx --rows 300 --costs old=0 new=Model!E1 --effects old=0 new=Model!E2 -o psa.csv").out
    flags = said.partition("Read it with: ")[2]
    found = json.loads(run(f"evppi psa.csv --wtp 100 --format json {flags}").out)
    assert len(found["pars"]) == 2 and "Cost of care" in found["pars"]


def test_subgroups_and_scenarios_are_made_and_read_back(run):
    parts = "--subgroups young=Inputs!B3=60 'old=--values Inputs!B3=75 Inputs!B5=900' --subgroup-shares 0.3 0.7"
    parts += " --scenarios base= slow=Inputs!B4=0.06 --probabilities 0.5 0.5 --rows 300"
    own = voi.run_model(
        "m.xlsx",
        rows=300,
        subgroups={"young": {"Inputs!B3": 60}, "old": {"Inputs!B3": 75, "Inputs!B5": 900}},
        shares=[0.3, 0.7],
        scenarios={"base": {}, "slow": {"Inputs!B4": 0.06}},
        probabilities=[0.5, 0.5],
    )
    flags = run(f"run m.xlsx {parts} -o psa.csv").out.partition("Read it with: ")[2]
    assert estimate(run, f"evpi m.xlsx {parts}") == evpi(own)
    assert estimate(run, f"evpi psa.csv {flags}") == evpi(own)


def test_a_model_is_run_only_if_asked_or_if_its_saved_psa_will_not_serve(run):
    saved, own = voi.read_psa("m.xlsx"), voi.run_model("m.xlsx")
    assert estimate(run, "evpi m.xlsx") == evpi(saved) != evpi(own)
    assert "use --run" in run("evpi m.xlsx --wtp 20000").err
    assert estimate(run, "evpi m.xlsx --run") == estimate(run, f"evpi m.xlsx {CELLS}") == evpi(own)
    said = run("evppi m.xlsx --wtp 20000 --pars 'Hazard*'")
    assert "10,000 rows" in said.out and "as its saved PSA has no inputs" in said.err
    assert "10,000" not in run("price m.xlsx --wtp 20000 --price-of 'New drug' --spend 900 --cuts 0 0.1").err
    assert "was run" in run("price m.xlsx --wtp 20000 --price-of 'New drug' --spend Results!D3 --cuts 0 0.1").err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run m.xlsx -o m.xlsx", "will not be overwritten"),
        ("run m.xlsx -o psa.rds", "as .csv or .xlsx"),
        ("run m.xlsx --values Inputs!B3", "needs CELL=VALUE"),
        ("run m.xlsx --values Inputs!B3=60 --values Inputs!B3=70", "twice"),
        ("run m.xlsx --costs a=Results!B2 Results!B3 --effects Results!C2:C3", "NAME=CELL for each"),
        ("run m.xlsx --subgroups 'a=--rows 5' b= --subgroup-shares 0.5 0.5", "only --values"),
        ("evpi m.xlsx --wtp 1 --run --sheet PSA", "--sheet is for reading a saved PSA"),
        ("evpi m.xlsx --wtp 1 --seed 1", "Leave --seed out"),
        ("evpi --wtp 1 --run", "Name the workbook"),
        ("evpi m.xlsx --wtp 1 --net-benefit Nowhere!A1", "\nAs a model: "),
    ],
)
def test_what_cannot_be_done_is_refused(run, line, words):
    assert words in run(line, 2).err


def test_saved_settings_take_another_workbook_and_more_values(run, tmp_path):
    settings = 'format = 2\nfiles = ["m.xlsx"]\n[model]\npath = "m.xlsx"\nvalues."Inputs!B5" = 900\n'
    (tmp_path / "s.toml").write_text(settings)
    shutil.move("m.xlsx", "new.xlsx")
    run("report new.xlsx --settings s.toml --wtp 20000 --rows 300 --values Inputs!B3=70 --no-gam -o r.docx")
    code = next(one.text for one in Document("r.docx").paragraphs if one.text.startswith("import voi"))
    exec(code.partition("voi.report")[0], names := {})
    own = voi.run_model("new.xlsx", rows=300, values={"Inputs!B5": 900, "Inputs!B3": 70})
    assert names["psa"].costs.equals(own.costs)


def test_read_psa_mentions_the_model_if_it_finds_no_inputs_or_no_psa(run):
    assert "voi.run_model" in voi.read_psa("m.xlsx").notes[-1]
    assert not any("run_model" in note for note in voi.read_psa("m.xlsx", inputs=[]).notes)
    with pytest.raises(voi.InputError, match="To run it, use voi.run_model"):
        voi.read_psa(write_book("b.xlsx", PARAMETERS))


def test_text_in_place_of_a_number_is_a_doubt(run_book):
    with pytest.warns(UserWarning, match="Text was put into 'Model!E1', in place of a number"):
        run_book("=B2+SUM(E1:E2)", {"E1": 1}, values={"Model!E1": "BETAINV(RAND(),2,3)"})


def test_a_doubt_about_a_run_stands_out_from_its_notes(capsys):
    assert main(["evpi", str(voi.examples.excel_model()), "--rows", "50", "--values", "Inputs!Z9=1", "--wtp", "1"]) == 0
    marked = [line for line in capsys.readouterr().err.splitlines() if line.startswith("voi: ")]
    assert marked == ["voi: The results do not read 'Inputs!Z9', so setting that changed nothing."]
