import gzip
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

import voi
from voi._io import limits
from voi._io.draws.statistics import rows_of_statistics

CLEAN = "Café,b\n1234.5,-0.25\n20.125,3\n7,0.5\n"
WANTED = pd.DataFrame({"Café": [1234.5, 20.125, 7], "b": [-0.25, 3, 0.5]})


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "t.csv"

    def reader(content, **options):
        if isinstance(content, list):
            book = Workbook()
            for row in content:
                book.active.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return voi.read_table(path, **options)

    return reader


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "full width": CLEAN.replace("1234.5", "１２３４．５"),
    "German": "Café;b\n1.234,5 €;-0,25\n20,125 €;3\n7 €;0,5\n",
    "French": "Café;b\n1\u202f234,5;\u22120,25\n20,125;3\n7;0,5\n",
    "accounting": 'Café,b\n" £1,234.50 ",(25%)\n£20.125,300%\n£7,50 %\n',
    "titles": "My model, run 3\nThreshold,20000\n\n" + CLEAN + "\nSource: version 2\n",
    "blanks": "\n,,,\n, Café ,,b\n,1234.5,, -0.25\n,,,\n,20.125 ,,3\n\n,7,,0.5\n,,,\n",
    "units": CLEAN.replace("b\n", "b\n(£),(QALYs)\n"),
    "summaries": ",Café,b\nMEAN,420.5,1.08\n1,1234.5,-0.25\n2,20.125,3\n3,7,0.5\nTotal:,1261.6,3.25\nSt. dev.,1,1\n",
    "labels in the margin": ",Café,b\n,1234.5,-0.25\n,20.125,3\n,7,0.5\nAverage,420.5,1.08\n",
    "write.table": '"Café" "b"\n"1" 1234.5 -0.25\n"2" 20.125 3\n"3" 7 0.5\n',
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "remarks": "Café,b,Notes\n1234.5,-0.25,\n20.125,3,check\n7,0.5,\n",
    "workbook": [
        ["Title"],
        [],
        [None, "Café", "b"],
        [None, 1234.5, -0.25],
        [None, "20.125", 3],
        [None, 7, "0.5"],
        ["Mean", 1, 1],
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_give_the_same_table(read, form):
    pd.testing.assert_frame_equal(read(FORMS[form]), WANTED, check_exact=True)


@given(
    st.lists(st.lists(st.integers(-(10**9), 10**9), min_size=3, max_size=3), min_size=1, max_size=8),
    st.sampled_from([".,", ",.", ", ", ".'", ".", ","]),
    st.sampled_from(",;\t"),
    st.sampled_from(["{}", "£{}", "{} €", " USD {} "]),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.sampled_from(["", "Title\n\n"]),
)
def test_any_way_of_writing_numbers(read, cents, marks, separator, money, brackets, encoding, title):
    def written(value):
        text = money.format(f"{abs(value) / 100:,.2f}".translate({ord("."): marks[0], ord(","): marks[1:]}))
        text = text if value >= 0 else f"({text})" if brackets else f"-{text.strip()}"
        return f'"{text}"' if separator in text else text

    lines = [separator.join("abc"), *(separator.join(map(written, row)) for row in cents)]
    assert read((title + "\r\n".join(lines)).encode(encoding)).to_numpy().tolist() == (np.array(cents) / 100).tolist()


@given(st.lists(st.floats(-1e90, 1e90), min_size=1, max_size=11))
def test_floats_come_back_exactly(read, values):
    frame = pd.DataFrame({"a": values, "b": values[::-1]})
    pd.testing.assert_frame_equal(read(frame.to_csv(index=False)), frame, check_exact=True)


@given(st.text('ab1.,;"\n\r\t -(%#', max_size=60) | st.binary(max_size=40))
def test_anything_is_a_table_or_an_input_error(read, content):
    try:
        assert not read(content).isna().any(axis=None)
    except voi.InputError as error:
        assert "t.csv" in str(error)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,#DIV/0!\n5,6\n", r"t.csv, row 3, column B \('b'\): '#DIV/0!' is not a number"),
        ("a,b\n#N/A,#N/A\n3,4\n5,6\n", "row 2, column A"),
        ("a,b\noops,2\n3,4\n5,6\n", "row 2, column A.*'oops'"),
        ("a,b\n1,2\n3,4\n5,\n", "row 4, column B.*empty"),
        ("a,b\n1,2\n3,4\nn/a,\n", "row 4"),
        ("a\n1\n2\n\n3\n4\n", "row 4, column A.*empty"),
        ("a,b,c\n1,2,\n3,4,\n", "column C.*whole column is empty"),
        ("a,b\n1,2\n3,inf\n", "row 3, column B.*infinite"),
        ('a,b\n"1,234",2\n7,3\n', "row 2, column A.*ambiguous: it may be 1234 or 1.234"),
        ("a;b\n1.234;2\n7;3\n", "row 2, column A.*ambiguous"),
        ("a;b\n1,5;2\n2.5;3\n3,5;4\n", "row 3, column A.*different decimal mark"),
        ("a,b\n1,2\n1,234,5\n7,3\n", "row 3, column C.*unquoted 1,234"),
        ("a,b\n1,234,5\n2,345,6\n7,456,7\n", "row 2, column C"),
        ("a,b\n" + "1,2\n" * 200 + "1,234,5\n", "row 202: more cells"),
        ("1.5,2\n3,4\n", "no row of column names"),
        ("a,a\n1,2\n", "duplicate column names"),
        ("", "no rows of numbers"),
        ([["a", "b"], [1, 2], [3, "=A3*2"], [5, 6]], "sheet 'Sheet', row 3, column B.*no saved value"),
        ("a,b\n1,é\n2,é".encode() + b"\xff\n", "line 3, is not valid UTF-8"),
        ("a,b\n1,2\n3,4\0\n", "line 3 holds a zero byte"),
        (b"PK\x03\x04 cut short", "could not be read"),
        (b"\xd0\xcf\x11\xe0", "damaged or password-protected"),
    ],
)
def test_faults_are_placed(read, content, message):
    with pytest.raises(voi.InputError, match=message):
        read(content)


