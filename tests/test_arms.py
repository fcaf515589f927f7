"""Effects as PSAs hold them, several arms, sub-studies and power: against exact sums and formulas from the textbook."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from scipy.stats import binom, norm
from theory import assert_near, normal_value, two

import voi
from voi import studies
from voi._core.messages import Voice
from voi.studies import Binomial, Combined, EventCounts, ExponentialSurvival, NormalMean, TwoArmBinary, TwoArmNormal

RNG = np.random.default_rng(0)
X = pd.DataFrame({"risk": RNG.beta(12, 28, 4000), "odds": RNG.lognormal(-0.6, 0.3, 4000)})
X = X.assign(effect=RNG.lognormal(-0.5, 0.1, 4000), log_odds=np.log(X["odds"]))
X = X.assign(p_odds=expit(logit(X["risk"]) + X["log_odds"]), p_effect=X["risk"] * X["effect"])
Z = norm.ppf(0.975) + norm.ppf(0.9)


class InQuotes(Voice):
    def name(self, name):
        return f"“{name.text}”"


def exact(risks, benefit, n):
    """The EVSI of counting events among n in each arm, summed over every result, with the rows as the prior."""
    chances, arms = [binom.pmf(np.arange(n + 1)[:, None], n, risk) for risk in risks], "abc"[: len(risks)]
    sums = [np.einsum(",".join(f"{a}r" for a in arms) + f",r->{arms}", *chances, b, optimize=True) for b in benefit.T]
    return np.max(sums, axis=0).sum() / len(benefit) - benefit.mean(axis=0).max()


@pytest.mark.parametrize(
    "study, arms",
    [
        (TwoArmBinary("risk", odds_ratio="odds"), ["p_odds"]),
        (TwoArmBinary("risk", risk_ratio="effect"), ["p_effect"]),
        (Binomial(["risk", "p_odds", "p_effect"]), ["p_odds", "p_effect"]),
    ],
)
@pytest.mark.parametrize("method", ["guided", "importance"])
def test_binary_trials_against_exact_sums(study, arms, method):
    risks = X[["risk", *arms]].to_numpy()
    benefit = -1e4 * risks - np.array([0, 1100, 1150])[: risks.shape[1]]
    assert_near(voi.evsi(benefit, inputs=X, study=study, n=25, method=method), exact(risks.T, benefit, 25))


@pytest.mark.parametrize(
    "by_ratio, by_arm",
    [
        (TwoArmBinary("risk", odds_ratio="log_odds", log=True), TwoArmBinary("risk", "p_odds")),
        (Binomial("risk", risk_ratio=["effect", 1], ratio=2), Binomial(["risk", "p_effect", "same"], ratio=2)),
        (Binomial("risk", odds_ratio=[0, "log_odds"], log=True), Binomial(["risk", "same", "p_odds"])),
        (EventCounts("risk", 2, rate_ratio="effect"), EventCounts(["risk", "p_effect"], 2)),
        (ExponentialSurvival("risk", 2, hazard_ratio="effect"), ExponentialSurvival(["risk", "p_effect"], 2)),
        (studies.LogOddsRatio("odds", 0.3, log=False), studies.LogOddsRatio("log_odds", 0.3)),
    ],
)
def test_a_ratio_gives_the_data_and_likelihood_of_the_arm_that_it_implies(by_ratio, by_arm):
    inputs = X[:50].assign(same=X["risk"][:50])
    data = [study(inputs, 40, 0) for study in (by_ratio, by_arm)]
    assert np.allclose(*data) and by_ratio.participants(40) == by_arm.participants(40)
    assert np.allclose(by_ratio.log_likelihood(data[0], inputs, 40), by_arm.log_likelihood(data[1], inputs, 40))
    assert eval(repr(by_ratio), vars(studies).copy()) == by_ratio


@pytest.mark.parametrize("study", [TwoArmBinary("p", "q", heterogeneity=0.4), Binomial("q", heterogeneity=0.4)])
def test_heterogeneity_moves_the_log_odds_of_the_treated_or_lone_arm(study):
    risks = study(pd.DataFrame({"p": 0.3, "q": 0.2}, index=range(20_000)), 10**7, 0) / 10**7
    assert norm.fit(logit(risks["events q"])) == pytest.approx((logit(0.2), 0.4), rel=0.02)
    assert risks.iloc[:, :-1].std().sum() < 0.001


def test_a_sub_study_measures_its_share_of_the_participants():
    inputs = pd.DataFrame(np.random.default_rng(1).normal(size=(6000, 2)), columns=["a", "b"])
    both = Combined(TwoArmNormal("a", 8, ratio=3), TwoArmNormal("b", 4), shares=[1, 0.25])
    variances = 64 * (1 / 40 + 1 / 120), 16 * (1 / 20 + 1 / 20)
    truth = normal_value(np.sqrt(sum(1 / (1 + one) for one in variances)))
    for method in ("guided", "importance"):
        assert_near(voi.evsi(two(0.3 + inputs.sum(axis=1)), inputs=inputs, study=both, n=40, method=method), truth)
    assert both.participants(40) == 160 and both.size_for_power(1) == TwoArmNormal("a", 8, ratio=3).size_for_power(1)
    assert (both(inputs, 40, 0).to_numpy() - inputs).var().tolist() == pytest.approx(variances, rel=0.06)


def warnings_of(study, inputs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = voi.evsi(two(X["risk"][:300] - 0.3), inputs=inputs[:300], study=study, n=20, datasets=1)
    assert {str(one.message) for one in caught} <= set(result.diagnostics)
    return " ".join(str(one.message) for one in caught)


HARM = norm.rvs(0.8, 0.1, 4000, random_state=0)  # a log ratio that is positive in every row
RUNNING = studies.LongerFollowUp(studies.WeibullSurvival(1, "spread", follow_up=1), [50])
NAMED = X.assign(
    **dict.fromkeys(
        ["rr_drug", "OR", "hr", "p_rr", "death_or_mi", "rr_usual", "logit_p", "shape_0", "scale_0"], X["effect"]
    ),
    **dict.fromkeys(["lnHR", "logOR", "harm"], HARM),
    skewed=np.exp(3 * HARM - 3),
    rate=1 / 400,
    spread=20 * X["effect"],
)


@pytest.mark.parametrize(
    "study, words",
    [
        (studies.LogOddsRatio("odds", 0.3), "give log=False; if it is the log, log=True"),
        (studies.LogOddsRatio("harm", 0.3), "about 2.2"),
        (studies.LogOddsRatio("harm", 0.3, log=True), ""),
        (studies.LogOddsRatio("logOR", 0.3), ""),
        (studies.LogOddsRatio("log_odds", 0.3), ""),
        (TwoArmBinary("risk", odds_ratio="OR", log=True), "give log=False."),
        (TwoArmBinary("risk", odds_ratio="skewed", log=True), "give log=False."),
        (TwoArmBinary("risk", odds_ratio="rr_drug"), "belongs in risk_ratio="),
        (TwoArmBinary("risk", risk_ratio="OR"), "belongs in odds_ratio="),
        (TwoArmBinary("risk", odds_ratio="hr"), "a design that takes the hazard ratio"),
        (ExponentialSurvival("risk", 1, hazard_ratio="rr_drug"), ""),
        (TwoArmBinary("risk", odds_ratio="p_effect"), "treated arm's own risk"),
        (Binomial("logit_p"), "natural scale"),
        (EventCounts("lnHR", 1), "natural scale"),
        (studies.WeibullSurvival("lnHR", 9, follow_up=5), "natural scale"),
        (studies.DiagnosticAccuracy("risk", "logit_p", 0.5), "natural scale"),
        (studies.Survival(lambda x, t: np.exp(-np.outer(x["lnHR"], t)), informs="lnHR", follow_up=1), ""),
        (Combined(Binomial("risk", dropout=0.1), Binomial("p_odds"), shares=[1, 0.5]), "Give each its dropout"),
        (Combined(Binomial("risk", cluster_size=5, icc=0.1), Binomial("p_odds"), same_people=True), "its cluster_size"),
        (Combined(Binomial("risk", cluster_size=5, icc=0.1, dropout=0.1), Binomial("p_odds")), ""),
        (Combined(RUNNING, Binomial("p_odds"), same_people=True), "n counts steps of time"),
        (Combined(RUNNING, Binomial("p_odds", dropout=0.1), shares=[1, 0.5]), ""),
        (TwoArmBinary("risk", "rr_drug"), "give it as odds_ratio=... or risk_ratio=..."),
        (TwoArmBinary("rr_usual", "rr_drug"), ""),  # response rates
        (Binomial(["risk", "p_rr", "death_or_mi"]), ""),
        (EventCounts(["risk", "hr"], 1), "give it as rate_ratio="),
        (ExponentialSurvival("risk", 1, hazard_ratio="lnHR"), "give log=True"),
        (ExponentialSurvival("risk", 1, hazard_ratio="lnHR", log=False), ""),
        (Combined(studies.WeibullSurvival(1, "risk", hazard_ratio="hr", log=True, follow_up=1)), "give log=False"),
        (studies.WeibullSurvival(1, "rate", hazard_ratio="hr", follow_up=1), "a time and not a rate"),
        (studies.WeibullSurvival(1, "risk", hazard_ratio="hr", follow_up=1), ""),
        (studies.WeibullSurvival("scale_0", "shape_0", follow_up=1), "'scale_0' was taken for a shape"),
        (studies.WeibullSurvival("shape_0", "scale_0", follow_up=1), ""),
        (NormalMean("spread", 0.4), "Check that sd is for one person"),
        (NormalMean("spread", 1.6), ""),
        (studies.MultiArm(["risk", "spread"], [1, 1, 1], 0.4), "behind 'spread'"),
    ],
    ids=str,
)
def test_a_column_on_another_scale_is_a_warning_and_others_are_not(study, words):
    said = warnings_of(study, NAMED)
    assert words in said and bool(words) == bool(said)


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: TwoArmBinary("risk", odds_ratio="log_odds"), "If it is the log of one, give log=True"),
        (lambda: TwoArmBinary("risk", "odds"), "give it as odds_ratio=... or risk_ratio=..."),
        (lambda: TwoArmBinary("risk", risk_ratio="spread"), "'spread', row 0 .* above 1"),
        (lambda: TwoArmBinary("risk"), "needs one treated arm"),
        (lambda: TwoArmBinary("risk", odds_ratio=["odds", "OR"]), "use Binomial"),
        (lambda: TwoArmBinary("risk", "p_odds", odds_ratio="odds"), "one or the other"),
        (lambda: TwoArmBinary("risk", odds_ratio="odds", risk_ratio="effect"), "not both"),
        (lambda: TwoArmBinary("risk", "p_odds", log=True), "no use without a ratio"),
        (lambda: studies.Survival(lambda x, t: x["hr"], informs="risk", follow_up=1), "find 'hr'.* add it to informs"),
        (lambda: studies.LogOddsRatio("log_odds", 1), "control_risk"),
        (lambda: Binomial(["risk", "risk"]), "an input of its own"),
        (lambda: studies.WeibullSurvival([1, 2], ["a", "b", "c"], follow_up=1), "2 shapes and 3 scales"),
        (lambda: Combined(Binomial("risk"), Binomial("OR"), shares=[0.5, 1]), "the first is 1"),
        (lambda: Combined(Binomial("risk"), Binomial("OR"), shares=[1, 0.5], same_people=False), "of the same people"),
    ],
)
def test_bad_designs(make, words):
    with pytest.raises(voi.InputError, match=words):
        warnings_of(make(), NAMED)


def chance_of_event(rate, follow_up, accrual, loss):
    """Exponential survival, with even entry and losses."""
    total = rate + loss
    return (
        rate / total * (1 - (np.exp(-total * follow_up) - np.exp(-total * (follow_up + accrual))) / (total * accrual))
    )


FEATURES = {"ratio": 2, "dropout": 0.2}
POWER = [
    (TwoArmNormal("p", 30, **FEATURES), 2, 900 * 1.5, "a difference in means of 2"),
    (TwoArmBinary("p", odds_ratio="q", **FEATURES), -0.05, 0.21 + 0.1875 / 2, "a risk of 25% against 30% under"),
    (Binomial(["p", "q", "r"], **FEATURES), -0.05, 0.21 + 0.1875 / 2, "a risk of 25% against 30% under"),
    (Binomial("p", dropout=0.2), -0.05, 0.1875, "a risk of 25% against 30%."),
    (
        studies.LogOddsRatio("q", 0.3, log=False, **FEATURES),
        np.log(7 / 9),
        1 / 0.21 + 0.5 / 0.1875,
        "odds ratio of 0.778",
    ),
    (EventCounts(["p", "q"], 4, **FEATURES), np.log(0.8), 1 / 1.2 + 0.5 / 0.96, "a rate ratio of 0.8"),
    (
        ExponentialSurvival("p", 4, hazard_ratio="q", **FEATURES),
        np.log(0.8),
        1 / (1 - np.exp(-1.2)) + 0.5 / (1 - np.exp(-0.96)),
        "a hazard ratio of 0.8",
    ),
    (
        studies.WeibullSurvival(1, 5, hazard_ratio="q", follow_up=1, accrual=3, loss_rate=0.1, **FEATURES),
        np.log(0.8),
        1 / chance_of_event(0.2, 1, 3, 0.1) + 0.5 / chance_of_event(0.16, 1, 3, 0.1),
        "a hazard ratio of 0.8",
    ),
]


@pytest.mark.parametrize("study, difference, variance, words", POWER, ids=lambda one: type(one).__name__)
def test_power_by_the_textbook_with_weights_and_in_words(study, difference, variance, words):
    inputs = pd.DataFrame({"p": [0.2, 0.6] * 50, "q": np.linspace(0.5, 0.9, 100), "r": 0.1})
    psa = voi.PSA(net_benefit=two(inputs["q"] - 0.7), inputs=inputs, weights=[3, 1] * 50)
    n = study.size_for_power(difference, psa)
    assert (
        n
        == np.ceil(variance / 0.8 * (Z / difference) ** 2)
        == study.size_for_power(difference, inputs, weights=psa.weights)
    )
    plan = {"population": 1e5, "horizon": 10, "fixed_cost": 0, "cost_per_participant": 1, "delay": 4, "datasets": 1}
    design = voi.best_design(psa, study, difference=difference, **plan)
    assert f"gives n = {n:,}, for 90% power, in a two-sided test at 5%, to detect" in design.verdict
    assert words in design.verdict


def test_power_uses_every_row_and_the_entry_that_recruitment_gives():
    rates = np.repeat([0.1, 0.5], [17_000, 3000])
    inputs = pd.DataFrame({"scale": 1 / rates, "hr": np.random.default_rng(0).lognormal(-0.2, 0.1, 20_000)})

    def needed(accrual):
        events = [chance_of_event(rates * ratio, 1, accrual, 0).mean() for ratio in (1, 0.75)]
        return (Z / np.log(0.75)) ** 2 * sum(1 / one for one in events)

    study = studies.WeibullSurvival(1, "scale", hazard_ratio="hr", follow_up=1)
    assert study.size_for_power(np.log(0.75), inputs) == pytest.approx(needed(1e-6), abs=1)
    some = inputs[::20].reset_index(drop=True)
    plan = {"population": 1e4, "horizon": 10, "fixed_cost": 0, "cost_per_participant": 1, "recruitment": 400}
    design = voi.best_design(two(some["hr"] - 0.8), study, inputs=some, difference=np.log(0.75), datasets=1, **plan)
    assert (n := design.best()["n_power"][0]) == pytest.approx(needed(n / 200), abs=1.5)


@pytest.mark.parametrize("study", [one[0] for one in POWER[4:]], ids=lambda one: type(one).__name__)
def test_a_ratio_given_for_its_log_in_a_power_calculation(study):
    with pytest.warns(UserWarning, match=r"ratio of 2.12, while the PSA has about 0.8\. .* difference=-0.288"):
        study.size_for_power(0.75, {"p": [0.3] * 2, "q": [0.24 if isinstance(study, EventCounts) else 0.8] * 2})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        study.size_for_power(0.2, {"p": [0.3] * 2, "q": [0.3 if isinstance(study, EventCounts) else 0.8] * 2})


@pytest.mark.parametrize(
    "difference, ratio, warns", [(1.9, 3, True), (0.2, 0.4, True), (0.2, 0.6, False), (0.6, 1.8, False)]
)
def test_a_difference_is_doubted_if_its_log_is_nearer_to_the_psa(difference, ratio, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        studies.LogOddsRatio("q", 0.3, log=False).size_for_power(difference, {"q": [ratio] * 2})
    assert bool(caught) == warns


def test_a_sub_study_of_a_cluster_trial_has_the_error_of_its_people():
    """Against 200 clusters of 20, each of whose people is measured with a chance of a quarter."""
    rng, clusters = np.random.default_rng(0), {"cluster_size": 20, "icc": 0.2}
    people = np.sqrt(0.2) * rng.normal(size=(2000, 200, 1)) + np.sqrt(0.8) * rng.normal(size=(2000, 200, 20))
    means = people.mean(axis=(1, 2), where=rng.random(people.shape) < 0.25)
    study = Combined(NormalMean("a", 1, **clusters), NormalMean("b", 1, **clusters), shares=[1, 0.25])
    data = study(pd.DataFrame(0.0, range(20_000), ["a", "b"]), 4000, 0)
    assert data["2: estimate b"].std() == pytest.approx(means.std(), rel=0.05)
    assert not list(study._idle()) and study._arms_at(4000)[0].clusters == 200


@pytest.mark.filterwarnings("error")
def test_a_log_ratio_given_as_a_difference_in_risks_is_warned_of():
    study, inputs = TwoArmBinary("p", odds_ratio="lor", log=True), {"p": [0.4] * 3, "lor": [-0.4, -0.3, -0.2]}
    for difference in (-0.29, -0.23):  # the PSA's difference in risks is -0.07
        with pytest.warns(UserWarning, match="not a log ratio, so the power is for a risk of 1[17]% against 40%"):
            study.size_for_power(difference, inputs)
    assert study.size_for_power(-0.21, inputs) == study.size_for_power(-0.21, {"p": [0.4]})


def test_power_in_whole_clusters_and_for_the_first_of_several_studies():
    trial = TwoArmNormal("a", 5000, cluster_size=40, icc=0.02)
    assert trial.size_for_power(1000) == 960  # 936 people
    words = [Combined(*parts)._contrast(1000, X, None).words for parts in ([trial], [trial, Binomial("b")])]
    assert words == ["a difference in means of 1,000", "a difference in means of 1,000 in the first study"]


@pytest.mark.parametrize(
    "study, words",
    [
        (TwoArmBinary("p", "q"), "The risk is “p” and “q”, control first. The people in each arm. None is assumed."),
        (
            Binomial("p", odds_ratio=["a", "b"], log=True),
            "3 arms. Each person has an event or not. The risk under control is “p”, and the log odds ratio "
            "with treatment is “a” and “b”.",
        ),
        (
            EventCounts("r", 1, rate_ratio=0.8, ratio=2),
            "the rate ratio with treatment is 0.8. The controls; each treated arm has 2 for each control.",
        ),
        (ExponentialSurvival("r", 1, dropout=0.25), "constant. The hazard is “r”. Everyone. 25% give no data"),
        (
            TwoArmNormal("d", 9, cluster_size=11, icc=0.1, heterogeneity=2),
            "A cluster trial of 2 arms. Each person has a measurement, with a standard deviation of 9. The "
            "difference in means is “d”.",
        ),
        (
            studies.MultiArm(["a", "b"], [2, 1, 1], 3, cluster_size=11, icc=0.1),
            "allocated 2 : 1 : 1, control first. None is assumed. 11 people in each, with a correlation of "
            "0.1 within them: a design effect of 2.",
        ),
        (studies.LogOddsRatio("a", 0.3, log=False), "The odds ratio is “a”. The risk under control is taken as 0.3"),
        (
            RUNNING,
            "from time 1, of a running study. A study of one group. Each person is followed until an event "
            "or the end of the study. Survival is Weibull, with shape 1 and scale “spread”.",
        ),
        (
            studies.Survival(["s1", "s2"], times=[1, 2], hazard_ratio="h", follow_up=1, loss_rate=0.1),
            "control is tabled from “s1” onwards. The hazard ratio is “h”. The people in each arm. People are lost",
        ),
        (
            Combined(Binomial("p"), studies.Custom(len, "q"), shares=[1, 0.2]),
            "A sub-study of 20% of the participants. The analyst’s own simulation, informing “q”.",
        ),
    ],
    ids=lambda one: type(one).__name__,
)
def test_each_design_in_the_words_of_a_protocol(study, words):
    assert words in " ".join(map(InQuotes().render, study._described().values()))


@pytest.mark.parametrize(
    ("times", "said"), [(0.4, "far more than"), (0.7, "about as much as"), (1.15, "as much"), (1.25, "")]
)
def test_an_inputs_own_standard_error_is_not_taken_for_one_persons(times, said):
    inputs = pd.DataFrame({"x": HARM[:300]})
    found = warnings_of(NormalMean("x", sd=times * inputs["x"].std()), inputs)
    assert said in found and bool(found) == bool(said)


@pytest.mark.parametrize(
    ("design", "follow_up", "said"),
    [(ExponentialSurvival, 24, "as 99.2% would have the event"), (ExponentialSurvival, 19, ""), (EventCounts, 24, "")],
)
def test_a_follow_up_in_which_nearly_all_have_the_event_is_a_doubt(design, follow_up, said):
    found = warnings_of(design("hazard", follow_up), pd.DataFrame({"hazard": np.linspace(0.1, 0.3, 300)}))
    assert said in found and bool(found) == bool(said)


@pytest.mark.parametrize(
    ("name", "time_unit", "said"),
    [
        ("Annual relapse rate", 1 / 12, "each year, but the study's unit of time was taken to be a month"),
        ("Annual relapse rate", None, ""),
        ("monthly_rate", None, "each month, but the study's unit of time was taken to be a year"),
        ("monthly_rate", 1 / 12, ""),
        ("falls_per_week", 7 / 365.25, ""),
        ("Daily hazard", 1 / 52, "each day"),
        ("Yearly hazard", 0.25, "taken to be 0.25 years"),
        ("Monthly rate, from the annual one", 1, ""),
        ("rate", 1 / 12, ""),
    ],
)
def test_a_rate_that_is_named_in_another_unit_of_time_is_a_doubt(name, time_unit, said):
    rate = np.random.default_rng(0).gamma(20, 0.01, 300)
    psa = voi.PSA(net_benefit=two(1e4 * (rate - 0.2)), inputs={name: rate, "risk": rate})
    plan = {"population": 1e4, "horizon": 10, "fixed_cost": 1, "cost_per_participant": 1, "recruitment": 500}
    study = Combined(Binomial("risk"), EventCounts(name, 2))
    plan |= {"time_unit": time_unit, "max_n": 20, "datasets": 1}
    with warnings.catch_warnings(action="ignore"):
        for result in (voi.best_design(psa, study, **plan), voi.access(psa, study, option="new", **plan)):
            found = " ".join(one for one in result.diagnostics if "named as a rate" in one)
            assert said in found and bool(found) == bool(said)


@pytest.mark.parametrize(
    ("name", "remedy"), [("hazard ratio", "a design that takes the hazard ratio"), ("odds ratio", "in odds_ratio=")]
)
def test_the_remedy_for_a_misnamed_ratio_is_one_that_the_design_has(name, remedy):
    inputs = pd.DataFrame({"risk": np.linspace(0.1, 0.3, 300), name: np.linspace(1.1, 0.6, 300)})
    assert remedy in warnings_of(TwoArmBinary("risk", risk_ratio=name), inputs)


@pytest.mark.parametrize(("spread", "is_doubted"), [(1, False), (1.9, False), (2.2, True)])
def test_an_sd_of_one_is_doubted_only_far_below_the_inputs_own(spread, is_doubted):
    inputs = pd.DataFrame({"x": spread * HARM[:300] / HARM[:300].std()})
    assert bool(warnings_of(NormalMean("x", sd=1), inputs)) == is_doubted
