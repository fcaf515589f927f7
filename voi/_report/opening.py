"""From a report's arguments to a draft that has no section yet."""

from collections.abc import Mapping
from typing import Any

from voi._analysis.analysis import groups_of
from voi._analysis.population import Population, people
from voi._core.errors import InputError, doubt, flag, number, seed_of, several
from voi._core.messages import Arg, say
from voi._core.rounding import Unit
from voi._core.types import Groups, Numbers, People, Seed
from voi._data.cohort import about_a_cohort
from voi._data.prepare import GIVE_WTP
from voi._data.psa import PSA, options_of, provenance_of, renamed, scale_of, takes_a_threshold, with_unit
from voi._data.subgroups import own_name
from voi._drawing.document import Document
from voi._estimators.base import Method
from voi._estimators.catalogue import resolve
from voi._report import MOST_THRESHOLDS
from voi._report.draft import Draft, Group
from voi._report.labels import Labels, read_labels
from voi._report.summary import Summary
from voi._trial.plan import ARGUMENTS
from voi._trial.result import ENBS

DISCOUNT = ARGUMENTS["discount"].default


def _labels(given: Labels | None, psa: PSA) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The labels and the groups. Those given for "risk" also serve its copies, "risk (young)" and "risk (old)"."""
    names, groups = [] if psa.inputs is None else list(psa.inputs.columns), psa.subgroups or {}
    split: dict[str, dict[str, str]] = {}
    for label, group in groups.items():
        if group.inputs is None:
            continue
        for name in group.inputs.columns.difference(names):
            split.setdefault(name, {})[label] = own_name(name, label)
    shown, filed = read_labels(given, [*options_of(psa), *names, *split])
    each = {own: own_name(shown[name], label) for name in split.keys() & shown for label, own in split[name].items()}
    filed = {
        label: [one for name in own for one in split.get(name, {"": name}).values()] for label, own in filed.items()
    }
    return each | shown, filed


def _thresholds(psa: PSA, wtp: Numbers | None, health: bool) -> list[float]:
    own = provenance_of(psa).wtp
    if wtp is None and own is not None and len(own) <= MOST_THRESHOLDS:
        wtp = own
    found = [] if wtp is None else list(dict.fromkeys(number(one, "wtp", 0) for one in several(wtp, "wtp")))
    if not found and (psa.costs is not None or (health and not takes_a_threshold(psa))):
        raise InputError("This report needs a willingness-to-pay threshold. " + GIVE_WTP)
    if len(found) > (most := MOST_THRESHOLDS if takes_a_threshold(psa) else 1):
        raise InputError(
            say("This report can show {} of the {} thresholds in {}. Give fewer.", most, len(found), Arg("wtp"))
        )
    if health and not all(found):
        raise InputError(say("Values in health are money over the threshold, so {} must be above 0.", Arg("wtp")))
    return found


def affected(population: Any, horizon: Any, discount: Any, design: object) -> tuple[float | None, str]:
    """The discounted number of people, and who they are. Whatever is None is taken from the design, if there is one."""
    plan = design._lead_settings if isinstance(design, ENBS) else {}
    population = plan.get("population") if population is None else population
    horizon = plan.get("horizon") if horizon is None else horizon
    discount = plan.get("discount", DISCOUNT) if discount is None else discount
    if (population is None) != (horizon is None):
        raise InputError(say("Give both {} and {}, or neither.", Arg("population"), Arg("horizon")))
    if population is None and discount != DISCOUNT:
        doubt(
            say(
                "{} has no effect without {} and {}. Give those too.",
                Arg("discount"),
                Arg("population"),
                Arg("horizon"),
            )
        )
    if population is None:
        return None, ""
    reach = people(population, horizon, discount, 0, 1, discounting := plan.get("discounting", "annual"))
    years = "1 year" if horizon == 1 else f"{horizon:g} years"
    how = "discounted continuously" if discounting == "continuous" else "discounted"
    return reach, f"{Population.of(population).in_words} over {years}, {how} at {100 * discount:g}%"


def open_draft(
    psa: PSA,
    *,
    wtp: Numbers | None = None,
    currency: str = "",
    title: str = "",
    marking: str = "",
    pars: Groups | None = None,
    groups: Groups | None = None,
    labels: Labels | None = None,
    unit: str | None = None,
    health: bool = False,
    population: People | None = None,
    horizon: float | None = None,
    discount: float | None = None,
    design: object = None,
    price: Mapping[str, Any] | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Draft:
    """The arguments are those of `report`."""
    psa = with_unit(psa, unit or None)
    if outcome := scale_of(psa).health:  # the names may be all that says so, and labels will replace them
        psa = with_unit(psa, outcome, is_health=True)
    health = flag(health, "health") or bool(outcome)
    thresholds = _thresholds(psa, wtp, health)
    names = [] if psa.inputs is None else list(psa.inputs.columns)
    shown, filed = _labels(labels, psa)

    def labelled(chosen: Groups | None) -> list[Group]:
        found = [(label, own, [shown.get(name, name) for name in own]) for label, own in groups_of(chosen, names)]
        return [(", ".join(new) if label == ", ".join(own) else label, new) for label, own, new in found]

    reach, scope = affected(population, horizon, discount, design)
    given = {"population": population, "horizon": horizon, "discount": discount}
    late = [] if population is None or horizon is None else Population.of(population).beyond(horizon)
    doubts: list[str] = [doubt(text) for text in (about_a_cohort(psa), *late) if text]
    return Draft(
        psa=renamed(psa, shown),
        as_given=psa,
        labels=shown,
        to_rank=labelled(pars),
        groups=labelled(groups or filed) if groups or filed else [],
        wtp=[] if outcome else thresholds,
        worth=thresholds if outcome else [],
        money=Unit(str(currency)),
        unit=psa.unit or ("unit of effect" if health else None),
        health=health,
        reach=reach,
        scope=scope,
        options={"method": resolve(method), "rng": seed_of(rng), "n_jobs": n_jobs, "progress": progress},
        priced=shown.get(str(price["option"]), str(price["option"])) if price else None,
        document=Document(str(title), marking=" ".join(str(marking or "").split())),
        people={name: value for name, value in given.items() if value is not None},
        summary=Summary(doubts=doubts),
    )
