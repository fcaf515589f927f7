"""The fast default method gives what literal.py gives."""

from unittest.mock import patch

import literal
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import voi
from voi._estimators import adjust, guided
from voi._estimators.base import Outputs, Predictors
from voi._estimators.misfit import grid_terms
from voi._estimators.pilot import ridge
from voi._estimators.pilot.basis import LINE, STEP, size
from voi._estimators.rows import Rows

ROWS = 900
BATCH = Rows(ROWS).batch
CLOSE = 0.005  # standard errors
OF_BATCHES = 0.15  # the error of one rival's lead over another comes from batches, which voi scales in another order
AS_SHIPPED = {"SETTLED": ridge.SETTLED, "ROUNDS": ridge.ROUNDS}


@pytest.fixture(autouse=True, scope="module")
def settled_penalties():
    """voi stops refining its penalties once they move by under 5%. A sharp comparison needs them to converge."""
    with patch.multiple(ridge, SETTLED=1e-5, ROUNDS=300):
        yield


DRAWS = {
    "normal": lambda rng: rng.normal(size=ROWS),
    "skewed": lambda rng: rng.lognormal(0, 0.8, ROWS) - 1.4,
    "counts": lambda rng: rng.poisson(3, ROWS) / 2 - 1.5,
    "yes or no": lambda rng: rng.integers(2, size=ROWS) * 2.0 - 1,
}
SHAPES = {
    "nothing": lambda a: 0 * a,
    "faint": lambda a: a / 15,
    "line": lambda a: a,
    "bend": lambda a: a + 0.3 * np.tanh(a) ** 2,
    "valley": lambda a: np.abs(a) - 0.8,
    "wave": lambda a: np.sin(5 * a),
    "step": lambda a: 1.5 * (a > 0.4) - 0.5,
    "bend and step": lambda a: np.tanh(2 * a) - 1.2 * (a > 1),
}


def table(x):
    return np.c_[np.zeros(len(x)), x]


def options(rivals):
    return table(np.eye(rivals))


def assert_agrees(result, wanted, close=CLOSE):
    frame = result.to_frame()
    found, se = frame[["estimate", "lower", "upper"]].to_numpy(), frame[["se"]].to_numpy()
    assert (np.abs(found - wanted) <= close * se + 1e-12).all(), (found, wanted, se)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("draw", DRAWS)
def test_one_input(draw, shape):
    rng = np.random.default_rng([len(draw), len(shape), 1])
    a = DRAWS[draw](rng)
    x = (0.2 + SHAPES[shape](a) + rng.normal(size=ROWS))[:, None]
    assert_agrees(voi.evppi(table(x), {"a": a}), literal.evppi(x, options(1), a[:, None], BATCH))


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from(list(SHAPES)), st.floats(0, 1))
def test_costs_and_effects_of_several_options_at_several_thresholds(seed, rivals, shape, lead):
    rng = np.random.default_rng(seed)
    a, wtp = rng.normal(size=ROWS), [2.0, 0.5, 1.0]
    x = rng.normal(0, lead / 2, 2 * rivals) + np.c_[a, SHAPES[shape](a)] @ rng.normal(0, 0.5, (2, 2 * rivals))
    x += rng.normal(size=x.shape)
    psa = voi.PSA(effects=table(x[:, :rivals]), costs=table(x[:, rivals:]), inputs={"a": a})
    each = [np.vstack([w * options(rivals), -options(rivals)]) for w in wtp]
    close = CLOSE if rivals == 1 else OF_BATCHES
    assert_agrees(voi.evppi(psa, wtp=wtp), [literal.evppi(x, one, a[:, None], BATCH) for one in each], close)
    assert_agrees(voi.evpi(psa, wtp=wtp), [literal.evpi(x @ one, BATCH) for one in each], close)


@pytest.mark.parametrize("shape", ["valley", "wave", "bend and step"])
def test_stopping_the_penalties_early_moves_the_result_little(shape):
    a, noise = np.random.default_rng(0).normal(size=(2, ROWS))
    x = (0.2 + SHAPES[shape](a) + noise)[:, None]
    with patch.multiple(ridge, **AS_SHIPPED):
        assert_agrees(voi.evppi(table(x), {"a": a}), literal.evppi(x, options(1), a[:, None], BATCH), 0.15)


def test_noise_that_grows_with_the_fit():
    a, noise = np.random.default_rng(0).normal(size=(2, ROWS))
    x = (np.exp(a) * (1 + 0.4 * noise) - 1.4)[:, None]
    assert literal.precision_weights(x, literal.ridge(x, [literal.line(a)], np.ones(ROWS))) is not None
    wanted = literal.evppi(x, options(1), a[:, None], BATCH)
    assert_agrees(voi.evppi(table(x), {"a": a}), wanted, 0.05)  # the sparse grid runs, with shuffles of its own


