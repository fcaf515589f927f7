"""All that the R package voipy calls beyond the public names. Change PROTOCOL when a change here would break it."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, TaskError
from voi._core.format import plain
from voi._core.messages import joined, message_of, say
from voi._core.sweep import r_is_missing
from voi._data.tables import COUNTED_BY_R
from voi._io.readings.reading import Reading, described
from voi._results.comparison import Comparison
from voi._results.fitted import fitted_rows
from voi._results.result import Result
from voi._results.stored import dump, from_table, load
from voi._trial.access.result import Access
from voi._trial.result import ENBS
from voi._trial.verdict import plainly
from voi._voipy.saved_psa import origin, rejoined, with_origin
from voi._voipy.words import IN_R
from voi.studies import Study

__all__ = [
    "PROTOCOL",
    "call",
    "contents",
    "dump",
    "evsi_of",
    "fits",
    "in_r",
    "load",
    "origin",
    "reading",
    "rejoined",
    "table",
    "with_origin",
]

PROTOCOL = 4


def _check_names(function: Callable[..., Any], names: Iterable[str]) -> None:
    """R's `...` passes on any name, and Python's own TypeError would name a function that the user never called."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # a built-in function
        return
    if any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        return
    if strangers := [name for name in names if name not in parameters]:
        raise InputError(say("There is no argument {!r} here. See the help page.", strangers[0]))


def call(function: Callable[..., Any], *arguments: Any, **options: Any) -> dict[str, Any]:
    """The value, the warnings and any error, so that R raises them as its own whatever reticulate's version."""
    found: dict[str, Any] = {"value": None, "error": None, "interrupted": False}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            _check_names(function, options)
            found["value"] = function(*arguments, **options)
        except KeyboardInterrupt:
            found["interrupted"] = True
        except Exception as error:
            if not (isinstance(error, InputError | TaskError | TypeError) or r_is_missing(error)):
                raise
            found["error"] = IN_R.render(message_of(error))
    doubts = [message_of(one.message) for one in caught if issubclass(one.category, UserWarning)]
    found["warnings"] = list(dict.fromkeys(map(IN_R.render, doubts)))
    return found


def table(columns: Sequence[Any], names: Sequence[str], labels: Sequence[str] | None, rows: int) -> pd.DataFrame:
    index = pd.RangeIndex(1, rows + 1) if labels is None else pd.Index(labels)
    frame = pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis=1)
    frame.attrs[COUNTED_BY_R] = labels is None
    return frame


def contents(value: Any) -> Any:
    """The value as lists that every reticulate converts. R's integers end at 2^31, so larger ones go as floats."""
    if isinstance(value, pd.DataFrame):
        floats = {str(name): column.tolist() for name, column in value.items() if column.dtype.kind == "f"}
        others = contents(plain(value[[name for name in value if str(name) not in floats]]))
        return {name: floats[name] if name in floats else others[name] for name in map(str, value.columns)}
    if isinstance(value, Mapping):
        return {name: contents(one) for name, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(contents, value))
    if isinstance(value, str):
        return IN_R.render(value)
    if isinstance(value, Access):
        return contents(value._contents())
    if isinstance(value, Result):
        sizes = np.repeat([float(part.participants) for part in value._parts], len(value._frame) // len(value._parts))
        extra = value.details().drop(columns=["pars", "n", "wtp"]).assign(participants=sizes)
        return contents(value._contents() | {"details": extra})
    if isinstance(value, ENBS):
        return contents(value._contents() | {"verdict": joined(value._words(plainly), "\n")})
    if isinstance(value, Comparison):
        return contents(value._contents())
    return float(value) if isinstance(value, int) and abs(value) >= 2**31 else value


def evsi_of(columns: pd.DataFrame, stored: str | None = None) -> Result:
    """The result behind a data frame from `evsi`, which may have been subset or bound to others since."""
    return from_table(columns.reset_index(drop=True), None if stored is None else load(stored))


def fits(result: Result) -> dict[str, Any]:
    """The terms, and a sample of each fit at the threshold where its value is largest."""
    parts = [part for part in result._parts if part.estimate.shown]
    if not parts:
        return {}
    sizes = [None if np.isnan(part.n) else int(part.n) for part in parts]
    rows = [
        fitted_rows(result, part.pars, n, None).assign(pars=part.pars, n=part.n)
        for part, n in zip(parts, sizes, strict=True)
    ]
    return {"terms": contents(result.terms()), "rows": contents(pd.concat(rows))}


def reading(found: Reading) -> dict[str, Any]:
    return {
        "text": IN_R.render(described(found)),
        "arguments": contents(found.arguments),
        "means": contents(found.means()),
    }


def in_r(study: Study) -> Study:
    """Mark a study whose function R runs, so that it is called from R's own thread alone."""
    study._lives_in_r = True
    return study
