"""The best size for one study: bracket it on a ladder of sizes, then smooth the EVSI between the rungs."""

from dataclasses import replace

import numpy as np

from voi._analysis.evsi_curve import Curve, losses
from voi._core.errors import InputError
from voi._core.types import Array
from voi._estimators.base import Estimate
from voi._results.result import Result
from voi._trial.enbs import check_in_time
from voi._trial.plan import Plan
from voi._trial.result import NEAR

RUNGS = 3  # in each tripling of the size. The bracket takes every third, and the rest are tried near the best
LARGEST = 15 * RUNGS  # n = 14 million
BANDWIDTH = 0.45  # in log n, a little over one rung: wide enough to average noise, and narrow against the curve's bend
FIRST_SPEND = 0.1  # of what perfect information is worth; the search starts where size adds this much to the cost
FINE = 400  # sizes at which the smooth curve is judged


def _size(rung: int) -> int:
    return round(3 ** (rung / RUNGS))


def _smoother(tried: Array, wanted: Array) -> Array:
    """The weights of local quadratic regression in log n, for each wanted size."""
    gap = np.log(tried) - np.log(wanted)[:, None]
    # The width grows where sizes are sparse, so that three always count.
    width = np.maximum(BANDWIDTH, np.sort(np.abs(gap), axis=1)[:, min(2, len(tried) - 1)] / 3)[:, None]
    root = np.exp(-((gap / width) ** 2) / 4)
    return np.linalg.pinv(root[..., None] * gap[..., None] ** np.arange(min(3, len(tried))))[:, 0] * root


class Search:
    """The sizes tried so far serve every plan and threshold."""

    def __init__(self, curve: Curve, first: int = 0) -> None:
        self.curve, self.first, self.losses = curve, first, losses(curve.analysis.outputs)
        self.tried: dict[int, Estimate] = {}
        self.shown: set[int] = set()

    def evaluate(self, sizes: list[int]) -> None:
        if new := sorted(set(sizes) - set(self.tried)):
            self.tried |= dict(zip(new, self.curve.at(new, self.first), strict=True))
            if np.isnan(self.tried[new[0]].se).any():
                raise InputError("This method gives no standard errors, which a design needs. Use a GAM with draws.")

    def _net(self, plan: Plan, t: int, n: int, value: float) -> float:
        ledger = plan.ledger(self.curve.part(n, Estimate(np.zeros(1), np.zeros(1))), self.losses, t)
        return value * ledger.reach - ledger.cost - ledger.forgone

    def _bracket(self, plan: Plan, t: int) -> None:
        assert self.curve.ceiling is not None
        ceiling = max(self.curve.ceiling.to_frame()["upper"][t], 0)
        rungs = range(0, LARGEST + 1, RUNGS)
        bounds = np.array([self._net(plan, t, _size(rung), ceiling) for rung in rungs])
        spend = FIRST_SPEND * (bounds[0] - self._net(plan, t, 1, 0))
        if ceiling > 0 and bounds[-1] >= bounds[0]:
            raise InputError(
                "A larger study costs no more and reports no later, so there is no best size. Give "
                "cost_per_participant, cost_per_year or recruitment."
            )
        low = high = max(int(np.count_nonzero(bounds > bounds[0] - spend)) - 1, 0)
        while True:
            self.evaluate([_size(rungs[k]) for k in (low, high)])
            best = max(self._net(plan, t, n, one.value[t]) for n, one in self.tried.items())
            # No larger study is worth more than the ceiling, and no smaller one more than the smallest so far.
            if high < len(rungs) - 1 and bounds[high] > best and (high == low or bounds[high] > bounds[-1]):
                high += 1
            elif low > 0 and self._net(plan, t, 1, self.tried[_size(rungs[low])].value[t]) > best:
                low -= 1
            else:
                return

    def _along(self, plan: Plan, t: int) -> tuple[Array, Array]:
        tried = np.array(list(self.tried))
        sizes = np.unique(np.rint(np.geomspace(tried.min(), tried.max(), FINE)).astype(int))
        values = _smoother(tried, sizes) @ [one.value[t] for one in self.tried.values()]
        return sizes, np.array([self._net(plan, t, int(n), value) for n, value in zip(sizes, values, strict=True)])

    def best(self, plan: Plan, t: int) -> float:
        """Find the best size, and return its ENBS."""
        self._bracket(plan, t)
        while True:
            sizes, net = self._along(plan, t)
            rung, before = round(RUNGS * np.log(sizes[net.argmax()]) / np.log(3)), len(self.tried)
            self.evaluate([_size(k) for k in range(max(rung - 2, 0), min(rung + 2, LARGEST) + 1)])
            if len(self.tried) == before:
                break
        near = sizes[net >= net.max() - NEAR * abs(net.max())]
        self.shown |= {int(n) for n in (sizes[net.argmax()], near.min(), near.max())}
        return float(net.max())

    def check(self, plan: Plan) -> None:
        check_in_time(plan, self.curve.part(1, Estimate(np.zeros(1), np.zeros(1))), self.losses)

    def result(self) -> Result:
        """The smooth curve, at the sizes tried and those that matter."""
        sizes, tried, found = (
            sorted(self.shown | set(self.tried)),
            np.array(list(self.tried)),
            list(self.tried.values()),
        )
        smooth = {}
        for n, weights in zip(sizes, _smoother(tried, np.array(sizes)), strict=True):
            nearest = found[np.abs(np.log(tried / n)).argmin()]
            value, changes = (
                weights @ [np.broadcast_to(getattr(one, name), one.value.shape) for one in found]
                for name in ("value", "changes")
            )
            smooth[n] = replace(nearest, value=value, changes=np.clip(changes, 0, 1))
            if nearest.batches is not None and all(one.batches is not None for one in found):
                smooth[n].batches = np.tensordot(weights, np.array([one.batches for one in found]), 1)
        return self.curve.result(smooth)
