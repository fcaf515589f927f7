"""The checks of the main estimates: against mgcv, and against fewer simulations."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.agreement import gaps
from voi._analysis.convergence import halvings
from voi._analysis.perfect import perfect
from voi._core.errors import InputError
from voi._core.messages import message_of
from voi._core.sweep import r_is_missing
from voi._data.psa import draws_in
from voi._drawing import value_plots
from voi._drawing.document import estimates
from voi._drawing.methods_text import NAMES
from voi._estimators.catalogue import resolve
from voi._estimators.estimate import Z95
from voi._report.draft import NOT_TOLD, VALUES, Draft, Group
from voi._report.increments import UNROUNDED
from voi._report.inputs import LEADING, evppi_of, notes_on
from voi._report.standing import standings
from voi._results.result import Result
from voi._trial.verdict import Z80

FOLLOWED = 3  # inputs, on fewer simulations
MOST_GAM_ROWS = 200_000
TIED = 100  # options that would take this many times the simulations to tell apart are all but tied


def _as_ranked(draft: Draft, groups: list[Group]) -> Result:
    return draft.analysis.result("EVPPI", [draft.ranked[label, tuple(names)] for label, names in groups])


def against_mgcv(draft: Draft, leading: list[Group]) -> None:
    document, leading = draft.document, leading[:LEADING]
    document.heading("Comparison with mgcv")
    if draws_in(draft.psa) > MOST_GAM_ROWS:
        document.text(f"Not run, as it is slow beyond {MOST_GAM_ROWS:,} rows.")
        return
    try:
        result = evppi_of(draft.by(resolve("gam")), leading)
    except (InputError, RuntimeError) as error:
        if not (isinstance(error, InputError) or r_is_missing(error)):
            raise
        draft.lacks_r = r_is_missing(error)
        document.text("Not run. " + message_of(error))
        return
    draft.results.append(result)
    ours, theirs = draft.frame(_as_ranked(draft, leading)), draft.frame(result)
    differ = gaps(ours, theirs, draft.frame(draft.results[0])["estimate"].to_numpy()) != 0
    apart = ", ".join(f"“{name}”" for name in ours["pars"][differ].unique())
    document.text(
        f"The two methods differ by more than Monte Carlo error for {apart}. Comparing them on held-out simulations "
        f"would show which fits better."
        if apart
        else "The established regression method, a GAM, agrees within Monte Carlo error for the leading inputs."
    )
    table = ours.assign(
        gam=theirs["estimate"], difference=ours["estimate"] - theirs["estimate"], se=np.fmax(ours["se"], theirs["se"])
    )
    table = table.assign(tenth=table["se"] / 10)  # one more digit, as the reader will subtract
    heads = (NAMES[draft.analysis.method.name], "GAM", "Difference", "Larger standard error")
    numbers: dict[str, list[Any]] = dict(
        zip(heads, estimates(table, "estimate", "gam", "difference", "se", error="tenth"), strict=True)
    )
    for k in np.flatnonzero((ours["lower"] <= 0) & ~(theirs["lower"] > 0) & (ours["estimate"] != 0)):
        for head, words in zip(heads[:3], (NOT_TOLD, NOT_TOLD, ""), strict=True):
            numbers[head][k] = words
    document.table(
        draft.caption("EVPPI per person by both methods", UNROUNDED),
        {"Input": list(table["pars"])} | draft.thresholds(table) | numbers,
    )
    document.points(notes_on(result, set(table["pars"])))


def _close_calls(draft: Draft) -> Iterator[str]:
    """More simulations are asked for only where they could change the best option."""
    for t, wtp in enumerate(draft.analysis.given.wtp):
        for one in standings(draft, t):
            if not one.is_close:
                continue
            opening = f"{one.too_close}{draft.at(wtp)}."
            times = ((Z95 + Z80) * one.se / one.lead) ** 2 if one.lead else np.inf
            if times > TIED:
                yield f"{opening} They are all but tied."
            else:
                yield f"{opening} About {float(f'{times * draws_in(draft.psa):.1g}'):,.0f} would probably do so."


def on_fewer_rows(draft: Draft, leading: list[Group]) -> pd.DataFrame:
    """The EVPI and the leading EVPPIs from all simulations, a half, a quarter and so on. It writes nothing."""
    frames = []
    for rows, analysis in halvings(draft.analysis, 4):
        found = [perfect(analysis)]
        if followed := leading[:FOLLOWED]:
            found.append(_as_ranked(draft, followed) if analysis is draft.analysis else evppi_of(analysis, followed))
        frames.append(pd.concat(map(draft.frame, found), ignore_index=True).assign(n=len(rows)))
    return draft.at_first(pd.concat(frames, ignore_index=True))


def enough_rows(draft: Draft, frame: pd.DataFrame) -> None:
    """`frame` is from `on_fewer_rows`."""
    frame = frame.assign(
        pars=frame["pars"].where(frame["measure"] != "EVPI", "All uncertainty (EVPI)"), measure="Value"
    )
    whole, total = frame[frame["n"] == frame["n"].max()], draws_in(draft.psa)
    draft.document.heading("Were there enough simulations?")
    shares = ((whole["upper"] - whole["lower"]) / 2 / whole["estimate"].where(whole["estimate"] > 0)).tolist()
    if shares[0] > 0:
        also = f", and the largest EVPPI to within {shares[1]:.0%}" if len(shares) > 1 and shares[1] > 0 else ""
        draft.document.text(
            f"With {total:,} simulations the EVPI{draft.at()} is known to within {shares[0]:.0%}{also}."
        )
    else:
        each = " of each subgroup" if draft.psa.subgroups else ""
        sentence = f"One option is best in every simulation{each}, so the estimate of the EVPI{draft.at()} is zero."
        if (upper := whole["upper"].iloc[0]) > 0:
            sentence += f" More simulations could show up to about {draft.value(upper, upper / 2)} per person."
        draft.document.text(sentence)
    unsettled = [*_close_calls(draft), *draft.summary.unsettled]
    draft.document.points(unsettled or ["Monte Carlo error is too small to change which option is best."], "text")
    draft.figure(
        f"The main estimates{draft.at()} from all simulations, a random half, a quarter and so on, with 95% intervals."
        + draft.about_noise,
        partial(value_plots.convergence, frame, currency=draft.value.name),
        frame[["pars", "n", *VALUES]].rename(columns={"n": "simulations"}),
        3.7,
    )
