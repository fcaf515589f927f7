"""One value of partial information: the runs of the method that it takes, and their joining."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from voi._estimators.base import Method, Outputs, Predictors
from voi._estimators.estimate import Z95, Adjustment, Estimate, joined_outlines, variance_of_difference
from voi._estimators.interval import Perfect, finished, total
from voi._estimators.strata import over_strata
from voi._results import diagnostics


def stream(seed: int, *purpose: int) -> np.random.Generator:
    """A generator unrelated to `default_rng(seed)`, with which the user may well have drawn the PSA."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0x766F69, *purpose)))


class Known(NamedTuple):
    """The runs that have been made already."""

    plain: Estimate | None = None
    adjusted: Estimate | None = None


@dataclass(frozen=True)
class Problem:
    """What a task needs, beside what is learned."""

    method: Method
    outputs: Outputs
    seed: int
    perfect: Perfect | None = None  # to set the limits against
    wider: Outputs | None = None  # with options that win no row, but might be best on partial information
    linked: tuple[str, ...] = ()  # the inputs that depend on those that are learned

    def solve(self, datasets: Sequence[Predictors], first: int | None = None, known: Known | None = None) -> Estimate:
        """`first` is the number of the first data set, if they were simulated."""
        method, control, (plain, adjusted) = self.method, self.outputs.control, known or Known()
        if method._sums_over_strata and (exact := over_strata(self.wider or self.outputs.unadjusted, datasets)):
            return finished(exact, self.perfect, cap_value=method._caps_its_value)
        notes = method._caveats(self.outputs.rows)
        notes |= diagnostics.crowded(len(datasets[0].columns), round(self.outputs.effective_rows))

        streams = cache(lambda k: stream(self.seed, 0) if first is None else stream(self.seed, 0, first + k))
        plain = plain or method._run_all(self.outputs.unadjusted, datasets, streams)
        wide = None if self.wider is None else method._run_all(self.wider, datasets, streams)
        if wide and _is_higher(wide, plain):
            plain, wide, adjusted = wide, plain, None
        elif control is not None:
            adjusted = adjusted or method._run_all(self.outputs, datasets, streams)
            adjusted = adjusted.but(adjustment=Adjustment(control.inputs))

        found = finished(plain, self.perfect, adjusted, vouched=method._vouched, cap_value=method._caps_its_value)
        return found.but(
            adjustment=found.adjustment._replace(linked=self.linked),
            outline=joined_outlines([one for one in (adjusted, plain, wide) if one]),
            notes={**found.notes, **notes},
        )

    def is_done(self, known: Known) -> bool:
        """Whether only the joining is left."""
        return bool(known.plain and (known.adjusted or self.outputs.control is None) and self.wider is None)


def _is_higher(one: Estimate, other: Estimate) -> bool:
    """Whether `one` is higher at any threshold, by more than the error of the difference."""
    return bool((one.value - other.value > Z95 * np.sqrt(variance_of_difference(one, other) + one.extra)).any())


@dataclass(frozen=True)
class Problems:
    """A Problem for each decision: one in all, or one for each subgroup."""

    each: list[Problem]
    shares: list[float]
    seed: int

    def solve(self, datasets: Sequence[Predictors], first: int | None = None) -> Estimate:
        return total([problem.solve(datasets, first) for problem in self.each], self.shares)
