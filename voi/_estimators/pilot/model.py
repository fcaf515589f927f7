"""The pilot regression while it grows: weighted ridge regression on the terms chosen so far."""

from itertools import chain

import numpy as np

from voi._core.types import Array
from voi._estimators.base import sideways
from voi._estimators.pilot.basis import Term, design, size
from voi._estimators.pilot.dependent import Contrasts
from voi._estimators.pilot.ridge import MOST, Ridge, fit_ridge, whiten
from voi._estimators.pilot.search import Candidate, ScoreTests

RIVAL = 0.3  # a candidate with less than this share of the best one's evidence may only echo it, so it waits a round
ACTIVE = 0.4  # effective degrees of freedom for each function, above which a term counts as in use
FIRST_PENALTY = 0.02  # for each row; only where the search for a penalty starts
SPARE_FUNCTIONS = 16
FOLDS = 4  # for what has no leave-one-out formula


def block_numbers(blocks: list[list[Term]]) -> Array:
    """The block of each function."""
    return np.arange(len(blocks)).repeat([sum(map(size, block)) for block in blocks])


class Model:
    """The regression on the terms chosen so far. Design and targets are centred, then scaled by the root weights.

    `counted` is how many times over each row's noise counts, through copies or a chain. `dispersion` is the
    factor by which those and the sampling weights raise the variance of a coefficient.
    """

    ridge: Ridge

    def __init__(
        self, x: Array, weights: Array, counted: Array, dispersion: float, batch: Array, contrasts: Contrasts
    ) -> None:
        self.rows, self.weights, self.root = len(x), weights, np.sqrt(weights)
        self.counted, self.dispersion, self.contrasts = counted, dispersion, contrasts
        self.batch, self.weighted = batch, bool(np.ptp(weights))
        self.targets = whiten(x, weights)
        self.scaled = self.targets * self.root[:, None]
        self.blocks: list[list[Term]] = []
        self.seen: set[Term] = set()
        self._room = self.design = np.empty((0, self.rows))
        self.gram, self.penalties, self.centre = np.empty((0, 0)), np.empty(0), np.empty(0)

    @property
    def terms(self) -> list[Term]:
        return list(chain(*self.blocks))

    @property
    def active(self) -> list[Term]:
        fitted = zip(self.blocks, self.ridge.freedom, strict=True) if self.blocks else ()
        return [block[0] for block, freedom in fitted if len(block) == 1 and freedom > ACTIVE * size(block[0])]

    @property
    def residual(self) -> Array:
        return self.scaled - np.dot(self.ridge.coefficients.T, self.design).T

    def _lengthened(self, functions: int) -> Array:
        """The design with space for more functions. Spare room saves copying it in every round."""
        old, new = len(self.design), len(self.design) + functions
        if new > len(self._room):
            self._room = np.empty((new + SPARE_FUNCTIONS, self.rows))
            self._room[:old] = self.design
        return self._room[:new]

    def add(self, candidates: list[Candidate], room: float = np.inf) -> bool:
        """Take the best candidates that have evidence, up to `room` functions, and fit again."""
        new, best = [], 0.0
        for candidate in sorted(candidates, key=lambda candidate: -candidate.evidence):
            if candidate.evidence < RIVAL * best:
                break
            for block in candidate.blocks:
                block = [term for term in block if term not in self.seen]
                if 0 < sum(map(size, block)) <= room:
                    room -= sum(map(size, block))
                    self.seen.update(block)
                    new.append(block)
                    best = max(best, candidate.evidence)
        if not new:
            return False
        terms = list(chain(*new))
        self.design = self._lengthened(sum(map(size, terms)))
        extra = design(terms, out=self.design[len(self.gram) :])
        centre = extra @ self.weights / self.rows
        extra -= centre[:, None]
        if self.weighted:
            extra *= self.root
        self.centre, old = np.append(self.centre, centre), len(self.gram)
        self.gram, before = np.empty((len(self.design),) * 2), self.gram
        self.gram[:old, :old], self.gram[old:] = before, np.dot(extra, self.design.T)
        self.gram[:old, old:] = self.gram[old:, :old].T
        self.blocks += new
        # A block that was penalised away may be needed beside the new ones, and would never return from so far.
        start = np.append(np.minimum(self.penalties, self.rows), np.full(len(new), FIRST_PENALTY * self.rows))
        cross, dispersion = self.design @ self.scaled, self.contrasts.dispersions(self.blocks, self.dispersion)
        if len(cross) == 1:  # then the best penalty is known
            chi = np.mean(cross**2 / dispersion) / max(self.gram[0, 0], 1e-300)
            start = np.array([self.rows / max(chi - 1, 1 / MOST)])
        self.ridge = fit_ridge(self.gram, cross, self.rows, block_numbers(self.blocks), start, dispersion)
        self.penalties = self.ridge.penalties
        return True

    def tests(self) -> ScoreTests:
        from voi._estimators import kernels

        mix: Array = np.eye(self.scaled.shape[1])  # turns the residuals into noise of variance 1
        residual, floor = self.scaled, 0.0
        if self.blocks:
            residual, mix = self.residual, np.linalg.inv(np.linalg.cholesky(self.ridge.noise))
            floor = self.ridge.floor * (mix**2).sum()
        scores, variance = kernels.scores_and_variance(
            sideways(residual), np.ascontiguousarray(mix), floor, self.root, self.counted, self.dispersion
        )
        return ScoreTests(scores, variance, self.seen, self.active, self.contrasts)
