"""The columns that are worked out exactly from some costs and effects: increments, net benefits, ICERs and so on."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from voi._core.types import Array
from voi._io.roles.evidence import Sample, mean

ALL_PAIRS = 15  # options, beyond which each is set only against the first and the one before
ROUND_THRESHOLDS = np.outer(10.0 ** np.arange(2, 9), [1, 1.2, 1.3, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 7.5, 8]).ravel()
ROUND = 1e-4  # the relative distance within which a factor is one of those thresholds
RATIO_ERROR = 0.05  # the relative error that rounded costs and effects may leave in a typical ICER
RATIO_ERROR_IN_SPREADS = 0.1  # the error must be small beside the column's spread too, or a near constant would do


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
                self._maxima()
                self._flags()

    def _contrasts(self) -> Iterator[tuple[Array, Array]]:
        """The cost and effect of each option, and their differences between options."""
        count = self.effects.shape[1]
        yield from zip(self.costs.T, self.effects.T, strict=True)
        for a, b in combinations(range(count), 2):
            if count <= ALL_PAIRS or a in (0, b - 1):
                yield self.costs[:, b] - self.costs[:, a], self.effects[:, b] - self.effects[:, a]

    def _mark(self, found: Array, kind: str) -> Array:
        """Give this kind to the columns that were found and have none yet. Returns their positions."""
        new = np.array([k for k in np.flatnonzero(found) if self.names[k] not in self.kinds], int)
        self.kinds |= {self.names[k]: kind for k in new}
        return new

    def _multiple(self, base: Array, part: Array, base_slack: float, part_slack: float) -> tuple[Array, Array]:
        """Whether each column is `base` plus some multiple of `part`, and that multiple."""

        def fit(start: Array) -> tuple[Array, Array]:
            factor = mean((self.values - start) * part[:, None]) / mean(part[:, None] ** 2)
            return start + factor * part[:, None], factor

        guess, factor = fit(base[:, None])
        found = self.sample.equal(self.names, guess, base_slack + np.abs(factor) * part_slack)
        if base.any() and found.any():  # a base too small to show proves nothing
            found &= mean((self.values - guess) ** 2) < mean((self.values - fit(0 * base[:, None])[0]) ** 2) / 2
        return found, factor

    def _difference(self, cost: Array, effect: Array) -> None:
        """A copy of the cost or the effect, with either sign."""
        for sign in (1, -1):
            self._mark(self.sample.equal(self.names, sign * cost, self.cost_slack), "difference")
            self._mark(self.sample.equal(self.names, sign * effect, self.effect_slack), "difference")

    def _linear(self, cost: Array, effect: Array) -> None:
        """A net benefit at any threshold, in money or in health; or the effect times a round threshold."""
        if not self.costed:
            return
        for sign in (1, -1):
            found, factor = self._multiple(-sign * cost, effect, self.cost_slack, self.effect_slack)
            self.thresholds += list(sign * factor[self._mark(found, "net benefit")])
            found, factor = self._multiple(sign * effect, cost, self.effect_slack, self.cost_slack)
            self.thresholds += list(-sign / factor[self._mark(found, "net benefit")])
        found, factor = self._multiple(0 * cost, effect, 0, self.effect_slack)
        self._mark(found & (np.abs(np.abs(factor[:, None]) / ROUND_THRESHOLDS - 1).min(axis=1) < ROUND), "value")

    @cached_property
    def _relative_spread(self) -> Array:
        values = np.nan_to_num(self.values)
        middle = np.median(values, axis=0)
        return np.median(np.abs(values - middle), axis=0) / np.abs(middle)

    def _ratio(self, cost: Array, effect: Array) -> None:
        """An ICER. Medians are compared, since rounding ruins the ratio wherever the effect is near zero."""
        quotient = np.abs(self.values * (effect / cost)[:, None])
        error = np.median(np.nan_to_num(np.abs(quotient - 1), nan=1, posinf=1), axis=0)
        if (close := error < RATIO_ERROR).any():
            self._mark(close & (error < RATIO_ERROR_IN_SPREADS * self._relative_spread), "ratio")

    def _known_thresholds(self) -> list[float]:
        return list(dict.fromkeys(float(f"{value:.6g}") for value in self.thresholds)) if self.costed else [1.0]

    def _maxima(self) -> None:
        """The best net benefit in each row, and each option's loss against it."""
        for wtp in self._known_thresholds():
            benefit = wtp * self.effects - self.costs
            slack, best = self.cost_slack + abs(wtp) * self.effect_slack, benefit.max(axis=1)
            for guess in (best, *(best - benefit.T), np.maximum(best, 0), np.maximum(-best, 0)):
                self._mark(self.sample.equal(self.names, guess, slack), "maximum")

    def _flags(self) -> None:
        """The number of the best option in each row, or a 1 where one option beats another."""
        codes = np.arange(len(self.effects.T) + 1)
        coded = [k for k, column in enumerate(self.values.T) if np.isin(column, codes).all() and np.ptp(column) > 0]
        if not coded:
            return
        flags, hit = self.values[:, coded], np.zeros(len(self.names), bool)
        for wtp in [*self._known_thresholds(), *(ROUND_THRESHOLDS if self.costed else ()), 0]:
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
