"""Results of one PSA agree with each other, and its parts count by their shares."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from test_appraisal_report import words
from test_scenarios import draws, psa
from theory import coverage, two

import voi
from voi._analysis.analysis import Analysis
from voi._analysis.best_groups import _rising, _Search
from voi._estimators.base import Outputs, Predictors
from voi._estimators.pilot.dependent import design_effect
from voi._estimators.rows import Rows
from voi._estimators.rules import follow

Z95 = 1.959964


def favouring(leads, seed=0, weighted=False, rows=300):
    """Scenarios on the same draws, in which the new option leads by so much."""
    x = draws(seed, "ab", rows)
    weights = np.exp(x["b"] / 2) if weighted else None
    gain = x["a"] - np.average(x["a"], weights=weights)
    models = {f"curve {k}": psa(lead + (k + 1) * gain, x, weights=weights) for k, lead in enumerate(leads)}
    return voi.PSA.from_scenarios(models, np.arange(1, len(leads) + 1) / sum(range(len(leads) + 1)))


@pytest.mark.parametrize("weighted", [False, True])
def test_scenarios_that_favour_one_option_are_worth_exactly_nothing(weighted):
    close, clear = favouring([0.5, 0.01, 0.2], weighted=weighted), favouring([-3, -4, -5], weighted=weighted)
    for model in (close, voi.PSA.from_subgroups({"young": close, "old": clear}, [0.4, 0.6])):
        row = voi.evppi(model, pars="scenario").to_frame().iloc[0]
        assert row["estimate"] == row["lower"] == 0 < row["upper"]  # a lead of 0.01 may be chance
        assert float(voi.evsi(model, model.inputs[["scenario"]])) == 0
    assert list(voi.evppi(clear, pars="scenario").to_frame().loc[0, ["estimate", "upper"]]) == [0, 0]


@pytest.mark.filterwarnings("ignore:The distribution of")
def test_an_input_that_is_fixed_in_each_scenario_is_worth_what_it_tells_of_them():
    x = draws(0, "a", 200)
    leads, lasts = [3, -1, -6], [1, 1, 0]
    models = {k: psa(leads[k] + x["a"] - x["a"].mean(), x.assign(lasts=lasts[k])) for k in range(3)}
    found = voi.evppi(voi.PSA.from_scenarios(models, [0.5, 0.3, 0.2]), pars=[["lasts"], ["scenario"]])
    assert list(found.to_frame()["estimate"]) == approx([1.2, 1.5])
    fitted = np.concatenate([line.get_xdata() for line in voi.plots.fit(found, pars="scenario").lines])
    assert set(leads) <= set(fitted.round(9))


def test_the_interval_of_the_scenario_holds_where_one_may_favour_another_option():
    def estimate(seed):
        models = {k: psa(lead + draws(2 * seed + k, "a", 100)["a"]) for k, lead in enumerate([0.5, -0.08])}
        return voi.evppi(voi.PSA.from_scenarios(models, [0.5, 0.5]), pars="scenario")

    results = list(map(estimate, range(40)))
    assert coverage(results, 0.04) >= 0.9 and sum(float(one) == 0 for one in results) > 3
    assert max(one.to_frame()["upper"][0] - float(one) for one in results) == approx(0.5 * Z95 * 0.1, rel=0.3)


def test_the_errors_of_scenarios_on_the_same_draws_add_up():
    a = draws(0, "a", 400)["a"]
    model = voi.PSA.from_scenarios({k: psa(lead + a) for k, lead in enumerate([90, -20, -40])}, [0.5, 0.25, 0.25])
    row = voi.evppi(model, pars="scenario").to_frame().iloc[0]
    assert row["upper"] - row["estimate"] == approx(Z95 * 0.5 * a.sem(), rel=0.08)


def test_a_report_gives_agreeing_scenarios_no_value_in_either_section(tmp_path):
    text = words(favouring([0.5, 0.01, 0.2]), tmp_path)
    assert re.search(r"true would be worth 0(\.0+)? per person \(.*?\)\. The choice is the same whatever", text)
    assert re.search(r"In order of that limit: [^.]*scenario", text)


def curve(seed):
    """Points on a survival curve, each of which stands for the rest, and which the gain follows along a bend."""
    x = draws(seed, ["hazard", "shape", "other"], 1000)
    times = np.array([0.5, 1, 2, 4, 6, 8, 10])
    alive = np.exp(-np.exp(x[["hazard"]].to_numpy() / 2) * (times / 2) ** np.exp(x[["shape"]].to_numpy() / 5))
    gain = np.log(alive @ np.gradient(times))
    return psa(gain - gain.mean() + 0.3 * x["other"], pd.DataFrame(alive).add_prefix("alive ").join(x["other"]))


@pytest.mark.parametrize("seed", range(3))
def test_the_best_single_input_leads_the_ranking_and_no_larger_set_is_worth_less(seed):
    leader = voi.evppi(model := curve(seed)).to_frame().nlargest(1, "estimate").iloc[0]
    table = voi.best_groups(model, most=3).to_frame()
    assert table["pars"][0] == leader["pars"] and leader["lower"] < table["estimate"][0] <= leader["estimate"]
    assert table["estimate"].is_monotonic_increasing


def test_a_set_that_is_worth_less_than_the_one_before_gives_way_to_that_one_extended():
    x = draws(0, "abcd", 500)
    analysis = Analysis.of(psa(x @ [3, 1, 0.5, 0.2], x), None, voi.Guided())
    sets, found = _rising(_Search(analysis, []), [frozenset("a"), frozenset("cd")], {})
    assert sets == [{"a"}, {"a", "b"}] and found[1].value > found[0].value


def test_the_search_for_sets_counts_subgroups_by_their_shares():
    x = draws(0, "abcd", 1000)
    parts = {"many": psa(x["a"] + 0.8 * x["b"], x), "few": psa(3 * x["c"] + 3 * x["d"], x)}
    found = voi.best_groups(voi.PSA.from_subgroups(parts, [0.97, 0.03]))
    assert found.sets[:2] == (("a",), ("a", "b")) and len(found.sets) == 3  # three hold 95%, but only by these shares


def test_subgroups_keep_the_strata_of_their_scenarios():
    """The scenarios' shares are fixed, so the gulf between them is no Monte Carlo error."""
    a = draws(0, "a", 400)["a"]
    one = voi.PSA.from_scenarios({"good": psa(200 + a), "bad": psa(a - 100)}, [0.5, 0.5])
    both = voi.PSA.from_subgroups({"young": one, "old": one}, [0.3, 0.7])
    for model in (one, both, both.pooled()):
        assert voi.evpi(model).to_frame()["se"][0] == approx(0.5 * a.std() / 20, rel=0.1)


