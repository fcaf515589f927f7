"""Fund, do not fund or cannot tell; and the best size within limits. Against the closed form of a normal gain."""

import html

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from theory import normal_value, two

import voi
from voi._results import stored
from voi.studies import Binomial, TwoArmNormal

TRIAL = TwoArmNormal("gain", 5000)
PLAN = {"population": 2000, "horizon": 10, "discount": 0, "fixed_cost": 2e5, "cost_per_participant": 500}


def model(mean=500, rows=10_000, seed=0, noise=0):
    rng = np.random.default_rng(seed)
    inputs = pd.DataFrame({"gain": rng.normal(mean, 1000, rows), "idle": rng.beta(5, 15, rows)})
    return voi.PSA(net_benefit=two(inputs["gain"] + noise * rng.normal(size=rows)), inputs=inputs)


def exact(n, design_effect=1):
    return normal_value(1e6 / np.sqrt(1e6 + 5e7 * design_effect / n), 500)


def stated(values, se, **plan):
    """From EVSIs at n = 1, 2, ... that 1,000 rows gave, for one person and at a cost of 100."""
    table = pd.DataFrame({"pars": "p", "n": np.arange(len(values)) + 1.0, "wtp": np.nan, "method": "guided"})
    result = stored.from_table(table.assign(estimate=values, se=se, participants=0.001), None)
    result.settings.update(rows=1000, study="")
    object.__setattr__(result, "ceiling", voi.evpi({"old": [0] * 99, "new": [1] * 99}))  # no larger size can pay
    return voi.enbs(result, **{"population": 1, "horizon": 1, "fixed_cost": 100, "cost_per_participant": 0} | plan)


@pytest.mark.parametrize(
    "values, se, decision, opening, rows",
    [
        ([110, 140, 130], [20, 20, 20], "fund", "The best size is n = 2", np.nan),
        ([110, 139, 130], [20, 20, 20], "cannot tell", "These rows cannot tell", 2000),
        ([110, 120, 115], [20, 20, 20], "cannot tell", "These rows cannot tell", 8000),
        ([90, 100, 95], [20, 20, 20], "cannot tell", "These rows cannot tell", 30_000),  # to a tenth of the cost
        ([90, 400, 95], [20, 250, 20], "cannot tell", "These rows cannot tell", 50_000),  # it may be worth nothing
        ([80, 70, 50], [1, 1, 40], "cannot tell", "These rows cannot tell", 5000),
        ([60, 50, 40], [20, 20, 20], "do not fund", "No size is worth its cost", np.nan),
    ],
)
def test_the_decision_goes_by_monte_carlo_error(values, se, decision, opening, rows):
    for cost in (100, (0, 200)):  # no rows would narrow a range of costs
        design = stated(values, se, fixed_cost=cost)
        best = design.best().iloc[0]
        assert best["decision"] == decision and design.verdict.startswith(opening)
        assert best["rows_needed"] == pytest.approx(rows, nan_ok=True)
    if decision == "cannot tell":
        with pytest.warns(UserWarning, match="no size is shown to pay"):
            assert design.best_n == 0 and f"About {rows:,} rows" in design.verdict
    else:
        assert design.best_n == (2 if decision == "fund" else 0)


def test_each_chance_belongs_to_its_claim():
    verdict = stated([80, 70, 50], [1, 1, 40]).verdict
    assert "At n = 3 (0 participants) its expected net benefit of sampling (ENBS) is -50.00" in verdict
    spread = np.hypot(20, 100 / 1.959964)
    refused = stated([70, 65, 60], [1, 1, 20], fixed_cost=(0, 200)).verdict
    assert "least loss is 30.00, at n = 1" in refused and f"is {norm.cdf(-30 / 51.03):.0%} or less, given" in refused
    assert "is 2% or less, given Monte Carlo error." in stated([70, 65, 60], [1, 1, 20]).verdict
    funded = stated([110, 140, 130], [20, 20, 20], fixed_cost=(0, 200)).verdict
    assert f"and the ranges of the costs, the chance that this is above zero is {norm.cdf(40 / spread):.0%}" in funded


def test_a_trial_of_an_input_that_the_model_never_reads_is_not_funded():
    plan = {"population": 20_000, "horizon": 10, "fixed_cost": 1e5, "cost_per_participant": 500, "datasets": 1}
    found = [voi.best_design(model(0, 500, seed, 1000), Binomial("idle"), **plan).best().iloc[0] for seed in range(12)]
    assert sum(one["enbs"] > 0 for one in found) >= 3 and sum(one["decision"] == "fund" for one in found) <= 1


