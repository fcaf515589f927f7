"""What the values show: which columns were worked out from which."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from voi._core.types import Array

ROWS = 400  # enough to tell an identity from a likeness
CLOSE = 0.01  # of a column's spread: what single precision and unseen rounding may leave
ALL_PAIRS = 15  # options, beyond which each is set only against the first and the one before
ALIKE = 3  # options' costs, or effects, are seldom further apart than this factor
UNRELATED = 0.1  # the most of its variance that other columns explain, if a column was drawn afresh
FEWEST_ROWS = 5  # fewer can show any relation by chance
ROUND_THRESHOLDS = np.outer(10.0 ** np.arange(2, 9), [1, 1.2, 1.3, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 7.5, 8]).ravel()


def _rounding(values: Array) -> Array:
    """How far rounding to the digits that it shows may have moved each column's values."""
    head, found = np.nan_to_num(values[:20]), np.zeros(values.shape[1])
    for places in range(6, -1, -1):
        found[(head.round(places) == head).all(axis=0)] = 0.5 * 10.0**-places
    return found


def _mean(values: Array) -> Array:
    if np.isfinite(total := values.sum(axis=0)).all():
        return total / len(values)
    present = np.isfinite(values)
    return np.where(present, values, 0).sum(axis=0) / np.maximum(present.sum(axis=0), 1)


def _spread(values: Array) -> Array:
    return np.sqrt(_mean((values - _mean(values)) ** 2))


