"""Moment matching (Heath, Manolopoulou and Baio 2018), across sample sizes too.

The fitted net benefits given the studied inputs are shrunk to the variance that their posterior mean will have: the
prior variance less the average posterior variance of a few data sets. Those posteriors come from likelihood weights.
"""

from dataclasses import dataclass

import numpy as np

from voi._core.errors import whole
from voi._core.types import Array
from voi._estimators.base import Outputs
from voi._estimators.estimate import Estimate
from voi._estimators.likelihood.trial import AtSize, Trial, TrialMethod, conditional_mean, degenerate
from voi._estimators.pilot.ridge import whiten
from voi._estimators.rules import follow, plug_in

GROUPS = 10  # of data sets, left out in turn for the standard error
SIZES = 5


def _shrinkage(left: Array, sizes: Array) -> tuple[Array, Array]:
    """The principal directions of the variance `left` after the data, and the h for which each has h / (n + h)."""
    directions = np.linalg.eigh(left.mean(axis=0))[1]
    share = np.einsum("qab,aj,bj->j", left, directions, directions) / len(left)
    low, high = np.full(len(share), -20.0), np.full(len(share), 40.0)
    for _ in range(50):  # bisect every direction's log h at once
        middle = (low + high) / 2
        above = (1 / (1 + sizes[:, None] * np.exp(-middle))).mean(axis=0) > share
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return directions, np.exp(low)


@dataclass(unsafe_hash=True)
class MomentMatching(TrialMethod):
    """The method of Heath et al. for a study: shrink fitted net benefits to the variance of their posterior mean.

    Parameters
    ----------
    datasets : int
        Simulated in all, from quantiles of the fitted values, and spread over the range of sizes.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> study = voi.studies.Binomial("p_fall_home")
    >>> result = voi.evsi(psa, study=study, n=100, wtp=20_000, method=voi.MomentMatching())
    >>> 220 < float(result) < 380
    True
    """

    datasets: int = 200

    def __post_init__(self) -> None:
        self.datasets = whole(self.datasets, "datasets", GROUPS * SIZES)

    @property
    def name(self) -> str:
        return "moment-matching"

    def _plan(self, outputs: Outputs, trial: Trial, sizes: list[int], rng: np.random.Generator) -> AtSize:
        fitted = conditional_mean(outputs.x, trial.informed(self))
        white, mean, every = whiten(fitted), fitted.mean(axis=0), np.arange(len(fitted))
        if not white.size:
            return lambda n, rng: Estimate(np.zeros(len(outputs.wtp)), np.zeros(len(outputs.wtp)))
        loadings = white.T @ (fitted - mean) / len(white)
        quantiles = ((np.arange(self.datasets) + 0.5) / self.datasets * len(white)).astype(int)
        rows = np.argsort(white[:, -1], kind="stable")[quantiles]
        ladder = np.round(np.linspace(np.sqrt(min(sizes)), np.sqrt(max(sizes)), SIZES) ** 2).astype(int)
        tried = np.resize(ladder, self.datasets)
        left, effective = np.empty((self.datasets, white.shape[1], white.shape[1])), np.empty(self.datasets)
        for n in map(int, np.unique(ladder)):
            own = np.flatnonzero(tried == n)
            data = trial.simulate(rows[own], n, rng)
            for lo in range(0, len(own), 10):
                weights, effective[own[lo : lo + 10]] = trial.weights(data, slice(lo, lo + 10), every, n)
                for q, w in zip(own[lo:], weights, strict=False):
                    centred = white - w @ white
                    left[q] = (centred.T * w) @ centred
        group = np.arange(self.datasets) // SIZES % GROUPS
        fits = [_shrinkage(left[group != out], tried[group != out]) for out in range(-1, GROUPS)]

        def at(n: int, rng: np.random.Generator) -> Estimate:
            shrunk = (mean + white @ ((turn * np.sqrt(n / (n + h))) @ turn.T @ loadings) for turn, h in fits)
            whole_fit = next(shrunk)
            spread = (GROUPS - 1) * np.var([plug_in(outputs, one) for one in shrunk], axis=0)
            found = follow(outputs, whole_fit).estimate(plug_in(outputs, whole_fit), spread)
            return found.noting(degenerate(effective[tried == ladder[np.abs(ladder - n).argmin()]]))

        return at
