"""The inputs of rival models, stacked so that none of them but "scenario" shows which model a row came from."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import Arg, advice, say
from voi._core.types import Array
from voi._data.tables import predictors
from voi._data.vocabulary import fold
from voi._estimators.base import standardise

SCENARIO = "scenario"
VOUCHED = ("inputs_differ", "borrow_inputs")  # the arguments by which a user vouches for the scenarios' inputs
BY_CHANCE = 0.001  # of a remark about inputs that are in fact alike, or independent
LEAST_GAP = 0.1  # between two distribution functions; less says next to nothing about the scenario
LEAST_CORRELATION = 0.3
TESTED_ROWS = 2**13
COMPARED_AT = 2**11  # values at which distribution functions are compared


def _resampled(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Rows in random order, each as often as its weight implies, to within one."""
    order = rng.permutation(len(weights))
    cumulative = np.cumsum(weights[order])
    places = np.searchsorted(cumulative, (np.arange(count) + rng.random()) * cumulative[-1] / count, side="right")
    return rng.permutation(order[np.minimum(places, len(order) - 1)])


def owners_of(inputs: Iterable[Iterable[str]]) -> dict[str, list[int]]:
    """The models that have each input: {"age": [0, 1], "shape": [1]}."""
    owners = defaultdict(list)
    for k, names in enumerate(inputs):
        for name in names:
            owners[name].append(k)
    return dict(owners)


def _by_owners(inputs: Sequence[pd.DataFrame]) -> dict[tuple[int, ...], list[str]]:
    """The inputs, grouped by which models have them: {(0, 1): ["age"], (1,): ["shape"]}."""
    found = defaultdict(list)
    for name, owners in owners_of(inputs).items():
        found[tuple(owners)].append(name)
    return found


def stacked_inputs(tables: Mapping[str, pd.DataFrame], weights: Sequence[Array], chances: Array) -> pd.DataFrame:
    """A model gets fillers for the inputs that it lacks: random rows of the models that have them.

    `weights` sum to 1 in each model.
    """
    inputs, lengths = list(tables.values()), list(map(len, tables.values()))
    if any(SCENARIO in table for table in inputs):
        raise InputError(say("The models already have an input called {!r}. Rename it, or leave it out.", SCENARIO))
    blocks = [pd.DataFrame(index=pd.RangeIndex(sum(lengths)))]
    for owners, names in _by_owners(inputs).items():
        known = pd.concat([inputs[k][names] for k in owners], ignore_index=True)
        mixture = np.concatenate([weights[k] * (chances[k] if chances[list(owners)].any() else 1) for k in owners])
        rows, start = [], 0
        for k, length in enumerate(lengths):
            if k in owners:
                rows.append(np.arange(start, start + length))
                start += length
            else:  # The seed has no names in it, so that subgroups with the same draws are filled alike.
                rows.append(_resampled(mixture, length, np.random.default_rng([k, *owners])))
        blocks.append(known.take(np.concatenate(rows)).reset_index(drop=True))
    stack = pd.concat(blocks, axis=1)
    order = dict.fromkeys([*inputs[0].columns, *stack.columns])
    codes = np.repeat(np.arange(len(inputs)), lengths)
    return stack[list(order)].assign(**{SCENARIO: pd.Categorical.from_codes(codes, pd.Index(list(tables)))})


def rank_scores(table: pd.DataFrame) -> Array:
    """Standardised ranks of the numbers; zero for a constant."""
    return standardise(table.select_dtypes("number").rank().to_numpy())


def beyond_chance(tests: int, rows: int, chance: float = BY_CHANCE) -> float:
    """The size that none of so many correlations would reach by chance, in so many rows."""
    from scipy.special import ndtri

    return float(-ndtri(chance / (2 * max(tests, 1))) / np.sqrt(rows))


def ran_on_the_same_draws(tables: Sequence[pd.DataFrame]) -> bool:
    """Whether columns of one name go together, row by row, in any two models."""
    rows = min(TESTED_ROWS, *map(len, tables))
    by_name = defaultdict(list)
    for table in tables:
        numbers = table[:rows].select_dtypes("number")
        for name, scores in zip(numbers.columns, rank_scores(numbers).T, strict=True):
            by_name[name].append(scores)
    largest, pairs = 0.0, 0
    for each in map(np.array, by_name.values()):
        largest = max(largest, np.abs(np.triu(each @ each.T, 1)).max() / rows)
        pairs += math.comb(len(each), 2)
    return bool(largest > beyond_chance(pairs, rows))


def _twins(numbers: Sequence[pd.DataFrame], owners: Mapping[str, list[int]]) -> Iterator[tuple[str, ...]]:
    """Sets of inputs with like names or the same values, of which two each have a model that lacks the other."""
    alike: dict[str | bytes, dict[str, None]] = defaultdict(dict)
    for table in numbers:
        for name, column in table.items():
            alike[fold(name)][name] = None
            if column.nunique() > 2:
                alike[column.to_numpy(float).tobytes()][name] = None
    for names in alike.values():
        models = [set(owners[name]) for name in names]
        if any(ours - theirs and theirs - ours for ours, theirs in combinations(models, 2)):
            yield tuple(sorted(names))


