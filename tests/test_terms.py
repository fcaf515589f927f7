"""A weight on QALYs and agreed discounts give what the analyst would get by changing the tables by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from theory import two

import voi
from voi._data.terms import unweighted

A, B = np.random.default_rng(0).normal(size=(2, 400))
DRUG, RIVAL = 4000 + 300 * B, 1000 + 50 * A
TERMS = {"qaly_weight": 1.2, "discounts": {"new": ("drug", 0.3), "old": (RIVAL, 0.5)}}


def model(gain=0.15, weight=1, off_new=0, off_old=0, dose=1):
    costs = pd.DataFrame({"old": 2000 + (1 - off_old) * RIVAL, "new": 2500 + (1 - off_new) * dose * DRUG})
    effects = weight * (5 + two(gain + 0.05 * A))
    return voi.PSA(costs=costs, effects=effects, inputs={"a": A, "drug": dose * DRUG}, unit="QALY")


def by_hand(**more):
    return model(weight=1.2, off_new=0.3, off_old=0.5, **more)


def assert_same(ours, theirs):
    pd.testing.assert_frame_equal(ours.costs, theirs.costs)
    pd.testing.assert_frame_equal(ours.effects, theirs.effects)
    pd.testing.assert_frame_equal(voi.evpi(ours, wtp=2e4).to_frame(), voi.evpi(theirs, wtp=2e4).to_frame())


def test_the_original_is_unchanged_and_the_copy_remembers():
    psa = model()
    agreed = pickle.loads(pickle.dumps(psa.with_terms(**TERMS)))
    assert_same(agreed, by_hand())
    assert_same(psa, model())
    assert_same(unweighted(agreed), model(off_new=0.3, off_old=0.5))
    assert_same(psa.with_terms(qaly_weight=1.2).with_terms(discounts=TERMS["discounts"]), agreed)
    assert "Terms: a weight of 1.2 on the effects\nTerms: 30% off the price of 'new'" in repr(agreed)


@pytest.mark.parametrize("pooled", [False, True])
def test_every_subgroup_and_scenario_gets_its_own_spend(pooled):
    def joined(make):
        def models(dose):
            return voi.PSA.from_scenarios({"x": make(dose=dose), "y": make(gain=0.1, dose=dose)}, [0.3, 0.7])

        psa = voi.PSA.from_subgroups({"light": models(1), "heavy": models(1.5), "none": models(2)}, [0.4, 0.6, 0])
        return psa.pooled() if pooled else psa

    agreed = joined(model).with_terms(
        qaly_weight=1.2, discounts={"new": ("drug", 0.3), "old": (np.tile(RIVAL, 2), 0.5)}
    )
    assert_same(agreed, joined(by_hand))
    assert_same(agreed.scenarios["y"], joined(by_hand).scenarios["y"])
    assert (agreed.subgroups is None) == pooled


def test_parts_may_have_weights_of_their_own():
    parts = {"severe": model().with_terms(qaly_weight=1.7), "mild": model(0.1)}
    psa = voi.PSA.from_subgroups(parts, [0.5, 0.5])
    assert "a weight of 1 or 1.7" in repr(psa)
    assert_same(unweighted(psa), voi.PSA.from_subgroups({"severe": model(), "mild": model(0.1)}, [0.5, 0.5]))


def test_a_cut_comes_off_the_agreed_price():
    agreed, price = model(0.05).with_terms(discounts={"new": ("drug", 0.3)}), {"option": "new", "spend": "drug"}
    table = voi.price_cuts(agreed, **price, cuts=[0, 0.5, 1], wtp=2e4)
    listed = voi.price_cuts(model(0.05), **price, cuts=[0.3, 0.65, 1], wtp=2e4)
    pd.testing.assert_frame_equal(table[["icer", "shortfall", "evpi"]], listed[["icer", "shortfall", "evpi"]])
    assert table.attrs["findings"][0] == "Each cut is off the agreed price, 30% below list."
    plan = {"population": 300, "horizon": 5, "delay": 1, "fixed_cost": 1e4, "cost_per_participant": 50, "wtp": 2e4}
    ours, theirs = (
        voi.access(psa, voi.studies.NormalMean("a", 3), **price, cuts=cut, interim_cut=0.2, **plan).to_frame()
        for psa, cut in ((agreed, 0.5), (model(0.05), 0.65))
    )
    assert list(ours["estimate"]) == pytest.approx(list(theirs["estimate"]), rel=0.02)


def test_a_discount_raises_net_benefits():
    psa = voi.PSA(net_benefit=two(A), inputs={"drug": DRUG})
    assert np.allclose(psa.with_terms(discounts={"new": ("drug", 0.1)}).net_benefit["new"], A + 0.1 * DRUG)


def test_rounding_is_still_found_under_a_weight():
    effects = pd.DataFrame({"old": 6 + B, "new": 6.005 + B + 0.005 * A}).round(2)
    with pytest.warns(UserWarning, match="rounded"):
        voi.evpi(voi.PSA(costs=two(0 * A + 120), effects=effects).with_terms(qaly_weight=1.2), wtp=2e4)


@pytest.mark.parametrize(
    ("psa", "terms", "words"),
    [
        (voi.PSA(net_benefit=two(A)), {"qaly_weight": 1.2}, "needs costs and effects"),
        (voi.PSA(effects=two(A), unit="cure"), {"discounts": {"new": (5, 0.1)}}, "hold no costs"),
        (model().with_terms(**TERMS), {"qaly_weight": 1.2}, "weighted already"),
        (model().with_terms(**TERMS), {"discounts": {"new": ("drug", 0.1)}}, "has a discount already"),
        (model(), {"discounts": {"new": ("drug", 30)}}, "a proportion of the price"),
        (model(), {"discounts": {"new": 0.3}}, "needs the spend and the share"),
        (model(), {"discounts": {"neww": ("drug", 0.3)}}, "Did you mean 'new'"),
        (model(), {"discounts": {"new": ("drugs", 0.3)}}, "discount on 'new'.*Did you mean 'drug'"),
    ],
)
def test_refusals(psa, terms, words):
    with pytest.raises(voi.InputError, match=words):
        psa.with_terms(**terms)


def test_a_spend_beyond_the_whole_cost_is_doubted():
    with pytest.warns(UserWarning, match="more than the whole cost of 'old'"):
        model().with_terms(discounts={"old": ("drug", 0.1)})


def test_the_model_is_not_run_again_without_its_terms(run_book):
    psa = run_book("=B2").with_terms(discounts={"new": (1, 0.5)})
    found = voi.compare(psa, pars=psa.inputs.columns[0], methods=["guided", "spline", "nested"])
    assert "knows nothing of the weight or the discounts" in found.missing["nested"]


def test_a_weight_is_remembered_through_a_later_discount():
    later = model().with_terms(qaly_weight=1.2).with_terms(discounts=TERMS["discounts"])
    pd.testing.assert_frame_equal(unweighted(later).effects, model().effects)
