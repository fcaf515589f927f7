"""The report and the comparison, as HTML, Word and Excel."""

import hashlib
import re
import warnings
import zipfile
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import html
from openpyxl import load_workbook
from theory import two

import voi
from voi._core.rounding import Figure, Unit, places_for
from voi._report.labels import read_labels

LABELS = {"p_fall_home": "=HYPERLINK(1) <b>&\x07", "Usual care": "+1-2", "p_fall_group": "Falls, classes"}
MARKING = "=Confidential <b> R&D"


def tables(path):
    """Each table's rows. Excel's numbers are shown as their formats say."""

    def shown(cell):
        if not isinstance(cell.value, int | float):
            return cell.value or ""
        places = cell.number_format.partition(".")[2].count("0")
        return f"{cell.value:,.{places}{'%' if '%' in cell.number_format else 'f'}}"

    if path.suffix == ".docx":
        return [[[cell.text for cell in row.cells] for row in table.rows] for table in docx.Document(path).tables]
    if path.suffix == ".xlsx":
        sheets = [sheet for sheet in load_workbook(path) if sheet.title.startswith(("Table", "Key figures"))]
        return [[list(map(shown, row)) for row in sheet.iter_rows(min_row=3)] for sheet in sheets]
    return [[[cell.text_content() for cell in row] for row in t.iter("tr")] for t in html.parse(path).iter("table")]


@pytest.fixture(scope="module")
def written(psa, tmp_path_factory):
    folder, study = tmp_path_factory.mktemp("formats"), voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    people = {"population": 5000, "horizon": 10}
    design = voi.best_design(psa, study, wtp=20_000, fixed_cost=5e5, cost_per_participant=900, datasets=1, **people)
    options = {"wtp": [20_000, 30_000], "currency": "£", "labels": LABELS, "unit": "QALY", "gam": False, **people}
    options |= {"groups": {"Risks": ["p_fall_group", "p_fall_home"]}, "design": design, "marking": MARKING}
    return {form: voi.report(psa, folder / f"r.{form}", **options) for form in ("html", "docx", "xlsx")}


def test_the_three_formats_hold_the_same_numbers(written, psa):
    page, word, excel = map(tables, written.values())
    assert page == word == excel and len(page) == 12
    exact = voi.evpi(psa, wtp=[20_000, 30_000]).to_frame()
    stated = np.array([[float(cell.replace(",", "")) for cell in row] for row in page[3][1:]])
    assert (np.abs(stated[:, 1] - exact["estimate"]) <= exact["se"] / 2).all()
    assert stated[:, 4] == pytest.approx(exact["estimate"] * 43_038.4, rel=0.01)


def test_excel_has_numbers_and_text_and_no_formulas(written, psa):
    book = load_workbook(written["xlsx"])
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"n", "s", "b"} and any(
        cell.value == "=HYPERLINK(1) <b>&\ufffd" for cell in cells
    )
    assert sum(name.startswith(("Figure", "Key picture")) for name in book.sheetnames) == len(
        docx.Document(written["docx"]).inline_shapes
    )
    curve = pd.read_excel(written["xlsx"], "Figure 4", header=2, engine="openpyxl").set_index("wtp")["estimate"]
    assert curve[20_000] == pytest.approx(float(voi.evpi(psa, wtp=20_000)))


def test_the_marking_is_on_every_page(written):
    assert [section.header.paragraphs[0].text for section in docx.Document(written["docx"]).sections] == [MARKING]
    assert html.parse(written["html"]).find(".//header").text_content() == MARKING
    for sheet in load_workbook(written["xlsx"]):
        assert (sheet["A2"].value, sheet.oddHeader.center.text) == (MARKING, MARKING.replace("&", "&&"))


def test_word_is_written_for_a_committee(written):
    word = docx.Document(written["docx"])
    assert {"Title", "Heading 1", "Caption"} <= {paragraph.style.name for paragraph in word.paragraphs}
    assert all("tblHeader" in table.rows[0]._tr.xml for table in word.tables)
    runs = [
        run
        for one in word.paragraphs
        if one.style.name != "Code"
        for run in one.runs
        if run.style.name != "Inline Code"
    ]
    prose = " ".join(run.text for run in runs).replace(LABELS["p_fall_home"][:-1], "")
    assert re.search(r"£\d\d(\.\d)? million", prose) and "£30,000 per QALY" in prose and "Falls, classes" in prose
    assert not re.search(r"\w=|None|p_fall_home|unit of effect", prose) and prose.count("cannot be told from zero") == 1


@given(st.floats(-1e12, 1e12), st.floats(1e-6, 1e9))
def test_rounding_loses_less_than_the_error(value, error):
    rounded = float(str(Figure.of(value, places_for(value, error))).replace(",", ""))
    assert abs(rounded - value) <= max(error / 2, 1e-5 * abs(value)) * 1.0001


def test_amounts_in_words():
    assert [Unit("£")(24_967_941, 380_000), Unit("EUR")(-1234.5, 20), Unit("US$")(999_960, 500)] == [
        "£25.0 million",
        "−1,230 EUR",
        "US$1.0000 million",
    ]


def test_values_in_health(normal, tmp_path):
    psa = voi.PSA(net_benefit=1000 * normal[0], inputs=normal[1], unit="life year")
    path = voi.report(psa, tmp_path / "r.html", wtp=500, health=True, gam=False)
    assert f"worth {2 * float(voi.evpi(normal[0])):.2f} life years per person" in path.read_text("utf-8")


