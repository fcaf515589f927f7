"""Each part of the pilot regression, on a shape that needs it."""

import numpy as np
import pytest
from theory import two

import voi
from voi._estimators.base import Predictors
from voi._estimators.pilot.fit import choose_pilot, fit_pilot
from voi._estimators.rows import Rows

# The mean, its number of columns, and the most that the fit may be out: its mean square, over the noise variance.
SHAPES = {
    "steps": (lambda a, b: 2.0 * (a > 0.6), 2, 0.02),
    "extensions": (lambda a, b, c, d, *_: a * (1 + b * (1 + c * (1 + d))), 16, 0.1),
    "high orders": (lambda a, b, c, *_: a * b * c, 6, 0.04),
    "pooled terms": (lambda *y: 0.07 * sum(one * one for one in y), 24, 0.15),
    "single index": (lambda *y: 4 * np.tanh(sum(y) / 2 - 0.5), 12, 0.1),
    "refined direction": (lambda a, b, c: 1.5 * np.sin(1.5 * (a + b + c)), 3, 0.08),
    "round edge": (lambda a, b, c: 2.0 * (a * a + (b - 0.3) ** 2 < 1.3), 3, 0.07),
    "winding edge": (lambda a, b: 2.0 * (b > np.sin(2.5 * a)), 2, 0.13),
    "kinks": (lambda *y: 3 * np.max(y, axis=0), 5, 0.07),
}


@pytest.mark.parametrize("name", SHAPES)
def test_it_follows(name):
    shape, columns, most = SHAPES[name]
    errors = []
    for rng in map(np.random.default_rng, range(5)):
        y = rng.normal(size=(1000, columns))
        mean = shape(*y.T)
        fit = fit_pilot((mean + rng.normal(size=1000))[:, None], Predictors.of(y))
        errors.append(np.mean((fit.fitted[:, 0] - mean) ** 2))
    assert np.mean(errors) < most


def test_noisy_tails_do_not_rule_the_fit():
    errors = []
    for rng in map(np.random.default_rng, range(8)):
        y = rng.normal(size=(1000, 3))
        mean = np.exp(0.7 * y.sum(axis=1))
        fit = fit_pilot((mean * (1 + 0.5 * rng.normal(size=1000)))[:, None], Predictors.of(y))
        errors.append(np.median(np.abs(fit.fitted[:, 0] - mean)))
    assert np.mean(errors) < 0.09


def test_an_edge_that_fits_noise_earns_nothing_for_it():
    """The majority of seven signals: a jump along a flexible boundary can sort the sample better than the truth."""
    gaps = []
    for rng in map(np.random.default_rng, range(10)):
        side = rng.choice([-1.0, 1.0], 1000)
        y = side[:, None] * rng.choice([-1, 1], (1000, 7), p=[0.3, 0.7]) * rng.random((1000, 7))
        gaps.append(float(voi.evsi(two(side), y)) - np.mean(side * (np.sign(y).sum(axis=1) > 0)) + max(side.mean(), 0))
    assert abs(np.mean(gaps)) < 0.015


def test_terms_mean_the_same_on_rows_that_the_search_did_not_see():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(6000, 3))
    mean = 2.0 * (y[:, 0] ** 2 + y[:, 1] ** 2 < 1.3) + np.sin(2 * y[:, 2])
    x, predictors = (mean + 0.5 * rng.normal(size=6000))[:, None], Predictors.of(y)
    fit = choose_pilot(x, predictors, Rows(6000), most=2000)[1]
    assert np.mean((fit.fitted[:, 0] - mean) ** 2) < 0.15
    np.testing.assert_allclose(fit.surface(predictors.raw()), fit.fitted, atol=1e-9)


def test_a_result_shows_its_fit(normal):
    result = voi.evppi(*normal, [["a"], ["b"]])
    terms = result.terms().groupby("pars")[["edf", "explained"]].sum()
    assert 0.9 < terms["edf"]["a"] < 4 and terms["explained"]["a"] == pytest.approx(0.5, abs=0.05)
    assert terms["explained"]["b"] < 0.01
    fitted, observed = voi.plots.fit(result).lines[0].get_data()
    assert np.polyfit(fitted, observed, 1) == pytest.approx([1, 0], abs=0.1)
    assert voi.plots.residuals(result, pars="a").lines[0].get_ydata().std() == pytest.approx(1, abs=0.1)
    with pytest.raises(voi.InputError, match="no regression"):
        voi.plots.fit(voi.evpi(normal[0]))
    with pytest.raises(voi.InputError, match="no pars = 'c'"):
        voi.plots.fit(result, pars="c")


def test_a_refit_that_goes_astray_is_not_taken_for_optimism():
    """In this sample, one softened refit of the triangle settles on another shape."""
    rng = np.random.default_rng([1000, 4])
    y = rng.uniform(-1, 1, (1000, 2))
    inside = (y[:, 1] > -0.7) & (y[:, 1] + 1.5 * np.abs(y[:, 0]) < 0.9)
    gain = np.where(inside, 1.0, -0.7) + 0.8 * rng.normal(size=1000)
    assert float(voi.evsi(two(gain), y)) == pytest.approx(np.mean(gain * inside) - max(gain.mean(), 0), abs=0.02)
