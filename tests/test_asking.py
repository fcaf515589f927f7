"""A comparator without totals, parts beside their total, the nearest reading, and one layout for each part."""

import dataclasses
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from columns import DC, DE, INPUTS, TWO, Z, sized
from layouts import save_book

import voi
from voi._app.check import Checker
from voi._io.access import only_files
from voi._io.readings import candidate
from voi._io.readings.opener import Opener

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WTP = 20_000
COST = {"old": TWO["cost_old"], "new": TWO["cost_new"], "alt": 10_000 + 500 * Z[0] + 300 * Z[3]}
QALY = {"old": TWO["qaly_old"], "new": TWO["qaly_new"], "alt": 6.05 + 0.2 * Z[2] + 0.05 * Z[1]}


def true_evpi(*options):
    benefit = np.array([WTP * QALY[name] - COST[name] for name in options])
    return pytest.approx(benefit.max(axis=0).mean() - benefit.mean(axis=1).max())


def evpi(psa):
    benefit = WTP * psa.effects - psa.costs
    return benefit.max(axis=1).mean() - benefit.mean().max()


def first_offer(table, match):
    """The first reading of a table that is refused, as its arguments give it."""
    with pytest.raises(voi.InputError, match=match) as error:
        voi.read_psa(table)
    return voi.read_psa(table, **error.value.readings[0].arguments)


def long(each):
    parts = [pd.DataFrame({"sim": range(400), "strategy": name, **columns}) for name, columns in each.items()]
    return pd.concat(parts, ignore_index=True)


def wide(each):
    return pd.DataFrame({f"{stem}_{name}": values for name, own in each.items() for stem, values in own.items()})


def against(**comparators):
    return {
        name: {"cost": COST[name], "qaly": QALY[name], "nmb": WTP * QALY[name] - COST[name]}
        | {"inc_cost": COST[name] - COST[other], "inc_qaly": QALY[name] - QALY[other]}
        for name, other in comparators.items()
    }


@pytest.mark.parametrize("shape", [long, wide])
def test_a_comparator_that_shows_only_in_the_increments_is_an_option(shape):
    with pytest.warns(UserWarning, match="comparator shows only in 'inc_cost"):
        psa = voi.read_psa(shape(against(new="old", alt="old")))
    assert evpi(psa) == true_evpi("old", "new", "alt") and psa.inputs is None


@pytest.mark.parametrize("shape", [long, wide])
def test_a_comparator_that_has_its_totals_is_not_added_again(shape):
    assert list(voi.read_psa(shape(against(old="old", new="old", alt="old"))).costs) == ["old", "new", "alt"]


def test_a_comparator_before_the_first_of_a_chain_is_asked_about():
    psa = first_offer(long(against(new="old", alt="new")), "no totals for the comparator")
    assert evpi(psa) == true_evpi("old", "new", "alt")


def test_a_comparator_that_shows_in_one_increment_alone_is_asked_about():
    table = long(against(new="old", alt="old")).drop(columns="inc_qaly")
    assert evpi(first_offer(table, "no totals for the comparator from which 'inc_cost'")) == true_evpi("new", "alt")


def test_a_comparator_whose_increments_are_marked_by_a_d_is_offered():
    table = long(against(new="old", alt="old")).rename(columns={"inc_cost": "dcost", "inc_qaly": "dqaly"})
    assert evpi(first_offer(table.drop(columns="nmb"), "no totals for the comp")) == true_evpi("old", "new", "alt")


def test_a_comparator_that_stands_beside_each_row_is_asked_about_unless_it_has_rows_too():
    each = {
        name: {"cost": COST[name], "qaly": QALY[name], "cost_ref": COST["old"], "qaly_ref": QALY["old"]}
        for name in COST
    }
    assert list(voi.read_psa(long(each)).costs) == list(COST)
    del each["old"]
    assert evpi(first_offer(long(each), "comparator that has no rows")) == true_evpi("old", "new", "alt")


def test_the_increments_of_two_options_do_not_hide_a_third_under_unknown_names():
    table = wide({name: {"gasto": COST[name], "salud": QALY[name]} for name in COST}).assign(inc_cost=DC, inc_qaly=DE)
    assert evpi(first_offer(table, "compare two options")) == true_evpi("old", "new", "alt")


def in_bands(count, cost, effect, seed=0):
    shares = np.random.default_rng(seed).dirichlet(np.full(count, 30), (2, 400))
    return [(f"{5 * k}to{5 * k + 4}", cost * shares[0, :, k], effect * shares[1, :, k]) for k in range(count)]


