"""Where the draws lie among a sheet's cells: each rule on both sides of its cut-off."""

from datetime import datetime, time

import numpy as np
import pytest

import voi
from voi._data.record import ROW, Reason
from voi._io.draws.blocks import find_blocks
from voi._io.draws.shape import counts_up, is_curve, is_rough
from voi._io.draws.sheets import tables_in
from voi._io.draws.worksheet import ERROR, Sheet

X = np.random.default_rng(0).normal([9000, 12000, 5, 6], [900, 900, 0.5, 0.5], (200, 4))
NAMES, DRAWS = ["cost old", "cost new", "QALY old", "QALY new"], X[:40].tolist()
CURVE = np.quantile(X, np.linspace(0.2, 0.8, 12), axis=0).tolist()
COUNTS = np.column_stack([np.histogram(column, 30)[0] for column in X.T]).tolist()
PLAIN, DOUBT, OTHER = Reason.BASE_CASE_OR_SUMMARY, Reason.APART, Reason.NOT_LIKE_DRAWS


def sheet_of(rows, **more):
    width = max(map(len, rows))
    return Sheet(np.array([[*row, *[""] * (width - len(row))] for row in rows], object), **more)


def ranges(*rows):
    return [block.cells for block in find_blocks(sheet_of(rows))]


def table_of(*rows, cells=None):
    return tables_in(sheet_of(rows), "m", None, cells)[0]


def rows_read(table):
    """The first and last rows of the draws, and the rows that were left out for each reason."""
    left = {entry.reason: list(entry.items) for entry in table.record if entry.kind == ROW}
    return table.file_rows[0], table.file_rows[-1], left


def numbered(rows, start=1):
    return [[k, *row] for k, row in enumerate(rows, start)]


def with_turns(turns, steps):
    """Values that change direction so many times in so many steps."""
    return np.cumsum([0.0, *((-1) ** min(k, turns) for k in range(steps))])


def test_rough_and_smooth():
    assert is_rough(with_turns(6, 21)) and not is_rough(with_turns(5, 21))
    assert is_rough(with_turns(4, 5)) and not is_rough(with_turns(3, 4))
    assert is_curve(with_turns(1, 21)) and not is_curve(with_turns(2, 21))
    assert is_curve(with_turns(0, 9)) and not is_curve(with_turns(0, 8))
    assert is_rough(1e6 + 1e-4 * X[:, 2].round()) and not is_rough(1e6 + 1e-6 * X[:, 2].round())
    assert counts_up(np.delete(np.arange(23), 5)) and not counts_up(np.delete(np.arange(22), 5))


def test_a_block_needs_ten_rows_and_its_columns_four_fifths_of_them():
    assert ranges(NAMES, *DRAWS[:10]) == ["A2:D11"] and ranges(NAMES, *DRAWS[:9]) == []
    assert ranges(*[[0] * 4] * 5, NAMES, *DRAWS[:9]) == []
    for filled, cells in {32: "A1:E40", 31: "A1:D40"}.items():
        assert ranges(*([*row, "" if k >= filled else 7] for k, row in enumerate(DRAWS))) == [cells]
    assert ranges(*(own for row in DRAWS for own in (row, []))) == ["A1:D79"]
    assert ranges(*([k, "", *row, "", 0.9**k] for k, row in enumerate(DRAWS))) == ["A1:F40"]


@pytest.mark.parametrize(
    "below, reason",
    [
        (CURVE, OTHER),
        ([[500 * k, 0.9**k] for k in range(300)], OTHER),
        (COUNTS[:15], OTHER),
        ((3 * X[40:55]).tolist(), DOUBT),
        (X[40:55, :2].tolist(), DOUBT),
        ((X[40:55] * [3, 3, 1, 1]).tolist(), DOUBT),
        ((X[40:55] * [3, 1, 1, 1]).tolist(), None),
        ([*(3 * X[40:49]).tolist(), X[49].tolist()], DOUBT),
        ([*(3 * X[40:48]).tolist(), *X[48:50].tolist()], None),
        (X[40:55].tolist(), None),
    ],
)
def test_another_table_beyond_a_gap_is_no_part_of_the_draws(below, reason):
    rows = list(range(43, 43 + len(below)))
    wanted = (2, 41, {reason: rows}) if reason else (2, rows[-1], {Reason.BLANK: [42]})
    assert rows_read(table_of(NAMES, *DRAWS, [], *below)) == wanted
    assert (ranges(*below, [], *DRAWS)[0] == f"A{len(below) + 2}:D{len(below) + 41}") == bool(reason)


def test_whole_numbers_beyond_a_gap_are_draws_if_the_others_are_whole_too():
    assert ranges(*(100 * X[:40]).round().tolist(), [], *(100 * X[40:55]).round().tolist()) == ["A1:D56"]


