"""What the reader concludes from values alone, on both sides of each cut-off."""

import numpy as np
import pandas as pd
import pytest
from columns import COSTS, DC, DE, EFFECTS, INPUTS, TWO, Z, sample, sized, tied

from voi._io.roles.components import adding_up_to
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import mean
from voi._io.roles.outcomes import drawn_afresh, may_be_an_input
from voi._io.roles.results import Search, results_among, running_means
from voi._io.table import NO_FORMULAS


def test_a_mean_skips_missing_values():
    assert mean(np.array([[1, 2.0], [3, 8]])).tolist() == [2, 5]
    assert mean(np.array([[1, np.nan], [3, 8]])).tolist() == [2, 8]


@pytest.mark.parametrize("size, alike", [(3.2, False), (3.5, True), (59, True), (61, False)])
def test_sizes_are_alike_within_a_factor_of_three(size, alike):
    assert sample(a=sized(10, 0), b=sized(20, 1), x=sized(size, 2)).sized_like("x", ["a", "b"]) == alike


@pytest.mark.parametrize("error, equal", [(0.009, True), (0.011, False)])
def test_columns_are_equal_within_a_hundredth_of_their_spread(error, equal):
    assert sample(a=500 + 40 * Z[0], b=500 + 40 * (Z[0] + error * Z[1])).is_sum("a", ["b"]) == equal


@pytest.mark.parametrize("spread, error, equal", [(1, 0.09, True), (1, 0.125, False), (0.2, 0.07, False)])
def test_rounding_excuses_half_a_digit_in_each_column_but_never_over_a_quarter_of_the_spread(spread, error, equal):
    rounded = (spread * Z[0]).round(1)
    assert sample(a=rounded).equal(["a"], sample(a=rounded + error).columns["a"], 0.05)[0] == equal


@pytest.mark.parametrize("spread, varies", [(1e-4, False), (1e-2, True)])
def test_a_column_that_is_constant_to_nine_digits_equals_nothing(spread, varies):
    assert sample(a=1e6 + spread * Z[0], b=1e6 + spread * Z[0]).is_sum("a", ["b"]) == varies


@pytest.mark.parametrize("rows, equal", [(4, False), (5, True)])
def test_an_identity_needs_five_rows(rows, equal):
    assert sample(rows, a=Z[0], b=Z[0]).is_sum("a", ["b"]) == equal


def test_the_share_explained_is_that_of_a_regression_adjusted_for_its_terms():
    found = sample(y=7 + 3 * tied(0.6), a=100 + 5 * Z[0], b=Z[1], c=Z[2])
    assert found.explained("y", ["a", "b", "c"]) == pytest.approx(1 - 0.4 * 400 / 394)
    assert found.each_follows(["y", "b"], ["a"]) == pytest.approx([0.6, 0], abs=0.01)


def test_a_short_table_is_regressed_on_its_most_telling_columns_whatever_their_units():
    found = sample(19, y=Z[0], large=1e6 * Z[1], small=1e-3 * Z[0])
    assert found.explained("y", ["large", "small"]) == pytest.approx(1)


def derived(outputs=TWO, **columns):
    return Derived(sample(**outputs, **columns), COSTS, EFFECTS)


GAIN = 21_345 * DE - DC
BENEFITS = np.array([21_345 * TWO[effect] - TWO[cost] for cost, effect in zip(COSTS, EFFECTS, strict=True)])


@pytest.mark.parametrize(
    "values, kind, threshold",
    [
        (DC, "difference", None),
        (-DC, "difference", None),
        (-DE, "difference", None),
        (GAIN, "net benefit", 21_345),
        (-GAIN, "net benefit", 21_345),
        (GAIN / 21_345, "net benefit", 21_345),
        (-GAIN / 21_345, "net benefit", 21_345),
        (-21_345 * DE - DC, "net benefit", -21_345),
        (30_002 * DE, "value", None),
        (30_004 * DE, None, None),
        (DC / DE * 1.02, "ratio", None),
        (DC / DE * 1.06, None, None),
        (TWO["cost_old"] / TWO["qaly_old"] * 1.002, "ratio", None),
        (TWO["cost_old"] / TWO["qaly_old"] * 1.008, None, None),  # a small error, but not beside so small a spread
        (1.0 * (30_000 * DE > DC), "flag", None),
        (1.0 * (30_000 * DE < DC), "flag", None),
        (1.0 + (30_000 * DE > DC), "flag", None),
        (1.0 * (GAIN > 0), None, None),  # at no round threshold, nor one that the table shows
        (Z[9], None, None),
    ],
)
def test_a_column_that_is_worked_out_from_the_outputs_is_known(values, kind, threshold):
    found = derived(x=values)
    assert found.kinds.get("x") == kind
    assert found.thresholds == pytest.approx([threshold] if threshold else [], rel=0.01)


