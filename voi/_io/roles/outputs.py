"""The readings of one table's columns, each tested against the values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from voi._core.errors import listing
from voi._core.messages import Arg, advice, by, say
from voi._data.plausible import names_losses
from voi._data.vocabulary import VERSUS, parse, role_of
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import ALIKE, EXPLAINED, Sample
from voi._io.roles.guesses import guesses
from voi._io.roles.measures import adjusted_years, discounted_twins, other_totals
from voi._io.roles.pairing import GUESSED, NAMED, NET, Pairing, mark, order, pairings, pass_over
from voi._io.roles.parts import with_parts
from voi._io.roles.results import results_among
from voi._io.roles.rivals import rivals, shaped_alike, strays, unreadable_options
from voi._io.table import Table

MOST_TESTED = 24  # readings of one table
_BY_NAMING = by(costs="...", effects="...")


def direction(one: Pairing, sample: Sample, derived: Derived) -> list[Pairing]:
    """The pairing with `lower_is_better` settled; or, if the file does not settle it, a pairing for each way."""
    if not names_losses(one.effects):
        return [one]
    values, names = sample.matrix(one.effects), listing(one.effects, 3)

    def taking(lower: bool) -> Pairing:
        return replace(one, arguments=one.arguments | {"lower_is_better": lower})

    signs = {bool(value < 0) for value in derived.thresholds if abs(value) > 1}
    if len(signs) == 1:  # the file's own net benefit shows the direction
        return [taking(signs.pop())]
    if not one.increment and not (values < 0).any():
        return [taking(True)]
    if not one.increment and not (values > 0).any():
        remedy = advice(" Settle it with {}.", Arg("lower_is_better", False))
        doubt = say("{} are all negative, so they were taken as negated already.{}", names, remedy)
        return [replace(taking(False), doubts=[*one.doubts, doubt]), replace(taking(True), passed_over=True)]
    first = bool(np.nanmean(values) < 0)  # what is appraised usually does good
    return [
        taking(lower).asking(say("the names do not say whether {} were averted or added", names))
        for lower in (first, not first)
    ]


def _or_adjusted(one: Pairing, sample: Sample) -> list[Pairing]:
    """Life years are the effect only if nothing beside them may be QALYs."""
    if not (others := adjusted_years(one, sample)):
        return [one]
    question = say("{} may be the effects, in place of the life years", listing(sum(others, [])))
    return [replace(one, effects=effects).asking(question) for effects in (*others, one.effects)]


def _or_discounted(one: Pairing, sample: Sample) -> list[Pairing]:
    if mark(parse(one.effects[0]), "discount") or (twins := discounted_twins(one, sample)) is None:
        return [one]
    remedy = advice(" Name the right ones {}.", _BY_NAMING)
    doubt = say("{} were left out, but may be the same outputs, discounted.{}", listing(twins.columns), remedy)
    return [replace(one, doubts=[*one.doubts, doubt]), twins]


def _complete(one: Pairing, frame: pd.DataFrame, sample: Sample, unread: Sequence[str]) -> list[Pairing]:
    said = [parse(name) for name in one.columns]
    if one.increment and len(one.effects) > 1 and not any(VERSUS.search(name) for name in one.effects):
        previous = replace(one, arguments=one.arguments | {"incremental": "previous"}, passed_over=True)
        if not shaped_alike(one.keys[0], one.keys) and (sample.matrix(one.effects) != 0).any(axis=0).all():
            doubt = say("{} were taken as options against one comparator, and not as scenarios.", listing(one.effects))
            one = replace(one, doubts=[*one.doubts, doubt + advice(" Settle it with {}.", Arg("incremental", True))])
            alone = (one.keep([k]).asking("each may be a scenario") for k in range(min(len(one.effects), 3)))
            return [one, *(replace(own, doubts=[], passed_over=True) for own in alone), previous]
        return [one, previous]
    if one.increment:
        return [one]
    if all(mark(name, "discount") == "undiscounted" for name in said):
        one.doubts.append("These outputs are undiscounted." + advice(" If that is meant, name them {}.", _BY_NAMING))
    values = sample.matrix(one.columns)
    signs = [all(name.mark("d") for name in said), bool((values < 0).any()) and not names_losses(one.effects)]
    delta = any(signs) and bool(one.costs) if len(one.effects) == 1 else all(signs)
    averted = all(parse(name).gain for name in one.effects) and not (sample.matrix(one.effects) == 0).all(axis=0).any()
    if delta or averted:
        question = say("{} may be differences from a comparator that is not in the table", listing(one.effects))
        both = [replace(one, arguments=one.arguments | {"incremental": way}).asking(question) for way in (True, False)]
        return both[: len(one.effects)]
    if len(one.effects) == 1 or one.kind == GUESSED:
        return [one]
    if unreadable := unreadable_options(one, sample.columns, unread):
        return [
            one.asking(
                say("{} may belong to another option, but do not hold a number for each draw", listing(unreadable))
            )
        ]
    if totals := other_totals(one, sample):
        question = say("{} may be the costs, in place of {}", listing(totals), listing(one.costs))
        return [replace(one, costs=totals).asking(question), one.asking(question)]
    if not (lone := strays(one, frame, sample)):
        return _or_discounted(one, sample)
    if one.costs:
        return [
            one.asking(
                say("{} may belong to another option, whose cost or effect is missing or misspelt", listing(lone))
            )
        ]
    question = say("{} are net benefits, and {} may be too", listing(one.effects), listing(lone))
    return [replace(one, effects=one.effects + lone).asking(question), one.asking(question)]


def _letters_confirmed(one: Pairing, sample: Sample) -> bool:
    """Whether c and e are plainly costs and effects: every such column is paired, and is sized and drawn as one."""
    letters = [parse(side[0]).style[0] for side in one.sides]
    if letters != ["c", "e"] or len(one.effects) < 2 or one.questions:
        return False
    others = [name for name in sample.columns if name not in one.columns and sample.varies(name)]
    large = min(map(sample.size, one.costs)) / ALIKE
    if any(parse(name).style[0] == "e" or (parse(name).role and sample.size(name) >= large) for name in others):
        return False
    money = min(map(sample.size, filter(sample.varies, one.costs)), default=0) > ALIKE**2 * max(
        map(sample.size, one.effects)
    )
    return money and (not others or max(sample.explained(name, others) for name in one.effects) > EXPLAINED)


def _checked_sizes(one: Pairing, sample: Sample) -> Pairing:
    """The pairing, with a doubt if its effects are more than nine times the size of its costs."""
    money, health = (max(map(sample.size, side), default=0) for side in (one.costs, one.effects))
    if not 0 < ALIKE**2 * money < health:
        return one
    doubt = say(
        "The costs, {}, are far smaller than the effects, {}. They may be swapped, or in thousands.{}",
        listing(one.costs, 3),
        listing(one.effects, 3),
        advice(" If they are right, name them {}.", _BY_NAMING),
    )
    return replace(one, doubts=[*one.doubts, doubt])


def weigh(found: list[Pairing], sample: Sample) -> list[Pairing]:
    """Let the file's own increments, ratios and net benefits say which are the true costs and effects."""
    pass_over(found)
    found = [two for one in found for two in _or_adjusted(one, sample)]
    tested = [(one, Derived(sample, one.costs, one.effects)) for one in sorted(found, key=order)[:MOST_TESTED]]
    confirmed = [one for one, derived in tested if derived.confirms]
    if not any(one.kind == NAMED for one in confirmed):
        for one in confirmed:
            one.kind = NAMED
    if all(one.passed_over for one in confirmed):  # the names and the sums disagree, so the user is asked
        for one in confirmed:  # but a long table's ICER can confirm only its increments, and never its totals
            one.passed_over = one.increment and not any(other.increment and not other.passed_over for other in found)
    else:
        for one, derived in tested:
            one.passed_over |= not derived.confirms and any(other.increment <= one.increment for other in confirmed)
    differences = [derived.kinds for one, derived in tested if one.kind == NAMED and not one.increment]
    settled = []
    for one, derived in tested:
        varying = {name for name in one.columns if np.ptp(sample.columns[name])}
        if one.increment and one.costs and any(varying <= set(kinds) for kinds in differences):
            continue
        if one.kind == GUESSED and not one.questions:
            one = one.asking(
                say("the names do not show which columns are the outputs, among {}", listing(sample.columns, 12))
            )
        settled += direction(_checked_sizes(one, sample), sample, derived) if one.costs else [one]
    return sorted(settled, key=order)


