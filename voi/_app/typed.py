"""Between what a person types and the value of a setting."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from voi._app.tasks import FieldError, Typed
from voi._io.draws.cells import read_number
from voi._settings.fields import FROM_A_LIST, Field, Takes

_ANSWERS: dict[str, Any] = {"yes": True, "no": False, "previous": "previous"}
_EXAMPLES = {Takes.NUMBER: "2.5", Takes.SHARE: "10% or 0.1", Takes.INPUT_OR_NUMBER: "2.5, or a name from the list"}
_PROPORTIONAL = ("time_unit", "ratio", "shares", "icc")  # no shares, but a fraction is natural for them
_SELDOM_ALL = ("discount", "cuts", "interim_cut", "dropout", "alpha", "control_risk", "effect.mcd", "effect.baseline")
_WITH_PENCE = re.compile(r"\.\d*00\b|\d[eE]")  # such a number cannot be short for thousands


def _is_amount(field: Field) -> bool:
    return field.takes not in _EXAMPLES or field.scale == "spend"


def _plain(field: Field, text: str) -> float:
    """A number as written in English. "1,5" and "100 200" are refused, as each may be two numbers."""
    found, is_amount = read_number(text.strip()), _is_amount(field)
    if not found or not math.isfinite(found.point) or re.search(r"\d\s+\d", text) or ("%" in text and is_amount):
        example = _EXAMPLES.get(field.takes, "20,000")
        own_box = " Each has its own box." if field.most > 1 else ""
        raise FieldError(field.name, f"“{text}” is not one number. Type it as in {example}.{own_box}")
    if math.isfinite(found.comma) and found.comma != found.point and ("," in text) != is_amount:
        low, high = sorted((found.point, found.comma))
        raise FieldError(field.name, f"“{text}” may be {low:.10g} or {high:.10g}. Type {low:.4f} or {high:.10g}.")
    return found.point


def _either(field: Field, above: str, below: str) -> str:
    """The question about a slash, with each way in which the field takes two numbers."""
    ways = [f"For the fraction, type {as_text(field, float(f'{int(above) / int(below):.6g}'))}."]
    if field.takes in (Takes.COST, Takes.COST_BY_ARM):
        ways.append(f"For a range, type {as_text(field, sorted([int(above), int(below)]))}.")
    if field.takes == Takes.COST_BY_ARM:
        ways.append(f"By arm, type control = {above}; treated = {below}.")
    if field.most > 1:
        ways.append("Two numbers each have their own box.")
    return " ".join([f"“{above}/{below}” may be a fraction or two numbers.", *ways])


def _may_share_thousands(low: float, high: float) -> bool:
    """Whether the low end may be short for thousands, as 300 is in "300 to 500,000"."""
    return 0 < 1000 * low <= high


def _number(field: Field, text: str) -> float:
    fraction = re.fullmatch(r"\s*(\d{1,9})\s*/\s*([1-9]\d{0,8})\s*", text)
    value = int(fraction[1]) / int(fraction[2]) if fraction else _plain(field, text)
    if fraction and not (field.takes == Takes.SHARE or field.scale == "probability" or field.name in _PROPORTIONAL):
        raise FieldError(field.name, _either(field, fraction[1], fraction[2]))
    if text.strip() == "1" and field.name in _SELDOM_ALL:
        raise FieldError(field.name, "“1” may be 1% or 100%. Type one of those.")
    if field.takes == Takes.SHARE and not 0 <= value <= 1:
        raise FieldError(field.name, f"“{text}” is not a share. Type one such as {_EXAMPLES[Takes.SHARE]}.")
    return int(value) if value.is_integer() and abs(value) < 2**31 else value


def _cost(field: Field, text: str) -> Any:
    texts = re.split(r"(?<=\S)\s*(?:\bto\b|[–-])\s*(?=\S)", text.strip())
    ends = [_number(field, end) for end in texts]
    if len(ends) == 2 and _may_share_thousands(*ends) and not _WITH_PENCE.search(texts[0]):
        low, high = ends
        scaled = 1_000_000 * low if _may_share_thousands(1000 * low, high) else 1000 * low
        raise FieldError(
            field.name,
            f"“{text.strip()}” may begin at {low:,.10g} or at {scaled:,.10g}. "
            f"Type {scaled:,.10g} to {as_text(field, high)}, or {as_text(field, ends)}.",
        )
    return ends if len(ends) > 1 else ends[0]


def _pairs(field: Field, text: str, how: str) -> dict[str, str]:
    """Text such as "a = 1; b = 2", by name. `how` is the error if it is not of that form."""
    parts = [part.rpartition("=") for part in text.split(";") if part.strip()]
    found = {name.strip(): value for name, _, value in parts}
    if len(found) < len(parts) or not all(found) or any("=" in name for name in found):
        raise FieldError(field.name, how)
    return found


def _use(field: Field, text: str, options: Collection[str]) -> str | dict[str, float]:
    """An option's name, or text such as "old = 90%; new = 10%". A name may itself hold those marks."""
    if text in options or text.strip() in options:
        return text if text in options else text.strip()
    share = r"\s*(.+?)\s*=\s*([\d.,/% ]+?)\s*(?:;|$)"
    pairs = re.findall(share, text)
    if re.sub(share, "", text).strip() or len(dict(pairs)) < len(pairs):
        raise FieldError(field.name, f"Name one option, or give each its share once, as in: {use_example(options)}")
    if strangers := [name for name, _ in pairs if name not in options]:
        raise FieldError(field.name, f"“{strangers[0]}” is not an option. Choose from: {'; '.join(options)}")
    return {name: _number(replace(field, takes=Takes.SHARE), share) for name, share in pairs}


