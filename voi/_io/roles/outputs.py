"""The readings of one table's columns, each tested against the values."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from voi._core.errors import listing
from voi._core.messages import advice, by, say
from voi._data.vocabulary import parse, role_of
from voi._io.roles.base_case import order, pass_over
from voi._io.roles.comparator import in_a_wide_table, with_hidden_comparator
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import ALIKE, EXPLAINED, OTHER_SCALE, SAME_SIZE, Sample
from voi._io.roles.families import whole_families
from voi._io.roles.guesses import guesses
from voi._io.roles.increments import as_unnamed_differences, ways_to_compare, with_more_options
from voi._io.roles.measures import discounted_twins, other_totals
from voi._io.roles.net_health import net_health
from voi._io.roles.pairing import GUESSED, NAMED, NET, Pairing, each_asking, mark, pairings
from voi._io.roles.parts import with_parts
from voi._io.roles.results import results_among
from voi._io.roles.rivals import rivals
from voi._io.roles.running import without_running_means
from voi._io.roles.strays import strays, unreadable_options, with_glued_options
from voi._io.roles.weighing import weigh
from voi._io.table import Table

MOST_PAIRINGS = 48  # of one table, whose options are tested
MOST_GUESSED = 4  # effects that are offered in a long table whose names say nothing
SHORT_SUFFIX = 2  # letters, as in "cost_d", which may qualify a total and not name a part
_BY_NAMING = by(costs="...", effects="...")


def _an_unreadable_option(one: Pairing, table: Table, sample: Sample) -> list[Pairing]:
    """Such as "cost third" and "QALY third", if they hold text."""
    unread = [name for name in (*table.frame, *table.columns_left_out) if name not in sample.columns]
    if not (found := unreadable_options(one, sample.columns, unread)):
        return []
    return [one.asking(say("{} may belong to another option, but do not hold a number for each draw", listing(found)))]


def _other_costs(one: Pairing, table: Table, sample: Sample) -> list[Pairing]:
    """Such as "societal old" and "societal new"."""
    if not (totals := other_totals(one, sample)):
        return []
    question = say("{} may be the costs, in place of {}", listing(totals), listing(one.costs))
    return each_asking(question, (replace(one, costs=totals), one))


def _a_glued_option(one: Pairing, table: Table, sample: Sample) -> list[Pairing]:
    """Such as "COSTALT" and "QALYALT"."""
    if (wider := with_glued_options(one, sample)) is None:
        return []
    more = [name for name in wider.columns if name not in one.columns]
    return each_asking(say("{} may belong to another option", listing(more)), (wider, one))


def _a_stray_option(one: Pairing, table: Table, sample: Sample) -> list[Pairing]:
    """Such as "cost third" with no "QALY third"."""
    if not (lone := strays(one, table.frame, sample)):
        return []
    if one.costs:
        template = "{} may belong to another option, whose cost or effect is missing or misspelt"
        return [one.asking(say(template, listing(lone)))]
    question = say("{} are net benefits, and {} may be too", listing(one.effects), listing(lone))
    return each_asking(question, (replace(one, effects=[*one.effects, *lone]), one))


def _discounted_copies(one: Pairing, table: Table, sample: Sample) -> list[Pairing]:
    """Such as "xc new" and "xq new", if they are a little smaller than "cost new" and "QALY new"."""
    if mark(parse(one.effects[0]), "discount") or (twins := discounted_twins(one, sample)) is None:
        return []
    remedy = advice(" Name the right ones {}.", _BY_NAMING)
    doubt = say("{} were left out, but may be the same outputs, discounted.{}", listing(twins.columns), remedy)
    return [one.doubting(doubt), twins]


# What other columns may show against named totals. The first rule that gives any readings decides.
OBJECTIONS: list[Callable[[Pairing, Table, Sample], list[Pairing]]] = [
    _an_unreadable_option,
    _other_costs,
    _a_glued_option,
    _a_stray_option,
    _discounted_copies,
]


def _questioned(one: Pairing, table: Table, sample: Sample) -> list[Pairing]:
    """The pairing, or the readings that stand in its place if the rest of the table speaks against it."""
    if one.increment:
        return ways_to_compare(one, sample)
    if all(mark(parse(name), "discount") == "undiscounted" for name in one.columns):
        remedy = advice(" If that is meant, name them {}.", _BY_NAMING)
        one = one.doubting(say("These outputs are undiscounted.{}", remedy))
    if differences := as_unnamed_differences(one, sample):
        return differences
    if len(one.effects) > 1 and one.kind != GUESSED:
        for rule in OBJECTIONS:
            if found := rule(one, table, sample):
                return found
    return [one]


def _letters_are_plain(one: Pairing, sample: Sample) -> bool:
    """Whether c and e are plainly costs and effects: every such column is paired, and is sized and drawn as one."""
    if [parse(side[0]).style[0] for side in one.sides] != ["c", "e"] or len(one.effects) < 2 or one.questions:
        return False
    others = [name for name in filter(sample.varies, sample.columns) if name not in one.columns]
    large = min(map(sample.size, one.costs)) / ALIKE
    if any(parse(name).style[0] == "e" or (parse(name).role and sample.size(name) >= large) for name in others):
        return False
    money = min(map(sample.size, filter(sample.varies, one.costs)), default=0)
    follow = not others or max(sample.explained(name, others) for name in one.effects) > EXPLAINED
    return money > OTHER_SCALE * max(map(sample.size, one.effects)) and follow


def _is_a_decision(one: Pairing) -> bool:
    """Whether it has two options or more, or one that is set against a comparator."""
    return len(one.effects) > 1 or (one.increment and len(one.effects) == 1) or "incremental" in one.arguments


def _from_names(named: list[Pairing], table: Table, sample: Sample) -> list[Pairing]:
    def is_a_remnant(one: Pairing) -> bool:
        """As the life years of only some options are."""
        return one.passed_over and any(set(one.keys) < set(other.keys) for other in named)

    likeliest = sorted((one for one in named if not is_a_remnant(one)), key=order)[:MOST_PAIRINGS]
    found = [two for one in likeliest for two in rivals(one, sample)]
    if all(one.kind == GUESSED for one in named):
        found = [replace(one, kind=NAMED) if _letters_are_plain(one, sample) else one for one in found]
    return list(filter(_is_a_decision, (two for one in found for two in _questioned(one, table, sample))))


def _with_guesses(found: list[Pairing], named: list[Pairing], table: Table, sample: Sample) -> list[Pairing]:
    if any(one.kind != GUESSED for one in found):
        return found
    found = list(found)
    for one in filter(_is_a_decision, [*net_health(list(sample.columns)), *guesses(sample, named, table.source)]):
        if all(one.columns != other.columns for other in found):
            found.append(one)
    return found


def _has_more_options(net: Pairing, best: Pairing, sample: Sample) -> bool:
    """Whether net benefits name an option that has no cost and effect, and are not just worked out from those."""
    if net.kind != NET or net.increment or net.questions:
        return False
    more = set(best.keys) < set(net.keys) and len(set(net.keys)) == len(net.keys)
    return more and not set(net.effects) <= set(Derived(sample, best.costs, best.effects).kinds)


def _asking_for_missing_options(found: list[Pairing], sample: Sample) -> list[Pairing]:
    best = next((one for one in found if one.kind == NAMED and not one.increment), None)
    if best is None:
        return found
    asked = best
    for net in (one for one in found if _has_more_options(one, best, sample)):
        asked = asked.asking(say("{} name more options than the costs and effects do", listing(net.effects)))
    return [asked if one is best else one for one in found]


def _or_net_health(found: list[Pairing], sample: Sample) -> list[Pairing]:
    """Net health benefits for more options than the likeliest totals have, unless they all follow from those."""
    if not found or (best := found[0]).kind == GUESSED or best.increment:
        return found
    for net in net_health(list(sample.columns)):
        more = not net.increment and len(net.effects) > len(best.effects) and whole_families(net.effects, best.options)
        if more and not set(net.effects) <= set(Derived(sample, best.costs, best.effects).kinds):
            question = say("{} name more options than {} do", listing(net.effects), listing(best.effects))
            return [*each_asking(question, (replace(net, kind=best.kind), best)), *found[1:]]
    return found


def _or_more_options(found: list[Pairing], sample: Sample) -> list[Pairing]:
    """The increments of two options must not hide the totals of a third, whose names voi may not know."""
    if not found or found[0].questions or (totals := with_more_options(found[0], sample)) is None:
        return found
    template = "{} compare two options, while {} may be the totals of more"
    question = say(template, listing(found[0].columns), listing(totals.columns, 12))
    return [*each_asking(question, (totals, found[0])), *found[1:]]


def wide_readings(table: Table) -> list[Pairing]:
    """The possible outputs of a table with a row for each draw, the likeliest first."""
    table = replace(table, frame=without_running_means(table.frame))
    sample = Sample(table.frame)
    named = pass_over(pairings(list(sample.columns)))
    found = _with_guesses(_from_names(named, table, sample), named, table, sample)
    found = _or_more_options(_asking_for_missing_options(weigh(found, sample), sample), sample)
    found = with_hidden_comparator(_or_net_health(found, sample), lambda one: in_a_wide_table(one, table.frame))
    if not found or not (len(found[0].effects) > 1 or found[0].increment):  # other costs are inputs
        return found

    def results() -> list[str]:
        own = results_among(table.frame, found[0].costs, found[0].effects, found[0].options)
        return [*own.shown, *own.unsure]

    return with_parts(found, sample, results)


def _is_beside(one: Pairing, other: Pairing, sample: Sample) -> bool:
    """Whether `one` is an increment or a part of `other`. "cost_d" beside a "cost" of like size may be neither."""
    if other.kind > one.kind:
        return False
    if one.increment != other.increment:
        return one.increment
    pairs = zip(one.columns, other.columns, strict=False)
    alike = all(sample.sized_like(ours, [theirs], SAME_SIZE) for ours, theirs in pairs)
    qualified = len(one.keys[0]) <= SHORT_SUFFIX and alike and one.kind == NAMED
    return bool(one.keys[0]) and not other.keys[0] and not qualified


def _long_guesses(sample: Sample) -> list[Pairing]:
    """The largest column with each of the smallest; or else alone, as a net benefit or a cost."""
    money, *rest = sorted(sample.columns, key=lambda name: (role_of(name) != "costs", -sample.size(name)))
    smallest = rest[::-1][:MOST_GUESSED]
    found = [Pairing([money], [name], GUESSED) for name in smallest if role_of(name) in ("effects", None)]
    alone = Pairing([], [money], GUESSED)
    return found or [alone.taking(lower_is_better=True) if role_of(money) == "costs" else alone]


def long_readings(frame: pd.DataFrame, guess: bool = True) -> list[Pairing]:
    """The possible outputs of a table with a row for each draw and option, the likeliest first.

    `frame` has only the columns that differ between the options.
    """
    sample = Sample(frame)
    found = [one.keep([k]) for one in pairings(list(sample.columns)) for k in range(len(one.effects))]
    found = [one.set_aside(any(_is_beside(one, other, sample) for other in found)) for one in found]
    if guess and not found and sample.columns:
        found = [*(one.keep([0]) for one in net_health(list(sample.columns))), *_long_guesses(sample)]
    return with_parts(weigh(found, sample), sample, lambda: sample.columns)
