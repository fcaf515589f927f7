"""The form for running a workbook: from what was typed to the arguments of `run_model`, and back."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from voi._app.tasks import FieldError, Typed, text_of
from voi._app.typed import as_text, parsed
from voi._core.errors import InputError, listing
from voi._core.messages import say
from voi._data.psa import OUTPUTS
from voi._io.draws.cells import read_number
from voi._io.parts import PROPORTIONS
from voi._settings.fields import RUNNING, Field, Takes
from voi._settings.shapes import is_content

SOURCE, RUN, READ = "read.source", "model", "saved"  # the control that chooses where the draws come from; its values
MODEL = "read.model."  # how the names of the other controls begin
VIEW = f"{MODEL}view."  # those that only choose which part of the workbook is shown
RESULTS = f"{MODEL}results"  # a key of ROLES; or blank, for the results that voi finds
ROLES = {"costs": ("costs", "effects"), "net_benefit": ("net_benefit",)}
FIELDS = {name: replace(one, name=MODEL + name) for name, one in RUNNING.items()}
MOST_LINES = 999
_TRUTH = {"TRUE": True, "FALSE": False}
_AS_TEXT = "'"  # as in Excel, what follows it is text


@dataclass
class Line:
    """A row of boxes in one of the form's tables."""

    typed: Typed
    table: str
    number: int

    def name(self, column: str) -> str:
        return f"{MODEL}{self.table}.{self.number}.{column}"

    def raw(self, column: str) -> str:
        return text_of(self.typed, self.name(column))

    def text(self, column: str) -> str:
        return self.raw(column).strip()

    @property
    def own_values(self) -> str:
        """The table of the cells that this subgroup or scenario sets."""
        return f"{self.table}.{self.number}.values"


def lines(typed: Typed, table: str, spare: int = 0, fewest: int = 0) -> list[Line]:
    """The table's lines up to the last that has anything in it, and `spare` blank ones."""
    pattern = re.compile(re.escape(f"{MODEL}{table}.") + r"([0-9]{1,3})\.")
    filled = [int(found[1]) for name in typed if (found := pattern.match(name)) and text_of(typed, name).strip()]
    count = min(max(max(filled, default=0) + spare, fewest), MOST_LINES)
    return [Line(typed, table, number) for number in range(1, count + 1)]


def chosen_source(typed: Typed) -> str:
    """RUN or READ; or blank, if the user has left the choice to voi."""
    source = text_of(typed, SOURCE)
    if source == RUN:
        return RUN
    return READ if source or text_of(typed, "read.how") else ""


def argument_of_cell(control: str) -> str:
    """The argument of `run_model` for which this control names a cell. Empty if it names none."""
    column = control.rpartition(".")[2] if control.startswith(MODEL) else ""
    if column == "cell":
        return "inputs" if control.startswith(f"{MODEL}inputs.") else "values"
    return column if column in OUTPUTS else ""


def kind_of_results(typed: Typed, are_found: bool) -> str:
    """A key of ROLES if the user points at the results, and blank if voi finds them."""
    chosen = text_of(typed, RESULTS)
    if chosen in ROLES:
        return chosen
    return "" if are_found else "costs"