def test_a_large_trial_that_pays_is_not_refused_because_small_ones_do_not():
    plan = {"population": 130_000, "horizon": 10, "fixed_cost": 5e5, "cost_per_participant": 1000, "datasets": 1}
    trial = TwoArmNormal("gain", 3e4)
    found = [voi.best_design(model(1500, 500, seed, 1000), trial, **plan).best().iloc[0] for seed in range(12)]
    assert sum(one["enbs"] < 0 for one in found) >= 2 and sum(one["decision"] == "do not fund" for one in found) <= 1


def test_a_study_that_informs_more_than_it_says_is_warned_of():
    def function(inputs, n, rng):
        return inputs["gain"] + rng.normal(size=len(inputs)) * 5000 / np.sqrt(n)

    psa = model(rows=1000)
    with pytest.warns(UserWarning, match="informs other inputs too"):
        voi.evsi(psa, study=voi.studies.Custom(function, "idle"), n=100)
    assert not voi.evsi(psa, study=voi.studies.Custom(function, "gain"), n=10**9)._doubts


def test_a_report_says_when_its_population_is_not_the_studys(tmp_path):
    psa = model(rows=500)
    design, words = (
        voi.best_design(psa, TRIAL, datasets=1, **PLAN),
        "The study was valued for 2,000 people a year over 10",
    )
    with pytest.warns(UserWarning, match=words):
        path = voi.report(psa, tmp_path / "r.html", design=design, population=50, horizon=5, gam=False)
    assert f"Take care: {words}" in path.read_text()


def test_the_appendix_repeats_every_candidate(tmp_path):
    psa, candidates = model(rows=300), {"idle": Binomial("idle"), "trial": {"study": TRIAL, "population": 3000}}
    design = voi.best_design(psa, candidates, datasets=1, **PLAN)
    page = html.unescape(voi.report(psa, tmp_path / "r.html", design=design, gam=False).read_text("utf-8"))
    names = {"voi": voi, "psa": psa}
    exec(page[page.index("from voi.studies import") : page.index("voi.report(")], names)
    assert list(names["design"].candidates) == ["idle", "trial"] and names["design"].best().equals(design.best())


def test_a_sure_candidate_leads_a_doubtful_one_with_a_higher_estimate():
    candidates = {"idle": Binomial("idle"), "trial": {"study": TRIAL, "population": 2000}}
    design = voi.best_design(model(0, 500, 1, 1000), candidates, **PLAN | {"population": 2e6})
    assert list(design.best()["decision"]) == ["cannot tell", "fund"] and design.best()["enbs"].idxmax() == 0
    assert design.study == TRIAL


@pytest.mark.parametrize(
    "limit, n, words",
    [({"budget": 3e5}, 100, "The budget allows no more."), ({"max_n": 37}, 37, "No larger size was allowed.")],
)
def test_a_limit_that_binds(limit, n, words):
    design = voi.best_design(model(), TRIAL, difference=1000, **PLAN | limit)
    best, frame = design.best().iloc[0], design.to_frame()
    assert design.best_n == n and words in design.verdict and "n = 526, " in design.verdict
    assert abs(best["enbs"] - (2e4 * exact(n) - 2e5 - 1000 * n)) < 1.5 * (best["enbs"] - best["lower"])
    assert list(frame["n"][~frame["allowed"]]) == [526]
    grid = voi.enbs(voi.evsi(model(), study=TRIAL, n=[10, n, 300], datasets=1), **PLAN | limit)
    assert grid.best_n == n and words in grid.verdict and "Try" not in grid.verdict


def test_limits_that_do_not_bind_or_allow_nothing():
    psa = model(rows=2000)
    free, roomy = (voi.best_design(psa, TRIAL, **PLAN | limit) for limit in ({}, {"budget": 1e8, "max_n": 10**5}))
    assert free.verdict == roomy.verdict
    assert voi.best_design(psa, TRIAL, **PLAN | {"cost_per_participant": 0, "max_n": 50}).best_n == 50
    with pytest.raises(voi.InputError, match="n = 1 at a cost of 201,000, is beyond budget = 200,500"):
        voi.best_design(psa, TRIAL, budget=200_500, **PLAN)
    with pytest.raises(voi.InputError, match="beyond max_n = 5"):
        voi.enbs(voi.evsi(psa, study=TRIAL, n=6), max_n=5, **PLAN)


