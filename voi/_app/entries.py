"""Between the forms' contents and the settings."""

import json
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from voi._app import discounts
from voi._app.check import SAVED, share_field
from voi._app.checked import Facts
from voi._app.distributions import distributions_as_typed, setting_of
from voi._app.effect_form import effect_as_typed
from voi._app.model_form import model_as_typed
from voi._app.places import uses_as_typed
from voi._app.pointing import HOW
from voi._app.tasks import Typed
from voi._app.typed import as_text, as_texts, filled_in
from voi._app.words import problem_of
from voi._core.errors import InputError, listing
from voi._core.messages import say
from voi._data.scenarios import SCENARIO
from voi._io.parts import PROPORTIONS
from voi._report.chapters import CHAPTERS
from voi._settings.designs import DESIGNS, DISTRIBUTION
from voi._settings.fields import AGREED_DISCOUNT, READING, Field, Takes
from voi._settings.needs import in_forms
from voi._settings.settings import FIELDS, SECTIONS, Settings
from voi._settings.shapes import is_use
from voi._settings.sources import EffectSource, FileReading, ModelSource, Source

MOST_GROUPS = 20


def needs_of(step: str) -> Collection[str]:
    """The names of the settings on which a step's result depends."""
    if step == "report":
        return FIELDS
    needs = [name for chapter in CHAPTERS if chapter.step == step for name in chapter.settings]
    return {name for need in needs for name in SECTIONS.get(need, [need])}


class Entries:
    """What was typed, read in the light of one PSA."""

    def __init__(self, typed: Typed, facts: Facts) -> None:
        self.typed, self.facts = typed, facts

    def text(self, name: str) -> str:
        return "".join(self.typed.get(name, [])[:1]).strip()

    def fields(self, step: str) -> dict[str, Field]:
        """The step's fields that are in use. What was typed for another design is kept, but not shown or used."""
        needs = needs_of(step)
        given = {name: text for name in needs if (text := self.text(name)) and (name != "study" or text in DESIGNS)}
        found = {name: one for name, one in in_forms(given).items() if name in needs}
        if "spend" in found and self.text("study") in DESIGNS:  # a later step may give the option a use without it
            found["spend"] = in_forms(given | {"study": self.text("study")})["spend"]
        found["wtp"] = replace(found["wtp"], needed=self.facts.has_costs)
        return found | ({"study": replace(found["study"], needed=True)} if step == "trial" else {})

    def names_for(self, field: Field) -> list[str]:
        """The options, or the inputs whose values suit."""
        if field.takes in (Takes.OPTION, Takes.USE):
            return self.facts.options
        scale = {"spend": "rate"}.get(field.scale, field.scale)
        scale = {"yes": "log", "no": "ratio"}.get(self.text("log"), scale) if scale in ("ratio", "log") else scale
        names = [name for name, scales in self.facts.scales.items() if scale in scales]
        if field.scale == "spend":  # a price is often the same in every draw
            inputs = [name for name, own in self.facts.scales.items() if name in names or not own]
            inputs = list(dict.fromkeys(self.facts.split.get(name, name) for name in inputs))  # one spend serves all
            cell = [self.text(field.name)] if self.facts.takes_cells and "!" in self.text(field.name) else []
            return [*self.facts.spends, *inputs, *cell]
        return names

    @property
    def labels(self) -> dict[str, str]:
        typed = (name.removeprefix("label.") for name in self.typed if name.startswith("label."))
        names = dict.fromkeys([*self.facts.options, *self.facts.scales, *sorted(typed)])
        return {name: label for name in names if (label := self.text(f"label.{name}"))}

    def members(self, group: int) -> list[str]:
        return self.typed.get(f"member.{group}", [])

    def _groups(self, errors: dict[str, str]) -> dict[str, list[str]]:
        found = {}
        for k in range(1, MOST_GROUPS + 1):
            if not (self.members(k) or self.text(f"group.{k}")):
                continue
            label = self.text(f"group.{k}") or f"Group {k}"
            if strangers := [name for name in self.members(k) if name not in self.facts.scales]:
                errors[f"group.{k}"] = f"“{strangers[0]}” is not in this PSA. Take its tick off."
            elif label in found or not self.members(k):
                errors[f"group.{k}"] = f"Give “{label}” a name of its own, and tick its inputs."
            found[label] = self.members(k)
        return found

    def read(self, step: str) -> tuple[dict[str, Any], dict[str, list[str]], dict[str, str]]:
        """The step's values and groups, and the errors by field. A needed field that is blank has ""."""
        values: dict[str, Any] = {}
        errors: dict[str, str] = {}
        for name, field in self.fields(step).items():
            if field.takes == Takes.DISTRIBUTIONS:
                values[name] = setting_of(self.typed, self.facts.lacking, list(self.facts.scales), errors)
            elif field.takes == Takes.DISCOUNTS:
                if agreed := discounts.setting_of(self.typed, self.names_for, errors):
                    values[name] = agreed
            else:
                values |= filled_in({name: field}, self.typed, self.names_for, errors)
        groups = self._groups(errors) if step in ("matters", "report") else {}
        return values, groups, errors

    def settings(
        self, step: str, source: Source, set_up_for: dict[str, list[str]] | None = None
    ) -> tuple[Settings | None, dict[str, str]]:
        """The settings that the step needs, or else the errors by field."""
        values, groups, errors = self.read(step)
        labels = {k: v for k, v in self.labels.items() if step != "decision" or k in (*self.facts.options, SCENARIO)}
        if errors:
            return None, errors
        described = set_up_for or self.facts.outline.description
        try:
            return Settings(source, values, labels, groups, described if step == "report" else {}), {}
        except InputError as error:
            problem = problem_of(error, values)
            return None, {problem.field: problem.text}


