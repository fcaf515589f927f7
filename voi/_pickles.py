"""Pickles name the module of each class. These names let those that earlier releases made find their classes."""

import sys
from importlib import import_module

_MOVED = {
    "_errors": "_core.errors",
    "_psa": "_data.psa",
    "_result": "_results.result",
    "_enbs": "_trial.result",
    "_results.enbs": "_trial.result",
    "_io.choice": "_io.readings.reading",
    "_compare": "_results.comparison",
    "estimators": "_estimators",
    "estimators.base": "_estimators.base",
    "estimators.guided": "_estimators.guided",
    "estimators.sparsegrid": "_estimators.sparsegrid.methods",
    "estimators.regression": "_estimators.regression.smoother",
    **{f"estimators.{name}": f"_estimators.regression.{name}" for name in ("gam", "gp")},
    **{f"estimators.{name}": f"_estimators.likelihood.{name}" for name in ("importance", "moments", "gaussian")},
}

sys.modules.update({f"voi.{old}": import_module(f"voi.{new}") for old, new in _MOVED.items()})
