"""What a workbook's formulas show of its draws: the live row, the rows that are averaged, and the results."""

import re

import numpy as np
import pytest
from layouts import save_book
from test_blocks import CURVE, DRAWS, NAMES, X, numbered, rows_read, sheet_of
from test_record import edited, read

import voi
from voi._data.record import Reason
from voi._io.draws.means import _are_alike
from voi._io.draws.sheets import tables_in
from voi._io.draws.trimming import without_base_case
from voi._io.draws.worksheet import Area
from voi._io.formats.xlsx_formulas import SheetFormulas, marked_ranges

DRIFTING = X + np.outer(np.arange(200), [400, 0, 0, 0])  # so that no run of rows is like the rest


def element(formula):
    return formula if formula.startswith("<f") else f"<f>{formula}</f>"


def xml_of(formulas):
    rows = {}
    for cell, formula in formulas.items():
        rows.setdefault(re.sub(r"\D", "", cell), []).append(f'<c r="{cell}" s="1">{element(formula)}<v>1</v></c>')
    return "".join(f'<row r="{row}">{"".join(cells)}</row>' for row, cells in rows.items()).encode()


def tables(rows, formulas, cells=None):
    xml = xml_of(formulas)
    own = SheetFormulas(xml, "PSA", lambda: [area for _, area in marked_ranges(xml, "PSA")])
    return tables_in(sheet_of(rows, formulas=own), "m", None, cells)


def across(row, formula="Model!B2", columns="ABCD"):
    return {f"{column}{row}": formula for column in columns}


def area(top, bottom, left, right):
    return Area(range(top, bottom + 1), range(left, right + 1))


def test_the_cells_that_a_formula_reads():
    written = {
        "C5": '<f t="shared" ref="C5:E9" si="0">A5+$B5*LOG10(A$1)+SUM($A$1:B5)&amp;"Z9"+Other!A5+\'P S\'!B7</f>',
        "F5": '<f t="array" ref="F5:F9">A5:A9</f>',
        "D7": '<f t="shared" si="0"/>',
    }
    formulas = SheetFormulas(b'<row r="4"/>' + xml_of(written), "P S", list)
    assert formulas.in_row(3) == formulas.in_row(5) == {} and list(formulas.in_row(4)) == [2]
    wanted = [area(6, 6, 1, 1), area(6, 6, 1, 1), area(0, 0, 1, 1), area(0, 6, 0, 2), area(8, 8, 2, 2)]
    assert formulas.in_row(6) == {3: wanted}


@pytest.mark.parametrize(
    "formula, sheet",
    [
        ("AVERAGE(B5:B14)", "PSA"),
        ("1-AVERAGE('Bob''s &amp; Al'!$B$5:$B$14)", "Bob's & Al"),
        ('<f t="shared" ref="A1:D1" si="0">AVERAGE(B5:B14)</f>', "PSA"),
        ('<f t="dataTable" ref="B5:B14" r1="A1"/>', "PSA"),
        ('<f t="shared" ref="A1:A2" si="0">AVERAGE(B5:B14)</f>', None),
        ("AVERAGE(B$5:B14)", None),
        ("SUM(B5:B14)", None),
    ],
)
def test_the_ranges_that_mark_draws(formula, sheet):
    assert list(marked_ranges(xml_of({"A1": formula}), "PSA")) == ([(sheet, area(4, 13, 1, 1))] if sheet else [])


@pytest.mark.parametrize(
    "formulas, first, last, live",
    [
        (across(1) | across(2), 3, 41, 2),
        (across(2, columns="AB"), 3, 41, 2),
        (across(2, columns="A"), 2, 41, None),
        (across(2, "MAX(A3:A41)") | across(3) | across(41, "MAX(A3:A40)"), 4, 40, 3),
        ({k: v for row in range(2, 11) for k, v in across(row).items()}, 11, 41, 2),
        ({k: v for row in range(2, 12) for k, v in across(row).items()}, 2, 41, None),
        ({k: v for row in range(2, 42) for k, v in across(row).items()}, 2, 41, None),
    ],
)
def test_rows_of_formulas_beside_pasted_draws(formulas, first, last, live):
    (table,) = tables([NAMES, *DRAWS], formulas)
    left = [row for row in range(2, 42) if not first <= row <= last]
    assert rows_read(table) == (first, last, {Reason.FORMULAS: left} if left else {})
    assert table.formulas.live_row == live


