"""The engine of the regression methods: fit the net benefits, then average the best fitted value of each row."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from voi._core.errors import InputError
from voi._core.messages import say
from voi._core.types import Array
from voi._estimators.base import USE_GUIDED, Fit, Method, Outputs, Predictors
from voi._estimators.estimate import Z95, Estimate, Shown
from voi._estimators.pilot.fit import fit_pilot, predict_rest
from voi._estimators.rules import corrections, follow, plug_in

FOLDS = 5


class Smoother(Method):
    def _fit(self, x: Array, y: Predictors, rng: np.random.Generator) -> Fit:
        raise NotImplementedError

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        fit = self._fit(outputs.x, y, rng)
        rule = follow(outputs, fit.fitted)
        shown = Shown.of(outputs.options, outputs.x, fit.fitted, fit.terms)
        found = rule.estimate(plug_in(outputs, fit.fitted), shown=shown)
        if fit.held_out is None:
            unseen = rule.gain.value - corrections(outputs, fit)[0]
        else:
            unseen = follow(outputs, fit.held_out).gain.value
        gap = np.abs(found.value - unseen)
        is_clear = gap > Z95 * found.se
        if not is_clear.any():
            return found
        note = (
            "The fitted values promise a gain that their choices do not earn on rows left out, or the reverse: the "
            "regression overfits or has the wrong shape. The interval was widened." + USE_GUIDED
        )
        return found.but(extra=np.where(is_clear, (gap / Z95) ** 2, 0)).noting({"misfit": note})


@dataclass(unsafe_hash=True)
class Spline(Smoother):
    """The fitted values of the default method's regression, with no corrections. It has no options.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000, method=voi.Spline())
    >>> 300 < float(result) < 450
    True
    """

    def _predict_rest(self, x: Array, y: Predictors, seen: Array) -> Array:
        return predict_rest(x, y, seen)

    def _fit(self, x: Array, y: Predictors, rng: np.random.Generator) -> Fit:
        return fit_pilot(x, y)


@dataclass(unsafe_hash=True)
class Regression(Smoother):
    """A regression of your own. Copies of it are fitted to each difference between options.

    Parameters
    ----------
    model : object
        With `fit(X, y)` and `predict(X)`, as in scikit-learn.

    Examples
    --------
    >>> class Line:
    ...     def fit(self, x, y):
    ...         self.coefficients = np.polyfit(x[:, 0], y, 1)
    ...
    ...     def predict(self, x):
    ...         return np.polyval(self.coefficients, x[:, 0])
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000, method=voi.Regression(Line()))
    >>> 300 < float(result) < 450
    True
    """

    model: Any

    def __post_init__(self) -> None:
        if isinstance(self.model, type) or not all(callable(getattr(self.model, n, None)) for n in ("fit", "predict")):
            raise InputError(
                say("Regression needs an object with fit(X, y) and predict(X), not {!r}.", self.model).about("model")
            )

    def _predict(self, design: Array, target: Array, wanted: Array) -> Array:
        model = copy.deepcopy(self.model)
        model.fit(design.copy(), target.copy())
        values = np.asarray(model.predict(wanted.copy()), dtype=float).ravel()
        if len(values) != len(wanted) or not np.isfinite(values).all():
            raise InputError(f"{type(model).__name__}.predict must return one finite number for each row.")
        return values

    def _fit(self, x: Array, y: Predictors, rng: np.random.Generator) -> Fit:
        design, fold = y.matrix(), rng.permutation(len(x)) % FOLDS
        fitted, held_out = np.empty_like(x), np.empty_like(x)
        for j, target in enumerate(x.T):
            fitted[:, j] = self._predict(design, target, design)
            for out in (fold == k for k in range(FOLDS)):
                held_out[out, j] = self._predict(design[~out], target[~out], design[out])
        return Fit(fitted, np.zeros(len(x)), held_out=held_out)
