"""Users' tables, checked and turned into arrays. Nothing here changes the caller's data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import Phrase, advice, joined, say
from voi._core.types import Array
from voi._data.origin import ORIGINS
from voi._estimators.base import Predictors

MOST_CATEGORIES = 50
LARGEST = 1e100  # sums of squares must stay finite
R_MISSING_INTEGER = np.iinfo(np.int32).min
COUNTED_BY_R = "voi: counted by R"
_UNLABELLED = "voi.unlabelled"  # marks a table that came without an index, and so cannot contradict another
_ONE_ORDER = Phrase(
    python="Put them in one order with .loc or .sort_index(); or, if they are paired by position, use "
    ".reset_index(drop=True).",
    r="Put them in one order; or, if they are paired by position, set their rownames to NULL.",
    words="Put them in one order.",
)
MISSING_WORDS = {"", "na", "n/a", "nan", "null", "-"}


def _from_columns(table: Mapping[Any, Any], what: str) -> pd.DataFrame:
    lengths = {name: len(column) for name, column in table.items() if np.ndim(column)}
    if len(set(lengths.values())) != 1:
        counts = joined((say("{!r} has {}", name, count) for name, count in lengths.items()), ", ") or "none has any"
        raise InputError(say("The columns of {} need the same number of rows, but {}.", what, counts))
    series: dict[str, pd.DataFrame] = {
        say("column {!r}", name): column.to_frame() for name, column in table.items() if isinstance(column, pd.Series)
    }
    check_rows(series)
    columns = {name: column.array if isinstance(column, pd.Series) else column for name, column in table.items()}
    return pd.DataFrame(columns, index=next(iter(series.values())).index if series else None)


def as_frame(table: Any, what: str) -> pd.DataFrame:
    """A DataFrame with distinct text names. Columns without names are called by their position, from 0."""
    if table is None or isinstance(table, str | bytes) or hasattr(table, "__fspath__"):
        readers = advice(" Files are read by {}.", Phrase(python="voi.read_psa or voi.read_table", r="read_psa"))
        raise InputError(say("{} must be a table, not {!r}.{}", what, table, readers))
    if isinstance(table, Mapping):
        frame = _from_columns(table, what)
    elif isinstance(table, pd.DataFrame | pd.Series | pd.Categorical):
        frame = pd.DataFrame(table, copy=False)
    elif hasattr(table, "to_pandas"):
        frame = pd.DataFrame(table.to_pandas())
    else:
        try:
            values = table if isinstance(table, np.ndarray) else np.array(table, dtype=object)
            frame = pd.DataFrame(np.asarray(values) if isinstance(values, np.matrix) else values, copy=False)
        except ValueError:
            raise InputError(f"{what} must be a table with a row for each draw: a DataFrame, array or dict.") from None
        frame = frame.infer_objects() if values.dtype == object else frame
    names = pd.Index([str(name) for name in frame.columns])
    if names.has_duplicates:
        raise InputError(
            say("{} has duplicate column names: {}. Rename them.", what, listing(names[names.duplicated()].unique()))
        )
    if names.empty:
        raise InputError(f"{what} has no columns.")
    frame = frame.copy(deep=False)
    frame.columns = names
    if isinstance(table, pd.DataFrame):
        frame.attrs |= {key: table.attrs[key] for key in (COUNTED_BY_R, ORIGINS) if table.attrs.get(key)}
    given = list(table.values()) if isinstance(table, Mapping) else [table]
    if not any(isinstance(part, pd.DataFrame | pd.Series) for part in given):
        frame.attrs[_UNLABELLED] = True
    return frame


def bad_cell(column: pd.Series, bad: Any, what: str, problem: str, remedy: str) -> InputError:
    rows = np.flatnonzero(bad)
    label = column.index[rows[0]]
    in_file = (origin.place_of(column, rows[0]) for origin in column.attrs.get(ORIGINS, ()))
    if found := next(filter(None, in_file), None):
        what, place = found[0], f"row {found[1]}"
    elif column.attrs.get(COUNTED_BY_R):
        place = f"row {label}"
    elif label == rows[0]:
        place = f"row {rows[0]} (from 0)"
    else:
        place = f"row {rows[0]} (from 0, labelled {label})"
    if len(rows) > 1:
        place += f", and in {len(rows) - 1:,} more rows"
    return InputError(say("{} has {} in column {!r}, {}. {}", what, problem, column.name, place, remedy))


def _check_present(column: pd.Series, what: str) -> None:
    missing = column.isna() | (column == R_MISSING_INTEGER) if column.dtype == np.int32 else column.isna()
    if missing.any():
        raise bad_cell(column, missing, what, "a missing value", "Fill it in, or remove that draw from every table.")


def _parsed(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column.astype(object).map(lambda v: v if np.isscalar(v) else str(v)), errors="coerce")


def is_plain(values: Any, rows: int) -> bool:
    """Whether it is a column of ordinary numbers, which needs no more checks."""
    is_column = isinstance(values, np.ndarray) and values.dtype == np.float64 and values.shape == (rows,)
    return bool(is_column and -LARGEST < values.min() <= values.max() < LARGEST)


def numbers(column: pd.Series, what: str) -> Array:
    if column.dtype.kind in "mMc":
        raise InputError(
            say("Column {!r} of {} holds {} values. Convert it to real numbers.", column.name, what, column.dtype)
        )
    if column.dtype != np.float64:
        _check_present(column, what)
    if column.dtype.kind not in "fiub":
        parsed = _parsed(column)
        if (text := parsed.isna().to_numpy()).any():
            raise bad_cell(column, text, what, say("the text {!r}", column[text].iloc[0]), "Replace it with a number.")
        column = parsed
    values = column.to_numpy(dtype=float)
    if len(values) and not -LARGEST < values.min() <= values.max() < LARGEST:
        _check_present(column, what)
        bad = np.abs(values) >= LARGEST
        problem = "an infinite value" if np.isinf(values[bad][0]) else f"the absurd value {values[bad][0]:g}"
        raise bad_cell(column, bad, what, problem, "Check the model at that draw.")
    return values


def matrix(frame: pd.DataFrame, what: str) -> Array:
    if (frame.dtypes == np.float64).all():
        values = frame.to_numpy()
        if values.size and -LARGEST < values.min() <= values.max() < LARGEST:
            return values
    return np.column_stack([numbers(frame[name], what) for name in frame.columns])


def _is_categorical(column: pd.Series) -> bool:
    """Whether it holds labels. If numbers are mixed in, it is a column of numbers with mistakes."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.categories.dtype.kind not in "fiub"
    return column.dtype.kind not in "fiubmMc" and bool(_parsed(pd.Series(column.astype(str).unique())).isna().all())


