"""The expected net benefit of sampling at the sizes that were tried."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, doubt
from voi._core.messages import Arg, Phrase, advice, joined, say
from voi._core.types import Array
from voi._estimators.base import matrix_root
from voi._estimators.estimate import Z95, full_batches
from voi._results.adjustment import about_interval, about_links
from voi._results.result import Part, Result, axis_of
from voi._results.size import Size
from voi._trial import doubts, unvalued
from voi._trial.costs import Ledger, ledger, limit_passed, nothing_allowed
from voi._trial.plan import Plan, takes_a_plan
from voi._trial.power import Powered
from voi._trial.result import ENBS
from voi._trial.timeline import timeline_in_words, years_per_unit
from voi._trial.verdict import CANNOT_TELL, ENBS_IN_FULL, NEAR, Verdict, decide, lead_of, rows_to_tell
from voi.studies._arms import rescaled, to_recruit

SIMULATIONS = 4000
_EVSI = Phrase(python="voi.evsi(..., study=..., n=[...])", r="evsi(..., study = ..., n = c(...))")
_BEST = ("wtp", "cut", "n", "participants", "enbs", "lower", "upper", "chance_pays", "changes", "cost", "years")
_BEST_IN_HEALTH = ("gain", "cost_per_unit", "cost_per_unit_lower", "cost_per_unit_upper")


def covariance_of(parts: list[Part], t: int) -> Array:
    """The covariance of the EVSI at the sizes.

    They share the PSA's rows, so their differences are surer than their levels.
    """
    variance = np.array([part.estimate.se[t] ** 2 for part in parts])
    if any(part.estimate.batches is None for part in parts):
        return np.diag(variance)
    batches = np.array([np.asarray(part.estimate.batches)[t] for part in parts])
    sampling = np.array([part.estimate.sampling[t] for part in parts])
    batches = full_batches(batches, sampling)
    return batches @ batches.T + np.diag(variance - sampling)


def _optimum(curve: pd.DataFrame, covariance: Array) -> dict[str, float]:
    """Where the best size probably lies, and which are nearly as good."""
    sizes, value = curve["n"].to_numpy(), curve["enbs"].to_numpy()
    errors = np.random.default_rng(0).normal(size=(SIMULATIONS, len(sizes))) @ matrix_root(covariance)
    ends = np.quantile((value + errors).argmax(axis=1), [0.025, 0.975], method="nearest")
    low, high = sizes[np.clip(ends + [-1, 1], 0, len(sizes) - 1)]  # the optimum may lie between two sizes tried
    near = sizes[value >= value.max() - NEAR * abs(value.max())]
    return {"n_lower": low, "n_upper": high, "near_lower": near.min(), "near_upper": near.max()}


@dataclass
class _Case:
    """The ENBS at each size, for one plan at one threshold."""

    plan: Plan
    t: int
    result: Result
    step: float | None  # between the sizes that a search considered; None if the user gave them

    def __post_init__(self) -> None:
        self.parts = sorted(self.result._parts, key=lambda part: part.n)
        self.ledgers = [self._ledger(part, part.n) for part in self.parts]
        self.limits = [limit_passed(self.plan, p.n, one.cost) for p, one in zip(self.parts, self.ledgers, strict=True)]
        if all(self.limits):
            raise nothing_allowed(self.plan, self.parts[0].n, self.ledgers[0].cost)
        self.curve, self.covariance = self._curve()
        self.unit = self.result.settings.get("unit")  # of health, if the values are not money
        if self.unit:
            self.curve = unvalued.with_cost_per_unit(self.curve)

    def _ledger(self, like: Part, n: float) -> Ledger:
        arms = like.arms if n == like.n else rescaled(like.arms, n / like.n)
        return ledger(self.plan, n, arms, self.result._losses, self.t)

    def _each(self, name: str) -> Array:
        found = [part.estimate for part in self.parts]
        return np.array([one.at_each_threshold(name)[self.t] for one in found])

    def _curve(self) -> tuple[pd.DataFrame, Array]:
        from scipy.special import ndtr

        def column(name: str) -> Array:
            return np.array([getattr(one, name) for one in self.ledgers], float)

        value, reach, lost, ranges = self._each("value"), *map(column, ("reach", "forgone_errors", "cost_errors"))
        margins = np.array([part.estimate.margins[self.t] for part in self.parts])
        value = value + np.minimum(margins[:, 1], 0)  # another method's estimate can lie above the EVPI's upper limit
        net = np.array([one.net(own) for one, own in zip(self.ledgers, value, strict=True)])
        simulation = covariance_of(self.parts, self.t) * np.outer(reach, reach) + lost @ lost.T
        covariance = simulation + ranges @ ranges.T
        # Errors that are independent add in squares, on each side of a lopsided interval.
        forgone, costs = (Z95**2 * np.square(one).sum(axis=1) for one in (lost, ranges))
        down, up = np.sqrt(np.square(np.maximum(margins.T, 0) * reach) + forgone)
        below, above = np.sqrt(np.square([down, up]) + costs)
        toward_zero = np.where(net > 0, below, above) / Z95  # so that the chance agrees with the interval
        axis = axis_of(self.result._frame)
        curve = {
            "n": [float(part.n) for part in self.parts],
            axis: self.result._frame[axis][self.t],
            "participants": [float(part.participants) for part in self.parts],
            "evsi": value,
            "population_evsi": value * reach,
            "cost": column("cost"),
            "enbs": net,
            "se": np.sqrt(np.diag(covariance)),
            "lower": net - below,
            "upper": net + above,
            "chance_pays": np.where(toward_zero > 0, ndtr(net / np.where(toward_zero > 0, toward_zero, 1)), net > 0),
            "changes": self._each("changes"),
            "years": [one.timeline.years for one in self.ledgers],
            "down": down,
            "up": up,
        }
        if self.plan.has("arm_options"):
            curve["forgone"] = column("forgone")
        if self.plan.has("budget") or self.plan.has("max_n"):
            curve["allowed"] = [not one for one in self.limits]
        return pd.DataFrame(curve), covariance

    def _untried(self) -> str:
        """Where a size that was not tried might still pay: "smaller", "larger", both, "intermediate", or nowhere.

        The EVSI and the costs both rise with the size. So no size between two others is worth more than the larger
        one's EVSI at the smaller one's cost, and none beyond them more than the ceiling.
        """
        ceiling = np.inf if self.result.ceiling is None else self.result.ceiling._frame["upper"][self.t]
        most = [*(part.estimate.interval[1][self.t] for part in self.parts), ceiling]
        sizes, ledgers = [0, *self.curve["n"], np.inf], [self._ledger(self.parts[0], 1), *self.ledgers]
        smaller, *between, larger = (
            high - low > 1 and not limit_passed(self.plan, low + 1, one.cost) and one.reach > 0 and one.net(value) > 0
            for low, high, one, value in zip(sizes, sizes[1:], ledgers, most, strict=False)
        )
        ends = [name for name, is_open in {"smaller": smaller, "larger": larger}.items() if is_open]
        return " and ".join(ends) or ("intermediate" if any(between) else "")

    def _limit_after(self, k: int) -> str:
        """The argument, if any, that rules out the next size above the one numbered `k`."""
        if self.step is None and k < len(self.parts) - 1:
            return self.limits[k + 1]
        n = round(self.parts[k].n + (self.step or 1))
        return limit_passed(self.plan, n, self._ledger(self.parts[k], n).cost)

    def _beyond(self, k: int) -> str:
        """Which sizes to try next, if the one numbered `k` is at the edge of those that the user gave."""
        first, last = k == 0, k == len(self.parts) - 1 and not self._limit_after(k)
        if self.step is not None or not (first or last):
            return ""
        if first and last:
            return "other"
        return "smaller" if first else "larger"

    def _best(self, allowed: Array) -> tuple[dict[str, Any], int, bool]:
        """The row of `ENBS.best()`, the number of the size to speak of, and whether the study all but breaks even."""
        curve = self.curve.iloc[allowed]
        k, decision = int(curve["enbs"].idxmax()), decide(curve)
        best: dict[str, Any] = curve.loc[k].to_dict() | _optimum(curve, self.covariance[np.ix_(allowed, allowed)])
        untried = "" if self.step is not None or best["enbs"] > 0 else self._untried()
        rows = rows_to_tell(curve, self.result.settings["rows"]) if decision == CANNOT_TELL else np.nan
        breaks_even = rows <= self.result.settings["rows"]
        rows = np.nan if breaks_even else rows
        best |= {"untried": untried, "decision": CANNOT_TELL if untried else decision, "rows_needed": rows}
        shown = int(curve["chance_pays"].idxmax()) if decision == CANNOT_TELL and best["enbs"] <= 0 else k
        return best, shown, breaks_even

    def verdict(self, powered: Powered | None) -> Verdict:
        allowed, sizes = np.flatnonzero([not limit for limit in self.limits]), list(self.curve["n"])
        if self.unit:
            best = unvalued.cheapest_row(self.curve.iloc[allowed])
            shown, breaks_even = sizes.index(best["n"]), False
        else:
            best, shown, breaks_even = self._best(allowed)
        k, arms, times = sizes.index(best["n"]), self.parts[shown].arms, self.ledgers[shown].timeline
        links = about_links(blocks) if (blocks := self.result.settings.get("linked")) else ""
        verdict = Verdict(
            best=best,
            shown=self.curve.loc[shown].to_dict(),
            highest_chance=self.curve["chance_pays"].iloc[allowed].max(),
            beyond=self._beyond(k),
            limit=self._limit_after(k),
            ranges=any(self.ledgers[k].cost_errors),
            running=not to_recruit(arms),
            size=Size.of(arms, sizes[shown], years_per_unit(self.plan)),
            timeline=timeline_in_words(self.plan, times, arms),
            breaks_even=breaks_even,
            measure=ENBS_IN_FULL,
            caveat=doubts.too_many(self.plan, arms, times),
            interval=joined([about_interval(self.parts[shown].estimate, self.t, self.result.settings), links]),
        )
        if self.unit:
            verdict = unvalued.CostPerUnit(**vars(verdict), unit=self.unit)
        if powered is None:
            return verdict
        at, value = sizes.index(powered.n), "cost_per_unit" if self.unit else "enbs"
        best |= {"n_power": powered.n, f"{value}_power": self.curve[value][at]}
        return replace(verdict, powered_for=powered.words, power_limit=self.limits[at])

    def doubts(self, verdict: Verdict) -> Iterator[str]:
        k = list(self.curve["n"]).index(verdict.shown["n"])
        if self.unit:
            yield unvalued.no_verdict(self.unit)
        for name in ("may_be_health", "may_be_a_cohort"):
            if name in self.result._settings:
                yield self.result._settings[name]
        yield from doubts.about_the_rate(self.plan, self.result._settings.get("rate", ""))
        yield from doubts.about_time(self.plan, self.parts[k], self.ledgers[k].timeline, self.step is not None)
        if verdict.caveat:
            yield verdict.caveat + advice(
                " Check {} and {}, or give {}.", Arg("population"), Arg("recruitment"), Arg("max_n", ...)
            )


def assess(result: Result, plans: list[Plan], step: float | None = None, powered: Powered | None = None) -> ENBS:
    """The ENBS of an EVSI under each plan. A `step` says that a search considered every multiple of it."""
    thresholds = range(len(result._parts[0].estimate.value))
    cases = [_Case(plan, t, result, step) for plan in plans for t in thresholds]
    verdicts, parts, rows = [case.verdict(powered) for case in cases], cases[0].parts, []
    for case, verdict in zip(cases, verdicts, strict=True):
        found = {
            name: value
            for name, value in verdict.best.items()
            if name in (*_BEST, *_BEST_IN_HEALTH) or name not in case.curve
        }
        rows.append(found | {"verdict": str(verdict.words())} | case.plan.scenario)
    lead = lead_of(best := pd.DataFrame(rows))
    notes = [*cases[lead].doubts(verdicts[lead]), *doubts.about_arms(plans[0], parts, step is not None)]
    settings = plans[0].settings([part.n for part in parts])
    for name in plans[0].scenario:
        settings[name] = list({plan.scenario[name]: plan.settings([])[name] for plan in plans}.values())
    return ENBS(
        pd.concat([c.curve.drop(columns=["down", "up"]).assign(**c.plan.scenario) for c in cases], ignore_index=True),
        best,
        result,
        settings | ({} if step is None else {"searched": True}),
        _notes=tuple(notes),
        _verdicts=tuple(verdicts),
    )


@takes_a_plan(needed=True)
def enbs(evsi_result: Result, **plan: Any) -> ENBS:
    """What a study is worth less what it costs, at the sizes that were tried. `best_design` finds the sizes itself.

    Several populations, horizons or discount rates give a case for each combination.

    Parameters
    ----------
    evsi_result : Result
        From `voi.evsi(..., study=..., n=[...])`.
    **plan

    Returns
    -------
    ENBS

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    >>> plan = {"population": 500, "horizon": 10, "fixed_cost": 100_000, "cost_per_participant": 500}
    >>> voi.enbs(voi.evsi(psa, study=trial, n=[20, 200, 2000], wtp=20_000), **plan).best_n
    200
    """
    given = evsi_result.to_frame() if isinstance(evsi_result, Result) else None
    if given is None or given["measure"][0] != "EVSI" or given["n"].isna().any():
        raise InputError(say("This needs the EVSI per person at known sizes{}.", advice(": the result of {}", _EVSI)))
    if given["se"].isna().any():
        raise InputError("This EVSI has no standard errors, which its net benefit needs. Use a GAM with draws above 0.")
    plans, first = Plan.each(plan), min(evsi_result._parts, key=lambda part: part.n)
    notes = [*doubts.lateness(max(plans, key=lambda one: one.horizon), first.n, first.arms, searched=False)]
    notes += [*doubts.about_storage(evsi_result), *doubts.idle(plans[0], first.n, first.arms).values()]
    found = assess(evsi_result, plans)._with_notes(notes)
    for text in found._notes:
        doubt(text)
    return found
