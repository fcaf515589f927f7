"""The readings of a file, and whether one of them is plainly the right one."""

from voi._core.errors import InputError
from voi._core.messages import Phrase, advice, message_of
from voi._io.draws import alternatives
from voi._io.formats.files import File
from voi._io.layouts.lay_out import lay_out
from voi._io.layouts.places import Arguments
from voi._io.readings import problems
from voi._io.readings.candidate import Candidate
from voi._io.readings.nearest import with_nearest
from voi._io.readings.offer import Offer
from voi._io.readings.offers import offers
from voi._io.readings.reading import Reading, Unclear
from voi._io.readings.repeats import has_differences, with_another
from voi._io.roles.pairing import GUESSED, Pairing

MOST_READINGS = 20
MOST_BUILT = 40  # as some fail, and some repeat others
_LISTER = Phrase(python="voi.readings", r="readings()", command="`voi inspect`")


class Choice:
    """The offers of one file, which are laid out and built as they are needed."""

    def __init__(self, file: File | None, given: Arguments) -> None:
        self.file, self.given = file, given
        self.offers = offers(file, given) if file else []

    def _candidate(self, offer: Offer) -> Candidate:
        """The user's arguments prevail; but an offer's `where` has the user's in it already."""
        given = {key: value for key, value in self.given.items() if key != "where" or key not in offer.arguments}
        arguments = offer.arguments | given
        return Candidate(self.file, offer, arguments, lay_out(self.file, arguments, offer.outputs.doubts))

    def _distinct(self, wanted: list[Offer]) -> tuple[list[Candidate], list[InputError]]:
        """The offers that give a PSA, without those that repeat all or part of another; and the others' errors."""
        found: list[Candidate] = []
        errors = []
        for offer in wanted[:MOST_BUILT]:
            try:
                candidate = self._candidate(offer)
                if has_differences(candidate.psa) or len(wanted) == 1:
                    found = with_another(found, candidate)
            except InputError as error:
                errors.append(error)
        return found, errors

    def _offered(self, wanted: list[Offer]) -> list[Reading]:
        return [one.offered() for one in self._distinct(wanted)[0][:MOST_READINGS]]

    @property
    def _named(self) -> list[Offer]:
        return [offer for offer in self.offers if offer.outputs.kind < GUESSED]

    def readings(self) -> list[Reading]:
        """Beside outputs that are named, a guess is offered only if it has both costs and effects.

        If none are named but in tables that are set aside, the nearest readings are offered too.
        """
        wanted = [one for one in self.offers if one.outputs.kind < GUESSED or one.outputs.costs or not self._named]
        if self.file and all(offer.outputs.passed_over for offer in self._named) and not self._unread(self.file):
            wanted = with_nearest(wanted, self.file, self.given)
        return self._offered(wanted)

    def _unread(self, file: File) -> str | None:
        return None if self.given else problems.in_an_unread_table(file)

    def named_readings(self) -> list[Reading]:
        """Those whose columns are named as outputs, and not merely guessed to be."""
        return self._offered(self._named)

    def chosen(self) -> Reading:
        """The one plain reading, or a refusal."""
        return self.settled().reading()

    def settled(self) -> Candidate:
        """The layout of the one plain reading, or a refusal. A PSA is built only if rivals must be compared."""
        if self.file is None:
            return self._candidate(Offer(Pairing([], [""]), {}, 0))
        live = [offer for offer in self.offers if not offer.outputs.passed_over] or self.offers
        live = [offer for offer in live if offer.outputs.kind == live[0].outputs.kind]
        if len(live) == 1 and not live[0].outputs.questions:
            return self._as_chosen(self._candidate(live[0]))
        found, errors = self._distinct(live)
        if len(found) == 1 and not errors and not found[0].is_asked_about:
            return self._as_chosen(found[0])
        asked = found[0].offer.outputs.questions[0] if found and found[0].is_asked_about else None
        raise Unclear.of(self._problem(self.file, live, found, errors), self.readings(), asked)

    def _as_chosen(self, one: Candidate) -> Candidate:
        """Its record will cover the rest of the file, unless the user named the place."""
        ours = one.offer.outputs
        set_aside = (offer.outputs for offer in self.offers if offer.outputs.passed_over)
        if any((other.kind, other.increment) == (ours.kind, ours.increment) for other in set_aside):
            note = "This is the base case among several readings" + advice(", which {} lists", _LISTER) + "."
            if offer_to_join := alternatives.offer_to_join(offer.arguments for offer in self.offers):
                note += advice(" {}", offer_to_join)
            one.notes = (note,)
        if one.offer.tables and not self.given.keys() & {"sheet", "cells", "inputs"}:
            one.weighed = {place for offer in self._named for place in offer.tables}
        return one

    def _problem(self, file: File, live: list[Offer], found: list[Candidate], errors: list[InputError]) -> str:
        failure = message_of(errors[0]) if errors and live[0].outputs.kind < GUESSED else None
        likeliest = found[0].offer.outputs if found else None
        if likeliest and likeliest.kind < GUESSED:
            return problems.among_named(file, likeliest, failure)
        if failure and (self.given or not live[0].outputs.questions):
            raise errors[0]
        # There is nothing better than a guess, so look for what hid the outputs.
        fault = self._unread(file) or failure or problems.in_the_tallest_table(file)
        return fault or problems.in_the_names(file, likeliest)
