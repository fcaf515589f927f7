"""The guided sparse grid: a pilot regression makes the first split, and the sparse grid finds what it missed."""

from dataclasses import dataclass

import numpy as np

from voi._core.errors import whole
from voi._core.types import Array
from voi._estimators.base import Z95, Estimate, Fit, Method, Outputs, Predictors
from voi._estimators.pilot.fit import fit_pilot
from voi._estimators.pilot.ridge import whiten
from voi._estimators.rules import doubt, follow
from voi._estimators.sparsegrid.tree import Tree, cell_edges, depth_for, signless_order

MISFIT_Z = 3.0
FINEST = 4  # rows in a cell


def _leaf(rows: int) -> int:
    """Cells stop at 16 rows in a small PSA, and grow slowly enough that their number grows without bound."""
    return max(16, round(rows ** (1 / 3)))


def missed_scale(residual: Array, y: Predictors, rng: np.random.Generator) -> int | None:
    """If the residuals differ between the halves of the sparse grid's cells, how small the cells must get to see it."""
    n = len(residual)
    white = whiten(residual)
    columns, rows = [y.columns[k] for k in rng.permutation(len(y.columns))], rng.permutation(n)
    depth = depth_for(n, FINEST)
    if not white.size or not depth:
        return None
    single = len(columns) == 1  # then the cells are runs of its sorted values
    order = rows[signless_order(columns[0][rows])] if single else Tree.grow(columns, rows, leaf=FINEST).order
    white, starts = np.take(white, order, axis=0), cell_edges(n, depth)[:-1]
    sums, squares = np.add.reduceat(white, starts), np.add.reduceat(white**2, starts)
    excess = []
    for _ in range(depth):
        squares = squares[::2] + squares[1::2]
        cells = len(squares)  # as a weight, so that a split of a small cell counts as much as that of a large one
        excess.append((((sums[::2] - sums[1::2]) ** 2 - squares).sum() * cells, 2 * (squares**2).sum() * cells**2))
        sums = sums[::2] + sums[1::2]
    total, variance = np.cumsum(excess[::-1], axis=0).T
    z = total / np.sqrt(variance)
    z[: min(3, depth - 1)] = 0  # too few cells for a normal tail
    # Go one level beyond the one with the most evidence, but not into cells that hold only noise.
    return max(FINEST, min(_leaf(n), n >> (int(z.argmax()) + 2))) if z.max() > MISFIT_Z else None


def _missed(
    outputs: Outputs, fit: Fit, y: Predictors, leaf: int, repeats: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The sparse grid's terms inside the cells of rows for which the pilot picks one option; and their variance."""
    n, turn = len(outputs.x), rng.permutation(len(y.columns))
    passes = [(rng.permutation(n).astype(np.int32), [y.columns[k] for k in np.roll(turn, -r)]) for r in range(repeats)]

    def at(t: int) -> tuple[Array, float]:
        # The fitted choice depends on Y alone. A leave-one-out choice would sort tied rows by their own outcomes.
        choice = outputs.benefit(fit.fitted, t).argmax(axis=1)
        terms, noise = np.zeros(depth_for(n, leaf)), 0.0
        for rows, columns in passes:
            for cell in (rows[choice[rows] == option] for option in range(outputs.rivals + 1)):
                if len(cell) > leaf:
                    tree = Tree.grow(columns, cell, leaf=leaf)
                    term, variance = tree.contrasts(tree.arrange(outputs.x), outputs.rivals, outputs.wtp[t : t + 1])
                    terms[: len(term)] += term[:, 0]
                    noise += variance[0]
        return terms / (n * repeats), noise * (1 + 1 / repeats) / (n**2 * repeats)

    terms, noise = zip(*(at(t) for t in range(len(outputs.wtp))), strict=True)
    return np.transpose(terms), np.array(noise)


@dataclass(unsafe_hash=True)
class Guided(Method):
    """The default. Where the pilot leaves a pattern, the sparse grid is averaged over `repeats` shuffles."""

    repeats: int = 4

    def __post_init__(self) -> None:
        self.repeats = whole(self.repeats, "repeats")

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        fit = fit_pilot(outputs.x, y, rng)
        rule = follow(outputs, fit.fitted)
        optimism, regret = doubt(outputs, fit)
        # Neither correction allows for the terms having been chosen from the data, so each counts as doubt too.
        found = rule.estimate(rule.gain - optimism + regret, optimism**2 + regret**2)
        found.levels = found.value[None]
        # With nothing left to find, the sparse grid's terms would add only noise.
        if leaf := missed_scale(outputs.x - fit.fitted, y, rng):
            terms, noise = _missed(outputs, fit, y, leaf, self.repeats, rng)
            added = terms.sum(axis=0)
            if (added > np.sqrt(found.se**2 + noise)).any():
                found.notes["rough"] = (
                    "The response is too rough for the pilot regression, and the sparse grid supplied part of the "
                    "value. The estimate may still be low: use more rows, or fewer columns."
                )
            found.levels = np.vstack([found.value, terms])
            # The sparse grid tends to find only part of what was missed, so the interval reaches to twice that part.
            found.value, found.extra = found.value + added, found.extra + noise + (added / Z95) ** 2
        return found
