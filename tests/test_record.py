"""Everything in a file is used, or left out for a reason. Spoil one, and the result stands or the place is named."""

import datetime
import decimal
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from layouts import WTP, Model, save_book
from lxml import html

import voi

M = Model.draw(3, ["old", "new", "third"])
GOOD = pd.concat([M.costs.add_prefix("cost_"), M.effects.add_prefix("qaly_"), M.inputs], axis=1)[:120]
PILOT = GOOD[:100] * [1, 1.2, 1, 1, 1, 1, 1, 1, 1, 1]


def read(source, **arguments):
    """The PSA or None, and the words of its warnings or its refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            psa = voi.read_psa(source, **arguments)
        except voi.InputError as error:
            return None, str(error)
    assert all(one.category is UserWarning for one in caught) and "no reason that voi" not in " ".join(psa.notes)
    return psa, " ".join(str(one.message) for one in caught)


def is_good(psa):
    tables = psa and (psa.costs, psa.effects, psa.inputs)
    same = tables and list(psa.inputs) == list(M.inputs) and sum(one.size for one in tables) == GOOD.size
    return bool(same) and np.allclose(np.hstack(tables).astype(float), GOOD, rtol=1e-9)


def rows_of(table):
    return [list(table), *table.to_numpy().tolist()]


def save(path, sheets):
    if path.suffix == ".csv":
        pd.DataFrame(sheets["PSA"]).to_csv(path, index=False, header=False)
    elif path.suffix == ".xlsx":
        save_book(path, **sheets)
    elif path.suffix == ".xls":
        import xlwt

        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for (r, c), cell in (((r, c), cell) for r, row in enumerate(rows) for c, cell in enumerate(row)):
                if cell == "#N/A":
                    sheet.row(r).set_cell_error(c, "#N/A!")
                elif cell is not None:
                    sheet.write(r, c, cell)
        book.save(path)
    elif path.suffix == ".ods":
        with pd.ExcelWriter(path, engine="odf") as writer:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=name, index=False, header=False)
    else:  # a typed column holds numbers or text
        table = pd.DataFrame(sheets["PSA"][1:], columns=sheets["PSA"][0]).infer_objects()
        table = table.apply(
            lambda one: one if one.dtype.kind == "f" else one.map(lambda v: "" if pd.isna(v) else str(v))
        )
        table.to_parquet(path) if path.suffix == ".parquet" else table.to_stata(path, write_index=False)
    return path


def spoil(sheets, how, rng, typed):
    """Returns a pattern for the place."""
    rows, bad = sheets["PSA"], [None, "#N/A", "oops"][rng.integers(3)]
    r, c = int(rng.integers(2, len(rows) - 1)), int(rng.integers(GOOD.shape[1]))
    if how in ("cell", "row", "added row"):
        cells = [bad if how != "cell" or k == c else cell for k, cell in enumerate(rows[r])]
        rows[r : r + (how != "added row")] = [cells]
        return rf"rows? {r + (not typed)}\b|A{r + 2}:|:[A-Z]{r}\b"
    if how == "remark":
        rows[r] = ["did not converge", *[None] * (len(rows[0]) - 1)]
        return rf"rows? ({r + (not typed)}|{r + 2} to|2 to {r})\b|A{r + 2}:|:[A-Z]{r}\b"
    if how == "column":
        for row in rows[1:]:
            row[c] = bad if rng.random() < 0.9 or bad is None else row[c]
        return rows[0][c]
    if how == "name":
        rows[0][c % 6] = (name := rows[0][c % 6]).replace("_", "t_")
        return name.partition("_")[2]
    if how == "added column":
        for k, row in enumerate(rows):
            row.insert(c, "remark" if k == 0 else f"note {k}")
        return "remark"
    other = rows_of(PILOT if how == "pilot" else pd.DataFrame(rng.normal(size=(120, 2)), columns=["u", "v"]))
    sheets["Extra"], other[5][0] = other, bad
    return "Extra"


@pytest.mark.parametrize("ending", ["csv", "xlsx", "xls", "ods", "parquet", "dta"])
@pytest.mark.parametrize(
    "how", ["cell", "row", "added row", "remark", "column", "name", "added column", "pilot", "sheet"]
)
def test_a_spoilt_file_gives_the_same_result_or_names_the_place(ending, how, tmp_path):
    typed, has_sheets = ending in ("parquet", "dta"), ending in ("xlsx", "xls", "ods")
    for seed in range((2 if ending == "ods" else 6) if has_sheets or how not in ("pilot", "sheet") else 1):
        sheets = {"PSA": rows_of(GOOD)}
        place = spoil(sheets, how, np.random.default_rng([seed, len(ending), len(how)]), typed)
        psa, said = read(save(tmp_path / f"{seed}.{ending}", sheets))
        assert is_good(psa) or re.search(place, said), (seed, place, said)
        assert is_good(psa) or psa is None or how in ("row", "remark", "column") or typed, (seed, said)


def test_the_record_has_every_sheet_column_and_row(tmp_path):
    table = GOOD.assign(ICER=(GOOD["cost_new"] - GOOD["cost_old"]) / (GOOD["qaly_new"] - GOOD["qaly_old"]))
    rows = [["Run", *table], *([k + 1, *row] for k, row in enumerate(rows_of(table)[1:])), ["Mean", *table.mean()]]
    trace = [["Cycle", "Well"], *([k, 0.98**k] for k in range(200))]
    copy = GOOD.iloc[:, :2].set_axis(["x", "y"], axis=1)
    psa, said = read(save_book(tmp_path / "m.xlsx", Cover=[["A model"]], PSA=rows, Trace=trace, Plot=copy))
    record = psa.record.set_index("name")
    assert is_good(psa) and not said and not record["doubt"].any()
    assert {"Cover", "PSA", "Trace", "Plot", "Run", *table, "2 to 121", "122"} <= set(record.index)
    assert list(record["use"][["cost_new", "rr", "Run", "2 to 121"]]) == [
        "costs",
        "inputs",
        "numbers of the draws",
        "draws",
    ]
    reasons = {"ICER": "results", "122": "summary", "Trace": "not being shaped like draws", "Plot": "copies"}
    assert all(words in record["reason"][name] for name, words in reasons.items())
    long = M.long()
    record = read(pd.concat([long.assign(age="young"), long.assign(age="old")]), where={"age": "old"})[0].record
    assert {*long, "age", f"1 to {len(long)}", f"{len(long) + 1} to {2 * len(long)}"} <= set(record["name"])


def test_other_draws_are_a_doubt_until_the_place_is_named(tmp_path):
    path = save_book(tmp_path / "m.xlsx", PSA=GOOD.iloc[:, :6], Sampled=M.inputs[::-1][:120])
    assert "though it has a row for each draw: 'Sampled'" in read(path)[1]
    assert not read(path, sheet="PSA")[1] and not read(path, inputs="Sampled")[1]


def test_a_table_that_fails_is_not_replaced_by_another(tmp_path):
    rows = rows_of(main := GOOD / GOOD.std())  # so that, with the others rounded, one column alone shows the mean
    rows += [[main.iloc[:, 0].mean(), *main.mean().round()[1:]], list(main.std())]
    psa, said = read(path := save_book(tmp_path / "m.xlsx", Main=rows, Pilot=PILOT[:40]))
    assert psa is None and "sheet 'Main', row 122: this equals the mean" in said and 'sheet="Pilot"' in said
    assert read(path, sheet="Pilot")[0]
    with pytest.raises(voi.InputError, match="row 122"):
        voi.read_table(path)
    nameless = np.random.default_rng(0).random((400, 3)).tolist()
    psa, said = read(save_book(tmp_path / "m.xlsx", PSA=GOOD, Random=nameless))
    assert is_good(psa) and "could not be read: 'Random'" in said


def edited(path, part, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(new := path.with_stem("edited"), "w") as copy:
        for name in old.namelist():
            copy.writestr(name, change(old.read(name)) if name.endswith(part) else old.read(name))
    return new


def test_workbooks_from_other_writers(tmp_path):
    rows = rows_of(GOOD)
    path = save_book(tmp_path / "m.xlsx", PSA=rows)
    listed = b'<sheet xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships" name="M" r:id=""/>'
    assert is_good(read(edited(path, "workbook.xml", lambda xml: xml.replace(b"</sheets>", listed + b"</sheets>")))[0])

    def formulas(xml):
        return re.sub(rb'(<c r="C\d+") t="n"><v>[^<]*', rb"\1><f>A1</f><v>0", xml)

    assert "value 0, as those of 'cost_third'" in read(edited(path, "sheet1.xml", formulas))[1]
    rows[-1] = ["#NUM!"] * 10

    def prefixed(xml):
        return re.sub(rb"<(/?)(?=[a-z])", rb"<\1s:", xml).replace(b"xmlns=", b"xmlns:s=")

    assert re.search("row 121.*'#NUM!'", read(edited(save_book(path, PSA=rows), "sheet1.xml", prefixed))[1])
    rows[-3:] = [["#N/A"] * 10] * 3 + [[], ["A footnote"]]
    assert re.search("errors.*rows 119 to 121", read(save(tmp_path / "m.xls", {"PSA": rows}))[1])


def test_a_blank_row_is_a_doubt_unless_the_values_explain_it(tmp_path):
    rows = rows_of(GOOD)
    numbered = [["run", *rows[0]], *([k, *row] for k, row in enumerate(rows[1:], 1))]
    spaced = [own for row in rows for own in (row, [])]
    for own, words in (
        (rows[:9] + [[]] + rows[9:], "row 10 was"),
        (numbered[:9] + [[]] + numbered[9:], ""),
        (spaced, ""),
    ):
        psa, said = read(save_book(tmp_path / "m.xlsx", PSA=own))
        assert is_good(psa) and words in said and bool(said) == bool(words)
    assert not read(save_book(tmp_path / "m.xlsx", PSA=rows[:9] + [[]] + rows[9:]), cells="A2:J122")[1]


@pytest.mark.parametrize("cells, outcome", [("C2:C121", None), ("J2:J121", "not being numbers: 'rr'")])
def test_numbers_in_the_format_of_dates(cells, outcome, tmp_path):
    book = openpyxl.load_workbook(path := save_book(tmp_path / "m.xlsx", PSA=GOOD.assign(big=1e12)))
    for (cell,) in (*book["PSA"][cells], *book["PSA"]["K2:K3"]):
        cell.number_format = "yyyy-mm-dd"
    book.save(path)
    psa, said = read(path)
    assert "row 2, column" in said and "format of a date" in said and (outcome or "") in said
    assert (psa is None) == (outcome is None)
    stamps = [datetime.datetime(2020, 1, 1) + datetime.timedelta(seconds=k) for k in range(120)]
    psa, said = read(save_book(path, PSA=GOOD.assign(ended=pd.Series(stamps, dtype=object))))
    assert is_good(psa) and not said


@pytest.mark.parametrize("cell", [b"table-cell", b"covered-table-cell"])
def test_a_far_cell_stops_only_its_own_sheet(cell, tmp_path):
    psa, said = read(save_book(tmp_path / "m.xlsx", PSA=GOOD, Notes={(0, 16_000): "x"}))
    assert is_good(psa) and not said
    far = (
        b'<table:table-row table:number-rows-repeated="400000"><table:table-cell/></table:table-row><table:table-row>'
        b'<table:%s table:number-columns-repeated="3000"/><table:table-cell office:value-type="float" '
        b'office:value="1"/></table:table-row></table:table>'
    ) % cell
    path = save(tmp_path / "m.ods", {"Notes": [["x"]], "PSA": rows_of(GOOD)})
    assert is_good(read(edited(path, "content.xml", lambda xml: xml.replace(b"</table:table>", far, 1)))[0])
    said = read(edited(path, "content.xml", lambda xml: xml.replace(b"</table:table>", far)))[1]
    assert "sheet 'PSA' has more than the limit" in said and "row 400,122 and column 3,001" in said


def test_labels_and_decimals_of_typed_formats(tmp_path):
    codes = np.resize(np.int8([0, 1, 2, 2, 0]), 120)[np.random.default_rng(0).permutation(120)]
    labels = {"visits": {0: "none"}, "site": {0: "town", 1: "other", 2: "other"}}
    GOOD.assign(visits=codes, site=codes).to_stata(tmp_path / "m.dta", write_index=False, value_labels=labels)
    inputs = read(tmp_path / "m.dta")[0].inputs
    assert list(inputs["visits"]) == list(codes) and set(inputs["site"]) == {"town", "other (1)", "other (2)"}
    GOOD.map(lambda value: decimal.Decimal(f"{value:.12f}")).to_parquet(tmp_path / "m.parquet")
    assert is_good(read(tmp_path / "m.parquet")[0]) and is_good(read(GOOD.astype(str))[0])


def test_a_refusal_names_what_hid_the_options(tmp_path):
    long = M.long().sort_values("strategy", kind="stable", ignore_index=True)[["sim", "strategy", "cost", "qaly", "rr"]]
    assert "row 8: strategy is 'neww'" in read(long.assign(strategy=long["strategy"].mask(long.index == 7, "neww")))[1]
    merged = long.assign(strategy=long["strategy"].mask(long["strategy"].duplicated(), None).astype(object))
    for path in (tmp_path / "m.xlsx", tmp_path / "m.csv"):
        said = read(save(path, {"PSA": rows_of(merged.where(merged.notna(), None))}))[1]
        assert "merged" in said and "strategy" in said
        head, *rows = rows_of(long)
        psa, said = read(save(path, {"PSA": [head, ["-", None, "$", "years", "-"], *rows]}))
        assert not said and float(voi.evpi(psa, wtp=WTP)) == pytest.approx(M.evpi)
    assert "'cost_third', 'qaly_third' may belong" in read(GOOD.assign(cost_third="to come", qaly_third="to come"))[1]
    assert "'rr', " not in (said := read(long.assign(rr=long["rr"].mask(long.index == 7, 9)))[1]) and "'rr'" in said


def test_a_doubt_about_the_data_opens_the_report(tmp_path):
    swapped = pd.DataFrame({"inc_cost": GOOD["qaly_new"] - GOOD["qaly_old"], "inc_qaly": GOOD["cost_new"]})
    swapped.to_csv(tmp_path / "m.csv", index=False)
    with pytest.warns(UserWarning):
        both = voi.read_psa(tmp_path / "m.csv"), voi.PSA(costs=M.costs, effects=M.effects.add_prefix("DALYs "))
    for psa, words in zip(both, ("may be swapped", "If these are DALYs"), strict=True):
        first = next(html.parse(voi.report(psa, tmp_path / "r.html", wtp=WTP, gam=False)).iter("p")).text_content()
        assert first.startswith("Check the data before") and words in first
