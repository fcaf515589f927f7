"""Which settings go together. A setting that would have no use is refused, so that none is ignored in silence."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from voi._core.errors import InputError, doubt
from voi._core.messages import Arg, Phrase, advice, joined, say
from voi._settings.designs import BY_POWER, DESIGNS, INFORMED, ONE_DESIGN, RATIOS, SEARCH, STUDY, fields_of, has_power
from voi._settings.fields import (
    APPROVAL,
    DECISION,
    DOCUMENT,
    EXTRAS,
    INPUTS,
    PLAN,
    POPULATION,
    TERMS,
    Extra,
    Field,
    by_name,
)
from voi._settings.settings import SECTIONS, Settings, picked

_ADDING = (*RATIOS, "sub_study")  # each adds an arm or a measure to a design
_OFF_THE_SPEND = ("cuts", "interim_cut")


def in_forms(values: Mapping[str, Any]) -> dict[str, Field]:
    """The fields that the app shows beside these values. The ones that must be given are marked as needed."""
    study = values.get("study")
    found = DECISION | TERMS | INPUTS | DOCUMENT | by_name(STUDY)
    counted = bool(study or values.keys() & POPULATION)
    found |= {name: replace(one, needed=one.needed and counted) for name, one in POPULATION.items()}
    for extra in EXTRAS.values():
        found |= extra.fields if extra.first.name in values else by_name(replace(extra.first, needed=False))
    if "spend" in found:  # with a study there are the committee's choices, which can do without it
        found["spend"] = replace(found["spend"], needed=not study or bool(picked(values, _OFF_THE_SPEND)))
    if not study:
        found = {name: one for name, one in found.items() if name not in APPROVAL}
    else:
        found |= fields_of(study) | PLAN
        if has_power(study):
            found |= BY_POWER
    return {name: one for name, one in found.items() if one.in_app}


def _missing(values: Mapping[str, Any], fields: Mapping[str, Field]) -> list[str]:
    return [name for name, one in fields.items() if one.needed and name not in values]


def refuse_without_a_design(values: Mapping[str, Any], *sections: Iterable[str]) -> None:
    if idle := list(picked(values, *sections)):
        remedy = advice(" Give {} too.", Arg("study"))
        raise InputError(say("{} has no use without a design.{}", Arg(idle[0]), remedy))


def check_design(values: Mapping[str, Any]) -> None:
    """Refuse a study that lacks an input or a feature, or that has one of another design."""
    study = values["study"]
    fields = fields_of(study)
    if missing := _missing(values, fields):
        problem = say("{} is needed for {}.", Arg(missing[0]), study)
        if missing[0] in INFORMED:
            problem += advice(" It takes {}.", Phrase(command=DESIGNS[study].pars))
        raise InputError(problem)
    if idle := [name for name in picked(values, ONE_DESIGN) if name != "study" and name not in fields]:
        raise InputError(say("{} has no use with {}.", Arg(idle[0]), study))
    if "step" in values and "at_risk" not in values:
        raise InputError(say("{} belongs to a running trial.{}", Arg("step"), advice(" Give {} too.", Arg("at_risk"))))


def candidates_of(values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each candidate's settings, which are its own over the shared ones."""
    return {label: {**values, **own} for label, own in values.get("candidate", {}).items()}


def check_plan(values: Mapping[str, Any]) -> None:
    """Refuse settings from which a study's value cannot be set against its cost."""
    if "n" in values and (searching := list(picked(values, SEARCH))):
        problem = say("{} belongs to the search for a size. Leave {} out.", Arg(searching[0]), Arg("n"))
        raise InputError(problem)
    for own in candidates_of(values).values() or [values]:
        if missing := _missing(own, by_name(replace(STUDY, needed=True)) | POPULATION | PLAN):
            raise InputError(say("A design needs {}.", joined(map(Arg, missing), ", ")))


def check_what_candidates_inherit(values: Mapping[str, Any]) -> None:
    """A ratio adds an arm. If it reached a candidate of another design, a cohort would become a trial unseen."""
    for label, own in values.get("candidate", {}).items():
        if "study" not in values or "study" not in own:
            continue
        for name in _ADDING:
            if name not in values or name in own:
                continue
            shared = Arg("study", values["study"])
            problem = say("{} is given for {}, and the candidate {!r} would take it too.", Arg(name), shared, label)
            if name != "hazard_ratio":
                raise InputError(problem + " Give it only within the candidates that need it.")
            doubt(problem + " If that is not meant, give it only within the candidates that need it.")


def check_extra(values: Mapping[str, Any], extra: Extra) -> None:
    given, first = list(picked(values, extra.fields)), Arg(extra.first.name)
    if given and first.name not in given:
        raise InputError(say("{} has no use without {}. Give that, or leave it out.", Arg(given[0]), first))
    if given and (missing := _missing(values, extra.fields)):
        raise InputError(say("{} is missing, and {} needs it.", Arg(missing[0]), first))
    if "spend" not in given and (cutting := [name for name in given if name in _OFF_THE_SPEND]):
        raise InputError(say("{} is missing, and {} needs it.", Arg("spend"), Arg(cutting[0])))


def check_price_without_choices(values: Mapping[str, Any]) -> None:
    """A whole report has the committee's choices only if it sizes a study. Without them a price needs its spend."""
    if has_study(values) and "n" not in values:
        return
    if idle := list(picked(values, APPROVAL)):
        problem = say("{} is for the committee's choices, which need a search for a study's best size.", Arg(idle[0]))
        remedy = (
            say("Leave {} out.", Arg("n")) if has_study(values) else "Add the study and its costs, or leave it out."
        )
        raise InputError(problem + " " + remedy)
    if "price_of" in values and "spend" not in values:
        raise InputError(say("{} is missing, and {} needs it.", Arg("spend"), Arg("price_of")))


def check_for_choices(values: Mapping[str, Any]) -> None:
    """Each of a committee's choices has its own best size, for one design and one population."""
    for own in candidates_of(values).values() or [values]:
        if idle := list(picked(own, ["n", "vary"], BY_POWER)):
            problem = say(
                "Each choice gets its own best size, of the study as it is given. Leave {} out.", Arg(idle[0])
            )
            raise InputError(problem)
        if several := [name for name in POPULATION if isinstance(own.get(name), list)]:
            raise InputError(
                say("The choices are for one population, horizon and discount rate. Give one {}.", Arg(several[0]))
            )


def has_study(values: Mapping[str, Any]) -> bool:
    return "study" in values or "candidate" in values


def is_costed(values: Mapping[str, Any]) -> bool:
    """Whether a report sets the study against its cost. With sizes and no plan, it gives the study's value alone."""
    return "n" not in values or bool(picked(values, SECTIONS["plan"]))


def check_for_report(settings: Settings) -> None:
    """All that can be refused before the PSA is read."""
    values = settings.values
    for extra in EXTRAS.values():
        check_extra(values, extra)
    if settings.labels and "labels_file" in values:
        raise InputError(say("Give the labels in a table or in {}, not both.", Arg("labels_file")))
    given = picked(values, ["population", "horizon"])
    if has_study(values) and is_costed(values):
        check_plan(values)
    elif given and (missing := _missing(values, POPULATION)):
        raise InputError(say("{} is missing, and {} needs it.", Arg(missing[0]), Arg(next(iter(given)))))
    if not has_study(values):
        refuse_without_a_design(values, SECTIONS["plan"], SECTIONS["study"])
        return
    for own in candidates_of(values).values() or [values]:
        for part in (own, *own.get("sub_study", ())):
            check_design(part)
