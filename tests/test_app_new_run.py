"""A new run of the model gets the same warnings in Check, in the app's report, from the command and from a script."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from driving import App
from openpyxl import Workbook
from openpyxl.workbook.defined_name import DefinedName

import voi
from voi._app.model_form import MODEL
from voi._app.pointing import FIRST, HOW, LAST, POINT, control
from voi._cli import main
from voi._report.another_run import description_of, doubts_about

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def app(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "uploads").mkdir()
    return App(tmp_path / "uploads")


def saved(app):
    """The settings, once the PSA is confirmed."""
    app.do("confirm")
    app.type({"wtp": "20,000", "no_gam": "yes", "form": "html"})
    Path("s.toml").write_bytes(app.ask("download", name="settings.toml")[1])
    return Path("s.toml")


def head_of(report):
    return html.unescape(report.decode()).partition("Appendix")[0]


def from_the_command(settings):
    assert main(["report", "--settings", str(settings), "-o", "r.html"]) == 0
    return head_of(Path("r.html").read_bytes())


def workbook(*labels):
    book = Workbook()
    book.active.title = "R"
    for row in (["Old", "=RAND()*B3"], ["New", "=RAND()*B4"], *([label, 10] for label in labels)):
        book.active.append(row)
    book.save("m.xlsx")
    return Path("m.xlsx")


def run_with_a_price(app):
    app.open(workbook("Price", "Event cost"))
    form = {"results": "net_benefit", "option.1.net_benefit": "R!B1", "option.2.net_benefit": "R!B2", "rows": "100"}
    app.type(form | {"values.1.cell": "R!B3", "values.1.value": "12"}, MODEL)
    return app.do("run-model")


def test_saved_settings_name_the_cell_whose_label_has_changed(app):
    assert "Cells that were set: 'R!B3' ('Price') to 12." in run_with_a_price(app)
    settings = saved(app)
    app.do("start-again")
    app.open(settings)
    app.open(Path("m.xlsx"))
    assert app.session.reading and not app.session.warnings
    assert "'R!B3' was labelled 'Price', and is labelled 'Event cost'" in app.open(workbook("Event cost", "Price"))
    assert len(app.session.warnings) == 2 and "the same addresses are other cells" in app.session.warnings[1]
    assert "“R!B3” was labelled “Price”, and is labelled “Event cost”" in from_the_command(settings)


OUTPUTS = ["Cost Usual", "Cost New", "QALY Usual", "QALY New"]


def table(seed, columns, name="psa.csv", draws=60, **how):
    values = np.random.default_rng(seed).gamma(9, 1, (draws, len(columns)))
    pd.DataFrame(values, columns=columns).to_csv(name, index=False, **how)
    return Path(name)


def pointed(app, columns):
    app.open(table(0, columns))
    app.type({HOW: POINT})
    return saved(app)


@pytest.mark.parametrize("new", [["Cost Third", "QALY Third"], ["hr"]])
def test_a_new_column_that_is_not_read_gets_a_warning(app, new):
    settings = pointed(app, OUTPUTS)
    app.open(table(1, [*new, *OUTPUTS]))
    (warning,) = app.session.warnings
    assert f"are new in this run, and are not read: {', '.join(map(repr, new))}." in warning
    assert f"are not read: “{new[0]}”" in from_the_command(settings)


@pytest.mark.parametrize(
    ("old", "new", "cells", "named"),
    [
        (["spare"], ["spare"], {}, None),
        (["spare"], ["spare", "admin"], {}, "not read: 'admin'."),
        (["x", "x"], ["admin", "x", "x"], {}, "not read: 'admin'."),
        (["x"], ["x", "x"], {}, "'x (column F)'"),
        (["spare"], ["spare"], {"cells": "A1:D61"}, None),
        ([], ["admin"], {"cells": "A1:D61"}, "not read: 'admin'."),
        ([], [""], {"cells": "A1:D61"}, "not read: 'column E'."),
    ],
)
def test_only_the_unread_columns_that_are_new_are_named(app, old, new, cells, named):
    def read(seed, more):
        return voi.read_psa(table(seed, OUTPUTS + more), costs=OUTPUTS[:2], effects=OUTPUTS[2:], inputs=[], **cells)

    before = description_of(read(0, old))
    psa = read(1000, new)
    assert [named in text for text in doubts_about(psa, before)] == ([True] if named else [])
    del before["other_columns"]
    assert "may be new" in doubts_about(psa, before)[0]


def test_a_warning_that_was_confirmed_past_opens_every_report_until_it_is_mended(app):
    pointed(app, OUTPUTS)
    app.open(table(1, [*OUTPUTS, "hr"]))
    settings = saved(app)
    app.do("confirm")
    app.do("run", "report")
    exec(app.ask("download", name="analysis.py")[1], {})
    reports = app.ask("download", name="report.html")[1], Path("report.html").read_bytes()
    for head in (*map(head_of, reports), from_the_command(settings)):
        assert "accepted after a warning. These columns are new in this run, and are not read: “hr”." in head
        assert "by pointing" not in head
    app.type({control("role", "hr"): "inputs"})
    app.do("confirm")
    assert app.session.set_up_for["warnings"] == ["These inputs are new: “hr”."]


def test_files_of_two_runs_are_reported_until_the_other_is_replaced_too(app):
    app.open(table(0, OUTPUTS, "results.csv"))
    app.open(table(1, ["p"], "inputs.csv"))
    app.do("confirm")
    app.open(table(2, OUTPUTS, "results.csv"))
    settings = saved(app)
    (warning,) = app.session.prepared("report")[0].given.set_up_for["warnings"]
    assert "“results.csv” changed, and “inputs.csv” did not" in warning
    app.open(table(3, ["p"], "inputs.csv"))
    app.do("confirm")
    assert "warnings" not in app.session.set_up_for
    app.do("start-again")
    for path in (settings, Path("results.csv"), table(1, ["p"], "inputs.csv")):
        app.open(path)
    app.do("confirm")
    assert app.session.set_up_for["warnings"] == [warning]


def test_saved_settings_for_columns_without_headers_warn_in_the_apps_report(app):
    app.open(table(0, OUTPUTS, header=False))
    app.type({HOW: POINT, FIRST: "1", LAST: "60"})
    marks = {control("role", f"column {k}"): "costs" if k in "AB" else "effects" for k in "ABCD"}
    app.type(marks | {control("option", f"column {k}"): "a" if k in "AC" else "b" for k in "ABCD"})
    settings = saved(app)
    app.do("start-again")
    app.open(settings)
    app.open(table(1, OUTPUTS, header=False))
    app.do("confirm")
    (warning,) = app.session.prepared("report")[0].given.set_up_for["warnings"]
    assert "known by their place alone: A, B, C, D" in warning


def test_a_models_form_outlasts_another_file_and_a_meta_analysis(app):
    run_with_a_price(app)
    app.do("confirm")
    arguments = app.arguments
    app.open(table(0, OUTPUTS))
    for name in ("psa.csv", "m.xlsx"):
        app.do("remove", name=name)
    app.do("effect")
    app.open(Path("m.xlsx"))
    assert app.arguments == arguments and not app.session.warnings


def test_another_number_of_draws_is_noted(app):
    settings, note = (
        pointed(app, OUTPUTS),
        "This run has 90 draws, and the run that the analysis was set up for had 60.",
    )
    assert note in app.open(table(1, OUTPUTS, draws=90)) and not app.session.warnings
    from_the_command(settings)
    assert note in Path("r.html").read_text("utf-8")


def test_a_name_for_a_formula_has_no_label_even_if_it_runs_only_with_a_cell_set(tmp_path):
    book = Workbook()
    book.active.title = "R"
    for row in (["Old", "=RAND()"], ["Price", "=MACRO(1)"]):
        book.active.append(row)
    book.defined_names["gain"] = DefinedName("gain", attr_text="R!$B$2*RAND()")
    book.save(path := tmp_path / "m.xlsx")
    psa = voi.run_model(path, rows=50, net_benefit={"a": "R!B1", "b": "R!B2"}, inputs="gain", values={"R!B2": 2})
    found = description_of(psa)
    assert dict(zip(found["cells"], found["labels"], strict=True)) == {"R!B2": "Price", "R!B1": "Old", "gain": ""}