def test_maxima_and_losses_are_known_at_the_tables_own_threshold():
    found = derived(gain=GAIN, best=BENEFITS.max(axis=0), loss=BENEFITS.max(axis=0) - BENEFITS[0])
    assert found.kinds == {"gain": "net benefit", "best": "maximum", "loss": "maximum"}


def test_the_rounding_of_the_outputs_is_allowed_for_at_the_threshold_and_no_more():
    rounded = {name: values.round(2) for name, values in TWO.items()}
    loss = BENEFITS.max(axis=0) - BENEFITS[0]
    found = derived(
        rounded, gain=GAIN, near=GAIN + 170 * Z[9], far=GAIN + 300 * Z[9], loss=loss, rough=loss + 300 * Z[9]
    )
    assert set(found.kinds) == {"gain", "near", "loss"}


def test_the_threshold_is_found_where_the_costs_outweigh_the_effects():
    assert derived(x=300 * DE - DC).thresholds == pytest.approx([300])


@pytest.mark.parametrize("share, known", [(0.2, False), (0.5, True)])
def test_a_net_benefit_must_fit_twice_as_well_with_the_costs_as_without(share, known):
    """Here the costs are too small to show beside the noise, unless they are a large share of it."""
    cost = 10 * share**0.5 * Z[5] * 1.6
    found = sample(c=cost, e=Z[2], x=21_345 * Z[2] - cost + 10 * Z[6])
    assert Derived(found, ["c"], ["e"]).confirms == known


def test_flags_of_three_options():
    three = TWO | {"cost_alt": 10_000 + 400 * Z[4], "qaly_alt": 6.05 + 0.2 * Z[2] + 0.05 * Z[5]}
    costs, effects = [*COSTS, "cost_alt"], [*EFFECTS, "qaly_alt"]
    benefit = np.array([20_000 * three[e] - three[c] for c, e in zip(costs, effects, strict=True)])
    flags = {"winner": 1.0 + benefit.argmax(axis=0), "beats": 1.0 * (benefit[2] > benefit[1])}
    flags["loses"] = 1 - flags["beats"]
    assert Derived(sample(**three, **flags), costs, effects).kinds == dict.fromkeys(flags, "flag")


@pytest.mark.parametrize("count, found", [(15, {"next", "far"}), (16, {"next"})])
def test_of_many_options_each_is_set_against_the_first_and_the_one_before(count, found):
    options = {f"o{k}": Z[k] for k in range(count)}
    assert set(Derived(sample(**options, next=Z[5] - Z[4], far=Z[7] - Z[4]), [], list(options)).kinds) == found


def test_a_missing_cost_hides_no_difference():
    outputs = TWO | {name: np.full(400, np.nan) for name in COSTS}
    assert not derived(outputs, x=DE).kinds and not derived(TWO | dict.fromkeys(EFFECTS, np.nan), x=DC).kinds


def verdict(name, inputs=INPUTS, rows=400, **columns):
    found = results_among(pd.DataFrame(TWO | inputs | columns)[:rows], COSTS, EFFECTS, ["old", "new"])
    return next((own for own, names in vars(found).items() if name in names), "input")


@pytest.mark.parametrize(
    "stem, share, expected",
    [
        ("deaths", 0.06, "input"),
        ("deaths", 0.16, "unsure"),
        ("deaths", 0.26, "shown"),
        ("foo", 0.45, "input"),
        ("foo", 0.55, "shown"),
        ("risk", 0.85, "input"),
    ],
)
def test_a_column_for_each_option_is_an_outcome_if_it_follows_from_the_inputs(stem, share, expected):
    family = {f"{stem}_old": tied(share, 8, 20), f"{stem}_new": Z[21]}
    assert verdict(f"{stem}_new", x8=Z[8], **family) == expected


@pytest.mark.parametrize("share, expected", [(0.15, "unsure"), (0.26, "shown")])
def test_without_inputs_an_outcome_need_only_move_with_that_of_the_other_option(share, expected):
    assert verdict("foo_new", {}, foo_old=Z[8], foo_new=tied(share, 8)) == expected


@pytest.mark.parametrize("share, expected", [(0.06, "input"), (0.16, "unsure"), (0.26, "shown")])
def test_a_column_named_like_a_result_must_follow_from_the_inputs(share, expected):
    assert verdict("cases averted", x8=Z[8], **{"cases averted": tied(share, 8)}) == expected


@pytest.mark.parametrize("share, expected", [(0.85, "input"), (0.95, "shown")])
def test_or_else_it_must_follow_tightly_from_the_outputs(share, expected):
    assert verdict("cases averted", {"x8": Z[8]}, **{"cases averted": tied(share, 0)}) == expected


@pytest.mark.parametrize("share, rows, expected", [(0.85, 400, "input"), (0.95, 400, "unsure"), (0.99, 49, "input")])
def test_a_column_of_any_name_is_doubted_if_it_is_tied_to_outputs_and_inputs(share, rows, expected):
    parts = {"a": Z[0] + Z[8], "b": Z[0] - Z[8], "x9": Z[9]}
    assert verdict("foo", parts, rows, foo=tied(share, 0)) == expected


