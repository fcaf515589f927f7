"""The life table and its summary, against patients simulated one by one and a general optimiser."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize

from voi.studies import LongerFollowUp, Survival, WeibullSurvival, _curves, _life_table
from voi.studies._life_table import interval_edges, life_table, likeliest, posterior_mode


def lost(time):
    return np.exp(-0.8 * time)


@pytest.mark.parametrize(
    "study, start, end, followed",
    [
        (
            WeibullSurvival(1.5, "scale", follow_up=1, accrual=3, loss_rate=0.8),
            0,
            4,
            lambda t: min(4 - t, 3) / 3 * lost(t),
        ),
        (
            LongerFollowUp(WeibullSurvival(1.5, "scale", follow_up=1, accrual=3, loss_rate=0.8), [10**7], 3e-7),
            2.5,
            5.5,
            lambda t: lost(t - 2.5),
        ),
    ],
)
def test_a_study_sees_the_deaths_that_its_censoring_allows(study, start, end, followed, monkeypatch):
    tables = []
    monkeypatch.setattr(_curves, "likeliest", lambda *table: tables.append(table) or np.zeros((1, 1)))
    study({"scale": [4.0]}, 10**7, 0)
    deaths, law = tables[0][2][0] / 10**7, stats.weibull_min(1.5, scale=4)
    seen = quad(lambda t: law.pdf(t) * followed(t), start, end)[0] / law.sf(start)
    assert deaths.sum() == pytest.approx(seen, rel=0.015)
    if not start:  # so many deaths weigh more than time in placing the intervals
        assert deaths[:-1].min() > 0.25 * deaths.max()


def test_a_curve_that_ends_with_the_study_but_for_rounding_is_long_enough():
    inputs = pd.DataFrame({"s": np.linspace(0.4, 0.6, 50)})
    study = Survival(["s"], times=[0.3], follow_up=0.1 + 0.2)
    assert study(inputs, 100, 0).shape == (50, 1) and not list(study._doubts(inputs))
    assert LongerFollowUp(Survival(["s"], times=[0.3], follow_up=0.1), [50], step=0.1)._largest == 2
    above_one = Survival(lambda x, t: x[["s"]].to_numpy() ** t + 1e-12, informs="s", follow_up=1)
    assert above_one(inputs, 100, 0).shape == (50, 1)


def test_a_life_table_has_its_expected_counts():
    hazards, followed = np.tile([0.2, 0.5, 0.1], (20_000, 1)), np.array([0.9, 0.6, 0.3])
    at_risk, events = life_table(100, hazards, followed, np.random.default_rng(0))
    expected = 100 * followed * np.exp([0, -0.2, -0.7])
    assert at_risk.mean(axis=0) == pytest.approx(expected, rel=0.005)
    assert events.mean(axis=0) == pytest.approx(expected * (1 - np.exp(-hazards[0])), rel=0.02)


@pytest.mark.parametrize("size", [5, 100, 10**6])
def test_the_mode_is_the_top_of_the_posterior(size):
    rng, mean = np.random.default_rng(0), np.log([0.05, 0.2, 0.1, 0.6])
    loadings = rng.normal(0, 0.5, (2, 4))
    at_risk, events = life_table(size, np.exp(mean + rng.normal(size=(20, 2)) @ loadings), np.ones(4), rng)
    for mode, followed, died in zip(posterior_mode(mean, loadings, at_risk, events), at_risk, events, strict=True):

        def minus_log_posterior(scores, followed=followed, died=died):
            hazard = np.exp(mean + scores @ loadings)
            return scores @ scores / 2 + (followed - died) @ hazard - died @ np.log(-np.expm1(-hazard))

        top = minimize(minus_log_posterior, mode, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-7})
        assert minus_log_posterior(mode) - top.fun < 1e-3  # a twentieth of a posterior standard deviation


def test_intervals_have_like_numbers_of_events_and_end_at_knots():
    times = np.linspace(2, 12, 1001)
    events = -7 * np.diff(np.exp(-times))
    edges = interval_edges(times, events, np.zeros(0))
    weight = -np.diff(np.exp(2 - edges)) / (1 - np.exp(-10)) + 0.2 * np.diff(edges) / 10
    assert weight == pytest.approx(np.full(12, 0.1), abs=1e-3)
    near = edges[3] + 1e-3  # takes the place of the edge beside it
    assert interval_edges(times, events, np.array([1, near, 12, 13])) == pytest.approx(
        np.where(edges == edges[3], near, edges)
    )
    between = edges[3] + 0.35 * (edges[4] - edges[3])  # about 0.65 of an interval from the next edge, so that goes too
    assert len(interval_edges(times, events, np.array([between]))) == 12
    assert interval_edges(times, events, np.array([12 - 1e-12])) == pytest.approx(edges)  # the end, but for rounding
    many = np.arange(1, 300) / 20
    edges = interval_edges(times, events, many)
    assert len(edges) == 19 and np.isin(edges, many).all()


def test_the_summary_is_the_likeliest_survival_along_each_direction(monkeypatch):
    """With two independent hazards, the prior is known, and the summary is a rotation of the two curves."""
    rng, mean, sd = np.random.default_rng(0), np.log([0.3, 0.05]), np.array([0.6, 0.2])
    scores = np.linalg.qr(np.c_[np.ones(3000), rng.normal(size=(3000, 2))])[0][:, 1:] * np.sqrt(3000)
    hazards = np.exp(mean + sd * scores)
    at_risk, events = np.full((3000, 2), 80.0), rng.binomial(80, 1 - np.exp(-hazards)) * 1.0
    curves = np.exp(-np.exp(mean + sd * posterior_mode(mean, np.diag(sd), at_risk, events)))
    monkeypatch.setattr(_life_table, "CHUNK", 1000)
    assert likeliest(hazards, at_risk, events, 2) == pytest.approx(curves)


def test_a_direction_is_kept_if_the_data_reveal_it_however_small_beside_another():
    rng = np.random.default_rng(0)
    hazards = 0.1 * np.exp([1, 0.005] * rng.normal(size=(2000, 2)))

    def columns(size):
        return likeliest(hazards, np.full((2000, 2), size), rng.binomial(size, 1 - np.exp(-hazards)), 2).shape[1]

    assert columns(1) == 1  # however little is revealed
    slight = 0.1 * np.exp(0.01 * rng.normal(size=(2000, 2)))
    assert likeliest(slight, np.full((2000, 2), 10), rng.binomial(10, slight), 2).shape[1] == 2
    assert [columns(size) for size in (100, 1000)] == [1, 2]  # 10 and 100 events reveal 0.00025 and 0.0025 of it


@pytest.mark.filterwarnings("error")
def test_an_interval_in_which_no_curve_falls_changes_nothing():
    rng = np.random.default_rng(0)
    hazards = np.c_[0.1 * rng.lognormal(0, 0.3, 500), np.zeros(500)]
    table = hazards, np.full((500, 2), 30.0), rng.binomial(30, 1 - np.exp(-hazards)) * 1.0
    alone = likeliest(*(one[:, :1] for one in table), 1)
    assert likeliest(*table, 1) == pytest.approx(np.sqrt(2) * alone)  # the same survival, at two times


def test_a_flat_stretch_in_a_few_curves_does_not_blur_the_others():
    rng = np.random.default_rng(0)
    hazards = 0.1 * rng.lognormal(0, 0.3, (4000, 1))
    hazards[:4] = 0
    events = rng.binomial(30, 1 - np.exp(-hazards)) * 1.0
    found = likeliest(hazards, np.full((4000, 1), 30.0), events, 1)
    assert likeliest(hazards / 1000, np.full((4000, 1), 3e4), events, 1).std() > found.std() / 1500  # at any scale
    assert np.exp(-0.1) - 0.05 < found[events == 0].item(0) < np.exp(-0.1) + 0.035
