"""Why no reading of a file is plain."""

from voi._core.errors import listing
from voi._core.messages import Message, Phrase, advice, by, either, message_of, say
from voi._data.record import texts
from voi._data.vocabulary import role_of
from voi._io.draws import stacks
from voi._io.formats.files import File
from voi._io.readings.offers import TALLER
from voi._io.roles.pairing import Pairing, pairings
from voi._io.table import Table

_SETTLE = either(
    say(" {}", Phrase(app="Choose a reading, or point at the columns.")),
    say(" Name the columns {}, or {}; * stands for any text.", by(costs="...", effects="..."), by(net_benefit="...")),
)


def faulty_outputs(table: Table) -> str | None:
    """The fault of a column that is named as an output, or as the options."""
    frame = table.frame
    if faulty := [name for name in table.faults if stacks.is_option(name) or role_of(name)]:
        problem = message_of(table.faults[faulty[0]].error)
        if stacks.is_option(faulty[0]):
            problem += " A merged cell has its text in its first row alone."
        return problem
    if worded := [name for name in frame.select_dtypes(exclude=["number", "bool"]) if role_of(name)]:
        return say(
            "{}: {} should be outputs, but hold text. Give a number for each draw.", table.where, listing(worded)
        )
    return None


def _one_option_only(where: str) -> Message:
    problem = say("{} seems to hold the outputs of one option only, and a decision needs at least two.", where)
    more_files = either(
        say(" {}", Phrase(app="Give a file for each, and say what each file holds.")),
        say(" Give a file for each {}.", by(options={"old": ..., "new": ...})),
    )
    return problem + more_files + advice(" If its columns are options, name them {}.", by(costs="...", effects="..."))


def _tallest_first(file: File) -> list[Table]:
    return sorted((table for _, table in file.survey[0]), key=lambda table: -len(table.frame))


def among_named(file: File, likeliest: Pairing, failure: str | None) -> str:
    """The problem where the names propose outputs. `failure` is the error of a reading that could not be made."""
    if likeliest.questions:
        return say("{}: {}{}", file.where, likeliest.questions[0], _SETTLE)
    sequel = say(" One fails: {}", failure) if failure else _SETTLE
    return say("{} can be read in more than one way.{}", file.where, sequel)


def in_an_unread_table(file: File) -> str | None:
    """The error of a table that is taller than any that could be read."""
    tallest = max((len(table.frame) for _, table in file.survey[0]), default=-1)
    unread = max(file.survey[1].values(), key=lambda error: error.rows, default=None)
    return message_of(unread) if unread and unread.rows > tallest else None


def in_the_tallest_table(file: File) -> str | None:
    """A fault that may have hidden its outputs."""
    if not (tables := _tallest_first(file)):
        return None
    return faulty_outputs(tables[0]) or next(iter(texts(tables[0].record, doubt=True)), None)


def in_the_names(file: File, guess: Pairing | None) -> str:
    """The problem where nothing is faulty, and yet there is at best a guess."""
    tables, where = _tallest_first(file), file.where
    tall = list(dict.fromkeys(table.source for table in tables if TALLER * len(table.frame) > len(tables[0].frame)))
    has_a_pair = any(pairings(list(table.frame)) for table in tables)
    if len(tall) > 1 and not has_a_pair:
        return say("{}: the names do not show which are the outputs among {}.{}", where, listing(tall, 12), _SETTLE)
    if guess:
        return say("{}: {}{}", where, guess.questions[0], _SETTLE)
    if has_a_pair:
        return _one_option_only(where)
    names = listing(tables[0].frame, 12) if tables else "its contents"
    return say("{}: no outputs were found among {}.{}", where, names, _SETTLE)
