"""What a user must know before confirming a reading that was made for other files."""

from collections.abc import Mapping

from voi._app.checked import Checked, Facts
from voi._app.model_view import Book
from voi._app.tasks import Typed
from voi._app.words import IN_THE_APP
from voi._core.errors import listing
from voi._core.messages import say
from voi._report.another_run import left_from_before, other_names


def _under_other_titles(before: Checked, now: Checked) -> list[str]:
    """The columns that stand under a title which another column had. A title that is new may be only a date."""
    earlier = {title for titles in before.titles.values() for title in titles}
    return [
        say("{!r} was under {}, and is under {}. Check that it has the right option.", key, listing(old), listing(new))
        for key, new in now.titles.items()
        if (old := before.titles.get(key)) and earlier & set(new) - set(old)
    ]


def _other_meanings(before: Checked, now: Checked, names: list[str]) -> list[str]:
    """A repeated header is named by its place, so the later steps may mean another column by it than they did."""
    moved = [name for name in names if name in before.keys and now.keys.get(name) not in (None, before.keys[name])]
    if not moved:
        return []
    template = "{!r} meant {!r}, and means {!r}. Check each label, group, spend and study that names any of {}."
    return [say(template, moved[0], before.keys[moved[0]], now.keys[moved[0]], listing(moved))]


def _other_labels(before: Book, now: Book) -> list[str]:
    """A workbook's cells are named by their addresses, which stay when rows or columns move."""
    template = "{!r} was labelled {!r}, and is labelled {!r}. If the model’s cells have moved, point again."
    labels = [(text, before.named[text].label, one.label) for text, one in now.named.items() if text in before.named]
    return [say(template, text, old, new) for text, old, new in labels if old != new]


def _differences(before: Checked, now: Checked, later: str) -> list[str]:
    if before.book and now.book:
        return _other_labels(before.book, now.book)
    if not (before.facts and now.facts):
        return []
    names = [*now.facts.scales, *(name for name in now.facts.spends if name in later)]
    found = _under_other_titles(before, now) + _other_meanings(before, now, names)
    sheets = [(one.arguments or {}).get("sheet") for one in (before, now)]
    if all(sheets) and sheets[0] != sheets[1]:
        found.append(say("The draws were read from {!r}, and are read from {!r}.", *sheets))
    return found


def since_it_was_set_up(before: Mapping[str, list[str]], now: Facts | None) -> list[str]:
    """What differs from the PSA that was last confirmed, here or before the settings were saved."""
    if not (before and now and now.description):
        return []
    found = left_from_before(now.checksums, before["checksums"]) + other_names(before, now.description)
    return list(map(IN_THE_APP.render, found))


def warnings_about(now: Checked, confirmed: Checked | None, typed: Typed) -> list[str]:
    """What could not be followed for certain; and what differs from the reading that was confirmed, if one was."""
    later = "\n".join(text for name, texts in typed.items() if not name.startswith("read.") for text in texts)
    return [*now.by_place, *map(IN_THE_APP.render, _differences(confirmed, now, later) if confirmed else [])]
