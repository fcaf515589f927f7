"""Each test of the values, on both sides of the line that it draws."""

import numpy as np
import pandas as pd
import pytest
from layouts import save_book
from test_layouts import C0, C1, Q0, Q1, THREE, WIDE, M, assert_read
from test_record import read
from test_rivals import named, sets

import voi
from voi._io.draws.header import find_header
from voi._io.formats.text import plain_lines

FULL, RNG = WIDE.join(M.inputs), np.random.default_rng(12)


def said(source, **arguments):
    return read(source, **arguments)[1]


def scaled(labels, **factors):
    """Independent options, with the cost and the effect of some of them scaled."""
    table = named(labels.split())[1]
    for label, (cost, effect) in factors.items():
        table[[f"cost_{label}", f"qaly_{label}"]] *= [cost, effect]
    return table


def test_unmarked_differences_from_one_comparator_are_no_options():
    sides = {"cost": THREE.costs, "qaly": THREE.effects}
    both = (own.assign(x=own["B"] - own["A"], y=own["C"] - own["A"]).add_prefix(f"{k}_") for k, own in sides.items())
    assert list(read(pd.concat(both, axis=1))[0].costs) == ["A", "B", "C"]


def test_repeated_sets_are_seen_beside_one_more_option():
    table = sets("{arm}_{name}", young=(1, 1), elderly=(0.8, 0.6)).assign(cost_C=C0 + C1 / 9, qaly_C=Q0 + Q1 / 70)
    assert "several sets of options" in said(table)


@pytest.mark.parametrize("gap, asks", [(0.97, False), (0.88, True)])
def test_sets_are_doubted_if_further_apart_than_their_options(gap, asks):
    table = scaled("A_low B_low A_high B_high", A_high=(1, gap), B_high=(1, gap))
    assert ("several sets of options" in said(table)) == asks


@pytest.mark.parametrize(
    "factors, asks",
    [((1.03, 1.03, 1.02, 1.02), True), ((1.03, 1.05, 1.02, 1.02), False), ((1.1, 1.1, 1.02, 1.02), False)],
)
def test_sets_that_are_scaled_alike_are_doubted(factors, asks):
    other = (WIDE * list(factors)).add_suffix("_b")
    assert (
        "several sets" in said(WIDE.add_suffix("_a").join(other).rename(columns=lambda k: k.replace("old", "x")))
    ) == asks


@pytest.mark.parametrize("effect, asks", [(0.7, True), (0.9, False)])
def test_an_option_whose_name_holds_anothers_is_a_part_only_if_much_smaller(effect, asks):
    assert ("parts of other" in said(scaled("none pill pill_short", pill_short=(0.5, effect)))) == asks


@pytest.mark.parametrize("effect, asks", [(1.1, False), (1.5, True)])
def test_an_option_that_is_named_only_by_a_horizon_must_be_sized_as_the_others(effect, asks):
    assert bool(said(scaled("none pill lifetime", lifetime=(1, effect)))) == asks


@pytest.mark.parametrize("effect, asks", [(0.7, False), (0.45, True)])
def test_an_option_that_is_named_as_a_health_state_must_be_sized_as_the_others(effect, asks):
    assert ("may belong to options" in said(scaled("none pill stable", stable=(1, effect)))) == asks


@pytest.mark.parametrize("unit, asks", [(0.25, True), (0.15, False)])
def test_what_may_be_qalys_is_not_far_below_the_life_years(unit, asks):
    years = M.effects.add_prefix("LY_").join((unit * M.effects).add_prefix("Q_"))
    assert ("in place of the life years" in said(M.costs.add_prefix("cost_").join(years))) == asks


@pytest.mark.parametrize("times, plain", [(12, True), (6, False)])
def test_single_letters_and_unknown_words_need_costs_far_above_the_effects(times, plain):
    table = WIDE * [*[times * Q0.mean() / C0.mean()] * 2, 1, 1]
    assert bool(read(table.set_axis(["c.old", "c.new", "e.old", "e.new"], axis=1))[0]) == plain
    table = table.set_axis(["x_old", "x_new", "y_old", "y_new"], axis=1)
    assert any("costs" in one.arguments for one in voi.readings(table)) == plain


