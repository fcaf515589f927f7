"""From the flags to a PSA."""

import re
from argparse import ArgumentTypeError, Namespace
from typing import Any

import voi
from voi._cli.arguments import own_flags
from voi._cli.values import flag, number
from voi._core.errors import InputError, without_doubts

FLAGS = {"subgroup_shares" if name == "shares" else name: name for name in voi.read_psa.__kwdefaults__ or ()}


def _pairs(texts: list[str], name: str) -> dict[str, str]:
    pairs = [re.split(r"(?<![<>])(=)", text, maxsplit=1) + ["", ""] for text in texts]  # a name may hold >=
    if not all(equals for _, equals, *_ in pairs) or len({label for label, *_ in pairs}) < len(pairs):
        raise InputError(f"{flag(name)} needs NAME=VALUE for each, with a name of its own; not {' '.join(texts)}.")
    return {label: value for label, _, value, *_ in pairs}


def _own(text: str) -> Any:
    """A file or sheet, or flags in quotes."""
    if " --" not in f" {text}":
        return text
    given = own_flags(text)
    for name in given.keys() - {*FLAGS, "file"}:
        raise InputError(f"{flag(name)} is not about reading one part. Give it outside the quotes.")
    return arguments(Namespace(**given)) | ({"path": given["file"]} if "file" in given else {})


def _proportions(texts: list[str], name: str) -> list[float] | dict[str, float]:
    try:
        if not any("=" in text for text in texts):
            return list(map(number, texts))
        return {label: number(value) for label, value in _pairs(texts, name).items()}
    except ArgumentTypeError:
        raise InputError(f"{flag(name)} needs proportions, such as 0.4 or 1/3; not {' '.join(texts)}.") from None


def arguments(a: Namespace) -> dict[str, Any]:
    """Those of `read_psa`, but the path."""
    found = {}
    for name, argument in FLAGS.items():
        if (value := getattr(a, name, None)) is None:
            continue
        if argument in ("shares", "probabilities"):
            value = _proportions(value, name)
        elif argument in ("subgroups", "scenarios"):
            value = value[0] if len(value) == 1 else {k: _own(text) for k, text in _pairs(value, name).items()}
        found[argument] = value
    return found


def read(a: Namespace, **changed: Any) -> voi.PSA:
    with without_doubts():  # the doubts are among the notes, which are printed
        psa = voi.read_psa(a.file, **arguments(a) | changed)
    if a.pooled and not psa.subgroups:
        raise InputError("--pooled has no use without subgroups. Give --subgroups too.")
    return psa.pooled() if a.pooled else psa