def predictors(frame: pd.DataFrame, what: str) -> Predictors:
    if frame.shape[1] and (frame.dtypes == np.float64).all():  # then pandas need not make a Series of each
        floats = tuple(frame.to_numpy().T)
        if all(is_plain(values, len(frame)) for values in floats if len(frame)):
            return Predictors(floats, tuple(frame.columns), (False,) * len(floats))
    columns, categorical = [], []
    for name in frame.columns:
        column = frame[name]
        categorical.append(_is_categorical(column))
        if not categorical[-1]:
            columns.append(numbers(column, what))
            continue
        _check_present(column, what)
        codes, labels = pd.factorize(column.astype(str), sort=True)
        if not isinstance(column.dtype, pd.CategoricalDtype):
            blank = [
                k for k, label in enumerate(labels) if label.strip().casefold() in MISSING_WORDS or label[0] == "#"
            ]
            if blank:
                problem = say("the missing value {!r}", labels[blank[0]])
                raise bad_cell(
                    column,
                    codes == blank[0],
                    what,
                    problem,
                    say("Fill it in{}.", advice(", or make the column a {}", Phrase("Categorical", "factor"))),
                )
        if len(labels) > MOST_CATEGORIES:
            raise InputError(
                say(
                    "Column {!r} of {} holds {:,} different texts, such as {!r}; a categorical column may have "
                    "{}. Convert it to numbers, or leave it out.",
                    name,
                    what,
                    len(labels),
                    labels[0],
                    MOST_CATEGORIES,
                )
            )
        columns.append(codes.astype(float))
    return Predictors(tuple(columns), tuple(frame.columns), tuple(categorical))


def _labels(frame: pd.DataFrame) -> pd.Index | None:
    """The row labels, unless the frame was made from something that has none."""
    if frame.attrs.get(_UNLABELLED) and frame.index.equals(pd.RangeIndex(len(frame))):
        return None
    index = frame.index.to_flat_index()
    if index.dtype.kind == "O" and len(index) and str(index[0]).isdigit():  # R's row names are text
        parsed = pd.to_numeric(index.astype(str), errors="coerce")
        return index if parsed.hasnans else parsed
    return index


def check_rows(tables: Mapping[str, pd.DataFrame]) -> None:
    """Rows are paired by position. Refuse tables whose lengths or labels show that this would be wrong."""
    if len({len(frame) for frame in tables.values()}) > 1:
        counts = joined((say("{} has {:,} rows", what, len(frame)) for what, frame in tables.items()), ", ")
        raise InputError(say("The tables need a row for each draw, but their row counts differ: {}.", counts))
    labelled = [(what, index) for what, frame in tables.items() if (index := _labels(frame)) is not None]
    for position, (what, index) in enumerate(labelled):
        for other, theirs in labelled[:position]:
            counted = [pd.RangeIndex(len(index)), pd.RangeIndex(1, len(index) + 1)]  # as Python counts, and as R does
            if index.equals(theirs) or all(any(one.equals(count) for count in counted) for one in (index, theirs)):
                continue
            # R drops the row names of a matrix, and of a tibble, when it filters them; and keeps those of a data frame.
            pairs = (tables[what], theirs), (tables[other], index)
            if any(
                one.attrs.get(COUNTED_BY_R) and rest.dtype.kind in "iu" and rest.is_monotonic_increasing
                for one, rest in pairs
            ):
                continue
            if index.isin(theirs).any():
                row = int(np.argmax(index.to_numpy(object) != theirs.to_numpy(object)))
                labels = f"row {row} is labelled {theirs[row]} in one and {index[row]} in the other"
                raise InputError(
                    say("The indexes of {} and {} pair their rows differently: {}. {}", other, what, labels, _ONE_ORDER)
                )
