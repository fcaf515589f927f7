"""The spend on an option, where it is a column of the file or a cell of the model, and not one of the PSA's inputs."""

from dataclasses import replace
from typing import Any

from voi._core.code import InputOf
from voi._core.errors import InputError, without_doubts
from voi._core.messages import say
from voi._data.psa import OUTPUTS, PSA
from voi._data.record import COLUMN, LEFT_OUT
from voi._settings.calls import Values
from voi._settings.sources import Source


def _columns_used_as(psa: PSA, *uses: str) -> list[str]:
    record = psa.record
    return list(record["name"][(record["kind"] == COLUMN) & record["use"].isin(uses)].unique())


def parts_of_costs(psa: PSA) -> list[str]:
    """The columns that may hold a spend, and were not read as inputs. A part of the costs is a result."""
    inputs = _columns_used_as(psa, "inputs")
    return [name for name in _columns_used_as(psa, LEFT_OUT, "parts of costs") if name not in inputs]


def _refuse_an_output(psa: PSA, spend: Any) -> None:
    if spend in _columns_used_as(psa, "inputs") or (psa.inputs is not None and spend in psa.inputs):
        return
    for use in OUTPUTS:
        if spend in _columns_used_as(psa, use):
            template = "{!r} was read as the {}, so it cannot be the spend too. Give a column of its own, or a number."
            raise InputError(say(template, spend, use.replace("_", " ")).about("spend"))


def _input_for(psa: PSA, spend: str, option: str) -> str:
    """The spend's name among the inputs. In a long table, a column "drug" gives the input "drug new" for "new"."""
    models = list(psa.scenarios.values()) if psa.scenarios else [psa]
    for name in (f"{spend} {option}", spend):
        if all(one.inputs is not None and name in one.inputs for one in models):
            return name
    raise InputError(say("{!r} is not a spend on {!r} in every draw. Choose another.", spend, option).about("spend"))


def spend_on(option: str, spend: Any, psa: PSA, source: Source, value: Values, variable: str) -> Any:
    """The `spend` of `price_cuts`. For a part of the costs, the PSA is made again with that column as its input, and
    kept in the `variable`.
    """
    is_cell = isinstance(spend, str) and source.can_fetch(spend) and spend not in _columns_used_as(psa, "inputs")
    call = source.with_input(spend) if is_cell or spend in parts_of_costs(psa) else None
    if call is None:
        _refuse_an_output(psa, spend)
        return spend
    call = replace(call, name=variable, quiet=True)
    with without_doubts():  # they are the PSA's own again, or come of its having no other input
        again: PSA = value(call)
    if again.subgroups:
        return {label: InputOf(call, _input_for(one, spend, option), label) for label, one in again.subgroups.items()}
    return InputOf(call, _input_for(again, spend, option))
