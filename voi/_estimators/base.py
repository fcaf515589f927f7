"""What every estimator takes and gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from voi._core.errors import InputError, listing
from voi._core.types import Array
from voi._estimators.rows import Rows

Z95 = 1.959963984540054
MOST_LEVERAGE = 0.95  # a row that fits itself says nothing of its noise
SHOWN_ROWS = 2000  # kept with an estimate, for plots of its fit


@dataclass(frozen=True)
class Control:
    """A control variate: noise that other inputs explain, with mean zero whatever is learned. Laid out like `x`."""

    values: Array
    inputs: tuple[str, ...]
    unsure: float  # the share of its variance that an unseen dependence could turn into error


@dataclass(frozen=True)
class Outputs:
    """Net benefits as one part, or effects and costs as two, each with a column per option."""

    parts: tuple[Array, ...]
    wtp: Array  # one NaN for net benefits
    options: tuple[str, ...]
    sampling: Rows | None = None  # None for independent rows of equal weight
    control: Control | None = None

    @cached_property
    def rows(self) -> Rows:
        return self.sampling or Rows(len(self.parts[0]))

    @property
    def rivals(self) -> int:
        return len(self.options) - 1

    @cached_property
    def x(self) -> Array:
        """Each option less the first, part after part, less any control. Differences keep the digits that matter."""
        x = np.empty((len(self.parts[0]), len(self.parts), self.rivals))
        for p, part in enumerate(self.parts):
            for j in range(self.rivals):
                np.subtract(part[:, j + 1], part[:, 0], out=x[:, p, j])
        return x.reshape(len(x), -1) if self.control is None else x.reshape(len(x), -1) - self.control.values

    def benefit(self, values: Array, t: int) -> Array:
        """Net benefit of every option, the first as zero, at threshold `t`, from values laid out like `x`."""
        if len(self.parts) == 2:
            values = self.wtp[t] * values[..., : self.rivals] - values[..., self.rivals :]
        return np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)

    def collapsed(self) -> "Outputs":
        """As net benefits if there is one threshold: half the fits, and the model that analysts would fit."""
        if len(self.wtp) > 1 or len(self.parts) == 1:
            return self
        return Outputs((self.wtp[0] * self.parts[0] - self.parts[1],), self.wtp, self.options, self.sampling)

    def take(self, rows: Array) -> "Outputs":
        return Outputs(tuple(part[rows] for part in self.parts), self.wtp, self.options, self.rows.take(rows))

    def only(self, options: Sequence[int]) -> "Outputs":
        if len(options) == len(self.options):
            return self
        names = tuple(self.options[k] for k in options)
        return Outputs(tuple(part[:, options] for part in self.parts), self.wtp, names, self.sampling)

    def contrasts(self, t: int) -> Array:
        """The matrix that turns a row of `x` into each option's gain over the one that is best now."""
        return self._contrasts[t]

    @cached_property
    def _contrasts(self) -> list[Array]:
        each = (self.benefit(np.eye(self.rivals * len(self.parts)), t) for t in range(len(self.wtp)))
        return [one - one[:, [best]] for one, best in zip(each, self.best, strict=True)]

    @cached_property
    def best(self) -> Array:
        """The option to choose on current evidence, at each threshold."""
        total = self.rows.mean(self.x)
        return np.array([self.benefit(total, t).argmax() for t in range(len(self.wtp))])


