"""The report's sections on subgroups, scenarios, sets and price."""

import html
import re

import numpy as np
import openpyxl
import pytest
from test_best_groups import rare_harm
from test_price import TRIAL, priced
from test_scenarios import draws, psa

import voi


def words(model, path, **more):
    page = voi.report(model, path / "r.html", gam=False, **more).read_text("utf-8")
    return " ".join(html.unescape(re.sub(r"<(style|svg).*?</\1>|<[^>]+>", " ", page, flags=re.S)).split())


def test_a_plain_psa_has_its_best_sets_and_no_other_new_section(tmp_path):
    text = words(voi.examples.rehabilitation(1000), tmp_path, wtp=2e4, labels={"p_fall_home": "Falls at home"})
    assert re.search("Learning “Falls at home” and “p_fall_group” together would capture [89]\\d% of the EVPI", text)
    assert not re.search("Under Subgroups|Under Scenarios|Grimm", text)
    assert "Limits of the evidence" in text and "Distributional effects" in text and "None were analysed" in text


def test_missing_inputs_and_few_rows_are_said(tmp_path):
    x = draws(0, "ab", 1000)
    assert "fall well short of the EVPI, at 3" in words(psa(x["a"] + 3 * x["b"], x[["a"]]), tmp_path)
    assert "No search was made" in words(psa(x["a"][:30], x[:30]), tmp_path)


def test_the_headline_does_not_pass_over_a_larger_value_that_is_unsure(tmp_path):
    assert re.search(
        "with a clear value is “gain”.{60,120}“harm” may be worth more: 0.3", words(rare_harm(1), tmp_path)
    )


def test_subgroups_and_scenarios(tmp_path):
    x = draws(0, ["effect", "young", "old"], 2000)
    x -= x.mean()
    means = {"young": {"long": 3, "short": -1}, "old": {"long": -1, "short": -2}}
    cells = {
        group: {
            model: psa(mean + x["effect"] + x[group], x[["effect"]].assign(risk=x[group]))
            for model, mean in own.items()
        }
        for group, own in means.items()
    }
    groups = {group: voi.PSA.from_scenarios(own, [0.6, 0.4]) for group, own in cells.items()}
    text = words(voi.PSA.from_subgroups(groups, [0.25, 0.75]), tmp_path, labels={"new": "Drug", "risk": "Risk"})
    assert "with one decision for all subgroups, the option with the highest expected net benefit is “old”" in text
    assert "apart gives “Drug” for “young”; “old” for “old”. That gains 0.35" in text
    assert "knowing which scenario is true would be worth 0.10" in text.lower()
    assert (
        re.search("would be “old” for every subgroup if the probability of “long” fell to 2[45]%", text)
        and "Risk (young)" in text
    )


def test_a_design_for_the_pooled_decision_is_not_passed_off_as_the_subgroups(tmp_path):
    x = draws(0, ["effect"], 300)
    model = voi.PSA.from_subgroups({"one": psa(x["effect"] + 5, x), "other": psa(x["effect"] - 5, x)}, [0.5, 0.5])
    with pytest.warns(UserWarning, match="valued with no subgroups"):
        text = words(model, tmp_path, design=voi.evsi(model.pooled(), study=TRIAL, n=50))
    assert "Take care: The study was valued with no subgroups" in text


def test_losses_that_are_held_negated_are_called_averted():
    costs = {"old": [1, 2], "new": [3, 4]}
    assert voi.PSA(costs=costs, effects=costs, lower_is_better=True, unit="DALY").unit == "DALY averted"
    assert voi.PSA(costs=costs, effects=costs, lower_is_better=True, unit="DALY averted").unit == "DALY averted"


@pytest.mark.parametrize("health", [False, True])
def test_price_cuts(tmp_path, health):
    model, price = priced(rows=2000), {"option": "new", "spend": "drug", "cuts": [0, 0.125, 0.9]}
    table = voi.price_cuts(model, **price, wtp=2e4)
    more = {"wtp": [2e4, 3e4], "price": price, "health": health, "labels": {"new": "=Drug"}}
    book = openpyxl.load_workbook(voi.report(model, tmp_path / "r.xlsx", gam=False, **more))
    rows = [row for sheet in book for row in sheet.iter_rows(values_only=True)]
    first = next(k for k, row in enumerate(rows) if row[:2] == ("Cut", "Best option"))
    cuts, best, icer, loss, evpi = zip(*rows[first + 1 : first + 4], strict=True)
    assert cuts == (0, 0.125, 0.9) and best[2] == "=Drug"
    wanted = table[["shortfall", "evpi"]].to_numpy().T / (2e4 if health else 1)
    assert np.array([loss, evpi]) == pytest.approx(wanted, abs=0.02 * wanted.max())
    assert icer == pytest.approx(list(table["icer"]), abs=0.5)
    assert any(f"would be the best with {table['best_from'][0]:.1%} off list price" in str(row[0]) for row in rows)
    assert not any("shortfall" in str(cell).lower() for row in rows for cell in row)


@pytest.mark.parametrize("price", [{"option": "new"}, {"option": "new", "spend": "drug", "cut": 0.1}, "new"])
def test_a_bad_price_writes_nothing(tmp_path, price):
    with pytest.raises(voi.InputError, match="price"):
        voi.report(priced(rows=100), tmp_path / "r.html", wtp=2e4, price=price)
    assert not list(tmp_path.iterdir())
