"""The readings of a file, and whether one of them is plainly the right one."""

from itertools import permutations

import numpy as np

from voi._core.errors import InputError, listing
from voi._core.messages import Message, Phrase, advice, by, either, message_of, say
from voi._core.types import Array
from voi._data.psa import PSA, draws_in, provenance_of
from voi._data.record import doubted, texts
from voi._data.vocabulary import role_of
from voi._io.assembly.assemble import Account
from voi._io.assembly.audit import close
from voi._io.assembly.build import Arguments, build
from voi._io.draws import stacks
from voi._io.formats.files import File
from voi._io.readings.offers import Offer, offers
from voi._io.readings.reading import Reading, Unclear
from voi._io.roles.pairing import GUESSED, pairings
from voi._io.table import Table

MOST_READINGS = 20
_LISTER = Phrase(python="voi.readings", r="readings()", command="`voi inspect`")
_SETTLE = either(
    say(" {}", Phrase(app="Choose a reading, or point at the columns.")),
    say(" Name the columns {}, or {}; * stands for any text.", by(costs="...", effects="..."), by(net_benefit="...")),
)


def _contrasts(psa: PSA) -> Array:
    """Moments of every difference between two options, by which two copies of one PSA are known."""
    tables = [t.to_numpy()[:5000, :15] for t in (psa.costs, psa.effects, psa.net_benefit) if t is not None]
    rows = []
    for a, b in permutations(range(tables[0].shape[1]), 2):
        gaps = [table[:, b] - table[:, a] for table in tables]
        rows.append([(f(gap), gap.std()) for gap in (gaps[0], gaps[-1]) for f in (np.mean, np.std, np.max)])
    return np.array(rows)


def _is_within(one: PSA, other: PSA) -> bool:
    if draws_in(one) != draws_in(other) or (one.costs is None) != (other.costs is None):
        return False
    ours, theirs = _contrasts(one), _contrasts(other)
    close = np.abs(ours[:, None, :, 0] - theirs[:, :, 0]) <= 2e-3 * theirs[:, :, 1] + 1e-9 * np.abs(theirs[:, :, 0])
    return bool(close.all(axis=2).any(axis=1).all())


def _flaw(table: Table) -> str | None:
    """The fault that may have hidden the options of a table, if it seems to hold only one option."""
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
    return next(iter(texts(table.record, doubt=True)), None)


def _one_option_only(where: str) -> Message:
    problem = say("{} seems to hold the outputs of one option only, and a decision needs at least two.", where)
    more_files = either(
        say(" {}", Phrase(app="Give a file for each, and say what each file holds.")),
        say(" Give a file for each {}.", by(options={"old": ..., "new": ...})),
    )
    return problem + more_files + advice(" If its columns are options, name them {}.", by(costs="...", effects="..."))