def uses(typed: Typed, found: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """What each cell that the form names is for, by its text. `found` are the results that voi would take."""
    tables = ["values", *(line.own_values for kind in PROPORTIONS for line in lines(typed, kind))]
    each = {line.text("cell"): "set" for table in tables for line in lines(typed, table)}
    each |= {line.text("cell"): "inputs" for line in lines(typed, "inputs")}
    if kind := kind_of_results(typed, bool(found)):
        return each | {line.text(role): role for line in lines(typed, "option") for role in ROLES[kind]}
    return each | {text: role for role, own in found.items() for text in own.values()}


def _number(name: str, text: str) -> Any:
    """Read as an amount is, since a cell may hold a price. But it may hold a percentage too."""
    return parsed(Field(name, Takes.NUMBER if "%" in text else Takes.AMOUNT, ""), [text])


def _as_json(value: Any) -> str:
    """As in JSON, with no number that `_number` would ask about."""
    if isinstance(value, list):
        return f"[{', '.join(map(_as_json, value))}]"
    text = json.dumps(value, ensure_ascii=False)
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def content_of(name: str, text: str) -> Any:
    """What to put into a cell. A number is read as in the app's other boxes, so "1,5" is never taken for text."""
    if text.startswith(_AS_TEXT):
        return text.removeprefix(_AS_TEXT)
    text = text.strip()
    if text.startswith("["):
        with suppress(json.JSONDecodeError, RecursionError):
            read = partial(_number, name)
            if is_content(values := json.loads(text, parse_float=read, parse_int=read)):
                return values
        raise FieldError(name, "Type a list as in [0.1, 0.2], with a value for each cell of the range.")
    if text.upper() in _TRUTH:
        return _TRUTH[text.upper()]
    if not text.startswith("=") and (read_number(text) or re.fullmatch(r"[\d\s.,/%]+([–-][\d\s.,/%]+)?", text)):
        return _number(name, text)
    return text


def content_as_text(value: Any) -> str:
    """Text that `content_of` turns back into the same value."""
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, str):
        return _as_json(value)
    with suppress(FieldError):
        if value and content_of("", value) == value:
            return value
    return _AS_TEXT + value


