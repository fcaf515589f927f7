"""What a survival study is expected to see, in words, so that a wrong unit of time shows in its description."""

from collections.abc import Mapping

from voi._core.messages import Message, Phrase, joined, say
from voi.studies._arms import EVERYONE

UNIT_OF_TIME = Phrase(words="unit of the study’s time")  # a report that has the plan names it, as "month"


def _of_the_arm(name: str) -> Message:
    if name == EVERYONE:
        return say("")
    return say(" of the {} arm", name) if name in ("control", "treated") else say(" of the {!r} arm", name)


def expected(hazard: float, shares: Mapping[str, float]) -> dict[str, str]:
    """`hazard` is the first arm's, on average. `shares` of each arm are seen to have an event."""
    *others, last = (say("{:.3g}%{}", 100 * share, _of_the_arm(name)) for name, share in shares.items())
    whose = " under control" if others else ""
    return {
        "Hazard": say("The hazard{} averages {:.3g} per {}.", whose, hazard, UNIT_OF_TIME),
        "Events": say(
            "{} are expected to have an event while followed.", joined([joined(others, ", "), last], " and ")
        ),
    }
