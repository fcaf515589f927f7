"""The decisions in a PSA: one for everyone, or one for each subgroup. What is known of them, whatever the method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.runtime import cached_property, serial_blas
from voi._data.dependence import rows_of
from voi._data.tables import predictors
from voi._estimators.adjust import WholeTable, scores_of
from voi._estimators.base import Outputs, Predictors
from voi._estimators.estimate import Estimate
from voi._estimators.interval import Perfect
from voi._estimators.links import Scores
from voi._estimators.options import contenders
from voi._estimators.rows import Rows

Names = tuple[str, ...]


def _usable(frame: pd.DataFrame) -> Predictors:
    """The columns that can be regressed on. An input that nobody asked about must not stop the analysis."""
    try:
        return predictors(frame, "inputs")
    except InputError:
        good = []
        for name in frame.columns:
            try:
                good.append(predictors(frame[[name]], "inputs").names[0])
            except InputError:
                continue
        return predictors(frame[good], "inputs")


class Simulations:
    """What all subgroups share: the inputs that vary, and how the rows were drawn."""

    def __init__(self, outputs: Outputs, frame: pd.DataFrame | None) -> None:
        y = Predictors((), (), ()) if frame is None else _usable(frame)
        self.inputs = y = y.select([k for k, column in enumerate(y.columns) if column.min() < column.max()])
        numeric = {name: c for name, c, coded in zip(y.names, y.columns, y.categorical, strict=True) if not coded}
        kinds = [""] if len(outputs.parts) == 1 else ["effect of ", "cost of "]
        own = {
            kind + name: column
            for kind, part in zip(kinds, outputs.parts, strict=True)
            for name, column in zip(outputs.options, part.T, strict=True)
        }
        self.rows: Rows = rows_of(numeric, own, outputs.rows)

    @cached_property
    def scores(self) -> Scores:
        return scores_of(self.inputs, self.rows)


@dataclass
class Decision:
    share: float  # of the population
    outputs: Outputs
    simulations: Simulations

    def __post_init__(self) -> None:
        self.outputs = outputs = replace(self.outputs, sampling=self.simulations.rows)
        self.estimates: dict[tuple[str, int], dict[Names, Estimate]] = {}  # by method and seed, and then by inputs
        winners, possible = contenders(outputs)
        self.contending = outputs.only(winners)
        self.wider = outputs.only(possible) if possible != winners else None

    @cached_property
    def perfect(self) -> Perfect:
        return Perfect.of(self.contending)

    @property
    def can_adjust(self) -> bool:
        return WholeTable.can_fit(self.contending, self.simulations.inputs)

    @cached_property
    def whole_table(self) -> WholeTable | None:
        if not self.can_adjust:
            return None
        with serial_blas():
            return WholeTable.fit(self.contending, self.simulations.inputs, self.simulations.scores)


def losses(decisions: Sequence[Decision]) -> dict[str, list[list[float]]]:
    """For each option and threshold: the mean net benefit forgone against the best option, and its variance."""
    first = decisions[0].outputs
    x = np.hstack([one.outputs.x for one in decisions])
    contrasts = np.concatenate([one.share * one.outputs.contrasts for one in decisions], axis=1)
    mean, rows = first.rows.mean(x), first.rows
    centred = rows.within_strata(x) - mean
    covariance = rows.weighted(centred).T @ centred / (rows.count * effective_rows(decisions))
    table = np.array([-mean @ contrasts, ((covariance @ contrasts) * contrasts).sum(axis=1)])
    return dict(zip(first.options, table.T.tolist(), strict=True))


def effective_rows(decisions: Sequence[Decision]) -> float:
    return min(one.contending.effective_rows for one in decisions)


def choices_in_words(options: Iterable[str], subgroups: Iterable[str]) -> str:
    """One option's name if everyone gets it, and else each subgroup's."""
    options = list(options)
    if len(set(options)) == 1:
        return options[0]
    return "; ".join(f"{label}: {option}" for label, option in zip(subgroups, options, strict=True))
