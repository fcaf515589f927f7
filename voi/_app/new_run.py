"""What a user must know before confirming a reading that was made for other files."""

from dataclasses import dataclass

from voi._app.checked import Checked, Facts
from voi._app.tasks import Typed
from voi._core.errors import listing
from voi._core.messages import say
from voi._report.another_run import Description


@dataclass(frozen=True)
class Earlier:
    """The run for which the reading was made, as far as it is known."""

    description: Description
    checked: Checked | None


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


def _differences(before: Checked, now: Checked, later: str) -> list[str]:
    if not (before.facts and now.facts):
        return []
    names = [*now.facts.scales, *(name for name in now.facts.spends if name in later)]
    found = _under_other_titles(before, now) + _other_meanings(before, now, names)
    sheets = [(one.arguments or {}).get("sheet") for one in (before, now)]
    if all(sheets) and sheets[0] != sheets[1]:
        found.append(say("The draws were read from {!r}, and are read from {!r}.", *sheets))
    return found


def doubts_since(earlier: Earlier, now: Checked, facts: Facts, typed: Typed) -> list[str]:
    """Those that the command and the scripts would have, and those that need the earlier check."""
    later = "\n".join(text for name, texts in typed.items() if not name.startswith("read.") for text in texts)
    found = _differences(earlier.checked, now, later) if earlier.checked else []
    return found + facts.outline.doubts_since(earlier.description)
