"""Control variates from the other inputs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from theory import assert_near, coverage, normal_value, two

import voi
from voi._estimators.estimate import Z95, Estimate
from voi._estimators.interval import BY_CHANCE, reconciled

PLAIN, VOUCHED = voi.Guided(adjust=False), voi.Guided(independent=True)


def width(result):
    return result.to_frame().eval("upper - lower")[0]


def independent(rng, rows=1000):
    inputs = pd.DataFrame(rng.normal(size=(rows, 6)), columns=list("abcdef"))
    a, b, c, d, e, _ = inputs.to_numpy().T
    return two(0.3 + a + 2 * b + c * d + np.exp(e / 2) - np.exp(1 / 8)), inputs


def test_the_error_falls_and_the_vouched_interval_knows_by_how_much():
    samples = [independent(np.random.default_rng(seed), 600) for seed in range(150)]
    default, vouched, plain = ([voi.evppi(*one, "a", method=m) for one in samples] for m in ("guided", VOUCHED, PLAIN))
    errors, narrow, unadjusted = (
        np.array(list(map(float, one))) - normal_value(1) for one in (default, vouched, plain)
    )
    assert max(np.mean(errors**2), np.mean(narrow**2)) < 0.65 * np.mean(unadjusted**2)
    assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(150)
    assert np.mean([one.to_frame()["se"][0] for one in vouched]) == pytest.approx(narrow.std(), rel=0.18)
    assert 1 <= np.mean(list(map(width, default))) / np.mean(list(map(width, plain))) < 1.15
    stated = np.mean([one.details()["rows_worth"][0] for one in vouched]) / 600
    assert stated == pytest.approx(unadjusted.var() / narrow.var(), rel=0.4)


def test_a_result_says_which_interval_it_has_and_what_the_other_would_be():
    sample = independent(np.random.default_rng(0))
    default, vouched = (voi.evppi(*sample, "a", method=method) for method in ("guided", VOUCHED))
    ratio = width(vouched) / width(default)
    assert ratio < 0.8 and set("bcde") <= set(default.details()["adjusted_for"][0].split(", "))
    for result in (default, vouched):
        assert result.details()["width_if_independent"][0] == pytest.approx(ratio)
    assert (default.settings["independent"], vouched.settings["independent"]) == (False, True)
    said, narrow = (" ".join(repr(one).split()) for one in (default, vouched))
    assert "holds whether or not" in said and f"{1 - ratio:.0%} narrower" in said and "No inputs were found" in said
    assert "analyst's word" in narrow and f"{1 / ratio - 1:.0%} wider" in narrow
    with pytest.raises(voi.InputError, match="no use with adjust=False"):
        voi.Guided(adjust=False, independent=True)


def test_the_interval_holds_at_a_correlation_too_weak_to_see():
    found = {"guided": [], VOUCHED: []}
    for rng in map(np.random.default_rng, range(100)):
        a, z, c = rng.normal(size=(3, 1000))
        b = 0.07 * a + np.sqrt(1 - 0.07**2) * z
        for method, results in found.items():
            results.append(voi.evppi(two(0.3 + a + 4 * b + c / 2), {"a": a, "b": b, "c": c}, "a", method=method))
    default, vouched = (coverage(results, normal_value(1.28)) for results in found.values())
    assert default >= 0.9 and vouched < 0.8


def estimate(value, error, batches):
    return Estimate(np.array([value]), np.array([error**2]), batches=error * np.array([batches]))


@pytest.mark.parametrize(
    "plain, moved", [(10.5, 10), (13, 13 - BY_CHANCE * 0.8), (12, 12 - BY_CHANCE * 0.8), (7.5, 7.5 + BY_CHANCE * 0.8)]
)
def test_reconciling_by_hand(plain, moved):
    """The errors are 0.6 and 1, and their difference has 0.8."""

    def pair():
        adjusted = replace(estimate(10.0, 0.6, [1, 0]), unadjusted=estimate(plain, 1.0, [0.6, 0.8]))
        return adjusted, estimate(plain - 0.1, 1.0, [0.6, 0.8])

    found, vouched = reconciled(*pair(), False), reconciled(*pair(), True)
    lower, upper = min(10, moved - 0.6 * Z95, plain - Z95), max(10, moved + 0.6 * Z95, plain + Z95)
    assert np.ravel([found.value, *found.interval]) == pytest.approx([moved, lower, upper])
    assert np.ravel([vouched.value, *vouched.interval]) == pytest.approx([10, 10 - 0.6 * Z95, 10 + 0.6 * Z95])
    assert found.adjustment.discrepancy == vouched.adjustment.discrepancy == pytest.approx(abs(plain - 10) / 0.8)
    assert np.ravel([found.adjustment.efficiency, found.adjustment.narrowing]) == pytest.approx(
        [1 / 0.36, 1.2 * Z95 / (upper - lower)]
    )


def test_a_higher_plain_estimate_brings_its_own_errors():
    adjusted = Estimate(
        np.array([10.0]), np.array([1.0]), 2.0, unadjusted=Estimate(np.array([11.0]), np.array([3.0]), 2.0)
    )
    found = reconciled(adjusted, Estimate(np.array([20.0]), np.array([6.0]), 7.0), False)
    assert np.ravel([found.adjustment.discrepancy, found.value]) == pytest.approx([10 / 4, 20 - BY_CHANCE * 4])


def test_independent_chains_are_not_linked():
    inputs = pd.DataFrame(lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(5000, 12)), axis=0))
    assert voi.evppi(two(inputs.sum(axis=1)), inputs, "0").settings["linked"] == []


@pytest.mark.parametrize("vouched", [False, True])
def test_a_difference_beyond_chance_gives_the_plain_estimate_and_says_so(vouched):
    adjusted, plain = estimate(10.0, 0.6, [1, 0]), estimate(13.2, 1.0, [0.6, 0.8])
    found = reconciled(adjusted, plain, vouched)
    assert found.value == plain.value and found.se == plain.se and "left unadjusted" in found.notes["not adjusted"]


def test_no_upper_limit_is_above_that_of_the_evpi():
    rng = np.random.default_rng(0)
    inputs = pd.DataFrame(rng.normal(size=(500, 3)), columns=list("abc"))
    gain = np.exp(3 * inputs["a"] + inputs["b"]) * 1e4
    nb = two(gain - np.sort(gain)[1])
    most = voi.evpi(nb).to_frame()["upper"][0]
    study = voi.evsi(nb, inputs=inputs, study=voi.studies.NormalMean("a", 3), n=[1, 50])
    for result in (voi.evppi(nb, inputs), study, study.ceiling):
        assert result.to_frame()["upper"].max() == pytest.approx(most)
    assert voi.evppi(nb, inputs, method="sparsegrid").to_frame()["upper"].max() <= most * (1 + 1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_few_losing_rows_neither_rule_a_study_out_nor_put_it_above_the_evpi():
    """At n = 100 the study's true net benefit is 209."""
    plan = {"population": 1e6, "horizon": 1, "discount": 0, "fixed_cost": 105, "cost_per_participant": 0.35}
    for seed in range(25):
        inputs = pd.DataFrame(np.random.default_rng(seed).normal(size=(1000, 3)), columns=list("abc"))
        nb = two(2.8 + inputs @ [0.95, 0.31, 0])
        value = voi.evsi(nb, inputs=inputs, study=voi.studies.NormalMean("a", 2), n=[1, 100], rng=0)
        frame, design, most = value.to_frame(), voi.enbs(value, **plan), voi.evpi(nb).to_frame()["upper"][0]
        assert "cannot show what is worth learning" in value.diagnostics[0]
        assert list(frame["upper"]) == pytest.approx([most, most]) and (frame["estimate"] <= most).all()
        assert design.to_frame().eval("upper + cost").max() == pytest.approx(1e6 * most)
        assert (design.best()["decision"][0] == "do not fund") == (
            1e6 * most < 105.35
        ) and "About 0" not in design.verdict
        assert not frame["estimate"].abs().between(0, 1e-12, "neither").any()


