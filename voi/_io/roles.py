"""What the columns of one table are, as far as their names show beyond doubt."""

import re
from collections import defaultdict
from difflib import SequenceMatcher, get_close_matches

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._data.names import find_role, fold, split_role, word

_COUNTER = re.compile(
    r"(?:(?:psa|mc|n|no)[ _.]*)?(?:iterations?|iter|it|sim(?:ulation)?s?|draws?|runs?|samples?|trials?"
    r"|rep(?:licat(?:e|ion))?|index|id|rows?(?:[ _.]?names?)?|psa)"
    r"(?:[ _.]*(?:no\.?|num(?:ber)?|nr|id|#))?|#|no\.?|n|i|x|unnamed: 0|\.\.\.1",
    re.IGNORECASE,
)
_INCREMENTAL = word(r"inc|incr|incremental|diff|difference|delta|Δ|inm?b")
_DERIVED = word(r"icers?|optimal|evpi|nhb")
_INPUTS = word(r"inputs?|param(?:eter)?s?|pars?")
SETTLE = 'Name the columns with costs="..." and effects="...", or with net_benefit="..."; * stands for any text.'


def counts_draws(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name.strip("._ ") if name[-1:] != "1" else name))


def is_remark(name: str) -> bool:
    return bool(re.fullmatch(r"notes?|comments?|remarks?", name, re.IGNORECASE))


def is_incremental(name: str) -> bool:
    return bool(_INCREMENTAL.search(name))


def role_of_table(name: str) -> str | None:
    """What the name of a sheet, object or file says it holds, if it says one thing."""
    role, rest = split_role(name.rpartition("$")[2])
    if _INPUTS.search(name.rpartition("$")[2]):
        return None if role else "inputs"
    return role if split_role(rest)[0] is None else None


def counter_columns(frame: pd.DataFrame) -> list[str]:
    """Iteration numbers: by name, or a first column that counts the rows."""

    def counts(position: int, name: str) -> bool:
        if not (counts_draws(name) or (position == 0 and len(frame) >= 30)) or not frame[name].is_unique:
            return False
        if frame[name].dtype.kind not in "fiu":
            return True
        values = frame[name].to_numpy(float)
        complete = values.min() in (0, 1) and np.ptp(values) == len(values) - 1
        return not (values % 1).any() and (complete or (counts_draws(name) and len(name) > 1))

    return [name for position, name in enumerate(frame.columns) if counts(position, name)]


def _style(name: str) -> tuple[str, bool]:
    """The word for the role, and whether it leads."""
    found = find_role(name)
    return ("", False) if found is None else (fold(found[1][0]).rstrip("s"), found[1].start() == 0)


def _doubt(where: str, names: list[str], problem: str) -> InputError:
    return InputError(f"{where}: {problem}: {listing(names, 12)}. {SETTLE}")


def _costs_and_effects(frame: pd.DataFrame, named: dict[str, list[str]], where: str) -> dict[str, list[str]]:
    by_option = defaultdict(list)
    for effect in named["effects"]:
        by_option[fold(split_role(effect)[1])].append(effect)
    pairs = [(cost, effect) for cost in named["costs"] for effect in by_option[fold(split_role(cost)[1])]]
    pairs = [pair for pair in pairs if not is_incremental(pair[0])] or pairs
    if not pairs or (len(pairs) == 1 and not is_incremental(pairs[0][0])):
        return {}
    costs, effects = map(list, zip(*pairs, strict=True))
    styles = {(_style(cost), _style(effect)) for cost, effect in pairs}
    if len(styles) > 1 or any("undisc" in fold(name) for name in costs):
        raise _doubt(
            where, list(dict.fromkeys(costs + effects)), "these could be costs and effects in more than one way"
        )
    # A cost without an effect is an input, unless its partner seems to be there under another spelling.
    others = [name for name in frame.columns if name not in costs + effects and not is_incremental(name)]
    lone = [
        [name for name in others if name in named[role] and _style(name) == _style(one)]
        for role, one in zip(("costs", "effects"), pairs[0], strict=True)
    ]
    suspects = lone[0] + lone[1] if all(lone) else []
    for names, partner in zip(lone, pairs[0][::-1], strict=True):
        for name in names:
            expected = split_role(name)[1].join(partner.rsplit(split_role(partner)[1] or "\0", 1))
            if close := get_close_matches(expected, [other for other in others if other not in names], 1, 0.85):
                suspects += [name, *close]
    if suspects:
        raise _doubt(where, suspects, f"beside {listing(costs)}, these may be another option's cost and effect")
    return {"costs": costs, "effects": effects}


def _net_benefits(frame: pd.DataFrame, names: list[str], where: str) -> dict[str, list[str]]:
    names = [name for name in names if not is_incremental(name)] or names
    if not names or (len(names) == 1 and not is_incremental(names[0])):
        return {}
    without_thresholds = {re.sub(r"\d+[,. ]?000|\d+k\b", "", fold(name)) for name in names}
    if len(without_thresholds) < len(names) or len(set(map(_style, names))) > 1:
        raise _doubt(where, names, "these may not be the net benefits of different options")
    low, high = frame[names].min(axis=None), frame[names].max(axis=None)
    alike = [
        other
        for other in frame.select_dtypes("number").columns.difference(names)
        if not is_incremental(other)
        and any(SequenceMatcher(None, fold(other), fold(name)).ratio() >= 0.5 for name in names)
        and fold(other)[0] in {fold(name)[0] for name in names}
        and low <= frame[other].median() <= high
    ]
    if alike:
        raise _doubt(where, alike, f"{listing(names)} are net benefits, and these may be too")
    return {"net_benefit": names}


def by_role(frame: pd.DataFrame) -> dict[str, list[str]]:
    named = defaultdict(list)
    for name in frame.select_dtypes("number").columns:
        named[split_role(name)[0] or ""].append(name)
    return named


def outputs_of(frame: pd.DataFrame, where: str) -> dict[str, list[str]]:
    """The columns of a wide table that hold its outputs, by role; nothing if the names do not say."""
    named = by_role(frame)
    return _costs_and_effects(frame, named, where) or _net_benefits(frame, named["net_benefit"], where)


def results_among(frame: pd.DataFrame, outputs: list[str], options: list[str]) -> list[str]:
    """Columns that follow from the outputs, and would pass for very valuable inputs."""
    endings = tuple(f"({fold(option)})" for option in options)
    trackers = all(fold(name).endswith(endings) for name in outputs)  # TreeAge's way of naming them

    def derived(name: str) -> bool:
        role = split_role(name)[0]
        if frame[name].dtype.kind not in "fiub" and {fold(str(v)) for v in frame[name].unique()} <= set(
            map(fold, options)
        ):
            return True
        per_option = trackers and fold(name).endswith(endings)
        return (
            per_option
            or role == "net_benefit"
            or bool(_DERIVED.search(name))
            or (is_incremental(name) and _same_difference(frame, name, outputs))
        )

    return [name for name in frame.columns if name not in outputs and derived(name)]


def _same_difference(frame: pd.DataFrame, name: str, outputs: list[str]) -> bool:
    """Whether a column is one output less another. An input may well be called an incremental cost too."""
    if frame[name].dtype.kind not in "fiu":
        return False
    values, column = frame[outputs].iloc[:20].to_numpy(float), frame[name].iloc[:20].to_numpy(float)
    gaps = np.abs(values[:, :, None] - values[:, None] - column[:, None, None]).max(axis=0)
    return bool(gaps.min() <= 0.05 * np.ptp(column))
