"""A study is never simulated from the fillers that stand for an input that a scenario lacks."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from theory import assert_near, normal_value, two

import voi
from voi import studies
from voi._cli import main

X = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 3)), columns=["effect", "shape", "rate"])
LACKS = "reads 'shape', which the scenario 'B' lacks.*own, with Survival.*every model's inputs.*borrow_inputs=True"
OF_SHAPE = studies.NormalMean("shape", 1)
PLAN = {"population": 1000, "horizon": 10, "fixed_cost": 1, "cost_per_participant": 1}


def rivals(chances=(0.5, 0.5), shift=0, **vouched):
    first = voi.PSA(net_benefit=two(X["shape"] + shift), inputs=X[["effect"]].assign(shape=X["shape"] + shift))
    second = voi.PSA(net_benefit=two(X["rate"]), inputs=X[["effect", "rate"]])
    return voi.PSA.from_scenarios({"A": first, "B": second}, chances, **vouched)


PSA = rivals()


def reads_shape(inputs, n, rng):
    return {"mean": rng.normal(inputs["shape"], n**-0.5)}


def reads_its_own(inputs, n, rng):
    return {"mean": rng.normal(np.where(inputs["scenario"] == "A", inputs["shape"], inputs["rate"]), n**-0.5)}


@pytest.mark.parametrize(
    "study",
    [
        OF_SHAPE,
        reads_shape,
        studies.Custom(reads_shape, pars="shape"),
        studies.Custom(reads_shape, pars="effect"),
        studies.Combined(studies.NormalMean("effect", 1), OF_SHAPE),
        studies.Combined(studies.NormalMean("effect", 1), reads_shape),
        studies.Survival(lambda x, t: np.exp(-np.outer(np.exp(x["shape"]), t)), informs="shape", follow_up=1),
    ],
)
def test_every_kind_of_study_is_refused(study):
    with pytest.raises(voi.InputError, match=LACKS):
        voi.evsi(PSA, study=study, n=20)


@pytest.mark.parametrize(
    "call",
    [
        lambda: voi.best_design(PSA, OF_SHAPE, **PLAN),
        lambda: voi.best_design(PSA, reads_shape, **PLAN),
        lambda: voi.compare(PSA, study=OF_SHAPE, n=20, methods=["guided", "gp"]),
        lambda: voi.compare(PSA, reads_shape(PSA.inputs, 20, np.random.default_rng(1)), methods=["guided", "gp"]),
        lambda: voi.evsi(PSA, reads_shape(PSA.inputs, 20, np.random.default_rng(1))),
        lambda: voi.evsi(PSA, study=OF_SHAPE, n=20, method="importance"),
        lambda: voi.evsi(PSA, inputs=PSA.inputs.round(4), study=OF_SHAPE, n=20),
        lambda: voi.evsi(pickle.loads(pickle.dumps(PSA)), study=OF_SHAPE, n=20),
        lambda: voi.evsi(voi.PSA.from_subgroups({"x": PSA, "y": PSA}, [0.5, 0.5]), study=OF_SHAPE, n=20),
        lambda: voi.evsi(voi.PSA.from_subgroups({"x": PSA, "y": PSA}, [0.5, 0.5]).pooled(), study=OF_SHAPE, n=20),
    ],
)
def test_every_route_is_refused(call):
    with pytest.raises(voi.InputError, match=LACKS):
        call()


def test_fillers_are_known_under_other_names():
    derived = PSA.inputs.assign(risk=1 / (1 + np.exp(-PSA.inputs["shape"])))
    with pytest.raises(voi.InputError, match="reads 'risk', which the scenario 'B' lacks"):
        voi.evsi(PSA, inputs=derived, study=studies.Binomial("risk"), n=20)
    groups = voi.PSA.from_subgroups({"x": PSA, "y": rivals(shift=1)}, [0.5, 0.5])
    with pytest.raises(voi.InputError, match=r"reads 'shape \(y\)', which the scenario 'B' lacks"):
        voi.evsi(groups, study=studies.NormalMean("shape (y)", 1), n=20)


def test_each_scenario_may_read_its_own_inputs():
    merged = PSA.inputs.assign(shape=np.r_[X["shape"], X["rate"]])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for given in ({"study": reads_its_own}, {"study": OF_SHAPE, "inputs": merged}):
            assert_near(voi.evsi(PSA, n=3, **given), normal_value(0.75**0.5, 0), widest=0.1)


def test_a_function_that_cannot_be_cleared_is_doubted():
    def draws_for_all(inputs, n, rng):
        each = [rng.poisson(n * np.exp(inputs[name])) for name in ("shape", "rate")]
        return {"events": np.where(inputs["scenario"] == "A", *each)}

    with pytest.warns(UserWarning, match="may read 'rate', which the scenario 'A' lacks"):
        voi.evsi(PSA, study=draws_for_all, n=5, datasets=1)


def test_a_doubt_names_only_the_fillers_that_change_the_results():
    with pytest.warns(UserWarning, match="may read 'shape', which the scenario 'B' lacks"):
        voi.evsi(PSA, study=lambda x, n, rng: {"mean": rng.normal(x["shape"], 100)}, n=5, datasets=1)


def test_a_scenario_that_cannot_be_true_may_lack_the_input():
    assert_near(voi.evsi(rivals([1, 0]), study=OF_SHAPE, n=3), normal_value(0.75**0.5, 0), widest=0.1)


def test_borrowed_inputs_can_be_studied_through_every_join():
    psa = rivals(borrow_inputs=True)
    assert "Not every model lists 'shape', 'rate'" in psa.notes[0]
    for one in (psa, voi.PSA.from_subgroups({"x": psa, "y": psa}, [0.5, 0.5]).pooled()):
        assert_near(voi.evsi(one, study=OF_SHAPE, n=3), normal_value(0.75**0.5 / 2, 0), widest=0.15)


def test_fillers_follow_the_probabilities_of_the_models_that_lend_them():
    def model(inputs):
        return voi.PSA(net_benefit=two(X["effect"]), inputs=inputs)

    parts = {"A": model(X[["shape"]]), "B": model(X[["shape"]] + 10), "C": model(X[["effect"]])}
    with pytest.warns(UserWarning):
        psa = voi.PSA.from_scenarios(parts, [0.1, 0.4, 0.5], inputs_differ=True)
    assert (psa.inputs["shape"][2000:] > 5).mean() == pytest.approx(0.8, abs=0.04)


def test_inputs_that_are_meant_to_differ_get_a_note(tmp_path, capsys):
    tables = [X[["effect"]].assign(model=k, rate=X["rate"] + k, nb_old=0, nb_new=X["effect"] - k) for k in (0, 1)]
    pd.concat(tables).to_csv(path := tmp_path / "psa.csv", index=False)
    given = {"scenarios": "model", "probabilities": [0.5, 0.5]}
    with pytest.warns(UserWarning, match="'rate' differs.* say so with inputs_differ=True.$"):
        voi.read_psa(path, **given)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert any("'rate' differs" in note for note in voi.read_psa(path, inputs_differ=True, **given).notes)
    flags = ["evpi", str(path), "--scenarios", "model", "--probabilities", "0.5", "0.5"]
    main(flags)
    assert "say so with --inputs-differ." in capsys.readouterr().err
    main([*flags, "--inputs-differ"])
    assert "say so" not in capsys.readouterr().err
    with pytest.raises(voi.InputError, match="inputs_differ has no use without scenarios"):
        voi.read_psa(path, inputs_differ=True)
