"""Studies, population value and ENBS."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from theory import assert_near, normal_value

import voi
from voi import studies
from voi.studies._counts import binomial_quantile, poisson_quantile

SIZES = np.array([1, 2, 4, 7, 10, 14, 20, 30, 45, 70, 100])
TRUTH = normal_value(np.sqrt(SIZES / (SIZES + 9)))
COSTS = {"population": 100, "horizon": 10, "discount": 0, "fixed_cost": 20, "cost_per_participant": 2.5}


@pytest.fixture(scope="module")
def curve(normal):
    return voi.evsi(normal[0], inputs=normal[1], study=studies.NormalMean("a", 3), n=SIZES)


def test_normal_closed_form_with_a_smooth_curve_and_a_ceiling(curve):
    assert_near(curve, TRUTH, errors=1.96)
    assert (curve.to_frame()["estimate"].diff()[1:] > 0).all()
    assert_near(curve.ceiling, normal_value(1))


@pytest.mark.parametrize("arms", [1, 2])
def test_exact_beta_binomial_sums(arms):
    rng, sizes = np.random.default_rng(5), [1, 5, 20, 200]
    inputs = pd.DataFrame({"p": rng.beta(4, 6, 6000), "q": rng.beta(3, 5, 6000)})
    gain = inputs["p"] - (inputs["q"] if arms == 2 else 0.375) + 0.1 * rng.normal(size=6000)
    exact = []
    for n in sizes:
        k = np.arange(n + 1)
        after = ((4 + k) / (10 + n))[:, None] - ((3 + k) / (8 + n) if arms == 2 else 0.375)
        exact.append(
            (np.outer(stats.betabinom.pmf(k, n, 4, 6), stats.betabinom.pmf(k, n, 3, 5)) * np.maximum(after, 0)).sum()
            - 0.025
        )
    study = studies.TwoArmBinary("p", "q") if arms == 2 else studies.Binomial("p")
    assert_near(voi.evsi(np.outer(gain, [0, 1]), inputs=inputs, study=study, n=sizes), exact, errors=1.96)


@pytest.mark.parametrize("method", ["guided", "importance", "moment-matching", "gaussian"])
def test_gamma_poisson_sum(method):
    rate, k = np.random.default_rng(2).gamma(20, 1 / 10, 3000), np.arange(400)
    exact = stats.nbinom.pmf(k, 20, 10 / 40) @ np.maximum((20 + k) / 40 - 1.9, 0) - 0.1
    result = voi.evsi(
        np.outer(rate - 1.9, [0, 1]), inputs={"r": rate}, study=studies.EventCounts("r", 2), n=15, method=method
    )
    assert_near(result, exact)


@given(st.integers(1, 10**5), st.floats(0, 1), st.integers(0, 99))
def test_counts_are_exact_quantiles(n, p, seed):
    u, p = np.random.default_rng(seed).random(20), np.full(20, round(p, 12))
    for k, law in ((binomial_quantile(u, n, p), stats.binom(n, p)), (poisson_quantile(u, n * p), stats.poisson(n * p))):
        assert (law.cdf(k - 1) <= u + 1e-9).all() and (u <= law.cdf(k) + 1e-9).all()


@pytest.mark.parametrize("mean", [31, 45, 300, 5000])
@pytest.mark.parametrize("p", [0, 0.02, 0.3, 0.5, 0.9])
def test_counts_step_exactly_where_their_law_does(mean, p):
    n = round(mean / min(p, 1 - p)) if p else 0
    law = stats.binom(n, p) if p else stats.poisson(mean)
    k = np.arange(law.ppf(1e-7), law.ppf(1 - 1e-7))
    for side, expected in ((-1, k), (1, k + 1)):
        u = law.cdf(k) + side * 1e-5 * law.pmf(k)
        found = binomial_quantile(u, n, np.full(len(u), p)) if p else poisson_quantile(u, np.full(len(u), float(mean)))
        assert np.array_equal(found, expected)


@pytest.mark.parametrize("hazard", [4e-4, 0.02, 1.5])
def test_a_large_survival_study_has_the_exposure_of_its_people(hazard):
    n, rows = 5000, 40_000
    events, estimate = studies.ExponentialSurvival("a", 2)(pd.DataFrame({"a": hazard}, range(rows)), n, 0).to_numpy().T
    timed = (events + 0.5) / estimate - 2 * (n - events)  # of those who have the event
    law, some = stats.truncexpon(2 * hazard, scale=1 / hazard), events > 0
    z = ((timed - events * law.mean()) / np.sqrt(np.maximum(events, 1) * law.var()))[some]
    assert abs(z.mean()) < 4 / np.sqrt(some.sum()) and z.std() == pytest.approx(1, abs=0.025)


def test_the_designs_simulate_what_they_say():
    inputs = pd.DataFrame({"a": 0.5, "b": 0.2}, index=range(40_000))
    trial = studies.MultiArm(["a", "b"], [2, 2, 1], sd=3)(inputs, 100, 0)
    assert trial.cov().to_numpy() == pytest.approx(9 * (1 / 40 + np.diag([1 / 40, 1 / 20])), rel=0.05)
    treated = 1 / (1 + np.exp(-0.5) * 3)
    assert studies.LogOddsRatio("a", 0.25)(inputs, 50, 0).var().item() == pytest.approx(
        (16 / 3 + 1 / treated / (1 - treated)) / 50, rel=0.03
    )
    events, hazard = studies.ExponentialSurvival("a", 2)(inputs, 30, 0).to_numpy().T
    assert [events.mean(), ((events + 0.5) / hazard).mean()] == pytest.approx(
        np.array([30, 60]) * (1 - np.exp(-1)), rel=0.005
    )


DESIGNS = [
    (studies.Binomial("a"), 10),
    (studies.TwoArmBinary("a", "b"), 20),
    (studies.NormalMean("a", 0.5), 10),
    (studies.LogOddsRatio("a", 0.3), 20),
    (studies.MultiArm(["a", "b"], [1, 1, 2], 0.2), 10),
    (studies.EventCounts(["a", "b"], 2), 20),
    (studies.ExponentialSurvival(["a", "b"], 3), 20),
    (studies.Combined(studies.TwoArmBinary("a", "b"), studies.NormalMean("a", 0.5)), 30),
    (studies.Combined(studies.Binomial("b"), studies.NormalMean("a", 0.5), same_people=True), 10),
]


@pytest.mark.parametrize(("study", "people"), DESIGNS, ids=repr)
def test_each_likelihood_matches_its_simulation(study, people):
    """Under the right likelihood, the truth's error from the posterior mean has the posterior's variance."""
    inputs = pd.DataFrame(np.random.default_rng(0).beta(2, 3, (2000, 2)), columns=["a", "b"])
    logs = study.log_likelihood(study(inputs, 10, 1), inputs, 10)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    first, second = (weights @ inputs.to_numpy() ** k / weights.sum(axis=1, keepdims=True) for k in (1, 2))
    excess = (inputs - first) ** 2 - (second - first**2)
    assert (excess.mean().abs() <= 3.5 * excess.sem()).all()
    assert study.participants(10) == people


def test_population_value():
    def value(**options):
        return voi.population_value(1, **{"population": 1000, "horizon": 10} | options)

    assert value(discount=0) == value(discount=0, discounting="continuous") == 10_000
    assert value(discount=1e-12) == pytest.approx(10_000) == value(discount=1e-12, discounting="continuous")
    assert value(delay=2, uptake=0.5) == pytest.approx(sum(500 / 1.035**t for t in range(2, 10)))
    assert value(delay=2, discounting="continuous") == pytest.approx(1000 * (np.exp(-0.07) - np.exp(-0.35)) / 0.035)
    assert value(delay=12) == 0 and value(horizon=np.inf) == pytest.approx(1000 * 1.035 / 0.035)


def test_a_result_is_scaled_once(normal):
    scaled = voi.population_value(voi.evpi(normal[0]), population=10, horizon=2, discount=0)
    assert float(scaled) == pytest.approx(20 * float(voi.evpi(normal[0])))
    with pytest.raises(voi.InputError, match="not a value per person"):
        voi.population_value(scaled, population=10, horizon=2)


def test_the_best_size_is_the_analytic_one(curve):
    design, every = voi.enbs(curve, **COSTS), np.arange(1, 101)
    exact = 1000 * normal_value(np.sqrt(every / (every + 9))) - 20 - 2.5 * every
    best = design.best().iloc[0]
    assert exact[design.best_n - 1] >= 0.95 * exact.max()
    assert best["n_lower"] <= every[exact.argmax()] <= best["n_upper"] < SIZES[-1]
    assert best["near_lower"] <= every[exact.argmax()] <= best["near_upper"]
    frame = design.to_frame()
    near = frame["n"][frame["enbs"] >= 0.95 * frame["enbs"].max()]
    assert (best["near_lower"], best["near_upper"]) == (near.min(), near.max())
    assert ((frame["lower"] <= exact[SIZES - 1]) & (exact[SIZES - 1] <= frame["upper"])).all()


def test_verdicts_and_cost_ranges(curve):
    hopeless = voi.enbs(curve, **COSTS | {"fixed_cost": 1000})
    assert hopeless.best_n == 0 and hopeless.verdict.startswith("No size is worth its cost")
    assert "at the edge of those tried" in voi.enbs(curve, **COSTS | {"cost_per_participant": 0}).verdict
    sure, vague = (voi.enbs(curve, **COSTS | {"fixed_cost": cost}).to_frame() for cost in (196, (0, 392)))
    assert list(vague["enbs"]) == list(sure["enbs"])
    assert np.allclose(vague["se"] ** 2 - sure["se"] ** 2, 100**2, rtol=1e-3)
    assert np.allclose(vague["chance_pays"], stats.norm.cdf(vague["enbs"] / vague["se"]))


def test_costs_count_both_arms_at_every_threshold(psa):
    value = voi.evsi(
        psa, study=studies.TwoArmBinary("p_fall_usual", "p_fall_home"), n=[200, 50], wtp=[1e4, 3e4], datasets=1
    )
    both = voi.enbs(value, **COSTS).to_frame().merge(value.to_frame(), on=["n", "wtp"])
    assert len(both) == 4 and np.allclose(both["enbs"], 1000 * both["estimate"] - 20 - 5 * both["n"])
