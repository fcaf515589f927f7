"""A PSA from a meta-analysis, against quadrature that uses nothing of voi's."""

import pickle
from contextlib import nullcontext

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, logit
from scipy.stats import binom, norm

import voi
from voi._data.psa import provenance_of
from voi.studies import LogOddsRatio, TwoArmBinary

pytestmark = pytest.mark.filterwarnings("error")

STEROIDS = {"odds_ratio": (0.71, 1.18), "baseline": 0.353, "unit": "death"}
EFFECTS = {"odds_ratio": (0.71, 1.18), "risk_ratio": (0.8, 1.1), "difference": (-0.07, 0.04)}
TRIALS = {
    "odds_ratio": TwoArmBinary("baseline risk", odds_ratio="odds ratio"),
    "risk_ratio": TwoArmBinary("baseline risk", risk_ratio="risk ratio"),
    "difference": TwoArmBinary("baseline risk", "treated risk"),
}


def normal(low, high, points):
    """Points and weights for the normal distribution with these 95% limits."""
    z = np.linspace(-5, 5, points)
    return (low + high) / 2 + z * (high - low) / (2 * norm.ppf(0.975)), norm.pdf(z) / norm.pdf(z).sum()


def risks(kind, baseline):
    """The control's risks; and the treated risks and the weights, with a row for each of those."""
    control, weights = normal(*logit(baseline), 21) if np.ndim(baseline) else (logit([baseline]), [1])
    control = expit(control)[:, None]
    effect, chances = normal(*(EFFECTS[kind] if kind == "difference" else np.log(EFFECTS[kind])), 401)
    each = {"odds_ratio": expit(logit(control) + effect), "risk_ratio": control * np.exp(effect)}
    return control, each.get(kind, control + effect).clip(0, 1), np.outer(weights, chances)


def test_steroids_before_the_crash_trial_were_worth_about_40_deaths_a_year():
    value = voi.population_value(voi.evpi(voi.PSA.from_effect(**STEROIDS)), population=8800, horizon=1)
    assert float(value) == approx(40, abs=1.5) and "in deaths averted" in str(value)


@pytest.mark.parametrize("kind", EFFECTS)
@pytest.mark.parametrize("baseline", [0.353, (0.25, 0.45)], ids=["known", "uncertain"])
@pytest.mark.parametrize(("lower_is_better", "mcd"), [(True, 0), (True, 0.03), (False, 0.01)])
def test_the_gain_and_the_evpi(kind, baseline, lower_is_better, mcd):
    control, treated, weights = risks(kind, baseline)
    gain = (control - treated) * (1 if lower_is_better else -1) - mcd
    psa = voi.PSA.from_effect(**{kind: EFFECTS[kind]}, baseline=baseline, mcd=mcd, lower_is_better=lower_is_better)
    assert (psa.net_benefit["Treatment"] - psa.net_benefit["Control"]).mean() == approx(
        (gain * weights).sum(), abs=1e-4
    )
    evpi = (np.maximum(gain, 0) * weights).sum() - max((gain * weights).sum(), 0)
    assert float(voi.evpi(psa)) == approx(evpi, rel=0.015 if np.ndim(baseline) else 0.002)
    assert float(voi.evpi(psa, wtp=1000)) == approx(1000 * float(voi.evpi(psa)))
    assert psa.unit == ("event averted" if lower_is_better else "event gained")


@pytest.mark.parametrize(
    ("kind", "baseline"),
    [*((kind, 0.353) for kind in EFFECTS), ("odds_ratio", (0.25, 0.45)), ("difference", (0.25, 0.45))],
)
def test_the_evsi_of_a_two_arm_trial(kind, baseline):
    control, treated, weights = risks(kind, baseline)
    gain, events = (control - treated - 0.01) * weights, np.arange(301)[:, None]
    by_treated = np.array([binom.pmf(events, 300, own) @ gains for own, gains in zip(treated, gain, strict=True)])
    truth = np.maximum(binom.pmf(events, 300, control.T) @ by_treated, 0).sum() - max(gain.sum(), 0)
    psa = voi.PSA.from_effect(**{kind: EFFECTS[kind]}, baseline=baseline, mcd=0.01)
    with nullcontext() if np.ndim(baseline) else pytest.warns(UserWarning, match="treated arm alone shows the effect"):
        row = voi.evsi(psa, study=TRIALS[kind], n=300, datasets=2).to_frame().iloc[0]
    assert row["lower"] < truth < row["upper"] and row["se"] < 0.05 * truth


