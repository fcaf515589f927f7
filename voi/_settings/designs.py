"""The built-in designs: what each measures, which inputs it takes, and its features."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

from voi import studies
from voi._core.code import Call
from voi._core.errors import InputError
from voi._core.messages import Arg, say
from voi._settings.fields import MANY, Field, Takes, by_name
from voi._trial.power import ALPHA, POWER


def _input(
    name: str, label: str, scale: str, help: str = "", most: int = 1, needed: bool = True, known: bool = False
) -> Field:
    """An input that a study informs. If it may be `known`, a number can stand in for it."""
    takes = Takes.INPUT_OR_NUMBER if known else Takes.INPUT
    return Field(name, takes, label, help, most=most, needed=needed, scale=scale)


@dataclass(frozen=True)
class KindOfStudy:
    name: str  # of its class in voi.studies
    measures: str  # in a trialist's words
    pars: str  # what it takes in --pars
    informs: tuple[Field, ...]
    # From the settings to the class's first arguments, where those are not simply `informs` in order.
    arrange: Callable[[Mapping[str, Any]], list[Any]] | None = None
    by_keyword: tuple[str, ...] = ()  # those of `informs` that the class takes by name

    def first_arguments(self, values: Mapping[str, Any]) -> list[Any]:
        if self.arrange:
            return self.arrange(values)
        return [values[one.name] for one in self.informs if one.name in values and one.name not in self.by_keyword]


def _two_risks(values: Mapping[str, Any]) -> list[Any]:
    treated = [name for name in ("treated_arm", *RATIOS) if name in values]
    if len(treated) != 1:
        ratios = Arg("odds_ratio"), Arg("risk_ratio")
        problem = say("Give the risk in the treated arm, or else one ratio in its place: {} or {}.", *ratios)
        raise InputError(problem.about("treated_arm"))
    return [values[name] for name in ("control_arm", "treated_arm") if name in values]


def _shape_and_scale_of_each_arm(values: Mapping[str, Any]) -> list[Any]:
    """A single shape or scale is shared by all the arms."""
    shapes, scales = values["shape"], values["scale"]
    arms = max(len(shapes), len(scales))
    if any(len(given) not in (1, arms) for given in (shapes, scales)):
        raise InputError(say("There are {} scales. Give one shape, or one for each.", len(scales)).about("shape"))
    return [given * arms if len(given) == 1 else given for given in (shapes, scales)]


def _curve_of_each_arm(values: Mapping[str, Any]) -> list[Any]:
    """With two times, the columns a, b, c and d are the curves [a, b] and [c, d]."""
    columns, count = values["curve"], len(values["times"])
    return [[columns[start : start + count] for start in range(0, len(columns), count)]]


def parameters_in(curve: Mapping[str, Any]) -> dict[str, Any]:
    """Of one of the curves under `distribution`."""
    return {key: value for key, value in curve.items() if key not in ("name", "scenario")}


def _curve_of_each_scenario(values: Mapping[str, Any]) -> list[Any]:
    curves = {
        one.get("scenario"): Call("studies.Parametric", [one["name"]], parameters_in(one))
        for one in values["distribution"]
    }
    return [curves.get(None, curves)]


_FIRST = "One for each arm, control first."
_RATES = f"{_FIRST} For each unit of the study’s time."
_SHAPE = _input("shape", "Shape", "rate", "Often called gamma. One, or one for each arm.", most=MANY, known=True)
_SCALES = f"Survival is exp(−(t / scale)^shape). {_FIRST} In the study’s unit of time."
_LAMBDAS = f"Survival is exp(−lambda t^shape), with t in the study’s unit of time. {_FIRST}"
DESIGNS = {
    "two-arm-binary": KindOfStudy(
        "TwoArmBinary",
        "Who has an event, such as a relapse, in two arms",
        "two risks, or one with --odds-ratio or --risk-ratio",
        (
            _input("control_arm", "Risk in the control arm", "probability"),
            _input("treated_arm", "Risk in the treated arm", "probability", needed=False),
        ),
        _two_risks,
    ),
    "binomial": KindOfStudy(
        "Binomial",
        "Who has an event, in one group or many arms",
        "the risk in each arm",
        (_input("risks", "Risk of the event", "probability", _FIRST, most=MANY),),
    ),
    "log-odds-ratio": KindOfStudy(
        "LogOddsRatio",
        "Who has an event, where the model has only an odds ratio",
        "a log odds ratio",
        (_input("log_odds_ratio", "The log odds ratio that it would estimate", "log"),),
    ),
    "two-arm-normal": KindOfStudy(
        "TwoArmNormal",
        "A measurement, such as a utility or a cost, in two arms",
        "a difference in means",
        (_input("mean_difference", "The difference in means that it would estimate", "number"),),
    ),
    "normal-mean": KindOfStudy(
        "NormalMean",
        "A measurement, in one group",
        "a mean",
        (_input("mean", "The mean that it would estimate", "number"),),
    ),
    "multi-arm": KindOfStudy(
        "MultiArm",
        "A measurement, in three or more arms",
        "each arm's difference from the control",
        (_input("differences", "Each arm’s difference from control", "number", most=MANY),),
    ),
    "event-counts": KindOfStudy(
        "EventCounts",
        "How many events each person has, such as admissions",
        "the rate in each arm",
        (_input("rates", "Rate of events", "rate", _RATES, most=MANY),),
    ),
    "survival": KindOfStudy(
        "ExponentialSurvival",
        "Time to an event, at a constant hazard",
        "the hazard in each arm",
        (_input("hazards", "Hazard", "rate", _RATES, most=MANY),),
    ),
    "weibull": KindOfStudy(
        "WeibullSurvival",
        "Time to an event, on a Weibull curve with a scale",
        "a shape and then a scale, for one arm or arm after arm",
        (_SHAPE, _input("scale", "Scale", "rate", _SCALES, most=MANY, known=True)),
        _shape_and_scale_of_each_arm,
    ),
    "weibull-rate": KindOfStudy(
        "WeibullSurvival",
        "Time to an event, on a Weibull curve with a lambda",
        "gamma and then lambda in exp(-lambda t^gamma), for one arm or arm after arm",
        (_SHAPE, _input("rate", "Lambda", "rate", _LAMBDAS, most=MANY, known=True)),
        by_keyword=("rate",),
    ),
    "parametric": KindOfStudy(
        "Survival",
        "Time to an event, on a parametric curve for each scenario",
        "none, as --distribution names them",
        (),
        _curve_of_each_scenario,
    ),
    "curve": KindOfStudy(
        "Survival",
        "Time to an event, on a curve that the PSA has in columns",
        "a column for each of --times, for one arm or for each",
        (
            _input(
                "curve", "Share still free of the event", "probability", "One for each time, arm after arm.", most=MANY
            ),
        ),
        _curve_of_each_arm,
    ),
    "diagnostic": KindOfStudy(
        "DiagnosticAccuracy",
        "How well a test detects a condition",
        "a sensitivity and a specificity",
        (_input("sensitivity", "Sensitivity", "probability"), _input("specificity", "Specificity", "probability")),
    ),
}
INFORMED = by_name(*(one for design in DESIGNS.values() for one in design.informs))
STUDY = Field(
    "study", Takes.TEXT, "What would the study measure?", choices={name: one.measures for name, one in DESIGNS.items()}
)
RATIOS = by_name(
    *(
        Field(
            f"{kind}_ratio",
            Takes.RATIO,
            f"{kind.capitalize()} ratio",
            "Of treated to control.",
            "INPUT",
            scale="ratio",
            repeats=True,
        )
        for kind in ("odds", "risk", "rate", "hazard")
    )
)
DISTRIBUTION = Field(
    "distribution",
    Takes.DISTRIBUTIONS,
    "Survival curve",
    "A distribution and its parameters, as in gompertz shape=a rate=b; repeat a parameter for each arm. For rival "
    "curves, repeat the flag for each scenario, as in SCENARIO=gompertz shape=a rate=b.",
)
_FOLLOW_UP = (
    "In the study’s unit of time. How long each person is followed; or, if everyone is followed to the end, the time "
    "from the last entry to the end."
)
FEATURES = by_name(
    DISTRIBUTION,
    Field(
        "log",
        Takes.YES_OR_NO,
        "The model holds the ratio as",
        "Whether the ratio’s column holds its log.",
        choices={False: "The ratio itself", True: "Its log"},
    ),
    *RATIOS.values(),
    Field("sd", Takes.NUMBER, "Standard deviation", "Of one person’s measurement, in the input’s units.", "SD"),
    Field("control_risk", Takes.SHARE, "Risk expected under control", unit="P"),
    Field("shares", Takes.NUMBER, "Allocation", "A number for each arm, control first.", "SHARE", most=MANY),
    Field("prevalence", Takes.INPUT_OR_NUMBER, "Prevalence", "A number or an input.", "P", scale="probability"),
    Field("times", Takes.NUMBER, "Times", "The time of each of the curve’s columns.", "TIME", most=MANY),
    Field(
        "follow_up", Takes.NUMBER, "Follow-up", "From the last entry to the end, in the study’s unit of time.", "TIME"
    ),
    Field(
        "to_the_end",
        Takes.SWITCH,
        "Follow everyone to the end of the trial",
        "Those who enter early are then followed for longer. Otherwise each person is followed for the same time.",
    ),
    Field("dropout", Takes.SHARE, "Dropout", "The share who give no data, and are still paid for.", "SHARE"),
    Field("ratio", Takes.NUMBER, "Treated for each control", unit="RATIO", default=1),
    Field(
        "accrual",
        Takes.NUMBER,
        "Accrual",
        "The time over which people enter. In a search, it is at least as long as recruitment needs.",
        "TIME",
    ),
    Field("loss_rate", Takes.NUMBER, "Hazard of loss to follow-up", unit="RATE"),
    Field("cluster_size", Takes.NUMBER, "People in each cluster", unit="PEOPLE"),
    Field("icc", Takes.NUMBER, "Correlation within clusters", unit="ICC"),
    Field(
        "heterogeneity",
        Takes.NUMBER,
        "Heterogeneity",
        "The standard deviation of the effect, between the study’s setting and the decision’s.",
        "SD",
    ),
    Field(
        "at_risk",
        Takes.AMOUNT,
        "People left in a running trial",
        f"{_FIRST} The size n then counts steps of further follow-up.",
        "PEOPLE",
        most=MANY,
    ),
    Field("step", Takes.NUMBER, "Length of a step of further follow-up", unit="TIME", default=1),
)
RUNNING = ("at_risk", "step")  # the features that make it a trial that is already running
SUB_STUDY = Field("sub_study", Takes.SUB_STUDIES, "Sub-studies", in_app=False)
ONE_DESIGN = by_name(STUDY) | INFORMED | FEATURES
SAMPLING = by_name(
    Field("n", Takes.NUMBER, "Sizes", "Of the control arm, if there is one.", most=MANY, in_app=False),
    Field("datasets", Takes.NUMBER, "Simulated data sets to average over", in_app=False),
)
BY_POWER = by_name(
    Field(
        "difference",
        Takes.NUMBER,
        "Difference to detect",
        "For a power calculation beside the best size: in means, in risks or in a log ratio.",
        "D",
    ),
    Field("power", Takes.SHARE, "Power", unit="P", default=POWER),
    Field("alpha", Takes.SHARE, "Significance level", "Two-sided.", "P", default=ALPHA),
)
VARY = Field("vary", Takes.RANGES, "Features to vary", in_app=False)
CANDIDATE = Field("candidate", Takes.CANDIDATES, "Candidate studies", in_app=False)
SEARCH = by_name(VARY, *BY_POWER.values(), CANDIDATE)


def features_of(study: str) -> dict[str, bool]:
    """The features that the design takes, and whether it needs each."""
    own = fields(getattr(studies, DESIGNS[study].name))
    # The class can do without times only for a curve that is a function, which settings cannot hold.
    takes = {one.name: one.default is MISSING or one.name == "times" for one in own if one.name in FEATURES}
    if study == "parametric":
        del takes["times"]
        takes[DISTRIBUTION.name] = True
    if "loss_rate" in takes:
        takes |= dict.fromkeys(RUNNING, False)
    return takes


def fields_of(study: str) -> dict[str, Field]:
    """The design's inputs and features, each marked as needed or not."""
    takes = features_of(study)
    features = [replace(one, needed=takes[name]) for name, one in FEATURES.items() if name in takes]
    found = by_name(*DESIGNS[study].informs, *features)
    if "to_the_end" in found:
        found["follow_up"] = replace(found["follow_up"], help=_FOLLOW_UP)
    return found


def has_power(study: str) -> bool:
    return getattr(studies, DESIGNS[study].name)._contrast is not studies.Study._contrast
