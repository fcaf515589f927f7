"""What holds for every method."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from theory import assert_near, normal_value

import voi


class Line:
    def fit(self, x, y):
        self.slopes = np.linalg.lstsq(np.c_[np.ones(len(x)), x], y, rcond=None)[0]

    def predict(self, x):
        return np.c_[np.ones(len(x)), x] @ self.slopes


METHODS = ["guided", "sparsegrid", "simple", "spline", voi.GP(60, 150), voi.Regression(Line())]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: getattr(method, "name", method))


@given(arrays(float, st.tuples(st.integers(2, 30), st.integers(2, 5)), elements=st.floats(-1e6, 1e6)))
def test_evpi_is_its_definition(nb):
    assert float(voi.evpi(nb)) == pytest.approx(nb.max(axis=1).mean() - nb.mean(axis=0).max(), abs=1e-8)


def test_the_error_of_evpi_is_that_of_the_mean_loss(normal):
    loss = normal[0].max(axis=1) - normal[0]["new"]
    assert voi.evpi(normal[0]).to_frame()["se"][0] == pytest.approx(loss.sem())


@every_method
def test_closed_form(normal, method):
    assert_near(voi.evppi(*normal, "a", method=method), normal_value(1), widest=0.1)


@every_method
def test_row_constants_and_money_act_as_theory_says(normal, method):
    nb, inputs = normal
    base = voi.evsi(nb, inputs, method=method).to_frame()[["estimate", "se"]]
    moved = (nb * 1000).add(1e7 + 1e5 * inputs["b"], axis=0)
    pd.testing.assert_frame_equal(
        voi.evsi(moved, inputs, method=method).to_frame()[["estimate", "se"]], base * 1000, rtol=1e-5
    )


@every_method
def test_the_order_of_rows_options_and_columns_is_within_the_error(psa, method):
    nb, inputs = 20_000 * psa.effects - psa.costs, psa.inputs.iloc[:, :3]
    base, order = (
        voi.evsi(nb, inputs, method=method).to_frame().iloc[0],
        nb.iloc[:, 1].sub(nb.iloc[:, 0]).sort_values().index,
    )
    moved = voi.evsi(nb.loc[order].iloc[:, ::-1], inputs.loc[order].iloc[:, ::-1], method=method)
    assert abs(float(moved) - base["estimate"]) < base["se"] * (2.5 if method == "simple" else 1)
    assert not any("autocorrelated" in note for note in moved.diagnostics)


@every_method
def test_constant_copied_collinear_and_categorical_inputs(normal, method):
    nb, inputs = normal
    a, b = inputs["a"], inputs["b"]
    table = inputs.assign(fixed=2.0, copy=3 * a + 1, both=a + b, yes=a > 0, word=np.where(a > 0, "up", "down"))
    before = table.copy()
    assert float(voi.evppi(nb, table, "fixed", method=method)) == 0
    assert_near(voi.evppi(nb, table, ["a", "fixed", "copy", "b", "both"], method=method), normal_value(1))
    if method != "simple":  # which overstates
        assert_near(voi.evppi(nb, table, [["yes"], ["word"]], method=method), (np.sqrt(2 / np.pi) - 0.3) / 2)
    pd.testing.assert_frame_equal(table, before)


@every_method
def test_identical_options_are_worth_nothing_to_tell_apart(normal, method):
    nb, inputs = normal
    assert float(voi.evsi(np.c_[nb["new"], nb["new"]], inputs, method=method)) == 0


@pytest.mark.parametrize("method", ["sparsegrid", "simple", "guided"])
def test_many_thresholds_match_one_at_a_time(psa, method):
    pars, thresholds = ["p_fall_usual", "p_fall_home"], [0, 20_000, 50_000]
    many = voi.evppi(psa, pars=pars, wtp=thresholds, method=method).to_frame()
    for wtp, estimate, se in many[["wtp", "estimate", "se"]].to_numpy():
        assert float(voi.evppi(psa, pars=pars, wtp=wtp, method=method)) == pytest.approx(estimate)
        as_benefit = voi.evppi(wtp * psa.effects - psa.costs, psa.inputs, pars, method=method)
        assert float(as_benefit) == pytest.approx(estimate, abs=se if method == "guided" else 1e-6)


def test_forms_of_outputs_agree(psa):
    nb = 20_000 * psa.effects - psa.costs
    forms = [
        nb.to_numpy(),
        dict(nb.items()),
        voi.PSA(net_benefit=nb),
        {"c": psa.costs, "e": psa.effects.iloc[:, ::-1], "k": 20_000},
    ]
    assert [float(voi.evpi(form)) for form in forms] == pytest.approx([float(voi.evpi(nb))] * 4)


@pytest.mark.parametrize(
    ("pars", "labels"),
    [
        (None, ["a", "b"]),
        ("a", ["a"]),
        (["a", "b"], ["a, b"]),
        ([["a"], ["b", "a"]], ["a", "b, a"]),
        ({"x": "a"}, ["x"]),
    ],
)
def test_groups(normal, pars, labels):
    assert list(voi.evppi(*normal, pars).to_frame()["pars"]) == labels


def test_the_seed_alone_decides_the_numbers(monkeypatch):
    psa, summaries = voi.examples.Dressing().sample(40_000)
    for method in ("guided", "sparsegrid"):
        monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
        first = float(voi.evsi(psa, summaries, method=method))
        monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
        assert float(voi.evsi(psa, summaries, method=method)) == first
    assert float(voi.evsi(psa, summaries, method="sparsegrid", rng=1)) != first


def test_a_result_shows_and_stores_itself(normal):
    result = voi.evppi(normal[0], normal[1].rename(columns={"a": "<i>a"}))
    frame = result.to_frame()
    assert list(frame) == ["measure", "pars", "n", "wtp", "method", "estimate", "se", "lower", "upper"]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["estimate"] == list(frame["estimate"])
    assert "<i>a" in repr(pickle.loads(pickle.dumps(result))) and "<i>" not in result._repr_html_()
    assert result.rows_needed(1.96 * frame["se"][0] / frame["estimate"][0] / 2)[0] == pytest.approx(16_000, rel=1e-3)
    with pytest.raises(voi.InputError, match="2 estimates"):
        float(result)


@pytest.mark.parametrize("method", ["guided", "sparsegrid", "spline"])
def test_variance_forms(normal, method):
    nb, inputs = normal
    assert_near(voi.evppivar(nb["new"] + inputs["b"] ** 2, inputs, method=method), [1, 2])
    study = voi.studies.NormalMean("a", 3)
    result = voi.evsivar(nb["new"], inputs=inputs, study=study, n=[3, 27], datasets=2, method=method)
    assert_near(result, [0.25, 0.75])
    assert_near(result.ceiling, 1)


def test_beside_a_study_the_second_table_is_the_inputs(normal):
    study = {"study": voi.studies.NormalMean("a", 2), "n": 9, "datasets": 1}
    assert float(voi.evsi(*normal, **study)) == float(voi.evsi(normal[0], inputs=normal[1], **study))
