"""Whatever is done to a settings file, there is a result or a clear error."""

import copy
import datetime
import random
import shutil
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
import tomli_w
from driving import App

import voi
from voi._cli import main
from voi._report import report
from voi._report.chapters import open_draft
from voi._settings import file
from voi._settings.settings import SECTIONS
from voi._settings.sources import EFFECT_TESTS, MODEL_TESTS, READING_TESTS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BASES = {
    "reading": tomllib.loads((Path(__file__).parent / "released" / "settings-1.toml").read_text("utf-8")),
    "model": {"files": ["m.xlsx"], "model": {"path": "m.xlsx", "rows": 50}, "decision": {"wtp": 20_000}},
    "effect": {"effect": {"odds_ratio": [0.7, 1.2], "baseline": 0.3, "rows": 100}},
}
KEYS = SECTIONS | {"reading": READING_TESTS, "model": MODEL_TESTS, "effect": EFFECT_TESTS}
KEYS |= {"set_up_for": ["checksums", "options"], "labels": ["p_fall_home"], "groups": ["g"]}
KEYS |= {"unfinished": ["wtp", "read.how", "effect.chosen", "member.1"], "unused": ["sd"]}
ODD = [
    *({}, [], "", " ", "x", "\0", "p_fall_home", "Home visits", True, datetime.date(2020, 1, 1)),
    *(0, -1, 0.5, 3, 10**30, 10**400, 1e308, 1e-320, float("inf"), float("nan")),
]


def odd_value(rng):
    one = rng.choice(ODD)
    shapes = [one, one, one, [one], [one, rng.choice(ODD)], [[one]], {"a": one}, {"a": one, "b": one}, {"": one}]
    return copy.deepcopy(rng.choice([*shapes, {"a": {"b": one}}]))


def mutated(base, rng):
    contents = {"format": 2} | copy.deepcopy(BASES[base])
    section = rng.choice([base] * 5 + [name for name in KEYS if name not in BASES])
    table = contents.setdefault(section, {})
    chance = rng.random()
    if chance < 0.05:
        contents[rng.choice(list(contents))] = odd_value(rng)
    elif chance < 0.1 and table:
        del table[rng.choice(list(table))]
    else:
        table[rng.choice(list(table if table and chance < 0.4 else KEYS[section]))] = odd_value(rng)
    return tomli_w.dumps(contents)


@pytest.fixture
def folder(wide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide[:60].to_csv("psa.csv", index=False)
    shutil.copy(voi.examples.excel_model(), "m.xlsx")
    return tmp_path


class Reached(BaseException):
    """The settings were accepted, as far as the slow work."""


def report_on(text, monkeypatch):
    def stop(*_, **__):
        raise Reached

    def opening(psa, arguments):
        open_draft(psa, **{name: one for name, one in arguments.items() if name in open_draft.__kwdefaults__})
        stop()

    monkeypatch.setattr(voi, "best_design", stop)
    monkeypatch.setattr(report, "write_chapters", opening)
    Path("s.toml").write_text(text, "utf-8")
    with suppress(Reached):
        return main(["report", "--settings", "s.toml"])


@pytest.mark.parametrize(("base", "count"), [("reading", 60), ("model", 20), ("effect", 40)])
def test_a_mutated_file_is_run_or_refused(folder, monkeypatch, base, count):
    rng = random.Random(0)
    (folder / "uploads").mkdir()
    app, outcomes = App(folder / "uploads"), set()
    assert report_on(tomli_w.dumps({"format": 2} | BASES[base]), monkeypatch) is None
    for _ in range(count):
        text = mutated(base, rng)
        outcomes.add(report_on(text, monkeypatch))
        assert app.ask("file", text.encode(), name="s.toml")[0] in (204, 400), text
    assert outcomes - {None} == {2}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reading.subgroups = {}", "subgroups"),
        ("reading.scenarios = {}", "scenarios"),
        ('files = ["\\u0000"]', "names of files"),
        (f"decision.wtp = {'9' * 400}", "wtp has a number that is far too long"),
        (f"decision.wtp = {'9' * 5000}", "not a settings file"),
        (f"labels{'.a' * 2000} = 1", "not a settings file"),
    ],
    ids=range(6),
)
def test_an_empty_table_or_an_endless_number_is_named(line, message):
    with pytest.raises(voi.InputError, match=message):
        file.loads(f'format = 2\nreading.path = "psa.csv"\n{line}'.encode(), "s.toml")


def test_the_library_refuses_no_subgroups_and_too_many_rows(folder):
    with pytest.raises(voi.InputError, match="subgroups must name a column"):
        voi.read_psa("psa.csv", subgroups={}, shares={})
    with pytest.raises(voi.InputError, match="rows must be .* at most"):
        voi.PSA.from_effect(difference=(-0.1, 0.1), rows=10**30)
