"""The first page alone says what is recommended, at what price, and on which assumptions."""

import re
import subprocess

import docx
import numpy as np
import pytest
from reading import number, report
from scipy.stats import norm
from theory import two

import voi
from voi._core.messages import first_sentence, say

TRIAL = voi.studies.NormalMean("effect", 5)
PLAN = {"population": 1000, "horizon": 10, "discount": 0, "delay": 2, "fixed_cost": 2e5, "cost_per_participant": 500}
PLAN |= {"datasets": 1}
PRICE = {"option": "new", "spend": 4000, "cuts": [0.1, 0.3]}
LABELS = {"new": "Newmab", "old": "Usual care", "effect": "The benefit"}
SHOWN = {"wtp": [2e4, 1e4], "currency": "£", "labels": LABELS}


@pytest.fixture(scope="module")
def model():
    """At 20,000 the new option loses 200, give or take 1,000. At 10,000 it loses 2,600."""
    effect = norm.ppf((np.random.default_rng(0).permutation(1500) + 0.5) / 1500)
    effects = two((4800 + 1000 * effect) / 2e4)
    return voi.PSA(costs=two(0 * effect + 5000), effects=effects, inputs={"effect": effect}, unit="QALY")


@pytest.fixture(scope="module")
def design(model):
    return voi.best_design(model, TRIAL, wtp=[2e4, 1e4], **PLAN)


def test_differing_verdicts_both_appear_and_say_what_patients_get_meanwhile(model, design):
    page = report(model, design=design, **SHOWN)
    pays, does_not = re.findall(r"At £[12]0,000 per QALY: (.*?)(?= At £| Learning)", page.first)
    assert f"worth funding. Its best size is n = {design.best()['n'][0]:.0f}" in pays
    assert "patients get “Usual care” until the results" in pays and "should not be funded" in does_not
    assert "1,000 people a year over 10 years, discounted at 0%" in page.first
    assert not re.search("adjust|linked", page.first) and not re.search("“(new|old|effect)”", page.prose)


def test_a_study_that_does_not_pay_says_what_patients_get_meanwhile(model):
    arms = {"arm_options": ["old"], "meanwhile": "new"}
    page = report(model, design=voi.best_design(model, TRIAL, wtp=1.5e4, **arms, **PLAN), wtp=1.5e4)
    assert "should not be funded. This assumes that patients get “new” until the results." in page.first


def test_each_threshold_has_the_icer_against_its_own_best_rival():
    noise = np.linspace(-1, 1, 50)
    costs = {"old": 0 * noise, "mid": 3100 + noise, "new": 5200 - noise}
    psa = voi.PSA(costs=costs, effects={"old": 0 * noise, "mid": 0.15 + 0 * noise, "new": 0.2 + noise / 10})
    row = report(psa, wtp=[2e4, 3e4], price={"option": "new", "spend": 1000}).table("Key figures").iloc[1]
    assert list(row) == ["ICER", "“new” against “old”: 26,000", "“new” against “mid”: 42,000"]


def test_the_choices_are_for_the_population_that_the_page_states(model, design):
    with pytest.warns(UserWarning, match="The study was valued for 1,000 people"):
        page = report(model, design=design, price=PRICE, wtp=[2e4, 1e4], population=50_000, horizon=5)
    approve = page.table("Key figures").set_index("Measure").loc["Net gain: approve"].iloc[0]
    assert number(approve) == pytest.approx(-200 * 50_000 * 5, rel=0.03)


def test_subgroups_with_their_own_terms_are_named(model):
    groups = voi.PSA.from_subgroups({"mild": model, "severe": model.with_terms(qaly_weight=1.7)}, [0.5, 0.5])
    page = report(groups, wtp=2e4)
    assert "terms for “severe” are a weight of 1.7" in page.first and "terms for “mild”" not in page.first


def test_noise_names_the_columns_that_were_read_as_results(model, tmp_path):
    table = model.costs.add_prefix("cost_").join(model.effects.add_prefix("qaly_"))
    others = {"theta": model.effects["new"], "idle": np.random.default_rng(0).normal(size=len(table))}
    table.assign(qaly_old=1, qaly_new=1 + others["theta"], **others).to_csv(tmp_path / "m.csv", index=False)
    assert "as it was read as a result: “theta”" in report(voi.read_psa(tmp_path / "m.csv"), wtp=2e4).first


def test_a_threshold_at_which_the_study_was_not_valued_is_said_to_be_so(model, design):
    with pytest.warns(UserWarning, match="was valued at"):
        page = report(model, design=design, **SHOWN | {"wtp": 3e4})
    assert re.search(
        "At £30,000 per QALY: [^:]*not valued at this threshold. At £20,000 per QALY: The study is", page.first
    )
    assert list(page.table("Key figures").iloc[-1, 1:2]) == ["not worked out"]


def test_the_choices_are_those_of_access(model, design):
    terms = {"interim_cut": 0.02, "irrecoverable": 1e5, "reversible": 0.5}
    found = voi.access(model, TRIAL, **PRICE | {"cuts": [0, 0.1, 0.3]}, **terms, wtp=[2e4, 1e4], **PLAN)
    page, table = report(model, design=design, price=PRICE | terms, **SHOWN), found.to_frame()
    assert "At £20,000 per QALY: Allow “Newmab” only in research, at list price. The study is n =" in page.first
    assert "At £10,000 per QALY: Reject “Newmab”, at list price." in page.first and "funding" not in page.first
    assert all(f"“{row.after}” from {row.cut:.1%} off" in page.first for row in found.turning_points().itertuples())
    assert all(words in page.first for words in ("a further 2% off", "a chance of 50%", "a cost of £100,000"))
    key = page.table("Key figures").set_index("Measure")
    for row in table.query("cut == 0").itertuples():
        cell = key.loc[f"Net gain: {row.choice}", f"At £{row.wtp:,.0f} per QALY"]
        assert number(cell.removesuffix(" (best)")) == pytest.approx(row.estimate, abs=row.se, rel=0.005)
        assert cell.endswith("(best)") == row.best
    by_cut = page.table("Net benefit over rejecting (£) at £10,000")
    assert list(by_cut["Best choice"]) == list(table.query("best and wtp == 1e4")["choice"])


