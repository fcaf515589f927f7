"""Where in a file the inputs stand, so that an error about a value can name the file's own row."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

ORIGIN = "voi: origin"  # its key in a table's attrs
SAMPLED = 16  # rows, which are enough to show that a column has since been sorted, cut or worked out anew


@dataclass(frozen=True, eq=False)
class Origin:
    where: str
    rows: pd.Index  # the file's number for each
    sample: pd.DataFrame

    @classmethod
    def of(cls, where: str, rows: pd.Index, inputs: pd.DataFrame) -> "Origin":
        return cls(where, rows, inputs.iloc[:: 1 + len(inputs) // SAMPLED].copy())

    def row(self, column: pd.Series, position: int) -> int | None:
        """None unless the column is as it was read."""
        if len(column) != len(self.rows) or column.name not in self.sample:
            return None
        as_read = np.array_equal(column.iloc[:: 1 + len(column) // SAMPLED], self.sample[column.name])
        return int(self.rows[position]) if as_read else None

    def dumps(self) -> str:
        return json.dumps([self.where, self.rows.tolist(), self.sample.select_dtypes("number").to_dict("list")])

    @classmethod
    def loads(cls, text: str) -> "Origin":
        where, rows, sample = json.loads(text)
        return cls(where, pd.Index(rows), pd.DataFrame(sample))

    def __deepcopy__(self, memo: Any) -> "Origin":
        return self  # pandas copies a table's attrs at every step
