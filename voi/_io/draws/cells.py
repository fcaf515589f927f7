"""What one cell holds, with numbers as people write them: £1,234.50, (1 234,5), 12%."""

import math
import re
import unicodedata
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Any

import numpy as np

from voi._data.tables import MISSING_WORDS

_CURRENCY = re.compile(
    r"(?:US|CAN?|AU?|NZ|HK|[CRS])?\$|[£¢¥￥₠-₿฿]|(?<![a-z])(?:GBP|EUR|USD|[CA][AU]D|NZD|CHF|[SND][EOK]K|JPY|CNY|INR|kr\.?|zł|Kč)",
    re.IGNORECASE,
)
DATES = (date, time, timedelta)
LONGEST_NUMBER = 400  # characters
UNSAVED = "#UNSAVED"  # stands for a formula whose value was not stored
_DAY, _TIME = r"\d{1,4}([-/.])(?:\d{1,2}|[A-Za-z]{3})\1\d{1,4}", r"\d+:\d\d(?::\d\d(?:\.\d+)?)?(?: [AP]M)?"
_DATE = re.compile(rf"{_DAY}(?:[ T]{_TIME})?|{_TIME}")
_SIGNED = re.compile(r"\((?P<bracketed>.+)\)|(?P<trailing>.+)-|(?P<sign>[+-]?)(?P<plain>.+)")
PLAIN = re.compile(r"[+-]?[0-9]+(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?")
_TYPOGRAPHY = str.maketrans("−–\u00a0\u202f\u2009’", "--   '", "\u200b\u200e\u200f\ufeff")
_TYPOGRAPHY |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width forms


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])(?:(?:\d{{3}}(?P=gap))*|(?:\d{{2}}(?P=gap))+)\d{{3}}"  # or lakhs
    return re.compile(rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


@dataclass(frozen=True, slots=True)
class Number:
    """The value if the decimal mark is a point, and if it is a comma; NaN where that reading is impossible."""

    point: float
    comma: float


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text.translate(_TYPOGRAPHY)).split())


def is_blank(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and not tidy(cell))


def is_error(text: str) -> bool:
    """A spreadsheet's error value, or a word for a missing or infinite one."""
    word = tidy(text).casefold()
    return word in MISSING_WORDS or bool(re.fullmatch(r"#[^\s\d]+(0!)?|##+|err:\d+|[+-]?inf(inity)?|\.", word))


def is_date(cell: Any) -> bool:
    """Whether it is a date or a time; or text such as "02/10/1923", as a CSV file has those."""
    return isinstance(cell, DATES) or (isinstance(cell, str) and bool(_DATE.fullmatch(cell.strip())))


def _value(sign: str, digits: str, mark: str, is_percent: bool) -> float:
    """The number that the digits give with this decimal mark, or NaN if they give none."""
    if not _GRAMMARS[mark].fullmatch(digits):
        return math.nan
    plain = sign + re.sub(r"[ ',]" if mark == "." else r"[ '.]", "", digits).replace(",", ".")
    if not is_percent:
        return float(plain)
    # Moving the exponent, unlike dividing by 100, gives exactly the number that was meant.
    return float(plain) / 100 if "e" in plain.lower() else float(plain + "e-2")


def _formatted(cell: str) -> Number | None:
    """A number with a currency, a percent sign, thousands separators, or brackets for a minus sign."""
    unquoted = re.sub(r"""^="(.*)"$|^'""", r"\1", tidy(cell))
    text, currencies = _CURRENCY.subn("", unquoted, count=1)
    text, percents = re.subn(r"%(?=\)?$)", "", text.strip())
    if currencies and text == "-":  # zero, in Excel's accounting format
        return Number(0.0, 0.0)
    if not (match := _SIGNED.fullmatch(text.strip())):
        return None
    digits, sign = (match["plain"], match["sign"]) if match["plain"] else (match["bracketed"] or match["trailing"], "-")
    point, comma = (_value(sign, digits.strip(), mark, bool(percents)) for mark in ".,")
    return None if math.isnan(point) and math.isnan(comma) else Number(point, comma)


def read_number(cell: Any) -> Number | None:
    if not isinstance(cell, str):
        real = isinstance(cell, int | float | np.number) and not isinstance(cell, bool) and cell == cell
        return Number(float(cell), float(cell)) if real else None
    # By far the commonest, so worth a short cut. With three decimals, as in 1.234, the point may part thousands.
    if PLAIN.fullmatch(cell) and len(cell.partition(".")[2]) != 3:
        return Number(float(cell), math.nan if "." in cell else float(cell))
    return _formatted(cell) if len(cell.strip()) <= LONGEST_NUMBER else None


def kind(cell: Any) -> str:
    """The kind of a cell: "b" for blank, "n" for a number, "e" for an error or "t" for text.

    A date counts as an error: it may be a draw in the wrong format, which must not pass for a name or a footnote.
    """
    if (isinstance(cell, str) and PLAIN.fullmatch(cell)) or read_number(cell):
        return "n"
    return "b" if is_blank(cell) else "e" if is_date(cell) or is_error(str(cell)) else "t"


def marks_shown(numbers: list[Number]) -> set[str]:
    """The decimal marks for which some cell allows no other reading."""
    point, comma = any(n.comma != n.comma for n in numbers), any(n.point != n.point for n in numbers)
    return {mark for mark, shown in {".": point, ",": comma}.items() if shown}
