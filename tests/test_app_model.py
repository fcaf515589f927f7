"""Running a workbook in the app."""

import hashlib
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from books import PARAMETERS, write_book
from driving import App
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

import voi
from voi._app.jobs import CANCELLED
from voi._app.model_form import MODEL, SOURCE, arguments_of, content_as_text, content_of, model_as_typed
from voi._app.tasks import FieldError
from voi._model.limits import LIMITS
from voi._settings import file
from voi._settings.program import Program

EXAMPLE = voi.examples.excel_model()
ODD = '<img src=x> "é" it\'s'
ARGUMENTS = {
    "rows": 200,
    "rng": 2**60 + 1,
    "costs": {"Usual": "Results!B2", ODD: "Results!B3"},
    "effects": {"Usual": "Results!C2", ODD: "Results!C3"},
    "values": {"Inputs!B5": 1200, "Inputs!B17:B18": [0.01, 0.02], "Inputs!B4": "=0.03+0.01"},
    "inputs": {"drug": "Results!D3"},
    "subgroups": {"young": {"Inputs!B3": 60}, "old": {"Inputs!B3": 75}},
    "shares": {"young": 0.25, "old": 0.75},
    "scenarios": {"base": {}, "dear": {"Inputs!B5": 2000}},
    "probabilities": {"base": 0.7, "dear": 0.3},
}


@pytest.fixture
def app(tmp_path):
    (tmp_path / "uploads").mkdir()
    return App(tmp_path / "uploads")


@pytest.fixture
def example(app):
    """The example, run and confirmed with few draws."""
    app.do("example", name=EXAMPLE.name)
    app.type({"rows": "200"}, MODEL)
    app.do("run-model")
    app.do("confirm")
    return app


def cells(options):
    """The form for these options, each with its name, its cost and its effect."""
    columns = ("name", "costs", "effects")
    return {f"option.{k}.{columns[j]}": text for k, own in enumerate(options, 1) for j, text in enumerate(own)}


def test_a_model_that_saved_no_inputs_is_run_and_the_saved_psa_can_still_be_read(app):
    words = app.open(EXAMPLE)
    assert "10,000 draws, 2 options and 7 inputs" in words and "Yearly risk of heart failure Inputs!G8" in words
    assert "give the value that Excel saved" in words and "agree with those of the saved PSA" in words
    app.do("confirm")
    words = app.type({SOURCE: "saved"})
    assert "500 draws, 2 options and no inputs" in words and "Run the model" in words
    assert not app.session.is_confirmed
    assert "10,000 draws" in app.type({SOURCE: "model"}) and app.session.is_confirmed


@pytest.mark.parametrize("is_random", [True, False])
def test_a_psa_with_inputs_is_read_and_running_is_offered_only_for_random_formulas(app, wide, tmp_path, is_random):
    rows = [list(wide), *wide[:100].to_numpy().tolist()]
    saved = {f"PSA!{chr(65 + k)}{j}": value for j, row in enumerate(rows, 1) for k, value in enumerate(row)}
    words = app.open(write_book(tmp_path / "m.xlsx", saved | (PARAMETERS if is_random else {"A1": "=1+1"})))
    assert "100 draws, 3 options and 10 inputs" in words and ("Run the model" in words) == is_random


def test_a_workbook_too_large_to_run_is_still_read(app, monkeypatch):
    monkeypatch.setitem(LIMITS, "formulas", 2)
    assert "500 draws, 2 options and no inputs" in app.open(EXAMPLE)
    assert "more than the limit of 2 formulas" in app.type({SOURCE: "model"})


def test_after_cancelling_the_first_look_the_saved_psa_can_be_chosen(app):
    app.ask("file", EXAMPLE.read_bytes(), name=EXAMPLE.name)
    app.ask("do", b"", what="run", step="check")
    app.work(CANCELLED)
    assert "Only read its saved PSA" in app.words()


def test_the_user_points_at_results_that_cannot_be_told_and_names_stay_text(app, tmp_path):
    book = PARAMETERS | {f"<b>x!A{row}": ODD for row in (1, 2)} | {"<b>x!B1": "=Model!B2", "<b>x!B2": "=Model!B3"}
    path = write_book(tmp_path / "m.xlsx", book)
    assert "voi needs you to point at the results" in app.open(path) and app.session.ran is None
    assert "This is needed" in app.do("run-model")
    form = {"results": "net_benefit", "view.sheet": "<b>x", "rows": "100", "option.1.name": ODD}
    words = app.type(form | {"option.1.net_benefit": "'<b>x'!B1", "option.2.net_benefit": "Nowhere!B2"}, MODEL)
    assert "Name every option, or none" in words and "'Nowhere'" in words
    app.type({"option.2.name": "old", "option.2.net_benefit": "'<b>x'!B2"}, MODEL)
    assert app.session.ran is None  # until the user asks
    assert "100 draws, 2 options and 2 inputs" in app.do("run-model")
    assert app.arguments["net_benefit"] == {ODD: "'<b>x'!B1", "old": "'<b>x'!B2"}
    assert "<img" not in app.page() and "<b>x" not in app.page()


