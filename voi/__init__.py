"""Value-of-information analysis for health economics.

The public interface is the names below, with those of `voi.studies`, `voi.plots` and `voi.examples`.
"""

from voi import examples, plots, studies
from voi._cea import acceptability, incremental
from voi._compare import Comparison, compare
from voi._enbs import ENBS, enbs
from voi._errors import InputError, TaskError
from voi._measures import evpi, evppi, evppivar, evsi, evsivar, nested_expectation
from voi._nested import multilevel_mc, nested_mc
from voi._population import population_value
from voi._psa import PSA
from voi._result import Result
from voi._version import __version__
from voi.estimators.gam import GAM
from voi.estimators.gaussian import GaussianApproximation
from voi.estimators.gp import GP
from voi.estimators.guided import Guided
from voi.estimators.importance import ImportanceSampling
from voi.estimators.moments import MomentMatching
from voi.estimators.regression import Regression, Spline
from voi.estimators.sparsegrid import Simple, SparseGrid
from voi.io.read import read_psa, read_table
from voi.reporting.report import report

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
    "Regression",
    "Result",
    "Simple",
    "SparseGrid",
    "Spline",
    "TaskError",
    "__version__",
    "acceptability",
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
    "read_psa",
    "read_table",
    "report",
    "studies",
]
