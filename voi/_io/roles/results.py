"""Which of the columns beside the outputs are results of the model, and would pass for very valuable inputs.

Each rule in `RULES` gives its verdict on some columns, and sees the verdicts of the rules before it.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from voi._data.names import without_common_words
from voi._data.vocabulary import BEST, Word, fold, parse, role_of, words_of
from voi._io.roles.components import components
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import EXPLAINED, FOLLOWS, ROWS_TO_REGRESS, TIGHT, UNRELATED, Sample
from voi._io.roles.increments import totals_behind
from voi._io.roles.outcomes import outcomes_among
from voi._io.roles.pairing import NAMED, mark, pairings
from voi._io.roles.running import running_means_of
from voi._io.table import NO_FORMULAS, FromFormulas

LARGEST_UTILITY = 1
FEWEST_INPUTS = 3  # with fewer, the outputs give each input away, and every one would seem worked out
MOST_RESULTS_PAIRED = 40  # each two are tried, so the time grows with the square
_HEALTH = ("QALY", "DALY", "life year")
_THRESHOLD = Word(r"wtp|threshold")
_NEEDED_TO_TREAT = Word(r"nn[thsv]|numbers?[ _.]?needed")


class Verdict(Enum):
    RESULT = auto()  # its values show it
    NAMED = auto()  # plainly named as a result, as an ICER is, though the values show nothing
    UNSURE = auto()  # it stays an input, with a warning
    SUSPECT = auto()  # named like a result, but so are some inputs; `suspects_that_follow` decides


Verdicts = dict[str, Verdict]


class Search:
    """A table, its outputs, and the verdicts so far. Net benefits are given as `effects`, with `costs` empty."""

    def __init__(
        self,
        frame: pd.DataFrame,
        costs: Sequence[str],
        effects: Sequence[str],
        options: Sequence[str],
        formulas: FromFormulas = NO_FORMULAS,
    ) -> None:
        self.frame, self.sample, self.formulas = frame, Sample(frame), formulas
        self.costs, self.effects, self.options = costs, effects, options
        self.outputs = [*costs, *effects]
        self.found: dict[Verdict, set[str]] = defaultdict(set)

    def others(self, *without: Verdict) -> list[str]:
        """The numeric columns that are not outputs, and have none of these verdicts."""
        taken = set(self.outputs).union(*(self.found[verdict] for verdict in without))
        return [name for name in self.sample.columns if name not in taken]

    @property
    def undecided(self) -> list[str]:
        return self.others(Verdict.RESULT)

    @cached_property
    def derived(self) -> list[str]:
        return list(Derived(self.sample, self.costs, self.effects).kinds)

    @cached_property
    def copies(self) -> set[str]:
        """The columns that equal one option's output. An input may do so, if it is all there is to a cost."""
        if len(self.effects) < 2:
            return set()
        return {name for name in self.derived if any(self.sample.is_sum(name, [own]) for own in self.outputs)}


def _all(names: Iterable[str], verdict: Verdict) -> Verdicts:
    return dict.fromkeys(names, verdict)


def _is_summary(name: str) -> bool:
    """Whether a name is that of a summary, such as "ICER", "NMB" or "max", which no input has."""
    return parse(name).role in ("net_benefit", "summary") or bool(_THRESHOLD.fullmatch(name) or BEST.fullmatch(name))


def computed_by_formulas(search: Search) -> Verdicts:
    """A column whose formula reads an output in its own row, or reads a column that does, and so on."""
    found = set(search.outputs)
    sources = search.formulas.computed_from
    while more := {name for name, own in sources.items() if name not in found and found.intersection(own)}:
        found |= more
    return _all(found - set(search.outputs), Verdict.RESULT)


def worked_out_exactly(search: Search) -> Verdicts:
    """Increments, net benefits, ICERs and flags, under any name. A mere copy counts only if it is named as a result."""
    return _all((name for name in search.derived if name not in search.copies or role_of(name)), Verdict.RESULT)


def running_means(search: Search) -> Verdicts:
    """A check of convergence: in each row, the mean so far of an output, an increment or a net benefit."""
    outputs = [name for name in search.outputs if name in search.sample.columns]
    return _all(running_means_of(search.frame, search.undecided, outputs), Verdict.RESULT)


def text_about_the_winner(search: Search) -> Verdicts:
    """A column of text that is named like "best strategy", or that holds only the options' names."""
    labels = set(map(fold, search.options))

    def is_about_the_winner(name: str) -> bool:
        if _is_summary(name) or BEST.search(name):
            return True
        return {fold(str(value)) for value in search.frame[name].unique()} <= labels

    texts = [name for name in search.frame if name not in search.sample.columns]
    return _all(filter(is_about_the_winner, texts), Verdict.RESULT)


def named_like_results(search: Search) -> Verdicts:
    """Such as "ICER", "deaths averted", "LY", "incremental cost", or "cost new 5y" beside the output "cost new"."""
    options = {parse(name).key for name in search.outputs}

    def is_named_so(name: str) -> bool:
        said = parse(name)
        if _is_summary(name):
            return True
        if not role_of(name):
            return said.gain
        return not said.key or said.increment or (said.key in options and bool(said.marks))

    return _all(filter(is_named_so, search.undecided), Verdict.SUSPECT)