def test_pointing_starts_from_the_cells_that_were_found_and_offers_likely_ones(example):
    words = example.type({"results": "costs"}, MODEL)
    assert "New drug, Total cost Results!B3 23,755" in words
    example.do("run-model")
    assert example.arguments["effects"] == {"Usual care": "PSA!C2", "New drug": "PSA!E2"}
    example.type(cells([("", "Results!B2", "Results!C2"), ("", "Results!B3", "Results!C3")]), MODEL)
    example.do("run-model")
    assert example.session.ran.facts.options == ["Usual care", "New drug"]


def test_every_part_of_a_large_sheet_can_be_reached(app, tmp_path):
    app.open(write_book(tmp_path / "m.xlsx", PARAMETERS | {f"E{row}": row for row in range(1, 400, 2)}))
    seen = set(app.session.book.window.rows)
    while later := app.session.book.window.moves.get("↓ Later rows"):
        app.type({app.session.book.window.control: later})
        seen |= set(app.session.book.window.rows)
    assert seen == {2, *range(1, 400, 2)}
    assert "Give a cell of this sheet" in app.type({app.session.book.window.control: "nowhere"})


def test_a_model_without_random_numbers_can_be_given_a_distribution(app, tmp_path):
    assert "Run the model" in app.open(write_book(tmp_path / "m.xlsx", {"A1": "Risk", "B1": 0.2, "B2": "=B1-0.2"}))
    app.type({SOURCE: "model"})
    app.type({"results": "net_benefit", "option.1.net_benefit": "B2", "rows": "50"}, MODEL)
    assert "A decision needs two options" in app.words()
    app.type({"option.2.net_benefit": "0"}, MODEL)
    words = app.do("run-model")
    assert "Give its inputs distributions under “Cells to set”" in words and "values=" not in words
    words = app.type({"values.1.cell": "B1"}, MODEL)
    assert "Give its inputs distributions" in words and "This is needed" not in words  # while the advice is followed
    app.type({"values.1.value": "=BETA.INV(RAND(),20,80)"}, MODEL)
    assert "50 draws, 2 options and 1 input" in app.do("run-model")


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"rows": "1"}, "“Number of draws” must be"),
        ({"values.1.cell": "Inputs!B2", "values.1.value": "0"}, "under “Cells to set” (as in Inputs!B2 set to 1)"),
        ({"values.1.cell": "Inputs!Z99", "values.1.value": "0"}, "Take care. The results do not read 'Inputs!Z99'"),
        ({"values.1.cell": "Inputs!B5", "values.1.value": "1,5"}, "may be|is not one number"),
        ({"results": "costs", "option.1.costs": "PSA!B10"}, "The cost of 'Usual care' is the same in every draw"),
        ({"values.1.cell": "Inputs!B5"}, "This is needed"),
        ({"values.1.cell": "B5", "values.1.value": "1"}, "In “Cells to set”, 'B5': give the sheet too"),
        ({f"inputs.{k}.cell": "Results!D3" for k in (1, 3)}, "“Results!D3” is given twice"),
        ({"subgroups.1.values.1.cell": "Inputs!B3", "subgroups.1.values.1.value": "60"}, "This is needed"),
    ],
)
def test_faults_and_doubts_are_in_the_apps_words(example, form, words):
    example.type(form, MODEL)
    page = example.do("run-model")
    assert any(one in page for one in words.split("|")) and not example.session.is_confirmed


def test_a_number_for_a_cell_that_holds_text_is_doubted(app, tmp_path):
    app.open(write_book(tmp_path / "m.xlsx", PARAMETERS | {"D1": "1", "D2": '=B2+IF(D1="2",5,0)'}))
    form = {"results": "net_benefit", "option.1.net_benefit": "D2", "rows": "50", "values.1.cell": "D1"}
    app.type(form | {"incremental": "yes", "values.1.value": "2"}, MODEL)
    assert "with an apostrophe first" in app.do("run-model")
    app.type({"values.1.value": "'2"}, MODEL)
    assert "holds a number as text" not in app.do("run-model")
    assert app.session.ran.summary.means[1]["net_benefit"] > 4


