"""Rounded outputs and simulated patients inflate the EVPI. Wherever it appears, so do the cause and the true value."""

import warnings

import numpy as np
import pandas as pd
import pytest
from lxml import html
from scipy.stats import norm
from theory import normal_value, two

import voi

ROWS, WTP = 4000, 20_000
_RNG = np.random.default_rng(1)
A, B, C, LUCK = (norm.ppf((_RNG.permutation(ROWS) + 0.5) / ROWS) for _ in range(4))


def model(spread, places, patients=0, cost=100, **more):
    """The new option gains 120 at the threshold, before its cost."""
    gain = (120 + spread * A + patients * LUCK) / WTP
    effects = pd.DataFrame({"old": 6 + 0.3 * B, "new": 6 + 0.3 * B + gain}).round(places)
    return voi.PSA(costs=two(0 * A + cost), effects=effects, **more)


def prose(psa, path, **arguments):
    return html.parse(voi.report(psa, path / "r.html", wtp=WTP, gam=False, **arguments)).getroot().text_content()


@pytest.mark.parametrize(("spread", "places", "cost"), [(116, 2, 100), (150, 2, -100), (12, 3, 110), (1000, 1, 700)])
def test_rounding_is_named_beside_the_value_without_it(spread, places, cost):
    with pytest.warns(UserWarning, match=f"rounded, the effects to the nearest {10.0**-places:g}"):
        result = voi.evpi(model(spread, places, cost=cost), wtp=WTP)
    truth = normal_value(spread, 120 - cost)
    assert float(result) > 1.15 * truth
    assert result.settings["evpi_without_noise"] == pytest.approx([truth], rel=0.06)


def test_rounded_costs_of_three_options_with_weights():
    costs = pd.DataFrame({"x": 5000 + 900 * B, "y": 5020 + 900 * B + 60 * A, "z": 4990 + 900 * B + 50 * C})
    more = {"effects": 0 * costs + np.array([0, 50, -30]) / WTP, "weights": np.exp(0.3 * A)}
    with pytest.warns(UserWarning, match="the costs to the nearest 100"):
        result = voi.evpi(voi.PSA(costs=costs.round(-2), **more), wtp=WTP)
    truth = float(voi.evpi(voi.PSA(costs=costs, **more), wtp=WTP))
    assert result.settings["evpi_without_noise"] == pytest.approx([truth], rel=0.06)


def test_each_part_has_its_own_rounding():
    truth = 0.25 * normal_value(116, 20) + 0.75 * normal_value(60, 20)
    for join in (voi.PSA.from_subgroups, voi.PSA.from_scenarios):
        with pytest.warns(UserWarning, match="rounded"):
            result = voi.evpi(join({"a": model(116, 2), "b": model(60, 9)}, [0.25, 0.75]), wtp=WTP)
        assert result.settings["evpi_without_noise"] == pytest.approx([truth], rel=0.05)


def test_harmless_rounding_and_real_steps_pass_unremarked():
    """Rounding does no harm if the decision changes at a whole number of steps, as it does here with no cost."""
    with warnings.catch_warnings(action="error"):
        for psa in (model(2000, 2), model(116, 4), model(116, 2, cost=0)):
            assert "evpi_without_noise" not in voi.evpi(psa, wtp=WTP).settings
        assert "evpi_without_noise" not in voi.evpi(two(np.sign(A) + (B > 0))).settings


def test_with_inputs_rounding_is_told_from_simulated_patients():
    inputs = {"a": A, "b": B}
    for patients, is_named in ((0, False), (100, True)):
        with pytest.warns(UserWarning, match="rounded"):
            result = voi.evpi(model(116, 2, patients, inputs=inputs), wtp=WTP)
        assert ("simulates patients" in result.diagnostics[0]) == is_named
        assert result.settings["evpi_without_noise"] == pytest.approx([normal_value(116, 20)], rel=0.2)


@pytest.mark.parametrize(
    ("psa", "cause"), [(model(116, 2), "rounded"), (model(116, 9, 200, inputs={"a": A}), "simulate[sd] patients")]
)
def test_prices_plots_and_the_report_say_so_too(psa, cause, tmp_path):
    price = {"option": "new", "spend": 100, "cuts": [0, 0.5]}
    with pytest.warns(UserWarning, match=cause):
        table = voi.price_cuts(psa, wtp=WTP, **price)
    assert list(table["evpi_without_noise"]) == pytest.approx([normal_value(116, 20), normal_value(116, 70)], rel=0.15)
    with pytest.warns(UserWarning, match=cause):
        voi.plots.risk(psa, wtp=WTP)
    with warnings.catch_warnings(action="ignore"):
        summary, rest = prose(psa, tmp_path, price=price).split("The decision on current evidence")
    assert f"Without the noise it is about {table['evpi_without_noise'][0]:.0f}" in summary
    assert rest.split("Cuts in the price")[1].count("EVPI without noise") == 1


def test_a_spend_alone_is_not_expected_to_explain_the_outputs():
    with warnings.catch_warnings(action="error"):
        voi.price_cuts(model(116, 9, inputs={"drug": 90 + C}), option="new", spend="drug", wtp=WTP)
    with pytest.warns(UserWarning, match="rounded"):
        voi.acceptability(model(116, 2), wtp=WTP)


def test_the_search_for_sets_names_the_rounding_that_lowers_their_shares():
    result = voi.best_groups(model(116, 2, inputs={"a": A, "b": B}), wtp=WTP, most=1)
    assert "rounding inflates the EVPI" in result.diagnostics[0]
