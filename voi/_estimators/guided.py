"""The guided sparse grid: a pilot regression makes the first split, and the sparse grid finds what it missed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from voi._core.errors import InputError, flag, whole
from voi._core.messages import Arg, say
from voi._core.types import Array
from voi._estimators.base import Fit, Method, Outputs, Predictors, Streams
from voi._estimators.estimate import Z95, Estimate, Shown
from voi._estimators.misfit import grid_terms, lack_of_fit
from voi._estimators.pilot.chosen import Pilot
from voi._estimators.pilot.dependent import noise_counts
from voi._estimators.pilot.fit import choose_pilot, predict_rest
from voi._estimators.pilot.outline import outline_of
from voi._estimators.rules import corrections, follow
from voi._estimators.together import Pair, each_alone, may_suit
from voi._estimators.weak import weak_signal_margin

# The truth lies between what an edge gains on its own rows and on held-out ones. On the benchmark edges it is this far
# along: short of half way, as the held-out edges are fitted to fewer rows and from a worse start.
EDGE_OPTIMISM = 0.25
ROUNDING = 2  # regrets allowed for an edge that the pilot rounds off: a cautious choice, not a measured ratio
TOO_ROUGH = (
    "The response is too rough for the pilot regression, and the sparse grid supplied part of the value. The estimate "
    "may still be low: use more rows, or fewer columns."
)


def for_the_grid(outputs: Outputs, fit: Fit, y: Predictors, pilot: Pilot) -> tuple[Array, Array, Array, Predictors]:
    """Weighted outputs, weighted residuals, fitted values and predictors, in rows that are as good as independent."""
    residual = outputs.x - fit.fitted
    residual[:, np.square(residual).mean(axis=0) < outputs.least_noise] = (
        0  # or the penalty's trace looks like a misfit
    )
    if outputs.rows.plain:
        return outputs.x, residual, fit.fitted, y
    kept, weights = outputs.rows.thinned(pilot.design_effect)
    return outputs.x[kept] * weights[:, None], residual[kept] * weights[:, None], fit.fitted[kept], y.take(kept)


@dataclass(unsafe_hash=True)
class Guided(Method):
    """The default method: a regression picks an option in each row, and the sparse grid adds what it missed.

    Parameters
    ----------
    repeats : int
        Shuffles over which the sparse grid is averaged, where the regression leaves a pattern.
    adjust : bool
        Whether to remove the noise that the PSA's other inputs explain. The interval holds whether or not they are
        independent of what is learned.
    independent : bool
        True vouches that the inputs were drawn independently, apart from those that are found to be linked. The
        interval is then narrower, and can miss the truth if they were not.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000, method=voi.Guided(adjust=False))
    >>> 300 < float(result) < 450
    True
    """

    repeats: int = 4
    adjust: bool = True
    independent: bool = False
    _any_rows = _pools = _sums_over_strata = _caps_its_value = _is_ours = True

    def __post_init__(self) -> None:
        self.repeats = whole(self.repeats, "repeats")
        self.adjust, self.independent = flag(self.adjust, "adjust"), flag(self.independent, "independent")
        if self.independent and not self.adjust:
            raise InputError(
                say("{} has no use with {}. Leave one of them out.", Arg("independent", True), Arg("adjust", False))
            )

    @property
    def _adjusts(self) -> bool:
        return self.adjust

    @property
    def _vouched(self) -> bool:
        return self.independent

    def _predict_rest(self, x: Array, y: Predictors, seen: Array) -> Array:
        return predict_rest(x, y, seen)

    def _takes_together(self, outputs: Outputs) -> bool:
        return may_suit(outputs)

    def _together(self, pairs: Iterable[Pair], rng: Callable[[], np.random.Generator]) -> Iterator[Estimate | None]:
        return each_alone(pairs, rng)

    def _run_all(self, outputs: Outputs, datasets: Sequence[Predictors], streams: Streams) -> Estimate:
        informative, notes = zip(*(y.informative() for y in datasets), strict=True)
        first = informative[0]
        if not first.columns or any(y.names != first.names or any(y.categorical) for y in informative):
            return super()._run_all(outputs, datasets, streams)  # one choice of terms would not suit them all
        return self._estimate(outputs, first, streams(0), informative[1:]).noting(notes[0])

    def _estimate(
        self, outputs: Outputs, y: Predictors, rng: np.random.Generator, others: Sequence[Predictors] = ()
    ) -> Estimate:
        """The steps of docs/method.md. `others` are further data sets like `y`, which share its terms."""
        # 1. The pilot regression.
        pilot, fit = choose_pilot(outputs.x, y, outputs.rows)
        refits = [pilot.refit(outputs.x, other) for other in others] if pilot else []

        # 2. The gain from its choices, corrected for their having been fitted.
        rule = follow(outputs, [fit.fitted, *refits])
        optimism, regret = corrections(outputs, fit)
        if fit.edges_unseen is not None:
            held_out_loss = follow(outputs, fit.fitted).gain.value - follow(outputs, fit.edges_unseen).gain.value
            optimism = optimism + EDGE_OPTIMISM * held_out_loss
        found = rule.corrected(optimism, regret, shown=Shown.of(outputs.options, outputs.x, fit.fitted, fit.terms))
        if pilot is None:
            return found

        # 3. The sparse grid, if the residuals show a pattern. Otherwise its terms would add only noise.
        x, residual, fitted, split = for_the_grid(outputs, fit, y, pilot)
        rough_margin = Z95 * found.se + ROUNDING * regret if pilot.rough else 0
        if leaf := lack_of_fit(residual, split, rng):
            if pilot.borrowed:  # then these data need terms of their own
                return self._estimate(outputs, replace(y, outline=()), rng, others)
            found = _with_grid(found, *grid_terms(outputs, x, fitted, split, leaf, self.repeats, rng))

        # 4. What the fit may have missed: a weak signal, or an edge that it rounded off.
        slope_rows = outputs.rows.count / noise_counts(outputs.rows, pilot.design_effect)[1]
        missed = np.maximum(weak_signal_margin(outputs, fit, rule, len(y.columns), slope_rows), rough_margin)
        outline = outline_of(pilot.blocks, fit.terms) if fit.edges_unseen is None else ()
        found = found.but(missed=missed, outline=outline)
        return found if outputs.control is None else found.beside_unadjusted(rule.gain, rule.unadjusted_gain)


def _with_grid(found: Estimate, terms: Array, noise: Array) -> Estimate:
    added = terms.sum(axis=0)
    if (added > np.sqrt(found.se**2 + noise)).any():
        found = found.noting({"rough": TOO_ROUGH})
    # The sparse grid tends to find only part of what the pilot left, so the interval reaches to twice that part.
    extra = found.extra + noise + (added / Z95) ** 2
    return found.but(value=found.value + added, extra=extra, levels=np.vstack([found.value, terms]))
