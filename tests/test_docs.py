"""The manual's examples run and print what it shows, its words about them are true, and its links lead somewhere."""

import re
from functools import cache

import numpy as np
import pytest
from examples import run_page
from manual import LANGUAGES, PAGES, ROOT, anchor_of, examples_in, with_printouts

import voi
from voi._model.functions import FUNCTIONS
from voi._model.limits import LIMITS

NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def assert_alike(shown, printed):
    """Other versions of R or NumPy may move a number a little, and so the columns of a table."""
    advice = "run `make examples`, and check the words around each result that changed"
    assert NUMBER.sub("#", shown).split() == NUMBER.sub("#", printed).split(), advice
    old, new = ([float(one.replace(",", "")) for one in NUMBER.findall(text)] for text in (shown, printed))
    assert old == pytest.approx(new, rel=0.01), advice


@pytest.fixture(scope="module")
def run(needs, tmp_path_factory):
    """Runs a page once, in a folder of its own."""

    @cache
    def once(name):
        if any(example.language == "r" for example in examples_in(ROOT / name)):
            needs("reticulate", "mgcv")
        if name == "vignettes/beside-mgcv.md":
            needs("mgcv")
        return run_page(ROOT / name, tmp_path_factory.mktemp("page"))

    return once


@pytest.mark.parametrize("page", [page for page in PAGES if examples_in(page)], ids=name_of)
def test_the_examples_print_what_is_shown(page, run):
    for example, printed in zip(examples_in(page), run(name_of(page)).printouts, strict=True):
        assert_alike(example.printed, printed)


@pytest.mark.parametrize(
    "printed", ["EVPI 1,030 at n = 5", "EVPI -1,000 at n = 5", "EVSI 1,000 at n = 5", "EVPI 1,000"]
)
def test_a_stale_printout_is_noticed(printed):
    assert_alike("EVPI 1,000 at n = 5", "EVPI  1,001 at\nn = 5")
    with pytest.raises(AssertionError):
        assert_alike("EVPI 1,000 at n = 5", printed)


def test_printouts_go_under_their_examples_and_above_their_pictures(tmp_path):
    exempt = "<!-- not run: slow -->\n```sh\nmake test\n```\n\n"
    page = tmp_path / "page.md"
    page.write_text(f"{exempt}```python\na\n```\n\n![A](a.png)\n\nSo.\n\n```r\nb\n```\n\n```text\nold\n```\n", "utf-8")
    assert [(one.code, one.printed, one.pictures) for one in examples_in(page)] == [
        ("a\n", "", (tmp_path / "a.png",)),
        ("b\n", "old\n", ()),
    ]
    assert with_printouts(page, ["new\n", ""]) == (
        f"{exempt}```python\na\n```\n\n```text\nnew\n```\n\n![A](a.png)\n\nSo.\n\n```r\nb\n```\n"
    )


@pytest.mark.parametrize(
    ("example", "fault"),
    [
        ("```sh\nvoi evpi missing.csv\n```\n", "This failed"),
        ("```sh\nmake test\n```\n", "Mark this block as not run"),
        ("```python\nfrom matplotlib import pyplot\npyplot.figure()\n```\n", "must show each of the 1 plots"),
        ("```toml\nformat = 2\nnonsense = 1\n```\n", "nonsense"),
    ],
)
def test_a_faulty_example_is_noticed(example, fault, tmp_path):
    (tmp_path / "page.md").write_text(example, "utf-8")
    with pytest.raises(ValueError, match=fault):
        run_page(tmp_path / "page.md", tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if page.name != "reference.md"], ids=name_of)
def test_no_block_of_code_escapes_being_run(page):
    """test_reference.py runs those of the reference."""
    openings = re.findall(r"^ *```(.*)\n(?:.*\n)*? *```$", page.read_text("utf-8"), re.M)
    examples, exempt = examples_in(page), page.read_text("utf-8").count("\n<!-- not run: ")
    assert set(openings) <= {*LANGUAGES, "text"}
    assert len(openings) == len(examples) + sum(bool(one.printed) for one in examples) + exempt


