"""Survival and diagnostic designs, against patients simulated one by one and an exact posterior on a grid."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from theory import assert_near, two

import voi
from voi.studies import DiagnosticAccuracy, ExponentialSurvival, LongerFollowUp, Survival, WeibullSurvival

NAMES, MEAN, SD = ["shape", "scale", "hr"], np.log([1.3, 4, 0.75]), np.array([0.2, 0.25, 0.25])
YEARS = np.linspace(0.1, 19.9, 100)


def alive(inputs, times):
    return np.exp(-((times / inputs[["scale"]].to_numpy()) ** inputs[["shape"]].to_numpy()))


def gain(inputs):
    """Life years gained over twenty years, less a price."""
    control = alive(inputs, YEARS)
    return 0.2 * (control ** inputs[["hr"]].to_numpy() - control).sum(axis=1) - 0.9


def draw(rows, rng):
    return pd.DataFrame(np.exp(MEAN + SD * rng.normal(size=(rows, 3))), columns=NAMES)


def brute_force(sizes, start, censoring, trials=4000):
    """The EVSI and its standard error. Patients are followed from `start` to their own censoring times."""
    rng, z = np.random.default_rng(1), np.array(list(product(np.linspace(-4, 4, 21), repeat=3)))
    grid, log_prior = pd.DataFrame(np.exp(MEAN + SD * z), columns=NAMES), -(z**2).sum(axis=1) / 2
    (shapes, which), worth, truth = np.unique(grid["shape"], return_inverse=True), gain(grid), draw(trials, rng)
    logs = np.tile(log_prior, (trials, 1))
    for arm, size in enumerate(sizes):
        shape, scale, ratio = (truth[[name]].to_numpy() for name in NAMES)
        times = scale * ((start / scale) ** shape + rng.exponential(size=(trials, size)) / ratio**arm) ** (1 / shape)
        seen = np.minimum(times, censoring(rng, times.shape))
        rate, died = (grid["hr"] ** arm / grid["scale"] ** grid["shape"]).to_numpy(), times == seen
        exposure = np.column_stack([(seen**k - start**k).sum(axis=1) for k in shapes])
        logs += np.outer(died.sum(axis=1), np.log(rate * shapes[which])) - rate * exposure[:, which]
        logs += np.outer((died * np.log(seen)).sum(axis=1), shapes[which] - 1)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    after, before = weights @ worth / weights.sum(axis=1), np.average(worth, weights=np.exp(log_prior))
    return np.abs(after).mean() / 2 - abs(before) / 2, np.abs(after).std() / 2 / np.sqrt(trials)


TWO_ARMS = {"hazard_ratio": "hr", "follow_up": 2}
CASES = {
    "weibull": (WeibullSurvival("shape", "scale", **TWO_ARMS), 60, ([60, 60], 0, lambda rng, shape: 2)),
    "staggered": (
        Survival(
            alive, informs=["shape", "scale"], hazard_ratio="hr", follow_up=0.5, accrual=3, loss_rate=0.2, ratio=2
        ),
        40,
        ([40, 80], 0, lambda rng, shape: np.minimum(rng.uniform(0.5, 3.5, shape), rng.exponential(5, shape))),
    ),
    "longer": (
        LongerFollowUp(WeibullSurvival("shape", "scale", **TWO_ARMS), [50, 70], step=0.25),
        6,
        ([50, 70], 2, lambda rng, shape: 3.5),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_against_patients_and_an_exact_posterior(case):
    study, n, patients = CASES[case]
    inputs = draw(10_000, np.random.default_rng(0))
    found = voi.evsi(two(gain(inputs)), inputs=inputs, study=study, n=n).to_frame().iloc[0]
    value, error = brute_force(*patients)
    assert abs(found["estimate"] - value) < 3 * np.hypot(error, found["se"]) < 0.12 * value


def test_a_curve_in_columns_is_the_same_as_its_function():
    inputs, times = draw(3000, np.random.default_rng(0)), np.linspace(0.2, 2, 10)
    columns = pd.DataFrame(alive(inputs, times)).add_prefix("s")
    given = {"outputs": two(gain(inputs)), "inputs": inputs.join(columns), "n": 80}
    tabled = voi.evsi(study=Survival(list(columns), times=times, **TWO_ARMS), **given)
    assert_near(tabled, float(voi.evsi(study=WeibullSurvival("shape", "scale", **TWO_ARMS), **given)), errors=1)
    with pytest.raises(voi.InputError, match="curve ends at 2"):
        voi.evsi(study=Survival(list(columns), times=times, follow_up=3), **given)
    with pytest.raises(voi.InputError, match="never rise"):
        voi.evsi(study=Survival(lambda x, t: 1 - alive(x, t), informs=NAMES, follow_up=3), **given)


def test_waiting_for_a_running_trial_has_a_best_length():
    inputs = draw(3000, np.random.default_rng(0))
    study = LongerFollowUp(WeibullSurvival("shape", "scale", **TWO_ARMS), [100, 120], step=1 / 12)
    plan = {"population": 1000, "horizon": 10, "fixed_cost": 0, "cost_per_participant": 0, "cost_per_year": 50}
    design = voi.best_design(two(gain(inputs)), study, inputs=inputs, datasets=1, **plan)
    grid = voi.enbs(voi.evsi(two(gain(inputs)), inputs=inputs, study=study, n=[2, 12, 60]), **plan)
    assert (
        6 <= design.best_n <= 24
        and grid.best_n == 12
        and list(grid.to_frame()["years"]) == pytest.approx([1 / 6, 1, 5])
    )


@pytest.mark.parametrize("rate", [1e-4, 0.05, 3.0])
def test_a_large_exponential_arm_has_the_law_of_its_patients(rate):
    events, hazard = ExponentialSurvival("r", 2)({"r": np.full(20_000, rate)}, 80, 0).to_numpy().T
    times = np.random.default_rng(1).exponential(1 / rate, (20_000, 80))
    assert (
        stats.ks_2samp(np.round((events + 0.5) / hazard, 6), np.minimum(times, 2).sum(axis=1).round(6)).pvalue > 0.001
    )


@pytest.mark.parametrize("method", ["guided", "importance"])
def test_diagnostic_accuracy_against_beta_binomial_sums(method):
    rng, n, exact = np.random.default_rng(0), 40, 0.0
    inputs = {"sens": rng.beta(8, 2, 4000), "spec": rng.beta(18, 2, 4000)}
    for ill in range(n + 1):
        found, cleared = np.arange(ill + 1), np.arange(n - ill + 1)
        after = ((8 + found) / (10 + ill))[:, None] + 2 * (18 + cleared) / (20 + n - ill) - 2.55
        chance = np.outer(stats.betabinom.pmf(found, ill, 8, 2), stats.betabinom.pmf(cleared, n - ill, 18, 2))
        exact += stats.binom.pmf(ill, n, 0.3) * (chance * np.maximum(after, 0)).sum()
    study, nb = DiagnosticAccuracy("sens", "spec", 0.3), two(inputs["sens"] + 2 * inputs["spec"] - 2.55)
    assert_near(voi.evsi(nb, inputs=inputs, study=study, n=n, method=method), exact - 0.05)