def test_a_live_row_that_the_modeller_counts_is_a_draw():
    for start, first in {0: 3, 1: 2}.items():
        assert tables([["run", *NAMES], *numbered(DRAWS, start)], across(2, columns="BCDE"))[0].file_rows[0] == first
    assert len(tables([NAMES, *X[:50].tolist()], across(2))[0].frame) == 50


@pytest.mark.parametrize(
    "mean, ends",
    [
        ("A3:A40", [(3, 40)]),
        ("A2:A32", [(2, 32)]),
        ("A2:A31", [(2, 41), (2, 31)]),
        ("A2:A9999", [(2, 41)]),
        ("A2:A11", [(2, 41), (2, 11)]),
        ("A2:A10", [(2, 41)]),
        ("A2:A11)+AVERAGE(A2:A21)+AVERAGE(A2:A31", [(2, 41)]),
        ("A2:A11)+AVERAGE(A2:A21)+AVERAGE(A2:A40", [(2, 40)]),
        ("E3:E40", [(2, 41)]),
        ("A33:A99", [(2, 41)]),
        ("A3:A20)+AVERAGE(A21:A39)+AVERAGE(A50:A90", [(3, 39)]),
    ],
)
def test_a_mean_marks_the_draws_and_many_more_beyond_it_are_asked_about(mean, ends):
    found = tables([NAMES, *DRAWS], {"G1": f"AVERAGE({mean})"})
    assert [rows_read(table)[:2] for table in found] == ends


def test_a_mean_settles_what_the_values_leave_in_doubt():
    for curve in (CURVE, CURVE[::-1]):
        (table,) = tables([NAMES, *X[:100].tolist(), *curve], {"G1": "AVERAGE(A2:A101)"})
        assert rows_read(table) == (2, 101, {Reason.NOT_AVERAGED: list(range(102, 114))})
    (table,) = tables([NAMES, *DRAWS, [], *X[50:52].tolist()], {"G1": "AVERAGE(A2:A44)"})
    assert rows_read(table) == (2, 44, {Reason.BLANK: [42]}) and table.formulas.averaged_rows == range(2, 45)
    rows = [NAMES, list(np.median(X[:100], axis=0)), *X[:100].tolist()]
    for formulas, count in (({"G1": "AVERAGE(A2:A102)"}, 101), ({}, 100)):
        assert len(without_base_case(tables(rows, formulas)[0]).frame) == count


def test_a_column_is_a_result_if_its_formula_or_the_live_rows_reads_an_output(tmp_path):
    """The values show nothing, as they are all drawn apart."""
    others = np.random.default_rng(1).normal(size=(42, 4))
    rows = [[*NAMES, "p", "from p", "score", "from score"], *np.hstack([X[:42], others]).tolist()]
    live = across(2, columns="ABCDE") | {"F2": "EXP(E2)", "G2": "IF(B2&gt;A2,C2,0)"}
    written = live | {f"H{row}": f"G{row}^2" for row in range(3, 44)}

    def with_formulas(path, part, formulas):
        def add(cell):
            return cell[0] + (element(formulas[cell[1].decode()]).encode() if cell[1].decode() in formulas else b"")

        return edited(path, part, lambda xml: re.sub(rb'<c r="(\w+)"[^>]*>', add, xml))

    path = with_formulas(save_book(tmp_path / "m.xlsx", Runs=rows, Summary=[[1]]), "sheet1.xml", written)
    psa, said = read(with_formulas(path.rename(tmp_path / "n.xlsx"), "sheet2.xml", {"A1": "AVERAGE(Runs!A3:A42)"}))
    assert list(psa.inputs) == ["p", "from p"] and np.allclose(psa.costs, X[1:41, :2]) and not said


