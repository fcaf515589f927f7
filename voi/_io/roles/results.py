"""Which of the columns beside the outputs are results of the model, and would pass for very valuable inputs."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from voi._data.vocabulary import BEST, fold, key_of, parse, role_of, without, word
from voi._io.roles.evidence import Derived, Sample

EXPLAINED = 0.5  # an input is drawn afresh, while most of a result follows from the inputs
_OUTCOME = word(r"events?|deaths?|dead|cases|infections|survival|alive|time|years|months|days|n|num(?:ber)?|count|t")
_PARAMETER = word(r"p|pr|prob(?:ability)?|risk|rate|rr|hr|or|log\w*|c|u|util(?:ity)?|mu|beta|shape|scale|price|unit")
_THRESHOLD = word(r"wtp|threshold")


def families(names: Sequence[str], options: Sequence[str]) -> dict[str, dict[str, str]]:
    """Columns that differ only in naming an option: for each stem, the column of each option."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    stems: dict[str, str] = {}
    patterns = {
        option: word(r"[\W_]*".join(map(re.escape, key_of(option))))
        for option in sorted(options, key=len, reverse=True)
        if key_of(option)
    }
    for name in names:
        option, match = next(((o, hit) for o, pattern in patterns.items() if (hit := pattern.search(name))), ("", None))
        stem = without(name, match)  # "Total" in "Total hip" was taken out of the option, so it goes from here too
        plain = stems.setdefault(parse(f"cost {stem}").key, stem)
        found[stem if option in found[plain] else plain][option] = name
    return {stem: own for stem, own in found.items() if any(own)}


def _by_name(name: str, keys: set[str]) -> bool:
    said = parse(name)
    if said.role in ("net_benefit", "summary") or _THRESHOLD.fullmatch(name) or BEST.fullmatch(name):
        return True
    return bool(role_of(name)) and (not said.key or (said.key in keys and (said.increment or bool(said.marks))))


def _per_option(sample: Sample, others: list[str], outputs: Sequence[str], options: Sequence[str]) -> list[str]:
    whole = {
        stem: list(own.values()) for stem, own in families(others, options).items() if len(own) >= len(set(options))
    }
    inputs = [name for name in others if not any(name in own for own in whole.values()) or _PARAMETER.search(name)]
    inputs = [name for name in inputs if np.ptp(np.nan_to_num(sample.columns[name])) > 0]
    trackers = all(name.endswith(")") for name in outputs)  # TreeAge's way of naming its outputs
    found = []
    for stem, own in whole.items():
        if (trackers and all(name.endswith(")") for name in own)) or (role_of(stem) and not parse(stem).key):
            found += own
        elif not _PARAMETER.search(stem):
            follows = not inputs or max(sample.explained(name, inputs) for name in own) > EXPLAINED
            found += own if follows or (_OUTCOME.search(stem) and not role_of(stem)) else []
    return found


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


def _components(sample: Sample, outputs: Sequence[str]) -> list[str]:
    """Inputs too may add up to a cost, so the parts must be named for their option, or every output must have some."""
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
            crosses = (one < two).any() and (two < one).any()
            for guess in (
                (one - two, two - one, *[np.maximum(one, two)] * int(crosses)) if np.ptp(one) * np.ptp(two) else ()
            ):
                found.update(np.array(others)[sample.equal(others, guess, slack)])
    return list(found)


def _totals(sample: Sample, others: list[str], increments: Sequence[str]) -> list[str]:
    """The columns of which each increment is the difference, if every one has them."""
    pairs = [
        [pair for pair in permutations(others[:60], 2) if sample.is_sum(pair[0], [pair[1], name])]
        for name in increments
    ]
    return [name for own in pairs for pair in own for name in pair] if all(pairs) else []


def results_among(
    frame: pd.DataFrame, costs: Sequence[str], effects: Sequence[str], options: Sequence[str]
) -> list[str]:
    """For net benefits, `costs` is empty. `options` are the labels that the outputs' names give."""
    outputs, sample = [*costs, *effects], Sample(frame)
    keys = {parse(name).key for name in outputs}
    # An input may be all there is to an option's cost, so a mere copy is a result only if it is named as one.
    derived = Derived(sample, costs, effects).kinds
    copies = {name for name in derived if len(effects) > 1 and any(sample.is_sum(name, [own]) for own in outputs)}
    found = {
        name for name in frame if _by_name(name, keys) or (name in derived and (name not in copies or role_of(name)))
    }
    labels = set(map(fold, options))
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        if BEST.search(name) or {fold(str(value)) for value in frame[name].unique()} <= labels:
            found.add(name)

    def left() -> list[str]:
        return [name for name in sample.columns if name not in found and name not in outputs]

    if len(effects) > 1:
        found.update(_per_option(sample, left(), outputs, options))
    elif costs:
        found.update(_totals(sample, left(), outputs))
    found.update(_components(sample, outputs))
    keys = {parse(name).key for name in (*found, *outputs) if role_of(name) == "costs"}
    found.update(
        name for name in left() if parse(name).measure in ("QALY", "DALY", "life year") and parse(name).key in keys
    )
    if left():
        found.update(_from_results(sample, left(), [name for name in sample.columns if name in found - set(outputs)]))
    return [name for name in frame if name in found and name not in outputs]
