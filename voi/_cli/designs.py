"""The flags of a study and of its plan."""

import argparse
from dataclasses import replace

from voi._analysis.population import DISCOUNTING
from voi._cli.values import PAIRS, USE, add_flag, amounts, numbers, numbers_or_by_year
from voi._core.code import flag_of
from voi._settings.designs import BY_POWER, DESIGNS, DISTRIBUTION, FEATURES, features_of
from voi._settings.fields import PLAN, POPULATION, Takes


def add_study(command: argparse.ArgumentParser) -> None:
    designs = "; ".join(f"{name} ({design.pars})" for name, design in DESIGNS.items())
    group = command.add_argument_group("the study", f"The designs, with what each takes in --pars: {designs}.")
    group.add_argument("--study", choices=DESIGNS, metavar="DESIGN", help="one of those")
    group.add_argument(
        "--n", "-n", nargs="+", type=amounts, help="sizes, of the control arm if there is one: numbers, or FROM:TO:STEP"
    )
    for name, field in FEATURES.items():
        takers = [design for design in DESIGNS if name in features_of(design)]
        also = [f"For {', '.join(takers)}."] if len(takers) < len(DESIGNS) else []
        if field.repeats:
            also.append("Repeat it for more arms.")
        if name == "follow_up":
            also.append("For event-counts and survival it is each person’s, unless --to-the-end is given.")
        words = {"nargs": "+", "action": "append", "type": str, "metavar": "WORD"} if field is DISTRIBUTION else {}
        add_flag(group, field, " ".join(also), **words)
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
        f"Repeat {', '.join(map(flag_of, POPULATION))} for several cases. A cost may be the two ends of a 95% range.",
    )
    for field in POPULATION.values():
        if field.takes == Takes.AMOUNT_BY_YEAR:
            add_flag(group, field, "As in 0=6000,1=1000.", type=numbers_or_by_year)
        else:
            add_flag(group, field, type=numbers)
    for field in PLAN.values():
        if field.name == "discounting":
            add_flag(group, field, choices=DISCOUNTING, metavar=None)
        elif field.takes in (Takes.COST, Takes.COST_BY_ARM):
            add_flag(group, field, nargs="+")
        elif field.takes == Takes.USE:  # its flag takes one word, so that the file may follow
            add_flag(group, replace(field, takes=Takes.OPTION), "For shares, use --meanwhile-shares.")
        else:
            add_flag(group, field)
    group.add_argument(
        "--arm-costs", metavar="ARM=COST", help="In place of --cost-per-participant: control=1000 treated=4000", **PAIRS
    )
    group.add_argument("--meanwhile-shares", help="In place of --meanwhile: old=0.9 new=0.1", **USE)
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
