"""The shortcuts that make a ranking or a sweep fast give what the general method gives."""

import gc
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from theory import assert_near, normal_value, two

import voi
from voi._analysis.evsi_curve import searched_sizes
from voi._core.runtime import without_collecting
from voi._estimators.base import Outputs, Predictors
from voi._estimators.guided import Guided
from voi._estimators.links import Scores
from voi._estimators.misfit import grid_terms
from voi._estimators.pilot.basis import Column
from voi._estimators.pilot.fit import choose_pilot, columns_of
from voi._estimators.pilot.grow import grow
from voi._estimators.rows import Rows
from voi._estimators.screen import _weighted_gram, influential
from voi._estimators.together import each_alone


def appraisal(seed, options, lead):
    rng = np.random.default_rng(seed)
    inputs = pd.DataFrame(rng.normal(size=(1500, 24))).add_prefix("x")
    inputs = inputs.assign(skewed=rng.lognormal(size=1500), count=rng.poisson(2, 1500), yes=rng.integers(2, size=1500))
    shapes = np.c_[inputs.iloc[:, :6] * 0.5 ** np.arange(6), inputs["x6"] ** 2 - 1, (inputs["x7"] > 1) * 2 - 0.3]
    means = [lead, -1][: options - 1]
    costs, effects = (
        np.c_[np.zeros(1500), means + shapes @ rng.normal(size=(8, options - 1)) + rng.normal(size=(1500, options - 1))]
        for _ in range(2)
    )
    return voi.PSA(costs=-costs, effects=effects, inputs=inputs)


def numbers(psa):
    result = voi.evppi(psa, wtp=[2, 0.5, 1])
    return np.c_[result.to_frame()[["estimate", "lower", "upper"]], result.details()["changes"]], result.terms()


@pytest.mark.parametrize("seed, options, lead", [(0, 2, 0.6), (1, 3, 0.6), (0, 2, 0.3)])
def test_inputs_together_and_the_compiled_search_change_nothing(seed, options, lead):
    psa, counts = appraisal(seed, options, lead), []

    def counted(_, pairs, rng):
        counts.extend(map(bool, found := list(each_alone(pairs, rng))))
        return iter(found)

    with patch.object(Guided, "_together", counted):
        together, terms = numbers(psa)
    with patch.object(Guided, "_takes_together", return_value=False):
        alone, own_terms = numbers(psa)
        with patch("voi._estimators.pilot.fit.can_search", return_value=False):
            searched, searched_terms = numbers(psa)
    assert np.mean(counts) > 0.9
    np.testing.assert_allclose(together, alone, atol=1e-9)
    pd.testing.assert_frame_equal(terms, own_terms)
    np.testing.assert_allclose(alone, searched, atol=1e-9)
    pd.testing.assert_frame_equal(terms, searched_terms)


def test_each_column_gets_its_own_estimate_whatever_the_batches(monkeypatch):
    monkeypatch.setattr("voi._estimators.together.BATCH", 2 * 2000)
    rng = np.random.default_rng(0)
    a, b, c, skewed, noise = rng.normal(size=(5, 2000))
    skewed = np.exp(skewed)
    gain = a + b / 2 + 3 * (skewed - 1.5) + 2 * skewed * noise  # its noise needs precision weights
    outputs = Outputs((two(gain).to_numpy(),), np.array([np.nan]), ("old", "new"))
    columns = [a, (b > 0) * 1.0, (c > 0) * 1.0, b, c, skewed, b.round(1), a * 0]
    each = [Predictors((column,), ("x",), (k in (1, 2),)) for k, column in enumerate(columns)]
    found = list(each_alone([(outputs, y) for y in each], lambda: np.random.default_rng(0)))
    assert [k for k, one in enumerate(found) if one is None] == [1, 2, 7]
    assert choose_pilot(outputs.x, each[5], outputs.rows)[0].is_uneven
    for k in (0, 3, 4, 5, 6):
        wanted = Guided()._run(outputs, each[k], np.random.default_rng(0))
        for name in ("value", "sampling", "extra", "batches", "missed"):
            np.testing.assert_allclose(getattr(found[k], name), getattr(wanted, name), atol=1e-10)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["plain", "weights", "copies"]), st.integers(1, 3), st.integers(0, 6))
