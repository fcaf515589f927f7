"""The value of deciding for each subgroup apart, on current evidence."""

import numpy as np

from voi._analysis.analysis import Analysis
from voi._core.errors import InputError
from voi._core.types import Numbers
from voi._data.psa import PSA, how_to_join
from voi._estimators.base import sideways
from voi._estimators.estimate import Z95, Estimate
from voi._estimators.guided import Guided
from voi._estimators.strata import gain_from_choosing_apart, simulated
from voi._results.result import Part, Result

MEASURE = "Value of stratifying"


def stratifying(analysis: Analysis) -> Result:
    decisions, found = analysis.decisions, []
    for t in range(len(analysis.given.wtp)):
        benefits = np.hstack([one.share * one.outputs.benefit(one.outputs.x, t) for one in decisions])
        mean = analysis.rows.average(sideways(benefits))
        shape = (len(decisions), len(analysis.given.options))
        found.append(gain_from_choosing_apart(mean.value.reshape(shape), simulated(mean).reshape(-1, *shape)))
    value, lower, upper = np.array(found).T
    estimate = Estimate(value, (np.maximum(upper - value, value - lower) / Z95) ** 2).with_limits(lower, upper)
    return analysis.finish(MEASURE, "direct", [Part("", estimate)], {"method": "direct"})


def value_of_stratifying(psa: PSA, *, wtp: Numbers | None = None) -> Result:
    """What is gained, on current evidence, by giving each subgroup its own best option and not one option to all.

    Parameters
    ----------
    psa : PSA
        From `PSA.from_subgroups`.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.

    Returns
    -------
    Result
        Per person of the whole population. It is zero if one option is best in every subgroup.

    Examples
    --------
    >>> young, old = {"usual": [0, 0], "new": [50, 70]}, {"usual": [0, 0], "new": [-10, -30]}
    >>> float(voi.value_of_stratifying(voi.PSA.from_subgroups({"young": young, "old": old}, shares=[0.5, 0.5])))
    10.0
    """
    if not (isinstance(psa, PSA) and psa.subgroups):
        raise InputError("This needs subgroups." + how_to_join("subgroups"))
    return stratifying(Analysis.of(psa, wtp, Guided(), fewest_rows=2))