def wide_readings(table: Table) -> list[Pairing]:
    """The possible outputs of a table with a row for each draw, the likeliest first."""
    frame, sample = table.frame, Sample(table.frame)
    unread = [name for name in (*frame, *table.columns_left_out) if name not in sample.columns]
    named = pairings(list(sample.columns))

    def usable(one: Pairing) -> bool:
        return len(one.effects) > 1 or (one.increment and len(one.effects) == 1) or "incremental" in one.arguments

    pass_over(named)
    whole = [one for one in named if not (one.passed_over and any(set(one.keys) < set(other.keys) for other in named))]
    found = [two for one in sorted(whole, key=order)[: 2 * MOST_TESTED] for two in rivals(one, sample)]
    if all(one.kind == GUESSED for one in named):
        found = [replace(one, kind=NAMED) if _letters_confirmed(one, sample) else one for one in found]
    found = list(filter(usable, (two for one in found for two in _complete(one, frame, sample, unread))))
    if not any(one.kind != GUESSED for one in found):
        for one in filter(usable, guesses(sample, named, table.source)):
            if all(one.columns != other.columns for other in found):
                found.append(one)
    found = weigh(found, sample)
    best = next((one for one in found if one.kind == NAMED and not one.increment), None)
    for one in (one for one in found if one.kind == NET and not one.increment and best and not one.questions):
        assert best is not None
        if (
            set(best.keys) < set(one.keys)
            and len(set(one.keys)) == len(one.keys)
            and not set(one.effects) <= set(Derived(sample, best.costs, best.effects).kinds)
        ):
            best.questions.append(say("{} name more options than the costs and effects do.", listing(one.effects)))
    if not found or not (len(found[0].effects) > 1 or found[0].increment):  # other costs are inputs
        return found

    def results() -> list[str]:
        own = results_among(frame, found[0].costs, found[0].effects, found[0].options)
        return own.shown + own.unsure

    return with_parts(found, sample, results)


