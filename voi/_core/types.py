"""Names for the kinds of value that public arguments take."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Table: TypeAlias = pd.DataFrame | pd.Series | Mapping[Any, Any] | ArrayLike  # a row for each draw
Numbers: TypeAlias = float | Sequence[float] | Array  # one or several
People: TypeAlias = float | Mapping[Any, float]  # a year; or by the year from which each number holds
Names: TypeAlias = str | Sequence[str]
Groups: TypeAlias = Names | Sequence[Names] | Mapping[str, Names]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
FilePath: TypeAlias = str | os.PathLike[str]
