"""The value of giving everyone the option that is best on current evidence, in place of what they get today."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from voi._analysis.analysis import Analysis
from voi._analysis.use import Use
from voi._core.errors import InputError, listing
from voi._core.messages import Arg, Message, joined, say
from voi._core.types import Array, Numbers
from voi._data.psa import Draws
from voi._data.subgroups import with_a_share
from voi._estimators.base import sideways
from voi._estimators.estimate import Z95, Estimate
from voi._estimators.guided import Guided
from voi._estimators.strata import simulated
from voi._results.result import Part, Result

MEASURE = "Value of implementation"
CONTENDS = 3  # standard errors: an option that trails the best by less may in truth be the best


def uses_of(current: Any, subgroups: Mapping[str, float] | None) -> dict[str, Use]:
    """Current use by subgroup, or under "" if it is the same for everyone. `subgroups` are the PSA's shares."""
    name = Arg("current")
    if not (isinstance(current, Mapping) and any(isinstance(one, Mapping | str) for one in current.values())):
        return {"": Use.of(current, "current")}
    if not subgroups:
        raise InputError(say("{} must give each option a number as its share, since this PSA has no subgroups.", name))
    given = {str(label): own for label, own in current.items()}
    if not set(with_a_share(subgroups)) <= set(given) <= set(subgroups):
        raise InputError(say("{} is for {}, but the subgroups are {}.", name, listing(given), listing(subgroups)))
    return {label: Use.of(own, "current") for label, own in given.items()}


def in_words(uses: Mapping[str, Use]) -> Message:
    if "" in uses:
        return say("Patients now get {}.", uses[""].in_words)
    return joined(say("In {!r}, patients now get {}.", label, use.in_words) for label, use in uses.items())


def _limits(gains: Array, errors: Array) -> tuple[float, float]:
    """The 95% limits of the sum of each subgroup's largest gain, which has a corner wherever two options tie.

    `gains` is subgroups by options, and `errors` is a stack of simulated errors in them.
    """
    best = gains.argmax(axis=1)
    error_of_best = errors[:, np.arange(len(gains)), best, None]
    contends = gains.max(axis=1, keepdims=True) - gains <= CONTENDS * (errors - error_of_best).std(axis=0)
    # The estimate is too high by at most the luck of the luckiest contender.
    luck = np.where(contends, errors, -np.inf).max(axis=2).sum(axis=1)
    truths = (gains - errors).max(axis=2).sum(axis=1)
    return max(gains.max(axis=1).sum() - np.quantile(luck, 0.975), 0), np.quantile(truths, 0.975)


def implementation(analysis: Analysis, uses: Mapping[str, Use]) -> Result:
    options, found = analysis.given.options, []
    for use in uses.values():
        use.check_options(options, "current")
    labels = [""] * len(analysis.decisions) if "" in uses else list(with_a_share(analysis.joined["subgroups"]))
    shares = [np.array([uses[label].shares.get(option, 0) for option in options]) for label in labels]
    for t in range(len(analysis.given.wtp)):
        over_today = []
        for decision, own in zip(analysis.decisions, shares, strict=True):
            benefit = decision.outputs.benefit(decision.outputs.x, t)
            over_today.append(decision.share * (benefit - (benefit @ own)[:, None]))
        mean = analysis.rows.average(sideways(np.hstack(over_today)))
        gains = mean.value.reshape(len(labels), len(options))
        errors = simulated(mean).reshape(-1, *gains.shape) - gains
        found.append((gains.max(axis=1).sum(), *_limits(gains, errors)))
    value, lower, upper = np.array(found).T
    estimate = Estimate(value, (np.maximum(upper - value, value - lower) / Z95) ** 2).with_limits(lower, upper)
    current = uses[""].plain if "" in uses else {label: use.plain for label, use in uses.items()}
    result = analysis.finish(MEASURE, "direct", [Part("", estimate)], {"method": "direct", "current": current})
    return replace(result, _remarks=(*result._remarks, in_words(uses)))


def value_of_implementation(
    psa: Draws, *, current: str | Mapping[str, float] | Mapping[str, Any], wtp: Numbers | None = None
) -> Result:
    """What is gained by giving everyone the option that is best on current evidence, in place of what they get today.

    It needs no research. The EVPI is what perfect information would add to it.

    Parameters
    ----------
    psa : table or PSA
        As `outputs` in `evpi`. Each subgroup gets its own best option.
    current : dict or str
        Each option's share of the patients today, or the name of the option that all get. The shares must sum to 1,
        and an option that is left out has none. With subgroups, it may be a dict of those for each subgroup.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.

    Returns
    -------
    Result
        Per person of the whole population, including those who get the best option already.

    Examples
    --------
    >>> float(voi.value_of_implementation({"old": [0, 0], "new": [50, 150]}, current={"old": 0.75, "new": 0.25}))
    75.0
    """
    analysis = Analysis.of(psa, wtp, Guided(), fewest_rows=2)
    return implementation(analysis, uses_of(current, analysis.joined.get("subgroups")))
