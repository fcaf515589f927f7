"""The clock, the costs and the limits of a plan, against arithmetic."""

import inspect
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from theory import two

import voi
from voi._cli.arguments import parser
from voi._results.size import Size
from voi._trial.plan import ARGUMENTS
from voi.studies import Binomial, Combined, Custom, LongerFollowUp, NormalMean, TwoArmBinary, WeibullSurvival
from voi.studies._arms import Arm, rescaled

RNG = np.random.default_rng(0)
INPUTS = pd.DataFrame({"scale": RNG.lognormal(3.8, 0.15, 600), "hr": RNG.lognormal(-0.2, 0.15, 600)})
INPUTS[["p", "q", "r"]] = RNG.beta(4, 6, (600, 3))
GAIN = 1500 * INPUTS["scale"] * (1 / INPUTS["hr"] - 1) - 15_000
PSA = voi.PSA(net_benefit=two(GAIN), inputs=INPUTS)
PLAN = {"population": 1000, "horizon": 10, "fixed_cost": 1e6, "cost_per_participant": 3000}
MONTHS = {"time_unit": 1 / 12}


def weibull(**features):
    return WeibullSurvival(1, "scale", hazard_ratio="hr", **features)


def assessed(study, n=300, **plan):
    """The design, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = voi.evsi(PSA, study=study, n=n, datasets=1)
        design = voi.enbs(value, **PLAN | plan)
    said = [str(one.message) for one in caught]
    assert set(said) <= set(design.diagnostics)
    return design, " ".join(said)


def row(study, n=300, **plan):
    return assessed(study, n, **plan)[0].to_frame().iloc[0]


TIMED = [
    weibull(accrual=24, follow_up=36),
    TwoArmBinary("p", "q", accrual=24, follow_up=36),
    Custom(lambda x, n, rng: x[["p"]], arms=2, accrual=24, follow_up=36),
    Combined(weibull(accrual=24, follow_up=36)),
    Combined(TwoArmBinary("p", "q", accrual=24), NormalMean("r", 1, follow_up=36), same_people=True),
    Combined(TwoArmBinary("p", "q", follow_up=36), NormalMean("r", 1, accrual=24), shares=[1, 0.1]),
]


@pytest.mark.parametrize("study", TIMED, ids=repr)
@pytest.mark.parametrize(
    "plan, years, warning, words",
    [
        (
            MONTHS | {"recruitment": 300, "delay": 1},
            6,
            "",
            "6 years: 2 years of recruiting, 3 years of follow-up and 1 year",
        ),
        (MONTHS | {"recruitment": 150}, 7, "takes 4 years, but accrual is 2 years.", "4 years of rec"),
        (MONTHS | {"recruitment": 600}, 5, "The accrual was counted", "2 years of recruiting"),
        (MONTHS | {"delay": 5}, 5, "", "taken to come after 5 years."),
        (MONTHS | {"delay": lambda n: n / 75}, 4, "take 5 years, but", "itself needs 5 years; so its benefit is over"),
        (MONTHS, 5, "", "5 years: 2 years of recruiting and 3 years of follow-up."),
        ({"cost_per_year": 1, "horizon": 100}, 60, "", "after 60 years"),
        ({"cost_per_year": 1}, 60, "past the horizon of 10, so nobody gains from them. If the study's", "60 years"),
        ({}, 0, "60 of its own units of time, were left out", "at once, though the study itself needs 60"),
    ],
)
def test_every_design_has_the_one_clock(study, plan, years, warning, words):
    design, said = assessed(study, **plan)
    found, horizon = design.to_frame().iloc[0], plan.get("horizon", 10)
    assert found["years"] == pytest.approx(years) and words in design.verdict
    assert warning in said and bool(warning) == bool(said)
    assert found["cost"] == pytest.approx(1e6 + 600 * 3000 + years * plan.get("cost_per_year", 0), rel=1e-12)
    reach = sum(1000 / 1.035**t for t in range(years, horizon))
    assert found["enbs"] == pytest.approx(found["evsi"] * reach - found["cost"])


def test_separate_groups_share_the_recruiting_and_report_with_the_last():
    both = Combined(Binomial("p", accrual=3, follow_up=1), TwoArmBinary("q", "r", follow_up=2))
    assert [row(both, 100, **plan)["years"] for plan in ({"time_unit": 1}, {"recruitment": 60})] == [4, 7]
    verdict = assessed(Binomial("p", follow_up=2), time_unit=1)[0].verdict
    assert "come after 2 years of follow-up, with no time allowed for recruiting" in verdict
    assert "after 7 days of recruiting." in assessed(Binomial("p"), 100, recruitment=5000)[0].verdict
    assert not assessed(Binomial("p", accrual=0.1, follow_up=0.2), delay=0.3)[1]  # though 0.1 + 0.2 > 0.3


def test_a_running_trial_counts_alone_and_in_a_combination():
    running = LongerFollowUp(weibull(follow_up=12), at_risk=[170, 175], step=2)
    for study in (running, Combined(running), Combined(running, NormalMean("p", 1), shares=[1, 0.5])):
        found = row(study, 24, delay=0.5, cost_per_year=100, **MONTHS)
        assert (found["years"], found["cost"]) == (4.5, 1e6 + 345 * 3000 + 450)
    assert rescaled(running._arms_at(24), 0.5) == running._arms_at(12)
    assert [arm.follow_up for arm in rescaled(running._arms_at(24), 0.5)] == [24, 24]
    beside = Combined(running, Binomial("p", follow_up=12))  # only its 24 new people need recruiting
    assert [row(beside, 24, recruitment=rate, **MONTHS)["years"] for rate in (4, 24)] == [7, 4]


@pytest.mark.parametrize(("step", "time_unit"), [(2, 1 / 12), (1 / 6, 1)])
def test_follow_up_is_given_as_a_time(step, time_unit):
    running = LongerFollowUp(weibull(follow_up=12 * step / 2), at_risk=[170, 175], step=step)
    found = assessed(running, 9, time_unit=time_unit)[0]
    assert "18 months of further follow-up (345 participants)" in found.verdict and "n =" not in found.verdict
    ax = found.plot()
    assert ax.get_xlabel() == "Further follow-up (months)" and list(ax.lines[0].get_xdata()) == [18]


@pytest.mark.parametrize(("step", "time_unit", "n", "words"), [(7, 1 / 365, 3, "21 days"), (2, 1, 3, "6 years")])
def test_follow_up_in_other_steps_than_months(step, time_unit, n, words):
    assert Size(step, time_unit)(n) == f"{words} of further follow-up"


def test_entry_follows_recruitment_at_each_size():
    plan = PLAN | MONTHS | {"recruitment": 150, "datasets": 2}
    for study in (weibull(follow_up=3), Combined(weibull(follow_up=3))):
        design = voi.best_design(PSA, study, **plan)
        by_hand = weibull(follow_up=3, accrual=2 * design.best_n / 150 * 12)
        assert f"accrual={by_hand.accrual:.6f}"[:12] in repr(design.study)
        found = design.to_frame().set_index("n").loc[design.best_n]
        value = voi.evsi(PSA, study=by_hand, n=design.best_n).to_frame().iloc[0]
        assert abs(found["evsi"] - value["estimate"]) < 2 * value["se"] < 0.3 * value["estimate"]
        assert found["years"] == pytest.approx(2 * design.best_n / 150 + 0.25)


def test_an_evsi_without_the_entry_that_recruitment_gives_is_said_to_be_understated():
    assert "understated" in assessed(Combined(weibull(follow_up=12), same_people=True), recruitment=6000, **MONTHS)[1]
    assert not assessed(weibull(follow_up=36), recruitment=6000, population=1e4, **MONTHS)[1]
    assert not assessed(TwoArmBinary("p", "q", follow_up=12), recruitment=300, **MONTHS)[1]
    assert "The longer time was counted" in assessed(Binomial("p", accrual=0.9), recruitment=300)[1]
    assert not assessed(Binomial("p", accrual=0.96), recruitment=300)[1]
    assert not assessed(Binomial("p", accrual=1.04), recruitment=300)[1]


def test_a_time_that_changes_only_the_wait_is_not_varied_in_silence():
    with pytest.warns(UserWarning, match="follow_up changes the wait and not the data"):
        design = voi.best_design(PSA, Binomial("p"), vary={"follow_up": [1.0, 2]}, time_unit=1, datasets=1, **PLAN)
    assert design.verdict.startswith("With follow up = ")


def test_nobody_is_followed_past_the_end_of_a_tabled_curve():
    inputs = INPUTS.assign(alive=np.exp(-24 / INPUTS["scale"]))
    study = voi.studies.Survival(["alive"], times=[24], hazard_ratio="hr", follow_up=24)
    with pytest.warns(UserWarning, match="The curve ends at time 24"):
        design = voi.best_design(two(GAIN), study, inputs=inputs, recruitment=300, datasets=1, **PLAN | MONTHS)
    pd.testing.assert_frame_equal(design.study(inputs, 50, 0), study(inputs, 50, 0))
    running = LongerFollowUp(voi.studies.Survival(["alive"], times=[24], hazard_ratio="hr", follow_up=18), [99, 99], 2)
    with pytest.warns(UserWarning, match="runs to the end of the curve"):
        design = voi.best_design(two(GAIN), running, inputs=inputs, **PLAN | MONTHS | {"cost_per_participant": 0})
    assert design.to_frame()["n"].max() == design.best()["n"][0] == 3


def test_a_late_study_is_an_error_only_where_it_always_was():
    with pytest.raises(voi.InputError, match="past the horizon"):
        assessed(weibull(follow_up=36), recruitment=300)
    assert "past the horizon" in assessed(weibull(follow_up=1, accrual=12), recruitment=300)[1]
    assert "past the horizon" in assessed(Binomial("p"), delay=10)[1]
    with pytest.warns(UserWarning, match="past the horizon"):
        assert voi.best_design(PSA, weibull(follow_up=36), cost_per_year=1, datasets=1, **PLAN).best_n == 0


def test_each_arm_has_its_own_costs_clusters_and_option():
    trial = Binomial(["p", "q", "r"], ratio=2, cluster_size=10, icc=0.01)
    costs = {
        "cost_per_participant": {"p": 1, "q": (5, 15), "r": 100},
        "cost_per_cluster": {"control": 7, "q": 0, "r": (0, 60)},
    }
    plain, found = row(trial, 50), row(trial, 50, arm_options=["old", "new", "old"], **costs)
    assert found["cost"] == 1e6 + 50 + 1000 + 10_000 + 35 + 300 and found["forgone"] == pytest.approx(150 * GAIN.mean())
    ranged = row(trial, 50, **costs)
    assert ranged["se"] ** 2 - plain["se"] ** 2 == pytest.approx((500**2 + 300**2) / 1.959964**2, rel=1e-4)
    assert found["se"] ** 2 - ranged["se"] ** 2 == pytest.approx(150**2 * GAIN.var(ddof=0) / 600, rel=0.01)
    assert found["enbs"] == pytest.approx(found["population_evsi"] - found["cost"] - found["forgone"])
    sure, vague = (row(Binomial("p"), 1, population=1e-9, fixed_cost=cost) for cost in (200, (100, 300)))
    assert (vague["cost"], vague["upper"] - vague["enbs"]) == pytest.approx((sure["cost"], 100))


def test_what_others_forgo_while_the_study_runs():
    plan = {"arm_options": ["old", "new"], "meanwhile": "old", "discount": 0.1, "time_unit": 1}
    found = row(TwoArmBinary("p", "q", accrual=2, follow_up=1), 100, **plan)
    assert found["forgone"] == pytest.approx(GAIN.mean() * (1000 * (1 + 1 / 1.1 + 1 / 1.21) - 50 * (1 + 1 / 1.1)))
    running = LongerFollowUp(weibull(follow_up=12), at_risk=[170, 175])
    assert row(running, 2, **plan)["forgone"] == pytest.approx(GAIN.mean() * 1000 * (1 + 1 / 1.1))


def test_one_value_for_a_combination_of_the_same_people():
    both = Combined(TwoArmBinary("p", "q"), NormalMean("r", 1), same_people=True)
    costs = [row(both, 10, cost_per_participant=one)["cost"] for one in ({"all": 2}, {"control": 1, "treated": 3})]
    design, said = assessed(both, 10, arm_options=["old"])
    assert costs == [1e6 + 40] * 2 and "every arm was taken to get it" in said
    assert design.to_frame()["forgone"][0] == pytest.approx(20 * GAIN.mean())


@given(st.integers(2, 60), st.floats(0.2, 5), st.integers(1, 30))
def test_every_size_of_a_search_has_whole_clusters(size, ratio, steps):
    study = TwoArmBinary("p", "q", cluster_size=size, ratio=ratio)
    control, treated = study._arms_at(n := round(steps * study._step))
    assert control.people == n == control.clusters * size and treated.people == pytest.approx(
        treated.clusters * size, abs=0.5
    )
    assert abs(treated.people - ratio * n) <= size / 2 + 1e-9


@pytest.mark.parametrize(
    "study, step, clusters",
    [
        (TwoArmBinary("p", "q", cluster_size=10, ratio=1.5), 20, [2, 3]),
        (TwoArmBinary("p", "q", cluster_size=10, ratio=0.37), 30, [3, 1]),
        (TwoArmBinary("p", "q", cluster_size=12.5), 12.5, [1, 1]),
        (TwoArmBinary("p", "q", cluster_size=13.5), 13.5, [1, 1]),
        (TwoArmBinary("p", "q", cluster_size=10, ratio=0.8), 10, [1, 1]),
        (TwoArmBinary("p", "q", cluster_size=10, ratio=1.2), 10, [1, 1]),
        (TwoArmBinary("p", "q", cluster_size=10, ratio=0.4), 50, [5, 2]),
        (TwoArmBinary("p", "q", cluster_size=10, ratio=3 / 7), 20, [2, 1]),
        (voi.studies.MultiArm(["p", "q"], [0.4, 0.4, 0.2], 1, cluster_size=10), 50, [2, 2, 1]),
        (Combined(Binomial("p", cluster_size=4), Binomial("q", cluster_size=6)), 12, [3, 2]),
        (Combined(Binomial("p", cluster_size=4), Binomial("q", cluster_size=3), shares=[1, 0.5]), 4, [1]),
    ],
)
def test_the_smallest_cluster_trial(study, step, clusters):
    arms = study._arms_at(round(step))
    assert study._step == step and [arm.clusters for arm in arms] == clusters
    assert all(arm.in_whole_clusters for arm in arms)


def test_a_split_cluster_is_paid_for_whole_and_said():
    design, said = assessed(TwoArmBinary("p", "q", cluster_size=40, icc=0.01), 81, cost_per_cluster=10)
    assert design.to_frame()["cost"][0] == 1e6 + 162 * 3000 + 60 and "not a whole number of clusters" in said


@pytest.mark.parametrize(
    "plan, patients",
    [
        ({"population": 50}, "500"),
        ({"population": 200, "delay": 2}, "400"),
        ({"population": 90, "recruitment": 100}, "540"),
    ],
)
def test_more_participants_than_patients(plan, patients):
    design, said = assessed(TwoArmBinary("p", "q"), **plan)
    assert f"600 participants, which is more than the {patients} patients" in design.verdict and "max_n" in said
    assert not assessed(TwoArmBinary("p", "q"), **plan | {"population": 300})[1]
    everyone = {"population": 49, "recruitment": 49, "horizon": 20}  # 49 * (8 / 49) falls just short of 8
    assert not assessed(TwoArmBinary("p", "q"), 4, **everyone)[1]


def test_each_argument_of_a_plan_is_shown_everywhere():
    help_in_r = (Path(__file__).parents[1] / "r_bridge" / "voipy" / "man" / "enbs.Rd").read_text()
    for name, argument in ARGUMENTS.items():
        for function in (voi.enbs, voi.best_design):
            assert name in inspect.signature(function).parameters and argument.help in function.__doc__
        assert all(hasattr(parser().parse_args([command]), name) for command in ("design", "report"))
        assert f"\\code{{{name}}}" in help_in_r
    assert all(one.kind != one.VAR_KEYWORD for one in inspect.signature(voi.best_design).parameters.values())


@pytest.mark.parametrize("people, clusters", [(22.5, 3), (23, 3), (24, 4)])
def test_rounding_to_whole_people_adds_no_cluster(people, clusters):
    assert Arm("control", people, cluster_size=7.5).clusters == clusters