def with_bands(count, kept=None):
    table = {"inc_cost": DC, "dalys_averted": DE}
    for band, cost, effect in in_bands(count, DC, DE)[:kept]:
        table |= {f"inc_cost_{band}": cost, f"dalys_averted_{band}": effect}
    return pd.DataFrame(table)


@pytest.mark.parametrize("count", [2, 5])
def test_age_bands_that_add_up_to_an_increment_are_neither_options_nor_inputs(count):
    psa = voi.read_psa(with_bands(count))
    assert evpi(psa) == true_evpi("old", "new") and psa.inputs is None


@pytest.mark.filterwarnings("ignore:.*may be results")
def test_bands_that_do_not_add_up_are_asked_about():
    assert evpi(first_offer(with_bands(3, kept=2), "may be a total")) == true_evpi("old", "new")


def test_five_bands_of_each_options_total_are_left_out():
    table = dict(TWO)
    for seed, name in enumerate(("old", "new")):
        for band, cost, effect in in_bands(5, COST[name], QALY[name], seed):
            table |= {f"cost_{name}_{band}": cost, f"qaly_{name}_{band}": effect}
    assert list(voi.read_psa(pd.DataFrame(table)).costs) == ["old", "new"]


def test_rows_of_differences_in_a_long_table_are_asked_about():
    each = {name: {"cost": COST[name], "qaly": QALY[name]} for name in ("old", "new")}
    assert list(first_offer(long(each | {"gap": {"cost": DC, "qaly": DE}}), "sums of others").costs) == ["old", "new"]


def test_a_difference_beside_totals_that_are_called_so_leaves_both_options():
    table = pd.DataFrame(TWO).add_prefix("total_").assign(d_cost=DC, d_qaly=DE)
    assert evpi(voi.read_psa(table)) == true_evpi("old", "new")


NAMELESS = pd.DataFrame({"p": Z[0], "rr": Z[2]} | dict(zip(["V1", "V2", "V3", "V4"], TWO.values(), strict=True)))


@pytest.mark.parametrize(
    "table, doubt",
    [
        (NAMELESS, "Unsure: 'V1', 'V2' were taken for costs, and 'V3', 'V4' for their effects"),
        (pd.DataFrame({"f": DC, "g": DE}), "Unsure: 'f' was taken for an incremental cost"),
        (pd.DataFrame({"cost": DC, "QALY": DE + 1}), "Unsure: 'cost' and 'QALY' were taken as diff"),
    ],
)
def test_the_nearest_reading_is_offered_with_its_doubt_and_never_taken(table, doubt):
    psa = first_offer(table, doubt)
    assert np.allclose(psa.costs.iloc[:, 1] - psa.costs.iloc[:, 0], DC)
    assert voi.readings(table)[0].doubts[0].startswith(doubt.removeprefix("Unsure: "))


def test_the_app_offers_the_nearest_reading(tmp_path):
    NAMELESS.to_csv(tmp_path / "m.csv", index=False)
    with only_files({"m.csv": tmp_path / "m.csv"}):
        is_plain, offers = Checker(["m.csv"]).offers({"path": "m.csv"}, {})
    assert not is_plain and "sizes and places alone" in offers[0].doubts[0]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"f": np.linspace(900, 9000, 400), "g": np.linspace(1, 5, 400)}),  # a curve
        pd.DataFrame({"f": DC, "g": DE})[:9],
        pd.DataFrame({"cost": "unknown", "f": DC, "g": DE}),  # a fault
    ],
)
def test_nothing_is_offered_for_a_table_that_is_no_draws_or_is_faulty(table):
    with pytest.raises(voi.InputError):
        voi.readings(table)


@pytest.mark.parametrize("cost, effect", [("kostnad", "effekt"), ("custo", "efetividade"), ("費用", "効果")])
def test_words_of_other_languages_are_offered_as_outputs_and_can_name_inputs(cost, effect):
    table = wide({name: {cost: COST[name], effect: QALY[name]} for name in ("old", "new")})
    assert evpi(voi.read_psa(table, **voi.readings(table)[0].arguments)) == true_evpi("old", "new")
    psa = voi.read_psa(pd.DataFrame({"nb A": Z[0], "nb B": Z[1] + Z[2], effect: Z[2]}))
    assert list(psa.inputs) == [effect]


def test_standard_of_care_is_no_cost():
    table = wide(
        {own: {"cost": COST[k], "LY": 1.2 * QALY[k], "bien": QALY[k]} for own, k in (("SoC", "old"), ("X", "new"))}
    )
    with pytest.raises(voi.InputError, match="'bien_SoC', 'bien_X' may be the effects"):
        voi.read_psa(table)


