"""The form for parametric survival curves: a distribution for each scenario, and then its parameters."""

from collections.abc import Iterable
from typing import Any

from voi._app.tasks import Typed, text_of
from voi._app.typed import as_text, filled_in
from voi._settings.designs import DISTRIBUTION
from voi._settings.fields import MANY, Field, Takes
from voi.studies._distributions import DISTRIBUTIONS
from voi.studies._parametric import distribution_called

ALL = ""  # in place of a scenario's name, for a curve that serves every row
_CHOICES = {key: one.words[0].upper() + one.words[1:] for key, one in DISTRIBUTIONS.items()}


def _name(what: str, scenario: str) -> str:
    return f"{DISTRIBUTION.name}.{what}.{scenario}"


def scenarios_shown(typed: Typed, scenarios: Iterable[str]) -> list[str]:
    """A settings file may have given one curve for all the scenarios."""
    return [ALL] if text_of(typed, _name("name", ALL)) else list(scenarios) or [ALL]


def fields_for(scenario: str, typed: Typed) -> dict[str, Field]:
    """The choice of a distribution, and the parameters of the one that was chosen; by their keys in the settings."""
    name = _name("name", scenario)
    chosen = DISTRIBUTIONS.get(text_of(typed, name))
    if chosen is None:
        return {"name": Field(name, Takes.TEXT, "Distribution", needed=True, choices=_CHOICES)}
    formulas = "; or ".join(form.survival for form in chosen.forms)
    which = " Fill in the parameters of one of these." if len(chosen.forms) > 1 else ""
    help = f"Survival is {formulas}.{which} Each takes one input for all the arms, or one for each, control first."
    fields = {"name": Field(name, Takes.TEXT, "Distribution", help, needed=True, choices=_CHOICES)}
    for parameter in chosen.parameters:
        needed = all(parameter in form.parameters for form in chosen.forms)
        own = _name(parameter, scenario)
        fields[parameter] = Field(own, Takes.INPUT_OR_NUMBER, parameter.capitalize(), most=MANY, needed=needed)
    return fields


def setting_of(typed: Typed, scenarios: Iterable[str], inputs: list[str], errors: dict[str, str]) -> list[Any]:
    """What was typed, as the settings hold it. Whatever is wrong or missing is added to `errors`."""
    found = []
    for scenario in scenarios_shown(typed, scenarios):
        own: dict[str, Any] = {} if scenario == ALL else {"scenario": scenario}
        found.append(own | filled_in(fields_for(scenario, typed), typed, lambda field: inputs, errors))
    return found


def distributions_as_typed(setting: list[dict[str, Any]]) -> Typed:
    typed = {}
    for own in setting:
        scenario = own.get("scenario", ALL)
        typed[_name("name", scenario)] = [distribution_called(own["name"])]
        for key, field in fields_for(scenario, typed).items():
            if key != "name" and key in own:
                typed[field.name] = [as_text(field, one) for one in own[key]]
    return typed
