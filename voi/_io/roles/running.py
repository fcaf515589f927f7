"""Checks of convergence, which have in each row the mean of the draws so far."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from voi._core.types import Array
from voi._data.vocabulary import parse
from voi._io.roles.evidence import TIGHT, Sample

RUNNING_ROWS = 60  # later rows of a running mean move too little for its digits to show what was added
RUNNING = 0.99  # of the variance of what it adds in each row, that other columns must explain


def _added(means: Array) -> Array:
    """The draws of which these would be the running means."""
    return np.diff(means * np.arange(1, len(means) + 1)[:, None], axis=0, prepend=0)


def running_means_of(frame: pd.DataFrame, names: Sequence[str], outputs: Sequence[str]) -> list[str]:
    """Those of the named columns that are the running mean of an output, an increment or a net benefit."""
    head = frame.iloc[:RUNNING_ROWS]
    if len(head) < RUNNING_ROWS or not outputs:
        return []
    added = pd.DataFrame(_added(head[list(names)].to_numpy(float, na_value=np.nan)))
    sample, (own, as_given, averaged) = Sample.of_tables([head[list(outputs)], head[list(names)], added])
    with np.errstate(all="ignore"):  # a constant follows from nothing
        # In a sorted table an input may pass the first test, but then it follows from the outputs as it stands.
        found = (sample.each_follows(averaged, own) > RUNNING) & (sample.each_follows(as_given, own) < TIGHT)
    return list(compress(names, found))


def _shares(one: Array, other: Array) -> Array:
    """The squared correlation of each column of one table with each of the other."""
    one, other = ((table - table.mean(axis=0)) / table.std(axis=0) for table in (one, other))
    return np.square(one.T @ other / len(one))


def without_running_means(frame: pd.DataFrame) -> pd.DataFrame:
    """The table without the running means that are named like outputs. They have the right means, and no value."""
    head = frame.iloc[:RUNNING_ROWS][[name for name in frame if parse(name).role]].select_dtypes("number")
    if len(head) < RUNNING_ROWS:
        return frame
    values = head.to_numpy(float, na_value=np.nan)
    with np.errstate(all="ignore"):
        is_running = ((_shares(_added(values), values) > RUNNING) & (_shares(values, values) < TIGHT)).any(axis=1)
    return frame.drop(columns=head.columns[is_running]) if is_running.any() else frame
