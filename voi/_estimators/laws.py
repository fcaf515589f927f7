"""The normal and chi-squared laws, for a few numbers at a time. Loading SciPy would take longer than a ranking."""

from statistics import NormalDist

import numpy as np

from voi._core.types import Array

normal_below = np.vectorize(NormalDist().cdf, [float])
normal_quantile = np.vectorize(NormalDist().inv_cdf, [float])


def chi_squared_limit(freedom: int, chance: float) -> Array:
    """The value that is exceeded with this small chance, by Wilson and Hilferty's cube. It errs a little high."""
    spread = 2 / (9 * freedom)
    return freedom * (1 - spread - normal_quantile(chance) * spread**0.5) ** 3
