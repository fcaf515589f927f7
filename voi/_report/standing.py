"""Which option leads on current evidence, and whether the simulations can tell it from the next."""

from typing import NamedTuple

import numpy as np

from voi._data.subgroups import with_a_share
from voi._estimators.estimate import Z95
from voi._report.draft import Draft


class Standing(NamedTuple):
    """In one subgroup, or in everyone, at one threshold."""

    subgroup: str
    best: str
    runner_up: str
    lead: float  # in mean net benefit
    se: float
    chance: float  # that the best on average is the best

    @property
    def is_close(self) -> bool:
        return self.lead < Z95 * self.se

    @property
    def too_close(self) -> str:
        return f"The simulations cannot tell “{self.best}” from “{self.runner_up}”{self.whom}"

    @property
    def whom(self) -> str:
        return f" for “{self.subgroup}”" if self.subgroup else ""


def standings(draft: Draft, t: int) -> list[Standing]:
    """At the threshold with this number."""
    analysis, found = draft.analysis, []
    labels = list(with_a_share(draft.psa.shares)) or [""]
    for label, (_, outputs), decision in zip(labels, analysis.populations, analysis.decisions, strict=True):
        benefit, rows = outputs.benefit(outputs.x, t), decision.outputs.rows
        means = rows.mean(benefit)
        best, second = np.argsort(-means, kind="stable")[:2]
        se = np.sqrt(rows.variance(benefit[:, [best]] - benefit[:, [second]])).item()
        wins = benefit == benefit.max(axis=1, keepdims=True)
        chance = rows.mean(wins / wins.sum(axis=1, keepdims=True))[best]
        options = outputs.options
        found.append(Standing(label, options[best], options[second], means[best] - means[second], se, chance))
    return found