def test_a_result_that_adjustment_moved_far_does_not_advise_vouching():
    a, z = np.linalg.qr(np.random.default_rng(0).normal(size=(1000, 2)))[0].T * np.sqrt(1000)
    b = z + 0.085 * a
    result = voi.evppi(two(b - b.mean()), {"a": a, "b": b}, "a")
    said, frame = result.settings["adjustment"], result.to_frame()
    assert "do not vouch" in said and "narrower" not in said
    assert frame["lower"][0] < frame["estimate"][0] < normal_value(0.085, 0) < frame["upper"][0]


TIED = {
    "correlated": lambda a, z: 0.5 * a + z[0],
    "curved": lambda a, z: a * a + 0.5 * z[0],
    "wavy": lambda a, z: np.cos(3 * a) + 0.3 * z[0],
    "spread": lambda a, z: np.abs(a) * z[0],
    "worked out from many": lambda a, z: 0.1 * a + z[1:].sum(axis=0),
    "a copy": lambda a, z: 2 * a,
}


@pytest.mark.parametrize("kind", TIED)
def test_an_input_that_depends_on_the_group_is_left_alone(kind):
    rng = np.random.default_rng(1)
    a, free, *z = rng.normal(size=(7, 3000))
    inputs = pd.DataFrame(np.transpose(z[1:])).assign(a=a, tied=TIED[kind](a, np.array(z)), free=free)
    result = voi.evppi(two(a + inputs["tied"] + free), inputs, "a")
    names = result.details()["adjusted_for"][0].split(", ")
    assert "free" in names and "tied" not in names
    assert "tied" in result.details()["linked_to"][0] and {"a", "tied"} <= set(result.settings["linked"][0])


