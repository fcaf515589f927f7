"""Rounded outputs and simulated patients inflate the EVPI. Wherever it appears, so do the cause and the true value."""

import warnings

import numpy as np
import pandas as pd
import pytest
from lxml import html
from scipy.stats import norm
from theory import normal_value, two

import voi
from voi._data.psa import renamed
from voi._voipy import origin, with_origin

ROWS, WTP = 4000, 20_000
_RNG = np.random.default_rng(1)
A, B, C, LUCK = (norm.ppf((_RNG.permutation(ROWS) + 0.5) / ROWS) for _ in range(4))


def model(spread, places, patients=0, cost=100, baseline=6 + 0.3 * B, **more):
    """The new option gains 120 at the threshold, before its cost."""
    gain = (120 + spread * A + patients * LUCK) / WTP
    effects = pd.DataFrame({"old": baseline, "new": baseline + gain}).round(places)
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


def test_significant_figures_are_rounding_too():
    effects = pd.DataFrame({"old": 10.1 + 0.3 * B, "new": 10.1 + 0.3 * B + (120 + 1000 * A) / WTP})
    with pytest.warns(UserWarning, match="the effects to 3 significant figures"):
        result = voi.evpi(voi.PSA(costs=two(0 * A + 700), effects=effects.map(lambda x: float(f"{x:.3g}"))), wtp=WTP)
    assert result.settings["evpi_without_noise"] == pytest.approx([normal_value(1000, 580)], rel=0.1)


def _pooled(first, second):
    return voi.PSA.from_subgroups({"a": first, "b": second}, [0.637, 0.363]).pooled()


def _coarse_costs(places):
    costs = pd.DataFrame({"old": 5000 + 900 * B, "new": 5020 + 900 * B + 60 * A}).round(places - 4)
    return voi.PSA(costs=costs, effects=two(0 * A + 0.001))


def _through_r(psa):
    return with_origin({"c": psa.costs, "e": psa.effects}, provenance=origin(psa)["provenance"])