def test_options_settle_ambiguity(read):
    assert [read("a;b\n1,234;2\n", decimal=mark)["a"][0] for mark in ".,"] == [1234, 1.234]
    assert list(read("цена,b\n1,2\n".encode("cp1251"), encoding="cp1251")) == ["цена", "b"]


def test_labels_and_truth_values(read):
    frame = read("x,arm,ok\n1,Total hip,TRUE\n2,total HIP ,false\n3,Total hip,True\n4,none,FALSE\n5,Total hip,true\n")
    assert frame["arm"].nunique() == 2 and list(frame["ok"]) == [True, False, True, False, True]


@pytest.mark.parametrize("summary", ["mean", "sum"])
def test_a_summary_row_without_a_label_is_not_a_draw(read, wide, summary):
    row = wide.agg([summary])
    for table in (pd.concat([wide, row]), pd.concat([row, wide])):
        found = read(table.to_csv(index=False, float_format="%.4f"))
        assert len(found) == len(wide) and "mean or total" in found.attrs["notes"][0]
    with pytest.warns(UserWarning, match="the mean, the total or a centile"):
        assert len(read(pd.concat([wide, wide.agg([summary, "std"])]).to_csv(index=False))) == len(wide)


@pytest.mark.parametrize(
    "above, below",
    [("", "mean sd"), ("mean low high", ""), ("", "low high"), ("live", "mean"), ("", "mean sd min low high max")],
)
def test_several_summaries_without_labels_are_left_out_with_a_warning(tmp_path, above, below):
    x = np.random.default_rng(1).gamma(9, 100, (200, 3))
    rows = {"mean": x.mean(0), "sd": x.std(0), "min": x.min(0), "max": x.max(0), "live": [810.5, 1020.25, 933.0]}
    rows["low"], rows["high"] = np.percentile(x, [2.5, 97.5], axis=0)
    table = pd.DataFrame([*map(rows.get, above.split()), *x, *map(rows.get, below.split())], columns=["a", "b", "c"])
    table.add_prefix("nmb_").to_csv(tmp_path / "m.csv", index=False, float_format="%.3f")
    with pytest.warns(UserWarning, match="a centile of all the other rows"):
        psa = voi.read_psa(tmp_path / "m.csv")
    assert float(voi.evpi(psa)) == pytest.approx(x.max(1).mean() - x.mean(0).max(), abs=2e-3)


