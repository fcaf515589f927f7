"""One way in which a file might be read, as arguments of `read_psa`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from voi._data.vocabulary import fold
from voi._io.layouts.places import Arguments
from voi._io.readings.audit import Place
from voi._io.roles.pairing import Pairing
from voi._io.roles.rivals import rival_labels


@dataclass(frozen=True)
class Offer:
    """`outputs` has the evidence, and `arguments` all that `read_psa` needs beyond what the user gave."""

    outputs: Pairing
    arguments: dict[str, Any]
    rows: int
    tables: tuple[Place, ...] = ()  # the tables that it reads

    @classmethod
    def of(cls, one: Pairing, rows: int, **place: Any) -> "Offer":
        named = {role: names[0] if len(names) == 1 else names for role, names in one.roles.items()}
        return cls(
            one, {key: value for key, value in (place | named | one.arguments).items() if value is not None}, rows
        )

    def asking(self, question: str, sequel: str = "") -> "Offer":
        return replace(self, outputs=self.outputs.asking(question, sequel))

    def among_rivals(self, key: str, costs: pd.DataFrame | None, effects: pd.DataFrame) -> Iterator["Offer"]:
        """Itself, or an offer for each set of its options that may be rivals. `where` chooses among them by `key`."""
        for labels, found in rival_labels(costs, effects):
            outputs = replace(self.outputs, questions=(*found.questions, *self.outputs.questions))
            where = {"where": self.arguments.get("where", {}) | {key: labels}} if found.questions else {}
            yield replace(self, outputs=outputs.doubting(*found.doubts), arguments=self.arguments | where)


def unchosen(factors: list[str], given: Arguments) -> list[str]:
    """The columns or dimensions along which the user has not chosen. `where={}` takes all of every one."""
    chosen = [fold(str(name)) for name in given.get("where", {})]
    return [] if given.get("where") == {} else [name for name in factors if fold(name) not in chosen]
