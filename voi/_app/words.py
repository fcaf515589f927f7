"""Messages in the app's terms: they name the forms' controls, and offer only what the forms have."""

from collections.abc import Mapping
from typing import Any

from voi._app.tasks import FieldError, Problem
from voi._core.messages import Arg, Message, Name, Phrase, Voice, message_of
from voi._drawing.words import FOR_A_READER
from voi._io.readings.reading import Unclear
from voi._settings.designs import INFORMED, RATIOS
from voi._settings.fields import READING, RUNNING, Field, Takes
from voi._settings.settings import FIELDS

_CONTROLS = {name: one for name, one in (FIELDS | READING).items() if one.in_app}
_CONTROLS["separate_evidence"] = RUNNING["separate_evidence"]
_CONTROLS["discounts"] = FIELDS["agreed_discount"]
_POINTED = {
    "costs": "the costs",
    "effects": "the effects",
    "net_benefit": "the net benefits",
    "inputs": "the inputs",
    "weights": "the weights",
    "cells": "the rows",
    "sheet": "the sheet",
    "where": "the rows to keep",
    "draw": "the draws’ numbers",
    "option": "the options’ names",
}
# The Check step and the table of inputs have controls of their own for these.
_ELSEWHERE = {
    "options": "the options",
    "subgroups": "the subgroups",
    "scenarios": "the scenarios",
    "probabilities": "the probabilities",
    "labels": "the labels",
    "groups": "the groups",
}
_OF_A_MODEL = {"values": "“Cells to set”", "rows": f"“{RUNNING['rows'].label}”"}
_IN_WORDS = {"pars": "the inputs", "rng": "the seed"}
_ARMS = {"control": "control_arm", "treated": "treated_arm"}  # the fields for these arguments of a two-arm design


def _control_of(argument: Arg) -> Field | None:
    """The field that stands for the argument. The subgroups' shares are not the field of that name, a study's."""
    return None if argument.of == "subgroups" else _CONTROLS.get(argument.name)


def _as_shown(value: Any) -> str:
    """A value as it would be typed. Empty if the user must choose it."""
    if isinstance(value, list | tuple):
        return ", ".join(filter(None, map(_as_shown, value)))
    if isinstance(value, str):
        return "" if value == "..." else f"“{value}”"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:,.10g}"
    return ""


def _cells_to_set(values: Any) -> str:
    each = [f"{cell} set to {value}" for cell, value in values.items()] if isinstance(values, Mapping) else []
    return f"under {_OF_A_MODEL['values']}" + (f" (as in {' and '.join(each)})" if each else "")


class AppVoice(Voice):
    def offers(self, argument: Arg) -> bool:
        if argument.name in _OF_A_MODEL:
            return not argument.of
        return bool(_control_of(argument) or argument.name in _POINTED | _ELSEWHERE or argument.of == "subgroups")

    def argument(self, argument: Arg) -> str:
        name, value, field = argument.name, argument.value, _control_of(argument)
        if field is None:
            if name in ("subgroups", "scenarios") and _as_shown(value):
                return f"{name} by {_as_shown(value)}"
            words = (_POINTED | _ELSEWHERE | _OF_A_MODEL | _IN_WORDS).get(name, name.replace("_", " "))
            return f"the subgroups’ {words}" if argument.of == "subgroups" else words
        if isinstance(value, str | int | float) and value in field.choices:
            return f"“{field.label}: {field.choices[value]}”"
        if field.takes == Takes.SWITCH and value is False:
            return f"no tick for “{field.label}”"
        return f"“{field.label}” as {_as_shown(value)}" if _as_shown(value) else f"“{field.label}”"

    def by(self, arguments: tuple[Arg, ...]) -> str:
        ways = []
        for argument in arguments:
            if argument.name in _POINTED:
                ways.append("by pointing")
            elif argument.name == "values":
                ways.append(_cells_to_set(argument.value))
            elif argument.name == "options":
                ways.append("by saying what each file or sheet holds")
            else:
                ways.append(f"with {self.argument(argument)}")
        return " and ".join(dict.fromkeys(ways))

    def spelling(self, phrase: Phrase) -> str | None:
        return phrase.app


class ChapterVoice(AppVoice):
    """A chapter's own sentences have the report's quotation marks, so its messages must too."""

    def name(self, name: Name) -> str:
        return FOR_A_READER.name(name)


IN_THE_APP, IN_A_CHAPTER = AppVoice(), ChapterVoice()


def _field_of(message: Message, values: Mapping[str, Any]) -> str:
    """The field of the argument that the message concerns; or else the field that holds an input that it names."""
    concerned = message.argument and _control_of(message.argument)
    if concerned and concerned.name in values:
        return concerned.name
    for name in (*RATIOS, *INFORMED, "prevalence", "spend"):
        given = values.get(name, [])
        if any(one in message.names for one in (given if isinstance(given, list) else [given])):
            return name
    if concerned:
        return concerned.name
    return _ARMS.get(message.argument.name, "") if message.argument else ""


def problem_of(error: Exception, values: Mapping[str, Any] | None = None) -> Problem:
    """The error as it is shown. `values` are the settings of the step, whose fields it may be shown beside."""
    message = message_of(error.problem if isinstance(error, Unclear) else error)
    if isinstance(error, FieldError):
        return Problem(IN_THE_APP.render(message), error.field)
    return Problem(IN_THE_APP.render(message), _field_of(message, values) if values else "")
