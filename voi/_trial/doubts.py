"""Where a plan and its study disagree: arguments that do nothing, time that is not counted, too few patients."""

import re
from collections.abc import Iterator

from voi._core.errors import InputError
from voi._core.format import in_years, unit_of_time
from voi._core.messages import Arg, Phrase, advice, either, joined, say
from voi._data.vocabulary import Word
from voi._results.result import Part, Result
from voi._trial.costs import is_for_everyone
from voi._trial.plan import Plan
from voi._trial.timeline import Timeline, own_time, timeline, years_per_unit
from voi.studies._arms import Arms, headcount, rescaled, to_recruit

CLOSE = 0.05  # two times, or two sizes of an arm, agree if they are within this share

_STATING = {  # how a name may state each unit of time
    "year": Word("yearly|annual|annuali[sz]ed|per[ _.-]?(?:year|annum)"),
    "month": Word("monthly|per[ _.-]?month"),
    "week": Word("weekly|per[ _.-]?week"),
    "day": Word("daily|per[ _.-]?day"),
}
_IN_YEARS = Phrase(words=" (1 for years, 1/12 for months)", app="")  # the app lists the units
_OR_SEARCH = advice(", or let {} choose the sizes", Phrase(python="best_design", command="`voi design`"))


def idle(plan: Plan, n: float, arms: Arms) -> dict[str, str]:
    """A warning for each argument that was given and cannot change the answer."""
    running, at_once = not to_recruit(arms), not timeline(plan, n, arms).years
    no_times = say("the study has no {} or {}.", Arg("accrual"), Arg("follow_up"))
    no_wait = "the results come at once." + advice(" Give {} or {}.", Arg("recruitment", ...), Arg("delay", ...))
    reasons = {
        "time_unit": (not any(arm.accrual or arm.follow_up for arm in arms), no_times),
        "cost_per_year": (at_once, no_wait),
        "meanwhile": (at_once, no_wait),
        "cost_per_cluster": (not any(arm.clusters for arm in arms), say("the study has no {}.", Arg("cluster_size"))),
        "recruitment": (running, "the trial has already recruited."),
        "arm_options": (running and not plan.has("meanwhile"), "those in a running trial have had their treatment."),
    }
    return {
        name: say("{} has no effect, as {}", Arg(name), reason)
        for name, (holds, reason) in reasons.items()
        if holds and plan.has(name) and arms[0].name
    }


def lateness(plan: Plan, n: float, arms: Arms, searched: bool) -> Iterator[str]:
    """A doubt if the population changes after the horizon, or if even the smallest study reports after it.

    It is an error only in a search or with a rate of recruitment, since programs may sweep a delay past the horizon.
    """
    yield from plan.population.beyond(plan.horizon)
    if (years := timeline(plan, n, arms).years) < plan.horizon:
        return
    remedy = "Shorten the study or the delay, or lengthen the horizon."
    if any(arm.accrual or arm.follow_up for arm in arms) and not plan.has("time_unit"):
        unit = say(
            "If the study's times are not in years, give {}. Otherwise shorten the study or the delay, or lengthen "
            "the horizon.",
            Arg("time_unit", ...),
        )
        remedy = either(unit, remedy)
    text = say(
        "Even at n = {:,.0f} the results arrive after {}, which is past the horizon of {:g}, so nobody gains from "
        "them. {}",
        n,
        in_years(years),
        plan.horizon,
        remedy,
    )
    # A plan that is late only by its accrual, or by a follow-up with no recruitment, is accepted.
    certain = tuple(arm._replace(accrual=0) for arm in arms if arm.enrolled or plan.has("recruitment"))
    if (searched or plan.has("recruitment")) and timeline(plan, n, certain).years >= plan.horizon:
        raise InputError(text)
    yield text


def about_time(plan: Plan, part: Part, times: Timeline, searched: bool) -> Iterator[str]:
    if times.is_short and plan.has("delay"):
        yield say(
            "The study's accrual and follow-up take {}, but without recruitment the delay is all the time counted: "
            "{}.{}",
            own_time(plan, times),
            in_years(times.years),
            advice(
                " Lengthen {}, or give {}; and {} if the study's times are not in years.",
                Arg("delay"),
                Arg("recruitment", ...),
                Arg("time_unit", ...),
            ),
        )
    elif times.is_short:
        yield say(
            "The study's accrual and follow-up, {}, were left out, so its benefit is overstated.{}",
            own_time(plan, times),
            advice(" Give {}{}, and {} if you can.", Arg("time_unit", ...), _IN_YEARS, Arg("recruitment", ...)),
        )
    if plan.recruitment and to_recruit(part.arms):
        yield from _about_entry(part, to_recruit(part.arms) / plan.recruitment, years_per_unit(plan), searched)