class Sample:
    """Some rows of the numeric columns, from all over the table."""

    def __init__(self, frame: pd.DataFrame) -> None:
        rows = np.random.default_rng(0).choice(len(frame), min(ROWS, len(frame)), replace=False)
        numeric = frame.iloc[rows].select_dtypes(["number", "bool"])
        self.rows = len(rows)
        self._known: dict[tuple[str, ...], tuple[Array, Array, Array, Array]] = {}
        values = numeric.to_numpy(float, na_value=np.nan)
        self.columns: dict[str, Array] = dict(zip(numeric.columns, values.T, strict=True))
        self._varies = dict(
            zip(numeric.columns, (np.nan_to_num(values) != np.nan_to_num(values[:1])).any(axis=0), strict=True)
        )
        self.rounding = dict(zip(numeric.columns, _rounding(values), strict=True))

    def matrix(self, names: Sequence[str]) -> Array:
        return np.array([self.columns[name] for name in names]).reshape(len(names), self.rows).T

    def size(self, name: str) -> float:
        return float(_mean(np.abs(self.columns[name])))

    def sized_like(self, name: str, others: Sequence[str], factor: float = ALIKE) -> bool:
        sizes = list(map(self.size, others))
        return min(sizes) / factor <= self.size(name) <= factor * max(sizes)

    def slack(self, names: Sequence[str]) -> Array:
        return np.array([self.rounding[name] for name in names])

    def slack_of_all(self, names: Sequence[str]) -> float:
        """How far columns of one kind were rounded. Those that vary show it, as a constant of 5 may be exact."""
        varying = [name for name in names if self.varies(name)]
        return float(self.slack(varying or names).max(initial=0))

    def equal(self, names: Sequence[str], guess: Array, slack: Array | float) -> Array:
        """Whether each column varies and equals `guess`, up to rounding."""
        if self.rows < FEWEST_ROWS:
            return np.zeros(len(names), bool)
        if (key := tuple(names)) not in self._known:
            values = self.matrix(names)
            spread = _spread(values)
            self._known[key] = values, spread, spread > 1e-9 * _mean(np.abs(values)), self.slack(names)
        values, spread, varies, own = self._known[key]
        error = np.sqrt(_mean((values - guess.reshape(self.rows, -1)) ** 2))
        return varies & (error <= CLOSE * spread + np.minimum(slack + own, spread / 4)) & np.isfinite(guess).any()

    def is_sum(self, whole: str, parts: Sequence[str]) -> bool:
        return bool(self.equal([whole], self.matrix(parts).sum(axis=1), self.slack(parts).sum())[0])

    def is_maximum(self, name: str, others: Sequence[str]) -> bool:
        return len(others) > 1 and bool(self.equal([name], self.matrix(others).max(axis=1), 0)[0])

    def varies(self, name: str) -> bool:
        return bool(self._varies[name])

    def follows(self, name: str, by: Sequence[str]) -> float:
        """The share that `explained` gives, or that of the ranks if it is larger, as it is for a ratio."""
        return max(self.explained(name, by), self.explained(name, by, ranks=True))

    def each_follows(self, names: Sequence[str], by: Sequence[str]) -> Array:
        """The share that `follows` gives, for many columns at once. Only the first few of `by` are used."""
        design, targets = np.nan_to_num(self.matrix(by[: self.rows // 10])), np.nan_to_num(self.matrix(names))
        basis = np.linalg.qr(np.column_stack([np.ones(self.rows), design]))[0]
        both = np.hstack([targets, targets.argsort(axis=0).argsort(axis=0)])
        left = (both - basis @ (basis.T @ both)).var(axis=0) / both.var(axis=0)
        return 1 - left.reshape(2, -1).min(axis=0)

    def explained(self, name: str, by: Sequence[str], ranks: bool = False) -> float:
        """The share of a column's variance that straight lines in the others explain, adjusted for their number."""
        design, target = np.nan_to_num(self.matrix(by)), np.nan_to_num(self.columns[name])
        target = np.searchsorted(np.sort(target), target) if ranks else target
        design = (design - design.mean(axis=0))[:, np.ptp(design, axis=0) > 0]
        if not design.size or not np.ptp(target):
            return 0.0
        design, target = design / design.std(axis=0), target - target.mean()
        design = design[:, np.argsort(-np.abs(target @ design))[: self.rows // 10]]
        left = (target - design @ np.linalg.lstsq(design, target, rcond=None)[0]).var()
        return float(1 - left / target.var() * self.rows / (self.rows - 2 * design.shape[1]))


class Derived:
    """The columns that follow from these outputs. `kinds` says how, and `thresholds` at what willingness to pay."""

    def __init__(self, sample: Sample, costs: Sequence[str], effects: Sequence[str]) -> None:
        """Net benefits are given as `effects`, with `costs` empty."""
        self.sample, self.costed = sample, bool(costs)
        self.names = [name for name in sample.columns if name not in (*costs, *effects)]
        self.values = sample.matrix(self.names)
        self.effects = sample.matrix(effects)
        self.costs = sample.matrix(costs) if costs else np.zeros_like(self.effects)
        self.cost_slack, self.effect_slack = (2 * sample.slack_of_all(names) for names in (costs, effects))
        self.kinds: dict[str, str] = {}
        self.thresholds: list[float] = []
        if self.names and np.isfinite(self.costs + self.effects).any():
            with np.errstate(all="ignore"):
                for test in (self._difference, self._linear, self._ratio):
                    for cost, effect in self._contrasts():
                        test(cost, effect)
                self._choices()

    def _contrasts(self) -> Iterator[tuple[Array, Array]]:
        count = self.effects.shape[1]
        yield from zip(self.costs.T, self.effects.T, strict=True)
        for a, b in combinations(range(count), 2):
            if count <= ALL_PAIRS or a in (0, b - 1):
                yield self.costs[:, b] - self.costs[:, a], self.effects[:, b] - self.effects[:, a]

    def _mark(self, found: Array, kind: str) -> Array:
        new = np.array([k for k in np.flatnonzero(found) if self.names[k] not in self.kinds], int)
        self.kinds |= {self.names[k]: kind for k in new}
        return new

    def _multiple(self, base: Array, part: Array, base_slack: float, part_slack: float) -> tuple[Array, Array]:
        """Whether each column is `base` plus some multiple of `part`, and that multiple."""

        def fit(start: Array) -> tuple[Array, Array]:
            factor = _mean((self.values - start) * part[:, None]) / _mean(part[:, None] ** 2)
            return start + factor * part[:, None], factor

        guess, factor = fit(base[:, None])
        found = self.sample.equal(self.names, guess, base_slack + np.abs(factor) * part_slack)
        if base.any() and found.any():  # a base too small to show proves nothing
            found &= _mean((self.values - guess) ** 2) < _mean((self.values - fit(0 * base[:, None])[0]) ** 2) / 2
        return found, factor

    def _difference(self, cost: Array, effect: Array) -> None:
        for sign in (1, -1):
            self._mark(self.sample.equal(self.names, sign * cost, self.cost_slack), "difference")
            self._mark(self.sample.equal(self.names, sign * effect, self.effect_slack), "difference")

    def _linear(self, cost: Array, effect: Array) -> None:
        if not self.costed:
            return
        for sign in (1, -1):
            found, factor = self._multiple(-sign * cost, effect, self.cost_slack, self.effect_slack)
            self.thresholds += list(sign * factor[self._mark(found, "net benefit")])
            found, factor = self._multiple(sign * effect, cost, self.effect_slack, self.cost_slack)
            self.thresholds += list(-sign / factor[self._mark(found, "net benefit")])
        found, factor = self._multiple(0 * cost, effect, 0, self.effect_slack)
        self._mark(found & (np.abs(np.abs(factor[:, None]) / ROUND_THRESHOLDS - 1).min(axis=1) < 1e-4), "value")

    @cached_property
    def _relative_spread(self) -> Array:
        values = np.nan_to_num(self.values)
        middle = np.median(values, axis=0)
        return np.median(np.abs(values - middle), axis=0) / np.abs(middle)

    def _ratio(self, cost: Array, effect: Array) -> None:
        quotient = np.abs(self.values * (effect / cost)[:, None])
        error = np.median(np.nan_to_num(np.abs(quotient - 1), nan=1, posinf=1), axis=0)
        if (close := error < 0.05).any():
            self._mark(close & (error < 0.1 * self._relative_spread), "ratio")

    def _choices(self) -> None:
        """The best net benefit in each row, the loss against it, and flags or numbers of the winner."""
        coded = [
            k for k, column in enumerate(self.values.T) if np.isin(column, np.arange(len(self.effects.T) + 1)).all()
        ]
        coded = [k for k in coded if np.ptp(self.values[:, k]) > 0]
        known = list(dict.fromkeys(float(f"{value:.6g}") for value in self.thresholds)) if self.costed else [1.0]
        for wtp in known:
            benefit = wtp * self.effects - self.costs
            slack, best = self.cost_slack + abs(wtp) * self.effect_slack, benefit.max(axis=1)
            for guess in (best, *(best - benefit.T), np.maximum(best, 0), np.maximum(-best, 0)):
                self._mark(self.sample.equal(self.names, guess, slack), "maximum")
        if not coded:
            return
        flags, hit = self.values[:, coded], np.zeros(len(self.names), bool)
        for wtp in [*known, *(ROUND_THRESHOLDS if self.costed else ()), 0]:
            winner = (wtp * self.effects - self.costs).argmax(axis=1)
            guesses = [winner, winner + 1, *(winner == np.unique(winner)[:, None])]
            guesses += [side * (wtp * e - c) > 0 for c, e in self._contrasts() for side in (1, -1)]
            for guess in guesses:
                hit[coded] |= (flags == guess[:, None]).all(axis=0)
        self._mark(hit, "flag")

    @property
    def confirms(self) -> bool:
        """Whether the file's own sums use these costs together with these effects."""
        return bool({"net benefit", "ratio"} & set(self.kinds.values()))