@pytest.mark.filterwarnings("ignore:The distribution of")
def test_a_scenario_that_lacks_an_input_gets_draws_of_it_by_the_probabilities():
    x = draws(0, "a", 200)
    models = {"low": psa(x["a"], x.assign(b=0)), "high": psa(x["a"], x.assign(b=1)), "without": psa(x["a"], x)}
    inputs = voi.PSA.from_scenarios(models, [0.1, 0.4, 0.5]).inputs
    assert inputs["b"][inputs["scenario"] == "without"].mean() == approx(0.8, abs=0.08)


def test_the_break_even_interval_counts_the_variation_of_the_spend():
    """All of the cost is the spend, so the cut is 1 - gain / spend, and its error is that of a ratio."""
    spend = 1000 * np.exp(draws(0, "a", 2000)["a"] / 2)
    model = voi.PSA(costs=two(spend), effects=two(0 * spend + 0.3))
    (point,) = voi.price_cuts(model, option="new", spend=spend, cuts=0, wtp=1000).attrs["turning_points"]
    margin = Z95 * spend.sem() * 300 / spend.mean() ** 2
    assert [point["lower"], point["upper"]] == approx(1 - 300 / spend.mean() + np.array([-margin, margin]))


def appraised(costs, effects, rows=200):
    a = draws(0, "a", rows)["a"]
    noise = np.outer(a - a.mean(), [0, 0.02, -0.02])
    costs, effects = (pd.DataFrame([own] * rows, columns=["old", "new", "other"]) for own in (costs, effects))
    return voi.PSA(costs=costs, effects=effects + noise, inputs={"a": a})


