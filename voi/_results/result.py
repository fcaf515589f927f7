"""The answer to every measure."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number
from voi._core.format import amount, as_html, as_text, plain, proportions
from voi._core.messages import IN_PYTHON, Arg, Kind, Phrase, advice, as_strings, is_doubt, of_kind, say
from voi._core.rounding import plural
from voi._core.types import Array
from voi._drawing import value_plots
from voi._estimators.estimate import Z95, Estimate, TermSummary
from voi._results.basis import Basis
from voi._results.size import Size
from voi.studies._arms import Arm, Arms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EACH_ITS_OWN_FIT = say(
    "Each subgroup has its own regression. To see one, value that subgroup alone{}.",
    advice(", from {}", Phrase(python="psa.subgroups", r="psa$subgroups")),
)
NO_REGRESSION = say(
    "This result has no regression.{}", advice(' Use {} "guided", "spline", "gp" or "gam".', Arg("method"))
)
JOINED = {
    "scenarios": "Over the scenarios, by their probabilities",
    "subgroups": "Per person of all subgroups, each with its own decision",
}


@dataclass(frozen=True)
class Part:
    """One group of inputs, or one size of a study, at every threshold."""

    pars: str
    estimate: Estimate
    n: float = math.nan
    participants: float = math.nan
    arms: Arms = ()

    def __post_init__(self) -> None:
        if not self.arms and self.participants > 0:  # an arm without a name says that they are not known
            object.__setattr__(self, "arms", (Arm("", self.participants),))

    def __setstate__(self, state: dict[str, Any]) -> None:
        arms = state.get("arms")
        arms = arms if isinstance(arms, tuple) else arms_as_released(state)
        vars(self).update(vars(Part(state["pars"], state["estimate"], state["n"], state["participants"], arms)))


def arms_as_released(design: Mapping[str, Any]) -> Arms:
    """The arms of an early pickle or stored result, which has the people in each and one follow-up for all."""
    times = {"follow_up": design.get("follow_up", 0), "enrolled": design.get("running", False)}
    return tuple(Arm(name, people, **times) for name, people in (design.get("arms") or {}).items())


def remarks_as_released(diagnostics: Iterable[str], doubts: Collection[str]) -> tuple[str, ...]:
    """The remarks of a pickle or stored result that has them as plain text, and lists the doubts among them again."""
    return tuple(of_kind(text, Kind.DOUBT) if text in doubts else text for text in diagnostics)


def axis_of(frame: pd.DataFrame) -> str:
    """The column that the net benefits vary along: the threshold, or in `price_cuts` the cut in a price."""
    return "cut" if "cut" in frame else "wtp"


def tidy_frame(measure: str, method: str, parts: list[Part], wtp: Array, axis: str = "wtp") -> pd.DataFrame:
    value = np.concatenate([part.estimate.value for part in parts]) + 0.0
    lower, upper = np.hstack([part.estimate.interval for part in parts])
    se = np.concatenate([part.estimate.stated_se for part in parts])
    return pd.DataFrame(
        {
            "measure": measure,
            "pars": [part.pars for part in parts for _ in wtp],
            "n": np.repeat([float(part.n) for part in parts], len(wtp)),
            axis: np.tile(wtp, len(parts)),
            "method": method,
            "estimate": value,
            "se": se,
            "lower": lower,
            "upper": upper,
        }
    )


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Estimates per person, with 95% intervals for Monte Carlo error. `float()` gives a lone estimate.

    Attributes
    ----------
    diagnostics : tuple of str
        What to know before trusting them, each with its remedy.
    settings : dict
        The rows and their effective number, the method, the seed, any adjustment, the sets of inputs that were found to
        be `linked`, the `unit` if the values are in health and, for a GAM, the formula and the route to R.
    ceiling : Result or None
        For a study, the value of learning its inputs exactly.

    Notes
    -----
    An interval can be lopsided, and `se` is then at least its width over 3.92. The limits of an EVPPI or EVSI are never
    above the EVPI's upper limit, and nor is the guided method's estimate.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> voi.evpi(psa, wtp=20_000).to_frame().columns.tolist()
    ['measure', 'pars', 'n', 'wtp', 'method', 'estimate', 'se', 'lower', 'upper']
    """

    _frame: pd.DataFrame
    _parts: list[Part]
    _remarks: tuple[str, ...]  # the doubts, and then the notes
    _settings: Mapping[str, Any]
    ceiling: "Result | None" = None
    _losses: Mapping[str, Any] | None = None  # for each option: its mean loss against the best, and that one's variance
    _about: Mapping[str, str] | None = None  # the study in words, by topic
    _informs: tuple[str, ...] = ()  # the inputs that the study informs
    _basis: Basis | None = None  # which PSA it came from

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_remarks" not in state:
            state = dict(state)
            state["_remarks"] = remarks_as_released(state.pop("diagnostics"), state.pop("_doubts", ()))
            state["_settings"] = state.pop("settings")
        vars(self).update(state)

    @property
    def diagnostics(self) -> tuple[str, ...]:
        return as_strings(self._remarks)

    @cached_property
    def settings(self) -> Mapping[str, Any]:
        return dict(IN_PYTHON.render_all(self._all_settings))

    @property
    def _all_settings(self) -> Mapping[str, Any]:
        return self._settings

    @property
    def _doubts(self) -> tuple[str, ...]:
        return tuple(filter(is_doubt, self._remarks))

    @property
    def _units(self) -> str:
        """Such as "deaths averted", if the values are in health."""
        return plural(self._settings["unit"]) if "unit" in self._settings else ""

    def to_frame(self) -> pd.DataFrame:
        """A row for each group, sample size and threshold."""
        return self._frame.copy()

    def to_dict(self) -> dict[str, Any]:
        """The columns of `to_frame()` as lists, with the diagnostics, the settings and any ceiling."""
        return dict(IN_PYTHON.render_all(self._contents()))

    def _contents(self) -> dict[str, Any]:
        """What `to_dict` gives, before its messages are rendered."""
        contents = plain(self._frame) | {"diagnostics": list(self._remarks), "settings": dict(self._all_settings)}
        if self.ceiling:
            contents["ceiling"] = self.ceiling._contents()
        return contents

    def rows_needed(self, precision: float = 0.05) -> Array:
        """For each estimate, about how many PSA rows would bring its interval within that fraction of it."""
        width = self._frame["estimate"].abs() * number(precision, "precision", 0, above=True) / Z95
        return np.ceil(self.settings["rows"] * (self._frame["se"] / width) ** 2).to_numpy()

    def terms(self) -> pd.DataFrame:
        """The terms of each regression: their shape, effective degrees of freedom and share of the variance explained.

        The variance is what is left after adjustment, averaged over the differences between options. For a study the
        terms are those of the first data set.
        """
        if "subgroups" in self.settings:
            raise InputError(EACH_ITS_OWN_FIT)
        rows = [(p.pars, p.n, *term) for p in self._parts if p.estimate.shown for term in p.estimate.shown.terms]
        if not rows and all(part.estimate.shown is None for part in self._parts):
            raise InputError(NO_REGRESSION)
        return pd.DataFrame(rows, columns=["pars", "n", *TermSummary._fields])

    def details(self) -> pd.DataFrame:
        """For each estimate: `changes`, the chance that what is learned changes the decision; `adjusted_for`, the other
        inputs whose noise was removed; `rows_worth`, the rows that would give that precision without them; `linked_to`,
        the inputs found to depend on those that are learned; and `width_if_independent`, the interval's width with
        `Guided(independent=True)` over its width without.
        """
        found, count = [part.estimate for part in self._parts], len(self._frame) // len(self._parts)

        adjustments = [one.adjustment for one in found]

        def numbers(each: Iterable[Array | float]) -> Array:
            return np.concatenate([np.broadcast_to(one, count) for one in each])

        def names(each: Iterable[tuple[str, ...]]) -> list[str]:
            return [", ".join(one) for one in each for _ in range(count)]

        return self._frame[["pars", "n", "wtp"]].assign(
            changes=numbers(one.changes for one in found),
            adjusted_for=names(one.inputs for one in adjustments),
            rows_worth=np.rint(numbers(one.efficiency for one in adjustments) * self.settings["rows"]),
            linked_to=names(one.linked for one in adjustments),
            width_if_independent=numbers(one.narrowing for one in adjustments),
        )

    def plot(self, ax: "Axes | None" = None, *, currency: str = "") -> "Axes":
        """Against the sample size if there are several, else against the threshold, else ranked."""
        size, ceiling = self._size, self.ceiling and self.ceiling._frame
        return value_plots.values(size.scaled(self._frame), ceiling, ax, self._units or currency, size.label)

    @property
    def _size(self) -> Size:
        return Size.of(self._parts[0].arms, self._parts[0].n) if self._parts else Size()

    def __float__(self) -> float:
        if len(self._frame) != 1:
            raise InputError(
                f"This result has {len(self._frame)} estimates, not one."
                + advice(" Use {} to get them.", Phrase("to_frame()"))
            )
        return float(self._frame["estimate"].iloc[0])

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        first = self._frame.iloc[0]
        route = f" through {self.settings['route']}" if "route" in self.settings else ""
        measure = f"{first['measure']} in {self._units}" if self._units else first["measure"]
        title = f"{measure} from {self.settings['rows']:,} rows, method {first['method']}{route}; 95% intervals"
        notes = list(self._remarks)
        if "adjustment" in self.settings:
            notes.insert(0, self._settings["adjustment"])
        for kind, words in JOINED.items():
            if kind in self.settings:
                notes.insert(0, say("{}: {}.", words, proportions(self.settings[kind])))
        if self.ceiling is not None and len(top := self.ceiling._frame) == 1:
            notes.insert(
                0,
                f"No study of these inputs can be worth more than their {top['measure'][0]}, "
                f"{amount(top['estimate'][0])}.",
            )
        return title, self._frame.drop(columns=["measure", "method"]), notes

    def __repr__(self) -> str:
        return as_text(*self._parts_of_display())

    def _repr_html_(self) -> str:
        return as_html(*self._parts_of_display())
