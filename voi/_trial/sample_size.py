"""The best size for one study: bracket it on a ladder of sizes, then smooth the EVSI between the rungs."""

from bisect import bisect_left

import numpy as np

from voi._analysis.decisions import losses
from voi._analysis.evsi_curve import Curve
from voi._core.errors import InputError
from voi._core.messages import Arg, say
from voi._core.types import Array
from voi._estimators.estimate import Estimate
from voi._results.result import Result
from voi._trial.costs import Ledger, ledger, limit_passed
from voi._trial.plan import Plan
from voi._trial.verdict import NEAR

RUNGS = 3  # in each tripling of the size. The bracket takes every third, and the rest are tried near the best
LARGEST = 3**15  # n = 14 million
BANDWIDTH = 0.45  # in log n, a little over one rung: wide enough to average noise, and narrow against the curve's bend
FIRST_SPEND = 0.1  # of what perfect information is worth; the search starts where size adds this much to the cost
FINE = 400  # sizes at which the smooth curve is judged


def smoother(tried: Array, wanted: Array) -> Array:
    """The weights of local quadratic regression in log n, for each wanted size."""
    gap = np.log(tried) - np.log(wanted)[:, None]
    # The width grows where sizes are sparse, so that three always count.
    width = np.maximum(BANDWIDTH, np.sort(np.abs(gap), axis=1)[:, min(2, len(tried) - 1)] / 3)[:, None]
    root = np.exp(-((gap / width) ** 2) / 4)
    return np.linalg.pinv(root[..., None] * gap[..., None] ** np.arange(min(3, len(tried))))[:, 0] * root


