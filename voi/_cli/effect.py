"""From the flags to the arguments of `PSA.from_effect`."""

from argparse import ArgumentTypeError
from collections.abc import Mapping
from typing import Any

from voi._cli import model, reading
from voi._cli.values import number
from voi._core.code import flag_of
from voi._core.errors import InputError, unknown
from voi._data.effect import INPUTS

ONLY_FOR_AN_EFFECT = ("baseline", "mcd")
_AS_THEY_ARE = {name: name for name in (*ONLY_FOR_AN_EFFECT, "unit", "lower_is_better", "rows")} | {"seed": "rng"}
_KINDS = {kind.replace("_", "-"): kind for kind in INPUTS}


def arguments(flags: Mapping[str, Any]) -> dict[str, Any]:
    if "file" in flags:
        raise InputError("--from-effect takes the place of a file. Give one or the other.")
    of_a_file = (*reading.FLAGS, *model.ASK_FOR_A_RUN)
    if idle := [name for name in flags if name in of_a_file and name not in _AS_THEY_ARE]:
        raise InputError(f"{flag_of(idle[0])} is for a file, and has no use with --from-effect. Leave it out.")
    kind, *limits = flags["from_effect"]
    if kind not in _KINDS:
        raise unknown("kind of effect", kind, _KINDS)
    try:
        found: dict[str, Any] = {_KINDS[kind]: list(map(number, limits))}
    except ArgumentTypeError as error:
        raise InputError(f"In --from-effect, {error}.") from None
    found |= {argument: flags[name] for name, argument in _AS_THEY_ARE.items() if name in flags}
    if len(found.get("baseline", ())) == 1:
        (found["baseline"],) = found["baseline"]
    return found
