"""Where 1.96 standard errors fall short: long tails, rare changes of decision, and level options."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, norm, qmc
from theory import coverage, normal_value, two

import voi
from voi._estimators.estimate import Estimate
from voi._estimators.interval import Perfect, finished

SEEDS = [np.random.SeedSequence([33, k]) for k in range(200)]
LEAST = 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(SEEDS))


def repeated(estimate):
    return [estimate(np.random.default_rng(seed)) for seed in SEEDS]


def lognormal_excess(mean, sd, over):
    """E max(C - over, 0) for a lognormal C with this mean, whose log has this standard deviation."""
    z = np.log(mean / over) / sd
    return mean * norm.cdf(z + sd / 2) - over * norm.cdf(z - sd / 2)


def test_the_evpi_with_a_long_tailed_cost():
    results = repeated(lambda rng: voi.evpi(two(900 - 500 * rng.lognormal(-(1.8**2) / 2, 1.8, 1000))))
    assert coverage(results, lognormal_excess(500, 1.8, 900)) >= LEAST
    usual = [
        abs(float(one) - lognormal_excess(500, 1.8, 900)) < float(one) - one.to_frame()["lower"][0] for one in results
    ]
    assert np.mean(usual) < LEAST


def test_the_evppi_of_a_long_tailed_cost():
    def estimate(rng):
        cost = 500 * rng.lognormal(-(1.8**2) / 2, 1.8, 1000)
        return voi.evppi(two(rng.normal(900, 500, 1000) - cost), {"cost": cost})

    assert coverage(repeated(estimate), lognormal_excess(500, 1.8, 900)) >= LEAST


@pytest.mark.parametrize("count", [1, 2, 5, 10])
def test_a_few_equal_gains_get_about_poissons_limit(count):
    gain = np.where(np.random.default_rng(0).permutation(5000) < count, -100.0, 0.3)
    assert voi.evpi(two(gain)).to_frame()["upper"][0] == pytest.approx(
        100 / 5000 * chi2.ppf(0.975, 2 * count + 2) / 2, rel=0.085
    )


def test_copies_of_the_rows_do_not_narrow_that_limit():
    gain = np.random.default_rng(0).normal(2.4, 1, 500)
    once, thrice = (voi.evpi(two(one)).to_frame()["upper"][0] for one in (gain, np.tile(gain, 3)))
    assert thrice == pytest.approx(once, rel=0.1)


@pytest.mark.parametrize("rows, lead", [(40, 2), (1000, 3)])
def test_the_evpi_when_few_rows_or_none_change_the_decision(rows, lead):
    results = repeated(lambda rng: voi.evpi(two(rng.normal(lead, 1, rows))))
    assert sum(float(one) == 0 for one in results) > 20
    assert coverage(results, normal_value(1, lead)) >= LEAST


@pytest.mark.parametrize("closest, share", [(0, 1), (10, np.exp(-1)), (49, np.exp(-4.9)), (51, 0)])
def test_with_no_change_the_limit_is_a_few_rows_that_gain_what_the_closest_span_if_those_are_near(closest, share):
    gain = closest + np.random.default_rng(0).permutation(np.r_[np.arange(11.0), 3, 3, np.full(87, 50.0)])  # span 10
    frame = voi.evpi(two(gain)).to_frame()
    assert list(frame.loc[0, ["estimate", "lower", "upper"]]) == pytest.approx([0, 0, 3.7 * 10 * share / 100])


def test_a_certain_decision_needs_no_trial():
    a, b = np.random.default_rng(0).normal(size=(2, 1000))
    psa = voi.PSA(net_benefit=two(-1e5 + 800 * a + 600 * b), inputs={"a": a, "b": b})
    plan = {"population": 1e5, "horizon": 10, "fixed_cost": 1e5, "cost_per_participant": 100}
    assert voi.best_design(psa, voi.studies.NormalMean("a", 5), **plan).best()["decision"][0] == "do not fund"


def test_an_input_whose_values_just_fail_to_change_the_decision():
    def estimate(rng):
        inputs = pd.DataFrame(rng.normal(size=(500, 2)), columns=["a", "b"])
        return voi.evppi(two(-2000 + inputs @ [800, 600]), inputs, "b")

    assert coverage(repeated(estimate), normal_value(600, 2000)) >= LEAST


def test_what_vouching_would_do_is_told_of_the_final_interval():
    inputs = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 2)), columns=["a", "b"])
    both = [
        voi.evppi(two(-2400 + inputs @ [900, 300]), inputs, "a", method=voi.Guided(independent=k))
        for k in (False, True)
    ]
    wide, narrow = (one.to_frame().eval("upper - lower")[0] for one in both)
    assert [one.details()["width_if_independent"][0] for one in both] == pytest.approx([narrow / wide] * 2)


def test_a_gap_that_never_varies_leaves_nothing_to_learn():
    both = np.random.default_rng(0).normal(1e5, 1e4, 200)
    assert voi.evpi({"old": both, "new": both + 0.1e3 / 3}).to_frame()["upper"][0] == 0


@pytest.mark.parametrize("options, largest", [(2, 0.56419), (12, 1.62923)])
def test_the_evpi_of_level_options(options, largest):
    """`largest` is the mean of the largest of so many standard normal draws."""
    assert coverage(repeated(lambda rng: voi.evpi(rng.normal(size=(1000, options)))), largest) >= LEAST


def test_near_copies_of_the_best_option_hardly_widen_the_interval():
    rng = np.random.default_rng(0)
    gain = rng.normal(0.3, 1, 2000)
    copies = np.c_[0 * gain, gain[:, None] + rng.normal(0, 1e-3, (2000, 8))]
    assert voi.evpi(copies).to_frame()["se"][0] == pytest.approx(voi.evpi(two(gain)).to_frame()["se"][0], rel=0.01)


@pytest.mark.parametrize("columns, rows", [(3, 256), (6, 1024), (30, 4096)])
@pytest.mark.parametrize("points", [qmc.Sobol, qmc.LatinHypercube])
def test_evenly_spread_points_are_no_chain_and_their_interval_is_cautious(points, columns, rows):
    errors = []
    for seed in range(8):
        inputs = pd.DataFrame(norm.ppf(points(columns, seed=seed).random(rows)))
        result = voi.evpi(voi.PSA(net_benefit=two(0.3 + inputs[0] + inputs[1]), inputs=inputs))
        assert result.settings["effective_rows"] == rows and "dependence" not in result.settings
        errors.append((float(result) - normal_value(np.sqrt(2))) / result.to_frame()["se"][0])
    assert np.sqrt(np.mean(np.square(errors))) < 1


@pytest.mark.parametrize("cap_value, value", [(True, 12), (False, 13)])
def test_nothing_is_above_the_upper_limit_of_the_evpi(cap_value, value):
    evpi = Estimate(np.array([10.0]), np.array([1.0])).with_limits(np.array([8.0]), np.array([12.0]))
    found = finished(Estimate(np.array([13.0]), np.array([1.0])), Perfect(evpi, np.array([False])), cap_value=cap_value)
    assert np.ravel([found.value, *found.interval]) == pytest.approx([value, 13 - 1.96, 12], abs=1e-3)
    assert ("capped" in found.notes) == cap_value


def test_further_data_sets_add_no_bias_where_the_noise_grows_with_the_fit():
    """The study learns half of the variance of `a`, so given its result the mean cost is lognormal too."""
    found = []
    for rng in map(np.random.default_rng, range(12)):
        inputs = pd.DataFrame(rng.normal(size=(5000, 2)), columns=["a", "b"])
        gain, study = 2000 - 1000 * np.exp(inputs["a"] + inputs["b"] - 1), voi.studies.NormalMean("a", sd=10)
        found.append([float(voi.evsi(two(gain), inputs=inputs, study=study, n=100, datasets=k)) for k in (1, 8)])
    one, eight = np.transpose(found)
    assert abs(eight.mean() - lognormal_excess(1000, 0.5**0.5, 2000)) < 3 * eight.std() / np.sqrt(12)
    assert abs(np.mean(eight - one)) < 3 * np.std(eight - one) / np.sqrt(12)
