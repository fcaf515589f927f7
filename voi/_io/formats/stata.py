"""Stata's dta files, through pandas."""

import io
from collections.abc import Mapping

import pandas as pd

from voi._data.record import remark
from voi._io.formats.characters import Decoder
from voi._io.formats.frames import typed
from voi._io.table import Table

FIRST_IN_UNICODE = 118  # the format of Stata 14. Earlier ones have the writer's code page, and do not say which


def is_stata(data: bytes) -> bool:
    """Releases before 13 begin with the number of their format, the byte order and a 1."""
    return data.startswith(b"<stata_dta>") or (data[2:4] == b"\x01\0" and 102 <= data[0] <= 115 and data[1] in (1, 2))


def _format_of(data: bytes) -> int:
    return int(data.partition(b"<release>")[2][:3]) if data.startswith(b"<") else data[0]


def _labelled(column: pd.Series, labels: Mapping[int, str]) -> pd.Series | pd.Categorical:
    """A variable is a category only if all its values have labels. In a count, the odd label is a remark."""
    if not column.dropna().isin(labels).all():
        return column
    texts = list(labels.values())
    named = {code: text if texts.count(text) == 1 else f"{text} ({code})" for code, text in labels.items()}
    return pd.Categorical(column.map(named), [named[code] for code in sorted(named)])


def read_stata(data: bytes, where: str, encoding: str | None) -> Table:
    decoder, is_unicode = Decoder(where, encoding), _format_of(data) >= FIRST_IN_UNICODE

    def decoded(text: str) -> str:
        """pandas takes every code page for Latin-1, which keeps the bytes."""
        return text if is_unicode else decoder.text(text.encode("latin-1"))

    with pd.read_stata(io.BytesIO(data), preserve_dtypes=False, convert_categoricals=False, iterator=True) as reader:
        frame, sets = reader.read(), reader.value_labels()
        # pandas has no public record of which variable uses which set.
        set_of = dict(zip(frame.columns, getattr(reader, "_lbllist", frame.columns), strict=True))
    for name in frame:
        if frame[name].dtype.kind == "O":
            frame[name] = frame[name].map(decoded, na_action="ignore")
        elif set_of[name] in sets:
            frame[name] = _labelled(frame[name], {code: decoded(text) for code, text in sets[set_of[name]].items()})
    return typed(frame.rename(columns=decoded), where).noting(*map(remark, decoder.notes))
