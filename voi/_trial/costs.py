"""What a study of one size costs, what is forgone while it runs, and whom it reaches."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from voi._analysis.population import discounted_years
from voi._analysis.use import Use
from voi._core.errors import InputError, listing, unknown
from voi._core.messages import Arg, Message, message_of, say
from voi._estimators.estimate import Z95
from voi._trial.plan import Cost, Plan
from voi._trial.timeline import Timeline, timeline
from voi.studies._arms import EVERYONE, Arms, to_recruit

# For each option and threshold: the mean loss against the best option, and its variance.
Losses: TypeAlias = Mapping[str, Any] | None


class Ledger(NamedTuple):
    timeline: Timeline
    reach: float  # discounted people whose care follows the results
    cost: float
    forgone: float  # net benefit lost while the study runs
    cost_errors: list[float]  # standard deviations, from the ranges
    forgone_errors: list[float]  # standard deviations, from Monte Carlo error
    worth: float = 1.0  # the money value of one unit of net benefit

    def gain(self, value: float) -> float:
        """What the study brings in all, if the results are worth `value` for each person."""
        return value * self.reach - self.forgone

    def net(self, value: float) -> float:
        """The ENBS."""
        return self.worth * self.gain(value) - self.cost


def by_arm(given: Mapping[str, Any] | Sequence[Any], arms: Arms, argument: str) -> dict[str, Any]:
    names = list(dict.fromkeys(arm.name for arm in arms))
    if names == [""]:
        raise InputError(
            say("{} needs the study's arms, which this EVSI no longer holds. Compute it again.", Arg(argument))
        )
    if is_for_everyone(given):
        return dict.fromkeys(names, given[EVERYONE] if isinstance(given, Mapping) else given[0])
    values = dict(given) if isinstance(given, Mapping) else dict(zip(names, given, strict=False))
    if "control" not in names and len(names) > 1:  # the first of several arms may go by either name
        values = {names[0] if name == "control" else name: value for name, value in values.items()}
    if set(values) != set(names) or len(given) != len(names):
        raise InputError(say("{} needs one value for each of the study's arms: {}.", Arg(argument), listing(names)))
    return values


def is_for_everyone(given: Mapping[str, Any] | Sequence[Any]) -> bool:
    return list(given) == [EVERYONE] if isinstance(given, Mapping) else len(given) == 1


def _priced(plan: Plan, argument: str, arms: Arms, counts: list[float]) -> list[tuple[Cost, float]]:
    """Each price, and how many are bought at it."""
    if not isinstance(given := getattr(plan, argument), Mapping):
        return [(given, sum(counts))]
    if is_for_everyone(given):
        return [(given[EVERYONE], sum(counts))]
    return [
        (price, sum(count for arm, count in zip(arms, counts, strict=True) if arm.name == name))
        for name, price in by_arm(given, arms, argument).items()
    ]


def treated(plan: Plan, arms: Arms, times: Timeline) -> Counter[str]:
    """The discounted number of people who get each named option before the results arrive."""
    counts: Any = Counter()
    if plan.arm_options is None:
        return counts
    entry = min(times.recruiting, plan.horizon)
    discounted = discounted_years(0, entry, plan.discount, plan.discounting) / entry if entry else 1
    options = by_arm(plan.arm_options, arms, "arm_options")
    for arm in arms:  # those in a running trial have had their treatment, whatever is decided now
        counts[options[arm.name]] += 0 if arm.enrolled else arm.people * discounted
    if plan.meanwhile is not None:
        patients = plan.population.between(0, min(times.years, plan.horizon), plan.discount, plan.discounting)
        others = max(patients - to_recruit(arms) * discounted, 0)
        for option, share in plan.meanwhile.shares.items():
            counts[option] += share * others
    return counts


def meanwhile_in_words(meanwhile: Any) -> Message:
    """What those outside the study get, and what that is set against. `meanwhile` is as the user gave it, or None."""
    gets = "the option that is best now" if meanwhile is None else Use.of(meanwhile, "meanwhile").in_words
    comparator = "With no study, everyone is taken to get the best option at once."
    return say("Until the results come, other patients get {}. {}", gets, comparator)


def ledger(plan: Plan, n: float, arms: Arms, losses: Losses, t: int) -> Ledger:
    """The accounts of a study of size n, at the threshold numbered `t`."""
    times, losses = timeline(plan, n, arms), losses or {}
    bought = [(plan.fixed_cost, 1), (plan.cost_per_year, times.years)]
    bought += _priced(plan, "cost_per_participant", arms, [arm.people for arm in arms])
    bought += _priced(plan, "cost_per_cluster", arms, [arm.clusters for arm in arms])
    counts = treated(plan, arms, times)
    if strangers := [option for option in counts if option not in losses]:
        given_in = "meanwhile" if plan.meanwhile and strangers[0] in plan.meanwhile.shares else "arm_options"
        raise InputError(message_of(unknown("option", strangers[0], losses)).about(given_in))
    lost = [(*losses[option][t], count) for option, count in counts.items()]
    errors = [np.sqrt(variance) * count for _, variance, count in lost]
    if plan.meanwhile and len(plan.meanwhile.shares) > 1:
        errors = [sum(errors)]  # the losses are all against one option, so their errors may well go together
    return Ledger(
        timeline=times,
        reach=plan.reach(times.years),
        cost=sum((ends[0] + ends[-1]) / 2 * count for ends, count in bought),
        forgone=sum(mean * count for mean, _, count in lost),
        cost_errors=[(ends[-1] - ends[0]) / 2 / Z95 * count for ends, count in bought],
        forgone_errors=errors,
        worth=plan.worth,
    )


def limit_passed(plan: Plan, n: float, cost: float) -> str:
    """The argument that rules this size out, if any does."""
    if plan.max_n is not None and n > plan.max_n:
        return "max_n"
    return "budget" if plan.budget is not None and round(cost, 6) > plan.budget else ""


def nothing_allowed(plan: Plan, n: float, cost: float) -> InputError:
    limit = limit_passed(plan, n, cost)
    return InputError(
        say(
            "Even the smallest study, with n = {:,.0f} at a cost of {:,.0f}, is beyond {} = {:,.10g}. Raise that "
            "limit, or try a smaller study.",
            n,
            cost,
            Arg(limit),
            getattr(plan, limit),
        )
    )