@pytest.mark.parametrize("rivals, lead", [(1, 0), (1, 2.2), (1, 4), (5, 0)])
def test_level_options_and_a_decision_that_seldom_changes(rivals, lead):
    rng = np.random.default_rng(rivals)
    a = rng.normal(size=ROWS)
    benefit = np.outer(a, np.linspace(0, 0.8, rivals + 1)) + rng.normal(0, 0.4, (ROWS, rivals + 1))
    x = lead + benefit[:, 1:] - benefit[:, :1]
    assert_agrees(voi.evpi(table(x)), literal.evpi(table(x), BATCH))
    assert_agrees(voi.evppi(table(x), {"a": a}), literal.evppi(x, options(rivals), a[:, None], BATCH))


def test_the_sparse_grid_adds_the_same_within_the_noise_of_its_shuffles():
    a, noise = np.random.default_rng(0).uniform(-1, 1, (2, ROWS))
    x = (np.sin(110 * a) + noise)[:, None]
    result = voi.evppi(table(x), {"a": a})
    assert "too rough" in " ".join(result.diagnostics)
    assert_agrees(result, literal.evppi(x, options(1), a[:, None], BATCH), 0.3)


class Chosen:
    """Watches voi's search among several columns, and builds the terms that it chose from literal.py's functions."""

    def __init__(self, module):
        self.search, self.pilots = module.choose_pilot, []

    def __call__(self, *arguments, **named):
        self.pilots.append((found := self.search(*arguments, **named))[0])
        return found

    def blocks(self, inputs):
        def functions(piece):
            values = inputs[piece.column.name].to_numpy()
            if piece.level == STEP:
                return literal.step(values, piece.basis.cut)
            return literal.line(values) if piece.level == LINE else literal.splines(values)[piece.level]

        blocks = self.pilots[0].blocks
        return [np.hstack([literal.product(*map(functions, term)) for term in block]) for block in blocks]

    def reads(self, name):
        terms = [term for block in self.pilots[0].blocks for term in block]
        return np.repeat([name in {piece.column.name for piece in term} for term in terms], list(map(size, terms)))


def model(seed, rivals, correlation=0.0):
    rng = np.random.default_rng(seed)
    inputs = pd.DataFrame(rng.normal(size=(ROWS, 6)), columns=list("abcdef"))
    inputs["b"] += correlation * inputs["a"]
    a, b, c, d, e, _ = inputs.to_numpy().T
    shapes = np.c_[a, 3 * b, c * c - 1, a * d, e / 4]
    return 0.3 + shapes @ rng.uniform(0.4, 1, (5, rivals)) * [1, -1][:rivals] + rng.normal(size=(ROWS, rivals)), inputs


@pytest.mark.parametrize("vouched", [False, True])
@pytest.mark.parametrize("seed, rivals, correlation", [(0, 1, 0), (1, 2, 0), (19, 1, 0.05)])
def test_a_ranking_that_is_adjusted_for_the_other_inputs(seed, rivals, correlation, vouched):
    x, inputs = model(seed, rivals, correlation)
    with patch.object(adjust, "choose_pilot", chosen := Chosen(adjust)):
        result = voi.evppi(table(x), inputs, method=voi.Guided(independent=vouched))
    assert result.settings["linked"] == [] and result.details()["adjusted_for"].all()
    is_moved = result._parts[0].estimate.adjustment.discrepancy > 1.96  # by a correlation that was too weak to see
    assert is_moved == (correlation > 0)
    wanted = []
    for name in inputs:
        control = literal.control_variate(x, chosen.blocks(inputs), chosen.reads(name))
        y = inputs[[name]].to_numpy()
        wanted.append(literal.evppi(x, options(rivals), y, BATCH, control=control, vouched=vouched))
    assert_agrees(result, wanted)


def test_a_group_of_inputs_with_the_terms_that_were_chosen():
    x, inputs = model(3, 2)
    group = inputs[["a", "b", "e"]]
    with patch.object(guided, "choose_pilot", chosen := Chosen(guided)):
        result = voi.evsi(table(x), group)
    assert_agrees(result, literal.evppi(x, options(2), group.to_numpy(), BATCH, chosen.blocks(group)))


@pytest.mark.parametrize("seed", range(4))
def test_the_search_among_several_inputs_comes_close_to_knowing_the_true_terms(seed):
    x, inputs = model(seed, 1)
    group = inputs[["a", "c", "d", "f"]]
    a, c, d, _ = group.to_numpy().T
    true = [literal.line(values) for values in (a, c * c, a * d)]
    assert_agrees(voi.evsi(table(x), group), literal.evppi(x, options(1), group.to_numpy(), BATCH, true), 0.6)


@pytest.mark.parametrize("repeats", [1, 4])
def test_the_sparse_grids_own_variance(repeats):
    """Each version makes its own shuffles. Some 500 cells put the error of their ratio near a tenth."""
    rng = np.random.default_rng(0)
    y, benefit = rng.random((4000, 1)), np.c_[np.zeros(4000), rng.normal(0, 30, 4000)]
    outputs = Outputs((benefit,), np.array([np.nan]), ("old", "new"))
    variance = grid_terms(outputs, outputs.x, 0 * outputs.x, Predictors.of(y), 8, repeats, rng)[1]
    assert variance[0] == pytest.approx(literal.grid(benefit, np.zeros(4000, int), y, 8, rng, repeats)[1], rel=0.3)
