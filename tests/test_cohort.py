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
        (cohort(100, None), "give their unit"),
        (cohort(1, None), None),
        (voi.PSA(costs=cohort(1).effects, effects=cohort(1).costs), None),
        (voi.PSA(net_benefit={"QALYs old": 900 + GAIN, "QALYs new": 900 - GAIN}), "900 QALYs"),
        (voi.PSA(net_benefit={"old": 900 + GAIN, "new": 900 - GAIN}), None),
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


def test_one_of_rs_lists_may_be_a_cohort():
    psa = cohort(1000)
    with pytest.warns(UserWarning, match="whole cohort"):
        voi.population_value(voi.evpi({"c": psa.costs, "e": psa.effects, "k": 20_000}), **PEOPLE)


@pytest.mark.parametrize("size", [1, 600])
def test_a_run_of_a_model_notes_a_cohort(size):
    rows = {"Usual care": 2, "New drug": 3}
    costs, effects = ({name: f"=Results!{column}{row}*{size}" for name, row in rows.items()} for column in "BC")
    with warnings.catch_warnings(action="ignore"):  # that the saved PSA is for one person
        psa = voi.run_model(voi.examples.excel_model(), rows=50, costs=costs, effects=effects)
    assert ("whole cohort" in " ".join(psa.notes)) == (size > 1)
