"""From the draws of a model to a PSA. No draw is dropped or patched: an error in a result is refused."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing, without_doubts
from voi._core.messages import Arg, Message, advice, by, joined, say
from voi._core.sweep import workers
from voi._data.psa import PSA, checked_inputs, renamed
from voi._data.record import COLUMN, Entry, doubted, remark, used
from voi._data.vocabulary import parse
from voi._io import limits as file_limits
from voi._io.assembly.build import build
from voi._io.layouts.draft import Draft
from voi._io.layouts.meaning import settled
from voi._model.draws import Drawn, draw
from voi._model.engine.operators import number_in
from voi._model.engine.program import Uniforms
from voi._model.engine.steps import Site
from voi._model.given import Wanted
from voi._model.naming import Input
from voi._model.proof import shown
from voi._model.results import Results
from voi._model.trace import Trace


@dataclass
class Run:
    """`drawn` has the results, then the sampled inputs, then the kept cells."""

    trace: Trace
    inputs: list[Input]
    kept: Sequence[str]
    drawn: Drawn
    uniforms: Uniforms


def make_draws(
    trace: Trace,
    inputs_in: Callable[[Trace], list[Input]],
    kept: Sequence[str],
    given: Mapping[str, Any],
    streams: Mapping[Site, int] | None = None,
) -> Run:
    """The model is traced again if some draw takes an offset that the first draws did not."""
    uniforms, n_jobs = Uniforms(trace.seed, streams), workers(given.get("n_jobs"))
    while True:
        inputs = inputs_in(trace)
        values = [*trace.results, *(one.sampled.value for one in inputs), *trace.kept]
        file_limits.check_shape("The PSA", given["rows"], len(values))
        drawn = draw(trace.program(values), given["rows"], uniforms, n_jobs, given.get("progress"))
        if not drawn.unseen:
            return Run(trace, inputs, kept, drawn, uniforms)
        trace = trace.with_offsets(drawn.unseen)


def _failure(run: Run, output: int, wanted: Wanted) -> InputError:
    book, rows = run.trace.book, run.drawn.values.shape[1]
    errors = run.drawn.errors(output)
    if not errors:
        value = next(one for one in run.drawn.row(output) if not isinstance(one, float))
        template = "In {}, {!r} should be a number in every draw, but it can be {}. Check that it is the right cell."
        return InputError(say(template, book.where, wanted.text, shown(value)))
    origin = errors[0].origin
    start: Message = say("that formula")
    if origin and origin[1] > 0:
        text = getattr(run.trace.evaluator.content(origin), "text", None)
        formula = say(", which has the formula {!r}", "=" + text[:200]) if text else ""
        start = say("{!r}{}", book.address(origin), formula)
    template = (
        "In {}, {!r} is {} in {:,} of {:,} draws. The error starts at {}. No draw can be left out without biasing the "
        "rest, so mend that cell.{}"
    )
    remedy = advice(" To try another formula there, give it in {}.", Arg("values"))
    return InputError(say(template, book.where, wanted.text, errors[0].code, len(errors), rows, start, remedy))


def _as_column(drawn: Drawn, output: int) -> Any:
    """Numbers, truth values as 1 and 0, or categories. None if the draws have errors, or are of several kinds."""
    if not np.isnan(drawn.values[output]).any():
        return drawn.values[output]
    values = drawn.row(output)
    kinds = set(map(type, values))
    if kinds <= {float, bool}:
        return np.array(values, float)
    return pd.Categorical(values) if kinds == {str} else None


def _inputs(run: Run, record: list[Entry]) -> pd.DataFrame:
    trace, book, rows = run.trace, run.trace.book, run.drawn.values.shape[1]
    columns: dict[str, Any] = {}
    fixed, failing = [], []
    for output, one in enumerate(run.inputs, len(trace.results)):
        column, own = _as_column(run.drawn, output), run.drawn.values[output]
        is_sampled = bool(one.sampled.sites)
        if is_sampled and (len(run.drawn.errors(output)) == rows or (own == own[0]).all()):
            fixed.append(one.name)
        elif column is None:
            failing.append(one.name)
            for k, site in enumerate(one.sampled.sites, 1):
                number = "" if len(one.sampled.sites) == 1 else f" {k}"
                columns[f"{one.name} (random number{number})"] = run.uniforms(site, 0, rows)
        else:
            columns[one.name] = column
            record.append(used(book.address(one.home) if one.home[1] else "a formula", COLUMN, [one.name], "inputs"))
    for output, (name, wanted) in enumerate(zip(run.kept, trace.wanted[1], strict=True), -len(run.kept)):
        columns[name] = _as_column(run.drawn, output)
        if columns[name] is None:
            raise _failure(run, output, wanted)
        record.append(used(wanted.text, COLUMN, [name], "inputs"))
    if columns:
        record.append(remark(say("Inputs: {}.", listing(columns, 30))))
    if fixed:
        template = "{} came out the same in every draw, or failed in every one, though sampled. Check the formulas."
        record.append(doubted(say(template, listing(fixed))))
    if failing:
        template = "{} gave errors or text in some draws, which the model catches. So the input is its random number."
        record.append(remark(say(template, listing(failing))))
    return pd.DataFrame(columns, copy=False)


def _about_fixed_results(outputs: Results, draft: Draft) -> Iterator[Entry]:
    """It is easy to name a base case, or the mean of a saved PSA. A comparator may well be zero throughout."""
    for role, own in outputs.wanted.items():
        for option, wanted in own.items():
            column = draft.tables[role][option]
            if column.min() == column.max() != 0 and number_in(wanted.text) is None:
                template = "The {} of {!r} is the same in every draw. Check that {!r} is a live result.{}"
                remedy = advice(" If it is meant to be fixed, give its number in {}.", Arg(role))
                yield doubted(say(template, role.removesuffix("s").replace("_", " "), option, wanted.text, remedy))


def _is_incremental(outputs: Results, draft: Draft, given: Any) -> Any:
    """A label beside a cell is too weak a sign to add an option for, so it earns only a doubt."""
    first = next(iter(draft.tables.values()))
    labels = next(iter(outputs.labels.values()))
    is_plain = "costs" in outputs.wanted or parse(labels[0]).increment
    if first.shape[1] == 1 and not given and (given is not None or not is_plain):
        remedy = advice(" If it is a difference from a comparator, say so {}.", by(incremental=True))
        raise InputError(say("A decision needs two options, and only {!r} was given.{}", first.columns[0], remedy))
    if given is not None or first.shape[1] == 1:
        return given
    if all(parse(label).increment for label in labels) and (first != 0).any().all():
        remedy = advice(" If they are, add the comparator {}.", by(incremental=True))
        draft.record.append(doubted(say("{} may be differences from a comparator.{}", listing(labels, 3), remedy)))
    return False


def as_psa(run: Run, outputs: Results, given: Mapping[str, Any]) -> tuple[PSA, list[Entry]]:
    draft, output = Draft(names=outputs.labels), 0
    results = run.drawn.values[: len(outputs.all)]
    for role, own in outputs.wanted.items():
        for k, wanted in enumerate(own.values(), output):
            if np.isnan(results[k]).any():
                raise _failure(run, k, wanted)
        draft.tables[role] = pd.DataFrame(results[output : output + len(own)].T, columns=list(own))
        output += len(own)
        each = [say("{!r} from {!r}", option, wanted.text) for option, wanted in own.items()]
        draft.record.append(remark(say("{}: {}.", role.replace("_", " ").capitalize(), joined(each, ", "))))
        draft.record += [used(wanted.text, COLUMN, [option], role) for option, wanted in own.items()]
    if not np.ptp(results, axis=1).any():
        template = "In {}, the results are the same in every draw. If the model has a switch for its PSA, set it in {}."
        raise InputError(say(template, run.trace.book.where, Arg("values")))
    draft.record += _about_fixed_results(outputs, draft)
    if outputs.may_be_losses and "lower_is_better" not in given:
        settle = advice(" If they are losses too, give {}.", Arg("lower_is_better", True))
        template = "More of {} was taken to be better, though they are worked out from DALYs or other losses.{}"
        draft.doubt(say(template, listing(outputs.may_be_losses, 3), settle))
    incremental = _is_incremental(outputs, draft, given.get("incremental"))
    with without_doubts():  # they are raised with the rest, at the end
        psa, record = build(settled(draft, incremental, given.get("lower_is_better", outputs.lower_is_better)))
    options = list(next(iter(outputs.wanted.values())))
    if len(options) == 1:
        psa = renamed(psa, {"Intervention": options[0]})
    inputs = _inputs(run, record)
    for name in inputs:  # one at a time, as the check makes a copy
        checked_inputs(inputs[[name]])
    psa.inputs = inputs if inputs.shape[1] else None
    return psa, record
