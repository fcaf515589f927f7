"""Where a plan and its study disagree: arguments that do nothing, time that is not counted, too few patients."""

import re
from collections.abc import Iterator

from voi._core.errors import InputError
from voi._results.result import Part, Result
from voi._trial.costs import is_for_everyone
from voi._trial.plan import Plan
from voi._trial.timeline import Timeline, in_years, own_time, timeline, years_per_unit
from voi.studies._arms import Arms, headcount, rescaled, to_recruit

CLOSE = 0.05  # two times, or two sizes of an arm, agree if they are within this share


def idle(plan: Plan, n: float, arms: Arms) -> dict[str, str]:
    """A warning for each argument that was given and cannot change the answer."""
    running, at_once = not to_recruit(arms), not timeline(plan, n, arms).years
    reasons = {
        "time_unit": (not any(arm.accrual or arm.follow_up for arm in arms), "the study has no accrual or follow_up"),
        "cost_per_year": (at_once, "the results come at once. Give recruitment= or delay="),
        "meanwhile": (at_once, "the results come at once. Give recruitment= or delay="),
        "cost_per_cluster": (not any(arm.clusters for arm in arms), "the study has no cluster_size"),
        "recruitment": (running, "the trial has already recruited"),
        "arm_options": (running and not plan.has("meanwhile"), "those in a running trial have had their treatment"),
    }
    return {
        name: f"{name} has no effect, as {reason}."
        for name, (holds, reason) in reasons.items()
        if holds and plan.has(name) and arms[0].name
    }


def lateness(plan: Plan, n: float, arms: Arms, searched: bool) -> Iterator[str]:
    """Of the smallest study. Programs may sweep a delay past the horizon, so that is an error only in a search."""
    if (years := timeline(plan, n, arms).years) < plan.horizon:
        return
    unit = any(arm.accrual or arm.follow_up for arm in arms) and not plan.has("time_unit")
    text = (
        f"Even at n = {n:,.0f} the results arrive after {in_years(years)}, which is past the horizon of "
        f"{plan.horizon:g}, so nobody gains from them. "
        + ("If the study's times are not in years, give time_unit=. Otherwise shorten" if unit else "Shorten")
        + " the study or the delay, or lengthen the horizon."
    )
    # A plan that is late only by its accrual, or by a follow-up with no recruitment, has always been accepted.
    certain = tuple(arm._replace(accrual=0) for arm in arms if arm.enrolled or plan.has("recruitment"))
    if (searched or plan.has("recruitment")) and timeline(plan, n, certain).years >= plan.horizon:
        raise InputError(text)
    yield text


def about_time(plan: Plan, part: Part, times: Timeline, searched: bool) -> Iterator[str]:
    if times.is_short and plan.has("delay"):
        yield (
            f"The study's accrual and follow-up take {own_time(plan, times)}, but without recruitment the delay is "
            f"all the time counted: {in_years(times.years)}. Lengthen delay, or give recruitment=; and time_unit= if "
            "the study's times are not in years."
        )
    elif times.is_short:
        yield (
            f"The study's accrual and follow-up, {own_time(plan, times)}, were left out, so its benefit is overstated. "
            "Give time_unit= (1 for years, 1/12 for months), and recruitment= if you can."
        )
    if plan.recruitment and to_recruit(part.arms):
        yield from _about_entry(part, to_recruit(part.arms) / plan.recruitment, years_per_unit(plan), searched)


def _about_entry(part: Part, by_rate: float, unit: float, searched: bool) -> Iterator[str]:
    accrual = max(arm.accrual for arm in part.arms) * unit
    both = f"At n = {part.n:,.0f} recruitment takes {in_years(by_rate)}, but accrual is {in_years(accrual)}."
    # A search spreads entry over the recruiting itself. Here the EVSI is as it was simulated.
    unspread = [arm.follow_up * unit for arm in part.arms if arm.to_the_end and not searched]
    if accrual > (1 + CLOSE) * by_rate:
        yield f"{both} The accrual was counted, as it is longer. Leave it out to have recruitment decide."
    elif unspread and by_rate - accrual > CLOSE * (accrual + min(unspread)):
        yield (
            f"{both} The wait was counted, but not the longer follow-up of those who enter early, so the value is "
            "understated. Give the study that accrual=, or let best_design choose the sizes."
        )
    elif 0 < accrual < (1 - CLOSE) * by_rate:
        yield f"{both} The longer time was counted. Leave accrual out, or make the two agree."


def too_many(plan: Plan, arms: Arms, times: Timeline) -> str:
    """In a sentence for the verdict, if there are more participants than patients."""
    inside_delay = 0 if times.counted else times.delay
    years = min(times.recruiting or inside_delay or plan.horizon, plan.horizon)
    if to_recruit(arms) <= (patients := plan.population * years) * (1 + 1e-9):
        return ""
    return (
        f"The study needs {to_recruit(arms):,.0f} participants, which is more than the {patients:,.0f} patients that "
        f"there are in {in_years(years)}."
    )


def about_arms(plan: Plan, parts: list[Part], searched: bool) -> Iterator[str]:
    if plan.arm_options and is_for_everyone(plan.arm_options) and len({arm.name for arm in parts[0].arms}) > 1:
        yield "arm_options names one option, so every arm was taken to get it. Give one for each arm, control first."
    split = [part.n for part in parts if not all(arm.enrolled or arm.in_whole_clusters for arm in part.arms)]
    if split and not searched:
        yield (
            f"At n = {split[0]:,.0f} an arm is not a whole number of clusters, and a part of one was paid for as a "
            "whole. Give sizes that are multiples of cluster_size, or let best_design choose."
        )


def about_allocation(n: int, arms: Arms, when_large: Arms) -> Iterator[str]:
    """A search rounds each arm to whole clusters, which in a small trial moves the allocation."""
    wanted = rescaled(when_large, headcount(arms) / headcount(when_large))
    if any(abs(arm.people / other.people - 1) > CLOSE for arm, other in zip(arms, wanted, strict=True)):
        people = " : ".join(f"{arm.people:,.0f}" for arm in arms)
        yield f"At n = {n:,}, whole clusters make the arms {people}, which is not quite the ratio or shares given."


def about_storage(result: Result) -> Iterator[str]:
    """A result that was saved by an earlier release, or pieced together in R, holds less of its study."""
    if "study" not in result.settings and not result._parts[0].arms[0].name:
        yield (
            "This table has lost its study, so any accrual, follow-up or clusters were left out. Use the result of "
            "evsi() as it came, or subset; or put all the time into delay=."
        )
    named = set(re.findall(r"\b(accrual|follow_up|cluster_size)=", result.settings.get("study", "")))
    for part in result._parts:
        if result._about is None or not part.arms[0].name:
            held = {"follow_up"} if any(arm.follow_up for arm in part.arms) else set()
            if lost := sorted(named - held):
                yield f"This EVSI lacks its study's {' and '.join(lost)}, which was left out. Compute it again."
                return