def test_long_stretches_of_other_things_are_each_a_block_unless_they_are_labelled_alike():
    other = (3 * X[40:70]).tolist()
    assert ranges(*DRAWS, [], *other) == ["A1:D40", "A42:D71"] and ranges(*DRAWS, [], *other[:29]) == ["A1:D40"]
    assert ranges(*(["a", *row] for row in DRAWS), [], *(["b", *row] for row in other)) == ["A1:E71"]
    assert ranges(*DRAWS, [], *(row[:2] for row in COUNTS)) == ["A1:D40", "A42:B71"]
    assert [list(one.frame) for one in tables_in(sheet_of([NAMES, *DRAWS, [], *other]), "m", None, None)] == [NAMES] * 2


def test_a_histogram_that_touches_the_draws_is_not_a_column_that_stops_short():
    def beside(columns):
        return ranges(*([*row, *(own[k] for own in columns if k < len(own))] for k, row in enumerate(DRAWS)))[0]

    assert beside([np.arange(15.0) * 7, X[50:65, 0]]) == "A1:D40"
    assert beside([np.arange(35.0) * 7, np.arange(35.0) ** 2]) == beside([np.arange(15.0), X[50:65, 0]]) == "A1:D40"
    assert beside([np.arange(40.0) * 7, np.arange(40.0) ** 2]) == "A1:F40" and beside([np.arange(35.0) * 7]) == "A1:E40"
    assert ranges(*([*(DRAWS[k] if k < 40 else [""] * 4), 7 * k, k**2] for k in range(60))) == ["A1:D40"]
    assert beside([X[50:60, 0]]) == "A1:E40" and beside([X[50:59, 0]]) == "A1:D40"


MEAN, SPREAD = X[:40].mean(axis=0), X[:40].std(axis=0)
FIVE = X[50:55].tolist()


@pytest.mark.parametrize(
    "below, last, left",
    [
        ([[], *FIVE[:4]], 41, {DOUBT: [43, 44, 45, 46]}),
        ([[], *FIVE], 47, {Reason.BLANK: [42]}),
        ([[], list(MEAN + 5e-4 * SPREAD), *FIVE], 41, {PLAIN: list(range(43, 49))}),
        ([[], list(MEAN + 0.04 * SPREAD), *FIVE], 41, {DOUBT: list(range(43, 49))}),
        ([[], list(MEAN + [0, 0, 0, 0.06] * SPREAD), *FIVE], 48, {Reason.BLANK: [42]}),
        ([[], FIVE[0][:3]], 41, {PLAIN: [43]}),
        ([FIVE[0][:1]], 41, {DOUBT: [42]}),
        ([FIVE[0][:2]], 42, {}),
        ([["did not converge"], *FIVE[:2]], 41, {DOUBT: [43, 44]}),
        ([["a", "b"], *FIVE[:2]], 41, {}),
        ([[*FIVE[0], "", "Mean"]], 41, {PLAIN: [42]}),
        ([[*FIVE[0], "", "Mean", 7]], 42, {}),
        ([list(X.min(axis=0) + k) for k in range(11)], 41, {DOUBT: list(range(42, 53))}),
        ([list(X.min(axis=0) + k) for k in range(10)], 51, {}),
    ],
)
def test_the_last_few_rows(below, last, left):
    assert rows_read(table_of(NAMES, *DRAWS, *below)) == (2, last, left)


@pytest.mark.parametrize("label", ["Mean", "Live", "current values", 0.975])
def test_labelled_rows_above_and_below(label):
    rows = [["", *NAMES], [label, *FIVE[0]], *(["", *row] for row in DRAWS), [label, *FIVE[1]]]
    assert rows_read(table_of(*rows)) == (3, 42, {PLAIN: [2, 43]})
    rows[2:-1] = numbered(DRAWS)
    assert rows_read(table_of(*rows)) == (3, 42, {PLAIN: [2, 43]})


def test_scattered_rows_below_the_draws_are_not_joined_to_them():
    assert ranges(*X.tolist(), *(row[:width] for row in DRAWS[:15] for width in (1, 4))) == ["A1:D200"]


def test_rows_above_the_draws():
    assert rows_read(table_of(NAMES, FIVE[0], [], *DRAWS)) == (4, 43, {DOUBT: [2]})
    assert rows_read(table_of(NAMES, FIVE[0], [], *X[:50].tolist())) == (4, 53, {PLAIN: [2]})
    for start, left in {1: [], 2: [0]}.items():
        found = find_blocks(sheet_of([[1, *FIVE[0]], ["stopped"], *numbered(DRAWS, start)]))[0]
        assert found.beyond[DOUBT] == left
    twenty = [["Mean", *row] for row in X[100:120].tolist()]
    assert ranges(*numbered(X[:100].tolist()), *twenty) == ["A1:E100"]
    assert ranges(*twenty[:4], *numbered(X[:100].tolist())) == ["A5:E104"]
    assert ranges(*twenty[:2], *(["", *row] for row in DRAWS[:12]), *twenty[:2]) == ["B3:E14"]


