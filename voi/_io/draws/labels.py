"""Words that mark a row as a summary, or as the units of the names above it."""

import re
from collections.abc import Sequence
from typing import Any

from voi._data.vocabulary import parse, role_of
from voi._io.draws.cells import tidy

FEWEST_OF_A_CATEGORY = 10  # rows
MOST_CATEGORIES = 250  # so in a long table a category has at least one row in this many
_STATISTICS = (
    r"means?|averages?|avg|totals?|sums?|median|min(?:imum)?|max(?:imum)?|count|lower|upper|[lu]c[il]|expected"
    r"|s\.?[de]|st(?:andard|d)?\.? ?(?:dev(?:iation)?|err(?:or)?)|std|var(?:iance)?|base[ -]?case|deterministic"
    r"|mittelwert|summe|gesamt|moyenne|somme|media|promedio|totale|gemiddelde|totaal|平均|合計"
)
_SUMMARY = re.compile(
    rf"(?:(?:grand|overall|sample|psa|column|sub)[ -]?)?(?:{_STATISTICS})(?![^\W\d_]).*"
    r"|(?:first|last) \d[\d,]*(?: \w+)?"
    r"|(?:live|current)(?: (?:values?|results?|row|run|draw))?"
    r"|.*(?:percentile|quantile|quartile|\bci\b).*",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[].*[)\]]|[^\w\s]|GBP|EUR|USD")


def summary_label(cell: Any) -> bool:
    """Whether it is a label such as "Mean", "St. dev.", "Live" or "97.5th percentile"."""
    return isinstance(cell, str) and bool(_SUMMARY.fullmatch(tidy(cell)))


def recurs(label: Any, column: Any) -> bool:
    """Whether a label comes so often that it is a category, like the option "Total hip replacement", and no summary."""
    return int((column == label).sum()) >= max(FEWEST_OF_A_CATEGORY, len(column) / MOST_CATEGORIES)


def _are_complete(names: Sequence[str]) -> bool:
    """Whether names such as "cost old" and "cost new" need no second row: all are there, and they name the options."""
    return all(names) and len(set(names)) == len(names) and any(role_of(name) and parse(name).key for name in names)


def are_units(words: Sequence[str], above: Sequence[str] = ()) -> bool:
    """Whether a row is mostly signs such as "$" and "(years)"; or repeats "pounds", say, beneath complete names."""
    signs = sum(bool(_UNIT.fullmatch(word)) for word in words)
    return 2 * signs > len(words) or (len(set(words)) < len(words) and _are_complete(above))
