"""Saying where the draws are, in a file whose names and layout do not."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import voi
from voi._io.access import only_files

VALUES = np.random.default_rng(3).gamma(9, 1, (300, 6)) * [100, 130, 1, 1.1, 0.1, 0.2]


def model(path, draws):
    """Two blocks of draws side by side, without headers that pair, and a sheet of inputs."""
    book = Workbook()
    book.active.title = "PSA"
    book.active.append(["C1", "C2", "Qb", "Qa", "p", None, "other"])
    for k, row in enumerate(VALUES[:draws]):
        book.active.append([*row[:5], None, row[5] if k < 40 else None])
    more = book.create_sheet("More")
    for row in [["q"], *VALUES[:draws, 5:].tolist()]:
        more.append(row)
    book.save(path)
    return path


PAIRED = {"sheet": "PSA", "costs": {"old": "C1", "new": "C2"}, "effects": {"new": "Qb", "old": "Qa"}}


def test_a_dict_says_which_option_each_column_is(tmp_path):
    path = model(tmp_path / "m.xlsx", 200)
    with pytest.raises(voi.InputError, match="cannot be paired"):
        voi.read_psa(path, sheet="PSA", costs=["C1", "C2"], effects=["Qa", "Qb"])
    psa = voi.read_psa(path, **PAIRED | {"costs": {"old": "C1", "new": "C2 + C1"}})
    assert list(psa.costs) == list(psa.effects) == ["old", "new"]
    assert psa.effects.to_numpy() == pytest.approx(VALUES[:200, [3, 2]])
    assert psa.costs["new"].to_numpy() == pytest.approx(VALUES[:200, :2].sum(axis=1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": {"old": "C*", "new": "C2", "third": "C1"}}, "one column or sum of its own"),
        ({"costs": {"old": "C*", "new": "C1"}}, "one column or sum of its own"),
        ({"effects": {"old": "Qa", "third": "Qb"}}, "do not name the same options"),
        ({"option": "p"}, "side by side"),
    ],
)
def test_a_dict_that_is_not_one_to_one_is_refused(tmp_path, change, message):
    with pytest.raises(voi.InputError, match=message):
        voi.read_psa(model(tmp_path / "m.xlsx", 200), **PAIRED | change)


@pytest.mark.parametrize(("inputs", "wanted"), [([], None), (["p", "More"], ["q", "p"]), (["More"], ["q"])])
def test_inputs_may_be_none_or_both_columns_and_sheets(tmp_path, inputs, wanted):
    psa = voi.read_psa(model(tmp_path / "m.xlsx", 200), **PAIRED, inputs=inputs)
    assert (None if psa.inputs is None else list(psa.inputs)) == wanted
    assert wanted is None or psa.inputs["q"].to_numpy() == pytest.approx(VALUES[:200, 5])


def test_one_cell_follows_the_draws_and_a_range_says_what_it_leaves(tmp_path):
    for draws in (200, 300):
        assert len(voi.read_psa(model(tmp_path / "m.xlsx", draws), **PAIRED, cells="b2").costs) == draws
    psa = voi.read_psa(tmp_path / "m.xlsx", **PAIRED, cells="A4:E201", inputs="p")
    assert "2 to 3, 202 to 301" in psa.record.query("use == 'left out'")["name"].tolist()
    for cell in ("B400", "F2"):
        with pytest.raises(voi.InputError, match=f"no draws at {cell}"):
            voi.read_psa(tmp_path / "m.xlsx", **PAIRED, cells=cell)


def test_a_range_far_below_the_headers_can_be_given_their_row(tmp_path):
    path = model(tmp_path / "m.xlsx", 200)
    psa = voi.read_psa(path, **PAIRED, cells="1:1,A52:E151", inputs="p")
    assert psa.inputs["p"].to_numpy() == pytest.approx(VALUES[50:150, 4])
    for row in (30, 52, 999):
        with pytest.raises(voi.InputError, match=f"row {row} holds no names"):
            voi.read_psa(path, **PAIRED, cells=f"{row}:{row},A52:E151")


def test_a_sum_may_begin_with_a_saving(tmp_path):
    psa = voi.read_psa(model(tmp_path / "m.xlsx", 200), **PAIRED | {"costs": {"old": "- C1", "new": "- C1 + C2"}})
    assert psa.costs.to_numpy() == pytest.approx(VALUES[:200, :2] @ [[-1, -1], [0, 1]])


@pytest.mark.parametrize(("start", "kind"), [(b"%PDF-1.7\n\xc3\xa9\xff", "a PDF"), (b"\x89PNG\r\n\0", "a picture")])
def test_a_file_that_holds_no_table_is_called_what_it_is(tmp_path, start, kind):
    (path := tmp_path / "psa.csv").write_bytes(start)
    with pytest.raises(voi.InputError, match=f"is {kind}, which voi cannot read"):
        voi.read_psa(path)


@pytest.mark.parametrize("argument", ["path", "inputs", "weights", "options", "subgroups"])
def test_within_only_files_no_other_path_is_opened(wide, tmp_path, argument):
    wide.to_csv(mine := tmp_path / "mine.csv", index=False)
    wide.to_csv(other := str(tmp_path / "other.csv"), index=False)
    given = {"path": "PSA.csv", argument: {"a": other, "b": other} if argument in ("options", "subgroups") else other}
    given |= {"shares": [0.5, 0.5]} if argument == "subgroups" else {}
    with only_files({"PSA.csv": mine}):
        pd.testing.assert_frame_equal(voi.read_psa("PSA.csv").inputs, wide.iloc[:, 6:])
        with pytest.raises(voi.InputError, match="Unknown"):
            voi.read_psa(**given)