def test_rounded_multiples_of_one_column_show_no_summaries():
    for seed in range(20):
        table = pd.DataFrame(np.random.default_rng(seed).normal(size=(1000, 1)) * [1, 2, 3], columns=["a", "b", "c"])
        assert not rows_of_statistics(table.round(3))


def test_parquet(read, wide):
    pd.testing.assert_frame_equal(read(wide.to_parquet()), wide)


def test_r_files(needs, tmp_path):
    needs("base")
    script = """
        d <- data.frame(a = c(1.5, 2), n = 1:2, f = factor(c("x", "y")))
        for (how in c("gzip", "bzip2", "xz")) saveRDS(d, how, compress = how)
        saveRDS(as.matrix(d[1:2]), "matrix", compress = FALSE)
        delayedAssign("trap", file.create("ran")); f <- function() file.create("ran")
        save(d, f, file = "rda"); save(trap, file = "promise", eval.promises = FALSE)
        saveRDS(setNames(d, c("a", "a", "b")), "twice"); saveRDS(list(1:1e12), "vast")
        d$n[2] <- NA; saveRDS(d, "missing")
    """
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    for name in ("gzip", "bzip2", "xz", "matrix", "rda"):
        assert voi.read_table(tmp_path / name)[["a", "n"]].to_numpy(float).tolist() == [[1.5, 1], [2, 2]]
    for name, message in {
        "twice": "duplicate",
        "vast": "limit",
        "missing": "row 2, column 'n'",
        "promise": "promise",
    }.items():
        with pytest.raises(voi.InputError, match=message):
            voi.read_table(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("what", ["bytes", "rows", "columns", "cells"])
def test_limits(read, monkeypatch, what):
    monkeypatch.setitem(limits.LIMITS, what, 1)
    with pytest.raises(voi.InputError, match=f"limit of 1 {what}"):
        read(CLEAN)


def test_the_limit_on_unpacked_size(read, monkeypatch, tmp_path):
    monkeypatch.setitem(limits.LIMITS, "bytes when unpacked", 10**5)
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 10**6)
    for content in ((tmp_path / "b.xlsx").read_bytes(), gzip.compress(b"RDX3\n" + bytes(10**6))):
        with pytest.raises(voi.InputError, match="bytes when unpacked"):
            read(content)


@pytest.mark.parametrize("title, ending", [("", "\n"), ("", "\r\n"), ("My model", "\n"), ("Modèle", "\n"), ("", "\r")])
def test_a_file_large_enough_for_threads_is_read_with_the_same_care(tmp_path, title, ending):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(75_000, 6)), columns=list("abcdef"))
    lines, path = [*title.splitlines(), *table.to_csv(index=False).splitlines()], tmp_path / "large.csv"
    lines.insert(30_000, "")
    path.write_bytes(ending.join([*lines, "Mean,0,0,0,0,0"]).encode())
    with pytest.warns(UserWarning, match="row 30001 was skipped as blank"):
        pd.testing.assert_frame_equal(voi.read_table(path), table, check_exact=True)
    for line, message in [("1,2,#DIV/0!,4,5,6", "row 50001, column C"), ("1,2,3,4,5,6,7", "row 50001: more cells")]:
        path.write_bytes(ending.join([*lines[:50_000], line, *lines[50_000:]]).encode())
        with pytest.raises(voi.InputError, match=message):
            voi.read_table(path)
