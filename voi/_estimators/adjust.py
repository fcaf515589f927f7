"""Control variates from the whole table: the part of the outputs that inputs independent of a group explain.

One regression on all inputs serves every group: leave out the terms that read the group or what depends on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Control, Outputs, Predictors
from voi._estimators.links import Links, polynomials
from voi._estimators.pilot.basis import Sample, size
from voi._estimators.pilot.fit import CHUNK, SEARCH_ROWS, Surface, choose_pilot, columns_of, searched_rows
from voi._estimators.pilot.index import solve
from voi._estimators.pilot.ridge import whiten, whitener

FEWEST_ROWS = 100  # effective ones; with fewer, dependence cannot be judged
ROWS_PER_INPUT = 2
SEARCHED_CELLS = 2**21  # rows times inputs, so that a wide table is searched on fewer rows
FEWEST_SEARCHED = 2**12
NEGLIGIBLE = 0.1  # a smaller share of a correlation is left to the standard error
LEAST_GAIN = 0.01  # of the variance: less is not worth an assumption
TRUST_Z = 2.5
GUARD_CHANCE = 1e-4  # of dropping a valid control, in one test


@dataclass(frozen=True)
class WholeTable:
    """The regression of the outputs on all inputs, and the links among those."""

    outputs: Outputs
    inputs: Predictors
    surface: Surface
    fitted: Array  # for each row, as if it had been left out
    links: Links
    importance: Array  # inputs by whitened outputs: slopes on the normal scores
    trust: float  # lowered when many slight correlations, none clear alone, add up

    @classmethod
    def fit(cls, outputs: Outputs, inputs: Predictors) -> "WholeTable | None":
        """None if there are too few rows or inputs to gain anything."""
        rows, count = outputs.rows, len(inputs.columns)
        if count < 2 or rows.effective(outputs.x) < max(FEWEST_ROWS, ROWS_PER_INPUT * count):
            return None
        most = int(np.clip(SEARCHED_CELLS // count, FEWEST_SEARCHED, SEARCH_ROWS))
        columns, searched = columns_of(inputs, most), searched_rows(rows.count, most)
        inputs = replace(inputs, bases={column.name: column for column in columns})
        links = Links.among(columns, inputs.raw(), rows, searched)
        if links.block.max() == 0:
            return None
        pilot, fit = choose_pilot(outputs.x, inputs, rows, most, quick=True)
        if pilot is None:
            return None
        leverage = np.minimum(fit.leverage, MOST_LEVERAGE)[:, None]
        fitted = fit.fitted - leverage / (1 - leverage) * (outputs.x - fit.fitted)
        white = (fit.fitted - rows.mean(fit.fitted))[searched] @ whitener(outputs.x - rows.mean(outputs.x))
        slopes = np.array([polynomials(one)[0][one.searched.codes] @ white for one in columns]) / len(white)
        importance = solve(links.correlation, slopes)
        return cls(outputs, inputs, fit.surface, fitted, links, importance, _trust(links, importance))

    def control(self, names: Sequence[str]) -> Control | None:
        """For learning the named inputs, or the results of a study that reads no others."""
        links, rows = self.links, self.outputs.rows
        group = [k for k, name in enumerate(self.inputs.names) if name in names]
        if not group:
            return None
        real = links.real[group].max(axis=0)
        real[real < NEGLIGIBLE] = 0
        kept = np.where((links.block == links.block[group, None]).any(axis=0), 0, 1 - real)
        weight = kept**2 * (self.importance**2).sum(axis=1)
        if not kept.any():
            return None
        values = self.fitted - self._part(kept)
        values = self.trust * (values - rows.mean(values))
        centred, spread = self._centred
        left = rows.mean((centred - values) ** 2)
        if (left >= (1 - LEAST_GAIN) * spread).all() or self._depends(values, self.inputs.select(group)):
            return None
        unsure = links.unsure[group].max(axis=0) @ weight / max(weight.sum(), 1e-300)
        used = tuple(name for name, share in zip(self.inputs.names, kept, strict=True) if share)
        return Control(values, used, float(unsure) + 1 - self.trust)

    def _part(self, kept: Array) -> Array:
        """The part of the fit that is not to be used: of each term, as much as of its most suspect input."""
        surface, n = self.surface, self.outputs.rows.count
        reads, sizes = self._reads
        shares = (reads * (1 - kept)).max(axis=1)
        each, terms = shares.repeat(sizes), [surface.terms[k] for k in np.flatnonzero(shares)]
        part = Surface(terms, surface.centre[each > 0], (surface.coefficients * each[:, None])[each > 0], surface.mean)
        if len(terms[0][0].column.searched.values) == n:
            return part(None)
        return np.vstack([part(self.inputs.raw(slice(lo, lo + CHUNK))) for lo in range(0, n, CHUNK)])

    @cached_property
    def _reads(self) -> tuple[Array, Array]:
        """Which inputs each term reads, and its size."""
        reads = np.zeros((len(self.surface.terms), len(self.inputs.names)), bool)
        for k, term in enumerate(self.surface.terms):
            reads[k, [self.inputs.names.index(piece.column.name) for piece in term]] = True
        return reads, np.array(list(map(size, self.surface.terms)))

    @cached_property
    def _centred(self) -> tuple[Array, Array]:
        centred = self.outputs.x - self.outputs.rows.mean(self.outputs.x)
        return centred, self.outputs.rows.mean(centred**2)

    def _depends(self, values: Array, group: Predictors) -> bool:
        """The test of the one assumption, that the control's mean is the same whatever the group's values."""
        from scipy.special import chdtri

        rows, white = self.outputs.rows, whiten(values, self.outputs.rows.weights)
        for name, raw in group.raw().items():
            column = self.inputs.bases[name]
            sample = column.searched if len(column.searched.values) == rows.count else Sample(column, raw)
            functions, chi = np.take(polynomials(column), sample.codes, axis=1), 0.0
            for scores in (functions * target for target in rows.weighted(white).T):
                variance = np.maximum(rows.variance_of_scores(scores), 0.5 / rows.count)  # skew can make it too small
                chi += float(((scores @ np.ones(rows.count) / rows.count) ** 2 / variance).sum())
            if chi > chdtri(len(polynomials(column)) * white.shape[1], GUARD_CHANCE):
                return True
        if len(group.columns) == 1:
            return False
        # Inputs that are independent in pairs need not be so together.
        pilot, fit = choose_pilot(white, group, rows, quick=True)
        freedom = white.shape[1] * max(sum(term.edf for term in fit.terms), len(group.columns))
        chi = rows.effective(white) * white.shape[1] * sum(term.explained for term in fit.terms)
        return pilot is not None and chi > chdtri(freedom, GUARD_CHANCE)


def _trust(links: Links, importance: Array) -> float:
    """How much of a control to use, from how each input correlates with the control that it would get."""
    kept = (1 - links.real) * (links.block[:, None] != links.block)
    leading = importance @ np.linalg.svd(importance, full_matrices=False)[2][0]
    z = (kept * links.z) @ leading / np.sqrt(np.maximum(kept**2 @ leading**2, 1e-300))
    # Were all independent, the mean square would be 1 with a variance of 4 / inputs, as each pair counts twice.
    excess = np.mean(z**2) - 1
    return 1 / (1 + excess) if excess > TRUST_Z * 2 / np.sqrt(len(z)) else 1.0
