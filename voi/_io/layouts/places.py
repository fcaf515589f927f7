"""What the arguments point at: columns of the main table, or sheets, objects, files and tables of their own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from voi._core.messages import Arg, say
from voi._data.psa import OUTPUTS
from voi._data.tables import as_frame
from voi._data.vocabulary import Word, parse, role_of
from voi._io.access import is_file
from voi._io.formats.files import File
from voi._io.formats.frames import typed
from voi._io.layouts.draft import Draft
from voi._io.table import Table

ROLES = (*OUTPUTS, "inputs", "weights")
Arguments = Mapping[str, Any]
_INPUTS = Word(r"inputs?|param(?:eter)?s?|pars?")


def role_of_table(name: str) -> str | None:
    """What the name of a sheet, object or file says it holds, if it says one thing."""
    own = name.rpartition("$")[2]
    if _INPUTS.search(own):
        return None if role_of(own) else "inputs"
    return parse(own).role if role_of(parse(own).rest) is None else None


def is_apart(file: File | None, value: Any) -> bool:
    """Whether a role was given as a table of its own, and not as columns."""
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray) and np.asarray(value).dtype.kind != "U":
        return True
    return file is None or is_file(value) or (len(file.sources) > 1 and file.find(value) is not None)


def input_tables(file: File | None, given: Arguments) -> list[Any]:
    """The sheets, objects, files or tables that were given as the inputs."""
    value = given.get("inputs", [])
    several = isinstance(value, list | tuple) and all(is_apart(file, one) for one in value)
    return list(value) if several else [value] if is_apart(file, value) else []


def as_columns(file: File | None, given: Arguments) -> list[str]:
    """The roles that were given as columns."""
    roles = [role for role in ROLES if role in given and not is_apart(file, given[role])]
    none = isinstance(given.get("inputs"), list | tuple) and not given["inputs"]
    return [role for role in roles if role != "inputs" or not (none or input_tables(file, given))]


def table_at(place: Any, role: str, file: File | None, given: Arguments, draft: Draft) -> Table:
    """The table that was given apart for a role: as it stands, as a sheet or object of `file`, or as another file."""
    if isinstance(place, pd.DataFrame | pd.Series | np.ndarray):
        return typed(as_frame(place, role).copy(), say("the table of {}", Arg(role)))
    if file is not None and len(file.sources) > 1 and file.find(place):
        return file.tables(place)[0]
    own = File(place, given.get("decimal"), given.get("encoding"))
    draft.files += own.paths
    return own.tables(own.only(lambda name: role_of_table(name) == role))[0]
