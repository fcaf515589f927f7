"""Outputs that are health: they keep their unit, and meet money only at a value that the user gives."""

import warnings

import numpy as np
import pandas as pd
import pytest
from lxml import html
from scipy.stats import norm
from theory import normal_value, two

import voi
from voi._cli import main
from voi._data.psa import scale_of
from voi._data.units import losses_in

ROWS, GAIN, SPREAD, SD = 4000, 0.005, 0.02, 0.3
STUDY = voi.studies.NormalMean("fall", SD)
PLAN = {"population": 5000, "horizon": 10, "discount": 0, "fixed_cost": 2e6, "cost_per_participant": 1000}
FALL = GAIN + SPREAD * norm.ppf((np.random.default_rng(0).permutation(ROWS) + 0.5) / ROWS)
DEATHS = pd.DataFrame({"old": np.full(ROWS, 0.35), "new": 0.35 - FALL})
SIZES = np.arange(1, 20_000)
AVERTED = 50_000 * normal_value(SPREAD / np.sqrt(1 + SD**2 / SIZES / SPREAD**2), GAIN)
COST = 2e6 + 1000 * SIZES


def deaths(**arguments):
    return voi.PSA(**{"net_benefit": DEATHS, "inputs": {"fall": FALL}, "lower_is_better": True} | arguments)


def unit_found(psa):
    return voi.evpi(psa).settings.get("unit")


def test_how_health_is_told_from_money():
    assert unit_found(deaths(unit="death")) == "death averted"
    assert unit_found(deaths(net_benefit=8000 * DEATHS, unit="stroke")) == "stroke averted"
    assert unit_found(deaths(net_benefit=DEATHS.add_prefix("deaths "))) == "death averted"
    assert unit_found((20 * DEATHS).add_prefix("QALYs ")) == "QALY"
    assert unit_found((20 * DEATHS).add_prefix("NHB ")) == "unit of effect"
    assert unit_found(voi.PSA(net_benefit=20 * DEATHS, unit="QALY")) == "QALY"
    assert unit_found(voi.PSA(effects=8000 * DEATHS, unit="cure")) == "cure"
    assert unit_found({"e": DEATHS}) == "unit of effect"
    assert unit_found(voi.PSA(net_benefit=two(2e4 * FALL), unit="QALY")) is None  # it only labels the threshold
    assert unit_found(deaths(net_benefit=8000 * DEATHS, unit="£")) is None
    assert unit_found((8000 * DEATHS).add_prefix("NMB of cases ")) is None


@pytest.mark.parametrize(
    ("name", "unit"),
    [("YLL", "YLL"), ("YLDs", "YLD"), ("mortality", "death"), ("strokes", "event"), ("Admissions", "admission")],
)
def test_a_harm_is_both_health_and_better_when_less(name, unit):
    table = (1000 * DEATHS).add_prefix(f"{name}_")
    psa = voi.read_psa(table.assign(z=np.cos(np.arange(ROWS))), net_benefit=f"{name}_*")
    assert unit_found(psa) == f"{unit} averted"
    assert voi.acceptability(psa).query("frontier")["option"].item() == f"{name}_new"
    for take in (voi.evpi, lambda table: voi.PSA(net_benefit=table)):
        with pytest.warns(UserWarning, match="was taken to be better.*lower_is_better=True"):
            take(table)
    with warnings.catch_warnings(action="error"):
        voi.evpi(-table)


def test_a_harm_that_only_describes_a_measure_is_not_counted():
    table = (1e5 * DEATHS).add_prefix("NMB high mortality ")
    psa = voi.read_psa(table, net_benefit="NMB *")
    assert unit_found(psa) is None and (psa.net_benefit > 0).all(axis=None)
    assert not scale_of(voi.PSA(net_benefit=1e5 * DEATHS, unit="QALY")).may_be_health


def test_a_value_for_health_turns_every_measure_into_money():
    psa = deaths(unit="death")
    both = voi.PSA.from_subgroups({"a": psa, "b": deaths(net_benefit=2 * DEATHS, unit="death")}, [0.5, 0.5])
    assert "EVPI in deaths averted" in repr(voi.evpi(psa))
    assert voi.evppi(psa).plot().get_xlabel().startswith("EVPPI per person (deaths averted)")
    assert float(voi.evpi(psa, wtp=1e5)) == pytest.approx(1e5 * normal_value(SPREAD, GAIN), rel=0.002)
    assert float(voi.evpi(both, wtp=1e5)) == pytest.approx(1.5e5 * normal_value(SPREAD, GAIN), rel=0.002)
    design = voi.best_design(psa, STUDY, wtp=1e5, **PLAN).best().iloc[0]
    assert design["decision"] == "fund" and design["enbs"] == pytest.approx((1e5 * AVERTED - COST).max(), rel=0.05)


