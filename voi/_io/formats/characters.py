"""From bytes to text, in the encoding that the user gives or the file declares."""

import codecs
import re
from contextlib import suppress

from voi._core.errors import InputError
from voi._core.messages import Arg, Message, advice, say

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def western(data: bytes) -> str:
    """Text as Western European. A byte with no letter is shown as in \\x81, so that different labels stay different."""
    return data.decode("cp1252", "backslashreplace")


def _read_as_western(where: str) -> Message:
    remedy = advice(" If names look wrong, give {}.", Arg("encoding", "..."))
    return say("{} is not UTF-8, and was read as Western European.{}", where, remedy)


def _unknown_encoding(encoding: str | None) -> InputError:
    remedy = advice(" Give one such as {}.", Arg("encoding", "cp1250"))
    return InputError(say("Unknown encoding {!r}.{}", encoding, remedy))


def as_utf8(data: bytes, encoding: str | None, where: str, notes: list[str]) -> bytes:
    """A whole file of text. If its encoding has to be guessed, a note is added to `notes`."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), encoding)
    if encoding is None and 5 * data[:2000].count(0) > len(data[:2000]):
        encoding = "utf-16-be" if data[:2000:2].count(0) > data[1:2000:2].count(0) else "utf-16-le"
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8").encode()
    except LookupError:
        raise _unknown_encoding(encoding) from None
    except UnicodeError as error:
        # Text in a code page hardly ever holds a valid accent of UTF-8, so one that does is damaged.
        if encoding or re.search(rb"[\xc2\xc3][\x80-\xbf]", data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            problem = say("{}, line {}, is not valid {}.", where, line, encoding or "UTF-8")
            remedy = say(" Save the file as CSV UTF-8{}.", advice(", or give {}", Arg("encoding", "...")))
            raise InputError(problem + remedy) from None
    notes.append(_read_as_western(where))
    return western(data).encode()


class Decoder:
    """Decodes the names and labels of an R or Stata file, one at a time."""

    def __init__(self, where: str, given: str | None) -> None:
        self.where, self.given = where, given
        self.declared: str | None = None  # by the file
        self.notes: list[str] = []

    def text(self, data: bytes, marked: str | None = None) -> str:
        """`marked` is the encoding that the file gives for this text alone."""
        if data.isascii():
            return data.decode()
        if self.given and not marked:
            return self._as_given(data, self.given)
        for encoding in (marked or self.declared or "utf-8", "utf-8"):
            with suppress(UnicodeError, LookupError):
                return data.decode(encoding)
        self.notes = [_read_as_western(self.where)]
        return western(data)

    def _as_given(self, data: bytes, encoding: str) -> str:
        try:
            return data.decode(encoding)
        except LookupError:
            raise _unknown_encoding(encoding) from None
        except UnicodeError:
            problem = say("{} has the text {!r}, which is not valid {}.", self.where, western(data)[:40], encoding)
            raise InputError(problem + advice(" Give another {}.", Arg("encoding"))) from None