YOUNG, OLD = appraised([3000, 2000, 9000], [1, 1.3, 1]), appraised([9000, 2500, 2000], [1, 1.01, 1])
PRICE = {"option": "new", "spend": 1500, "cuts": [0]}


def test_each_subgroup_has_its_own_icer_in_the_report(tmp_path):
    """Against each subgroup's best rival the option is dominant on average, though it is not best for the old."""
    text = words(voi.PSA.from_subgroups({"young": YOUNG, "old": OLD}, [0.5, 0.5]), tmp_path, wtp=2e4, price=PRICE)
    assert "its best rival in that subgroup: “old” in “young”; “other” in “old”." in text
    assert re.search("ICER in “young” ICER in “old” .* 0% young: new; old: other dominant 50,000 ", text)


def test_the_icer_for_everyone_is_by_the_shares_and_never_against_a_mixture():
    def row(other):
        model = voi.PSA.from_subgroups({"young": YOUNG, "old": other}, [0.2, 0.8])
        return voi.price_cuts(model, option="new", spend={"young": 1000, "old": 2000}, cuts=0.5, wtp=2e4).iloc[0]

    alike, mixed = row(appraised([1000, 6000, 9000], [1, 1.1, 1])), row(OLD)
    assert alike["versus"] == "old" and alike["icer"] == approx((0.2 * -1500 + 0.8 * 4000) / (0.2 * 0.3 + 0.8 * 0.1))
    assert mixed["versus"] == "young: old; old: other" and np.isnan(mixed["icer"])


def with_an_absent(kind):
    """A PSA with and without a part that has no share, in which another option is best and the price is too high."""
    join = getattr(voi.PSA, f"from_{kind}")
    parts = {"young": YOUNG, "younger": appraised([3000, 3000, 9000], [1, 1.3, 1])}
    absent = appraised([10, 20, 10], [1.5, 0.5, 1.5])
    return join({"absent": absent, **parts}, [0, 0.4, 0.6]), join(parts, [0.4, 0.6])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["subgroups", "scenarios"])
def test_a_part_with_no_share_changes_no_figure_and_no_remark(kind):
    def results(model):
        found, cuts = voi.evppi(model, pars="a", wtp=2e4), voi.price_cuts(model, **PRICE, wtp=2e4)
        remarks = [text for text in found.diagnostics if "independent ones" not in text]  # which counts all rows
        return found.to_frame(), cuts, cuts.attrs["findings"], remarks, found.settings["effective_rows"]

    ours, theirs = map(results, with_an_absent(kind))
    for one, other in zip(ours[:2], theirs[:2], strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=0.01)
    assert ours[2:] == theirs[2:]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["subgroups", "scenarios"])
@pytest.mark.parametrize("shares", [[0, 0.5, 0.5], [0, 1, 0]])
def test_a_part_with_no_share_raises_no_doubt_about_its_draws(kind, shares):
    x, other = draws(0, "a", 300), 5 + draws(1, "a", 300)
    parts = {"absent": psa(other["a"], other), "one": psa(x["a"], x), "two": psa(2 * x["a"], x)}
    getattr(voi.PSA, f"from_{kind}")(parts, shares)
    with pytest.warns(UserWarning, match="'a'"):
        getattr(voi.PSA, f"from_{kind}")(parts, [0.1, 0.5, 0.4])


def test_a_part_with_no_share_needs_no_spend():
    model, without = with_an_absent("subgroups")
    given = PRICE | {"spend": {"young": 1500, "younger": 900}, "wtp": 2e4}
    assert voi.price_cuts(model, **given).equals(voi.price_cuts(without, **given))


