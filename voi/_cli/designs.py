"""Studies and their plans: their flags, and from those flags to their arguments."""

import argparse
from dataclasses import MISSING, fields
from typing import Any

import voi
from voi._analysis.population import DISCOUNTING
from voi._cli.values import PAIRS, flag, flat, name_or_number, number, numbers
from voi._core.errors import InputError
from voi._io.table import matching
from voi._trial.plan import ARGUMENTS, CONVENTION, COST, COST_BY_ARM, OPTIONS, SCENARIOS, Kind

# Each design's class in voi.studies, and what it takes in --pars.
STUDIES = {
    "binomial": ("Binomial", "the risk in each arm"),
    "two-arm-binary": ("TwoArmBinary", "two risks, or one with --odds-ratio or --risk-ratio"),
    "normal-mean": ("NormalMean", "a mean"),
    "two-arm-normal": ("TwoArmNormal", "a difference in means"),
    "log-odds-ratio": ("LogOddsRatio", "a log odds ratio"),
    "multi-arm": ("MultiArm", "each arm's difference from the control"),
    "event-counts": ("EventCounts", "the rate in each arm"),
    "survival": ("ExponentialSurvival", "the hazard in each arm"),
    "weibull": ("WeibullSurvival", "a shape and then a scale, for one arm or arm after arm"),
    "curve": ("Survival", "a column for each of --times, for one arm or for each"),
    "diagnostic": ("DiagnosticAccuracy", "a sensitivity and a specificity"),
}
_ONE_BY_ONE = {"two-arm-binary": (1, 2), "diagnostic": (2,)} | dict.fromkeys(
    ("normal-mean", "two-arm-normal", "log-odds-ratio"), (1,)
)


def _takes(metavar: str, help: str, **more: Any) -> dict[str, Any]:
    return {"type": number, "metavar": metavar, "help": help} | more


def _ratio(designs: str) -> dict[str, Any]:
    help = f"{designs}: of a treated arm to the control in --pars; repeat for more arms"
    return _takes("INPUT", help, type=name_or_number, action="append")


FEATURES = {
    "odds_ratio": _ratio("binary designs"),
    "risk_ratio": _ratio("binary designs"),
    "rate_ratio": _ratio("event-counts"),
    "hazard_ratio": _ratio("survival, weibull, curve"),
    "log": {"action": argparse.BooleanOptionalAction, "help": "whether the ratio's column holds its log"},
    "sd": _takes("SD", "normal designs: standard deviation of one observation"),
    "control_risk": _takes("P", "log-odds-ratio: chance of an event under control"),
    "shares": _takes("SHARE", "multi-arm: the allocation, the reference arm's first", nargs="+"),
    "prevalence": _takes("P", "diagnostic: a number or an input", type=name_or_number),
    "times": _takes("TIME", "curve: the time of each column in --pars", nargs="+"),
    "follow_up": _takes("TIME", "from the last entry to the end, in the study's unit of time"),
    "accrual": _takes("TIME", "over which people enter; in a search, at least as long as --recruitment needs"),
    "loss_rate": _takes("RATE", "weibull, curve: the hazard of loss to follow-up"),
    "at_risk": _takes("PEOPLE", "weibull, curve: left in each arm of a running trial; n then counts steps", nargs="+"),
    "step": _takes("TIME", "the length of a step of further follow-up (default 1)"),
    "ratio": _takes("RATIO", "treated for each control (default 1)"),
    "dropout": _takes("SHARE", "who give no data, and are still paid for"),
    "cluster_size": _takes("PEOPLE", "in each cluster"),
    "icc": _takes("ICC", "the correlation within clusters"),
    "heterogeneity": _takes("SD", "of the effect, between the study's setting and the decision's"),
}
SEARCH = {
    "vary": PAIRS | {"metavar": "FEATURE=VALUES", "help": "such as ratio=0.25:4 for a range, or follow-up=1,2,5"},
    "difference": _takes("D", "for a power calculation beside the best size: in means, in risks or in a log ratio"),
    "power": _takes("P", "default 0.9"),
    "alpha": _takes("P", "two-sided (default 0.05)"),
    "candidate": {
        "nargs": 2,
        "action": "append",
        "metavar": ("LABEL", "FLAGS"),
        "help": "one of several studies, with its own flags in quotes; it takes the others from outside them",
    },
}
ADDING = ("odds_ratio", "risk_ratio", "rate_ratio", "hazard_ratio", "sub_study")  # an arm or a measure
OF_A_PLAN = (*ARGUMENTS, "arm_costs", *SEARCH)


def add_study(command: argparse.ArgumentParser) -> None:
    designs = "; ".join(f"{name} ({pars})" for name, (_, pars) in STUDIES.items())
    group = command.add_argument_group("the study", f"The designs, with what each takes in --pars: {designs}.")
    group.add_argument("--study", choices=STUDIES, metavar="DESIGN", help="one of those")
    group.add_argument(
        "--n", "-n", nargs="+", type=numbers, help="sizes, of the control arm if there is one: numbers, or FROM:TO:STEP"
    )
    for name, options in FEATURES.items():
        group.add_argument(flag(name), **options)
    group.add_argument(
        "--sub-study",
        nargs=2,
        action="append",
        metavar=("SHARE", "FLAGS"),
        help="a further measure of a share of the participants, with its own --study and flags in quotes",
    )
    group.add_argument("--datasets", type=int, help="simulated data sets to average over (default 4; 1 in compare)")