def about_the_rate(plan: Plan, name: str) -> Iterator[str]:
    """A doubt if the name of the study's rate, such as "Annual relapse rate", states another unit than the plan's."""
    stated = [unit for unit, words in _STATING.items() if words.search(name)]
    years = years_per_unit(plan)
    planned = unit_of_time(years, within=CLOSE)
    if len(stated) == 1 and stated[0] != planned:
        yield say(
            "{name!r} is named as a rate for each {unit}, but the study's unit of time was taken to be {taken}. A rate "
            "is never converted, so give the follow-up in {unit}s{match}.",
            name=name,
            unit=stated[0],
            taken=f"a {planned}" if planned else in_years(years),
            match=advice(", and make {} match", Arg("time_unit")),
        )


def _about_entry(part: Part, by_rate: float, unit: float, searched: bool) -> Iterator[str]:
    accrual = max(arm.accrual for arm in part.arms) * unit
    both = f"At n = {part.n:,.0f} recruitment takes {in_years(by_rate)}, but accrual is {in_years(accrual)}."
    # A search spreads entry over the recruiting itself. Here the EVSI is as it was simulated.
    unspread = [arm.follow_up * unit for arm in part.arms if arm.to_the_end and not searched]
    if accrual > (1 + CLOSE) * by_rate:
        yield f"{both} The accrual was counted, as it is longer." + advice(
            " Leave it out to have {} decide.", Arg("recruitment")
        )
    elif unspread and by_rate - accrual > CLOSE * (accrual + min(unspread)):
        yield say(
            "{} The wait was counted, but not the longer follow-up of those who enter early, so the value is "
            "understated.{}",
            both,
            advice(" Give the study that {}{}.", Arg("accrual", ...), _OR_SEARCH),
        )
    elif 0 < accrual < (1 - CLOSE) * by_rate:
        yield f"{both} The longer time was counted." + advice(" Leave {} out, or make the two agree.", Arg("accrual"))


def too_many(plan: Plan, arms: Arms, times: Timeline) -> str:
    """A sentence for the verdict if there are more participants than patients, and else nothing."""
    inside_delay = 0 if times.counted else times.delay
    years = min(times.recruiting or inside_delay or plan.horizon, plan.horizon)
    if to_recruit(arms) <= (patients := plan.population.between(0, years)) * (1 + 1e-9):
        return ""
    return (
        f"The study needs {to_recruit(arms):,.0f} participants, which is more than the {patients:,.0f} patients that "
        f"there are in {in_years(years)}."
    )


def about_arms(plan: Plan, parts: list[Part], searched: bool) -> Iterator[str]:
    if plan.arm_options and is_for_everyone(plan.arm_options) and len({arm.name for arm in parts[0].arms}) > 1:
        yield say(
            "{} names one option, so every arm was taken to get it. Give one for each arm, control first.",
            Arg("arm_options"),
        )
    split = [part.n for part in parts if not all(arm.enrolled or arm.in_whole_clusters for arm in part.arms)]
    if split and not searched:
        yield say(
            "At n = {:,.0f} an arm is not a whole number of clusters, and a part of one was paid for as a whole.{}",
            split[0],
            advice(" Give sizes that are multiples of {}{}.", Arg("cluster_size"), _OR_SEARCH),
        )


def about_allocation(n: int, arms: Arms, when_large: Arms) -> Iterator[str]:
    """A doubt if rounding each arm to whole clusters has moved the allocation, as it does in a small trial."""
    wanted = rescaled(when_large, headcount(arms) / headcount(when_large))
    if any(abs(arm.people / other.people - 1) > CLOSE for arm, other in zip(arms, wanted, strict=True)):
        people = " : ".join(f"{arm.people:,.0f}" for arm in arms)
        yield f"At n = {n:,}, whole clusters make the arms {people}, which is not quite the ratio or shares given."


def _keywords_in(call: str) -> set[str]:
    """The arguments that a Python call names. Quoted text is passed over, as it holds the user's own names."""
    return set(re.findall(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|(\w+)=""", call)) - {""}


def about_storage(result: Result) -> Iterator[str]:
    """A result that was saved by an earlier release, or pieced together in R, holds less of its study."""
    if "study" not in result.settings and not result._parts[0].arms[0].name:
        lost_study = "This table has lost its study, so any accrual, follow-up or clusters were left out."
        if "unit" not in result.settings:
            lost_study += " Its values were taken for money."
        yield lost_study + advice(
            " Use the result of {} as it came, or subset; or put all the time into {}.",
            Phrase("evsi()"),
            Arg("delay", ...),
        )
    incomplete = [part for part in result._parts if result._about is None or not part.arms[0].name]
    # Such a result has its study only as the Python call that made it.
    named = _keywords_in(result.settings.get("study", "")) & {"accrual", "follow_up", "cluster_size"}
    for part in incomplete:
        held = {"follow_up"} if any(arm.follow_up for arm in part.arms) else set()
        if lost := sorted(named - held):
            features = joined(map(Arg, lost), " and ")
            yield say("This EVSI lacks its study's {}, which was left out. Compute it again.", features)
            return
