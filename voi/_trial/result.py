"""The expected net benefit of sampling, as a result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from voi._analysis.population import Population
from voi._core.errors import InputError, doubt
from voi._core.format import as_html, as_text, equal_to, exactly, plain
from voi._core.messages import IN_PYTHON, Kind, Phrase, as_strings, joined, of_kind, say
from voi._drawing import value_plots
from voi._results.result import Result
from voi._results.size import Size
from voi._trial.costs import meanwhile_in_words
from voi._trial.plan import SCENARIOS
from voi._trial.unvalued import UNVALUED, no_verdict
from voi._trial.verdict import CANNOT_TELL, FUND, Money, Verdict, decisions, lead_of, plainly

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CASES = ("study", "population", "horizon", "discount", "wtp", "cut")  # the columns that tell one curve from another
_OF_EACH_CASE = ("n", "participants", "enbs", "lower", "upper", "cost_per_unit", "near_lower", "near_upper", "changes")
_BEST = Phrase("best()")


def _feature(name: str, value: Any) -> str:
    return f"{name.replace('_', ' ')} = {format(value, 'g') if isinstance(value, float) else value}"


@dataclass(frozen=True, eq=False, repr=False)
class ENBS:
    """Population EVSI less the study's cost, at each size. Intervals cover Monte Carlo error and the cost ranges.

    Attributes
    ----------
    evsi : Result
        The value per person; of the best candidate, if there were several.
    settings : dict
        The assumptions.
    study : Study or None
        The design that `best_design` chose.
    candidates : dict or None
        Each candidate study's own ENBS.
    verdict : str
        The finding in words: fund, do not fund, or these rows cannot tell.
    diagnostics : tuple of str
        What to know before trusting it.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    >>> plan = {"population": 500, "horizon": 10, "fixed_cost": 100_000, "cost_per_participant": 500}
    >>> voi.best_design(psa, trial, wtp=20_000, **plan).verdict[:20]
    'The best size is n ='
    """

    _frame: pd.DataFrame
    _best: pd.DataFrame
    evsi: Result
    settings: Mapping[str, Any]
    study: Any = None
    candidates: "Mapping[str, ENBS] | None" = None
    _notes: tuple[str, ...] = ()  # doubts about the plan
    _verdicts: tuple[Verdict, ...] = ()  # for each row of `_best`; a pickle of an earlier release has only their words
    _searched: Any = None  # the study with its chosen features, before the size set its accrual

    def to_frame(self) -> pd.DataFrame:
        """A row for each size and threshold."""
        return self._frame.copy()

    def best(self) -> pd.DataFrame:
        """A row for each case: the best size tried and its ENBS, the 95% range for that size (`n_lower`, `n_upper`),
        the sizes within 5% of the best (`near_lower`, `near_upper`), the `decision`, and the verdict in words.
        """
        return self._best.copy()

    @property
    def best_n(self) -> int:
        """The size to choose: 0 if none is worth its cost, and with a warning if these rows cannot tell."""
        if len(self._best) != 1:
            cases = "thresholds" if self._cases() == ["wtp"] else "cases"
            raise InputError(
                say("The best size depends on which of {} {} is meant. Use {}.", len(self._best), cases, _BEST)
            )
        decision = decisions(self._best)[0]
        if decision == UNVALUED:
            raise InputError(no_verdict(self.evsi.settings["unit"]))
        if decision == CANNOT_TELL:
            doubt(
                say(
                    "{} is 0 as no size is shown to pay, though one may. Read the verdict, or use {}.",
                    Phrase("best_n"),
                    _BEST,
                )
            )
        return int(self._best["n"][0]) if decision == FUND else 0

    @property
    def verdict(self) -> str:
        return "\n".join(self._words(plainly))

    @property
    def _lead(self) -> int:
        """The row of `best()` that makes the strongest case for a study."""
        return lead_of(self._best)

    @property
    def _lead_settings(self) -> dict[str, Any]:
        """The settings, with the one population, horizon and discount rate of the strongest case."""
        return {**self.settings, **self._case_settings(self._lead)}

    def _case_settings(self, k: int) -> dict[str, Any]:
        """Whichever of the population, horizon and discount rate set row `k` of `best()` apart from the others."""
        best = self._best.iloc[k]
        case = dict(best[[name for name in SCENARIOS if name in best]].dropna())
        if isinstance(label := case.get("population"), str):
            given = (self.candidates or {}).get(best.get("study", ""), self).settings["population"]
            case["population"] = next(one for one in given if Population.of(one).label == label)
        return case

    def _cases(self) -> list[str]:
        return [name for name in CASES if name in self._best and self._best[name].nunique() > 1]

    def _chosen(self, k: int) -> str:
        """The features that the search chose for row `k` of `best()`, as in "With ratio = 2:"."""
        own = self.candidates[self._best["study"][k]] if self.candidates else self
        chosen = own.settings.get("chosen")
        return f"With {', '.join(_feature(*item) for item in chosen.items())}:" if chosen else ""

    def _words(self, money: Money) -> list[str]:
        """The verdict for each case."""
        lines: list[str] = []
        for k, row in enumerate(self._best.to_dict("records")):
            names = self._cases()
            case = joined(
                (row[name] if name == "study" else equal_to(name, exactly(row[name])) for name in names), ", "
            )
            opening = say("{} {}:", "For" if "study" in row else "At", case) if case else ""
            verdict = self._verdicts[k].words(money) if self._verdicts else row["verdict"]
            lines.append(joined([opening, self._chosen(k), verdict]))
        return lines

    def _with_notes(self, notes: Iterable[str]) -> "ENBS":
        return replace(self, _notes=tuple(dict.fromkeys([*notes, *self._notes])))

    def _of_each(self, name: str) -> tuple[str, ...]:
        """For each candidate, after its label: the doubts about its plan, and then its EVSI's `name`."""
        each = {f"{label}: ": one for label, one in (self.candidates or {}).items()} or {"": self}
        return tuple(
            label + note
            for label, one in each.items()
            for note in (*(of_kind(text, Kind.DOUBT) for text in one._notes), *getattr(one.evsi, name))
        )

    @property
    def _doubts(self) -> tuple[str, ...]:
        return self._of_each("_doubts")

    @property
    def diagnostics(self) -> tuple[str, ...]:
        return as_strings(self._remarks)

    @property
    def _remarks(self) -> tuple[str, ...]:
        return self._of_each("_remarks")

    def to_dict(self) -> dict[str, Any]:
        """The columns of `to_frame()` as lists, with `best()`, the diagnostics and the settings."""
        return dict(IN_PYTHON.render_all(self._contents()))

    def _contents(self) -> dict[str, Any]:
        """What `to_dict` gives, before its messages are rendered."""
        best = plain(self._best)
        if self._verdicts:
            best["verdict"] = [verdict.words() for verdict in self._verdicts]
        return plain(self._frame) | {"best": best, "diagnostics": list(self._remarks), "settings": dict(self.settings)}

    def plot(self, ax: "Axes | None" = None, *, currency: str = "") -> "Axes":
        """The ENBS against the size, with a curve for each case. With no money value, the cost of a unit of health."""
        size = self._size
        frame, best = size.scaled(self._frame), size.scaled(self._best)
        if unit := self.evsi.settings.get("unit"):
            return value_plots.cost_per_unit(frame, best, self._cases(), unit, ax, currency, size.label)
        return value_plots.net_benefit(frame, best[decisions(best) == FUND], self._cases(), ax, currency, size.label)

    @property
    def _size(self) -> Size:
        """How to speak of the size. Candidates that count it in different ways share only the name n."""
        sizes = {verdict.size for verdict in self._verdicts}
        return sizes.pop() if len(sizes) == 1 else Size()

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        whom = "" if "population" in self._best else f" for {Population.of(self.settings['population']).in_words}"
        table = self._frame.drop(columns="population_evsi")
        if "years" in table and not table["years"].any():
            table = table.drop(columns="years")
        if self.settings.get("searched") and len(self._best) > 1:
            table = self._best[[*self._cases(), *(name for name in _OF_EACH_CASE if name in self._best)]]
        unit = self.evsi.settings.get("unit")
        title = f"Cost of the study for each {unit}" if unit else "Expected net benefit of sampling"
        notes = self._words(plainly)
        if "meanwhile" in self.settings and not self.candidates:
            notes.append(meanwhile_in_words(self.settings["meanwhile"]))
        return f"{title}{whom}; 95% intervals", table, [*notes, *self._remarks]

    def __repr__(self) -> str:
        return as_text(*self._parts_of_display())

    def _repr_html_(self) -> str:
        return as_html(*self._parts_of_display())
