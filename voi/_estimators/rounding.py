"""What the errors of rounded outputs do to the value of information."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.linalg import eigh, pinv

from voi._core.types import Array
from voi._estimators.base import Outputs, matrix_root
from voi._estimators.rows import Rows

LEAST_SHARE = 0.005  # of the variance, from rounding, for it to be worth a closer look
CLEAR = 1.75  # times the errors' variance. Differences that vary less have a true SD below 0.35 of a step
MOST_UNSURE = 0.25  # of the true variance, that may rest on errors of unknown size
MOST_REPEATS = 30
DRAWS = 30_000  # of the errors, in all repeats together


def _scenarios(rows: Rows) -> list[Array | slice]:
    return [slice(None)] if rows.strata is None else [rows.strata == k for k in range(rows.strata.max() + 1)]


def _on_the_diagonal(blocks: Sequence[Array]) -> Array:
    rows = [
        [one if j == k else np.zeros((len(one), other.shape[1])) for k, other in enumerate(blocks)]
        for j, one in enumerate(blocks)
    ]
    return np.block(rows)


def _covariance(values: Array, weights: Array) -> Array:
    centred = values - np.average(values, 0, weights)
    return (weights * centred.T) @ centred / weights.sum()


def _of_pairs(covariance: Array) -> Array:
    """The variance of the difference between every two options, from the covariance of their gains over the first."""
    covariance = np.pad(covariance, (1, 0))
    return np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance


class _Errors(NamedTuple):
    """The rounding errors of one scenario, laid out like `Outputs.x`."""

    loadings: Array  # a row for each independent error, which is this times a uniform number from -1/2 to 1/2
    unsure: Array  # the part of their covariance that cannot be relied on

    @classmethod
    def of_part(cls, widths: Array, covariance: Array) -> "_Errors":
        """From the steps of the effects, say, and the covariance of each option's effect less the first's.

        A rounding error is uniform, with variance step^2 / 12 (Sheppard, 1897). That fails for two options whose
        difference varies by much less than a step, as their errors go together. If their effects are the same, the
        errors cancel; so the errors are scaled down wherever they would vary more than the differences do.
        """
        each = np.vstack([np.zeros((0, widths.shape[1])), *map(np.diag, widths)])
        loadings = each[:, 1:] - each[:, :1]
        root = matrix_root(loadings.T @ loadings / 12)
        whitener = pinv(root, 1e-6, hermitian=True)
        ratios, directions = eigh(whitener @ covariance @ whitener)
        kept = np.clip(ratios, 0, 1)
        scaling = whitener @ (directions * np.sqrt(kept)) @ directions.T @ root
        return cls(loadings @ scaling, root @ (directions * kept * (ratios < CLEAR)) @ directions.T @ root)


def _unrounded(gains: Array, weights: Array, covariance: Array, noise: Array, errors: Array) -> Array:
    """Draws like these gains over the first option, but without the covariance `noise` that rounding added.

    Fresh `errors` spread each value evenly over its step. That removes the grid, and adds as much noise again. The
    draws are then pulled toward their mean until both have gone.
    """
    root = matrix_root(covariance + noise)
    whitener = pinv(root, hermitian=True)
    shares, directions = eigh(2 * whitener @ noise @ whitener)
    pull = whitener @ (directions * np.sqrt(np.maximum(1 - shares, 0))) @ directions.T @ root
    spread = gains + errors
    return np.average(gains, 0, weights) + (spread - np.average(spread, 0, weights)) @ pull


def _evpi(gains: Array, rows: Rows) -> float:
    return float(rows.mean(np.maximum(gains.max(axis=1), 0)) - max(rows.mean(gains).max(), 0))


def _is_unsure(gains: Array, best: int, true: Array, unsure: Array) -> bool:
    """Whether the true variance of any winner's lead over the best option rests much on `unsure` errors."""
    winners = np.unique(np.column_stack([np.zeros(len(gains)), gains]).argmax(axis=1))
    whole, part = (_of_pairs(covariance)[best, winners] for covariance in (true, unsure))
    return bool((part > MOST_UNSURE * np.maximum(whole, 0)).any())


class Harm(NamedTuple):
    """What rounding does to one decision, at each threshold or cut."""

    excess: Array  # about what it adds to the EVPI
    is_unsure: Array  # whether it is too coarse for that to be known
    alone: Array  # the value of knowing the errors and nothing else, which a worthless input may be credited with


@dataclass
class RoundingErrors:
    """Those of one decision's outputs."""

    outputs: Outputs  # at list price
    widths: Sequence[Sequence[Array]]  # for each scenario and part: a row for each error, and a column for each option

    @cached_property
    def _by_scenario(self) -> list[tuple[Array | slice, _Errors]]:
        """The rows and the errors of each scenario that has any weight."""
        rows, found = self.outputs.rows, []
        for own, widths in zip(_scenarios(rows), self.widths, strict=True):
            if rows.each[own].any():
                parts = zip(widths, np.hsplit(self.outputs.x[own], len(widths)), strict=True)
                each = [_Errors.of_part(steps, _covariance(x, rows.each[own])) for steps, x in parts]
                found.append((own, _Errors(*map(_on_the_diagonal, zip(*each, strict=True)))))
        return found

    def harm(self, outputs: Outputs) -> Harm:
        """`outputs` are the same ones, or those along cuts in a price."""
        found = Harm(*(np.zeros(len(outputs.wtp), kind) for kind in (float, bool, float)))
        if not any(steps.any() for widths in self.widths for steps in widths):
            return found
        weights = outputs.rows.each
        spreads = [_covariance(outputs.x[own], weights[own]) for own, _ in self._by_scenario]
        for t, to_gains in enumerate(outputs.benefits[..., 1:]):
            listed = self.outputs.benefits[min(t, len(self.outputs.wtp) - 1), :, 1:]
            coarse = []
            for (own, errors), spread in zip(self._by_scenario, spreads, strict=True):
                loadings, covariance = errors.loadings @ listed, to_gains.T @ spread @ to_gains
                if (_of_pairs(loadings.T @ loadings / 12) > LEAST_SHARE * _of_pairs(covariance)).any():
                    coarse.append((own, _Errors(loadings, listed.T @ errors.unsure @ listed), covariance))
            if coarse:
                found.excess[t], found.is_unsure[t], found.alone[t] = _harm_at(outputs, t, coarse)
        return found


def _harm_at(outputs: Outputs, t: int, coarse: list[tuple[Array | slice, _Errors, Array]]) -> tuple[float, bool, float]:
    """`coarse` has the rows of each scenario whose rounding may matter, and the errors and covariance of its gains."""
    rows, rounded = outputs.rows, outputs.benefit(outputs.x, t)[:, 1:]
    rng, found, is_unsure = np.random.default_rng(0), [], False
    for repeat in range(min(1 + DRAWS // rows.count, MOST_REPEATS)):
        gains, alone = rounded.copy(), np.tile(rows.mean(rounded), (rows.count, 1))
        for own, (loadings, unsure), covariance in coarse:
            weights, noise = rows.each[own], loadings.T @ loadings / 12
            errors = rng.uniform(-0.5, 0.5, (len(weights), len(loadings))) @ loadings
            gains[own] = _unrounded(rounded[own], weights, covariance, noise, errors)
            alone[own] += errors
            is_unsure |= not repeat and _is_unsure(rounded[own], outputs.best[t], covariance - noise, unsure)
        found.append((_evpi(gains, rows), _evpi(alone, rows)))
    unrounded, of_errors = np.mean(found, axis=0)
    return _evpi(rounded, rows) - unrounded, is_unsure, of_errors
