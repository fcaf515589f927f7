"""Nothing that is shaped like draws goes in silence: not a sheet, a column or a failed run."""

import numpy as np
import pandas as pd
import pytest
from layouts import Model, save_book
from test_layouts import C0, C1, Q0, Q1, THREE, WIDE, M, assert_offered, assert_read

import voi

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FULL, ROWS = WIDE.join(M.inputs), len(WIDE)
MORE = pd.DataFrame(np.random.default_rng(8).beta(5, 9, (ROWS, 2)), columns=["u_ill", "u_well"])


def long(model, **each):
    """A row for each draw and option. `each` has a table for any other column that differs between options."""
    each = {"cost": model.costs, "qaly": model.effects} | each
    parts = [
        model.inputs.assign(sim=model.inputs.index + 1, strategy=option, **{k: v[option] for k, v in each.items()})
        for option in model.costs
    ]
    return pd.concat(parts, ignore_index=True)


def test_a_transposed_psa_is_not_passed_over_for_a_pilot(tmp_path):
    table = FULL.join(MORE).join(MORE.add_prefix("other ") ** 2)
    path = save_book(tmp_path / "m.xlsx", Pilot=table[:50], PSA=table.T.reset_index().to_numpy().tolist())
    with pytest.raises(voi.InputError, match="sheet 'PSA' seems to have a column for each draw"):
        voi.read_psa(path)


def test_inputs_on_a_second_sheet_are_warned_of_or_joined(tmp_path):
    path = save_book(tmp_path / "m.xlsx", PSA=WIDE, Parameters=M.inputs, Utilities=MORE)
    with pytest.warns(UserWarning, match="a row for each draw: 'Utilities'"):
        assert_read(path, inputs=M.inputs)
    assert_read(path, inputs=M.inputs, sheet="PSA")
    psa = voi.read_psa(path, sheet="PSA", inputs=["Parameters", "Utilities"])
    assert np.allclose(psa.inputs, M.inputs.join(MORE))


def test_an_option_on_a_sheet_of_its_own_is_warned_of(tmp_path):
    third = pd.DataFrame({"cost_third": C1 + 900 * M.inputs["rr"], "qaly_third": Q1 + 0.1 * M.inputs["rr"]})
    with pytest.warns(UserWarning, match="'Extra'.*if it has an option"):
        voi.read_psa(save_book(tmp_path / "m.xlsx", PSA=FULL, Extra=third))


@pytest.mark.parametrize("stand_in", [0, -999])
def test_a_number_that_stands_for_a_failed_draw_is_warned_of(stand_in, tmp_path):
    table = FULL.copy()
    table.loc[[40, 41], ["cost_new", "qaly_new"]] = stand_in
    table.to_csv(tmp_path / "m.csv", index=False)
    with pytest.warns(UserWarning, match=f"'new' are both {stand_in} in rows 42 to 43"):
        voi.read_psa(tmp_path / "m.csv")


def test_failed_draws_are_found_beside_a_free_option_and_in_increments():
    failed = np.isin(np.arange(len(C1)), [40, 41])
    with pytest.warns(UserWarning, match="'new' are both 0 in rows 41 to 42"):
        voi.read_psa(FULL.assign(cost_old=0.0, cost_new=C1 * ~failed, qaly_new=Q1 * ~failed))
    increments = pd.DataFrame({"inc_cost": C1 - C0, "inc_qaly": Q1})
    assert voi.read_psa(increments.mul(~failed, axis=0)).effects.shape[1] == 2  # a treatment may do nothing
    increments[failed] = -999
    with pytest.warns(UserWarning, match="are both -999 in rows 41 to 42"):
        voi.read_psa(increments)


def test_a_column_with_several_values_in_a_cell_is_warned_of():
    with pytest.warns(UserWarning, match="'third' has several values in each cell"):
        assert_read(FULL.assign(third=[{"cost": c, "qaly": q} for c, q in zip(C1, Q1, strict=True)]), inputs=M.inputs)


def test_an_input_that_became_the_index_is_kept():
    assert set(voi.read_psa(FULL.set_index("rr")).inputs) == set(M.inputs)


def test_an_input_of_each_option_in_a_long_table_is_warned_of_or_spread_out():
    table = long(M, p_response=MORE.set_axis(["old", "new"], axis=1), admissions=M.costs / 900)
    with pytest.warns(UserWarning, match="options of a draw: 'p_response'. If any"):
        assert_read(table, inputs=M.inputs)
    psa = voi.read_psa(table, inputs=["rr", "p_response"])
    assert np.array_equal(psa.inputs[["p_response old", "p_response new"]], MORE)


