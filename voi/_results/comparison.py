"""Several methods' results, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from voi._core.format import as_html, as_text, plain
from voi._core.messages import IN_PYTHON, as_strings
from voi._core.output import write_whole
from voi._core.types import FilePath
from voi._drawing import value_plots
from voi._drawing.comparison_text import comparison
from voi._drawing.document import Document
from voi._drawing.write import as_page, write
from voi._results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Several methods' results, side by side.

    Attributes
    ----------
    verdict : str
        Whether the methods that are fit to report agree, and what any difference suggests.
    results : dict
        Each method's own Result.
    missing : dict
        The reason for each method that could not run.
    held_out : DataFrame or None
        Where two regressions disagree: each one's error on held-out rows, along the variable where they differ most.
    diagnostics : tuple of str
        The methods' warnings and notes.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> comparison = voi.compare(psa, pars="p_fall_home", wtp=20_000, methods=["guided", "spline"])
    >>> comparison.save("comparison.xlsx").exists()
    True
    """

    _frame: pd.DataFrame
    _verdict: str
    results: Mapping[str, Result]
    _missing: Mapping[str, str]
    _sources: tuple[Path, ...] = ()
    held_out: pd.DataFrame | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        private = {"verdict": "_verdict", "missing": "_missing"}  # up to release 0.3.0 these were fields
        vars(self).update({private.get(name, name): value for name, value in state.items()})

    @property
    def verdict(self) -> str:
        return str(self._verdict)

    @property
    def missing(self) -> Mapping[str, str]:
        return {name: str(reason) for name, reason in self._missing.items()}

    @property
    def diagnostics(self) -> tuple[str, ...]:
        return as_strings(self._remarks)

    @property
    def _remarks(self) -> tuple[str, ...]:
        """Each remark once, after the names of the methods that it is about."""
        by_note: dict[str, list[str]] = {}
        for name, reason in self._missing.items():
            by_note.setdefault("not run. " + reason, []).append(name)
        for name, result in self.results.items():
            for note in result._remarks:
                by_note.setdefault(note, []).append(name)
        return tuple(f"{', '.join(names)}: " + note for note, names in by_note.items())

    @property
    def _units(self) -> str:
        return next(iter(self.results.values()))._units

    def to_frame(self) -> pd.DataFrame:
        """A row for each method and threshold. `difference` is from the GAM; `seconds` is for all thresholds."""
        return self._frame.copy()

    def to_dict(self) -> dict[str, Any]:
        """The columns of `to_frame()` as lists, with the verdict, the diagnostics and the settings."""
        return dict(IN_PYTHON.render_all(self._contents()))

    def _contents(self) -> dict[str, Any]:
        contents: dict[str, Any] = plain(self._frame) | {"verdict": self._verdict}
        if self.held_out is not None:
            contents["held_out"] = plain(self.held_out)
        settings = {name: dict(result._settings) for name, result in self.results.items()}
        return contents | {"diagnostics": list(self._remarks), "settings": settings}

    def plot(self, ax: "Axes | None" = None, *, currency: str = "") -> "Axes":
        """Each method's estimates, with their intervals."""
        size = next(iter(self.results.values()))._size
        return value_plots.methods(size.scaled(self._frame), ax, self._units or currency, size.label)

    def _document(self, currency: str) -> Document:
        results = [(result._frame, result._settings) for result in self.results.values()]
        return comparison(
            self._frame, self._verdict, self.held_out, self._remarks, results, self._units or str(currency)
        )

    def to_html(self, path: FilePath, *, currency: str = "") -> Path:
        """Write one page that needs no other file."""
        return write_whole(path, as_page(self._document(currency)), self._sources)

    def save(self, path: FilePath, *, currency: str = "") -> Path:
        """Write HTML, Word or Excel, by the file's ending."""
        return write(self._document(currency), path, self._sources)

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        first, rows = self._frame.iloc[0], next(iter(self.results.values())).settings["rows"]
        has_one_group = self._frame["pars"].nunique() == 1 and first["pars"]
        what = f" of {first['pars']}" if has_one_group else ""
        what += f" in {self._units}" if self._units else ""
        title = f"{first['measure']}{what} from {rows:,} rows; 95% intervals"
        if "gam" in self.results:
            title += "; difference from the GAM"
        in_title = ["measure", "pars"] if has_one_group else ["measure"]
        return title, self._frame.drop(columns=in_title), [self._verdict, *self._remarks]

    def __repr__(self) -> str:
        return as_text(*self._parts_of_display())

    def _repr_html_(self) -> str:
        return as_html(*self._parts_of_display())
