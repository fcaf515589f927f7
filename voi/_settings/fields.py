"""The settings of an analysis, each with its words. A study's settings are in `designs`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, NamedTuple

from voi._core.format import UNITS_OF_TIME
from voi._report import MOST_THRESHOLDS
from voi._trial import plan


class Takes(Enum):
    NUMBER = auto()
    AMOUNT = auto()  # of money or people, which may be written with a separator for thousands
    AMOUNT_BY_YEAR = auto()  # an amount, or a table of them by the year from which each holds
    SHARE = auto()
    COST = auto()  # an amount, or a range
    COST_BY_ARM = auto()
    TEXT = auto()
    SWITCH = auto()  # off unless it is given
    YES_OR_NO = auto()  # or left for voi to work out
    OPTION = auto()
    USE = auto()  # an option that everyone gets, or a table of the options' shares
    INPUT = auto()
    INPUT_OR_NUMBER = auto()
    RATIO = auto()  # an input; or a number, though not in the app
    GROUPS = auto()  # lists of inputs
    RANGES = auto()  # for each feature, the values to try or the ends of a range
    SUB_STUDIES = auto()  # a list of designs, each with its share
    DISTRIBUTIONS = auto()  # a list of survival curves, each with its name and parameters, and perhaps its scenario
    DISCOUNTS = auto()  # by option, the spend on it and the share that is taken off that
    CANDIDATES = auto()  # by label, the settings that are each candidate's own


FROM_A_LIST = (Takes.OPTION, Takes.INPUT, Takes.RATIO)  # the app offers the PSA's names for these


@dataclass(frozen=True)
class Field:
    name: str
    takes: Takes
    label: str
    help: str = ""
    unit: str | None = None  # as the command's help names its value
    most: int = 1  # above 1 its value is a list, and the app has up to so many boxes
    default: Any = None  # what the library takes if it is left out
    needed: bool = False
    choices: Mapping[Any, str] = field(default_factory=dict)  # the usual values, in words
    scale: str = ""  # the scale that an input's values must suit
    repeats: bool = False  # whether a list may stand for its one value, as for several cases; not in the app
    in_app: bool = True  # whether the app has a form for it
    argument: str = ""  # its name in the library, if that is another


def by_name(*fields: Field) -> dict[str, Field]:
    return {one.name: one for one in fields}


class Extra(NamedTuple):
    """The settings of an optional section of the report, which `report` usually takes together as one dict."""

    title: str
    fields: dict[str, Field]
    together: bool = True  # if not, each is an argument of `report` itself

    @property
    def first(self) -> Field:
        """The setting that asks for the section. The others have no use without it."""
        return next(iter(self.fields.values()))


MANY = 200
_YEARS = {length: f"{unit.capitalize()}s" for unit, length in UNITS_OF_TIME.items()}


def _of_a_plan(name: str, argument: plan.Argument) -> Field:
    kinds = {
        plan.COST: Takes.COST,
        plan.COST_BY_ARM: Takes.COST_BY_ARM,
        plan.PEOPLE_BY_YEAR: Takes.AMOUNT_BY_YEAR,
        plan.USE: Takes.USE,
    }
    units = {"SHARE": Takes.SHARE, "YEARS": Takes.NUMBER, "OPTION": Takes.OPTION, "CONVENTION": Takes.TEXT}
    return Field(
        name,
        kinds.get(argument.kind) or units.get(argument.kind.unit, Takes.AMOUNT),
        argument.label,
        argument.help,
        argument.kind.unit,
        most=MANY if argument.kind == plan.OPTIONS else 1,
        default=None if argument.needed else argument.default,
        needed=argument.needed,
        choices=_YEARS if name == "time_unit" else {},
        repeats=argument.kind.cases,
        # The app's first chapters have no study and discount annually, so another convention would disagree with them.
        in_app=name != "discounting",
    )


_PLAN = {name: _of_a_plan(name, argument) for name, argument in plan.ARGUMENTS.items()}
POPULATION = {name: _PLAN[name] for name in plan.SCENARIOS}
PLAN = {name: one for name, one in _PLAN.items() if name not in POPULATION}

JOINING = by_name(  # scenarios
    Field(
        "inputs_differ",
        Takes.SWITCH,
        "Inputs are meant to differ between the scenarios",
        "As survival at five years does between rival curves. Learning it then also says which is true.",
    ),
    Field(
        "borrow_inputs",
        Takes.SWITCH,
        "An input that a scenario lacks is only unused there",
        "It has the same distribution whichever is true, so a study can measure it. Not for rival curves’ parameters.",
    ),
)
READING = by_name(
    *JOINING.values(),
    Field(
        "incremental",
        Takes.YES_OR_NO,
        "The costs and effects are",
        "Whether the outputs are differences from one comparator.",
        choices={
            False: "Totals",
            True: "Differences from one comparator",
            "previous": "Differences from the option before",
        },
    ),
    Field(
        "lower_is_better",
        Takes.YES_OR_NO,
        "Which way is better",
        "Whether less of the effect is better, as with DALYs.",
        choices={False: "More of the effect", True: "Less of the effect"},
    ),
    Field(
        "decimal",
        Takes.TEXT,
        "Decimal mark",
        "A point or a comma, where the file does not show which.",
        "MARK",
        choices={".": "Point: 1,234.5", ",": "Comma: 1.234,5"},
    ),
    Field("encoding", Takes.TEXT, "Encoding", "For text that is neither Unicode nor Western European, such as cp1251."),
)
RUNNING = by_name(  # a workbook. Its other settings name cells
    Field("rows", Takes.AMOUNT, "Number of draws", "More draws narrow the intervals, and take longer.", default=10_000),
    READING["incremental"],
    READING["lower_is_better"],
    *JOINING.values(),
    Field(
        "separate_evidence",
        Takes.YES_OR_NO,
        "An input whose distribution differs between subgroups",
        "Whether an input whose distribution differs between subgroups is drawn independently in each.",
        choices={True: "Has separate evidence in each", False: "Moves in step in all of them"},
    ),
    Field("rng", Takes.NUMBER, "Seed of the draws", "A whole number. The same seed gives the same draws."),
)
DECISION = by_name(
    Field("wtp", Takes.AMOUNT, "Threshold", "Willingness to pay per unit of effect.", most=MOST_THRESHOLDS),
    Field("currency", Takes.TEXT, "Currency", "A sign or code, such as £ or EUR."),
    Field("unit", Takes.TEXT, "Unit of effect", "Such as QALY or death, if the columns’ names do not say."),
    Field("health", Takes.SWITCH, "Give values in health", "Net health benefit, in place of money."),
)
POOLED = Field("pooled", Takes.SWITCH, "One decision for all subgroups", in_app=False)
PRICE = by_name(
    Field("price_of", Takes.OPTION, "Option whose price is cut", unit="OPTION", needed=True, argument="option"),
    Field(
        "spend",
        Takes.INPUT_OR_NUMBER,
        "Spend on it",
        "For one person over the whole horizon, discounted, at list price: a column or a number.",
        "COLUMN",
        scale="spend",
    ),
    Field("cuts", Takes.SHARE, "Cuts", "As shares of the price. By default, every tenth.", most=MANY),
)
OF_A_DISCOUNT = by_name(
    replace(
        PRICE["spend"],
        label="Spend on it at list price",
        help="For one person over the whole horizon, at its present value: a column or a number.",
        needed=True,
    ),
    Field("share", Takes.SHARE, "Discount", "As a share of the list price.", needed=True),
)
AGREED_DISCOUNT = Field(
    "agreed_discount",
    Takes.DISCOUNTS,
    "Agreed discounts",
    "An option, the spend on it at list price, and the share that is agreed off that. Later cuts are off what is left.",
    argument="discounts",
)
TERMS = by_name(
    Field(
        "qaly_weight",
        Takes.NUMBER,
        "Weight on QALYs",
        "It multiplies every option’s effects, as 1.2 or 1.7 does for a severe condition.",
        "WEIGHT",
        default=1,
    ),
    AGREED_DISCOUNT,
)
APPROVAL = by_name(  # for a committee's choices
    Field(
        "interim_cut",
        Takes.SHARE,
        "Further cut until the results",
        "A share off the price then in force, for as long as the option is approved with research.",
        "SHARE",
    ),
    Field(
        "irrecoverable",
        Takes.AMOUNT,
        "Cost of adopting it that cannot be recovered",
        "Such as equipment or training: in all, and not per person.",
        "AMOUNT",
    ),
    Field(
        "reversible",
        Takes.SHARE,
        "Chance that approval can be withdrawn",
        "If the study’s results are bad.",
        "SHARE",
        default=1,
    ),
)
CURRENT = Field(
    "current",
    Takes.USE,
    "What patients get today",
    "Each option’s share of them, for the value of giving everyone the best option.",
    "OPTION=SHARE",
)
# By the name of the table in the settings file. If its settings go together, that is the argument of `report` too.
EXTRAS = {"use": Extra("Current use", by_name(CURRENT), together=False), "price": Extra("Price cuts", PRICE | APPROVAL)}
INPUTS = by_name(
    Field(
        "independent",
        Takes.SWITCH,
        "The inputs were drawn independently",
        "Vouch for this only if you know it, and the intervals narrow. Do not, if any were calibrated together.",
    ),
    Field("no_gam", Takes.SWITCH, "Leave out the comparison with mgcv", "That is the established method, and needs R."),
    Field("method", Takes.TEXT, "Method of estimation", default="guided", in_app=False),
    Field(
        "no_adjust",
        Takes.SWITCH,
        "Do not adjust for the other inputs",
        "Safer if many inputs are correlated, as after calibration. Otherwise it only loses precision.",
    ),
    Field("seed", Takes.NUMBER, "Seed", "The same seed gives the same numbers.", in_app=False, argument="rng"),
)
PARS = Field("pars", Takes.GROUPS, "Inputs to rank", in_app=False)
DOCUMENT = by_name(
    Field("title", Takes.TEXT, "Title", "The report’s heading.", default="Value of information"),
    Field("marking", Takes.TEXT, "Marking", "Words for the top of every page, such as Confidential."),
)
LABELS_FILE = Field("labels_file", Takes.TEXT, "File of labels", in_app=False, argument="labels")
