"""Survival and diagnostic designs, against patients simulated one by one and an exact posterior on a grid."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from theory import assert_near, normal_value, two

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


CASES["dropout"] = (
    WeibullSurvival("shape", "scale", dropout=0.4, cluster_size=11, icc=0.1, **TWO_ARMS),
    100,
    ([30, 30], 0, lambda rng, shape: 2),
)
CASES["longer, with losses"] = (
    LongerFollowUp(
        WeibullSurvival("shape", "scale", accrual=2, loss_rate=0.5, cluster_size=11, icc=0.1, **TWO_ARMS), [160, 200]
    ),
    3,
    ([80, 100], 3, lambda rng, shape: np.minimum(3 + rng.exponential(2, shape), 6)),
)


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


def test_a_curve_for_each_arm_is_the_same_as_the_hazard_ratio_that_links_them():
    inputs, times = draw(3000, np.random.default_rng(0)), np.linspace(0.2, 2, 10)
    inputs["treated"] = inputs["scale"] / inputs["hr"] ** (1 / inputs["shape"])
    inputs["log_hr"] = np.log(inputs["hr"])
    control, treated = (
        pd.DataFrame(alive(inputs, times) ** power).add_prefix(name)
        for name, power in {"c": 1, "t": inputs[["hr"]].to_numpy()}.items()
    )
    inputs, given = inputs.join(control).join(treated), {"follow_up": 2, "ratio": 2}
    linked = WeibullSurvival("shape", "scale", hazard_ratio="hr", **given)(inputs, 80, 0)
    for study in (
        WeibullSurvival("shape", ["scale", "treated"], **given),
        WeibullSurvival("shape", "scale", hazard_ratio="log_hr", log=True, **given),
        Survival([alive, lambda x, t: alive(x, t) ** x[["hr"]].to_numpy()], informs=NAMES, **given),
    ):
        assert np.allclose(study(inputs, 80, 0), linked) and study.participants(80) == 240
    tabled = Survival([list(control), list(treated)], times=times, **given)(inputs, 10**6, 0)
    assert explained(treated["t9"] - control["c9"], tabled) > 0.99
    three = WeibullSurvival("shape", ["scale", "treated", 3], follow_up=1)
    assert [arm.name for arm in three._arms_at(1)] == ["scale", "treated", "arm 3"]


def explained(target, summaries):
    design = np.column_stack([np.ones(len(target)), summaries])
    return 1 - np.var(target - design @ np.linalg.lstsq(design, target, rcond=None)[0]) / np.var(target)


@pytest.mark.parametrize("columns, spread, landmark", [(8, 0.3, 8), (8, 1, 8), (8, 0.3, 3), (2, 0.5, 2), (40, 0.6, 17)])
def test_the_times_of_death_are_worth_at_least_the_number_dead_and_tend_to_the_ceiling(columns, spread, landmark):
    rng, last = np.random.default_rng(1), f"s{landmark - 1}"
    curves = np.exp(-np.cumsum(0.6 / columns * rng.lognormal(0, spread, (2000, columns)), axis=1))
    inputs = pd.DataFrame(curves).add_prefix("s").assign(hr=rng.lognormal(-0.2, 0.1, 2000))
    saved = inputs[last] ** inputs["hr"] - inputs[last]

    def dead(x, n, rng):
        return {"control": rng.binomial(n, 1 - x[last]), "treated": rng.binomial(n, 1 - x[last] ** x["hr"])}

    times = np.arange(1, columns + 1) * 4 / columns
    whole = Survival(list(inputs)[:-1], times=times, hazard_ratio="hr", follow_up=4)
    given = {"outputs": two(saved - saved.mean()), "inputs": inputs, "n": [200, 10**6], "datasets": 2}
    found, crude = (voi.evsi(study=study, **given) for study in (whole, dead))
    small, large = found.to_frame().itertuples()
    assert small.estimate > crude.to_frame()["estimate"][0] - small.se
    assert large.estimate > 0.985 * float(found.ceiling)


def test_heterogeneity_in_survival_is_a_hazard_ratio_of_the_setting():
    inputs = draw(4000, np.random.default_rng(0))
    study = WeibullSurvival(1.3, 4, heterogeneity=0.25, **TWO_ARMS)
    found = voi.evsi(two(np.log(inputs["hr"]) - MEAN[2] + 0.05), inputs=inputs, study=study, n=10**6)
    assert_near(found, normal_value(0.25 / np.sqrt(2), 0.05))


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


@pytest.mark.filterwarnings("error")
def test_an_exponential_arm_that_all_leave_or_that_has_no_hazard_gives_a_finite_summary():
    inputs = {"r": [0.0, 0.3, 1e6]}
    assert ExponentialSurvival("r", 2, dropout=0.9)(inputs, 1, 0).to_numpy().tolist() == [[0, 0.5]] * 3
    assert ExponentialSurvival("r", 2)(inputs, 80, 0).iloc[0].tolist() == pytest.approx([0, 0.5 / 160])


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
