"""Finding rows that are not independent draws: copies from resampling, and the autocorrelation of a chain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from voi._core.errors import listing
from voi._core.messages import joined, say
from voi._core.types import Array
from voi._estimators.rows import Rows

FEWEST_SETS = 50  # a column with fewer values is taken as discrete
FEWEST_REPEATED = 0.05  # of the distinct values; fewer copies change a standard error by a few percent
SCREENED = 20  # times the root of the count: among so many random rows, copies that matter leave some twenty ties
SAME_GAP = 0.05  # neighbouring gaps between rounded values are equal to within this, or grow evenly if transformed
SAME_BLOCK = 1.3  # columns that were copied together have few more joint values than either has alone
RELATED = 0.9  # correlation beyond which rounded columns tie together because one follows the other
MOST_ROWS = 2**17  # of a chain, enough to measure its memory
MOST_CHAINS, FIRST_ROWS = 8, 1000  # chains that take turns are looked for in the first rows
LEAST_MEMORY = 0.08  # of the first autocorrelation; less changes a standard error by under 8%
CHAIN_Z, USUAL_COLUMNS = 4.5, 20
SORTED = 0.9  # the share of steps that go one way in a sorted column, even one sorted within groups
EVEN, EVEN_RUNS = 0.6, 32  # of the variance that independent rows give the means of so many runs
RUN_MEMORIES, FEWEST_RUNS = 10, 20  # a run is long against the chain's memory, but there must be enough runs


@lru_cache(maxsize=2)
def _screened(rows: int) -> Array:
    return np.sort(np.random.default_rng(0).choice(rows, min(rows, int(SCREENED * np.sqrt(rows))), replace=False))


def _chain_z(columns: int) -> float:
    """The more columns there are, the higher an autocorrelation that some will have by chance."""
    return float(np.sqrt(CHAIN_Z**2 + 2 * np.log(max(columns / USUAL_COLUMNS, 1))))


@dataclass(frozen=True)
class _Ties:
    distinct: int
    copied: bool  # its values repeat more than their spacing explains

    @classmethod
    def of(cls, column: Array) -> "_Ties":
        if np.diff(np.sort(column[_screened(len(column))])).all():
            return cls(len(column), False)
        ordered = np.sort(column)
        new = ordered[1:] != ordered[:-1]
        distinct = int(new.sum()) + 1
        if distinct < FEWEST_SETS or distinct == len(column):
            return cls(distinct, False)
        first = np.flatnonzero(np.append(True, new))
        repeated, gaps = np.mean(np.diff(first, append=len(column)) > 1), np.diff(ordered[first])
        # Rounded and counted values lie on a lattice, where equal gaps are about as common as ties.
        growth = np.diff(np.log(gaps))
        even = max(np.mean(np.abs(change) <= SAME_GAP) for change in (growth, np.diff(growth)))
        return cls(distinct, bool(repeated > FEWEST_REPEATED + 2 * even))


def _joint(*columns: Array) -> Array:
    """A number for each distinct row, in order of appearance."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own, values = pd.factorize(column)
        codes, distinct = pd.factorize(codes * len(values) + own)
        if len(distinct) == len(codes):  # no later column can make two rows alike
            break
    return codes


def _blocks(columns: Mapping[str, Array]) -> list[tuple[list[str], Array]]:
    """The columns that repeat together, and their sets of copies."""
    blocks: list[tuple[list[str], Array]] = []
    for name, column in columns.items():
        own = _joint(column)
        for k, (names, sets) in enumerate(blocks):
            both = _joint(sets, own)
            if both.max() <= SAME_BLOCK * max(sets.max(), own.max()) and both.max() < (1 - FEWEST_REPEATED) * len(both):
                blocks[k] = [*names, name], both
                break
        else:
            blocks.append(([name], own))
    return blocks


def _rounded_copies(columns: Mapping[str, Array]) -> list[tuple[list[str], Array]]:
    """Rounding can hide copies in each column. Whole rows then still repeat far more often than by chance."""
    if len(columns) < 2:
        return []
    values = list(columns.values())
    sets = _joint(*values)
    distinct, n = sets.max() + 1, len(sets)
    if not FEWEST_SETS <= distinct < (1 - 2 * FEWEST_REPEATED) * n:
        return []
    related = np.abs(np.triu(np.corrcoef([column / np.abs(column).max() for column in values]), 1)) > RELATED
    free, rng = (
        [one for one, follows in zip(values, related.any(axis=0), strict=True) if not follows],
        np.random.default_rng(0),
    )
    by_chance = n - 1 - _joint(*map(rng.permutation, free)).max()
    return [(list(columns), sets)] if n - distinct > CHAIN_Z * by_chance else []


def _copies(inputs: Mapping[str, Array], outputs: Mapping[str, Array]) -> list[tuple[list[str], Array]]:
    for columns in (inputs, outputs):
        ties = {name: _Ties.of(column) for name, column in columns.items()}
        tied = {name: one for name, one in columns.items() if 1 < ties[name].distinct < len(one)}
        blocks = _blocks({name: one for name, one in tied.items() if ties[name].copied}) or _rounded_copies(tied)
        # Outputs repeat, with no copying, when they are worked out from inputs that are discrete.
        if blocks or any(ties[name].distinct < len(one) / 2 for name, one in tied.items()):
            return blocks
    return []


