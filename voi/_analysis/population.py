"""From a value for one person to the value for all who will be affected."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, doubt, number, several, unknown
from voi._core.format import amount
from voi._core.messages import Arg, advice, say
from voi._core.types import Numbers, People
from voi._results.result import Result

DISCOUNTING = ("annual", "continuous")
WITHOUT_NOISE = ("evpi_without_noise", "evppi_of_all_inputs")  # the settings that are values per person
FOR_EVERYONE = {
    "EVPI": "Population EVPI",
    "EVPPI": "Population EVPPI",
    "EVSI": "Population EVSI",
    "Value of implementation": "Population value of implementation",
    "Value of stratifying": "Population value of stratifying",
}


_BY_YEAR = Arg("population", {0: 6000, 1: 1000})


def _year(key: Any) -> float:
    """R and the settings file can give a year only as text."""
    with suppress(ValueError):
        key = float(key) if isinstance(key, str) else key
    year = number(key, say("Each year in {}, counted from now,", Arg("population")), 0)
    return int(year) if year.is_integer() else year


@dataclass(frozen=True)
class Population:
    """The people who are affected each year. Within a year they come evenly."""

    steps: tuple[tuple[float, float], ...]  # in order from year 0: a year, and the people a year from then on

    @classmethod
    def of(cls, given: Any) -> "Population":
        """From a number, or from a mapping such as {0: 6000, 1: 1000}."""
        if isinstance(given, Population):
            return given
        if not isinstance(given, Mapping):
            return cls(((0, number(given, "population", 0, above=True)),))
        name = Arg("population")
        steps = {
            _year(year): number(count, say("Each number of people in {}", name), 0) for year, count in given.items()
        }
        if len(steps) < len(given):
            raise InputError(say("{} has the same year twice. Give each once.", name))
        if 0 not in steps:
            problem = say("{} must begin with year 0, as its years are counted from now.", name)
            raise InputError(problem + advice(" For example, give {}.", _BY_YEAR))
        if not any(steps.values()):
            raise InputError(say("{} has nobody in any year. Give a number above 0 for at least one.", name))
        return cls(tuple(sorted(steps.items())))

    @property
    def changes(self) -> bool:
        return len(self.steps) > 1

    @property
    def plain(self) -> float | dict[float, float]:
        """As a user would give it."""
        return dict(self.steps) if self.changes else self.steps[0][1]

    @property
    def label(self) -> str:
        """For a cell of a table: "1,000", or "6,000, then 1,000 from year 1"."""
        (_, first), *later = self.steps
        return ", then ".join([f"{first:,.10g}", *(f"{count:,.10g} from year {year:g}" for year, count in later)])

    @property
    def in_words(self) -> str:
        """For a sentence: "1,000 people a year", or "6,000 people a year (1,000 from year 1)"."""
        (_, first), *later = self.steps
        changes = ", then ".join(f"{count:,.10g} from year {year:g}" for year, count in later)
        return f"{first:,.10g} people a year" + (f" ({changes})" if later else "")

    def between(self, start: float, end: float, rate: float = 0, discounting: str = "annual") -> float:
        """The number of people from one time to another, in years from now, discounted to now."""
        ends = [year for year, _ in self.steps[1:]] + [math.inf]
        return sum(
            count * discounted_years(max(year, start), min(until, end), rate, discounting)
            for (year, count), until in zip(self.steps, ends, strict=True)
        )

    def beyond(self, horizon: float) -> list[str]:
        """A doubt if it changes only once the decision no longer matters."""
        late = [year for year, _ in self.steps if year >= horizon]
        if not late:
            return []
        template = (
            "{} changes in year {:g}, but nobody is counted from the horizon of {:g} on, so that change has no effect. "
            "Leave it out, or lengthen the horizon."
        )
        return [say(template, Arg("population"), late[0], horizon)]


def discounted_years(start: float, end: float, rate: float, discounting: str) -> float:
    """The discounted length of the time from `start` to `end`. Lengths of adjoining times add up exactly."""
    years = max(end - start, 0)
    if rate <= 1e-200:
        return years
    force = math.log1p(rate) if discounting == "annual" else rate
    whole = math.expm1(-force) if discounting == "annual" else -force
    return math.exp(-force * start) * math.expm1(-force * years) / whole


def people(population: Any, horizon: Any, discount: Any, delay: Any, uptake: Any, discounting: str) -> float:
    """The discounted number of people whose care the evidence will change."""
    if discounting not in DISCOUNTING:
        raise unknown("discounting", discounting, DISCOUNTING)
    rate = number(discount, say("{} (a proportion, such as 0.035)", Arg("discount")), 0, 0.99)
    start = number(delay, "delay", 0)
    forever = isinstance(horizon, float) and horizon == math.inf and rate > 0
    end = math.inf if forever else number(horizon, "horizon", 0, above=True)
    return Population.of(population).between(start, end, rate, discounting) * number(uptake, "uptake", 0, 1)


def population_value(
    per_person: Numbers | pd.Series | pd.DataFrame | Result,
    *,
    population: People,
    horizon: float,
    discount: float = 0.035,
    delay: float = 0,
    uptake: float = 1,
    discounting: str = "annual",
) -> Any:
    """A value for one person, times the discounted number of people affected.

    Parameters
    ----------
    per_person : float, array or Result
        An EVPI, EVPPI or EVSI, or a value of implementation or of stratifying.
    population : float or dict
        People affected each year. `{0: 6000, 1: 1000}` is 6,000 in the first year, and 1,000 a year from then on.
    horizon : float
        Years from now until the decision no longer matters.
    discount : float
        The yearly rate, as a proportion.
    delay : float
        Years until the evidence arrives. Nobody benefits before then.
    uptake : float
        The share of people whose care will follow the evidence.
    discounting : "annual" or "continuous"
        The first counts year t = 0, 1, ... at 1 / (1 + discount)^t; the second integrates exp(-discount t).

    Returns
    -------
    float, array or Result

    Examples
    --------
    >>> round(voi.population_value(1, population=1000, horizon=10))
    8608
    >>> round(voi.population_value(1, population={0: 6000, 1: 1000}, horizon=10))
    13608
    """
    factor = people(population, horizon, discount, delay, uptake, discounting)
    doubts = [doubt(text) for text in Population.of(population).beyond(np.ravel(horizon)[0])]
    if isinstance(per_person, Result):
        frame = per_person.to_frame()
        if frame["measure"][0] not in FOR_EVERYONE:
            raise InputError(
                f"This result is a {frame['measure'][0]}, not a value per person. Give an EVPI, EVPPI or EVSI."
            )
        if "may_be_a_cohort" in per_person._settings:
            doubts.append(doubt(per_person._settings["may_be_a_cohort"]))
        frame[["estimate", "se", "lower", "upper"]] *= factor
        frame["measure"] = frame["measure"].map(FOR_EVERYONE)
        settings, remarks = {**per_person._settings, "people": factor}, (*doubts, *per_person._remarks)
        for name in settings.keys() & WITHOUT_NOISE:
            settings[name] = [value and factor * value for value in settings[name]]  # None if it is not known
        if len(quiet := settings.get("evpi_without_noise", ())) == 1 and quiet[0] is not None:
            remarks += (f"For the population, the EVPI without that noise is about {amount(quiet[0])}.",)
        return replace(per_person, _frame=frame, _settings=settings, _remarks=remarks, ceiling=None)
    values = np.reshape(
        [number(value, "per_person") for value in several(per_person, "per_person")], np.shape(per_person)
    )
    if isinstance(per_person, pd.Series | pd.DataFrame):
        return per_person * factor
    return values * factor if values.ndim else float(values) * factor
