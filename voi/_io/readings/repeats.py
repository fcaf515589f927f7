"""A workbook often holds one PSA twice, as totals and as increments, say. Such readings are no rivals."""

from itertools import permutations

import numpy as np

from voi._core.types import Array
from voi._data.psa import PSA, draws_in
from voi._io.readings.candidate import Candidate

ROWS, OPTIONS = 5000, 15  # that are compared
SAME = 2e-3  # of a difference's spread: what rounding may leave between two copies
EXACT = 1e-9  # of its size, for one that has no spread


def _contrasts(psa: PSA) -> Array:
    """For each two options: the mean, spread and maximum of their differences, each beside that spread."""
    tables = [t.to_numpy()[:ROWS, :OPTIONS] for t in (psa.costs, psa.effects, psa.net_benefit) if t is not None]
    rows = []
    for a, b in permutations(range(tables[0].shape[1]), 2):
        gaps = [table[:, b] - table[:, a] for table in tables]
        rows.append([(f(gap), gap.std()) for gap in (gaps[0], gaps[-1]) for f in (np.mean, np.std, np.max)])
    return np.array(rows)


def has_differences(psa: PSA) -> bool:
    return bool(_contrasts(psa)[:, :, 0].any())


def _is_within(one: PSA, other: PSA) -> bool:
    """Whether every difference between two options of `one` is among those of `other`."""
    if draws_in(one) != draws_in(other) or (one.costs is None) != (other.costs is None):
        return False
    ours, theirs = _contrasts(one), _contrasts(other)
    close = np.abs(ours[:, None, :, 0] - theirs[:, :, 0]) <= SAME * theirs[:, :, 1] + EXACT * np.abs(theirs[:, :, 0])
    return bool(close.all(axis=2).any(axis=1).all())


def _is_better_copy(new: Candidate, old: Candidate) -> bool:
    """It is if it needs no question; or else if it has inputs."""
    ours, theirs = ((not one.is_asked_about, one.psa.inputs is not None) for one in (new, old))
    return ours > theirs and not new.offer.outputs.passed_over


def with_another(found: list[Candidate], new: Candidate) -> list[Candidate]:
    """The candidates and one more. Of two copies the better stays; and a plain reading replaces its plain parts."""
    parts = [old for old in found if _is_within(old.psa, new.psa)]
    wholes = [old for old in found if _is_within(new.psa, old.psa)]
    if twin := next(filter(wholes.__contains__, parts), None):
        return [new if old is twin else old for old in found] if _is_better_copy(new, twin) else found
    if new.is_asked_about:
        return [*found, new]
    if not all(old.is_asked_about for old in wholes):
        return found
    replaced = [] if new.offer.outputs.passed_over else parts
    return [*(old for old in found if old not in replaced), new]