def test_a_first_analysis(run):
    found = run("vignettes/first-analysis.md").names
    drug = voi.acceptability(found["psa"], wtp=20_000).iloc[1]
    assert drug["frontier"] and 0.55 < drug["probability"] < 0.65
    assert found["ranking"].to_frame().set_index("pars")["estimate"].idxmax() == "relative_risk"
    assert float(found["by_hand"]) == pytest.approx(found["trial"].to_frame()["estimate"][1], rel=0.05)


def test_beside_mgcv(run):
    found = run("vignettes/beside-mgcv.md").names
    table = found["awkward"].to_frame().set_index("method")
    assert table["lower"]["guided"] < 1 / np.pi < table["upper"]["guided"]
    assert table["upper"]["gam-additive"] < 0.1
    assert float(found["own"]) == pytest.approx(1 / np.pi, abs=3 * table["se"]["guided"])


def test_sizing_a_trial(run):
    found = run("vignettes/sizing-a-trial.md").names
    best, held_back, unequal = (found[name].best().iloc[0] for name in ("design", "held_back", "unequal"))
    assert best["n_power"] > 4 * best["n"] and best["enbs_power"] < 0 < held_back["enbs"] < best["enbs"]
    assert unequal["enbs"] == pytest.approx(best["enbs"], rel=0.01)
    assert list(found["by_population"].best()["decision"]) == ["do not fund", "fund"]


def test_an_appraisal(run):
    found = run("vignettes/an-appraisal.md").names
    psa, cuts = found["psa"], found["cuts"]

    def best(one):
        return voi.acceptability(one, wtp=30_000).query("frontier")["option"].item()

    assert [best(found["younger"]), best(found["younger"].scenarios["Waning"])] == ["New drug", "Usual care"]
    assert best(psa.pooled()) == "Usual care" and found["apart"].to_frame()["lower"][0] > 0
    assert found["sets"].to_frame().query("pars == 'log_hr'")["share"].item() > 0.5
    assert list(cuts["decision"][[0, 4]]) == ["fund", "do not fund"] and cuts["evpi"][2] > cuts["shortfall"][2] == 0


def test_the_published_value_of_the_crash_trial(run):
    assert round(float(run("docs/meta-analysis.md").names["a_year"])) == 39


def test_excels_functions_and_limits_are_listed():
    page = (ROOT / "docs" / "excel.md").read_text("utf-8")
    listed = set(page.partition("| Kind | Functions |")[2].partition("\n\n")[0].split())
    assert set(FUNCTIONS) - listed == {"SINGLE", "ANCHORARRAY"}  # which are how a file holds @ and #
    assert {word for word in listed if word.isupper()} <= set(FUNCTIONS)
    assert all(f"{limit:,}" in page for what, limit in LIMITS.items() if what != "characters in a text")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        assert (path := page.parent / target if target else page).exists()
        if anchor:
            assert anchor in map(anchor_of, re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M))


def test_every_picture_is_shown():
    shown = {name for page in PAGES for name in re.findall(r"pictures/([\w-]+\.png)\)", page.read_text("utf-8"))}
    assert shown == {path.name for path in (ROOT / "docs" / "pictures").iterdir()}


def test_the_readmes_figures_are_in_the_sections_that_it_cites():
    claims = (ROOT / "README.md").read_text("utf-8").partition("## How good it is")[2].partition("\n## ")[0]
    for claim in claims.split("\n- ")[1:]:
        path, anchor = re.search(r"\]\((.*?)#(.*?)\)", claim).groups()
        sections = {anchor_of(one.partition("\n")[0]): one for one in (ROOT / path).read_text("utf-8").split("\n## ")}
        assert set(NUMBER.findall(claim)) - {"95"} <= set(NUMBER.findall(sections[anchor]))


def test_the_citation_has_this_version():
    assert f"\nversion: {voi.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
