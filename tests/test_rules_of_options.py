"""Which columns the reader takes for the options' outputs, on both sides of each cut-off."""

import numpy as np
import pandas as pd
import pytest
from columns import COSTS, DC, DE, EFFECTS, INPUTS, TWO, Z, sample, sized, tied

from voi._io.roles import nearest
from voi._io.roles.base_case import rank
from voi._io.roles.guesses import guesses
from voi._io.roles.measures import adjusted_years, discounted_twins
from voi._io.roles.outputs import long_readings, wide_readings
from voi._io.roles.pairing import NAMED, Pairing
from voi._io.roles.parts import _is_not_taken_off
from voi._io.roles.patterns import by_pattern
from voi._io.roles.rivals import rivals
from voi._io.table import Table


def read(columns):
    return wide_readings(Table(pd.DataFrame(columns), "the table"))


def is_plain(found):
    return not found[0].questions and all(one.passed_over for one in found[1:])


def options(**sizes):
    """A cost and an effect for each name, of these sizes and drawn apart."""
    columns = {}
    for k, (name, (cost, effect)) in enumerate(sizes.items()):
        columns |= {f"cost_{name}": sized(cost, 2 * k), f"qaly_{name}": sized(effect, 2 * k + 1)}
    return columns


def judged(rule, columns):
    costs, effects = ([name for name in columns if name.startswith(role)] for role in ("cost", "qaly"))
    return rule(Pairing(costs, effects), sample(**columns))


def test_horizons_rank_by_their_length():
    horizons = ["lifetime", "", "5y", "24mo", "1y"]
    assert sorted(sorted(horizons), key=lambda text: rank("horizon", text)) == horizons


@pytest.mark.parametrize(
    "within, across, asked",
    [(0.01, 0.045, False), (0.01, 0.055, True), (0.06, 0.11, False), (0.06, 0.13, True), (0.15, 0.19, False)]
    + [(0.15, 0.21, True)],
)
def test_two_sets_of_options_are_asked_about_if_they_are_far_apart(within, across, asked):
    logs = {"a_p": 0, "b_p": within, "a_r": across, "b_r": within + across}
    found = judged(by_pattern, options(**{name: (900, 5 * np.exp(log)) for name, log in logs.items()}))
    assert bool(found[0].questions) == asked
    assert asked or found[0].doubts


@pytest.mark.parametrize("others, asked", [(4, True), (5, False)])
def test_a_pattern_must_cover_half_of_the_options(others, asked):
    sizes = {"a_p": (900, 5), "b_p": (900, 5), "a_r": (900, 8), "b_r": (900, 8)}
    sizes |= dict.fromkeys(["ff", "gg", "hh", "jj", "kk"][:others], (900, 5))
    assert bool(judged(by_pattern, options(**sizes))[0].questions) == asked


@pytest.mark.parametrize(
    "factors, asked",
    [((1.02, 1.024, 1.02, 1.02), True), ((1.02, 1.027, 1.02, 1.02), False)]
    + [((1.058, 1.058, 1.02, 1.02), True), ((1.065, 1.065, 1.02, 1.02), False)],
)
def test_a_set_that_is_another_scaled_evenly_is_asked_about(factors, asked):
    scaled = {f"{name}_r": factor * values for (name, values), factor in zip(TWO.items(), factors, strict=True)}
    columns = {name.replace("old", "a").replace("new", "b"): values for name, values in (TWO | scaled).items()}
    assert bool(judged(by_pattern, columns)[0].questions) == asked


@pytest.mark.parametrize("effect, asked", [(3.9, True), (4.1, False)])
def test_an_option_named_after_another_is_a_part_if_its_effect_is_a_fifth_smaller(effect, asked):
    found = judged(by_pattern, options(old=(900, 5), new=(900, 5), new_early=(500, effect)))
    assert bool(found[0].questions) == asked


@pytest.mark.parametrize("effect, asked", [(4.1, True), (4.25, False)])
def test_a_name_like_a_standard_error_is_an_option_if_it_is_sized_as_one(effect, asked):
    assert bool(judged(rivals, options(a=(900, 5), b=(900, 5), se=(900, effect)))[0].questions) == asked


@pytest.mark.parametrize("factor, asked", [(8.5, False), (9.5, True)])
def test_a_large_exact_multiple_of_an_option_is_left_out_of_the_first_offer(factor, asked):
    columns = TWO | {"cost_all": factor * TWO["cost_new"], "qaly_all": factor * TWO["qaly_new"]}
    assert (judged(rivals, columns)[0].effects == EFFECTS) == asked


@pytest.mark.parametrize("effect, asked", [(1.9, True), (2.2, False)])
def test_a_small_pair_that_is_drawn_afresh_is_asked_about(effect, asked):
    columns = TWO | {"cost_bleed": sized(900, 8), "qaly_bleed": sized(effect, 9)}
    assert bool(judged(rivals, columns)[0].questions) == asked


