"""How the reader weighs the tables of a file against each other, on both sides of each cut-off."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from columns import DC, DE, TWO, Z

import voi
from voi._data.record import Reason
from voi._io.layouts.draft import Draft
from voi._io.layouts.inputs import _sampled_inputs
from voi._io.readings import audit, of_tables, offers, problems, repeats
from voi._io.readings.offer import Offer
from voi._io.roles.pairing import Pairing
from voi._io.table import Table, Unread

FRAME = pd.DataFrame(TWO).set_axis(["old", "new", "old", "new"], axis=1)
PSA = voi.PSA(costs=FRAME.iloc[:, :2], effects=FRAME.iloc[:, 2:])


def table(rows, source="", **columns):
    return Table(pd.DataFrame(columns or {"f": Z[8], "g": Z[9]})[:rows], source or "the table", source=source)


def offer(rows):
    return Offer(Pairing(["cost"], ["qaly"]), {}, rows)


def file_of(*tables, unread=None):
    survey = [(one.source, one) for one in tables], unread or {}
    return SimpleNamespace(where="the file", survey=survey, tables=lambda name: list(tables))


@pytest.mark.parametrize("rows, most, set_aside", [(99, 199, True), (99, 198, False), (100, 1000, False)])
def test_a_short_table_gives_way_to_one_over_twice_as_tall(rows, most, set_aside):
    assert offers._beside_taller(offer(rows), most, 0).outputs.passed_over == set_aside


@pytest.mark.parametrize("tallest, asked", [(200, False), (201, True)])
def test_a_short_table_is_asked_about_beside_any_of_over_200_rows(tallest, asked):
    assert bool(offers._beside_taller(offer(50), 50, tallest).outputs.questions) == asked


@pytest.mark.parametrize("rows, asked", [(400, False), (401, True)])
def test_an_unread_table_without_names_is_asked_about_if_over_twice_as_tall(rows, asked):
    assert bool(offers._beside_unread(offer(200), [Unread("It is torn.", rows)]).outputs.questions) == asked


@pytest.mark.parametrize("rows, first", [(200, 200), (199, 400)])
def test_an_offer_with_under_half_the_rows_of_another_comes_after_it(rows, first):
    assert offers._ranked([offer(rows), offer(400)], [], [])[0].rows == first


@pytest.mark.parametrize("rows, believed", [(200, True), (199, False)])
def test_a_sheet_is_believed_to_hold_inputs_if_another_has_half_its_rows(rows, believed):
    inputs = table(400)
    assert offers._holds_inputs("Parameters", inputs, [("Parameters", inputs), ("Runs", table(rows))]) == believed


@pytest.mark.parametrize("rows, named", [(201, True), (200, False)])
def test_a_refusal_names_each_table_of_over_half_the_rows(rows, named):
    assert ("'second'" in problems.in_the_names(file_of(table(400, "first"), table(rows, "second")), None)) == named


@pytest.mark.parametrize("effects, paired", [("QALYs", True), ("undiscounted QALYs", False)])
def test_tables_of_costs_and_effects_pair_unless_they_are_discounted_differently(effects, paired):
    assert bool(of_tables._paired("discounted costs", effects, table(50), table(50))) == paired


def test_only_the_output_that_was_not_given_is_looked_for():
    found = of_tables.of_the_other_role([("costs", table(400)), ("QALYs", table(400))], {"costs": "c.csv"})
    assert [one.arguments for one in found] == [{"effects": "QALYs"}]


def as_increments(cost):
    return voi.PSA(costs=pd.DataFrame({"a": np.zeros(400), "b": cost}), effects=pd.DataFrame({"a": 0.0, "b": DE}))


@pytest.mark.parametrize("shift, same", [(0.9, True), (1.1, False)])
def test_two_readings_are_one_psa_within_a_five_hundredth_of_the_spread(shift, same):
    assert repeats._is_within(as_increments(DC + shift), PSA) == same  # the spread is 500


@pytest.mark.parametrize("shift, same", [(1e-6, True), (3e-6, False)])
def test_a_fixed_difference_is_the_same_to_nine_digits(shift, same):
    assert repeats._is_within(as_increments(2000 + shift), as_increments(2000.0)) == same


@pytest.mark.parametrize("rows, reason", [(359, Reason.FEWER_ROWS), (360, Reason.MAY_HOLD_DRAWS)])
def test_another_table_may_hold_draws_if_it_has_nine_tenths_as_many_rows(rows, reason):
    assert audit._why_not(table(rows), PSA)[0] == reason


@pytest.mark.parametrize("columns, transposed", [(360, False), (361, True)])
def test_another_table_may_be_transposed_if_it_has_as_many_columns(columns, transposed):
    wide = Table(pd.DataFrame(Z[:2, :columns]).add_prefix("v"), "the table")
    assert (audit._why_not(wide, PSA)[0] == Reason.MAY_BE_TRANSPOSED) == transposed


@pytest.mark.parametrize("rows, doubted", [(200, False), (201, True)])
def test_a_table_that_is_unread_or_lacks_inputs_is_doubted_with_over_half_the_rows(rows, doubted):
    unread = file_of(unread={"Runs": Unread("It is torn.", rows)})
    assert next(audit._unread_tables(unread, 400, set())).doubt == doubted
    draft = Draft(tables={"effects": PSA.effects})
    assert _sampled_inputs("Inputs", file_of(table(rows)), draft) is None and bool(draft.record) == doubted


@pytest.mark.parametrize(
    "least, kinds, doubted", [(0.6, 399, True), (0.4, 399, False), (5, 200, True), (5, 199, False)]
)
def test_one_number_for_cost_and_effect_is_a_failure_unless_the_effects_are_few_or_near_zero(least, kinds, doubted):
    values = np.resize(Z[0, :kinds], 399)
    effects = np.append(0, least + (values - values.min()) / values.std())
    psa = voi.PSA(costs=pd.DataFrame({"a": effects * 900, "b": 5.0}), effects=pd.DataFrame({"a": effects, "b": 1.0}))
    assert bool(list(audit._failed_draws(psa, SimpleNamespace(read=[table(400)])))) == doubted
