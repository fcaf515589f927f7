"""A file of any kind as a set of named tables. Its kind is told from its first bytes."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing, unknown
from voi._core.messages import File as MarkedPath
from voi._core.messages import Phrase, advice, by, joined, message_of, say
from voi._data.record import remark
from voi._data.vocabulary import fold
from voi._io import limits
from voi._io.access import located
from voi._io.draws.melted import unmelted
from voi._io.draws.shape import FEWEST_DRAWS
from voi._io.draws.trimming import without_base_case, without_rows_never_run
from voi._io.formats import rfile, robjects, workbook
from voi._io.formats.characters import Decoder
from voi._io.formats.frames import typed
from voi._io.formats.packed import unpacked
from voi._io.formats.parquet import is_parquet, read_parquet
from voi._io.formats.source import Source
from voi._io.formats.stata import is_stata, read_stata
from voi._io.formats.text import plain_lines, read_text, text_blocks, text_grid
from voi._io.table import Table, Unopened, Unread

MAIN_FILE = Phrase(python="the file in path", words="the main file")
HEAD_BYTES = 2**23  # enough to find the header and the decimal mark

_NO_TABLES = {  # by their first bytes
    b"%PDF-": "a PDF",
    b"{\\rtf": "a document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF89a": "a picture",
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS file",
    b"HEADER RECORD*******": "a SAS file",
    b"ARROW1": "a Feather file",
    b"structure(list(": "R code",
}


class _Damaged(InputError):
    """The library that reads the format failed."""


@contextmanager
def _reading(where: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the libraries fail in many ways on a damaged file; a panic in Rust is no Exception
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise _Damaged(
            say("{} could not be read ({}). Save its tables again, with nothing else, as CSV or xlsx.", where, reason)
        ) from error


def _only_draws(table: Table) -> Table:
    return unmelted(without_base_case(without_rows_never_run(table))) if len(table.frame) > FEWEST_DRAWS else table


class File:
    """`sources` are sheets or R objects, read when asked for. `lists` are R lists that each hold a whole PSA."""

    def __init__(self, path: Any, decimal: str | None = None, encoding: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(say('The decimal mark must be "." or ",", not {!r}.', decimal).about("decimal"))
        self.decimal, self.encoding = decimal, encoding
        self.sources: dict[str, Source] = {}
        self.lists: dict[str, Mapping[str, Any]] = {}
        self.paths: list[Path] = []
        self.skipped: dict[str, rfile.Skipped] = {}  # the objects that are not tables
        self.vectors: list[Table] = []  # R's vectors that match no other in length
        self._read: dict[tuple[str, str | None], list[Table]] = {}
        if isinstance(path, pd.DataFrame):
            self.where = say("the table")
            self.sources[""] = Source(partial(typed, path.copy(), self.where))
        elif isinstance(path, str | os.PathLike):
            self.where = say("{}", MarkedPath(os.fspath(path)))
            self._load(located(path))
        else:
            raise InputError(f"Expected the path of a file or a DataFrame, not a {type(path).__name__}.")

    def _load(self, path: Path) -> None:
        self.paths = [path.resolve()]
        try:
            limits.check(self.where, path.stat().st_size, "bytes")
            with open(path, "rb") as file:
                data = file.read(HEAD_BYTES)
                large = len(data) == HEAD_BYTES and path.is_file() and not self.encoding and not rfile.is_r(data)
                if large and (lines := plain_lines(path)):
                    self.sources[path.stem] = self._text(data, path.absolute(), lines)
                    return
                data = path.read_bytes() if path.is_file() else data + file.read(limits.LIMITS["bytes"])
        except OSError as error:
            raise InputError(
                say("Cannot open {}: {}. Check the name of the file.", self.where, error.strerror)
            ) from None
        limits.check(self.where, len(data), "bytes")
        with _reading(self.where):
            self._open(unpacked(data, self.where), path.stem)

    def _text(self, data: bytes, path: Path | None = None, lines: int = 0) -> Source:
        given = (data, self.where, self.decimal, self.encoding, path)
        grid = cache(partial(text_grid, data, self.where, self.encoding, path))
        return Source(partial(read_text, *given, lines), partial(text_blocks, *given), grid=grid)

    def _open(self, data: bytes, stem: str) -> None:
        if kind := next((kind for start, kind in _NO_TABLES.items() if data.startswith(start)), None):
            template = "{} is {}, which voi cannot read. Give the model's workbook, or its draws as CSV or xlsx."
            raise InputError(say(template, self.where, kind))
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            self.sources = workbook.sheets(data, self.where, self.decimal)
        elif is_parquet(data):
            self.sources[stem] = Source(partial(read_parquet, data, self.where))
        elif is_stata(data):
            self.sources[stem] = Source(partial(read_stata, data, self.where, self.encoding))
        elif rfile.is_r(data):
            self._open_r(data, stem)
        else:
            self.sources[stem] = self._text(data)

    def _open_r(self, data: bytes, stem: str) -> None:
        decoder = Decoder(self.where, self.encoding)

        def table(frame: pd.DataFrame, place: str) -> Table:
            return typed(frame, place).noting(*map(remark, decoder.notes))

        for name, value in robjects.contents(rfile.objects(data, stem, decoder)):
            place = say("{}, object {!r}", self.where, name)
            if isinstance(value, pd.DataFrame):
                self.sources[name] = Source(partial(table, value, place), height=value.__len__)
            elif isinstance(value, pd.Series):
                self.vectors.append(Table(value.to_frame(name), place, source=name))
            elif isinstance(value, rfile.Skipped):
                self.skipped[name] = value
            else:
                self.lists[name] = value

    def find(self, name: Any) -> str | None:
        """The sheet or object of that name, in any letter case, and without the list that holds it."""
        if not isinstance(name, str) or name in self.sources:
            return name if isinstance(name, str) else None
        hits = [key for key in self.sources if fold(name) in (fold(key), fold(key.rpartition("$")[2]))]
        return hits[0] if len(hits) == 1 else None

    def tables(self, name: str, cells: str | None = None) -> list[Table]:
        """The tables in one sheet or object, the tallest first."""
        if (key := self.find(name)) is None:
            raise unknown(say("sheet or object in {}", self.where), name, [*self.sources, *self.lists])
        if (key, cells) not in self._read:
            with _reading(self.sheet_named(key)):
                found = self.sources[key].tables(cells)
                self._read[key, cells] = [_only_draws(replace(table, source=key)) for table in found]
        return self._read[key, cells]

    def any_tables(self, name: str, cells: str | None = None) -> list[Table]:
        """Like `tables`, but an empty list in place of an error."""
        try:
            return self.tables(name, cells)
        except InputError:
            return []

    def table(self, name: str, cells: str | None = None) -> Table:
        """A sheet or object as it stands, if it is one table; else its tallest block."""
        if (key := self.find(name)) is None:
            raise unknown(say("sheet or object in {}", self.where), name, self.sources)
        with _reading(self.sheet_named(key)):
            return self.sources[key].tables(cells, whole_first=True)[0]

    def sheet_named(self, name: str) -> str:
        """The place of a sheet, or of a file of text, as messages and the record give it."""
        return workbook.place_of(self.where, name) if self.sources[name].is_sheet else self.where

    def grid(self, name: str) -> Sequence[Sequence[Any]] | None:
        """The cells of a sheet or text, row by row. Other formats hold tables already."""
        with _reading(self.sheet_named(name)):
            return None if (grid := self.sources[name].grid) is None else grid()

    def as_unread(self, name: str, error: InputError) -> Unread:
        """Why a sheet or object gave no table, with the number of rows that may have been lost."""
        source = self.sources[name]
        if isinstance(error, Unread):
            return error
        if isinstance(error, _Damaged) and source.is_sheet:  # it may have been of any height
            return Unopened(message_of(error), limits.LIMITS["rows"])
        if isinstance(error, limits.TooLarge) or not source.is_sheet:
            return Unopened(message_of(error), source.height())
        return Unread(message_of(error))  # a sheet that has no draws is only a cover, or a list of settings

    @cached_property
    def survey(self) -> tuple[list[tuple[str, Table]], dict[str, Unread]]:
        """Every table with the name of its sheet or object; and why each other sheet or block gave none."""
        found: list[tuple[str, Table]] = []
        failed: dict[str, Unread] = {}
        for name in self.sources:
            try:
                found += [(name, table) for table in self.tables(name)]
                failed |= {f"{name}, block {k}": one for k, one in enumerate(self.tables(name)[0].unread, 2)}
            except InputError as error:
                if len(self.sources) == 1:
                    raise
                failed[name] = self.as_unread(name, error)
        if not found and (tallest := max(failed.values(), key=lambda one: one.rows, default=None)) and tallest.rows:
            raise tallest
        return found, failed

    def only(self, prefer: Callable[[str], bool] = lambda name: False) -> str:
        """The one sheet or object that may hold draws. Covers, settings and lists of distributions are much shorter."""
        if len(self.sources) == 1:
            return next(iter(self.sources))
        tallest = max((len(table.frame) for _, table in self.survey[0]), default=0)
        if unread := [error for error in self.survey[1].values() if error.rows >= tallest > 0]:
            remedy = advice(" To read another table of the file, name it {}.", by(sheet="..."))
            raise InputError(message_of(unread[0]) + remedy)
        names = list(dict.fromkeys(name for name, table in self.survey[0] if 2 * len(table.frame) > tallest))
        names = list(filter(prefer, names)) or names
        if not names:
            why = list(map(message_of, self.survey[1].values()))
            why += [say("Left out, {}: {!r}.", one.why, name) for name, one in self.skipped.items()]
            problem = say("{} holds no table. It needs a row of names, then a row for each draw.", self.where)
            raise InputError(joined([problem, *why[:2]]))
        if len(names) > 1:
            remedy = advice(" Choose one {}.", by(sheet="..."))
            raise InputError(say("{} holds several tables: {}.{}", self.where, listing(names), remedy))
        return names[0]
