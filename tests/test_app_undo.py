"""The app loses no work, and changes no reading unseen."""

import html
import json
import random
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from driving import App
from layouts import Model, save_book
from runs import Run

import voi
from voi._app.headings import headings_of
from voi._app.pointing import FIRST, HOW, LAST, POINT, SIDE_BY_SIDE, UNLIKE, control
from voi._cli import main
from voi._io.access import only_files
from voi._io.formats.files import File
from voi._io.limits import LIMITS
from voi._settings import file
from voi._settings.settings import Settings
from voi._settings.sources import FileReading

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PDF = b"%PDF-1.7\n\xc3\xa9\xff"


@pytest.fixture
def app(tmp_path):
    (tmp_path / "uploads").mkdir()
    return App(tmp_path / "uploads")


def psa_of(app):
    with only_files(app.session.uploads.files):
        return voi.read_psa(**app.arguments)


def mark(app, marks):
    """Each mark is a position, a role and an option; and perhaps a subgroup."""
    app.type({HOW: POINT})
    headings = app.session.checked.headings
    return app.type(
        {
            control(what, headings[k].key): text
            for k, *texts in marks
            for what, text in zip(("role", "option", "part"), texts, strict=False)
        }
    )


def confirmed(app, run, path, **rows):
    app.open(run.save(path))
    mark(app, run.marks)
    app.type(rows)
    app.do("confirm")


def settings_of(app, path):
    path.write_text(file.dumps(Settings(app.session.reading.given, {"wtp": [100], "no_gam": True}, {}, {})), "utf-8")
    return path


def stored(app):
    return sorted(path.name for path in app.session.uploads.folder.rglob("*.*"))


def change_the_files(app, rng, folder):
    names, run = list(app.session.uploads.files), Run(rng.randrange(1, 9))
    match rng.choice(["pdf", "run", "run", "faulty", "damaged", "remove", "remove"]):
        case "pdf":
            app.ask("file", PDF, name="notes.pdf")
        case "damaged":
            app.ask("file", b"PK\x03\x04", name="psa.csv")
        case "remove":
            app.ask("do", b"", what="remove", name=rng.choice(names or [""]))
        case kind:
            if kind == "faulty":
                run.rows[20][3] = "#DIV/0!"
            path = run.save(folder / rng.choice(["psa.csv", "later.csv"]))
            app.ask("file", path.read_bytes(), name=path.name)


def change_the_reading(app, rng, settings):
    checked = app.session.checked
    keys = [one.key for one in checked.headings.values()] if checked else []
    key = rng.choice(keys or ["p"])
    edits = [
        {HOW: rng.choice(["", POINT, *(json.dumps(one.arguments) for one in (checked.offers if checked else ()))])},
        {control("role", key): rng.choice(["", "costs", "effects", "inputs", "where"])},
        {control("option", key): rng.choice(["x", ""])},
        {rng.choice([FIRST, LAST]): rng.choice(["9", "30", "AO5", "x"])},
        {"read.subgroups": rng.choice([SIDE_BY_SIDE, "p"])},
        {"read.lower_is_better": "yes"},
    ]
    match rng.randrange(9):
        case 0:
            app.ask("file", settings.read_bytes(), name=settings.name)
        case 1:
            app.ask("do", b"", what=rng.choice(["read-afresh", "unmark-lost", "effect"]))
        case _:
            app.ask("fields", json.dumps({name: [text] for name, text in rng.choice(edits).items()}).encode())


@pytest.mark.parametrize("seed", range(5))
def test_whatever_is_undone_the_confirmed_psa_comes_back(app, tmp_path, seed):
    rng, history = random.Random(seed), app.session.history
    confirmed(app, run := Run(0), tmp_path / "psa.csv")
    start, settings = len(history.done), settings_of(app, tmp_path / "settings.toml")
    for _ in range(16):
        chance = rng.random()
        if chance < 0.3:
            change_the_files(app, rng, tmp_path)
        elif chance < 0.75:
            change_the_reading(app, rng, settings)
        elif chance < 0.85:
            app.ask("do", b"", what="confirm", seen=app.session.version)
        elif len(history.done) > start:
            app.do("undo")
        if rng.random() < 0.6:  # the user does not always wait for the check
            assert "the fault is its own" not in app.do("run")
    app.do("run")
    last, count = app.session.reading, len(history.done) - start
    for _ in range(count):
        app.do("undo")
    assert app.session.is_confirmed
    run.assert_is(psa_of(app))
    for _ in range(count):
        app.do("redo")
    app.do("run")
    assert app.session.reading == last


