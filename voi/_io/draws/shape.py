"""What a column of draws looks like, as against a curve or a count of the rows."""

import numpy as np

from voi._core.types import Array

FEWEST_DRAWS = 10
FEW_ROWS = 100  # a table this short may be one of parameters or scenarios
ROUND = 50  # analysts run a multiple of this many draws, so one more is suspect
ROUGH, SMOOTH = 0.25, 0.1  # of the steps change direction. For independent draws it is 2 in 3, and for chains 1 in 2
FEWEST_TURNS, FEWEST_TURNS_OF_A_CURVE = 4, 8  # chances to change direction, from which to tell
WOBBLE = 1e-11  # a smaller step, against the value, is only the last digit of a check sum
COUNTING = 0.95  # of the steps of a counter are 1; the others pass over draws that were deleted


def runs(mask: Array) -> list[tuple[int, int]]:
    """Where each run of true values starts and stops: [(1, 3)] for [False, True, True, False]."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _turns(values: Array) -> Array:
    """For each step up or down after the first, whether it changes direction."""
    values = values[np.isfinite(values)][:2000]
    steps = np.diff(values)
    signs = np.sign(steps[np.abs(steps) > WOBBLE * np.abs(values[1:]).clip(1e-2)])
    return np.asarray(signs[1:] != signs[:-1])


def is_rough(values: Array) -> bool:
    """Whether the values go up and down as draws do."""
    turns = _turns(values)
    return len(turns) >= FEWEST_TURNS and bool(turns.mean() > ROUGH)


def is_curve(values: Array) -> bool:
    """Whether the values are so smooth that chance cannot explain it. Ten draws rise steadily once in 3.6 million."""
    turns = _turns(values)
    return len(turns) >= FEWEST_TURNS_OF_A_CURVE and bool(turns.mean() < SMOOTH)


def counts_up(values: Array) -> bool:
    """Whether the values number the rows, as 1, 2, 3 do."""
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 0 and bool(np.mean(steps == 1) > COUNTING)
