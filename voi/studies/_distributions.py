"""The parametric distributions of a time to an event, in each of the forms in which models write them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from voi._core.types import Array

TINY = 1e-100
NEARLY_LOGNORMAL = 1e-5  # a generalised gamma's Q; below it, the incomplete gamma function loses more than it adds
SIGNED = {("gompertz", "shape"), ("lognormal", "meanlog"), ("gengamma", "mu"), ("gengamma", "Q")}


def _hazard_of(alive: Array) -> Array:
    return -np.log(np.maximum(alive, TINY))


def _gamma(t: Array, shape: Array, rate: Array) -> Array:
    from scipy.special import gammaincc

    return _hazard_of(gammaincc(shape, rate * t))


def _lognormal(t: Array, meanlog: Array, sdlog: Array) -> Array:
    from scipy.special import ndtr

    return _hazard_of(ndtr((meanlog - np.log(t)) / sdlog))


def _gompertz(t: Array, shape: Array, rate: Array) -> Array:
    from scipy.special import exprel

    return rate * t * exprel(shape * t)


def _generalised_gamma(t: Array, mu: Array, sigma: Array, q: Array) -> Array:
    """Prentice (1974). A Q of 1 is a Weibull, and a Q of 0 a log-normal."""
    from scipy.special import gammainc, gammaincc

    is_lognormal = np.abs(q) < NEARLY_LOGNORMAL
    q = np.where(is_lognormal, 1, q)
    reached = np.exp(q * (np.log(t) - mu) / sigma) / q**2
    alive = np.where(q > 0, gammaincc(q**-2.0, reached), gammainc(q**-2.0, reached))
    return np.where(is_lognormal, _lognormal(t, mu, sigma), _hazard_of(alive))


class Form(NamedTuple):
    parameters: tuple[str, ...]
    survival: str  # its formula, for the user
    hazard: Callable[..., Array]  # cumulative, from the times and the parameters in order


class Distribution(NamedTuple):
    words: str
    forms: tuple[Form, ...]

    @property
    def parameters(self) -> list[str]:
        return list(dict.fromkeys(name for form in self.forms for name in form.parameters))

    def form_of(self, parameters: set[str]) -> Form | None:
        return next((form for form in self.forms if set(form.parameters) == parameters), None)


_BY_SCALE, _BY_RATE = ("shape", "scale"), ("shape", "rate")
DISTRIBUTIONS = {
    "exponential": Distribution("exponential", (Form(("rate",), "exp(-rate t)", lambda t, rate: rate * t),)),
    "weibull": Distribution(
        "Weibull",
        (
            Form(_BY_SCALE, "exp(-(t / scale)^shape)", lambda t, shape, scale: (t / scale) ** shape),
            Form(_BY_RATE, "exp(-rate t^shape)", lambda t, shape, rate: rate * t**shape),
        ),
    ),
    "gompertz": Distribution("Gompertz", (Form(_BY_RATE, "exp(-rate (exp(shape t) - 1) / shape)", _gompertz),)),
    "loglogistic": Distribution(
        "log-logistic",
        (
            Form(_BY_SCALE, "1 / (1 + (t / scale)^shape)", lambda t, shape, scale: np.log1p((t / scale) ** shape)),
            Form(_BY_RATE, "1 / (1 + rate t^shape)", lambda t, shape, rate: np.log1p(rate * t**shape)),
        ),
    ),
    "lognormal": Distribution(
        "log-normal",
        (
            Form(("meanlog", "sdlog"), "1 - Φ((log t - meanlog) / sdlog)", _lognormal),
            Form(
                _BY_SCALE, "1 - Φ(log(t / scale) / shape)", lambda t, shape, scale: _lognormal(t, np.log(scale), shape)
            ),
        ),
    ),
    "gamma": Distribution(
        "gamma",
        (
            Form(_BY_RATE, "1 - pgamma(rate t, shape)", _gamma),
            Form(_BY_SCALE, "1 - pgamma(t / scale, shape)", lambda t, shape, scale: _gamma(t, shape, 1 / scale)),
        ),
    ),
    "gengamma": Distribution(
        "generalised gamma", (Form(("mu", "sigma", "Q"), "1 - pgengamma(t, mu, sigma, Q)", _generalised_gamma),)
    ),
}
