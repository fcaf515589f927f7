"""From the cells below a header to a table of numbers and labels. Rows are counted from 1, as in a spreadsheet."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import Arg, advice, by, message_of, say
from voi._data.record import COLUMN, ROW, Entry, Reason, left_out, rows_in_words, used
from voi._data.vocabulary import counts_draws
from voi._io.draws import summaries
from voi._io.draws.cells import UNSAVED, Number, is_blank, is_error, marks_shown, read_number, tidy
from voi._io.draws.header import kind
from voi._io.draws.stacks import is_option, label
from voi._io.table import Fault, Table, letter

DATES = (date, time, timedelta)


def is_remark(name: str) -> bool:
    return bool(re.fullmatch(r"notes?|comments?|remarks?", name, re.IGNORECASE))


def _is_sorted(dates: pd.Series) -> bool:
    """Whether they are dates in order, like the times at which draws were run. Draws formatted as dates are not."""
    return len(set(map(type, dates)) - {date, datetime}) == 0 and dates.astype(str).is_monotonic_increasing


class _BadCell(InputError):
    row = 0


@dataclass
class Grid:
    """`body` has numbered columns, and the file's row numbers as its index."""

    body: pd.DataFrame
    names: list[str]
    where: str
    record: list[Entry]
    is_block: bool = False  # then its columns have been chosen and named already
    finite: set[Any] = field(init=False)  # the columns that are all finite numbers, as most are; they need no checks

    def __post_init__(self) -> None:
        self.finite = {
            k for k, column in self.body.select_dtypes(float).items() if np.isfinite(column.to_numpy()).all()
        }

    def fault(self, row: int, k: int, problem: str) -> _BadCell:
        column = say("{} ({!r})", letter(k), self.names[k]) if self.names[k] else letter(k)
        error = _BadCell(say("{}, row {}, column {}: {}", self.where, row, column, problem))
        error.row = row
        return error

    def table(self, decimal: str | None, points: bool = False) -> Table:
        """`points` says that the numbers already in `body` were read from text with decimal points."""
        self._drop_blanks()
        self._skip(summaries.labelled(self.body), Reason.SUMMARY)
        if self.body.empty:
            raise InputError(say("{} has no rows of draws below its column names.", self.where))
        positions = list(self.body.columns)
        labels = self._settle_columns()
        frame, bad = self._convert(decimal, points)
        faults = {
            self.names[k]: Fault(
                frame.index.get_loc(error.row),
                InputError(message_of(error)),
                blank=bool(pd.isna(self.body[k][error.row])),
                stored_as_text=all(isinstance(cell, DATES) for cell in self.body[k]),
            )
            for k, error in bad.items()
        }
        self.body = frame
        self._account_for_gaps()
        self._skip(summaries.unlabelled(frame.drop(columns=list(bad)), self.where), Reason.MEAN_OR_TOTAL)
        frame = self.body.reset_index(drop=True)
        if labels is not None:
            index = pd.Index(frame.pop(labels)).rename(None)
            if not any(index.equals(pd.Index(np.arange(len(index)) + start)) for start in (0, 1)):
                frame.index = index
        frame.columns = pd.Index([self.names[k] for k in frame.columns])
        if frame.columns.has_duplicates:
            twice = listing(frame.columns[frame.columns.duplicated()].unique())
            template = "{} has duplicate column names: {}. Give each column a name of its own."
            raise InputError(say(template, self.where, twice))
        in_sheet = {k: self.names[k] or f"column {letter(k)}" for k in positions}
        return Table(frame, self.where, self.record, faults=faults, rows=self.body.index, in_sheet=in_sheet)

    def _account_for_gaps(self) -> None:
        """A blank row may be a draw that failed, unless every other row is blank or the draws' numbers run on."""
        rows = self.body.index
        if rows[-1] - rows[0] < len(rows):
            return
        steps = np.diff(rows)
        counters = (column.to_numpy() for _, column in self.body.iloc[:, :3].items() if column.dtype.kind in "fiu")
        plain = (len(rows) > 2 and steps.min() == steps.max()) or any((np.diff(one) == 1).all() for one in counters)
        blank = np.setdiff1d(np.arange(rows[0], rows[-1]), rows)
        if plain:
            self.record += left_out(self.where, ROW, blank, Reason.BLANK, text="")
            return
        remedy = " If draws failed there, those that are left may be biased."
        remedy += advice(" If not, name the range {}.", by(cells="..."))
        verb = "was" if len(blank) == 1 else "were"
        text = say("In {}, {} {} skipped as blank.{}", self.where, rows_in_words(blank), verb, remedy)
        self.record += left_out(self.where, ROW, blank, Reason.BLANK, remedy, text)

    def _skip(self, rows: Sequence[int], reason: Reason) -> None:
        if rows:
            self.body = self.body.drop(index=rows)
            self.record += left_out(self.where, ROW, rows, reason)

    def _drop_blanks(self) -> None:
        for k in self.body.select_dtypes(exclude=["number", "bool"]):
            column = self.body[k].astype(object)
            self.body[k] = column.mask(column.map(is_blank).astype(bool), None)
        if self.finite:
            return
        empty = self.body.isna().to_numpy()
        blank, columns = empty.all(axis=1), np.flatnonzero(~empty.all(axis=0))
        filled = np.flatnonzero(~blank)
        gaps = filled[:-1][np.diff(filled) > 1]
        if len(columns) == 1 and 0 < len(gaps) < len(filled) - 1:  # with one column, a blank row is an empty cell
            raise self.fault(
                self.body.index[gaps[0] + 1], columns[0], "the cell is empty. Fill it in, or delete the row."
            )
        if blank.any():
            self.body = self.body[~blank]

    def _settle_columns(self) -> int | None:
        """Drop blank columns and remarks in the margin. Returns the column of row names, if there is one."""
        filled = {k: len(self.body) if k in self.finite else self.body[k].count() for k in self.body.columns}
        kept = [k for k in self.body.columns if filled[k]]
        first, last = kept[0], kept[-1]
        column = self.body[first]
        labels = len(kept) > 1 and filled[first] == len(column) and not all(self.names[k] for k in (first, last))
        text = [str(cell).strip().removesuffix(".0") for cell in column[:99]] if labels and column.is_unique else []
        words = bool(text) and all(kind(cell) == "t" for cell in text)
        counted = bool(text) and text == [str(k + 1) for k in range(len(text))]
        if (
            (words or counted)
            and not self.is_block
            and self.names[first]
            and filled[last] == len(column)
            and not counts_draws(self.names[first])
        ):
            self.names.insert(0, "")  # R's write.table
        labels = bool(text) and not self.names[first] and (words or all(map(str.isdigit, text)))
        if labels:
            said = say("Taken as row names in {}: column {}, which has no name.", self.where, letter(first))
            self.record.append(used(self.where, COLUMN, [f"column {letter(first)}"], "row names", said))
        others = kept[1:] if labels else kept.copy()  # the loop removes from `kept`
        for k in others:
            if filled[k] == len(column) and self.names[k] and not is_remark(self.names[k]):
                continue
            cells = self.body[k].dropna()
            apart = k > first and not filled.get(k - 1) and not any(self.names[k:]) and 2 * len(cells) < len(column)
            if (
                is_remark(self.names[k])
                or apart
                or (k > first and not self.names[k] and set(map(kind, cells)) == {"t"})
            ):
                self.record += left_out(self.where, COLUMN, [self.names[k] or f"column {letter(k)}"], Reason.REMARKS)
                kept.remove(k)
            elif not self.names[k]:
                raise self.fault(
                    cells.index[0],
                    k,
                    f"{cells.iloc[0]!s} is in a column without a name. Name the column, or check "
                    "that row for a separator too many, as in an unquoted 1,234.",
                )
        for k in self.body.columns:
            if self.names[k] and not filled[k] and not is_remark(self.names[k]):
                raise self.fault(self.body.index[0], k, "the whole column is empty. Fill it in, or delete it.")
        if len(kept) < self.body.shape[1]:
            self.body = self.body[kept]
        return first if labels else None

    def _convert(self, decimal: str | None, points: bool) -> tuple[pd.DataFrame, dict[int, _BadCell]]:
        """The values, and the first fault in each column that has one."""
        frame, read, bad = self.body.copy(deep=False), {}, {}
        others = ((k, c) for k, c in self.body.items() if k not in self.finite)
        doubtful = {k: c for k, c in others if c.dtype != float or not np.isfinite(c.to_numpy()).all()}
        for k, column in doubtful.items():
            try:
                found = self._cells(k, column)
            except _BadCell as error:
                bad[k] = error
                continue
            if isinstance(found, list):
                read[k] = found
            else:
                frame[k] = found
        shown = {k: marks_shown(numbers) for k, numbers in read.items()}
        in_file = set().union(*shown.values())
        if read and points and any(isinstance(v, float) and v % 1 for v in self.body.iloc[:200].to_numpy(object).flat):
            in_file.add(".")
        for k, numbers in read.items():
            try:
                frame[k] = self._values(k, numbers, {decimal} if decimal else shown[k] or in_file)
            except _BadCell as error:
                bad[k] = error
        for k in doubtful:
            if k not in bad and frame[k].dtype.kind == "f" and (infinite := np.isinf(frame[k])).any():
                bad[k] = self.fault(infinite.idxmax(), k, "the value is infinite. Check the model at that draw.")
        for k in bad:  # what can be read of it still shows what the column is
            mark = "comma" if (decimal or in_file) in (",", {","}) else "point"
            values = np.array([getattr(read_number(cell), mark, math.nan) for cell in self.body[k]])
            frame[k] = np.where(np.isfinite(values), values, math.nan)
        return frame, dict(sorted(bad.items()))

    def _cells(self, k: int, column: pd.Series) -> list[Number] | pd.Series:
        """A column's cells as numbers, as truth values or as labels."""
        if (empty := column.isna()).any():
            raise self.fault(
                empty.idxmax(),
                k,
                "the cell is empty. Fill it in, or delete that draw from every table.",
            )
        if column.dtype.kind != "O":
            return column
        numbers = [read_number(cell) for cell in column]
        if all(numbers):
            return [number for number in numbers if number]
        if any(isinstance(cell, DATES) for cell in column) and not _is_sorted(column):
            row = next(row for row, cell in column.items() if isinstance(cell, DATES))
            raise self.fault(row, k, "the cell has the format of a date. Format the column as numbers, or delete it.")
        text = column.map(lambda cell: tidy(label(cell)))
        some = any(numbers) and not is_option(self.names[k])  # options may be called 1, 2 and 2a
        for (row, cell), number in zip(text.items(), numbers, strict=True):
            if cell == UNSAVED:
                raise self.fault(row, k, "the formula has no saved value. Open the file in a spreadsheet and save it.")
            if not number and (some or is_error(cell)):
                raise self.fault(
                    row, k, say("{!r} is not a number. Correct it, or delete that draw from every table.", cell[:40])
                )
        words = text.str.casefold()
        if words.isin(["true", "false"]).all():
            return words == "true"
        return text.groupby(words).transform("first")  # one spelling for Yes, yes and YES

    def _values(self, k: int, numbers: list[Number], marks: set[Any]) -> np.ndarray[Any, Any]:
        point, comma = np.array([(number.point, number.comma) for number in numbers]).T
        values = point if marks == {"."} else comma if marks == {","} else np.where(point == comma, point, math.nan)
        if (bad := np.isnan(values)).any():
            if len(marks) > 1 and np.isnan(point).any() and np.isnan(comma).any():  # blame the rarer mark
                bad = min(np.isnan(point), np.isnan(comma), key=np.sum)
            at = int(np.argmax(bad))
            text = str(self.body[k].iloc[at]).strip()
            if math.isnan(point[at] + comma[at]):
                raise self.fault(
                    self.body.index[at], k, say("{!r} has a different decimal mark from the rest. Use one.", text)
                )
            problem = say("{!r} is ambiguous: it may be {:.12g} or {:.12g}.", text, point[at], comma[at])
            remedy = advice(
                " Say which mark is the decimal one, with {} or {}.", Arg("decimal", "."), Arg("decimal", ",")
            )
            raise self.fault(self.body.index[at], k, problem + remedy)
        return values
