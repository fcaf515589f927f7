"""Nested and antithetic multilevel Monte Carlo (Giles and Goda 2019; Hironaka, Giles, Goda and Thom 2020).

The quantity is the expected loss of each option against the best one after the data. Its least value is the EVSI.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voi._core.types import Array

# Outer draws, inner draws -> net benefits (outer, inner, options) and their log weights, if any.
Sampler = Callable[[int, int], tuple[Array, Array | None]]
CHUNK = 2**16
BIAS_SHARE = 0.2  # of the squared error
FIRST_INNER, FIRST_LEVELS, MOST_LEVELS = 4, 4, 19
PILOT = 400


def _loss(values: Array, logs: Array | None) -> Array:
    if logs is None:
        means = np.einsum("oij->oj", values) / values.shape[1]
    else:
        logs = np.maximum(logs, -1e300)
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        means = np.einsum("oi,oij->oj", weights, values) / weights.sum(axis=1, keepdims=True)
    return means.max(axis=1, keepdims=True) - means


@dataclass
class Level:
    """Running sums, for each option: of the loss at `inner` draws, and of its excess over that of the two halves."""

    inner: int
    count: int = 0
    sums: Array | float = 0.0
    squares: Array | float = 0.0

    def draw(self, sample: Sampler, count: int) -> None:
        step = max(1, CHUNK // self.inner)
        for lo in range(0, count, step):
            values, logs = sample(min(step, count - lo), self.inner)
            parts = (slice(None), slice(self.inner // 2), slice(self.inner // 2, None))
            fine, first, second = (_loss(values[:, part], None if logs is None else logs[:, part]) for part in parts)
            both = np.stack([fine, fine - (first + second) / 2])
            self.sums, self.squares = self.sums + both.sum(axis=1), self.squares + (both**2).sum(axis=1)
        self.count += count

    @property
    def mean(self) -> Array:
        return np.asarray(self.sums) / self.count

    @property
    def variance(self) -> Array:
        return np.maximum(np.asarray(self.squares) / self.count - self.mean**2, 0) * self.count / (self.count - 1)


@dataclass(frozen=True)
class Run:
    terms: Array
    variance: float
    bias: float
    outer: int
    spent: int


def nested(sample: Sampler, se: float, inner: int, budget: int) -> Run:
    level, wanted = Level(inner), PILOT
    while (more := min(wanted, budget // inner) - level.count) > 0:
        level.draw(sample, more)
        best = level.mean[0].argmin()
        # The bias falls as 1 / inner, so it is about what halving adds.
        variance, bias = level.variance[0, best], abs(level.mean[1, best])
        needed = variance / max(se**2 - bias**2, se**2 / 4)
        wanted = level.count if needed <= level.count else int(min(1.02 * needed + 1, 10 * level.count))
    return Run(level.mean[:1, best], variance / level.count, bias, level.count, level.count * inner)


def _remainder(terms: Array) -> float:
    """What the levels not yet run would add, from the rate at which the last ones fall."""
    sizes = np.abs(terms[1:])
    rate = -np.polyfit(np.arange(len(sizes)), np.log2(sizes), 1)[0] if sizes.all() else 1
    ratio = 2 ** np.clip(rate, 0.5, 1)
    return float(max(sizes[-1], sizes[-2] / ratio) / (ratio - 1))


def least_budget() -> int:
    return 2 * FIRST_INNER * (2**FIRST_LEVELS - 1)


def multilevel(sample: Sampler, se: float, budget: int) -> Run:
    levels = [Level(FIRST_INNER * 2**k) for k in range(FIRST_LEVELS)]
    more, spent = np.full(FIRST_LEVELS, min(5 * PILOT, 2 * budget // least_budget())), 0
    while more.any():
        for level, count in zip(levels, more, strict=True):
            level.draw(sample, int(count))
        cost, counts = np.array([(level.inner, level.count) for level in levels]).T
        means = np.array([level.mean[min(k, 1)] for k, level in enumerate(levels)])
        best, spent = means.sum(axis=0).argmin(), int(cost @ counts)
        terms, variances = means[:, best], np.array([level.variance[min(k, 1), best] for k, level in enumerate(levels)])
        for k in range(2, len(levels)):  # a deep level can look quiet by chance, as few of its draws are not zero
            variances[k] = max(variances[k], variances[k - 1] / 6)
        bias, variance = _remainder(terms), float(variances @ (1 / counts))
        if variance + bias**2 <= se**2:
            break
        left = budget - spent
        # Go deeper when the bias outweighs its share of the error that is wanted, and of the error there is now.
        deeper = bias**2 > BIAS_SHARE * max(se**2, variance) and len(levels) < MOST_LEVELS
        if deeper and left >= 2 * cost[-1] * PILOT:
            levels.append(Level(2 * int(cost[-1])))
            more = np.append(np.zeros_like(counts), PILOT)
            continue
        ideal = np.sqrt(variances / cost) * np.sqrt(variances * cost).sum() / ((1 - BIAS_SHARE) * se**2)
        lacking = np.maximum(np.ceil(1.02 * ideal) - counts, 0)
        more = np.floor(lacking * min(1, min(left, 3 * spent) / max(lacking @ cost, 1))).astype(int)
    return Run(terms, variance, bias, int(counts.sum()), spent)