@pytest.mark.parametrize("size, expected", [(0.95, "input"), (1.05, "shown")])
def test_a_short_named_pair_is_a_result_only_if_its_effect_is_no_utility(size, expected):
    table = {"c_old": sized(900, 0), "c_new": sized(950, 1), "u_old": sized(0.8, 2), "u_new": sized(0.9, 3)}
    table |= {"c_well": sized(900, 4), "u_well": sized(size, 5), "x": Z[6]}
    found = results_among(pd.DataFrame(table), ["c_old", "c_new"], ["u_old", "u_new"], ["old", "new"])
    assert ("u_well" in found.shown) == (expected == "shown")


def test_names_alone_and_text():
    assert verdict("ICER", ICER=Z[9]) == "named"
    assert verdict("total QALYs", **{"total QALYs": 50 + Z[9]}) == "unsure"
    assert verdict("choice", choice=np.where(Z[9] > 0, "Old", "New")) == "shown"
    assert verdict("choice", choice=np.where(Z[9] > 0, "Weibull", "Gompertz")) == "input"


@pytest.mark.parametrize("operation", [np.subtract, lambda a, b: b - a, np.maximum])
def test_the_difference_or_larger_of_two_results_is_one_too(operation):
    old, new = tied(0.6, 0, 20), tied(0.6, 1, 21)
    assert verdict("foo", deaths_old=old, deaths_new=new, foo=operation(old, new)) == "shown"
    assert verdict("foo", deaths_old=old, deaths_new=new, foo=Z[22]) == "input"


def test_the_totals_behind_increments_lead_to_their_options_outcomes():
    totals = dict(zip(["P usual", "P drug", "H usual", "H drug"], TWO.values(), strict=True))
    outcomes = {"falls usual": tied(0.7, 1, 20), "falls drug": tied(0.7, 1, 21)}
    table = pd.DataFrame(INPUTS | totals | outcomes | {"inc cost": DC, "inc QALY": DE})
    assert results_among(table, ["inc cost"], ["inc QALY"], [""]).shown == [*totals, *outcomes]
    assert not results_among(table.drop(columns="H drug"), ["inc cost"], ["inc QALY"], [""]).shown


@pytest.mark.parametrize("share, shown", [(0, []), (0.6, ["cost new", "QALY new"])])
def test_one_options_totals_beside_increments_are_results_if_they_follow_from_the_inputs(share, shown):
    totals = {"cost new": 9000 + tied(share, 8, 20), "QALY new": 6 + tied(share, 8, 21)}
    assert results_among(pd.DataFrame({"dC": DC, "dE": DE, "x": Z[8]} | totals), ["dC"], ["dE"], [""]).shown == shown


@pytest.mark.parametrize("rows, parts", [(15, []), (16, list("abcd"))])
def test_parts_are_looked_for_only_with_four_rows_for_each(rows, parts):
    found = sample(rows, **dict(zip("abcde", Z, strict=False)), whole=Z[:4].sum(axis=0))
    assert adding_up_to(found, "whole", list("abcde")) == parts


@pytest.mark.parametrize("share, rows, may_be", [(0.45, 400, True), (0.56, 400, False), (0, 49, False), (0, 50, True)])
def test_a_column_of_a_long_table_may_be_an_input_unless_it_follows_from_them(share, rows, may_be):
    values, outputs = pd.DataFrame({"old": tied(share), "new": Z[21]}), pd.DataFrame({"old": Z[5], "new": Z[6]})
    assert may_be_an_input("price", values[:rows], [outputs[:rows]], pd.DataFrame({"x": Z[0]})[:rows]) == may_be


def test_a_column_beside_a_table_of_inputs_is_one_too_unless_it_follows_from_them():
    table = pd.DataFrame({"x": Z[0], "free": tied(0.15), "tied": tied(0.26), "fixed": 1.0})
    assert drawn_afresh(table, [pd.DataFrame({"x": Z[0]})]) == ["free"]


@pytest.mark.parametrize("noise, rows, found", [(0.05, 60, True), (0.15, 60, False), (0, 59, False)])
def test_a_running_mean_of_a_net_benefit_is_a_result(noise, rows, found):
    gain = 20_000 * DE - DC
    so_far = pd.Series(gain + noise * gain.std() * Z[-1]).expanding().mean().round(2)
    table = pd.DataFrame(TWO).assign(check=so_far, price=sized(40, 4), fixed=0.1, n=range(len(gain)))[:rows]
    assert results_among(table, COSTS, EFFECTS, ["old", "new"]).shown == (["check"] if found else [])


def test_an_input_in_even_steps_that_sets_a_cost_is_no_running_mean():
    price = np.linspace(10, 50, len(DC))
    table = pd.DataFrame(TWO).assign(price=price, **{COSTS[1]: TWO[COSTS[0]] + 30 * price})
    assert running_means(Search(table, COSTS, EFFECTS, ["old", "new"], NO_FORMULAS)) == {}
