"""An offer that has been laid out. Its PSA is built when it is first needed, and once."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from voi._data.psa import PSA, provenance_of
from voi._data.record import Entry, remark
from voi._io.assembly.build import build
from voi._io.assembly.layout import Layout
from voi._io.formats.files import File
from voi._io.readings.audit import Place, close
from voi._io.readings.offer import Offer
from voi._io.readings.reading import Reading


@dataclass(eq=False)
class Candidate:
    file: File | None
    offer: Offer
    arguments: dict[str, Any]  # the offer's, with the user's
    layout: Layout
    # These are set once it is chosen.
    weighed: Collection[Place] | None = None  # the tables of its rivals; None if the user named the place
    notes: tuple[str, ...] = ()

    @cached_property
    def built(self) -> tuple[PSA, list[Entry]]:
        return build(self.layout)

    @property
    def psa(self) -> PSA:
        return self.built[0]

    @property
    def is_asked_about(self) -> bool:
        return bool(self.offer.outputs.questions)

    def reading(self, against: tuple[str, ...] = ()) -> Reading:
        """With its whole record. `against` is what keeps it from being taken unasked."""
        record = [*self.built[1], *map(remark, self.notes)]
        psa = close(self.file, self.psa, self.layout, record, self.weighed)
        return Reading(self.arguments, psa, (*against, *provenance_of(psa).doubts))

    def offered(self) -> Reading:
        outputs = self.offer.outputs
        if outputs.passed_over and not outputs.questions:
            return self.reading(("another reading looks more like the base case.",))
        return self.reading(outputs.questions)
