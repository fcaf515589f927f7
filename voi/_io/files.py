"""A file of any kind as a set of named tables. Its kind is told from its first bytes."""

import io
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing, unknown
from voi._data.names import fold
from voi._io import limits, rfile, workbook
from voi._io.grid import Source, Table
from voi._io.text import plain_lines, read_text

HEAD_BYTES = 2**23  # enough to find the header and the decimal mark


@contextmanager
def _reading(where: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries fail in many ways on a damaged file
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"{where} could not be read ({reason}). Save its tables again, with nothing else, as CSV or xlsx."
        ) from error


def _typed(frame: pd.DataFrame, where: str) -> Table:
    """A table from a format that stores its own types."""
    limits.check_shape(where, *frame.shape)
    frame = frame.set_axis([" ".join(str(name).split()) for name in frame.columns], axis=1)
    if frame.columns.has_duplicates:
        raise InputError(f"{where} has duplicate column names: {listing(frame.columns[frame.columns.duplicated()])}.")
    for name, column in frame.items():
        if (empty := column.isna().to_numpy()).any():
            raise InputError(f"{where}, row {empty.argmax() + 1}, column {name!r}: the value is missing. Fill it in.")
    return Table(frame.reset_index(drop=True) if isinstance(frame.index, pd.RangeIndex) else frame, where, [])


def _parquet(data: bytes, where: str) -> Table:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(f"{where} is Parquet, which needs pyarrow. Install it with: pip install pyarrow") from None
    file = parquet.ParquetFile(io.BytesIO(data))
    limits.check_shape(where, file.metadata.num_rows, file.metadata.num_columns)
    size = sum(file.metadata.row_group(k).total_byte_size for k in range(file.num_row_groups))
    limits.check(where, size, "bytes when unpacked")
    return _typed(file.read().to_pandas(), where)


class File:
    """`tables` are sheets or R objects, read when asked for. `lists` are R lists, which may each hold a whole PSA."""

    def __init__(self, path: Any, decimal: str | None = None, encoding: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"Expected the path of a file, not a {type(path).__name__}. Tables go to voi.PSA(...).")
        if decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark must be "." or ",", not {decimal!r}.')
        self.where, self.path = os.fspath(path), Path(path).expanduser()
        self.tables: dict[str, Source] = {}
        self.lists: dict[str, Mapping[str, Any]] = {}
        try:
            limits.check(self.where, self.path.stat().st_size, "bytes")
            with open(self.path, "rb") as file:
                data = file.read(HEAD_BYTES)
                large = len(data) == HEAD_BYTES and self.path.is_file() and not encoding and not rfile.is_r(data)
                if large and (lines := plain_lines(self.path)):
                    read = partial(read_text, data, self.where, decimal, None, self.path.absolute(), lines)
                    self.tables[self.path.stem] = Source(read)
                    return
                data = self.path.read_bytes() if self.path.is_file() else data + file.read(limits.LIMITS["bytes"])
        except OSError as error:
            raise InputError(f"Cannot open {self.where}: {error.strerror}. Check the name of the file.") from None
        limits.check(self.where, len(data), "bytes")
        with _reading(self.where):
            self._open(rfile.unpack(data, self.where), decimal, encoding)

    def _open(self, data: bytes, decimal: str | None, encoding: str | None) -> None:
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{self.where} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
        if data.startswith(b"PK\x03\x04"):
            self.tables = workbook.sheets(data, self.where, decimal)
        elif data.startswith(b"PAR1") and data.endswith(b"PAR1"):
            self.tables[self.path.stem] = Source(partial(_parquet, data, self.where))
        elif rfile.is_r(data):
            self._collect(rfile.objects(data, self.where, self.path.stem))
        else:
            self.tables[self.path.stem] = Source(partial(read_text, data, self.where, decimal, encoding))

    def _collect(self, objects: Mapping[str, Any], prefix: str = "") -> None:
        for name, value in objects.items():
            if isinstance(value, pd.DataFrame):
                self.tables[prefix + name] = Source(
                    partial(_typed, value, f"{self.where}, object {prefix + name!r}"), value.__len__
                )
            elif isinstance(value, Mapping) and not prefix:
                self.lists[name] = value
                self._collect(value, f"{name}$")

    def find(self, name: str) -> str | None:
        hits = [key for key in self.tables if fold(name) in (fold(key), fold(key.rpartition("$")[2]))]
        return hits[0] if len(hits) == 1 else None

    def read(self, name: str) -> Table:
        if (key := self.find(name) or name) not in self.tables:
            raise unknown(f"sheet or object in {self.where}", name, self.tables)
        with _reading(self.where):
            return self.tables[key].read()

    def tall(self) -> list[str]:
        """The tables that may hold draws. Covers, settings and lists of distributions are much shorter."""
        with _reading(self.where):
            rows = {name: source.rows() for name, source in self.tables.items()}
        return [name for name, count in rows.items() if 2 * count > max(rows.values())]

    def only(self, taken: Collection[str] = ()) -> str:
        names = [name for name in (self.tables if len(self.tables) == 1 else self.tall()) if name not in taken]
        if not names:
            raise InputError(
                f"{self.where} holds no table of outputs. It needs a row of names, then a row for each draw."
            )
        if len(names) > 1:
            raise InputError(
                f'{self.where} holds several tables: {listing(names)}. Choose one with sheet="...", or name those of a '
                'PSA with costs="...", effects="..." and inputs="...".'
            )
        return names[0]
