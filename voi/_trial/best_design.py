"""The best design: its size, its other features, and the choice among several studies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.evsi_curve import Curve, StudyLike
from voi._core.errors import InputError, number, several, unknown
from voi._core.types import Numbers, Seed, Table
from voi._data.psa import Draws, prepare
from voi._estimators.base import Method
from voi._estimators.catalogue import resolve
from voi._trial.enbs import assess
from voi._trial.plan import Cost, Plan
from voi._trial.result import ENBS
from voi._trial.sample_size import Search

GRID = 5  # values tried across a range, before two more beside the best
FRESH = 1000  # the number of the first data set that the search has not seen


def _best_in_range(worth: Callable[[float], float], low: float, high: float) -> float:
    """The top of a parabola through the five values nearest to the best that was tried."""
    to, back = (np.log, np.exp) if low > 0 else (np.asarray, np.asarray)
    tried = {x: worth(float(back(x))) for x in np.linspace(to(low), to(high), GRID)}
    top, half = max(tried, key=tried.__getitem__), (to(high) - to(low)) / (GRID - 1) / 2
    tried |= {x: worth(float(back(x))) for x in (top - half, top + half) if to(low) < x < to(high)}
    top = max(tried, key=tried.__getitem__)
    near = sorted(tried, key=lambda x: abs(x - top))[:GRID]
    fine = np.linspace(min(near), max(near), 101)
    found = back(fine[np.polyval(np.polyfit(near, [tried[x] for x in near], 2), fine).argmax()])
    return float(np.clip(float(f"{found:.3g}"), low, high))


def _checked(vary: Any, study: Any) -> dict[str, Any]:
    if not isinstance(vary, Mapping):
        raise InputError(
            'vary must map features to ranges or lists, such as {"ratio": (0.25, 4), "follow_up": [1, 2]}.'
        )
    if not is_dataclass(study) or isinstance(study, type):
        raise InputError(
            "vary needs one built-in design. Otherwise give each variant as a study of its own, in a dict."
        )
    checked: dict[str, Any] = {}
    for name, values in vary.items():
        if name not in [one.name for one in fields(study)]:
            raise unknown("feature in vary", name, [one.name for one in fields(study)])
        checked[name] = list(values) if isinstance(values, list) and values else several(values, f"vary[{name!r}]")
        if isinstance(values, tuple) and len(values) == 2:
            checked[name] = low, high = tuple(number(end, f"The range of {name}") for end in values)
            if not low < high:
                raise InputError(
                    f"The range of {name} in vary is empty: {values}. Give (low, high), or a list of values."
                )
        for value in checked[name]:
            replace(study, **{name: value})  # so that a bad value is refused before the long work
    return checked


def _features(search: Callable[[Any], Search], study: Any, vary: dict[str, Any], plan: Plan) -> Any:
    """Improve one feature at a time, twice over if there are several."""

    @cache
    def worth(variant: Any) -> float:
        return search(variant).best(plan, 0)

    for name in list(vary) * min(len(vary), 2):

        def at(value: Any, name: str = name, base: Any = study) -> float:
            return worth(replace(base, **{name: value}))

        values = vary[name]
        study = replace(
            study, **{name: _best_in_range(at, *values) if isinstance(values, tuple) else max(values, key=at)}
        )
    return study


def _one_design(
    analysis: Analysis,
    inputs: Any,
    study: Any,
    vary: Any = None,
    datasets: Any = None,
    difference: Any = None,
    power: Any = 0.9,
    alpha: Any = 0.05,
    **given: Any,
) -> ENBS:
    plans, thresholds = Plan.each(**given), range(len(analysis.given.wtp))
    search = Search(Curve(analysis, "EVSI", inputs, study, datasets))
    search.check(max(plans, key=lambda plan: plan.horizon))
    if vary := {} if vary is None else _checked(vary, study):
        if len(plans) * len(thresholds) > 1:
            raise InputError("vary needs one threshold, population, horizon and discount rate. Give one of each.")
        base = search.curve
        study = _features(lambda variant: Search(base.varied(variant)), study, vary, plans[0])
        search = Search(base.varied(study), FRESH)  # the luck that favoured the winner does not come with new data
    study, powered = search.curve.study, None
    if difference is not None:
        powered = study.size_for_power(difference, search.curve.frame, power=power, alpha=alpha)
    for plan in plans:
        for t in thresholds:
            search.best(plan, t)
    search.evaluate([powered] if powered else [])
    found = assess(search.result(), plans, True, powered)
    chosen, settings = {name: getattr(study, name) for name in vary}, dict(found.settings)
    if powered:
        settings |= {"difference": float(difference), "power": float(power), "alpha": float(alpha)}
    notes: tuple[str, ...] = ()
    if "follow_up" in vary and plans[0].recruitment is None:
        notes = (
            "Longer follow-up cost nothing here and delayed nothing. Give recruitment, so that it adds to the delay.",
        )
    best = found._best.assign(**{name: [value] for name, value in chosen.items()})
    return replace(
        found,
        _best=best,
        settings=settings | ({"vary": vary, "chosen": chosen} if chosen else {}),
        study=study,
        _notes=notes,
    )


def best_design(
    outputs: Draws,
    study: StudyLike | Mapping[str, StudyLike | Mapping[str, Any]],
    *,
    inputs: Table | None = None,
    wtp: Numbers | None = None,
    vary: Mapping[str, tuple[float, float] | Sequence[Any]] | None = None,
    population: Numbers | None = None,
    horizon: Numbers | None = None,
    fixed_cost: Cost | None = None,
    cost_per_participant: Cost | Mapping[str, Cost] | None = None,
    difference: float | None = None,
    power: float = 0.9,
    alpha: float = 0.05,
    datasets: int | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **plan: Any,
) -> ENBS:
    """The design with the largest expected net benefit of sampling. No grid of sizes is needed.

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
    population, horizon, fixed_cost, cost_per_participant : as in `enbs`
        They are needed here too, unless each candidate has its own.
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
        Whether to show a bar. By default one appears for long work on a terminal.
    **plan : optional
        The other arguments of `enbs`.

    Returns
    -------
    ENBS
        Along a smooth curve through the sizes that were tried. Its `study` has the chosen features.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    >>> plan = {"population": 500, "horizon": 10, "fixed_cost": 100_000, "cost_per_participant": 500}
    >>> 120 < voi.best_design(psa, trial, wtp=20_000, **plan).best_n < 350
    True
    """
    analysis = Analysis(*prepare(outputs, wtp), resolve(method), rng, n_jobs, progress)
    plan |= {"population": population, "horizon": horizon, "fixed_cost": fixed_cost, "vary": vary, "datasets": datasets}
    plan |= {"cost_per_participant": cost_per_participant, "difference": difference, "power": power, "alpha": alpha}
    if not isinstance(study, Mapping):
        return _one_design(analysis, inputs, study, **plan)
    own = {str(label): one if isinstance(one, Mapping) else {"study": one} for label, one in study.items()}
    if not own or not all("study" in one for one in own.values()):
        raise InputError('Each candidate must be a study, or a dict such as {"study": ..., "fixed_cost": ...}.')
    each = {label: _one_design(analysis, inputs, **{**plan, **one}) for label, one in own.items()}
    frame, best = (
        pd.concat({label: getattr(one, name) for label, one in each.items()}, names=["study"])
        .reset_index(0)
        .reset_index(drop=True)
        for name in ("_frame", "_best")
    )
    return replace(each[best["study"][best["enbs"].idxmax()]], _frame=frame, _best=best, candidates=each)
