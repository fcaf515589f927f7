"""What the reader says keeps its parts, so that each front end can put it in its own terms."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from layouts import Model, save_book

import voi
from voi._core.messages import Voice, message_of
from voi._data.psa import provenance_of
from voi._data.record import Entry, Reason
from voi._drawing.words import FOR_A_READER
from voi._io.readings.reading import Unclear, described, doubts_of


class Spelt(Voice):
    def __init__(self, front_end):
        self.front_end = front_end

    def spelling(self, phrase):
        return getattr(phrase, self.front_end)


def two_horizons(rows=60):
    rng = np.random.default_rng(1)
    sizes = {"inc_cost_5y": 500, "inc_qaly_5y": 0.1, "inc_cost_10y": 900, "inc_qaly_10y": 0.3}
    return pd.DataFrame({name: rng.normal(size, size / 5, rows) for name, size in sizes.items()})


@pytest.mark.parametrize(
    "front_end, arguments, lister",
    [
        ("python", 'costs="inc_cost_5y", effects="inc_qaly_5y"', "voi.readings(path) lists"),
        ("r", 'costs = "inc_cost_5y", effects = "inc_qaly_5y"', " readings(path) lists"),
        ("command", "--costs inc_cost_5y --effects inc_qaly_5y", "`voi inspect` lists"),
    ],
)
def test_a_refusal_spells_each_reading_for_each_front_end(front_end, arguments, lister):
    table = two_horizons().assign(sex=["f", "m"] * 30)
    with pytest.raises(Unclear) as caught:
        voi.read_psa(table, subgroups="sex", shares=[0.5, 0.5])
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        text = Spelt(front_end).render(message_of(error))
        assert text.startswith("For the subgroup 'f': ") and arguments in text and lister in text
        assert Spelt("app").render(error.problem).endswith(". Choose a reading, or point at the columns.")
        assert arguments in Spelt(front_end).render(described(error.readings[1]))


def test_a_reading_has_plain_doubts_and_keeps_their_parts():
    table = two_horizons().iloc[:, :2].set_axis(["cost", "qaly"], axis=1)
    reading = voi.readings(table, costs="cost", effects="qaly")[0]
    for one in (reading, pickle.loads(pickle.dumps(reading))):
        assert {type(text) for text in one.doubts} == {str} and doubts_of(one) == one.doubts
        assert "read_psa" not in FOR_A_READER.render(described(one))


MODEL = Model.draw(0, ["old", "new"])
OUTPUTS = pd.concat([MODEL.costs.add_prefix("cost_"), MODEL.effects.add_prefix("qaly_")], axis=1)
WIDE = OUTPUTS.join(MODEL.inputs)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Files that give many notes and doubts, in a folder whose name no report may show."""
    folder = tmp_path_factory.mktemp("home") / "Client X"
    folder.mkdir()
    rng, rows = np.random.default_rng(0), len(WIDE)
    noise = pd.DataFrame(rng.random((rows, 2)), columns=["a", "b"])
    holed = MODEL.inputs.astype(object).mask(MODEL.inputs == MODEL.inputs.iloc[7, 0], "oops")
    save_book(folder / "model.xlsx", PSA=MODEL.sheet(), More=noise, Longer=pd.concat([noise, noise / 2]))
    save_book(folder / "faulty.xlsx", PSA=OUTPUTS, Inputs=holed, Other=pd.concat([noise, noise.mean().to_frame().T]))
    tables = {
        "wide": WIDE.assign(weights=rng.random(rows), ICER=rng.random(rows)),
        "stopped": pd.concat([WIDE, 0 * WIDE[:20]]),
        "long": MODEL.long().drop(columns=["sim", *MODEL.inputs]),
        "stacked": pd.concat([WIDE.assign(sex="f"), (1.1 * WIDE).assign(sex="m")]),
        "swapped": pd.DataFrame({"inc_cost_000s": WIDE["qaly_new"], "inc_daly": WIDE["cost_new"]}),
        "costs": MODEL.costs.assign(sim=range(1, rows + 1)),
        "effects": MODEL.effects.assign(sim=range(1, rows + 1)),
        "inputs": MODEL.inputs.assign(sim=range(1, rows + 1)),
        "shuffled": noise.assign(sim=range(1, rows + 1)).sample(frac=1, random_state=0),
        **{name: noise.assign(cost=MODEL.costs[name], qaly=MODEL.effects[name]) for name in MODEL.costs},
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    WIDE.rename(columns={"rr": "durée"}).to_csv(folder / "latin.csv", index=False, encoding="cp1252")
    return folder


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "spelling", ["Client X", "./Client X", "Client X/../Client X", "~/Client X", "{home}/Client X", "link to Client X"]
)
def test_a_reader_is_shown_no_folder_and_no_code(spelling, folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder.parent))
    if spelling.startswith("link"):
        Path(spelling).symlink_to(folder)

    def at(name):
        return f"{spelling.format(home=folder.parent)}/{name}"

    names = ["model.xlsx", "faulty.xlsx", "wide.csv", "stopped.csv", "long.csv", "stacked.csv", "swapped.csv"]
    readings = [reading for name in names for reading in voi.readings(at(name))]
    psas = [
        *(reading.psa for reading in readings),
        *(voi.read_psa(at(name)) for name in ("model.xlsx", "faulty.xlsx", "latin.csv")),
        voi.read_psa(at("stacked.csv"), subgroups="sex", shares=[0.5, 0.5]),
        voi.read_psa(scenarios={"a": at("wide.csv"), "b": Path(at("wide.csv"))}, probabilities=[0.5, 0.5]),
        voi.read_psa(options={"old": at("old.csv"), "new": at("new.csv")}),
        voi.read_psa(costs=at("costs.csv"), effects=at("effects.csv"), inputs=[at("inputs.csv"), at("shuffled.csv")]),
    ]
    said = [text for reading in readings for text in doubts_of(reading)]
    for psa in psas:
        known = provenance_of(psa)
        said += [*known.notes, *known.doubts, *(entry.where for entry in known.record)]
        assert {type(text) for text in (*psa.notes, *psa.record["where"], *psa.record["reason"])} == {str}
    in_python = "\n".join(said)
    assert at("shuffled.csv") in in_python and "'oops' is not a number" in in_python
    for name in ("inputs", "weights", "cells", "sheet", "draw", "costs", "encoding"):
        assert f'{name}="' in in_python
    for text in map(FOR_A_READER.render, said):
        assert not re.search(r"Client X|/|=|voi\.|--|  | $| \.", text), text