class Search:
    """The sizes tried so far serve every case. Sizes come in steps of whole clusters, up to the plan's limits."""

    def __init__(self, curve: Curve, plan: Plan, first: int = 0) -> None:
        self.curve, self.first, self.losses = curve, first, losses(curve.analysis.decisions)
        self.step = curve.study._step
        self.tried: dict[int, Estimate] = {}
        self.shown: set[int] = set()

        def ruled_out(steps: int) -> bool:
            n = round(steps * self.step)
            return bool(limit_passed(plan, n, self.ledger(plan, 0, n).cost))

        possible = range(1, max(int(min(LARGEST, curve.study._largest) / self.step), 1) + 1)
        self.most = bisect_left(possible, True, key=ruled_out)  # steps
        self.limited = self.most < len(possible) or curve.study._largest < LARGEST

    def ledger(self, plan: Plan, t: int, n: int) -> Ledger:
        return ledger(plan, n, self.curve.study._checked_arms(n), self.losses, t)

    def size(self, rung: int) -> int:
        return round(min(round(3 ** (rung / RUNGS)), self.most) * self.step)

    @property
    def ladder(self) -> list[int]:
        """1, 3, 9 and so on steps, as far as the plan allows."""
        return sorted({self.size(rung) for rung in range(0, round(RUNGS * np.emath.logn(3, LARGEST)) + 1, RUNGS)})

    def ceiling(self, t: int) -> float:
        """The most that the EVSI can be at any size."""
        assert self.curve.ceiling is not None
        return max(self.curve.ceiling.to_frame()["upper"][t], 0)

    def evaluate(self, sizes: list[int]) -> None:
        if new := sorted(set(sizes) - set(self.tried)):
            self.tried |= dict(zip(new, self.curve.at(new, self.first), strict=True))
            if np.isnan(self.tried[new[0]].se).any():
                raise InputError("This method gives no standard errors, which a design needs. Use a GAM with draws.")

    def values(self, t: int, sizes: Array, hopeful: bool = False) -> Array:
        """The smooth EVSI; or if `hopeful`, its upper limit."""
        tried, found = np.array(list(self.tried)), list(self.tried.values())
        values = smoother(tried, sizes) @ [one.value[t] for one in found]
        if not hopeful:
            return values
        margins = np.array([one.interval[1][t] - one.value[t] for one in found])
        return values + margins[np.abs(np.log(tried / sizes[:, None])).argmin(axis=1)]

    def _bracket(self, plan: Plan, t: int, hopeful: bool) -> None:
        ceiling, ladder = self.ceiling(t), self.ladder
        ledgers = [self.ledger(plan, t, n) for n in ladder]
        bounds = np.array([one.net(ceiling) for one in ledgers])
        if ceiling > 0 and bounds[-1] >= bounds[0] and not self.limited:
            raise InputError(
                say(
                    "A larger study costs no more and reports no later, so there is no best size. Give {}, {} or {}.",
                    Arg("cost_per_participant"),
                    Arg("recruitment"),
                    Arg("max_n"),
                )
            )

        def value(n: int) -> float:
            return (self.tried[n].interval[1] if hopeful else self.tried[n].value)[t]

        spend = FIRST_SPEND * ceiling * ledgers[0].reach * plan.worth
        low = high = max(int(np.count_nonzero(bounds > bounds[0] - spend)) - 1, 0)
        while True:
            self.evaluate([ladder[low], ladder[high]])
            best = max(self.ledger(plan, t, n).net(value(n)) for n in self.tried)
            # No larger study is worth more than the ceiling, and no smaller one more than the smallest so far.
            if high < len(ladder) - 1 and bounds[high] > best and (high == low or bounds[high] > bounds[-1]):
                high += 1
            elif low > 0 and ledgers[0].net(value(ladder[low])) > best:
                low -= 1
            else:
                return

    def _climb(self, plan: Plan, t: int, hopeful: bool) -> tuple[Array, Array]:
        """Sizes and their ENBS, once the rungs around the top have been tried."""
        self._bracket(plan, t, hopeful)
        while True:
            steps = np.unique(np.rint(np.geomspace(min(self.tried), max(self.tried), FINE) / self.step))
            sizes = np.rint(steps * self.step).astype(int)
            values = zip(sizes.tolist(), self.values(t, sizes, hopeful), strict=True)
            net = np.array([self.ledger(plan, t, n).net(value) for n, value in values])
            rung, before = round(RUNGS * np.emath.logn(3, steps[net.argmax()])), len(self.tried)
            self.evaluate([self.size(k) for k in range(max(rung - 2, 0), rung + 3)])
            if len(self.tried) == before:
                return sizes, net

    def best(self, plan: Plan, t: int) -> float:
        """Find the best size, and return its ENBS."""
        if not self.most:
            return -np.inf
        sizes, net = self._climb(plan, t, hopeful=False)
        near = sizes[net >= net.max() - NEAR * abs(net.max())]
        self.shown |= {int(n) for n in (sizes[net.argmax()], near.min(), near.max())}
        return float(net.max())

    def most_hopeful(self, plan: Plan, t: int) -> None:
        """Before saying that no size pays, find the one whose upper limit is highest."""
        sizes, net = self._climb(plan, t, hopeful=True)
        self.shown.add(int(sizes[net.argmax()]))

    def result(self) -> Result:
        """The smooth curve, at the sizes tried and those that matter."""
        sizes, tried, found = (
            sorted(self.shown | set(self.tried)),
            np.array(list(self.tried)),
            list(self.tried.values()),
        )
        smooth = {}
        for n, weights in zip(sizes, smoother(tried, np.array(sizes)), strict=True):
            nearest = found[np.abs(np.log(tried / n)).argmin()]
            value, changes = (weights @ [one.at_each_threshold(name) for one in found] for name in ("value", "changes"))
            batches = nearest.batches
            if all(one.batches is not None for one in found):
                batches = np.tensordot(weights, np.array([one.batches for one in found]), 1)
            smooth[n] = nearest.but(value=value, changes=np.clip(changes, 0, 1), batches=batches)
        return self.curve.result(smooth)