@pytest.mark.parametrize("join", [voi.PSA.from_scenarios, voi.PSA.from_subgroups])
def test_health_is_not_joined_to_money(join):
    qalys, halves = 8 + DEATHS, [0.5, 0.5]
    health = voi.PSA(effects=qalys, unit="QALY")
    for money in (voi.PSA(net_benefit=2e4 * qalys), voi.PSA(net_benefit=2e4 * qalys, unit="QALY")):
        for parts in ({"a": health, "b": money}, {"b": money, "a": health}):
            with pytest.raises(voi.InputError, match="health in 'a', and money in 'b'.*effects="):
                join(parts, halves)
        with pytest.warns(UserWarning, match="health in 'a', and money in 'b'"):
            join({"a": voi.PSA(net_benefit=qalys, unit="QALY"), "b": money}, halves)
    assert unit_found(join({"a": health, "b": qalys}, halves)) == "QALY"


def test_a_study_of_unvalued_health_gets_its_least_cost_for_each_unit_and_no_verdict():
    with pytest.warns(UserWarning, match="deaths averted, which have no money value.*wtp="):
        design = voi.best_design(deaths(unit="death"), STUDY, **PLAN)
    best, ratios = design.best().iloc[0], COST / AVERTED
    assert best["cost_per_unit_lower"] < ratios.min() < best["cost_per_unit_upper"] < 1.2 * ratios.min()
    assert ratios[int(best["n"]) - 1] < 1.01 * ratios.min()
    assert np.isnan(best["enbs"]) and "should not be funded" not in repr(design)
    assert "for each death averted" in design.verdict and "death averted" in design.plot().get_ylabel()
    with pytest.raises(voi.InputError, match="no money value"):
        design.best_n  # noqa: B018


@pytest.mark.parametrize(
    ("changes", "sd"),
    [
        ({"recruitment": 2.5}, 0.03),  # 27 people would report after the horizon
        ({"recruitment": 0.4}, 0.03),
        ({"fixed_cost": 5000}, 0.3),
        ({"cost_per_participant": 5}, 10),  # thousands of people change no decision
        ({"max_n": 8}, 0.03),
    ],
)
def test_the_least_cost_for_each_unit_is_found_at_whatever_size_it_lies(changes, sd):
    plan, sizes = PLAN | changes, np.arange(1, changes.get("max_n", 2_000_000) + 1)
    years = np.maximum(10 - sizes / plan.get("recruitment", np.inf), 1e-9)
    gains = 5000 * years * normal_value(SPREAD / np.sqrt(1 + sd**2 / sizes / SPREAD**2), GAIN)
    ratios = (plan["fixed_cost"] + plan["cost_per_participant"] * sizes) / np.maximum(gains, 1e-100)
    with pytest.warns(UserWarning):
        design = voi.best_design(deaths(unit="death"), voi.studies.NormalMean("fall", sd), datasets=2, **plan)
    best = design.best().iloc[0]
    assert ratios[int(best["n"]) - 1] < 1.03 * ratios.min()
    assert best["cost_per_unit"] == pytest.approx(ratios.min(), rel=0.1)


def test_a_study_that_loses_more_while_waiting_gains_nothing():
    with pytest.warns(UserWarning):
        design = voi.best_design(deaths(unit="death"), STUDY, delay=9.5, arm_options=["old"], meanwhile="old", **PLAN)
    assert "At no size" in design.verdict


def test_deaths_while_waiting_are_taken_off_the_gain():
    value = voi.evsi(deaths(unit="death"), study=STUDY, n=[500, 2000])
    with pytest.warns(UserWarning, match="no money value"):
        table = voi.enbs(value, **PLAN, delay=2, arm_options=["old"], meanwhile="old").to_frame()
    gain = 40_000 * value.to_frame()["estimate"] - 10_000 * GAIN
    assert np.allclose(table["cost_per_unit"], COST[[499, 1999]] / gain)


def test_what_needs_money_is_refused_or_doubted():
    for wtp in (None, 1e5):
        with pytest.raises(voi.InputError, match="deaths averted and hold no costs"):
            voi.price_cuts(deaths(unit="death"), option="new", spend=100, wtp=wtp)
    with pytest.raises(voi.InputError, match="cost of a study is money.*deaths averted.*wtp="):
        voi.access(deaths(unit="death"), STUDY, option="new", **PLAN)
    with pytest.raises(voi.InputError, match="no money value"):
        voi.best_design(deaths(unit="death"), STUDY, vary={"dropout": [0, 0.1]}, **PLAN)
    for psa, doubt in {
        deaths(): "look like risks.*unit=",
        voi.PSA(net_benefit=8000 * DEATHS, inputs={"fall": FALL}, unit="cure"): "their unit is 'cure'.*effects=",
        voi.PSA(net_benefit=8000 * DEATHS, inputs={"fall": FALL}, unit="QALY"): "small for money.*effects=.*leave unit",
        voi.PSA(net_benefit=8000 * DEATHS.add_prefix("effect "), inputs={"fall": FALL}): "named as effects",
        voi.PSA(net_benefit=20 * DEATHS.add_prefix("utility "), inputs={"fall": FALL}): "named as effects",
    }.items():
        with pytest.warns(UserWarning, match=doubt):
            voi.enbs(voi.evsi(psa, study=STUDY, n=100), **PLAN)


