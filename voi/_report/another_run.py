"""Doubts about an analysis that was set up for one run of a model, and is given another."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from voi._core.errors import InputError, listing
from voi._core.messages import Arg, Phrase, advice, by, say
from voi._data.psa import OUTPUTS, PSA, draws_in, options_of, provenance_of
from voi._data.record import COLUMN, LEFT_OUT, ROW, Reason, rows_in_words
from voi._io.addresses import letter, without_place
from voi._io.draws.shape import FEWEST_DRAWS
from voi._io.layouts.places import ROLES

Description = dict[str, list[str]]
_KEYS = ("checksums", "options", "inputs")
_OPTIONAL = ("draws", "other_columns", "cells", "labels", "warnings")
_DIGITS = 16  # of a checksum: enough to tell runs apart, and short enough to read
_APART = 3600  # seconds between the files of one run, beyond which they may be of two


@lru_cache(maxsize=32)
def _checksum(path: Path, *_when_and_size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]


def _files(psa: PSA) -> list[Path]:
    return [path.resolve() for path in provenance_of(psa).files if path.is_file()]


def checksums(psa: PSA) -> dict[str, str]:
    """Of each file that the PSA came from, by its name."""
    if run := provenance_of(psa).run:
        return {run.path.name: run.digest[:_DIGITS]}
    return {path.name: _checksum(path, path.stat().st_mtime_ns, path.stat().st_size) for path in _files(psa)}


def _columns(psa: PSA) -> dict[str, bool]:
    """Each column that the reading met, with whether it had any use."""
    entries = [entry for entry in provenance_of(psa).record if entry.kind == COLUMN]
    used = {name for entry in entries if entry.use != LEFT_OUT for name in entry.items}
    return {str(name): name in used for entry in entries for name in entry.items}


def description_of(psa: PSA) -> Description:
    """What `set_up_for` holds. It is empty for a PSA that came from no file."""
    if not (found := checksums(psa)):
        return {}
    inputs = [] if psa.inputs is None else list(map(str, psa.inputs))
    described = {"checksums": sorted(found.values()), "options": list(options_of(psa)), "inputs": inputs}
    if (run := provenance_of(psa).run) is None:
        described["draws"] = [f"{draws_in(psa):,}"]
        described["other_columns"] = [name for name in _columns(psa) if name not in inputs]
    elif run.labels:
        described |= {"cells": [cell for cell, _ in run.labels], "labels": [label for _, label in run.labels]}
    return described


def checked_description(given: Any) -> Description:
    """With a list under every key, since R sends a single name bare."""
    if isinstance(given, Mapping) and set(_KEYS) <= set(given) <= {*_KEYS, *_OPTIONAL}:
        found = {key: [own] if isinstance(own, str) else own for key, own in given.items()}
        if all(isinstance(own, list | tuple) and all(isinstance(one, str) for one in own) for own in found.values()):
            return {key: list(own) for key, own in found.items()}
    raise InputError(
        say("{} must list the checksums, options and inputs, as text. Or leave it out.", Arg("set_up_for"))
    )


def left_from_before(now: Mapping[str, str], before: Sequence[str]) -> list[str]:
    """A doubt if some files have changed, and others have not. `now` has the checksums by name."""
    old = [name for name, checksum in now.items() if checksum in before]
    if not old or len(old) == len(now):
        return []
    template = (
        "Not every file is from a new run: {} changed, and {} did not. Draws from two runs do not belong together, so "
        "check that they are the same draws."
    )
    return [say(template, listing(name for name in now if name not in old), listing(old))]


def saved_apart(psa: PSA) -> list[str]:
    """A doubt if the PSA's files were saved at very different times."""
    times = {path.name: path.stat().st_mtime for path in _files(psa)}
    newest = max(times, key=times.__getitem__, default="")
    if not (old := [name for name, time in times.items() if times[newest] - time > _APART]):
        return []
    template = "{!r} was saved over an hour after {}. Check that they hold the draws of one run."
    return [say(template, newest, listing(old))]


def _other_names(before: Mapping[str, Sequence[str]], now: Mapping[str, Sequence[str]]) -> list[str]:
    """How the options and the inputs differ."""
    found: list[str] = []
    if list(before["options"]) != list(now["options"]):
        found.append(say("The options were {}, and are {}.", listing(before["options"]), listing(now["options"])))
    if gone := [name for name in before["inputs"] if name not in now["inputs"]]:
        found.append(say("These inputs are no longer read: {}.", listing(gone)))
    if new := [name for name in now["inputs"] if name not in before["inputs"]]:
        found.append(say("These inputs are new: {}.", listing(new)))
    return found


def _new_and_unread(before: Description, now: Description, unread: list[str]) -> list[str]:
    """Headers are counted, since one that is repeated or missing is named by its place, which may have changed."""
    old, new = (Counter(map(without_place, [*one["inputs"], *one.get("other_columns", ())])) for one in (before, now))
    if not (names := [name for name in unread if without_place(name) in new - old]):
        return []
    template = (
        "These columns {} new in this run, and are not read: {}. If they are another option, a part of a cost or an "
        "input, the results leave it out.{}"
    )
    remedy = advice(" Include them {}.", by(costs="...", effects="...", inputs="..."))
    return [say(template, "are" if "other_columns" in before else "may be", listing(names, 30), remedy)]


