"""The best design: its size, its other features, and the choice among several studies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.evsi_curve import Curve, StudyLike
from voi._core.errors import InputError, doubt
from voi._core.messages import Arg, Phrase, advice, say
from voi._core.progress import shows_progress
from voi._core.types import Numbers, Seed, Table
from voi._data.psa import Draws
from voi._data.units import needs_a_value
from voi._estimators.base import Method
from voi._estimators.catalogue import resolve
from voi._trial import doubts, features, unvalued
from voi._trial.costs import nothing_allowed
from voi._trial.enbs import assess
from voi._trial.plan import Plan, takes_a_plan
from voi._trial.power import ALPHA, POWER, powered
from voi._trial.result import ENBS
from voi._trial.sample_size import Search
from voi._trial.timeline import entry_rate
from voi._trial.verdict import lead_of

FRESH = 1000  # the number of the first data set that the search has not seen
_WITH_ITS_OWN = Phrase(
    python='a dict such as {"study": ..., "fixed_cost": ...}',
    r="a list such as list(study = ..., fixed_cost = ...)",
    words="a study with settings of its own",
)


def _with_best_features(curve: Curve, vary: dict[str, Any], plans: list[Plan]) -> Search:
    if len(plans) * len(curve.analysis.given.wtp) > 1:
        raise InputError(
            say("{} needs one threshold, population, horizon and discount rate. Give one of each.", Arg("vary"))
        )
    if unit := curve.analysis.scale.health:
        raise InputError(needs_a_value(unit, "The net benefit by which features are chosen"))
    study = features.best_features(lambda one: Search(curve.varied(one), plans[0]).best(plans[0], 0), curve.study, vary)
    return Search(curve.varied(study), plans[0], FRESH)  # the luck that favoured the winner does not come with new data


def _find_the_best_sizes(search: Search, plans: list[Plan]) -> None:
    analysis = search.curve.analysis
    for plan in plans:
        if analysis.scale.health:
            unvalued.find_the_cheapest(search, plan)
            continue
        for t in range(len(analysis.given.wtp)):
            if search.best(plan, t) <= 0:
                search.most_hopeful(plan, t)


def one_design(
    analysis: Analysis,
    inputs: Any,
    study: Any,
    vary: Any = None,
    datasets: Any = None,
    difference: Any = None,
    power: Any = POWER,
    alpha: Any = ALPHA,
    **given: Any,
) -> tuple[ENBS, dict[str, str]]:
    """The design, and a warning for each argument that had no effect on it."""
    plans = Plan.each(given)
    curve = Curve(analysis, "EVSI", inputs, study, datasets, entry_rate(plans[0]))
    vary = {} if vary is None else features.checked(vary, study)
    search = _with_best_features(curve, vary, plans) if vary else Search(curve, plans[0])
    curve, smallest = search.curve, round(search.step)
    arms = curve.study._checked_arms(smallest)
    notes = [*doubts.lateness(max(plans, key=lambda plan: plan.horizon), smallest, arms, searched=True)]
    if not search.most:
        raise nothing_allowed(plans[0], smallest, search.ledger(plans[0], 0, smallest).cost)
    by_power = None if difference is None else powered(curve, difference, power, alpha)
    _find_the_best_sizes(search, plans)
    if by_power:
        search.evaluate([by_power.n])
    found = assess(search.result(), plans, search.step, by_power)
    n, chosen = int(found._best["n"][found._lead]), {name: getattr(curve.study, name) for name in vary}
    final = curve.simulated(n)
    notes += [text for text in final._doubts(curve.frame) if text not in found.evsi._doubts]
    if any(arm.clusters for arm in arms):
        notes += doubts.about_allocation(n, final._checked_arms(n), final._checked_arms(1000 * n))
    if by_power:
        notes += by_power.doubts
    notes += [
        say(
            "In this design {} changes the wait and not the data, so the shortest won.{}",
            Arg(name),
            advice(" Leave it out of {}.", Arg("vary")),
        )
        for name in vary
        if name in final._clock_only
    ]
    if n >= curve.study._largest:
        notes.append(
            "The best follow-up runs to the end of the curve, and a longer one may be better."
            + advice(" Extend {}.", Arg("times"))
        )
    idle = doubts.idle(plans[0], smallest, arms)
    for name, was_given in {"power": power != POWER, "alpha": alpha != ALPHA}.items():
        if was_given and by_power is None:
            idle[name] = say(
                "{} has no effect without {}, the effect that the study should detect.",
                Arg(name),
                Arg("difference", ...),
            )
    settings = {**found.settings, **(by_power.settings if by_power else {})}
    found = replace(
        found,
        _best=found._best.assign(**{name: [value] for name, value in chosen.items()}),
        settings=settings | ({"vary": vary, "chosen": chosen} if vary else {}),
        study=final,
        _searched=curve.study,
    )
    return found._with_notes(notes), idle


def candidates_of(study: Any) -> dict[str, Mapping[str, Any]]:
    """By label, each candidate's study and its own arguments. A lone study has an empty label."""
    if not isinstance(study, Mapping):
        return {"": {"study": study}}
    own = {str(label): one if isinstance(one, Mapping) else {"study": one} for label, one in study.items()}
    if not own or not all("study" in one for one in own.values()):
        raise InputError(say("Each candidate must be a study, or {}.", _WITH_ITS_OWN))
    return own


