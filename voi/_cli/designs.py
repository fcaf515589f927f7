"""Studies and their plans, from the flags of a command."""

from argparse import Namespace
from typing import Any

import voi
from voi._core.errors import InputError
from voi._io.table import matching

_CURVES = ("hazard_ratio", "accrual", "loss_rate", "at_risk", "step")
# Each design's class in voi.studies, the number of inputs that it takes one by one, and the flags that it needs.
STUDIES = {
    "binomial": ("Binomial", 1, ()),
    "two-arm-binary": ("TwoArmBinary", 2, ()),
    "normal-mean": ("NormalMean", 1, ("sd",)),
    "two-arm-normal": ("TwoArmNormal", 1, ("sd",)),
    "log-odds-ratio": ("LogOddsRatio", 1, ("control_risk",)),
    "multi-arm": ("MultiArm", None, ("shares", "sd")),
    "event-counts": ("EventCounts", None, ("follow_up",)),
    "survival": ("ExponentialSurvival", None, ("follow_up",)),
    "weibull": ("WeibullSurvival", 2, ("follow_up",)),
    "curve": ("Survival", None, ("times", "follow_up")),
    "diagnostic": ("DiagnosticAccuracy", 2, ("prevalence",)),
}
_NEEDED = ("sd", "control_risk", "shares", "follow_up", "times", "prevalence")
_FEATURES = ("ratio", "dropout", "cluster_size", "icc", "heterogeneity")
_CASES = ("population", "horizon", "discount")
_PLAN = (
    "discounting",
    "delay",
    "uptake",
    "recruitment",
    "time_unit",
    "fixed_cost",
    "cost_per_participant",
    "cost_per_year",
    "arm_options",
    "meanwhile",
)
SEARCH = ("vary", "difference", "power", "alpha", "candidate")


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def flat(values: list[list[float]] | None) -> list[float] | None:
    return None if values is None else [value for part in values for value in part]


def names(given: list[str], psa: voi.PSA) -> list[str]:
    """Inputs named exactly, in a comma-separated list or by a pattern."""
    return given if psa.inputs is None else matching(given, psa.inputs, "input")


def _given(a: Namespace, *flags: str) -> dict[str, Any]:
    return {name: getattr(a, name) for name in flags if getattr(a, name) is not None}


def study(a: Namespace, pars: list[str] | None, psa: voi.PSA) -> Any:
    name, count, needs = STUDIES.get(a.study, ("", None, ()))
    allowed = (*needs, *_FEATURES * bool(name), *_CURVES * (a.study in ("weibull", "curve")))
    given = _given(a, *_NEEDED, *_FEATURES, *_CURVES)
    for wrong in [one for one in needs if one not in given] + [one for one in given if one not in allowed]:
        raise InputError(
            f"{flag(wrong)} {'is needed for' if wrong in needs else 'has no use with'} {a.study or 'summaries'}."
        )
    if a.study is None:
        return None
    pars = names(pars, psa) if pars else []
    if not pars or (count and len(pars) != count):
        raise InputError(
            f"The study {a.study} needs {count or 'one or more'} of the inputs in --pars, not {len(pars)}."
        )
    running = {key: given.pop(key) for key in ("at_risk", "step") if key in given}
    if running and "at_risk" not in running:
        raise InputError("--step belongs to a running trial. Give --at-risk too.")
    design = getattr(voi.studies, name)(*(pars if count else [pars]), **given)
    return voi.studies.LongerFollowUp(design, **running) if running else design


def _values(text: str, marks: str) -> list[float]:
    try:
        return [float(part) for part in text.split(marks)]
    except ValueError:
        raise InputError(f"{text!r} is not a number, a range LOW:HIGH or a list such as 1,2,5.") from None


def plan(a: Namespace) -> dict[str, Any]:
    """The arguments of `enbs`, and of `best_design` if they were given."""
    found = _given(a, *_PLAN, *SEARCH[:-1]) | {name: flat(values) for name, values in _given(a, *_CASES).items()}
    if a.arm_costs:
        if a.cost_per_participant:
            raise InputError("Give --arm-costs or --cost-per-participant, not both.")
        found["cost_per_participant"] = {arm: _values(cost, ":") for arm, cost in a.arm_costs.items()}
    if a.vary:
        found["vary"] = {
            name.replace("-", "_"): tuple(_values(text, ":")) if ":" in text else _values(text, ",")
            for name, text in a.vary.items()
        }
    needed = {**found, "study": a.study}
    if missing := [
        name
        for name in ("study", "population", "horizon", "fixed_cost", "cost_per_participant")
        if not needed.get(name)
    ]:
        raise InputError(f"A design needs {', '.join(map(flag, missing))}. See `voi design --help`.")
    return found
