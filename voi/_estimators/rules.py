"""The value of a decision rule: choose in each row the option that some fitted values favour."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Estimate, Fit, Outputs

BATCHES = 256
FEW_ROWS = 30


@lru_cache(maxsize=2)
def batch_of(rows: int) -> tuple[Array, Array]:
    """Each row's batch, and the batches' sizes. Random, since a PSA may be sorted; fixed, so that all tasks agree."""
    batch = np.random.default_rng(0).integers(BATCHES, size=rows, dtype=np.uint8)
    return batch, np.bincount(batch, minlength=BATCHES)


@dataclass(frozen=True)
class Rule:
    """Means over the rows, for each threshold, of the gain over the option that is best now."""

    gain: Array
    variance: Array  # of `gain`
    batches: Array
    changed: Array  # the number of rows in which the rule made a difference

    def estimate(self, value: Array, extra: Array | float = 0.0) -> Estimate:
        found = Estimate(value, self.variance, extra, self.batches)
        if ((self.changed > 0) & (self.changed < FEW_ROWS)).any():
            found.notes["rare"] = (
                f"The decision changes in fewer than {FEW_ROWS} rows, so the upper limit may be too low. Use more rows."
            )
        return found


def follow(
    outputs: Outputs, fitted: Array, x: Array | None = None, order: Array | None = None, edges: Array | None = None
) -> Rule:
    """`x`, if given, stands for `outputs.x`, with its rows in that `order`. `fitted` is laid out in the same way, or
    has a row for each cell between `edges`.
    """
    from voi._estimators import kernels

    n = len(outputs.x)
    batch, sizes = batch_of(n)
    gains, (squares, changed) = kernels.follow(
        outputs.x if x is None else x,
        np.ascontiguousarray(fitted),
        np.array(() if edges is None else edges, np.int64),
        outputs.rivals,
        outputs.wtp,
        outputs.best,
        batch if order is None else np.take(batch, order),
        BATCHES,
    )
    gain = gains.sum(axis=1) / n
    variance = np.maximum(squares / n - gain**2, 0) / (n - 1)
    return Rule(gain, variance, (gains - gain[:, None] * sizes) / n, changed)


def plug_in(outputs: Outputs, fitted: Array) -> Array:
    """The mean of each row's best fitted value, less the best of their means."""
    from voi._estimators import kernels

    return kernels.plug_in(np.ascontiguousarray(fitted), outputs.rivals, outputs.wtp)


def doubt(outputs: Outputs, fit: Fit) -> tuple[Array, Array]:
    """How much the fitted rule gains from having seen its own rows, and how much it loses to the best rule."""
    from voi._estimators import kernels

    leverage = np.minimum(fit.leverage, 0.95)
    noise = (outputs.x - fit.fitted) / np.sqrt(1 - leverage)[:, None]
    # A third of the fit's own error: narrow enough for little bias, wide enough not to jump where Y has ties.
    width = np.maximum(np.sqrt(fit.shrinkage * leverage) / 3, 1e-12)
    optimism, regret = kernels.doubt(fit.fitted, noise, leverage, width, outputs.rivals, outputs.wtp) / len(noise)
    return optimism, regret
