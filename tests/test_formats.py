"""Each format gives its values or names what it cannot give. What cannot be decoded is never a value."""

import os
import re
import struct
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from binary_books import save_excel_95, save_xlsb
from layouts import save_book
from test_record import GOOD, edited, is_good, read, rows_of, save

import voi
from voi._io.formats import rfile, rstream

SCRIPT = """
d <- data.frame(x = c(1.5, -2, 1e300), n = 3:1, ok = c(TRUE, FALSE, TRUE), s = c("a b", "", "é"),
                f = factor(c(2, 1, 2)))
others <- list(new.env(), function(x) sum, sum, c(1i, 2i), quote(a), NULL)
for (version in 1:3) for (ascii in c(TRUE, FALSE)) {
  suppressWarnings(save(others, d, file = paste0(version, ascii, ".rda"), version = version, ascii = ascii))
  if (version > 1) saveRDS(d, paste0(version, ascii, ".rds"), version = version, ascii = ascii, compress = FALSE)
}
gap <- data.frame(x = 1:2, s = c("a", NA)); suppressWarnings(save(gap, file = "gap.rda", version = 1))
delayedAssign("promised", d); invisible(promised); save(promised, file = "promise.rda", eval.promises = FALSE)
d <- read.csv("d.csv"); n <- nrow(d)
odd <- list(complex = rep(1i, n), raw = raw(n), pointers = rep(list(methods:::.newExternalptr()), n),
            pairs = rep(list(1:2), n), late = c(as.list(2:n), list(1:2)))
for (name in names(odd)) { one <- d; one$odd <- odd[[name]]; saveRDS(one, paste0(name, ".rds")) }
"""


@pytest.fixture(scope="module")
def from_r(needs, tmp_path_factory):
    needs("base")
    folder = tmp_path_factory.mktemp("r")
    GOOD.to_csv(folder / "d.csv", index=False)
    (folder / "make.R").write_text(SCRIPT, "utf-8")
    subprocess.run(["Rscript", "make.R"], cwd=folder, check=True, env=os.environ | {"LC_ALL": "C.UTF-8"})
    return folder


def test_every_version_that_r_saves_as_text_or_binary(from_r, tmp_path):
    wanted = {"x": [1.5, -2, 1e300], "n": [3, 2, 1], "ok": [True, False, True], "s": ["a b", "", "é"], "f": [2, 1, 2]}
    paths = [*from_r.glob("[123]*"), from_r / "promise.rda"]
    assert len(paths) == 11
    for path in from_r.glob("[123]TRUE*"):  # as Windows ends its lines
        paths.append(tmp_path / path.name)
        paths[-1].write_bytes(b"\r\n".join([*path.read_bytes().splitlines(), b""]))
    for path in paths:
        assert voi.read_table(path).astype({"f": int}).to_dict("list") == wanted, path
    with pytest.raises(voi.InputError, match="row 2, column 's': the value is missing"):
        voi.read_table(from_r / "gap.rda")


@pytest.mark.parametrize("name", ["complex", "raw", "pointers", "pairs", "late"])
def test_an_r_column_that_is_neither_numbers_nor_text_is_no_input(from_r, name):
    psa, said = read(from_r / f"{name}.rds")
    assert is_good(psa) and "column 'odd'" in said and ("row 120," in said) == (name == "late")


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def text(data, flags=0):
    return integers(rstream.CHARACTERS | flags, len(data)) + data


def reals(values):
    return integers(rstream.REAL, len(values)) + np.asarray(values, ">f8").tobytes()


def pairs(*items):
    return b"".join(integers(rstream.PAIRS) + item for item in items) + integers(rstream.NULL)


def symbol(name):
    return integers(rstream.SYMBOL) + text(name)


def lazy(package, name, state, kind=rstream.REAL):
    """A vector in a form of its package's own (ALTREP)."""
    info = pairs(symbol(name), symbol(package), integers(rstream.INTEGER, 1, kind))
    return integers(rstream.COMPACT) + info + state + integers(rstream.NULL)


def save_rds(path, columns, encoding=b"UTF-8", flags=0, is_frame=True):
    """A data frame, or else a list, from columns that are serialised already."""
    attributes = {b"names": integers(rstream.STRINGS, len(columns)) + b"".join(text(k, flags) for k in columns)}
    if is_frame:
        attributes[b"class"] = integers(rstream.STRINGS, 1) + text(b"data.frame")
    tagged = b"".join(integers(rstream.PAIRS | rstream.HAS_TAG) + symbol(k) + v for k, v in attributes.items())
    body = integers(rstream.LIST | rstream.HAS_ATTRIBUTES, len(columns)) + b"".join(columns.values())
    head = b"X\n" + integers(3, 262658, 197888, len(encoding)) + encoding
    path.write_bytes(head + body + tagged + integers(rstream.NULL))
    return path


