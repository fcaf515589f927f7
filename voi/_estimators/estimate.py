"""An estimate at each threshold, with its error and its interval."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from voi._core.types import Array
from voi._estimators.rows import Mean

Z95 = 1.959963984540054
_BOTH_SIDES = np.array([Z95, Z95])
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
        rows = cls.rows(len(fitted))
        return cls(terms, options, observed[rows].copy(), fitted[rows].copy())

    @staticmethod
    def rows(count: int) -> slice:
        return slice(None, None, -(-count // SHOWN_ROWS))


class Adjustment(NamedTuple):
    """What adjusting for the other inputs did."""

    inputs: tuple[str, ...] = ()  # those adjusted for
    linked: tuple[str, ...] = ()  # those found to depend on what is learned
    efficiency: Array | float = 1.0  # the factor by which it lowered the variance
    narrowing: Array | float = 1.0  # the interval's width if the inputs are taken as independent, over that if not
    discrepancy: Array | float = 0.0  # between the adjusted and the plain estimate, in its own standard errors


@dataclass(frozen=True)
class Estimate:
    """A value for each threshold, with variance `sampling + extra`. `interval.py` makes its limits from these facts."""

    value: Array
    sampling: Array  # from which rows happened to be drawn
    extra: Array | float = 0.0  # from the estimator's own noise, and from corrections that are themselves estimates
    batches: Array | None = None  # errors of fixed batches of rows: shows how two estimates from one PSA covary
    largest_row: Array | float = 0.0  # the most that one row adds to the value, as the fit has it
    missed: Array | float = 0.0  # how far above the value the truth may lie, through what the fit cannot show
    unadjusted: "Estimate | None" = None  # the same decisions, valued with no control variate
    lopsided: Array | None = None  # the margins below and above, where they are not 1.96 standard errors each

    # The rest describes the estimate, and has no part in its interval.
    changes: Array | float = np.nan  # the chance that what is learned changes the decision
    levels: Array | None = None  # (levels, thresholds): terms that add up to the value
    adjustment: Adjustment = Adjustment()
    shown: Shown | None = None
    outline: Outline = ()  # the terms chosen, if similar data could share them
    notes: Mapping[str, str] = field(default_factory=dict)
    details: Mapping[str, str] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of earlier releases hold the adjustment field by field. Those of 0.2 have `missed` for limits."""
        if "adjustment" not in state:
            names = {"adjusted": "inputs", "worth": "efficiency"} | {name: name for name in Adjustment._fields}
            adjustment = Adjustment(**{new: state.pop(old) for old, new in names.items() if old in state})
            above = state.pop("missed", None)
            known = Estimate(**{name: state[name] for name in state.keys() & self.__dataclass_fields__})
            state = vars(known if above is None else known.reaching_up(above)) | {"adjustment": adjustment}
        vars(self).update(state)

    def but(self, **changes: Any) -> "Estimate":
        """A copy with these fields changed. `dataclasses.replace` would take several times as long."""
        assert changes.keys() <= self.__dataclass_fields__.keys()
        copy = object.__new__(Estimate)
        vars(copy).update(vars(self), **changes)
        return copy

    @property
    def se(self) -> Array:
        return np.sqrt(self.sampling + self.extra)

    @property
    def margins(self) -> Array:
        """How far the 95% interval reaches below the value and above it, at each threshold."""
        return self.se[:, None] * _BOTH_SIDES if self.lopsided is None else self.lopsided

    @property
    def stated_se(self) -> Array:
        """The standard error to show: `se`, or what the interval's width implies if that is larger."""
        return self.se if self.lopsided is None else np.maximum(self.se, self.lopsided.sum(axis=1) / (2 * Z95))

    @property
    def interval(self) -> tuple[Array, Array]:
        margins = self.margins
        return self.value - margins[:, 0], self.value + margins[:, 1]

    def at_each_threshold(self, name: str) -> Array:
        """The named field with a value for each threshold, even if it holds one number for all."""
        return np.broadcast_to(getattr(self, name), self.value.shape)

    def with_limits(self, lower: Array, upper: Array) -> "Estimate":
        return self.but(lopsided=np.array([self.value - lower, upper - self.value]).T)

    def reaching_up(self, margin: Array | float) -> "Estimate":
        """The estimate with an interval that reaches at least so far above the value."""
        below, above = self.margins.T
        return self.but(lopsided=np.array([below, np.maximum(above, margin)]).T) if (margin > above).any() else self

    def noting(self, notes: Mapping[str, str]) -> "Estimate":
        return self.but(notes={**self.notes, **notes}) if notes else self

    def beside_unadjusted(self, adjusted: Mean, unadjusted: Mean) -> "Estimate":
        """The estimate, with what the same fit and corrections would give if its mean had not been adjusted."""
        value = self.value + (unadjusted.value - adjusted.value)
        missed = np.maximum(self.missed, Z95 * self.se)
        same = Estimate(value, unadjusted.variance, self.extra, unadjusted.batches, self.largest_row, missed)
        return self.but(unadjusted=same)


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

    value, sampling, extra, changes = map(mean, ("value", "sampling", "extra", "changes"))
    batches = None
    if all(one.batches is not None for one in found):
        each = np.array([one.batches for one in found])
        batches, apart = each.mean(axis=0), (each**2).sum(axis=2).mean(axis=0)
        sampling = sampling * (batches**2).sum(axis=1) / np.where(apart > 0, apart, 1)
    # What a fit may have missed beyond its standard error is a bias, so it does not average out.
    beyond = np.mean([np.maximum(one.missed - Z95 * one.se, 0) for one in found], axis=0)
    return found[0].but(
        value=value,
        sampling=sampling,
        extra=extra,
        batches=batches,
        largest_row=mean("largest_row"),
        missed=np.where(beyond > 0, beyond + Z95 * np.sqrt(sampling + extra), 0),
        unadjusted=average([one.unadjusted or one for one in found]) if any(one.unadjusted for one in found) else None,
        changes=changes,
        levels=None,
        notes=merged(one.notes for one in found),
        details=merged(one.details for one in found),
    )


def merged(texts: Iterable[Mapping[str, str]]) -> dict[str, str]:
    return {key: text for own in texts for key, text in own.items()}


def full_batches(batches: Array, variance: Array) -> Array:
    """The batches, scaled so that their squares add up to the variance. Their products are then the covariances."""
    return batches * np.sqrt(variance / np.maximum(np.square(batches).sum(axis=1), 1e-300))[:, None]


def variance_of_difference(one: Estimate, other: Estimate) -> Array:
    """The sampling variance of the difference between two estimates from the same rows."""
    if one.batches is None or other.batches is None:
        return one.sampling + other.sampling
    apart, own, theirs = (
        np.einsum("tb,tb->t", b, b) for b in (one.batches - other.batches, one.batches, other.batches)
    )
    # Batches miss some of the error of rows that are not independent, so they give only the share that is left.
    return (one.sampling + other.sampling) * apart / np.maximum(own + theirs, 1e-300)