@dataclass(frozen=True)
class Predictors:
    """What will be learned: inputs, or summaries of a study. A categorical column holds codes 0, 1, 2, ..."""

    columns: tuple[Array, ...]
    names: tuple[str, ...]
    categorical: tuple[bool, ...]
    bases: Mapping[str, Any] = field(default_factory=dict, compare=False)  # the pilot's, where they are already made

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "bases": {}}  # a worker makes them faster than it could be sent them

    def raw(self, rows: Array | slice = slice(None)) -> dict[str, Array]:
        return {name: column[rows] for name, column in zip(self.names, self.columns, strict=True)}

    def take(self, rows: Array) -> "Predictors":
        return replace(self, columns=tuple(self.raw(rows).values()), bases={})

    @classmethod
    def of(cls, values: Array) -> "Predictors":
        count = values.shape[1]
        return cls(tuple(values.T), tuple(map(str, range(count))), (False,) * count)

    def select(self, keep: list[int]) -> "Predictors":
        return Predictors(
            tuple(self.columns[k] for k in keep),
            tuple(self.names[k] for k in keep),
            tuple(self.categorical[k] for k in keep),
            self.bases,
        )

    def matrix(self) -> Array:
        """The columns side by side, with a 0/1 column for each category after the first."""
        pairs = zip(self.columns, self.categorical, strict=True)
        return np.column_stack([c[:, None] == np.unique(c)[1:] if coded else c for c, coded in pairs]).astype(float)

    def informative(self) -> tuple["Predictors", dict[str, str]]:
        """Without constant columns and rescaled copies, which tell nothing more; and a note that says so."""
        keep: list[int] = []
        twins: dict[bytes, list[int]] = {}
        for k, column in enumerate(self.columns):
            if column.min() == column.max():
                continue
            # The pattern of rises and falls in the first rows rules out nearly every pair at no cost.
            steps = np.sign(np.diff(column[:64])).astype(np.int8)
            alike = twins.setdefault(max(steps.tobytes(), (-steps).tobytes()), [])
            if not any(self._same(k, other) for other in alike):
                alike.append(k)
                keep.append(k)
        left = [name for k, name in enumerate(self.names) if k not in keep]
        note = f"Left out as constant or a copy of another column, which loses no information: {listing(left)}."
        return self.select(keep), {"redundant": note} if left else {}

    def _same(self, a: int, b: int) -> bool:
        if self.categorical[a] != self.categorical[b]:
            return False
        u, v = standardise(self.columns[a]), standardise(self.columns[b])
        return bool(min(np.abs(u - v).max(), np.abs(u + v).max()) < 1e-9)


def standardise(values: Array) -> Array:
    centred = values - values.mean(axis=0)
    largest = np.abs(centred).max(axis=0)
    centred = centred / np.where(largest > 0, largest, 1)  # so that squares neither overflow nor vanish
    return centred / np.where(largest > 0, centred.std(axis=0), 1)


def matrix_root(covariance: Array) -> Array:
    """The symmetric square root."""
    variance, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(variance, 0))) @ vectors.T


class TermSummary(NamedTuple):
    term: str
    shape: str
    edf: float  # effective degrees of freedom
    explained: float  # share of the variance


@dataclass(frozen=True)
class Fit:
    """A regression's fitted values, and for a linear smoother how much each row's own outcome weighs in them."""

    fitted: Array
    leverage: Array  # with that of its copies; without the 1/N that comes through the overall mean
    shrinkage: float = 1.0  # trace(H H) / trace(H): 1 for least squares, near 0 under a heavy penalty
    variance: Array | None = None  # of each fitted value, over that of the noise, where it is not the leverage
    held_out: Array | None = None  # in place of leverage: predictions made without each row
    edges_unseen: Array | None = None  # fitted values with each edge placed without the row's fold
    surface: Any = None  # the pilot's fitted function
    terms: tuple[TermSummary, ...] = ()
    notes: dict[str, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)

    def noise(self, x: Array) -> Array:
        """The residuals, scaled to the variance of the noise."""
        return (x - self.fitted) / np.sqrt(1 - np.minimum(self.leverage, MOST_LEVERAGE))[:, None]