def test_the_appendix_repeats_the_run(wide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide.iloc[:400, :9].to_csv("psa.csv", index=False)
    psa = voi.read_psa(tmp_path / "psa.csv", inputs="p_fall_*")
    plan = {"population": 5000, "horizon": 9, "fixed_cost": (1e5, 2e5), "cost_per_participant": 500, "datasets": 1}
    study = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home", dropout=0.1)
    design = voi.best_design(psa, study, wtp=2e4, vary={"ratio": [1, 2]}, **plan)
    path = voi.report(psa, "r.html", wtp=2e4, rng=None, gam=False, design=design)
    before, (call, sums) = tables(path), [block.text_content() for block in html.parse(path).iter("pre")]
    assert hashlib.sha256(Path("psa.csv").read_bytes()).hexdigest() in sums and str(tmp_path) not in path.read_text(
        "utf-8"
    )
    path.unlink()
    exec(call, {})
    assert tables(path) == before


@pytest.mark.parametrize(
    "text",
    [
        "name,label,group\na,Café,G\nb,,G\n",
        "\ufeffGroup;Name;Label\r\nG;a;Café\r\n\r\nG; b ;\r\n",
        "a\tCafé\tG\nb\t\tG",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_labels_as_people_save_them(text, encoding, tmp_path):
    (tmp_path / "labels.csv").write_bytes(text.removeprefix("\ufeff" * (encoding == "utf-16")).encode(encoding))
    assert read_labels(tmp_path / "labels.csv", ["a", "b"]) == ({"a": "Café"}, {"G": ["a", "b"]})


def test_bad_labels(tmp_path):
    (path := tmp_path / "labels.csv").write_bytes("a,Цена".encode("cp1251"))
    with pytest.warns(UserWarning, match="save it as UTF-8"):
        read_labels(path, ["a"])
    path.write_text("name,label\n")
    with pytest.raises(voi.InputError, match="has no labels"):
        read_labels(path, ["a"])
    with pytest.warns(UserWarning, match="no input or option called 'c'"):
        read_labels({"c": "C"}, ["a", "b"])
    with pytest.raises(voi.InputError, match="both be shown as 'b'"):
        read_labels({"a": "b"}, ["a", "b"])


def test_compare_does_not_cry_wolf(mgcv):
    psa = voi.examples.rehabilitation(3000)
    comparison = voi.compare(psa, wtp=20_000, methods=["guided", "simple", "gam"])
    assert (
        comparison.verdict.startswith("The methods agree")
        and "the cross-check 'simple' is higher" in comparison.verdict
    )
    assert comparison.to_frame()["pars"].nunique() == 10 and comparison.held_out is None


def test_compare_shows_where_a_wrong_gam_misfits(mgcv, tmp_path):
    a, b, noise = np.random.default_rng(0).normal(size=(3, 5000))
    comparison = voi.compare(
        two(2.0 * (a > 0.5) - 0.8 + noise), inputs={"b": b, "a": a}, pars=["b", "a"], methods=["guided", "gam"]
    )
    low, high = map(
        float,
        re.search(r"'guided' fits better than 'gam'.*where 'a' is (\S+) to (\S+)\.$", comparison.verdict).groups(),
    )
    assert comparison.verdict.startswith("The methods disagree") and low < 0.5 < high
    page, word, excel = (tables(comparison.save(tmp_path / f"c.{form}")) for form in ("html", "docx", "xlsx"))
    assert page == word == excel and len(page) == 2


def test_many_comparisons_raise_the_bar():
    from voi._analysis.agreement import gaps

    def frames(count):
        return (pd.DataFrame({"estimate": np.full(count, value), "se": 1.0}) for value in (10, 12.5))

    assert gaps(*frames(1), np.ones(1)).all() and not gaps(*frames(50), np.ones(1)).any()


def test_methods_see_the_same_simulated_data(normal):
    given = {"inputs": normal[1], "study": voi.studies.NormalMean("a", 3), "n": [5, 50]}
    comparison = voi.compare(normal[0], methods=["guided", "sparsegrid", "moment-matching"], **given)
    for method in ("guided", "sparsegrid"):
        alone = voi.evsi(normal[0], method=method, datasets=1, **given).to_frame()
        pd.testing.assert_frame_equal(comparison.results[method].to_frame(), alone)
    assert len(comparison.plot().get_legend().texts) == 3 and comparison.verdict.startswith("The methods agree")


def test_a_name_in_another_script_gets_a_font_or_a_warning(monkeypatch, tmp_path):
    from matplotlib import get_data_path

    from voi._drawing import fonts

    name, values = "\u210a effect", np.random.default_rng(0).normal(size=300)  # only matplotlib's STIX has this letter
    psa = voi.PSA(net_benefit={"old": 0 * values, "new": values}, inputs={name: values})
    stix = [("STIXGeneral", f"{get_data_path()}/fonts/ttf/STIXGeneralItalic.ttf")]
    pictures = []
    for installed in (stix, []):
        monkeypatch.setattr(fonts, "_installed", lambda installed=installed: installed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            with zipfile.ZipFile(voi.report(psa, tmp_path / "r.docx", gam=False)) as archive:
                pictures.append([archive.read(one) for one in archive.namelist() if "media/" in one])
        assert any("No installed font can draw" in str(one.message) for one in caught) == (not installed)
    assert pictures[0] != pictures[1]
