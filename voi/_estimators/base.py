"""What every estimator takes and gives back."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from voi._core.errors import listing
from voi._core.types import Array

Z95 = 1.959963984540054


@dataclass(frozen=True)
class Outputs:
    """Net benefits as one part, or effects and costs as two, each with a column per option."""

    parts: tuple[Array, ...]
    wtp: Array  # one NaN for net benefits
    options: tuple[str, ...]

    @property
    def rivals(self) -> int:
        return len(self.options) - 1

    @cached_property
    def x(self) -> Array:
        """Each option less the first, part after part. Differences keep the digits that matter."""
        x = np.empty((len(self.parts[0]), len(self.parts), self.rivals))
        for p, part in enumerate(self.parts):
            for j in range(self.rivals):
                np.subtract(part[:, j + 1], part[:, 0], out=x[:, p, j])
        return x.reshape(len(x), -1)

    def benefit(self, values: Array, t: int) -> Array:
        """Net benefit of every option, the first as zero, at threshold `t`, from values laid out like `x`."""
        if len(self.parts) == 2:
            values = self.wtp[t] * values[..., : self.rivals] - values[..., self.rivals :]
        return np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)

    def collapsed(self) -> "Outputs":
        """As net benefits if there is one threshold: half the fits, and the model that analysts would fit."""
        if len(self.wtp) > 1 or len(self.parts) == 1:
            return self
        return Outputs((self.wtp[0] * self.parts[0] - self.parts[1],), self.wtp, self.options)

    def take(self, rows: Array | slice) -> "Outputs":
        return Outputs(tuple(part[rows] for part in self.parts), self.wtp, self.options)

    @cached_property
    def best(self) -> Array:
        """The option to choose on current evidence, at each threshold."""
        total = np.einsum("ij->j", self.x)
        return np.array([self.benefit(total, t).argmax() for t in range(len(self.wtp))])


@dataclass(frozen=True)
class Predictors:
    """What will be learned: inputs, or summaries of a study. A categorical column holds codes 0, 1, 2, ..."""

    columns: tuple[Array, ...]
    names: tuple[str, ...]
    categorical: tuple[bool, ...]

    @classmethod
    def of(cls, values: Array) -> "Predictors":
        count = values.shape[1]
        return cls(tuple(values.T), tuple(map(str, range(count))), (False,) * count)

    def select(self, keep: list[int]) -> "Predictors":
        return Predictors(
            tuple(self.columns[k] for k in keep),
            tuple(self.names[k] for k in keep),
            tuple(self.categorical[k] for k in keep),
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


@dataclass(frozen=True)
class Fit:
    """A regression's fitted values, and for a linear smoother how much each row's own outcome weighs in them."""

    fitted: Array
    leverage: Array  # without the 1/N that comes through the overall mean
    shrinkage: float = 1.0  # trace(H H) / trace(H): 1 for least squares, near 0 under a heavy penalty
    held_out: Array | None = None  # in place of leverage: predictions made without each row
    notes: dict[str, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)


@dataclass
class Estimate:
    """A value for each threshold. Its variance is `sampling + extra`."""

    value: Array
    sampling: Array  # from which rows happened to be drawn
    extra: Array | float = 0.0  # from the estimator's own noise and doubt
    batches: Array | None = None  # errors of fixed batches of rows: shows how two estimates from one PSA covary
    levels: Array | None = None  # (levels, thresholds): terms that add up to the value
    notes: dict[str, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)

    @property
    def se(self) -> Array:
        return np.sqrt(self.sampling + self.extra)


class Method:
    """The options of an estimator. Subclasses are dataclasses that check their fields."""

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    def _run(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        y, notes = y.informative()
        nothing = np.zeros(len(outputs.wtp))
        found = self._estimate(outputs, y, rng) if y.columns else Estimate(nothing, nothing)
        found.notes |= notes
        return found

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        raise NotImplementedError

    def _for_inputs(self) -> "Method":
        """The method for the EVPPI that caps a study's EVSI."""
        return self
