"""A survival curve of a named distribution, whose parameters are inputs."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from voi._core.errors import InputError, unknown
from voi._core.messages import Message, joined, say
from voi._core.types import Array
from voi._data.vocabulary import Word
from voi.studies._distributions import DISTRIBUTIONS, SIGNED, TINY, Form
from voi.studies._inputs import Given, doubts_of_logs, each_of, in_a_sentence, one_or_more, value_of

NEARLY_ALL = 0.99  # few trials run until a larger share has had the event
_ALSO_CALLED = {
    "exp": "exponential",
    "llogis": "loglogistic",
    "lnorm": "lognormal",
    "generalisedgamma": "gengamma",
    "generalizedgamma": "gengamma",
}
_A_RATE = Word(r"lam(?:b?da)?|λ|rate|haz(?:ard)?")
_OTHER = {"scale": "rate", "rate": "scale"}


def distribution_called(name: object) -> str:
    """Its key in DISTRIBUTIONS, however it is spelt: "Log-logistic" and flexsurv's "llogis" are "loglogistic"."""
    plain = re.sub(r"[ _.-]", "", str(name).lower())
    key = _ALSO_CALLED.get(plain, plain)
    if key not in DISTRIBUTIONS:
        raise unknown("distribution", name, DISTRIBUTIONS)
    return key


class Parametric:
    """A survival curve for `Survival`, from a distribution and the inputs that hold its parameters.

    Parameters
    ----------
    distribution : str
        "exponential", "weibull", "gompertz", "loglogistic", "lognormal", "gamma" or "gengamma".
    **parameters : str, float or list
        Each an input, or known, on its natural scale. A list has one for each arm, control first. The names are
        flexsurv's: `rate`; `shape` and `scale`; `shape` and `rate`; `meanlog` and `sdlog`; or `mu`, `sigma` and `Q`. A
        Weibull with `shape` and `rate` is exp(-rate t^shape). docs/studies.md has each formula.

    Examples
    --------
    >>> rivals = {
    ...     "Weibull": voi.studies.Parametric("weibull", shape="gamma", rate="lambda"),
    ...     "Log-normal": voi.studies.Parametric("lognormal", meanlog="mu", sdlog="sigma"),
    ... }
    >>> voi.studies.Survival(rivals, hazard_ratio="hr", follow_up=2).pars
    ('scenario', 'gamma', 'lambda', 'mu', 'sigma', 'hr')
    """

    def __init__(self, distribution: str, **parameters: Given | Sequence[Given]) -> None:
        self._key = distribution_called(distribution)
        self._distribution = DISTRIBUTIONS[self._key]
        form = self._distribution.form_of(set(parameters))
        if form is None:
            takes = "; or ".join(" and ".join(one.parameters) for one in self._distribution.forms)
            given = " and ".join(parameters) or "none"
            raise InputError(f"The {self._distribution.words} curve takes {takes}. It was given {given}.")
        self._parameters = {
            name: each_of(one_or_more(parameters[name], name, -np.inf if (self._key, name) in SIGNED else 0))
            for name in form.parameters
        }
        if len(set(map(len, self._parameters.values())) - {1}) > 1:
            counts = " and ".join(f"{len(given)} {name}s" for name, given in self._parameters.items())
            raise InputError(f"There are {counts}. Give one, or one for each arm.")

    def __reduce__(self) -> tuple[object, ...]:
        return _made, (self._key, self._parameters)  # a form's function cannot be pickled

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parametric) and repr(other) == repr(self)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        each = (f"{name}={list(given) if len(given) > 1 else given[0]!r}" for name, given in self._parameters.items())
        return f"Parametric({self._key!r}, {', '.join(each)})"

    @property
    def _named(self) -> list[str]:
        return [one for given in self._parameters.values() for one in given if isinstance(one, str)]

    @property
    def _each_arm(self) -> list["ArmsCurve"]:
        """A parameter that is given once is shared by all the arms."""
        count = max(map(len, self._parameters.values()))
        return [
            ArmsCurve(self._key, {name: given[k % len(given)] for name, given in self._parameters.items()})
            for k in range(count)
        ]


