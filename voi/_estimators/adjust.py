"""Control variates from the whole table: the part of the outputs that inputs independent of a group explain.

One regression serves every group: leave out the terms that read the group, or an input that is linked to it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise, starmap

import numpy as np

from voi._core.runtime import cached_property, meanwhile
from voi._core.types import Array
from voi._estimators.base import MOST_LEVERAGE, Control, Outputs, Predictors
from voi._estimators.links import Scores, find_links
from voi._estimators.pilot.basis import size
from voi._estimators.pilot.chosen import Surface
from voi._estimators.pilot.fit import SEARCH_ROWS, choose_pilot, columns_of, searched_rows
from voi._estimators.rows import Rows
from voi._estimators.screen import influential

FEWEST_ROWS = 100  # effective rows; with fewer, dependence cannot be judged
ROWS_PER_INPUT = 2
CONTROL_ROWS = 2**12  # on which terms are chosen; one that so many cannot show would remove next to no noise
LEAST_GAIN = 0.01  # of the variance: less is not worth a second estimate
CURVED_INPUTS = 48  # the most influential, whose curved dependence on all others is tested


def scores_of(inputs: Predictors, rows: Rows) -> Scores:
    searched = searched_rows(rows.count, SEARCH_ROWS)
    return Scores.of(columns_of(inputs), rows if isinstance(searched, slice) else rows.take(searched))


@dataclass(frozen=True)
class WholeTable:
    """The links among all inputs, and the regression of the outputs on those that matter."""

    outputs: Outputs
    inputs: Predictors  # with their bases, which each group's own regression shares
    blocks: list[list[str]]  # of inputs that are linked
    suspects: dict[str, list[str]]  # for an input, those with which it is probably correlated, short of a link
    surface: Surface | None = None
    fitted: Array | None = None  # for each row, as if it had been left out

    @staticmethod
    def can_fit(outputs: Outputs, inputs: Predictors) -> bool:
        """Whether there are rows and inputs enough to gain anything."""
        count = len(inputs.columns)
        return count > 1 and outputs.effective_rows >= max(FEWEST_ROWS, ROWS_PER_INPUT * count)

    @classmethod
    def fit(cls, outputs: Outputs, inputs: Predictors, scores: Scores) -> "WholeTable":
        rows, searched = outputs.rows, searched_rows(outputs.rows.count, SEARCH_ROWS)
        inputs = scores.with_bases(inputs)
        kept = influential(scores, outputs.x[searched])
        links = meanwhile(partial(find_links, scores, kept[:CURVED_INPUTS]))
        fit = choose_pilot(outputs.x, inputs.select(sorted(kept)), rows, CONTROL_ROWS, quick=True)[1] if kept else None
        block, pairs = links()

        members = (np.flatnonzero(block == number) for number in np.flatnonzero(np.bincount(block) > 1))
        suspects: dict[str, list[str]] = {}
        for one, other in (*pairs, *(pair[::-1] for pair in pairs)):
            suspects.setdefault(inputs.names[one], []).append(inputs.names[other])
        table = cls(outputs, inputs, [[inputs.names[k] for k in one] for one in members], suspects)
        if fit is None or block.max() == 0:
            return table
        leverage = np.minimum(fit.leverage, MOST_LEVERAGE)[:, None]
        left_out = fit.fitted - leverage / (1 - leverage) * (outputs.x - fit.fitted)
        return replace(table, surface=fit.surface, fitted=left_out)

    def linked_to(self, names: Sequence[str]) -> tuple[str, ...]:
        """The other inputs that depend on these."""
        blocks = (block for block in self.blocks if any(name in block for name in names))
        return tuple(name for block in blocks for name in block if name not in names)

    def terms_that_read(self, names: Sequence[str]) -> set[int]:
        """The numbers of the terms that read these inputs, or any input that is linked to them or suspected of it."""
        suspects = (other for name in names for other in self.suspects.get(name, ()))
        return {k for name in (*names, *self.linked_to(names), *suspects) for k in self._terms_of.get(name, ())}

    def adjusted(self, names: Sequence[str]) -> Outputs:
        """The outputs for learning the named inputs, or the results of a study that reads no others."""
        return self._without(left_out) if (left_out := self.terms_that_read(names)) else self.fully_adjusted

    @cached_property
    def fully_adjusted(self) -> Outputs:
        """The outputs adjusted by every term. They serve for learning any input that no term reads."""
        return self._without(set())

    @cached_property
    def _terms_of(self) -> dict[str, list[int]]:
        """The numbers of the terms that read each input."""
        found: dict[str, list[int]] = {}
        for k, term in enumerate(self.surface.terms if self.surface else ()):
            for piece in term:
                found.setdefault(piece.column.name, []).append(k)
        return found

    def _without(self, left_out: set[int]) -> Outputs:
        outputs = self.outputs
        used = tuple(name for name, own in self._terms_of.items() if not left_out.issuperset(own))
        if not used or self.fitted is None:
            return outputs
        values = self.fitted - self._part(left_out) if left_out else self.fitted
        adjusted = replace(outputs, control=Control(values - outputs.rows.mean(values), used, outputs))
        gains = adjusted.covariance.diagonal() < (1 - LEAST_GAIN) * outputs.covariance.diagonal()
        return adjusted if gains.any() else outputs

    def _part(self, numbers: Iterable[int]) -> Array:
        """What these terms add to the fit, give or take a constant."""
        assert self.surface is not None
        surface, n = self.surface, self.outputs.rows.count
        numbers = sorted(numbers)
        functions = [place for k in numbers for place in self._functions_of[k]]
        if surface.functions is not None:
            return np.dot(surface.coefficients[functions].T, surface.functions[functions]).T
        terms = [surface.terms[k] for k in numbers]
        part = Surface(terms, surface.centre[functions], surface.coefficients[functions], surface.mean)
        return np.hstack([part(self.inputs.raw(slice(lo, lo + SEARCH_ROWS))).T for lo in range(0, n, SEARCH_ROWS)]).T

    @cached_property
    def _functions_of(self) -> list[range]:
        """The places of each term's functions in the design."""
        assert self.surface is not None
        ends = list(accumulate(map(size, self.surface.terms), initial=0))
        return list(starmap(range, pairwise(ends)))