def test_results_of_an_earlier_run_are_marked(example, tmp_path):
    example.do("run", "decision")
    example.type({"view.sheet": "Inputs"}, MODEL)  # looking changes nothing
    assert example.session.is_fresh("decision")
    assert "Out of date" in example.type({"values.1.cell": "Inputs!B5", "values.1.value": "900"}, MODEL)
    seen = example.session.version
    for _ in ("before the next run", "and after it"):
        words = example.words("decision")
        assert "Out of date" in words and "The model or its settings have changed" in words
        assert b"[unfinished]" in example.ask("download", name="settings.toml")[1]
        example.do("run-model")
    assert example.ask("do", b"", what="confirm", seen=seen)[0] == 400
    example.do("confirm")
    assert "Out of date" in example.words("decision")


def test_a_new_version_of_the_workbook_is_run_with_the_same_settings_and_must_be_confirmed(app):
    app.ask("file", EXAMPLE.read_bytes(), name=EXAMPLE.name)
    app.type({"rows": "100", "values.1.cell": "Inputs!B5", "values.1.value": "900"}, MODEL)
    app.do("run-model")
    app.do("confirm")
    app.open(EXAMPLE)
    assert app.arguments["values"] == {"Inputs!B5": 900} and not app.session.is_confirmed
    app.ask("file", b"a,b\n1,2", name="other.csv")
    assert "run from its workbook alone" in app.do("run") and app.session.reading is None


def test_a_cell_that_has_moved_in_a_new_version_gets_a_warning_and_undo_brings_back_the_run(app, tmp_path):
    def version(*labels):
        book = Workbook()
        book.active.title = "R"
        for label in labels:
            book.active.append([label, "=RAND()"])
        book.save(path := tmp_path / "m.xlsx")
        return path

    app.open(version("Old drug", "New drug"))
    app.type(
        {"results": "net_benefit", "option.1.net_benefit": "R!B1", "option.2.net_benefit": "R!B2", "rows": "100"}, MODEL
    )
    app.do("run-model")
    app.do("confirm")
    assert "'R!B1' was labelled 'Old drug', and is labelled 'New drug'" in app.open(version("New drug", "Old drug"))
    assert "was labelled" not in app.do("undo") and app.session.is_confirmed


def test_the_rows_that_a_verdict_asks_for_are_run_at_a_click(example):
    assert example.ask("do", b"", what="more-rows", step="trial")[0] == 400
    study = voi.studies.NormalMean("Hazard ratio with the new drug", sd=1)
    plan = {"wtp": 20_000, "population": 5000, "horizon": 10, "cost_per_participant": 1000}
    psa = voi.run_model(EXAMPLE, rows=200)
    cost = round(0.9 * voi.best_design(psa, study, fixed_cost=0, **plan).best()["enbs"][0])
    rows = int(voi.best_design(psa, study, fixed_cost=cost, **plan).best()["rows_needed"][0])
    typed = {"study": "normal-mean", "mean": "Hazard ratio with the new drug", "sd": "1"}
    example.type(typed | {"cost_per_participant": "1000", "fixed_cost": str(cost)})
    assert f"Run the model with {rows:,} draws" in example.do("run", "trial")

    example.ask("do", b"", what="more-rows", step="trial")
    assert "Out of date" in example.words("trial")
    example.work(CANCELLED)
    assert "Cancelled" in example.words("trial") and not example.session.is_fresh("trial")
    example.type({"rows": "200"}, MODEL)
    example.session.results["trial"][1].rows_needed = 100
    assert "Run the model with" not in example.words("trial")
    example.session.results["trial"][1].rows_needed = 300  # which is quicker
    example.do("more-rows", "trial")
    assert example.arguments["rows"] == 300 and example.session.is_fresh("trial")


@pytest.mark.filterwarnings("ignore:The distribution of 'drug'")
def test_the_settings_file_gives_the_apps_draws(app, tmp_path, monkeypatch):
    contents = {"model": {"path": "old name.xlsx"} | ARGUMENTS, "decision": {"wtp": [20_000]}}
    contents |= {"price": {"price_of": ODD, "spend": "Results!D3"}}
    (settings := tmp_path / "s.toml").write_text(
        file.tomli_w.dumps({"format": 2, "files": ["old name.xlsx"]} | contents)
    )
    app.ask("file", settings.read_bytes(), name=settings.name)
    assert "200 draws of each scenario" in app.open(EXAMPLE) and app.session.ran.draws_for(1000) == 500
    app.do("confirm")
    saved = app.ask("download", name="settings.toml")[1]
    contents["model"]["path"] = EXAMPLE.name
    found = tomllib.loads(saved.decode())
    assert found.pop("set_up_for")["checksums"] == [hashlib.sha256(EXAMPLE.read_bytes()).hexdigest()[:16]]
    assert found == {"format": 2, "files": [EXAMPLE.name]} | contents
    monkeypatch.chdir(EXAMPLE.parent)
    means = [row["cost"] for row in app.session.ran.summary.means]
    for psa in (voi.run_model(EXAMPLE, **ARGUMENTS), Program(file.loads(saved, "s.toml")).psa):
        assert means == pytest.approx(np.average(psa.costs, 0, psa.weights), rel=1e-12)