def test_a_layout_is_frozen_and_is_settled_without_building():
    with mock.patch.object(candidate, "build", side_effect=AssertionError):
        layout = Opener().choice({"path": pd.DataFrame(TWO | INPUTS | {"gap": DC})}).settled().layout
    assert [column.name for column in layout.results] == ["gap"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        layout.results = ()


def test_parts_side_by_side_are_built_once_and_agree_on_their_inputs():
    """Alone, each part would take the other's outputs for inputs, and the women would take the men's increment."""
    women = {"F": sized(90, 8), "G": sized(95, 9), "H": sized(60, 10), "J": sized(61, 11)}
    table = pd.DataFrame(dict(zip("KLMN", TWO.values(), strict=True)) | women | {"gap": DC, "x": Z[12]})
    parts = {
        "men": {"costs": {"old": "K", "new": "L"}, "effects": {"old": "M", "new": "N"}},
        "women": {"costs": {"old": "F", "new": "G"}, "effects": {"old": "H", "new": "J"}},
    }
    with mock.patch.object(candidate, "build", wraps=candidate.build) as build:
        psa = voi.read_psa(table, subgroups=parts, shares=[0.5, 0.5])
    assert build.call_count == 2 and set(psa.inputs) == {"x"}


@pytest.mark.parametrize("rows, offered", [(49, False), (50, True)])
def test_a_short_list_in_a_sheet_is_not_the_nearest_reading(tmp_path, rows, offered):
    path = save_book(tmp_path / "m.xlsx", Model=pd.DataFrame({"f": DC, "g": DE})[:rows])
    assert bool(Opener().choice({"path": path}).readings()) == offered


@pytest.mark.parametrize(
    "name, place, shuffled, is_doubted",
    [
        ("Old Sim", 3, True, True),
        ("sim.1", 2, True, True),
        ("run", 1, True, False),
        ("Old Sim", 3, False, False),
        ("rank", 3, True, False),
    ],
)
def test_a_part_of_a_table_that_was_sorted_by_itself_is_doubted(name, place, shuffled, is_doubted):
    table, numbers = pd.DataFrame(TWO), np.arange(len(DC)) + 1
    table.insert(1, "Sim", numbers)
    table.insert(place + 1, name, numbers[DC.argsort()] if shuffled else numbers)
    assert any("in different orders" in text for text in voi.readings(table)[0].doubts) == is_doubted


def test_a_sorted_subgroup_beside_one_without_numbers_is_doubted():
    table = pd.DataFrame(TWO)
    numbered = table.assign(sim=np.arange(len(table)) + 1)
    voi.read_psa(subgroups={"men": table, "women": numbered}, shares=[0.5, 0.5])
    with pytest.warns(UserWarning, match="draws of 'women' are not in the order .* those of 'men' have no numbers"):
        voi.read_psa(
            subgroups={"men": table, "women": numbered.iloc[DC.argsort()].reset_index(drop=True)}, shares=[0.5, 0.5]
        )


def test_an_argument_that_every_subgroup_overrides_is_not_ignored_in_silence():
    each = {label: {"path": pd.DataFrame(TWO), "incremental": False} for label in ("men", "women")}
    with pytest.warns(UserWarning, match="incremental has no effect, as each of the subgroups has its own"):
        voi.read_psa(subgroups=each, shares=[0.5, 0.5], incremental=True)
    del each["men"]["incremental"]
    voi.read_psa(subgroups=each, shares=[0.5, 0.5], incremental=False)


def test_a_stray_cost_with_no_option_in_its_name_has_no_partners():
    costs = {"cost a": COST["old"], "cost b": COST["new"], "cost": np.random.default_rng(5).permutation(COST["old"])}
    table = pd.DataFrame({"p": Z[0], "rr": Z[2], "qaly a": QALY["old"], "qaly b": QALY["new"]} | costs)
    with pytest.raises(voi.InputError, match=": 'cost' may belong to another option"):
        voi.read_psa(table)


def test_running_means_that_are_named_like_the_outputs_are_no_rivals():
    table = pd.DataFrame(TWO)
    psa = voi.read_psa(table.join(table.expanding().mean().add_prefix("running mean ")))
    assert evpi(psa) == true_evpi("old", "new") and psa.inputs is None
    ordered = table.sort_values(list(table)[0], ignore_index=True)
    assert evpi(voi.read_psa(ordered)) == true_evpi("old", "new")