@pytest.mark.parametrize("times, warns", [(12, True), (6, False)])
def test_costs_far_below_the_effects_may_be_swapped(times, warns):
    assert ("may be swapped" in said(WIDE * [*[Q1.mean() / C1.mean() / times] * 2, 1, 1])) == warns


def test_differences_and_maxima_of_other_results_are_results():
    years = {"LY_old": Q0 + M.inputs["rr"], "LY_new": Q1 + M.inputs["rr"] ** 2 + 0.15}
    old, new = years.values()
    table = FULL.assign(**years, x=new - old, y=old - new, z=np.maximum(old, new))
    assert (old < new).any() and (new < old).any() and list(read(table)[0].inputs) == list(M.inputs)


def test_a_net_benefit_that_is_misspelt_is_offered_beside_the_others():
    benefit = (20_000 * THREE.effects - THREE.costs).set_axis(["NMB_old", "NMB_new", "NBM_third"], axis=1)
    assert voi.readings(benefit)[0].arguments["net_benefit"] == list(benefit)


@pytest.mark.parametrize("rows, warns", [(380, True), (340, False)])
def test_another_table_nearly_as_long_may_hold_draws(rows, warns, tmp_path):
    other = pd.DataFrame(RNG.normal(size=(rows, 2)), columns=["u", "v"])
    assert ("may hold draws" in said(save_book(tmp_path / "m.xlsx", PSA=FULL, Other=other))) == warns


@pytest.mark.parametrize("rows, warns", [(300, True), (150, False)])
def test_a_table_of_inputs_that_is_a_little_short_is_a_fault(rows, warns, tmp_path):
    path = save_book(tmp_path / "m.xlsx", PSA=WIDE, Parameters=M.inputs[:rows])
    assert (f"It has {rows} rows for 400 draws" in said(path)) == warns


@pytest.mark.parametrize("least, warns", [(0.2, True), (0.1, False)])
def test_zeros_are_failures_only_if_other_effects_keep_away_from_zero(least, warns):
    effect = np.where(np.arange(len(C0)) == 7, 0, least + RNG.uniform(size=len(C0)))  # its SD is 0.29
    assert ("model failed" in said(WIDE.assign(qaly_new=effect, cost_new=C1 * (effect > 0)))) == warns


def test_draws_that_are_numbered_from_0_pair_with_those_from_1(tmp_path):
    for first, second in ((0, 1), (1, 0)):
        tables = {"PSA": (WIDE, first), "Parameters": (M.inputs, second)}
        sheets = {name: table.assign(sim=table.index + start) for name, (table, start) in tables.items()}
        assert np.allclose(assert_read(save_book(tmp_path / "m.xlsx", **sheets)).inputs, M.inputs)


@pytest.mark.parametrize(
    "above, below, names",
    [
        (["cost A", "cost B", "QALY A", "QALY B"], ["$", "$", "(years)", "(years)"], "cost A,cost B,QALY A,QALY B"),
        (["Cost", "", "QALY", ""], ["A", "B", "A", "B"], "Cost A,Cost B,QALY A,QALY B"),
    ],
)
def test_a_header_of_two_rows(above, below, names):
    assert find_header([["A title"], above, below, *[["1", "2", "3", "4"]] * 3], "") == (1, 3, names.split(","))


def test_a_name_with_nothing_beneath_it_is_a_doubt_unless_it_is_for_remarks(tmp_path):
    for name, warns in {"p_death": True, "Notes": False}.items():
        psa, words = read(save_book(tmp_path / "m.xlsx", PSA=[[*WIDE, name], *WIDE.to_numpy().tolist()]))
        assert name in set(psa.record["name"]) and (name in words) == warns


def test_every_part_of_a_large_text_is_scanned(tmp_path):
    data = b"1,2,34\n" * (2**22 // 3)
    for end, lines in {b"": 2**22 // 3, "é".encode(): 0, b"\0 ": 0, b"\x1a": 0}.items():
        (tmp_path / "m.csv").write_bytes(data + end)
        assert plain_lines(tmp_path / "m.csv") == lines