def test_the_compiled_search_for_one_column_finds_what_the_general_one_does(seed, kind, targets, digits):
    rng, n = np.random.default_rng(seed), 1600
    draws = rng.integers(n, size=n) if kind == "copies" else np.arange(n)
    a = rng.lognormal(0, rng.uniform(0.2, 1), n).round(digits)[draws]
    shapes = np.c_[a, np.sin(rng.uniform(1, 30) * a), a > rng.uniform(0.5, 2), a > 1.3] * (rng.random(4) < 0.6)
    noise = rng.normal(size=(n, targets))[draws] * (a[:, None] + 0.1) ** rng.integers(3)
    x = np.c_[x := shapes @ rng.normal(size=(4, targets)) + noise, x.sum(axis=1), np.full(n, 0.1)]  # two add nothing
    weights = rng.integers(3, size=n) if kind == "weights" else np.ones(n)
    copies = (np.unique(draws, return_inverse=True)[1],) if kind == "copies" else ()
    rows = Rows(n, weights / weights.mean() if kind == "weights" else None, copies)
    pilot, fit = choose_pilot(x, Predictors.of(a[:, None]), rows)
    with patch("voi._estimators.pilot.fit.can_search", return_value=False):
        general, wanted = choose_pilot(x, Predictors.of(a[:, None]), rows)
    assert [term.shape for term in fit.terms] == [term.shape for term in wanted.terms]
    np.testing.assert_allclose(pilot.penalties, general.penalties, rtol=1e-4)
    np.testing.assert_allclose([term[2:] for term in fit.terms], [term[2:] for term in wanted.terms], atol=1e-5)
    np.testing.assert_allclose(fit.fitted, wanted.fitted, atol=1e-5)
    np.testing.assert_allclose([*fit.leverage, fit.shrinkage], [*wanted.leverage, wanted.shrinkage], atol=1e-6)


def test_a_wide_table_is_adjusted_for_slopes_curves_and_interactions_wherever_they_stand():
    inputs = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 300)))
    gain = 0.3 + inputs[0] + inputs[100] + inputs[150] ** 2 - 1 + inputs[200] * inputs[299]
    result = voi.evppi(two(gain), inputs, "0", method=voi.Guided(independent=True))
    assert {"100", "150", "200", "299"} <= set(result.details()["adjusted_for"][0].split(", "))
    assert result.settings["linked"] == []
    assert_near(result, normal_value(1))


def test_the_screen_keeps_faint_slopes_and_leaves_idle_inputs():
    rng = np.random.default_rng(0)
    z, noise = rng.normal(size=(2000, 200)), rng.normal(size=2000)
    z[:, 1:15] = z[:, :1] + 0.1 * z[:, 1:15]  # these move together
    gain = 3 * z[:, 0] + 0.15 * z[:, 100:115].sum(axis=1) + noise
    kept = influential(Scores.of(columns_of(Predictors.of(z)), Rows(2000)), gain[:, None])
    assert {*range(15), *range(100, 115)} <= set(kept) and len(kept) < 70


def test_the_weighted_gram_matrix():
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=(4, 5000)).astype(np.float32), rng.normal(size=5000).astype(np.float32)
    gram, squares = _weighted_gram(values, weights)
    np.testing.assert_allclose(gram, values * weights @ values.T, atol=1e-2)
    np.testing.assert_allclose(squares, np.mean((values * weights) ** 2, axis=1), rtol=1e-4)


def test_sizes_that_share_terms_lie_between_two_that_are_searched():
    assert searched_sizes([7]) == [7] and searched_sizes([900, 1, 30]) == [1, 30, 900]
    assert searched_sizes(list(range(500, 0, -25))) == [25, 100, 400, 500]