@pytest.mark.parametrize("effect, asked", [(3.3, True), (3.6, False)])
def test_a_name_like_a_health_state_is_an_option_if_it_is_sized_as_one(effect, asked):
    columns = TWO | {"cost_pd": sized(9000, 8), "qaly_pd": sized(effect, 9)}
    assert bool(judged(rivals, columns)[0].questions) == asked


@pytest.mark.parametrize("share, asked", [(0.19, False), (0.21, True)])
def test_a_sum_that_comes_first_leaves_a_difference_only_if_the_last_part_is_small(share, asked):
    columns = options(b=(9000, 5 * (1 - share)), k=(900, 5 * share))
    whole = {f"{role}_a": columns[f"{role}_b"] + columns[f"{role}_k"] for role in ("cost", "qaly")}
    found = judged(rivals, whole | columns)
    assert bool(found[0].questions) == asked
    assert asked or found[0].effects == ["qaly_a", "qaly_b"]


@pytest.mark.parametrize(
    "size, offered", [(0.18, False), (0.2, True), (1.45, True), (1.55, False), (0.8 * 365, True), (2 * 365, False)]
)
def test_life_years_are_asked_about_beside_a_column_that_is_sized_as_qalys(size, offered):
    columns = sample(cost=sized(900, 0), LY=sized(10, 1), foo=sized(10 * size, 1))
    assert bool(adjusted_years(Pairing(["cost"], ["LY"]), columns)) == offered


@pytest.mark.parametrize("factor, twins", [(0.32, False), (0.35, True), (0.99, True), (1.01, False)])
def test_smaller_copies_under_other_names_may_be_discounted(factor, twins):
    copies = dict(zip(["f_old", "f_new", "g_old", "g_new"], (factor * own for own in TWO.values()), strict=True))
    assert bool(discounted_twins(Pairing(COSTS, EFFECTS), sample(**TWO, **copies))) == twins


@pytest.mark.parametrize("ratio, doubted", [(8.5, False), (9.5, True)])
def test_effects_far_larger_than_the_costs_are_doubted(ratio, doubted):
    assert bool(read(options(a=(10, 10 * ratio), b=(10, 10 * ratio)))[0].doubts) == doubted


@pytest.mark.parametrize("cost, other, plain", [(48, 1, True), (43, 1, False), (900, 290, True), (900, 310, False)])
def test_the_letters_c_and_e_are_plain_if_they_are_sized_as_money_and_health(cost, other, plain):
    columns = {"c_a": sized(cost, 0), "c_b": sized(cost, 1), "e_a": sized(5, 2), "e_b": sized(5, 3)}
    assert (read(columns | {"c_scan": sized(other, 2)})[0].kind == NAMED) == plain


@pytest.mark.parametrize("share, between, asked", [(0.75, False, False), (0.85, False, True), (0, True, True)])
def test_a_lone_cost_is_asked_about_if_it_follows_an_options_or_stands_among_them(share, between, asked):
    columns = list((options(old=(900, 5), new=(900, 5)) | {"x": Z[9]}).items())
    columns.insert(2 if between else 4, ("cost_third", 900 + 30 * tied(share)))
    assert bool(read(dict(columns))[0].questions) == asked


@pytest.mark.parametrize("ratio, paired", [(8.5, False), (9.5, True)])
def test_two_stems_are_guessed_to_be_money_and_health_if_they_are_far_apart(ratio, paired):
    found = guesses(sample(xA=sized(5 * ratio, 0), xB=sized(5 * ratio, 1), yA=sized(5, 2), yB=sized(5, 3)), [], "")
    assert bool(found[0].costs) == paired


@pytest.mark.parametrize("stem, size, count", [("", 290, 2), ("", 310, 3), ("cost ", 11, 2), ("cost ", 11.3, 3)])
def test_a_guess_leaves_out_columns_far_smaller_than_the_largest(stem, size, count):
    columns = {f"{stem}oak": sized(900, 0), f"{stem}elm": sized(900, 1), f"{stem}ash": sized(size, 2)}
    assert len(guesses(sample(**columns), [], "")[0].effects) == count


@pytest.mark.parametrize("slope, not_taken_off", [(-0.405, False), (-0.395, True)])
def test_a_saving_is_uncounted_if_the_slope_is_three_errors_above_a_half(slope, not_taken_off):
    """The slope's standard error is 20 / 30 / 400 ** 0.5, which is a thirtieth."""
    found = sample(saving=200 + 30 * Z[0], total=900 + slope * 30 * Z[0] + 20 * Z[1])
    assert _is_not_taken_off("saving", "total", found) == not_taken_off


@pytest.mark.parametrize("share, doubted", [(0.08, False), (0.12, True)])
def test_a_part_that_often_exceeds_its_total_is_offered_in_a_sum(share, doubted):
    cost = sized(900, 0)
    drug = cost + 40 * (Z[4] - np.quantile(Z[4], 1 - share))
    found = long_readings(pd.DataFrame({"cost": cost, "qaly": sized(5, 1), "drug cost": drug}))
    assert bool(found[0].doubts) == doubted
    assert not doubted or found[1].arguments == {"costs": "cost + drug cost"}


