"""The cells below a header, while they are made into a table. Rows are counted from 1, as in a spreadsheet."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import say
from voi._data.record import Entry
from voi._io.addresses import letter


class BadCell(InputError):
    row = 0


@dataclass
class Body:
    """`cells` has numbered columns, and the file's row numbers as its index."""

    cells: pd.DataFrame
    names: list[str]
    where: str
    record: list[Entry]
    is_block: bool = False  # then its columns have been chosen and named already
    skips_failures: bool = False  # whether a row of errors is left out with a warning, rather than refused
    finite: set[Any] = field(init=False)  # the columns that are all finite numbers, as most are; they need no checks

    def __post_init__(self) -> None:
        dated = self.cells.select_dtypes(["datetime", "timedelta"]).columns
        if len(dated):
            self.cells = self.cells.astype(dict.fromkeys(dated, object))
        numbers = self.cells.select_dtypes(float)
        self.finite = {k for k, column in numbers.items() if np.isfinite(column.to_numpy()).all()}

    def fault(self, row: int, k: int, problem: str) -> BadCell:
        column = say("{} ({!r})", letter(k), self.names[k]) if self.names[k] else letter(k)
        error = BadCell(say("{}, row {}, column {}: {}", self.where, row, column, problem))
        error.row = row
        return error

    def name_of(self, k: int) -> str:
        return self.names[k] or f"column {letter(k)}"