def test_dirichlet_rows_stay_together():
    rng = np.random.default_rng(0)
    inputs = pd.DataFrame(rng.dirichlet(np.full(25, 4), 1000)).assign(free=rng.normal(size=1000))
    assert voi.evppi(two(50 * inputs[0] - 2 + inputs["free"]), inputs, "0").details()["adjusted_for"][0] == "free"


def test_dependence_that_no_pair_shows_is_caught():
    rng = np.random.default_rng(0)
    a, b = rng.choice([-1.0, 1.0], (2, 2000))
    inputs = {"a": a, "b": b, "c": a * b + rng.normal(size=2000)}
    assert_near(voi.evppi(two(inputs["c"]), inputs, ["a", "b"]), 0.5)


def test_many_slight_correlations_do_not_become_a_bias():
    found = []
    for rng in map(np.random.default_rng, range(40)):
        inputs = np.sqrt(0.97) * rng.normal(size=(1000, 20)) + np.sqrt(0.03) * rng.normal(size=(1000, 1))
        found.append(voi.evppi(two(0.3 + inputs.sum(axis=1)), inputs, "0"))
    assert coverage(found, normal_value(1 + 19 * 0.03)) >= 0.85


def test_a_study_is_adjusted_only_if_its_inputs_are_known():
    nb, inputs = independent(np.random.default_rng(0), 3000)

    def honest(table, n, rng):
        return table["a"] + 3 * rng.normal(size=len(table)) / np.sqrt(n)

    def adjusted(study):
        result = voi.evsi(nb, inputs=inputs, study=study, n=9)
        return bool(result.details()["adjusted_for"][0]), result

    for study in (voi.studies.NormalMean("a", 3), voi.studies.Custom(honest, "a")):
        assert (found := adjusted(study))[0]
        assert_near(found[1], normal_value(np.sqrt(0.5)))
    assert not adjusted(honest)[0]
    assert not adjusted(voi.studies.Custom(lambda table, n, rng: honest(table, n, rng) + 0.02 * table["b"], "a"))[0]
    psa = voi.PSA(net_benefit=nb, inputs=inputs)
    assert float(voi.evsi(psa, inputs["a"])) == float(voi.evppi(psa, pars="a", method=PLAIN))


def test_the_variance_form_is_adjusted():
    nb, inputs = independent(np.random.default_rng(0), 3000)
    adjusted, plain = (voi.evppivar(nb["new"], inputs, "a", method=method) for method in (VOUCHED, PLAIN))
    assert_near(adjusted, 1)
    assert adjusted.to_frame()["se"][0] < 0.5 * plain.to_frame()["se"][0]


def test_few_rows_and_unusable_columns_do_no_harm():
    nb, inputs = independent(np.random.default_rng(0))
    assert "adjustment" not in voi.evppi(nb[:80], inputs[:80], "a").settings
    assert "makes no difference" in voi.evppi(nb[:80], inputs[:80], "a", method=VOUCHED).settings["adjustment"]
    messy = inputs.assign(gap=np.nan, day=pd.Timestamp(0), same=1.0)
    assert float(voi.evppi(nb, messy, "a")) == float(voi.evppi(nb, inputs, "a"))


def test_a_suspect_is_not_adjusted_for_and_not_called_a_link():
    columns = np.linalg.qr(np.random.default_rng(0).normal(size=(1000, 8)))[0] * np.sqrt(1000)
    inputs = pd.DataFrame(columns, columns=list("abcdefgh"))
    inputs["b"] += 0.11 * inputs["a"]  # 3.5 standard errors
    inputs["c"] += 0.07 * inputs["a"]
    result = voi.evppi(two(inputs.sum(axis=1)), inputs, ["a"])
    assert set(result.details()["adjusted_for"][0].split(", ")) == set("cdefgh") and result.settings["linked"] == []
