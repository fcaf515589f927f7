"""The sparse grid as a check on the pilot regression, and as the source of the value that it missed."""

from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np

from voi._core.runtime import spread
from voi._core.types import Array
from voi._estimators.base import Outputs, Predictors, sideways
from voi._estimators.pilot.fit import only_column
from voi._estimators.pilot.ridge import whiten
from voi._estimators.sparsegrid.tree import Tree, cell_edges, depth_for, signless_order

MISFIT_Z = 3.0  # about one false alarm in 200 fits, over all the levels
FINEST = 4  # rows in a cell
SMALL_LEAF = 16  # rows in a cell, unless the evidence lies in smaller ones
_CELLS = 2.0 ** np.outer(np.arange(32), [1, 1, 2])  # at each level; and squared, for a variance


def _leaf(rows: int) -> int:
    """Cells stop early in a small PSA, and grow slowly enough that their number grows without bound."""
    return max(SMALL_LEAF, round(rows ** (1 / 3)))


def misfit_z(levels: Array) -> Array:
    """How many standard errors the contrasts down to each level lie above chance.

    Each level has its squared contrasts between the halves of cells, and their mean and variance by chance.
    """
    # Weight each level by its cells, so that a split of a small cell counts as much as that of a large one.
    total, expected, variance = np.moveaxis((levels * _CELLS[: levels.shape[-2]]).cumsum(axis=-2) + 1e-150, -1, 0)
    spread = variance / (9 * expected**2)
    return (np.cbrt(total / expected) - 1 + spread) / np.sqrt(spread)  # Wilson and Hilferty's, for a chi-squared


def cell_order(y: Predictors, generator: Callable[[], np.random.Generator]) -> Array:
    """The rows, arranged so that each cell of the sparse grid is a run of them."""
    if "cells" not in y.memo:
        order = _order_without_ties(y) if len(y.columns) == 1 else None
        y.memo["cells"] = _shuffled_and_split(y, generator()) if order is None else order
    return y.memo["cells"]


def _shuffled_and_split(y: Predictors, rng: np.random.Generator) -> Array:
    n = len(y.columns[0])
    columns, rows = [y.columns[k] for k in rng.permutation(len(y.columns))], rng.permutation(n).astype(np.int32)
    return rows[signless_order(columns[0][rows])] if len(columns) == 1 else Tree.grow(columns, rows, leaf=FINEST).order


def _order_without_ties(y: Predictors) -> Array | None:
    """The sort order of the one column, if it has no ties for a shuffle to break."""
    if y.categorical[0]:
        return None
    basis = only_column(y)
    return basis.order if basis.ends.all() else None


def lack_of_fit(residual: Array, y: Predictors, rng: np.random.Generator) -> int | None:
    """How few rows the sparse grid's cells must have to show a pattern in the residuals; None if there is none."""
    from voi._estimators import kernels

    n, white = len(residual), whiten(residual)
    if not white.size or n <= FINEST:
        return None
    depth = depth_for(n, FINEST)
    z = misfit_z(kernels.halves(sideways(white), cell_order(y, lambda: rng), cell_edges(n, depth), depth))
    # Go one level beyond the one with the most evidence, but not into cells that hold only noise.
    return max(FINEST, min(_leaf(n), n >> (int(z.argmax()) + 2))) if z.max() > MISFIT_Z else None


def _by_choices(outputs: Outputs, fitted: Array) -> Iterator[tuple[Array, list[int]]]:
    """The pilot's choice in each row, with the thresholds at which it makes those choices, from the lowest up."""

    def choices(t: int) -> bytes:
        # The fitted choice depends on Y alone. A leave-one-out choice would sort tied rows by their own outcomes.
        return outputs.benefit(fitted, t).argmax(axis=1).astype(np.int16).tobytes()

    for chosen, thresholds in groupby(outputs.wtp.argsort(), choices):
        yield np.frombuffer(chosen, np.int16), list(thresholds)


def grid_terms(
    outputs: Outputs, x: Array, fitted: Array, y: Predictors, leaf: int, repeats: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The sparse grid's terms inside the cells of rows for which the pilot picks one option; and their variance."""
    from voi._estimators import kernels

    x, n, turn = np.ascontiguousarray(x), len(x), rng.permutation(len(y.columns))
    passes = []
    for repeat in range(repeats):
        rows = rng.permutation(n).astype(np.int32)
        columns = [y.columns[k] for k in np.roll(turn, -repeat)[: max(depth_for(n, leaf), 1)]]
        passes.append((rows, columns, [signless_order(column[rows]) for column in columns]))  # for all thresholds

    def in_cells(choice: Array, thresholds: list[int]) -> tuple[Array, Array]:
        """Thresholds with the same choices have the same cells, so they share their trees."""
        wtp = outputs.wtp[thresholds]
        terms, noise = np.zeros((depth_for(n, leaf), len(wtp))), np.zeros(len(wtp))
        for rows, columns, orders in passes:
            shuffled = choice[rows]
            for is_member in (shuffled == option for option in range(outputs.rivals + 1)):
                if len(cell := rows.compress(is_member)) > leaf:
                    within = [kernels.order_within(order, is_member) for order in orders]
                    tree = Tree.grow(columns, cell, leaf=leaf, orders=within)
                    term, variance = tree.contrasts(tree.arrange(x), outputs.rivals, wtp)
                    terms[: len(term)] += term
                    noise += variance
        sizes = np.array([np.abs(outputs.benefit(x, t)).sum() for t in thresholds])
        is_real = np.sqrt(noise) + np.abs(terms).sum(axis=0) >= 1e-12 * sizes  # and not rounding alone
        return is_real * terms / (n * repeats), is_real * noise * (1 + 1 / repeats) / (n**2 * repeats)

    terms, noise = zip(*spread(lambda alike: in_cells(*alike), _by_choices(outputs, fitted)), strict=True)
    as_given = outputs.wtp.argsort().argsort()
    return np.hstack(terms)[:, as_given], np.concatenate(noise)[as_given]
