"""Whether methods agree, and what a difference suggests."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from voi._core.messages import Message, joined, say
from voi._drawing.methods_text import method_called
from voi._results.diagnostics import where_in

CROSS_CHECKS = ("sparsegrid", "simple", "gaussian")  # each has a known bias that its interval leaves out
NEGLIGIBLE = 0.005  # of the EVPI: a smaller difference moves no decision about research
_FEW_SPLITS = "it splits on each column in turn, and runs out of rows before it has used them all"
# What it suggests when a method is (lower, higher) than the guided one.
_SUGGESTS = {
    "gam": (
        "its smooth surface probably misses a step, a wave or an interaction",
        "it may be fitting noise, or have found a shape that the guided method missed; more rows would tell which",
    ),
    "gam-additive": (
        "it cannot see interactions or sharp changes, and these seem to matter",
        "a sum of smooths is probably the wrong shape here, or is fitting noise",
    ),
    "sparsegrid": (_FEW_SPLITS, "the response may be rougher than the guided method's pilot could follow"),
    "simple": (_FEW_SPLITS, "it counts chance differences between its cells as value"),
    "nested": (
        "it fits no regression, so the guided method may be following noise; more rows would tell",
        "it fits no regression, so the guided method has probably missed a pattern; more rows may find it",
    ),
    "gaussian": ("it takes the prior and the data as normal",) * 2,
}


def gaps(one: pd.DataFrame, other: pd.DataFrame, evpi: np.ndarray) -> pd.Series:
    """The differences beyond Monte Carlo error, by Bonferroni's rule for as many as there are; zero elsewhere.

    The estimates share their rows, so the larger of two standard errors is a cautious one for their difference.
    """
    from scipy.special import ndtri

    difference, error = one["estimate"] - other["estimate"], np.fmax(one["se"], other["se"]).fillna(0)
    least = np.maximum(ndtri(1 - 0.025 / len(one)) * error, NEGLIGIBLE * np.resize(evpi, len(one)))
    return difference.where(difference.abs() > least + 1e-12 * one["estimate"].abs(), 0)


def lead_of(frames: Mapping[str, pd.DataFrame]) -> str:
    return (
        "guided"
        if "guided" in frames
        else next((name for name in frames if not is_cross_check(name)), next(iter(frames)))
    )


def is_cross_check(name: str) -> bool:
    return name.lower().startswith(CROSS_CHECKS)  # a second method of one kind goes by its full settings


def _listed(methods: list[str]) -> Message:
    return joined(map(method_called, methods), ", ")


def verdict(frames: Mapping[str, pd.DataFrame], apart: Mapping[str, pd.Series]) -> Iterator[str]:
    lead = lead_of(frames)
    judged = [name for name in apart if not is_cross_check(name)]
    differing = [name for name, gap in apart.items() if gap.any()]
    agreeing = [name for name in apart if name not in differing]
    if not apart:
        yield "Only one method ran, so there is nothing to compare."
    elif not differing:
        yield "The methods agree: they differ by no more than Monte Carlo error."
    elif set(differing) & set(judged):
        yield "The methods disagree."
        if agreeing:
            yield say("Within Monte Carlo error of {}: {}.", method_called(lead), _listed(agreeing))
    elif judged:
        yield say(
            "The methods agree, among those fit to report: {} are within Monte Carlo error.", _listed([lead, *judged])
        )
    else:
        yield say("Only cross-checks with known biases ran beside {}, so there is no verdict.", method_called(lead))
    for name in sorted(differing, key=is_cross_check):
        gap = apart[name]
        higher = bool(gap[gap.abs().idxmax()] > 0)
        why = f": {_SUGGESTS[name][higher]}" if lead == "guided" and name in _SUGGESTS else ""
        yield say(
            "{opening}{method} is {higher} than {lead}{where}{why}.",
            opening="As a remark, the cross-check " if is_cross_check(name) else "",
            method=method_called(name),
            higher="higher" if higher else "lower",
            lead=method_called(lead),
            where=where_in(frames[lead], np.asarray(gap != 0)),
            why=why,
        )
