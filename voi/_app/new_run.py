"""What a user must know before confirming a reading that was made for other files."""

from voi._app.checked import Checked
from voi._app.words import IN_THE_APP
from voi._core.errors import listing
from voi._core.messages import say


def _under_other_titles(before: Checked, now: Checked) -> list[str]:
    """The columns that stand under a title which another column had. A title that is new may be only a date."""
    earlier = {title for titles in before.titles.values() for title in titles}
    return [
        say("{!r} was under {}, and is under {}. Check that it has the right option.", key, listing(old), listing(new))
        for key, new in now.titles.items()
        if (old := before.titles.get(key)) and earlier & set(new) - set(old)
    ]


def _differences(before: Checked, now: Checked) -> list[str]:
    if not (before.facts and now.facts):
        return []
    found = _under_other_titles(before, now)
    if before.facts.options != now.facts.options:
        found.append(say("The options were {}, and are {}.", listing(before.facts.options), listing(now.facts.options)))
    if gone := [name for name in before.facts.scales if name not in now.facts.scales]:
        found.append(say("These inputs are no longer read: {}.", listing(gone)))
    if new := [name for name in now.facts.scales if name not in before.facts.scales]:
        found.append(say("These inputs are new: {}.", listing(new)))
    sheets = [(one.arguments or {}).get("sheet") for one in (before, now)]
    if all(sheets) and sheets[0] != sheets[1]:
        found.append(say("The draws were read from {!r}, and are read from {!r}.", *sheets))
    return found


def warnings_about(now: Checked, confirmed: Checked | None) -> list[str]:
    """What could not be followed for certain; and what differs from the reading that was confirmed, if one was."""
    return [*now.by_place, *map(IN_THE_APP.render, _differences(confirmed, now) if confirmed else [])]
