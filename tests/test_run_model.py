"""`run_model`, on models whose answers are known."""

import pickle

import example_model
import numpy as np
import pytest
from books import PARAMETERS, gains, notes, recalculated, write_book
from scipy import stats

import voi
from voi._model import limits

pytestmark = pytest.mark.filterwarnings("ignore:The workbook was saved without the values")
EXAMPLE = voi.examples.excel_model()


def test_the_example_agrees_with_the_same_model_in_numpy():
    psa = voi.run_model(EXAMPLE, rows=20_000)
    theirs = example_model.simulate(20_000, 5)
    ours = np.column_stack([table[option] for option in psa.costs for table in (psa.costs, psa.effects)])
    for weights in (*np.eye(4), [1, -20_000, -1, 20_000]):
        assert stats.ks_2samp(ours @ weights, theirs @ weights).pvalue > 1e-3
    assert psa.unit == "QALY" and list(psa.inputs)[:2] == [
        "Yearly risk of heart failure",
        "Hazard ratio with the new drug",
    ]
    assert "set 'Inputs!B2' to 1" in notes(psa) and "agree with those of the saved PSA" in notes(psa)
    assert "Of the 388 formulas that were run, 381 give the value that Excel saved" in notes(psa)


def test_a_draw_is_what_libreoffice_gives_for_its_inputs(tmp_path, needs):
    needs(programs=["soffice"])
    import openpyxl

    psa, book = voi.run_model(EXAMPLE, rows=5), openpyxl.load_workbook(EXAMPLE)
    for row, value in enumerate(psa.inputs.iloc[3], 8):
        book["Inputs"][f"B{row}"] = value
    book.save(tmp_path / "m.xlsx")
    results = openpyxl.load_workbook(recalculated(tmp_path / "m.xlsx"), data_only=True)["Results"]
    assert [results["B3"].value, results["C2"].value] == pytest.approx([psa.costs.iloc[3, 1], psa.effects.iloc[3, 0]])


def test_evppi_of_a_named_input_is_the_closed_form(run_book):
    found = voi.evppi(run_book("=B2-B3+0.1", rows=10_000), pars="Effect").to_frame().iloc[0]
    assert abs(found.estimate - (stats.norm.pdf(0.5) - 0.5 * stats.norm.sf(0.5))) < 4 * found.se


def test_draws_depend_on_the_seed_alone(run_book):
    cells, gain = {"B5": 50, "B6": "=RAND()-RAND()"}, "=IF(B5>60,B3,0)+B2+B6"
    first = run_book(gain, cells, rows=5000)
    assert first.inputs["Model!B6"].std() == pytest.approx(np.sqrt(1 / 6), rel=0.05)
    assert np.array_equal(gains(first), gains(run_book(gain, cells, rows=5000, n_jobs=2)))
    assert np.array_equal(gains(first)[:70], gains(run_book(gain, cells, rows=70)))
    assert not np.isin(gains(first), gains(run_book(gain, cells, rng=1))).any()
    older = run_book(gain, cells, rows=5000, values={"B5": 70})
    assert gains(older) == pytest.approx(gains(first) + older.inputs["Harm"])
    assert list(voi.PSA.from_subgroups({"young": first, "old": older}, [0.5, 0.5]).inputs) == [*first.inputs, "Harm"]


def test_subgroups_and_scenarios_are_runs_on_the_same_draws(run_book):
    subgroups = {"young": {"H1": 1}, "old": {"H1": 2, "H3": 9}}
    scenarios = {"short": {"H2": 10}, "long": {"H2": 20}}
    parts = {"subgroups": subgroups, "shares": [0.25, 0.75], "scenarios": scenarios, "probabilities": [0.5, 0.5]}
    psa = run_book("=B2*H1+H2+H3", values={"H3": 3}, **parts)
    effect = run_book("=B2").inputs["Effect"].to_numpy()
    assert gains(psa.subgroups["old"].scenarios["long"]) == pytest.approx(2 * effect + 29)
    assert gains(psa.subgroups["young"].scenarios["short"]) == pytest.approx(effect + 13)
    assert sum("formulas that were run" in note for note in psa.notes) == 1
    with pytest.raises(voi.InputError, match="subgroups and shares together"):
        run_book("=B2", subgroups=subgroups)


