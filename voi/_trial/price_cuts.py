"""What a lower price does to the decision, and to the case for a trial."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.analysis import FEWEST_ROWS, Analysis
from voi._analysis.matching import why_apart
from voi._analysis.noise import Noise, noise_in
from voi._analysis.price import TENTHS, Cut, Icers, Priced, checked_cuts
from voi._core.errors import InputError, doubt, several
from voi._core.messages import Arg, Phrase, advice, say
from voi._core.progress import shows_progress
from voi._core.types import Array, Numbers, Seed, Table
from voi._data.psa import PSA, Draws, as_psa, provenance_of
from voi._data.scenarios import SCENARIO
from voi._data.subgroups import own_name
from voi._data.terms import spends_in_force
from voi._estimators.base import Method
from voi._estimators.catalogue import resolve
from voi._trial.best_design import one_design
from voi._trial.plan import ARGUMENTS, SCENARIOS
from voi._trial.result import ENBS
from voi._trial.verdict import lead_of

FINER = 12  # cuts that are tried where the trial starts or stops paying


@dataclass(frozen=True)
class Prices:
    """What cuts in the price do, at one threshold."""

    wtp: float
    table: pd.DataFrame  # a row for each cut
    risks: pd.DataFrame  # a row for each cut and option
    icers: dict[str, Icers]  # for each subgroup, or under "" for everyone
    turning_points: dict[str, Cut]  # "best_from", and with a design "pays_from" and "pays_until"
    findings: list[str]
    headlines: list[str]  # the same without intervals, for a report's first page
    doubts: list[str]
    noise: Noise | None  # in the EVPI


def why_not_priced(design: Any) -> str:
    """Why a design cannot be sized again at other prices, if it cannot."""
    if not isinstance(design, ENBS) or design._searched is None:
        searched = Phrase(python="the result of best_design", words="a search for the best size")
        return say("Price cuts need {} as the design, since the study is sized again at each price.", searched)
    for one in (design.candidates or {"": design}).values():
        if isinstance(one.settings["delay"], list):
            remedy = advice(" Give {} for that.", Arg("recruitment"))
            return "Price cuts need a design whose delay is a number, and not a function of n." + remedy
        if any(np.ndim(one.settings[name]) for name in SCENARIOS):
            return "Price cuts need a design for one population, horizon and discount rate. Give one of each."
    return ""


def search_of(design: ENBS, method: Method) -> dict[str, Any]:
    """The study and the plan with which a design is sized again by this method."""
    plan = {name: value for name, value in design.settings.items() if name in ARGUMENTS}
    datasets = design.evsi.settings["datasets"] if method._pools else None
    return {"study": design._searched, "datasets": datasets, **plan}


def other_method(design: ENBS, method: Method) -> Iterator[str]:
    """A doubt if the design is sized again by another method than its own."""
    if (theirs := design.evsi.settings["method"]) != repr(method):
        both = f"by {theirs}, and the cuts by {method!r}"
        methods = Phrase(python=both, command=both, words="by one method, and the cuts by another")
        yield say("The design was valued {}.{}", methods, advice(" Give {}.", Arg("method", ...)))


def _last_paying(cuts: Array, values: Array) -> float:
    """Where a straight line between two cuts falls through zero for the last time. The cuts are in order."""
    if not (paying := np.flatnonzero(values > 0)).size:
        return np.nan
    if (k := paying[-1]) == len(cuts) - 1:
        return float(cuts[k])
    return float(cuts[k] + (cuts[k + 1] - cuts[k]) * values[k] / (values[k] - values[k + 1]))


def _end_of_paying(curve: pd.DataFrame, last: bool) -> Cut:
    """The first or the last cut at which the trial pays.

    Its interval runs between the cuts at which the lower and the upper limit of the ENBS pass through zero.
    """
    curve = curve.sort_index(ascending=last)
    middle, inner, outer = (
        _last_paying(curve.index.to_numpy(), curve[name].to_numpy()) for name in ("enbs", "lower", "upper")
    )
    if np.isnan(middle):
        return Cut(np.nan, np.nan, np.nan)
    inner = float(curve.index[0]) if np.isnan(inner) else inner
    return Cut(middle, min(inner, outer), max(inner, outer))


def _trial(priced: Priced, design: ENBS, cuts: Array) -> tuple[pd.DataFrame, list[str]]:
    """The best size and its ENBS by cut: at those given, and at enough others to show where the trial pays."""
    candidates, said = design.candidates or {"": design}, []

    def sized(some: Array) -> pd.DataFrame:
        analysis, each = priced.at(some), []
        for label, one in candidates.items():
            found = one_design(analysis, None, **search_of(one, analysis.method))[0]
            said.append([f"{label}: " + text if label else text for text in found._doubts])
            each.append(found.best().assign(study=label))
        table = pd.concat(each, ignore_index=True)
        best = table.loc[[rows.index[lead_of(rows)] for _, rows in table.groupby("cut")]].set_index("cut")
        return best.assign(upper=table.groupby("cut")["upper"].max())

    # A trial is worth the most near a cut at which the decision changes, and the least between two such.
    changes = np.sort(np.clip([one.estimate for one in priced.break_even], 0, 1))
    curve, finer = sized(np.unique([*cuts, *TENTHS, *changes, *(changes[1:] + changes[:-1]) / 2])), set()
    for end in (_end_of_paying(curve, last) for last in (False, True)):
        if end.lower < end.upper:
            low, high = curve.index[curve.index <= end.lower].max(), curve.index[curve.index >= end.upper].min()
            finer |= set(np.linspace(low, high, FINER)) - set(curve.index)
    if finer:
        curve = pd.concat([curve, sized(np.array(sorted(finer)))])
    doubts = [text for own in said[: len(candidates)] for text in own]
    return curve.sort_index(), [*doubts, *other_method(design, priced.analysis.method)]


def _becomes_best(option: str, cut: Cut, where: str, price: str) -> str:
    if cut.estimate <= 0:
        unsure = f", though within Monte Carlo error it may need a cut of {cut.upper:.1%}" if cut.upper > 0 else ""
        return f"“{option}” is already the best option{where} at {price}{unsure}."
    if cut.estimate > 1:
        return f"“{option}” would not be the best option{where} even if it were free."
    return f"“{option}” becomes the best option{where} at a cut of {cut}."


def _headline(option: str, cut: Cut, where: str, price: str) -> str:
    if 0 < cut.estimate <= 1:
        return f"“{option}” would be the best{where} with {cut.estimate:.1%} off {price}."
    return _becomes_best(option, cut._replace(upper=0), where, price)


def _pays(start: Cut, end: Cut, curve: pd.DataFrame, price: str) -> str:
    if np.isnan(end.estimate):
        if (curve["upper"] > 0).any():
            return "The trial does not pay at any cut, though these rows cannot rule it out."
        return "The trial does not pay at any cut."
    first = f"from a cut of {start}" if start.estimate > 0 else f"at {price}"
    last = "still would if the option were free" if end.estimate == 1 else f"no longer pays beyond a cut of {end}"
    between = curve["enbs"][(curve.index > start.estimate) & (curve.index < end.estimate)]
    runs = between[between <= 0].groupby((between > 0).cumsum())
    gaps = " or ".join(" to ".join(dict.fromkeys(f"{cut:.0%}" for cut in run.index[[0, -1]])) for _, run in runs)
    text = f"The trial pays {first}, and {last}."
    if gaps:
        text += f" In between, it does not pay at cuts of about {gaps}."
    return text


def _noise(priced: Priced, spend: Any, cuts: Array) -> Noise | None:
    analysis = priced.at(cuts)
    # A PSA may hold the spend and none of the model's inputs, which then cannot be expected to explain it.
    spends = [name for name in (spend.values() if isinstance(spend, Mapping) else [spend]) if isinstance(name, str)]
    spends += [own_name(name, label) for name in spends for label in priced.subgroups or ()]
    others = set(analysis.all_inputs.names) - {SCENARIO, *spends}
    return noise_in(analysis, by_inputs=bool(others))


def prices(
    psa: PSA, analysis: Analysis, option: Any, spend: Any, cuts: Any, design: ENBS | None, labels: Mapping[str, str]
) -> Prices:
    priced = Priced(analysis, str(option), spends_in_force(psa, option, spend), labels)
    cuts = checked_cuts(cuts)
    (table, risks), each, doubts = priced.table(cuts), priced.break_even, list(priced.doubts())
    places = [f" in “{label}”" for label in priced.subgroups] if priced.subgroups else [""]
    cases = [(priced.shown([option]), cut, where, priced.list_price) for cut, where in zip(each, places, strict=True)]
    findings, headlines = [_becomes_best(*case) for case in cases], [_headline(*case) for case in cases]
    if priced.given.discount and any(cut.estimate > 0 for cut in each):
        findings.insert(0, f"Each cut is off {priced.list_price}.")
    points = {"best_from": Cut(*np.maximum(np.max(each, axis=0), 0).tolist())}
    table["best_from"] = points["best_from"].estimate if points["best_from"].estimate <= 1 else np.nan
    if design is not None:
        curve, more = _trial(priced, design, cuts)
        points |= {"pays_from": _end_of_paying(curve, False), "pays_until": _end_of_paying(curve, True)}
        findings.append(_pays(points["pays_from"], points["pays_until"], curve, priced.list_price))
        columns = ["n", "enbs", "lower", "upper", "decision"]
        if design.candidates:
            columns.insert(0, "study")
        own = curve.loc[cuts, columns].reset_index(drop=True)
        own = own.rename(columns={"lower": "enbs_lower", "upper": "enbs_upper"})
        table, doubts = table.join(own).assign(pays_until=points["pays_until"].estimate), doubts + more
    if noise := _noise(priced, spend, cuts):
        table["evpi_without_noise"] = noise.supported
    return Prices(
        float(analysis.given.wtp[0]), table, risks, priced.icers(cuts), points, findings, headlines, doubts, noise
    )


def _with_subgroups_icers(found: Prices) -> pd.DataFrame:
    table = found.table.copy()
    for label, own in found.icers.items():
        if label:
            table[own_name("versus", label)], table[own_name("icer", label)] = own.versus, own.values
    return table


def _as_frame(each: list[Prices], doubts: Sequence[str]) -> pd.DataFrame:
    """The public view: one table, with the rest as plain values in its attrs."""
    findings, points = [], []
    for found in each:
        at = f"At wtp = {found.wtp:,.10g}: " if len(each) > 1 else ""
        findings += [at + text for text in found.findings]
        points += [{"wtp": found.wtp, "point": name, **cut._asdict()} for name, cut in found.turning_points.items()]
    table = pd.concat([_with_subgroups_icers(found) for found in each], ignore_index=True)
    table.attrs = {"findings": findings, "turning_points": points, "doubts": list(map(str, doubts))}
    return table


@shows_progress
def price_cuts(
    psa: Draws,
    *,
    option: str,
    spend: str | float | Table | Mapping[str, Any],
    cuts: Numbers | None = None,
    wtp: Numbers | None = None,
    design: ENBS | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """The decision, and the risk in it, at each cut in one option's price.

    Parameters
    ----------
    psa : table or PSA
        As `outputs` in `evpi`. Cuts come off the list price, or off any that `PSA.with_terms` has discounted.
    option : str
        The option whose price is cut.
    spend : str, float or array
        What is spent on it for one person over the model's horizon, at list price and discounted: an input's name, a
        number, or a column. With subgroups it may be a dict of these.
    cuts : float or list, optional
        As proportions of the price. By default 0, 0.1 and so on up to 1.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.
    design : ENBS, optional
        From `best_design`. Its study, or each candidate, is sized again at each cut, with the same plan.
    method : str or method object
        For the value of that study.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    n_jobs : int, optional
        Worker processes; -1 for one on each core.

    Returns
    -------
    DataFrame
        For each `cut`: the `best` option; the priced option's `icer` `versus` its best rival; the expected
        loss from adopting it now, in `shortfall`; and the `evpi`. It is best from the cut `best_from`, which is missing
        if it never is. A design adds the best `n`, its `enbs` and `decision`, and the cut that the trial `pays_until`.
        `attrs["findings"]` says this in words, and `attrs["turning_points"]` has those cuts with their intervals.
        Each subgroup has its own columns, such as `icer (old)`; `icer` is missing if their best rivals differ.
        If rounding or simulated patients inflate the EVPI, there is a warning, and `evpi_without_noise`.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> table = voi.price_cuts(psa, option="Group classes", spend="cost_group", cuts=[0, 0.5], wtp=20_000)
    >>> table["best"].tolist()
    ['Home visits', 'Group classes']
    """
    psa, chosen = as_psa(psa), resolve(method)
    if design is not None and (reason := why_not_priced(design)):
        raise InputError(reason)
    if design is None and chosen != resolve("guided"):
        raise InputError(
            say(
                "{} is for the value of a study, and has no use without {}. Leave it out.",
                Arg("method"),
                Phrase(python="design", words="one"),
            )
        )
    wtp = provenance_of(psa).wtp if wtp is None else wtp
    each = []
    for one in [None] if wtp is None else several(wtp, "wtp"):
        analysis = Analysis.of(psa, one, chosen, rng, n_jobs, fewest_rows=2 if design is None else FEWEST_ROWS)
        each.append(prices(psa, analysis, option, spend, cuts, design, {}))
    doubts = [text for found in each for text in found.doubts]
    doubts += [found.noise.in_words() for found in each if found.noise]
    if design is not None and (apart := why_apart(design.evsi, psa, [found.wtp for found in each])):
        doubts.append(apart)
    return _as_frame(each, [doubt(text) for text in dict.fromkeys(doubts)])
