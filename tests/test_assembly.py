"""From a layout's tables to a PSA: comparators, the order of the draws, sums, and parts that are joined."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from columns import DC, TWO, Z

import voi
from voi._data.psa import provenance_of, with_provenance
from voi._data.record import CHOICE_OF_ROWS, COLUMN, Reason, left_out, used
from voi._io.assembly.build import _origins, build
from voi._io.assembly.comparator import with_comparator
from voi._io.assembly.joining import _entry_in_whole, as_parts_of_one, without_their_labels
from voi._io.assembly.layout import Column, Comparison
from voi._io.assembly.order import in_step, is_numbered
from voi._io.layouts.draft import Draft
from voi._io.layouts.sums import labelled, terms_of, with_sums
from voi._io.readings.opener import Opener
from voi._io.table import Fault, Table


def row(**values):
    return pd.DataFrame(values, index=[0])


def compared(comparison, *outputs):
    found = with_comparator({k: row(**own) for k, own in enumerate(outputs)}, comparison, [])
    return [frame.iloc[0].to_dict() for frame in found.values()]


def test_contrasts_are_linked_in_any_order_and_direction():
    contrasts = {"B vs A": 1, "D vs C": 100, "B vs C": 10}
    assert compared(Comparison.AS_NAMED, contrasts) == [{"A": 0, "B": 1, "C": -9, "D": 91}]
    assert compared(Comparison.AS_NAMED, {"B vs A": 1, "A vs B": -2}) == [{"A": 0, "B": 1}]
    assert compared(Comparison.AS_NAMED, {"vs A": 1, "B vs A": 2}) == [{"A": 0, "Intervention": 1, "B": 2}]
    with pytest.raises(voi.InputError, match="do not link"):
        compared(Comparison.AS_NAMED, {"B vs A": 1, "D vs C": 2})
    assert str(compared(Comparison.AS_NAMED, {"B vs A": -1, "C vs A": -0.0})[0]["A"]) == "0.0"


def test_a_comparator_is_added_unless_one_of_several_options_is_zero_throughout():
    def options(*outputs):
        return list(compared(Comparison.ONE_COMPARATOR, *outputs)[0])

    assert options({"a": 0, "b": 1}, {"a": 0, "b": 1}) == ["a", "b"]
    assert options({"a": 0, "b": 1}, {"a": 1, "b": 0}) == ["Comparator", "a", "b"]
    assert options({"a": 0}) == ["Comparator", "Intervention"]
    assert options({"Comparator": 1, "b": 2}) == ["Reference", "Comparator", "b"]
    assert options({"cost a": 1, "cost b": 2}, {"qaly b": 1, "qaly a": 2}) == ["Comparator", "a", "b"]
    sometimes = {"net_benefit": pd.DataFrame({"a": [0, 1], "b": [1, 2]})}
    assert with_comparator(sometimes, Comparison.ONE_COMPARATOR, [])["net_benefit"].shape[1] == 3
    assert compared(Comparison.PREVIOUS, {"a": 1, "b": 2}) == [{"Comparator": 0, "a": 1, "b": 3}]


@pytest.mark.parametrize(
    "first, second, order",
    [
        ([1, 2, 3], [3, 1, 2], [1, 2, 0]),
        ([1, 2, 3], [0, 1, 2], [0, 1, 2]),
        ([0, 1, 2], [1, 2, 3], [0, 1, 2]),
        ([1, 2, 3], [0, 2, 1], None),
        ([1, 2, 3], [2, 3, 4], None),
        ([1, 1, 2], [1, 1, 2], [0, 1, 2]),
        ([1, 1, 2], [1, 2, 1], None),
        ([1, 2, 3], [1, 2, 2], None),
        ([1, 2, 2], [2, 1, 2], None),
        ([1, 2, 3], [1, 2], [0, 1]),  # for the check of lengths to refuse
        ([2, 4, 6], None, [0, 1, 2]),
        ([2, 0, 1], None, None),
        (list("cab"), None, [0, 1, 2]),
        (list("abc"), [1, 2, 3], [0, 1, 2]),
        ([1, 2, 3], list("abc"), [0, 1, 2]),
        (list("abc"), list("cde"), None),
    ],
)
def test_tables_are_paired_by_the_numbers_of_their_draws(first, second, order):
    tables = {role: pd.DataFrame({"row": range(len(own or first))}, own) for role, own in enumerate([first, second])}
    if order is None:
        with pytest.raises(voi.InputError, match="not numbered alike"):
            in_step(tables, [])
    else:
        assert list(in_step(tables, [])[1]["row"]) == order


def test_a_named_index_numbers_the_draws():
    assert is_numbered(pd.DataFrame(index=pd.RangeIndex(3, name="sim")))


@pytest.mark.parametrize(
    "men, women, found",
    [
        ("men a,men b", "women b,women a", "a,b"),
        ("arm a,arm b", "arm a,arm b", "arm a,arm b"),
        ("men a,men b", "women a,women c", "men a,men b"),
        ("men,men b", "women,women b", "men,men b"),
        ("men a,men a.,men b", "women a,women a.,women b", "men a,men a.,men b"),
    ],
)
def test_parts_lose_their_labels_only_if_their_options_then_agree(men, women, found):
    parts = {own: voi.PSA(net_benefit=pd.DataFrame(dict.fromkeys(own.split(","), [1.0, 2]))) for own in (women, men)}
    assert ",".join(without_their_labels(parts)[men].net_benefit) == found


def test_the_terms_of_a_sum_in_any_letter_case():
    columns = {"Aa": "Aa", "AA": "AA", "aa": "AA", "b": "b"}
    assert [terms_of(text, columns) for text in ("Aa", "aA", "- Aa", "- aA")] == [
        [("Aa", 1)],
        [("AA", 1)],
        [("Aa", -1)],
        [("AA", -1)],
    ]
    assert terms_of("b + Aa - aA", columns) == [("b", 1), ("Aa", 1), ("AA", -1)]
    assert not any(terms_of(text, columns) for text in ("x b", "b + x", "x + b"))


def test_a_sum_replaces_its_parts_but_no_other_column():
    table = Table(row(a=1, b=2, c=4, **{"total a": 8}), "t")
    summed, given = with_sums(table, {"costs": ["a + b", "b - c", "c"]})
    assert given["costs"] == ["a + b", "total b", "c"]
    assert summed.frame.iloc[0].to_dict() == {"c": 4, "total a": 8, "a + b": 3, "total b": -2}
    assert with_sums(table, {"costs": ("- b", "c")})[0].frame["total b"][0] == -2
    assert "a" in with_sums(table, {"costs": "a + b", "inputs": "a"})[0].frame


def test_sums_are_labelled_by_the_one_option_that_each_holds():
    effects = ["qaly old", "qaly new"]
    assert labelled({"costs": ["total new scan", "total old"], "effects": effects})["costs"] == ["new", "old"]
    assert labelled({"costs": ["total x", "total y"], "effects": effects})["costs"] == ["x", "y"]
    assert labelled({"costs": ["total x"]}) == {"costs": ["total x"]}


@pytest.fixture(scope="module")
def layout():
    table = pd.DataFrame(TWO | {"gap": DC, "ICER": Z[9], "x": Z[10], "y": Z[11]})[:60]
    return Opener().choice({"path": table}).settled().layout


def test_columns_move_between_a_layouts_inputs_and_its_results(layout):
    def names(layout):
        return [[column.name for column in own] for own in (layout.input_columns, layout.from_the_model[4:])]

    x, y = layout.input_columns
    assert names(layout.with_inputs(["gap"])) == [["x", "y", "gap"], ["ICER"]]
    emptied = replace(layout, may_be_results=(x,)).with_results([x, y])
    assert names(emptied.with_inputs(["y"])) == [["y"], ["gap", "x", "ICER"]] and not emptied.may_be_results
    assert emptied.with_inputs([]).inputs == ()


def test_a_result_could_be_an_input_only_if_it_is_sound_and_beside_the_outputs(layout):
    gap = layout.results[0]
    assert layout.could_be_an_input(gap) and not layout.could_be_an_input(layout.outputs[0])
    assert not layout.could_be_an_input(Column("another table", "gap"))
    for beside in (None, replace(layout.beside, faults={"gap": Fault(0, voi.InputError(""))})):
        assert not replace(layout, beside=beside).could_be_an_input(gap)


def test_inputs_that_the_user_names_get_no_warning(layout):
    unsure = replace(layout, may_be_results=tuple(layout.input_columns))
    for named, doubts in ((False, 2), (True, 0)):
        assert sum(entry.doubt for entry in build(replace(unsure, inputs_are_named=named))[1]) == doubts


def test_inputs_from_two_tables_are_both_kept(layout):
    more = Table(pd.DataFrame({"z": Z[12, :60]}), "another table")
    assert list(build(replace(layout, inputs=(*layout.inputs, more)))[0].inputs) == ["x", "y", "z"]


@pytest.mark.parametrize(
    "own, rows", [([1, 2, 0], [3, 2, 1]), (None, [1, 2, 3]), ([0, 0, 1], [1, 2, 3]), ([1, 2, 3], [1, 2, 3])]
)
def test_the_files_rows_follow_the_order_of_the_draws_if_they_have_the_same_numbers(layout, own, rows):
    table = Table(pd.DataFrame({"x": [5, 6, 7]}, own), "t")
    layout = replace(layout, read=(table,))
    assert [list(one.rows) for one in _origins(layout, pd.Index([0, 2, 1]), 3)] == [rows]
    assert list(_origins(layout, None, 3)[0].rows) == [1, 2, 3]


def test_dates_and_free_text_are_no_inputs_but_a_fault_in_a_number_or_a_named_input_is_an_error():
    frame = pd.DataFrame({"kind": ["a", "b"] * 50, "note": list(map("n{}".format, range(100))), "x": np.nan})
    frame["day"] = pd.Timestamp("2020-01-01")

    def inputs(stored_as_text, named):
        draft, fault = Draft(), Fault(0, voi.InputError("faulty"), stored_as_text=stored_as_text)
        draft.take_inputs(Table(frame, "t", faults={"x": fault}), list(frame), named)
        return list(draft.inputs[0].frame)

    assert inputs(stored_as_text=True, named=False) == ["kind"]
    for both in (True, False):
        with pytest.raises(voi.InputError, match="faulty"):
            inputs(both, both)


def test_the_record_of_the_whole_leaves_out_nothing_that_a_part_used_but_keeps_doubts_and_other_choices():
    def in_whole(entry):
        return _entry_in_whole(entry, {("t", COLUMN, "a")}, "age")

    assert in_whole(*left_out("t", COLUMN, ["a", "b"], Reason.RESULTS))[0].items == ["b"]
    for entry in (
        *left_out("t", COLUMN, ["a"], Reason.RESULTS, " Check it."),
        *left_out("t", COLUMN, ["a"], Reason.EMPTY_IN_PART, name="age", values="old"),
        *left_out("t", COLUMN, ["b"], Reason.NOT_CHOSEN, name="sex", values="male"),
        used("t", COLUMN, ["sex"], CHOICE_OF_ROWS, "Only men."),
        used("t", COLUMN, ["a", "age"], "inputs", "Inputs."),
    ):
        assert in_whole(entry) == [entry]


def test_a_part_without_numbers_for_its_draws_gets_none_and_still_says_what_it_left_out(layout):
    psa, record = build(layout)
    assert provenance_of(psa).draws is None
    part = with_provenance(psa, replace(provenance_of(psa), record=tuple(record)))
    assert any("'gap'" in note for note in as_parts_of_one({"men": part}, None)["men"].notes)
