"""Every measure and design on every kind of PSA, against the exact sums of discrete.py.

A kind of PSA joins by an entry in KINDS, a design by one in DESIGNS, and a measure by a function under `@measure`.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import discrete as exact
import numpy as np
import pandas as pd
import pytest
from discrete import OPTIONS, VALUES, WTP, Case
from pytest import approx

import voi
from voi import studies

pytestmark = pytest.mark.filterwarnings("error")  # nothing here deserves a doubt

RIVALS, AGES = {"lasts": 0.3, "wanes": 0.7}, {"young": 0.35, "old": 0.65}
SEVERAL = (WTP, 12_000, 35_000)
KINDS = {
    "plain": Case(),
    "weights": Case(weighted=True),
    "scenarios": Case(probabilities=RIVALS),
    "subgroups": Case(shares=AGES),
    "subgroups of scenarios": Case(probabilities=RIVALS, shares=AGES),
    "scenarios of subgroups": Case(probabilities=RIVALS, shares=AGES, scenarios_first=False, weighted=True),
    "pooled": Case(probabilities=RIVALS, shares=AGES, pooled=True),
    "less is better": Case(less_is_better=True),
    "net benefits": Case(net_benefits=True, shares=AGES),
    "net losses": Case(net_benefits=True, less_is_better=True),
    "health alone": Case(health_alone=True, less_is_better=True, probabilities=RIVALS, thresholds=SEVERAL[:2]),
    "terms": Case(terms=True, probabilities=RIVALS, shares=AGES, weighted=True, less_is_better=True),
    "thresholds": Case(thresholds=SEVERAL),
    "a subgroup with no share": Case(shares={"absent": 0, "old": 1}),
    "a scenario with no probability": Case(probabilities={"absent": 0, **RIVALS}),
    "all at once": Case(
        weighted=True,
        probabilities={**RIVALS, "absent": 0},
        shares={**AGES, "absent": 0},
        less_is_better=True,
        thresholds=SEVERAL,
    ),
}


class Design(NamedTuple):
    study: object
    n: int
    likelihood: Callable  # of the table of states


def count_events(inputs, n, rng):
    return {"events": rng.binomial(n, inputs["q"])}


def exponential(inputs, times):
    return np.exp(-np.outer(inputs["rate"], times))


def log_odds_ratio(x):
    treated = x["rate"] / (1 + x["rate"])
    return exact.normal(np.log(x["rate"]), np.sqrt(4 / 40 + 1 / (40 * treated * (1 - treated))))


def two_arms(x):
    return exact.independent(exact.binomial(20, x["p"]), exact.binomial(20, x["q"]))


def survival(x):
    return exact.deaths_and_time(6, x["rate"], 1)


TRIAL = studies.TwoArmBinary("p", "q")
CURVE = studies.Survival(exponential, informs=["rate"], follow_up=1)
DESIGNS = {
    "one arm": Design(studies.Binomial("p"), 20, lambda x: exact.binomial(20, x["p"])),
    "two arms": Design(TRIAL, 20, two_arms),
    "unequal arms with dropout": Design(
        studies.TwoArmBinary("p", "q", ratio=2, dropout=0.5),
        20,
        lambda x: exact.independent(exact.binomial(10, x["p"]), exact.binomial(20, x["q"])),
    ),
    "several arms": Design(
        studies.MultiArm(["p", "q"], [1, 1, 1], 0.4), 60, lambda x: exact.differences(x["p"], x["q"], 0.4 / 20**0.5)
    ),
    "a mean": Design(studies.NormalMean("rate", 2), 16, lambda x: exact.normal(x["rate"], 0.5)),
    "a difference": Design(studies.TwoArmNormal("rate", 2), 32, lambda x: exact.normal(x["rate"], 0.5)),
    "a log odds ratio": Design(studies.LogOddsRatio("rate", 0.5, log=False), 40, log_odds_ratio),
    "a test's accuracy": Design(
        studies.DiagnosticAccuracy("p", "q", 0.5), 24, lambda x: exact.diagnoses(24, 0.5, x["p"], x["q"])
    ),
    "counts": Design(studies.EventCounts("rate", 2), 3, lambda x: exact.poisson(6 * x["rate"])),
    "a constant hazard": Design(studies.ExponentialSurvival("rate", 1), 6, survival),
    "a Weibull curve": Design(
        studies.WeibullSurvival(1, "p", follow_up=0.5), 6, lambda x: exact.deaths_and_time(6, 1 / x["p"], 0.5)
    ),
    "any curve": Design(CURVE, 6, survival),
    "longer follow-up": Design(studies.LongerFollowUp(CURVE, at_risk=[6], step=0.25), 4, survival),
    "a Weibull with a rate": Design(studies.WeibullSurvival(1, rate="rate", follow_up=1), 6, survival),
    "a parametric curve": Design(studies.Survival(studies.Parametric("exp", rate="rate"), follow_up=1), 6, survival),
    "a function": Design(count_events, 20, lambda x: exact.binomial(20, x["q"])),
    "a function that names its inputs": Design(
        studies.Custom(count_events, "q"), 20, lambda x: exact.binomial(20, x["q"])
    ),
    "combined": Design(
        studies.Combined(studies.Binomial("p"), studies.EventCounts("rate", 0.5)),
        12,
        lambda x: exact.independent(exact.binomial(12, x["p"]), exact.poisson(6 * x["rate"])),
    ),
}


class Measure(NamedTuple):
    check: Callable
    names: tuple  # the public functions that it checks
    refusal: Callable  # for a case, the words with which it is refused; or None


MEASURES = {}


def measure(*names, refusal=lambda case: None):
    def entered(check):
        MEASURES[check.__name__] = Measure(check, names, refusal)
        return check

    return entered


def for_a_price(case):
    return "hold no costs" if case.health_alone else None


def for_one_decision(case):
    return "for one decision" if case.has_subgroups else None


def for_one_threshold(case):
    return "one number" if len(case.thresholds) > 1 else None


def assert_estimates(found, truth, case, within=0.02):
    """The rows enumerate the model, so an estimate errs by little: at most this share of the EVPI."""
    found = found.to_frame()["estimate"] if isinstance(found, voi.Result) else found
    assert np.asarray(found) == approx(np.ravel(truth), abs=within * case.evpi()[0])


SIMULATED = 0.06  # the same share, where data are simulated too


@measure("evpi")
def evpi(case):
    assert_estimates(voi.evpi(case.psa, wtp=case.wtp), case.evpi(), case, 1e-9)


@measure("evppi")
def evppi(case):
    groups = [["p"], ["rate"], ["price"], ["p", "q"], *([["scenario", "q"]] if case.has_scenarios else [])]
    assert_estimates(voi.evppi(case.psa, pars=groups, wtp=case.wtp), list(map(case.evppi, groups)), case)


@measure("evppi", refusal=lambda case: None if case.has_scenarios else "scenario")
def evppi_of_the_scenario(case):
    assert_estimates(voi.evppi(case.psa, pars="scenario", wtp=case.wtp), case.evppi(["scenario"]), case, 1e-9)


@measure("evsi")
def evsi_of_summaries(case):
    summaries = TRIAL(case.psa.inputs, 20, 1)
    assert_estimates(voi.evsi(case.psa, summaries, wtp=case.wtp), case.value(two_arms(case.states)), case, 0.1)


@measure("best_groups", refusal=for_one_threshold)
def best_groups(case):
    found = voi.best_groups(case.psa, wtp=case.wtp, most=2)
    names = [*VALUES, *(["scenario"] if case.has_scenarios else [])]
    best = [max(case.evppi(one)[0] for one in combinations(names, size)) for size in (1, 2)]
    assert_estimates([case.evppi(one)[0] for one in found.sets], best, case, 0.04)
    assert_estimates(found, best, case, SIMULATED)  # it is lowered where halves of the rows choose otherwise
    assert found.evpi == approx(case.evpi()[0])


@measure("acceptability", refusal=for_one_decision)
def acceptability(case):
    table, (group,) = voi.acceptability(case.psa, wtp=case.wtp), case.groups.values()
    for t, wtp in enumerate(case.thresholds):
        own, benefit = table[3 * t : 3 * t + 3], group.benefit(wtp)
        loss = benefit.max(axis=1, keepdims=True) - benefit
        assert list(own["probability"]) == approx(case.chances @ (loss == 0))
        assert list(own["expected_loss"]) == approx(case.chances @ loss)
        assert list(own["option"][own["frontier"]]) == [case.best(wtp)]
        assert list(own["net_benefit"]) == approx(case.chances @ benefit - 10 * wtp * case.less_is_better)
    if case.less_is_better and case.net_benefits:
        assert list(table["outcome"]) == approx(10 * WTP - case.chances @ benefit)


@measure("incremental", refusal=lambda case: for_one_decision(case) or (None if case.has_costs else "needs costs"))
def incremental(case):
    table, (group,) = voi.incremental(case.psa).set_index("option"), case.groups.values()
    cost, qalys = (pd.Series(case.chances @ values, OPTIONS) for values in (group.costs, group.qalys))
    assert list(table["cost"][OPTIONS]) == approx(list(cost))
    assert list(table.get("outcome", table["effect"])[OPTIONS]) == approx(
        list(10 - qalys if case.less_is_better else qalys)
    )
    frontier = list(dict.fromkeys((wtp * qalys - cost).idxmax() for wtp in np.geomspace(1, 1e8, 300)))
    assert list(table.index[table["status"] == "frontier"]) == frontier
    assert list(table["icer"][frontier[1:]]) == approx(np.diff(cost[frontier]) / np.diff(qalys[frontier]))


@measure("value_of_stratifying", refusal=lambda case: None if case.has_subgroups else "needs subgroups")
def value_of_stratifying(case):
    truth = [case.shortfalls(wtp).min() for wtp in case.thresholds]
    assert_estimates(voi.value_of_stratifying(case.psa, wtp=case.wtp), truth, case, 1e-9)


@measure("value_of_implementation")
def value_of_implementation(case):
    found = voi.value_of_implementation(case.psa, current={"surgery": 0.2, "usual": 0.8}, wtp=case.wtp)
    truth = [case.shortfalls(wtp) @ [0.8, 0, 0.2] for wtp in case.thresholds]
    assert_estimates(found, truth, case, 1e-9)
    assert_estimates(voi.population_value(found, population=7, horizon=1), 7 * np.array(truth), case, 1e-9)


PEOPLE = {"population": 1000, "horizon": 5, "discount": 0.05}
PLAN = PEOPLE | {"delay": 1, "fixed_cost": 100_000, "cost_per_participant": 8000}
REACH = sum(1000 / 1.05**year for year in range(1, 5))


def exact_enbs(case, n, cut=0):
    return REACH * case.value(exact.binomial(n, case.states["p"]), cut) - 100_000 - 8000 * n


@measure("population_value")
def population_value(case):
    found = voi.population_value(voi.evpi(case.psa, wtp=case.wtp), **PEOPLE, delay=1)
    assert list(found.to_frame()["estimate"]) == approx(REACH * case.evpi())


@measure("enbs")
def enbs(case):
    value = voi.evsi(case.psa, study=studies.Binomial("p"), n=30, wtp=case.wtp)
    table = voi.enbs(value, **PLAN, arm_options=["surgery"]).to_frame()
    forgone = [30 * case.shortfalls(wtp)[2] for wtp in case.thresholds]
    assert list(table["forgone"]) == approx(forgone)
    assert_estimates(table["enbs"] / REACH, (exact_enbs(case, 30) - forgone) / REACH, case, SIMULATED)


@measure("best_design", "price_cuts")
def best_design(case):
    found = voi.best_design(case.psa, studies.Binomial("p"), wtp=case.first_wtp, **PLAN, max_n=100)
    most = [max(exact_enbs(case, n, cut)[0] for n in range(2, 100, 3)) / REACH for cut in (0, 0.4)]
    n, estimate = found.best().loc[0, ["n", "enbs"]]
    assert_estimates([estimate / REACH, exact_enbs(case, int(n))[0] / REACH], [most[0]] * 2, case, SIMULATED)
    if for_a_price(case):
        return
    table = voi.price_cuts(case.psa, option="drug", spend=case.spend, cuts=[0, 0.4], wtp=case.first_wtp, design=found)
    assert_estimates(table["enbs"] / REACH, most, case, SIMULATED)


@measure("price_cuts", refusal=for_a_price)
def price_cuts(case):
    cuts = [0, 0.3, 0.9]
    table = voi.price_cuts(case.psa, option="drug", spend=case.spend, cuts=cuts, wtp=case.wtp)
    assert len(table) == len(cuts) * len(case.thresholds)
    assert len(table.attrs["findings"]) == len(case.groups) * len(case.thresholds)
    columns = {"": exact.everyone(case.groups.values())}
    if case.has_subgroups:
        columns |= {f" ({label})": group for label, group in case.groups.items()}
    assert [name for name in table if name.startswith("icer")] == ["icer" + whom for whom in columns]
    for k, row in table.iterrows():
        t, cut = k // len(cuts), row["cut"]
        wtp = case.thresholds[t]
        assert row["best"] == case.best(wtp, cut)
        assert [row["shortfall"], row["evpi"]] == approx([case.shortfalls(wtp, cut)[1], case.evpi(cut)[t]], abs=1e-6)
        assert row["evpi_lower"] < row["evpi"] < row["evpi_upper"]
        needed = max(0, *(case.break_even(group, wtp) for group in case.groups.values()))
        assert row["best_from"] == approx(needed if needed <= 1 else np.nan, nan_ok=True)
        for whom, group in columns.items():
            rival, icer = case.against_the_best_rival(group, wtp, cut)
            rivals = {label: case.against_the_best_rival(own, wtp, cut)[0] for label, own in case.groups.items()}
            if not whom and len(set(rivals.values())) > 1:
                rival, icer = "; ".join(f"{label}: {option}" for label, option in rivals.items()), np.nan
            assert row["versus" + whom] == rival
            assert row["icer" + whom] == approx(icer if case.has_costs else np.nan, nan_ok=True)


@measure("access", refusal=for_a_price)
def access(case):
    """The drug is approved at once in each subgroup that gains by it, or else in all."""
    terms = {"cuts": [0.1, 0.7], "interim_cut": 0.2, "irrecoverable": 4e5, "reversible": 0.7}
    table = voi.access(
        case.psa, studies.Binomial("p"), option="drug", spend=case.spend, wtp=case.first_wtp, **terms, **PLAN
    )
    found, shares = (
        table.to_frame().set_index(["cut", "choice"])["estimate"],
        [one.share for one in case.groups.values()],
    )

    def summed(if_approved, if_not):
        gains = np.array(if_approved) > if_not
        return shares @ np.where(gains | ~gains.any(), if_approved, if_not)

    for cut in terms["cuts"]:
        truth, gains = {"reject": 0, "only in research": -np.inf, "approve with research": -np.inf}, []
        for n in range(1, 100, 3):
            chances, waiting, approving, gains = exact.binomial(n, case.states["p"]).T * case.chances, [], [], []
            for group in case.groups.values():
                means = case.means(group, WTP, cut)
                benefit, gain = group.benefit(WTP, cut) - means[[0, 2]].max(), means[1] - means[[0, 2]].max()
                later = benefit - np.array([0, 4e5 / 1.05 / REACH, 0])
                waiting.append(REACH * (chances @ later).max(axis=1).sum())
                after = 0.7 * (chances @ benefit).max(axis=1).sum() + 0.3 * gain
                approving.append(1000 * (gain + 0.2 * (1 - cut) * case.chances @ group.spend) - 4e5 + REACH * after)
                gains.append(gain)
            for choice, net in (
                ("only in research", shares @ np.array(waiting)),
                ("approve with research", summed(approving, waiting)),
            ):
                truth[choice] = max(truth[choice], net - 100_000 - 8000 * n)
        truth["approve"] = summed((1000 + REACH) * np.array(gains) - 4e5, 0)
        assert_estimates(found[cut][list(truth)] / REACH, np.array(list(truth.values())) / REACH, case, SIMULATED)


@measure("compare")
def compare(case):
    found = voi.compare(case.psa, pars=["p", "q"], wtp=case.wtp, methods=["guided", "spline"])
    is_weighted = case.psa.weights is not None
    assert list(found.results) == (["guided"] if is_weighted else ["guided", "spline"])
    assert ("cannot use weights" in str(found)) == is_weighted
    for result in found.results.values():
        assert_estimates(result, case.evppi(["p", "q"]), case)


def by_method(method):
    def check(case):
        found = voi.evsi(case.psa, study=studies.Binomial("p"), n=20, wtp=case.wtp, method=method)
        assert_estimates(found, case.value(exact.binomial(20, case.states["p"])), case, 0.1)

    return Measure(check, ("evsi",), lambda case: None if case.psa.weights is None else "cannot use weights")


MEASURES |= {f"evsi by {method}": by_method(method) for method in ("sparsegrid", "importance")}


@measure("plots.convergence", refusal=for_one_threshold)
def convergence(case):
    line = voi.plots.convergence(case.psa, case.psa.inputs[["p", "q"]], wtp=case.wtp).lines[0]
    assert_estimates([line.get_ydata()[np.argmax(line.get_xdata())]], case.evppi(["p", "q"]), case)


@measure("plots.risk", refusal=for_one_threshold)
def risk(case):
    tops = [bar.get_y() + bar.get_height() for bar in voi.plots.risk(case.psa, wtp=case.wtp).patches[1::2]]
    assert tops == approx(case.shortfalls(WTP) + case.evpi())


@measure("plots.scenarios", refusal=lambda case: for_one_threshold(case) if case.has_scenarios else "needs scenarios")
def by_probability(case):
    curves = [line.get_ydata() for line in voi.plots.scenarios(case.psa, wtp=case.wtp).lines]
    certain = replace(case, probabilities={"lasts": 1}).evpi()[0]
    assert any(len(curve) > 2 and curve[-1] == approx(certain) for curve in curves)


EXEMPT = {
    "takes one quantity and its weights, and no PSA": ["evppivar", "evsivar", "nested_expectation"],
    "takes functions that simulate, and no PSA": ["nested_mc", "multilevel_mc"],
    "makes a PSA or a table, and values nothing": ["read_psa", "read_table", "readings", "run_model"],
    "words the measures above; see test_appraisal_report.py": ["report"],
    "draws the table of `acceptability`, or the draws": ["plots.acceptability", "plots.expected_loss", "plots.plane"],
    "draws a result": ["plots.fit", "plots.levels", "plots.residuals"],
    "is a curve of the designs above": ["studies.Parametric"],
    "is the base of the designs": ["studies.Study"],
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", MEASURES)
def test_a_measure_is_right_or_refused(name, kind):
    check, _, refusal = MEASURES[name]
    if words := refusal(KINDS[kind]):
        with pytest.raises(voi.InputError, match=words):
            check(KINDS[kind])
    else:
        check(KINDS[kind])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_is_right(name, kind):
    (study, n, likelihood), case = DESIGNS[name], KINDS[kind]
    found = voi.evsi(case.psa, study=study, n=n, wtp=case.wtp)
    assert_estimates(found, case.value(likelihood(case.states)), case, SIMULATED)


@pytest.mark.parametrize("kind", KINDS)
def test_rival_curves_are_right_or_refused(kind):
    case, inputs = KINDS[kind], {"lasts": "rate", "wanes": "p", "absent": "q"}
    labels = case.probabilities if case.has_scenarios else RIVALS
    curves = {label: studies.Parametric("exponential", rate=inputs[label]) for label in labels}
    study = studies.LongerFollowUp(studies.Survival(curves, follow_up=1), at_risk=[30], step=0.25)
    if not case.has_scenarios:
        with pytest.raises(voi.InputError, match="needs a PSA with scenarios"):
            voi.evsi(case.psa, study=study, n=4, wtp=case.wtp)
        return
    hazards = [state[inputs[state["scenario"]]] for _, state in case.states.iterrows()]
    truth = case.value(exact.deaths_and_time(30, hazards, 1))
    assert_estimates(voi.evsi(case.psa, study=study, n=4, wtp=case.wtp, datasets=16), truth, case, SIMULATED)


def test_every_public_measure_and_design_is_crossed_or_exempt():
    public = {name for name in voi.__all__ if callable(getattr(voi, name)) and name.islower()}
    public |= {f"plots.{name}" for name in voi.plots.__all__} | {f"studies.{name}" for name in studies.__all__}
    crossed = {name for one in MEASURES.values() for name in one.names}
    crossed |= {
        f"studies.{type(one.study).__name__}" for one in DESIGNS.values() if isinstance(one.study, studies.Study)
    }
    assert crossed ^ {name for names in EXEMPT.values() for name in names} == public
