"""What every design shares."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from voi._core.errors import InputError, doubt, flag, generator, number, whole
from voi._core.messages import Arg, Phrase, advice, joined, say
from voi._core.types import Array, Seed, Table
from voi._data.psa import PSA, located_inputs, weighted_rows
from voi._data.tables import as_frame, is_plain, predictors
from voi._estimators.base import USE_GUIDED, Predictors
from voi.studies._arms import EVERYONE, Arm, Arms, block_of, headcount
from voi.studies._inputs import (
    LARGEST_LOG,
    Given,
    doubts_of_logs,
    doubts_of_ratio,
    each_of,
    in_a_sentence,
    input_of,
    one_or_more,
    ratio_of,
)
from voi.studies._power import Contrast, size_for


class Study:
    """What every design offers. Call it as `study(inputs, n, rng)` for the summaries of one data set for each row.

    Attributes
    ----------
    pars : tuple of str
        The inputs that it informs.

    Notes
    -----
    The built-in designs also take these features, by keyword. `ratio` is the number treated for each control.
    `dropout` is the share who give no data and are still paid for. `cluster_size` and `icc` divide the effective
    size by 1 + (cluster_size - 1) icc. `heterogeneity` is the standard deviation of the difference between the
    effect in the study's setting and in the decision's: on the scale of a mean, of log odds, or of a log rate.
    `accrual` is the time over which people enter, and `follow_up` the time from the last entry to the end.

    Examples
    --------
    >>> voi.studies.TwoArmNormal("gain", sd=5000, ratio=2, dropout=0.2).participants(100)
    300.0
    """

    pars: tuple[str, ...]
    _arms: float = 1  # how many
    _needs_all_inputs = False
    _lives_in_r = False

    def __call__(self, inputs: Table, n: int, rng: Seed) -> pd.DataFrame:
        frame = as_frame(inputs, "inputs")
        columns = self._simulate(frame, whole(n, "n"), generator(rng))
        return pd.DataFrame(columns, index=frame.index, copy=False)

    def _as_predictors(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> Predictors:
        """The simulated summaries, for the estimators. It skips the DataFrame, which costs as much as the draws."""
        if type(self).__call__ is not Study.__call__:
            return predictors(self(inputs, n, rng), "The study's result")
        columns = self._simulate(inputs, n, rng)
        if all(is_plain(column, len(inputs)) for column in columns.values()):
            return Predictors(tuple(columns.values()), tuple(columns), (False,) * len(columns))
        return predictors(pd.DataFrame(columns, index=inputs.index), "The study's result")

    def participants(self, n: int) -> float:
        """How many people take part in all, at size `n`. Those who drop out are counted."""
        return headcount(self._arms_at(n))

    def size_for_power(
        self,
        difference: float,
        inputs: Table | PSA | None = None,
        *,
        power: float = 0.9,
        alpha: float = 0.05,
        weights: Table | None = None,
    ) -> int:
        """The `n` of a conventional power calculation, for a two-sided test of a true `difference`.

        The difference is in means, in risks, or in the log of an odds, rate or hazard ratio, as suits the design. Risks
        and rates under control are the means of `inputs`, with their `weights` or those of a `PSA`. Allocation and
        dropout are allowed for, and clusters are whole.
        """
        if isinstance(inputs, PSA):
            weights, inputs = inputs.weights if weights is None else weights, located_inputs(inputs)
        frame = pd.DataFrame() if inputs is None else as_frame(inputs, "inputs")
        rows = weighted_rows(weights, frame)
        contrast = self._contrast(number(difference, "difference"), frame, None if rows is None else rows.weights)
        size = self._rounded_up(size_for(contrast, power, alpha))
        for text in (*self._idle(), *contrast.doubts(frame)):
            doubt(text)
        return size

    def log_likelihood(self, summaries: pd.DataFrame, inputs: pd.DataFrame, n: int) -> Array:
        """A row for each data set and a column for each row of inputs; up to a constant in each row."""
        statistics, parameters = zip(*self._factors(summaries, inputs, n), strict=True)
        return np.array(statistics, dtype=float).T @ np.array(parameters)

    def _arms_at(self, n: int) -> Arms:
        accrual, follow_up = getattr(self, "accrual", 0), getattr(self, "follow_up", 0)
        return (Arm(EVERYONE, self._arms * n, accrual=accrual, follow_up=follow_up),)

    def _checked_arms(self, n: int) -> Arms:
        """A user's subclass may count its participants in its own way, and then has one arm."""
        arms, people = self._arms_at(n), self.participants(n)
        return arms if math.isclose(headcount(arms), people) else (arms[0]._replace(name=EVERYONE, people=people),)

    @property
    def _clock_only(self) -> tuple[str, ...]:
        """The times that do not change its data."""
        return ("accrual", "follow_up")

    @property
    def _rate_input(self) -> str:
        """The input that is a rate in the study's unit of time, if there is one."""
        return ""

    @property
    def _step(self) -> float:
        """Sizes that are multiples of this have whole clusters."""
        return 1

    @property
    def _largest(self) -> float:
        """The largest `n` that can be simulated."""
        return math.inf

    def _rounded_up(self, n: float) -> int:
        return round(math.ceil(n / self._step) * self._step)

    def _entering_over(self, time: float) -> "Study":
        """The study with entry staggered over at least this time; or itself, if that does not change the data."""
        return self

    @property
    def _has_own_code(self) -> bool:
        """Whether it runs a user's code, so that only a trial can show which inputs it reads in which rows."""
        return True

    def _reads_in(self, scenario: str) -> Sequence[str]:
        """The inputs that it is known to read in the rows of a scenario."""
        return () if self._has_own_code else self.pars

    def _idle(self) -> Iterator[str]:
        """A doubt for each argument that has no effect, or that contradicts another."""
        yield from ()

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        """A doubt for each input that looks to be on another scale. An impossible value is an error."""
        yield from ()

    def _described(self) -> dict[str, str]:
        """The study in the words of a protocol, by topic. Inputs' names are marked, for a report to label."""
        informing = say(", informing {}", in_a_sentence(self.pars)) if self.pars else ""
        return {"Design": say("The analyst’s own simulation{}.", informing)}

    def _expected(self, inputs: pd.DataFrame, weights: Array | None, n: int) -> dict[str, str]:
        """More topics for its description, which depend on the inputs and perhaps on the size."""
        return {}

    def _contrast(self, difference: float, inputs: pd.DataFrame, weights: Array | None) -> Contrast:
        design = Phrase(python=type(self).__name__, words="This design")
        raise InputError(say("{} has no power calculation.", design) + advice(" Leave {} out.", Arg("difference")))

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        raise NotImplementedError

    def _factors(self, data: pd.DataFrame, inputs: pd.DataFrame, n: int) -> list[tuple[Any, Array]]:
        """The log likelihood as a sum of products: a function of the data times a function of the inputs."""
        design = Phrase(python=repr(self), words="this design")
        remedy = advice(' Use {} or "gam".', Arg("method", "guided"))
        raise InputError(say("This method needs a likelihood, which {} lacks.{}", design, remedy))


