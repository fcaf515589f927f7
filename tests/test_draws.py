"""From cells to a table, and whether its rows are draws: each rule on both sides of its cut-off."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from driving import App
from layouts import save_book
from test_blocks import COUNTS, DRAWS, NAMES, X
from test_record import read

import voi
from voi._core.messages import message_of
from voi._io.addresses import column_index, corners_of, letter
from voi._io.draws import alternatives, selecting, stacks, summaries, widening
from voi._io.draws.body import Body
from voi._io.draws.cells import Number, read_number
from voi._io.draws.grid import as_table
from voi._io.draws.header import aligned, find_header
from voi._io.draws.labels import are_units, recurs
from voi._io.draws.melted import unmelted
from voi._io.draws.rows import counter_columns, not_draws
from voi._io.draws.trimming import without_base_case, without_rows_never_run
from voi._io.formats.frames import typed
from voi._io.formats.text import read_text

FRAME, RNG = pd.DataFrame(X, columns=NAMES), np.random.default_rng(1)
WORDS = [a + b for a in "abcdefghijkl" for b in "abcdefghijkl"]


def text(lines):
    return read_text(lines.replace(" / ", "\n").encode(), "m", None, None)


def why_not(frame, outputs=()):
    return not_draws(typed(frame, "m"), list(outputs)) or ""


def test_addresses_and_numbers():
    assert [letter(k) for k in (0, 25, 26, 701, 702)] == ["A", "Z", "AA", "ZZ", "AAA"]
    assert all(column_index(letter(k)) == k for k in range(800)) and corners_of("B3:c9") == [(3, 1), (9, 2)]
    assert [read_number(cell).point for cell in ("-7.1%", "(5)", "2e1%", "£-")] == [-0.071, -5, 0.2, 0]
    assert (
        read_number("1.234") == Number(1.234, 1234)
        and read_number(f"${'0' * 399}")
        and not read_number("$" + "0" * 400)
    )


@pytest.mark.parametrize(
    "rows, found",
    [
        ("a,b,c,d / title,,, / 1,2,3,4", (0, 1, "a,b,c,d")),
        ("a,b,, / 1,2,3,4", (0, 1, "a,b,,")),
        ("a,b,c, / x,y,, / 1,2,3,4", (0, 1, "a,b,c,")),
        ("a,b,c,d / x,y,z, / 1,2,3,4", (1, 2, "x,y,z,")),
        ("a,b,c,d / 1,2,, / w,x,y,z / 1,2,3,4", (2, 3, "w,x,y,z")),
        ("a,b,c,d / 1,2,3, / w,x,y,z / 1,2,3,4", (0, 1, "a,b,c,d")),
        ("a,5,6 / a,b,6 / 1,2,3 / 1,2,3", (1, 2, "a,b,6")),
        ("t,u,,,, / $,(a),(b),(c),(d),(e) / 1,2,3,4,5,6", (1, 2, "$,(a),(b),(c),(d),(e)")),
        ("t / a,b / $,$ / 1,2", (1, 3, "a,b")),
        ("t / A,,B, / x,y,x,y / 1,2,3,4", (1, 3, "A x,A y,B x,B y")),
        ("t / A,,, / x,y,x,y / 1,2,3,4", (2, 3, "x,y,x,y")),
        ("Mean,1,2 / k,a,b / 1,1,2 / 2,1,2", (1, 2, "k,a,b")),
        (" / 0,1 / 5,6", (1, 2, "0,1")),
    ],
)
def test_the_header_of_a_whole_table(rows, found):
    assert find_header([row.split(",") for row in rows.split(" / ")], "") == (*found[:2], found[2].split(","))


def test_titles_units_and_categories():
    names = ["k", "x", "y", "z", "x", "y", "z"]
    assert aligned(["", "", "A", "", "", "", "B"], names) == ["", "A", "", "", "B", "", ""]
    assert aligned(titles := ["", "", "A", "", "B", "", ""], names) == titles
    assert aligned(["", "", "A", "", "", "B", "C"], ["k", "x", "y", "x", "y", "u", "v"])[1:3] == ["", "A"]
    assert aligned(["", "", "A", "", "B", "C"], ["k", "x", "y", "x", "y", "u"]) == ["", "A", "", "B", "", "C"]
    assert are_units(["$", "(y)", "a"]) and not are_units(["$", "(y)", "a", "b"])
    for count, rows, found in ((10, 99, True), (9, 99, False), (20, 5000, True), (19, 5000, False)):
        assert recurs("Total", np.repeat(["Total", "other"], [count, rows - count])) == found


@pytest.mark.parametrize(
    "lines, table",
    [
        ("a,b / r,1,2 / s,3,4", {"a": {"r": 1, "s": 3}, "b": {"r": 2, "s": 4}}),
        (",a / 1,5 / 2,6", {"a": {0: 5, 1: 6}}),
        (",a / 0,5 / 1,6", {"a": {0: 5, 1: 6}}),
        (",a / 2,5 / 3,6", {"a": {2: 5, 3: 6}}),
        ("a,,, / 1,,7 / 2,, / 3,,", {"a": {0: 1, 1: 2, 2: 3}}),
        ("a,b / 1,2 / 3,4 / 5,6 / from version 2", {"a": {0: 1, 1: 3, 2: 5}, "b": {0: 2, 1: 4, 2: 6}}),
        ("a / 1 234 / 2 345", {"a": {0: 1234, 1: 2345}}),
        ("a,,, / 1,,7 / 2,,8 / 3,, / 4,,", None),
        ("a,b / 1,2,7 / 2,2 / 3,2", None),
    ],
)
def test_row_names_and_margins(lines, table):
    if table:
        assert text(lines).checked().to_dict() == table
    else:
        with pytest.raises(voi.InputError, match="row [23], column [BC]"):
            text(lines).checked()


def test_rows_keep_their_numbers_in_the_file():
    table = text("title / more / a,b / 1,2 /  / 5,4 / 7,9")
    assert list(table.file_rows) == [4, 6, 7] and [list(one.items) for one in table.record] == [[1, 2], [5]]
    assert table.record[-1].doubt and not text("a,b / 1,2 /  / 2,4 / 3,9").record[-1].doubt
    assert list(typed(FRAME[:2], "m").file_rows) == [1, 2]
    with pytest.raises(voi.InputError, match="row 4, column A: |row 4, column A .*empty"):
        text("a / 1 / 2 /  / 3")
    with pytest.raises(voi.InputError, match="row 203: more cells"):
        text("title / a,b" + " / 1,2" * 200 + " / 1,2,3")
    with pytest.raises(voi.InputError, match="row 2, column 'a'"):
        typed(pd.DataFrame({"a": [1, None]}), "m").checked()


def test_a_typed_column_of_text_is_numbers_if_most_of_it_is():
    for numbers, is_numeric in {6: True, 5: False}.items():
        frame = typed(pd.DataFrame({"a": [*map(str, range(numbers)), *WORDS[: 10 - numbers]]}), "m").frame
        assert (frame["a"].dtype == float) == is_numeric


def test_labelled_summaries():
    def found(*rows):
        return summaries.labelled(pd.DataFrame(rows))

    counted = [[k, 1.5, 2.5] for k in range(1, 41)]
    assert found(["-", "$", "y"], *counted, [0.975, 1, 2], ["SD", 1, 2]) == [0, 41, 42]
    assert found(*counted[:30], [0.975, 1, 2]) == [] and found(["failed"] * 3, *counted) == []
    named = [[name, 1.5] for name in "ab" * 4]
    assert (
        found(["Total", 1], *named, ["Total", 1]) == [0, 9]
        and found(["Total", 1], *named[:4], ["Total", 1], *named) == []
    )
    half = [[1.5, 2.5], [1.5, "x"], [1.5, "y"], [1.5, 2.5]]  # the second column has numbers in half of the middle rows
    assert found(*half * 2, ["note", None]) == [] and found(*[[1.5, 2.5]] * 8, ["note", None]) == [8]


@pytest.mark.parametrize(
    "rows, row, places, is_found",
    [
        (40, lambda x: x.mean(0), 12, True),
        (40, lambda x: x.mean(0) + 5e-7 * x.std(0), None, True),
        (40, lambda x: x.mean(0) + 2e-6 * x.std(0), None, False),
        (40, lambda x: x.sum(0), 2, True),
        (40, lambda x: x.sum(0) + [0.12, 0, 0, 0], 2, False),
        (40, lambda x: x.mean(0), 1, True),
        (40, lambda x: x.mean(0) + [0.2, 0, 0, 0], 1, False),
        (40, lambda x: x.mean(0) / [1000, 1000, 1, 1], 2, False),
        (11, lambda x: x.mean(0), 12, True),
        (10, lambda x: x.mean(0), 12, False),
    ],
)
def test_an_unlabelled_mean_or_total_is_told_to_within_rounding(rows, row, places, is_found):
    table = pd.DataFrame([*X[:rows], row(X[:rows])])
    assert summaries.unlabelled(table if places is None else table.round(places), "m") == ([rows] if is_found else [])


def test_a_rounded_mean_counts_only_if_no_draw_could_equal_it_by_chance():
    for scale, found in {10: [40], 1: []}.items():
        x = scale * X[:40, 2:]
        assert summaries.unlabelled(pd.DataFrame([*x, x.mean(0)]).round(3), "m") == found
    x = X[:40].round(1) + 0.04  # every draw is rounded down, and their mean is not
    assert summaries.unlabelled(pd.DataFrame([*x.round(1), (x.mean(0) - 0.03).round(4)]), "m") == [40]
    for count, is_error in {4: True, 8: True, 9: False}.items():
        table = pd.DataFrame([*X[:40], X[:40].mean(0), *X[50 : 49 + count]])
        with pytest.raises(voi.InputError, match="rows 40 to") if is_error else np.errstate():
            assert as_table(Body(table, NAMES, "m", []), None)


@pytest.mark.parametrize(
    "rows, distance, number, is_base_case",
    [
        (101, 0.3, 5, True),
        (101, 0.4, 5, False),
        (101, 2, 0, True),
        (101, -0.3, 1, False),
        (102, 0, 0, False),
        (51, 0, 0, False),
    ],
)
def test_a_base_case_is_central_or_numbered_0_and_one_more_than_a_round_number(rows, distance, number, is_base_case):
    rest = FRAME[: rows - 1]
    edge = np.maximum(rest.mean(), rest.median()) + distance * (rest.quantile(0.75) - rest.quantile(0.25)) / 1.35
    frame = pd.concat([edge.to_frame().T, rest], ignore_index=True).assign(run=np.arange(rows) + number)
    assert len(without_base_case(typed(frame, "m")).frame) == rows - is_base_case


def test_a_base_case_may_be_near_the_mean_or_the_median():
    skewed = 100 + np.exp(2 * (FRAME[:100] - FRAME.mean()) / FRAME.std())
    for centre in (skewed.mean(), skewed.median()):
        assert len(without_base_case(typed(pd.concat([centre.to_frame().T, skewed]), "m")).frame) == 100


def test_a_first_row_that_numbers_the_columns():
    for first, rows in {(1, 2, 3, 4): 100, (1, 2, 3, 5): 101}.items():
        assert len(without_base_case(typed(pd.DataFrame([first, *X[:100]]), "m")).frame) == rows


def test_rows_never_run():
    def kept(run, columns=NAMES):
        frame = FRAME[:30].assign(p=X[50:80, 0])
        frame.loc[run:, columns] = 0
        return len(without_rows_never_run(typed(frame, "m")).frame)

    assert [kept(10, [*NAMES, "p"]), kept(9, [*NAMES, "p"]), kept(20), kept(20, NAMES[1:])] == [10, 30, 20, 30]


@pytest.mark.parametrize(
    "name, values, counts",
    [
        ("k", np.arange(30) + 7, True),
        ("k", np.arange(29) + 7, False),
        ("k", RNG.permutation(30) + 1, True),
        ("k", RNG.permutation(30) + 2, False),
        ("sim", 2 * RNG.permutation(9), True),
        ("n", 2 * RNG.permutation(9), False),
        ("n", RNG.permutation(9), True),
        ("cost", np.arange(30), False),
    ],
)
def test_the_numbers_of_the_draws(name, values, counts):
    assert counter_columns(pd.DataFrame({name: values})) == ([name] if counts else [])


def test_a_melted_table():
    melted = FRAME[:20].set_axis(["cost", "x", "qaly", "y"], axis=1)[["cost", "qaly"]].melt()
    assert np.array_equal(unmelted(typed(melted, "m")).frame, X[:20, ::2])
    assert len(unmelted(typed(melted[1:], "m")).frame) == 39


def test_traces_and_scenarios_are_no_draws():
    smooth = pd.DataFrame(np.arange(30)[:, None] ** np.linspace(1, 2, 7)).add_prefix("s")
    assert "smoothly" in why_not(smooth) and not why_not(smooth[:29])
    assert "smoothly" in why_not(smooth.join(FRAME[NAMES[:2]])) and not why_not(smooth.join(FRAME[NAMES[:3]]))
    for rows, different, found in ((99, 50, True), (98, 49, False), (100, 100, False), (3, 3, True), (2, 2, False)):
        assert ("name of its own" in why_not(FRAME[:rows].assign(k=np.resize(WORDS[:different], rows)))) == found


def test_one_way_tables_and_histograms_are_no_draws():
    for name, different, found in (("Parameter", 13, True), ("Parameter", 12, False), ("run", 120, False)):
        labels = np.resize([f"p {k}" for k in range(different)], 120)
        assert ("each parameter" in why_not(FRAME[:120].assign(**{name: labels}))) == found
    assert not why_not(FRAME.assign(Name=[f"Sim {k}" for k in range(200)]))
    swings = RNG.gamma(1, 400, (2, 120))

    def is_tornado(reversed_=40, astray=0, labels=120):
        low, high = 5000 + swings * [[-1], [1]] * np.where(np.arange(120) < reversed_, -1, 1)
        low[120 - astray :], high[120 - astray :] = 6000, 7000
        frame = pd.DataFrame({"k": [f"x{k % labels}" for k in range(120)], "low": low, "high": high})
        return "both sides" in why_not(frame, ["low", "high"])

    assert is_tornado() and not is_tornado(labels=2)
    assert is_tornado(reversed_=12) and not is_tornado(reversed_=11)
    assert is_tornado(astray=5) and not is_tornado(astray=7)
    counts = pd.DataFrame(COUNTS, columns=NAMES).assign(bin=np.arange(30) / 7)
    assert "histogram" in why_not(counts) and not why_not(counts + [1, 0, 0, 0, 0])


def stacked(draws, **columns):
    frame = pd.DataFrame({"k": np.repeat(np.arange(draws), 2), "side": ["a", "b"] * draws, "y": X[: 2 * draws, 0]})
    return frame.assign(**columns)


def test_the_draws_and_factors_of_a_stack():
    assert stacks.find_stack(stacked(10)) == stacks.Stack("k", ["side"])
    assert stacks.find_stack(stacked(9)) == stacks.Stack(None, ["side"])
    for misspelt, factors in {3: ["side"], 4: []}.items():
        sides = ["a", "a"] * misspelt + ["a", "b"] * (20 - misspelt)
        assert stacks.find_stack(stacked(20, side=sides)).factors == factors
    assert stacks.find_stack(stacked(20, side=["a", "c", *["a", "b"] * 19])).factors == ["side"]
    for lost, draw in {3: "sim", 4: None}.items():
        frame = stacked(20).rename(columns={"k": "sim"}).drop(index=range(0, 2 * lost, 2))
        assert stacks.find_stack(frame).draw == draw
    for levels, factors in {8: ["side"], 10: []}.items():
        assert stacks.find_stack(stacked(20, side=np.arange(40) % levels / 7).drop(columns="k")).factors == factors
    assert widening.draw_numbers(stacked(2), None, "side").tolist() == [1, 1, 2, 2]


def test_a_column_that_is_named_for_the_options_is_a_factor_however_few_the_draws():
    frame = pd.DataFrame({"strategy": list("abcabc"), "other": list("xyzzxy"), "y": X[:6, 0]})
    assert stacks.find_stack(frame).factors == ["strategy"]


def test_a_label_that_is_chosen_along_an_array_leaves_the_columns_names():
    dimensions = {"result": ["cost"], "age": ["50", "70"], "arm": ["a", "b"]}
    table = replace(typed(FRAME, "m"), dimensions=dimensions)
    assert selecting.select(table, {"age": 70}).frame.to_dict("list") == {
        "cost a": list(X[:, 2]),
        "cost b": list(X[:, 3]),
    }


def test_slips_and_rare_labels_in_a_stack():
    for count, found in {4: ["p"], 5: []}.items():
        p = np.repeat(X[:100, 2], 2) + (np.arange(200) < 2 * count) * (np.arange(200) % 2)
        assert list(widening.slips(typed(stacked(100, p=p), "m"), "k", "side", ["p"])) == found
    for values, found in {51: ["p"], 50: []}.items():
        p = np.repeat(np.arange(100) % values, 2).astype(float)
        p[0] = 1
        assert list(widening.slips(typed(stacked(100, p=p), "m"), "k", "side", ["p"])) == found
    for lost, words in {5: "0 rows for k 0", 6: "while 10 rows have 'b'"}.items():
        with pytest.raises(voi.InputError, match=words):
            widening.widen(typed(stacked(10).drop(index=range(0, 2 * lost, 2)), "m"), "k", "side", ["y"])


def test_only_the_slices_that_have_rows_are_listed():
    """Forty factors of three values have more combinations than could ever be tried."""
    frame = pd.DataFrame({f"f{k}": np.roll(["x", "y", "base"], k) for k in range(40)})
    found = alternatives.slices(typed(frame, "m"), list(frame))
    assert [where for where, _ in found] == frame.iloc[[2, 0, 1]].to_dict("records")
    two = typed(pd.DataFrame({"a": list("xyxy"), "b": ["low", "low", "base", "base"]}), "m")
    wanted = [("x", "base", False), ("x", "low", True), ("y", "base", False), ("y", "low", True)]
    assert [(*where.values(), aside) for where, aside in alternatives.slices(two, ["a", "b"])] == wanted


@pytest.mark.parametrize("name", ["count", "sim"])
def test_a_column_that_is_empty_in_one_part_of_a_stack_is_refused_in_words(name):
    draws = np.where(np.arange(80) < 40, np.nan, np.arange(80) // 2)
    frame = pd.DataFrame({name: draws, "strategy": ["a", "b"] * 40, "age": np.repeat([50, 70], 40)})
    with pytest.raises(voi.InputError):
        voi.read_psa(frame.assign(cost=X[:80, 0], qaly=X[:80, 2]))


LISTED = [["Parameter", "old", "new"], *([f"p {k}", *row[:2]] for k, row in enumerate(DRAWS))]


def test_a_workbook_without_draws_has_no_psa_whatever_its_sheets_are_called(tmp_path):
    path = save_book(tmp_path / "m.xlsx", Costs=LISTED, QALYs=LISTED)
    with pytest.raises(voi.InputError, match="has no PSA.*voi.run_model, giving its inputs distributions") as caught:
        voi.read_psa(path)
    assert "few rows" not in message_of(caught.value) and "no PSA" not in read(path, sheet="Costs")[1]
    for names, rows, has_none in (("uv", 49, True), ("uv", 50, False), (["cost", "v"], 10, False)):
        assert ("no PSA" in read(save_book(path, S=[list(names), *X[:rows, :2].tolist()]))[1]) == has_none
    assert "no PSA" in (said := read(save_book(path, S=[NAMES, [1, 2, 3, 4], [5, "x", 7, 8]]))[1]) and "'x'" in said


def test_a_sheets_name_does_not_outweigh_its_values(tmp_path):
    psa, said = read(save_book(tmp_path / "m.xlsx", PSA=[NAMES, *X[:60].tolist()], Parameters=LISTED))
    assert psa.inputs is None and not said
    increments = [["incremental cost", "incremental utility"], *X[:40, ::2].tolist()]
    for rows in (increments, [["u", "v"], *X[:100, :2].tolist()]):
        path = save_book(tmp_path / "m.xlsx", Inputs=rows, Other=[["a", "b"], *X[100:140, :2].tolist()])
        assert voi.readings(path)[0].arguments["sheet"] == "Inputs"


def test_a_doubt_about_the_rows_is_kept_where_a_sheet_has_several_blocks(tmp_path):
    rows = [NAMES, *X[:50].tolist(), [], *X[50:100].tolist(), ["a", "b"], *X[100:115, :2].tolist()]
    path = save_book(tmp_path / "m.xlsx", PSA=rows)
    assert "row 52 was skipped" in read(path)[1] and not read(path, cells="A2:D102")[1]


def test_the_app_offers_to_run_a_model_that_has_no_psa(tmp_path):
    (tmp_path / "session").mkdir()
    words = App(tmp_path / "session").open(save_book(tmp_path / "m.xlsx", Inputs=LISTED, Model=[["=Inputs!B2*2"]]))
    assert "has no PSA" in words and "choose “Run the model”" in words and "Run the model for every input" in words