class Choice:
    """The offers of one file, built as they are needed."""

    def __init__(self, file: File | None, given: Arguments) -> None:
        self.file, self.given = file, given
        self.offers = offers(file, given) if file else []
        self.errors: list[InputError] = []
        self.accounts: dict[Reading, Account] = {}

    def _built(self, wanted: list[Offer]) -> list[tuple[Offer, Reading]]:
        """Build the offers, and drop each reading whose PSA repeats all or part of another's."""
        found: list[tuple[Offer, Reading]] = []
        for offer in wanted[: 2 * MOST_READINGS]:
            arguments = offer.arguments | {
                k: v for k, v in self.given.items() if k != "where" or k not in offer.arguments
            }
            try:
                psa, account = build(self.file, arguments, list(map(doubted, offer.outputs.doubts)))
            except InputError as error:
                self.errors.append(error)
                continue
            psa = close(self.file, psa, account)
            against = offer.outputs.questions
            if offer.outputs.passed_over and not against:
                against = ("another reading looks more like the base case.",)
            reading = Reading(arguments, psa, (*against, *provenance_of(psa).doubts))
            self.accounts[reading] = account
            asked = bool(offer.outputs.questions)
            if len(wanted) > 1 and not _contrasts(psa)[:, :, 0].any():
                continue
            same = [k for k, (_, other) in enumerate(found) if _is_within(other.psa, psa)]
            covered = [k for k, (_, other) in enumerate(found) if _is_within(psa, other.psa)]
            if twins := set(same) & set(covered):
                earlier, kept = found[k := min(twins)]
                richer = (not asked, psa.inputs is not None) > (
                    not earlier.outputs.questions,
                    kept.psa.inputs is not None,
                )
                found[k] = (offer, reading) if richer and not offer.outputs.passed_over else found[k]
            elif asked or not any(not found[k][0].outputs.questions for k in covered):
                plain = [] if asked or offer.outputs.passed_over else same
                found = [one for k, one in enumerate(found) if k not in plain] + [(offer, reading)]
        return found

    def readings(self) -> list[Reading]:
        sure = any(offer.outputs.kind < GUESSED for offer in self.offers)
        wanted = [offer for offer in self.offers if not sure or offer.outputs.kind < GUESSED or offer.outputs.costs]
        return [reading for _, reading in self._built(wanted)][:MOST_READINGS]

    def named_readings(self) -> list[Reading]:
        """Those whose columns are named as outputs, and not merely guessed to be."""
        return [reading for _, reading in self._built([one for one in self.offers if one.outputs.kind < GUESSED])]

    def chosen(self) -> Reading:
        """The one plain reading, or a refusal."""
        if self.file is None:
            psa, account = build(None, self.given)
            psa = close(None, psa, account)
            return Reading(dict(self.given), psa, provenance_of(psa).doubts)
        live = [offer for offer in self.offers if not offer.outputs.passed_over] or self.offers
        live = [offer for offer in live if offer.outputs.kind == live[0].outputs.kind]
        built = self._built(live)
        if len(built) == 1 and not self.errors and not built[0][0].outputs.questions:
            return self._closed(*built[0])
        raise Unclear.of(self._problem(built, live), self.readings())

    def _closed(self, offer: Offer, reading: Reading) -> Reading:
        """The reading with its final record, which covers the rest of the file unless the user named the place."""
        assert self.file is not None
        account, ours = self.accounts[reading], (offer.outputs.kind, offer.outputs.increment)
        if any(one.outputs.passed_over and (one.outputs.kind, one.outputs.increment) == ours for one in self.offers):
            note = "This is the base case among several readings" + advice(", which {} lists", _LISTER) + "."
            if offer_to_join := stacks.offer_to_join(one.arguments for one in self.offers):
                note += advice(" {}", offer_to_join)
            account.remark(note)
        placed = not offer.tables or bool(self.given.keys() & {"sheet", "cells", "inputs"})
        weighed = {place for one in self.offers if one.outputs.kind < GUESSED for place in one.tables}
        psa = close(self.file, reading.psa, account, None if placed else weighed)
        return Reading(reading.arguments, psa, provenance_of(psa).doubts)

    def _problem(self, built: list[tuple[Offer, Reading]], live: list[Offer]) -> str:
        assert self.file is not None
        where, failure = self.file.where, None
        if self.errors and live[0].outputs.kind < GUESSED:
            failure = message_of(self.errors[0])
        if built and built[0][0].outputs.kind < GUESSED:
            if questions := built[0][0].outputs.questions:
                return say("{}: {}{}", where, questions[0], _SETTLE)
            sequel = say(" One fails: {}", failure) if failure else _SETTLE
            return say("{} can be read in more than one way.{}", where, sequel)
        # There is nothing better than a guess, so look for what hid the outputs.
        if failure and not built and (self.given or not live[0].outputs.questions):
            raise self.errors[0]
        tables = sorted((table for _, table in self.file.survey[0]), key=lambda table: -len(table.frame))
        unread = max(self.file.survey[1].values(), key=lambda error: error.rows, default=None)
        if unread and (not tables or unread.rows > len(tables[0].frame)) and not self.given:
            return message_of(unread)
        if failure and not built:
            return failure
        if tables and (flaw := _flaw(tables[0])):
            return flaw
        tall = list(dict.fromkeys(table.source for table in tables if 2 * len(table.frame) > len(tables[0].frame)))
        if len(tall) > 1 and not any(pairings(list(table.frame)) for table in tables):
            return say("{}: the names do not show which are the outputs among {}.{}", where, listing(tall, 12), _SETTLE)
        if built:
            return say("{}: {}{}", where, built[0][0].outputs.questions[0], _SETTLE)
        if any(pairings(list(table.frame)) for table in tables):
            return _one_option_only(where)
        names = listing(tables[0].frame, 12) if tables else "its contents"
        return say("{}: no outputs were found among {}.{}", where, names, _SETTLE)