@pytest.mark.parametrize("seed", range(3))
def test_whatever_files_come_and_go_the_marks_read_the_next_run(app, tmp_path, seed):
    rng = random.Random(seed)
    confirmed(app, Run(0), tmp_path / "psa.csv")
    for _ in range(8):
        change_the_files(app, rng, tmp_path)
        if rng.random() < 0.5:
            app.do("run")
    run = Run(11, draws=60)
    app.open(run.save(tmp_path / "last.xlsx"))
    for name in app.session.uploads.files.keys() - {"last.xlsx"}:
        app.do("remove", name=name)
    assert "Your choices for psa.csv are kept" in app.do("run")
    run.assert_is(psa_of(app))
    assert not app.session.is_confirmed and not app.session.warnings


def test_a_file_that_comes_and_goes_needs_no_second_confirmation(app, tmp_path):
    confirmed(app, Run(0), tmp_path / "psa.csv")
    app.ask("file", PDF, name="notes.pdf")
    assert "notes.pdf is a PDF" in app.do("run") and not app.session.is_confirmed
    app.do("remove", name="notes.pdf")
    assert app.session.is_confirmed


def test_undo_says_what_it_takes_back_and_leaves_later_steps_alone(app, tmp_path):
    confirmed(app, Run(0), tmp_path / "psa.csv")
    for text in ("9", "", "1", "12"):
        app.type({FIRST: text})
    app.type({"wtp": "30,000", "read.row": "20"})
    app.type({control("role", "rr"): ""})
    app.open(Run(1).save(tmp_path / "psa.csv"))
    app.do("remove", name="psa.csv")
    for words in (
        "removing psa.csv",
        "replacing psa.csv",
        "the mark on “rr”",
        "the first row",
        "the marks of 10 columns",
        "the turn to pointing",
        "adding psa.csv",
    ):
        assert f"Undo {words}" in app.words("open")
        app.do("undo")
    assert app.session.typed == {"wtp": ["30,000"], "read.row": ["20"]} and app.ask("do", b"", what="undo")[0] == 400


def test_old_copies_are_kept_within_the_limit_and_go_on_starting_again(app, tmp_path, monkeypatch):
    path = Run(0).save(tmp_path / "psa.csv")
    monkeypatch.setitem(LIMITS, "bytes", 2 * path.stat().st_size)
    for _ in range(5):
        app.ask("file", path.read_bytes(), name=path.name)
    assert len(stored(app)) == 3 and len(app.session.history.done) == 2
    app.do("start-again")
    assert stored(app) == []


@pytest.mark.parametrize("damage", ["cut short", "garbled", "empty", "a PDF"])
def test_a_damaged_upload_leaves_the_good_copy(app, tmp_path, damage):
    confirmed(app, Run(0), path := tmp_path / "psa.xlsx")
    data = path.read_bytes()
    middle = len(data) // 2
    garbled = data[:middle] + bytes(20) + data[middle + 20 :]
    status, text = app.ask(
        "file", {"cut short": data[:middle], "garbled": garbled, "empty": b"", "a PDF": PDF}[damage], name=path.name
    )
    assert status == 400 and b"is kept" in text and app.session.is_confirmed and stored(app) == [path.name]


@pytest.mark.parametrize("gap", [0, 4])
def test_rows_chosen_by_hand_keep_their_columns_names(app, tmp_path, gap):
    confirmed(app, run := Run(0, 60, gap), tmp_path / "psa.xlsx", **{FIRST: str(gap + 33)})
    run.assert_is(psa_of(app), slice(30, None))
    assert "The rows were chosen for another file" in app.open((run := Run(1, 80, gap)).save(tmp_path / "psa.xlsx"))
    run.assert_is(psa_of(app), slice(30, None))


@pytest.mark.parametrize(("gap", "key"), [(14, "Benefit, under Newdrug"), (15, "Benefit (column J)")])
def test_a_title_is_looked_for_fifteen_rows_up_in_text_whose_blank_lines_are_empty(tmp_path, gap, key):
    (run := Run(0, gap=gap)).rows.insert(gap + 2, [None] * 10)
    path = run.save(tmp_path / "psa.csv")
    path.write_text(re.sub(",+$", "", path.read_text(), flags=re.MULTILINE))
    assert headings_of(File(path), "psa", (None, None))[9].key == key


def test_columns_that_nothing_tells_apart_get_a_warning_until_they_are_confirmed(app, tmp_path):
    confirmed(app, Run(0, titles=False), tmp_path / "psa.csv")
    assert "No header or title tells columns C, D, E" in app.open(Run(2, titles=False).save(tmp_path / "psa.csv"))
    assert not app.session.is_confirmed and "No header" not in app.do("confirm")


