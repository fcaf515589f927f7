"""The section on current use: the value of implementation, beside the value of research."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from voi._analysis.implementation import implementation, in_words, uses_of
from voi._analysis.perfect import perfect
from voi._analysis.use import Use
from voi._core.errors import InputError
from voi._core.messages import Arg, advice, joined, say
from voi._data.psa import options_of
from voi._report.draft import Draft

ROW = "Gain if all got the best option"  # of the key figures


def checked_current(given: Any) -> Any:
    if not isinstance(given, str | Mapping | pd.Series):
        example = advice(", as in {}", Arg("current", {"old": 0.9, "new": 0.1}))
        raise InputError(say("{} must give each option's share of the patients today{}.", Arg("current"), example))
    return given


def _labelled(draft: Draft, current: Any) -> dict[str, Use]:
    """The user names the options as the PSA does, and the draft has them under their labels."""
    uses = uses_of(current, draft.as_given.shares)
    for use in uses.values():
        use.check_options(options_of(draft.as_given), "current")
    return {
        whom: Use({draft.labels.get(option, option): share for option, share in use.shares.items()})
        for whom, use in uses.items()
    }


def _comparison(draft: Draft, row: pd.Series, evpi: pd.Series) -> str:
    """One threshold's finding."""
    opening = f"At {draft.threshold(row['wtp'])}, " if draft.wtp else ""
    research = f"Removing all uncertainty would add {draft.interval(evpi)}"
    if row["upper"] == 0:
        text = f"patients already get the best option, so implementation gains nothing. {research}."
    else:
        total = "" if draft.reach is None else f", or {draft.value(*row[['estimate', 'se']] * draft.reach)} in all"
        if row["lower"] > evpi["upper"]:
            which = "implementation is worth more than any research"
        elif row["upper"] < evpi["lower"]:
            which = "research may be worth more than implementation"
        else:
            which = "the two are of a similar size"
        text = f"giving everyone the best option would gain {draft.interval(row)}{total}. {research}, so {which}."
    return opening + text if opening else text[0].upper() + text[1:]


def current_use(draft: Draft, current: Any) -> None:
    uses = _labelled(draft, current)
    frame, evpi = draft.frame(implementation(draft.analysis, uses)), draft.frame(perfect(draft.analysis))
    draft.summary.assumptions.append(in_words(uses))
    draft.key_values(ROW, frame)
    draft.document.heading("Current use: implementation or research")
    draft.conclude(joined([in_words(uses), *(_comparison(draft, frame.iloc[t], evpi.iloc[t]) for t in frame.index)]))
    draft.document.text(
        "The value of implementation is the gain from giving every patient the option that is best on current "
        "evidence. It needs no research, and is the most that a change in practice could be worth before its own "
        "costs. The EVPI is the most that research could add once practice follows the evidence."
    )
    rows = pd.concat([frame.assign(what="Implementation"), evpi.assign(what="Research (EVPI)")])
    rows = rows.sort_index(kind="stable").reset_index(drop=True)
    whom = "" if draft.reach is None else f" The population is {draft.scope}."
    draft.document.table(
        draft.caption("The value of implementation and of research, per person unless stated")
        + whom
        + draft.about_noise,
        draft.thresholds(rows)
        | {"Value of": list(rows["what"])}
        | {head.capitalize(): cells for head, cells in draft.columns(rows, "value").items()},
    )
