"""The search for the sets of inputs that are worth the most, in one regression on all of them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from voi._core.types import Array
from voi._estimators.adjust import CONTROL_ROWS
from voi._estimators.base import Outputs, Predictors
from voi._estimators.links import Scores
from voi._estimators.pilot.basis import design, size
from voi._estimators.pilot.fit import SEARCH_ROWS, choose_pilot, searched_rows
from voi._estimators.rows import Rows
from voi._estimators.screen import influential

Names = frozenset[str]
UNSCREENED = 25  # among so few inputs, products of three or more can be sought with no sign of their parts
UNEXPLAINED = 0.05  # of the variance; with less left, that search is not worth its time
SOFTNESS = 0.1  # of the typical gain from changing the decision
BEAM = 3  # sets of each size that are built upon
MOST_ADDITIONS = 16  # inputs, or products of them, that are tried in a set


def _components(reads: Sequence[Names], linked: Iterable[Iterable[str]]) -> list[Names]:
    """Sets of inputs between which there is neither a link nor a product."""
    found: list[Names] = []
    for names in (*reads, *map(frozenset, linked)):
        found = [one for one in found if not one & names] + [names.union(*(one for one in found if one & names))]
    return found


def _typical_gain(best: Array, rows: Rows) -> float:
    """The mean gain where a rival wins; or the spread of the best rival's gain, if none ever does."""
    if wins := rows.mean(best > 0):
        return float(rows.mean(np.maximum(best, 0)) / wins)
    return float(np.sqrt(rows.mean((best - rows.mean(best)) ** 2))) or 1.0


class FitToAll:
    """What each rival gains over the current choice at the first threshold, as predicted from any set of inputs."""

    def __init__(self, outputs: Outputs, inputs: Predictors, scores: Scores, linked: Iterable[Iterable[str]]) -> None:
        rows, some = outputs.rows, searched_rows(outputs.rows.count, CONTROL_ROWS)
        if len(inputs.names) > UNSCREENED:
            inputs = inputs.select(
                sorted(influential(scores, outputs.x[searched_rows(rows.count, SEARCH_ROWS)])) or [0]
            )
        inputs = scores.with_bases(inputs)
        contrasts = np.delete(outputs.contrasts[0], outputs.best[0], axis=1)
        gains = outputs.x @ contrasts
        fit = choose_pilot(gains, inputs, rows, CONTROL_ROWS, quick=True)[1]
        left, whole = (rows.mean((gains - centre) ** 2) for centre in (fit.fitted, rows.mean(gains)))
        if len(inputs.names) <= UNSCREENED and (left > UNEXPLAINED * whole).any():
            fit = choose_pilot(gains, inputs, rows, CONTROL_ROWS, quick=True, high_orders=True)[1]
        surface = fit.surface

        self.names, self.mean, self.weights = inputs.names, rows.mean(gains), rows.each[some] / rows.each[some].sum()
        self.softness = SOFTNESS * _typical_gain(gains.max(axis=1), rows)
        terms = surface.terms if surface else []
        self.reads = [frozenset(piece.column.name for piece in term) for term in terms]
        self.components = _components(self.reads, linked)
        self.part = cache(self._part)
        self.variances: Array = np.zeros(0)
        if surface:
            self.term = np.arange(len(terms)).repeat(list(map(size, terms)))  # of each function
            self.design, self.coefficients = design(terms), surface.coefficients
            self.design -= (self.design @ self.weights)[:, None]
            self.gram = (self.design * self.weights) @ self.design.T
            self.variances = np.bincount(self.term, np.diag(self.gram) * np.square(self.coefficients).sum(axis=1))

    def _part(self, component: Names, known: Names) -> Array | float:
        """The component's terms, regressed on those that read only what is known. Chance correlations between
        components are left out, as they would mislead the search.
        """
        every, kept = (np.array([one <= names for one in self.reads])[self.term] for names in (component, known))
        if not kept.any():
            return 0.0
        gram = self.gram[np.ix_(kept, kept)]
        cross = self.gram[np.ix_(kept, every)] @ self.coefficients[every]
        return np.linalg.solve(gram + 1e-8 * np.eye(len(gram)), cross).T @ self.design[kept]

    def _best_gain(self, names: Names) -> Array:
        gains = self.mean[:, None] + np.zeros(len(self.weights))
        if not self.reads:
            return gains.max(axis=0)
        for component in self.components:
            if known := component & names:
                gains += self.part(component, known)
        return gains.max(axis=0)

    def value(self, names: Names) -> float:
        """The EVPPI, were the fit exact."""
        return float(np.maximum(self._best_gain(names), 0) @ self.weights)

    def promise(self, names: Names) -> float:
        """A smoothed `value`, which rises with what the inputs explain even while their EVPPI is 0."""
        gain = self._best_gain(names) / self.softness
        return float(self.softness * (np.maximum(gain, 0) + np.log1p(np.exp(-np.abs(gain)))) @ self.weights)


def best_sets(fits: Sequence[FitToAll], shares: Sequence[float], first: Names) -> Iterator[Names]:
    """The best set of each size in turn, by beam search. A product's inputs are added together.

    `first` is the best set of one, if that is known; and otherwise empty.
    """

    @cache
    def promise(names: Names) -> float:
        return sum(share * fit.promise(names) for share, fit in zip(shares, fits, strict=True))

    variance = dict.fromkeys((name for fit in fits for name in fit.names), 0.0)
    for share, fit in zip(shares, fits, strict=True):
        for reads, own in zip(fit.reads, fit.variances, strict=True):
            variance |= {name: variance[name] + share * own for name in reads}
    # Linked inputs can cancel each other, and so show no promise until all are known. Their terms are large, though.
    by_variance = sorted(variance, key=lambda name: -variance[name])
    additions = dict.fromkeys(
        [*(frozenset([name]) for name in by_variance), *(one for fit in fits for one in fit.reads)]
    )
    additions = dict.fromkeys(sorted(additions, key=promise, reverse=True)[:MOST_ADDITIONS])
    additions |= dict.fromkeys(frozenset([name]) for name in by_variance[: MOST_ADDITIONS // 2])
    beams: list[Names] = [frozenset()]
    for count in range(1, len(variance) + 1):
        tried = [frozenset(by_variance[:count]), *(known | more for known in beams for more in additions)]
        best = sorted(dict.fromkeys(one for one in tried if len(one) == count), key=promise, reverse=True)
        if count == len(first):
            best = list(dict.fromkeys([first, *best]))
        beams += best[:BEAM]
        yield best[0]
