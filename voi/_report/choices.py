"""The section on a committee's four choices."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Any, cast

import pandas as pd

from voi._analysis.price import checked_cuts
from voi._core.errors import without_doubts
from voi._core.rounding import Figure, places_for
from voi._drawing import appraisal_plots
from voi._drawing.document import Cell, Plot, estimates
from voi._drawing.style import in_money
from voi._report.draft import ROUNDED, Draft
from voi._trial.access.choices import CHOICES, RESEARCH
from voi._trial.access.result import Access
from voi._trial.access.run import access
from voi._trial.price_cuts import other_method, search_of
from voi._trial.result import ENBS


def _valued(draft: Draft, price: Mapping[str, Any], design: ENBS) -> Access:
    """The choices for the design's study and plan, at the report's thresholds and for its population.

    They begin at the price in force.
    """
    studies = {}
    for label, one in (design.candidates or {"": design}).items():
        studies[label] = search_of(one, draft.analysis.method) | draft.people
        studies[label].pop("meanwhile", None)  # each choice says what patients get until the results
    given = dict(price)
    if given.get("spend") is not None:
        given["cuts"] = [0, *checked_cuts(given.get("cuts"))]
    given |= {"study": studies} if design.candidates else studies[""]
    given |= {"wtp": draft.valuations or None, "method": draft.analysis.method}
    with without_doubts():  # the report gives them
        found = access(draft.as_given, **given, rng=design.evsi.settings["seed"], n_jobs=draft.options["n_jobs"])
    return cast(Access, found)


def _if_the_price_falls(found: Access, changes: pd.DataFrame) -> str:
    if not found._list_price:
        return ""
    if changes.empty:
        return "No cut in the price changes which of the four choices is best."
    steps = []
    for k, (after, cut) in enumerate(zip(changes["after"], changes["cut"], strict=True)):
        back = "back " if after in list(changes["before"][: k + 1]) else ""
        steps.append(f"{back}to “{after}” " + (f"from {cut:.1%} off" if cut >= 0.0005 else "with any cut"))
    return f"A cut in that price would change the choice: {'; '.join(steps)}."


def _whom_a_cut_adds(found: Access, best: pd.Series, option: str) -> str:
    """If approval is for some subgroups, the cut that each of the others needs."""
    if not (found._list_price and best.get("subgroups")):
        return ""
    each = found._break_even[found._break_even["wtp"].isna() | (found._break_even["wtp"] == best["wtp"])]
    cuts = dict(zip(each["subgroup"], each["cut"], strict=True))
    sentences = []
    if needed := [f"in “{label}” with {cut:.1%} off" for label, cut in cuts.items() if 0 < cut <= 1]:
        sentences.append(f"On current evidence “{option}” would be the best option {' and '.join(needed)}.")
    if never := [f"“{label}”" for label, cut in cuts.items() if cut > 1]:
        sentences.append(f"“{option}” would not be the best option in {' or '.join(never)} even if it were free.")
    return " ".join(sentences)


def _at_its_price(draft: Draft, found: Access) -> str:
    if draft.is_health_alone:
        return "leaving its costs out"
    return f"at {found._list_price or 'the price in the model'}"


def _recommendation(draft: Draft, found: Access, rows: pd.DataFrame, changes: pd.DataFrame) -> list[str]:
    best = rows[rows["best"]].iloc[0]
    to_do = found._to_do(best, str(draft.priced))
    sentences = [f"{to_do[0].upper()}{to_do[1:]}, {_at_its_price(draft, found)}."]
    if close := [f"“{choice}”" for choice in rows["choice"][rows["too_close"]]]:
        sentences.append(f"The simulations cannot tell that from {' or '.join(close)}.")
    if best["choice"] in RESEARCH:
        sentences.append(f"The study is {found._study(best)}, {draft.cost_and_time(best)}.")
    about_cuts = [_if_the_price_falls(found, changes), _whom_a_cut_adds(found, best, str(draft.priced))]
    return [*sentences, *filter(None, about_cuts)]


def _assumptions(draft: Draft, found: Access) -> list[str]:
    terms, option = found.settings, draft.priced
    interim = (
        f", at a further {100 * terms['interim_cut']:.4g}% off for as long as the study lasts,"
        if terms["interim_cut"]
        else ""
    )
    withdrawn = {1: "Approval can be withdrawn", 0: "Approval cannot be withdrawn"}.get(
        terms["reversible"], f"Approval can be withdrawn, with a chance of {100 * terms['reversible']:.4g}%,"
    )
    sunk = f"a cost of {draft.money.exact(terms['irrecoverable'])}" if terms["irrecoverable"] else "no cost"
    return [
        f"Until the results, patients get “{option}”{interim} if it is approved with research, and the best of the "
        "other options if it is only in research.",
        f"{withdrawn} if the results are bad. Adopting “{option}” brings {sunk} that cannot be recovered.",
    ]


def _side_by_side(draft: Draft, found: Access, rows: pd.DataFrame, at: str) -> None:
    sized = [row if row["choice"] in RESEARCH else None for row in rows.to_dict("records")]
    columns: dict[str, list[Any]] = {
        "Choice": [choice.capitalize() for choice in rows["choice"]],
        "For": list(rows.get("subgroups", [""] * len(rows))),
        "Its best study": [found._study(row) if row else "" for row in sized],
        "Cost of the study": [Figure.of(cost, 0) for cost in rows["cost"]],
        "Years to the results": [Figure.of(years, 1) for years in rows["years"]],
    }
    heads = ("Net benefit", "Lower 95%", "Upper 95%")
    columns |= dict(zip(heads, estimates(rows, "estimate", "lower", "upper"), strict=True))
    what = in_money("Each choice’s net benefit over rejecting, for the whole population", draft.money.name)
    draft.document.table(f"{what}{at}, {_at_its_price(draft, found)}. {ROUNDED}", columns)


def _at_each_cut(draft: Draft, found: Access, table: pd.DataFrame, at: str) -> None:
    best = table[table["best"]]
    columns: dict[str, list[Any]] = {"Cut": list(map(Figure.share, best["cut"]))}
    for choice in CHOICES[1:]:
        columns[choice.capitalize()] = estimates(table[table["choice"] == choice], "estimate")[0]
    close: list[Cell] = ["; ".join(table["choice"][table["too_close"] & (table["cut"] == cut)]) for cut in best["cut"]]
    columns |= {
        "Best choice": list(best["choice"]),
        "For": list(best.get("subgroups", [""] * len(best))),
        "Its study": [found._study(row) if row["choice"] in RESEARCH else "" for row in best.to_dict("records")],
        "Too close to tell from": close,
    }
    what = in_money("Net benefit over rejecting", draft.money.name)
    draft.document.table(f"{what}{at}, at each cut off {found._list_price}. {ROUNDED}", columns)


def _for_the_first_page(draft: Draft, found: Access, wtp: float, rows: pd.DataFrame, changes: pd.DataFrame) -> None:
    """The best choice takes the place of the best option on current evidence."""
    summary, key = draft.summary, draft.key(wtp)
    summary.recommendation[key] = _recommendation(draft, found, rows, changes)
    for row in rows.itertuples():
        name = f"Net gain: {row.choice}"
        places = min(places_for(row.estimate, row.se), places_for(row.estimate))
        summary.figure(name, key, draft.money(row.estimate, places=places) + (" (best)" if row.best else ""))
    if rows["too_close"].any():
        summary.unsettled.append(f"More simulations could change the best of the committee’s choices{draft.at(wtp)}.")


def _bands(draft: Draft, found: Access) -> Plot:
    """The best choice along the cuts, at every threshold in one picture."""
    bands = []
    for wtp, rows, changes in found._each_threshold():
        key, cuts = draft.key(wtp), [0, *changes["cut"], 1]
        best = [*changes["before"][:1], *changes["after"]] or list(rows["choice"][rows["best"]])
        threshold = "" if key is None else draft.threshold(key)
        bands += [(threshold, choice, *ends) for choice, ends in zip(best, pairwise(cuts), strict=True)]
    table = pd.DataFrame(bands, columns=["threshold", "choice", "start", "end"])
    caption = f"The best choice at each cut off {found._list_price}."
    return Plot(
        "", caption, partial(appraisal_plots.best_by_price, table), table, 0.9 + 0.45 * table["threshold"].nunique()
    )


def choices(draft: Draft, price: Mapping[str, Any], design: ENBS) -> None:
    found, document, summary = _valued(draft, price, design), draft.document, draft.summary
    draft.keep_doubts(map(draft.labelled, found._doubts))
    for text in other_method(design, draft.analysis.method):
        draft.take_care(text)
    document.heading("Approve, reject, or wait for the evidence")
    each, frame = found._each_threshold(), found.to_frame()
    for wtp, rows, changes in each:
        verdict = f"{found._at_one_cut(rows, draft.money, str(draft.priced))} {found._along_price(changes)}"
        draft.conclude(draft.opening(wtp) + verdict.strip())
        _for_the_first_page(draft, found, wtp, rows, changes)
    assumptions = _assumptions(draft, found)
    summary.assumptions += assumptions
    document.text(
        f"A committee has four choices {document.cite('Claxton et al., 2012')}. It can approve or reject on current "
        "evidence, or do either until a study reports and then decide again. Each of the two choices with research is "
        "given its own best study. Its size can differ from the best size of the study alone, as it comes from a "
        "separate search, for that choice’s net benefit on these terms. " + " ".join(assumptions)
    )
    pictures = []
    for wtp, rows, _ in each:
        own = frame if len(each) == 1 else frame[frame["wtp"] == wtp]
        _side_by_side(draft, found, rows, draft.at(wtp))
        caption = f"Each choice’s net benefit over rejecting{draft.at(wtp)}, with its 95% interval."
        if found._list_price:
            _at_each_cut(draft, found, own, draft.at(wtp))
            caption = f"The best choice{draft.at(wtp)} (shaded), at each cut off {found._list_price}."
        draw = partial(found._plot, wtp, currency=draft.money.name)
        pictures.append(draft.figure(caption, draw, own.drop(columns=["measure", "method"])))
    summary.show(_bands(draft, found) if found._list_price else pictures[0])
    summary.has_choices = True
    document.points(draft.labelled(text) for text in found._remarks if text not in found._doubts)