def _fits_a_form(field: Field, value: Any) -> bool:
    if field.repeats and isinstance(value, list):
        return False
    if field.takes == Takes.USE:
        return is_use(value)  # and not one for each subgroup
    return field.takes != Takes.RATIO or isinstance(value, str)


def _source_of(settings: Settings) -> FileReading | ModelSource | EffectSource:
    """Where the settings take their PSA from. They are refused if the forms could not hold them all."""
    if len(settings.groups) > MOST_GROUPS:
        raise InputError(f"The app can show {MOST_GROUPS} groups. Use `voi report --settings` for more.")
    shown = in_forms(settings.values)
    lacking = [name for name, one in settings.values.items() if name not in shown or not _fits_a_form(shown[name], one)]
    if isinstance(settings.source, FileReading | ModelSource | EffectSource) and not lacking:
        return settings.source
    template = "The app has no form for {} as these settings give it. Run them with `voi report --settings`."
    raise InputError(say(template, listing(lacking or [settings.source.section])))


def as_typed(settings: Settings, with_source: bool = True) -> Typed:
    """The forms, filled in from a settings file."""
    source = _source_of(settings)
    values = dict(settings.values)
    typed = distributions_as_typed(values.pop(DISTRIBUTION.name, []))
    typed |= discounts.discounts_as_typed(values.pop(AGREED_DISCOUNT.name, {}))
    typed |= {name: as_texts(FIELDS[name], value) for name, value in values.items()}
    typed |= {f"label.{name}": [label] for name, label in settings.labels.items()}
    for k, (label, names) in enumerate(settings.groups.items(), 1):
        typed |= {f"group.{k}": [label], f"member.{k}": names}
    if not with_source:
        return typed
    if isinstance(source, EffectSource):
        return typed | effect_as_typed(source.arguments)
    if isinstance(source, ModelSource):
        return typed | model_as_typed(source.arguments)
    return typed | reading_as_typed(source.arguments) | uses_as_typed(source.files, source.arguments)


def reading_as_typed(arguments: dict[str, Any]) -> Typed:
    """The Check step's form for a reading. Arguments that have no control stay together, like those of an offer."""
    reading = dict(arguments)
    typed = {f"read.{name}": as_texts(one, reading.pop(name)) for name, one in READING.items() if name in reading}
    for kind, proportions in PROPORTIONS.items():
        if isinstance(reading.get(kind), str):
            typed[f"read.{kind}"] = [reading.pop(kind)]
        if isinstance(reading.get(proportions), dict):
            for label, share in reading.pop(proportions).items():
                field = share_field(kind, label)
                typed[field.name] = [as_text(field, share)]
    return typed | {HOW: [json.dumps(reading)], SAVED: [json.dumps(reading)]}
