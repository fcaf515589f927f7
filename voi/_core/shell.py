"""Words on a command line: quoting those that voi prints, and splitting those that it is given in quotes."""

import re
import shlex
import sys

_NEEDS_NO_QUOTES = re.compile(r"[\w+=:,./-]+", re.ASCII)
# Between double quotes, cmd and a POSIX shell read a word alike unless it has one of these.
_READ_DIFFERENTLY = re.compile(r'["$`!\n]|\\\\|\\$|%.*%')


def _for_cmd(word: str) -> str:
    # A doubled quote stands for one, and keeps cmd inside the quotes. Backslashes before a quote must be doubled.
    def in_quotes(text: str) -> str:
        return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""') + '"'

    # cmd fills in %NAME% even between quotes, so each percent sign stands outside them.
    pieces = word.split("%") if word.count("%") > 1 else [word]
    return "^%".join(in_quotes(piece) if piece else "" for piece in pieces)


def quoted(word: str) -> str:
    """The word as both cmd and a POSIX shell take it. Where no spelling suits both, as this computer's shell does."""
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    if not _READ_DIFFERENTLY.search(word):
        return f'"{word}"'
    return _for_cmd(word) if sys.platform == "win32" else shlex.quote(word)


def words_in(text: str) -> list[str]:
    r"""Split as a shell does, but a backslash escapes only a space or a quote, so that C:\data\psa.csv stays whole."""
    hidden = re.sub(r"""\\(?![\s"'])""", "\0", text)  # no command line can hold that character
    return [word.replace("\0", "\\") for word in shlex.split(hidden)]
