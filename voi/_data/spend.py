"""What is spent on an option in each draw, from an input's name, a number or a column."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from voi._core.code import PYTHON, R_SHOWN
from voi._core.errors import InputError, listing, number, unknown
from voi._core.messages import Arg, Message, Phrase, advice, by, either, is_doubt, message_of, say
from voi._core.types import Array
from voi._data.psa import PSA, draws_in, row_order_of, table_of, unpooled
from voi._data.subgroups import with_a_share
from voi._data.tables import bad_cell, numbers


def _refused(message: Message) -> InputError:
    return InputError(message.about("spend"))


def _for_each_subgroup(psa: PSA) -> Message:
    """Advice on the form that `spend` takes where there are subgroups."""
    if not psa.subgroups:
        return Message()
    each = dict.fromkeys(psa.subgroups, ...)
    example = Phrase(python=f"spend={PYTHON.value(each)}", r=f"spend = {R_SHOWN.value(each)}")
    return advice(" Give each subgroup its own rows of the column, as in {}.", example)


def _check_input(psa: PSA, name: str) -> None:
    # A scenario that lacks an input holds made-up draws of it, which nobody spends.
    models = psa.scenarios or {}
    lacking = [label for label, one in models.items() if one.inputs is None or name not in one.inputs]
    if len(lacking) < len(models) and (lacking := [one for one in lacking if one in with_a_share(psa.probabilities)]):
        raise _refused(say("The scenario {} has no input {!r}. Give every model its spend.", listing(lacking), name))
    if psa.inputs is not None and name in psa.inputs:
        return
    if (psa.record["name"] == name).any():
        remedy = either(
            say("Give {} as {}, or name it {}.", Phrase("the column itself"), Arg("spend"), by(inputs="...")),
            say("Name it as one {}.", by(inputs="...")),
        )
        if psa.subgroups:
            remedy = say("Name it as one {}.{}", by(inputs="..."), _for_each_subgroup(psa))
        raise _refused(say("{!r} was not read as an input. {}", name, remedy))
    if psa.inputs is None:
        raise _refused(
            say("There is no input {!r}, as the PSA has none. Give {} as a number or a column.", name, Arg("spend"))
        )
    raise _refused(message_of(unknown("input", name, psa.inputs.columns)))


def _labelled_as(table: pd.DataFrame, spend: Any) -> Any:
    """A subgroup's rows of a stacked column keep the stack's labels, such as 0, 2, 4. Those only show their order."""
    if not isinstance(spend, pd.Series | pd.DataFrame) or len(spend) != len(table) or spend.index.name:
        return spend
    both_rise = spend.index.is_monotonic_increasing and table.index.is_monotonic_increasing
    if both_rise or spend.index.equals(pd.RangeIndex(len(spend))):
        return spend.set_axis(table.index)
    return spend


def _spend(psa: PSA, spend: Any, doubts: list[str], whole: PSA | None = None) -> Array:
    """What is spent in each draw. `whole` is the PSA of which this one is a subgroup."""
    if isinstance(spend, str):
        _check_input(psa, spend)
        frame, remarks = row_order_of(psa).paired_inputs([spend])
        column = frame[spend]
        doubts += filter(is_doubt, remarks)
    elif np.ndim(spend) == 0:
        column = pd.Series(np.full(draws_in(psa), number(spend, "spend")))
    else:
        order = row_order_of(psa)
        if whole is not None:
            order = replace(order, is_lost=row_order_of(whole).is_lost)
            spend = _labelled_as(table_of(psa), spend)
        frame, remarks = order.paired(spend, "spend")
        if frame.shape[1] > 1:
            raise InputError(
                say("{} must be one number for each draw, but it has {} columns.", Arg("spend"), frame.shape[1])
            )
        column = frame.iloc[:, 0]
        doubts += filter(is_doubt, remarks)
    if ((values := numbers(column, "spend")) < 0).any():
        error = bad_cell(column, values < 0, "spend", "a negative value", "Give what is paid for the option itself.")
        raise _refused(message_of(error))
    return values


def _spends(psa: PSA, spend: Any, doubts: list[str], every: bool = False) -> list[Array]:
    """What is spent in each draw, for each decision; or for `every` subgroup, even one that has no share."""
    named = isinstance(spend, Mapping) or (isinstance(spend, str) and (psa.inputs is None or spend not in psa.inputs))
    if named and (apart := unpooled(psa)) and apart.shares:
        return [np.tensordot(list(with_a_share(apart.shares).values()), _spends(apart, spend, doubts), 1)]
    if not psa.subgroups:
        return [_spend(psa, spend, doubts)]
    groups = {label: psa.subgroups[label] for label in (psa.subgroups if every else with_a_share(psa.shares))}
    if isinstance(spend, Mapping):
        if not set(groups) <= set(map(str, spend)) <= set(psa.subgroups):
            raise InputError(say("{} needs one entry for each subgroup: {}.", Arg("spend"), listing(psa.subgroups)))
        spend = {str(label): one for label, one in spend.items()}
    elif np.ndim(spend) and len(spend) != draws_in(psa):
        counts = say("{} has {:,} rows, but each subgroup has {:,}.", Arg("spend"), len(spend), draws_in(psa))
        raise InputError(counts + _for_each_subgroup(psa))
    found = []
    for label, group in groups.items():
        own = spend[label] if isinstance(spend, Mapping) else spend
        if isinstance(spend, Mapping) and np.ndim(own):
            found.append(_spend(group, own, doubts, psa))
            continue
        is_its_own = isinstance(own, str) and group.inputs is not None and own in group.inputs
        if isinstance(own, str) and not is_its_own and not isinstance(spend, Mapping):
            _check_input(psa, own)
            remedy = either(
                say("Give {} for each subgroup, {}.", Arg("spend"), Phrase("by name")), "Give every subgroup its spend."
            )
            raise _refused(say("The subgroup {!r} has no input {!r}. {}", label, own, remedy))
        found.append(_spend(group if is_its_own else psa.pooled(), own, doubts))
    return found


class Spends(NamedTuple):
    each: list[Array]  # for each decision, what is spent in each draw
    doubts: list[str]
    discount: float = 0.0  # the share of the list price that is already off


def spends_of(psa: PSA, spend: Any, discount: float = 0.0) -> Spends:
    """`spend` is at list price, and the result is at the price after the `discount`."""
    doubts: list[str] = []
    return Spends([(1 - discount) * each for each in _spends(psa, spend, doubts)], doubts, discount)


def spend_by_subgroup(psa: PSA, spend: Any) -> tuple[dict[str | None, Array], list[str]]:
    """The spend in every subgroup, even if they are pooled, or under None for everyone; and any doubts."""
    psa = unpooled(psa) or psa
    doubts: list[str] = []
    labels: list[str | None] = list(psa.subgroups or [None])
    return dict(zip(labels, _spends(psa, spend, doubts, every=True), strict=True)), doubts
