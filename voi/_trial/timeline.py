"""A study's one clock: recruiting, then follow-up, then the delay. docs/studies.md has the rules as a table."""

from typing import NamedTuple

from voi._core.format import duration, in_years
from voi._trial.plan import Plan
from voi.studies._arms import Arms, to_recruit

SLACK = 1e-6  # years; times that differ by less are the same but for rounding


class Timeline(NamedTuple):
    """The stages of a study, in years."""

    recruiting: float
    follow_up: float
    delay: float
    needed: float  # by the study's own accrual and follow-up, counted or not
    counted: bool  # whether recruiting and follow-up were counted for new participants

    @property
    def years(self) -> float:
        """The time until the results."""
        return self.recruiting + self.follow_up + self.delay

    @property
    def is_short(self) -> bool:
        return self.needed > self.years + SLACK


def years_per_unit(plan: Plan) -> float:
    return plan.time_unit or 1


def entry_rate(plan: Plan) -> float | None:
    """People recruited in one of the study's units of time."""
    return plan.recruitment and plan.recruitment * years_per_unit(plan)


def timeline(plan: Plan, n: float, arms: Arms) -> Timeline:
    unit = years_per_unit(plan)
    # Without a rate, a delay holds all the time. With neither, the unit is unknown unless the plan speaks of time.
    speaks_of_time = plan.has("time_unit") or plan.has("cost_per_year")
    counted = plan.has("recruitment") or (speaks_of_time and not plan.has("delay"))
    by_rate = to_recruit(arms) / plan.recruitment if plan.recruitment else 0
    recruiting = end = needed = 0.0
    for arm in arms:
        entry = 0 if arm.enrolled else max(by_rate, arm.accrual * unit)
        own_end = entry + arm.follow_up * unit
        needed = max(needed, own_end)
        if counted or arm.enrolled:
            recruiting, end = max(recruiting, entry), max(end, own_end)
    return Timeline(recruiting, end - recruiting, plan.delay_at(n), needed, counted)


def timeline_in_words(plan: Plan, times: Timeline, arms: Arms) -> str:
    stages = {"recruiting": times.recruiting, "follow-up": times.follow_up, "further delay": times.delay}
    spent = {stage: years for stage, years in stages.items() if years > SLACK}
    if not spent:
        text = "The results are taken to come at once"
    elif not times.recruiting + times.follow_up:
        text = f"The results are taken to come after {in_years(times.years)}"
    else:
        *first, last = (f"{duration(years)} of {stage}" for stage, years in spent.items())
        text = "The results come after " + (f"{duration(times.years)}: {', '.join(first)} and " if first else "") + last
    if times.is_short:
        return f"{text}, though the study itself needs {own_time(plan, times)}; so its benefit is overstated."
    if spent and times.counted and not times.recruiting and to_recruit(arms):
        return f"{text}, with no time allowed for recruiting."
    return f"{text}."


def own_time(plan: Plan, times: Timeline) -> str:
    return in_years(times.needed) if plan.has("time_unit") else f"{times.needed:,.4g} of its own units of time"