def test_each_of_two_columns_of_remarks_is_left_out(tmp_path):
    WIDE.assign(note="a", comment="b").to_csv(tmp_path / "m.csv", index=False)
    assert list(voi.read_table(tmp_path / "m.csv")) == list(WIDE)


def test_the_notes_of_a_table_are_plain_text(folder):
    (note,) = voi.read_table(folder / "latin.csv").attrs["notes"]
    assert type(note) is str and str(folder) in note


def test_the_record_of_a_whole_does_not_leave_out_the_rows_of_its_parts(folder):
    part = voi.read_psa(folder / "stacked.csv", where={"sex": "f"})
    assert "as 'sex' is not 'f'" in set(part.record["reason"]) and "Only the rows" in repr(part)
    whole = voi.read_psa(folder / "stacked.csv", subgroups="sex", shares=[0.5, 0.5])
    assert "left out" not in set(whole.record["use"]) and "Only the rows" not in repr(whole)


@pytest.mark.parametrize(
    "words, reason",
    [("", Reason.NONE), ("less is better", Reason.NEGATED), ("as 'a {b}' is not 'c'", Reason.AS_STORED)],
)
def test_a_reason_that_was_pickled_as_words_keeps_them(words, reason):
    entry = Entry.__new__(Entry)
    entry.__setstate__({"text": "", "reason": words})
    for one in (entry, pickle.loads(pickle.dumps(entry))):
        assert one.reason is reason and one.why == words
