"""The lower limit of a value where another option may in truth be the best on current evidence.

A value is the gain over the best option, which is the least of the gains over each. The gain over a rival is higher by
the best one's lead, but it can be far less sure: as when the decision changes only in a rare scenario.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from voi._core.types import Array
from voi._estimators.base import Outputs, sideways
from voi._estimators.estimate import Z95, Estimate
from voi._estimators.total import full_batches

UNEQUAL = 1.25  # standard errors within this ratio give much the same limit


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

    def allowed_for(self, found: Estimate) -> Estimate:
        t = self.thresholds
        if not len(t) or found.allows_for_ties or found.batches is None or not (found.value > 0).any():
            return found
        sampling = np.square(full_batches(found.batches, found.sampling)[t] + self.batches).sum(axis=1)
        errors, own = np.sqrt(sampling + found.at_each_threshold("extra")[t]), found.se[t]
        further = np.zeros(len(found.value))
        np.maximum.at(further, t, (errors > UNEQUAL * own) * (Z95 * (errors - own) - self.values))
        lower, upper = found.interval
        further = np.minimum(further, np.maximum(lower, 0))  # no value is below zero
        if not further.any():
            return found
        widened = replace(found)
        widened.set_interval(lower - further, upper)
        return widened