def long_readings(frame: pd.DataFrame, guess: bool = True) -> list[Pairing]:
    """The possible outputs of a table with a row for each draw and option, the likeliest first.

    `frame` has only the columns that differ between the options.
    """
    sample = Sample(frame)
    found = [one.keep([k]) for one in pairings(list(sample.columns)) for k in range(len(one.effects))]

    def is_beside(one: Pairing, other: Pairing) -> bool:
        """Whether `one` is an increment or a part of `other`. "cost_d" beside a "cost" of like size may be neither."""
        if one.increment != other.increment:
            return one.increment
        alike = all(sample.sized_like(k, [j], ALIKE**0.5) for k, j in zip(one.columns, other.columns, strict=False))
        return bool(one.keys[0] and not other.keys[0]) and not (len(one.keys[0]) <= 2 and alike and one.kind == NAMED)

    for one in found:
        one.passed_over = any(other.kind <= one.kind and is_beside(one, other) for other in found)
    if guess and not found and sample.columns:
        money, *rest = sorted(sample.columns, key=lambda name: (role_of(name) != "costs", -sample.size(name)))
        found = [Pairing([money], [name], GUESSED) for name in rest[::-1][:4] if role_of(name) in ("effects", None)]
        losses = {"lower_is_better": True} if role_of(money) == "costs" else {}
        if not found:
            found = [Pairing([], [money], GUESSED, arguments=losses)]
    return with_parts(weigh(found, sample), sample, lambda: sample.columns)
