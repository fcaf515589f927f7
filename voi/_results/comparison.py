"""Several methods' results, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from voi._core.format import as_html, as_text, plain
from voi._core.output import write_whole
from voi._drawing import methods_text, value_plots
from voi._drawing.page import Page
from voi._results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`results` has each method's own Result, and `missing` the reason for each method that could not run."""

    _frame: pd.DataFrame
    verdict: str
    results: Mapping[str, Result]
    missing: Mapping[str, str]
    _sources: tuple[Path, ...] = ()

    @property
    def diagnostics(self) -> tuple[str, ...]:
        by_note: dict[str, list[str]] = {}
        for name, reason in self.missing.items():
            by_note.setdefault(f"not run. {reason}", []).append(name)
        for name, result in self.results.items():
            for note in result.diagnostics:
                by_note.setdefault(note, []).append(name)
        return tuple(f"{', '.join(names)}: {note}" for note, names in by_note.items())

    def to_frame(self) -> pd.DataFrame:
        """A row for each method and threshold. `difference` is from the GAM; `seconds` is for all thresholds."""
        return self._frame.copy()

    def to_dict(self) -> dict[str, Any]:
        settings = {name: dict(result.settings) for name, result in self.results.items()}
        return plain(self._frame) | {
            "verdict": self.verdict,
            "diagnostics": list(self.diagnostics),
            "settings": settings,
        }

    def plot(self, ax: "Axes | None" = None, *, currency: str = "") -> "Axes":
        return value_plots.methods(self._frame, ax, currency)

    def to_html(self, path: Any, *, currency: str = "") -> Path:
        """Write one page that needs no other file."""
        frame = self._frame
        page = Page(f"{frame['measure'][0]} by several methods")
        page.text(self.verdict, lead=True)
        height = 3.7 if frame["wtp"].nunique() > 1 else 1.2 + 0.3 * len(frame)
        page.figure(partial(self.plot, currency=currency), f"The value of learning {frame['pars'][0]}.", height)
        page.table(
            frame.drop(columns=["measure", "pars"]),
            "Per person, all from the same rows. A GAM's time includes starting R.",
        )
        page.points(self.diagnostics)
        page.heading("Methods")
        methods_text.describe(page, [(result._frame, result.settings) for result in self.results.values()])
        return write_whole(path, page.html(), self._sources)

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        first, rows = self._frame.iloc[0], next(iter(self.results.values())).settings["rows"]
        title = f"{first['measure']} of {first['pars']} from {rows:,} rows; 95% intervals; difference from the GAM"
        return title, self._frame.drop(columns=["measure", "pars"]), [self.verdict, *self.diagnostics]

    def __repr__(self) -> str:
        return as_text(*self._parts_of_display())

    def _repr_html_(self) -> str:
        return as_html(*self._parts_of_display())
