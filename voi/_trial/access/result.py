"""The four choices as a result: a table, the cuts at which the best one changes, and both in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.format import plain
from voi._drawing import appraisal_plots
from voi._results.result import Result
from voi._results.size import Size
from voi._trial.access.choices import APPROVE, ONLY_IN_RESEARCH, REJECT, RESEARCH, WITH_RESEARCH
from voi._trial.verdict import Money, Row, plainly

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURE = "Net benefit over rejecting"
_AS_A_VERB = {
    REJECT: "reject {}",
    ONLY_IN_RESEARCH: "allow {} only in research",
    WITH_RESEARCH: "approve {} with research",
    APPROVE: "approve {}",
}


def _listed(names: list[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Access(Result):
    """A Result with a row for each cut and choice."""

    _changes: pd.DataFrame  # a row for each cut at which the best choice changes
    _curves: pd.DataFrame  # every choice along the whole range of cuts, for the plot
    _break_even: pd.DataFrame  # for each threshold and subgroup, the cut from which the option is best there now
    _list_price: str  # what the price before any cut is called
    _sizes: Mapping[str, Size]  # for each candidate's label
    _again: Mapping[str, Any]  # the study and the arguments, for a report

    @property
    def verdict(self) -> str:
        """The best choice at the first cut, and the cuts at which it changes."""
        return "\n".join(self._words(plainly))

    def turning_points(self) -> pd.DataFrame:
        """Each `cut` at which the best choice changes, from `before` to `after`, with its 95% interval."""
        return self._changes.copy()

    def _price(self, cut: float) -> str:
        return f"a cut of {100 * cut:.4g}% off {self._list_price}" if cut else self._list_price

    def _to_do(self, row: Row, option: str) -> str:
        """Such as "approve “new” with research, for “young”"."""
        whom = f", for {row['subgroups']}" if row.get("subgroups") else ""
        return _AS_A_VERB[row["choice"]].format(f"“{option}”") + whom

    def _study(self, row: Row) -> str:
        label = row.get("study", "")
        size = self._sizes[label](row["n"], row["participants"])
        return f"{size}, in “{label}”" if label else size

    def _at_one_cut(self, rows: pd.DataFrame, money: Money, option: str) -> str:
        best = rows[rows["best"]].iloc[0]
        price = f"At {self._price(best['cut'])}, the" if self._list_price else "The"
        sentences = [f"{price} best choice is to {self._to_do(best, option)}."]
        if best["choice"] != REJECT:
            value, lower, upper = (money(best[name], best["se"]) for name in ("estimate", "lower", "upper"))
            sentences.append(f"That gains {value} over rejecting it (95% interval {lower} to {upper}).")
        if best["choice"] in RESEARCH:
            sentences.append(f"The best study has {self._study(best)}.")
        if close := [f"“{choice}”" for choice in rows["choice"][rows["too_close"]]]:
            sentences.append(f"These rows cannot tell that choice from {_listed(close)}.")
        return " ".join(sentences)

    def _along_price(self, changes: pd.DataFrame) -> str:
        if not self._list_price:
            return ""
        if changes.empty:
            whom = ", though the subgroups that it is for may change" if "subgroups" in self._frame else ""
            return f"The best choice is the same at every cut in the price{whom}."
        steps = [
            f"to “{row.after}” at a cut of {row.cut:.1%} (95% interval {row.lower:.1%} to {row.upper:.1%})"
            for row in changes.itertuples()
        ]
        return (
            f"As the price falls, the best choice changes from “{changes['before'].iloc[0]}” " + "; ".join(steps) + "."
        )

    def _each_threshold(self) -> list[tuple[float, pd.DataFrame, pd.DataFrame]]:
        """Each threshold, the rows of its first cut, and its turning points."""
        found = []
        for wtp, rows in self._frame.groupby("wtp", dropna=False, sort=False):
            changes = self._changes if np.isnan(wtp) else self._changes[self._changes["wtp"] == wtp]
            found.append((float(wtp), rows[rows["cut"] == rows["cut"].iloc[0]], changes))
        return found

    def _words(self, money: Money) -> list[str]:
        each, lines = self._each_threshold(), []
        for wtp, rows, changes in each:
            at = f"For wtp = {wtp:,.10g}: " if len(each) > 1 else ""
            lines.append(
                f"{at}{self._at_one_cut(rows, money, self.settings['option'])} {self._along_price(changes)}".strip()
            )
        return lines

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"turning_points": plain(self._changes), "verdict": self.verdict}

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        _, table, notes = super()._parts_of_display()
        marks = np.where(table["best"], "best", np.where(table["too_close"], "too close to tell", ""))
        table = table.drop(columns=["too_close", "se", "participants"]).assign(best=marks)
        title = f"{MEASURE} “{self.settings['option']}”, from {self.settings['rows']:,} rows; 95% intervals"
        return title, table, [*self._words(plainly), *(note for note in notes if note in self._remarks)]

    def plot(self, ax: "Axes | None" = None, *, currency: str = "") -> "Axes":
        """What each choice gains or loses against the best choice without research, along the cuts in the price."""
        return self._plot(self._frame["wtp"].iloc[0], ax, currency)

    def _plot(self, wtp: float, ax: "Axes | None" = None, currency: str = "") -> "Axes":
        _, rows, changes = next(one for one in self._each_threshold() if np.isnan(wtp) or one[0] == wtp)
        if not self._list_price:
            return appraisal_plots.choices(rows, currency=currency, ax=ax)
        curves = self._curves if np.isnan(wtp) else self._curves[self._curves["wtp"] == wtp]
        return appraisal_plots.choices_by_price(curves, changes, currency=currency, ax=ax)

    def _has_no_regression(self) -> NoReturn:
        raise InputError("The choices rest on many regressions. To see one, value the study with evsi.")

    terms = details = _has_no_regression
