"""Which offers are shown and in what order, and when one is taken."""

from dataclasses import replace
from unittest import mock

import pandas as pd
import pytest
from columns import DC, DE, TWO, Z

import voi
from voi._io.readings import nearest, problems
from voi._io.readings.offer import Offer
from voi._io.readings.opener import Opener
from voi._io.readings.reading import flag_for, shown_means
from voi._io.roles.net_health import net_health
from voi._io.roles.pairing import GUESSED, NET, Pairing

TABLE = pd.DataFrame(TWO | {"f": Z[8], "g": Z[9], "h": Z[10], "k": Z[11]})[:20]
PLAIN, GUESS = Pairing(list(TWO)[:2], list(TWO)[2:]), Pairing([], ["f", "g"], GUESSED).asking("a guess")
OF_BOTH, MISSING = Pairing(["f"], ["g"], GUESSED).taking(incremental=True).asking("a guess"), Pairing([], ["y", "z"])


def choice(*pairings, table=TABLE, **given):
    found = Opener().choice({"path": table, **given})
    found.offers = [Offer.of(one, len(table)) for one in pairings]
    return found


@pytest.mark.parametrize(
    "offered, by_place, given, order",
    [
        ("aside,lone,NHB,pair", "place", {}, "NHB,pair,place,lone,aside"),
        ("aside", "", {"sheet": "PSA"}, "last,aside"),
        ("lone", "", {}, "lone"),
        ("", "place", {}, "place"),
        ("lone", "place", {"costs": "c*"}, "lone"),
    ],
)
def test_the_nearest_readings_follow_guesses_that_rest_on_names(offered, by_place, given, order):
    def offers(names):
        each = (Pairing(["c"] * (name == "pair"), [name], passed_over=name == "aside") for name in names.split(","))
        return [Offer.of(one, 20) for one in each] if names else []

    with mock.patch.object(nearest, "_nearest", return_value=(offers(by_place), offers("last"))):
        found = nearest.with_nearest(offers(offered), None, given)
    assert ",".join(one.outputs.effects[0] for one in found) == order


def test_ten_nameless_rows_are_offered_outside_a_workbook():
    assert voi.readings(pd.DataFrame({"f": DC, "g": DE})[:10])[0].arguments["costs"] == "f"


def test_only_net_health_benefits_are_offered_as_those():
    assert not net_health(["NMB a", "NMB b"])


def test_beside_named_outputs_only_a_guess_of_both_costs_and_effects_is_offered():
    found = choice(PLAIN, GUESS, OF_BOTH)
    assert [one.arguments["costs"] for one in found.readings()] == [PLAIN.costs, "f"]
    assert len(found.named_readings()) == 1


def test_a_reading_is_taken_beside_those_of_a_later_kind_and_if_all_are_set_aside():
    assert choice(PLAIN, Pairing([], ["f", "g"], NET)).settled().offer.outputs == PLAIN
    assert choice(PLAIN.set_aside()).settled().arguments == PLAIN.roles


@pytest.mark.parametrize("pairings, words", [((PLAIN, MISSING), "One fails"), ((PLAIN.asking("is it"),), "is it")])
def test_it_is_not_taken_if_it_has_a_question_or_a_rival_fails(pairings, words):
    with pytest.raises(voi.InputError, match=words):
        choice(*pairings).settled()


def test_options_that_do_not_differ_are_offered_only_if_there_are_no_others():
    same, table = Pairing([], ["f", "g"]), TABLE.assign(g=TABLE["f"])
    assert len(choice(same, table=table).readings()) == 1 == len(choice(same, PLAIN, table=table).readings())


def test_the_base_case_is_called_so_only_beside_a_reading_of_its_kind():
    later, alike = (Pairing([], ["f", "g"], kind).set_aside() for kind in (NET, PLAIN.kind))
    assert not choice(PLAIN, later).settled().notes
    assert "voi.readings lists." in choice(PLAIN, later, alike).settled().notes[0]


def test_the_users_choice_of_rows_is_kept_by_an_offer_that_makes_none():
    table = pd.concat([TABLE.assign(sex="male"), TABLE[:12].assign(sex="female")], ignore_index=True)
    assert len(choice(PLAIN, table=table, where={"sex": "female"}).settled().psa.costs) == 12


def test_an_offer_shows_losses_as_the_file_has_them_and_gives_flags_that_mean_the_same():
    table = pd.DataFrame({"a": [1.0, 3], "b": [5.0, 9]})
    offer = voi.readings(table, net_benefit=["a", "b"], lower_is_better=True)[0]
    assert shown_means(offer).iloc[:, 1:].squeeze().tolist() == [2, 7]
    given = [("incremental", True), ("incremental", "previous"), ("sheet", "previous"), ("shares", [1])]
    flags = ["--incremental", "--incremental-previous", "--sheet previous", "--subgroup-shares 1"]
    assert [flag_for(*one) for one in given] == flags


@pytest.mark.parametrize(
    "tables, given, weighed",
    [(("t",), {"lower_is_better": False}, {"t"}), (("t",), {"inputs": ["f"]}, None), ((), {}, None)],
)
def test_the_rest_of_the_file_is_accounted_for_unless_the_user_named_the_place(tables, given, weighed):
    found = choice(PLAIN, **given)
    found.offers = [replace(found.offers[0], tables=tables)]
    assert found.settled().weighed == weighed


def test_the_nearest_readings_are_not_offered_beside_named_outputs_or_for_a_table_that_could_not_be_read():
    assert len(choice(PLAIN, table=TABLE.assign(f=DC[:20], g=DC[:20] + 9, h=DE[:20], k=DE[:20] * 1.1)).readings()) == 1
    table = pd.DataFrame({"f": DC, "g": DE})[:20]
    with mock.patch.object(problems, "in_an_unread_table", return_value="It is damaged."):
        assert not choice(table=table).readings() and choice(table=table, lower_is_better=False).readings()


def test_tables_for_each_role_need_no_choice():
    assert list(voi.read_psa(net_benefit=TABLE[["f", "g"]]).net_benefit) == ["f", "g"]