class _Form:
    """Reads the form, and gathers the errors by control. A needed box that is blank has ""."""

    def __init__(self, typed: Typed) -> None:
        self.typed = typed
        self.errors: dict[str, str] = {}

    def _needed(self, line: Line, column: str) -> str:
        if not line.text(column):
            self.errors[line.name(column)] = ""
        return line.text(column)

    def _add(self, found: dict[str, Any], key: str, value: Any, control: str) -> None:
        if key and key in found:
            self.errors[control] = f"“{key}” is given twice."
        found[key] = value

    def _filled(self, table: str, *columns: str) -> list[Line]:
        return [line for line in lines(self.typed, table) if any(map(line.text, columns))]

    def parsed(self, field: Field) -> Any:
        text = text_of(self.typed, field.name).strip()
        if field is FIELDS["rng"] and text.isdecimal() and len(text) < 40:  # a float would round a long seed
            return int(text)
        try:
            return parsed(field, [text])
        except FieldError as error:
            self.errors[field.name] = str(error)
            return None

    def results(self, roles: Sequence[str]) -> dict[str, Any]:
        """Lists if no option has a name: the labels of the cells then name them."""
        options = self._filled("option", "name", *roles) or lines(self.typed, "option", fewest=1)[:1]
        cells = [{role: self._needed(line, role) for role in roles} for line in options]
        if not any(line.text("name") for line in options):
            return {role: [own[role] for own in cells] for role in roles}
        named: dict[str, Any] = {}
        for line, own in zip(options, cells, strict=True):
            self._add(named, line.text("name"), own, line.name("name"))
            if not line.text("name"):
                self.errors[line.name("name")] = "Name every option, or none."
        return {role: {option: own[role] for option, own in named.items()} for role in roles}

    def values(self, table: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for line in self._filled(table, "cell", "value"):
            cell = self._needed(line, "cell")
            try:
                if self._needed(line, "value"):
                    self._add(found, cell, content_of(line.name("value"), line.raw("value")), line.name("cell"))
            except FieldError as error:
                self.errors[error.field] = f"{error} If it is text, put an apostrophe before it."
        return found

    def inputs(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for line in self._filled("inputs", "name", "cell"):
            cell = self._needed(line, "cell")
            self._add(found, line.text("name") or cell, cell, line.name("name"))
        return found

    def parts(self, kind: str) -> dict[str, Any]:
        """The subgroups or the scenarios, with their shares or probabilities."""
        each: dict[str, Any] = {}
        shares = {}
        for line in lines(self.typed, kind):
            if line.text("name") or line.text("share") or lines(self.typed, line.own_values):
                label = self._needed(line, "name")
                self._add(each, label, self.values(line.own_values), line.name("name"))
                self._needed(line, "share")
                shares[label] = self.parsed(Field(line.name("share"), Takes.SHARE, ""))
        return {kind: each, PROPORTIONS[kind]: shares}


def _is_one_cell(results: list[str] | dict[str, str]) -> bool:
    """In a list, a range or a defined name may stand for several options."""
    if len(results) != 1:
        return False
    return isinstance(results, dict) or bool(re.fullmatch(r"([^:]*!)?\$?[A-Za-z]{1,3}\$?\d+", results[0]))


def arguments_of(typed: Typed, are_found: bool) -> tuple[dict[str, Any], dict[str, str]]:
    """The arguments of `run_model` other than the path, which have no use if there are errors; and those by control."""
    form, kind = _Form(typed), kind_of_results(typed, are_found)
    found = {name: form.parsed(one) for name, one in FIELDS.items()}
    if kind:
        found |= form.results(ROLES[kind])
    if _is_one_cell(found.get("net_benefit", [])) and not found["incremental"] and not form.errors:
        spare = lines(typed, "option", spare=1)[-1].name("net_benefit")
        form.errors[spare] = (
            "A decision needs two options. If the first is a difference from a comparator, type 0 here."
        )
    found |= {"values": form.values("values"), "inputs": form.inputs()}
    for parts in PROPORTIONS:
        found |= form.parts(parts)
    return {name: value for name, value in found.items() if value not in (None, {})}, form.errors


def _no_form(*names: str) -> InputError:
    template = "The app has no form for {} as these settings give it. Run them with `voi report --settings`."
    return InputError(say(template, listing(names)))


def _table_as_typed(table: str, rows: Sequence[Mapping[str, str]]) -> Typed:
    if len(rows) > MOST_LINES:
        raise _no_form(table)
    return {
        Line({}, table, k).name(column): [text] for k, row in enumerate(rows, 1) for column, text in row.items() if text
    }


def _values_as_typed(table: str, values: Mapping[str, Any]) -> Typed:
    return _table_as_typed(table, [{"cell": cell, "value": content_as_text(one)} for cell, one in values.items()])


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def results_as_typed(results: Mapping[str, Any]) -> Typed:
    """The lines for the options. `results` has the cells of each role: all by option, or all in lists of one length."""
    if not results:
        return {}
    each = {
        role: own if isinstance(own, dict) else dict(enumerate(_listed(own))) for role, own in sorted(results.items())
    }
    options = next(iter(each.values()))
    if tuple(each) not in ROLES.values() or any(own.keys() != options.keys() for own in each.values()):
        raise _no_form(*each)
    rows = [
        {"name": option if isinstance(option, str) else ""} | {role: str(own[option]) for role, own in each.items()}
        for option in options
    ]
    return _table_as_typed("option", rows) | {RESULTS: [next(iter(each))]}


def _parts_as_typed(kind: str, parts: Mapping[str, Any], shares: Any) -> Typed:
    if not isinstance(shares, dict) and len(_listed(shares)) == len(parts):
        shares = dict(zip(parts, _listed(shares), strict=True))
    if not isinstance(shares, dict) or shares.keys() != parts.keys():
        raise InputError(f"Under [model], {PROPORTIONS[kind]} must have one number for each of the {kind}.")
    share = Field("share", Takes.SHARE, "")
    typed = _table_as_typed(kind, [{"name": label, "share": as_text(share, shares[label])} for label in parts])
    for k, values in enumerate(parts.values(), 1):
        typed |= _values_as_typed(Line({}, kind, k).own_values, values)
    return typed


def model_as_typed(arguments: Mapping[str, Any]) -> Typed:
    """The form, filled in from the `[model]` of a settings file."""
    typed = {one.name: [as_text(one, arguments[name])] for name, one in FIELDS.items() if name in arguments}
    typed |= results_as_typed({role: arguments[role] for role in OUTPUTS if role in arguments})
    typed |= _values_as_typed("values", arguments.get("values", {}))
    kept = arguments.get("inputs", {})
    pairs = kept.items() if isinstance(kept, dict) else [(cell, cell) for cell in _listed(kept)]
    typed |= _table_as_typed("inputs", [{"name": name, "cell": str(cell)} for name, cell in pairs])
    for kind, proportions in PROPORTIONS.items():
        typed |= _parts_as_typed(kind, arguments.get(kind, {}), arguments.get(proportions, {}))
    return typed | {SOURCE: [RUN]}
