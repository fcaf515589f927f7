"""The methods section of a page, in words that can go into a submission."""

import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import Any

import pandas as pd

from voi._core.version import __version__
from voi._drawing.page import Page

_GRID = (
    "Hironaka T, Goda T. Estimating nested expectations without inner conditional sampling and application to value of "
    "information analysis."
)
_GAM = (
    "Strong M, Oakley JE, Brennan A. Estimating multiparameter partial expected value of perfect information from a "
    "probabilistic sensitivity analysis sample: a nonparametric regression approach. Medical Decision Making, 2014."
)
_METHODS = {
    "guided": (
        "the guided sparse grid: a penalised regression picks an option for each draw, the gain from those choices "
        "is corrected for having been fitted, and the sparse grid of Hironaka and Goda adds any pattern that the "
        "regression left. This combination is voi's own, and is supported by simulation and not by proof",
        _GRID,
    ),
    "sparsegrid": ("the sparse-grid estimator of Hironaka and Goda", _GRID),
    "simple": ("the single-level partition estimator of Hironaka and Goda", _GRID),
    "gam": ("the regression method of Strong et al., with a generalised additive model fitted by R's mgcv", _GAM),
    "gam-additive": (
        "the regression method of Strong et al., with a sum of one-column smooths fitted by R's mgcv",
        _GAM,
    ),
    "spline": ("the regression method of Strong et al., with penalised splines", _GAM),
    "gp": ("the regression method of Strong et al., with a low-rank Gaussian process", _GAM),
    "regression": ("the regression method of Strong et al., with the analyst's own model", _GAM),
    "importance": ("importance sampling (Menzies 2016)", ""),
    "moment-matching": ("moment matching (Heath, Manolopoulou and Baio 2018)", ""),
    "gaussian": ("the Gaussian approximation (Jalal and Alarid-Escudero 2018)", ""),
}


def describe(page: Page, results: Iterable[tuple[pd.DataFrame, Mapping[str, Any]]]) -> None:
    references = []
    for frame, settings in results:
        first = frame.iloc[0]
        if first["method"] == "direct":
            page.text(
                f"The EVPI is the mean, over {settings['rows']:,} draws, of the gain from "
                "choosing the best option in each."
            )
            continue
        words, reference = _METHODS[first["method"]]
        words = f"the method “{first['method']}”, as above" if reference + words in references else words
        references += [reference, reference + words]
        listed = "; ".join(f"{name}: {value}" for name, value in settings.items() if name not in ("rows", "voi"))
        page.text(
            f"The {first['measure']} was estimated from {settings['rows']:,} draws by {words}. Settings: {listed}."
        )
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "numba"))
    page.text(
        "Intervals are 95% intervals for the Monte Carlo error that comes from a finite PSA. They do not cover "
        f"faults in the model or in its distributions. Software: voi {__version__}, Python "
        f"{platform.python_version()}, {libraries}."
    )
    page.points(reference for reference in (_GRID, _GAM) if reference in references)
