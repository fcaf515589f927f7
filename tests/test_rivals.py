"""Options must be rivals, and a word alone removes no input and no option."""

import numpy as np
import pandas as pd
import pytest
from layouts import Model, save_book
from test_layouts import C0, C1, Q0, Q1, WIDE, M, assert_offered, assert_read

import voi

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RNG = np.random.default_rng(77)


def sets(pattern, arms=("A", "B"), **scales):
    """The two options once for each name, with their costs and effects scaled."""
    columns = {}
    for name, (cost, effect) in scales.items():
        for arm, costs, effects in zip(arms, (C0, C1), (Q0, Q1), strict=True):
            label = pattern.format(arm=arm, name=name.strip("_")).strip("_")
            columns |= {f"cost_{label}": cost * costs, f"qaly_{label}": effect * effects}
    return pd.DataFrame(columns).join(M.inputs)


@pytest.mark.parametrize("pattern", ["{name}_{arm}", "{arm}_{name}"])
@pytest.mark.parametrize(
    "arms, scales",
    [
        (("A", "B"), {"_50": (1.1, 1.3), "_65": (1, 1), "_80": (0.8, 0.6)}),
        (("usual_care", "drug"), {"_": (1.2, 1.3), "r3": (1, 1)}),
        (("A", "B"), {"_": (1.02, 1.03), "r3": (1, 1)}),  # only the likeness of the ratios shows the discounting
        (("A", "B"), {"list": (1.5, 1), "net": (1, 1)}),  # the same effects at two prices
        (("control", "screen"), {"north": (1, 1), "south": (0.9, 1.01)}),  # each has its own comparator
    ],
)
def test_a_set_of_options_that_is_repeated_is_asked_about(pattern, arms, scales):
    table = sets(pattern, arms, **scales)
    assert_offered(table)
    right = next(one for one in voi.readings(table) if np.allclose(one.psa.effects.iloc[:, 0], Q0))
    assert list(right.psa.inputs) == list(M.inputs)  # the other sets are not inputs


@pytest.mark.parametrize("pattern", ["{name}_{arm}", "{arm}_{name}"])
def test_parts_that_add_up_and_are_named_for_their_option_are_left_out(pattern):
    psa = voi.read_psa(sets(pattern, _=(1, 1), early=(0.3, 0.3), late=(0.7, 0.7)))
    assert np.allclose(psa.effects, np.column_stack([Q0, Q1])) and list(psa.inputs) == list(M.inputs)


def test_the_files_own_increments_lead():
    table = sets("{name}_{arm}", _=(1.2, 1.3), r3=(1, 1)).assign(gap=C1 - C0)
    assert voi.readings(table)[0].arguments["costs"] == ["cost_r3_A", "cost_r3_B"]


def test_a_part_of_one_option_is_asked_about():
    assert_offered(WIDE.assign(cost_early_new=0.4 * C1, qaly_early_new=0.6 * Q1), match="parts of other options")


def named(labels):
    model = Model.draw(5, labels)
    return model, pd.concat([model.costs.add_prefix("cost_"), model.effects.add_prefix("qaly_"), model.inputs], axis=1)


@pytest.mark.parametrize(
    "labels", ["HD PD", "none diet pill diet_pill", "stable switch stop", " ".join(f"S{k}" for k in range(1, 23))]
)
def test_true_options_are_not_questioned(labels):
    model, table = named(labels.split())
    assert_read(table, model, model.inputs)


@pytest.mark.parametrize("labels", ["A_low A_high B_low B_high", "A1 B1 A2 B2"])
def test_a_factorial_trial_keeps_all_its_options_with_a_warning(labels):
    model, table = named(labels.split())
    with pytest.warns(UserWarning, match="were taken for options"):
        assert_read(table, model, model.inputs)


def test_sheets_of_costs_and_effects_hold_rivals_too(tmp_path):
    table = sets("{name}_{arm}", young=(1, 1), elderly=(0.8, 0.6))
    costs, effects = (table.filter(regex=f"^{role}_(y|e)").rename(columns=lambda k: k[5:]) for role in ("cost", "qaly"))
    with pytest.raises(voi.InputError, match="several sets of options"):
        voi.read_psa(save_book(tmp_path / "m.xlsx", Costs=costs, QALYs=effects))


@pytest.mark.parametrize("names", [["bed_days_old", "bed_days_new"], ["qaly_loss", "price"], ["inc_cost_drug", "LY"]])
def test_an_input_that_is_drawn_afresh_stays_whatever_its_name(names):
    drawn = pd.DataFrame(RNG.gamma(25, 0.2, (len(WIDE), 2)), columns=names)
    table = (
        WIDE.assign(cost_new=C1 + 99 * drawn[names[1]], qaly_old=Q0 - drawn[names[0]] / 50).join(M.inputs).join(drawn)
    )
    assert list(voi.read_psa(table).inputs) == [*M.inputs, *names]


