"""The value of implementation, from every front end."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import voi
from voi._app.entries import as_typed
from voi._app.tasks import FieldError
from voi._app.typed import parsed
from voi._cli import main
from voi._cli.analyses import program_of
from voi._cli.arguments import parser
from voi._settings import file
from voi._settings.fields import CURRENT

TODAY = {"a": 0.7, "b": 0.3}


def drawn(seed, means, rows=1000):
    """A subgroup for each row of means. Their draws are correlated, and each option's have a deviation of 1."""
    rng = np.random.default_rng(seed)
    shared = rng.normal(size=(rows, 3))
    each = [pd.DataFrame(own + 0.6 * shared + 0.8 * rng.normal(size=(rows, 3)), columns=list("abc")) for own in means]
    if len(each) == 1:
        return voi.PSA(net_benefit=each[0])
    return voi.PSA.from_subgroups(dict(zip("xy", each, strict=True)), [0.4, 0.6])


@pytest.mark.parametrize(
    "means", [[[0, 1, 0.2]], [[0, 0, 0]], [[0, 0.5, 0.5]], [[0, 0.04, -1]], [[0, 0, 0], [0, 0.03, 0.06]]], ids=str
)
def test_the_interval_holds_even_at_ties(means):
    truth = np.average([max(own) - 0.7 * own[0] - 0.3 * own[1] for own in means], weights=[0.4, 0.6][: len(means)])
    found = pd.concat(voi.value_of_implementation(drawn(seed, means), current=TODAY).to_frame() for seed in range(60))
    assert ((found["lower"] <= truth) & (truth <= found["upper"])).mean() >= 0.9
    assert (found["upper"] - found["lower"]).mean() < 0.2


def test_far_from_a_tie_the_interval_is_that_of_a_mean():
    psa = drawn(0, [[0, 1, 0.2]])
    gain = 0.7 * (psa.net_benefit["b"] - psa.net_benefit["a"])
    row = voi.value_of_implementation(psa, current=TODAY).to_frame().iloc[0]
    assert row["estimate"] == approx(gain.mean()) and row["se"] == approx(gain.sem(), rel=0.06)
    assert [row["estimate"] - row["lower"], row["upper"] - row["estimate"]] == approx([1.96 * gain.sem()] * 2, rel=0.06)
    nothing = voi.value_of_implementation(psa, current="b").to_frame().iloc[0]
    assert list(nothing[["estimate", "lower", "upper"]]) == [0, 0, 0]


def test_at_a_tie_the_lower_limit_allows_for_the_luckier_option():
    noise = np.random.default_rng(0).normal(size=(4000, 2))
    noise = (noise - noise.mean(axis=0)) / noise.std(axis=0)
    row = voi.value_of_implementation({"a": 0 * noise[:, 0], "b": 1 + noise[:, 0], "c": 1 + noise[:, 1]}, current="a")
    lower, upper = row.to_frame().iloc[0][["lower", "upper"]]
    assert [1 - lower, upper - 1] == approx([2.239 / 4000**0.5] * 2, rel=0.06)  # the larger of two normal errors


def test_each_subgroup_may_have_its_own_use():
    parts = {"x": {"a": [0, 0], "b": [5, 15]}, "none": {"a": [0, 0], "b": [9, 9]}, "y": {"a": [0, 0], "b": [-2, -6]}}
    psa = voi.PSA.from_subgroups(parts, [0.4, 0, 0.6])
    found = voi.value_of_implementation(psa, current={"y": "b", "x": TODAY})
    assert float(found) == approx(0.4 * 0.7 * 10 + 0.6 * 4)
    assert "In 'x', patients now get 'a' (70%) or 'b' (30%)." in str(found)
    with pytest.raises(voi.InputError, match="is for 'x', but the subgroups are"):
        voi.value_of_implementation(psa, current={"x": TODAY})
    with pytest.raises(voi.InputError, match="has no subgroups"):
        voi.value_of_implementation(psa.pooled(), current={"y": "b", "x": TODAY})


@pytest.mark.parametrize(
    ("current", "words"),
    [
        ({"a": 90, "b": 10}, "sum to 100"),
        ({"a": 0.5}, "sum to 0.5"),
        ({}, "sum to 0"),
        ({"a": 1.5, "b": -0.5}, "at least 0"),
        ({"a": 0.5, "bb": 0.5}, "Unknown option 'bb'"),
        ({"a": 1, "z": 0}, "Unknown option 'z'"),
        ([0.7, 0.3], "must .*option"),
    ],
)
def test_bad_shares_are_refused(current, words, tmp_path):
    psa = drawn(0, [[0, 0, 0]], 20)
    with pytest.raises(voi.InputError, match=words):
        voi.value_of_implementation(psa, current=current)
    with pytest.raises(voi.InputError, match=words):
        voi.report(psa, tmp_path / "r.html", current=current)


