"""The answer to every measure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number
from voi._core.format import amount, as_html, as_text, plain
from voi._core.types import Array
from voi._drawing import value_plots
from voi._estimators.base import Z95, Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Part:
    """One group of inputs, or one size of a study, at every threshold."""

    pars: str
    estimate: Estimate
    n: float = math.nan
    participants: float = math.nan


def tidy_frame(measure: str, method: str, parts: list[Part], wtp: Array) -> pd.DataFrame:
    value = np.concatenate([part.estimate.value for part in parts]) + 0.0
    se = np.concatenate([part.estimate.se for part in parts])
    return pd.DataFrame(
        {
            "measure": measure,
            "pars": [part.pars for part in parts for _ in wtp],
            "n": np.repeat([float(part.n) for part in parts], len(wtp)),
            "wtp": np.tile(wtp, len(parts)),
            "method": method,
            "estimate": value,
            "se": se,
            "lower": value - Z95 * se,
            "upper": value + Z95 * se,
        }
    )


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Estimates per person, with 95% intervals for Monte Carlo error.

    diagnostics: what to know before trusting them, each with its remedy.
    settings: the rows, method, seed and, for a GAM, the formula and the route to R.
    ceiling: for a study, the value of learning its inputs exactly.
    """

    _frame: pd.DataFrame
    _parts: list[Part]
    diagnostics: tuple[str, ...]
    settings: Mapping[str, Any]
    ceiling: "Result | None" = None

    def to_frame(self) -> pd.DataFrame:
        """A row for each group, sample size and threshold."""
        return self._frame.copy()

    def to_dict(self) -> dict[str, Any]:
        """The columns of `to_frame()` as lists, with the diagnostics, the settings and any ceiling."""
        extra = {"diagnostics": list(self.diagnostics), "settings": dict(self.settings)}
        return plain(self._frame) | extra | ({"ceiling": self.ceiling.to_dict()} if self.ceiling else {})

    def rows_needed(self, precision: float = 0.05) -> Array:
        """For each estimate, about how many PSA rows would bring its interval within that fraction of it."""
        width = self._frame["estimate"].abs() * number(precision, "precision", 0, above=True) / Z95
        return np.ceil(self.settings["rows"] * (self._frame["se"] / width) ** 2).to_numpy()

    def plot(self, ax: "Axes | None" = None, *, currency: str = "") -> "Axes":
        """Against the sample size if there are several, else against the threshold, else ranked."""
        return value_plots.values(self._frame, self.ceiling and self.ceiling._frame, ax, currency)

    def __float__(self) -> float:
        if len(self._frame) != 1:
            raise InputError(f"This result has {len(self._frame)} estimates, not one. Use to_frame() to get them.")
        return float(self._frame["estimate"].iloc[0])

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        first = self._frame.iloc[0]
        route = f" through {self.settings['route']}" if "route" in self.settings else ""
        title = (
            f"{first['measure']} from {self.settings['rows']:,} rows, method {first['method']}{route}; 95% intervals"
        )
        notes = list(self.diagnostics)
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