COLUMNS = {name.encode(): reals(column) for name, column in GOOD.items()}
UNKNOWN = lazy(b"other", b"packed", reals(GOOD["rr"]))


def test_a_vector_from_arrow_keeps_its_values(tmp_path):
    columns = COLUMNS | {b"rr": lazy(b"arrow", b"arrow::array_dbl_vector", reals(GOOD["rr"]))}
    psa, said = read(save_rds(tmp_path / "m.rds", columns))
    assert is_good(psa) and not said


@pytest.mark.parametrize(
    "vector",
    [
        UNKNOWN,
        lazy(b"other", b"compact_realseq", reals([120, 1, 1])),
        lazy(b"base", b"mmap_real", pairs(reals([1]))),
        lazy(b"arrow", b"arrow::array_dbl_vector", integers(rstream.NULL)),
        lazy(b"base", b"wrap_real", pairs(UNKNOWN)),
        lazy(b"base", b"deferred_string", pairs(UNKNOWN), rstream.STRINGS),
    ],
    ids=["unknown", "named as R's", "mapped file", "arrow without values", "wrapped", "as text"],
)
def test_a_vector_in_an_unknown_form_is_named_and_never_a_value(vector, tmp_path):
    for is_frame in (True, False):
        psa, said = read(save_rds(tmp_path / "m.rds", COLUMNS | {b"extra": vector}, is_frame=is_frame))
        assert is_good(psa) and "extra'" in said and "needs the R package" in said
    psa, said = read(save_rds(tmp_path / "m.rds", COLUMNS | {b"cost_new": vector}))
    assert psa is None and "'cost_new' could not be read" in said


@pytest.mark.parametrize(
    "name, written, declared, flags, given, is_guessed",
    [
        ("śmierć", "cp1250", b"CP1250", 0, None, False),
        ("費用", "cp932", b"CP932", 0, None, False),
        ("śmierć", "utf-8", b"CP1250", rstream.UTF_8, "cp1251", False),
        ("décès", "cp1252", b"CP1250", rstream.LATIN_1, None, False),
        ("śmierć", "utf-8", b"unknown", 0, None, False),
        ("décès", "cp1252", b"UTF-8", 0, None, True),
        ("śmierć", "cp1250", b"UTF-8", 0, "cp1250", False),
    ],
)
def test_rs_text_is_in_the_encoding_that_is_marked_given_or_declared(
    name, written, declared, flags, given, is_guessed, tmp_path
):
    path = save_rds(tmp_path / "m.rds", {name.encode(written): reals([1, 2])}, declared, flags)
    table = voi.read_table(path, encoding=given)
    assert list(table) == [name] and ("Western European" in "".join(table.attrs["notes"])) == is_guessed


def test_bytes_that_are_no_letters_keep_labels_apart(tmp_path):
    (tmp_path / "m.csv").write_bytes(b"x,arm\n1,a\x81\n2,a\x8d\n")
    assert voi.read_table(tmp_path / "m.csv")["arm"].tolist() == [r"a\x81", r"a\x8d"]
    path = save_rds(tmp_path / "m.rds", {b"a\x81": reals([1, 2])})
    for encoding, words in {"cp1252": "not valid cp1252", "none": "Unknown encoding"}.items():
        with pytest.raises(voi.InputError, match=words):
            voi.read_table(path, encoding=encoding)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_statas_text_before_and_since_unicode(version, tmp_path):
    word = "śmierć" if version == 118 else "śmierć".encode("cp1250").decode("latin-1")
    table = pd.DataFrame({"state": [word, "well"], "code": np.int8([1, 1])})
    table.to_stata(path := tmp_path / "m.dta", write_index=False, version=version, value_labels={"code": {1: word}})
    assert voi.read_table(path, encoding="cp1250").iloc[0].tolist() == ["śmierć", "śmierć"]
    assert ("Western European" in "".join(voi.read_table(path).attrs["notes"])) == (version < 118)


def test_an_old_xls_file_is_in_the_code_page_that_it_declares(tmp_path):
    assert list(voi.read_table(save_excel_95(tmp_path / "m.xls", [["a", "śmierć"], [1, 2]], 1250))) == ["a", "śmierć"]


def test_zstd(tmp_path):
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    for data in (save_rds(tmp_path / "m.rds", COLUMNS).read_bytes(), GOOD.to_csv(index=False).encode()):
        (path := tmp_path / "m.zst").write_bytes(zstd.compress(data[:999]) + zstd.compress(data[999:]))
        assert is_good(read(path)[0])
    path.write_bytes(path.read_bytes()[:-50])
    assert "m.zst could not be read" in read(path)[1]


@pytest.mark.parametrize("start, words", [(b"$FL2@(#) IBM", "an SPSS file"), (b"structure(list(a = 1", "R code")])
def test_a_format_that_is_not_read_is_named(start, words, tmp_path):
    (tmp_path / "m").write_bytes(start)
    assert words in read(tmp_path / "m")[1]


