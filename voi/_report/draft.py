"""What the sections of a report share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.noise import Noise, noise_in
from voi._analysis.perfect import perfect
from voi._core.errors import doubt
from voi._core.format import duration
from voi._core.messages import Message, relabelled
from voi._core.rounding import Figure, Unit, places_for, plural
from voi._core.types import Array
from voi._data.psa import PSA
from voi._drawing.document import Cell, Document, Plot, estimates
from voi._drawing.style import in_money, threshold_label
from voi._report.summary import Summary, Threshold
from voi._results.result import Part, Result

VALUES = ["estimate", "se", "lower", "upper"]
CURVE = 50  # steps in the threshold, out to SPAN times the first
SPAN = 2.5
ROUNDED = "Values are rounded to what Monte Carlo error supports."
NOT_TOLD = "cannot be told from zero"
Group = tuple[str, list[str]]  # a label, and the inputs that are learned together


def _holds_zero(frame: pd.DataFrame) -> pd.Series:
    """Which rows are an EVPPI or an EVSI whose interval holds zero."""
    is_fitted = frame["measure"].isin(["EVPPI", "EVSI"]) if "measure" in frame else False
    return (frame["lower"] <= 0) & (frame["lower"] < frame["upper"]) & is_fitted


def told_from_zero(frame: pd.DataFrame, otherwise: str) -> list[Cell]:
    """The estimates; but words for an EVPPI or EVSI whose interval holds zero, as its digits would be noise.

    `otherwise` are those words, with {} for the upper limit.
    """
    values, uppers = estimates(frame, "estimate", "upper")
    cells = zip(values, uppers, _holds_zero(frame), strict=True)
    return [otherwise.format(upper) if unclear else value for value, upper, unclear in cells]


@dataclass
class Draft:
    """A report as it is being written. Each section adds to the document, and to the summary for its first page."""

    psa: PSA  # under its labels
    as_given: PSA
    labels: dict[str, str]
    to_rank: list[Group]
    groups: list[Group]
    wtp: list[float]  # empty for net benefits at a threshold that was not given
    worth: list[float]  # if the outputs are health alone, and so need no threshold: any money values of one unit
    money: Unit
    unit: str | None
    health: bool
    reach: float | None  # discounted people
    scope: str
    options: dict[str, Any]  # of the analyses
    document: Document
    priced: str | None = None  # the label of the option whose price is in question
    people: dict[str, Any] = field(default_factory=dict)  # any population, horizon and discount that it was given
    summary: Summary = field(default_factory=Summary)
    about_intervals: list[str] = field(default_factory=list)  # of a study, for the appendix on adjustment
    lacks_r: bool = False  # whether the comparison with mgcv was left out for want of R or mgcv
    results: list[Result] = field(default_factory=list)
    ranked: dict[tuple[str, tuple[str, ...]], Part] = field(default_factory=dict)  # by label and inputs

    def __post_init__(self) -> None:
        self.analysis = self._analysis(None if self.psa.costs is None else self.wtp)
        self.value = Unit(plural(self.unit or "unit")) if self.health else self.money
        top = max(SPAN * (self.wtp[0] if self.wtp and self.wtp[0] else 20_000), 1.25 * max(self.wtp, default=0))
        self.across: Array = np.linspace(0, top, CURVE + 1)
        if self.health:  # there is no net health benefit at a threshold of 0
            self.across = self.across[1:]
        self.curves = None if self.psa.costs is None else self._analysis(self.across)

    def _analysis(self, wtp: Any) -> Analysis:
        return Analysis.of(self.psa, wtp, **self.options)

    @property
    def first_wtp(self) -> float | None:
        """The first threshold, or None for net benefits, which take none."""
        return None if self.psa.costs is None else self.wtp[0]

    @property
    def valuations(self) -> list[float]:
        """The thresholds that turn the outputs into money. Net benefits need none."""
        return self.worth or ([] if self.psa.costs is None else self.wtp)

    @cached_property
    def noise(self) -> Noise | None:
        return noise_in(self.analysis)

    def without_noise(self) -> pd.DataFrame:
        """For each threshold, the EVPI without its noise, as `estimate`. `se` is for its rounding."""
        frame = perfect(self.analysis).to_frame()
        return self.valued(frame.assign(estimate=self.noise.supported) if self.noise else frame)

    @property
    def about_noise(self) -> str:
        """A sentence to follow the caption of anything that shows an EVPI."""
        return f" The EVPI includes noise from {self.noise.cause}." if self.noise else ""

    def of(self, psa: PSA) -> "Draft":
        """The draft of one subgroup, or of all pooled. It writes to the same document."""
        return replace(self, psa=psa)

    def take_care(self, text: str) -> None:
        """Warn now, and on the first page."""
        self.keep_doubts([doubt(text)])

    def keep_doubts(self, texts: Iterable[str]) -> None:
        """For the first page: doubts of which the user has had a warning."""
        self.summary.doubts += [text for text in dict.fromkeys(texts) if text not in self.summary.doubts]

    def conclude(self, text: str) -> None:
        """Write a section's finding, which stands out."""
        self.document.text(text, "lead")

    def labelled(self, text: str) -> Message:
        """A message about the PSA as it was given, with the labels in place of its names."""
        return relabelled(text, self.labels)

    def key(self, wtp: float) -> Threshold:
        """The threshold of a row of results. Net benefits have none, unless the report was told which was used."""
        if not np.isnan(wtp):
            return float(wtp)
        return self.wtp[0] if self.wtp else None

    def at(self, wtp: float = np.nan) -> str:
        """Such as " at £20,000 per QALY"; by default the first threshold. It is empty if there is none."""
        key = self.key(wtp)
        return "" if key is None else f" at {self.threshold(key)}"

    def opening(self, wtp: float = np.nan) -> str:
        """The same, to open a paragraph: "At £20,000 per QALY: "."""
        key = self.key(wtp)
        return "" if key is None else f"At {self.threshold(key)}: "

    def caption(self, what: str, note: str = ROUNDED) -> str:
        """For a table of values. It names the threshold, unless there are several, which then have a column."""
        return f"{self.in_value(what)}{self.at() if len(self.wtp) == 1 else ''}. {note}"

    def cost_and_time(self, study: Mapping[Any, Any] | pd.Series) -> str:
        years, months = study["years"], round(12 * study["years"])
        if 0 < months < 24 and abs(12 * years - months) > 0.02:
            when = f"after about {duration(months / 12)}"
        else:
            when = f"after {duration(years)}" if years else "at once"
        return f"which costs {self.money(study['cost'])} and reports {when}"

    def threshold(self, wtp: float) -> str:
        return f"{self.money.exact(wtp)} per {self.unit or 'unit of effect'}"

    @property
    def is_health_alone(self) -> bool:
        return self.analysis.scale.health is not None

    def valued(self, frame: pd.DataFrame, columns: list[str] = VALUES) -> pd.DataFrame:
        """The values in health, if that was asked for: net monetary benefit over the threshold."""
        frame = frame.assign(wtp=frame["wtp"].fillna(self.wtp[0])) if self.wtp else frame
        if not self.health:
            return frame
        return frame.assign(**{name: frame[name] / frame["wtp"].fillna(1) for name in columns})

    def frame(self, result: Result) -> pd.DataFrame:
        return self.valued(result.to_frame())

    def at_first(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame[frame["wtp"] == self.wtp[0]] if len(self.wtp) > 1 else frame

    def interval(self, row: pd.Series) -> str:
        places = places_for(row["estimate"], row["se"])
        of_limits = Unit() if self.value.comes_after else self.value
        lower, upper = (of_limits(row[name], places=places) for name in ("lower", "upper"))
        return f"{self.value(row['estimate'], places=places)} per person (95% interval {lower} to {upper})"

    def key_values(self, name: str, frame: pd.DataFrame) -> None:
        """Add a row of values to the key figures: for one person, and for everyone."""
        for (wtp, value, se), unclear in zip(
            frame[["wtp", "estimate", "se"]].to_numpy(), _holds_zero(frame), strict=True
        ):
            if np.isnan(value):
                continue
            cell = f"{self.value(value, se)} per person"
            if self.reach is not None:
                cell += f"; {self.value(value * self.reach, se * self.reach)} in all"
            self.summary.figure(name, None if self.is_health_alone else self.key(wtp), NOT_TOLD if unclear else cell)

    def in_value(self, label: str) -> str:
        return in_money(label, self.value.name)

    def thresholds(self, frame: pd.DataFrame) -> dict[str, list[Cell]]:
        return (
            {in_money("Threshold", self.money.name): list(map(Figure.exact, frame["wtp"]))} if len(self.wtp) > 1 else {}
        )

    def columns(self, frame: pd.DataFrame, name: str, limits: bool = True) -> dict[str, list[Any]]:
        """A value for one person, its interval, and the value for the population."""
        found: dict[str, list[Any]] = {name: told_from_zero(frame, NOT_TOLD + ("" if limits else " (at most {})"))}
        if limits:
            found["Lower 95%"], found["Upper 95%"] = estimates(frame, "estimate", "lower", "upper")[1:]
        if self.reach is not None:
            for_everyone = frame.assign(**{column: frame[column] * self.reach for column in VALUES})
            found[f"Population {name}"] = told_from_zero(for_everyone, "at most {}")
        return found

    def figure(
        self,
        caption: str,
        draw: Callable[..., Any],
        data: pd.DataFrame,
        height: float = 3.3,
        *,
        by_threshold: bool = False,
    ) -> Plot:
        def named(ax: Any) -> None:
            draw(ax=ax)
            if by_threshold:  # it is money, even if the values are in health
                ax.xaxis.label.set_text(threshold_label(self.money.name, self.unit))

        return self.document.figure(caption, named, data, height)

    def by(self, method: Any) -> Analysis:
        return replace(self.analysis, method=method)