def _pairs_named_like_the_outputs(search: Search) -> list[tuple[str, str]]:
    def style(pair: tuple[str, str]) -> tuple[object, object]:
        return parse(pair[0]).style, parse(pair[1]).style

    styles = set(map(style, zip(search.costs, search.effects, strict=False)))
    pairs = (pair for one in pairings(search.others()) for pair in zip(one.costs, one.effects, strict=False))
    return [pair for pair in pairs if style(pair) in styles]


def other_costs_with_effects(search: Search) -> Verdicts:
    """A cost and an effect that are named and sized as the outputs are: another option's, a subgroup's or a part's.

    "c well" and "u well" may be sized like a year's totals, so under such short names the effect must be no utility.
    """
    sample = search.sample
    verdicts: Verdicts = {}
    for cost, effect in _pairs_named_like_the_outputs(search):
        plain = not parse(effect).weak
        sized = sample.sized_like(cost, search.costs) and sample.sized_like(effect, search.effects)
        if sized and (plain or sample.size(effect) > LARGEST_UTILITY):
            verdicts |= _all((cost, effect), Verdict.RESULT)
        elif plain:
            verdicts = _all((cost, effect), Verdict.SUSPECT) | verdicts
    return verdicts


def totals_beside_the_increments(search: Search) -> Verdicts:
    """Such as "cost new" and "QALY new", where the outputs are increments or net benefits, and so named otherwise."""
    if not all(parse(name).increment or _is_summary(name) for name in search.costs or search.effects):
        return {}
    named = [one for one in pairings(search.undecided) if one.kind == NAMED]
    return _all((name for one in named for name in one.columns), Verdict.SUSPECT)


def outcomes_of_each_option(search: Search) -> Verdicts:
    """Such as "admissions old" and "admissions new", if they follow from the inputs."""
    if len(search.effects) < 2:
        return {}
    others = search.others(Verdict.RESULT, Verdict.SUSPECT)
    shown, unsure = outcomes_among(search.sample, others, search.outputs, search.options)
    return _all(shown, Verdict.RESULT) | _all(unsure, Verdict.UNSURE)


def totals_behind_the_increments(search: Search) -> Verdicts:
    """Where the outputs are one incremental cost and effect: the two columns of which each is the difference."""
    if len(search.effects) > 1 or not search.costs:
        return {}
    found: list[str] = []
    for increment in search.outputs:
        totals = [name for pair in totals_behind(increment, search.undecided, search.sample) for name in pair]
        if not totals:  # two inputs may differ by the incremental cost, as two drugs' prices do
            return {}
        found += totals
    return _all(found, Verdict.RESULT)


def outcomes_behind_the_increments(search: Search) -> Verdicts:
    """The names of the totals behind an incremental cost give the options, whose other outcomes can then be found."""
    if len(search.effects) > 1 or not search.costs:
        return {}
    results = [name for name in search.others() if name in search.found[Verdict.RESULT]]
    if not (pairs := totals_behind(search.costs[0], results, search.sample)):
        return {}
    others, options = search.others(Verdict.RESULT, Verdict.SUSPECT), without_common_words(pairs[0])
    shown, unsure = outcomes_among(search.sample, others, results, options)
    return _all(shown, Verdict.RESULT) | _all(unsure, Verdict.UNSURE)


def parts_of_the_outputs(search: Search) -> Verdicts:
    """Such as "drug cost new" and "care cost new", if they add up to "cost new"."""
    return _all(components(search.sample, search.outputs), Verdict.RESULT)


def health_beside_a_resulting_cost(search: Search) -> Verdicts:
    """Such as "QALYs hospital", once "cost hospital" is an output, a result or a suspect."""
    results = (*search.found[Verdict.RESULT], *search.found[Verdict.SUSPECT], *search.outputs)
    keys = {parse(name).key for name in results if role_of(name) == "costs"}
    health = [name for name in search.undecided if parse(name).measure in _HEALTH]
    return _all((name for name in health if parse(name).key in keys), Verdict.SUSPECT)


def _is_total_health(name: str) -> bool:
    """Such as "total QALYs", which is hardly an input even if it follows from nothing in the table."""
    return parse(name).measure in _HEALTH and mark(parse(name), "scope") == "total"


def suspects_that_follow(search: Search) -> Verdicts:
    """A suspect is a result if it is constant, or follows from the inputs, or follows tightly from the outputs.

    If the table has no inputs, it need only follow from the other columns.
    """
    sample = search.sample
    inputs = list(filter(sample.varies, search.others(Verdict.RESULT, Verdict.SUSPECT, Verdict.UNSURE)))
    verdicts = {}
    for name in search.found[Verdict.SUSPECT]:
        by_inputs = sample.follows(name, inputs)
        if inputs:
            follows = by_inputs > FOLLOWS or sample.follows(name, search.outputs) > TIGHT
        else:
            follows = sample.follows(name, [other for other in sample.columns if other != name]) > FOLLOWS
        if follows or not sample.varies(name):
            verdicts[name] = Verdict.RESULT
        elif by_inputs > UNRELATED or not inputs or _is_total_health(name):
            verdicts[name] = Verdict.UNSURE
    return verdicts


