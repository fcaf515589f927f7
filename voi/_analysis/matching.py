"""Whether a study was valued on the PSA that it is set beside, with the same subgroups and scenarios."""

from collections.abc import Sequence

import numpy as np

from voi._analysis.analysis import Analysis
from voi._core.format import amount, proportions
from voi._core.messages import say
from voi._data.psa import PSA, takes_a_threshold
from voi._estimators.guided import Guided
from voi._results.basis import Basis
from voi._results.result import Result


def _other_parts(value: Result, psa: PSA) -> str:
    for kind, ours in {"subgroups": psa.shares or {}, "scenarios": psa.probabilities or {}}.items():
        theirs = value.settings.get(kind, {})
        if theirs != ours:
            study, rest = (say("the {} {}", kind, proportions(one)) if one else f"no {kind}" for one in (theirs, ours))
            return say("The study was valued with {}; all other values are with {}. Value it on this PSA.", study, rest)
    return ""


def _basis_of(value: Result) -> Basis | None:
    if value._basis is None and value._losses:
        return Basis.as_released(value.settings, list(value._frame["wtp"].unique()), value._losses)
    return value._basis


def other_thresholds(value: Result, wtp: Sequence[float]) -> list[float]:
    """The thresholds at which the study was valued, if none of them is among these."""
    theirs = list(value._frame["wtp"].dropna().unique())
    return theirs if wtp and not np.isclose(np.c_[theirs], wtp).any() else []


def why_apart(value: Result, psa: PSA, wtp: Sequence[float]) -> str:
    """A doubt if this EVSI is not of this PSA, and else nothing. `wtp` are the thresholds of the other values."""
    if parts := _other_parts(value, psa):
        return parts
    theirs = _basis_of(value)
    if theirs is None:
        return ""
    of_net_benefits = bool(np.isnan(theirs.wtp[0]))
    at: list[float] | None = list(wtp) if of_net_benefits else theirs.wtp
    if not takes_a_threshold(psa) or (psa.costs is None and of_net_benefits):
        at = None
    ours = Analysis.of(psa, at, Guided(), fewest_rows=2).basis
    if ours.agrees_with(theirs):
        return ""
    if ours.rows != theirs.rows:
        sign = f", of {theirs.rows:,} rows against {ours.rows:,} here"
    elif theirs.evpi and ours.evpi and amount(theirs.evpi[0]) != amount(ours.evpi[0]):
        sign = f", whose EVPI is {amount(theirs.evpi[0])} per person against {amount(ours.evpi[0])} here"
    else:
        sign = ""
    return f"The study’s design was valued on another PSA{sign}, so it may not suit this one. Value it on this PSA."