def use_example(options: Collection[str]) -> str:
    return "; ".join(f"{option} = {share}" for option, share in zip(options, ("90%", "10%"), strict=False))


def _one(field: Field, text: str, names: Collection[str]) -> Any:
    if field.takes in (Takes.SWITCH, Takes.YES_OR_NO):
        if text not in _ANSWERS:
            raise FieldError(field.name, "Choose one of the answers.")
        return _ANSWERS[text]
    if field.takes in FROM_A_LIST or (field.takes == Takes.INPUT_OR_NUMBER and text in names):
        if text not in names:
            raise FieldError(field.name, f"“{text}” is not in this PSA, or its values do not suit. Choose another.")
        return text
    if field.takes == Takes.USE:
        return _use(field, text, names)
    if field.takes == Takes.TEXT:
        if field.choices and text not in field.choices:
            raise FieldError(field.name, "Choose one of the answers.")
        return text.strip()
    if field.takes == Takes.COST_BY_ARM and "=" in text:
        costs = _pairs(field, text, "Name each arm once, as in: control = 1,000; treated = 4,000")
        return {arm: _cost(field, cost) for arm, cost in costs.items()}
    if field.takes == Takes.AMOUNT_BY_YEAR and "=" in text:
        counts = _pairs(field, text, "Name each year once, as in: 0 = 6,000; 1 = 1,000")
        return {year: _number(field, count) for year, count in counts.items()}
    return _cost(field, text) if field.takes in (Takes.COST, Takes.COST_BY_ARM) else _number(field, text)


def parsed(field: Field, texts: list[str], names: Collection[str] = ()) -> Any:
    """The field's value, or None if it is blank. `names` are the options or inputs that it may take."""
    given = [text for text in texts if text.strip()]
    if field.takes in FROM_A_LIST and given != texts[: len(given)]:
        raise FieldError(field.name, "The order counts, so leave no gap.")
    if len(given) > field.most:
        raise FieldError(field.name, f"Give at most {field.most}.")
    values = [_one(field, text, names) for text in given]
    return None if not values else values if field.most > 1 else values[0]


def filled_in(
    fields: Mapping[str, Field], typed: Typed, names_for: Callable[[Field], Collection[str]], errors: dict[str, str]
) -> dict[str, Any]:
    """The value of each field that has one, by its key. A fault goes into `errors`, and a needed blank as ""."""
    values = {}
    for key, field in fields.items():
        try:
            value = parsed(field, typed.get(field.name, []), names_for(field))
        except FieldError as error:
            errors[field.name] = str(error)
            continue
        if value is not None:
            values[key] = value
        elif field.needed:
            errors[field.name] = ""
    return values


def as_text(field: Field, value: Any) -> str:
    """A single value as text that `parsed` turns back into the same value."""
    if isinstance(value, bool):
        no = "" if field.takes == Takes.SWITCH else "no"
        return "yes" if value else no
    if isinstance(value, str):
        return value
    if field.takes == Takes.USE:
        field = replace(field, takes=Takes.SHARE)
    if isinstance(value, dict):
        return "; ".join(f"{arm} = {as_text(field, cost)}" for arm, cost in value.items())
    if isinstance(value, list):
        ends = [as_text(field, end) for end in value]
        if len(ends) == 2 and _may_share_thousands(*value) and not _WITH_PENCE.search(ends[0]):
            ends[0] += "00" if "." in ends[0] else ".00"
            ends[0] += "0" if len(ends[0].partition(".")[2]) == 3 else ""  # 1.500 could be read as 1,500
        return " to ".join(ends)
    if field.takes == Takes.SHARE and 0 <= value <= 1 and _number(field, percent := f"{100 * value:.10g}%") == value:
        return percent
    if not _is_amount(field):
        return repr(value)
    text = f"{value:,}".replace("e-", "E−")
    if re.fullmatch(r"-?\d+\.\d{3}", text):  # 1.234 could be read as 1,234, and 1.2340 cannot
        text += "0"
    return text


def as_texts(field: Field, value: Any) -> list[str]:
    return [as_text(field, one) for one in (value if field.most > 1 else [value])]
