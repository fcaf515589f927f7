"""The plan for a study: whom it helps, when it reports and what it costs.

Each argument is declared here once. The functions' signatures and help, the command's flags and the report follow.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeAlias, TypeVar

from voi._analysis.population import DISCOUNTING, Population, people
from voi._analysis.use import Use
from voi._core.errors import InputError, number, several, unknown, whole
from voi._core.messages import Arg, joined, say

Cost: TypeAlias = Sequence[float]  # one number, or the ends of a 95% range
Function = TypeVar("Function", bound=Callable[..., Any])


class Kind(NamedTuple):
    """What sort of value an argument takes."""

    unit: str  # as the command's help names it; the report formats by it
    types: str  # as a docstring names them
    check: Callable[[Any, str], Any]
    cases: bool = False  # whether several values give a case each


def _as_given(value: Any, name: str) -> Any:
    return value  # `people` checks these, together


def _cost(value: Any, name: str) -> Cost:
    ends = [number(end, name, 0) for end in several(value, name)]
    if len(ends) > 2 or ends[0] > ends[-1]:
        raise InputError(say("{} must be a number or a range (low, high), not {!r}.", Arg(name), value))
    return ends


def _cost_by_arm(value: Any, name: str) -> Cost | dict[str, Cost]:
    if isinstance(value, Mapping):
        return {str(arm): _cost(cost, name) for arm, cost in value.items()}
    return _cost(value, name)


def _years_or_function(value: Any, name: str) -> Any:
    return value if callable(value) else number(value, name, 0)


def _options(value: Any, name: str) -> list[str] | dict[str, str]:
    if isinstance(value, Mapping):
        return {str(arm): str(option) for arm, option in value.items()}
    return list(map(str, several(value, name)))


_positive = partial(number, low=0, above=True)
COST = Kind("COST", "float or (low, high)", _cost)
COST_BY_ARM = Kind("COST", "float, (low, high) or dict", _cost_by_arm)
PEOPLE_BY_YEAR = Kind("PEOPLE", "float, dict or list", lambda value, name: Population.of(value), True)
USE = Kind("OPTION", "str or dict", Use.of)
OPTIONS = Kind("OPTION", "list or dict", _options)
CONVENTION = Kind("CONVENTION", " or ".join(f'"{name}"' for name in DISCOUNTING), _as_given)


class Argument(NamedTuple):
    kind: Kind
    label: str  # in a report
    help: str
    default: Any

    @property
    def needed(self) -> bool:
        return self.default is MISSING


def _argument(kind: Kind, label: str, help: str, default: Any = MISSING) -> Any:
    return field(default=default, metadata={"argument": Argument(kind, label, help, default)})


@dataclass(kw_only=True)
class Plan:
    """The plan with one population, horizon and discount rate."""

    population: Population = _argument(
        PEOPLE_BY_YEAR,
        "Patients a year",
        "People affected each year: one number, or one from each year in which it changes. The first is year 0.",
    )
    horizon: float = _argument(
        Kind("YEARS", "float or list", _as_given, True),
        "Time until the decision no longer matters",
        "Years from now until the decision no longer matters.",
    )
    discount: float = _argument(
        Kind("SHARE", "float or list", _as_given, True), "Discount rate", "The yearly rate, as a proportion.", 0.035
    )
    discounting: str = _argument(
        CONVENTION, "Discounting", "Annual discounting counts the first year in full; continuous does not.", "annual"
    )
    uptake: float = _argument(
        Kind("SHARE", "float", number), "Uptake of the results", "The share whose care will follow the evidence.", 1
    )
    fixed_cost: Cost = _argument(COST, "Fixed cost", "A number, or a 95% range. All costs are paid now.")
    cost_per_participant: Cost | Mapping[str, Cost] = _argument(
        COST_BY_ARM, "Cost for each participant", "For everyone, or for each arm by its name."
    )
    cost_per_cluster: Cost | Mapping[str, Cost] = _argument(
        COST_BY_ARM, "Cost for each cluster", "For each cluster of a cluster trial.", 0
    )
    cost_per_year: Cost = _argument(COST, "Cost for each year", "For each year until the results arrive.", 0)
    recruitment: float | None = _argument(
        Kind("PEOPLE", "float", _positive),
        "Participants recruited a year",
        "People a year, in all arms. Recruiting and follow-up then come before the delay.",
        None,
    )
    time_unit: float | None = _argument(
        Kind("YEARS", "float", _positive),
        "The study’s unit of time",
        "Years in the unit of the study's accrual and follow-up: 1/12 for months. Giving it makes them count. Any rate "
        "or survival curve must be in the same unit, as it is never converted.",
        None,
    )
    delay: float | Callable[[int], float] = _argument(
        Kind("YEARS", "float or function of n", _years_or_function),
        "Delay",
        "With a rate of recruitment, years from the end of follow-up to the results. Without, all the years from now.",
        0,
    )
    arm_options: Sequence[str] | Mapping[str, str] | None = _argument(
        OPTIONS,
        "What the arms get",
        "The option that each arm gets, control first. What participants forgo against the best is then counted.",
        None,
    )
    meanwhile: Use | None = _argument(
        USE,
        "What other patients get meanwhile",
        "The option that other patients get until the results, or each option's share of them. By default the best.",
        None,
    )
    budget: float | None = _argument(
        Kind("COST", "float", _positive),
        "Budget",
        "The most that the study may cost, at the middle of any range.",
        None,
    )
    max_n: int | None = _argument(Kind("N", "int", whole), "Largest n", "The largest size allowed.", None)
    scenario: dict[str, Any] = field(default_factory=dict)  # what sets it apart from other plans, as a table shows it
    worth: float = 1.0  # the money value of a unit of net benefit: 1, but in the search for the least cost of health

    def __post_init__(self) -> None:
        self.reach(0)
        self.horizon, self.discount = float(self.horizon), float(self.discount)
        for name, argument in ARGUMENTS.items():
            if (value := getattr(self, name)) is not None:
                setattr(self, name, argument.kind.check(value, name))
        if self.meanwhile is not None and self.arm_options is None:
            raise InputError(
                say(
                    "{} needs {} too: the option that each arm gets, control first.",
                    Arg("meanwhile"),
                    Arg("arm_options"),
                )
            )

    @classmethod
    def each(cls, given: Mapping[str, Any]) -> list["Plan"]:
        """A plan for each combination of the populations, horizons and discount rates."""
        if strangers := [name for name in given if name not in ARGUMENTS]:
            raise unknown("argument", strangers[0], ARGUMENTS)
        given = {name: value for name, value in given.items() if value is not None}
        if missing := [name for name, argument in ARGUMENTS.items() if argument.needed and name not in given]:
            needed = joined(map(Arg, missing), ", ")
            raise InputError(say("The value of a study cannot be set against its cost without {}.", needed))
        values = {name: _cases_of(name, given[name]) for name in SCENARIOS if name in given}
        plans = []
        for labels in product(*values.values()):
            case = dict(zip(values, labels, strict=True))
            own = {name: values[name][label] for name, label in case.items()}
            plans.append(cls(**given | own, scenario={name: case[name] for name in case if len(values[name]) > 1}))
        return plans

    def reach(self, years: float) -> float:
        """The discounted number of people whose care follows results that arrive after so many years."""
        return people(self.population, self.horizon, self.discount, years, self.uptake, self.discounting)

    def has(self, name: str) -> bool:
        """Whether the argument differs from its default."""
        default = ARGUMENTS[name].default
        return getattr(self, name) not in (default, [default])

    def delay_at(self, n: float) -> float:
        return number(self.delay(int(n)), "delay", 0) if callable(self.delay) else self.delay

    def settings(self, sizes: Sequence[float]) -> dict[str, Any]:
        """The arguments as plain values, without the optional ones that were not used."""
        always = ("discount", "discounting", "uptake", "delay")
        given = {name: getattr(self, name) for name in ARGUMENTS if name in always or self.has(name)}
        if callable(self.delay):
            given["delay"] = list(map(self.delay_at, sizes))
        if self.meanwhile is not None:
            given["meanwhile"] = self.meanwhile.plain
        return given | {"population": self.population.plain}


def _cases_of(name: str, given: Any) -> dict[Any, Any]:
    """Each distinct value, by what a table shows for it. Populations are shown in words if any of them changes."""
    values = several(given, name)
    if name == "population" and any(isinstance(one, Mapping) for one in values):
        return {one.label: one for one in map(Population.of, values)}
    return {one: one for one in values}


ARGUMENTS: dict[str, Argument] = {one.name: one.metadata["argument"] for one in fields(Plan) if one.metadata}
SCENARIOS = tuple(name for name, argument in ARGUMENTS.items() if argument.kind.cases)


def takes_a_plan(*, needed: bool) -> Callable[[Function], Function]:
    """Show the plan's arguments in place of `**plan`: in the signature, and where the docstring has that line.

    Without `needed`, those that have no default may be left to each candidate study.
    """

    def show(function: Function) -> Function:
        signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        parameters = [one for one in signature.parameters.values() if one.name != "plan"]
        lines = []
        for name, argument in ARGUMENTS.items():
            default = (inspect.Parameter.empty if needed else None) if argument.needed else argument.default
            parameters.append(inspect.Parameter(name, keyword, default=default))
            optional = ", optional" if default is None else ""
            lines += [f"{name} : {argument.kind.types}{optional}", f"    {argument.help}"]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        function.__doc__ = re.sub(
            r"(?m)^( *)\*\*plan$", lambda found: textwrap.indent("\n".join(lines), found[1]), function.__doc__ or ""
        )
        return function

    return show
