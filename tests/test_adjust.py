"""Control variates from the other inputs."""

import numpy as np
import pandas as pd
import pytest
from theory import assert_near, coverage, normal_value, two

import voi

PLAIN = voi.Guided(adjust=False)


def independent(rng, rows=1000):
    inputs = pd.DataFrame(rng.normal(size=(rows, 6)), columns=list("abcdef"))
    a, b, c, d, e, _ = inputs.to_numpy().T
    return two(0.3 + a + 2 * b + c * d + np.exp(e / 2) - np.exp(1 / 8)), inputs


def test_the_error_falls_and_the_standard_error_knows_by_how_much():
    samples = [independent(np.random.default_rng(seed), 600) for seed in range(150)]
    found = [voi.evppi(*sample, "a") for sample in samples]
    errors = np.array([float(one) for one in found]) - normal_value(1)
    plain = np.array([float(voi.evppi(*sample, "a", method=PLAIN)) for sample in samples]) - normal_value(1)
    assert np.mean(errors**2) < 0.65 * np.mean(plain**2)
    assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(150)
    assert np.mean([one.to_frame()["se"][0] for one in found]) == pytest.approx(errors.std(), rel=0.18)
    stated = np.mean([one.details()["rows_worth"][0] for one in found]) / 600
    assert stated == pytest.approx(plain.var() / errors.var(), rel=0.4)
    assert found[0].details()["adjusted_for"][0].startswith("b, c") and "is adjusted for" in repr(found[0])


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
    adjusted, plain = (voi.evppivar(nb["new"], inputs, "a", method=method) for method in ("guided", PLAIN))
    assert_near(adjusted, 1)
    assert adjusted.to_frame()["se"][0] < 0.5 * plain.to_frame()["se"][0]


def test_few_rows_and_unusable_columns_do_no_harm():
    nb, inputs = independent(np.random.default_rng(0))
    assert "adjustment" not in voi.evppi(nb[:80], inputs[:80], "a").settings
    messy = inputs.assign(gap=np.nan, day=pd.Timestamp(0), same=1.0)
    assert float(voi.evppi(nb, messy, "a")) == float(voi.evppi(nb, inputs, "a"))
