"""Pickles name the module of each class. These names let those that earlier releases made find their classes."""

import sys
from importlib import import_module
from types import ModuleType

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


def _stand_in(old: str, new: str) -> ModuleType:
    """A module that imports the real one only when a pickle asks it for a class."""

    def find(name: str) -> object:
        if name.startswith("__"):  # tools ask every module for such names
            raise AttributeError(name)
        return getattr(import_module(new), name)

    module = ModuleType(old)
    vars(module)["__getattr__"] = find
    return module


sys.modules.update({f"voi.{old}": _stand_in(f"voi.{old}", f"voi.{new}") for old, new in _MOVED.items()})