def differences_of_results(search: Search) -> Verdicts:
    """The difference or the larger of two results, such as "avoided" beside "deaths old" and "deaths new"."""
    sample, undecided = search.sample, search.undecided
    if not undecided:
        return {}
    results = [name for name in search.others() if name in search.found[Verdict.RESULT]][:MOST_RESULTS_PAIRED]
    found = np.zeros(len(undecided), bool)
    with np.errstate(invalid="ignore"):
        for pair in combinations(filter(sample.varies, results), 2):
            one, two = sample.matrix(pair).T
            guesses = [one - two, two - one]
            if (one < two).any() and (two < one).any():
                guesses.append(np.maximum(one, two))
            for guess in guesses:
                found |= sample.equal(undecided, guess, sample.slack(pair).sum())
    return _all((undecided[k] for k in np.flatnonzero(found)), Verdict.RESULT)


def summaries_by_name_alone(search: Search) -> Verdicts:
    """No input is called "ICER" or "NMB", so such a column is left out even if its values show nothing."""
    return _all(filter(_is_summary, search.undecided), Verdict.NAMED)


def tied_to_outputs_and_inputs(search: Search) -> Verdicts:
    """A column of any name that follows tightly from the outputs, and from the other inputs too."""
    sample = search.sample
    inputs = [name for name in search.undecided if sample.varies(name) and name not in search.copies]
    if sample.rows < ROWS_TO_REGRESS or len(inputs) < FEWEST_INPUTS:
        return {}
    shares = zip(inputs, sample.each_follows(inputs, search.outputs), strict=True)
    tied = [name for name, share in shares if share > TIGHT]
    found = [name for name in tied if sample.follows(name, [other for other in inputs if other != name]) > EXPLAINED]
    return _all(found, Verdict.UNSURE)


def _named_in_the_outputs_manner(search: Search) -> list[str]:
    """The columns that begin, or end, with the word that all outputs do. With one option, the last may be its name."""
    words = {name: list(map(fold, words_of(name))) or [""] for name in (*search.outputs, *search.undecided)}
    found = []
    for end in (0, -1) if len(search.effects) > 1 else (0,):
        if len(shared := {words[name][end] for name in search.outputs}) == 1:
            found += [name for name in search.undecided if words[name][end] in shared]
    return found


def reported_as_the_outputs_are(search: Search) -> Verdicts:
    """Such as "mean admissions" beside "mean cost" and "mean QALYs", or "NNT", if it follows from the other inputs."""
    sample = search.sample
    named = {*_named_in_the_outputs_manner(search), *filter(_NEEDED_TO_TREAT.search, search.undecided)}
    inputs = [name for name in search.undecided if name not in named]
    if sample.rows < ROWS_TO_REGRESS:
        return {}
    return _all((name for name in named - search.copies if sample.follows(name, inputs) > FOLLOWS), Verdict.UNSURE)


RULES: list[Callable[[Search], Verdicts]] = [
    computed_by_formulas,
    worked_out_exactly,
    running_means,
    text_about_the_winner,
    named_like_results,
    other_costs_with_effects,
    totals_beside_the_increments,
    outcomes_of_each_option,
    totals_behind_the_increments,
    outcomes_behind_the_increments,
    parts_of_the_outputs,
    health_beside_a_resulting_cost,
    suspects_that_follow,
    differences_of_results,
    summaries_by_name_alone,
    tied_to_outputs_and_inputs,
    reported_as_the_outputs_are,
]


@dataclass(frozen=True)
class Results:
    """The columns with each final verdict, in the table's order."""

    shown: list[str]
    named: list[str]
    unsure: list[str]

    def without(self, names: Collection[str]) -> "Results":
        return Results(*([name for name in own if name not in names] for own in (self.shown, self.named, self.unsure)))


def results_among(
    frame: pd.DataFrame,
    costs: Sequence[str],
    effects: Sequence[str],
    options: Sequence[str],
    formulas: FromFormulas = NO_FORMULAS,
) -> Results:
    """Find the results among a table's other columns. `options` are the labels that the outputs' names give.

    Net benefits are given as `effects`, with `costs` empty.
    """
    search = Search(frame, costs, effects, options, formulas)
    for rule in RULES:
        for name, verdict in rule(search).items():
            search.found[verdict].add(name)
    return Results(
        [name for name in frame if name in search.found[Verdict.RESULT] and name not in search.outputs],
        [name for name in search.undecided if name in search.found[Verdict.NAMED]],
        [name for name in search.others(Verdict.RESULT, Verdict.NAMED) if name in search.found[Verdict.UNSURE]],
    )
