"""The guided sparse grid: a pilot regression makes the first split, and the sparse grid finds what it missed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voi._core.errors import flag, whole
from voi._core.types import Array
from voi._estimators.base import Z95, Estimate, Fit, Method, Outputs, Predictors, Shown, Streams
from voi._estimators.misfit import missed_scale, missed_terms
from voi._estimators.pilot.fit import choose_pilot, noise_counts, predict_rest
from voi._estimators.rules import corrections, follow
from voi._estimators.weak import missed_value

# The truth lies between what an edge gains on its own rows and on held-out ones. On the benchmark edges it is this far
# along: short of half way, as the held-out edges are fitted to fewer rows and from a worse start.
EDGE_OPTIMISM = 0.25
ROUNDING = 2  # regrets allowed for an edge that the pilot rounds off: a cautious choice, not a measured ratio


def left_by(outputs: Outputs, fit: Fit, y: Predictors, design_effect: float) -> tuple[Array, Array, Array, Predictors]:
    """Weighted outputs, weighted residuals, fitted values and predictors, in rows that the sparse grid may split."""
    if outputs.rows.plain:
        return outputs.x, outputs.x - fit.fitted, fit.fitted, y
    kept, weights = outputs.rows.thinned(design_effect)
    x, fitted = outputs.x[kept], fit.fitted[kept]
    return x * weights[:, None], (x - fitted) * weights[:, None], fitted, y.take(kept)


@dataclass(unsafe_hash=True)
class Guided(Method):
    """The default method: a regression picks an option in each row, and the sparse grid adds what it missed.

    Parameters
    ----------
    repeats : int
        Shuffles over which the sparse grid is averaged, where the regression leaves a pattern.
    adjust : bool
        Whether to remove the noise that the PSA's other inputs explain. This assumes that those which show no
        dependence on what is learned have none.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000, method=voi.Guided(adjust=False))
    >>> 300 < float(result) < 450
    True
    """

    repeats: int = 4
    adjust: bool = True
    _any_rows = _pools = True

    def __post_init__(self) -> None:
        self.repeats = whole(self.repeats, "repeats")
        self.adjust = flag(self.adjust, "adjust")

    @property
    def _adjusts(self) -> bool:
        return self.adjust

    def _predict_rest(self, x: Array, y: Predictors, seen: Array) -> Array:
        return predict_rest(x, y, seen)

    def _run_all(self, outputs: Outputs, datasets: Sequence[Predictors], streams: Streams) -> Estimate:
        informative, notes = zip(*(y.informative() for y in datasets), strict=True)
        first = informative[0]
        if not first.columns or any(y.names != first.names or any(y.categorical) for y in informative):
            return super()._run_all(outputs, datasets, streams)  # one choice of terms would not suit them all
        found = self._estimate(outputs, first, streams(0), informative[1:])
        found.notes |= notes[0]
        return found

    def _estimate(
        self, outputs: Outputs, y: Predictors, rng: np.random.Generator, others: Sequence[Predictors] = ()
    ) -> Estimate:
        """`others` are further data sets like `y`. They share its terms and its corrections."""
        pilot, fit = choose_pilot(outputs.x, y, outputs.rows)
        refits = [pilot.fit(outputs.x, other, errors=False).fitted for other in others] if pilot else []
        rule = follow(outputs, [fit.fitted, *refits])
        optimism, regret = corrections(outputs, fit)
        if fit.edges_unseen is not None:
            gap = follow(outputs, fit.fitted).gain - follow(outputs, fit.edges_unseen).gain
            optimism = optimism + EDGE_OPTIMISM * gap
        # Neither correction allows for the terms having been chosen from the data, so each counts as error too.
        unsure = outputs.control.unsure * rule.removed if outputs.control else 0
        extra = optimism**2 + regret**2 + unsure
        found = rule.estimate(rule.gain - optimism + regret, extra)
        found.worth = (rule.unadjusted + 1e-300) / (rule.variance + unsure + 1e-300)
        found.levels, found.shown = found.value[None], Shown.of(outputs, fit.fitted, fit.terms)
        if pilot is None:
            return found
        rows_worth = outputs.rows.count / noise_counts(outputs.rows, pilot.design_effect)[1]
        found.missed = missed_value(outputs, fit, rule, len(y.columns), rows_worth)
        if pilot.rough:
            found.missed = np.maximum(found.missed, Z95 * found.se + ROUNDING * regret)
        x, residual, fitted, y = left_by(outputs, fit, y, pilot.design_effect)
        # With nothing left to find, the sparse grid's terms would add only noise.
        if leaf := missed_scale(
            residual, y, rng, pilot.order(len(x)) if len(y.columns) == 1 and outputs.rows.plain else None
        ):
            _add(found, *missed_terms(outputs, x, fitted, y, leaf, self.repeats, rng))
        return found


def _add(found: Estimate, terms: Array, noise: Array) -> None:
    added = terms.sum(axis=0)
    if (added > np.sqrt(found.se**2 + noise)).any():
        found.notes["rough"] = (
            "The response is too rough for the pilot regression, and the sparse grid supplied part of the "
            "value. The estimate may still be low: use more rows, or fewer columns."
        )
    found.levels = np.vstack([found.value, terms])
    # The sparse grid tends to find only part of what was missed, so the interval reaches to twice that part.
    found.value, found.extra = found.value + added, found.extra + noise + (added / Z95) ** 2
