"""Rival models, against closed forms."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from theory import assert_near, coverage, normal_value, two

import voi
from voi._analysis.probabilities import by_probability
from voi._data.psa import sampling_of
from voi._estimators.estimate import Z95, Estimate
from voi._estimators.interval import Leads, with_near_ties
from voi._estimators.rows import Rows


def draws(seed, names, rows=8000):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, len(names))), columns=list(names))


def psa(gain, inputs=None, **more):
    return voi.PSA(net_benefit=two(gain), inputs=inputs, **more)


def rivals(seed=0, rows=8000, other_rows=None, with_inputs=True):
    """Only the first has a shape. They share their draws, unless their lengths differ."""
    x = draws(seed, ["effect", "shape"], rows)
    y = x[["effect"]] if other_rows is None else draws(seed + 1000, ["effect"], other_rows)
    first = psa(500 + 1000 * x["effect"] + 600 * x["shape"], x if with_inputs else None)
    second = psa(700 * y["effect"] - 400, y if with_inputs else None)
    return voi.PSA.from_scenarios({"Weibull": first, "exponential": second}, probabilities=[0.6, 0.4])


EVPI = 0.6 * (500 + normal_value(np.hypot(1000, 600), 500)) + 0.4 * normal_value(700, 400) - 140


@pytest.mark.parametrize("other_rows", [None, 3000])
def test_every_measure_has_its_closed_form(other_rows):
    model = rivals(other_rows=other_rows)
    assert_near(voi.evpi(model), EVPI)
    assert_near(voi.evppi(model), [normal_value(880, 140), normal_value(360, 140), 160])
    assert_near(voi.evsi(model, study=voi.studies.NormalMean("effect", 5), n=25), normal_value(880 / 2**0.5, 140))
    assert "'Weibull' 60%" in repr(model) and "'Weibull' 60%" in repr(voi.evpi(model))


@pytest.mark.parametrize("other_rows", [None, 700])
def test_the_interval_of_the_evpi_is_neither_narrow_nor_wide_even_with_no_inputs(other_rows):
    results = [voi.evpi(rivals(seed, 1000, other_rows, with_inputs=False)) for seed in range(150)]
    table = pd.concat(result.to_frame() for result in results)
    assert coverage(results, EVPI) >= 0.9
    assert 0.85 < table["se"].mean() / table["estimate"].std() < 1.2


def test_the_interval_holds_when_a_rare_scenario_brings_the_options_level():
    def level(seed):
        x = draws(seed, "a", 1000)
        return voi.PSA.from_scenarios(
            {"usual": psa(25 + 300 * x["a"], x), "rare": psa(300 * x["a"] - 600, x)}, [0.95, 0.05]
        )

    results = [voi.evppi(level(seed), pars="scenario", method=voi.Guided(adjust=False)) for seed in range(60)]
    assert coverage(results, 0.95 * 25) >= 0.9
    assert min(one.to_frame()["lower"][0] for one in results if float(one) > 29) > 5


def test_the_lower_limit_is_that_of_the_gain_over_a_close_rival():
    found = Estimate(np.array([50.0]), np.array([9.0]), 16.0, np.array([[1.0, 0]]))
    rival = Leads(np.array([0]), np.array([2.0]), np.array([[1.0, 7]]))  # with the extra, a variance of 16 + 49 + 16
    assert np.ravel(with_near_ties(found, rival).interval) == pytest.approx([52 - Z95 * 9, 50 + Z95 * 5])
    about_as_sure = Leads(np.array([0]), np.array([0.0]), np.array([[0.0, 3]]))  # an error of 5.8, against 5
    assert with_near_ties(found, about_as_sure).lopsided is None


def test_a_very_rare_scenario_keeps_its_value():
    x = draws(5, "abc", 3000)
    model = voi.PSA.from_scenarios({"usual": psa(400 + 100 * x["a"], x), "rare": psa(3000 * x["c"], x)}, [0.999, 0.001])
    assert_near(voi.evppi(model, pars=["c", "scenario"]), 0.001 * normal_value(3000, 0), widest=0.1)
    assert not any("unexplained" in text for text in voi.evpi(model).diagnostics)


def test_the_gap_between_scenarios_is_not_counted_as_noise():
    values = np.r_[np.random.default_rng(0).normal(size=100), np.random.default_rng(1).normal(50, 2, 300)]
    strata, weights = np.repeat([0, 1], [100, 300]), np.repeat([2, 2 / 3], [100, 300])
    exact = (values[:100].var() / 100 + values[100:].var() / 300) / 4
    rows = Rows(400, weights, strata=strata)
    assert rows.variance(values) == pytest.approx(exact, rel=0.01)
    assert rows.average(values[None]).variance == pytest.approx(exact, rel=0.01)
    assert rows.average(values[None]).value == pytest.approx((values[:100].mean() + values[100:].mean()) / 2)


def test_the_sparse_grid_sees_every_scenario_of_a_shared_draw():
    rows = Rows(2000, np.repeat([0.4, 1.6], 1000), (np.tile(np.arange(1000), 2),))
    kept, weights = rows.thinned(2)
    assert sorted(kept % 1000) == list(range(1000)) and weights == pytest.approx(1)
    assert (kept >= 1000).mean() == pytest.approx(0.8, abs=0.04)


def test_effects_that_cancel_between_scenarios_are_worth_nothing_alone():
    x = draws(0, ["effect"])
    model = voi.PSA.from_scenarios({"up": psa(1 + 5 * x["effect"], x), "down": psa(1 - 5 * x["effect"], x)}, [0.5, 0.5])
    assert abs(float(voi.evppi(model, pars="effect"))) < 0.02
    assert_near(voi.evppi(model, pars=["effect", "scenario"]), normal_value(5, 1))


def test_a_study_that_reads_the_scenario_unannounced_is_not_adjusted_for_it():
    study = voi.studies.Custom(lambda inputs, n, rng: (inputs[["scenario"]] == "Weibull") * 1.0, pars="shape")
    with pytest.warns(UserWarning, match="informs other inputs too"):
        found = voi.evsi(rivals(), study=study, n=1, method=voi.Guided(independent=True))
    assert found.details()["adjusted_for"][0] == "" and not any("left unadjusted" in text for text in found.diagnostics)


def test_inputs_that_a_model_lacks_keep_their_joint_distribution_and_weights():
    x = draws(0, ["shape", "scale"], 4000)
    x["scale"] = x["shape"] + 0.1 * x["scale"]
    tilted = psa(x["shape"], x, weights=np.exp(0.5 * x["shape"]))
    model = voi.PSA.from_scenarios({"a": tilted, "b": psa(draws(1, "u", 3000)["u"])}, {"b": 0.7, "a": 0.3})
    filled = model.inputs[model.inputs["scenario"] == "b"]
    assert filled["shape"].corr(filled["scale"]) > 0.99 and filled["shape"].mean() == pytest.approx(0.5, abs=0.07)
    assert model.weights[:4000].sum() == pytest.approx(0.3) and model.weights.sum() == pytest.approx(1)


def test_inputs_that_give_the_scenario_away_get_a_warning():
    x, y = draws(0, ["rate", "other"], 500), draws(1, ["rate", "other"], 500)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        voi.PSA.from_scenarios({"a": psa(x["rate"], x), "b": psa(y["rate"], y)}, [0.5, 0.5])
    with pytest.warns(UserWarning, match="distribution of 'rate' differs"):
        voi.PSA.from_scenarios({"a": psa(x["rate"], x), "b": psa(y["rate"], y + [1, 0])}, [0.5, 0.5])
    with pytest.warns(UserWarning, match="distribution of 'rate', 'other' differs"):
        voi.PSA.from_scenarios({"a": psa(x["rate"], x), "b": psa(y["rate"], y.assign(other=-y["rate"]))}, [0.5, 0.5])
    with pytest.warns(UserWarning, match="lack 'shape'"):
        voi.PSA.from_scenarios({"a": psa(x["rate"], x.assign(shape=x.sum(axis=1))), "b": psa(y["rate"], y)}, [0.5, 0.5])


def test_an_input_that_a_model_uses_but_does_not_list_gets_a_warning():
    x = draws(0, ["effect", "shape"], 500)
    first = psa(x["effect"], x)
    with pytest.warns(UserWarning, match="results of 'b' go with 'shape'"):
        voi.PSA.from_scenarios({"a": first, "b": psa(x.sum(axis=1), x[["effect"]])}, [0.5, 0.5])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        voi.PSA.from_scenarios(
            {"a": first, "b": psa(x.sum(axis=1), x[["effect"]].assign(rate=np.exp(x["shape"])))}, [0.5, 0.5]
        )
    for other in (x.rename(columns={"shape": "rate"}), draws(1, ["effect", "SHAPE"], 500)):
        with pytest.warns(UserWarning, match="give it one name"):
            voi.PSA.from_scenarios({"a": first, "b": psa(other["effect"], other)}, [0.5, 0.5])


@given(st.lists(st.tuples(st.integers(2, 30), st.integers(0, 5)), min_size=2, max_size=4), st.integers(0, 99))
def test_the_evpi_is_that_of_the_mixture_whatever_the_order_of_the_options(sizes, seed):
    rng, chances = np.random.default_rng(seed), np.array([weight for _, weight in sizes]) + np.eye(len(sizes))[0]
    tables = [pd.DataFrame(rng.normal(size=(rows, 3)), columns=list("abc")) for rows, _ in sizes]
    parts = {
        k: voi.PSA(net_benefit=one[rng.permutation(list("abc"))], lower_is_better=False) for k, one in enumerate(tables)
    }
    chances /= chances.sum()
    exact = chances @ [one.max(axis=1).mean() for one in tables] - (chances @ [one.mean() for one in tables]).max()
    assert float(voi.evpi(voi.PSA.from_scenarios(parts, chances))) == pytest.approx(exact, abs=1e-9)


def test_the_decision_and_the_evpi_move_with_the_probabilities():
    x = draws(0, "abc", 300)
    models = {"up": psa(x["a"] + 1), "down": psa(x["b"] - 2), "flat": psa(x["c"])}
    table = by_probability(voi.PSA.from_scenarios(models, [0.5, 0.2, 0.3]), None).set_index(["scenario", "probability"])
    for chance, best in ((0.2, "new"), (0.6, "old")):
        again = voi.PSA.from_scenarios(models, [5 / 8 * (1 - chance), chance, 3 / 8 * (1 - chance)])
        assert table.loc["down", chance].tolist() == [best, pytest.approx(float(voi.evpi(again)))]


X = draws(0, "ab", 50)
ONE = psa(X["a"], X)


@pytest.mark.parametrize(
    ("other", "probabilities", "words"),
    [
        (ONE, [0.6, 0.3], "sum to 1, but they sum to 0.9"),
        (ONE, [60, 40], "sum to 100"),
        (ONE, [1.2, -0.2], "at least 0"),
        (ONE, [1], "2 scenarios but 1 probabilities"),
        (ONE, None, "2 scenarios but 0"),
        (ONE, {"a": 0.5, "c": 0.5}, "are for 'a', 'c'"),
        (two(X["a"]).rename(columns={"new": "drug"}), [0.5, 0.5], "same options.*'drug'"),
        (voi.PSA(costs=two(X["a"]), effects=two(X["b"])), [0.5, 0.5], "same kind"),
        (psa(X["a"], X.rename(columns={"a": "scenario"})), [0.5, 0.5], "already have an input called 'scenario'"),
        (rivals(rows=50), [0.5, 0.5], "scenarios of its own"),
    ],
)
def test_what_cannot_be_joined(other, probabilities, words):
    with pytest.raises(voi.InputError, match=words):
        voi.PSA.from_scenarios({"a": ONE, "b": other}, probabilities)


def test_a_method_without_weights_refuses_and_a_pickle_keeps_everything():
    model = rivals(rows=300)
    with pytest.raises(voi.InputError, match="cannot use weights"):
        voi.evppi(model, method="spline")
    assert voi.evpi(pickle.loads(pickle.dumps(model))).to_frame().equals(voi.evpi(model).to_frame())


def test_many_scenarios_of_independent_draws_raise_no_doubt_by_chance():
    tables = {k: draws(k, ["effect", "cost", f"own {k}"], 200) for k in range(30)}
    tables[0]["Cost"] = draws(99, "a", 200)["a"]  # a twin within one model is no sign of one quantity with two names
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = voi.PSA.from_scenarios({k: psa(x["effect"], x) for k, x in tables.items()}, np.full(30, 1 / 30))
    assert sampling_of(model).copies == ()