def _made(distribution: str, parameters: Mapping[str, Sequence[Given]]) -> Parametric:
    return Parametric(distribution, **parameters)


class ArmsCurve:
    """The parametric curve of one arm."""

    def __init__(self, distribution: str, parameters: Mapping[str, Given]) -> None:
        self.distribution, self.parameters = distribution, parameters

    @property
    def named(self) -> list[str]:
        return [one for one in self.parameters.values() if isinstance(one, str)]

    @property
    def form(self) -> Form:
        form = DISTRIBUTIONS[self.distribution].form_of(set(self.parameters))
        assert form is not None
        return form

    def hazard(self, inputs: pd.DataFrame, times: Array) -> Array:
        """The cumulative hazard, rows by times."""

        def column(name: str) -> Array:
            if (self.distribution, name) in SIGNED:
                return value_of(inputs, self.parameters[name], name)[:, None]
            hint = " If it is a log, add a column with its exponential."
            return np.maximum(value_of(inputs, self.parameters[name], name, kind=name, hint=hint), TINY)[:, None]

        with np.errstate(divide="ignore", over="ignore"):  # at time 0, and long after the last event
            return np.minimum(self.form.hazard(times, *map(column, self.form.parameters)), 1 / TINY)

    def in_words(self) -> Message:
        each = [say("{} {}", name, in_a_sentence([given])) for name, given in self.parameters.items()]
        return joined([joined(each[:-1], ", "), each[-1]], " and ")

    def doubts(self, inputs: pd.DataFrame, follow_up: float, how: str = "") -> Iterator[str]:
        """`how` says how to give a scale as a rate, or a rate as a scale, where that is not just its name."""
        for role, other in (("shape", "scale"), ("scale", "shape")):
            name = str(self.parameters.get(role, ""))
            if other in self.parameters and other in name.lower() and role not in name.lower():
                yield say(
                    "{!r} was taken for a {}, against its name. Check the order of shapes and scales.", name, role
                ).about(role)
        for role in _OTHER.keys() & self.parameters:
            yield from self._doubts_of_form(role, inputs, follow_up, how)
        natural = [role for role in self.parameters if (self.distribution, role) not in SIGNED and role != "sdlog"]
        yield from doubts_of_logs([name for name in map(self.parameters.get, natural) if isinstance(name, str)])

    def _share_with_event(self, inputs: pd.DataFrame, time: float) -> float:
        return float(-np.expm1(-np.median(self.hazard(inputs, np.array([time])))))

    def _doubts_of_form(self, role: str, inputs: pd.DataFrame, follow_up: float, how: str) -> Iterator[str]:
        """A rate passes for a scale, and some packages call it one. Its name or its values may give it away."""
        given, other = self.parameters[role], _OTHER[role]
        swapped = {other if name == role else name: one for name, one in self.parameters.items()}
        if not DISTRIBUTIONS[self.distribution].form_of(set(swapped)):
            return
        rival = ArmsCurve(self.distribution, swapped)
        share, otherwise = (curve._share_with_event(inputs, follow_up) for curve in (self, rival))
        by_name = role == "scale" and bool(_A_RATE.search(str(given)))
        if by_name or share > NEARLY_ALL > otherwise:
            yield say(
                "{given} was taken for the {role} in {formula}{name}. Then {share:.1%} have the event by time "
                "{time:g}. If it is the {other}{usual} in {rival}, {otherwise:.1%} do: give it as the {other}{how}.",
                given=in_a_sentence([given]),
                role=role,
                formula=self.form.survival,
                name=", against its name" if by_name else "",
                share=share,
                time=follow_up,
                other=other,
                usual=", or lambda," if other == "rate" else "",
                rival=rival.form.survival,
                otherwise=otherwise,
                how=how,
            ).about(role)
