"""Names that are glued together or share a word must hide no option, and pass no result for an input."""

import numpy as np
import pandas as pd
import pytest
from columns import INPUTS, TWO, Z, tied

import voi

COST = {"BSC": TWO["cost_old"], "TRT": TWO["cost_new"], "ALT": 12000 + 500 * Z[0] + 400 * Z[1]}
QALY = {"BSC": TWO["qaly_old"], "TRT": TWO["qaly_new"], "ALT": 6.15 + 0.2 * Z[2] + 0.1 * Z[3]}
BOTH = ["BSC", "TRT"]


def named(template, values, options=BOTH):
    return {template.format(option): values[option] for option in options}


def table(*parts):
    return pd.DataFrame({name: values for part in (INPUTS, *parts) for name, values in part.items()})


def offered(frame):
    """The first reading of a table about which voi asks."""
    with pytest.raises(voi.InputError):
        voi.read_psa(frame)
    return voi.readings(frame)[0].psa


@pytest.mark.parametrize("cost, effect", [("COST{}", "QALY{}"), ("COST_{}", "QALY{}"), ("cost{}", "qaly{}")])
def test_an_option_whose_names_are_glued_is_offered(cost, effect):
    label = "ALT" if cost.isupper() else "alt"
    third = {cost.format(label): COST["ALT"], effect.format(label): QALY["ALT"]}
    psa = offered(table(named("COST_{}", COST), named("QALY_{}", QALY), third))
    assert list(psa.costs) == [*BOTH, label] and list(psa.inputs) == list(INPUTS)
    assert np.allclose(psa.costs, pd.DataFrame(COST)) and np.allclose(psa.effects, pd.DataFrame(QALY))


def test_glued_inputs_of_another_size_are_no_option():
    drawn = {"COSTFALL": 9000 + 50 * Z[8], "QALYFALL": 0.2 + 0.01 * Z[9]}
    psa = voi.read_psa(table(named("COST_{}", COST), named("QALY_{}", QALY), drawn))
    assert list(psa.costs) == BOTH and list(psa.inputs) == [*INPUTS, *drawn]


def test_life_years_are_not_taken_beside_glued_qalys():
    years = {option: 1.3 * QALY[option] + 0.05 * Z[9] for option in BOTH}
    psa = offered(table(named("Cost{}", COST), named("LY_{}", years), named("QALY{}", QALY)))
    assert np.allclose(psa.effects, pd.DataFrame(QALY)[BOTH])


@pytest.mark.parametrize("manner", ["mean_{}", "{}_mean"])
def test_outcomes_are_found_where_every_output_shares_a_word(manner):
    strokes, doses = {"BSC": tied(0.9), "TRT": tied(0.9, 1, 21)}, {"BSC": Z[8], "TRT": Z[9]}
    outputs = named(manner.format("cost_{}"), COST), named(manner.format("qaly_{}"), QALY)
    drawn = named(manner.format("dose_{}"), doses)
    psa = voi.read_psa(table(*outputs, named(manner.format("strokes_{}"), strokes), drawn))
    assert list(psa.inputs) == [*INPUTS, *drawn]


@pytest.mark.parametrize("name", ["mean_admissions", "NNT"])
def test_a_lone_column_that_is_named_as_a_result_and_follows_from_the_inputs_gets_a_warning(name):
    frame = table(named("mean_cost_{}", COST), named("mean_qaly_{}", QALY), {name: tied(0.4), "mean_age": Z[9]})
    with pytest.warns(UserWarning, match=f"^'{name}' of .* may be results"):
        assert list(voi.read_psa(frame).inputs) == [*INPUTS, name, "mean_age"]


NHB = {option: QALY[option] - COST[option] / 20_000 for option in COST}
GAIN = {option: NHB[option] - NHB["BSC"] for option in COST}
LAST = ["TRT", "ALT"]


@pytest.mark.parametrize(
    "parts",
    [
        [named("NHB_{}", NHB, COST)],
        [named("Cost {}", COST, COST), named("Net health benefit {}", NHB, COST)],
        [named("cost_{}", COST), named("qaly_{}", QALY), named("nhb_{}", NHB, COST)],
        [named("nhb_20k_{}", NHB, COST), named("nhb_50k_{}", {k: QALY[k] - COST[k] / 50_000 for k in COST}, COST)],
        [named("cost_{}", COST, LAST), named("qaly_{}", QALY, LAST), named("iNHB_{}", GAIN, LAST)],
    ],
)
def test_net_health_benefits_are_offered_as_health_for_every_option(parts):
    psa, truth = offered(table(*parts)), pd.DataFrame(NHB)
    assert list(psa.inputs) == list(INPUTS)
    assert float(voi.evpi(psa, wtp=20_000)) == pytest.approx(20_000 * (truth.max(axis=1).mean() - truth.mean().max()))


def test_a_lone_net_benefit_is_offered_at_each_threshold():
    gains = {f"NMB_{k}": k * (QALY["TRT"] - QALY["BSC"]) - COST["TRT"] + COST["BSC"] for k in (20_000, 30_000)}
    found = voi.readings(table(gains))
    assert [one.arguments for one in found] == [{"net_benefit": name, "incremental": True} for name in gains]
