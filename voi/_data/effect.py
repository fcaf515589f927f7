"""A PSA from a published effect and its 95% interval, for those who have a meta-analysis and no model.

The method is that of Glynn, Claxton and Rothery's RANE (Rapid Assessment of Need for Evidence).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from voi._core.errors import InputError, doubt, flag, number, seed_of, several, whole
from voi._core.messages import Arg, advice, joined, say
from voi._core.rounding import plural
from voi._core.types import Array
from voi._data.psa import PSA, provenance_of, with_provenance
from voi._data.units import gained
from voi._estimators.estimate import Z95

OPTIONS = CONTROL, TREATED = "Control", "Treatment"
BASELINE, TREATED_RISK = "baseline risk", "treated risk"
INPUTS = {"odds_ratio": "odds ratio", "risk_ratio": "risk ratio", "difference": "difference"}  # by their arguments
MOST_ROWS = 100_000_000  # several gigabytes
FEWEST_ROWS = 100
MOST_IMPOSSIBLE = 0.01  # the share of draws whose treated risk may be put back within 0 and 1


def _argument(kind: str) -> Arg:
    """Marked, since a study has arguments of the same names."""
    return Arg(kind, of="effect")


def _percent(risk: float) -> str:
    return f"{100 * risk:.4g}%"


def _interval(given: Any, name: Arg, what: str) -> tuple[float, float]:
    ends = [number(end, say("Each limit of {}", name)) for end in several(given, name)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(say("{} must be {}, the lower one first; not {!r}.", name, what, given))
    return ends[0], ends[1]


def _between(low: float, high: float, scores: Array) -> Array:
    """Normal draws whose 95% interval has these limits."""
    return (low + high) / 2 + scores * (high - low) / (2 * Z95)


@dataclass(frozen=True)
class Effect:
    """Of treatment against control."""

    kind: str  # the name of its argument
    low: float
    high: float

    @classmethod
    def of(cls, each: dict[str, Any]) -> "Effect":
        given = {kind: limits for kind, limits in each.items() if limits is not None}
        if len(given) != 1:
            raise InputError(say("Give the effect as just one of {}.", joined(map(_argument, INPUTS), ", ")))
        ((kind, limits),) = given.items()
        effect = cls(kind, *_interval(limits, _argument(kind), "the two limits of its 95% interval"))
        if effect.is_ratio and effect.low <= 0:
            template = "The limits of {} must be above 0, not {:g}. If they are logs, give their exponentials."
            raise InputError(say(template, _argument(kind), effect.low))
        return effect

    @property
    def is_ratio(self) -> bool:
        return self.kind != "difference"

    def draws(self, scores: Array) -> Array:
        if self.is_ratio:
            return np.asarray(np.exp(_between(np.log(self.low), np.log(self.high), scores)))
        return _between(self.low, self.high, scores)

    def treated_risk(self, baseline: Array, draws: Array) -> Array:
        if self.kind == "odds_ratio":
            return np.asarray(baseline * draws / (1 - baseline + baseline * draws))
        return baseline * draws if self.is_ratio else baseline + draws

    def in_words(self, events: str) -> str:
        centre = float(self.draws(np.zeros(1))[0])
        numbers = f"{centre:.3g} (95% interval {self.low:g} to {self.high:g})"
        if self.is_ratio:
            return f"The {INPUTS[self.kind]} for {events} with treatment is {numbers}, and its log is normal."
        return f"The difference in {events} per person, treatment less control, is {numbers}, and is normal."


@dataclass(frozen=True)
class Baseline:
    """The risk under control. Its limits are equal if it is known."""

    low: float
    high: float

    @classmethod
    def of(cls, given: Any) -> "Baseline":
        if len(several(given, "baseline")) == 1:
            low = high = number(given, "baseline")
        else:
            low, high = _interval(given, Arg("baseline"), "a risk, or the two limits of its 95% interval")
        if not 0 < low <= high < 1:
            template = "{} is a risk, so it must be above 0 and below 1, as in 0.35; not {!r}."
            raise InputError(say(template, Arg("baseline"), given))
        return cls(low, high)

    def draws(self, scores: Array) -> Array:
        from scipy.special import expit, logit

        if self.low == self.high:
            return np.full(len(scores), self.low)
        return np.asarray(expit(_between(logit(self.low), logit(self.high), scores)))

    @property
    def in_words(self) -> str:
        if self.low == self.high:
            return f"The risk without treatment is {_percent(self.low)}, and is taken as known."
        centre = float(self.draws(np.zeros(1))[0])
        return (
            f"The risk without treatment is {100 * centre:.3g}% (95% interval {_percent(self.low)} to "
            f"{_percent(self.high)}). Its log odds are normal, and independent of the effect."
        )


def _scores(rows: int, seed: int) -> tuple[Array, Array]:
    """Two sets of evenly spread normal quantiles, each in a random order. Means of them hardly vary with the seed."""
    from scipy.special import ndtri

    quantiles, shuffler = ndtri((np.arange(rows) + 0.5) / rows), np.random.default_rng(seed)
    return shuffler.permutation(quantiles), shuffler.permutation(quantiles)


def _about_impossible_risks(treated: Array, effect: Effect) -> list[str]:
    """A doubt if a few of the treated risks are below 0 or above 1, and an error if more are."""
    count = np.count_nonzero((treated < 0) | (treated > 1))
    if not count:
        return []
    where = " or ".join(side for side, is_so in {"below 0": treated < 0, "above 1": treated > 1}.items() if is_so.any())
    found = say(
        "With this {} and {}, the risk with treatment is {} in {:,} of the {:,} draws.",
        _argument(effect.kind),
        Arg("baseline"),
        where,
        count,
        len(treated),
    )
    remedy = advice(
        " Give the effect as {}, which keeps every risk within those limits.", Arg("odds_ratio", ..., of="effect")
    )
    if count > MOST_IMPOSSIBLE * len(treated):
        problem = found + " That is impossible. Check that all are proportions, and not percentages." + remedy
        raise InputError(problem.about(effect.kind))
    return [found + " Those risks were set to the nearest possible." + remedy]


def _with_a_baseline(effect: Effect, draws: Array, risk: Array) -> tuple[dict[str, Array], Array, list[str]]:
    """The inputs, the risk with treatment, and any doubts."""
    treated = effect.treated_risk(risk, draws)
    doubts, treated = _about_impossible_risks(treated, effect), np.clip(treated, 0, 1)
    if effect.kind == "difference":  # a trial of two arms takes their risks, or a ratio
        return {INPUTS[effect.kind]: treated - risk, BASELINE: risk, TREATED_RISK: treated}, treated, doubts
    if effect.kind == "risk_ratio":  # so that a trial finds the same risks, and none above 1 by rounding
        draws = np.minimum(draws, (1 - 1e-12) / risk)
    return {INPUTS[effect.kind]: draws, BASELINE: risk}, treated, doubts


def _about_percentages(effect: Effect, events: str) -> list[str]:
    if max(-effect.low, effect.high) <= 1:
        return []
    template = "{} was taken to be up to {:g} {} for each person. If it is in percentage points, divide it by 100."
    return [say(template, _argument("difference"), max(-effect.low, effect.high), events)]


def _rule(mcd: float, events: str, lower_is_better: bool) -> str:
    aim = f"Only {events} count, and {'fewer' if lower_is_better else 'more'} are better."
    if not mcd:
        return f"{aim} Any gain would justify treatment: its costs and other effects are left out."
    return (
        f"{aim} To make up for its costs and other effects, treatment must {'avert' if lower_is_better else 'add'} "
        f"{1000 * mcd:,.4g} for every 1,000 people. That minimum clinical difference is taken off its gain."
    )


def from_effect(arguments: dict[str, Any]) -> PSA:
    """`arguments` are all those of `PSA.from_effect`."""
    effect = Effect.of({kind: arguments[kind] for kind in INPUTS})
    lower_is_better, unit = flag(arguments["lower_is_better"], "lower_is_better"), arguments["unit"]
    if not isinstance(unit, str) or not unit.strip():
        raise InputError(say("{} must name the event, as in {!r}.", Arg("unit"), "death"))
    events, rows = plural(unit), whole(arguments["rows"], "rows", FEWEST_ROWS)
    number(rows, "rows", FEWEST_ROWS, MOST_ROWS)
    seed = seed_of(arguments["rng"])
    scores, other_scores = _scores(rows, seed)
    draws, assumptions = effect.draws(scores), [effect.in_words(events)]
    if arguments["baseline"] is not None:
        baseline = Baseline.of(arguments["baseline"])
        control = baseline.draws(other_scores)
        inputs, treated, doubts = _with_a_baseline(effect, draws, control)
        mcd = number(arguments["mcd"], say("{} (a difference in risks, such as 0.01)", Arg("mcd")), 0, 0.99)
        assumptions.append(baseline.in_words)
    elif effect.is_ratio:
        raise InputError(say("{} is needed with a ratio: the risk of the event without treatment.", Arg("baseline")))
    else:
        control, treated, inputs = np.zeros(rows), draws, {INPUTS[effect.kind]: draws}
        mcd, doubts = number(arguments["mcd"], "mcd", 0), _about_percentages(effect, events)
    psa = PSA(
        effects={CONTROL: control, TREATED: treated + mcd if lower_is_better else treated - mcd},
        inputs=inputs,
        lower_is_better=lower_is_better,
        unit=unit if lower_is_better else gained(unit),
    )
    assumptions.append(_rule(mcd, events, lower_is_better))
    known = replace(provenance_of(psa), assumptions=tuple(assumptions), effect=_as_given(arguments | {"rng": seed}))
    return with_provenance(psa, known.saying(doubts=map(doubt, doubts)))


def _as_given(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments that differ from their defaults, as plain values."""
    defaults = PSA.from_effect.__kwdefaults__ or {}
    plain = {name: np.asarray(value).tolist() for name, value in arguments.items()}
    return {name: value for name, value in plain.items() if value != defaults[name]}
