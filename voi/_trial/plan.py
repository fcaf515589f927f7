"""What a study costs, when it reports and whom it helps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from voi._analysis.population import people
from voi._core.errors import InputError, listing, number, several, unknown
from voi._estimators.base import Z95
from voi._results.result import Part

Cost: TypeAlias = float | Sequence[float]  # a number, or a 95% range
SCENARIOS = ("population", "horizon", "discount")  # each may have several values


def _ends(value: Any, name: str) -> list[float]:
    ends = [number(end, name, 0) for end in several(value, name)]
    if len(ends) > 2 or ends[0] > ends[-1]:
        raise InputError(f"{name} must be a number or a range (low, high), not {value!r}.")
    return ends


def _by_arm(given: Mapping[str, Any] | Sequence[Any], part: Part, name: str) -> dict[str, Any]:
    if part.arms is None:
        raise InputError(f"{name} needs the study's arms, which this EVSI no longer holds. Compute it again.")
    values = dict(given) if isinstance(given, Mapping) else dict(zip(part.arms, given, strict=False))
    if set(values) != set(part.arms) or len(given) != len(part.arms):
        raise InputError(f"{name} needs one value for each of the study's arms: {listing(part.arms)}.")
    return values


class Ledger(NamedTuple):
    years: float  # until the results arrive
    reach: float  # discounted people whose care follows them
    cost: float
    forgone: float  # net benefit lost while the study runs
    errors: list[float]  # standard deviations of cost and forgone benefit, from independent sources


@dataclass
class Plan:
    """The arguments of `enbs`, for one scenario."""

    population: float
    horizon: float
    fixed_cost: Cost
    cost_per_participant: Cost | Mapping[str, Cost]
    discount: float = 0.035
    delay: float | Callable[[int], float] = 0
    uptake: float = 1
    discounting: str = "annual"
    recruitment: float | None = None
    cost_per_year: Cost = 0
    time_unit: float = 1
    arm_options: Sequence[str] | Mapping[str, str] | None = None
    meanwhile: str | None = None
    scenario: dict[str, float] = field(default_factory=dict)  # what sets it apart from other plans

    def __post_init__(self) -> None:
        people(self.population, self.horizon, self.discount, 0, self.uptake, self.discounting)
        self.uptake, self.time_unit = number(self.uptake, "uptake"), number(self.time_unit, "time_unit", 0, above=True)
        self.delay = self.delay if callable(self.delay) else number(self.delay, "delay", 0)
        if self.recruitment is not None:
            self.recruitment = number(self.recruitment, "recruitment (people a year)", 0, above=True)
        self.fixed_cost, self.cost_per_year = (
            _ends(self.fixed_cost, "fixed_cost"),
            _ends(self.cost_per_year, "cost_per_year"),
        )
        each = self.cost_per_participant
        self.cost_per_participant = (
            {str(arm): _ends(cost, "cost_per_participant") for arm, cost in each.items()}
            if isinstance(each, Mapping)
            else _ends(each, "cost_per_participant")
        )
        if isinstance(self.arm_options, str):
            self.arm_options = [self.arm_options]
        if self.meanwhile is not None and self.arm_options is None:
            raise InputError("meanwhile needs arm_options too: the option that each arm gets, control first.")

    @classmethod
    def each(cls, **given: Any) -> list["Plan"]:
        """One for each combination of the populations, horizons and discount rates."""
        known = [one.name for one in fields(cls)][:-1]
        for name in set(given) - set(known):
            raise unknown("argument", name, known)
        if missing := [name for name in known[:4] if given.get(name) is None]:
            raise InputError(f"The value of a study cannot be set against its cost without {listing(missing)}.")
        values = {name: list(dict.fromkeys(several(given[name], name))) for name in SCENARIOS if name in given}
        cases = [dict(zip(values, case, strict=True)) for case in product(*values.values())]
        return [cls(**given | case, scenario={k: v for k, v in case.items() if len(values[k]) > 1}) for case in cases]

    def _until(self, years: float) -> float:
        """The discounted number of people a year for so many years from now."""
        years = min(years, self.horizon)
        return people(1, years, self.discount, 0, 1, self.discounting) if years > 0 else 0.0

    def ledger(self, part: Part, losses: Mapping[str, Any] | None, t: int) -> Ledger:
        recruiting = 0 if part.running or self.recruitment is None else part.participants / self.recruitment
        followed = part.follow_up * self.time_unit if part.running or self.recruitment else 0
        years = (
            recruiting
            + followed
            + (number(self.delay(int(part.n)), "delay", 0) if callable(self.delay) else self.delay)
        )
        items: list[tuple[Any, float]] = [(self.fixed_cost, 1), (self.cost_per_year, years)]
        if isinstance(self.cost_per_participant, Mapping):
            costs = _by_arm(self.cost_per_participant, part, "cost_per_participant")
            items += [(costs[arm], count) for arm, count in (part.arms or {}).items()]
        else:
            items.append((self.cost_per_participant, part.participants))
        treated = self._treated(part, recruiting, years)
        for option in treated.keys() - (losses or {}).keys():
            raise unknown("option", option, losses or {})
        lost = [(*(losses or {})[option][t], count) for option, count in treated.items()]
        return Ledger(
            years,
            people(self.population, self.horizon, self.discount, years, self.uptake, self.discounting),
            sum((ends[0] + ends[-1]) / 2 * count for ends, count in items),
            sum(mean * count for mean, _, count in lost),
            [(ends[-1] - ends[0]) / 2 / Z95 * count for ends, count in items]
            + [np.sqrt(v) * count for _, v, count in lost],
        )

    def _treated(self, part: Part, recruiting: float, years: float) -> dict[str, float]:
        """The discounted number of people who get each named option before the results arrive."""
        counts: dict[str, float] = {}
        if self.arm_options is None:
            return counts
        # Those in a running trial have had their treatment, whatever is decided now.
        worth = 0 if part.running else self._until(recruiting) / min(recruiting, self.horizon) if recruiting else 1
        for arm, option in _by_arm(self.arm_options, part, "arm_options").items():
            counts[str(option)] = counts.get(str(option), 0) + (part.arms or {})[arm] * worth
        if self.meanwhile is not None:
            others = max(self.population * self._until(years) - part.participants * worth, 0)
            counts[str(self.meanwhile)] = counts.get(str(self.meanwhile), 0) + others
        return counts

    def settings(self, parts: Sequence[Part]) -> dict[str, Any]:
        """As plain values, without the later features that were not used."""
        later = [one for one in fields(self)[8:-1] if getattr(self, one.name) not in (one.default, [one.default])]
        given = {one.name: getattr(self, one.name) for one in (*fields(self)[:8], *later)}
        if callable(self.delay):
            given["delay"] = [float(self.delay(int(part.n))) for part in parts]
        return given | {name: float(given[name]) for name in SCENARIOS}