def test_the_manuals_settings_for_a_model_fit_the_form():
    manual = (Path(__file__).parents[1] / "docs" / "settings.md").read_text("utf-8")
    (text,) = [one for one in re.findall(r"```toml\n(.*?)```", manual, re.S) if "[model]" in one]
    arguments = file.loads(text.encode(), "s.toml").source.arguments
    assert arguments_of(model_as_typed(arguments), are_found=True)[0] | {"path": EXAMPLE.name} == arguments


@pytest.mark.parametrize(
    ("saved", "meant"),
    [
        ({"net_benefit": "R!B2:B3", "inputs": "R!D3"}, {"net_benefit": ["R!B2:B3"], "inputs": {"R!D3": "R!D3"}}),
        (
            {"effects": {"b": "x", "a": 0}, "costs": {"a": 0, "b": "y"}, "incremental": False},
            {"costs": {"a": "0", "b": "y"}, "effects": {"a": "0", "b": "x"}, "incremental": False},
        ),
        (
            {"subgroups": {"a": {}, "b": {"x": "1"}}, "shares": [0.4, 0.6], "rng": 0},
            {"subgroups": {"a": {}, "b": {"x": "1"}}, "shares": {"a": 0.4, "b": 0.6}, "rng": 0},
        ),
    ],
)
def test_other_shapes_in_a_settings_file_keep_their_meaning(saved, meant):
    assert arguments_of(model_as_typed(saved), are_found=True) == (meant, {})


@pytest.mark.parametrize(
    "saved",
    [
        {"costs": ["a", "b"]},
        {"costs": {"a": "x"}, "effects": ["y"]},
        {"costs": "x", "effects": "y", "net_benefit": "z"},
        {"subgroups": {"a": {}, "b": {}}},
        {"shares": [0.5, 0.5]},
    ],
)
def test_settings_that_the_form_cannot_hold_are_refused(saved):
    with pytest.raises(voi.InputError):
        model_as_typed(saved)


ONE = st.booleans() | st.floats(allow_nan=False, allow_infinity=False) | st.text("1,.'=[] aTRUE%", max_size=6)


@given(ONE | st.lists(ONE, max_size=3) | st.sampled_from(["TRUE", "1", "", 1.234, [-1.234], 20_000]))
def test_what_a_cell_is_set_to_is_typed_back_exactly(value):
    back = content_of("", content_as_text(value))
    assert back == value and isinstance(back, bool) == isinstance(value, bool)


@pytest.mark.parametrize("text", ["1,5", "20.000", "2.500", "£2.500", "[1, 2.500]", "1 2", "[1,", "[{}]"])
def test_a_doubtful_number_is_not_taken_for_text(text):
    with pytest.raises(FieldError):
        content_of("", text)


@pytest.mark.parametrize(
    ("text", "value"), [("2,500", 2500), ("£2,500", 2500), ("2.5", 2.5), ("0.125", 0.125), ("3.125%", 0.03125)]
)
def test_a_cell_takes_a_number_as_the_other_boxes_do(text, value):
    assert content_of("", text) == value


def test_the_subgroups_evidence_is_settled_in_the_form(example):
    form = {f"subgroups.{k}.{box}": text for k in (1, 2) for box, text in (("name", f"g{k}"), ("share", "50%"))}
    example.type(form | {"subgroups.1.values.1.cell": "Inputs!E8", "subgroups.1.values.1.value": "30"}, MODEL)
    assert "Has separate evidence in each”, or else" in example.do("run-model")
    example.type({"separate_evidence": "yes"}, MODEL)
    assert "Settle it" not in example.do("run-model")


def test_a_kept_spend_that_differs_between_subgroups_is_offered_once_and_can_be_cut(app):
    arguments = {name: ARGUMENTS[name] for name in ("rows", "inputs", "subgroups", "shares")}
    app.open(EXAMPLE)
    app.session.enter(model_as_typed(arguments))
    app.do("run-model")
    app.do("confirm")
    app.type({"wtp": "20,000", "price_of": "New drug", "spend": "drug"})
    words = app.do("run", "decision")
    cuts = voi.price_cuts(voi.run_model(EXAMPLE, **arguments), option="New drug", spend="drug", wtp=20_000)
    assert cuts.attrs["findings"][-1] in words
    assert 'value="drug"' in app.page("decision") and "drug (old)" not in app.page("decision")
