"""How much noisier a regression's coefficients are for rows that are copies, a chain, or draws that scenarios share."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Predictors
from voi._estimators.pilot.basis import Term, size
from voi._estimators.pilot.ridge import whiten
from voi._estimators.rows import Rows, members_of

TESTED_LINES = 16  # enough to find the design effect of a wide table


@dataclass(frozen=True)
class Contrasts:
    """The terms that set scenarios against each other. Noise from shared draws cancels in them, so they are surer."""

    labels: frozenset[str] = frozenset()  # the columns that tell the scenarios apart
    precision: float = 1.0  # of such a term, over that of any other

    def of_terms(self, terms: Sequence[Term]) -> Array:
        """The relative precision of each term."""
        if not self.labels:
            return np.ones(len(terms))
        reads_a_label = [any(piece.column.name in self.labels for piece in term) for term in terms]
        return np.where(reads_a_label, self.precision, 1.0)

    def of_functions(self, terms: Sequence[Term]) -> Array:
        return self.of_terms(terms).repeat(list(map(size, terms)))

    def dispersions(self, blocks: Sequence[Sequence[Term]], usual: float) -> Array | float:
        """The dispersion of each block of terms, from that of a term which is no contrast."""
        if not self.labels:
            return usual
        return np.array([np.mean(usual / self.of_functions(block)) for block in blocks])


def noise_counts(rows: Rows, design_effect: float) -> tuple[Array, float]:
    """How many times over each row's noise counts; and the factor by which all that raises a coefficient's variance."""
    if rows.plain:
        return rows.each, 1.0
    counted = rows.repeats(design_effect)
    return counted, float(rows.mean(rows.weighted(counted)))


def _about_lines(white: Array, lines: Array, rows: Rows, parts: Sequence[Array | slice]) -> Array:
    """The residuals from straight lines that are fitted to each part of the rows."""
    residual = np.empty_like(white)
    for own in parts:
        basis = np.c_[np.ones(len(lines[own])), lines[own]]
        weighted = basis.T * rows.each[own]
        residual[own] = white[own] - basis @ np.linalg.lstsq(weighted @ basis, weighted @ white[own], 1e-9)[0]
    return residual


def design_effect(x: Array, y: Predictors, rows: Rows) -> tuple[float, Contrasts]:
    """The factor by which dependent rows raise the variance of a slope, the largest among the columns; and the terms
    that it spares.
    """
    if rows.independent:
        return 1.0, Contrasts()
    tested = y.select(list(range(0, len(y.columns), -(-len(y.columns) // TESTED_LINES))))
    each = {name: whiten(column[:, None], rows.weights) for name, column in tested.raw().items()}
    lines = np.column_stack(list(each.values()))
    white = whiten(x, rows.weights)
    if not lines.size or not white.size:
        return 1.0, Contrasts()

    def largest(residual: Array, lines: Array) -> float:
        return max(float(rows.design_effect(residual * line[:, None]).mean()) for line in lines.T)

    coded = compress(y.raw().items(), y.categorical)
    labels = frozenset(name for name, column in coded if rows.told_apart_by([column]))
    if rows.strata is None or not labels:
        return largest(_about_lines(white, lines, rows, [slice(None)]), lines), Contrasts()
    # The fit will explain how the scenarios differ. Left in the residuals, that would mask the noise that they share.
    residual = _about_lines(white, lines, rows, members_of(rows.strata))
    contrast = np.random.default_rng(0).normal(size=rows.strata.max() + 1)[rows.strata]
    factors = np.column_stack([np.ones(rows.count), *(line for name, line in each.items() if name not in labels)])
    effect = largest(residual, lines)
    of_contrast = largest(residual, factors * (contrast - rows.mean(contrast))[:, None])
    precision = noise_counts(rows, effect)[1] / noise_counts(rows, of_contrast)[1]
    return effect, Contrasts(labels, max(precision, 1.0))
