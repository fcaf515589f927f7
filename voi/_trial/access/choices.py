"""The net benefit of each choice over rejecting, after Claxton et al. (2012)."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from voi._core.errors import number
from voi._core.messages import Arg, say
from voi._core.types import Array
from voi._trial.costs import Ledger, treated
from voi._trial.plan import Plan
from voi.studies._arms import Arms

REJECT, ONLY_IN_RESEARCH, WITH_RESEARCH, APPROVE = CHOICES = (
    "reject",
    "only in research",
    "approve with research",
    "approve",
)
RESEARCH = (ONLY_IN_RESEARCH, WITH_RESEARCH)


@dataclass(frozen=True)
class Approval:
    """What comes with approving the option."""

    interim_cut: float = 0.0
    irrecoverable: float = 0.0
    reversible: float = 1.0

    @classmethod
    def checked(cls, interim_cut: Any, irrecoverable: Any, reversible: Any) -> "Approval":
        return cls(
            number(interim_cut, say("{} (a proportion of the price)", Arg("interim_cut")), 0, 1),
            number(irrecoverable, "irrecoverable", 0),
            number(reversible, say("{} (a chance)", Arg("reversible")), 0, 1),
        )


class Timing(NamedTuple):
    """The discounted patients around a study. Each field is a number, or an array with one for each size."""

    before: Any  # the results
    after: Any
    reached: Any  # those of `after` whose care follows the results
    factor: Any  # that discounts a cost which is paid when the results come
    cost: Any
    participants: Any  # for each option, those who get it in the study

    @classmethod
    def of(cls, plan: Plan, ledger: Ledger, arms: Arms, options: tuple[str, ...]) -> "Timing":
        everyone, years = replace(plan, uptake=1), ledger.timeline.years
        after, counts = everyone.reach(years), treated(replace(plan, meanwhile=None), arms, ledger.timeline)
        rate = np.log1p(plan.discount) if plan.discounting == "annual" else plan.discount
        participants = np.array([counts[option] for option in options], float)
        return cls(everyone.reach(0) - after, after, ledger.reach, np.exp(-rate * years), ledger.cost, participants)

    def shift(self, approval: Approval) -> Any:
        """The irrecoverable cost for each patient who gains, if it waits for the results."""
        return self.factor * approval.irrecoverable / np.maximum(self.reached, 1e-300)


class Evidence(NamedTuple):
    """What is known of one subgroup, or of everyone, per person. Gains are over the best of the other options."""

    gain: Array  # of the priced option, at the price in force
    gains: Array  # of each option, along the first axis
    spend: Array  # on the priced option, at that price
    informed: Array  # the gain from choosing among all options after the study
    informed_if_costly: Array  # the same, when adopting the priced option then brings the irrecoverable cost


def approved(gain: Array, people: float, approval: Approval, one: Any = 1.0) -> Array:
    """`one` stands for the number 1, as the gain may be a vector that carries its error."""
    return people * gain - approval.irrecoverable * one


def _in_the_study(evidence: Evidence, timing: Timing) -> Array:
    return np.sum([count * gain for count, gain in zip(timing.participants, evidence.gains, strict=True)], axis=0)


def only_in_research(evidence: Evidence, timing: Timing) -> Array:
    """Before the cost of the study, as below."""
    return timing.reached * evidence.informed_if_costly + _in_the_study(evidence, timing)


def with_research(evidence: Evidence, timing: Timing, approval: Approval, priced: int, one: Any = 1.0) -> Array:
    """`priced` is the number of the priced option."""
    saving = approval.interim_cut * evidence.spend
    others = timing.before - sum(timing.participants)
    meanwhile = others * (evidence.gain + saving) + _in_the_study(evidence, timing)
    meanwhile = meanwhile + timing.participants[priced] * saving
    revised = timing.reached * approval.reversible * (evidence.informed - evidence.gain)
    return meanwhile + timing.after * evidence.gain + revised - approval.irrecoverable * one


def whom_to_approve(if_approved: Array, if_not: Array) -> Array:
    """For each subgroup, along the first axis: whether it gains by approval. If none does, approval is for all."""
    gains = if_approved > if_not
    return gains | ~gains.any(axis=0)
