"""The PSAs of subgroups or scenarios, made ready to be joined."""

from collections.abc import Mapping
from dataclasses import replace

from voi._data.names import without_common_words
from voi._data.psa import PSA, options_of, provenance_of, renamed, with_provenance
from voi._data.record import CHOICE_OF_ROWS, LEFT_OUT, ROW, Entry, Reason, left_out, texts


def without_their_labels(parts: dict[str, PSA]) -> dict[str, PSA]:
    """The parts with their options named alike: "men new" and "women new" both become "new".

    Parts that stand side by side in one table need such words to tell their columns apart.
    """
    bare = {label: without_common_words(options_of(part)) for label, part in parts.items()}
    first = next(iter(bare.values()))
    differ_as_named = len({frozenset(options_of(part)) for part in parts.values()}) > 1
    agree_when_bare = len(set(map(frozenset, bare.values()))) == 1
    if not (differ_as_named and agree_when_bare and all(first) and len(set(first)) == len(first)):
        return parts
    return {
        label: renamed(part, dict(zip(options_of(part), bare[label], strict=True))) for label, part in parts.items()
    }


def _entry_in_whole(entry: Entry, used: set[tuple[str, str, str]], split_by: str | None) -> list[Entry]:
    """A part's entry as the record of the whole PSA has it: without the claim to leave out what another part used."""
    if entry.reason is Reason.NOT_CHOSEN and entry.fields["name"] == split_by:
        return []
    if entry.use == CHOICE_OF_ROWS and split_by in entry.items:
        return [replace(entry, text="")]
    if entry.use == LEFT_OUT and entry.kind != ROW and not entry.doubt and entry.reason is not Reason.EMPTY_IN_PART:
        unused = [item for item in entry.items if (entry.where, entry.kind, item) not in used]
        if len(unused) < len(entry.items):
            return left_out(entry.where, entry.kind, unused, entry.reason, **entry.fields)
    return [entry]


def as_parts_of_one(parts: Mapping[str, PSA], split_by: str | None) -> dict[str, PSA]:
    """The parts, with records that are true of the whole. `split_by` is the column that told their rows apart."""
    used = {
        (e.where, e.kind, item)
        for psa in parts.values()
        for e in provenance_of(psa).record
        if e.kind != ROW and e.use != LEFT_OUT
        for item in e.items
    }
    found = {}
    for label, psa in parts.items():
        known = provenance_of(psa)
        record = [kept for entry in known.record for kept in _entry_in_whole(entry, used, split_by)]
        notes = (*texts(record, doubt=False), *known.doubts)
        found[label] = with_provenance(psa, replace(known, record=tuple(record), notes=notes))
    return found
