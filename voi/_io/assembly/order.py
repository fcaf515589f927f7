"""Tables that number their draws, put in one order."""

import pandas as pd

from voi._core.errors import InputError
from voi._core.messages import say
from voi._data.record import Entry, remark

Tables = dict[str, pd.DataFrame]


def _may_pair(order: pd.Index, other: pd.Index | None) -> bool:
    """Whether differing numbers still allow pairing by position. `other` is None for a table without any."""
    if order.dtype.kind not in "fiu" or (other is not None and other.dtype.kind not in "fiu"):
        return other is None or not other.isin(order).any()
    if other is None:
        return bool(order.is_monotonic_increasing)
    return (other - other.min()).equals(order - order.min()) and {other.min(), order.min()} == {0, 1}


def is_numbered(frame: pd.DataFrame) -> bool:
    return bool(frame.index.name) or not isinstance(frame.index, pd.RangeIndex)


def in_step(tables: Tables, record: list[Entry]) -> Tables:
    """The tables in one order, by the numbers of their draws."""
    numbered = [role for role, frame in tables.items() if is_numbered(frame)]
    tables = dict(tables)
    if not numbered:
        return tables
    for role, frame in tables.items():
        index, order = frame.index, tables[numbered[0]].index
        if len(index) != len(order) or index.equals(order):
            continue
        if role in numbered and index.is_unique and index.isin(order).all():
            tables[role] = frame.loc[order]
            template = "The rows of the {} were put in the order of the {}, by the draws' numbers."
            record.append(remark(say(template, role, numbered[0])))
        elif not _may_pair(order, index if role in numbered else None):
            template = (
                "The draws of the {} and of the {} are not numbered alike, so their rows cannot be paired safely. "
                "Number them alike; or, if they are in one order, remove the numbers."
            )
            raise InputError(say(template, numbered[0], role))
    return tables
