"""Where a table of joined scenarios holds fillers: draws of an input that the row's own model does not have."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voi._core.types import Array
from voi._data.scenarios import LEAST_GAP, TESTED_ROWS, beyond_chance, rank_scores

REFUSED_BY_CHANCE = 1e-6  # of summaries that owe nothing to the fillers


@dataclass(frozen=True, eq=False)
class Fillers:
    inputs: pd.DataFrame  # of the whole
    rows: Mapping[str, slice]  # of each scenario
    lacking: Mapping[str, list[str]]  # the inputs that are fillers in each scenario
    possible: tuple[str, ...]  # the scenarios with a probability above 0

    @property
    def that_count(self) -> dict[str, list[str]]:
        """The fillers of each scenario that has any and may be true."""
        return {label: self.lacking[label] for label in self.possible if self.lacking[label]}

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for names in self.that_count.values() for name in names))

    def only(self, names: Collection[str]) -> "Fillers":
        return replace(
            self, lacking={label: [one for one in own if one in names] for label, own in self.lacking.items()}
        )

    def within(self, table: pd.DataFrame) -> "Fillers":
        """The fillers among the inputs as a user gives them, who may have replaced some, or derived new columns."""
        table = table.reset_index(drop=True)
        kept = {name for name in table if name in self.inputs and np.array_equal(table[name], self.inputs[name])}
        lacking = {}
        for label, names in self.lacking.items():
            filled = kept.intersection(names)
            filled |= self._derived(table[[name for name in table if name not in kept]], label)
            lacking[label] = [name for name in table if name in filled]
        return replace(self, inputs=table, lacking=lacking)

    def _derived(self, columns: pd.DataFrame, label: str) -> set[str]:
        """The columns that follow a filler: in this scenario's rows, they repeat the rows that it was taken from."""
        found: set[str] = set()
        own = columns.iloc[self.rows[label]]
        varying = [name for name in own if own[name].nunique() > 1]
        for filler in self.lacking[label] if varying else ():
            lenders = [rows for other, rows in self.rows.items() if filler not in self.lacking[other]]
            lent = pd.concat([self.inputs[filler].iloc[rows] for rows in lenders]).drop_duplicates()
            sources = lent.index[pd.Index(lent).get_indexer(self.inputs[filler].iloc[self.rows[label]])]
            found |= {name for name in varying if np.array_equal(own[name], columns[name].iloc[sources])}
        return found

    def moved(self) -> pd.DataFrame:
        """The inputs with each filler moved down a row, which changes nothing that any model means."""
        moved = {}
        for name in self.names:
            order = np.arange(len(self.inputs))
            for label, names in self.that_count.items():
                if name in names:
                    order[self.rows[label]] = np.roll(order[self.rows[label]], 1)
            moved[name] = self.inputs[name].array.take(order)
        return pd.DataFrame({name: moved.get(name, column) for name, column in self.inputs.items()})

    def shown_by(self, summaries: Array) -> dict[str, list[str]]:
        """By scenario, the fillers that go with any summary. They are in random order, so it was made from them."""
        found, tests = {}, summaries.shape[1] * sum(map(len, self.that_count.values()))
        for label, names in self.that_count.items():
            fillers = self.inputs[names].iloc[self.rows[label]][:TESTED_ROWS].select_dtypes("number")
            own = pd.DataFrame(summaries[self.rows[label]][:TESTED_ROWS])
            correlations = np.abs(rank_scores(fillers).T @ rank_scores(own)).max(axis=1, initial=0) / len(own)
            shown = correlations > max(LEAST_GAP, beyond_chance(tests, len(own), REFUSED_BY_CHANCE))
            if shown.any():
                found[label] = list(fillers.columns[shown])
        return found
