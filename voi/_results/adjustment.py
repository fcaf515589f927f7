"""Adjustment in words: what it did, which interval a result gives, and which inputs were found to be linked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from voi._core.errors import listing
from voi._core.format import count_of, percent
from voi._core.messages import Arg, advice, either, joined, say
from voi._estimators.estimate import Estimate
from voi._estimators.interval import BY_CHANCE
from voi._results.result import Part

MOST_BLOCKS, MOST_NAMES = 6, 8  # in a sentence
VOUCHED = "The intervals take the analyst's word that the inputs which are not linked were drawn independently."
HOLDS = "The interval holds whether or not the inputs are independent."


def about_interval(found: Estimate, t: int, settings: Mapping[str, Any]) -> str:
    """Which interval an estimate has at a threshold, and what the other would be. Nothing if there is no choice."""
    if "independent" not in settings:
        return ""
    narrowing, discrepancy = (
        np.broadcast_to(one, found.value.shape)[t] for one in (found.adjustment.narrowing, found.adjustment.discrepancy)
    )
    vouched = settings["independent"]
    if discrepancy > BY_CHANCE:
        return say(
            "{} But adjusting moved this estimate further than chance usually does. If inputs may be correlated, as "
            "after calibration, do not vouch for them, and trust the unadjusted estimate more{}.",
            VOUCHED if vouched else HOLDS,
            advice(": {} gives it", Arg("adjust", False, of="Guided")),
        )
    if vouched and 0 < narrowing < 0.99:
        return f"{VOUCHED} Without that, this one would be {1 / narrowing - 1:.0%} wider."
    if vouched:
        return VOUCHED
    if narrowing >= 0.99:
        return f"{HOLDS} Vouching for them would not narrow it."
    vouch = either(
        say(
            "If you know that the inputs which are not linked were drawn independently, vouch for them with {}:",
            Arg("independent", True, of="Guided"),
        ),
        "If the analyst could vouch that the inputs which are not linked were drawn independently,",
    )
    return say("{} {} the interval of the value per person would be {} narrower.", HOLDS, vouch, percent(1 - narrowing))


def is_cut_short(blocks: Sequence[Sequence[str]]) -> bool:
    """Whether the linked inputs are too many for a sentence to name them all."""
    return len(blocks) > MOST_BLOCKS or any(len(block) > MOST_NAMES for block in blocks)


def about_links(blocks: Sequence[Sequence[str]]) -> str:
    if not blocks:
        return "No inputs were found to be linked."
    sets = joined((listing(block, MOST_NAMES) for block in blocks[:MOST_BLOCKS]), "; ")
    if len(blocks) > MOST_BLOCKS:
        sets += f"; and {len(blocks) - MOST_BLOCKS} more sets"
    return say("These inputs are linked, so none is adjusted for another of its set: {}.", sets)


def in_words(parts: Sequence[Part], settings: Mapping[str, Any]) -> str:
    """What adjusting did for the largest estimate that was adjusted, and which inputs are linked."""
    links = about_links(settings["linked"]) if "linked" in settings else ""
    adjusted = [part for part in parts if part.estimate.adjustment.inputs]
    if not adjusted:
        idle = "No other input was adjusted for, so vouching for their independence makes no difference."
        return joined([idle, links]) if settings.get("independent") else links
    top = max(adjusted, key=lambda part: part.estimate.value.max())
    found, t = top.estimate, int(top.estimate.value.argmax())
    which = "The largest estimate" if len(parts) * len(found.value) > 1 else "The estimate"
    if any(part.estimate.value.max() > found.value[t] for part in parts):
        which = say("The estimate for {!r}", top.pars) if np.isnan(top.n) else f"The estimate at n = {top.n:,.0f}"
    rows = float(f"{settings['rows'] * np.broadcast_to(found.adjustment.efficiency, found.value.shape)[t]:.2g}")
    gain = say(
        "{which} is adjusted for {count} ({names}). If {they_are} independent of what is learned, that gives the "
        "precision of about {rows:,.0f} unadjusted rows.",
        which=which,
        count=count_of(len(found.adjustment.inputs), "other input"),
        names=listing(found.adjustment.inputs, 3),
        they_are="they are" if len(found.adjustment.inputs) > 1 else "it is",
        rows=rows,
    )
    return joined([gain, about_interval(found, t, settings), links])
