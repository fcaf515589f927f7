"""A run is checked against the values that Excel saved, and against a saved PSA."""

import shutil
import warnings

import numpy as np
import openpyxl
import pytest
from books import notes, rewritten, write_book

import voi
from voi._model.saved_psa import TOO_FAR, disagreement, distance

EXAMPLE = voi.examples.excel_model()


def changed(tmp_path, old, new):
    """The example with one saved value or constant replaced, and nothing recalculated."""
    return rewritten(shutil.copy(EXAMPLE, tmp_path / "m.xlsx"), lambda xml: xml.replace(old, new))


def doubts(path, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        psa = voi.run_model(path, rows=2000, **arguments)
    return psa, " ".join(str(one.message) for one in caught)


def test_the_cell_that_disagrees_is_named_if_the_run_reads_it(tmp_path):
    path = changed(tmp_path, '<f aca="false">E8/(E8+F8)</f>', "<f>E8/F8</f>")
    assert doubts(path)[1] == ""  # a run with the switch on does not read the mean
    _, said = doubts(changed(tmp_path, "SUM('New drug'!G2:G32)".replace("'", "&apos;"), "SUM('New drug'!G2:G31)"))
    assert "'Results!B3' gives" in said and "and so for" not in said


def test_a_workbook_without_saved_values_is_a_doubt(tmp_path):
    path = write_book(tmp_path / "m.xlsx", {"A1": "=RAND()", "A2": "=A1-0.5"})
    assert "saved without the values" in doubts(path, net_benefit={"a": 0, "b": "A2"})[1]


def test_a_saved_psa_that_is_out_of_date_opens_the_report(tmp_path):
    psa, said = doubts(changed(tmp_path, "<v>1500</v>", "<v>1650</v>"))
    assert "The saved PSA, of 500 draws" in said and "does not match" in said and "cost of 'New drug'" in said
    voi.report(psa, tmp_path / "r.html", wtp=20_000, gam=False)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.index("saved PSA") < page.index("<table")


def divided(by_costs, by_effects):
    rows = {"Usual care": 2, "New drug": 3}
    return {
        "costs": {option: f"=Results!B{row}/{by_costs}" for option, row in rows.items()},
        "effects": {option: f"=Results!C{row}/{by_effects}" for option, row in rows.items()},
    }


@pytest.mark.parametrize("people", [10, 250, 700, 1000])
def test_results_that_were_divided_by_a_cohort_still_agree_with_the_saved_psa(people):
    psa, said = doubts(EXAMPLE, **divided(people, people))
    assert said == "" and f"once that is divided by {people:,}." in notes(psa)


@pytest.mark.parametrize("by", [(1000, 1), (1, 1000), (1000, 100), (4, 4)])
def test_results_that_were_divided_otherwise_do_not(by):
    assert "does not match" in doubts(EXAMPLE, **divided(*by))[1]


def test_a_mismatch_quotes_the_saved_option_of_the_same_name():
    noise = np.tile([-1.0, 1.0], 50)
    ours = voi.PSA(net_benefit={"a": 10 + noise, "b": 20 + noise})
    far, words = disagreement(ours, voi.PSA(net_benefit={"a": 110 + noise, "b": 100 + noise}))
    assert far > TOO_FAR and "of 'a' has a mean of 10.00 " in words and "against 110.0 " in words


def test_the_users_own_changes_are_not_held_against_the_saved_psa():
    psa, said = doubts(EXAMPLE, values={"Inputs!B2": 1, "Inputs!B5": 500})
    assert said == "" and "Without the values given for this run" in " ".join(psa.notes)


@pytest.mark.parametrize(
    "results",
    [
        {"costs": {"b": "Results!B3", "a": "Results!B2"}, "effects": {"b": "Results!C3", "a": "Results!C2"}},
        {"costs": "=Results!B3-Results!B2", "effects": "=Results!C3-Results!C2", "incremental": True},
    ],
)
def test_options_are_matched_by_their_values(results):
    psa, said = doubts(EXAMPLE, **results)
    assert said == "" and "agree with those of the saved PSA" in " ".join(psa.notes)


def test_costs_and_effects_that_are_crossed_do_not_match():
    crossed = {"costs": {"a": "Results!B2", "b": "Results!B3"}, "effects": {"a": "Results!C3", "b": "Results!C2"}}
    assert "does not match" in doubts(EXAMPLE, **crossed)[1]


def test_the_distance_is_in_standard_errors_even_for_skewed_draws():
    rng = np.random.default_rng(0)
    same = [distance(rng.lognormal(size=10_000), rng.lognormal(size=1000)) for _ in range(300)]
    assert 0.7 < np.median(same) < 1.2 and np.mean(np.array(same) > TOO_FAR) <= 0.01
    ours, saved = rng.normal(size=10_000), rng.normal(size=1000)
    assert distance(ours, saved - saved.mean() + ours.mean() + 0.33) == pytest.approx(0.33 / 0.0332, rel=0.06)
    assert distance(ours, 1.25 * saved) > TOO_FAR


def test_a_result_that_never_varies_is_a_doubt_unless_it_is_given_as_a_number():
    effects = {"old": "Results!C2", "new": "Results!C3"}
    with pytest.warns(UserWarning, match="The cost of 'old' is the same in every draw. Check that 'PSA!B10' is a live"):
        voi.run_model(EXAMPLE, rows=50, costs={"old": "PSA!B10", "new": "Results!B3"}, effects=effects)
    assert "every draw" not in notes(
        voi.run_model(EXAMPLE, rows=50, costs={"old": 9000, "new": "Results!B3"}, effects=effects)
    )


def test_a_name_of_this_workbook_is_no_link(run_book):
    assert "another workbook" not in notes(run_book("=[0]!effect", names={"effect": "Model!$B$2"}))


def test_a_hidden_row_in_a_subtotal(run_book):
    def hide(xml):
        return xml.replace('<row r="3"', '<row hidden="1" r="3"')

    assert list(run_book("=SUBTOTAL(109,B2:B3)", change=hide).inputs) == ["Effect"]
    with pytest.raises(voi.InputError, match="SUBTOTAL reads the hidden row 3"):
        run_book("=SUBTOTAL(9,B2:B3)", change=hide)


def test_one_net_benefit_must_be_said_to_be_a_difference(run_book):
    with pytest.raises(voi.InputError, match="only 'new' was given. If it is a difference .* incremental=True"):
        run_book("=B2", net_benefit={"new": "Model!Z99"})


@pytest.mark.parametrize("typed", ["Hihg", "high risk"])
def test_a_short_choice_may_be_misspelt_too(run_book, typed):
    with pytest.warns(UserWarning, match="Did you mean 'High'"):
        run_book('=B2+IF(H1="High",1,0)', {"H1": "Standard"}, values={"H1": typed})


def test_a_misspelt_choice_is_a_doubt(run_book):
    gain, cells = '=B2+IF(H1="Weibull",1,0)', {"H1": "Gompertz"}
    with pytest.warns(UserWarning, match="'H1' was set to 'Weibul'.*Did you mean 'Weibull'"):
        run_book(gain, cells, values={"H1": "Weibul"})
    assert "Did you mean" not in notes(run_book(gain, cells, values={"H1": "weibull"}))


@pytest.mark.filterwarnings("ignore:The workbook was saved without the values")
@pytest.mark.parametrize("nearer", ["={0}+0", "=0*Inputs!C8+5", "={0}*0.8"])
def test_of_two_rows_above_a_saved_psa_the_one_that_is_sampled_is_live(tmp_path, nearer):
    book = openpyxl.load_workbook(EXAMPLE)
    for column in "BCDE":
        book["PSA"][f"{column}3"] = nearer.format(book["PSA"][f"{column}2"].value[1:])
    book.save(path := tmp_path / "m.xlsx")
    if "0.8" in nearer:
        with pytest.raises(voi.InputError, match="does not show which cells are its results"):
            voi.run_model(path, rows=50)
    else:
        assert voi.run_model(path, rows=50).costs.equals(voi.run_model(EXAMPLE, rows=50).costs)
