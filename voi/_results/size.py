"""How to speak of a study's size. That of a running trial is its further follow-up, and not a number of people."""

from dataclasses import dataclass

import pandas as pd

from voi._core.format import count_of, duration
from voi._drawing.value_plots import SIZE
from voi.studies._arms import Arms, to_recruit


@dataclass(frozen=True)
class Size:
    step: float | None = None  # of a running trial: the follow-up for each of n, in the study's unit of time
    time_unit: float | None = None  # that unit in years, if it is known

    @classmethod
    def of(cls, arms: Arms, n: float, time_unit: float | None = None) -> "Size":
        if not arms or to_recruit(arms):
            return cls()
        return cls(float(f"{max(arm.follow_up for arm in arms) / n:.12g}"), time_unit)

    @property
    def _scale(self) -> tuple[float, str]:
        """What n is multiplied by in a table or on an axis, and the unit of the product."""
        if self.step is None:
            return 1, ""
        if self.time_unit is None:
            return self.step, "the study’s unit of time"
        years = self.step * self.time_unit
        return (years, "years") if years >= 1 else (12 * years, "months")

    @property
    def label(self) -> str:
        """For an axis, or the head of a column."""
        return SIZE if self.step is None else f"Further follow-up ({self._scale[1]})"

    def scaled(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with its `n` in the unit of the label."""
        if self.step is None:
            return table
        return table.assign(n=[float(f"{n * self._scale[0]:.4g}") for n in table["n"]])

    def amount(self, n: float) -> str:
        """Such as "120", or "18 months"."""
        if self.step is None:
            return f"{n:,.0f}"
        if self.time_unit is None:
            return f"{n * self.step:.3g} units of the study’s time"
        factor, unit = self._scale
        if unit == "months" and abs(factor - round(factor)) < 1e-6:  # so that 12 and 25 of them read alike
            return count_of(round(n * factor), "month")
        return duration(n * self.step * self.time_unit)

    def __call__(self, n: float, participants: float | None = None) -> str:
        """Such as "n = 120 (240 participants)", or "18 months of further follow-up"."""
        size = f"n = {n:,.0f}" if self.step is None else f"{self.amount(n)} of further follow-up"
        if participants is None or (self.step is None and participants == n):
            return size
        return f"{size} ({participants:,.0f} participants)"
