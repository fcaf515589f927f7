"""The ways in which the names of a table pair costs with effects."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, product
from typing import Any

from voi._core.errors import listing
from voi._core.messages import by, either, joined, say
from voi._data.vocabulary import Name, parse

NAMED, NET, GUESSED = range(3)  # a reading of a later kind never stands against one of an earlier kind
QUALIFIERS = ("discount", "scope", "horizon", "subgroup", "threshold", "d")
_NEVER_IN_AN_OPTION = {"discount", "scope", "d"}

Variant = dict[str, str]  # the qualifiers that a set of columns share, such as {"discount": "discounted"}
ByOption = dict[tuple[str, ...], str]  # a column for each option


@dataclass(frozen=True)
class Pairing:
    """The columns that one reading takes for the outputs. Net benefits are held in `effects`, with `costs` empty."""

    costs: list[str]
    effects: list[str]
    kind: int = NAMED
    variant: Variant = field(default_factory=dict)
    arguments: dict[str, Any] = field(default_factory=dict)  # of `read_psa`, beyond the columns
    questions: tuple[str, ...] = ()  # what only the user can settle
    doubts: tuple[str, ...] = ()  # what is likely, and earns a warning
    passed_over: bool = False  # another is plainly the base case

    @property
    def columns(self) -> list[str]:
        return [*self.costs, *self.effects]

    @property
    def sides(self) -> list[list[str]]:
        """The costs, if there are any, and the effects."""
        return [side for side in (self.costs, self.effects) if side]

    @property
    def roles(self) -> dict[str, list[str]]:
        """The columns, under the names of `read_psa`'s arguments."""
        return {"costs": self.costs, "effects": self.effects} if self.costs else {"net_benefit": self.effects}

    @property
    def options(self) -> list[str]:
        return [parse(name).bare for name in self.effects]

    @property
    def keys(self) -> list[str]:
        """The options, without their case and punctuation."""
        return [parse(name).key for name in self.effects]

    @property
    def increment(self) -> bool:
        """Whether the columns are named as differences from a comparator."""
        return all(parse(name).increment for name in self.costs or self.effects)

    @property
    def is_net_health(self) -> bool:
        """Net health benefits are the only summaries that can be outputs."""
        return all(parse(name).role == "summary" for name in self.effects)

    def keep(self, positions: Iterable[int]) -> "Pairing":
        """With only the options at these positions."""
        kept = list(positions)
        costs, effects = ([side[k] for k in kept if side] for side in (self.costs, self.effects))
        return replace(self, costs=costs, effects=effects)

    def drop(self, positions: Collection[int]) -> "Pairing":
        return self.keep(k for k in range(len(self.effects)) if k not in positions)

    def asking(self, question: str, sequel: str = "") -> "Pairing":
        """With one more question. `question` is a clause without its full stop, and `sequel` whole sentences."""
        return replace(self, questions=(*self.questions, joined([say("{}.", question), sequel])))

    def doubting(self, *doubts: str) -> "Pairing":
        return replace(self, doubts=(*self.doubts, *doubts))

    def taking(self, **arguments: Any) -> "Pairing":
        return replace(self, arguments=self.arguments | arguments)

    def set_aside(self, condition: bool = True) -> "Pairing":
        """Passed over, if the condition holds: it is still offered, but does not stand against the base case."""
        return replace(self, passed_over=self.passed_over or condition)


def each_asking(question: str, found: Iterable[Pairing]) -> list[Pairing]:
    """The answers to one question, the likeliest first."""
    return [one.asking(question) for one in found]


def mark(name: Name, kind: str) -> str:
    """A name's qualifier of one kind, in a standard spelling: "undiscounted" for "nodisc", and "total" for "tot"."""
    text = name.mark(kind)
    if kind == "discount" and text:
        return "undiscounted" if text.startswith(("un", "no")) else "discounted"
    return "total" if kind == "scope" and text in ("t", "tot", "overall") else text


def names_a_perspective(name: str) -> bool:
    """Whether a name has a perspective, as "health care costs" has. Such a column may or may not be all the costs."""
    return mark(parse(name), "scope") not in ("", "total")


def _sort_qualifiers(names: list[Name], in_options: Collection[str]) -> tuple[list[str], list[str]]:
    """The kinds of qualifier that tell variants apart, and those that tell options apart.

    "Screen 2y", "Screen 5y" and "None" are options. A horizon is a variant only if every option has several.
    """
    of_variants, of_options = [], []
    for kind in QUALIFIERS:
        marks = defaultdict(set)
        for name in names:
            marks[name.key].add(mark(name, kind))
        differs = [len(own) > 1 for own in marks.values()]
        if not any(differs):
            continue
        if all(differs) or (kind in _NEVER_IN_AN_OPTION and kind not in in_options):
            of_variants.append(kind)
        else:
            of_options.append(kind)
    return of_variants, of_options