@pytest.mark.parametrize("row", [0, 39])
@pytest.mark.parametrize("dates", [[datetime(1924, 8, 1), time(9, 39)] * 2, ["02/10/1923", "5-Jan-00 19:40", "9:39"]])
def test_a_first_or_last_draw_in_the_format_of_dates_is_a_fault(row, dates):
    table = table_of(NAMES, *DRAWS[:row], [*dates, *DRAWS[row][len(dates) :]], *DRAWS[row + 1 :])
    assert len(table.frame) == 40 and f"row {row + 2}, column A" in str(table.faults["cost old"].error)


def test_one_word_across_a_row_is_a_failed_draw():
    for cells, failed in {("no", "no"): True, ("no", "go"): False, ("no", 1): False, ("cost", "cost"): False}.items():
        assert (sheet_of([[1, 2], cells]).kinds[1, 0] == ERROR) == failed
    assert (sheet_of([["a"], [1, "no", "no", "no"]]).kinds[1, 1:] == ERROR).all()
    assert not (sheet_of([[1, "no", "no", "no"]]).kinds == ERROR).any()


@pytest.mark.parametrize(
    "headers, names",
    [
        ([["Old", "", "New"], ["Cost", "QALYs"] * 2], "Old Cost,Old QALYs,New Cost,New QALYs"),
        ([["", "Old", "", "New"], ["Cost", "QALYs"] * 2], "Old Cost,Old QALYs,New Cost,New QALYs"),
        ([["Old", "", "New"], [], [], ["Cost", "QALYs"] * 2], "Old Cost,Old QALYs,New Cost,New QALYs"),
        ([["Old", "", "New"], [], [], [], ["Cost", "QALYs"] * 2], "Cost,QALYs,Cost (column C),QALYs (column D)"),
        ([["Costs", "", "Title"], ["a", "b", "c", "d"]], "Costs a,Costs b,c,d"),
        ([["Costs"], [], ["a", "b", "c", "d"]], "a,b,c,d"),
        ([["T", "", "U"], ["a", "b", "c", "c"]], "T a,T b,U c,U c (column D)"),
        ([["T", "", "U"], ["a", "b", "c", "c"], []], "a,b,U c,U c (column D)"),
        ([["T", "", "U"], [], ["a", "b", "c", "c"]], "a,b,U c,U c (column D)"),
        ([NAMES, ["$", "$", "(years)", "(years)"]], ",".join(NAMES)),
        ([NAMES, ["pounds", "pounds", "years", "years"]], ",".join(NAMES)),
        ([["a", "b"]], "a,b,column C,column D"),
        ([["", "", "", "d"], ["a", "b"], ["", "", "c"]], "a,b,c,d"),
        ([NAMES, *[[]] * 14], ",".join(NAMES)),
    ],
)
def test_names(headers, names):
    assert list(table_of(*headers, *DRAWS).frame) == names.split(",")


def test_where_the_names_are_looked_for():
    for rows in ([NAMES, *[[]] * 15, *DRAWS], [["a"], *DRAWS]):
        with pytest.raises(voi.InputError, match="no row of column names"):
            table_of(*rows)
    assert list(table_of(NAMES, *CURVE, *CURVE, [], *DRAWS).frame) == NAMES
    wide = np.hstack([X[:40], X[40:80]]).tolist()
    assert list(table_of(["cost", "QALYs"], *wide).frame)[:2] == ["cost", "QALYs"]
    assert list(table_of(["a", "b"], *([*row[:2], "", *row[2:]] for row in wide)).frame)[:2] == ["a", "b"]


def test_a_range_that_the_user_gives():
    rows = [["x", *NAMES], *([X[k, 0], *row] for k, row in enumerate(DRAWS, 50))]
    table = table_of(*rows, cells="B4:D38")
    assert list(table.frame) == NAMES[:3] and table.frame.to_numpy().tolist() == X[2:37, :3].tolist()
    assert rows_read(table) == (4, 38, {Reason.OUTSIDE: [2, 3, 39, 40, 41]})
    assert "column G" in table_of(*([*row, "", 7] for row in rows), cells="B4:D38").record[-1].items
    assert rows_read(table_of(*rows, cells="B1:C5"))[:2] == (2, 5)
    assert list(table_of(["a", "b"], *rows, cells="1:1,A3:B42").frame) == ["a", "b"]
    assert list(table_of(*rows, cells="A30:B41").frame) == ["column A", "column B"]
    with pytest.raises(voi.InputError, match="row 4 holds no names"):
        table_of(*rows, cells="4:4,B4:C38")


def test_a_named_column_that_is_nearly_empty_is_placed():
    table = table_of([*NAMES, "x"], *([*row, 1 if k == 5 else ""] for k, row in enumerate(DRAWS)))
    assert "having values in row 7 alone: 'x'" in table.record[-1].text
    assert table_of([*NAMES, "x"], *DRAWS).record[-1].reason is Reason.NO_VALUES


def test_means_of_the_first_so_many_rows_are_summaries():
    means = [[f"First {count}", *X[:count, 1:].mean(axis=0).tolist()] for count in range(10, 45, 5)]
    assert rows_read(table_of(NAMES, *DRAWS, [], *means))[:2] == (2, 41)
