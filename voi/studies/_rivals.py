"""The `curve` of a `Survival`: that of one arm, of each arm, or of each arm in each scenario."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import joined, say
from voi._core.types import Array
from voi._data.psa import how_to_join
from voi._data.scenarios import SCENARIO
from voi.studies._base import text_of
from voi.studies._inputs import names_of
from voi.studies._parametric import ArmsCurve, Parametric


def _is_whole(curve: Any) -> bool:
    return callable(curve) or isinstance(curve, Parametric)


def _listed(given: Any) -> list[Any]:
    """A list of names is one curve, and a list of anything else has a curve for each arm."""
    nested = isinstance(given, list | tuple) and any(_is_whole(one) or np.ndim(one) for one in given)
    return list(given) if nested else [given]


def _checked(given: Any) -> Any:
    curves = [one if _is_whole(one) else names_of(one, "curve") for one in _listed(given)]
    return curves[0] if len(curves) == 1 else tuple(curves)


def checked_curves(given: Any) -> Any:
    """The argument in a form that can be hashed, as a search over a design's features needs."""
    return Rivals(given) if isinstance(given, Mapping) else _checked(given)


def each_arm(given: Any) -> list[Any]:
    """Each arm's curve: an `ArmsCurve`, a function or a tuple of names."""
    return [curve for one in _listed(given) for curve in (one._each_arm if isinstance(one, Parametric) else [one])]


def named_by(curve: Any) -> list[str]:
    """The inputs that one arm's curve names. A function names none."""
    if isinstance(curve, ArmsCurve):
        return curve.named
    return [] if callable(curve) else list(curve)


class Rivals(Mapping[str, Any]):
    """The curves of each scenario, by its name."""

    def __init__(self, given: Mapping[Any, Any]) -> None:
        self._curves = {str(label): _checked(own) for label, own in given.items()}
        counts = {label: len(each_arm(own)) for label, own in self._curves.items()}
        if not counts:
            raise InputError(say("No scenario has a curve. Give one for each, by its name.").about("curve"))
        if len(set(counts.values())) > 1:
            each = joined((say("{!r} has {}", label, count) for label, count in counts.items()), ", ")
            raise InputError(say("Every scenario needs a curve for the same arms, but {}.", each).about("curve"))
        self.arms = max(counts.values())

    def __getitem__(self, label: str) -> Any:
        return self._curves[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    def __hash__(self) -> int:
        return hash(frozenset(self._curves.items()))

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{label!r}: {text_of(own)}" for label, own in self.items()) + "}"

    def rows_in(self, inputs: pd.DataFrame) -> dict[str, Array]:
        """A mask of the rows of each scenario that has any."""
        if SCENARIO not in inputs:
            raise InputError("A curve for each scenario needs a PSA with scenarios." + how_to_join("scenarios"))
        codes, labels = pd.factorize(inputs[SCENARIO])
        if missing := [label for label in map(str, labels) if label not in self]:
            template = "There is no curve for {}, but only for {}. Give one for every scenario, by its name."
            raise InputError(say(template, listing(missing), listing(self, 30)).about("curve"))
        return {str(label): codes == k for k, label in enumerate(labels)}

    def check_all_are_in(self, inputs: pd.DataFrame) -> None:
        known = self.rows_in(inputs)
        if strangers := [label for label in self if label not in known]:
            template = "There is a curve for {}, but the scenarios are {}. Leave it out."
            raise InputError(say(template, listing(strangers), listing(known, 30)).about("curve"))
