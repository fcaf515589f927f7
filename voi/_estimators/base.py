"""What every estimator takes, and the interface that it has."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from voi._core.errors import InputError, listing
from voi._core.messages import Arg, Message, advice, say
from voi._core.runtime import cached_property
from voi._core.types import Array
from voi._estimators.estimate import Estimate, Outline, TermSummary, average
from voi._estimators.estimate import Shown as Shown  # pickles of results look for it here
from voi._estimators.rows import Rows

MOST_LEVERAGE = 0.95  # a row that fits itself says nothing of its noise
EXACT = 1e-8  # of the variance; the penalty leaves less than this of a cost that is a multiple of one input
USE_GUIDED = advice(" Use {}.", Arg("method", "guided"))
ROUNDING = 1e-14  # of the terms of a sum of squares: what may be left where they cancel


@dataclass(frozen=True)
class Control:
    """A control variate: noise that other inputs explain, with mean zero whatever is learned. Laid out like `x`."""

    values: Array
    inputs: tuple[str, ...]
    unadjusted: "Outputs"  # the outputs that it is subtracted from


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

    @property
    def unadjusted(self) -> "Outputs":
        return self if self.control is None else self.control.unadjusted

    @cached_property
    def x(self) -> Array:
        """Each option less the first, part after part, less any control. Differences keep the digits that matter."""
        if self.control is not None:
            return self.unadjusted.x - self.control.values
        # Column by column in memory: NumPy is ten times slower over short rows.
        x = np.empty((len(self.parts[0]), len(self.parts) * self.rivals), order="F")
        for p, part in enumerate(self.parts):
            np.subtract(part[:, 1:], part[:, :1], out=x[:, p * self.rivals : (p + 1) * self.rivals])
        return x

    @cached_property
    def mean(self) -> Array:
        """The mean of each column of `x`. A control does not change it."""
        return self.unadjusted.mean if self.control else self.rows.mean(self.x)

    @cached_property
    def effective_rows(self) -> float:
        return self.unadjusted.effective_rows if self.control else self.rows.effective(self.x)

    @cached_property
    def covariance(self) -> Array:
        """The covariance of the columns of `x`."""
        centred = self.x - self.mean
        return self.rows.weighted(centred).T @ centred / self.rows.count

    @property
    def least_noise(self) -> Array:
        """For each column of `x`, the mean squared residual below which its fit counts as exact."""
        return EXACT * self.unadjusted.covariance.diagonal()

    def benefit(self, values: Array, t: int) -> Array:
        """Net benefit of every option, the first as zero, at threshold `t`, from values laid out like `x`."""
        if len(self.parts) == 2:
            values = self.wtp[t] * values[..., : self.rivals] - values[..., self.rivals :]
        return np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)

    def collapsed(self) -> "Outputs":
        """The outputs as net benefits, if there is one threshold. That halves the fits, and is what analysts fit."""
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

    @cached_property
    def benefits(self) -> Array:
        """A matrix for each threshold, which turns a row of `x` into each option's gain over the first."""
        if self.control is not None:
            return self.unadjusted.benefits
        return np.array([self.benefit(np.eye(self.rivals * len(self.parts)), t) for t in range(len(self.wtp))])

    @cached_property
    def best(self) -> Array:
        """The option to choose on current evidence, at each threshold."""
        return self.unadjusted.best if self.control else (self.mean @ self.benefits).argmax(axis=1)

    @cached_property
    def contrasts(self) -> Array:
        """Matrices like `benefits`, for each option's gain over the option that is best now."""
        if self.control is not None:
            return self.unadjusted.contrasts
        return self.benefits - self.benefits[np.arange(len(self.best)), :, self.best, None]

    @cached_property
    def is_a_change(self) -> Array:
        """By threshold and option: whether its net benefit ever differs from that of the option that is best now."""
        if self.control is not None:
            return self.unadjusted.is_a_change
        squares, sizes = self.covariance + np.outer(self.mean, self.mean), np.abs(self.contrasts)
        differences = ((squares @ self.contrasts) * self.contrasts).sum(axis=1)
        return differences > ROUNDING * ((np.abs(squares) @ sizes) * sizes).sum(axis=1)


