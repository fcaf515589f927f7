"""A cut in one option's price. Net benefit is linear in the cut, so one analysis serves all cuts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.decisions import Decision, choices_in_words, losses
from voi._core.errors import InputError, number, several, unknown
from voi._core.format import amount
from voi._core.messages import Arg, either, say
from voi._core.types import Array
from voi._data.spend import Spends
from voi._data.subgroups import with_a_share
from voi._data.units import needs_a_value
from voi._estimators.base import Outputs
from voi._estimators.estimate import Z95

TENTHS = np.arange(11) / 10


class Cut(NamedTuple):
    """A cut in the price at which something changes, with its 95% interval."""

    estimate: float
    lower: float
    upper: float

    def __str__(self) -> str:
        return f"{self.estimate:.1%} (95% interval {max(self.lower, 0):.1%} to {min(self.upper, 1):.1%})"


class Icers(NamedTuple):
    """The priced option against its best rival, in one decision."""

    versus: str
    values: Array  # at each cut
    effect: float  # the extra effect, whose sign says how to read them


def checked_cuts(cuts: Any) -> Array:
    if cuts is None:
        return TENTHS
    name = say("Each cut (a proportion of the price, such as 0.1)").about("cuts")
    return np.array(list(dict.fromkeys(number(cut, name, 0, 1) for cut in several(cuts, "cuts"))))


@dataclass
class Priced:
    analysis: Analysis  # at list price, and one threshold
    option: str
    given: Spends
    labels: Mapping[str, str] = field(default_factory=dict)  # what to call the options

    def __post_init__(self) -> None:
        self.spends = self.given.each
        if unit := self.analysis.scale.health:
            raise InputError(needs_a_value(unit, "The cost of a study"))
        if self.option not in self.analysis.given.options:
            raise unknown("option", self.option, self.analysis.given.options)
        self.k, self.rows = self.analysis.given.options.index(self.option), self.analysis.given.rows
        if not any(self.rows.mean(spend) for spend in self.spends):
            raise InputError(say("{} is zero in every row, so there is no price to cut.", Arg("spend")))
        self.shares, self.outputs = zip(*self.analysis.populations, strict=True)
        self.subgroups = list(with_a_share(self.analysis.joined.get("subgroups")))

    def shown(self, options: Iterable[Any]) -> str:
        """The label of the option that everyone gets, or else that of each subgroup's."""
        return choices_in_words((self.labels.get(str(one), str(one)) for one in options), self.subgroups)

    def doubts(self) -> Iterator[str]:
        yield from dict.fromkeys(self.given.doubts)
        if self.analysis.scale.may_be_health:
            yield self.analysis.scale.may_be_health
        for outputs, spend in zip(self.outputs, self.spends, strict=True):
            costs, paid = outputs.parts[-1], float(self.rows.mean(spend))
            totals = (
                len(outputs.parts) == 2 and self.rows.weighted(costs).any(axis=0).all()
            )  # increments have a column of zeros
            if totals and paid > (cost := float(self.rows.mean(costs[:, self.k]))) * (1 + 1e-9) > 0:
                yield say(
                    "The mean spend, {}, is more than the whole cost of {!r}, {}. Check that {} is for one person, "
                    "discounted, and in the same units.",
                    amount(paid),
                    self.labels.get(self.option, self.option),
                    amount(cost),
                    either(say("{}", Arg("spend")), "the spend"),
                )

    @property
    def list_price(self) -> str:
        """What to call the price before any cut."""
        discount = self.given.discount
        return f"the agreed price, {100 * discount:.4g}% below list" if discount else "list price"

    def _along(self, group: int, cuts: Array, shift: float = 0.0) -> Outputs:
        """One decision's outputs along these cuts, if the option also costs `shift` more for each person.

        The estimators take any net benefit of the form x * a - b for several x. Here x is the cut, a is the spend, and
        b is minus the net benefit at list price.
        """
        outputs = self.outputs[group]
        is_priced = np.arange(len(outputs.options)) == self.k
        parts = np.outer(self.spends[group], is_priced), shift * is_priced - outputs.benefit(outputs.x, 0)
        return Outputs(parts, cuts, outputs.options, outputs.sampling)

    def alone(self, group: int, cuts: Array, shift: float) -> Analysis:
        """As `at`, for the subgroup with this number alone."""
        outputs, analysis = self._along(group, cuts, shift), self.analysis
        decision = Decision(1.0, outputs, analysis.decisions[0].simulations)
        own: dict[str, Any] = {"given": outputs, "shared": [decision], "saved": analysis.saved[group : group + 1]}
        return replace(analysis, **own, subgroups=(), rng=analysis.seed, axis="cut")

    def at(self, cuts: Array) -> Analysis:
        """The analysis along these cuts, whose results have a column `cut` in place of `wtp`."""
        each = [self._along(group, cuts) for group in range(len(self.outputs))]
        parts = (np.tensordot(self.shares, [one.parts[p] for one in each], 1) for p in (0, 1))
        subgroups = list(zip(self.shares, each, strict=True)) if self.subgroups else ()
        return replace(
            self.analysis,
            given=replace(each[0], parts=tuple(parts)),
            subgroups=subgroups,
            rng=self.analysis.seed,
            shared=[],
            axis="cut",
        )

    @cached_property
    def break_even(self) -> list[Cut]:
        """For each decision: the cut from which the option beats every rival. It is negative if none is needed."""
        found = []
        for outputs, spend, decision in zip(self.outputs, self.spends, self.analysis.decisions, strict=True):
            benefit, paid = outputs.benefit(outputs.x, 0), max(float(self.rows.mean(spend)), 1e-100)
            leads = np.delete(benefit - benefit[:, [self.k]], self.k, axis=1)
            cuts = self.rows.mean(leads) / paid
            margins = Z95 * np.sqrt(decision.outputs.rows.variance(leads - np.outer(spend, cuts))) / paid
            found.append(Cut(*(float(ends.max()) for ends in (cuts, cuts - margins, cuts + margins))))
        return found

    def _against_the_best_rival(self, outputs: Outputs, spend: Array, cuts: Array) -> Icers:
        """The best rival is the same at every cut, as only the priced option's cost changes."""
        means = outputs.benefit(outputs.mean, 0)
        rival = int(np.where(np.arange(len(means)) == self.k, -np.inf, means).argmax())
        versus, missing = self.shown([outputs.options[rival]]), np.full(len(cuts), np.nan)
        if len(outputs.parts) == 1 or not outputs.parts[1].any():  # net benefits, or health with no costs
            return Icers(versus, missing, 0.0)
        effect, cost = (float(self.rows.mean(part[:, self.k] - part[:, rival])) for part in outputs.parts)
        return Icers(versus, (cost - cuts * self.rows.mean(spend)) / effect if effect else missing, effect)

    def icers(self, cuts: Array) -> dict[str, Icers]:
        """The ICERs of each subgroup by its name, or else those of everyone under an empty name."""
        each = zip(self.subgroups or [""], self.outputs, self.spends, strict=True)
        return {label: self._against_the_best_rival(outputs, spend, cuts) for label, outputs, spend in each}

    def _for_everyone(self, cuts: Array) -> Icers:
        """The ICERs of giving the option to everyone. There are none against a mixture of the subgroups' rivals."""
        rivals = [own.versus for own in self.icers(cuts).values()]
        if len(set(rivals)) > 1:
            return Icers(choices_in_words(rivals, self.subgroups), np.full(len(cuts), np.nan), 0.0)
        return self._against_the_best_rival(self.analysis.given, np.tensordot(self.shares, self.spends, 1), cuts)

    def table(self, cuts: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A row for each cut; and one for each cut and option, with its shortfall and the EVPI."""
        analysis = self.at(cuts)
        best = np.array([np.array(one.outputs.options)[one.outputs.best] for one in analysis.decisions])
        risks, evpi = risk_table(analysis), analysis.perfect.evpi
        for_all = self._for_everyone(cuts)
        table = {
            "cut": cuts,
            "wtp": self.analysis.given.wtp[0],
            "best": list(map(self.shown, best.T)),
            "versus": for_all.versus,
            "icer": for_all.values,
            "shortfall": risks["shortfall"][risks["option"] == self.option].to_numpy(),
            "evpi": evpi.value,
            **dict(zip(("evpi_lower", "evpi_upper"), evpi.interval, strict=True)),
        }
        return pd.DataFrame(table), risks.assign(option=[self.shown([one]) for one in risks["option"]])


def risk_table(analysis: Analysis) -> pd.DataFrame:
    """For each threshold, or cut, and option: the loss from giving it to everyone now, and the EVPI."""
    shortfalls, evpi = losses(analysis.decisions), analysis.perfect.evpi.value
    rows = [
        (wtp, option, max(own[t][0], 0.0), evpi[t])
        for t, wtp in enumerate(analysis.given.wtp)
        for option, own in shortfalls.items()
    ]
    return pd.DataFrame(rows, columns=[analysis.axis, "option", "shortfall", "evpi"])
