"""Every argument of every design and plan moves the answer the way it should, or is refused or warned of."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pytest
from theory import two

import voi
from voi import studies
from voi._trial.plan import ARGUMENTS

RNG, ROWS = np.random.default_rng(0), 2000
X = pd.DataFrame(RNG.beta(20, 30, (ROWS, 2)), columns=["p", "q"])
X = X.assign(other=RNG.beta(20, 30, ROWS), effect=RNG.lognormal(-0.2, 0.2, ROWS), later=X["p"] ** 2)
X = X.assign(shift=np.log(X["effect"]))


def exponential(inputs, times):
    return np.exp(-inputs[["p"]].to_numpy() * times)


CURVE = {"hazard_ratio": "effect", "follow_up": 0.5}
RUNNING = {"at_risk": [60, 60], "step": 0.01}
# For each design: the arguments that it needs, and the input on which the decision hangs.
DESIGNS = {
    "Binomial": ({"par": "p"}, "p"),
    "Binomial arms": ({"par": ["p", "q", "other"]}, "q"),
    "TwoArmBinary": ({"control": "p", "odds_ratio": "effect"}, "effect"),
    "DiagnosticAccuracy": ({"sensitivity": "p", "specificity": "q", "prevalence": 0.5}, "p"),
    "NormalMean": ({"par": "p", "sd": 0.6}, "p"),
    "TwoArmNormal": ({"par": "p", "sd": 0.6}, "p"),
    "LogOddsRatio": ({"par": "shift", "control_risk": 0.4}, "shift"),
    "MultiArm": ({"pars": ["p", "q"], "shares": [1, 1, 1], "sd": 0.3}, "p"),
    "EventCounts": ({"pars": "p", "follow_up": 1, "rate_ratio": "effect"}, "effect"),
    "ExponentialSurvival": ({"pars": "p", "follow_up": 1, "hazard_ratio": "effect"}, "effect"),
    "WeibullSurvival": ({"shape": 1, "scale": 2, **CURVE}, "effect"),
    "Survival": ({"curve": exponential, "informs": ["p"], **CURVE}, "effect"),
    "Survival in columns": ({"curve": ["p", "later"], "times": [2, 4], **CURVE}, "effect"),
    "LongerFollowUp": ({"shape": 0.5, "scale": 2, **CURVE, **RUNNING}, "effect"),
    "Custom": ({"function": lambda x, n, rng: {"k": rng.binomial(n, x["p"])}, "pars": "p"}, "p"),
}
# For each argument: another value, and what it must do. Words are those of a warning or an error.
LESS, MORE, LATER, OTHER_DATA, DEARER = "less", "more", "later", "other data", "dearer"
CHANGES = {
    "ratio": (4, MORE),
    "dropout": (0.7, LESS),
    "cluster_size": (10, "Give icc"),
    "icc": (0.2, "icc has no effect"),
    "heterogeneity": (0.5, LESS),
    "accrual": (2, LATER),
    "follow_up": (3, LATER),
    "loss_rate": (8, LESS),
    "log": (True, "no use without a ratio|give log=False"),
    "sd": (2, LESS),
    "control_risk": (0.03, LESS),
    "prevalence": (0.1, LESS),
    "shares": ([1, 0.1, 5], LESS),
    "at_risk": ([400, 400], MORE),
    "step": (0.05, MORE),
    "arms": (2, DEARER),
    "scale": (20, LESS),
    "shape": (3, OTHER_DATA),
    "rate": (0.5, "Give either scale"),
    "to_the_end": ("yes", "true or false"),
    "times": ([20, 40], LESS),
    "informs": (["p", "other"], OTHER_DATA),
    "curve": (["q", "later"], "never rise"),
    "function": (lambda x, n, rng: {"k": rng.binomial(n // 9, x["p"])}, LESS),
    "treated": ("q", "one or the other"),
    **dict.fromkeys(["par", "pars", "control", "sensitivity", "specificity"], ("other", OTHER_DATA)),
    **dict.fromkeys(["odds_ratio", "risk_ratio", "rate_ratio", "hazard_ratio"], ("other", OTHER_DATA)),
}
ONE_ARM = ("Binomial", "DiagnosticAccuracy", "NormalMean", "MultiArm")
EXCEPT = {
    **{(name, "ratio"): (4, "ratio has no use") for name in ONE_ARM},
    **{("Binomial arms", name): ("effect", "one or the other") for name in ("odds_ratio", "risk_ratio")},
    ("TwoArmBinary", "risk_ratio"): ("other", "not both"),
    ("LogOddsRatio", "log"): (False, "give log=True"),
    ("MultiArm", "pars"): (["other", "q"], LESS),
    ("Survival", "times"): ([1], "times has no effect"),
    ("Survival", "curve"): (lambda inputs, times: exponential(inputs, times / 9), LESS),
    ("Survival", "informs"): (["q"], "add it to informs"),
    ("Survival in columns", "informs"): (["q"], "informs has no effect"),
    ("LongerFollowUp", "ratio"): (4, "ratio has no effect"),
    ("LongerFollowUp", "dropout"): (0.7, "dropout has no effect"),
    ("LongerFollowUp", "follow_up"): (30, LESS),  # the hazard falls
    ("LongerFollowUp", "accrual"): (60, LESS),
    ("Custom", "pars"): ("q", OTHER_DATA),
}
PLAN = {"population": 1000, "horizon": 10, "fixed_cost": 1, "cost_per_participant": 0.01}


def made(name, **changes):
    given = DESIGNS[name][0] | changes
    if name == "LongerFollowUp":
        running = {key: given.pop(key) for key in RUNNING}
        return studies.LongerFollowUp(studies.WeibullSurvival(**given), **running)
    return getattr(studies, name.split()[0])(**given)


def arguments_of(name):
    classes = [studies.WeibullSurvival] * (name == "LongerFollowUp") + [getattr(studies, name.split()[0])]
    return [one for made in classes for one in inspect.signature(made).parameters if one not in ("trial", "likelihood")]


def valued(name, **changes):
    column = X[DESIGNS[name][1]]
    return voi.evsi(
        two((column - column.mean()) / column.std()), inputs=X, study=made(name, **changes), n=60, datasets=1
    )


def outcome(action):
    """Its value, and the words of its warnings or its error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return action(), " ".join(str(one.message) for one in caught)
        except voi.InputError as error:
            return None, repr(error)