def test_the_report_sets_it_beside_research_at_each_threshold(tmp_path):
    noise = np.tile([-0.1, 0.1], 200)
    psa = voi.PSA(costs={"a": 0 * noise, "b": 1000 + 0 * noise}, effects={"a": 0 * noise, "b": 0.1 + noise})
    how = {"wtp": [11_000, 1000, 4000], "currency": "£", "labels": {"a": "Old"}, "population": 10, "horizon": 1}
    page = voi.report(psa, tmp_path / "r.html", current={"a": 0.5, "b": 0.5}, **how).read_text("utf-8")
    assert "Patients now get “Old” (50%) or “b” (50%). At £11,000 per unit of effect, giving everyone" in page
    first, second = page.split("At £1,000 per unit of effect, giving everyone the best option would gain")[:2]
    assert "would gain £50" in first and "research may be worth more than implementation" in first
    assert second.startswith(" £450") and "or £4,500 in all" in second and "worth more than any research" in second


def test_the_command_the_settings_file_and_the_form(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (psa := drawn(0, [[0, 1, 0]], 50)).net_benefit.to_csv("psa.csv", index=False)
    flags = shlex.split("psa.csv --net-benefit a b c --current a=0.7 b=3/10")
    assert main(["implementation", *flags, "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["estimate"] == approx(
        [float(voi.value_of_implementation(psa, current=TODAY))]
    )
    for wrong in ("a=0.7 a=0.3", "a=70%", "a b", "a=0.7"):
        assert main(["implementation", *flags[:5], "--current", *wrong.split()]) == 2
    program = program_of(parser().parse_args(["report", *flags]))
    program.settings.source.files = ["psa.csv"]
    Path("s.toml").write_text(file.dumps(program.settings), "utf-8")
    assert main(["report", "--settings", "s.toml"]) == 0
    assert "Patients now get “a” (70%) or “b” (30%)" in Path("report.html").read_text("utf-8")
    assert as_typed(program.settings)["current"] == ["a = 70%; b = 30%"]
    assert parsed(CURRENT, ["a = 70%; b; c = 0.3;"], ["a", "b; c"]) == {"a": 0.7, "b; c": 0.3}
    assert parsed(CURRENT, ["a "], ["a", "b"]) == "a"
    for wrong in ("a = 70%; z = 30%", "a = 70; b = 30", "z", "a = 50%; a = 50%", "a = 70%; b"):
        with pytest.raises(FieldError):
            parsed(CURRENT, [wrong], ["a", "b"])


def test_each_patient_who_waits_for_a_study_forgoes_the_value_of_implementation(tmp_path):
    x = np.random.default_rng(0).normal(size=600)
    parts = {"x": {"a": 0 * x, "b": 0.4 + x, "c": x - 1}, "y": {"a": 0 * x, "b": x - 0.2, "c": 0.3 - x}}
    psa = voi.PSA.from_subgroups({k: voi.PSA(net_benefit=one, inputs={"x": x}) for k, one in parts.items()}, [0.4, 0.6])
    value = voi.evsi(psa, study=voi.studies.TwoArmNormal("x", 3), n=50, datasets=1)
    plan = {"population": 900, "horizon": 9, "delay": 2, "fixed_cost": 0, "cost_per_participant": 0}
    found = voi.enbs(value, **plan, discount=0.1, uptake=0.5, arm_options=["a", "c"], meanwhile=TODAY)
    lost = [float(voi.value_of_implementation(psa, current=use)) for use in (TODAY, "a", "c")]
    assert found.to_frame()["forgone"][0] == approx(np.dot([900 + 900 / 1.1 - 100, 50, 50], lost))
    assert found.settings["meanwhile"] == TODAY and "other patients get 'a' (70%) or 'b' (30%). With no" in str(found)
    page = voi.report(psa, tmp_path / "r.html", design=found, gam=False).read_text("utf-8")
    assert "other patients get “a” (70%) or “b” (30%)" in page


def test_the_errors_in_the_losses_of_like_options_add_up():
    """Shares of two copies of an option are that option, so the interval must be no narrower."""
    x = np.random.default_rng(0).normal(size=600)
    psa = voi.PSA(net_benefit={"a": 0 * x, "b": 0 * x, "c": 0.5 + x}, inputs={"x": x}, lower_is_better=False)
    value = voi.evsi(psa, study=voi.studies.NormalMean("x", 3), n=50, datasets=1)
    plan = {"population": 900, "horizon": 9, "delay": 5, "fixed_cost": 0, "cost_per_participant": 0, "arm_options": "c"}
    mixed, alone = (voi.enbs(value, **plan, meanwhile=use).to_frame() for use in (TODAY, "a"))
    pd.testing.assert_frame_equal(mixed, alone)


def test_meanwhile_by_flags_by_file_and_in_the_form(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drawn(0, [[0, 1, 0]], 50).net_benefit.assign(x=np.arange(50) % 7).to_csv("psa.csv", index=False)
    line = "psa.csv --net-benefit a b c --study normal-mean --pars x --sd 1 --population 9 --horizon 9 --fixed-cost 1"
    line += " --cost-per-participant 1 --arm-options a --meanwhile-shares a=0.7 b=0.3"
    program = program_of(parser().parse_args(["report", *line.split()]))
    saved = file.loads(file.dumps(program.settings).encode(), "s.toml")
    assert program.design.named["meanwhile"] == saved.values["meanwhile"] == TODAY
    assert as_typed(saved)["meanwhile"] == ["a = 70%; b = 30%"]
    assert main(["design", *line.split(), "--meanwhile", "a"]) == 2
    assert parser().parse_args(["design", "--meanwhile", "a=1", "psa.csv"]).file == "psa.csv"