def unlisted_inputs(inputs: Mapping[str, pd.DataFrame], gains: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """A warning if a model seems to have an input that only another lists: by another name, or in its results."""
    rows, owners = min(TESTED_ROWS, *map(len, gains.values())), owners_of(inputs.values())
    in_some = {name for name, models in owners.items() if len(models) < len(inputs)}
    if not in_some:
        return
    numbers = [table.loc[:, table.columns.isin(in_some)][:rows].select_dtypes("number") for table in inputs.values()]
    for twins in dict.fromkeys(_twins(numbers, owners)):
        yield say(
            "{} were taken for different inputs of different scenarios, though they look the same. "
            "If they are one quantity, give it one name.",
            listing(twins),
        )
    names = pd.Index([name for table in numbers for name in table.columns])
    theirs = np.hstack([rank_scores(table) for table in numbers]).T / rows
    for label, own in inputs.items():
        lacking = ~names.isin(own.columns)
        least = beyond_chance(lacking.sum() * gains[label].shape[1], rows)
        with_results = np.abs(theirs @ rank_scores(gains[label][:rows])).max(axis=1, initial=0)
        follows = lacking & (with_results > max(least, LEAST_GAP))
        if not follows.any():
            continue
        # With one seed, two models' own inputs can be the same random numbers.
        with_inputs = np.abs(theirs[follows] @ rank_scores(own[:rows])).max(axis=1, initial=0)
        unexplained = names[follows][with_inputs <= max(least, LEAST_CORRELATION)].unique()
        if len(unexplained):
            yield say(
                "The results of {!r} go with {}, which is not among its inputs, and so is taken to have no "
                "effect there. If that model uses it, add it to that model's inputs.",
                label,
                listing(unexplained),
            )


def _widest_gap(columns: Sequence[pd.Series]) -> float:
    """Kolmogorov and Smirnov's distance between the two columns that differ most in distribution."""
    pooled = predictors(pd.concat(columns, ignore_index=True).to_frame(), "inputs").columns[0]
    places = np.sort(pooled)[:: 1 + len(pooled) // COMPARED_AT]
    each = np.split(pooled, np.cumsum(list(map(len, columns)))[:-1])
    below = [np.searchsorted(np.sort(own), places, side="right") / len(own) for own in each]
    return float(np.ptp(below, axis=0).max())


def _unlike_in_distribution(inputs: Sequence[pd.DataFrame], rows: float) -> list[str]:
    """The inputs whose distribution differs between any two models, as if each had `rows` rows."""
    shared = {name: models for name, models in owners_of(inputs).items() if len(models) > 1}
    pairs = sum(math.comb(len(models), 2) for models in shared.values())
    least = max(LEAST_GAP, np.sqrt(np.log(2 * max(pairs, 1) / BY_CHANCE) / rows))
    return [name for name, models in shared.items() if _widest_gap([inputs[k][name] for k in models]) > least]


def telltale_inputs(
    tables: Mapping[str, pd.DataFrame], weights: Sequence[Array], meant_to_differ: bool
) -> tuple[list[str], list[str]]:
    """Notes and doubts, for each way in which learning the inputs would also say which scenario is true."""
    notes: list[str] = []
    doubts: list[str] = []
    rng, rows = np.random.default_rng(0), min(TESTED_ROWS, *(1 / (own @ own) for own in weights))
    inputs = [
        table.iloc[_resampled(own, min(len(own), TESTED_ROWS), rng)]
        for table, own in zip(tables.values(), weights, strict=True)
    ]
    unlike = dict.fromkeys(_unlike_in_distribution(inputs, rows))
    everywhere = [name for name in inputs[0] if all(name in table for table in inputs)]
    first, *others = (
        scores.T @ scores / len(scores) for scores in (rank_scores(table[everywhere]) for table in inputs)
    )
    least = max(LEAST_CORRELATION, np.sqrt(2) * beyond_chance(first.size * len(others), round(rows)))
    apart = np.max([np.abs(one - first).max(axis=1, initial=0) for one in others], axis=0) > least
    if unlike := unlike | dict.fromkeys(inputs[0][everywhere].select_dtypes("number").columns[apart]):
        differs = say(
            "The distribution of {} differs between the scenarios, so its value includes what it says about which is "
            "true.",
            listing(unlike),
        )
        if meant_to_differ:
            notes.append(differs)
        else:
            right = " That is right if it is one quantity, such as survival at five years, on which they disagree."
            doubts.append(differs + right + advice(" If it is, say so with {}.", Arg("inputs_differ", True)))
    tied: dict[str, None] = {}
    for table in inputs:
        own = table.drop(columns=everywhere).select_dtypes("number")
        correlations = np.abs(rank_scores(own).T @ rank_scores(table[everywhere])) / len(table)
        least = max(LEAST_CORRELATION, beyond_chance(correlations.size, round(rows)))
        tied |= dict.fromkeys(own.columns[correlations.max(axis=1, initial=0) > least])
    if tied:
        doubts.append(
            say(
                "Some scenarios lack {}, which in the others goes with inputs that all of them have. Learning "
                "both together would then say which scenario is true, and be overvalued. Add the column to every "
                "model's inputs, drawn with the rest, even where it is not used.",
                listing(tied),
            )
        )
    return notes, doubts
