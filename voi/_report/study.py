"""The value of a study, and its size."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from voi._analysis.use import Use
from voi._core.format import exactly
from voi._core.messages import joined
from voi._core.rounding import Figure, Unit, places_for, plural
from voi._drawing import value_plots
from voi._drawing.document import estimates
from voi._drawing.style import in_money
from voi._drawing.words import FOR_A_READER
from voi._report import protocol
from voi._report.draft import NOT_TOLD, ROUNDED, Draft
from voi._results.result import Result
from voi._trial.result import ENBS
from voi._trial.unvalued import UNVALUED
from voi._trial.verdict import FUND, Row, lead_of

NEGLIGIBLE = 1e-9  # per person: what the arithmetic's own rounding may leave
MOST_NAMED = 4  # inputs, in a caption
_IN_WORDS: dict[str, Callable[[Any], str]] = {
    "study": "“{}”".format,
    "population": lambda people: f"a yearly population of {exactly(people)}",
    "horizon": "a horizon of {:g} years".format,
    "discount": lambda rate: f"a discount rate of {Figure.share(rate)}",
}
_CASES = {
    "study": "Study",
    "population": "People a year",
    "horizon": "Horizon (years)",
    "discount": "Discount rate",
    "wtp": "Threshold",
}


def _clear_evsi(design: ENBS, frame: pd.DataFrame) -> Iterator[float]:
    """The EVSI in each row, or 0 where its interval reaches zero."""
    for row in frame.to_dict("records"):
        value = (design.candidates[row["study"]] if design.candidates else design).evsi._frame
        own = value[(value["n"] == row["n"]) & ((value["wtp"] == row["wtp"]) | value["wtp"].isna())]
        yield row["evsi"] if (own["lower"] > NEGLIGIBLE).all() else 0


def _tables(draft: Draft, design: ENBS, at: str) -> None:
    cases, frame, best = design._cases(), design.to_frame(), design.best()
    if len(best) > 1:
        frame = frame.merge(best[[*cases, "n"]])
    columns: dict[str, Any] = {
        _CASES[name]: [v if isinstance(v, str) else Figure.exact(v) for v in frame[name]] for name in cases
    }
    columns |= {
        design._size.label: list(map(Figure.exact, design._size.scaled(frame)["n"])),
        "People": [Figure.of(v, 0) for v in frame["participants"]],
    }
    columns |= {
        "EVSI per person": [Figure.of(v, places_for(v)) if v > 0 else NOT_TOLD for v in _clear_evsi(design, frame)],
        "Cost": [Figure.of(v, 0) for v in frame["cost"]],
        "Benefit forgone": [Figure.of(v, places_for(v)) for v in frame.get("forgone", [])],
    }
    if "years" in frame and frame["years"].any():
        columns["Years"] = [Figure.of(v, 1) for v in frame["years"]]
    if unit := design.evsi.settings.get("unit"):
        columns[f"Population gain ({plural(unit)})"] = [Figure.of(v, places_for(v)) for v in frame["gain"]]
        for head, end in {f"Cost for each {unit}": "", "Lower 95%": "_lower", "Upper 95%": "_upper"}.items():
            costs = frame[f"cost_per_unit{end}"]
            columns[head] = [Figure.of(v, places_for(v)) if np.isfinite(v) else "no limit" for v in costs]
    else:
        columns |= dict(
            zip(("ENBS", "Lower 95%", "Upper 95%"), estimates(frame, "enbs", "lower", "upper"), strict=True)
        )
    columns["Decision changes"] = [Figure.chance(v) for v in frame.get("changes", [np.nan] * len(frame))]
    columns["Allowed"] = ["no" if one is False else "" for one in frame.get("allowed", [])]
    what = "The best size in each case" if len(best) > 1 else "Each size"
    measure = f"cost for each {unit}" if unit else "expected net benefit of sampling, ENBS"
    draft.document.table(
        f"{what}, with its {in_money(measure, draft.money.name)}, and the chance that the results change the "
        f"decision{at}. {ROUNDED} Intervals cover Monte Carlo error{'' if unit else ' and any range in the costs'}.",
        columns,
    )


def _case(draft: Draft, design: ENBS, row: Row) -> str:
    """Which threshold, candidate and so on a verdict is for, to open its paragraph."""
    others = [_IN_WORDS[name](row[name]) for name in design._cases() if name != "wtp"]
    if not others:
        return draft.opening(row["wtp"])
    return f"For {', '.join(others)}{draft.at(row['wtp'])}: "


def _meanwhile(draft: Draft, design: ENBS, wtp: float) -> str:
    """What patients get until the results come."""
    if "meanwhile" in design.settings:
        return FOR_A_READER.render(draft.labelled(Use.of(design.settings["meanwhile"], "meanwhile").in_words))
    t = 0 if np.isnan(wtp) else list(design.evsi.to_frame()["wtp"].unique()).index(wtp)
    best = [option for option, losses in (design.evsi._losses or {}).items() if losses[t][0] <= 0]
    return f"“{draft.labels.get(best[0], best[0])}”" if best else "the option that is best for them now"


def _headline(draft: Draft, design: ENBS, rows: pd.DataFrame) -> list[str]:
    """The verdict at one threshold, from its rows of `best()`. Where cases differ, it says how many pay."""
    k = int(rows.index[lead_of(rows)])
    if not design._verdicts:
        return [str(rows["verdict"][k])]
    verdict, label = design._verdicts[k], rows.get("study", {}).get(k, "")
    sentences, own = [verdict.headline(draft.money)], rows[rows["study"] == label] if label else rows
    if len(own) > 1:
        funded = (own["decision"] == FUND).sum()
        sentences = [f"In the most favourable of {len(own)} cases: {sentences[0]}"]
        sentences += [f"It pays in {funded} of them."] if funded else []
    if verdict.best["decision"] in (FUND, UNVALUED) and verdict.best.get("gain", 1) > 0:
        which = f", in “{label}”" if label else ""
        size = verdict.size(verdict.best["n"], verdict.best["participants"])
        opening = "Its best size is" if verdict.best["decision"] == FUND else "That figure is lowest with"
        sentences.append(f"{opening} {size}{which}, {draft.cost_and_time(verdict.best)}.")
    if verdict.shown["years"]:
        gets = _meanwhile(draft, design.candidates[label] if design.candidates else design, rows["wtp"][k])
        sentences.append(f"This assumes that patients get {gets} until the results.")
    return sentences


def _for_the_first_page(draft: Draft, design: ENBS) -> None:
    summary, best = draft.summary, design.best()
    for wtp, rows in best.groupby("wtp", dropna=False, sort=False):
        key, lead = draft.key(cast(float, wtp)), rows.iloc[lead_of(rows)]
        for sentence in _headline(draft, design, rows):
            summary.recommend(key, sentence)
        if "gain" in lead:
            gain = Unit(design.evsi._units)(lead["gain"])
            summary.figure("The study’s expected gain, for the population", key, gain)
        elif not summary.has_choices:
            net = draft.money(lead["enbs"], (lead["upper"] - lead["lower"]) / 4)
            summary.figure("The study’s expected net benefit of sampling (ENBS)", key, net)
        if not np.isnan(needed := rows.get("rows_needed", pd.Series([np.nan])).max()):
            summary.unsettled.append(
                f"About {needed:,.0f} simulations would probably tell whether the study pays{draft.at(lead['wtp'])}."
            )
    for wtp in set(draft.wtp) - set(map(draft.key, best["wtp"])):
        summary.recommend(wtp, "The study was not valued at this threshold.")
    if (uptake := design.settings.get("uptake", 1)) != 1:
        summary.assumptions.append(f"The study’s results would be acted on for {Figure.share(uptake)} of patients.")


def _sized(draft: Draft, design: ENBS) -> None:
    for k, row in enumerate(design.best().to_dict("records")):
        words = row["verdict"]
        if design._verdicts:  # the appendix says which interval it has
            words = replace(design._verdicts[k], interval="").words(draft.money)
        draft.conclude(_case(draft, design, row) + draft.labelled(joined([design._chosen(k), words])))
    if draft.summary.has_choices:
        draft.document.text(
            "This verdict sets the study against deciding now. It is not the choice between approving and waiting, "
            "which has its own section and its own best sizes."
        )
    if design._verdicts:
        interval = design._verdicts[design._lead].interval
        draft.about_intervals.append(interval and "For the study: " + draft.labelled(interval))
    _for_the_first_page(draft, design)
    for label, one in (design.candidates or {"": design}).items():
        protocol.describe(draft, one, label)
    forgone = " and the benefit forgone" if "forgone" in design._frame else ""
    at = "" if "wtp" in design._cases() else draft.at(design._frame["wtp"][0])
    caption = f"The study’s value to the population{at}, less its cost{forgone}."
    if design.evsi._units:
        caption = f"The cost of the study for each {design.evsi.settings['unit']}."
    draft.summary.show(draft.figure(caption, partial(design.plot, currency=draft.money.name), design.to_frame()))
    _tables(draft, design, at)


def _unsized(draft: Draft, value: Result) -> None:
    size, every = value._size, draft.frame(value)
    frame = size.scaled(every)
    protocol.design_table(draft, value._about or {}, "The study.", size)
    sizes = {size.label: list(map(Figure.exact, frame["n"])), "Threshold": list(map(Figure.exact, frame["wtp"]))}
    largest = every[every["n"].isna() | (every["n"] == every["n"].max())]
    how_large = "" if every["n"].isna().all() else f", with {size(every['n'].max())}"
    draft.key_values(f"The study’s value (EVSI){how_large}", largest)
    caption = draft.in_value("EVSI, per person unless stated")
    draft.document.table(f"{caption}. {ROUNDED}", sizes | draft.columns(frame, "EVSI"))


def _learned(draft: Draft, value: Result) -> str:
    names = [draft.labels.get(name, name) for name in value._informs or [value.to_frame()["pars"][0]]]
    return f"{len(names)} inputs" if len(names) > MOST_NAMED else ", ".join(names)


def _doubts(draft: Draft, design: ENBS | Result) -> list[str]:
    """For the first page. If it has the choices, it says whether their own study is too large, and not this one."""
    verdicts = design._verdicts if isinstance(design, ENBS) and draft.summary.has_choices else ()
    too_large = [verdict.caveat for verdict in verdicts if verdict.caveat]
    return [text for text in design._doubts if not any(caveat in str(text) for caveat in too_large)]


def study(draft: Draft, design: ENBS | Result) -> None:
    value = design.evsi if isinstance(design, ENBS) else design
    draft.results.append(value)
    draft.keep_doubts(map(draft.labelled, _doubts(draft, design)))
    draft.document.heading("The value of a study (EVSI), and its size")
    if isinstance(design, ENBS):
        _sized(draft, design)
    else:
        _unsized(draft, design)
    size = design._size
    frame, learned = size.scaled(value.to_frame()), _learned(draft, value)
    ceiling, currency = value.ceiling and value.ceiling.to_frame(), value._units or draft.money.name
    draw = partial(value_plots.values, frame.assign(pars=learned), ceiling, currency=currency, size=size.label)
    by_threshold = frame["n"].nunique() <= 1 and frame["wtp"].nunique() > 1
    at = "" if frame["wtp"].nunique() > 1 else draft.at(frame["wtp"][0])
    caption = f"EVSI of a study of {learned or 'the analyst’s design'}{at}."
    plot = draft.figure(caption, draw, frame, 3.3 if len(frame) > 1 else 1.5, by_threshold=by_threshold)
    if not isinstance(design, ENBS):
        draft.summary.show(plot)
    draft.document.points(map(draft.labelled, design._remarks))
