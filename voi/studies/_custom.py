"""The user's own designs, and several joined into one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, generator, number, whole
from voi._core.types import Array, Seed, Table
from voi._data.tables import as_frame, check_rows
from voi.studies._base import Study, names_of


@dataclass(unsafe_hash=True)
class Custom(Study):
    """A function that simulates a study, with what voi cannot tell from the function alone.

    Parameters
    ----------
    function : function
        `function(inputs, n, rng)` returns a row of summaries for each row of inputs.
    pars : list of str, optional
        The inputs that it informs: for the ceiling of the curve, and so that the others can be adjusted for.
    arms : float
        The number of participants is `arms * n`.
    likelihood : function, optional
        Like `Study.log_likelihood`, for the methods that need one.

    Examples
    --------
    >>> study = voi.studies.Custom(lambda inputs, n, rng: {"k": rng.binomial(n, inputs["p"])}, pars="p")
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['k']
    """

    function: Callable[[pd.DataFrame, int, np.random.Generator], Any]
    pars: Sequence[str] = ()  # type: ignore[assignment]
    arms: float = 1
    likelihood: Callable[[pd.DataFrame, pd.DataFrame, int], Any] | None = None
    _needs_all_inputs = True

    def __post_init__(self) -> None:
        if not callable(self.function) or isinstance(self.function, type):
            raise InputError(
                "A study must be a design such as voi.studies.Binomial('p'), or a function (inputs, n, rng) -> table; "
                f"not {self.function!r}."
            )
        pars = names_of(self.pars, "pars") if self.pars is not None and len(self.pars) else ()
        in_r = getattr(self.function, "__module__", "") == "rpytools.call"
        self.pars = pars
        self._arms = number(self.arms, "arms", 0, above=True)
        self._lives_in_r = in_r

    def __call__(self, inputs: Table, n: int, rng: Seed) -> pd.DataFrame:
        table = self.function((given := as_frame(inputs, "inputs")).copy(), whole(n, "n"), generator(rng))
        frame = as_frame(table, "The study's result")
        if len(frame) != len(given):
            raise InputError(
                f"The study returned {len(frame):,} rows for {len(given):,} rows of inputs. It must simulate one data "
                "set from each row, and return that data set's summaries as one row."
            )
        if not frame.index.equals(pd.RangeIndex(len(frame))):
            check_rows({"inputs": given, "the study's result": frame})
        return frame

    def log_likelihood(self, summaries: pd.DataFrame, inputs: pd.DataFrame, n: int) -> Array:
        if self.likelihood is None:
            raise InputError("This method needs the study's likelihood. Give voi.studies.Custom(..., likelihood=...).")
        values = np.array(self.likelihood(summaries.copy(), inputs.copy(), n), dtype=float)
        if values.shape != (len(summaries), len(inputs)) or not np.isfinite(values.max(axis=1)).all():
            raise InputError(
                f"The likelihood must return {len(summaries)} by {len(inputs)} log likelihoods (data sets by rows of "
                f"inputs), with a finite largest value in each row; its shape is {values.shape}."
            )
        return values

    def __repr__(self) -> str:
        return f"Custom({getattr(self.function, '__name__', 'function')}, pars={self.pars}, arms={self.arms:g})"


class Combined(Study):
    """Several studies at the same `n`, with independent data.

    Parameters
    ----------
    *studies : Study or function
        The parts.
    same_people : bool
        Whether they are measures of one group, so that each person is paid for once.

    Examples
    --------
    >>> study = voi.studies.Combined(voi.studies.Binomial("p"), voi.studies.NormalMean("q", 1))
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['1: events p', '2: estimate q']
    """

    def __init__(self, *studies: Study | Callable[..., Table], same_people: bool = False) -> None:
        if not studies:
            raise InputError("Combined needs at least one study.")
        self._studies = [study if isinstance(study, Study) else Custom(study) for study in studies]
        self._same_people = same_people
        named = [study.pars for study in self._studies]
        self.pars = tuple(dict.fromkeys(name for pars in named for name in pars)) if all(named) else ()
        self._needs_all_inputs = any(study._needs_all_inputs for study in self._studies)
        self._lives_in_r = any(study._lives_in_r for study in self._studies)

    def participants(self, n: int) -> float:
        counts = [study.participants(n) for study in self._studies]
        return max(counts) if self._same_people else sum(counts)

    def _recruited(self, n: int) -> dict[str, float]:
        each = [study._recruited(n) for study in self._studies]
        join = max if self._same_people else sum
        arms = {name: join([one.get(name, 0) for one in each]) for one in each for name in one}
        return arms if np.isclose(sum(arms.values()), self.participants(n)) else {"all": self.participants(n)}

    def _follow_up(self, n: int) -> float:
        return max(study._follow_up(n) for study in self._studies)

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        tables = [
            study(inputs, n, own) for study, own in zip(self._studies, rng.spawn(len(self._studies)), strict=True)
        ]
        return {f"{k}: {name}": table[name].array for k, table in enumerate(tables, 1) for name in table.columns}

    def log_likelihood(self, summaries: pd.DataFrame, inputs: pd.DataFrame, n: int) -> Array:
        total = np.zeros((len(summaries), len(inputs)))
        for k, study in enumerate(self._studies, 1):
            own = summaries.filter(regex=f"^{k}: ").rename(columns=lambda name: name.partition(": ")[2])
            total += study.log_likelihood(own, inputs, n)
        return total

    def __repr__(self) -> str:
        return f"Combined({', '.join(map(repr, self._studies))}, same_people={self._same_people})"
