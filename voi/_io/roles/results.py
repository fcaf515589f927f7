"""Which of the columns beside the outputs are results of the model, and would pass for very valuable inputs."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from voi._data.vocabulary import BEST, Word, fold, key_of, parse, role_of, without
from voi._io.roles.evidence import UNRELATED, Derived, Sample
from voi._io.roles.pairing import pairings

EXPLAINED = 0.5  # an input is drawn afresh, while most of a result follows from the inputs
FOLLOWS = 0.2  # a smaller share of its variance will do, if the column is named as a result too
TIGHT = 0.9  # of a column's variance; the outputs seldom explain so much of an input's
_OUTCOME = Word(r"events?|deaths?|dead|cases|infections|survival|alive|time|years|months|days|n|num(?:ber)?|count|t")
_PARAMETER = Word(r"p|pr|prob(?:ability)?|risk|rate|rr|hr|or|log\w*|c|u|util(?:ity)?|mu|beta|shape|scale|price|unit")
_THRESHOLD = Word(r"wtp|threshold")


def families(names: Sequence[str], options: Sequence[str]) -> dict[str, dict[str, str]]:
    """Columns that differ only in naming an option: for each stem, the column of each option."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    stems: dict[str, str] = {}
    patterns = {
        option: Word(r"[\W_]*".join(map(re.escape, key_of(option))))
        for option in sorted(options, key=len, reverse=True)
        if key_of(option)
    }
    for name in names:
        option, match = next(((o, hit) for o, pattern in patterns.items() if (hit := pattern.search(name))), ("", None))
        stem = without(name, match)  # "Total" in "Total hip" was taken out of the option, so it goes from here too
        plain = stems.setdefault(parse(f"cost {stem}").key, stem)
        found[stem if option in found[plain] else plain][option] = name
    return {stem: own for stem, own in found.items() if any(own)}


def whole_families(names: Sequence[str], options: Sequence[str]) -> dict[str, list[str]]:
    """The families that have a column for every option and no other, each in the order of the options."""
    found = families(names, options)
    return {stem: [own[option] for option in options] for stem, own in found.items() if set(own) == set(options)}


@dataclass
class Results:
    shown: list[str]  # results, as their values show
    named: list[str]  # plainly named as results, as an ICER is, though the values show nothing
    unsure: list[str]  # named like results, but so are some inputs; they stay inputs

    def without(self, names: Collection[str]) -> "Results":
        return Results(*([name for name in own if name not in names] for own in (self.shown, self.named, self.unsure)))


def _is_summary(name: str) -> bool:
    """Whether a name is that of a summary, such as "ICER", "NMB" or "max", which no input has."""
    return parse(name).role in ("net_benefit", "summary") or bool(_THRESHOLD.fullmatch(name) or BEST.fullmatch(name))


def _is_an_output_again(name: str, keys: set[str]) -> bool:
    """Whether a column is named as an output: without an option, as an increment, or for another horizon."""
    said = parse(name)
    if not role_of(name):
        return said.gain  # such as deaths averted
    return not said.key or said.increment or (said.key in keys and bool(said.marks))


def _other_pairs(others: list[str], costs: Sequence[str], effects: Sequence[str]) -> list[tuple[str, str]]:
    """Costs with their effects, named as the outputs are: those of other options, of subgroups, or of parts."""
    styles = {(parse(cost).style, parse(effect).style) for cost, effect in zip(costs, effects, strict=False)}
    pairs = (pair for one in pairings(others) for pair in zip(one.costs, one.effects, strict=False))
    return [(cost, effect) for cost, effect in pairs if (parse(cost).style, parse(effect).style) in styles]


