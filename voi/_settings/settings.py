"""All the settings of one analysis. They may come from a file or a browser, so every value's shape is checked."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from voi._core.errors import InputError, doubt, unknown
from voi._core.messages import Arg, say
from voi._data.joining import rescaling
from voi._report.another_run import checked_description
from voi._settings.designs import BY_POWER, DESIGNS, ONE_DESIGN, SAMPLING, SEARCH, SUB_STUDY, VARY, parameters_in
from voi._settings.fields import (
    DECISION,
    DOCUMENT,
    EXTRAS,
    INPUTS,
    LABELS_FILE,
    MANY,
    OF_A_DISCOUNT,
    PARS,
    PLAN,
    POOLED,
    POPULATION,
    TERMS,
    Field,
    Takes,
    by_name,
)
from voi._settings.shapes import all_of, is_group, is_number, is_numbers, is_table, is_text, is_use
from voi._settings.sources import Source
from voi.studies._distributions import DISTRIBUTIONS
from voi.studies._parametric import distribution_called

SECTIONS: dict[str, dict[str, Field]] = {
    "decision": DECISION | POPULATION | TERMS | by_name(POOLED),
    **{name: extra.fields for name, extra in EXTRAS.items()},
    "inputs": INPUTS | by_name(PARS),
    "study": ONE_DESIGN | by_name(SUB_STUDY) | SAMPLING,
    "plan": PLAN | SEARCH,
    "report": DOCUMENT | by_name(LABELS_FILE),
}
FIELDS = {name: one for section in SECTIONS.values() for name, one in section.items()}
OF_A_CANDIDATE = ONE_DESIGN | POPULATION | PLAN | BY_POWER | by_name(SUB_STUDY, SAMPLING["datasets"], VARY)
_OF_A_SUB_STUDY = ONE_DESIGN | by_name(Field("share", Takes.SHARE, "Share of the participants"))


def _is_range_or_values(value: Any) -> bool:
    is_range = all_of(value, dict, is_number) and value.keys() == {"low", "high"}
    return is_range or all_of(value, list, is_number)


def _is_curve(value: Any) -> bool:
    return is_table(value) and is_text(value.get("name")) and is_text(value.get("scenario", ""))


def _checked_curves(curves: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """With each parameter as a list. Their names are checked here, since a script holds them as code."""
    scenarios = [curve.get("scenario") for curve in curves]
    if len(set(scenarios)) < len(scenarios) or (None in scenarios and len(scenarios) > 1):
        raise InputError(say("{} needs one curve for all, or one for each scenario by name.", Arg("distribution")))
    found = []
    for curve in curves:
        known = DISTRIBUTIONS[distribution_called(curve["name"])].parameters
        fields = by_name(*(Field(name, Takes.INPUT_OR_NUMBER, name, most=MANY) for name in known))
        found.append(curve | _checked_values(parameters_in(curve), fields, "parameter"))
    return found


_WANTS: dict[Takes, tuple[Callable[[Any], Any], str]] = {
    **dict.fromkeys((Takes.NUMBER, Takes.AMOUNT, Takes.SHARE), (is_number, "a number, without quotation marks")),
    **dict.fromkeys((Takes.TEXT, Takes.OPTION, Takes.INPUT), (is_text, "text in quotation marks")),
    **dict.fromkeys((Takes.SWITCH, Takes.YES_OR_NO), (lambda value: isinstance(value, bool), "true or false")),
    **dict.fromkeys(
        (Takes.INPUT_OR_NUMBER, Takes.RATIO),
        (lambda value: is_text(value) or is_number(value), "an input's name or a number"),
    ),
    Takes.AMOUNT_BY_YEAR: (
        lambda value: is_number(value) or (value and all_of(value, dict, is_number)),
        "a number, without quotation marks, or a table by year such as {0 = 6000, 1 = 1000}",
    ),
    Takes.USE: (
        lambda value: is_use(value) or (value and all_of(value, dict, is_use)),  # by subgroup
        "an option's name, or a table of shares such as {old = 0.9, new = 0.1}",
    ),
    Takes.COST: (is_numbers, "a number, or a range as [low, high]"),
    Takes.COST_BY_ARM: (
        lambda value: is_numbers(value) or all_of(value, dict, is_numbers),
        "a number, a range as [low, high], or one of those for each arm",
    ),
    Takes.GROUPS: (
        lambda value: value and all_of(value, list, is_group),
        'lists of inputs, as in [["a", "b"], ["c"]]',
    ),
    Takes.RANGES: (
        lambda value: value and all_of(value, dict, _is_range_or_values),
        "a table that gives each feature a list of values, or a range as {low = 1, high = 4}",
    ),
    Takes.SUB_STUDIES: (
        lambda value: value and all_of(value, list, lambda one: is_table(one) and one.keys() >= {"share", "study"}),
        "a list of tables, each with a share and a study",
    ),
    Takes.DISTRIBUTIONS: (
        lambda value: value and all_of(value, list, _is_curve),
        "a list of tables, each with a distribution's name, its parameters and perhaps a scenario",
    ),
    Takes.DISCOUNTS: (
        lambda value: value and all_of(value, dict, lambda one: is_table(one) and one.keys() == OF_A_DISCOUNT.keys()),
        'a table for each option, as in {new = {spend = "drug", share = 0.3}}',
    ),
    Takes.CANDIDATES: (lambda value: value and all_of(value, dict, is_table), "a table for each, under its label"),
}


def _checked(one: Field, value: Any) -> Any:
    """The value in its usual form: always a list if the field takes several, and never a list of one if it repeats."""
    test, wanted = _WANTS[one.takes]
    may_be_list = one.most > 1 or one.repeats
    values = value if may_be_list and isinstance(value, list) else [value]
    if not values or not all(map(test, values)):
        several = ", or a list of one or more of those" if may_be_list else ""
        raise InputError(say("{} must be {}{}; not {!r}.", Arg(one.name), wanted, several, value))
    if one.name == "study" and value not in DESIGNS:
        raise unknown("study", value, DESIGNS)
    if one.takes == Takes.SUB_STUDIES:
        return [_checked_values(own, _OF_A_SUB_STUDY, "setting of a sub-study") for own in value]
    if one.takes == Takes.DISTRIBUTIONS:
        return _checked_curves(value)
    if one.takes == Takes.DISCOUNTS:
        return {option: _checked_values(own, OF_A_DISCOUNT, "setting of a discount") for option, own in value.items()}
    if one.takes == Takes.CANDIDATES:
        return {label: _checked_values(own, OF_A_CANDIDATE, "setting of a candidate") for label, own in value.items()}
    return values if one.most > 1 or len(values) > 1 else values[0]


def _checked_values(values: Mapping[str, Any], fields: Mapping[str, Field], what: str) -> dict[str, Any]:
    if strangers := [name for name in values if name not in fields]:
        raise unknown(what, strangers[0], fields)
    return {name: _checked(fields[name], value) for name, value in values.items()}


def picked(values: Mapping[str, Any], *sections: Iterable[str]) -> dict[str, Any]:
    """The values that have these names, in the order of the names."""
    return {name: values[name] for section in sections for name in section if name in values}


def _rescaled(use: Any, name: str) -> Any:
    if not isinstance(use, dict):
        return use
    if not is_use(use):  # by subgroup
        return {label: _rescaled(own, name) for label, own in use.items()}
    if (said := rescaling(use.values(), say("shares in {}", Arg(name)))) is None:
        return use
    doubt(said)
    return {option: share / sum(use.values()) for option, share in use.items()}


def with_whole_shares(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same values, with the options' shares rescaled if only their rounding keeps them from summing to 1."""
    uses = {name: _rescaled(use, name) for name, use in values.items() if name in ("current", "meanwhile")}
    return {**values, **uses}


@dataclass
class Settings:
    source: Source
    values: dict[str, Any] = field(default_factory=dict)  # by the name of their field
    labels: dict[str, str] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)
    set_up_for: dict[str, list[str]] = field(default_factory=dict)  # describes the PSA that was confirmed in the app

    def __post_init__(self) -> None:
        if not all_of(self.labels, dict, is_text):
            raise InputError("Each of the labels must be text in quotation marks.")
        if not all_of(self.groups, dict, is_group):
            raise InputError('Each of the groups must list its inputs, as in ["first", "second"].')
        if self.set_up_for:
            self.set_up_for = checked_description(self.set_up_for)
        self.values = _checked_values(self.values, FIELDS, "setting")

    def of(self, *sections: Iterable[str]) -> dict[str, Any]:
        return picked(self.values, *sections)