@pytest.mark.parametrize("usual", ["old", "SoC"])
def test_a_price_for_each_option_stays_whatever_the_options_are_called(usual):
    prices = pd.DataFrame(RNG.gamma(25, 40, (len(WIDE), 2)), columns=[f"cost_drug_{usual}", "cost_drug_new"])
    table = (WIDE + prices.assign(a=0, b=0).to_numpy()).rename(columns=lambda name: name.replace("old", usual))
    assert list(voi.read_psa(table.join(M.inputs).join(prices)).inputs) == [*M.inputs, *prices]


def test_a_name_that_the_values_do_not_bear_out_is_a_warning():
    noise = RNG.normal(5, 1, (len(WIDE), 2))
    with pytest.warns(UserWarning, match="named as results, though the values do not show it: 'ICER'"):
        assert_read(WIDE.join(M.inputs).assign(ICER=noise[:, 0]), inputs=M.inputs)
    table = WIDE.assign(deaths_old=noise[:, 0], deaths_new=noise[:, 1])
    with pytest.warns(UserWarning, match="may be results of the model, but were kept"):
        assert_read(table, inputs=["deaths_old", "deaths_new"])
    assert list(voi.read_psa(table, inputs="deaths_new").inputs) == ["deaths_new"]
    assert_read(table.assign(deaths_new=noise.sum(axis=1)), inputs=[])


def test_short_names_need_the_values_of_outputs():
    short = WIDE.set_axis(["c.old", "c.new", "e.old", "e.new"], axis=1)
    assert_read(short.join(M.inputs), inputs=M.inputs)
    states = pd.DataFrame(RNG.normal([9e3, 9e3, 0.5, 0.5], 0.1, (len(WIDE), 4)), columns=["c_a", "c_b", "u_a", "u_b"])
    with pytest.raises(voi.InputError):
        voi.read_psa(table := states.join(short))
    assert voi.readings(table)[0].arguments["effects"] == ["e.old", "e.new"]


@pytest.mark.parametrize("file, names", [("costs.csv", ["Usual", "New"]), ("m.csv", ["TCusual", "TCnew"])])
def test_costs_are_never_offered_as_gains(file, names, tmp_path):
    M.costs.set_axis(names, axis=1).to_csv(tmp_path / file, index=False)
    assert [one.arguments.get("lower_is_better") for one in voi.readings(tmp_path / file)] == [True]


def test_a_refusal_is_short_and_says_what_differs():
    model = Model.draw(0, [f"option number {k}" for k in range(60)])
    table = pd.concat([model.costs.add_prefix("cost "), model.effects.add_prefix("qaly ")], axis=1)
    with pytest.raises(voi.InputError, match="differ in the part that is taken") as caught:
        voi.read_psa(pd.concat([table.assign(age="young"), (0.7 * table).assign(age="old")]))
    assert len(str(caught.value)) < 900 and "and 57 more" in str(caught.value)


YEARS = (1.25 * M.effects + 0.1 * M.inputs[["rr"]].to_numpy()).add_prefix("LY_")


@pytest.mark.parametrize("name", ["QALE", "qale", "QALYG", "AVAC"])
def test_every_spelling_of_qalys_comes_before_life_years(name):
    assert_read(pd.concat([M.costs.add_prefix("cost_"), M.effects.add_prefix(f"{name}_"), YEARS], axis=1))


@pytest.mark.parametrize("name, unit", [("Q", 1), ("utility", 1), ("adjusted", 1), ("QALM", 12)])
@pytest.mark.parametrize("stacked", [False, True])
def test_life_years_are_not_taken_unasked_beside_what_may_be_qalys(name, unit, stacked):
    table = pd.concat([M.costs.add_prefix("cost_"), (unit * M.effects).add_prefix(f"{name}_"), YEARS], axis=1)
    if stacked:
        table = pd.wide_to_long(table.reset_index(), ["cost", name, "LY"], "index", "arm", "_", r"\w+").reset_index()
    with pytest.raises(voi.InputError, match="in place of the life years"):
        voi.read_psa(table)
    assert any(np.allclose(one.psa.effects, unit * M.effects) for one in voi.readings(table)[:2])


def test_smaller_copies_under_unknown_names_may_be_the_discounted_outputs():
    twins = pd.concat([M.costs.add_prefix("pvc_"), M.effects.add_prefix("pvq_"), M.inputs], axis=1)
    with pytest.warns(UserWarning, match="'pvc_old', 'pvc_new', 'pvq_old', 'pvq_new' were left out, but may be"):
        voi.read_psa(table := (1.3 * WIDE).join(twins))
    assert_read(table, inputs=M.inputs, **voi.readings(table)[1].arguments)
    with pytest.raises(voi.InputError, match="more than one way"):
        voi.read_psa(table.assign(ICER=(C1 - C0) / (Q1 - Q0), cost_new=1.4 * C1))
    for factor in (1.3, 0.2):  # undiscounted, or small parts
        assert_read(WIDE.join(factor * twins.iloc[:, :4]).join(M.inputs), inputs=M.inputs)