def test_settings_that_know_columns_by_their_place_say_so(app, tmp_path):
    confirmed(app, Run(0), path := tmp_path / "psa.csv")
    settings = settings_of(app, tmp_path / "settings.toml")
    app.do("start-again")
    app.open(settings)
    assert "known by their place alone: C, D, E" in app.open(Run(2).save(path))
    assert main(["report", str(path), "--settings", str(settings), "-o", str(report := tmp_path / "r.html")]) == 0
    assert "known by their place alone" in report.read_text("utf-8")


def test_a_column_that_moves_under_the_other_title_gets_a_warning(app, tmp_path):
    body = Model.draw(0, ["a", "b"])
    rows = [
        ["C1", "E1", "C2", "E2"],
        *pd.concat([body.costs.a, body.effects.a, body.costs.b, body.effects.b], axis=1).values.tolist(),
    ]
    app.open(save_book(path := tmp_path / "m.xlsx", PSA=[["Old", None, "New"], [], *rows]))
    mark(app, [(0, "costs", "old"), (1, "effects", "old"), (2, "costs", "new"), (3, "effects", "new")])
    app.do("confirm")
    assert "'C1' was under 'Old', and is under 'New'" in app.open(
        save_book(path, PSA=[["New", None, "Old"], [], *rows])
    )


def test_an_input_whose_name_comes_to_mean_another_column_gets_a_warning(app, tmp_path):
    app.open((run := Run(0)).save(path := tmp_path / "psa.csv"))
    mark(app, [(k, "inputs" if role == "-costs" else role, option) for k, role, option in run.marks])
    app.do("confirm")
    assert "'Rebate' meant 'Rebate, under Usual care', and means 'Rebate, under Newdrug'" in app.open(Run(1).save(path))
    assert "Pharmacy" not in app.session.warnings[0]
    app.type({"spend": "Pharmacy"})
    assert "Pharmacy" in app.session.warnings[0]


def test_settings_of_the_first_format_read_a_run_under_another_name(app, wide, tmp_path):
    wide[:60].to_csv(path := tmp_path / "later.csv", index=False)
    app.open(Path(__file__).parent / "released" / "settings-1.toml")
    assert "60 draws, 3 options and 10 inputs" in app.open(path) and app.arguments == {"path": "later.csv"}


def test_a_renamed_column_is_named_and_its_mark_waits(app, tmp_path):
    confirmed(app, Run(0), path := tmp_path / "psa.csv")
    (run := Run(2)).rows[5][1] = "risk ratio"
    assert "not in this sheet: 'rr'" in app.open(run.save(path)) and app.session.reading is None
    app.do("unmark-lost")
    assert "no longer read: 'rr'" in app.do("run") and list(psa_of(app).inputs) == ["p"]


def layouts(wide):
    """For each, the sheets of a workbook and the arguments that read it."""
    young = wide[:60].iloc[:, [0, 2, 3, 5, 8]].set_axis(["c a", "c b", "q a", "q b", "p"], axis=1)
    old, plain = young * [1, 2, 1, 1, 1], {"costs": ["c b", "c a"], "effects": ["q b", "q a"]}
    stacked = pd.concat([young.assign(age="y"), old.assign(age="o")])
    sides = {
        label: {"costs": {k: f"{start}c {k}" for k in "ab"}, "effects": {k: f"{start}q {k}" for k in "ab"}}
        for label, start in (("y", ""), ("o", "old "))
    }
    return {
        "side by side": (
            {"PSA": young.join(old.iloc[:, :4].add_prefix("old "))},
            {"subgroups": sides, "shares": [0.3, 0.7], "inputs": ["p"]},
        ),
        "a sheet of inputs": (
            {"Samples": young[["p"]], "Results": young.iloc[:, :4]},
            plain | {"sheet": "Results", "inputs": ["Samples"], "unit": "death"},
        ),
        "the second analysis": ({"PSA": stacked}, plain | {"where": {"age": "o"}}),
        "a column of subgroups": ({"PSA": stacked}, plain | {"subgroups": "age", "shares": {"y": 0.3, "o": 0.7}}),
        "a sheet for each": (
            {"y": young, "o": old},
            plain | {"scenarios": {"Y": "y", "O": "o"}, "probabilities": [0.3, 0.7]},
        ),
        "some rows": ({"PSA": young}, plain | {"cells": "A5:E50"}),
    }


