"""Survival as modellers write it: parametric curves, one for each scenario, and follow-up to the end of a trial."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad
from theory import two

import voi
from voi import studies
from voi._app import forms
from voi._app.checked import facts_of
from voi._app.entries import Entries, as_typed
from voi._cli import main
from voi._settings import file
from voi._settings.calls import Values
from voi._settings.sources import FileReading
from voi._settings.trial import study_call
from voi.studies import Parametric

TIMES = np.array([0, 0.1, 0.7, 2, 6])
PLAN = {"population": 1000, "horizon": 10, "fixed_cost": 1, "cost_per_participant": 0.01}


def prentice(mu, sigma, q):
    return stats.gengamma(q**-2, q / sigma, scale=np.exp(mu + sigma * np.log(q**2) / q))


@pytest.mark.parametrize(
    ("name", "parameters", "law"),
    [
        ("exp", {"rate": 0.4}, stats.expon(scale=2.5)),
        ("Weibull", {"shape": 1.3, "scale": 2}, stats.weibull_min(1.3, scale=2)),
        ("weibull", {"shape": 2, "rate": 0.25}, stats.weibull_min(2, scale=2)),
        ("gompertz", {"shape": 0.2, "rate": 0.3}, stats.gompertz(1.5, scale=5)),
        ("gompertz", {"shape": 0, "rate": 0.4}, stats.expon(scale=2.5)),
        ("Log-logistic", {"shape": 1.3, "scale": 2}, stats.fisk(1.3, scale=2)),
        ("llogis", {"shape": 2, "rate": 0.25}, stats.fisk(2, scale=2)),
        ("lognormal", {"meanlog": -0.5, "sdlog": 0.8}, stats.lognorm(0.8, scale=np.exp(-0.5))),
        ("lognormal", {"shape": 0.8, "scale": 2}, stats.lognorm(0.8, scale=2)),
        ("gamma", {"shape": 1.3, "rate": 0.5}, stats.gamma(1.3, scale=2)),
        ("gamma", {"shape": 1.3, "scale": 2}, stats.gamma(1.3, scale=2)),
        ("gengamma", {"mu": 0.3, "sigma": 0.8, "Q": 0.6}, prentice(0.3, 0.8, 0.6)),
        ("gengamma", {"mu": -0.3, "sigma": 0.8, "Q": -0.6}, prentice(-0.3, 0.8, -0.6)),
        ("gengamma", {"mu": 0.3, "sigma": 0.5, "Q": 1}, stats.weibull_min(2, scale=np.exp(0.3))),
        ("gengamma", {"mu": 0.3, "sigma": 0.8, "Q": 0}, stats.lognorm(0.8, scale=np.exp(0.3))),
    ],
)
def test_each_distribution_agrees_with_scipy(name, parameters, law):
    study = studies.Survival(Parametric(name, **{key: key for key in parameters}), follow_up=1)
    (hazard,) = pickle.loads(pickle.dumps(study))._own_hazards(pd.DataFrame([parameters]), TIMES)
    assert np.exp(-hazard[0]) == pytest.approx(law.sf(TIMES))


def rivals(rows=1500):
    """The curves agree on survival at time 1, and differ after it. The gain follows survival at time 4."""
    rng = np.random.default_rng(0)
    flat = pd.DataFrame({"hazard": rng.lognormal(np.log(0.5), 0.1, rows)})
    tail = pd.DataFrame({"a": rng.lognormal(0.1, 0.1, rows), "b": rng.lognormal(np.log(1.5), 0.1, rows)})
    alive = [lambda t: np.exp(-np.outer(flat, t)), lambda t: 1 / (1 + (t / tail[["b"]].values) ** tail[["a"]].values)]
    parts = [voi.PSA(net_benefit=two(s([4])[:, 0] - 0.2), inputs=x) for s, x in zip(alive, (flat, tail), strict=True)]
    return voi.PSA.from_scenarios(dict(zip(("Flat", "Tail"), parts, strict=True)), [0.6, 0.4]), alive


PSA, ALIVE = rivals()
CURVES = {"Flat": Parametric("exponential", rate="hazard"), "Tail": Parametric("loglogistic", shape="a", scale="b")}


def by_likelihood(people, start, end):
    """The EVSI from weighting the draws by the likelihood of a fine life table."""
    alive = np.vstack([curve(np.linspace(start, end, 21)) for curve in ALIVE])
    cells = np.c_[-np.diff(alive), alive[:, -1]] / alive[:, :1]
    logs = np.random.default_rng(1).multinomial(people, cells) @ np.log(cells).T
    prior, gain = PSA.weights.to_numpy(), PSA.net_benefit["new"].to_numpy()
    posterior = prior * np.exp(logs - logs.max(axis=1, keepdims=True))
    means = posterior @ gain / posterior.sum(axis=1)
    return prior @ means.clip(0) - max(prior @ means, 0)


def test_rival_curves_agree_with_weighting_by_the_likelihood():
    trial = studies.Survival(CURVES, follow_up=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert float(voi.evsi(PSA, study=trial, n=150)) == pytest.approx(by_likelihood(150, 0, 1), rel=0.15)
        longer = voi.evsi(PSA, study=studies.LongerFollowUp(trial, [60]), n=2)
    assert float(longer) == pytest.approx(by_likelihood(60, 1, 3), rel=0.08)


def test_the_form_of_a_curve_does_not_reveal_its_scenario():
    x = pd.DataFrame({"rate": np.random.default_rng(0).lognormal(-0.7, 0.2, 1000)})
    y = pd.DataFrame({"scale": np.random.default_rng(1).lognormal(0.7, 0.2, 1000)})
    parts = {
        1: voi.PSA(net_benefit=two(0 * x["rate"] + 1), inputs=x),
        2: voi.PSA(net_benefit=two(0 * x["rate"] - 1), inputs=y),
    }
    curves = {1: Parametric("exponential", rate="rate"), 2: Parametric("weibull", shape=1, scale="scale")}
    found = voi.evsi(voi.PSA.from_scenarios(parts, [0.5, 0.5]), study=studies.Survival(curves, follow_up=2), n=300)
    assert float(found) < 0.04 < 0.45 < float(found.ceiling)


def test_a_search_can_vary_the_follow_up_of_rival_curves():
    design = voi.best_design(
        PSA, studies.Survival(CURVES, follow_up=1), vary={"follow_up": [0.1, 3]}, datasets=1, max_n=50, delay=3, **PLAN
    )
    assert "follow_up=3" in design.evsi.settings["study"]


@pytest.mark.parametrize(
    ("curves", "words"),
    [
        ({"Flat": CURVES["Flat"]}, "no curve for 'Tail'"),
        (CURVES | {"Other": CURVES["Flat"]}, "curve for 'Other', but the scenarios are 'Flat', 'Tail'"),
        (CURVES | {"Tail": CURVES["Flat"]}, "reads 'hazard', which the scenario 'Tail' lacks"),
        (CURVES | {"Flat": Parametric("exp", rate=["hazard", 1])}, "same arms, but 'Flat' has 2, 'Tail' has 1"),
        (CURVES["Tail"], "reads 'a', 'b', which the scenario 'Flat' lacks"),
    ],
)
def test_curves_that_do_not_fit_the_scenarios_are_refused(curves, words):
    with pytest.raises(voi.InputError, match=words):
        voi.evsi(PSA, study=studies.LongerFollowUp(studies.Survival(curves, follow_up=1), [60]), n=1)


def test_other_mistakes_are_refused():
    with pytest.raises(voi.InputError, match="needs a PSA with scenarios"):
        voi.evsi(PSA.scenarios["Flat"], study=studies.Survival(CURVES, follow_up=1), n=1)
    with pytest.raises(voi.InputError, match="Gompertz curve takes shape and rate. It was given shape and scale"):
        Parametric("gompertz", shape="a", scale="b")


def doubts(study, **inputs):
    return " ".join(study._doubts(pd.DataFrame(inputs, index=[0])))


def test_a_lambda_is_doubted_as_a_scale_by_its_name_or_its_values():
    def weibull(**given):
        return studies.WeibullSurvival(1.3, **given, follow_up=2)

    assert "against its name" in doubts(weibull(scale="os_lambda"), os_lambda=1.5)
    assert "100.0% have the event by time 2" in (text := doubts(weibull(scale="b"), b=0.1))
    assert "21.8% do: give it as the rate, with rate=" in text
    assert "give it as the scale" in doubts(weibull(rate="b"), b=8)
    assert "give it as the scale" in doubts(studies.WeibullSurvival(1.3, rate="b", follow_up=1, accrual=2), b=3.4)
    assert not doubts(weibull(rate="b"), b=0.1) + doubts(weibull(scale="b"), b=0.9)
    assert not doubts(
        studies.Survival(Parametric("llogis", shape=1, scale="Log-logistic"), follow_up=1), **{"Log-logistic": 2}
    )


@pytest.mark.parametrize("n", [5, 1000])
def test_a_constant_hazard_can_be_followed_to_the_end(n):
    inputs = pd.DataFrame({"h": np.full(20_000, 0.3)})
    study = studies.ExponentialSurvival("h", 0.5, to_the_end=True)._entering_over(4)
    share = quad(lambda extra: 1 - np.exp(-0.3 * (0.5 + extra)), 0, 4)[0] / 4
    data = study(inputs, n, 0)
    assert study._events_each(np.array(0.3)) == pytest.approx(share)
    assert data["events h"].mean() == pytest.approx(n * share, rel=0.015)
    assert study._exposure(data, "h", n).mean() == pytest.approx(n * share / 0.3, rel=0.01)
    fixed = studies.ExponentialSurvival("h", 0.5, accrual=4)
    assert fixed(inputs, n, 0).equals(studies.ExponentialSurvival("h", 0.5)(inputs, n, 0))
    counts = studies.EventCounts("h", 0.5, accrual=4, to_the_end=True)
    assert counts(inputs, n, 0)["events h"].mean() == pytest.approx(n * 0.3 * 2.5, rel=0.015)


def test_the_description_has_the_hazard_and_the_share_with_an_event():
    inputs, weights = pd.DataFrame({"h": [0.3, 9]}), np.array([1, 0])
    timing = {"hazard_ratio": 0.5, "follow_up": 0.5, "accrual": 4}
    weibull = studies.WeibullSurvival(1, rate="h", **timing)
    for study in (studies.ExponentialSurvival("h", to_the_end=True, **timing), weibull):
        about = study._expected(inputs, weights, 10)
        assert about["Hazard"] == "The hazard under control averages 0.3 per unit of the study’s time."
        assert about["Events"].startswith("49.9% of the control arm and 30.2% of the treated arm are expected")
    assert studies.LongerFollowUp(weibull, [9, 9])._expected(inputs, weights, 2)["Events"].startswith("45.1% of")
    rising = studies.LongerFollowUp(studies.WeibullSurvival(2, rate="h", follow_up=2), [9])
    assert "averages 1.5 per" in rising._expected(inputs, weights, 1)["Hazard"]  # 0.3 (3^2 - 2^2), in the third year


FLAGS = (
    "--study parametric --distribution Flat=exp rate=hazard --distribution Tail=llogis shape=a scale=b --follow-up 1"
)


def test_the_command_reports_rival_curves_in_the_unit_of_the_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for label, part in PSA.scenarios.items():
        part.inputs.join(part.net_benefit.add_prefix("nb_"))[:300].to_csv(f"{label}.csv", index=False)
    parts = "--scenarios Flat=Flat.csv Tail=Tail.csv --probabilities 0.6 0.4"
    plan = "-n 50 --time-unit 1/12 --population 1000 --horizon 10 --fixed-cost 1 --cost-per-participant 0.01"
    assert not main(f"report {parts} {FLAGS} {plan} --no-gam -o a.html".split())
    text = (tmp_path / "a.html").read_text("utf-8")
    assert "per month." in text and "are expected to have an event" in text and "it is log-logistic" in text


def test_the_app_has_a_form_for_each_scenario_that_its_settings_file_restores():
    typed = {name: [str(value)] for name, value in (PLAN | {"study": "parametric", "follow_up": 1}).items()}
    typed |= {"distribution.name.Flat": ["exponential"], "distribution.name.Tail": ["loglogistic"]}
    entries, source = Entries(typed, facts_of(PSA)), FileReading.from_table(["a.csv"], {"path": "a.csv"})
    assert entries.settings("trial", source)[1] == {"distribution.rate.Flat": "", "distribution.shape.Tail": ""}
    (tail,) = (group for group in forms.groups_of("trial", entries) if group.legend == "Survival under “Tail”")
    assert tail.controls[1].suggestions == ["a", "b"]
    typed |= {"distribution.rate.Flat": ["hazard"], "distribution.shape.Tail": ["a"], "distribution.scale.Tail": ["b"]}
    settings = file.loads(file.dumps(entries.settings("trial", source)[0]).encode(), "settings.toml")
    assert Values()(study_call(settings.values)) == studies.Survival(CURVES, follow_up=1)
    assert Entries(as_typed(settings), entries.facts).settings("trial", source)[0].values == settings.values


def test_a_parameter_that_is_given_once_serves_every_arm():
    study = studies.Survival(Parametric("weibull", shape=2, rate=["a", 3]), follow_up=1)
    assert np.ravel(study._own_hazards(pd.DataFrame({"a": [0.5]}), np.array([2]))) == pytest.approx([2, 12])
    with pytest.raises(voi.InputError, match="2 shapes and 3 rates"):
        Parametric("weibull", shape=[1, 2], rate=["a", 3, 4])
