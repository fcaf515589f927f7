"""A committee's four choices, against a normal model in which each is a closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm
from theory import coverage, two

import voi
from voi._estimators import linear
from voi._estimators.estimate import Estimate

SD, NOISE, SPEND = 1000, 5, 4000
STUDY = voi.studies.NormalMean("effect", NOISE)
PLAN = {"population": 1000, "horizon": 10, "discount": 0, "delay": 2, "fixed_cost": 2e5, "cost_per_participant": 500}
SIZES = np.arange(1, 3000)


def quantiles(rows, seed=0):
    return norm.ppf((np.random.default_rng(seed).permutation(rows) + 0.5) / rows)


def model(gain=-200, effect=None, slope=0):
    """`slope` is how far the spend follows the effect, as when a drug that works is taken for longer."""
    effect = quantiles(6000) if effect is None else effect
    return voi.PSA(net_benefit=two(gain + SD * effect), inputs={"effect": effect, "drug": SPEND + slope * effect})


def exact(gain=-200, cut=0, slope=0, interim_cut=0, irrecoverable=0, reversible=1, **plan):
    """Each choice at its own best size. Half of any participants get each option."""
    plan = {"uptake": 1, "recruitment": np.inf} | PLAN | plan
    years, v = plan["delay"] + SIZES / plan["recruitment"], 1 / (1 + plan["discount"])

    def patients(start):
        return 1000 * np.maximum(10 - start if v == 1 else (v**start - v**10) / (1 - v), 1e-9)

    def if_it_pays(mean):
        spread = (SD + cut * slope) / np.sqrt(1 + NOISE**2 / SIZES)
        return mean * norm.cdf(mean / spread) + spread * norm.pdf(mean / spread)

    m, saving, cost = gain + cut * SPEND, interim_cut * (1 - cut) * SPEND, 2e5 + 500 * SIZES
    before, after, reached = patients(0) - patients(years), patients(years), plan["uptake"] * patients(years)
    waiting = reached * if_it_pays(m - v**years * irrecoverable / reached) - cost
    revised = reached * reversible * (if_it_pays(m) - m)
    return {
        "reject": 0,
        "only in research": waiting.max(),
        "approve with research": (before * (m + saving) - irrecoverable + after * m + revised - cost).max(),
        "approve": patients(0) * m - irrecoverable,
    }


def access(psa, study=STUDY, **arguments):
    return voi.access(psa, study, **{"option": "new", "spend": "drug"} | PLAN | arguments)


def assert_choices(rows, truth):
    assert list(rows["choice"]) == list(truth)
    assert (abs(rows["estimate"] - list(truth.values())) <= 2 * rows["se"]).all(), rows.assign(truth=truth.values())
    assert rows["se"].max() < 2e5 and rows["choice"][rows["best"]].item() == max(truth, key=truth.get)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"interim_cut": 0.2},
        {"irrecoverable": 3e6, "discount": 0.1},
        {"reversible": 0.3, "uptake": 0.6},
        {"recruitment": 150, "delay": 1, "discount": 0.035, "irrecoverable": 2e6, "interim_cut": 0.05},
    ],
)
def test_each_choice_at_its_own_best_size(terms):
    table = access(model(slope=900), cuts=[0, 0.15], **terms).to_frame()
    for cut, rows in table.groupby("cut"):
        assert_choices(rows, exact(cut=cut, slope=900, **terms))


def test_the_prices_at_which_the_best_choice_changes():
    result = access(model(-2500), cuts=[0])
    points = result.turning_points()
    assert [*points["before"], points["after"].iloc[-1]] == list(exact())
    for point in points.itertuples():
        truth = brentq(lambda cut, p=point: exact(-2500, cut)[p.after] - exact(-2500, cut)[p.before], 0, 1)
        assert point.lower < truth < point.upper < point.lower + 0.06 and abs(point.cut - truth) < 0.01
    assert f"“approve” at a cut of {points['cut'].iloc[-1]:.1%}" in result.verdict
    edges = [line.get_xdata()[0] for line in result.plot().lines if len(line.get_xdata()) == 2]
    assert edges == pytest.approx(list(points["cut"]))


def test_what_research_adds_is_the_net_benefit_of_the_best_design():
    trial = voi.studies.TwoArmNormal("effect", 4)
    plan = PLAN | {"arm_options": ["old", "new"], "recruitment": 300, "delay": 1, "uptake": 0.8, "discount": 0.035}
    for gain, with_it, without in ((300, "approve with research", "approve"), (-300, "only in research", "reject")):
        found = access(model(gain), trial, cuts=[0], **plan).to_frame().set_index("choice")["estimate"]
        design = voi.best_design(model(gain), trial, **plan).best().iloc[0]
        assert found[with_it] - found[without] == pytest.approx(design["enbs"], rel=0.02)


def test_participants_who_get_the_option_pay_the_interim_price():
    arguments = {"cuts": [0], "interim_cut": 0.25, "max_n": 1, "cost_per_participant": 0}
    plain, old, new = (
        access(model(), **arguments, arm_options=arm).to_frame().set_index("choice")["estimate"]
        for arm in (None, ["old"], ["new"])
    )
    assert list(old - plain) == pytest.approx([0, 0, 200 - 1000, 0], abs=1e-3)
    assert list(new - plain) == pytest.approx([0, -200, 0, 0], abs=1e-3)


def test_each_subgroup_is_approved_only_if_it_gains():
    psa = voi.PSA.from_subgroups({"young": model(900), "old": model(-700)}, [0.25, 0.75])
    result = access(psa, cuts=[0, 0.5])
    table = result.to_frame().set_index(["cut", "choice"])
    assert table.loc[(0, "approve"), ["subgroups", "estimate"]].tolist() == ["“young”", pytest.approx(0.25 * 9e6)]
    assert table.loc[(0.5, "approve"), ["subgroups", "estimate"]].tolist() == ["", pytest.approx(17e6)]
    assert "approve “new” with research, for “young”" in result.verdict


def test_choices_that_the_rows_cannot_tell_apart_are_named():
    result = access(model(-200, quantiles(500)), cuts=[0.045, 0.2])
    table = result.to_frame()
    assert table["choice"][table["too_close"]].tolist() == ["approve with research"] and table["too_close"][2]
    assert "cannot tell that choice from “approve with research”" in result.verdict


def test_the_best_candidate_several_thresholds_and_no_spend():
    effect = quantiles(3000)
    psa = voi.PSA(costs=two(0 * effect + 5000), effects=two((4800 + SD * effect) / 2e4), inputs={"effect": effect})
    candidates = {"vague": voi.studies.NormalMean("effect", 50), "sharp": {"study": STUDY, "fixed_cost": 2e5}}
    result = access(psa, candidates, spend=None, wtp=[2e4, 4e4], fixed_cost=1e5)
    table = result.to_frame()
    assert_choices(table[:4], exact())
    assert table["study"][1] == "sharp" and table["choice"][table["best"]].tolist()[1] == "approve"
    assert result.turning_points().empty and "For wtp = 40,000: The best choice is to approve" in result.verdict
    assert [bar.get_width() for bar in result.plot().patches] == list(table["estimate"][:4])


def test_intervals_cover_at_1000_rows():
    terms = {"irrecoverable": 1e6, "reversible": 0.8, "interim_cut": 0.1}
    truth = exact(cut=0.05, **terms)
    effects = np.random.default_rng(0).normal(size=(30, 1000))
    results = [access(model(effect=one), cuts=[0.05], datasets=1, **terms) for one in effects]
    assert (coverage(results, np.array(list(truth.values()))) >= 0.85).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"spend": None, "cuts": [0.1]}, "needs spend"),
        ({"spend": None, "interim_cut": 0.1}, "needs spend"),
        ({"reversible": 30}, "reversible .a chance. must be"),
        ({"population": [1, 2]}, "Give one population"),
        ({"delay": 11}, "past the horizon"),
        ({"cost_per_participant": 0}, "no best size"),
        ({"option": "newer"}, "Did you mean 'new'"),
        ({"budget": 5}, "beyond budget"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(voi.InputError, match=words):
        access(model(effect=quantiles(200)), **arguments)


def test_a_plan_that_cannot_be_meant_is_doubted():
    psa = model(effect=quantiles(300))
    with pytest.warns(UserWarning, match="at once, so waiting for them costs nothing"):
        access(psa, cuts=[0], delay=0)
    with pytest.warns(UserWarning, match="meanwhile has no effect"):
        found = access(psa, cuts=[0], arm_options=["old"], meanwhile="new")
    pd.testing.assert_frame_equal(found.to_frame(), access(psa, cuts=[0], arm_options=["old"]).to_frame())


def test_an_irrecoverable_cost_that_moves_the_decision_far_along_the_cuts():
    terms = {"irrecoverable": 2.7e7}
    start = brentq(lambda cut: exact(cut=cut, **terms)["only in research"], 0, 1)
    assert access(model(), cuts=[0], **terms).turning_points()["cut"][0] == pytest.approx(start, abs=0.02)
    rows = access(model(), cuts=[0.9], **terms).to_frame()
    assert rows["estimate"][1] == pytest.approx(exact(cut=0.9, **terms)["only in research"], rel=0.05)


def test_a_lopsided_interval_keeps_its_sides_and_swaps_them_when_subtracted():
    (vector,) = linear.of_estimate(Estimate(np.array([10.0]), np.array([1.0]), lopsided=np.array([[3.0, 7.0]])))
    assert [*linear.margins(2 * vector), *linear.margins(-vector)] == pytest.approx([6, 14, 7, 3])


def test_health_alone_has_its_choices_at_a_money_value():
    effect = quantiles(6000)
    psa = voi.PSA(effects=two((-200 + SD * effect) / 2e4), inputs={"effect": effect}, unit="QALY")
    assert_choices(access(psa, spend=None, wtp=2e4).to_frame(), exact())


def test_a_study_that_is_drawn_out_for_the_sake_of_an_interim_cut_is_doubted():
    with pytest.warns(UserWarning, match="more for the lower price than for its results"):
        table = access(model(effect=quantiles(1000)), cuts=[0], interim_cut=0.5, recruitment=100, delay=0).to_frame()
    assert table.query("best")["years"].item() > 5