@dataclass(frozen=True)
class Predictors:
    """What will be learned: inputs, or summaries of a study. A categorical column holds codes 0, 1, 2, ..."""

    columns: tuple[Array, ...]
    names: tuple[str, ...]
    categorical: tuple[bool, ...]
    bases: Mapping[str, Any] = field(default_factory=dict, compare=False)  # the pilot's, where they are already made
    outline: Outline = ()  # terms that were chosen for similar data, to be used in place of a search
    # What has been worked out from these columns alone. The plain and the adjusted fit share it.
    memo: dict[Any, Any] = field(default_factory=dict, init=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "bases": {}, "memo": {}}  # a worker makes them faster than it could be sent them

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
            self.outline,
        )

    def matrix(self) -> Array:
        """The columns side by side, with a 0/1 column for each category after the first."""
        pairs = zip(self.columns, self.categorical, strict=True)
        return np.column_stack([c[:, None] == np.unique(c)[1:] if coded else c for c, coded in pairs]).astype(float)

    def informative(self) -> tuple["Predictors", dict[str, str]]:
        """The predictors without constant columns and rescaled copies, which tell nothing; and a note of them."""
        if "left out" not in self.memo:
            self.memo["left out"] = self._redundant()
        if not (left := self.memo["left out"]):
            return self, {}
        note = say("Left out as constant or a copy of another column, which loses no information: {}.", listing(left))
        return self.select([k for k, name in enumerate(self.names) if name not in left]), {"redundant": note}

    def _redundant(self) -> list[str]:
        if len(self.columns) == 1:
            return [] if self.columns[0].min() < self.columns[0].max() else [self.names[0]]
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
        return [name for k, name in enumerate(self.names) if k not in keep]

    def _same(self, a: int, b: int) -> bool:
        if self.categorical[a] != self.categorical[b]:
            return False
        u, v = standardise(self.columns[a]), standardise(self.columns[b])
        return bool(min(np.abs(u - v).max(), np.abs(u + v).max()) < 1e-9)


def sideways(values: Array) -> Array:
    """The table transposed, and contiguous in memory, as the kernels want it."""
    return values.T if values.T.flags.carray else np.array(values.T, order="C")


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


Streams = Callable[[int], np.random.Generator]  # one for each data set


class Method:
    """The options of an estimator. Subclasses are dataclasses that check their fields."""

    _any_rows = False  # whether it allows for weights, copies and chains
    _names_options = False  # whether its settings refer to the options as given, so that none may be left out
    _sums_over_strata = False  # whether it takes the exact sum, where nothing but the scenario is learned
    _has_an_evpi = True  # whether it values a decision, so that the EVPI caps its interval
    _caps_its_value = False  # whether the EVPI's upper limit caps the estimate too
    _is_ours = False  # whether it runs no code of R's or the user's, so that it is repeatable and safe on threads
    _pools = False  # whether it gains from having all the data sets of a study at once

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    @property
    def _in_a_sentence(self) -> Message:
        """The subject of a message about this method. The name is ours, so a report must not give it a user's label."""
        return say("Method '{}'", self.name).about("method")

    @property
    def _adjusts(self) -> bool:
        return False

    @property
    def _vouched(self) -> bool:
        """Whether the user says that the inputs which are not linked are independent."""
        return False

    def _caveats(self, rows: Rows) -> dict[str, str]:
        """A note if the method does not allow for dependent rows. Weights that it cannot use are an error."""
        if rows.plain or self._any_rows:
            return {}
        if rows.weights is not None:
            why = "" if rows.strata is None else ", which carry the scenarios' probabilities"
            raise InputError(say("{} cannot use weights{}.{}", self._in_a_sentence, why, USE_GUIDED))
        note = say(
            "{} takes the rows as independent, and they are not. It can find value in an input that has none, and its "
            "interval may be too narrow.",
            self._in_a_sentence,
        )
        return {"dependent": note + USE_GUIDED}

    def _run(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        y, notes = y.informative()
        nothing = np.zeros(len(outputs.wtp))
        found = self._estimate(outputs, y, rng) if y.columns else Estimate(nothing, nothing, changes=0.0)
        return found.noting(notes)

    def _run_all(self, outputs: Outputs, datasets: Sequence[Predictors], streams: Streams) -> Estimate:
        return average([self._run(outputs, y, streams(k)) for k, y in enumerate(datasets)])

    def _takes_together(self, outputs: Outputs) -> bool:
        """Whether single inputs may be quicker to value together, for outputs like these."""
        return False

    def _together(
        self, pairs: Iterable[tuple[Outputs, Predictors]], rng: Callable[[], np.random.Generator]
    ) -> Iterator[Estimate | None]:
        """The estimate for any of these that are quicker to work out together, and None for the rest."""
        return (None for _ in pairs)

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        raise NotImplementedError

    def _predict_rest(self, x: Array, y: Predictors, seen: Array) -> Array | None:
        """Fit to the rows marked `seen`, and predict the others. None if the method is not a regression."""
        return None

    def _for_inputs(self) -> "Method":
        """The method for the EVPPI that caps a study's EVSI."""
        return self
