"""Importance sampling (Menzies 2016): weight the PSA's own rows by the likelihood of each simulated data set."""

from dataclasses import dataclass

import numpy as np

from voi._core.errors import whole
from voi._core.messages import Arg, advice
from voi._estimators.base import Outputs
from voi._estimators.estimate import Estimate
from voi._estimators.likelihood.trial import AtSize, Trial, TrialMethod, conditional_mean, degenerate
from voi._estimators.rules import follow, plug_in

CELLS = 2**21  # of the weights held at once


@dataclass(unsafe_hash=True)
class ImportanceSampling(TrialMethod):
    """Menzies's method for a study: weight the PSA's rows by the likelihood of each simulated data set.

    Parameters
    ----------
    rows : int
        At most so many are weighted, as the work grows as their square. The regression uses them all.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> study = voi.studies.Binomial("p_fall_home")
    >>> result = voi.evsi(psa, study=study, n=100, wtp=20_000, method=voi.ImportanceSampling(rows=1000))
    >>> 220 < float(result) < 380
    True
    """

    rows: int = 10_000

    def __post_init__(self) -> None:
        self.rows = whole(self.rows, "rows", 10)

    @property
    def name(self) -> str:
        return "importance"

    def _plan(self, outputs: Outputs, trial: Trial, sizes: list[int], rng: np.random.Generator) -> AtSize:
        total = len(outputs.x)
        rows = np.sort(rng.permutation(total)[: self.rows])
        # Averaging over the other inputs first keeps their noise from passing for information.
        mean = (conditional_mean(outputs.x, trial.inputs) if trial.inputs.columns else outputs.x)[rows]
        used, step = outputs.take(rows), max(1, CELLS // len(rows))

        def at(n: int, rng: np.random.Generator) -> Estimate:
            data = trial.simulate(rows, n, rng)
            posterior, effective = np.empty_like(mean), np.empty(len(rows))
            for which in (slice(lo, lo + step) for lo in range(0, len(rows), step)):
                weights, effective[which] = trial.weights(data, which, rows, n)
                posterior[which] = weights @ mean
            notes = degenerate(effective)
            if len(rows) < total:
                note = f"{len(rows):,} of the {total:,} rows were weighted, and the interval allows for that."
                notes["subset"] = note + advice(" Raise it in {}.", Arg("rows", ..., of="ImportanceSampling"))
            return follow(used, posterior).estimate(plug_in(used, posterior)).noting(notes)

        return at
