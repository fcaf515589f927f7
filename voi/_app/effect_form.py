"""The Check step for a meta-analysis: its form, and the arguments of `PSA.from_effect` that the form gives."""

from dataclasses import replace
from typing import Any

from voi._app.tasks import Typed, text_of
from voi._app.typed import as_text, filled_in
from voi._data.effect import INPUTS
from voi._settings.fields import RUNNING, Field, Takes
from voi._settings.settings import FIELDS as SETTINGS
from voi._settings.sources import EffectSource

EFFECT = "effect."  # how the names of its controls begin
CHOSEN = EFFECT + "chosen"  # is among what was typed once the user has chosen to begin this way
_KINDS = {"odds_ratio": "An odds ratio", "risk_ratio": "A risk ratio", "difference": "A difference in risks"}
_DECLARED = (
    Field("unit", Takes.TEXT, "The event", "In the singular, such as death or relapse.", needed=True),
    Field(
        "lower_is_better",
        Takes.YES_OR_NO,
        "The event is",
        choices={True: "Bad, such as a death", False: "Good, such as a cure"},
        needed=True,
    ),
    Field("kind", Takes.TEXT, "The effect is", "Of treatment against control.", choices=_KINDS, needed=True),
    Field("low", Takes.NUMBER, "Lower 95% limit", needed=True),
    Field("high", Takes.NUMBER, "Upper 95% limit", "For a difference, type 2% or 0.02.", needed=True),
    Field(
        "baseline",
        Takes.SHARE,
        "Risk without treatment",
        "Such as 35%; or the two limits of its 95% interval, which is better for valuing a trial.",
        most=2,
    ),
    Field(
        "mcd",
        Takes.SHARE,
        "Minimum clinical difference",
        "The least change in risk that would justify treatment’s costs and other effects, such as 1%.",
    ),
    RUNNING["rows"],
    RUNNING["rng"],
)
FIELDS = {one.name: replace(one, name=EFFECT + one.name) for one in _DECLARED}


def fields(typed: Typed) -> dict[str, Field]:
    """A ratio needs a baseline, and a difference does not."""
    is_ratio = text_of(typed, FIELDS["kind"].name) != "difference"
    return FIELDS | {"baseline": replace(FIELDS["baseline"], needed=is_ratio)}


def source_of(typed: Typed) -> tuple[EffectSource | None, dict[str, str]]:
    """The source, or else the errors by control. A needed control that is blank has ""."""
    errors: dict[str, str] = {}
    found = filled_in(fields(typed), typed, lambda field: (), errors)
    if errors:
        return None, errors
    if len(found.get("baseline", ())) == 1:
        (found["baseline"],) = found["baseline"]
    effect = {found.pop("kind"): [found.pop("low"), found.pop("high")]}
    return EffectSource([], effect | found), {}


def effect_as_typed(arguments: dict[str, Any]) -> Typed:
    given: dict[str, Any] = {"unit": "event", "lower_is_better": True} | arguments
    for kind in INPUTS:
        if kind in given:
            low, high = given.pop(kind)
            given |= {"kind": kind, "low": low, "high": high}
    typed = {CHOSEN: ["yes"]}
    for name, value in given.items():
        typed[FIELDS[name].name] = [
            as_text(FIELDS[name], one) for one in (value if isinstance(value, list) else [value])
        ]
    return typed


def trial_as_typed(source: EffectSource) -> Typed:
    """The trial's form with the inputs filled in, for whichever design the user goes on to choose."""
    found = {name: value for own in source.trials.values() for name, value in own.items()}
    return {name: [as_text(SETTINGS[name], value)] for name, value in found.items()}
