"""From settings to the call that makes a study, and to the arguments of its plan."""

from collections.abc import Mapping
from typing import Any

from voi._core.code import Call, Choices
from voi._settings.designs import BY_POWER, DESIGNS, DISTRIBUTION, FEATURES, RUNNING
from voi._settings.fields import PLAN, POPULATION
from voi._settings.needs import check_design
from voi._settings.settings import picked, with_whole_shares


def _one_design(values: Mapping[str, Any]) -> Call:
    check_design(values)
    design, running = DESIGNS[values["study"]], picked(values, RUNNING)
    given = picked(values, design.by_keyword, FEATURES)
    features = {name: value for name, value in given.items() if name not in (*running, DISTRIBUTION.name)}
    call = Call(f"studies.{design.name}", design.first_arguments(values), features)
    return Call("studies.LongerFollowUp", [call], running) if running else call


def study_call(values: Mapping[str, Any]) -> Call:
    """The study, with any sub-studies."""
    main, parts = _one_design(values), values.get("sub_study")
    if not parts:
        return main
    shares = [1.0, *(part["share"] for part in parts)]
    return Call("studies.Combined", [main, *map(_one_design, parts)], {"shares": shares})


def plan_of(values: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `enbs`, and any that only `best_design` takes."""
    plan = with_whole_shares(picked(values, POPULATION, PLAN, BY_POWER))
    if "vary" in values:
        plan["vary"] = {
            feature: (tried["low"], tried["high"]) if isinstance(tried, dict) else Choices(tried)
            for feature, tried in values["vary"].items()
        }
    return plan