def test_dask_gives_the_same_draws():
    import joblib
    from dask.distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None), joblib.parallel_config(backend="dask"):
        shared = voi.run_model(EXAMPLE, rows=5000, n_jobs=2)
    assert shared.costs.equals(voi.run_model(EXAMPLE, rows=5000).costs)


def test_the_file_is_not_changed_and_the_psa_pickles(tmp_path):
    before = EXAMPLE.read_bytes()
    psa = voi.run_model(EXAMPLE, rows=200, values={"Inputs!B3": 70})
    assert EXAMPLE.read_bytes() == before and pickle.loads(pickle.dumps(psa)).inputs.equals(psa.inputs)


class TestValues:
    def test_a_range_takes_a_range_a_list_or_a_filled_formula(self, run_book):
        cells, gain = {"H1": 1, "H2": 2, "J1": 10, "J2": 20}, "=B2+H1*1000+H2"
        base = gains(run_book(gain, cells)) - 1002
        for given, expected in (("=J1:J2", 10_020), ([3, 4], 3004), ("=J1*2", 20_040), ("=$J$2", 20_020), (5, 5005)):
            assert gains(run_book(gain, cells, values={"H1:H2": given})) - base == pytest.approx(expected)

    def test_each_cell_of_a_range_draws_its_own_numbers(self, run_book):
        for formula in ("=NORM.INV(RAND(),J1:J2,1)", "=NORM.INV(RAND(),J1,1)"):
            found = gains(run_book("=H2-H1", {"J1": 10, "J2": 20}, values={"H1:H2": formula}))
            assert stats.kstest(found, stats.norm(10, np.sqrt(2)).cdf).pvalue > 1e-3

    def test_text_is_taken_as_if_typed(self, run_book):
        gain = '=0*B2+B3*1E-9+IF(H1=1,1,0)+IF(H2=TRUE,10,0)+IF(curve="weibull",100,0)'
        values = {"H1": "1", "H2": "true", "curve": "Weibull"}
        assert gains(run_book(gain, names={"curve": "Model!$H$3"}, values=values)) == pytest.approx(111)

    def test_a_value_that_changes_nothing_is_a_doubt(self, run_book):
        with pytest.warns(UserWarning, match="do not read 'H9'"):
            run_book("=B2", values={"H9": 3})

    @pytest.mark.parametrize(
        ("values", "message"),
        [
            ({"B5": 1}, "give the sheet too"),
            ({"Modle!B5": 1}, "Did you mean 'Model'"),
            ({"rat": 1}, "Did you mean 'rate'"),
            ({"Model!B5": "=rat*2"}, "Did you mean 'rate'"),
            ({"Model!B5": float("nan")}, "give a number"),
            ({"Model!B2:B3": [1, 2, 3]}, "3 values for 2 by 1 cells"),
            ({"Model!B2:B3": "=C2:C4"}, "3 by 1 values for 2 by 1 cells"),
            ({"Model!B2": "=SUM(1;2)"}, "English Excel"),
            ({"Model!B2+1": 1}, "not a cell"),
            ([1], "a value for each cell"),
        ],
    )
    def test_bad_values_are_refused(self, run_book, values, message):
        with pytest.raises(voi.InputError, match=message):
            run_book("=B2", {"Other sheet!A1": 1}, {"rate": "Model!$H$1"}, values=values)