def test_a_copy_of_another_options_cost_is_no_part_to_add():
    assert len(read(TWO | INPUTS | {"other_cost_old": TWO["cost_new"], "other_cost_new": TWO["cost_old"]})) == 1


@pytest.mark.parametrize("factor, plain", [(0.55, True), (0.6, False)])
def test_a_short_suffix_in_a_long_table_is_a_part_only_if_it_is_much_smaller(factor, plain):
    columns = {"cost": sized(900, 0), "qaly": sized(5, 1), "cost_k": sized(900 * factor, 2)}
    assert is_plain(long_readings(pd.DataFrame(columns | {"qaly_k": sized(5 * factor, 3)}))) == plain


def placed(*sizes, share=0.9):
    """Nameless columns of these sizes, any two of which share this much of their variance."""
    columns = {f"V{k}": size * (1 + 0.03 * tied(share**0.5, 0, k + 1)) for k, size in enumerate(sizes)}
    return [(one.costs, one.effects) for one in nearest.by_their_places(sample(**columns))]


@pytest.mark.parametrize(
    "inside, outside",
    [
        ((900, 900, 5, 8.5), (900, 900, 5, 8.8)),
        ((900, 8000, 5, 5), (900, 8200, 5, 5)),
        ((46, 46, 5, 5), (44, 44, 5, 5)),
    ],
)
def test_nameless_columns_are_paired_if_they_are_sized_as_costs_and_effects(inside, outside):
    assert placed(*inside) == [(["V0", "V1"], ["V2", "V3"])] and not placed(*outside)


@pytest.mark.parametrize("count", [12, 13])
def test_at_most_twelve_nameless_options_are_paired(count):
    assert len(placed(*[900, 5] * count)[0][0]) == 12


def test_nameless_columns_are_paired_in_any_usual_order_if_they_move_together():
    assert placed(0.1, 5, 900, 5, 900, 5, 900) == [(["V2", "V4", "V6"], ["V1", "V3", "V5"])]
    assert placed(900, 900, 5, 5, share=0.25) and not placed(900, 900, 5, 5, share=0.15)


@pytest.mark.parametrize(
    "size, columns", [(95, [["f", "g"], ["f"]]), (105, [["f"]]), (290, [["f"]]), (310, [["f", "g"]])]
)
def test_the_last_resorts_go_by_size(size, columns):
    found = nearest.last_resorts(sample(f=sized(900, 0), g=sized(size, 1)))
    assert [one.columns for one in found] == columns and all(one.questions for one in found)


def test_of_nameless_differences_those_that_change_sign_come_first():
    found = nearest.last_resorts(sample(f=sized(9000, 5), g=sized(0.5, 6), x=DC - 2000, y=DE))
    assert found[0].columns == ["x", "y"]


def resorts(**columns):
    return [one.columns for one in nearest.last_resorts(sample(**columns))]


def test_of_nameless_differences_one_that_is_always_negative_does_not_change_sign():
    assert resorts(f=-sized(9000, 5), g=-sized(0.5, 6), y=DE, x=DC)[0] == ["x", "y"]
    assert resorts(f=sized(9000, 5), g=sized(0.5, 6), y=DE, x=DC)[0] == ["x", "y"]


def test_the_nearest_readings_pass_over_constants_summaries_and_several_options():
    assert resorts(n=np.full(400, 1e6), f=DC, g=DE, ICER=sized(100, 5)) == [["f", "g"], ["f"]]
    assert nearest.last_resorts(sample(f=DC))[0].arguments == {"incremental": True}
    assert ["cost_old", "cost_new"] in resorts(**TWO) and len(resorts(nmb_a=Z[0], nmb_b=Z[1])[0]) == 2
    assert not nearest._lone_net_benefits(sample(nmb_a=Z[0], nmb_b=Z[1], cost=DC, qaly=DE))
    columns = list(zip("fghk", TWO.values(), strict=True))
    for between in (("n", np.ones(400)), ("ICER", Z[9]), ("NMB", Z[9])):
        assert nearest.by_their_places(sample(**dict([*columns[:2], between, *columns[2:]])))[0].columns == list("fghk")


def test_every_nameless_cost_must_be_large_and_move_with_the_last():
    assert not placed(40, 90, 5, 5) and not placed(44, 44, 4, 5)
    columns = dict(zip("fghkmn", [*(900 + tied(0.9, 0, k) for k in (1, 2)), 900 + Z[3], *5 + Z[4:7]], strict=True))
    assert not [one for one in nearest.by_their_places(sample(**columns)) if len(one.costs) == 3]


def test_columns_that_are_paired_by_place_keep_their_names_if_those_pair_them_too():
    for names, is_numbered in (("f_a f_b g_a g_b", False), ("f_a f_b g_b g_a", True), ("f g h k", True)):
        found = nearest.by_their_places(sample(**dict(zip(names.split(), TWO.values(), strict=True))))
        assert ("costs" in found[0].arguments) == is_numbered
