"""The figures in a report are those that a modeller would work out."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import number, report
from scipy.stats import norm

import voi
from voi._core.rounding import Figure, places_to_check

Z = norm.ppf((np.arange(1000) + 0.5) / 1000)


def drug(extra_cost=7465, extra_effect=0.25, **more):
    costs = pd.DataFrame({"old": 13_466 + 900 * Z[::-1], "new": 13_466 + extra_cost + 900 * Z[::-1] + 500 * Z})
    effects = pd.DataFrame({"old": 4 + 0 * Z, "new": 4 + extra_effect + 0.1 * Z})
    return voi.PSA(costs=costs, effects=effects, unit="QALY", **more)


def ends(cell):
    return list(map(number, cell.split(" to ")))


def test_increments_can_be_checked_and_have_their_ranges():
    page = report(drug().with_terms(qaly_weight=1.2), wtp=2e4, currency="£")
    weighted, plain = page.table("with a weight of 1.2"), page.table("without the weight")
    assert list(plain["Mean cost (£)"]) == ["13,466", "20,931"]
    assert list(plain.iloc[1][["Extra cost (£)", "Extra QALYs", "ICER"]]) == ["7,465", "0.2500", "29,860"]
    assert ends(plain["95% range of the extra effect"][1]) == pytest.approx([0.25 - 0.196, 0.25 + 0.196], abs=0.001)
    assert list(weighted.iloc[1][["Mean QALYs", "Extra QALYs", "ICER"]]) == ["5.1000", "0.3000", "24,883"]


def test_a_cheaper_and_worse_option_has_its_saving_spelt_out():
    page = report(drug(-3000, -0.1), wtp=2e4, currency="£", price={"option": "new", "spend": 100})
    assert "ICER of “new” against “old” saves £30,000 per QALY forgone" in page.first


def test_a_range_follows_the_weights_and_a_dominated_option_has_one():
    row = report(drug(extra_effect=-0.1, weights=(Z > 0) * 1.0), wtp=2e4).table("Incremental analysis").iloc[1]
    assert ends(row["95% range of the extra cost"]) == pytest.approx(7465 + 500 * norm.ppf([0.5125, 0.9875]), abs=8)
    assert (row["Against"], row["ICER"]) == ("old", "dominated")


def test_each_scenario_has_its_icers_and_each_subgroup_its_acceptability():
    gains = {"young": {"long": 0.5, "short": 0.25}, "old": {"long": 0.1, "short": -0.1}}
    groups = {
        label: voi.PSA.from_scenarios({name: drug(5000, gain) for name, gain in own.items()}, [0.5, 0.5])
        for label, own in gains.items()
    }
    page = report(voi.PSA.from_subgroups(groups, [0.5, 0.5]), wtp=[2e4, 3e4])
    icers = page.table("Each scenario")
    assert list(icers["ICER of “new” against “old” in “young”"]) == ["10,000", "20,000"]
    assert list(icers["ICER of “new” against “old” in “old”"]) == ["50,000", "dominated"]
    exact = [
        np.mean([norm.cdf((wtp * gain - 5000) / (0.1 * wtp - 500)) for gain in own.values()])
        for own in gains.values()
        for wtp in (2e4, 3e4)
    ]
    chances = page.table("Acceptability in each subgroup")["Chance for “new”"]
    assert list(map(number, chances)) == pytest.approx(exact, abs=0.006)


@given(st.floats(-1e7, 1e7), st.floats(0.01, 1e6))
def test_rounded_means_give_their_difference(mean, extra):
    places = places_to_check([mean, mean + extra], [extra])
    low, high, difference = (Figure.of(value, places).value for value in (mean, mean + extra, extra))
    assert abs(high - low - difference) <= 1.01 * 10.0**-places and difference == pytest.approx(extra, rel=1e-3)


def test_a_value_that_cannot_be_told_from_zero_is_said_to_be_so():
    """The input matters at the lower threshold, and at the higher the new option is best whatever it is."""
    a, b = np.random.default_rng(0).normal(size=(2, 1000))
    costs, effects = {"old": 0 * a, "new": 2000 + 300 * a}, {"old": 0 * a, "new": 0.1 + 0.03 * b}
    psa = voi.PSA(costs=costs, effects=effects, inputs={"a": a})
    row = report(psa, wtp=[2e4, 27_000], population=1000, horizon=1).table("EVPPI, per person").iloc[0]
    assert number(row["EVPPI at 20,000"]) == pytest.approx(300 * norm.pdf(0), rel=0.3)
    assert row["EVPPI at 27,000"].startswith("cannot be told from zero (at most")
    assert row["Population EVPPI at 27,000"].startswith("at most")


@pytest.mark.parametrize(
    ("lead", "words"),
    [(2500, "too small to change which option is best"), (25, "About 10,000 would probably"), (0.1, "all but tied")],
)
def test_more_simulations_are_asked_for_only_if_they_could_change_the_best_option(lead, words):
    """A lead of 25 in a spread of 1,000 needs (2.8 * 1000 / 25)^2 draws, which is 12,500."""
    page = report(voi.PSA(net_benefit={"none": 0 * Z, "old": 9000 + 500 * Z, "new": 9000 + lead + 1500 * Z}))
    assert words in page.text and ("cannot tell “new” from “old”" in page.first) == (lead < 100)
    assert not re.search("rows would|more rows", page.text, re.IGNORECASE)


def test_options_that_tie_share_the_chance_of_being_best():
    page = report(voi.PSA(net_benefit={"old": 0 * Z, "new": np.maximum(Z, 0).round()}))
    assert page.table("Key figures")["Value"][0] == f"new ({(1 + norm.sf(0.5)) / 2:.0%})"


def test_rounding_that_cannot_be_undone_opens_the_report_and_gets_no_figure():
    """The baseline cancels, and seems to matter only as the rounding of both options follows it."""
    baseline, gain = np.random.default_rng(0).normal([[0.8], [0.005]], [[0.05], [0.0015]], (2, 4000))
    effects, costs = (
        {"old": baseline.round(2), "new": (baseline + gain).round(2)},
        {"old": 0 * gain, "new": 100 + 0 * gain},
    )
    psa = voi.PSA(costs=costs, effects=effects, inputs={"baseline": baseline, "gain": gain})
    with pytest.warns(UserWarning, match="rounded"):
        page = report(psa, wtp=2e4, population=10, horizon=1, price={"option": "new", "spend": 100})
    assert "Take care: The outputs seem to be rounded" in page.first and "cannot be recovered" in page.first
    assert not re.search(r"\bnan\b|about +per person", page.text)


def test_the_precision_of_the_evpi_is_its_margin_over_its_value():
    psa = voi.PSA(net_benefit={"old": 0 * Z, "new": 500 + 1000 * Z})
    gains = np.maximum(-500 - 1000 * Z, 0)
    assert f"the EVPI is known to within {1.96 * gains.std() / 1000**0.5 / gains.mean():.0%}." in report(psa).text


def test_the_difference_from_mgcv_can_be_checked_by_subtraction(mgcv):
    noise = np.random.default_rng(0).normal(size=len(Z))
    psa = voi.PSA(net_benefit={"old": 0 * Z, "new": 200 + 1000 * Z + 500 * noise}, inputs={"a": Z})
    ours, theirs, difference = map(number, report(psa, gam=True).table("by both methods").iloc[0, 1:4])
    assert difference == pytest.approx(ours - theirs, abs=1.01)
