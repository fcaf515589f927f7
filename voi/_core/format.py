"""Numbers and tables as people read them."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import pandas as pd

from voi._core.messages import Message, Phrase, joined, say

# Printouts name the column of their table, and prose names the thing.
UNITS_OF_TIME = {"year": 1, "month": 1 / 12, "week": 1 / 52, "day": 1 / 365}  # in years
_THRESHOLD = Phrase(python="wtp = ", command="wtp = ", words="a threshold of ")
_THRESHOLDS = Phrase(python="values of wtp", command="values of wtp", words="thresholds")


def amount(value: float, like: float | None = None) -> str:
    """About four significant digits of `like` (the value itself by default), with thousands separators."""
    size = abs(value if like is None else like)
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    places = 0 if not size > 0 or math.isinf(size) else max(0, 3 - math.floor(math.log10(size)))
    return f"{value:.3g}" if places > 9 else f"{round(value, places) + 0.0:,.{places}f}"


def exactly(value: float | str) -> str:
    """A value that the user gave, unrounded. It may be in words already, as a population that changes is."""
    return value if isinstance(value, str) else f"{value:,.10g}"


def percent(chance: float) -> str:
    return ">99%" if chance > 0.99 else "<1%" if chance < 0.01 else f"{chance:.0%}"


def count_of(count: float, noun: str) -> str:
    """Such as "1 column" or "1,200 columns"."""
    return f"{count:,.0f} {noun}" if count == 1 else f"{count:,.0f} {noun}s"


def unit_of_time(years: float, within: float) -> str | None:
    """The usual unit that is this long, to within a share of its length: "month" for 0.083."""
    return next((unit for unit, length in UNITS_OF_TIME.items() if abs(years / length - 1) < within), None)


def in_years(years: float) -> str:
    text = f"{round(years, 2) or years:,.3g}" if years < 1000 else f"{years:,.0f}"
    return "1 year" if text == "1" else f"{text} years"


def duration(years: float) -> str:
    """In months if it is a whole number of them, and not of years. Otherwise in years, or in days if it is short."""
    months, days = round(12 * years), max(round(365 * years), 1)
    if months % 12 and abs(12 * years - months) < 0.02:
        return count_of(months, "month")
    return in_years(years) if days > 30 else count_of(days, "day")


def equal_to(column: str, value: str) -> Message:
    """Which rows of a result are meant, as in "n = 100"."""
    return say("{}{}", _THRESHOLD if column == "wtp" else f"{column} = ", value)


def values_of(column: str) -> Message:
    return say("{}", _THRESHOLDS if column == "wtp" else f"values of {column}")


def proportions(shares: Mapping[str, float]) -> Message:
    return joined((say("{!r} {:.4g}%", label, 100 * share) for label, share in shares.items()), ", ")


def shown(frame: pd.DataFrame) -> pd.DataFrame:
    """The table as text, without its empty columns. An estimate and its limits share their decimal places."""
    out = {}
    together = [name for name in ("estimate", "se", "lower", "upper", "difference", "enbs", "gam") if name in frame]
    for name, column in frame.items():
        if column.dtype.kind not in "fiu":
            text = ["" if pd.isna(value) else str(value) for value in column]
        elif name in ("n", "wtp", "participants", "near_lower", "near_upper", "population", "horizon", "discount"):
            text = [
                "" if math.isnan(value) else f"{round(value) if name == 'participants' else value:,.10g}"
                for value in column
            ]
        elif name in ("probability", "chance_pays", "changes", "share"):
            text = ["" if math.isnan(value) else percent(value) for value in column]
        elif name == "cut":
            text = [f"{100 * value:.4g}%" for value in column]
        elif name == "seconds":
            text = [f"{value:.3f}" for value in column]
        else:
            like = frame[together].abs().max(axis=None) if name in together else column.abs().max()
            text = [amount(value, None if name == "icer" else like) for value in column]
        if any(text):
            out[name] = text
    return pd.DataFrame(out)


def as_text(title: str, frame: pd.DataFrame, notes: Iterable[str], most: int | None = 40) -> str:
    remarks = [textwrap.fill(note, 110, initial_indent="- ", subsequent_indent="  ") for note in notes]
    return "\n".join([title, shown(frame).to_string(index=False, max_rows=most), *remarks])


def as_html(title: str, frame: pd.DataFrame, notes: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    table = shown(frame).to_html(index=False, max_rows=40, border=0)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>{table}<ul>{items}</ul></div>'


def plain(frame: pd.DataFrame) -> dict[str, list[Any]]:
    """Columns as lists of plain values, with None for what does not apply."""
    return {
        str(name): [None if pd.isna(value) else value for value in column.tolist()] for name, column in frame.items()
    }
