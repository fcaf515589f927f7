"""Outputs for a whole cohort would make every population value too large by its size."""

import warnings

import numpy as np
import pytest
from driving import App

import voi
from voi._data.cohort import about_a_cohort

GAIN = np.random.default_rng(0).normal(0.1, 0.2, 500)
TRIAL = voi.studies.NormalMean("gain", sd=2)
PEOPLE = {"population": 600, "horizon": 10}
PLAN = PEOPLE | {"wtp": 20_000, "fixed_cost": 1e5, "cost_per_participant": 100, "delay": 1, "datasets": 1}
FOR_A_POPULATION = {
    "population_value": lambda psa: voi.population_value(voi.evpi(psa, wtp=20_000), **PEOPLE),
    "best_design": lambda psa: voi.best_design(psa, TRIAL, max_n=50, **PLAN),
    "access": lambda psa: voi.access(psa, TRIAL, option="new", max_n=50, **PLAN),
}


def cohort(size, unit="QALY"):
    costs = {"old": 0 * GAIN + 5000 * size, "new": 0 * GAIN + 7000 * size}
    effects = {"old": 0 * GAIN + 5 * size, "new": (5 + GAIN) * size}
    return voi.PSA(costs=costs, effects=effects, inputs={"gain": GAIN}, unit=unit)


@pytest.mark.parametrize("name", FOR_A_POPULATION)
def test_whatever_counts_a_population_warns(name):
    with pytest.warns(UserWarning, match=r"whole cohort, as an option has 5,\d\d\d QALYs") as caught:
        result = FOR_A_POPULATION[name](cohort(1000))
    assert str(caught[0].message) in result.diagnostics
    with warnings.catch_warnings(action="error"):
        FOR_A_POPULATION[name](cohort(1))


@pytest.mark.parametrize(
    ("psa", "said"),
    [
        (cohort(29), None),
        (cohort(30), "QALYs"),
        (cohort(100, "life year"), "life years"),
        (cohort(100, "day without symptoms"), None),
        (cohort(100, None), None),
        (voi.PSA(effects={"old": 900 + GAIN, "new": 800 + GAIN}, lower_is_better=True, unit="DALY"), "900 DALYs"),
        (voi.PSA(net_benefit={"old": 1e5 + GAIN, "new": 1e5 - GAIN}, unit="QALY"), None),
    ],
)
def test_only_more_years_than_one_person_has_show_a_cohort(psa, said):
    assert said in about_a_cohort(psa) if said else about_a_cohort(psa) == ""


def test_the_app_and_its_report_warn(tmp_path):
    psa = cohort(1000)
    psa.costs.add_prefix("cost ").join([psa.effects.add_prefix("QALYs "), psa.inputs]).to_csv(
        tmp_path / "m.csv", index=False
    )
    (tmp_path / "uploads").mkdir()
    (app := App(tmp_path / "uploads")).open(tmp_path / "m.csv")
    app.do("confirm")
    app.type({"wtp": "20,000", "no_gam": "yes", "form": "html"})
    assert "Take care. The effects seem to be those of a whole cohort" in app.do("run", "decision")
    app.do("run", "report")
    page = app.ask("download", name="report.html")[1].decode()
    assert page.index("whole cohort") < page.index("Recommendation")