def test_every_design_is_tried():
    assert {name.split()[0] for name in DESIGNS} == set(studies.__all__) - {"Study", "Combined", "Parametric"}


@pytest.mark.parametrize("name", DESIGNS)
def test_each_argument_of_a_design(name, subtests):
    before, said = outcome(lambda: valued(name))
    assert not said

    def planned(value):
        return outcome(lambda: voi.enbs(value, time_unit=1, **PLAN))[0].to_frame().iloc[0]

    tried = {
        one: ({one: value}, effect)
        for one in arguments_of(name)
        for value, effect in [EXCEPT.get((name, one), CHANGES[one])]
    }
    if "icc" in tried:
        tried["clusters"] = ({"cluster_size": 10, "icc": 0.3}, LESS)
    for argument, (changes, effect) in tried.items():
        with subtests.test(argument):
            after, said = outcome(lambda changes=changes: valued(name, **changes))
            if effect in (LESS, MORE):
                gain = (float(after) - float(before)) / before.to_frame()["se"][0]
                assert (gain if effect == MORE else -gain) > 2
            elif effect == LATER:
                assert planned(after)["years"] == planned(before)["years"] + changes[argument] - DESIGNS[name][0].get(
                    argument, 0
                )
            elif effect == DEARER:
                assert planned(after)["cost"] > planned(before)["cost"]
            elif effect == OTHER_DATA:
                assert (float(after), float(after.ceiling)) != (float(before), float(before.ceiling))
            else:
                assert any(words in said for words in effect.split("|"))


# For each argument of a plan: another value, and whether the ENBS must then rise.
PLANS = {
    "population": (2000, True),
    "horizon": (20, True),
    "discount": (0.1, False),
    "discounting": ("continuous", False),
    "uptake": (0.5, False),
    "fixed_cost": (9, False),
    "cost_per_participant": (1, False),
    "cost_per_cluster": (1, False),
    "cost_per_year": (1, False),
    "recruitment": (30, False),
    "time_unit": (2, False),
    "delay": (3, False),
    "arm_options": ("worse", False),
    "meanwhile": ("worse", False),
    "budget": (0.5, None),
    "max_n": (5, None),
}


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("features", [{}, {"follow_up": 1, "cluster_size": 5, "icc": 0.1}], ids=["plain", "full"])
def test_each_argument_of_a_plan(name, features, subtests):
    study = made(name, **{key: one for key, one in features.items() if key in arguments_of(name)})
    column = X[DESIGNS[name][1]]
    outputs = two((column - column.mean()) / column.std()).assign(worse=-9)
    value = voi.evsi(outputs, inputs=X, study=study, n=60, datasets=1)
    options = {"arm_options": ["worse"] * len(study._arms_at(1))}
    for argument in ARGUMENTS:
        with subtests.test(argument):
            other, rises = PLANS[argument]
            plan = PLAN | (options if argument == "meanwhile" else {})
            changed = plan | (options if argument == "arm_options" else {argument: other})
            (before, _), (after, said) = (outcome(lambda one=one: voi.enbs(value, **one)) for one in (plan, changed))
            if rises is None:
                assert f"beyond {argument}" in said
            else:
                gain = after.best()["enbs"][0] - before.best()["enbs"][0]
                assert (f"{argument} has no effect" in said) == (gain == 0) and (not gain or (gain > 0) == rises)


def test_power_and_alpha_need_a_difference():
    for name, value in {"power": 0.8, "alpha": 0.1}.items():
        with pytest.warns(UserWarning, match=f"{name} has no effect without difference"):
            voi.best_design(two(X["p"] - 0.4), made("Binomial"), inputs=X, datasets=1, **PLAN | {name: value})


def test_an_argument_that_one_candidate_uses_is_not_idle():
    candidates = {"timed": made("EventCounts"), "untimed": made("Binomial")}
    plan = PLAN | {"inputs": X, "datasets": 1, "time_unit": 0.5, "cost_per_cluster": 1}
    said = outcome(lambda: voi.best_design(two(X["p"] - 0.4), candidates, **plan))[1]
    assert "time_unit" not in said and "untimed: cost_per_cluster has no effect" in said
