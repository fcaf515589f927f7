"""From an estimate to its 95% interval. `finished` takes the steps in order, as docs/method.md does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Outputs, sideways
from voi._estimators.estimate import (
    Z95,
    Adjustment,
    Estimate,
    full_batches,
    joined_outlines,
    merged,
    variance_of_difference,
)
from voi._estimators.laws import normal_quantile
from voi._estimators.rules import follow

BY_CHANCE = Z95  # standard errors: adjusting may move an estimate so far by chance, and any further is taken for bias
BEYOND_CHANCE = 3.9  # independent inputs move it so far once in 10,000 times
# The upper limit for a sum of a few large gains is so many standard errors, and so many times the largest gain. For k
# equal gains that is Poisson's exact limit at k = 0, within 8% of it up to k = 10, and the usual limit at about k = 30.
FEW_ERRORS, UNSEEN_ROWS = 1.3, 3.7
UNEQUAL = 1.25  # standard errors within this ratio give much the same limit
TOO_FEW_CHANGES = 10  # rows in which another option is best
NOT_ADJUSTED = (
    "Adjusting for the other inputs changed the estimate by more than chance would. So some of them depend on what is "
    "learned, though no pair shows it. The estimate and its interval were left unadjusted."
)
CAPPED = "The estimate was above the EVPI's upper limit, and was lowered to it."


class Leads(NamedTuple):
    """The best option's lead over each rival, where the lead is within its own error."""

    thresholds: Array  # their numbers
    values: Array
    batches: Array

    @classmethod
    def of(cls, outputs: Outputs) -> "Leads":
        mean, contrasts = outputs.rows.average(sideways(outputs.x)), -outputs.contrasts.swapaxes(1, 2)
        values, batches = contrasts @ mean.value, contrasts @ full_batches(mean.batches, mean.variance)
        near = np.nonzero(values < Z95 * np.linalg.norm(batches, axis=2))
        return cls(near[0], values[near], batches[near])


class Perfect(NamedTuple):
    """The EVPI, and what else the interval of any value needs to know of the decision."""

    evpi: Estimate
    too_few: Array  # at each threshold, whether so few rows favour another option that they cannot show why
    leads: Leads | None = None

    @classmethod
    def of(cls, outputs: Outputs) -> "Perfect":
        rule, leads = follow(outputs, outputs.x), Leads.of(outputs)
        evpi = rule.estimate(rule.gain.value)
        return cls(with_near_ties(on_its_own(evpi), leads), rule.changed < TOO_FEW_CHANGES, leads)

    @classmethod
    def summed(cls, each: Sequence["Perfect"], shares: Sequence[float]) -> "Perfect":
        if len(each) == 1:
            return each[0]
        return cls(total([one.evpi for one in each], shares), np.all([one.too_few for one in each], axis=0))


def finished(
    plain: Estimate,
    perfect: Perfect | None,
    adjusted: Estimate | None = None,
    *,
    vouched: bool = False,
    cap_value: bool = False,
) -> Estimate:
    """The estimate to report for one decision, with its interval. `perfect` is None for the variance form."""
    if plain.lopsided is not None:  # an exact sum over scenarios comes with simulated limits, which need only the cap
        return plain if perfect is None else capped(plain, perfect, cap_value)

    # 1. Each estimate's own limits.
    found = on_its_own(plain)
    # 2. One interval for the adjusted estimate and the plain one.
    if adjusted is not None:
        adjusted, plain = on_its_own(adjusted), found
        found = reconciled(adjusted, plain, vouched)
    if perfect is None:
        return found

    def against_the_decision(found: Estimate) -> Estimate:
        # 3. Another option may in truth be the best on current evidence.
        found = found if perfect.leads is None else with_near_ties(found, perfect.leads)
        # 4. Nothing is worth more than the EVPI.
        return capped(found, perfect, cap_value)

    limited = against_the_decision(found)
    if adjusted is None or limited is found:
        return limited
    # Steps 3 and 4 change what vouching would do for the width.
    other = against_the_decision(reconciled(adjusted, plain, not vouched))
    narrow, wide = (one.margins.sum(axis=1) for one in ((limited, other) if vouched else (other, limited)))
    return limited.but(adjustment=limited.adjustment._replace(narrowing=_ratio(narrow, wide)))