@dataclass(frozen=True)
class Shown:
    """What a result keeps of its regression: the terms, and a sample of rows as differences from the first option."""

    terms: tuple[TermSummary, ...]
    options: tuple[str, ...]
    observed: Array
    fitted: Array

    @classmethod
    def of(cls, outputs: Outputs, fitted: Array, terms: tuple[TermSummary, ...]) -> "Shown":
        rows = slice(None, None, -(-len(fitted) // SHOWN_ROWS))
        return cls(terms, outputs.options, outputs.x[rows].copy(), fitted[rows].copy())


@dataclass
class Estimate:
    """A value for each threshold. Its variance is `sampling + extra`."""

    value: Array
    sampling: Array  # from which rows happened to be drawn
    extra: Array | float = 0.0  # from the estimator's own noise, and from corrections that are themselves unsure
    batches: Array | None = None  # errors of fixed batches of rows: shows how two estimates from one PSA covary
    levels: Array | None = None  # (levels, thresholds): terms that add up to the value
    notes: dict[str, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    missed: Array | float = 0.0  # how much more than `value` the fit could have failed to see
    changes: Array | float = np.nan  # the chance that what is learned changes the decision
    worth: Array | float = 1.0  # the factor by which adjustment lowered the variance
    adjusted: tuple[str, ...] = ()  # the inputs adjusted for
    shown: Shown | None = None

    @property
    def se(self) -> Array:
        return np.sqrt(self.sampling + self.extra)

    @property
    def interval(self) -> tuple[Array, Array]:
        return self.value - Z95 * self.se, self.value + np.maximum(Z95 * self.se, self.missed)


def average(found: Sequence[Estimate]) -> Estimate:
    """Over data sets. They share the PSA's rows, so averaging removes only part of the error, as batches show."""

    def mean(name: str) -> Array:
        return np.mean([np.broadcast_to(getattr(one, name), one.value.shape) for one in found], axis=0)

    means = {name: mean(name) for name in ("value", "sampling", "extra", "missed", "changes", "worth")}
    total = replace(found[0], **means, levels=None, notes={}, details={})  # type: ignore[arg-type]
    if all(one.batches is not None for one in found):
        batches = np.array([one.batches for one in found])
        total.batches, apart = batches.mean(axis=0), (batches**2).sum(axis=2).mean(axis=0)
        total.sampling = total.sampling * (total.batches**2).sum(axis=1) / np.where(apart > 0, apart, 1)
    for one in found:
        total.notes |= one.notes
        total.details |= one.details
    return total


Streams = Callable[[int], np.random.Generator]  # one for each data set


class Method:
    """The options of an estimator. Subclasses are dataclasses that check their fields."""

    _any_rows = False  # whether it allows for weights, copies and chains
    _names_options = False  # whether its settings refer to the options as given, so that none may be left out
    _pools = False  # whether it gains from having all the data sets of a study at once

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    @property
    def _adjusts(self) -> bool:
        return False

    def _caveats(self, rows: Rows) -> dict[str, str]:
        if rows.plain or self._any_rows:
            return {}
        if rows.weights is not None:
            raise InputError(f'Method {self.name!r} cannot use weights. Use method="guided".')
        return {
            "dependent": f"Method {self.name!r} takes the rows as independent, and they are not. It can find value in "
            'an input that has none, and its interval may be too narrow. Use method="guided".'
        }

    def _run(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        y, notes = y.informative()
        nothing = np.zeros(len(outputs.wtp))
        found = self._estimate(outputs, y, rng) if y.columns else Estimate(nothing, nothing, changes=0.0)
        found.notes |= notes
        return found

    def _run_all(self, outputs: Outputs, datasets: Sequence[Predictors], streams: Streams) -> Estimate:
        found = [self._run(outputs, y, streams(k)) for k, y in enumerate(datasets)]
        return found[0] if len(found) == 1 else average(found)

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        raise NotImplementedError

    def _predict_rest(self, x: Array, y: Predictors, seen: Array) -> Array | None:
        """For a regression: fit to the rows marked `seen`, and predict the others."""
        return None

    def _for_inputs(self) -> "Method":
        """The method for the EVPPI that caps a study's EVSI."""
        return self