def test_the_best_number_of_clusters():
    trial, sizes = TwoArmNormal("gain", 5000, cluster_size=40, icc=0.02), 40 * np.arange(1, 50)
    net = 2e4 * exact(sizes, 1.78) - 2e5 - 1000 * sizes - sizes / 20 * 2e4
    design = voi.best_design(model(), trial, cost_per_cluster=2e4, difference=1000, **PLAN)
    assert not (design.to_frame()["n"] % 40).any() and net[design.best_n // 40 - 1] > 0.99 * net.max()
    assert design.best()["n_power"][0] == 960 == trial.size_for_power(1000)  # 936 people, in 24 clusters


def test_an_odd_ratio_does_not_hide_the_small_cluster_trials():
    def design(ratio):
        trial = TwoArmNormal("gain", 2000, cluster_size=50, icc=0.02, ratio=ratio)
        plan = PLAN | {"population": 300, "cost_per_participant": 1000, "cost_per_cluster": 30_000}
        return voi.best_design(model(200, 3000), trial, datasets=1, **plan)

    with pytest.warns(UserWarning, match="At n = 50, whole clusters make the arms 50 : 50"):
        odd = design(0.8)
    even = design(1)
    assert odd.best_n == even.best_n == 50 and not even._doubts
    assert odd.best()["enbs"][0] == pytest.approx(even.best()["enbs"][0], rel=0.05)


def test_the_size_of_clusters_is_searched_within_a_budget():
    trial, plan = TwoArmNormal("gain", 5000, cluster_size=40, icc=0.02), PLAN | {"cost_per_cluster": 2e4, "budget": 5e5}
    design = voi.best_design(model(rows=3000), trial, vary={"cluster_size": (5, 900)}, datasets=1, **plan)
    size, n = design.study.cluster_size, design.best_n
    assert size % 1 == n % size == 0 and design.best()["cost"][0] <= 5e5
    assert exact(n, 1 + 0.02 * (size - 1)) > 0.85 * exact(180, 2.18)  # three clusters of 60 are the best


def test_errors_of_the_evsi_are_scaled_to_the_population():
    value = voi.evsi(model(rows=1000, noise=2000), study=TRIAL, n=[2, 30, 400], rng=0)
    own, curve = value.to_frame(), voi.enbs(value, **PLAN).to_frame()
    assert curve["population_evsi"].to_numpy() == pytest.approx(20_000 * own["estimate"])
    assert (own["upper"] - own["estimate"] > 1.1 * (own["estimate"] - own["lower"])).any()
    for limit in ("lower", "upper"):
        assert (curve[limit] + curve["cost"]).to_numpy() == pytest.approx(20_000 * own[limit])


def test_the_error_of_what_participants_forgo_is_in_the_interval():
    psa = model(rows=1000)
    value, plan = voi.evsi(psa, study=TRIAL, n=4000, datasets=1), PLAN | {"arm_options": ["old", "new"]}
    without, counted = (voi.enbs(value, **own).to_frame()["se"][0] for own in (PLAN, plan))
    assert counted == pytest.approx(np.hypot(without, 4000 * psa.inputs["gain"].sem()), rel=1e-3)


def test_a_sure_best_size_lies_between_its_neighbours():
    best = stated([110, 120, 190, 130, 105], [1] * 5).best().iloc[0]
    assert (best["n_lower"], best["n"], best["n_upper"]) == (2, 3, 4) and "Try" not in best["verdict"]
    assert stated([110, 120, 190], [1] * 3).verdict.count("Try larger sizes.") == 1


@pytest.mark.parametrize("max_n, untried", [(200, "intermediate"), (2, "intermediate"), (1, "")])
def test_only_a_size_that_is_allowed_and_untried_leaves_doubt(max_n, untried):
    value = voi.evsi(model(), study=TRIAL, n=[1, 200], rng=0)
    plan = {"population": 1000, "horizon": 1, "discount": 0, "fixed_cost": 1e4, "cost_per_participant": 1000}
    assert voi.enbs(value, **plan, max_n=max_n).best()["untried"][0] == untried
    assert stated([90, 99], [1, 1]).best()["untried"][0] == ""  # no size lies between 1 and 2


def test_a_study_that_is_shown_to_break_even_asks_for_no_more_rows():
    design = stated([99, 101, 100], [2, 2, 2], fixed_cost=100)
    assert design.best()["decision"][0] == "cannot tell" and np.isnan(design.best()["rows_needed"][0])
    assert design.verdict.startswith("The study all but breaks even")