def test_a_result_of_access_is_a_design_with_its_price(model):
    found = voi.access(model, TRIAL, option="new", irrecoverable=1e6, wtp=2e4, rng=3, **PLAN)
    page = report(model, design=found, wtp=2e4)
    shown = page.table("Each choice’s net benefit")
    assert list(map(number, shown["Net benefit"])) == pytest.approx(list(found.to_frame()["estimate"]), rel=0.05)
    assert "only in research, at the price in the model" in page.first
    with pytest.raises(voi.InputError, match="their own price"):
        report(model, design=found, price=PRICE, wtp=2e4)


def test_approval_for_one_subgroup_says_what_cut_would_add_the_other(model):
    cheaper = voi.PSA(costs=model.costs * 0.6, effects=model.effects, inputs=model.inputs, unit="QALY")
    dearer = voi.PSA(costs=model.costs * 3, effects=model.effects, inputs=model.inputs, unit="QALY")
    groups = voi.PSA.from_subgroups({"young": cheaper, "old": model, "frail": dearer}, [0.45, 0.45, 0.1])
    page = report(groups, design=voi.access(groups, TRIAL, **PRICE, wtp=2e4, **PLAN), wtp=2e4)
    assert re.search("with research, for “young”, at list price.*the best option in “old” with 5.0% off", page.first)
    assert "“new” would not be the best option in “frail” even if it were free." in page.first


def test_a_study_with_no_costs_has_its_value_among_the_key_figures(model):
    value = voi.evsi(model, study=TRIAL, n=[10, 100], wtp=[2e4, 1.2e4])
    row = report(model, design=value, wtp=[2e4, 1.2e4]).table("Key figures").iloc[-1].tolist()
    assert row[0] == "The study’s value (EVSI), with n = 100"
    assert number(row[1].split()[0]) == pytest.approx(value.to_frame()["estimate"][2], abs=5)


def test_terms_of_approval_are_not_ignored_for_want_of_a_study(model):
    with pytest.raises(voi.InputError, match="irrecoverable is for the committee's choices"):
        report(model, price=PRICE | {"irrecoverable": 1e6}, wtp=2e4)


def test_terms_and_current_use_are_among_the_assumptions(model):
    psa = model.with_terms(qaly_weight=1.2, discounts={"new": (4000, 0.25)})
    page = report(psa, current={"old": 0.9, "new": 0.1}, wtp=2e4, currency="£", labels=LABELS)
    assert "a weight of 1.2 on the effects and 25% off the price of “Newmab”" in page.first
    figures = list(page.table("Key figures").iloc[:, 1])
    assert figures[1] == f"£{4000 / 0.288:,.0f} (£{4000 / 0.24:,.0f} unweighted)"
    assert number(figures[-1].split()[0]) == pytest.approx(0.9 * (5760 - 4000), abs=15)


def test_a_meta_analysis_has_its_assumptions_and_its_call():
    psa = voi.PSA.from_effect(odds_ratio=(0.71, 1.18), baseline=0.35, unit="death", mcd=0.01, rows=1000)
    page = report(psa, population=8800, horizon=1)
    assert "0.71 to 1.18" in page.first.partition("Assumptions")[2] and "deaths averted in all" in page.first
    exec(page.main.find("pre").text_content().partition("\nvoi.report")[0], names := {})
    assert names["psa"].inputs.equals(psa.inputs)


def test_long_doubts_are_cut_short_and_given_in_full_overleaf(model):
    from voi._data.psa import provenance_of, with_provenance

    doubts = [say("Doubt {} is about {!r}. {}", k, "Dr. No", "More words. " * 10) for k in range(5)]
    page = report(with_provenance(model, provenance_of(model).saying(doubts=doubts)), wtp=2e4)
    opening, _, rest = page.first.partition("Recommendation")
    assert opening.endswith("Take care: Doubt 2 is about “Dr. No”. The details and 2 more warnings follow this page. ")
    assert "More words" not in opening and rest.count("More words") == 50


def test_a_sentence_does_not_end_inside_a_number():
    assert first_sentence(say("It is 0.5 in {!r}.{}", "a. B", " So.")) == "It is 0.5 in 'a. B'."


def test_it_fits_on_one_page_of_word_and_every_page_is_marked(model, design, needs, tmp_path):
    needs(programs=["soffice", "pdftotext"])
    more = {"design": design, "price": PRICE, "current": "old", "marking": "Confidential"}
    path = voi.report(model, tmp_path / "r.docx", gam=False, **more, **SHOWN)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "pdf", path], cwd=tmp_path, check=True)
    text = subprocess.run(["pdftotext", "r.pdf", "-"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    pages = [" ".join(page.split()) for page in text.split("\f")[:-1]]
    assert pages[1].startswith("Confidential The decision on current evidence")
    assert all(page.startswith("Confidential") for page in pages) and len(docx.Document(path).inline_shapes) > 8