def _other_labels(before: Description, now: Description) -> list[str]:
    """A workbook's cells are named by their addresses, which stay when rows or columns move."""
    old, new = (dict(zip(one.get("cells", ()), one.get("labels", ()), strict=False)) for one in (before, now))
    template = "{!r} was labelled {!r}, and is labelled {!r}.{}"
    remedy = advice(" If the model’s cells have moved, {}.", Phrase(app="point again"))
    return [
        say(template, cell, old[cell], label, remedy) for cell, label in new.items() if old.get(cell, label) != label
    ]


def known_by_address(psa: PSA) -> list[str]:
    """A doubt if a workbook's cells were named by their addresses, which stay when rows or columns move."""
    run = provenance_of(psa).run
    naming = (*OUTPUTS, "values", "inputs", "subgroups", "scenarios")
    if run is None or not any("!" in str(run.arguments.get(name)) for name in naming):
        return []
    template = (
        "{!r} is not the version of the workbook in which the cells were chosen. If its rows or columns have moved, "
        "the same addresses are other cells."
    )
    return [say(template, run.path.name)]


def known_by_place(psa: PSA) -> list[str]:
    """A doubt if columns were read whose header is missing or repeated. In another run they may be other columns."""
    record = provenance_of(psa).record
    used = [entry for entry in record if entry.kind == COLUMN and entry.use.removeprefix("parts of ") in ROLES]
    read = {(entry.where, name) for entry in used for name in entry.items}
    doubts: list[str] = []
    for entry in record:
        headers = [without_place(name) for _, name in entry.columns]
        letters = [
            letter(k)
            for (k, name), header in zip(entry.columns, headers, strict=True)
            if (entry.where, name) in read and (not header or headers.count(header) > 1)
        ]
        if letters:
            template = (
                "In {}, these columns have a missing or repeated header, and are known by their place alone: {}."
                " If the model's columns have moved, they are read as the wrong options or inputs."
            )
            doubts.append(say(template, entry.where, ", ".join(letters)))
    return list(dict.fromkeys(doubts))


def beyond_the_range(psa: PSA) -> list[str]:
    """A doubt for each range that the numbers go beyond. It may have been chosen for an earlier run, of fewer draws."""
    doubts: list[str] = []
    for entry in provenance_of(psa).record:
        if entry.kind == ROW and entry.reason is Reason.OUTSIDE and len(entry.items) >= FEWEST_DRAWS:
            remedy = advice(" If they are draws, include them {}.", by(cells="..."))
            template = "In {}, the numbers go on beyond the rows that were chosen, and {} were left out.{}"
            doubts.append(say(template, entry.where, rows_in_words(entry.items), remedy))
    return list(dict.fromkeys(doubts))


@dataclass
class Outline:
    """All that the comparison with an earlier run needs of a PSA, without its draws."""

    description: Description = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)
    by_place: list[str] = field(default_factory=list)  # doubts about what may be other columns or cells in a new run
    unread: list[str] = field(default_factory=list)  # the columns that have no use

    @classmethod
    def of(cls, psa: PSA) -> "Outline":
        unread = [name for name, is_used in _columns(psa).items() if not is_used]
        return cls(description_of(psa), checksums(psa), [*known_by_place(psa), *known_by_address(psa)], unread)

    def is_the_run_of(self, before: Description) -> bool:
        return bool(before) and self.description.get("checksums") == sorted(before["checksums"])

    def doubts_since(self, before: Description) -> list[str]:
        """All that differs from an earlier run, or could not be followed for certain. `before` is empty if unknown."""
        if not (before and self.description):
            return self.by_place
        return [
            *left_from_before(self.checksums, before["checksums"]),
            *_other_labels(before, self.description),
            *_other_names(before, self.description),
            *_new_and_unread(before, self.description, self.unread),
            *self.by_place,
        ]


def other_size(before: Description, now: Description) -> list[str]:
    """A note if the number of draws differs, which is no fault."""
    old, new = ("".join(one.get("draws", ())) for one in (before, now))
    if not (old and new) or old == new:
        return []
    return [say("This run has {} draws, and the run that the analysis was set up for had {}.", new, old)]


def doubts_about(psa: PSA, set_up_for: Any) -> list[str]:
    """Those with which a report opens, if the analysis was set up for the run that `set_up_for` describes."""
    before, now = checked_description(set_up_for), Outline.of(psa)
    found = beyond_the_range(psa)
    if now.is_the_run_of(before):
        template = "The analysis was set up for an earlier run, and this run was accepted after a warning. {}"
        found += [say(template, text) for text in before.get("warnings", ())]
    elif now.description:
        found += [] if left_from_before(now.checksums, before["checksums"]) else saved_apart(psa)
        found += now.doubts_since(before)
    return found
