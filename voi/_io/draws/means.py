"""Which rows a sheet averages, where no formula shows it: in an xls, xlsb or ods file, or beside pasted values.

A mean that was saved with all its digits is that of one run of rows, and of no other.
"""

from collections import Counter

import numpy as np

from voi._core.types import Array
from voi._io.draws.shape import FEWEST_DRAWS
from voi._io.draws.worksheet import Block, Sheet

EXACT = 1e-12  # of the draws' size, by which two programs' means may differ
MOST_COLUMNS = 12  # of draws, whose means are looked for
MOST_ABOVE = 3  # rows at the top that a mean may pass over, such as the live row and a base case
BY_CHANCE = 4  # standard errors
MOST_SUMMARIES = 200  # numbers in a column. One that has more is a curve or a running mean


def _summaries(sheet: Sheet, block: Block) -> Array:
    """The numbers around the block, in rising order."""
    is_number = np.isfinite(sheet.values)
    is_number[np.ix_(block.rows, np.array(block.columns))] = False
    is_number[:, is_number.sum(axis=0) > MOST_SUMMARIES] = False
    return np.sort(sheet.values[is_number])


def _lengths(draws: Array, summaries: Array) -> list[int]:
    """Each number of leading draws whose mean is among the summaries."""
    counts = np.arange(1, len(draws) + 1)
    means, slack = draws.cumsum() / counts, EXACT * np.abs(draws).mean()
    is_shown = summaries.searchsorted(means - slack) < summaries.searchsorted(means + slack, "right")
    return list(counts[is_shown & (counts >= FEWEST_DRAWS)].tolist())


def _spans(draws: Array, summaries: Array) -> set[tuple[int, int]]:
    """The first and last places of each averaged run that begins near the top, or that ends at the foot."""
    last = len(draws) - 1
    from_the_top = {
        (top, top + count - 1) for top in range(MOST_ABOVE + 1) for count in _lengths(draws[top:], summaries)
    }
    return from_the_top | {(last + 1 - count, last) for count in _lengths(draws[::-1], summaries)}


def _is_telling(draws: Array) -> bool:
    """Whether it is full, and its values mostly differ. The mean of a flag may be 0.5 by chance."""
    return bool(np.isfinite(draws).all()) and 2 * len(np.unique(draws[:100])) > len(draws[:100])


def _likeliest(sheet: Sheet, block: Block, summaries: Array) -> list[int]:
    """The few columns whose means are nearest to a summary, in standard deviations."""

    def distance(k: int) -> float:
        draws = sheet.values[block.rows, k]
        return float(np.abs(summaries - draws.mean()).min() / draws.std())

    telling = [k for k in block.drawn if _is_telling(sheet.values[block.rows, k])]
    return sorted(telling, key=distance)[:MOST_COLUMNS]


def _are_alike(draws: Array, is_inside: Array) -> bool:
    """Whether the means of every column, inside and outside, are as near as chance would leave them."""
    inside, outside = draws[is_inside], draws[~is_inside]
    error = draws.std(axis=0) * np.sqrt(1 / len(inside) + 1 / len(outside))
    return bool((np.abs(inside.mean(axis=0) - outside.mean(axis=0)) < BY_CHANCE * error).all())


def averaged_in_part(sheet: Sheet, block: Block) -> list[range]:
    """The runs of a block's rows whose means the sheet shows for two columns or more.

    But none if they span the block, or if many other rows are just like them: to read those too can do no harm.
    """
    if len(block.rows) <= FEWEST_DRAWS or not len(summaries := _summaries(sheet, block)):
        return []
    draws = sheet.values[block.rows][:, _likeliest(sheet, block, summaries)]
    columns = Counter(span for column in draws.T for span in _spans(column, summaries))
    if not (spans := [span for span, count in columns.items() if count > 1]):
        return []
    places = np.arange(len(draws))
    is_inside = (np.min(spans) <= places) & (places <= np.max(spans))
    if is_inside.all() or (np.count_nonzero(~is_inside) >= FEWEST_DRAWS and _are_alike(draws, is_inside)):
        return []
    return [range(block.rows[top], block.rows[foot] + 1) for top, foot in spans]
