"""How a PSA's outputs were rounded when they were saved. Weights, discounts and pooling hide that, so it is kept."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from voi._core.types import Array

FEWEST_VALUES = 5  # a column with fewer is more likely a count, or a few fixed cases
SAME = 2e-7  # values that differ by a smaller share are one value, but for the arithmetic of single precision
TINY = 1e-100  # smaller values count as 0
LOOKED_AT = 4000  # rows
MOST_FIGURES = 4  # more do no harm


@dataclass(frozen=True)
class Rounded:
    """The rounding of one table: its costs, say."""

    steps: Mapping[str, tuple[float, ...]]  # for each option, the width of each independent error in its values
    words: tuple[str, ...]  # such as "to the nearest 0.01"

    def times(self, factor: float) -> "Rounded":
        return replace(self, steps={name: tuple(factor * step for step in own) for name, own in self.steps.items()})

    def renamed(self, labels: Mapping[str, str]) -> "Rounded":
        return replace(self, steps={labels.get(name, name): own for name, own in self.steps.items()})

    def widths(self, options: Iterable[str]) -> Array:
        """The steps as a matrix, with a row for each error and a column for each of these options."""
        each = [self.steps.get(option, ()) for option in options]
        most = max(map(len, each))
        return np.array([[*own, *[0.0] * (most - len(own))] for own in each]).T


Rounding: TypeAlias = Mapping[str, Rounded]  # by the table's name


def _are_whole(values: Array) -> bool:
    return bool(np.abs(values - np.rint(values)).max() < 0.01)


def _step(values: Array) -> float:
    """The power of ten to which the values seem rounded, or 0. Some of them must be just one step apart."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > SAME * np.abs(values).max() + TINY]
    if len(gaps) < FEWEST_VALUES - 1:
        return 0.0
    step = 10.0 ** round(np.log10(gaps.min()))
    return step if _are_whole(np.append(values, gaps.min()) / step) and gaps.min() < 1.5 * step else 0.0


def _rounding_of_column(column: Array) -> tuple[float, str]:
    """The step, and the same in words. With significant figures it varies, and this is its root mean square."""
    values = column[:: 1 + len(column) // LOOKED_AT]
    step, sizes = _step(values), np.abs(values[np.abs(values) > TINY])
    decades = 10.0 ** np.floor(np.log10(sizes) + SAME)
    digits = sizes / decades  # as in 9.87 for 987
    figures = next((k for k in range(2, MOST_FIGURES + 1) if len(sizes) and _are_whole(digits * 10 ** (k - 1))), 0)
    if figures and _step(digits):
        steps = decades / 10 ** (figures - 1)
        if np.count_nonzero(steps > 1.5 * step) >= FEWEST_VALUES:  # fewer may end in 0 by chance
            return float(np.sqrt(np.square(steps).sum() / len(values))), f"to {figures} significant figures"
    return step, f"to the nearest {step:,.10g}"


def rounding_in(outputs: Mapping[str, pd.DataFrame]) -> Rounding:
    """What the values themselves show."""
    found = {}
    for name, table in outputs.items():
        each = dict(zip(table.columns, map(_rounding_of_column, table.to_numpy(float).T), strict=True))
        each = {option: own for option, own in each.items() if own[0]}
        words = tuple(text for _, text in sorted(each.values())[-1:])  # of the coarsest
        found[name] = Rounded({option: (step,) for option, (step, _) in each.items()}, words)
    return found


def of_the_average(groups: Iterable[tuple[float, Mapping[str, pd.DataFrame], Rounding]]) -> Rounding:
    """The rounding in the average of subgroups, from each one's share, outputs and rounding."""
    # Subgroups that have the same column have the same errors, which add up. Those of others are independent.
    steps: dict[str, dict[str, dict[tuple[int, int], float]]] = defaultdict(lambda: defaultdict(dict))
    words: dict[str, dict[str, None]] = defaultdict(dict)
    for share, outputs, rounding in groups:
        for name, table in outputs.items():
            words[name] |= dict.fromkeys(rounding[name].words)
            for option in rounding[name].steps.keys() & set(table.columns):
                in_steps = np.rint(table[option].to_numpy() / rounding[name].steps[option][0])  # whatever its weight
                own, column = steps[name][option], hash(in_steps.tobytes())
                for k, step in enumerate(rounding[name].steps[option]):
                    own[column, k] = own.get((column, k), 0) + share * step
    return {
        name: Rounded({option: tuple(own.values()) for option, own in steps[name].items()}, tuple(said))
        for name, said in words.items()
    }
