"""The four choices with one study: the best size for each of the two that need it, at every cut."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from voi._analysis.price import Priced
from voi._core.errors import InputError
from voi._core.messages import Arg, say
from voi._core.types import Array
from voi._estimators.linear import ONE, VALUE
from voi._trial.access import choices
from voi._trial.access.choices import (
    APPROVE,
    ONLY_IN_RESEARCH,
    REJECT,
    RESEARCH,
    WITH_RESEARCH,
    Approval,
    Evidence,
    Timing,
)
from voi._trial.access.informed import Informed, Means
from voi._trial.costs import nothing_allowed
from voi._trial.plan import Plan
from voi._trial.sample_size import FIRST_SPEND, LARGEST, RUNGS, Search
from voi._trial.timeline import entry_rate

FINE = 18  # sizes in each tripling at which the smooth curves are judged
NEGLIGIBLE = 0.02  # of a study's cost: a size that can gain no more is not worth trying

Value = Callable[[Informed], Array]  # for each cut and size


class Outcome(NamedTuple):
    """One choice at one cut."""

    vector: Array  # its net benefit over rejecting, with its error
    n: int = 0  # of the study, if it has one
    approved: tuple[int, ...] = ()  # the numbers of the subgroups that get the option at once


class Choices:
    def __init__(
        self, priced: Priced, study: Any, plan: Plan, approval: Approval, cuts: Array, datasets: Any, along_price: bool
    ) -> None:
        """With `along_price`, enough cuts are tried beside those given to show where the best choice changes."""
        self.priced, self.plan, self.approval = priced, plan, approval
        self.shares = np.array(priced.shares)
        self.means = [Means(priced, group) for group in range(len(self.shares))]
        sampling = {"study": study, "datasets": datasets, "entry_rate": entry_rate(plan)}

        def informed(shift: float) -> list[Informed]:
            knots = [np.union1d(cuts, means.knots(shift) if along_price else []) for means in self.means]
            return [Informed(priced, group, means, knots[group], sampling) for group, means in enumerate(self.means)]

        self.informed = informed(0.0)
        self.curve = self.informed[0].curve(0.0)
        self.ladder = Search(self.curve, plan)  # for the sizes that the plan allows, and their accounts
        if not self.ladder.most:
            smallest = round(self.ladder.step)
            raise nothing_allowed(plan, smallest, self.ladder.ledger(plan, 0, smallest).cost)
        self._timings: dict[int, Timing] = {}
        self.people = sum(self.timing(self.ladder.size(0))[:2])
        shift = float(self.timing(self.ladder.size(0)).shift(approval))
        self.if_costly = informed(shift) if shift else self.informed
        self.cuts = np.unique(np.concatenate([one.cuts for one in (*self.informed, *self.if_costly)]))

    def timing(self, n: int) -> Timing:
        if n not in self._timings:
            ledger, arms = self.ladder.ledger(self.plan, 0, n), self.curve.study._checked_arms(n)
            self._timings[n] = Timing.of(self.plan, ledger, arms, self.priced.analysis.given.options)
        return self._timings[n]

    # The values, for many cuts and sizes at once

    def _nets(self, cuts: Array, sizes: Array, value: Value) -> Array:
        """The net benefits of the two choices with research, for each cut and size."""
        each = [self.timing(n) for n in sizes.tolist()]
        timing = Timing(*(np.array(field).T for field in zip(*each, strict=True)))
        waiting, approving = [], []
        for means, informed, if_costly in zip(self.means, self.informed, self.if_costly, strict=True):
            gains, spend = means.gains(cuts)[..., [VALUE]], (1 - cuts[:, None]) * means.spend[VALUE]
            evidence = Evidence(gains[means.priced], gains, spend, value(informed), value(if_costly))
            waiting.append(choices.only_in_research(evidence, timing))
            approving.append(choices.with_research(evidence, timing, self.approval, means.priced))
        if_not, if_approved = (
            np.array([np.broadcast_to(one, (len(cuts), len(sizes))) for one in own]) for own in (waiting, approving)
        )
        mixed = np.where(choices.whom_to_approve(if_approved, if_not), if_approved, if_not)
        return np.tensordot(self.shares, np.stack([if_not, mixed], axis=1), 1) - timing.cost

    def _smooth(self, cuts: Array, sizes: Array) -> Array:
        return self._nets(cuts, sizes, lambda one: one.values(cuts, sizes))

    def _approved(self, cuts: Array) -> tuple[Array, Array]:
        """The net benefit of approval at each cut, as a vector; and for each subgroup, whether it is for that one."""
        each = np.array(
            [choices.approved(means.gains(cuts)[means.priced], self.people, self.approval, ONE) for means in self.means]
        )
        whom = choices.whom_to_approve(each[..., VALUE], np.zeros(1))
        return np.tensordot(self.shares, each * whom[..., None], 1), whom

    def values(self, cuts: Array) -> dict[str, Array]:
        """Each choice's net benefit at its own best size."""
        waiting, approving = self._smooth(cuts, self._sizes_covered()).max(axis=2)
        approval = self._approved(cuts)[0][:, VALUE]
        return {REJECT: np.zeros(len(cuts)), ONLY_IN_RESEARCH: waiting, WITH_RESEARCH: approving, APPROVE: approval}

    # The search

    def _between(self, low: int, high: int) -> Array:
        steps = np.rint(3 ** (np.arange(round(FINE * np.emath.logn(3, LARGEST)) + 1) / FINE))
        sizes = np.unique([low, high, *np.rint(steps * self.ladder.step)]).astype(int)
        return sizes[(low <= sizes) & (sizes <= high)]

    def _sizes_covered(self) -> Array:
        return self._between(min(self.informed[0].tried), max(self.informed[0].tried))

    def _evaluate(self, sizes: list[int]) -> None:
        new = sorted(set(sizes) - set(self.informed[0].tried))
        for one in self.informed:
            one.evaluate(dict.fromkeys(new, 0.0))
        if self.if_costly is not self.informed:
            for one in self.if_costly:
                one.evaluate({n: float(self.timing(n).shift(self.approval)) for n in new})

    def _rungs(self) -> list[int]:
        """Every third rung of the ladder, up to the largest study whose results would reach anybody."""
        rungs = sorted({self.ladder.size(k) for k in range(0, round(RUNGS * np.emath.logn(3, LARGEST)) + 1, RUNGS)})
        in_time = [n for n in rungs if self.timing(n).reached > 0] or rungs[:1]
        if len(in_time) < len(rungs):
            between = self._between(in_time[-1], rungs[len(in_time)]).tolist()
            in_time += [n for n in between[1:] if self.timing(n).reached > 0][-1:]
        return in_time

    def _bracket(self) -> None:
        """Try coarse sizes, until no smaller one and no larger one could be clearly better at any cut."""
        cuts, rungs = self.cuts, self._rungs()
        bounds = self._nets(cuts, np.array(rungs), lambda one: one.ceiling(cuts)[:, None])
        if len(rungs) > 1 and self.timing(rungs[-1])[:-1] == self.timing(rungs[0])[:-1] and not self.ladder.limited:
            template = "A larger study costs no more and reports no later, so there is no best size. Give {}, {} or {}."
            raise InputError(say(template, Arg("cost_per_participant"), Arg("recruitment"), Arg("max_n")))
        most = (bounds[..., 0] - self._nets(cuts, np.array(rungs[:1]), self._uninformed)[..., 0]).max()
        low = high = max(int(np.count_nonzero(bounds[0, 0] > bounds[0, 0, 0] - FIRST_SPEND * most)) - 1, 0)
        self._evaluate([rungs[0], rungs[low]])
        while True:
            tried = np.array(list(self.informed[0].tried))
            enough = self._smooth(cuts, tried).max(axis=2) + NEGLIGIBLE * self.timing(rungs[low]).cost
            at_low = np.array([rungs[low]])
            smaller = self._nets(cuts, np.array(rungs[: low + 1]), lambda one, n=at_low: one.values(cuts, n))  # type: ignore[misc]
            if high < len(rungs) - 1 and (bounds[..., high:].max(axis=2) > enough).any():
                high += 1
            elif low > 1 and (smaller.max(axis=2) > enough).any():
                low -= 1
            else:
                return
            self._evaluate([rungs[low], rungs[high]])

    def _uninformed(self, informed: Informed) -> Array:
        return np.maximum(informed.means.gains(self.cuts)[informed.means.priced, :, [VALUE]].T, 0)

    def search(self) -> None:
        self._bracket()
        largest = self._rungs()[-1]
        while True:
            sizes, before = self._sizes_covered(), len(self.informed[0].tried)
            nets = self._smooth(self.cuts, sizes)
            without = np.maximum(self._approved(self.cuts)[0][:, VALUE], 0)
            matters = nets.max(axis=2) > without - self.timing(sizes[0]).cost / 2
            tops = np.rint(RUNGS * np.emath.logn(3, sizes[nets.argmax(axis=2)[matters]] / self.ladder.step)).astype(int)
            near = {self.ladder.size(max(rung + k, 0)) for rung in tops.tolist() for k in (-1, 0, 1)}
            self._evaluate([n for n in near if n <= largest])
            if len(self.informed[0].tried) == before:
                return

    # One cut, with errors

    def _with_a_study(self, cut: float, n: int) -> Mapping[str, Outcome]:
        timing, waiting, approving = self.timing(n), [], []
        for means, informed, if_costly in zip(self.means, self.informed, self.if_costly, strict=True):
            gains, spend = means.gains(np.array([cut]))[:, 0], (1 - cut) * means.spend
            evidence = Evidence(gains[means.priced], gains, spend, informed.vector(cut, n), if_costly.vector(cut, n))
            waiting.append(choices.only_in_research(evidence, timing))
            approving.append(choices.with_research(evidence, timing, self.approval, means.priced, ONE))
        if_not, if_approved = np.array(waiting), np.array(approving)
        whom = choices.whom_to_approve(if_approved[:, VALUE], if_not[:, VALUE])
        mixed = self.shares @ np.where(whom[:, None], if_approved, if_not)
        return {
            ONLY_IN_RESEARCH: Outcome(self.shares @ if_not - timing.cost * ONE, n),
            WITH_RESEARCH: Outcome(mixed - timing.cost * ONE, n, tuple(np.flatnonzero(whom).tolist())),
        }

    def at(self, cut: float) -> dict[str, Outcome]:
        cuts, sizes = np.array([cut]), self._sizes_covered()
        found = {REJECT: Outcome(0 * ONE)}
        for choice, k in zip(RESEARCH, self._smooth(cuts, sizes)[:, 0].argmax(axis=1), strict=True):
            found[choice] = self._with_a_study(cut, int(sizes[k]))[choice]
        vectors, whom = self._approved(cuts)
        return found | {APPROVE: Outcome(vectors[0], 0, tuple(np.flatnonzero(whom[:, 0]).tolist()))}
