"""What a user should know before trusting an estimate, in plain words and with a remedy."""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np
import pandas as pd

from voi._core.errors import listing
from voi._core.format import count_of, equal_to, values_of
from voi._core.messages import Message, for_the_analyst, joined, say
from voi._core.types import Array
from voi._estimators.estimate import Z95
from voi._estimators.interval import TOO_FEW_CHANGES
from voi._estimators.rows import Rows
from voi._results.result import Part, axis_of

ROWS_PER_COLUMN = 30
FEWEST_EFFECTIVE = 100
WIDE = 0.1  # an interval wider than this share of the estimate, either way, earns a remark


def _places(frame: pd.DataFrame, rows: Array) -> Message:
    """Which rows of the result a remark is about, as in "for 'a'; at n = 10". It is empty if all are."""
    if rows.all():
        return Message()
    axis = axis_of(frame)
    columns = {name: frame[name].to_numpy() for name in ("pars", "n", axis)}
    every = {name: pd.unique(column) for name, column in columns.items()}
    hit = {name: pd.unique(column[rows]) for name, column in columns.items()}
    places: list[str] = []
    if len(every["pars"]) > 1:
        places.append("for " + listing(hit["pars"], 6))
    for column in ("n", axis):
        values = hit[column]
        if len(values) == len(every[column]):
            continue
        if len(values) <= 3:
            place = "at " + equal_to(column, ", ".join(f"{value:,.10g}" for value in values))
        else:
            ends = f"from {values.min():,.10g} to {values.max():,.10g}"
            place = say("at {} {} {}", len(values), values_of(column), ends)
        # A report may give the size as months of follow-up, and its reader then knows no n.
        places.append(for_the_analyst(place, "at some sizes") if column == "n" else place)
    if prod(map(len, hit.values())) > rows.sum():
        places.append(f"in {rows.sum()} of {len(frame)} estimates")
    return joined(places, "; ")


def where_in(frame: pd.DataFrame, flagged: Array) -> Message:
    """The rows that a remark is about, in brackets after a space; or nothing, if it is about all of them."""
    places = _places(frame, flagged)
    return say(" ({})", places) if places else places


def about_few_changes(frame: pd.DataFrame, too_few: Array) -> Iterator[str]:
    """A note if too few rows favour another option. `too_few` has a value for each threshold."""
    if too_few.any():
        yield say(
            "One option is best in all but fewer than {} rows{}, which cannot show what is worth learning. So the "
            "upper limit is that of the EVPI, and even that may be too low.{}",
            TOO_FEW_CHANGES,
            where_in(frame, np.resize(too_few, len(frame))),
            for_the_analyst(" Use more rows if it would matter."),
        )


def about_values(frame: pd.DataFrame, rows: int, effective: int, evpi: Array | None) -> Iterator[str]:
    """Notes on estimates that are near zero, impossible or imprecise. `evpi` has a value for each threshold."""
    value, lower, upper = (frame[name].to_numpy() for name in ("estimate", "lower", "upper"))
    zero = (lower <= 0) & (upper >= 0)
    if zero.any():
        yield say(
            "Not distinguishable from zero{}: the interval includes it. Read the upper limit as the most it is likely "
            "to be, unless it matters in only a few dozen rows.{}",
            where_in(frame, zero),
            for_the_analyst(" Use more rows if that much would matter."),
        )
    if (value < 0).any():
        yield say(
            "Below zero{}. The true value cannot be: this is Monte Carlo error, reported as it is and not clipped.{}",
            where_in(frame, value < 0),
            for_the_analyst(" More rows will shrink it."),
        )
    if evpi is not None and (above := value > np.resize(evpi, len(frame)) * (1 + 1e-9)).any():
        yield say(
            "Above the EVPI{}. The true value cannot be: this is estimation error. Take the EVPI as the limit{}.",
            where_in(frame, above),
            for_the_analyst(", or use more rows"),
        )
    if (value > 0).any():
        yield from _about_precision(frame, rows, effective)


def _about_precision(frame: pd.DataFrame, rows: int, effective: int) -> Iterator[str]:
    top = frame.loc[frame["estimate"].idxmax()]
    share = Z95 * top["se"] / top["estimate"]
    if not (WIDE < share < 1 and top["lower"] > 0):
        return
    needed = float(f"{rows * (share / 0.05) ** 2:.2g}")
    which = "The largest estimate" if len(frame) > 1 else "The estimate"
    text = f" About {needed:,.0f} rows would bring that to 5%."
    fresh = float(f"{needed * effective / rows:.2g}")
    if fresh < 0.9 * needed:
        text += f" That is {fresh:,.0f} effective rows; more copies of the same draws add nothing."
    yield f"{which} is known to within {share:.0%}." + for_the_analyst(text)


def from_estimators(frame: pd.DataFrame, parts: Sequence[Part]) -> Iterator[str]:
    for note in dict.fromkeys(note for part in parts for note in part.estimate.notes.values()):
        flagged = np.repeat([note in part.estimate.notes.values() for part in parts], len(frame) // len(parts))
        places = _places(frame, flagged)
        yield say("{} This holds {}.", note, places) if places else note


def crowded(columns: int, rows: int) -> dict[str, str]:
    if rows >= max(ROWS_PER_COLUMN * columns, 100):
        return {}
    return {
        "crowded": f"{rows:,} rows are too few for {count_of(columns, 'column')}: effects can be missed and "
        f"the interval is rough. Use at least {max(ROWS_PER_COLUMN * columns, 1000):,} rows, or fewer columns."
    }


def about_rows(rows: Rows, effective: int) -> Iterator[str]:
    if not rows.note:
        return
    text = say(
        "The {:,} rows are worth about {:,} independent ones: {}. The intervals allow for that.",
        rows.count,
        effective,
        rows.note,
    )
    if effective < FEWEST_EFFECTIVE:
        text += f" That is too few for a sure interval: at least {FEWEST_EFFECTIVE} are needed."
    yield text
