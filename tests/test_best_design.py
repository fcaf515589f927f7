"""The search for a design, and real trials' features, against the closed forms of a normal gain."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from theory import assert_near, normal_value, two

import voi
from voi.studies import NormalMean, TwoArmNormal

TRIAL = TwoArmNormal("gain", 5000)
ONCE = {"population": 20_000, "horizon": 1, "discount": 0, "fixed_cost": 500_000}
ONCE |= {"cost_per_participant": {"control": 1000, "treated": 4000}}
YEARLY = ONCE | {"population": 2000, "horizon": 10, "cost_per_participant": 1000, "recruitment": 200, "delay": 1}
ARMS = {"arm_options": ("old", "new")}


def exact(variance):
    return normal_value(1e6 / np.sqrt(1e6 + variance), 500)


@pytest.fixture(scope="module")
def model():
    gain = np.random.default_rng(0).normal(500, 1000, 20_000)
    return voi.PSA(net_benefit=two(gain), inputs={"gain": gain})


@pytest.mark.parametrize(
    "features, n, truth",
    [
        ({}, 100, 134.97),
        ({"dropout": 0.2}, 100, 124.46),
        ({"cluster_size": 20, "icc": 0.05}, 100, 101.21),
        ({"heterogeneity": 500}, 100, 115.24),
        ({"heterogeneity": 500}, 10**7, 161.17),
        ({"ratio": 3}, 100, exact(25e6 * (1 / 100 + 1 / 300))),
    ],
)
def test_each_feature_has_its_closed_form(model, features, n, truth):
    study = TwoArmNormal("gain", 5000, **features)
    assert_near(voi.evsi(model, study=study, n=n), truth, widest=0.03)
    assert study.participants(n) == n * (1 + features.get("ratio", 1))


def test_the_chance_that_the_decision_changes(model):
    assert voi.evsi(model, study=TRIAL, n=100).details()["changes"][0] == pytest.approx(0.270, abs=0.012)


def with_a_fifth_on_the_old_option():
    """The best size and its ENBS. Each control forgoes 500, as does a fifth of the other patients until the results."""
    n = np.arange(2, 400)
    years = 2 * n / 200 + 1
    value = np.array([exact(2 * 5000**2 / one) for one in n])
    net = value * 2000 * (10 - years) - 500_000 - 2000 * n - 500 * (n + 0.2 * (2000 * years - 2 * n))
    return n[net.argmax()], net.max()


@pytest.mark.parametrize(
    "plan, n, net",
    [
        (ONCE, 148, 1_780_723),
        (YEARLY, 127, 1_489_999),
        (YEARLY | ARMS, 120, 1_428_327),
        (YEARLY | ARMS | {"meanwhile": "new"}, 120, 1_428_327),
        (YEARLY | ARMS | {"meanwhile": "old"}, 0, -344_865),
        (YEARLY | ARMS | {"meanwhile": {"old": 0.2, "new": 0.8}}, *with_a_fifth_on_the_old_option()),
    ],
)
def test_the_best_size_and_its_net_benefit(model, plan, n, net):
    design = voi.best_design(model, TRIAL, **plan)
    best = design.best().iloc[0]
    assert design.best_n == pytest.approx(n, rel=0.15)
    assert abs(best["enbs"] - net) < 1.5 * (best["enbs"] - best["lower"]) < 200_000
    assert design.verdict.startswith("The best size is n" if n else "No size is worth its cost")
    assert len(design.to_frame()) < 20


def test_allocation_is_searched_with_the_size(model):
    design = voi.best_design(model, TRIAL, vary={"ratio": (0.25, 4)}, **ONCE)
    controls, treated = design.best_n, design.best_n * design.study.ratio
    assert (
        20_000 * exact(25e6 * (1 / controls + 1 / treated)) - 5e5 - 1000 * controls - 4000 * treated > 0.99 * 1_856_988
    )
    assert design.best()["lower"][0] < 1_856_988 < design.best()["upper"][0] and "With ratio = 0." in design.verdict


def test_a_power_calculation_stands_beside_the_best(model):
    design = voi.best_design(model, TRIAL, difference=1000, **ONCE)
    row = design.to_frame().set_index("n").loc[526]
    assert design.best()["n_power"][0] == 526 and abs(design.best()["enbs_power"][0] - 515_190) < 3 * row["se"]
    risks = {"p": [0.3, 0.3], "q": [0.2, 0.2]}
    assert voi.studies.TwoArmBinary("p", "q").size_for_power(-0.1, risks, power=0.8) == 291


@pytest.mark.parametrize("sd, people, each", [(1500, 8000, 3000), (5000, 10**5, 500), (50_000, 2 * 10**6, 100)])
def test_sizes_from_tens_to_tens_of_thousands(model, sd, people, each):
    plan = ONCE | {"population": people, "cost_per_participant": each}
    sizes = np.arange(1, 200_000)
    net = people * exact(2 * sd**2 / sizes) - 500_000 - 2 * each * sizes
    assert net[voi.best_design(model, TwoArmNormal("gain", sd), **plan).best_n - 1] >= 0.98 * net.max()


def test_choosing_among_equals_does_not_inflate_the_winner():
    """The variants are one study with different random numbers, so the best of them is only the luckiest."""

    def variant(number):
        return lambda inputs, n, rng: inputs["gain"] + rng.normal(size=(number, len(inputs)))[-1] * 5000 / np.sqrt(n)

    def net(own, **vary):
        plan = ONCE | {"cost_per_participant": 2500, "inputs": {"gain": gain}, "datasets": 1, "rng": seed}
        return voi.best_design(two(gain), voi.studies.Custom(own, "gain"), vary=vary, **plan).best()["enbs"][0]

    variants, luck = list(map(variant, range(1, 7))), []
    for seed in range(6):  # noqa: B007
        gain = np.random.default_rng(seed).normal(500, 1000, 300)
        each = list(map(net, variants))
        luck.append([net(variants[0], function=variants) - np.mean(each), max(each) - np.mean(each)])
    reported, luckiest = np.mean(luck, axis=0)
    assert reported < 0.8 * luckiest


def test_no_size_pays_only_when_that_is_shown(model):
    def verdict(sizes, **changes):
        return voi.enbs(voi.evsi(model, study=TRIAL, n=sizes, datasets=1), **ONCE | changes).verdict

    assert "Try smaller sizes" in verdict([3000, 6000])
    assert "Try larger sizes" in verdict([1, 2])
    assert "Try intermediate sizes" in verdict([1, 6000])
    assert verdict([3000, 6000], population=2000).startswith("No size is worth its cost")


def test_candidates_and_scenarios(model):
    studies = {
        "trial": TRIAL,
        "registry": {"study": NormalMean("gain", 9000, heterogeneity=900), "cost_per_participant": 50},
    }
    design = voi.best_design(model, studies, **ONCE | {"population": [2000, 20_000, 200_000]})
    table = design.best().pivot(index="population", columns="study", values="enbs")
    assert (table.loc[2000] < 0).all() and table["trial"][200_000] > table["registry"][200_000]
    assert list(design.candidates["trial"].best()["n"][1:]) == pytest.approx([148, 560], rel=0.15)
    assert len(design.plot().get_legend().get_texts()) == 7 and "For registry, population = 2,000" in design.verdict


def test_thresholds_share_one_search(psa):
    study, plan = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home"), ONCE | {"cost_per_participant": 1000}
    both = voi.best_design(psa, study, wtp=[10_000, 40_000], **plan).best()
    assert (
        both["n"][0] < both["n"][1] == pytest.approx(voi.best_design(psa, study, wtp=40_000, **plan).best_n, rel=0.15)
    )


def test_participants_losses_and_running_costs_are_discounted_as_stated(model):
    value = voi.evsi(model, study=TRIAL, n=200, datasets=1)
    plan = YEARLY | ARMS | {"discount": 0.05, "meanwhile": "old", "cost_per_year": 7000}
    row, gain = voi.enbs(value, **plan).to_frame().iloc[0], model.inputs["gain"].mean()
    assert (row["years"], row["cost"]) == (3, 500_000 + 400_000 + 21_000)
    assert row["forgone"] == pytest.approx(gain * (2000 * (1 + 1 / 1.05 + 1 / 1.05**2) - 100 * (1 + 1 / 1.05)))


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"delay": 12}, "past the horizon"),
        ({"vary": {"ratio": (4, 1)}}, "is empty"),
        ({"vary": {"ratio": []}}, "is empty"),
        ({"vary": {"icc": (0, 2)}}, "at most 1"),
        ({"vary": {"ration": (1, 2)}}, "Did you mean 'ratio'"),
        ({"cost_per_participant": {"treated": 1}}, "each of the study's arms"),
        ({"arm_options": ("old", "newer")}, "Did you mean 'new'"),
        ({"meanwhile": "old"}, "needs arm_options"),
        (ARMS | {"meanwhile": {"old": 0.9}}, "shares in meanwhile must sum to 1"),
        (ARMS | {"meanwhile": {"old": 0.9, "mew": 0.1}}, "Unknown option 'mew'"),
        ({"cost_per_participant": 0, "recruitment": None}, "no best size"),
        ({"population": None}, "without population"),
        ({"recruitement": 1}, "Did you mean 'recruitment'"),
    ],
)
def test_bad_plans(model, changes, words):
    with pytest.raises(voi.InputError, match=words):
        voi.best_design(model, TRIAL, **YEARLY | changes)


def test_features_of_designs_that_count():
    inputs = pd.DataFrame({"p": 0.3, "q": 0.2}, index=range(30_000))
    features = {"ratio": 2, "dropout": 0.2, "cluster_size": 11, "icc": 0.1}
    counts = voi.studies.TwoArmBinary("p", "q", **features)(inputs, 1000, 0)
    assert counts.mean().tolist() == pytest.approx([120, 160], rel=0.005)
    assert voi.studies.EventCounts(["p", "q"], 2, **features)(inputs, 1000, 0).mean().tolist() == pytest.approx(
        [240, 320], rel=0.005
    )
    spread = norm.fit(np.log(voi.studies.EventCounts(["p", "q"], 1, heterogeneity=0.3)(inputs, 10**6, 0)["events q"]))[
        1
    ]
    assert spread == pytest.approx(0.3, rel=0.02)
    with pytest.raises(voi.InputError, match="needs a control and a treated arm"):
        voi.studies.Binomial("p", ratio=2)