@dataclass(unsafe_hash=True, repr=False)
class Design(Study):
    """A built-in design, with what real studies have. docs/studies.md says what each feature does."""

    ratio: float = field(default=1, kw_only=True)
    dropout: float = field(default=0, kw_only=True)
    cluster_size: float = field(default=1, kw_only=True)
    icc: float = field(default=0, kw_only=True)
    heterogeneity: float = field(default=0, kw_only=True)
    accrual: float = field(default=0, kw_only=True)

    def _check_features(self) -> None:
        self.ratio = number(self.ratio, say("{} (treated for each control)", Arg("ratio")), 0, above=True)
        self.dropout = number(self.dropout, say("{} (a proportion)", Arg("dropout")), 0, 0.99)
        self.cluster_size = number(self.cluster_size, "cluster_size", 1)
        self.icc = number(self.icc, say("{} (a correlation)", Arg("icc")), 0, 1)
        self.heterogeneity = number(self.heterogeneity, say("{} (a standard deviation)", Arg("heterogeneity")), 0)
        self.accrual = number(self.accrual, "accrual", 0)
        if self.ratio != 1 and (self._arms < 2 or hasattr(self, "shares")):
            design = Phrase(python=f"this {type(self).__name__}", words="this design")
            raise InputError(say("{} has no use in {}: it needs a control and a treated arm.", Arg("ratio"), design))

    @property
    def _has_own_code(self) -> bool:
        return False

    def _one_arm_each(self, given: Sequence[Given]) -> None:
        names = [one for one in given if isinstance(one, str)]
        if len(set(names)) < len(names):
            raise InputError(say("Each arm needs an input of its own, but the arms are {}.", in_a_sentence(names)))
        self.pars, self._arms = tuple(names), len(given)

    @property
    def _arm_inputs(self) -> Sequence[Given]:
        """The input, or the known number, that sets each arm apart."""
        return self.pars

    @property
    def _arm_labels(self) -> list[str]:
        return [one if isinstance(one, str) else f"arm {k}" for k, one in enumerate(self._arm_inputs, 1)]

    @property
    def _allocation(self) -> dict[str, float]:
        """The people in each arm, per unit of `n`."""
        names = {1: [EVERYONE], 2: ["control", "treated"]}.get(int(self._arms)) or self._arm_labels
        return {name: self.ratio if k else 1 for k, name in enumerate(names)}

    @property
    def _step(self) -> float:
        return self.cluster_size * block_of(list(self._allocation.values())) if self.cluster_size > 1 else 1

    def _arms_at(self, n: int) -> Arms:
        size, follow_up = self.cluster_size, getattr(self, "follow_up", 0)
        each = Arm("", n, size, self.accrual, follow_up, to_the_end="accrual" not in self._clock_only)
        arms = [each._replace(name=name, people=n * share) for name, share in self._allocation.items()]
        if size > 1 and n == round(round(n / self._step) * self._step):  # an odd ratio must not split a cluster
            arms = [
                arm if arm.in_whole_clusters else arm._replace(people=round(arm.people / size) * size) for arm in arms
            ]
        return tuple(arms)

    @property
    def _design_effect(self) -> float:
        return 1 + (self.cluster_size - 1) * self.icc

    def _effective(self, n: int | None = None) -> Array:
        """Each arm's effective size, after dropout and clustering: at size `n`, or else per unit of `n`."""
        people = list(self._allocation.values()) if n is None else [arm.people for arm in self._arms_at(n)]
        return np.array(people) * (1 - self.dropout) / self._design_effect

    def _setting(self, arm: int, rows: int, rng: np.random.Generator) -> Array | float:
        """How far the study's setting differs from the decision's: in each treated arm's effect, or in a lone arm."""
        differs = self.heterogeneity and (arm or self._arms == 1)
        return self.heterogeneity * rng.normal(size=rows) if differs else 0.0

    def _refuse_heterogeneity(self) -> None:
        if self.heterogeneity:
            raise InputError(
                say("This method needs a likelihood, which is not known with {}.", Arg("heterogeneity")) + USE_GUIDED
            )

    def _idle(self) -> Iterator[str]:
        if self.icc and self.cluster_size == 1:
            remedy = advice(" Give {} too, or leave {} out.", Arg("cluster_size", ...), Arg("icc"))
            yield say("{} has no effect, as there are no clusters.{}", Arg("icc"), remedy)
        if self.cluster_size > 1 and not self.icc:
            yield say(
                "People in a cluster were taken to be independent, so {} loses no information.{}",
                Arg("cluster_size"),
                advice(" Give {}.", Arg("icc", ...)),
            ).about("icc")

    def _data(self) -> str:
        """What is measured, and which inputs it informs."""
        raise NotImplementedError

    def _described(self) -> dict[str, str]:
        count = len(self._allocation)
        if count == 1:
            kind, counted = "A study of one group", "Everyone"
        else:
            kind = f"A cluster trial of {count} arms" if self.cluster_size > 1 else f"A trial of {count} arms"
            counted = "The people in each arm" if self.ratio == 1 else "The controls"
        if self.ratio != 1:
            counted += f"; each treated arm has {self.ratio:g} for each control"
        about = {"Design": say("{}. {}", kind, self._data()), "What n counts": f"{counted}."}
        about["Dropout"] = (
            f"{100 * self.dropout:.3g}% give no data, and are still paid for." if self.dropout else "None is assumed."
        )
        if self.cluster_size > 1:
            about["Clusters"] = (
                f"{self.cluster_size:g} people in each, with a correlation of {self.icc:g} within them: a design "
                f"effect of {self._design_effect:.3g}."
            )
        if self.heterogeneity:
            about["Setting"] = (
                f"The effect in the study differs from that in practice, with a standard deviation of "
                f"{self.heterogeneity:g}."
            )
        return about

    def __repr__(self) -> str:
        given = [
            one
            for one in sorted(fields(self), key=lambda one: bool(one.kw_only))
            if getattr(self, one.name) != one.default
        ]
        values = [(one.name, getattr(self, one.name)) for one in given]
        return f"{type(self).__name__}({', '.join(f'{name}={text_of(value)}' for name, value in values)})"


