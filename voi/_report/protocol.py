"""The study as a protocol would describe it, and the assumptions under which it was valued."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from voi._analysis.population import Population
from voi._analysis.use import Use
from voi._core.errors import several
from voi._core.format import count_of, in_years, unit_of_time
from voi._core.messages import Arg, Name, Phrase, joined, say
from voi._core.rounding import Unit
from voi._drawing.words import ReaderVoice
from voi._report.draft import Draft
from voi._results.size import Size
from voi._trial.costs import by_arm, meanwhile_in_words
from voi._trial.plan import ARGUMENTS
from voi._trial.result import ENBS
from voi._trial.verdict import FUND
from voi.studies._arms import EVERYONE, Arm, Arms, headcount
from voi.studies._expected import UNIT_OF_TIME


def _unit_of_time(years: float) -> str:
    unit = unit_of_time(years, within=0.01)
    return f"a {unit}" if unit else in_years(years)


class _OfAStudy(ReaderVoice):
    """Puts the study's size into words, and names its unit of time if that is known, in years."""

    def __init__(self, size: Size, time_unit: float | None) -> None:
        self.size, self.time_unit = size, time_unit

    def argument(self, argument: Arg) -> str:
        return self.size(argument.value) if argument.name == "n" and argument.has_value else super().argument(argument)

    def spelling(self, phrase: Phrase) -> str | None:
        if phrase == UNIT_OF_TIME and self.time_unit:
            return _unit_of_time(self.time_unit).removeprefix("a ")
        return super().spelling(phrase)


def design_table(
    draft: Draft, topics: Mapping[str, str], caption: str, size: Size, time_unit: float | None = None
) -> None:
    if size.step is not None:  # the report gives follow-up as a time
        topics = {topic: text for topic, text in topics.items() if topic != "What n counts"}
    voice = _OfAStudy(size, time_unit)
    descriptions = [voice.render(draft.labelled(text)) for text in topics.values()]
    draft.document.table(caption, {"Topic": list(topics), "Description": descriptions})


def _arm(name: str) -> str:
    return {EVERYONE: "everyone", "control": "control", "treated": "treated"}.get(name, say("{!r}", name))


def _one_arm(arm: Arm, option: Any) -> str:
    words: list[str] = [f"{arm.people:,.0f}"]
    if arm.clusters:
        words.append(f" in {count_of(arm.clusters, 'cluster')}")
    if arm.name != EVERYONE:
        words.append(say(" in the {} arm", _arm(arm.name)))
    if option is not None:
        words.append(say(", who get {!r}", str(option)))
    return joined(words, "")


def _arms(arms: Arms, options: Any) -> str:
    gets = by_arm(options, arms, "arm_options") if options else {}
    each = joined((_one_arm(arm, gets.get(arm.name)) for arm in arms), "; ")
    total = f"{headcount(arms):,.0f}"
    if all(arm.enrolled for arm in arms):
        total += " still at risk"
    if not arms[0].name:
        return f"{total}."
    return say("{}: {}.", total, each) if len(arms) > 1 else each + "."


def _value(draft: Draft, name: str, value: Any) -> str:
    unit = ARGUMENTS[name].kind.unit
    if name == "meanwhile":
        return Use.of(value, name).in_words
    if name == "population":
        return " or ".join(Population.of(one).label for one in several(value, name))
    if isinstance(value, Mapping):
        return joined([say("{}: {}", _arm(arm), _value(draft, name, one)) for arm, one in value.items()], "; ")
    if name == "time_unit":
        return _unit_of_time(value)
    if name == "delay":  # a function of n gave several
        return " to ".join(map(in_years, dict.fromkeys([np.min(value), np.max(value)])))
    words: Any = {
        "COST": draft.money.exact,
        "YEARS": in_years,
        "SHARE": lambda share: f"{100 * share:.4g}%",
        "OPTION": lambda option: Name(str(option)),
        "CONVENTION": str,
    }.get(unit, "{:,.10g}".format)
    return joined(map(words, np.ravel(value)), {"COST": " to ", "OPTION": ", "}.get(unit, " or "))


def _forgone(unit: Unit, settings: Mapping[str, Any], row: Mapping[str, Any]) -> str:
    if "arm_options" not in settings:
        return "What participants gain or lose is not counted."
    return say(
        "{} Against that, other patients and participants forgo a net benefit of {}, which is also taken off.",
        meanwhile_in_words(settings.get("meanwhile")),
        unit(row["forgone"]),
    )


def describe(draft: Draft, design: ENBS, label: str) -> None:
    settings, topics, table = design.settings, dict(design.evsi._about or {}), partial(design_table, draft)
    name = f"The study ({label})" if label else "The study"
    size = ""
    if design._verdicts:
        verdict = design._verdicts[design._lead]
        row, size = verdict.shown, "best" if verdict.best["decision"] == FUND else "most promising"
        part = next(part for part in design.evsi._parts if part.n == row["n"])
        case = " in the most favourable case" if len(design._verdicts) > 1 else ""
        size = f", at its {size} size{case}{draft.at(row['wtp'])}: {verdict.size(part.n)}"
        topics["Participants"] = _arms(part.arms, settings.get("arm_options"))
        topics["Timeline"] = verdict.timeline
        unit = Unit(design.evsi._units) if design.evsi._units else draft.money
        topics["Cost"] = f"{draft.money.exact(round(row['cost']))} in all. " + _forgone(unit, settings, row)
        topics["Power"] = verdict.power(draft.money) or "No power calculation was asked for."
    table(topics, f"{name}{size}.", design._size, settings.get("time_unit") or 1)
    given = {one.label: _value(draft, key, settings[key]) for key, one in ARGUMENTS.items() if key in settings}
    table(given, f"{name}: what was assumed. A range of costs is a 95% range.", design._size)