SHAPES = {
    "a product and a curve": lambda a, b: a * b + a * a - 1,
    "a step": lambda a, b: 2 * (a > 0.5) - 0.6,
    "a weighted sum": lambda a, b: np.tanh(a + b / 2) * 2 + 0.2,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shared_terms_give_what_a_search_at_each_size_gives(shape):
    a, b, noise = np.random.default_rng(0).normal(size=(3, 3000))

    def study(inputs, n, rng):
        return n * inputs + rng.normal(size=inputs.shape)  # on another scale at each size

    def value(n):
        return voi.evsi(two(SHAPES[shape](a, b) + noise), inputs={"a": a, "b": b}, study=study, n=n, rng=0)

    with patch("voi._estimators.pilot.fit.grow", wraps=grow) as searches:
        shared = value([40, 60, 80, 100, 120])
    alone = value(80)
    assert searches.call_count == 2
    assert float(shared.to_frame()["estimate"][2]) == pytest.approx(float(alone), abs=alone.to_frame()["se"][0] / 4)
    assert set(shared.terms().query("n == 80")["shape"]) > {"line"}


def test_a_size_that_the_shared_terms_do_not_fit_gets_its_own():
    a, noise = np.random.default_rng(0).normal(size=(2, 3000))

    def study(inputs, n, rng):
        return inputs.assign(a=np.where((a > 0) & (n == 2), 5 - a, a), other=rng.normal(size=3000))

    result = voi.evsi(two(0.3 + a + noise), inputs={"a": a}, study=study, n=[1, 2, 3], datasets=1)
    assert_near(result, normal_value(1))
    assert set(result.terms().query("n == 2")["shape"]) > {"line"}


def test_thresholds_that_share_the_sparse_grids_cells_get_what_each_would_alone():
    rng, wtp = np.random.default_rng(0), np.array([9, 0.1, 1, 8, 0.2, 1.2])
    y = rng.random((800, 2))
    fitted = np.c_[np.ones(800), 0.5 + y[:, 0]]  # the choice varies only between thresholds of 0.5 and 1.5
    x = fitted + 9 * np.sin(20 * y) + rng.normal(size=(800, 2))

    def terms(thresholds):
        outputs = Outputs(tuple(np.c_[np.zeros(800), part] for part in x.T), thresholds, ("old", "new"))
        return np.vstack(grid_terms(outputs, x, fitted, Predictors.of(y), 16, 2, np.random.default_rng(1)))

    assert (terms(wtp)[:-1].sum(axis=0) > 0).all()
    np.testing.assert_allclose(terms(wtp), np.hstack([terms(wtp[[t]]) for t in range(6)]), rtol=1e-12)


@pytest.mark.parametrize("pars", [["price"], ["price", "effect"]])
def test_a_cost_that_is_exactly_a_multiple_of_an_input_shows_no_pattern(pars):
    price, effect, other = np.random.default_rng(0).normal(size=(3, 2000))
    inputs = pd.DataFrame({"price": price, "effect": effect})
    psa = voi.PSA(costs=np.outer(price, [0, 3]), effects=np.outer(effect + other, [0, 1]), inputs=inputs)
    with patch("voi._estimators.guided.grid_terms", side_effect=AssertionError("the sparse grid ran")):
        found = voi.evppi(psa, pars=pars, wtp=4).to_frame().iloc[0]
    spread = 3 if pars == ["price"] else 5
    assert abs(found["estimate"] - spread / np.sqrt(2 * np.pi)) < 3 * found["se"]


def test_the_arrays_of_a_fit_are_freed_without_a_search_for_garbage():
    psa, study = voi.examples.rehabilitation(600), voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")

    def columns():
        return sum(type(one) is Column for one in gc.get_objects())

    with without_collecting():
        before = columns()
        voi.evppi(psa, wtp=20_000), voi.evsi(psa, study=study, n=100, wtp=20_000)
        assert columns() == before


@pytest.mark.parametrize("digits, are_shared", [(3, True), (1, False)])
def test_a_few_ties_leave_the_shared_splines_all_but_orthonormal(digits, are_shared):
    values = np.random.default_rng(0).normal(size=5000)
    exact, rounded = Column("a", values), Column("a", values.round(digits))
    assert (rounded.counts != exact.counts).any()
    assert (rounded.spline_counts == exact.spline_counts) == are_shared
    functions = np.vstack([piece.basis.values for piece in rounded.pieces()[2:]])
    np.testing.assert_allclose(functions @ functions.T / 5000, np.eye(len(functions)), atol=0.02)