class TestResults:
    CELLS = {"F5": "Total cost", "G5": "Total DALYs", "E6": "Usual", "E7": "Vaccine"}
    CELLS |= {"F6": 100, "F7": "=150+B3", "G6": 9, "G7": "=8-B2/10"}

    def test_ranges_are_named_by_their_labels_and_dalys_are_losses(self, run_book):
        psa = run_book("", self.CELLS, net_benefit=None, costs="F6:F7", effects=["G6", "G7"])
        assert list(psa.costs) == ["Usual", "Vaccine"] and psa.unit == "DALY averted"
        assert (psa.effects["Usual"] == -9).all()

    def test_options_are_paired_by_name(self, run_book):
        psa = run_book("", self.CELLS, net_benefit=None, costs={"a": "F6", "b": "F7"}, effects={"b": "=-G7", "a": -9})
        assert (psa.effects["a"] == -9).all() and (psa.costs["a"] == 100).all()
        with pytest.raises(voi.InputError, match="same options"):
            run_book("", self.CELLS, net_benefit=None, costs={"a": "F6", "b": "F7"}, effects={"a": "G6", "c": "G7"})

    def test_differences_get_a_comparator(self, run_book):
        psa = run_book("=B2", net_benefit={"drug": "Z99"}, incremental=True)
        assert list(psa.net_benefit) == ["Comparator", "drug"]

    def test_without_a_live_row_likely_cells_are_listed(self, tmp_path, needs):
        needs(programs=["soffice"])
        with pytest.raises(voi.InputError, match="'Model!F7': 'Vaccine, Total cost', 1[45]"):
            voi.run_model(recalculated(write_book(tmp_path / "m.xlsx", PARAMETERS | self.CELLS)))

    @pytest.mark.parametrize(("cell", "message"), [("H9", "can be a blank"), ("A2", "'Effect'"), ("B2:B3", "several")])
    def test_a_result_must_be_one_number(self, run_book, cell, message):
        with pytest.raises(voi.InputError, match=message):
            run_book("=B2", net_benefit={"old": cell, "new": "Z99"})


class TestRefusals:
    def test_an_error_is_traced_to_its_cell_and_counted(self, run_book):
        with pytest.raises(voi.InputError, match=r"#NUM! in 6\d\d of 2,000 draws.*'Model!H1'.*LN\(B2\)"):
            run_book("=SUM(H1:H2)*2", {"H1": "=LN(B2)", "H2": "=B3"})

    def test_a_missing_function_is_refused_even_inside_iferror(self, run_book):
        with pytest.raises(voi.InputError, match="'Model!H1', voi lacks the function 'SURVIVE'"):
            run_book("=H1", {"H1": "=IFERROR(SURVIVE(B2),0)"})

    def test_what_the_results_do_not_read_is_no_obstacle(self, run_book):
        psa = run_book("=IF(B1=1,B2,H1)", {"H1": "=SURVIVE(H2)", "H2": "=H1", "H3": "=1+"})
        assert np.array_equal(gains(psa), psa.inputs["Effect"])

    def test_a_long_chain_runs_and_a_long_circle_is_named(self, run_book):
        chain = {f"H{k}": f"=H{k - 1}+1" for k in range(2, 3001)}
        assert gains(run_book("=H3000", chain | {"H1": "=B2"})) == pytest.approx(gains(run_book("=B2")) + 2999)
        with pytest.raises(voi.InputError, match="circular reference: 'Model!H3000' reads 'Model!H2999'"):
            run_book("=H3000", chain | {"H1": "=B2+H3000"})

    def test_a_name_that_refers_to_itself_is_named(self, run_book):
        with pytest.raises(voi.InputError, match="the name 'a' refers to itself"):
            run_book("=a", names={"a": "b+1", "b": "a+1"})

    def test_a_model_without_random_numbers_is_told_how_to_get_them(self, tmp_path):
        path = write_book(tmp_path / "m.xlsx", {"A1": 1, "A2": "=A1"})
        with pytest.raises(voi.InputError, match=r"no formula with RAND\(\).*BETA.INV"):
            voi.run_model(path)

    @pytest.mark.parametrize(
        ("gain", "what"),
        [
            ("=B2+SUMPRODUCT(H1:XFC999999)", "cells in a range"),
            ("=B2+MAX(H100:XFC999999)", "cells in a range"),
            ("=B2+SUM(MMULT(_xlfn.SEQUENCE(900,900),_xlfn.SEQUENCE(900,900)))", "cells read through ranges"),
        ],
    )
    def test_too_much_work_is_refused(self, run_book, gain, what):
        with pytest.raises(voi.InputError, match=f"limit of [\\d,]+ {what}"):
            run_book(gain)

    def test_names_cannot_multiply_the_work_without_bound(self, run_book, monkeypatch):
        monkeypatch.setitem(limits.LIMITS, "cells read through ranges", 100_000)
        with pytest.raises(voi.InputError, match="limit of 100,000"):
            run_book("=n_0", names={f"n_{k}": f"n_{k + 1}+n_{k + 1}" for k in range(50)} | {"n_50": "Model!$B$2"})


