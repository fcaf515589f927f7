"""What the outputs mean, where the user has not said: whether they are differences, and whether less is better."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import Arg, Phrase, advice, either, say
from voi._data.names import pair
from voi._data.plausible import names_losses
from voi._data.record import Entry, Reason
from voi._data.units import unit_of
from voi._data.vocabulary import VERSUS, parse, role_of
from voi._io.assembly.layout import Column, Comparison, Layout
from voi._io.layouts.draft import Draft

_THOUSANDS = re.compile(r"(?<![\d,.])000s?\b|thousands|millions|[£$€] ?[km]\b", re.IGNORECASE)


def _are_differences(draft: Draft) -> bool:
    """They are if they are named so. A lone cost and effect can be nothing else, but earn a doubt."""
    outputs = draft.output_tables
    names = draft.names[next(iter(outputs))]
    if all(parse(name).increment for name in names):
        return True
    if [frame.shape[1] for frame in outputs.values()] != [1, 1]:
        return False
    template = (
        "{} and its effect were taken as differences from a comparator. If they are one option's totals, the "
        "result means nothing.{}"
    )
    draft.doubt(say(template, listing(names), advice(" Settle it with {}.", Arg("incremental", True))))
    return True


def _comparison(draft: Draft, incremental: Any) -> Comparison:
    if not (incremental is None or incremental == "previous" or isinstance(incremental, bool)):
        allowed = Phrase(python="True, False", r="TRUE, FALSE", words="true, false")
        raise InputError(say('{} must be {} or "previous", not {!r}.', Arg("incremental"), allowed, incremental))
    if incremental == "previous":
        return Comparison.PREVIOUS
    if not (_are_differences(draft) if incremental is None else incremental):
        return Comparison.TOTALS
    labels = [list(map(str, frame)) for frame in draft.output_tables.values()]
    if all(len(own) == 1 for own in labels):
        return Comparison.ONE_COMPARATOR
    options = pair(*labels)[0] if len(labels) == 2 else labels[0]
    return Comparison.AS_NAMED if all(map(VERSUS.search, options)) else Comparison.ONE_COMPARATOR


def _less_is_better(draft: Draft, role: str) -> bool:
    """It is for totals of DALYs, deaths and the like. Differences in them may be averted or added, and earn a doubt."""
    names, values = draft.names[role], draft.tables[role].to_numpy()
    if role == "net_benefit" and all(role_of(name) == "costs" for name in names):
        remedy = either(say(" For costs alone, give {}.", Arg("lower_is_better", True)), " They are named as costs.")
        draft.doubt(say("More of {} was taken to be better.{}", listing(names, 3), remedy))
    elif names_losses(names):
        totals = values.shape[1] > 1 and not any(parse(name).increment for name in names)
        if totals and values.dtype.kind in "fiu" and (values >= 0).all():
            return True
        remedy = advice(" Settle it with {}, or give {}.", Arg("lower_is_better", False), Arg("lower_is_better", True))
        draft.doubt(say("More of {} was taken to be better, as if averted.{}", listing(names, 3), remedy))
    return False


def _under_the_options_names(net_benefit: pd.DataFrame) -> pd.DataFrame:
    """With "old" and "new" for "NMB old" and "NMB new". But "NMB high mortality" would then be taken for deaths."""
    said = [parse(name) for name in net_benefit]
    options = [name.rest for name in said]
    are_distinct = all(options) and len(set(options)) == len(options)
    if {name.role for name in said} == {"net_benefit"} and are_distinct and not unit_of(options):
        return net_benefit.set_axis(options, axis=1)
    return net_benefit


def _note_the_scale(draft: Draft) -> None:
    if list(draft.output_tables) == ["effects"]:
        draft.remark("There are no costs, so the outputs are health alone.")
    if scaled := list(filter(_THOUSANDS.search, draft.names.get("costs", ()))):
        remedy = either(say(" Give {} in that unit too.", Arg("wtp")), " The threshold must be in that unit too.")
        draft.doubt(say("{} seem to be in thousands or millions.{}", listing(scaled, 3), remedy))


def settled(draft: Draft, incremental: Any, lower_is_better: bool | None) -> Layout:
    """The draft as a layout. The arguments are the user's, and None leaves each to the names and values."""
    valued = "net_benefit" if "net_benefit" in draft.tables else "effects"
    if lower_is_better is None:
        lower_is_better = _less_is_better(draft, valued)
    if lower_is_better:
        text = say("Less of {} is better, so it is held negated.", listing(draft.names[valued], 3))
        draft.record.append(Entry(text, reason=Reason.NEGATED))
    _note_the_scale(draft)
    if valued == "net_benefit":
        draft.tables[valued] = _under_the_options_names(draft.tables[valued])
    comparison = _comparison(draft, incremental)

    def beside(names: Iterable[str]) -> tuple[Column, ...]:
        return tuple(Column(draft.beside.where, name) for name in names) if draft.beside else ()

    return Layout(
        tables=dict(draft.tables),
        comparison=comparison,
        lower_is_better=lower_is_better,
        unit=unit_of(draft.names[valued]),
        inputs=tuple(draft.inputs),
        inputs_are_named=draft.inputs_are_named,
        outputs=tuple(draft.outputs),
        beside=draft.beside,
        results=beside(draft.results.shown),
        named_as_results=beside(draft.results.named),
        may_be_results=beside(draft.results.unsure),
        read=tuple(draft.read),
        widened=tuple(draft.widened),
        files=tuple(draft.files),
        wtp=draft.wtp,
        record=tuple(draft.record),
    )
