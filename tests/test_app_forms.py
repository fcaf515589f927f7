"""From what is typed and pointed at in the app to the settings and the reading."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import run
from hypothesis import given
from hypothesis import strategies as st

import voi
from voi._app.check import Checker
from voi._app.entries import reading_as_typed
from voi._app.headings import by_place
from voi._app.places import uses_as_typed
from voi._app.pointing import BEGUN_FROM, FIRST, LAST, SIDE_BY_SIDE, UNLIKE, control
from voi._app.tasks import FieldError
from voi._app.typed import as_texts, parsed
from voi._app.words import IN_THE_APP, problem_of
from voi._cli.arguments import parser
from voi._cli.filling import plain_values
from voi._core.messages import Arg, advice, by, say
from voi._data.psa import provenance_of
from voi._io.access import only_files
from voi._settings.settings import FIELDS
from voi.studies._inputs import scales_of


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        *(("budget", text, 20_000) for text in ("20,000", "20000", " £20,000 ", "2e4", "20,000.00")),
        *(("discount", text, 0.035) for text in ("3.5%", "3.5 %", "0.035", ".035", "7/200")),
        ("sd", "1.234", 1.234),
        *(("sd", text, None) for text in ("1,5", "0,035", "2 1")),
        *(("budget", text, None) for text in ("20000,30000", "20,00", "100 200", "20.000,00")),
        ("sd", "12,345.6", 12_345.6),
        ("difference", "−0.1", -0.1),
        ("fixed_cost", "1,000-2,000", [1000, 2000]),
        ("cost_per_participant", "a=b = 1 to 2", None),
        ("cost_per_participant", "control=1 to 2; treated = 3;", {"control": [1, 2], "treated": 3}),
        *(("budget", text, None) for text in ("20.000", "20k", "5%", "1/0", "nan", "1e999", "20,000 30,000")),
        *(("discount", text, None) for text in ("3.5", "-1%", "350%")),
        ("sd", "1,234", None),
        *((name, "800/1500", None) for name in ("fixed_cost", "cost_per_participant", "wtp", "population", "spend")),
        *((name, "5/10", None) for name in ("horizon", "follow_up", "sd")),
        *((name, "1/4", 0.25) for name in ("prevalence", "ratio", "dropout")),
        *(("fixed_cost", text, None) for text in ("300-500,000", "£1.5 to £2,000,000", "500 – 500,000")),
        ("fixed_cost", "300.00 to 500,000", [300, 500_000]),
        ("fixed_cost", "501 to 500,000", [501, 500_000]),
        ("fixed_cost", "0 to 500,000", [0, 500_000]),
        ("cost_per_participant", "control = 1-2,000; treated = 3", None),
        ("population", "0 = 6000/1000", None),
        ("discount", "1", None),
        ("uptake", "1", 1),
        ("spend", "1,500", 1500),
        ("spend", "1.500", None),
        ("cost_per_participant", "control=1, treated=3", None),
        ("cost_per_participant", "control=1; control=3", None),
    ],
)
def test_a_number_is_read_as_it_was_meant_or_refused(name, text, value):
    if value is None:
        with pytest.raises(FieldError):
            parsed(FIELDS[name], [text])
    else:
        assert parsed(FIELDS[name], [text]) == value


@pytest.mark.parametrize(
    ("text", "ways"),
    [
        ("800/1500", "type 0.533333. For a range, type 800 to 1,500. By arm, type control = 800; treated = 1500."),
        ("300-500,000", "Type 300,000 to 500,000, or 300.00 to 500,000."),
        ("5-2,000,000", "Type 5,000 to 2,000,000, or 5.00 to 2,000,000."),
        ("1.5-2,000,000", "Type 1,500,000 to 2,000,000, or 1.5000 to 2,000,000."),
    ],
)
def test_the_question_about_a_cost_gives_each_way_to_type_it(text, ways):
    with pytest.raises(FieldError, match=f"{ways}$"):
        parsed(FIELDS["cost_per_participant"], [text])


@pytest.mark.parametrize(
    "flags",
    ["--fixed-cost 800/1500", "--cost-per-participant 1500/800", "--wtp 20000/30000", "--population 0=600/100"],
)
def test_a_flag_asks_about_a_slash_between_two_amounts(flags, capsys):
    with pytest.raises((SystemExit, voi.InputError)) as caught:
        parser().parse_args(["design", *flags.split()])
    assert "may be two numbers" in capsys.readouterr().err + str(caught.value)


def test_a_flag_keeps_a_division_and_says_how_it_took_a_point(capsys):
    a = parser().parse_args(
        ["design", "--recruitment", "600/12", "--follow-up", "6/12", "--budget", "100000/365", "--wtp", "20.000"]
    )
    assert (a.recruitment, a.follow_up, a.budget, a.wtp) == (50, 0.5, 100_000 / 365, [[20]])
    assert capsys.readouterr().err == "voi: 20.000 was taken as 20. For thousands, give 20000.\n"
    with pytest.raises(voi.InputError, match="no commas for thousands"):
        plain_values({"vary": {"cluster-size": "500,1,000"}})


NUMBERS = st.floats(0, 1e18) | st.integers(0, 10**12) | st.integers(0, 10**6).map(lambda k: k / 1000)


@given(NUMBERS, st.floats(0, 1) | st.integers(0, 10**5).map(lambda k: k / 10**5))
def test_a_saved_value_is_typed_back_exactly(number, share):
    values = {"sd": number, "budget": number, "wtp": [number, 1], "fixed_cost": [number, number], "cuts": [share]}
    assert parsed(FIELDS["fixed_cost"], as_texts(FIELDS["fixed_cost"], [number, 2e18])) == [number, 2e18]
    for name, value in (values | {"cost_per_participant": {"a b": number}}).items():
        assert parsed(FIELDS[name], as_texts(FIELDS[name], value)) == value


def test_a_switch_that_is_off_is_blank_and_an_answer_of_no_is_not():
    assert [as_texts(FIELDS[name], False) for name in ("independent", "log")] == [[""], ["no"]]


@pytest.mark.parametrize(
    ("values", "scales"),
    [
        ([0.1, 0.9], "number probability rate ratio log"),
        ([0, 1], "number probability rate log"),
        ([0.7, 1.1], "number rate ratio log"),
        ([-0.3, 0.2], "number log"),
        ([6, 9], "number rate ratio"),
        ([300, 900], "number rate"),
        ([0.001, 0.002], "number probability rate log"),
        ([-60, 0, 1], "number"),
        ([0.5, 0.5], ""),
        (["a", "b"], ""),
    ],
)
def test_which_inputs_suit(values, scales):
    assert scales_of(pd.Series(values)) == set(scales.split())


def test_messages_name_controls_and_leave_names_alone():
    text = say("{!r} and “sd” look odd. If it is the log, give {}.", "log=True", Arg("log", True))
    text += advice(" Give {} too, or leave {} out.", Arg("cluster_size", ...), Arg("icc"))
    assert IN_THE_APP.render(text + advice(" Try {}.", Arg("adjust", False, of="Guided"))) == (
        "'log=True' and “sd” look odd. If it is the log, give “The model holds the ratio as: Its log”. Give “People in "
        "each cluster” too, or leave “Correlation within clusters” out."
    )


def test_the_readers_arguments_are_given_by_pointing():
    text = say("Name {!r} {}.", "Dose given with weights=70 kg", by(costs="...", effects="..."))
    assert IN_THE_APP.render(text) == "Name 'Dose given with weights=70 kg' by pointing."


@pytest.mark.parametrize(
    ("features", "field"),
    [({"dropout": 1}, "dropout"), ({"risk_ratio": "cost_home"}, "risk_ratio"), ({}, "treated_arm")],
)
def test_an_error_finds_its_field(psa, features, field):
    features = features | ({"odds_ratio": 2} if "dropout" in features else {})
    with pytest.raises(voi.InputError) as caught:
        voi.studies.TwoArmBinary("p_fall_home", **features)(psa.inputs, 5, 0)
    assert problem_of(caught.value, features | {"control_arm": "p_fall_home"}).field == field


@pytest.fixture
def check(tmp_path):
    """Runs the Check step on some tables. What it would save must give the same means and doubts through `read_psa`."""

    def checked(files, typed=None):
        for name, table in files.items():
            if isinstance(table, dict):
                with pd.ExcelWriter(tmp_path / name) as book:
                    for sheet, own in table.items():
                        own.to_excel(book, sheet_name=sheet, index=False)
            else:
                table.to_parquet(tmp_path / name) if "parquet" in name else table.to_csv(tmp_path / name, index=False)
        typed = {
            name if name.startswith("read.") else f"read.{name}": np.ravel(text).tolist()
            for name, text in (typed or {}).items()
        }
        with only_files({name: tmp_path / name for name in files}):
            found = Checker(list(files)).run(typed)
            found.psa = found.arguments and voi.read_psa(**found.arguments)
        if found.psa:
            assert set(map(IN_THE_APP.render, provenance_of(found.psa).doubts)) <= set(found.summary.doubts)
            assert [row["cost"] for row in found.summary.means] == pytest.approx(found.psa.costs.mean().tolist())
        return found

    return checked


def marks(**columns):
    """By the position of each column, as in c0="costs old"."""
    each = {
        by_place(int(name[1:])).key: dict(zip(("role", "option", "part"), text.split(), strict=False))
        for name, text in columns.items()
    }
    return {"how": "point"} | {control(what, key): text for key, own in each.items() for what, text in own.items()}


def test_the_sheet_is_shown_with_its_own_row_numbers_and_gaps(check):
    table = pd.DataFrame(np.random.default_rng(0).gamma(9, 1, (200, 4)).round(2), columns=list("abcd"))
    typed = marks(c0="costs x", c1="costs y", c2="effects x", c3="effects y") | {"row": "100"}
    found = check({"m.csv": table}, typed | {FIRST: "20", LAST: "150"})
    rows = found.view.rows
    assert [row.number for row in rows] == [1, 2, 3, 4, *range(15, 26), *range(94, 107), *range(148, 155)]
    assert [row.skipped for row in rows if row.skipped] == [10, 68, 41] and found.view.below == 47
    assert all(list(map(float, row.cells)) == table.iloc[row.number - 2].tolist() for row in rows[1:])
    assert all(row.is_draw == (20 <= row.number <= 150) != bool(row.reason) for row in rows[1:])
    assert len(found.psa.costs) == 131 and "rows 2 to 19, 151 to 201 were left out" in found.summary.doubts[-1]


def test_a_sheet_of_draws_that_was_left_out_is_a_doubt(check, wide):
    third = pd.DataFrame(np.random.default_rng(0).gamma(9, 1, (150, 2)), columns=["OR", "HR"])
    found = check({"m.xlsx": {"PSA": wide[:150], "NMA": third}})
    assert "though it has a row for each draw: 'NMA'" in " ".join(found.summary.doubts)


def test_a_file_for_each_option_can_be_changed_after_it_is_saved(check, psa):
    names = {"SoC.csv": "Usual care", "New.csv": "Home visits", "Third.csv": "Group classes"}
    files = {name: pd.DataFrame({"cost": psa.costs[one], "qaly": psa.effects[one]}) for name, one in names.items()}
    assert [place.holds for place in check(files).places] == ["", "", ""]
    saved = uses_as_typed(["SoC.csv", "New.csv"], {"options": {"old": "SoC.csv", "new": "New.csv"}})
    found = check(files, saved | {"holds.file.Third.csv": "options"})
    assert found.psa.costs.mean().to_dict() == pytest.approx(
        dict(zip(["old", "new", "Third"], psa.costs[list(names.values())].mean(), strict=True))
    )


def test_the_parts_of_an_r_list_are_marked(needs, tmp_path):
    needs(programs=["Rscript"])
    script = 'm <- function() cbind(a = rexp(50), b = rexp(50)); saveRDS(list(c = 99 * m(), e = m()), "x.rds")'
    run(["Rscript", "-e", f"set.seed(1); {script}"], tmp_path)
    with only_files({"x.rds": tmp_path / "x.rds"}):
        found = Checker(["x.rds"]).run({})
    assert [one.use for one in found.view.columns] == ["costs", "costs"]


@pytest.mark.parametrize(
    "reading",
    [
        {"effects": ["QALY B", "QALY A"]},
        {"effects": "QALY *"},
        {"costs": {"B": "drug B - care B", "A": "- care A"}, "effects": {"A": "QALY A", "B": "QALY B"}},
        {"effects": {"B": "QALY B", "A": "QALY A"}},
        {"effects": ["QALY A", "QALY B"], "incremental": True},
        {"costs": "drug A + care A", "effects": "QALY A + QALY B", "incremental": True},
    ],
    ids=str,
)
def test_the_marks_for_sums_keep_each_cost_with_its_effect(check, reading):
    values = np.random.default_rng(0).gamma(9, 1, (200, 6)) * [10, 20, 50, 70, 0.1, 0.3]
    files = {"m.csv": pd.DataFrame(values, columns=["drug A", "care A", "drug B", "care B", "QALY A", "QALY B"])}
    typed = reading_as_typed({"path": "m.csv", "costs": ["drug A + care A", "drug B + care B"]} | reading)
    saved = check(files, typed)
    pointed = check(files, typed | {"read.how": "point", BEGUN_FROM: typed["read.how"]})
    assert UNLIKE not in pointed.marks
    for name in ("costs", "effects"):
        pd.testing.assert_frame_equal(getattr(pointed.psa, name), getattr(saved.psa, name))


def test_dalys_are_shown_as_the_model_gives_them(check, psa):
    table = pd.concat([psa.costs.add_prefix("cost "), psa.effects.add_prefix("DALYs ")], axis=1)
    means = check({"m.csv": table}).summary.means
    assert [row["DALYs (less is better)"] for row in means] == pytest.approx(psa.effects.mean().tolist())


def test_files_named_for_their_roles_need_no_question_and_others_are_never_ignored(check, psa):
    files = {"costs.csv": psa.costs, "qalys.csv": psa.effects, "parameters.csv": psa.inputs}
    pd.testing.assert_frame_equal(check(files).psa.inputs, psa.inputs)
    files = dict(zip(("a.csv", "b.csv"), (psa.costs, psa.effects), strict=True))
    assert check(files).problem.field == "read.holds.file.a.csv"
    found = check(files, {"holds.file.a.csv": "costs", "holds.file.b.csv": "effects"})
    pd.testing.assert_frame_equal(found.psa.effects, psa.effects)
    saved = {"how": json.dumps(found.arguments)}
    assert check(files | {"c.csv": psa.inputs}, saved).problem.field == "read.holds.file.c.csv"
    found = check(files | {"c.csv": psa.inputs}, saved | {"holds.file.c.csv": "inputs"})
    pd.testing.assert_frame_equal(found.psa.inputs, psa.inputs)
    assert "'b.csv'" in check({"a.csv": psa.costs}, saved).problem.text


def test_an_offer_is_chosen_and_then_pointed_at_unchanged(check, wide):
    files = {
        "m.xlsx": {"One": wide[:120].iloc[:, :6], "Two": wide[120:240].iloc[:, :6], "Inputs": wide[:120].iloc[:, 6:]}
    }
    asked = check(files)
    assert asked.arguments is None and not asked.is_plain and "Choose a reading" in asked.problem.text
    chosen = check(files, {"how": json.dumps(asked.offers[1].arguments)})
    assert chosen.psa.costs.to_numpy() == pytest.approx(wide[120:240].iloc[:, :3].to_numpy()) and chosen.source == "Two"
    pointed = check(files, {"how": "point", BEGUN_FROM: json.dumps(asked.offers[1].arguments)})
    for name in ("costs", "effects", "inputs"):
        pd.testing.assert_frame_equal(getattr(pointed.psa, name), getattr(chosen.psa, name))
    assert "cells" not in pointed.arguments  # so a longer run is read whole


@pytest.mark.parametrize("how", ["column", "sheets", "files", "sides"])
def test_subgroups_in_every_layout(check, wide, how):
    young = wide[:150].iloc[:, [0, 2, 3, 5, 8]]
    old = young * [1, 2, 1, 1, 1]
    files, typed = {
        "column": ({"m.csv": pd.concat([young.assign(age="y"), old.assign(age="o")])}, {"subgroups": "age"}),
        "sheets": ({"m.xlsx": {"y": young, "o": old}}, {f"holds.sheet.{name}": "subgroups" for name in "yo"}),
        "files": ({"y.csv": young, "o.csv": old}, {f"holds.file.{name}.csv": "subgroups" for name in "yo"}),
        "sides": (
            {"m.csv": pd.concat([young, old.iloc[:, :4]], axis=1).set_axis(list("abcdefghj"), axis=1)},
            marks(c0="costs A y", c1="costs B y", c2="effects A y", c3="effects B y", c4="inputs")
            | marks(c5="costs A o", c6="costs B o", c7="effects A o", c8="effects B o")
            | {"subgroups": SIDE_BY_SIDE},
        ),
    }[how]
    asked = check(files, typed)
    assert asked.levels == {"subgroups": ["y", "o"]} and asked.problem.field == "read.shares.y"
    found = check(files, typed | {"shares.o": "75%", "shares.y": "1/4"})
    assert found.psa.shares == {"y": 0.25, "o": 0.75} and found.psa.inputs.shape == (150, 1)
    assert found.psa.subgroups["o"].costs.to_numpy() == pytest.approx(old.iloc[:, :2].to_numpy())
    assert {one.use for one in found.view.columns} >= {"costs", "effects", "inputs"}


@pytest.mark.parametrize("name", ["m.csv", "m.parquet"])
def test_pointing_at_a_long_table_with_two_analyses(check, psa, name):
    rows = [
        pd.DataFrame(
            {
                "i": range(100),
                "who": option,
                "r": rate,
                "a": psa.costs[option][:100] * rate,
                "b": psa.effects[option][:100],
                "p": psa.inputs["p_fall_home"][:100],
            }
        )
        for rate in (1, 2)
        for option in psa.costs
    ]
    typed = marks(c0="draw", c1="option", c2="where 2", c3="costs", c4="effects", c5="inputs")
    found = check({name: pd.concat(rows, ignore_index=True).sample(frac=1, random_state=0)}, typed)
    assert found.psa.costs[list(psa.costs)].mean().to_numpy() == pytest.approx(2 * psa.costs[:100].mean().to_numpy())
    assert [row.is_draw for row in found.view.rows if row.number > 1] == [
        row.cells[2] == "2" for row in found.view.rows if row.number > 1
    ]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (marks(c1="costs new"), "Column A has no option"),
        (marks(c30="inputs"), "first and the last row"),
        (marks(c30="inputs") | {FIRST: "2", LAST: "90"}, "Column AE has no draws"),
        ({FIRST: "90", LAST: "2"}, "a later row as the last"),
        ({FIRST: "2nd"}, "not the number of a row"),
        (marks(c6="weights", c7="weights"), "Mark one column as “Weight”"),
        (marks(c6="net_benefit"), "not both"),
    ],
)
def test_marks_that_cannot_be_followed_are_refused_and_the_sheet_stays(check, wide, more, message):
    found = check({"m.csv": wide[:100]}, marks(c0="costs", c1="costs", c3="effects", c4="effects") | more)
    assert message in found.problem.text and found.arguments is None and found.view.rows
