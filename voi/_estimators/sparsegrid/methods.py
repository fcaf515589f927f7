"""Hironaka and Goda's two partition estimators."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voi._core.errors import whole
from voi._core.messages import Arg, advice
from voi._core.types import Array
from voi._estimators.base import USE_GUIDED, Method, Outputs, Predictors
from voi._estimators.estimate import Estimate
from voi._estimators.rules import Rule, follow
from voi._estimators.sparsegrid.tree import Tree, cell_edges


def algorithm_1(f: Callable[[Array], Array], x: Array, y: Array, leaf: int = 2) -> float:
    """P_0 + sum of (P_d - Q_d), for any f, with the rows in the order given."""
    n = len(x)
    tree = Tree.grow(list(y.T), leaf=leaf)
    centre = x.mean(axis=0)
    centred = tree.arrange(x - centre)
    total = float(f(centre[None])[0])
    for level in range(tree.depth):
        edges = np.unique(cell_edges(n, level))
        sizes = np.diff(edges)
        split = sizes > tree.leaf
        low, high = sizes[split] // 2, sizes[split] - sizes[split] // 2
        upper = np.arange(n) >= np.repeat((edges[:-1] + edges[1:]) // 2, sizes)
        later = (tree.marks >> (32 + level)) & 1 == 1
        sums = []
        for second in (upper, later):
            halves = zip((~second, second), (low, high), strict=True)
            means = [(np.add.reduceat(centred * half[:, None], edges[:-1])[split], size) for half, size in halves]
            sums.append(sum(size @ f(centre + part / size[:, None]) for part, size in means))
        total += float(sums[0] - sums[1]) / n
    return total


def _middle_level(rows: int) -> int:
    m = round(np.log2(rows))
    return m - m // 2


def _cell_rule(outputs: Outputs, tree: Tree, arranged: Array) -> Rule:
    """Choose by the means of cells of about sqrt(N) rows."""
    edges = cell_edges(len(arranged), _middle_level(len(arranged)))
    means = np.add.reduceat(arranged, edges[:-1]) / np.diff(edges)[:, None]
    cell = np.empty(len(arranged), np.int32)
    cell[tree.order] = np.repeat(np.arange(len(means), dtype=np.int32), np.diff(edges))
    return follow(outputs, np.take(means.T, cell, axis=1).T)


def coarse(columns: int, levels: int, rows: int) -> dict[str, str]:
    """A note if the partition halves each column fewer than three times."""
    if levels >= 3 * columns or columns == 1:
        return {}
    note = (
        f"{rows:,} rows let this method halve each of {columns} columns only about {levels / columns:.1f} times, so "
        "the estimate is likely to be low, by more than its interval shows."
    )
    return {"coarse": note + USE_GUIDED}


@dataclass(unsafe_hash=True)
class SparseGrid(Method):
    """Hironaka and Goda's sparse-grid estimator, as published.

    Parameters
    ----------
    repeats : int
        Shuffles of the rows, and orders of the columns, to average over.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000, method=voi.SparseGrid(repeats=16))
    >>> 300 < float(result) < 450
    True
    """

    repeats: int = 8

    def __post_init__(self) -> None:
        self.repeats = whole(self.repeats, "repeats")

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        n, count = len(outputs.x), len(y.columns)
        x, terms, chance = np.ascontiguousarray(outputs.x), [], []
        for repeat in range(self.repeats):
            # Each column leads in turn, and the first pass takes them as given.
            if repeat % count == 0:
                turn = rng.permutation(count) if repeat or count > self.repeats > 1 else np.arange(count)
            tree = Tree.grow([y.columns[k] for k in np.roll(turn, -repeat)], rng.permutation(n).astype(np.int32))
            arranged = tree.arrange(x)
            term, variance = tree.contrasts(arranged, outputs.rivals, outputs.wtp)
            terms.append(term / n)
            chance.append(variance / n**2)
        levels = np.mean(terms, axis=0)
        # Shuffling averages away the noise of Q, but not that of P.
        noise = np.mean(chance, axis=0) * (1 + 1 / self.repeats)
        levels = np.vstack([np.zeros(len(outputs.wtp)), levels])
        found = _cell_rule(outputs, tree, arranged).estimate(levels.sum(axis=0), noise, levels=levels)
        return found.but(notes=coarse(count, tree.depth + 1, n))


@dataclass(unsafe_hash=True)
class Simple(Method):
    """The same authors' earlier estimator: one partition, with cells of about sqrt(N) rows. It has no options.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000, method=voi.Simple())
    >>> 300 < float(result) < 450
    True
    """

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        n = len(outputs.x)
        tree = Tree.grow(y.columns, rng.permutation(n), depth=_middle_level(n))
        rule = _cell_rule(outputs, tree, tree.arrange(np.ascontiguousarray(outputs.x)))
        notes = coarse(len(y.columns), tree.depth, n)
        notes["uncorrected"] = (
            'The "simple" method counts chance differences between cells as value, so it overstates small values, '
            "and its interval does not cover that."
        ) + advice(" Use {} for a figure to report.", Arg("method", "guided"))
        return rule.estimate(rule.gain.value).but(notes=notes)