def _per_option(
    sample: Sample, others: list[str], outputs: Sequence[str], options: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Sort the columns that come one for each option into results, and possible results."""
    whole = {
        stem: list(own.values()) for stem, own in families(others, options).items() if len(own) >= len(set(options))
    }
    tested = {name for stem, own in whole.items() if not _PARAMETER.search(stem) for name in own}
    inputs = [name for name in others if name not in tested and sample.varies(name)]
    trackers = all(name.endswith(")") for name in outputs)  # TreeAge's way of naming its outputs
    shown, unsure = [], []
    for stem, own in whole.items():
        plainly = (trackers and all(name.endswith(")") for name in own)) or bool(role_of(stem) and not parse(stem).key)
        if _PARAMETER.search(stem) and not plainly:
            continue
        suspect = plainly or (bool(_OUTCOME.search(stem)) and not role_of(stem))
        # Inputs are drawn apart, while the results of the options share what they follow from.
        by_inputs = max(sample.follows(name, inputs) for name in own)
        together = max(sample.follows(name, [other for other in own if other != name]) for name in own)
        by_outputs = min(sample.follows(name, outputs) if sample.varies(name) else 1 for name in own)
        if by_inputs > (FOLLOWS if suspect else EXPLAINED) or (
            (suspect or not inputs) and (together > FOLLOWS or by_outputs > TIGHT)
        ):
            shown += own
        elif plainly or not inputs or (suspect and max(by_inputs, together) > UNRELATED):
            unsure += own
    return shown, unsure


def _parts_of(sample: Sample, output: str, others: list[str]) -> list[str]:
    """The columns of its own role that add up to an output, if any do."""
    said = parse(output)
    parts = [name for name in others if role_of(name) == (said.role or "") and parse(name).increment == said.increment]
    parts = [name for name in parts if np.ptp(sample.columns[name]) > 0][: sample.rows // 4]
    if len(parts) < 2:
        return []
    design, target = np.nan_to_num(sample.matrix(parts)), np.nan_to_num(sample.columns[output])
    shares = np.linalg.lstsq(design, target, rcond=None)[0]
    kept = [name for name, share in zip(parts, shares, strict=True) if abs(share) > 0.1]
    return kept if len(kept) > 1 and sample.is_sum(output, kept) else []


def components(sample: Sample, outputs: Sequence[str]) -> list[str]:
    """The columns that add up to the outputs.

    Inputs too may add up to a cost, so the parts must be named for their option, or every output must have some.
    """
    others = [name for name in sample.columns if name not in outputs]
    parts = {output: _parts_of(sample, output, others) for output in outputs}
    return [
        name
        for output, own in parts.items()
        for name in own
        if all(parts.values()) or parse(output).increment or (parse(output).key or "\0") in parse(name).key
    ]


def _from_results(sample: Sample, others: list[str], results: list[str]) -> list[str]:
    """Differences and maxima of other results."""
    found: set[str] = set()
    with np.errstate(invalid="ignore"):
        for a, b in combinations(results[:40], 2):
            one, two, slack = sample.columns[a], sample.columns[b], sample.slack([a, b]).sum()
            if not np.ptp(one) * np.ptp(two):
                continue
            guesses = [one - two, two - one]
            if (one < two).any() and (two < one).any():
                guesses.append(np.maximum(one, two))
            for guess in guesses:
                found.update(np.array(others)[sample.equal(others, guess, slack)])
    return list(found)


def _totals(sample: Sample, others: list[str], increments: Sequence[str]) -> list[str]:
    """The columns of which each increment is the difference, if every one has them."""
    pairs = [
        [pair for pair in permutations(others[:60], 2) if sample.is_sum(pair[0], [pair[1], name])]
        for name in increments
    ]
    return [name for own in pairs for pair in own for name in pair] if all(pairs) else []


def _worked_out(sample: Sample, inputs: list[str], outputs: Sequence[str]) -> list[str]:
    """The columns, whatever their names, that follow closely both from the outputs and from the other inputs."""
    if sample.rows < 50 or len(inputs) < 3:
        return []
    close = [name for name, share in zip(inputs, sample.each_follows(inputs, outputs), strict=True) if share > TIGHT]
    shares = {name: sample.follows(name, [other for other in inputs if other != name]) for name in close}
    return [name for name in close if shares[name] > EXPLAINED]


def results_among(frame: pd.DataFrame, costs: Sequence[str], effects: Sequence[str], options: Sequence[str]) -> Results:
    """Find the results among a table's other columns. `options` are the labels that the outputs' names give.

    Net benefits are given as `effects`, with `costs` empty.
    """
    outputs, sample = [*costs, *effects], Sample(frame)
    # An input may be all there is to an option's cost, so a mere copy is a result only if it is named as one.
    derived = Derived(sample, costs, effects).kinds
    copies = {name for name in derived if len(effects) > 1 and any(sample.is_sum(name, [own]) for own in outputs)}
    found = {name for name in derived if name not in copies or role_of(name)}
    labels, keys = set(map(fold, options)), {parse(name).key for name in outputs}
    for name in (name for name in frame if name not in sample.columns):
        if _is_summary(name) or BEST.search(name) or {fold(str(value)) for value in frame[name].unique()} <= labels:
            found.add(name)

    def left() -> list[str]:
        return [name for name in sample.columns if name not in found and name not in outputs]

    proposed = [name for name in left() if _is_summary(name) or _is_an_output_again(name, keys)]
    for cost, effect in _other_pairs([name for name in sample.columns if name not in outputs], costs, effects):
        # A state's cost and utility may be named and sized like a year's totals, so short names need more.
        plain = not parse(effect).weak
        if sample.sized_like(cost, costs) and sample.sized_like(effect, effects) and (plain or sample.size(effect) > 1):
            found.update((cost, effect))
        elif plain:
            proposed += [cost, effect]
    unsure: list[str] = []
    if len(effects) > 1:
        shown, unsure = _per_option(sample, [name for name in left() if name not in proposed], outputs, options)
        found.update(shown)
    elif costs:
        found.update(_totals(sample, left(), outputs))
    found.update(components(sample, outputs))
    keys = {parse(name).key for name in (*found, *proposed, *outputs) if role_of(name) == "costs"}
    proposed += [k for k in left() if parse(k).measure in ("QALY", "DALY", "life year") and parse(k).key in keys]
    inputs = [name for name in left() if name not in (*proposed, *unsure) and sample.varies(name)]
    for name in proposed:
        by_outputs = sample.follows(name, outputs if inputs else [k for k in sample.columns if k != name])
        if (
            not sample.varies(name)
            or sample.follows(name, inputs) > FOLLOWS
            or by_outputs > (TIGHT if inputs else FOLLOWS)
        ):
            found.add(name)
    if left():
        found.update(_from_results(sample, left(), [name for name in sample.columns if name in found - set(outputs)]))
    named = [name for name in left() if _is_summary(name)]
    unsure += [name for name in proposed if not inputs or sample.follows(name, inputs) > UNRELATED]
    unsure += _worked_out(sample, [name for name in left() if sample.varies(name) and name not in copies], outputs)
    return Results(
        [name for name in frame if name in found and name not in outputs],
        named,
        [name for name in left() if name in unsure and name not in named],
    )


def unexplained_by_option(name: str, values: pd.DataFrame, outputs: list[pd.DataFrame], inputs: pd.DataFrame) -> bool:
    """Whether a column of a long table, with a value for each option, may be an input and not a result."""
    if parse(name).role and not parse(name).key:  # such as "ICER" or "delta c"
        return False
    parts = [
        one.set_axis([f"{k} {j}" for j in range(one.shape[1])], axis=1)
        for k, one in enumerate([values, inputs, *outputs])
    ]
    sample = Sample(pd.concat(parts, axis=1))
    own, drawn, *sides = ([k for k in part if k in sample.columns and sample.varies(k)] for part in parts)
    if not own or sample.rows < 50:
        return False
    by_inputs = max(sample.follows(k, drawn) for k in own)
    together = max(sample.follows(k, [other for other in own if other != k]) for k in own)
    by_outputs = min(sample.follows(k, sum(sides, [])) for k in own)
    return by_inputs < EXPLAINED and (bool(_PARAMETER.search(name)) or (together < FOLLOWS and by_outputs < TIGHT))
