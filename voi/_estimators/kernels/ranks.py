"""Sorting a column, and putting its values in bins by rank."""

import numpy as np

from voi._core.runtime import compiled, summing
from voi._core.types import Array

U = np.uint64  # unsigned indexes spare numba a test for negative ones


@compiled
def pack(values: Array, flip: bool, bits: int) -> Array:
    """Integers that sort as the values do, with the row number in place of the last `bits` bits."""
    keys = ((-values if flip else values) + 0.0).view(np.int64)  # adding zero turns -0.0 into 0.0
    for i in range(len(keys)):
        keys[i] = ((keys[i] ^ ((keys[i] >> 63) & 0x7FFFFFFFFFFFFFFF)) >> bits << bits) | i
    return keys


@compiled
def unpack(keys: Array, bits: int, out: Array) -> Array:
    """Row numbers from sorted keys. Returns the runs of keys whose values the dropped bits may yet tell apart."""
    runs = np.empty((len(keys) // 2, 2), np.int32)
    count = start = 0
    for i in range(len(keys)):
        out[i] = keys[i] & ((1 << bits) - 1)
        if i + 1 == len(keys) or keys[i + 1] >> bits != keys[i] >> bits:
            if i > start:
                runs[count, 0], runs[count, 1] = start, i + 1
                count += 1
            start = i + 1
    return runs[:count]


@compiled
def unsorted(values: Array, flip: bool, order: Array, runs: Array) -> bool:
    for r in range(len(runs)):
        for i in range(runs[r, 0] + 1, runs[r, 1]):
            a, b = values[order[i - 1]], values[order[i]]
            if (a < b) if flip else (a > b):
                return True
    return False


@compiled
def order_within(order: Array, is_member: Array) -> Array:
    """The sort order of some of the rows, numbered among themselves, from the order of all."""
    number, count = np.empty(len(order), np.int32), 0
    for i in range(len(order)):
        number[i] = count
        count += is_member[i]
    out, place = np.empty(count + 1, np.int32), 0
    for row in order:
        out[U(place)] = number[U(row)]
        place += is_member[U(row)]
    return out[:count]


@summing
def standardised(values: Array, least: float, most: float) -> tuple[float, float, Array]:
    """The mean, the standard deviation, and the values less the one over the other. `least` and `most` bound them."""
    n, mean, squares = len(values), 0.0, 0.0
    for i in range(n):
        mean += values[i]
    mean /= n
    largest = max(mean - least, most - mean)
    unit = (values - mean) / (largest if largest else 1.0)  # so that squares neither overflow nor vanish
    for i in range(n):
        squares += unit[i] * unit[i]
    sd = largest * np.sqrt(squares / n) if squares else 1.0
    return mean, sd, (values - mean) / sd


@compiled
def rank_bins(values: Array, order: Array, bin_of_rank: Array, bins: int) -> tuple[Array, Array, Array]:
    """Each row's bin, by twice its mid-rank; the rows in each bin; and, along the order, where runs of ties end."""
    n = len(order)
    codes, counts, ends = np.empty(n, np.uint8), np.zeros(bins, np.int64), np.zeros(n, np.bool_)
    start = 0
    for p in range(n):
        if p + 1 == n or values[U(order[p + 1])] != values[U(order[p])]:
            code = bin_of_rank[start + p]
            for q in range(start, p + 1):
                codes[U(order[q])] = code
            counts[code] += p + 1 - start
            ends[p], start = True, p + 1
    return codes, counts, ends


@compiled
def look_up(values: Array, starts: Array, bins: Array) -> Array:
    """The bin of each value, given where all but the first start. A bisection with no branches to mispredict."""
    padded, out = np.full(256, np.inf), np.empty(len(values), np.uint8)
    padded[1 : len(starts) + 1] = starts
    for i in range(len(values)):
        value, at = values[i], U(0)
        for step in range(7, -1, -1):
            at += U(padded[at + U(1 << step)] <= value) << U(step)
        out[i] = bins[at]
    return out
