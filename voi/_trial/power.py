"""The size that a power calculation gives, to stand beside the best."""

from bisect import bisect_left
from typing import Any, NamedTuple

from voi._analysis.evsi_curve import Curve
from voi._core.errors import number
from voi._core.messages import say
from voi.studies._power import Contrast, size_for

POWER, ALPHA = 0.9, 0.05


class Powered(NamedTuple):
    n: int
    words: str
    doubts: tuple[str, ...]
    settings: dict[str, float]


def powered(curve: Curve, difference: Any, power: Any, alpha: Any) -> Powered:
    """The smallest size with that power.

    It is searched for, since a larger study recruits for longer, follows its first participants for longer, and so
    needs fewer.
    """
    difference, step, weights = number(difference, "difference"), curve.study._step, curve.analysis.given.rows.weights

    def contrast(n: int) -> Contrast:
        return curve.simulated(n)._contrast(difference, curve.frame, weights)

    def suffices(steps: int) -> bool:
        return steps * step >= size_for(contrast(round(steps * step)), power, alpha)

    smallest = contrast(1)
    most = round(curve.study._rounded_up(size_for(smallest, power, alpha)) / step)
    n = round(step * bisect_left(range(most), True, 1, key=suffices))
    settings = {"difference": difference, "power": number(power, "power"), "alpha": number(alpha, "alpha")}
    words = say(
        "{:.4g}% power, in a two-sided test at {:.3g}%, to detect {}",
        100 * settings["power"],
        100 * settings["alpha"],
        smallest.words,
    )
    return Powered(n, words, tuple(smallest.doubts(curve.frame)), settings)