def test_a_trial_has_a_cost_for_each_death_averted_and_then_a_verdict():
    psa, trial = voi.PSA.from_effect(**STEROIDS, rows=4000), LogOddsRatio("odds ratio", 0.353, log=False)
    plan = {"population": 8800, "horizon": 1, "fixed_cost": 100_000, "cost_per_participant": 10}
    with pytest.warns(UserWarning, match="no verdict"):
        best = voi.enbs(voi.evsi(psa, study=trial, n=2000), **plan).best().iloc[0]
    assert best["cost_per_unit"] == approx(140_000 / best["gain"]) and 20 < best["gain"] < 39
    for factor in (2, 0.5):
        value = voi.evsi(psa, study=trial, n=2000, wtp=factor * best["cost_per_unit"])
        assert voi.enbs(value, **plan, max_n=2000).best()["enbs"][0] == approx((factor - 1) * 140_000)


def test_a_difference_needs_no_baseline():
    psa = voi.PSA.from_effect(difference=(-0.392, 0.392), unit="relapse")
    assert list(psa.inputs) == ["difference"] and float(voi.evpi(psa)) == approx(0.2 * norm.pdf(0), rel=1e-3)
    with pytest.warns(UserWarning, match="up to 5 deaths for each person. If it is in percentage points"):
        voi.PSA.from_effect(difference=(-5, 2), unit="death")


def test_the_seed_only_orders_the_draws():
    first, again, other = (voi.PSA.from_effect(**STEROIDS, rng=seed) for seed in (1, 1, 2))
    assert first.inputs.equals(again.inputs) and not first.inputs.equals(other.inputs)
    assert float(voi.evpi(first)) == approx(float(voi.evpi(other)))
    inputs = voi.PSA.from_effect(odds_ratio=(0.5, 2), baseline=(0.1, 0.4)).inputs
    assert inputs.quantile([0.025, 0.975]).to_numpy() == approx(np.array([[0.5, 0.1], [2, 0.4]]), rel=0.002)


@pytest.mark.parametrize(
    ("kind", "limits", "baseline", "side"),
    [("risk_ratio", (0.9, 1.7), 0.5, "above 1"), ("difference", (-0.02, 0.01), 0.028, "below 0")],
)
def test_a_few_impossible_risks_are_a_doubt_that_stays(kind, limits, baseline, side):
    with pytest.warns(UserWarning, match=f"{side} in .* of the 10,000 draws. Those risks were set.* as odds_ratio"):
        psa = voi.PSA.from_effect(**{kind: limits}, baseline=baseline)
    assert side in provenance_of(psa).doubts[0] and psa.net_benefit["Treatment"].between(-1, 0).all()
    assert TRIALS[kind]._risks(psa.inputs)[1] == approx(-psa.net_benefit["Treatment"].to_numpy())


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"odds_ratio": None}, "just one of"),
        ({"risk_ratio": (0.8, 1.1)}, "just one of"),
        ({"odds_ratio": 0.9}, "two limits"),
        ({"odds_ratio": (0.9, 0.71, 1.18)}, "two limits"),
        ({"odds_ratio": (1.18, 0.71)}, "lower one first"),
        ({"odds_ratio": (0.9, 0.9)}, "lower one first"),
        ({"odds_ratio": (0, 0.17)}, "exponentials"),
        ({"odds_ratio": (0.7, np.inf)}, "finite"),
        ({"baseline": None}, "baseline is needed"),
        ({"baseline": 35}, "is a risk"),
        ({"baseline": 1}, "is a risk"),
        ({"baseline": (0, 0.4)}, "is a risk"),
        ({"mcd": -0.01}, "at least 0"),
        ({"mcd": 1}, "such as 0.01"),
        ({"unit": " "}, "name the event"),
        ({"rows": 10}, "at least 100"),
        ({"odds_ratio": None, "risk_ratio": (1, 3)}, "above 1 in 3.. of the 10,000 draws. That is impossible"),
        ({"odds_ratio": None, "difference": (-5, 2)}, "below 0 or above 1 .* not percentages"),
    ],
)
def test_what_is_refused(given, words):
    with pytest.raises(voi.InputError, match=words):
        voi.PSA.from_effect(**STEROIDS | given)


def test_the_assumptions_are_kept():
    psa = voi.PSA.from_effect(**STEROIDS | {"baseline": np.array([0.3, 0.4])}, mcd=0.01, rows=200)
    known = provenance_of(pickle.loads(pickle.dumps(psa)))
    assert known.effect == {
        "odds_ratio": [0.71, 1.18],
        "baseline": [0.3, 0.4],
        "unit": "death",
        "mcd": 0.01,
        "rows": 200,
    }
    effect, baseline, rule = known.assumptions
    assert "odds ratio for deaths with treatment is 0.915 (95% interval 0.71 to 1.18)" in effect
    assert "34.8% (95% interval 30% to 40%)" in baseline and "must avert 10 for every 1,000 people" in rule
    assert rule in str(psa)
    other = voi.PSA.from_effect(**STEROIDS | {"odds_ratio": (0.71, 1.18), "baseline": (0.3, 0.4)}, rows=200)
    both = provenance_of(voi.PSA.from_scenarios({"a": psa, "b": other}, [0.5, 0.5]))
    assert both.effect is None and len(both.assumptions) == 4
