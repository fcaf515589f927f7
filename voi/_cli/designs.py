"""Studies and their plans: their flags, and from those flags to their arguments."""

import argparse
from typing import Any

import voi
from voi._analysis.population import DISCOUNTING
from voi._cli.values import PAIRS, add_flag, flag, flat, name_or_number, numbers
from voi._core.errors import InputError
from voi._io.table import matching
from voi._settings.calls import Values
from voi._settings.designs import BY_POWER, DESIGNS, FEATURES, RATIOS, features_of, study_call
from voi._settings.fields import PLAN, POPULATION, Takes
from voi._trial.plan import ARGUMENTS, SCENARIOS

SEARCH = ("vary", *BY_POWER, "candidate")
ADDING = (*RATIOS, "sub_study")  # an arm or a measure
OF_A_PLAN = (*ARGUMENTS, "arm_costs", *SEARCH)


def add_study(command: argparse.ArgumentParser) -> None:
    designs = "; ".join(f"{name} ({design.pars})" for name, design in DESIGNS.items())
    group = command.add_argument_group("the study", f"The designs, with what each takes in --pars: {designs}.")
    group.add_argument("--study", choices=DESIGNS, metavar="DESIGN", help="one of those")
    group.add_argument(
        "--n", "-n", nargs="+", type=numbers, help="sizes, of the control arm if there is one: numbers, or FROM:TO:STEP"
    )
    for name, field in FEATURES.items():
        takers = [design for design in DESIGNS if name in features_of(design)]
        also = f"For {', '.join(takers)}." * (len(takers) < len(DESIGNS))
        if name in RATIOS:
            add_flag(group, field, action="append", also=f"{also} Repeat it for more arms.")
        else:
            add_flag(group, field, also=also)
    group.add_argument(
        "--sub-study",
        nargs=2,
        action="append",
        metavar=("SHARE", "FLAGS"),
        help="a further measure of a share of the participants, with its own --study and flags in quotes",
    )
    group.add_argument("--datasets", type=int, help="simulated data sets to average over (default 4; 1 in compare)")


def add_plan(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group(
        "the population, and the study's time and cost",
        f"Repeat {', '.join(map(flag, SCENARIOS))} for several cases. A cost may be the two ends of a 95% range.",
    )
    for field in POPULATION.values():
        add_flag(group, field, type=numbers, action="append")
    group.add_argument("--discounting", choices=DISCOUNTING, help=f"{ARGUMENTS['discounting'].help} Default: annual.")
    for field in PLAN.values():
        add_flag(group, field, **{"nargs": "+"} if field.takes in (Takes.COST, Takes.COST_BY_ARM) else {})
    group.add_argument(
        "--arm-costs", metavar="ARM=COST", help="In place of --cost-per-participant: control=1000 treated=4000", **PAIRS
    )
    group = command.add_argument_group("the search, when --n is left out")
    group.add_argument(
        "--vary", metavar="FEATURE=VALUES", help="such as ratio=0.25:4 for a range, or follow-up=1,2,5", **PAIRS
    )
    for field in BY_POWER.values():
        add_flag(group, field)
    group.add_argument(
        "--candidate",
        nargs=2,
        action="append",
        metavar=("LABEL", "FLAGS"),
        help="one of several studies, with its own flags in quotes; it takes the others from outside them",
    )


def names(given: list[str], psa: voi.PSA) -> list[str]:
    """Inputs named exactly, in a comma-separated list or by a pattern."""
    return given if psa.inputs is None else matching(given, psa.inputs, "input")


def given(a: argparse.Namespace, *flags: str) -> dict[str, Any]:
    return {name: getattr(a, name) for name in flags if getattr(a, name) is not None}


def _pars(a: argparse.Namespace, texts: list[str], psa: voi.PSA) -> list[Any]:
    pars: list[Any] = list(names(texts, psa)) if texts and a.study != "weibull" else []
    for text in texts if a.study == "weibull" else ():  # a shape may be known, or shared by the arms
        known = text if psa.inputs is not None and text in psa.inputs else name_or_number(text)
        pars += names([text], psa) if isinstance(known, str) else [known]
    design = DESIGNS[a.study]
    if not pars or len(pars) not in (design.counts or [len(pars)]) or (a.study == "weibull" and len(pars) % 2):
        raise InputError(f"In --pars, the study {a.study} needs {design.pars}; not {len(pars)} inputs.")
    return pars


def study(a: argparse.Namespace, pars: list[str] | None, psa: voi.PSA) -> Any:
    features = given(a, *FEATURES)
    if a.study is None:
        for name in given(a, *FEATURES, "sub_study"):
            raise InputError(f"{flag(name)} has no use without a design. Give --study too.")
        return None
    takes = features_of(a.study)
    for name in (name for name, needed in takes.items() if needed and name not in features):
        raise InputError(f"{flag(name)} is needed for {a.study}.")
    for name in features.keys() - takes.keys():
        raise InputError(f"{flag(name)} has no use with {a.study}.")
    return Values()(study_call(a.study, _pars(a, pars or [], psa), features))


def _values(text: str, marks: str) -> list[float]:
    try:
        return [float(part) for part in text.split(marks)]
    except ValueError:
        raise InputError(f"{text!r} is not a number, a range LOW:HIGH or a list such as 1,2,5.") from None


def plan(a: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `enbs`, and of `best_design` if they were given."""
    found = given(a, *ARGUMENTS, *BY_POWER)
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