def _variants(names: list[Name], in_options: Collection[str] = ()) -> list[tuple[Variant, ByOption]]:
    """Each set of columns that agree in their qualifiers. A header that comes twice begins another set."""
    of_variants, of_options = _sort_qualifiers(names, in_options)
    sets: dict[tuple[tuple[str, ...], int], ByOption] = defaultdict(dict)
    for name in names:
        marks = tuple(mark(name, kind) for kind in of_variants)
        option = (name.key, *(mark(name, kind) for kind in of_options))
        copy = next(k for k in count() if option not in sets[marks, k])
        sets[marks, copy][option] = name.text
    return [
        (dict(zip(of_variants, marks, strict=True)) | ({"copy": str(copy)} if copy else {}), columns)
        for (marks, copy), columns in sets.items()
    ]


def _is_in_some_options(costs: list[Name], effects: list[Name], kind: str) -> bool:
    """Whether a qualifier belongs to some options' names, as "Total" does among "Diet", "Total diet" and "Surgery".

    Then only some options come twice, and each time with both a cost and an effect.
    """
    ours, theirs = ({(name.key, mark(name, kind)) for name in side} for side in (costs, effects))
    counts = Counter(key for key, _ in ours).values()
    return ours == theirs and 1 in counts and max(counts) > 1


def _clash(cost: Variant, effect: Variant, costs: list[Variant], effects: list[Variant]) -> bool:
    """Whether either has a better partner, as discounted costs have if there are discounted effects too."""
    differing = [kind for kind in cost if kind in effect and cost[kind] != effect[kind]]
    if any(other.get(kind) == cost[kind] for kind in differing for other in effects):
        return True
    return any(other.get(kind) == effect[kind] for kind in differing for other in costs)


def _doubting_twins(one: Pairing) -> Pairing:
    """With a doubt if two options differ only in a qualifier, as "Diet" and "Total diet" do."""
    twins = [name for name in one.effects if one.keys.count(parse(name).key) > 1]
    if not twins:
        return one
    remedy = either(
        say(" If they are two measures of one, name the options {}.", by(costs="...", effects="...")),
        " They may be two measures of one.",
    )
    return one.doubting(say("{} were taken for different options.{}", listing(twins), remedy))


def _with_partners(names: list[Name], partners: list[Name]) -> list[Name]:
    keys = {name.key for name in partners}
    return [name for name in names if name.key in keys]


def _paired(costs: list[Name], effects: list[Name]) -> Iterator[Pairing]:
    kind = GUESSED if costs[0].weak or effects[0].weak else NAMED
    costs, effects = _with_partners(costs, effects), _with_partners(effects, costs)
    in_options = [own for own in ("discount", "scope") if _is_in_some_options(costs, effects, own)]
    sides = _variants(costs, in_options), _variants(effects, in_options)
    offered = [[variant for variant, _ in side] for side in sides]
    for (cost, ours), (effect, theirs) in product(*sides):
        shared = list(filter(theirs.__contains__, ours))
        if shared and not _clash(cost, effect, *offered):
            found = Pairing([ours[k] for k in shared], [theirs[k] for k in shared], kind, effect | cost)
            yield _doubting_twins(found) if in_options else found


def _by_measure(columns: Sequence[str]) -> dict[tuple[str, str, str, bool], list[Name]]:
    """The names by their role, measure and letter, and by whether they are increments. "QALYs gained" may be either."""
    groups = defaultdict(list)
    for name in map(parse, columns):
        if name.role == "effects" or (name.role in ("costs", "net_benefit") and not name.gain):
            letter = name.style[0] if name.weak else ""  # columns named e and u are different measures
            for increment in {name.increment, name.increment or name.gain}:
                groups[name.role, name.measure, letter, increment].append(name)
    return groups


def pairings(columns: Sequence[str]) -> list[Pairing]:
    """Every pairing that the names allow. It may have one option, as in a long table or a sheet for each option."""
    groups = _by_measure(columns)
    found: list[Pairing] = []
    for (role, _, _, increment), names in groups.items():
        if role == "net_benefit":
            found += [Pairing([], list(own.values()), NET, variant) for variant, own in _variants(names)]
        for (other, _, _, same), effects in groups.items():
            if (role, other, increment) == ("costs", "effects", same):
                found += _paired(names, effects)
    return found
