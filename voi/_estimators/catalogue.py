"""The short names of the methods."""

from typing import Any

from voi._core.errors import InputError, unknown
from voi._core.messages import Arg, Phrase, advice, say
from voi._estimators.base import Method
from voi._estimators.guided import Guided
from voi._estimators.likelihood.gaussian import GaussianApproximation
from voi._estimators.likelihood.importance import ImportanceSampling
from voi._estimators.likelihood.moments import MomentMatching
from voi._estimators.regression.gam import GAM
from voi._estimators.regression.gp import GP
from voi._estimators.regression.smoother import Spline
from voi._estimators.sparsegrid.methods import Simple, SparseGrid

_FOR_SUMMARIES = (Guided(), SparseGrid(), Simple(), Spline(), GP(), GAM(), GAM(additive=True))
_FOR_STUDIES = (ImportanceSampling(), MomentMatching(), GaussianApproximation())
METHODS: dict[str, Method] = {method.name: method for method in (*_FOR_SUMMARIES, *_FOR_STUDIES)}
USUAL = ("guided", "sparsegrid", "simple", "gam", "gam-additive")  # those that `compare` sets side by side


def resolve(method: Any) -> Method:
    if isinstance(method, list | tuple) and len(method) == 1:
        method = method[0]
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        objects = advice(
            ", an object such as {}, or a model with fit and predict inside {}",
            Phrase(python="voi.SparseGrid()"),
            Phrase(python="voi.Regression(model)"),
        )
        raise InputError(say("Unknown {} {!r}. Give a name such as 'guided'{}.", Arg("method"), method, objects))
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    return METHODS[method]
