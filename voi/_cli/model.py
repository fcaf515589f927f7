"""From the flags to the arguments of `run_model`."""

import re
from collections.abc import Mapping
from typing import Any

from voi._cli import reading
from voi._cli.arguments import own_flags
from voi._core.code import flag_of
from voi._core.errors import InputError
from voi._core.messages import say
from voi._data.psa import OUTPUTS

ASK_FOR_A_RUN = ("run", "rows", "values", "separate_evidence")
_AS_THEY_ARE = {
    "rows": "rows",
    "incremental": "incremental",
    "lower_is_better": "lower_is_better",
    "separate_evidence": "separate_evidence",
    "inputs_differ": "inputs_differ",
    "borrow_inputs": "borrow_inputs",
    "seed": "rng",
    "jobs": "n_jobs",
}
_IN_BOTH = (*OUTPUTS, "inputs", "subgroups", "subgroup_shares", "scenarios", "probabilities", *_AS_THEY_ARE)
OF_A_SAVED_PSA = [name for name in reading.FLAGS if name not in _IN_BOTH]
_PAIR = re.compile(r"((?:'[^']*'!|[^=])+)=(.*)", re.DOTALL)  # a sheet's name may hold an equals sign


def values_of(texts: list[str]) -> dict[str, str]:
    """Each value stays text, which `run_model` takes as if it were typed into the cell."""
    found = {}
    for text in texts:
        if not (pair := _PAIR.fullmatch(text)):
            raise InputError(say("--values needs CELL=VALUE for each, such as Inputs!B3=60; not {!r}.", text))
        if pair[1] in found:
            raise InputError(say("--values has {!r} twice. Give it once.", pair[1]))
        found[pair[1]] = pair[2]
    return found


def _cells(texts: list[str], name: str) -> list[str] | dict[str, str]:
    """Each is NAME=CELL, or a cell alone. A formula without a name begins with an equals sign."""
    pairs = [_PAIR.fullmatch(text) for text in texts]
    if not any(pairs):
        return texts
    found = dict((pair[1], pair[2]) if pair else (text, text) for pair, text in zip(pairs, texts, strict=True))
    if len(found) < len(texts) or (name != "inputs" and not all(pairs)):
        raise InputError(say("{} needs NAME=CELL for each, with a name of its own.", flag_of(name)))
    return found


def _own_values(text: str, name: str) -> dict[str, str]:
    """Of one subgroup or scenario: nothing, one CELL=VALUE, or --values with several."""
    if not text.startswith("--"):
        return values_of([text] if text else [])
    given = own_flags(text)
    if strangers := [one for one in given if one != "values"]:
        raise InputError(f"In {flag_of(name)}, give only --values in the quotes; not {flag_of(strangers[0])}.")
    return values_of(given["values"])


def arguments(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `run_model`, other than the path."""
    if refused := [name for name in OF_A_SAVED_PSA if name in flags]:
        raise InputError(f"{flag_of(refused[0])} is for reading a saved PSA, not for running a model. Leave it out.")
    found = {argument: flags[name] for name, argument in _AS_THEY_ARE.items() if name in flags}
    found |= {name: _cells(flags[name], name) for name in (*OUTPUTS, "inputs") if name in flags}
    if "values" in flags:
        found["values"] = values_of(flags["values"])
    for name in ("subgroups", "scenarios"):
        if name in flags:
            found[name] = {label: _own_values(text, name) for label, text in reading.pairs(flags[name], name).items()}
    for name in ("subgroup_shares", "probabilities"):
        if name in flags:
            found[reading.FLAGS[name]] = reading.proportions(flags[name], name)
    return found