CHANGES = {
    "pooled": lambda places: _pooled(model(116, places), model(100, places, baseline=5 + 0.3 * C)),
    "pooled, with the same effects": lambda places: _pooled(model(116, places), model(116, places, cost=50)),
    "pooled, then joined": lambda places: voi.PSA.from_scenarios(
        {"x": CHANGES["pooled"](places), "y": model(116, 9)}, [0.9, 0.1]
    ),
    "joined, then pooled": lambda places: _pooled(
        *(
            voi.PSA.from_scenarios({"x": model(116, places, baseline=b), "y": model(116, 9)}, [0.9, 0.1])
            for b in (6 + 0.3 * B, 5 + 0.3 * C)
        )
    ),
    "weighted": lambda places: model(116, places).with_terms(qaly_weight=1.7),
    "weighted, then pooled": lambda places: _pooled(CHANGES["weighted"](places), model(116, places)),
    "pooled, then weighted": lambda places: CHANGES["pooled"](places).with_terms(qaly_weight=1.2),
    "discounted": lambda places: _coarse_costs(places).with_terms(discounts={"new": (100 + C, 0.3)}),
    "renamed": lambda places: renamed(CHANGES["weighted"](places), {"new": "New drug"}),
    "kept by R": lambda places: _through_r(CHANGES["pooled, then weighted"](places)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_rounding_is_remembered_when_the_outputs_are_changed(change):
    with pytest.warns(UserWarning, match="rounded, the (effects to the nearest 0.01|costs to the nearest 100),"):
        result = voi.evpi(CHANGES[change](2), wtp=WTP)
    truth = float(voi.evpi(CHANGES[change](12), wtp=WTP))
    assert result.settings["evpi_without_noise"] == pytest.approx([truth], rel=0.1)


def test_harmless_rounding_and_real_steps_pass_unremarked():
    """Rounding does no harm if the decision changes at a whole number of steps, as it does here with no cost."""
    with warnings.catch_warnings(action="error"):
        for psa in (model(2000, 2), model(116, 4), model(116, 2, cost=0)):
            assert "evpi_without_noise" not in voi.evpi(psa, wtp=WTP).settings
        assert "evpi_without_noise" not in voi.evpi(two(np.sign(A) + (B > 0))).settings


def test_with_inputs_rounding_is_told_from_simulated_patients():
    inputs = {"a": A, "b": B}
    for patients, value in ((0, pytest.approx(normal_value(116, 20), rel=0.06)), (100, None)):
        with pytest.warns(UserWarning, match="rounded"):
            result = voi.evpi(model(116, 2, patients, inputs=inputs), wtp=WTP)
        assert ("simulates patients" in result.diagnostics[0]) == bool(patients)
        assert result.settings["evpi_without_noise"] == [value]


@pytest.mark.parametrize("inputs", [None, {"a": A, "b": B}])
def test_no_value_is_given_where_the_options_differ_by_much_less_than_a_step(inputs):
    with pytest.warns(UserWarning, match="rounded.*cannot be recovered"):
        result = voi.evpi(model(40, 2, inputs=inputs), wtp=WTP)
    assert result.settings["evpi_without_noise"] == [None]


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_rounding_is_judged_alike_in_any_unit(scale):
    for spread, value in ((116, pytest.approx(scale * normal_value(116, 20), rel=0.06)), (40, None)):
        psa = voi.PSA(costs=scale * model(spread, 2).costs, effects=model(spread, 2).effects)
        with pytest.warns(UserWarning, match="rounded"):
            assert voi.evpi(psa, wtp=scale * WTP).settings["evpi_without_noise"] == [value]


def test_it_is_the_options_that_compete_whose_difference_must_span_a_step():
    psa = model(40, 2)
    effects = pd.DataFrame({"none": (3 + 0.3 * C).round(2)}).join(psa.effects)
    with pytest.warns(UserWarning, match="cannot be recovered"):
        voi.evpi(voi.PSA(costs=psa.costs.assign(none=0)[effects.columns], effects=effects), wtp=WTP)


def test_the_threshold_is_named_at_which_the_noise_adds_most():
    """At 0 the EVPI is largest, but the rounded effects count for nothing."""
    psa = voi.PSA(costs=two(150 * A), effects=model(116, 2).effects - [0, 0.01])
    with pytest.warns(UserWarning, match="the EVPI at wtp = 20,000 "):
        result = voi.evpi(psa, wtp=[0, WTP])
    assert result.to_frame()["estimate"].idxmax() == 0


def test_every_value_of_partial_information_is_doubted():
    """The baseline, b, is worth nothing. But it tells how the effects were rounded, and so seems to have a value."""
    psa, study = model(40, 2, inputs={"a": A, "b": B}), voi.studies.NormalMean("a", 10)
    plan = {"population": 500, "horizon": 10, "delay": 1, "fixed_cost": 1e4, "cost_per_participant": 50}
    for measure in (
        lambda: voi.evppi(psa, pars="b", wtp=WTP),
        lambda: voi.evsi(psa, {"seen": A + C}, wtp=WTP),
        lambda: voi.enbs(voi.evsi(psa, study=study, n=100, datasets=1, wtp=WTP), **plan),
        lambda: voi.best_design(psa, study, wtp=WTP, max_n=3, datasets=1, **plan),
        lambda: voi.best_groups(psa, wtp=WTP, most=1),
    ):
        with pytest.warns(UserWarning) as raised:
            result = measure()
        for said in ([str(one.message) for one in raised], result.diagnostics):
            assert any("may seem worth more" in text and "more decimal places" in text for text in said)
    # At list price nothing could change the decision, so it is only after a cut that the rounding matters.
    dear = model(40, 2, cost=500, inputs={"a": A, "b": B})
    assert not voi.evppi(dear, pars="a", wtp=WTP)._doubts
    with pytest.warns(UserWarning, match="may seem worth more"):
        voi.access(dear, study, option="new", spend=500, cuts=[0], wtp=WTP, max_n=1, datasets=1, **plan)


def test_rounding_that_hardly_raises_the_evpi_may_still_give_an_input_a_value():
    psa = model(400, 2, cost=120, inputs={"a": A, "b": B})
    assert "evpi_without_noise" not in voi.evpi(psa, wtp=WTP).settings
    with pytest.warns(UserWarning, match="may seem worth more"):
        voi.evppi(psa, pars="a", wtp=WTP)


def test_ordinary_rounding_casts_no_doubt_at_any_threshold():
    same_effects = voi.PSA(costs=two(20 + 100 * A), effects=model(0, 2).effects.assign(new=lambda table: table["old"]))
    with warnings.catch_warnings(action="error"):
        for psa in (model(2000, 2), model(300, 3), same_effects):
            psa = voi.PSA(costs=(psa.costs + 50 * C[:, None] * [0, 1]).round(), effects=psa.effects)
            voi.evppi(psa, {"a": A}, wtp=np.linspace(0, 50_000, 11))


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


def test_the_value_without_noise_is_scaled_to_the_population_too():
    value = voi.evpi(model(116, 9, 200, inputs={"a": A}), wtp=WTP)
    scaled = voi.population_value(value, population=100, horizon=10, discount=0)
    for name in ("evpi_without_noise", "evppi_of_all_inputs"):
        assert scaled.settings[name] == pytest.approx([1000 * value.settings[name][0]])
    text = " ".join(scaled.diagnostics)
    assert "per person" in text and f"about {scaled.settings['evpi_without_noise'][0]:,.0f}" in text


def test_a_spend_alone_is_not_expected_to_explain_the_outputs():
    with warnings.catch_warnings(action="error"):
        voi.price_cuts(model(116, 9, inputs={"drug": 90 + C}), option="new", spend="drug", wtp=WTP)
    with pytest.warns(UserWarning, match="rounded"):
        voi.acceptability(model(116, 2), wtp=WTP)


def test_the_search_for_sets_gives_the_same_value_without_rounding_as_the_evpi():
    psa = model(116, 2, inputs={"a": A, "b": B})
    with pytest.warns(UserWarning, match="rounded"):
        assert voi.evpi(psa, wtp=WTP).diagnostics[0] in voi.best_groups(psa, wtp=WTP, most=1).diagnostics
