"""A population that changes by year, against sums and integrals that use none of voi's formulas."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import voi
from voi._app.entries import as_typed
from voi._app.typed import parsed
from voi._cli import main
from voi._cli.analyses import program_of
from voi._cli.arguments import parser
from voi._settings import file
from voi._settings.settings import FIELDS

POOL = {0: 6000, 1: 1000, 4: 2500}
COSTS = {"fixed_cost": 1000, "cost_per_participant": 10}
TRIAL = voi.studies.TwoArmNormal("a", 5)


def integral(steps, start, end, rate, discounting="annual"):
    """By the midpoint rule, in steps that meet every twentieth of a year. A whole first year counts as one."""
    times = (np.arange(round(start * 2000), round(end * 2000)) + 0.5) / 2000
    years = sorted(steps)
    counts = np.array([steps[year] for year in years])[np.searchsorted(years, times) - 1]
    if discounting == "continuous":
        return counts @ np.exp(-rate * times) / 2000
    first_year = np.mean((1 + rate) ** -((np.arange(2000) + 0.5) / 2000))
    return counts @ (1 + rate) ** -times / 2000 / first_year


@pytest.fixture(scope="module")
def model(normal):
    return voi.PSA(net_benefit=normal[0][:1000], inputs=normal[1][:1000])


@pytest.fixture(scope="module")
def value(model):
    return voi.evsi(model, study=TRIAL, n=[100, 450], datasets=1)


twentieths = st.integers(1, 159).map(lambda k: k / 20)


@given(
    st.dictionaries(twentieths, st.integers(0, 9000), max_size=4),
    twentieths,
    st.sampled_from([0, 0.035, 0.3]),
    st.sampled_from(["annual", "continuous"]),
)
def test_it_is_the_discounted_integral(later, delay, discount, discounting):
    steps, how = later | {0: 500}, {"discount": discount, "discounting": discounting}
    found = voi.population_value(2, population=steps, horizon=8, delay=delay, uptake=0.7, **how)
    assert found == approx(1.4 * integral(steps, delay, 8, discount, discounting), rel=1e-6)


def test_whole_years_and_no_end():
    assert list(voi.population_value([1, 2], population={0: 5, 1: 1}, horizon=3, discount=0)) == [7, 14]
    assert voi.population_value(1, population=POOL, horizon=5, discount=0.1) == approx(
        6000 + 1000 / 1.1 + 1000 / 1.1**2 + 1000 / 1.1**3 + 2500 / 1.1**4
    )
    assert voi.population_value(1, population={"0": 5, "1": 1}, horizon=np.inf, discount=0.1) == approx(15)


def test_a_study_reaches_those_who_come_after_it_and_the_others_wait(model, value):
    plan = {"recruitment": 400, "delay": 0.25, "uptake": 0.8, "arm_options": ["old", "new"], "meanwhile": "old"}
    found = voi.enbs(value, population=POOL, horizon=10, **plan, **COSTS)
    for row in found.to_frame().itertuples():
        entry = 2 * row.n / 400
        assert row.population_evsi == approx(0.8 * row.evsi * integral(POOL, entry + 0.25, 10, 0.035))
        on_old = integral(POOL, 0, entry + 0.25, 0.035) - integral({0: 200}, 0, entry, 0.035)
        assert row.forgone == approx(on_old * model.net_benefit["new"].mean())
    assert "for 6,000 people a year (1,000 from year 1, then 2,500 from year 4);" in str(found)
    assert found.settings["population"] == POOL and json.dumps(found.to_dict())


def test_participants_are_set_against_the_patients_of_those_years(value):
    with pytest.warns(UserWarning, match="200 participants, which is more than the 110 patients"):
        voi.enbs(value, population={0: 100, 1: 10, 3: 9000}, horizon=10, recruitment=100, max_n=100, **COSTS)


def test_several_populations_are_cases_in_words(model, value, tmp_path):
    found = voi.enbs(value, population=[1000, POOL, dict(POOL)], horizon=10, delay=0.5, **COSTS)
    label = "6,000, then 1,000 from year 1, then 2,500 from year 4"
    assert list(found.best()["population"]) == ["1,000", label] and found.settings["population"] == [1000, POOL]
    assert found.best()["enbs"][1] == voi.enbs(value, population=POOL, horizon=10, delay=0.5, **COSTS).best()["enbs"][0]
    assert f"At population = {label}:" in found.verdict
    page = voi.report(voi.PSA(net_benefit=model.net_benefit), tmp_path / "r.html", design=found).read_text("utf-8")
    assert f"1,000 or {label}" in page and "(1,000 from year 1, then 2,500 from year 4) over 10 years" in page


@pytest.mark.filterwarnings("ignore:The inputs leave much")
def test_the_choices_and_the_price_cuts_count_the_same_people(model):
    plan = {"population": POOL, "horizon": 10, "delay": 1.5, "datasets": 1, **COSTS}
    choices = voi.access(model, TRIAL, option="new", spend=1, cuts=[0], **plan).to_frame().set_index("choice")
    assert choices["estimate"]["approve"] == approx(integral(POOL, 0, 10, 0.035) * model.net_benefit["new"].mean())
    design = voi.best_design(model, TRIAL, **plan)
    cuts = voi.price_cuts(model, option="new", spend=1, cuts=[0], design=design)
    assert cuts["enbs"][0] == approx(design.best()["enbs"][0], rel=0.05)  # it is searched for again


@pytest.mark.parametrize(
    ("population", "words"),
    [
        ({1: 1000}, "must begin with year 0"),
        ({2025: 10, 2026: 20}, "must begin with year 0"),
        ({}, "must begin with year 0"),
        ({0: 10, -1: 5}, "Each year in population, counted from now, must be at least 0"),
        ({0: 10, "soon": 5}, "Each year in population.* not 'soon'"),
        ({0: 10, 1: -5}, "Each number of people in population must be at least 0"),
        ({0: 10, 1: np.nan}, "finite"),
        ({0: 0, 1: 0}, "nobody in any year"),
        ({0: 10, "0": 5}, "same year twice"),
    ],
)
def test_bad_populations_are_refused(population, words, value):
    with pytest.raises(voi.InputError, match=words):
        voi.population_value(1, population=population, horizon=10)
    with pytest.raises(voi.InputError, match=words):
        voi.enbs(value, population=population, horizon=10, **COSTS)


def test_a_change_past_the_horizon_is_doubted(model, value, tmp_path):
    late = {"population": POOL, "horizon": 4}
    for make in (lambda: voi.population_value(value, **late), lambda: voi.enbs(value, **late, **COSTS)):
        with pytest.warns(UserWarning, match="changes in year 4"):
            assert "changes in year 4" in str(make())
    with pytest.warns(UserWarning, match="changes in year 4"):
        page = voi.report(voi.PSA(net_benefit=model.net_benefit), tmp_path / "r.html", **late)
    assert "changes in year 4" in page.read_text("utf-8")
    assert "changes in year" not in str(voi.enbs(value, population=POOL, horizon=[4, 5], **COSTS))


def test_the_flag_the_settings_file_and_the_form_agree(model, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    model.net_benefit.add_prefix("NB ").to_csv("psa.csv", index=False)
    line = shlex.split("report --population 0=6000,1=1000,4=2500 psa.csv --horizon 10 -o r.html")
    program = program_of(parser().parse_args(line))
    saved = file.loads(file.dumps(program.settings).encode(), "s.toml")
    assert saved == program.settings and as_typed(saved)["population"] == ["0 = 6,000.0; 1 = 1,000.0; 4 = 2,500.0"]
    assert parsed(FIELDS["population"], as_typed(saved)["population"]) == saved.values["population"]
    assert main(line) == 0
    total = float(voi.evpi(model)) * integral(POOL, 0, 10, 0.035)
    assert f"{round(total, -2):,.0f} for 6,000 people a year (1,000 from" in Path("r.html").read_text("utf-8")
    assert main(["report", "psa.csv", "--population", "1=5", "--horizon", "9"]) == 2
    assert "give --population 0=6000,1=1000" in capsys.readouterr().err
    assert main(["report", "psa.csv", "--population", "0=6,000", "--horizon", "9"]) == 2
