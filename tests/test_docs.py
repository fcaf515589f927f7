"""The vignettes run, and what they say of their results is so."""

import re
from pathlib import Path

import numpy as np
import pytest

import voi
from voi._model.functions import FUNCTIONS
from voi._model.limits import LIMITS
from voi._settings import file as settings_file

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("vignettes/*.md"))]


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def blocks(page):
        names = {}
        for block in re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S):
            exec(compile(block, page, "exec"), names)
        return names

    return blocks


def test_a_first_analysis(run):
    found = run("vignettes/first-analysis.md")
    drug = voi.acceptability(found["psa"], wtp=20_000).iloc[1]
    assert drug["frontier"] and 0.55 < drug["probability"] < 0.65
    assert found["ranking"].to_frame().set_index("pars")["estimate"].idxmax() == "relative_risk"
    assert 0 < float(found["trial"]) < float(found["perfect"])
    assert "relative_risk" in Path("report.html").read_text("utf-8")


def test_beside_mgcv(run, mgcv):
    found = run("vignettes/beside-mgcv.md")
    assert found["usual"].verdict.startswith("The methods agree") and len(found["usual"].results) == 5
    table = found["awkward"].to_frame().set_index("method")
    assert table["lower"]["guided"] < 1 / np.pi < table["upper"]["guided"]
    assert table["upper"]["gam-additive"] < 0.1
    assert float(found["own"]) == pytest.approx(1 / np.pi, abs=3 * table["se"]["guided"])


def test_sizing_a_trial(run, capsys):
    found = run("vignettes/sizing-a-trial.md")
    best = found["design"].best().iloc[0]
    assert (
        best["n_power"] > 4 * best["n"] and best["enbs_power"] < 0 < found["held_back"].best()["enbs"][0] < best["enbs"]
    )
    assert "At population = 100: No size is worth its cost" in capsys.readouterr().out
    assert found["check"].verdict.startswith("The methods agree") and Path("trial.docx").exists()


def test_an_appraisal(run):
    found = run("vignettes/an-appraisal.md")
    psa, cuts = found["psa"], found["cuts"]

    def best(one):
        return voi.acceptability(one, wtp=30_000).query("frontier")["option"].item()

    assert [best(found["younger"]), best(found["younger"].scenarios["Waning"])] == ["New drug", "Usual care"]
    assert best(psa.pooled()) == "Usual care" and found["apart"].to_frame()["lower"][0] > 0
    assert found["sets"].to_frame().query("pars == 'log_hr'")["share"].item() > 0.5
    assert list(cuts["decision"][[0, 4]]) == ["fund", "do not fund"] and cuts["evpi"][2] > cuts["shortfall"][2] == 0
    assert Path("appraisal.docx").exists()


def test_the_readme(run):
    assert run("README.md")["design"].best_n > 0


def test_excel_models(run):
    found = run("docs/excel.md")
    assert found["check"].verdict.startswith("The methods agree") and list(found["cuts"]["cut"]) == [0, 0.2]
    page = (ROOT / "docs" / "excel.md").read_text("utf-8")
    listed = set(page.partition("| Kind | Functions |")[2].partition("\n\n")[0].split())
    assert set(FUNCTIONS) - listed == {"SINGLE", "ANCHORARRAY"}  # which are how a file holds @ and #
    assert {word for word in listed if word.isupper()} <= set(FUNCTIONS)
    assert all(f"{limit:,}" in page for what, limit in LIMITS.items() if what != "characters in a text")


def test_the_manual(run):
    assert np.all(np.diff(run("docs/studies.md")["value"].to_frame()["estimate"]) > 0)
    assert run("docs/report.md") and Path("report.docx").exists()
    assert float(run("docs/current-use.md")["gain"]) > 0
    assert round(float(run("docs/meta-analysis.md")["a_year"])) == 39
    assert run("docs/choosing.md")["check"].settings["reached"]
    example = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / "app.md").read_text("utf-8"), re.S)[1]
    assert settings_file.loads(example.encode(), "settings.toml").values["study"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        assert (path := page.parent / target if target else page).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]
