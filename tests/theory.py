"""Closed forms, and a slow transcription of the paper's algorithm."""

import numpy as np
import pandas as pd
from scipy.stats import norm


def normal_value(sd, mean=0.3):
    """The value of learning a gain that is normal with this mean and standard deviation."""
    return sd * norm.pdf(mean / sd) - abs(mean) * norm.cdf(-abs(mean) / sd)


def assert_near(result, truth, errors=3.5, widest=0.25):
    """Within so many standard errors, and those small enough for that to mean something."""
    frame, truth = result.to_frame(), np.asarray(truth)
    assert (np.abs(frame["estimate"] - truth) <= errors * frame["se"]).all(), frame.assign(truth=truth)
    assert frame["se"].max() <= widest * np.max(truth)


def algorithm_1(f, x, y):
    n = len(x)

    def weighted(rows):
        return len(rows) / n * f(x[rows].mean(axis=0)[None])[0]

    cells, total, level = [list(range(n))], weighted(list(range(n))), 0
    while any(len(cell) > 1 for cell in cells):
        halves = []
        for cell in (cell for cell in cells if len(cell) > 1):
            by_value = sorted(cell, key=lambda i, k=level % y.shape[1]: (y[i, k], i))
            by_number, half = sorted(cell), len(cell) // 2
            total += weighted(by_value[:half]) + weighted(by_value[half:])
            total -= weighted(by_number[:half]) + weighted(by_number[half:])
            halves += [by_value[:half], by_value[half:]]
        cells, level = halves, level + 1
    return total


def two(gain):
    return pd.DataFrame({"old": np.zeros(len(gain)), "new": np.asarray(gain)})


def coverage(results, truth):
    limits = np.array([one.to_frame()[["lower", "upper"]] for one in results])
    return ((limits[..., 0] <= truth) & (truth <= limits[..., 1])).mean(axis=0)