def _among(analysis: Analysis, inputs: Any, candidates: Mapping[str, Any], shared: dict[str, Any]) -> ENBS:
    own = candidates_of(candidates)
    found = {label: one_design(analysis, inputs, **{**shared, **one}) for label, one in own.items()}

    def serves_another(name: str) -> bool:
        return any(name not in own[label] and name not in idle for label, (_, idle) in found.items())

    each = {
        label: one._with_notes(text for name, text in idle.items() if name in own[label] or not serves_another(name))
        for label, (one, idle) in found.items()
    }
    frame, best = (
        pd.concat({label: getattr(one, name) for label, one in each.items()}, names=["study"])
        .reset_index(0)
        .reset_index(drop=True)
        for name in ("_frame", "_best")
    )
    verdicts = tuple(verdict for one in each.values() for verdict in one._verdicts)
    return replace(each[best["study"][lead_of(best)]], _frame=frame, _best=best, candidates=each, _verdicts=verdicts)


@shows_progress
@takes_a_plan(needed=False)
def best_design(
    outputs: Draws,
    study: StudyLike | Mapping[str, StudyLike | Mapping[str, Any]],
    *,
    inputs: Table | None = None,
    wtp: Numbers | None = None,
    vary: Mapping[str, tuple[float, float] | Sequence[Any]] | None = None,
    difference: float | None = None,
    power: float = POWER,
    alpha: float = ALPHA,
    datasets: int | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **plan: Any,
) -> ENBS:
    """The design with the largest expected net benefit of sampling. No grid of sizes is needed.

    It needs `population`, `horizon`, `fixed_cost` and `cost_per_participant`, unless each candidate has its own.
    Several thresholds, populations, horizons or discount rates give a case for each combination.

    Parameters
    ----------
    outputs : table or PSA
        Net benefits, with a row for each draw and a column for each option; a `PSA`; or R's `{"c", "e", "k"}` list.
    study : Study, function or dict
        As in `evsi`. Or several candidates by label, each a study or a dict of `study` and the arguments that are its
        own.
    inputs : table, optional
        The draws of the model's inputs, unless the outputs hold them.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.
    vary : dict, optional
        Features of the study to search along with its size: a tuple `(low, high)` is a range, and a list has the values
        to try.
    difference, power, alpha : float, optional
        To show beside the best size the one from a power calculation; see `Study.size_for_power`.
    datasets : int, optional
        How many times the study is simulated from each row; 4 by default. The estimates are averaged.
    method : str or method object
        A name, or an object such as `voi.Guided(adjust=False)`.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    n_jobs : int, optional
        Worker processes; -1 for one on each core.
    progress : bool, optional
        Whether to show progress. By default it appears for long work on a terminal.
    **plan

    Returns
    -------
    ENBS
        Along a smooth curve through the sizes that were tried. Its `study` has the chosen features and accrual.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    >>> plan = {"population": 500, "horizon": 10, "fixed_cost": 100_000, "cost_per_participant": 500}
    >>> 120 < voi.best_design(psa, trial, wtp=20_000, **plan).best_n < 350
    True
    """
    analysis = Analysis.of(outputs, wtp, resolve(method), rng, n_jobs, progress)
    shared = plan | {"vary": vary, "datasets": datasets, "difference": difference, "power": power, "alpha": alpha}
    if isinstance(study, Mapping):
        found = _among(analysis, inputs, study, shared)
    else:
        found, idle = one_design(analysis, inputs, study, **shared)
        found = found._with_notes(idle.values())
    for text in found._doubts:
        doubt(text)
    return found