def _is_sorted(column: Array) -> bool:
    steps = np.diff(column)
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    counter = np.mean(steps == np.median(steps)) > SORTED  # the number of the draw, or of the chain
    return bool(max(up, down) > SORTED * (up + down) and not counter)


def _lag_one(column: Array) -> float:
    centred = column - column.mean()
    centred /= max(np.abs(centred).max(), 1e-300)
    return float(centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300))


def _is_spread_evenly(ranks: Array) -> bool:
    """Whether long runs of rows have more equal means than independent rows would give, as Sobol points do.

    Neighbours among such points can be correlated too. But a chain's long runs differ more than chance, not less.
    """
    length = max(int(np.sqrt(len(ranks))), len(ranks) // EVEN_RUNS)
    means = ranks[: len(ranks) // length * length].reshape(-1, length).mean(axis=1)
    return bool(length * means.var(ddof=1) < EVEN * ranks.var())


def _autocorrelation(centred: Array) -> Array:
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2)[: len(centred)]
    return products / products[0]


def _memory(columns: Sequence[Array], firsts: Array | slice) -> float:
    """The integrated autocorrelation time of the slowest column, or 0 if the rows are no chain.

    Neighbours correlate in a sorted table too. But there the correlation lasts, while that of a chain dies away.
    """
    n = len(columns[0][firsts])
    least, lag = max(LEAST_MEMORY, _chain_z(len(columns)) / np.sqrt(n)), max(2, n // 100)
    suspects = [column for column in columns if _lag_one(column[firsts]) > least / 2 and np.ptp(column[firsts])]
    if n < FEWEST_SETS or not suspects or any(_is_sorted(column[firsts]) for column in suspects):
        return 0.0
    memory = 0.0
    for column in suspects:
        ranks = pd.Series(column).rank().to_numpy()
        own = ranks[firsts]
        near, far = (1 - np.mean((own[gap:] - own[:-gap]) ** 2) / (2 * own.var()) for gap in (1, lag))
        if min(near, near - far) > least and not _is_spread_evenly(ranks):
            if np.mean(np.diff(own) >= 0) > SORTED and np.mean(np.diff(own) > 0) > SORTED:
                continue  # a counter that starts again
            pairs = _autocorrelation(ranks - ranks.mean())[: len(ranks) // 2 * 2].reshape(-1, 2).sum(axis=1)
            memory = max(memory, 2 * pairs[: np.argmax(pairs <= 0)].sum() - 1, 1)  # Geyer's initial positive sequence
    return memory


def _in_turn(columns: Sequence[Array]) -> float:
    """The same for several chains whose rows take turns, as in a table that was sorted by iteration."""
    head = np.array([column[:FIRST_ROWS] for column in columns])
    head -= head.mean(axis=1, keepdims=True)
    head /= np.maximum(np.abs(head).max(axis=1, keepdims=True), 1e-300)
    least = _chain_z(len(columns)) / np.sqrt(head.shape[1]) * np.einsum("ij,ij->i", head, head)
    for chains in range(2, min(MOST_CHAINS, head.shape[1] // FEWEST_SETS) + 1):
        if (np.einsum("ij,ij->i", head[:, chains:], head[:, :-chains]) > least).any():
            uneven = [column for column in columns if not _is_spread_evenly(pd.Series(column).rank().to_numpy())]
            return chains * _memory([column[::chains] for column in uneven], slice(None)) if uneven else 0.0
    return 0.0


def rows_of(inputs: Mapping[str, Array], outputs: Mapping[str, Array], known: Rows | None = None) -> Rows:
    """How the rows with these numeric columns were drawn. `known` has any weights, strata and draws that they share."""
    n = len(next(iter(outputs.values())))
    known = known or Rows(n)
    blocks = [
        (names, sets)
        for names, sets in _copies(inputs, outputs)
        if not any(_joint(sets, draws).max() == sets.max() for draws in known.copies)
    ]
    found: list[str] = ["the scenarios ran on the same draws"] if known.copies else []
    for names, sets in blocks[:3]:
        repeat = "repeats" if len(names) == 1 else "repeat"
        found.append(say("{} {}, in {:,} distinct draws", listing(names, 3), repeat, sets.max() + 1))
    copies = (*known.copies, *(sets for _, sets in blocks))
    firsts = np.sort(np.unique(copies[0][:MOST_ROWS], return_index=True)[1]) if copies else slice(None)
    columns = [known.within_strata(column)[:MOST_ROWS] for column in (*inputs.values(), *outputs.values())]
    memory = _memory(columns, firsts) or _in_turn(columns)
    run = int(max(min(max(np.sqrt(n), RUN_MEMORIES * memory), n / FEWEST_RUNS), 2)) if memory else 0
    if run:
        found.append(f"the rows are autocorrelated, as in a Markov chain, over about {memory:,.0f} rows")
    if known.weights is not None:
        why = "" if known.strata is None else ", for the scenarios' probabilities"
        found.append(f"the rows have weights{why}")
    return replace(known, copies=copies, run=run, memory=memory, note=joined(found, "; "))