def on_its_own(found: Estimate) -> Estimate:
    """Step 1: 1.96 standard errors each way. The upper limit reaches further for what the fit may have missed, and
    where a few rows hold much of the value: a PSA that happens to lack them has a low estimate and a low error too.
    """
    return found.reaching_up(np.maximum(found.missed, FEW_ERRORS * found.se + UNSEEN_ROWS * found.largest_row))


def _assuming_nothing(adjusted: Estimate, plain: Estimate) -> tuple[Estimate, Array]:
    """The estimate that needs no independence, and the standard error of its difference from the adjusted one.

    Two sets of decisions are valued in the outputs as given: those of the adjusted fit, and those of the plain fit.
    Each is the value of a decision rule, so neither can exceed the true value. We take the larger.
    """
    same = adjusted if adjusted.unadjusted is None else on_its_own(adjusted.unadjusted)
    higher = plain.value > same.value
    batches = None
    if plain.batches is not None and same.batches is not None:
        batches = np.where(higher[:, None], plain.batches, same.batches)
    found = Estimate(
        np.where(higher, plain.value, same.value),
        np.where(higher, plain.sampling, same.sampling),
        np.where(higher, plain.extra, same.extra),
        batches,
    )
    (plain_lower, plain_upper), (lower, upper) = plain.interval, same.interval
    found = found.with_limits(np.where(higher, plain_lower, lower), np.maximum(plain_upper, upper))
    return found, np.sqrt(variance_of_difference(found, adjusted) + higher * (plain.extra + adjusted.extra))


def reconciled(adjusted: Estimate, plain: Estimate, vouched: bool) -> Estimate:
    """Step 2: the adjusted estimate, with an interval that holds the plain one's unless `vouched`.

    The adjusted estimate is the more precise if the inputs adjusted for are independent of what is learned. The plain
    one is right either way. A correlation too weak for any test to see can bias the first by several of its standard
    errors, so only the user's word can justify its narrow interval.
    """
    safe, error = _assuming_nothing(adjusted, plain)
    difference = safe.value - adjusted.value
    if (np.abs(difference) > BEYOND_CHANCE * error + 1e-9 * np.abs(safe.value)).any():
        return plain.noting({"not adjusted": NOT_ADJUSTED})

    # Move toward the safe estimate by as much of the difference as chance does not explain.
    bias = np.sign(difference) * np.maximum(np.abs(difference) - BY_CHANCE * error, 0)
    value = adjusted.value + bias
    # The adjusted interval moves with it, but still holds the adjusted estimate, and the safe interval too.
    lower, upper = safe.interval
    wide = np.maximum(adjusted.margins.T, np.maximum([bias, -bias], [value - lower, upper - value])).T

    adjustment = adjusted.adjustment._replace(
        efficiency=_ratio((adjusted.unadjusted or adjusted).sampling, adjusted.sampling),
        narrowing=_ratio(adjusted.margins.sum(axis=1), wide.sum(axis=1)),
        discrepancy=np.abs(difference) / np.where(error > 0, error, np.inf),
    )
    if vouched:
        return adjusted.but(adjustment=adjustment, unadjusted=None)
    levels = None if adjusted.levels is None else np.vstack([adjusted.levels[0] + bias, adjusted.levels[1:]])
    return adjusted.but(
        value=value,
        sampling=safe.sampling,
        batches=safe.batches,
        lopsided=wide,
        levels=levels,
        adjustment=adjustment,
        unadjusted=None,
    )


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.ones(len(above)), where=below > 0)


