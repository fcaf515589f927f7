"""The form for agreed discounts: an option, and then its spend and the share taken off."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from voi._app.tasks import Typed, text_of
from voi._app.typed import as_text, filled_in
from voi._settings.fields import AGREED_DISCOUNT, MANY, OF_A_DISCOUNT, Field, Takes

_OPTION = Field("option", Takes.OPTION, "Option with an agreed discount")


def _line(k: int) -> dict[str, Field]:
    each = {_OPTION.name: _OPTION} | OF_A_DISCOUNT
    return {key: replace(one, name=f"{AGREED_DISCOUNT.name}.{k}.{key}") for key, one in each.items()}


def _lines_in_use(typed: Typed) -> list[int]:
    return [k for k in range(MANY) if text_of(typed, f"{AGREED_DISCOUNT.name}.{k}.{_OPTION.name}")]


def fields_shown(typed: Typed, has_room: bool) -> list[Field]:
    used = _lines_in_use(typed)
    fields = [one for k in used for one in _line(k).values()]
    if not has_room:
        return fields
    spare = _line(max(used, default=-1) + 1)[_OPTION.name]
    return [*fields, replace(spare, label="Another option with an agreed discount") if used else spare]


def setting_of(typed: Typed, names_for: Callable[[Field], list[str]], errors: dict[str, str]) -> dict[str, Any]:
    """What was typed, as the settings hold it. Whatever is wrong or missing is added to `errors`."""
    found: dict[str, Any] = {}
    for line in map(_line, _lines_in_use(typed)):
        needed = {key: replace(field, needed=True) for key, field in line.items()}
        own = filled_in(needed, typed, names_for, errors)
        if (option := own.pop(_OPTION.name, None)) in found:
            errors[line[_OPTION.name].name] = f"“{option}” has a discount already. Give it once."
        elif option is not None:
            found[option] = own
    return found


def discounts_as_typed(setting: dict[str, dict[str, Any]]) -> Typed:
    typed: Typed = {}
    for k, (option, own) in enumerate(setting.items()):
        values = {_OPTION.name: option} | own
        typed |= {field.name: [as_text(field, values[key])] for key, field in _line(k).items()}
    return typed
