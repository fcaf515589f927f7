"""Groups of patients who each get their own decision, against closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_scenarios import draws, psa
from theory import assert_near, coverage, normal_value, two

import voi
from voi._analysis.analysis import Analysis
from voi._analysis.decisions import losses
from voi._estimators.estimate import Z95, Estimate
from voi._estimators.interval import total

TRIAL = voi.studies.TwoArmNormal("effect", 5)
PLAN = {"population": 2000, "horizon": 10, "fixed_cost": 2e5, "cost_per_participant": 1000}


def groups(seed=0, rows=8000, means=(600, -200)):
    x = draws(seed, ["effect", "frailty"], rows)
    young, old = means[0] + 1000 * x["effect"], means[1] + 600 * x["effect"] + 800 * x["frailty"]
    return voi.PSA.from_subgroups({"young": psa(young, x), "old": psa(old, x)}, shares=[0.4, 0.6])


def of_effect(known):
    """The value of learning this share of the variance of the effect."""
    return 0.4 * normal_value(1000 * np.sqrt(known), 600) + 0.6 * normal_value(600 * np.sqrt(known), 200)


def test_every_measure_sums_over_the_subgroups():
    model = groups()
    assert_near(voi.evpi(model), 0.4 * normal_value(1000, 600) + 0.6 * normal_value(1000, 200))
    assert_near(voi.evppi(model), [of_effect(1), 0.6 * normal_value(800, 200)])
    assert_near(value := voi.evsi(model, study=TRIAL, n=[50, 200]), of_effect(np.array([0.5, 0.8])))
    assert_near(value.ceiling, of_effect(1))
    assert_near(voi.evsi(model, model.inputs["effect"] + draws(9, "e")["e"]), of_effect(0.5))
    assert_near(voi.evpi(model.pooled()), normal_value(np.hypot(760, 480), 120))
    assert_near(voi.evpi(model.subgroups["old"]), normal_value(1000, 200))
    assert_near(apart := voi.value_of_stratifying(model), 120)
    assert apart.to_frame()["se"][0] == pytest.approx(0.6 * 1000 / 8000**0.5, rel=0.12)
    assert "each with its own decision: 'young' 40%, 'old' 60%" in repr(value)


@pytest.mark.parametrize("method", ["spline", "sparsegrid", "importance", "moment-matching"])
def test_other_methods_sum_too(method):
    assert_near(voi.evsi(groups(rows=2000), study=TRIAL, n=50, method=method), of_effect(0.5))


def test_a_comparison_with_mgcv(mgcv):
    found = voi.compare(groups(rows=2000), pars="effect", methods=["guided", "gam"])
    assert found.verdict.startswith("The methods agree")
    assert_near(found.results["gam"], of_effect(1))


def test_the_best_design_and_what_participants_forgo():
    model, sizes = groups(), np.arange(10, 2000)
    lost = 0.4 * 600 + 0.6 * 200  # a young control, and an old person who is treated
    exact = of_effect(sizes / (sizes + 50)) * voi.population_value(1, population=2000, horizon=10)
    exact -= 2e5 + (2000 + lost) * sizes
    design = voi.best_design(model, TRIAL, arm_options=["old", "new"], **PLAN)
    best, row = design.best().iloc[0], design.to_frame().iloc[-1]
    assert best["lower"] < exact.max() < best["upper"] and exact[sizes == best["n"]] > 0.99 * exact.max()
    assert row["forgone"] / row["n"] == pytest.approx(lost, rel=0.04)


@pytest.mark.parametrize("slope", [1, -1])
def test_the_error_of_a_sum_has_the_covariance(slope):
    """The two gain in the same rows, or in opposite ones."""
    x = draws(0, "a")["a"]
    model = voi.PSA.from_subgroups({"one": psa(x - 0.1), "other": psa(slope * x - 0.1)}, [0.3, 0.7])
    gains = 0.3 * np.maximum(x - 0.1, 0) + 0.7 * np.maximum(slope * x - 0.1, 0)
    assert voi.evpi(model).to_frame()[["estimate", "se"]].iloc[0].tolist() == pytest.approx(
        [gains.mean(), gains.sem()], rel=0.06
    )


def test_what_an_option_forgoes_has_the_error_of_the_sum():
    x = draws(0, "a", 500)["a"]
    model = voi.PSA.from_subgroups({"one": psa(x + 2), "other": psa(1 - 3 * x)}, [0.3, 0.7])
    lost = 0.3 * (x + 2) + 0.7 * (1 - 3 * x)
    found = losses(Analysis.of(model, None, voi.Guided()).decisions)
    assert found["old"][0] == pytest.approx([lost.mean(), lost.var(ddof=0) / 500]) and found["new"] == [[0, 0]]


def test_a_sum_adds_allowances_for_bias_in_full():
    one = Estimate(np.array([5.0]), np.array([9.0]), batches=np.array([[1.0, 0]]), changes=0.2)
    other = Estimate(np.array([7.0]), np.array([16.0]), batches=np.array([[0, 1.0]]), changes=0.4)
    other = other.reaching_up(Z95 * 4 + 10)
    found = total([one, other], [0.5, 0.5])
    assert [found.value[0], found.se[0], found.changes[0]] == pytest.approx([6, 2.5, 0.3])
    assert found.margins[0] == pytest.approx([Z95 * 2.5, Z95 * 2.5 + 5])
    one, other = replace(one, batches=None, extra=4.0), replace(other, extra=36.0)
    assert total([one, other], [0.5, 0.5]).se == pytest.approx(np.hypot(3.5, 4))


@pytest.mark.parametrize("means", [(600, -200), (600, -400), (0, 300), (40, -30), (0, 0)])
def test_the_interval_for_stratifying_holds_even_at_ties(means):
    truth = 0.4 * max(means[0], 0) + 0.6 * max(means[1], 0) - max(0.4 * means[0] + 0.6 * means[1], 0)
    results = [voi.value_of_stratifying(groups(seed, 1000, means)) for seed in range(60)]
    assert coverage(results, truth) >= 0.9
    assert max(np.ptp(one.to_frame()[["lower", "upper"]].to_numpy()) for one in results) < 2.3 * Z95 * 600 / 1000**0.5


@given(st.integers(2, 30), st.integers(2, 4), st.integers(0, 99))
def test_stratifying_and_the_evpi_are_their_definitions(rows, count, seed):
    rng = np.random.default_rng(seed)
    costs, effects, shares = *rng.normal(size=(2, count, rows, 3)), rng.dirichlet(np.ones(count))
    model = voi.PSA.from_subgroups({k: voi.PSA(costs=costs[k], effects=effects[k]) for k in range(count)}, shares)
    benefit = np.array([1, 3])[:, None, None, None] * effects - costs
    means = benefit.mean(axis=2)
    apart, together = means.max(axis=2) @ shares, (shares @ means).max(axis=1)
    assert voi.value_of_stratifying(model, wtp=[1, 3]).to_frame()["estimate"].to_numpy() == pytest.approx(
        apart - together
    )
    perfect = benefit.max(axis=3).mean(axis=2) @ shares
    assert voi.evpi(model, wtp=[1, 3]).to_frame()["estimate"].to_numpy() == pytest.approx(perfect - apart, abs=1e-9)


def test_shares_that_pandas_counted_go_by_their_labels():
    shares = pd.Series([65, 80, 80, 80]).value_counts(normalize=True)
    assert voi.PSA.from_subgroups({65: two([1, 2]), 80: two([1, 3])}, shares).shares == {"65": 0.25, "80": 0.75}


def test_an_input_that_differs_becomes_one_for_each():
    x = draws(0, ["effect", "low", "high"])
    parts = {key: psa(x["effect"] + x[key] + 0.3, x[["effect"]].assign(risk=x[key])) for key in ("low", "high")}
    model = voi.PSA.from_subgroups(parts, {"high": 0.25, "low": 0.75})
    assert list(model.inputs) == ["effect", "risk (low)", "risk (high)"] and "'risk'" in model.notes[0]
    assert_near(voi.evppi(model), normal_value(1) * np.array([1, 0.75, 0.25]))


def test_subgroups_within_scenarios_are_scenarios_within_subgroups():
    x = draws(0, ["effect", "shape"], 4000)
    means = {"a": {"young": 2, "old": -1}, "b": {"young": -1, "old": -2}}
    cell = {(m, g): psa(means[m][g] + x["effect"], x if m == "a" else x[["effect"]]) for m in means for g in means[m]}
    scenarios, subgroups = voi.PSA.from_scenarios, voi.PSA.from_subgroups
    one = scenarios({m: subgroups({g: cell[m, g] for g in means[m]}, [0.3, 0.7]) for m in means}, [0.6, 0.4])
    other = subgroups({g: scenarios({m: cell[m, g] for m in means}, [0.6, 0.4]) for g in means["a"]}, [0.3, 0.7])
    assert list(one.inputs) == ["effect", "shape", "scenario"] and one.inputs.equals(other.inputs)
    assert_near(voi.evppi(one, pars="scenario"), 0.3 * 0.4)
    assert float(voi.value_of_stratifying(one.scenarios["a"])) == pytest.approx(0.6, abs=0.02)
    assert one.pooled().scenarios["a"].subgroups is None


def test_subgroups_may_list_their_scenarios_in_any_order():
    x = draws(0, "a", 200)
    models = {"up": psa(x["a"] + 2, x), "down": psa(x["a"] - 2, x)}
    one, other = (voi.PSA.from_scenarios(dict(list(models.items())[::k]), {"up": 0.7, "down": 0.3}) for k in (1, -1))
    joined = voi.PSA.from_subgroups({"young": one, "old": other}, [0.5, 0.5])
    assert float(voi.evpi(joined.pooled())) == pytest.approx(float(voi.evpi(one)))
    assert list(joined.inputs) == ["a", "scenario"] and list(other.scenarios) == ["down", "up"]


X = draws(0, "ab", 50)


@pytest.mark.parametrize(
    ("other", "shares", "words"),
    [
        (psa(X["a"], X), [0.5, 0.6], "shares must sum to 1, but they sum to 1.1"),
        (psa(X["a"][:40], X[:40]), [0.5, 0.5], "lengths differ: 'one' has 50, 'other' has 40"),
        (psa(X["a"], X, weights=np.arange(50)), [0.5, 0.5], "weight their draws differently"),
        (
            psa(X["a"].to_numpy()[::-1], X.to_dict("list") | {k: X[k].to_numpy()[::-1] for k in X}),
            [0.5, 0.5],
            "different rows",
        ),
        (two(X["a"])[::-1], [0.5, 0.5], "pair their rows differently"),
        (groups(rows=50), [0.5, 0.5], "subgroups of its own"),
    ],
)
def test_what_cannot_be_joined(other, shares, words):
    with pytest.raises(voi.InputError, match=words):
        voi.PSA.from_subgroups({"one": psa(X["a"], X), "other": other}, shares)


def test_subgroups_on_other_draws_get_a_warning():
    with pytest.warns(UserWarning, match="No input has the same draws"):
        voi.PSA.from_subgroups({"one": psa(X["a"], X), "other": psa(X["a"], draws(1, "ab", 50))}, [0.5, 0.5])


@pytest.mark.parametrize(
    "call",
    [
        voi.incremental,
        voi.plots.plane,
        lambda model: voi.acceptability(model, wtp=1),
        lambda model: voi.plots.expected_loss(model, wtp=[1, 2]),
        lambda model: voi.evppi(model, wtp=1).terms(),
        lambda model: voi.plots.fit(voi.evppi(model, wtp=1)),
    ],
)
def test_what_is_for_one_decision_refuses_subgroups(call):
    one = voi.PSA(costs=two(X["a"]), effects=two(X["b"]), inputs=pd.DataFrame(X))
    with pytest.raises(voi.InputError, match=r"psa\.subgroups"):
        call(voi.PSA.from_subgroups({"one": one, "other": one}, [0.5, 0.5]))


@pytest.mark.parametrize("kind", ["subgroups", "scenarios"])
@pytest.mark.parametrize("edited", ["whole", "part", "proportions"])
def test_an_edit_after_joining_is_refused(kind, edited):
    given = {"one": psa(X["a"], X), "other": psa(X["b"], X)}
    model = getattr(voi.PSA, f"from_{kind}")(given, [0.3, 0.7])
    before = float(voi.evpi(model))
    given["one"].net_benefit["new"] += 1
    assert float(voi.evpi(model)) == before
    if edited == "proportions":
        (model.shares or model.probabilities).update(one=0.7, other=0.3)
    else:
        (model if edited == "whole" else getattr(model, kind)["one"]).net_benefit["new"] += 1
    with pytest.raises(voi.InputError, match="join them again"):
        voi.evpi(model)
