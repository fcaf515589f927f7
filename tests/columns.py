"""Columns whose sizes and ties to each other are known exactly, for testing the reader's rules at their cut-offs."""

import numpy as np
import pandas as pd

from voi._io.roles.evidence import Sample

ROWS = 400
_RAW = np.random.default_rng(35).normal(size=(ROWS, 30))
Z = np.linalg.qr(_RAW - _RAW.mean(axis=0))[0].T * ROWS**0.5  # each has mean 0 and variance 1, and none are correlated


def tied(share, base=0, noise=20):
    """A column of whose variance `Z[base]` explains this share."""
    return share**0.5 * Z[base] + (1 - share) ** 0.5 * Z[noise]


def sized(size, k):
    """A positive column with this mean."""
    return size * (1 + 0.03 * Z[k])


def sample(rows=ROWS, **columns):
    return Sample(pd.DataFrame(columns)[:rows])


# Two options whose outputs follow from the inputs Z[0] to Z[3].
TWO = {
    "cost_old": 9000 + 500 * Z[0] + 200 * Z[1],
    "cost_new": 11000 + 500 * Z[0] - 300 * Z[1],
    "qaly_old": 6 + 0.2 * Z[2] + 0.05 * Z[3],
    "qaly_new": 6.1 + 0.2 * Z[2] - 0.06 * Z[3],
}
COSTS, EFFECTS = ["cost_old", "cost_new"], ["qaly_old", "qaly_new"]
INPUTS = {f"x{k}": Z[k] for k in range(4)}
DC, DE = TWO["cost_new"] - TWO["cost_old"], TWO["qaly_new"] - TWO["qaly_old"]