@pytest.mark.parametrize(
    ("kind", "sentence"),
    [("subgroups", "“new” is best in all that have a share"), ("scenarios", "averaged over 2 scenarios")],
)
def test_a_part_with_no_share_is_in_no_finding(tmp_path, kind, sentence):
    text = words(with_an_absent(kind)[0], tmp_path, wtp=2e4, price=PRICE)
    assert f"of the {200 if kind == 'subgroups' else 400} simulations" in text
    assert sentence in text and not re.search("(for|in) “absent”[ ;]|absent: |Take care", text)


@pytest.mark.parametrize("spread", [0, 1])
def test_many_scenarios_on_the_same_draws_are_fitted_neither_too_closely_nor_too_loosely(spread):
    """Their shared noise is one sample and not twelve, but it cancels where they are set against each other."""
    x, leads = draws(1, "abz", 400), 3 * np.sin(np.arange(12))
    slopes = 1 + spread * np.cos(np.arange(12))
    expected = leads + np.outer(x["a"], slopes) + x[["b"]].to_numpy()
    gains = expected + 2 * x[["z"]].to_numpy()
    model = voi.PSA.from_scenarios({k: psa(gains[:, k], x[["a", "b"]]) for k in range(12)}, np.full(12, 1 / 12))
    found = voi.evppi(model, pars=["a", "b", "scenario"])
    assert float(found) == approx((gains * (expected > 0)).mean() - max(gains.mean(), 0), rel=0.03)
    assert sum(term.edf for term in found._parts[0].estimate.shown.terms) == approx(13 + 11 * spread, abs=2)


def test_a_contrast_of_scenarios_is_spared_their_shared_noise_but_not_that_of_copies():
    """Four scenarios share half of their noise, and each of their rows comes three times."""
    rng = np.random.default_rng(0)
    scenario, draw = np.repeat(np.arange(4), 3000), np.tile(np.repeat(np.arange(1000), 3), 4)
    a, shared, own = rng.normal(size=1000), rng.normal(size=1000), rng.normal(size=(4, 1000))
    y = Predictors((a[draw], 1.0 * scenario), ("a", "scenario"), (False, True))
    gain = 50 * (scenario % 2) + shared[draw] + own[scenario, draw]
    effect, contrasts = design_effect(gain[:, None], y, Rows(12_000, copies=(draw,), strata=scenario))
    assert effect == approx(3 * 2.5, rel=0.15) and effect / contrasts.precision == approx(3 * 0.5, rel=0.2)


def test_a_tie_is_no_change_of_decision():
    rng = np.random.default_rng(0)
    works, size = rng.normal(size=(2, 1000))
    gain, weights = (works > 0) * (100 + 100 * size), rng.gamma(2, size=1000)
    for table in (np.c_[0 * gain, gain], np.c_[gain, 0 * gain]):
        assert voi.evpi(table).details()["changes"][0] == pytest.approx(np.mean(gain < 0))
        weighted = voi.evpi(voi.PSA(net_benefit=table, weights=weights))
        assert weighted.details()["changes"][0] == pytest.approx(np.average(gain < 0, weights=weights))


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_to_take_a_copy_of_the_best_option_is_no_change_of_decision(size):
    rng = np.random.default_rng(0)
    costs, effects = size * rng.normal([0, -1, 0], 1, (1000, 3)), size * rng.normal([0, 1, 0], 1, (1000, 3))
    costs[:, 2] = costs[:, 1]  # so the last two are copies at a threshold of 0
    outputs = Outputs((effects, costs), np.array([0.0, 2.0]), tuple("abc"))
    fitted = outputs.x - size * np.array([0, 0, 0, 1e-12])  # rounding favours the copy
    wanted = np.mean(costs[:, 0] < costs[:, 1]), np.mean((2 * effects - costs).argmax(axis=1) != 1)
    assert follow(outputs, fitted).changes == approx(wanted)