def text_of(value: Any) -> str:
    if isinstance(value, tuple) and callable(value[0]):
        return f"[{', '.join(map(text_of, value))}]"
    return getattr(value, "__name__", "function") if callable(value) else repr(value)


@dataclass(unsafe_hash=True, repr=False)
class AtOneTime(Design):
    """A design whose outcome is measured once, so that its follow-up changes the timeline and not the data."""

    follow_up: float = field(default=0, kw_only=True)

    def _check_features(self) -> None:
        self.follow_up = number(self.follow_up, "follow_up", 0)
        super()._check_features()


@dataclass(unsafe_hash=True, repr=False)
class WithRatios(Design):
    """A design whose treated arms may be given as ratios to the control arm, or as their logs."""

    log: bool | None = field(default=None, kw_only=True)
    _RATIOS: ClassVar[tuple[str, ...]]  # the arguments that hold them

    @property
    def _ratio_argument(self) -> str:
        """The argument that the ratios were given as, such as "odds_ratio"."""
        return next((name for name in self._RATIOS if getattr(self, name) is not None), self._RATIOS[0])

    @property
    def _ratios(self) -> tuple[Given, ...]:
        return each_of(getattr(self, self._ratio_argument))

    @property
    def _natural_inputs(self) -> list[str]:
        """The inputs that must be on their natural scale, and not be logs."""
        return [name for name in self.pars if name not in self._ratios]

    def _check_ratios(self, own_arms: int) -> None:
        """Check `log` and the ratios. `own_arms` counts the arms that have a risk, rate or curve of their own."""
        given = [name for name in self._RATIOS if getattr(self, name) is not None]
        self.log = None if self.log is None else flag(self.log, "log")
        if len(given) > 1:
            raise InputError(say("Give {} or {}, not both.", Arg(given[0]), Arg(given[1])))
        if given and own_arms > 1:
            raise InputError(
                say("{} stands in place of the treated arm's own inputs. Give one or the other.", Arg(given[0]))
            )
        if self.log and not given:
            remedy = advice(" Give {}, or leave it out.", joined(map(Arg, self._RATIOS), " or "))
            raise InputError(say("{} has no use without a ratio.{}", Arg("log", True), remedy))
        for name in given:
            setattr(self, name, one_or_more(getattr(self, name), name, -LARGEST_LOG if self.log else 0))

    def _ratio_values(self, inputs: pd.DataFrame) -> list[Array]:
        return [ratio_of(inputs, one, self._ratio_argument, self.log) for one in self._ratios]

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        self._ratio_values(inputs)
        yield from doubts_of_logs(self._natural_inputs)
        for name in (one for one in self._ratios if isinstance(one, str)):
            values = input_of(inputs, name, self._ratio_argument)
            as_log, stated = bool(self.log), self.log is not None
            yield from doubts_of_ratio(values, name, self._ratio_argument, as_log, stated, self._RATIOS)

    @property
    def _ratio_in_words(self) -> str:
        """The kind of ratio that was given, such as "log odds ratio"."""
        words = self._ratio_argument.replace("_", " ")
        return f"log {words}" if self.log else words

    def _by_arm(self, what: str, own: Sequence[Given]) -> str:
        """A sentence that says where each arm's risk or rate (`what`) comes from."""
        if not self._ratios:
            return say("The {} is {}{}.", what, in_a_sentence(own), ", control first" if len(own) > 1 else "")
        control = say("The {} under control is {}", what, in_a_sentence(own))
        return say("{}, and the {} with treatment is {}.", control, self._ratio_in_words, in_a_sentence(self._ratios))
