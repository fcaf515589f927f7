"""Value-of-information analysis for health economics.

The public interface is the names below, with those of `voi.studies`, `voi.plots` and `voi.examples`.
"""

import typing as _typing
from importlib import import_module as _import_module

from voi import _pickles as _pickles
from voi._core.version import __version__

if _typing.TYPE_CHECKING:
    from voi import examples, plots, studies
    from voi._analysis.best_groups import best_groups
    from voi._analysis.cea import acceptability, incremental
    from voi._analysis.compare import compare
    from voi._analysis.implementation import value_of_implementation
    from voi._analysis.measures import evpi, evppi, evppivar, evsi, evsivar, nested_expectation
    from voi._analysis.nested import multilevel_mc, nested_mc
    from voi._analysis.population import population_value
    from voi._analysis.stratifying import value_of_stratifying
    from voi._core.errors import InputError, TaskError
    from voi._data.psa import PSA
    from voi._estimators.guided import Guided
    from voi._estimators.likelihood.gaussian import GaussianApproximation
    from voi._estimators.likelihood.importance import ImportanceSampling
    from voi._estimators.likelihood.moments import MomentMatching
    from voi._estimators.regression.gam import GAM
    from voi._estimators.regression.gp import GP
    from voi._estimators.regression.smoother import Regression, Spline
    from voi._estimators.sparsegrid.methods import Simple, SparseGrid
    from voi._io.read import read_psa, read_table, readings
    from voi._io.readings.reading import Reading
    from voi._model.run import run_model
    from voi._report.report import report
    from voi._results.comparison import Comparison
    from voi._results.result import Result
    from voi._trial.access.run import access
    from voi._trial.best_design import best_design
    from voi._trial.enbs import enbs
    from voi._trial.price_cuts import price_cuts
    from voi._trial.result import ENBS

# Each name is imported when it is first used, so that a command loads only what it needs.
_MODULES = {
    "_analysis.best_groups": ("best_groups",),
    "_analysis.cea": ("acceptability", "incremental"),
    "_analysis.compare": ("compare",),
    "_analysis.implementation": ("value_of_implementation",),
    "_analysis.measures": ("evpi", "evppi", "evppivar", "evsi", "evsivar", "nested_expectation"),
    "_analysis.nested": ("multilevel_mc", "nested_mc"),
    "_analysis.population": ("population_value",),
    "_analysis.stratifying": ("value_of_stratifying",),
    "_core.errors": ("InputError", "TaskError"),
    "_data.psa": ("PSA",),
    "_estimators.guided": ("Guided",),
    "_estimators.likelihood.gaussian": ("GaussianApproximation",),
    "_estimators.likelihood.importance": ("ImportanceSampling",),
    "_estimators.likelihood.moments": ("MomentMatching",),
    "_estimators.regression.gam": ("GAM",),
    "_estimators.regression.gp": ("GP",),
    "_estimators.regression.smoother": ("Regression", "Spline"),
    "_estimators.sparsegrid.methods": ("Simple", "SparseGrid"),
    "_io.read": ("read_psa", "read_table", "readings"),
    "_io.readings.reading": ("Reading",),
    "_model.run": ("run_model",),
    "_report.report": ("report",),
    "_results.comparison": ("Comparison",),
    "_results.result": ("Result",),
    "_trial.access.run": ("access",),
    "_trial.best_design": ("best_design",),
    "_trial.enbs": ("enbs",),
    "_trial.price_cuts": ("price_cuts",),
    "_trial.result": ("ENBS",),
}
_SUBMODULES = ("examples", "plots", "studies")

__all__ = [
    "Comparison",
    "ENBS",
    "GAM",
    "GP",
    "GaussianApproximation",
    "Guided",
    "ImportanceSampling",
    "InputError",
    "MomentMatching",
    "PSA",
    "Reading",
    "Regression",
    "Result",
    "Simple",
    "SparseGrid",
    "Spline",
    "TaskError",
    "__version__",
    "acceptability",
    "access",
    "best_design",
    "best_groups",
    "compare",
    "enbs",
    "evpi",
    "evppi",
    "evppivar",
    "evsi",
    "evsivar",
    "examples",
    "incremental",
    "multilevel_mc",
    "nested_expectation",
    "nested_mc",
    "plots",
    "population_value",
    "price_cuts",
    "read_psa",
    "read_table",
    "readings",
    "report",
    "run_model",
    "studies",
    "value_of_implementation",
    "value_of_stratifying",
]


def _load(name: str) -> object:
    if name in _SUBMODULES:
        return _import_module(f"voi.{name}")
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(_import_module(f"voi.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'voi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not _typing.TYPE_CHECKING:  # a type checker would take it to allow any name
    __getattr__ = _load
