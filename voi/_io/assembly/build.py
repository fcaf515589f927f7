"""A PSA from a layout. Every reading, chosen or offered, is made here."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from voi._core.errors import listing
from voi._core.messages import Phrase, advice, by, either, say
from voi._data.origin import Origin
from voi._data.psa import OUTPUTS, PSA, checked_inputs, draws_in, provenance_of, with_provenance
from voi._data.record import COLUMN, Entry, Reason, doubted, left_out
from voi._data.tables import check_rows
from voi._io import limits
from voi._io.assembly.comparator import with_comparator
from voi._io.assembly.layout import Column, Layout, taken
from voi._io.assembly.order import Tables, in_step, is_numbered
from voi._io.table import Table

NAME_THE_INPUTS = advice(" If any is an input, name all the inputs {}.", by(inputs="..."))


def _by_table(columns: Iterable[Column]) -> Iterable[tuple[str, list[str]]]:
    names: dict[str, list[str]] = {}
    for where, name in columns:
        names.setdefault(where, []).append(name)
    return names.items()


def _about_the_results(layout: Layout) -> Iterator[Entry]:
    for where, names in _by_table(layout.results):
        yield from left_out(where, COLUMN, names, Reason.RESULTS)
    for where, names in _by_table(layout.named_as_results):
        remedy = "" if layout.inputs_are_named else NAME_THE_INPUTS
        yield from left_out(where, COLUMN, names, Reason.NAMED_AS_RESULTS, remedy)
    for where, names in _by_table(() if layout.inputs_are_named else layout.may_be_results):
        template = (
            "{} of {} may be results of the model, but were kept as inputs. A result would seem very valuable to "
            "learn.{}"
        )
        remedy = either(
            say(" {}", Phrase(app="Settle it by pointing at the inputs.")),
            say(" Settle it by naming the inputs {}.", by(inputs="...")),
        )
        yield doubted(say(template, listing(names), where, remedy))


def _with_inputs(layout: Layout, record: list[Entry]) -> Tables:
    """All tables in one order, with the inputs joined."""
    record += [taken("inputs", table.frame.columns, table.where) for table in layout.inputs]
    keys = [say("inputs from {}", table.where) if k else "inputs" for k, table in enumerate(layout.inputs)]
    inputs = {key: table.frame for key, table in zip(keys, layout.inputs, strict=True)}
    tables = in_step({**layout.tables, **inputs}, record)
    if others := [tables.pop(key) for key in keys[1:]]:
        first = tables["inputs"]
        check_rows({key: one.reset_index(drop=True) for key, one in zip(keys, (first, *others), strict=True)})
        tables["inputs"] = pd.concat([first, *(one.set_axis(first.index) for one in others)], axis=1)
    return tables


def _origins(layout: Layout, order: pd.Index | None, draws: int) -> tuple[Origin, ...]:
    """The origin of each table that has a row for each draw. A long table counts by each draw's first row."""
    tables: dict[str, Table] = {}
    for table in (*layout.read, *layout.widened, *layout.inputs):
        if len(table.frame) == draws:
            tables.setdefault(table.where, table)
    origins = []
    for table in tables.values():
        own = table.frame.index
        if (
            order is not None
            and is_numbered(table.frame)
            and own.is_unique
            and not own.equals(order)
            and order.isin(own).all()
        ):
            table = table.only(own.get_indexer(order))
        origins.append(Origin.of(table.where, table.file_rows, table.frame))
    return tuple(origins)


def build(layout: Layout) -> tuple[PSA, list[Entry]]:
    """The PSA, and the record of the tables that it was made from."""
    record = [*layout.record, *_about_the_results(layout)]
    tables = _with_inputs(layout, record)
    order = next((frame.index for frame in tables.values() if is_numbered(frame)), None)
    tables = {role: frame.reset_index(drop=True) for role, frame in tables.items()}
    outputs = {role: tables[role] for role in OUTPUTS if role in tables}
    for role, frame in outputs.items():
        limits.check(f"The table of {role}", frame.shape[1], "options")
    tables |= with_comparator(outputs, layout.comparison, record)
    given = {role: frame for role, frame in tables.items() if len(frame.columns) and role != "inputs"}
    psa = PSA(**given, lower_is_better=layout.lower_is_better, unit=layout.unit)
    if "inputs" in tables:  # nobody else holds them, and a copy would add a quarter to the time of reading
        psa.inputs = checked_inputs(tables["inputs"])
        check_rows(tables)
    origins = _origins(layout, order, draws_in(psa))
    known = replace(provenance_of(psa), files=layout.files, draws=order, origins=origins, wtp=layout.wtp)
    return with_provenance(psa, known), record
