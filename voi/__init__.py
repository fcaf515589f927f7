"""Value-of-information analysis for health economics.

The public interface is the names below, with `voi.studies`, `voi.plots` and `voi.examples`.
"""

from voi import examples, studies
from voi._errors import InputError, TaskError
from voi._measures import evpi, evppi, evsi, nested_expectation
from voi._psa import PSA
from voi._result import Result
from voi._version import __version__
from voi.estimators.gam import GAM
from voi.estimators.gp import GP
from voi.estimators.guided import Guided
from voi.estimators.regression import Regression, Spline
from voi.estimators.sparsegrid import Simple, SparseGrid
from voi.io.read import read_psa, read_table

__all__ = [
    "GAM",
    "GP",
    "PSA",
    "Guided",
    "InputError",
    "Regression",
    "Result",
    "Simple",
    "SparseGrid",
    "Spline",
    "TaskError",
    "__version__",
    "evpi",
    "evppi",
    "evsi",
    "examples",
    "nested_expectation",
    "read_psa",
    "read_table",
    "studies",
]
