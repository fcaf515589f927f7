"""An estimate at each threshold, with its error and its interval."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from voi._core.types import Array
from voi._estimators.rows import Mean

Z95 = 1.959963984540054
SHOWN_ROWS = 2000  # kept with an estimate, for plots of its fit

# A column's name, its level of spline, the share of rows below any step, and each column's weight if it is a sum.
Factor = tuple[str, int, float, tuple[tuple[str, float], ...]]
Outline = tuple[tuple[tuple[Factor, ...], ...], ...]  # the pilot regression's blocks of terms, each a product


class TermSummary(NamedTuple):
    term: str
    shape: str
    edf: float  # effective degrees of freedom
    explained: float  # share of the variance


@dataclass(frozen=True)
class Shown:
    """What a result keeps of its regression: the terms, and a sample of rows as differences from the first option."""

    terms: tuple[TermSummary, ...]
    options: tuple[str, ...]
    observed: Array
    fitted: Array

    @classmethod
    def of(cls, options: tuple[str, ...], observed: Array, fitted: Array, terms: tuple[TermSummary, ...]) -> "Shown":
        rows = slice(None, None, -(-len(fitted) // SHOWN_ROWS))
        return cls(terms, options, observed[rows].copy(), fitted[rows].copy())


@dataclass
class Estimate:
    """A value for each threshold. Its variance is `sampling + extra`."""

    value: Array
    sampling: Array  # from which rows happened to be drawn
    extra: Array | float = 0.0  # from the estimator's own noise, and from corrections that are themselves estimates
    batches: Array | None = None  # errors of fixed batches of rows: shows how two estimates from one PSA covary
    levels: Array | None = None  # (levels, thresholds): terms that add up to the value
    notes: dict[str, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    lopsided: Array | None = None  # the margins, where they are not 1.96 standard errors each
    allows_for_ties: bool = False  # whether the interval holds already if another option is in truth the best now
    changes: Array | float = np.nan  # the chance that what is learned changes the decision
    adjusted: tuple[str, ...] = ()  # the inputs adjusted for
    linked: tuple[str, ...] = ()  # the inputs found to depend on those that are learned
    efficiency: Array | float = 1.0  # the factor by which adjustment lowered the variance
    narrowing: Array | float = 1.0  # the interval's width if the inputs are taken as independent, over that if not
    discrepancy: Array | float = 0.0  # between the adjusted and the plain estimate, in its own standard errors
    unadjusted: "Estimate | None" = None  # of the same decisions with no control, until the two are reconciled
    shown: Shown | None = None
    outline: Outline = ()  # the terms chosen, if similar data could share them

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of version 0.2 name two fields otherwise."""
        above, efficiency = state.pop("missed", None), state.pop("worth", None)
        vars(self).update(state if efficiency is None else state | {"efficiency": efficiency})
        if above is not None:
            self.reach_up(above)

    @property
    def se(self) -> Array:
        return np.sqrt(self.sampling + self.extra)

    @property
    def margins(self) -> Array:
        """How far the 95% interval reaches below the value and above it, at each threshold."""
        return np.repeat(Z95 * self.se[:, None], 2, axis=1) if self.lopsided is None else self.lopsided

    @property
    def stated_se(self) -> Array:
        """The standard error to show: `se`, or what the interval's width implies if that is larger."""
        return self.se if self.lopsided is None else np.maximum(self.se, self.lopsided.sum(axis=1) / (2 * Z95))

    @property
    def interval(self) -> tuple[Array, Array]:
        below, above = self.margins.T
        return self.value - below, self.value + above

    def at_each_threshold(self, name: str) -> Array:
        """The named field with a value for each threshold, even if it holds one number for all."""
        return np.broadcast_to(getattr(self, name), self.value.shape)

    def set_interval(self, lower: Array, upper: Array) -> None:
        self.lopsided = np.array([self.value - lower, upper - self.value]).T

    def reach_up(self, margin: Array | float) -> None:
        """Let the interval reach at least so far above the value. The variance must be complete by then."""
        below, above = self.margins.T
        self.lopsided = np.array([below, np.maximum(above, margin)]).T

    def capped(self, most: Array, least: Array, value_too: bool) -> "Estimate":
        """The estimate with neither limit above `most`, and its upper limit at `least` or more."""
        lower, upper = self.interval
        if not ((upper > most) | (upper < least)).any():
            return self
        found = replace(self)
        if value_too and (self.value > most).any():
            found.value = np.minimum(self.value, most)
            found.notes = self.notes | {
                "capped": "The estimate was above the EVPI's upper limit, and was lowered to it."
            }
        found.set_interval(np.minimum(lower, most), np.clip(upper, least, most))
        return found

    def compare_unadjusted(self, adjusted: Mean, unadjusted: Mean) -> None:
        """Keep what this estimate would be, with the same fit and corrections, had its mean not been adjusted."""
        value = self.value + (unadjusted.value - adjusted.value)
        self.unadjusted = Estimate(value, unadjusted.variance, self.extra, unadjusted.batches)
        self.unadjusted.reach_up(self.margins[:, 1])


def joined_outlines(found: Sequence[Estimate]) -> Outline:
    """All the terms that any of them chose; or none, if one had terms that cannot be shared."""
    blocks = dict.fromkeys(block for one in found for block in one.outline)
    return tuple(blocks) if all(one.outline for one in found) else ()


def average(found: Sequence[Estimate]) -> Estimate:
    """The mean of the data sets' estimates. They share the PSA's rows, so only part of the error averages out."""
    if len(found) == 1:
        return found[0]

    def mean(name: str) -> Array:
        return np.mean([one.at_each_threshold(name) for one in found], axis=0)

    means = {name: mean(name) for name in ("value", "sampling", "extra", "changes")}
    total = replace(found[0], **means, levels=None, lopsided=None, notes={}, details={})  # type: ignore[arg-type]
    if all(one.batches is not None for one in found):
        batches = np.array([one.batches for one in found])
        total.batches, apart = batches.mean(axis=0), (batches**2).sum(axis=2).mean(axis=0)
        total.sampling = total.sampling * (total.batches**2).sum(axis=1) / np.where(apart > 0, apart, 1)
    if any(one.lopsided is not None for one in found):
        total.reach_up(np.mean([one.margins[:, 1] - Z95 * one.se for one in found], axis=0) + Z95 * total.se)
    if any(one.unadjusted for one in found):
        total.unadjusted = average([one.unadjusted or one for one in found])
    for one in found:
        total.notes |= one.notes
        total.details |= one.details
    return total