def test_means_of_deaths_are_shown_as_given(tmp_path):
    psa = deaths(unit="death")
    assert np.allclose(voi.acceptability(psa)["outcome"], [0.35, 0.35 - GAIN])
    costed = voi.PSA(costs=two(0 * FALL + 100), effects=DEATHS, lower_is_better=True, unit="death")
    assert np.allclose(voi.incremental(costed)[["outcome", "incremental_effect"]].iloc[1], [0.35 - GAIN, GAIN])
    with pytest.warns(UserWarning, match="no money value"):
        design = voi.enbs(voi.evsi(psa, study=STUDY, n=[500, 2000]), **PLAN)
    for one, arguments in {psa: {"design": design}, costed: {"wtp": 1e5}}.items():
        text = html.parse(voi.report(one, tmp_path / "r.html", gam=False, **arguments)).getroot().text_content()
        assert "0.345" in text and "-0.3" not in text and "−0.3" not in text and "deaths" in text


def test_an_outcome_of_which_less_is_better_is_named_as_a_loss():
    assert list(map(losses_in, ["death averted", "QALY", "life saved"])) == ["deaths", "QALYs lost", "lives lost"]


def test_a_verdict_that_took_deaths_for_money_is_disowned_by_the_report(tmp_path):
    with pytest.warns(UserWarning, match="look like risks"):
        design = voi.enbs(voi.evsi(deaths(), study=STUDY, n=[500, 2000]), **PLAN)
    with pytest.warns(UserWarning, match="takes deaths averted for money"):
        voi.report(deaths(), tmp_path / "r.html", unit="death", design=design, gam=False)


def test_effects_that_are_named_without_costs_are_read_as_health(tmp_path, capsys):
    cures, z = 1000 * DEATHS, pd.DataFrame({"z": np.cos(np.arange(ROWS))})
    wide = cures.add_prefix("cures_").join(z)
    long = cures.rename_axis("draw").reset_index().melt("draw", var_name="option", value_name="cures")
    wide.to_csv(path := tmp_path / "psa.csv", index=False)
    cures.to_csv(alone := tmp_path / "cures.csv", index=False)
    with pd.ExcelWriter(book := tmp_path / "psa.xlsx") as writer:
        cures[:100].to_excel(writer, sheet_name="Cures", index=False)
        z[:100].to_excel(writer, sheet_name="Inputs", index=False)
    for psa, has_inputs in {
        voi.read_psa(path, effects="cures_*"): True,
        voi.read_psa(wide, effects={"old": "cures_old", "new": "cures_new"}): True,
        voi.read_psa(long, effects="cures"): False,
        voi.read_psa(effects=alone): False,
        voi.read_psa(book, effects="Cures"): True,
    }.items():
        assert unit_found(psa) == "unit of effect" and (psa.inputs is not None) == has_inputs
        assert np.allclose(psa.net_benefit[:100], cures[:100])
    assert not main(["evpi", str(path), "--effects", "cures_old", "cures_new", "--unit", "cure"])
    assert "EVPI in cures" in capsys.readouterr().out
    with pytest.warns(UserWarning, match="health alone.*'cost of a test'.*costs="):
        voi.read_psa(wide.assign(**{"cost of a test": np.sin(np.arange(ROWS))}), effects="cures_*")


def test_the_command_takes_the_unit(tmp_path, capsys):
    DEATHS.to_csv(path := tmp_path / "psa.csv", index=False)
    flags = ["evpi", str(path), "--net-benefit", "old", "new", "--lower-is-better", "--unit", "death"]
    assert not main(flags) and "EVPI in deaths averted" in capsys.readouterr().out
    assert (
        not main([*flags, "--wtp", "100000"])
        and f"{1e5 * normal_value(SPREAD, GAIN):.0f}"[:2] in capsys.readouterr().out
    )


def test_net_benefits_that_kept_the_names_of_their_qalys_keep_their_verdict():
    psa = deaths()
    qalys = pd.DataFrame(5 + psa.net_benefit.to_numpy(), columns=["QALYs old", "QALYs new"])
    value = voi.evsi(2e4 * qalys - 1000, inputs=psa.inputs, study=STUDY, n=500)
    with pytest.warns(UserWarning, match="taken for money.*named as QALYs"):
        assert voi.enbs(value, **PLAN).best()["enbs"].notna().all()
