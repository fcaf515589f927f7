"""What is known of a PSA beside its numbers: where they came from, and what was said as they were read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from voi._core.messages import Kind, Message, of_kind, say
from voi._core.types import Array
from voi._data.origin import Origin
from voi._data.record import Entry, texts
from voi._data.rounded import Rounding


@dataclass(frozen=True)
class ModelRun:
    """All that is needed to run a workbook again."""

    path: Path
    digest: str  # of the file, to tell whether it has been changed
    arguments: Mapping[str, Any]  # of run_model
    part: tuple[tuple[str, str], ...] = ()  # the way from its result to this PSA, as in (("subgroups", "old"),)
    labels: tuple[tuple[str, str], ...] = ()  # each cell or range that the arguments name, with its label

    def then(self, attribute: str, label: str = "") -> "ModelRun":
        return replace(self, part=(*self.part, (attribute, label)))


@dataclass(frozen=True)
class Terms:
    """What `with_terms` has done to the outputs."""

    qaly_weight: float = 1.0
    discounts: Mapping[str, tuple[Any, float]] = field(default_factory=dict)  # by option: the spend, and the share off


@dataclass(frozen=True, eq=False)
class Provenance:
    files: tuple[Path, ...] = ()  # which no output may replace
    read_with: Mapping[str, Any] | None = None  # the arguments of read_psa
    run: ModelRun | None = None  # if run_model made it
    effect: Mapping[str, Any] | None = None  # the arguments of PSA.from_effect, if that made it
    assumptions: tuple[str, ...] = ()  # plain sentences, if voi made the model itself
    record: tuple[Entry, ...] = ()
    notes: tuple[str, ...] = ()  # all that a printout says; after a reading or a join, the doubts too
    doubts: tuple[str, ...] = ()  # about what the tables hold; a report opens with them
    draws: pd.Index | None = None  # the numbers that a file gave its draws
    origins: tuple[Origin, ...] = ()  # one for each table that has a row for each draw
    wtp: tuple[float, ...] | None = None  # the thresholds that came with R's list
    lower_is_better: bool | None = None  # whether the effects are held negated; None if a stored PSA did not say
    is_health: bool = False  # whether the net benefits were given as effects alone
    terms: tuple[Terms, ...] = (Terms(),)  # several, if its parts were given their own
    rounding: Rounding | None = None  # of the outputs, if they have since been changed so that they do not show it

    @classmethod
    def merged(cls, each: Sequence["Provenance"]) -> "Provenance":
        """All that is known of several parts, but for their rows: only the caller knows how those were joined."""
        directions = {one.lower_is_better for one in each} - {None}
        every = [terms for one in each for terms in one.terms]
        return cls(
            files=_once(path for one in each for path in one.files),
            assumptions=_once(text for one in each for text in one.assumptions),
            record=_once(entry for one in each for entry in one.record),
            notes=_once(text for one in each for text in one.notes),
            doubts=_once(text for one in each for text in one.doubts),
            wtp=each[0].wtp if len({one.wtp for one in each}) == 1 else None,
            lower_is_better=directions.pop() if len(directions) == 1 else None,
            terms=tuple(terms for k, terms in enumerate(every) if terms not in every[:k]),
            is_health=any(one.is_health for one in each),
        )

    def saying(self, notes: Iterable[str] = (), doubts: Iterable[str] = ()) -> "Provenance":
        """A copy with these notes and doubts added."""
        more = [of_kind(text, Kind.DOUBT) for text in doubts]
        return replace(self, notes=_once([*self.notes, *more, *notes]), doubts=_once([*self.doubts, *more]))

    def recording(self, record: Iterable[Entry]) -> "Provenance":
        """A copy that has this record, and only the notes and doubts that are in it."""
        record = tuple(record)
        silent = replace(self, record=record, notes=texts(record, doubt=False), doubts=())
        return silent.saying(doubts=texts(record, doubt=True))

    def adding(self, record: Sequence[Entry]) -> "Provenance":
        """A copy with these entries added, and their notes and doubts."""
        longer = replace(self, record=(*self.record, *record))
        return longer.saying(texts(record, doubt=False), texts(record, doubt=True))

    def with_rows_of(self, other: "Provenance") -> "Provenance":
        return replace(self, draws=other.draws, origins=other.origins)

    def renamed(self, labels: Mapping[str, str]) -> "Provenance":
        rounding = self.rounding and {name: own.renamed(labels) for name, own in self.rounding.items()}
        return replace(self, rounding=rounding)

    def reordered(self, order: Array) -> "Provenance":
        """The provenance after the PSA is sorted, so that its row k is the old row `order[k]`."""
        draws = None if self.draws is None else self.draws[order]
        return replace(self, draws=draws, origins=tuple(origin.reordered(order) for origin in self.origins))


def _once(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(values))


def terms_in_words(each: Sequence[Terms]) -> list[Message]:
    """Such as "a weight of 1.2 on the effects", and one for each discount."""
    words = []
    if (weights := sorted({terms.qaly_weight for terms in each})) != [1]:
        words.append(say("a weight of {} on the effects", " or ".join(f"{weight:g}" for weight in weights)))
    for option in _once(option for terms in each for option in terms.discounts):
        shares = sorted({terms.discounts.get(option, (None, 0))[1] for terms in each})
        words.append(say("{} off the price of {!r}", " or ".join(f"{100 * share:.4g}%" for share in shares), option))
    return words
