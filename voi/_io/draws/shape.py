"""What a column of draws looks like, as against a curve or a count of the rows."""

import numpy as np

from voi._core.types import Array

FEWEST_DRAWS = 10
FEW_ROWS = 100  # a table this short may be one of parameters or scenarios
ROUND = 50  # analysts run a multiple of this many draws, so one more is suspect
TURNS = 0.25  # independent draws change direction at two steps in three, chains at one in two, and a curve hardly ever
FEWEST_STEPS = 5  # up or down, from which to tell
WOBBLE = 1e-11  # a smaller step, against the value, is only the last digit of a check sum
COUNTING = 0.95  # of the steps of a counter are 1; the others pass over draws that were deleted


def runs(mask: Array) -> list[tuple[int, int]]:
    """Where each run of true values starts and stops: [(1, 3)] for [False, True, True, False]."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def is_rough(values: Array) -> bool:
    """Whether the values go up and down as draws do."""
    values = values[np.isfinite(values)][:2000]
    steps = np.diff(values)
    signs = np.sign(steps[np.abs(steps) > WOBBLE * np.abs(values[1:]).clip(1e-2)])
    return len(signs) >= FEWEST_STEPS and float(np.mean(signs[1:] != signs[:-1])) > TURNS


def counts_up(values: Array) -> bool:
    """Whether the values number the rows, as 1, 2, 3 do."""
    return bool(np.mean(np.diff(values) == 1) > COUNTING)