def test_life_years_alone_are_the_effect():
    assert_read(WIDE.rename(columns=lambda name: name.replace("qaly", "LY")).join(M.inputs), inputs=M.inputs)


def test_a_sheet_of_effects_comes_before_one_of_life_years(tmp_path):
    assert_read(
        save_book(tmp_path / "m.xlsx", df_c=M.costs, df_ly=YEARS.set_axis(list(M.costs), axis=1), df_e=M.effects)
    )


@pytest.mark.parametrize(
    "names",
    [
        "STDcost NP1cost STDqalys NP1qalys",
        "costSoC costNew QALYSoC QALYNew",
        "化疗组成本 联合组成本 化疗组QALY 联合组QALY",
    ],
)
def test_names_without_gaps_are_read(names):
    assert_read(WIDE.set_axis(names.split(), axis=1).join(M.inputs), inputs=M.inputs)


@pytest.mark.parametrize("names", ["costold costnew qalyold qalynew", "A B A.1 B.1"])
def test_names_that_only_hint_are_offered(names):
    assert_offered(WIDE.set_axis(names.split(), axis=1).join(M.inputs))


def test_a_cost_beside_what_was_averted_is_offered_as_a_difference():
    assert_offered(pd.DataFrame({"net_cost": C1 - C0, "dalys_averted": Q1 - Q0}))


@pytest.mark.parametrize("payer", ["NHS & PSS", "public"])
def test_two_perspectives_are_asked_about(payer):
    sides = M.costs.add_suffix(f" {payer} costs"), (1.2 * M.costs).add_suffix(" societal costs")
    assert_offered(pd.concat([*sides, M.effects.add_suffix(" QALYs"), M.inputs], axis=1))


def test_each_set_of_costs_is_offered_with_effects_that_are_plainly_named():
    sides = M.costs.add_prefix("cost_hs_"), (1.2 * M.costs).add_prefix("cost_all_"), M.effects.add_prefix("qaly_")
    assert_offered(pd.concat([*sides, M.inputs], axis=1))


@pytest.mark.parametrize(
    "table",
    [
        {"b_cost": C1 - C0, "b_qaly": Q1 - Q0, "se_cost": C0 / 90, "se_qaly": Q0 / 900},
        {"inc cost": C1 - C0, "inc QALYs": Q1 - Q0, "inc cost all": 900 * (C1 - C0), "inc QALYs all": 900 * (Q1 - Q0)},
        {"inc_cost": C1 - C0, "inc_qaly_EQ5D": Q1 - Q0, "inc_qaly_SF6D": 0.8 * (Q1 - Q0) + Q0 / 900},
    ],
)
def test_errors_multiples_and_other_instruments_are_not_options(table):
    assert_offered(pd.DataFrame(table))


def test_options_may_be_called_sd_or_se():
    model, table = named(["SD", "SE", "other"])
    assert_read(table, model, model.inputs)


def test_costs_in_thousands_are_warned_of_even_when_named():
    table = pd.concat([(M.costs / 1000).add_suffix(" costs (£000s)"), M.effects.add_suffix(" QALYs")], axis=1)
    with pytest.warns(UserWarning, match="in thousands"):
        voi.read_psa(table, **voi.readings(table)[0].arguments)


def test_a_pair_of_inputs_that_is_named_and_sized_as_an_option_is_asked_about():
    drawn = pd.DataFrame(RNG.normal(size=(len(WIDE), 3))).add_prefix("x").join(M.inputs)
    state = {"cost_relapse": RNG.gamma(16, 600, len(WIDE)), "qaly_relapse": RNG.normal(5, 0.3, len(WIDE))}
    assert_offered(WIDE.assign(**state).join(drawn), match="may belong to options")


def test_options_whose_inputs_are_not_in_the_table_are_not_taken_for_inputs():
    model, table = named(["none", "diet", "pill"])
    assert_read(table.drop(columns=list(model.inputs)).join(pd.DataFrame(RNG.normal(size=(len(table), 6)))), model)


def test_a_round_constant_does_not_make_an_input_pass_for_a_rounded_difference(tmp_path):
    effect, side, cost = np.random.default_rng(0).normal([[0.2], [0], [4000]], [[0.1], [0.007], [500]], (3, 500))
    table = {"cost_old": 1000, "cost_new": cost, "qaly_old": 5, "qaly_new": 5 + effect + side}
    pd.DataFrame(table | {"theta": effect, "x": effect + side, "side": side}).to_csv(tmp_path / "m.csv", index=False)
    assert list(voi.read_psa(tmp_path / "m.csv").inputs) == ["theta", "side"]
