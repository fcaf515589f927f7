"""Figures rounded to what their error supports."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

MOST_PLACES = 12


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def places_for(value: float, error: float | None = None) -> int:
    """Decimal places, negative for tens and beyond: to the first digit of the standard error, but with two to six
    significant digits of the larger of the two. With no error, three.
    """
    error = error if error and math.isfinite(error) else 0.0
    size = max(abs(value), error)
    if not size or not math.isfinite(size):
        return 0
    places = -_magnitude(error) if error else 2 - _magnitude(size)
    return min(max(places, 1 - _magnitude(size)), 5 - _magnitude(size), MOST_PLACES)


def places_to_check(means: Iterable[float], differences: Iterable[float]) -> int:
    """Decimal places for means and their differences alike, so that a reader can subtract and divide them.

    That is whole units at least, with four significant digits of the largest difference and three of the least.
    """
    largest = max(map(abs, means))
    sizes = [abs(one) for one in differences if abs(one) > 1e-12 * largest] or [largest or 1000]
    return min(max(0, 3 - _magnitude(max(sizes)), 2 - _magnitude(min(sizes))), MOST_PLACES)


class Figure(NamedTuple):
    """A rounded number, and how many decimal places to show."""

    value: float
    places: int = 0
    percent: bool = False

    @classmethod
    def of(cls, value: float, places: int, percent: bool = False) -> "Figure":
        return cls(round(float(value), places + 2 * percent) + 0.0, max(places, 0), percent)

    @classmethod
    def exact(cls, value: float) -> "Figure":
        return cls.of(value, len(f"{value:.6f}".rstrip("0").partition(".")[2]))

    @classmethod
    def share(cls, value: float) -> "Figure":
        """A percentage that a user gave, such as 12.5%."""
        return cls.of(value, cls.exact(round(100 * value, 2)).places, True)

    @classmethod
    def chance(cls, value: float) -> "Figure":
        """A whole percentage, unless that would make something rare look impossible or certain."""
        rest = min(value, 1 - value)
        return cls.of(value, min(-_magnitude(rest) - 2, 4) if 5e-7 < rest < 0.01 else 0, True)

    def __str__(self) -> str:
        return "" if math.isnan(self.value) else f"{self.value:,.{self.places}{'%' if self.percent else 'f'}}"


def plural(unit: str) -> str:
    """The plural of a unit of effect: "QALY" gives "QALYs", and "DALY averted" gives "DALYs averted"."""
    head, *rest = re.split(r"(?= (?:averted|avoided|gained|prevented|saved|detected|of effect)$)", unit)
    if head.endswith("life"):
        head = head.removesuffix("fe") + "ves"
    elif re.search("[^aeiou]y$", head):
        head = head.removesuffix("y") + "ies"
    elif not head.endswith("s"):
        head += "s"
    return head + "".join(rest)


@dataclass(frozen=True)
class Unit:
    """A currency's sign or code, or the name of a unit of health."""

    name: str = ""

    @property
    def comes_after(self) -> bool:
        """As "EUR" and "QALYs" do, where "£" comes before the number."""
        return self.name[-1:].isalpha() and len(self.name) > 2

    def _with_name(self, size: str, negative: bool) -> str:
        text = f"{size} {self.name}" if self.comes_after else self.name + size
        return f"−{text}" if negative else text

    def exact(self, value: float) -> str:
        return self._with_name(str(Figure.exact(abs(value))), value < 0)

    def __call__(self, value: float, error: float | None = None, places: int | None = None) -> str:
        places = places_for(value, error) if places is None else places
        value = round(value, places)
        power, word = (9, " billion") if abs(value) >= 1e9 else (6, " million") if abs(value) >= 1e6 else (0, "")
        return self._with_name(f"{Figure.of(abs(value) / 10**power, places + power)}{word}", value < 0)
