"""What the sections of a report share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.noise import Noise, noise_in
from voi._analysis.perfect import perfect
from voi._core.errors import doubt
from voi._core.rounding import Figure, Unit, places_for, plural
from voi._core.types import Array
from voi._data.psa import PSA
from voi._drawing.document import Cell, Document, estimates
from voi._drawing.style import in_money, threshold_label
from voi._results.result import Part, Result

VALUES = ["estimate", "se", "lower", "upper"]
CURVE = 50  # steps in the threshold, out to SPAN times the first
SPAN = 2.5
Group = tuple[str, list[str]]  # a label, and the inputs that are learned together


@dataclass
class Draft:
    """A report as it is being written. Each section adds to the document, and a sentence or two to `finding`."""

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
    finding: list[str] = field(default_factory=list)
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
        """Warn now, and in the opening finding."""
        doubt(text)
        self.finding.append("Take care: " + text)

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
        estimate, lower, upper = (self.value(row[name], places=places) for name in ("estimate", "lower", "upper"))
        return f"{estimate} per person (95% interval {lower} to {upper})"

    def in_value(self, label: str) -> str:
        return in_money(label, self.value.name)

    def thresholds(self, frame: pd.DataFrame) -> dict[str, list[Cell]]:
        return (
            {in_money("Threshold", self.money.name): list(map(Figure.exact, frame["wtp"]))} if len(self.wtp) > 1 else {}
        )

    def columns(self, frame: pd.DataFrame, name: str, limits: bool = True) -> dict[str, list[Any]]:
        """A value for one person, its interval, and the value for the population."""
        heads = [name, "Lower 95%", "Upper 95%"] if limits else [name]
        found = dict(zip(heads, estimates(frame, "estimate", "lower", "upper"), strict=False))
        if self.reach is not None:
            found[f"Population {name}"] = estimates(frame[VALUES] * self.reach, "estimate")[0]
        return found

    def figure(
        self,
        caption: str,
        draw: Callable[..., Any],
        data: pd.DataFrame,
        height: float = 3.3,
        *,
        by_threshold: bool = False,
    ) -> None:
        def named(ax: Any) -> None:
            draw(ax=ax)
            if by_threshold:  # it is money, even if the values are in health
                ax.xaxis.label.set_text(threshold_label(self.money.name, self.unit))

        self.document.figure(caption, named, data, height)

    def by(self, method: Any) -> Analysis:
        return replace(self.analysis, method=method)