class TestWorkbookFeatures:
    def test_names_are_local_first_and_may_be_relative_or_random(self, run_book):
        cells = {"Arm!A5": 7, "Arm!B5": "=rate+left", "Arm!A1": 100, "H1": 3}
        names = {"rate": "Model!$H$1", "Arm!rate": "Arm!$A$1", "left": "Arm!XFD1", "noise": "RAND()"}
        found = gains(run_book("=Arm!B5+rate+noise-noise", cells, names))
        assert found.mean() == pytest.approx(110, abs=0.04) and found.var() == pytest.approx(1 / 6, rel=0.15)

    def test_a_shared_formula_moves_with_its_cell(self, run_book):
        def shared(xml):
            first = xml.replace("<f>B2*2</f>", '<f t="shared" ref="H2:H3" si="0">B2*2</f>')
            return first.replace("<f>0</f>", '<f t="shared" si="0"/>')

        psa = run_book("=H3", {"H2": "=B2*2", "H3": "=0"}, change=shared)
        assert np.array_equal(gains(psa), 2 * psa.inputs["Harm"])

    def test_a_spilled_formula_shares_one_random_number_and_an_array_formula_does_not(self, run_book):
        cells, gain = {"J1": 1, "J2": 1, "H1:H2": "=J1:J2*RAND()"}, "=SUM(_xlfn.ANCHORARRAY(H1))"
        spilled = run_book(gain, cells, change=lambda xml: xml.replace('<c r="H1"', '<c r="H1" cm="1"'))
        assert [gains(spilled).var(), gains(run_book(gain, cells)).var()] == pytest.approx([4 / 12, 2 / 12], rel=0.15)

    def test_a_data_table_is_refused(self, run_book):
        with pytest.raises(voi.InputError, match="'Model!H1', the results read a data table"):
            run_book("=H1", {"H1:H2": "=1"}, change=lambda xml: xml.replace('t="array"', 't="dataTable"'))

    def test_a_link_keeps_its_saved_values_and_the_rest_of_its_formula_is_run(self, run_book):
        space = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        link = f'<Relationship Id="out" Type="{space}/externalLink" Target="link.xml"/></Relationships>'
        listed = f'</sheets><externalReferences><externalReference xmlns:r="{space}" r:id="out"/></externalReferences>'
        saved = '<sheetData sheetId="0"><row r="1"><cell r="A1"><v>30</v></cell></row></sheetData>'
        part = f'<externalLink xmlns="x"><sheetName val="Unit costs"/>{saved}</externalLink>'

        def linked(xml):
            return xml.replace("</Relationships>", link).replace("</sheets>", listed)

        psa = run_book("='[1]Unit costs'!A1*B2", change=linked, added={"xl/link.xml": part})
        assert np.array_equal(gains(psa), 30 * psa.inputs["Effect"]) and "another workbook" in notes(psa)
        with pytest.raises(voi.InputError, match="no copy of those cells"):
            run_book("=[1]Costs!A1*B2")

    def test_a_rare_offset_is_found_after_the_first_draws(self, run_book):
        cells = {"H1": "=IF(RAND()<0.001,2,1)", "J2": 5, "J3": "=B2+100"}
        found = gains(run_book("=OFFSET(J1,H1,0)", cells, rows=20_000))
        assert 5 <= (found > 90).sum() <= 40 and ((found > 90) | (found == 5)).all()

    def test_random_arrays_and_whole_numbers_are_uniform(self, run_book):
        dice = gains(run_book("=RANDBETWEEN(0.5,6.5)"))
        assert stats.chisquare(np.bincount(dice.astype(int))[1:]).pvalue > 1e-3 and set(dice) == set(range(1, 7))
        total = gains(run_book("=SUM(_xlfn.RANDARRAY(2,3,10,16))"))
        assert total.mean() == pytest.approx(78, abs=0.4) and total.var() == pytest.approx(18, rel=0.15)


def test_a_lookup_across_with_too_few_results_is_refused(run_book):
    with pytest.raises(voi.InputError, match="LOOKUP has fewer results than keys"):
        run_book("=B2+LOOKUP(3,H1:J1,H2:I2)", {"H1": 1, "I1": 2, "J1": 3})
