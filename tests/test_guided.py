import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from theory import assert_near, normal_value

import voi
from voi._estimators.base import Predictors
from voi._estimators.pilot.fit import fit_pilot

SHAPES = {
    "line": lambda a, b, c: a - b + 0.3,
    "step": lambda a, b, c: np.where(a > 0.5, 1, -0.6),
    "wave": lambda a, b, c: np.sin(4 * b) + 0.25,
    "product of three": lambda a, b, c: a * b * c + 0.1,
    "bend": lambda a, b, c: 3 * np.tanh(a + b + c - 1) + 0.5,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_is_close_to_one_who_knows_the_best_rule(shape):
    """The oracle sees the same rows, so the difference is the method's own error."""
    gaps = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        y = rng.normal(size=(2000, 3))
        mean = SHAPES[shape](*y.T)
        gain = mean + rng.normal(size=2000)
        oracle = gain * (mean > 0) - gain * (gain.mean() > 0)
        gaps.append((float(voi.evsi(np.outer(gain, [0, 1]), y)) - oracle.mean()) / oracle.std() * np.sqrt(2000))
    assert np.sqrt(np.mean(np.square(gaps))) < 0.75  # an error of 1.25 times the bound


@pytest.mark.parametrize("method", ["guided", "sparsegrid", "spline"])
def test_intervals_cover(method):
    frames = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        inputs = rng.normal(size=(600, 2))
        frames.append(
            voi.evppi(np.outer(0.3 + inputs[:, 0] + rng.normal(size=600), [0, 1]), inputs, method=method).to_frame()
        )
    found, truth = pd.concat(frames), np.tile([normal_value(1), 0], 100)
    covered = ((found["lower"] <= truth) & (truth <= found["upper"])).groupby(found["pars"]).mean()
    assert (covered >= 0.88).all()  # three binomial standard errors below 95%
    assert found["se"][0].mean() < 1.7 * found["estimate"][0].std()


def test_useless_inputs_do_not_inflate_a_group(normal):
    nb, inputs = (table[:1000] for table in normal)
    crowd = np.c_[inputs["a"], np.random.default_rng(1).normal(size=(1000, 59))]
    alone, result = voi.evppi(nb, inputs, "a").to_frame(), voi.evsi(nb, crowd)
    assert abs(float(result) - alone["estimate"][0]) < alone["se"][0]
    assert any("too few for 60 columns" in note for note in result.diagnostics)
    assert voi.evsi(nb, crowd[:, 1:]).to_frame()["lower"][0] <= 0


def test_the_sparse_grid_adds_what_the_pilot_cannot_follow():
    rng = np.random.default_rng(3)
    y = rng.random(30_000)
    gain = np.sin(2 * np.pi * 300 * y) + 0.1 + 0.5 * rng.normal(size=len(y))
    truth = np.maximum(np.sin(np.linspace(0, 2 * np.pi, 10**5)) + 0.1, 0).mean() - 0.1
    result = voi.evsi(np.outer(gain, [0, 1]), y)
    assert (
        float(voi.evsi(np.outer(gain, [0, 1]), y, method="spline"))
        < truth / 2
        < 0.8 * truth
        < float(result)
        < 1.1 * truth
    )
    assert any("too rough" in note for note in result.diagnostics)


def test_a_smooth_interaction_does_not_collect_false_steps():
    psa, summaries = voi.examples.Dressing("EvSvGvA", 2000).sample(10_000)
    nb = psa.net_benefit.to_numpy()
    fit = fit_pilot(nb[:, 1:] - nb[:, :1], Predictors.of(summaries.to_numpy()))
    assert fit.leverage.sum() < 50
    assert len(fit.surface.coefficients) < 100  # weaker candidates wait a round, and most then prove to be echoes


@pytest.mark.parametrize("rows", [10, 11, 25, 60])
def test_very_few_rows_get_an_answer_and_a_warning(normal, rows):
    result = voi.evsi(normal[0][:rows], normal[1][:rows])
    assert np.isfinite(result.to_frame()[["estimate", "se"]]).all(axis=None)
    assert any("too few" in note for note in result.diagnostics)


def test_gp_follows_an_interaction():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(3000, 2))
    assert_near(voi.evsi(np.outer(y.prod(axis=1) + rng.normal(size=3000), [0, 1]), y, method="gp"), 1 / np.pi)


def test_a_model_that_memorises_is_called_out(normal):
    class Nearest:
        def fit(self, x, y):
            self.x, self.y = x[:, 0], y

        def predict(self, x):
            return self.y[np.abs(x - self.x).argmin(axis=1)]

    result = voi.evppi(normal[0][:1000], normal[1][:1000], "b", method=voi.Regression(Nearest()))
    assert any("overfits" in note for note in result.diagnostics)


def test_diagnostics_of_values_and_of_order(normal):
    nb, inputs = normal
    assert any("Not distinguishable from zero (for 'b')" in note for note in voi.evppi(nb, inputs).diagnostics)
    assert not voi.evpi(nb).diagnostics
    chain = np.outer(lfilter([1], [1, -0.8], nb["new"] - 0.3), [0, 1])
    assert any("autocorrelated" in note for note in voi.evpi(chain).diagnostics)
    assert any("rows would bring that to 5%" in note for note in voi.evpi(nb[:200]).diagnostics)


def test_impossible_values_are_reported_and_not_clipped(normal):
    class Eager:
        def fit(self, x, y):
            pass

        def predict(self, x):
            return 10 * x[:, 0]

    high = voi.evppi(*normal, "a", method=voi.Regression(Eager()))
    assert float(high) > float(voi.evpi(normal[0])) and "Above the EVPI" in repr(high)
    low = min((voi.evppi(*normal, "b", method=voi.SparseGrid(1), rng=k) for k in range(12)), key=float)
    assert float(low) < 0 and "Below zero" in repr(low)