@pytest.mark.parametrize(
    "spans, columns, ends",
    [
        ([(0, 40)], 4, [(2, 41)]),
        ([(1, 40)], 2, [(3, 41)]),  # a live row
        ([(1, 40)], 1, [(2, 41)]),
        ([(3, 38)], 4, [(5, 39)]),
        ([(4, 38)], 4, [(2, 41)]),
        ([(0, 25)], 4, [(2, 41), (2, 26)]),  # rows left from a longer run
        ([(0, 10)], 4, [(2, 41), (2, 11)]),
        ([(0, 9)], 4, [(2, 41)]),
        ([(15, 40)], 4, [(2, 41), (17, 41)]),
        ([(0, 12), (25, 40)], 4, [(2, 41)]),  # subgroups
        ([(0, 10), (0, 15), (0, 20)], 4, [(2, 41)]),  # a check of convergence
    ],
)
def test_means_without_formulas_mark_the_draws_too(spans, columns, ends):
    for size in (1e-6, -1e6):
        means = [(1 + 1e-13) * size * DRIFTING[top:foot, :columns].mean(axis=0) for top, foot in spans]
        means = [[*[""] * 5, "Mean", *row.tolist()] for row in means]
        found = tables([NAMES, *(size * DRIFTING[:40]).tolist(), [], *means], {})
        assert [rows_read(table)[:2] for table in found] == ends


def test_means_mark_nothing_if_they_are_rounded_or_of_flags_or_if_the_other_rows_are_alike():
    flags = np.c_[DRIFTING[:40, :2], X[:40, 2] > 5, X[:40, 2] <= 5]
    for draws, means in (
        (DRIFTING[:40], DRIFTING[:25].mean(axis=0).round(6)),
        (X[:40], X[:25].mean(axis=0)),
        (flags, flags[:20, 2:].mean(axis=0)),
    ):
        (table,) = tables([NAMES, *draws.tolist(), [], [*[""] * 5, "Mean", *means.tolist()]], {})
        assert len(table.frame) == 40


def test_the_means_of_outputs_are_found_behind_many_inputs():
    draws = np.c_[np.random.default_rng(1).normal(11_000, 1e-3, (40, 30)), DRIFTING[:40]]
    rows = [
        [*(f"x{k}" for k in range(30)), *NAMES],
        *draws.tolist(),
        [],
        ["Mean", *DRIFTING[:25, :2].mean(axis=0).tolist()],
    ]
    assert [rows_read(table)[:2] for table in tables(rows, {})] == [(2, 41), (2, 26)]


def test_a_saved_mean_of_every_row_does_not_make_a_draw_of_the_base_case():
    draws = np.r_[[np.median(X[:100], axis=0)], X[:100]]
    (table,) = tables([NAMES, *draws.tolist(), [], [*[""] * 5, "Mean", *draws.mean(axis=0).tolist()]], {})
    assert len(without_base_case(table).frame) == 100


def test_the_longer_of_two_ranges_says_which_rows_the_means_leave_out(tmp_path):
    means = [[], ["Mean", *DRIFTING[:100].mean(axis=0).tolist()]]
    path = save_book(tmp_path / "m.xlsx", PSA=[[None, *NAMES], *([None, *row] for row in DRIFTING.tolist()), *means])
    every_row, averaged = voi.readings(path)
    assert "means leave out rows 102 to 201." in every_row.doubts[0] and not averaged.doubts
    psa = voi.read_psa(path, **every_row.arguments)
    assert len(psa.costs) == 200 and "102 to 201" in psa.record["name"].tolist()


def test_a_range_that_takes_in_the_live_row_is_obeyed_with_a_warning():
    def doubts(rows, cells):
        (table,) = tables(rows, across(2, columns="ABCDE"), cells)
        return [entry.text for entry in table.record if entry.doubt]

    assert "the range has formulas in row 2," in doubts([NAMES, *DRAWS], "A1:D41")[0]
    assert doubts([NAMES, *DRAWS], "A3:D41") == doubts([["run", *NAMES], *numbered(DRAWS)], "A1:E41") == []


@pytest.mark.parametrize("gap, are_alike", [(1.2, True), (2, False)])
def test_rows_beyond_the_means_are_alike_within_four_standard_errors(gap, are_alike):
    is_inside = np.arange(100) < 90  # so the error of the gap is a third of a standard deviation
    assert _are_alike((np.tile([-1.0, 1.0], 50) + gap * ~is_inside)[:, None], is_inside) == are_alike


def test_the_columns_that_are_searched_are_those_with_a_summary_near_their_mean():
    draws = np.c_[np.random.default_rng(1).normal(1e7, 1e5, (40, 30)), DRIFTING[:40]]
    rows = [[*(f"x{k}" for k in range(30)), *NAMES], *draws.tolist(), [], ["Mean", *DRIFTING[:25, :2].mean(0).tolist()]]
    assert [rows_read(table)[:2] for table in tables(rows, {})] == [(2, 41), (2, 26)]