@pytest.mark.parametrize("values", [5000 * (C1 - C0) + 1e6, np.exp((Q1 - Q0) * 9)])
def test_a_result_under_any_name_is_warned_of(values):
    with pytest.warns(UserWarning, match="'impact'.*may be results"):
        voi.read_psa(FULL.assign(impact=values))


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize("labels", [["Total hip", "Mean regimen", "Resurfacing"], ["1", "2", "2a"]])
def test_options_named_like_summaries_or_numbers_keep_their_rows(labels, form, tmp_path):
    model, path = Model.draw(3, labels), tmp_path / f"m.{form}"
    long(model).to_csv(path, index=False) if form == "csv" else save_book(path, PSA=long(model))
    assert list(assert_read(path, model, model.inputs).costs) == labels


def test_a_row_of_units_in_words_is_not_the_header(tmp_path):
    units = ["pounds", "pounds", "years", "years"]
    assert_read(save_book(tmp_path / "m.xlsx", PSA=[list(WIDE), units, *WIDE.to_numpy().tolist()]))


def test_headers_that_come_twice_are_asked_about(tmp_path):
    pd.concat([WIDE * [1.2, 1.2, 1.3, 1.3], WIDE], axis=1).to_csv(tmp_path / "m.csv", index=False)
    with pytest.raises(voi.InputError, match="column E"):
        voi.read_psa(tmp_path / "m.csv")


def test_sets_of_options_on_sheets_of_costs_and_effects_are_asked_about(tmp_path):
    costs, effects = (one.join((1.3 * one).add_suffix("_raw")) for one in (M.costs, M.effects))
    path = save_book(tmp_path / "m.xlsx", Costs=costs, QALYs=effects)
    with pytest.raises(voi.InputError, match="several sets of options"):
        voi.read_psa(path)
    assert {"option": ["old", "new"]} in [one.arguments.get("where") for one in voi.readings(path)]
    assert_read(path, costs="Costs", effects="QALYs", where={"option": ["old", "new"]})


def test_an_option_named_total_is_kept_with_a_warning():
    names = {"A": "Open", "B": "Laparoscopic", "C": "Total laparoscopic"}
    sides = THREE.costs.rename(columns=names).add_prefix("Cost "), THREE.effects.rename(columns=names)
    with pytest.warns(UserWarning, match="taken for different options"):
        assert_read(sides[0].join(sides[1].add_prefix("QALYs ")), THREE)


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_title_belongs_to_its_group_wherever_it_is_typed(place, form, tmp_path):
    groups = {"New": (C1, 1.2 * Q1, Q1), "Old": (C0, 1.2 * Q0, Q0), "Incremental": (C1 - C0, 1.2 * (Q1 - Q0), Q1 - Q0)}
    titles = [title if k == place else None for title in groups for k in range(3)]
    rows = [titles, ["Costs", "LYs", "QALYs"] * 3, *np.vstack(list(groups.values())).T.tolist()]
    path = tmp_path / f"m.{form}"
    pd.DataFrame(rows).to_csv(path, index=False, header=False) if form == "csv" else save_book(path, PSA=rows)
    assert np.allclose(assert_read(path).costs["Old"], C0)


def test_net_benefits_under_their_thresholds_do_not_hide_the_header(tmp_path):
    thresholds = list(range(0, 100_001, 10_000))
    body = np.column_stack([WIDE, *(wtp * (Q1 - Q0) - (C1 - C0) for wtp in thresholds)]).tolist()
    curve = [["Threshold", "CEAC"], *([wtp, wtp / 1e5] for wtp in thresholds)]
    rows = [[*row, None, None, *(curve[k] if k < 12 else ())] for k, row in enumerate([[*WIDE, *thresholds], *body])]
    assert_read(save_book(tmp_path / "m.xlsx", PSA=rows), inputs=[])


def test_columns_that_describe_the_options_of_a_long_table_do_not_divide_it():
    table = long(THREE)
    table = table.assign(test=table["strategy"] == "A", start_age=table["strategy"].map({"A": 45, "B": 45, "C": 50}))
    assert_read(table, THREE, THREE.inputs)


def test_a_long_table_with_no_increments_for_its_comparator():
    extra, gained = (one.sub(one["A"], axis=0).assign(A=np.nan) for one in (THREE.costs, THREE.effects))
    assert_read(long(THREE, inc_cost=extra, inc_qaly=gained, ICER=extra / gained), THREE, THREE.inputs)


def test_scenarios_of_increments_are_offered_as_options_too():
    extra, gained = (one.sub(one["A"], axis=0) for one in (THREE.costs, THREE.effects))
    table = long(THREE, inc_cost=extra, inc_qaly=gained).drop(columns=["cost", "qaly"]).query("strategy != 'A'")
    assert_offered(table.rename(columns={"strategy": "scenario"}).reset_index(drop=True), THREE.evpi)


def test_an_input_of_each_option_on_its_own_sheet_is_warned_of(tmp_path):
    sheets = {
        option: M.inputs.assign(cost=M.costs[option], qaly=M.effects[option], p_response=MORE[name])
        for option, name in zip(M.costs, MORE, strict=True)
    }
    with pytest.warns(UserWarning, match="between the options: 'p_response'"):
        assert_read(save_book(tmp_path / "m.xlsx", **sheets), inputs=M.inputs, options={k: k for k in sheets})