def _parsing(kind: Kind) -> dict[str, Any]:
    if kind.cases:
        return {"type": numbers, "action": "append"}
    if kind == CONVENTION:
        return {"choices": DISCOUNTING}
    several = {"nargs": "+"} if kind in (COST, COST_BY_ARM, OPTIONS) else {}
    return {"type": str if kind.unit == "OPTION" else number} | several


def add_plan(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group(
        "the population, and the study's time and cost",
        f"Repeat {', '.join(map(flag, SCENARIOS))} for several cases. A cost may be the two ends of a 95% range.",
    )
    for name, argument in ARGUMENTS.items():
        default = f" Default: {argument.default}." * (not argument.needed and bool(argument.default))
        help = (argument.help + default).replace("%", "%%")
        group.add_argument(flag(name), metavar=argument.kind.unit, help=help, **_parsing(argument.kind))
    group.add_argument(
        "--arm-costs", metavar="ARM=COST", help="In place of --cost-per-participant: control=1000 treated=4000", **PAIRS
    )
    group = command.add_argument_group("the search, when --n is left out")
    for name, options in SEARCH.items():
        group.add_argument(flag(name), **options)


def names(given: list[str], psa: voi.PSA) -> list[str]:
    """Inputs named exactly, in a comma-separated list or by a pattern."""
    return given if psa.inputs is None else matching(given, psa.inputs, "input")


def given(a: argparse.Namespace, *flags: str) -> dict[str, Any]:
    return {name: getattr(a, name) for name in flags if getattr(a, name) is not None}


def _positional(a: argparse.Namespace, texts: list[str], psa: voi.PSA) -> list[Any]:
    """The design's first arguments, from --pars."""
    pars: list[Any] = list(names(texts, psa)) if texts and a.study != "weibull" else []
    for text in texts if a.study == "weibull" else ():  # a shape may be known, or shared by the arms
        known = text if psa.inputs is not None and text in psa.inputs else name_or_number(text)
        pars += names([text], psa) if isinstance(known, str) else [known]
    if not pars or len(pars) not in _ONE_BY_ONE.get(a.study, [len(pars)]) or (a.study == "weibull" and len(pars) % 2):
        raise InputError(f"In --pars, the study {a.study} needs {STUDIES[a.study][1]}; not {len(pars)} inputs.")
    if a.study == "weibull":
        return [pars[::2], pars[1::2]]
    if a.study == "curve":
        return [[pars[lo : lo + len(a.times)] for lo in range(0, len(pars), len(a.times))]]
    return pars if a.study in _ONE_BY_ONE else [pars]


def study(a: argparse.Namespace, pars: list[str] | None, psa: voi.PSA) -> Any:
    features = given(a, *FEATURES)
    if a.study is None:
        for name in given(a, *FEATURES, "sub_study"):
            raise InputError(f"{flag(name)} has no use without a design. Give --study too.")
        return None
    design = getattr(voi.studies, STUDIES[a.study][0])
    takes = {one.name: one.default is MISSING or one.name == "times" for one in fields(design) if one.name in FEATURES}
    running = {name: features.pop(name) for name in ("at_risk", "step") if name in features and "loss_rate" in takes}
    for name in (name for name, needed in takes.items() if needed and name not in features):
        raise InputError(f"{flag(name)} is needed for {a.study}.")
    for name in features.keys() - takes.keys():
        raise InputError(f"{flag(name)} has no use with {a.study}.")
    if running and "at_risk" not in running:
        raise InputError("--step belongs to a running trial. Give --at-risk too.")
    found = design(*_positional(a, pars or [], psa), **features)
    return voi.studies.LongerFollowUp(found, **running) if running else found


def _values(text: str, marks: str) -> list[float]:
    try:
        return [float(part) for part in text.split(marks)]
    except ValueError:
        raise InputError(f"{text!r} is not a number, a range LOW:HIGH or a list such as 1,2,5.") from None


def plan(a: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `enbs`, and of `best_design` if they were given."""
    found = given(a, *ARGUMENTS, "difference", "power", "alpha")
    found |= {name: flat(values) for name, values in given(a, *SCENARIOS).items()}
    if a.arm_costs:
        if a.cost_per_participant:
            raise InputError("Give --arm-costs or --cost-per-participant, not both.")
        found["cost_per_participant"] = {arm: _values(cost, ":") for arm, cost in a.arm_costs.items()}
    if a.vary:
        found["vary"] = {
            name.replace("-", "_"): tuple(_values(text, ":")) if ":" in text else _values(text, ",")
            for name, text in a.vary.items()
        }
    missing = [name for name, argument in ARGUMENTS.items() if argument.needed and name not in found]
    if missing := (missing if a.study else ["study", *missing]):
        raise InputError(f"A design needs {', '.join(map(flag, missing))}. See `voi design --help`.")
    return found