def test_bytes_in_a_typed_table_are_no_labels():
    psa, said = read(GOOD.assign(blob=[b"\0", b"\1"] * 60))
    assert is_good(psa) and "'blob' holds bytes" in said


@pytest.mark.parametrize("error", ["#DIV/0!", "=1/0"])
def test_xlsb_and_its_errors(error, tmp_path):
    rows = rows_of(GOOD)
    assert is_good(read(save_xlsb(tmp_path / "m.xlsb", rows))[0])
    psa, said = read(save_xlsb(tmp_path / "m.xlsb", [*rows, [error] * 10]))
    assert is_good(psa) and "errors in place of all their values" in said
    rows[5][0] = error
    assert re.search("row 6, .*'#DIV/0!'", read(save_xlsb(tmp_path / "m.xlsb", rows))[1])


def test_an_error_that_openoffice_saved_as_0_is_an_error(tmp_path):
    path = save(tmp_path / "m.ods", {"PSA": [["a", "b"], [1, 2], [3, 77], [5, 6]]})
    error = b'<table:table-cell table:formula="of:=1/0" office:value-type="float" office:value="0"><text:p>#DIV/0!'
    path = edited(path, "content.xml", lambda xml: re.sub(rb"<table:table-cell [^>]*><text:p>77", error, xml))
    with pytest.raises(voi.InputError, match="row 3, column B.*'#DIV/0!'"):
        voi.read_table(path)


@pytest.mark.parametrize("damage", ["cut short", "bad number", "missing", "formula without a place"])
def test_a_sheet_that_cannot_be_read_is_named_and_may_be_the_psa(damage, tmp_path):
    path = save_book(tmp_path / "m.xlsx", Pilot=GOOD, Main=GOOD[:3])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(path := tmp_path / "damaged.xlsx", "w") as new:
        parts = {name: old.read(name) for name in old.namelist()}
        xml = parts.pop(name := "xl/worksheets/sheet2.xml")
        parts[name] = {
            "cut short": xml[: xml.index(b'<row r="3"')],
            "bad number": xml.replace(b"<v>", b"<v>1,x"),
            "formula without a place": xml.replace(b"</row>", b'<c t="n"><f>1</f></c></row>'),
        }.get(damage)
        for name, content in parts.items():
            if content:
                new.writestr(name, content)
    psa, said = read(path)
    assert psa is None and "sheet 'Main' could not be read" in said
    assert is_good(read(path, sheet="Pilot")[0])


def test_a_sheet_that_is_too_large_is_named_though_it_is_too_short_to_be_the_psa(tmp_path):
    with warnings.catch_warnings(action="error"):
        psa = voi.read_psa(save_book(tmp_path / "m.xlsx", PSA=GOOD, Notes={(0, 16_000): "x"}))
    assert "as it could not be read: 'Notes'" in " ".join(psa.notes)


@pytest.mark.parametrize("failed", [range(111, 121), [1, 40, 41]])
@pytest.mark.parametrize("is_numbered", [False, True])
def test_rows_of_errors_in_an_xls_file_are_left_out_with_a_warning(failed, is_numbered, tmp_path):
    import xlwt

    table = GOOD.rename(index=lambda row: row + 1).reset_index(names="sim") if is_numbered else GOOD
    sheet = (book := xlwt.Workbook()).add_sheet("PSA")
    for (row, k), value in np.ndenumerate(np.array([list(table), *table.to_numpy()], object)):
        if row in failed and k >= is_numbered:
            sheet.row(row).set_cell_error(k, "#DIV/0!")
        else:
            sheet.write(row, k, value)
    sheet.write(123, 0, "From version 3 of the model")
    book.save(tmp_path / "m.xls")
    psa, said = read(tmp_path / "m.xls")
    np.testing.assert_allclose(psa.costs, voi.read_psa(GOOD.drop(index=np.subtract(failed, 1))).costs)
    assert "errors in place of all their values" in said and "blank" not in said


def test_a_vector_whose_length_is_written_in_two_words(tmp_path):
    long = integers(rstream.REAL, -1, 0, 3) + struct.pack(">3d", 5, 6, 8)
    assert voi.read_table(save_rds(tmp_path / "m.rds", {b"x": long}))["x"].tolist() == [5, 6, 8]


def test_a_matrix_with_draws_in_its_columns_keeps_the_names_of_its_rows():
    assert list(rfile._array(np.arange(600.0), {"dim": [2, 300], "dimnames": [["a", "b"], None]})) == ["a", "b"]


def test_the_one_table_of_a_file_is_at_least_twice_as_tall_as_any_other(tmp_path):
    assert len(voi.read_table(save_book(tmp_path / "a.xlsx", One=GOOD[:24], Two=GOOD[50:62]))) == 24
    with pytest.raises(voi.InputError, match="'One', 'Two'"):
        voi.read_table(save_book(tmp_path / "b.xlsx", One=GOOD[:24], Two=GOOD[50:63]))
