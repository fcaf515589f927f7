"""The search for a size and for other features, on curves that are known exactly."""

import numpy as np
import pytest
from test_verdicts import PLAN, exact, model

import voi
from voi._analysis.analysis import Analysis
from voi._analysis.evsi_curve import Curve
from voi._estimators.estimate import Z95, Estimate
from voi._trial import features
from voi._trial.plan import Plan
from voi._trial.power import powered
from voi._trial.sample_size import LARGEST, Search, smoother
from voi.studies import TwoArmNormal, WeibullSurvival

PSA = model(rows=2000)


class Known(Curve):
    """With the closed form in place of an estimate, and a standard error of 1% of it."""

    def __init__(self, study):
        super().__init__(Analysis.of(PSA, None, voi.Guided(), 0, None, None), "EVSI", None, study, 1)
        self.asked = []

    def at(self, sizes, first=0):
        self.asked += sizes
        return [Estimate(np.array([exact(n)]), np.array([(exact(n) / 100) ** 2])) for n in sizes]


def search(study=None, **changes):
    plan = Plan(**PLAN | changes)
    return Search(Known(study or TwoArmNormal("gain", 5000)), plan), plan


def test_the_smoother_is_local_quadratic_regression():
    tried, wanted = np.array([3, 9, 13, 19, 27, 81, 6561]), np.array([4, 15, 5000])
    values = np.random.default_rng(0).normal(size=len(tried))
    for n, found in zip(wanted, smoother(tried, wanted) @ values, strict=True):
        gap = np.log(tried / n)
        weights = np.exp(-0.5 * (gap / max(0.45, sorted(abs(gap))[2] / 3)) ** 2)
        assert found == pytest.approx(np.polyfit(gap, values, 2, w=np.sqrt(weights))[-1])


@pytest.mark.parametrize("people, each", [(300, 2000), (2000, 500), (9000, 500), (10**6, 50)])
def test_the_best_size_and_those_nearly_as_good_are_found_with_few_tries(people, each):
    found, plan = search(population=people, cost_per_participant=each, fixed_cost=0)
    sizes = np.arange(1, 10**5)
    net = 10 * people * exact(sizes) - 2 * each * sizes
    assert found.best(plan, 0) == pytest.approx(net.max(), rel=0.01)
    best, low = sizes[net.argmax()], sizes[net >= 0.95 * net.max()].min()
    assert sorted(found.shown)[1] == pytest.approx(best, rel=0.1) and len(found.shown) == 3
    assert min(found.shown) == pytest.approx(max(low, min(found.tried)), rel=0.05)
    asked = np.array(found.curve.asked)
    assert len(set(asked)) == len(asked) < 11  # each takes an estimate
    rung = round(3 * np.emath.logn(3, sorted(found.shown)[1]))
    assert {found.size(k) for k in range(rung - 2, rung + 3)} <= set(asked)
    table = found.result().to_frame().set_index("n")
    assert (table["se"] / table["estimate"]).to_numpy() == pytest.approx(0.01, rel=0.25)  # that of the nearest size


def test_the_most_hopeful_size_has_the_highest_upper_limit():
    found, _ = search()
    found.evaluate(list(sizes := np.array([81, 117, 168, 243, 350])))
    assert found.values(0, sizes, hopeful=True) == pytest.approx((1 + Z95 / 100) * exact(sizes), rel=0.002)


def test_limits_count_people_and_not_clusters():
    trial = TwoArmNormal("gain", 5000, cluster_size=20, icc=0.01)
    assert search(trial, budget=2e5 + 1000 * 130)[0].most == search(trial, max_n=139)[0].most == 6
    assert search(trial)[0].most == LARGEST // 20
    found, plan = search(max_n=10**8, cost_per_participant=1e-12)
    found.best(plan, 0)
    assert max(found.tried) == LARGEST


def test_the_size_for_power_in_a_search_is_in_whole_clusters():
    trial = TwoArmNormal("gain", 5000, cluster_size=40, icc=0.02)
    assert voi.best_design(PSA, trial, difference=1000, datasets=1, **PLAN).best()["n_power"][0] == 960


def test_a_cluster_trial_that_recruits_for_longer_needs_fewer_for_its_power():
    def trial(accrual):
        return WeibullSurvival(1, 9, hazard_ratio="idle", follow_up=1, accrual=accrual, cluster_size=20, icc=0.01)

    analysis = Analysis.of(PSA, None, voi.Guided(), 0, None, None)
    n = powered(Curve(analysis, "EVSI", None, trial(0), 1, entry_rate=400), -0.4, 0.9, 0.05).n
    assert trial(2 * n / 400).size_for_power(-0.4) <= n < trial(0).size_for_power(-0.4)
    assert trial(2 * (n - 20) / 400).size_for_power(-0.4) > n - 20


def test_a_range_is_tried_evenly_and_then_beside_its_best():
    tried = []

    def worth(x):
        tried.append(x)
        return -(np.log2(x / 28) ** 2) - 50 * (x < 3 or x > 200)  # a parabola but for its ends

    assert features._best_in_range(worth, 2, 512) == pytest.approx(28, rel=0.02)
    assert tried == pytest.approx([2, 8, 32, 128, 512, 16, 64])


def test_features_that_depend_on_each_other_are_tried_again():
    worth = {(1, 0): 1, (2, 0): 0, (1, 0.1): 2, (2, 0.1): 3}
    vary = {"ratio": [1, 2], "dropout": [0, 0.1]}
    best = features.best_features(lambda one: worth[one.ratio, one.dropout], TwoArmNormal("gain", 1), vary)
    assert (best.ratio, best.dropout) == (2, 0.1)


def test_features_are_searched_at_one_threshold(psa):
    with pytest.raises(voi.InputError, match="vary needs one threshold"):
        voi.best_design(psa, voi.studies.Binomial("p_fall_home"), wtp=[1e4, 2e4], vary={"dropout": [0, 0.1]}, **PLAN)
