"""What is worked out from the bytes of a text file or of a sheet's XML, before any table is made."""

from pathlib import Path

import pytest

import voi
from voi._io import limits
from voi._io.formats import files, ods, source, text, xlsx

ROWS = [f"{7 * k % 11}.5,{5 * k % 13}.5" for k in range(30)]


def blocks(lines):
    return text.text_blocks("\n".join(lines).encode(), "m", None, None, None, None)


@pytest.mark.parametrize(
    "lines, names",
    [
        (["a,b", "1,5,6", "2,7,8"], ["a", "b"]),  # R's header is one cell short
        (["a;b", "1,5;2", "2,5;3"], ["a", "b"]),
    ],
)
def test_the_separator(lines, names):
    assert list(text.read_text("\n".join(lines).encode(), "m", None, None).frame) == names


def test_a_comma_loses_a_near_tie():
    lines = ["a;b,c", *["1;2,5"] * 98]
    for odd_lines, separator in {1: ";", 20: ","}.items():
        assert text._separator("\n".join(lines + ["1;2;3,5"] * odd_lines).encode()) == separator


def test_blocks_in_text_whose_rows_differ_in_length(monkeypatch):
    lines = ["A title", "a,b", *ROWS, "", "x,y,z,a note"]
    assert blocks(lines)[0].frame.shape == (30, 2)
    assert blocks(["a,b", *ROWS[:9], "1,234.5,6", *ROWS[9:]]) == []  # a separator too many is an error of the whole
    monkeypatch.setitem(limits.LIMITS, "cells in a sheet", 4 * len(lines) - 1)
    with pytest.raises(limits.TooLarge):
        blocks(lines)


def test_bytes_that_are_not_plain_text(tmp_path):
    with pytest.raises(voi.InputError, match="line 2 holds a zero byte"):
        text.read_text(b"a,b\n1,2\0\n3,4", "m", None, None)
    for end, lines in {b"": 2, b"\x1a": 0}.items():
        (tmp_path / "m.csv").write_bytes(b"a,b\n1,2\n" + end)
        assert text.plain_lines(tmp_path / "m.csv") == lines


def test_cells_without_a_saved_value_are_placed_whatever_the_prefix():
    xml = b'<x:worksheet><x:c r="B3"><x:f>1</x:f></x:c><x:c r="C3"><x:f t="shared" si="0"/></x:c></x:worksheet>'
    assert xlsx.unsaved_formulas(xlsx.plain(xml)) == [(2, 1), (2, 2)]


@pytest.mark.parametrize(
    "cell, is_too_large", [("GJH1", False), ("GJI1", True), ("AD1000000", False), ("AE1000000", True)]
)
def test_a_sheets_extent_is_checked_before_it_is_laid_out(cell, is_too_large):
    xml = f'<c r="{cell}"><v>1</v></c>'.encode()
    if is_too_large:
        with pytest.raises(limits.TooLarge):
            xlsx.check_extent(xml, "m")
    else:
        xlsx.check_extent(xml, "m")


def test_a_sheets_only_formula_is_found():
    xml = b'<sheetData><c r="A1"><f>1</f></c></sheetData>'
    assert xlsx.has_formulas(xml) and list(xlsx.positions(xml, b"f>")) == [22, 27]


def test_an_oversized_ods_sheet_is_measured_and_emptied_and_the_rest_is_kept(monkeypatch):
    start, end = b'<table:table name="a">', b"</table:table>"
    cells = b'<table:covered-table-cell/><table:table-cell number-columns-repeated="3" office:value-type="float"/>'
    row = b'<table:table-row number-rows-repeated="2">' + cells + b"</table:table-row>"
    monkeypatch.setitem(limits.LIMITS, "cells in a sheet", 8)
    small = start + row + end
    assert ods.within_limits(start + 2 * row + end + small) == (start + end + small, {0: (4, 4, 4)})
    monkeypatch.setitem(limits.LIMITS, "cells in a workbook", 15)
    with pytest.raises(limits.TooLarge):
        ods.within_limits(2 * small)


def test_a_pipe_is_read_to_its_end(tmp_path, monkeypatch):
    (tmp_path / "m.csv").write_text("\n".join(["a,b", *ROWS]), "utf-8")
    monkeypatch.setattr(files, "HEAD_BYTES", 40)
    monkeypatch.setattr(Path, "is_file", lambda path: False)
    assert len(voi.read_table(tmp_path / "m.csv")) == len(ROWS)


@pytest.mark.parametrize("row, may_hold_blocks", [("x,y,1.5,2.5", False), ("x,y,z,2.5", True)])
def test_text_in_most_columns_may_be_the_edge_of_a_block(row, may_hold_blocks):
    rows = [f"{own},{own}" for own in ROWS]
    table = text.read_text("\n".join(["a,b,c,d", *rows[:15], row, *rows[15:]]).encode(), "m", None, None)
    assert source._may_hold_blocks(table) == may_hold_blocks