def with_near_ties(found: Estimate, leads: Leads) -> Estimate:
    """Step 3. A value is the gain over the best option, which is the least of the gains over each option.

    The gain over a rival is higher by the best option's lead. But it can be far less sure, as when the decision changes
    only in a rare scenario, and then it sets the lower limit. And the least of many level gains is low by chance, so
    the upper limit must hold for each of them. The lower limit then cannot miss, so they share the whole 5%.
    """
    t = leads.thresholds
    if not len(t) or found.batches is None or not (found.value > 0).any():
        return found
    sampling = np.square(full_batches(found.batches, found.sampling)[t] + leads.batches).sum(axis=1)
    errors, own = np.sqrt(sampling + found.at_each_threshold("extra")[t]), found.se[t]
    down = np.zeros(len(found.value))
    np.maximum.at(down, t, (errors > UNEQUAL * own) * (Z95 * (errors - own) - leads.values))
    lower, upper = found.interval
    down = np.minimum(down, np.maximum(lower, 0))  # no value is below zero

    level_options, least_sure = 1 + np.bincount(t, minlength=len(down)), np.zeros(len(down))
    np.maximum.at(least_sure, t, np.linalg.norm(leads.batches, axis=1))
    further = np.where(level_options > 2, normal_quantile(1 - 0.05 / level_options) - Z95, 0)
    up = further * np.minimum(found.se, least_sure)  # options that are all but copies count for little
    return found.with_limits(lower - down, upper + up) if down.any() or up.any() else found


def capped(found: Estimate, perfect: Perfect, cap_value: bool) -> Estimate:
    """Step 4: no limit is above the EVPI's upper limit. Where too few rows favour another option, they cannot show
    what is worth learning, and the upper limit is the EVPI's own.
    """
    (lower, upper), most = found.interval, perfect.evpi.interval[1]
    if not ((upper > most) | perfect.too_few).any():
        return found
    if cap_value and (found.value > most).any():
        found = found.but(value=np.minimum(found.value, most)).noting({"capped": CAPPED})
    upper = np.where(perfect.too_few & ~np.isnan(upper), most, np.minimum(upper, most))
    return found.with_limits(np.minimum(lower, most), upper)


def total(found: Sequence[Estimate], shares: Sequence[float]) -> Estimate:
    """The sum of the subgroups' finished estimates, by their shares. They share the rows, so their errors covary."""
    if len(found) == 1:
        return found[0]

    def summed(values: Sequence[Array] | Array) -> Array:
        return np.tensordot(shares, np.array(values), 1)

    def each(name: str) -> Array:
        return np.array([one.at_each_threshold(name) for one in found])

    def typical(name: str, weights: Array) -> Array:
        values = [np.broadcast_to(getattr(one.adjustment, name), one.value.shape) for one in found]
        return _ratio(summed(values * weights), summed(weights))

    # Where nothing shows how errors covary, they are taken to go together, which is the worst case.
    sampling, extra = (summed(np.sqrt(each(name))) ** 2 for name in ("sampling", "extra"))
    batches = lopsided = None
    if all(one.batches is not None for one in found):
        batches = summed([full_batches(np.asarray(one.batches), one.sampling) for one in found])
        sampling = np.square(batches).sum(axis=1)
    margins, errors = np.array([one.margins for one in found]), each("se")
    if any(one.lopsided is not None for one in found):
        # The part of a margin that is a standard error shrinks as those do. The rest allows for bias, and adds up.
        usual = np.minimum(margins, Z95 * errors[..., None])
        shrinkage = np.sqrt(sampling + extra) / np.maximum(summed(errors), 1e-300)
        lopsided = shrinkage[:, None] * summed(usual) + summed(margins - usual)
    adjustment = Adjustment(
        inputs=tuple(dict.fromkeys(name for one in found for name in one.adjustment.inputs)),
        linked=tuple(dict.fromkeys(name for one in found for name in one.adjustment.linked)),
        efficiency=typical("efficiency", errors),
        narrowing=typical("narrowing", margins.sum(axis=2)),
        discrepancy=typical("discrepancy", errors) * (summed(errors) > 0),
    )
    return Estimate(
        summed(each("value")),
        sampling,
        extra,
        batches,
        lopsided=lopsided,
        changes=summed(each("changes")),
        adjustment=adjustment,
        outline=joined_outlines(found),
        notes=merged(one.notes for one in found),
        details=merged(one.details for one in found),
    )
