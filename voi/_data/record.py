"""The record of a reading: each sheet, object, column and row ends as used, or as left out for a reason."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, unique
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import listing
from voi._core.messages import Message, say

TABLE, COLUMN, ROW = "table", "column", "row"  # a table is a sheet, a block of cells or an R object
LEFT_OUT = "left out"
CHOICE_OF_ROWS = "choice of rows"  # the use of a column whose values selected the rows


@unique
class Reason(StrEnum):
    """Why something was left out. The words follow "Left out of m.csv, ", and `Entry.fields` fill their braces."""

    NONE = ""
    NEGATED = "less is better"  # nothing was left out: it marks the remark that the effects are held negated
    AS_STORED = "{words}"  # from a pickle of release 0.3.0 or earlier, which kept only the words

    # Sheets, blocks of cells and R objects
    AROUND_THE_DRAWS = "being headers, or not a run of draws"
    COPIES_OR_RESULTS = "being copies or results of what was read"
    FAULTY = "being faulty"
    FEWER_ROWS = "having fewer rows than there are draws"
    INPUTS_IN_SEVERAL = "as the inputs could be in any of them"
    MAY_BE_TRANSPOSED = "though it may have a column for each draw"
    MAY_HOLD_DRAWS = "though it may hold draws"
    NOT_LIKE_DRAWS = "not being shaped like draws"
    OTHER_READING = "as the same draws again, or another reading that is not the base case"
    OTHER_TABLES_NAMED = "as other sheets or objects were named"
    PART_OF_A_PSA = "being parts of a list that holds a whole PSA"
    ROW_FOR_EACH_DRAW = "though it has a row for each draw"
    SAME_COLUMNS = "though it has the same columns as the draws"
    TOO_FEW_ROWS = "having too few rows of numbers to be the draws"
    UNREAD = "as it could not be read"

    # R objects alone
    DATES = "being dates"
    NOT_DATA = "being functions, environments or the like, which are not run or opened"
    TOO_DEEP = "being lists too deep or too long to be searched"
    TOO_SHORT = "being too short to be draws"
    UNREADABLE = "being unreadable ({error})"

    # Columns
    ADD_NOTHING = "as they add nothing to the table of inputs"
    COPIES = "being copies"
    DIFFER_BY_OPTION = "as they differ between the options"
    DIFFER_IN_A_DRAW = "as they differ between the options of a draw"
    DIFFERS_IN_FEW_DRAWS = "as it differs between the options of a draw, in {rows} alone"
    EMPTY_IN_PART = "being empty where {name!r} is {values}"
    FEW_VALUES = "having values in {rows} alone"
    FREE_TEXT = "being text or dates and not a category"
    INPUTS_GIVEN_APART = "as the inputs were given apart"
    NAMED_AS_RESULTS = "being named as results, though the values do not show it"
    NO_INPUTS = "as there are to be no inputs"
    NO_VALUES = "as nothing could be read beneath these names"
    NOT_NUMBERS = "not being numbers"
    OTHER_INPUTS_NAMED = "as other inputs were named"
    REMARKS = "being remarks"
    RESULTS = "being results of the model and not inputs"
    SETTINGS = "being settings of the analysis"
    UNKNOWN = "for no reason that voi can give"
    WORKED_OUT = "being worked out from the other columns"

    # Rows
    APART = "standing apart from the draws"
    BASE_CASE = "as the base case"
    BASE_CASE_OR_SUMMARY = "being a base case or a summary"
    BLANK = "being blank"
    FAILED = "having errors in place of all their values"
    FORMULAS = "being formulas, while the draws are pasted values"
    MEAN_OR_TOTAL = "being the mean or total of the other rows"
    NEVER_RUN = "as never run"
    NOT_AVERAGED = "lying outside the rows that the workbook itself takes for the draws"
    OUTSIDE = "lying outside the range that was given"
    STATISTICS = "as one of them is the mean, the total or a centile of all the other rows"
    SUMMARY = "being a summary, a footnote or units"
    TITLE = "being a title"

    # Rows, or the columns of an array
    NOT_CHOSEN = "as {name!r} is not {values}"

    def words(self, **fields: str) -> Message:
        return say(self.value, **fields)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return getattr, (Reason, self.name)  # by name, so that a pickle outlasts a change of wording


@dataclass(frozen=True, eq=False)
class Entry:
    text: str  # for the notes; empty if it is too plain to say
    doubt: bool = False
    where: str = ""
    kind: str = ""  # empty for a remark
    items: Any = ()  # names, or the numbers of rows
    use: str = ""
    reason: Reason = Reason.NONE
    columns: Any = ()  # with the rows of draws in a sheet: the position and name of each column
    fields: Mapping[str, str] = field(default_factory=dict)  # for the braces in the reason's words

    @property
    def why(self) -> Message:
        """The reason in words, such as "as 'sex' is not 'male'"."""
        return self.reason.words(**self.fields)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"fields": {}, **state})
        if not isinstance(self.reason, Reason):
            try:
                vars(self).update(reason=Reason(self.reason))
            except ValueError:
                vars(self).update(reason=Reason.AS_STORED, fields={"words": self.reason})


def remark(text: str) -> Entry:
    return Entry(text)


def doubted(text: str) -> Entry:
    return Entry(text, doubt=True)


def used(where: str, kind: str, items: Any, use: str, text: str = "") -> Entry:
    return Entry(text, False, where, kind, items, use)


def left_out(
    where: str, kind: str, items: Any, reason: Reason, remedy: str = "", text: str | None = None, **fields: str
) -> list[Entry]:
    """A list of one entry, or an empty list if there are no items.

    A `remedy` makes the entry a doubt, and begins with its own space. `text` replaces the usual sentence.
    """
    if not len(items):
        return []
    if text is None:
        which = rows_in_words(items) if kind == ROW else listing(items, 30)
        text = say("Left out of {}, {}: {}.{}", where, reason.words(**fields), which, remedy)
    return [Entry(text, bool(remedy), where, kind, items, LEFT_OUT, reason, fields=fields)]


def _runs(rows: Any) -> list[str]:
    if isinstance(rows, pd.RangeIndex) and rows.step == 1:
        firsts, lasts = rows[:1], rows[-1:]
    else:
        rows = np.sort(rows)
        breaks = np.flatnonzero(np.diff(rows) > 1)
        firsts, lasts = rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)]
    return [f"{first}" if first == last else f"{first} to {last}" for first, last in zip(firsts, lasts, strict=True)]


def rows_in_words(rows: Any, most: int = 8) -> str:
    """The numbers of some rows as text, such as "rows 2 to 5, 9"."""
    runs = _runs(rows)
    noun = "rows" if len(rows) > 1 else "row"
    more = " and others" if len(runs) > most else ""
    return f"{noun} {', '.join(runs[:most])}{more}"


def texts(record: Iterable[Entry], *, doubt: bool) -> tuple[str, ...]:
    return tuple(dict.fromkeys(entry.text for entry in record if entry.text and entry.doubt == doubt))


def as_table(record: Iterable[Entry]) -> pd.DataFrame:
    """The public record, in plain text, with a row for each item."""
    rows = []
    for entry in record:
        where, why = str(entry.where), str(entry.why)
        items = [", ".join(_runs(entry.items))] if entry.kind == ROW else entry.items
        rows += [(where, entry.kind, str(item), entry.use, why, entry.doubt) for item in items]
    return pd.DataFrame(list(dict.fromkeys(rows)), columns=["where", "kind", "name", "use", "reason", "doubt"])
