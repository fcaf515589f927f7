"""The value of a study, and its size."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from voi._core.rounding import Figure, places_for
from voi._drawing import value_plots
from voi._drawing.document import estimates
from voi._drawing.style import in_money
from voi._report.draft import Draft
from voi._results.result import Result
from voi._trial.result import ENBS

_CASES = {
    "study": "Study",
    "population": "People a year",
    "horizon": "Horizon (years)",
    "discount": "Discount rate",
    "wtp": "Threshold",
}


def _assumptions(draft: Draft, given: Mapping[str, Any], labels: Mapping[str, str]) -> str:
    def cost(ends: Any) -> str:
        return " to ".join(map(draft.money.exact, ends))

    def some(values: Any, scale: float = 1) -> str:
        return " or ".join(f"{value * scale:,.10g}" for value in np.ravel(values))

    each, delay = given["cost_per_participant"], dict.fromkeys([np.min(given["delay"]), np.max(given["delay"])])
    each = (
        " and ".join(f"{cost(ends)} for each participant in the {arm} arm" for arm, ends in each.items())
        if isinstance(each, Mapping)
        else f"{cost(each)} for each participant"
    )
    timing = f"Results come {' to '.join(f'{years:g}' for years in delay)} years after "
    timing += (
        f"the end of recruitment, at {some(given['recruitment'])} people a year, and of follow-up."
        if "recruitment" in given
        else "the decision to fund the study."
    )
    text = (
        f"This is for {some(given['population'])} people a year until year {some(given['horizon'])}, with "
        f"{given['uptake']:.0%} uptake and {given['discounting']} discounting at {some(given['discount'], 100)}%. "
        f"{timing} "
        f"The study costs {cost(given['fixed_cost'])}, and {each}."
    )
    if "cost_per_year" in given:
        text += f" It also costs {cost(given['cost_per_year'])} for each year until it reports."
    if "arm_options" not in given:
        return f"{text} What participants gain or lose is not counted."
    others = (
        f"“{labels.get(given['meanwhile'], given['meanwhile'])}”"
        if "meanwhile" in given
        else "the option that is best now"
    )
    return f"{text} What participants forgo is counted. Until the results come, other patients get {others}."


def _tables(draft: Draft, design: ENBS) -> None:
    cases, frame, best = design._cases(), design.to_frame(), design.best()
    if len(best) > 1:
        frame = frame.merge(best[[*cases, "n"]])
    columns: dict[str, Any] = {
        _CASES[name]: [v if name == "study" else Figure.exact(v) for v in frame[name]] for name in cases
    }
    columns |= {"n": list(map(Figure.exact, frame["n"])), "People": [Figure.of(v, 0) for v in frame["participants"]]}
    columns |= {
        "EVSI per person": [Figure.of(v, places_for(v)) for v in frame["evsi"]],
        "Cost": [Figure.of(v, 0) for v in frame["cost"]],
    }
    columns |= dict(zip(("ENBS", "Lower 95%", "Upper 95%"), estimates(frame, "enbs", "lower", "upper"), strict=True))
    columns["Decision changes"] = [Figure.chance(v) for v in frame.get("changes", [np.nan] * len(frame))]
    what = "The best size in each case" if len(best) > 1 else "Each size"
    draft.document.table(
        f"{what}, with its {in_money('expected net benefit of sampling, ENBS', draft.money.name)}, and the chance that "
        "the results change the decision. Intervals cover Monte Carlo error and any range in the costs.",
        columns,
    )


def study(draft: Draft, design: ENBS | Result, labels: Mapping[str, str]) -> None:
    value, document = design.evsi if isinstance(design, ENBS) else design, draft.document
    draft.results.append(value)
    frame = value.to_frame()
    learned = ", ".join(labels.get(name, name) for name in frame["pars"][0].split(", "))
    document.heading("The value of a study (EVSI), and its size")
    if isinstance(design, ENBS):
        other = bool((design.best()["wtp"].dropna() != next(iter(draft.wtp), None)).any())
        verdicts = [one.replace("wtp = ", "a threshold of ") for one in design._words(draft.money, ["wtp"] * other)]
        draft.finding.append(f"A study was sized too. {verdicts[int(design.best()['enbs'].argmax())]}")
        document.points(verdicts, "text")
        for label, one in (design.candidates or {"": design}).items():
            document.text(f"{label}: " * bool(label) + _assumptions(draft, one.settings, labels))
        draft.figure(
            "Population EVSI less the cost of the study.",
            partial(design.plot, currency=draft.money.name),
            design.to_frame(),
        )
        _tables(draft, design)
    else:
        sizes = {"n": list(map(Figure.exact, frame["n"])), "Threshold": list(map(Figure.exact, frame["wtp"]))}
        document.table(
            draft.in_value("EVSI") + ", per person unless stated.", sizes | draft.columns(draft.frame(value), "EVSI")
        )
    ceiling = value.ceiling and value.ceiling.to_frame()
    draw = partial(value_plots.values, frame.assign(pars=learned), ceiling, currency=draft.money.name)
    draft.figure(
        f"EVSI of a study of {learned or 'the analyst’s design'}.", draw, frame, 3.3 if len(frame) > 1 else 1.5
    )
    document.points(design.diagnostics)