@pytest.mark.parametrize(
    "name",
    [
        "side by side",
        "a sheet of inputs",
        "the second analysis",
        "a column of subgroups",
        "a sheet for each",
        "some rows",
    ],
)
def test_a_saved_reading_becomes_marks_and_follows_a_new_run(app, wide, tmp_path, name):
    sheets, arguments = layouts(wide)[name]
    path, settings = save_book(tmp_path / "m.xlsx", **sheets), tmp_path / "s.toml"
    wanted = voi.read_psa(path, **arguments)
    source = FileReading([path.name], {"path": path.name} | arguments)
    settings.write_text(file.dumps(Settings(source, {"wtp": [1]}, {}, {})), "utf-8")
    app.open(settings)
    app.open(path)
    app.type({HOW: POINT})
    assert UNLIKE not in app.session.typed
    app.open(save_book(path, **{sheet: table.iloc[:, ::-1] for sheet, table in sheets.items()}))
    found = psa_of(app)
    assert (found.shares, found.probabilities, found.unit) == (wanted.shares, wanted.probabilities, wanted.unit)
    for ours, theirs in zip(*((one.subgroups or {"": one}).values() for one in (found, wanted)), strict=True):
        for table in ("costs", "effects", "inputs"):
            pd.testing.assert_frame_equal(getattr(ours, table), getattr(theirs, table))


def test_marks_that_cannot_say_a_reading_say_so(app, tmp_path):
    values = np.random.default_rng(0).gamma(9, 1, (60, 5))
    pd.DataFrame(values, columns=["a", "b", "both", "qa", "qb"]).to_csv(path := tmp_path / "m.csv", index=False)
    app.open(path)
    app.type({HOW: json.dumps({"costs": {"x": "a + both", "y": "b + both"}, "effects": {"x": "qa", "y": "qb"}})})
    assert "they began as a different PSA" in app.type({HOW: POINT})


def test_controls_that_give_a_position_and_a_sheet_mark_the_same_columns(app, tmp_path):
    app.open((run := Run(0)).save(path := tmp_path / "psa.csv"))
    app.type({HOW: POINT})
    app.type(
        {
            f"read.mark.{what}{k}.psa": text
            for k, *own in run.marks
            for what, text in zip(("role", "option"), own, strict=True)
        }
        | {"read.mark.first.psa": "9"}
    )
    app.open((run := Run(1)).save(path))
    run.assert_is(psa_of(app), slice(2, None))


def test_no_entry_takes_away_its_own_box_or_the_sheet(app, wide, tmp_path):
    table = wide[:60].iloc[:, [0, 2, 3, 5]]
    pd.concat([table.assign(âge="y"), table.assign(âge="o")]).to_csv(path := tmp_path / "m.csv", index=False)
    app.open(path)
    app.type({"read.subgroups": "âge", "read.shares.y": "50%", "read.shares.o": "50%"})
    app.type({HOW: POINT})
    boxes = [html.unescape(name) for name in re.findall(r'<input type="text"[^>]* name="([^"]*)"', app.page())]
    assert {"read.row", FIRST, "read.encoding", "read.shares.y"} <= set(boxes)
    for name in boxes:
        before = "".join(app.session.typed.get(name, []))
        for text in ("ascii", "9" * 400):
            assert "the fault is its own" not in app.type({name: text})
            assert f'name="{name}"' in html.unescape(app.page()) and 'id="sheet"' in app.page()
            assert name != "read.row" or app.session.reading
        app.type({name: before})
    assert app.session.reading


def test_a_column_of_labels_is_offered_however_its_rows_take_turns(app, wide, tmp_path):
    table = wide.iloc[np.arange(1000) // 2, [0, 2, 3, 5]].assign(sex=["Men", "Women"] * 500)
    table.to_csv(path := tmp_path / "m.csv", index=False)
    assert "The column “sex”" in app.open(path)
    app.type({"read.subgroups": "sex", "read.shares.Men": "50%", "read.shares.Women": "50%"})
    assert "<b>Subgroup</b>" in app.page() and "Rows to keep" not in app.page()


def test_each_kind_of_work_comes_back_as_it_was_left(app, tmp_path):
    def remove_all():
        for name in list(app.session.uploads.files):
            app.do("remove", name=name)

    confirmed(app, run := Run(0), path := tmp_path / "psa.csv")
    app.type({"wtp": "30,000"})
    of_the_file = dict(app.session.typed)
    remove_all()
    app.do("effect")
    assert "wtp" not in app.session.typed
    app.type({"effect.low": "0.7", "effect.unit": "death", "population": "900"})
    of_the_effect = dict(app.session.typed)
    app.open(path)
    assert app.session.typed == of_the_file
    remove_all()
    app.do("example")
    assert app.session.typed["wtp"] == ["20,000"]
    app.open(path)
    run.assert_is(psa_of(app))
    remove_all()
    app.do("effect")
    assert app.session.typed == of_the_effect
    app.do("undo")
    assert app.session.typed == of_the_file
    app.do("start-again")
    app.do("effect")
    assert "effect.low" not in app.session.typed
