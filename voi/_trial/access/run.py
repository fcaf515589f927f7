"""`access`."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.decisions import effective_rows
from voi._analysis.evsi_curve import StudyLike
from voi._analysis.price import Priced, checked_cuts
from voi._core.errors import InputError, several
from voi._core.format import in_years
from voi._core.messages import Arg, Kind, advice, of_kind, say
from voi._core.progress import shows_progress
from voi._core.types import Array, Numbers, Seed, Table
from voi._core.version import __version__
from voi._data.psa import PSA, Draws, as_psa, draws_in, provenance_of
from voi._data.spend import Spends
from voi._data.terms import spends_in_force
from voi._estimators import linear
from voi._estimators.base import Method
from voi._estimators.catalogue import resolve
from voi._estimators.estimate import Z95
from voi._estimators.linear import VALUE
from voi._results import diagnostics
from voi._results.result import Part
from voi._results.size import Size
from voi._trial import doubts
from voi._trial.access.choices import CHOICES, RESEARCH, WITH_RESEARCH, Approval
from voi._trial.access.result import MEASURE, Access
from voi._trial.access.search import Choices, Outcome
from voi._trial.best_design import candidates_of
from voi._trial.plan import SCENARIOS, Plan, takes_a_plan
from voi._trial.timeline import years_per_unit
from voi.studies._arms import headcount

EVERY_CUT = np.linspace(0, 1, 1001)
DRAWN = 5  # every fifth of those goes into the plot
_CHANGES = ["wtp", "cut", "lower", "upper", "before", "after"]


class Committee:
    """The four choices at one threshold, each with the best of the candidate studies."""

    def __init__(self, priced: Priced, each: Mapping[str, Choices]) -> None:
        self.priced, self.each, self.wtp = priced, each, float(priced.analysis.given.wtp[0])

    def at(self, cut: float) -> dict[str, tuple[str, Outcome]]:
        """For each choice, the label of its best study and its outcome with that."""
        found = [(label, one.at(cut)) for label, one in self.each.items()]
        each = {choice: [(label, own[choice]) for label, own in found] for choice in CHOICES}
        return {choice: max(own, key=lambda pair: pair[1].vector[VALUE]) for choice, own in each.items()}

    def _row(self, label: str, outcome: Outcome, best: Outcome) -> dict[str, Any]:
        value, (below, above) = outcome.vector[VALUE], linear.margins(outcome.vector)
        lead, row = best.vector - outcome.vector, dict.fromkeys(("n", "participants", "cost", "years"), np.nan)
        if outcome.n:
            own = self.each[label]
            ledger, arms = own.ladder.ledger(own.plan, 0, outcome.n), own.curve.study._checked_arms(outcome.n)
            row = {"n": outcome.n, "participants": headcount(arms), "cost": ledger.cost, "years": ledger.timeline.years}
            below, above = (np.hypot(side, Z95 * np.linalg.norm(ledger.cost_errors)) for side in (below, above))
        groups = self.priced.subgroups
        some = [f"“{groups[k]}”" for k in outcome.approved] if len(outcome.approved) < len(groups) else []
        return {
            "study": label if outcome.n else "",
            "subgroups": " and ".join(some),
            **row,
            "estimate": value,
            "se": (below + above) / (2 * Z95),
            "lower": value - below,
            "upper": value + above,
            "best": outcome is best,
            "too_close": outcome is not best and bool(lead[VALUE] <= linear.margins(lead)[0]),
        }

    def table(self, cuts: Array) -> pd.DataFrame:
        rows = []
        for cut in cuts.tolist():
            found = self.at(cut)
            best = max((outcome for _, outcome in found.values()), key=lambda outcome: outcome.vector[VALUE])
            for choice, (label, outcome) in found.items():
                rows.append({"wtp": self.wtp, "cut": cut, "choice": choice} | self._row(label, outcome, best))
        return pd.DataFrame(rows)

    def curves(self) -> pd.DataFrame:
        """A column for each choice, and a row for each of a thousand cuts."""
        each = [pd.DataFrame(one.values(EVERY_CUT), index=EVERY_CUT) for one in self.each.values()]
        return pd.concat(each).groupby(level=0).max().rename_axis("cut")

    def changes(self, curves: pd.DataFrame) -> Iterator[list[Any]]:
        """Each cut at which the best choice changes. Within its interval, the rows cannot tell the two apart."""
        best = curves.idxmax(axis=1).to_numpy()
        for k in np.flatnonzero(best[1:] != best[:-1]):
            before, after = best[k], best[k + 1]
            lead = (curves[after] - curves[before]).to_numpy()
            cut = float(np.interp(0, lead[k : k + 2], EVERY_CUT[k : k + 2]))
            found = self.at(cut)
            below, above = linear.margins(found[after][1].vector - found[before][1].vector)
            behind, ahead = EVERY_CUT[: k + 1][lead[: k + 1] < -above], EVERY_CUT[k + 1 :][lead[k + 1 :] > below]
            yield [self.wtp, cut, behind.max(initial=0), ahead.min(initial=1), before, after]

    def break_even(self) -> pd.DataFrame:
        cuts = [one.estimate for one in self.priced.break_even]
        return pd.DataFrame({"wtp": self.wtp, "subgroup": self.priced.subgroups or [""], "cut": cuts})

    def _prolongs_the_interim_cut(self, table: pd.DataFrame) -> Iterator[str]:
        """A doubt if the best study is so long that the cheaper years may count for more than its results."""
        best = table[table["best"] & (table["choice"] == WITH_RESEARCH)]
        for label, years in zip(best["study"], best["years"], strict=True):
            own = self.each[label]
            if own.approval.interim_cut and years > own.plan.horizon / 2:
                yield say(
                    "The interim cut is taken to last for a study of up to {}, which may be chosen more for the lower "
                    "price than for its results.{}",
                    in_years(best["years"].max()),
                    advice(" If the cut would not last so long, limit the study with {}.", Arg("max_n", ...)),
                )

    def doubts(self, table: pd.DataFrame) -> Iterator[str]:
        yield from self.priced.doubts()
        if self.priced.analysis.may_be_a_cohort:
            yield self.priced.analysis.may_be_a_cohort
        tried = np.unique(np.concatenate([own.cuts for own in self.each.values()]))
        yield from self.priced.at(tried).coarseness.doubts
        yield from self._prolongs_the_interim_cut(table)
        studied = table[table["choice"].isin(RESEARCH)]
        lead = studied.sort_values(["best", "estimate"], ascending=False).iloc[0] if studied["best"].any() else None
        for label, own in self.each.items():
            n = int(lead["n"]) if lead is not None and lead["study"] == label else own.ladder.size(0)
            yield from (f"{label}: " + text if label else text for text in _about_the_study(own, n))


def _about_the_study(own: Choices, n: int) -> Iterator[str]:
    plan, arms = own.plan, own.curve.study._checked_arms(n)
    times = own.ladder.ledger(plan, 0, n).timeline
    yield from own.curve.doubts()
    yield from doubts.idle(replace(plan, meanwhile=None), n, arms).values()
    if plan.meanwhile is not None:
        yield say("{} has no effect, as each choice says what patients get until the results.", Arg("meanwhile"))
    part = Part("", own.informed[0].estimates[0], n, headcount(arms), arms)
    yield from doubts.about_the_rate(plan, own.curve.study._rate_input)
    yield from doubts.about_time(plan, part, times, searched=True)
    yield from doubts.about_arms(plan, [part], searched=True)
    if too_many := doubts.too_many(plan, arms, times):
        yield too_many
    if not times.years:
        yield "The results are taken to come at once, so waiting for them costs nothing." + advice(
            " Give {} or {}.", Arg("recruitment", ...), Arg("delay", ...)
        )


def _size_of(own: Choices) -> Size:
    n = own.ladder.size(0)
    return Size.of(own.curve.study._checked_arms(n), n, years_per_unit(own.plan))


def _one_plan(given: Mapping[str, Any]) -> Plan:
    first, *others = Plan.each(given)
    if others:
        name = next(name for name in SCENARIOS if name in first.scenario)
        raise InputError(say("The choices are for one population, horizon and discount rate. Give one {}.", Arg(name)))
    return first


def _choices(priced: Priced, own: Mapping[str, Any], approval: Approval, cuts: Array, along_price: bool) -> Choices:
    given = dict(own)
    study, datasets = given.pop("study"), given.pop("datasets", None)
    found = Choices(priced, study, _one_plan(given), approval, cuts, datasets, along_price)
    smallest = found.ladder.size(0)
    for text in doubts.lateness(found.plan, smallest, found.curve.study._checked_arms(smallest), searched=True):
        raise InputError(text)
    found.search()
    return found


def _checked_cuts(spend: Any, cuts: Any, approval: Approval) -> Array:
    if spend is not None:
        return checked_cuts(cuts)
    if approval.interim_cut or (cuts is not None and checked_cuts(cuts).any()):
        raise InputError(say("A cut in the price needs {}, the amount that is spent on the option.", Arg("spend")))
    return np.zeros(1)


def _remarks(committees: list[Committee], tables: list[pd.DataFrame]) -> tuple[str, ...]:
    analysis = committees[0].priced.analysis
    doubted = [text for one, table in zip(committees, tables, strict=True) for text in one.doubts(table)]
    found = [one for committee in committees for own in committee.each.values() for one in own.informed]
    # That the decision seldom changes is no news at a price far from the one at which it does.
    notes = [text for one in found for own in one.estimates for key, text in own.notes.items() if key != "rare"]
    rows = diagnostics.about_rows(analysis.rows, round(effective_rows(analysis.decisions)))
    return tuple(dict.fromkeys([*(of_kind(text, Kind.DOUBT) for text in doubted), *analysis.remarks, *rows, *notes]))


def choices_for(
    psa: PSA, analyses: list[Analysis], study: Any, price: Mapping[str, Any], shared: Mapping[str, Any]
) -> Access:
    """`analyses` are one for each threshold. `price` has the option and all about its price, and `shared` the plan."""
    spend, approval = price["spend"], Approval.checked(*(price[name] for name in asdict(Approval())))
    cuts, candidates = _checked_cuts(spend, price["cuts"], approval), candidates_of(study)
    # With no spend there is no cut, so any amount will do.
    spends = (
        Spends([np.ones(draws_in(psa))] * len(analyses[0].populations), [])
        if spend is None
        else spends_in_force(psa, price["option"], spend)
    )
    committees = []
    for analysis in analyses:
        priced = Priced(analysis, str(price["option"]), spends)
        each = {
            label: _choices(priced, {**shared, **own}, approval, cuts, spend is not None)
            for label, own in candidates.items()
        }
        committees.append(Committee(priced, each))
    tables, drawn = [one.table(cuts) for one in committees], []
    changes: list[list[Any]] = []
    for committee in committees if spend is not None else ():
        changes += committee.changes(curves := committee.curves())
        drawn.append(curves[::DRAWN].reset_index().assign(wtp=committee.wtp))
    frame, first = pd.concat(tables, ignore_index=True), analyses[0]
    frame = frame.drop(columns=[name for name in ("study", "subgroups") if not frame[name].any()])
    settings = {"rows": first.rows.count, "option": str(price["option"]), **asdict(approval), **first.joined}
    settings |= {"method": repr(first.method), "seed": first.seed, "voi": __version__}
    return Access(
        frame.assign(measure=MEASURE, method=first.method.name),
        [],
        _remarks(committees, tables),
        settings,
        _changes=pd.DataFrame(changes, columns=_CHANGES),
        _curves=pd.concat(drawn) if drawn else pd.DataFrame(),
        _break_even=pd.concat([one.break_even() for one in committees]),
        _list_price="" if spend is None else committees[0].priced.list_price,
        _sizes={label: _size_of(own) for label, own in committees[0].each.items()},
        _again={"study": study, "price": dict(price), "plan": dict(shared), "method": first.method},
    )


@shows_progress
@takes_a_plan(needed=False)
def access(
    psa: Draws,
    study: StudyLike | Mapping[str, StudyLike | Mapping[str, Any]],
    *,
    option: str,
    wtp: Numbers | None = None,
    spend: str | float | Table | Mapping[str, Any] | None = None,
    cuts: Numbers | None = None,
    interim_cut: float = 0,
    irrecoverable: float = 0,
    reversible: float = 1,
    inputs: Table | None = None,
    datasets: int | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    **plan: Any,
) -> Access:
    """A committee's four choices for one option: reject, only in research, approve with research, and approve.

    Each of the two with research has its own best study, at each cut in the price. The plan is that of `best_design`,
    for one population, horizon and discount rate.

    Parameters
    ----------
    psa : table or PSA
        As `outputs` in `evpi`.
    study : Study, function or dict
        As in `best_design`.
    option : str
        The option that is up for approval.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.
    spend, cuts : optional
        As in `price_cuts`. Without a spend, the price is taken as fixed.
    interim_cut : float
        A further cut, as a proportion of the price then in force, until the results of approval with research.
    irrecoverable : float
        A cost of adopting the option that cannot be recovered, such as new equipment; in all, and not per person.
    reversible : float
        The chance that approval can be withdrawn if the results are bad.
    inputs : table, optional
        The draws of the model's inputs, unless the outputs hold them.
    datasets : int, optional
        How many times the study is simulated from each row; 4 by default. The estimates are averaged.
    method : str or method object
        A name, or an object such as `voi.Guided(adjust=False)`.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    n_jobs : int, optional
        Worker processes; -1 for one on each core.
    **plan

    Returns
    -------
    Result
        For each `cut` and `choice`: the study's `n`, and the `estimate` of the whole population's net benefit over
        rejecting. `best` marks the highest, and `too_close` any that the rows cannot tell from it. `verdict` says this
        in words, `turning_points()` has the cuts at which the best choice changes, and `plot()` draws them.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    >>> plan = {"population": 500, "horizon": 10, "delay": 2, "fixed_cost": 100_000, "cost_per_participant": 500}
    >>> choices = voi.access(psa, trial, option="Group classes", spend="cost_group", cuts=[0], wtp=20_000, **plan)
    >>> choices.to_frame().query("best")["choice"].item()
    'only in research'
    """
    psa = as_psa(psa)
    analyses: list[Analysis] = []
    wtp = provenance_of(psa).wtp if wtp is None else wtp
    for one in [None] if wtp is None else dict.fromkeys(several(wtp, "wtp")):
        analyses.append(Analysis.of(psa, one, resolve(method), analyses[0].seed if analyses else rng, n_jobs, False))
        frame = analyses[-1].inputs(inputs)
    if inputs is not None and isinstance(spend, str) and spend in frame:
        spend = frame[spend]
    price = {"option": option, "spend": spend, "cuts": cuts}
    price |= {"interim_cut": interim_cut, "irrecoverable": irrecoverable, "reversible": reversible}
    found = choices_for(psa, analyses, study, price, plan | {"datasets": datasets})
    analyses[0].warned(found)
    return replace(found, _again={**found._again, "inputs": inputs})
