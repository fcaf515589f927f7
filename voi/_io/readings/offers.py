"""Every way in which a file might be read, the likeliest first."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from voi._core.errors import InputError, listing
from voi._core.messages import advice, by, message_of, say
from voi._data.psa import OUTPUTS
from voi._data.record import ROW
from voi._data.vocabulary import role_of
from voi._io.draws.shape import FEW_ROWS
from voi._io.formats.files import File
from voi._io.layouts.places import Arguments, is_apart, role_of_table
from voi._io.readings.audit import place_of
from voi._io.readings.of_columns import of_columns
from voi._io.readings.of_tables import Named, of_named_tables, of_tables_alike, of_the_other_role
from voi._io.readings.offer import Offer
from voi._io.roles.pairing import NET, Pairing, pairings
from voi._io.table import Table, Unread

TALLER = 2  # a table with over this many times the rows of another is more likely to be the PSA


def _has_outputs(names: Iterable[str]) -> bool:
    return any(one.kind <= NET for one in pairings(list(names)))


def tables_to_try(file: File, given: Arguments) -> Named:
    """The tables at the sheet and cells that the user gave, or else all. Those in an R list of a PSA go with it."""
    sheet, cells = given.get("sheet"), given.get("cells")
    if sheet is None and cells is None:
        tables = file.survey[0]
    elif sheet is None and len(file.sources) > 1:
        tables = [(name, table) for name in dict(file.survey[0]) for table in file.any_tables(name, cells)]
    else:
        name = file.only() if sheet is None else file.find(sheet) or sheet
        tables = [(name, table) for table in file.tables(name, cells)]
    return [(name, table) for name, table in tables if name.rpartition("$")[0] not in file.lists or sheet]


def placed(offer: Offer, file: File, name: str, table: Table) -> Offer:
    """The offer of a table's columns, with the arguments that find the table in the file."""
    place = {"sheet": name if len(file.sources) > 1 else None, "cells": table.cells}
    arguments = {key: value for key, value in place.items() if value} | offer.arguments
    # A range settles which rows are draws only if the user gave it, so the doubts about this one must be kept.
    doubts = [entry.text for entry in table.record if table.cells and entry.doubt and entry.kind == ROW]
    return replace(offer, arguments=arguments, outputs=offer.outputs.doubting(*doubts), tables=(place_of(table),))


def _of_whole_tables(file: File, tables: Named, given: Arguments) -> Iterator[Offer]:
    for name, own in ({} if given.get("sheet") else file.lists).items():
        yield Offer(Pairing([], [name]), {"sheet": name}, len(own.get("c", own.get("cost"))), ((name, None),))
    yield from of_named_tables(tables, given)
    yield from of_tables_alike(tables)


def _holds_inputs(name: str, table: Table, tables: Named) -> bool:
    """Whether a sheet that is named like "Parameters" holds only inputs.

    It is not believed if its columns are named as outputs or increments, or if no other table could hold its outputs.
    """
    if role_of_table(name) != "inputs":
        return False
    if any(one.kind <= NET or (one.costs and one.increment) for one in pairings(list(table.frame))):
        return False
    return any(other is not table and TALLER * len(other.frame) >= len(table.frame) for _, other in tables)


def _of_each_table(file: File, tables: Named, given: Arguments, columns: Arguments) -> tuple[list[Offer], list[Unread]]:
    """The offers of each table's columns, the tallest table first; and the error of each table that failed."""
    found, errors = [], []
    for name, table in sorted(tables, key=lambda one: -len(one[1].frame)):
        if not columns and _holds_inputs(name, table, tables):
            continue
        try:
            found += [placed(offer, file, name, table) for offer in of_columns(table, given, columns)]
        except InputError as error:
            errors.append(Unread(message_of(error), len(table.frame), list(table.frame)))
    return found, errors


def _beside_unread(offer: Offer, unread: list[Unread]) -> Offer:
    """The offer, with a question if a table that could not be read may be the real PSA."""
    for error in unread:
        # Numbers without names are often only random numbers. Of a sheet that is too large, nothing is known.
        taller = error.rows > TALLER * offer.rows and (offer.rows < FEW_ROWS or not error.names)
        may_be_the_psa = _has_outputs(error.names) if any(error.names) else taller
        if may_be_the_psa and error.rows >= min(offer.rows, FEW_ROWS):
            return offer.asking("another table may hold the PSA, and could not be read", message_of(error))
    return offer


def _beside_taller(offer: Offer, most: int, tallest: int) -> Offer:
    """A short table gives way to a taller one with named outputs, of `most` rows. Any taller one raises a question."""
    # Rows that pair only by their order may be the patients of a trial.
    patients = "option" in offer.arguments and "draw" not in offer.arguments
    if 0 < TALLER * offer.rows < most and (offer.rows < FEW_ROWS or patients):
        return replace(offer, outputs=offer.outputs.set_aside())
    if 0 < offer.rows < FEW_ROWS < tallest / TALLER and not offer.arguments.keys() & {"option", "where"}:
        return offer.asking(f"it has only {offer.rows} rows, while another table has {tallest:,}")
    return offer


def _ranked(found: list[Offer], tables: Named, unread: list[Unread]) -> list[Offer]:
    most = max((offer.rows for offer in found if offer.outputs.kind <= NET), default=0)
    tallest = max((len(table.frame) for _, table in tables), default=0)
    found = [_beside_taller(_beside_unread(offer, unread), most, tallest) for offer in found]
    return sorted(found, key=lambda offer: (offer.outputs.passed_over, offer.outputs.kind, TALLER * offer.rows < most))


def _in_the_file(file: File, given: Arguments, apart: Arguments, columns: Arguments) -> list[Offer]:
    tables, errors = tables_to_try(file, given), list[Unread]()
    if apart:  # once one output has a table of its own, the other is not looked for among columns
        found = list(of_the_other_role(tables, apart))
    else:
        whole = [] if columns else list(_of_whole_tables(file, tables, given))
        found, errors = _of_each_table(file, tables, given, columns)
        found = [*whole, *found]
    if errors and not found:
        raise errors[0]
    # A table that lacks what the user named is simply another table.
    unread = [] if given.keys() & {*OUTPUTS, "where", "draw", "option"} else errors
    if not given.keys() & {"sheet", "cells"}:
        unread += file.survey[1].values()
    return _ranked(found, tables, unread)


def _offers(file: File, given: Arguments) -> list[Offer]:
    outputs = {role: given[role] for role in OUTPUTS if role in given}
    apart = {role: place for role, place in outputs.items() if is_apart(file, place)}
    all_given = "net_benefit" in apart or (apart and len(outputs) == 2)
    if all_given or "options" in given or given.get("sheet") in file.lists:
        return [Offer(Pairing([], [""]), {}, 0)]
    return _in_the_file(file, given, apart, {} if apart else outputs)


def _of_effects_alone(file: File, given: Arguments) -> Iterator[Offer]:
    """Effects that have no costs to go with them are health alone. They are laid out as net benefits are."""
    names = (name for source, table in file.survey[0] for name in (source, *table.frame))
    doubts = []
    if costs := list(dict.fromkeys(name for name in names if name and role_of(name) == "costs")):
        remedy = advice(" If they are the options' costs, name them {}.", by(costs="..."))
        doubts.append(
            say("The effects were read as health alone, as {} do not pair with them.{}", listing(costs), remedy)
        )
    for offer in _offers(file, {"net_benefit" if key == "effects" else key: one for key, one in given.items()}):
        arguments = {"effects" if key == "net_benefit" else key: one for key, one in offer.arguments.items()}
        yield replace(offer, arguments=arguments, outputs=offer.outputs.doubting(*doubts))


def offers(file: File, given: Arguments) -> list[Offer]:
    """The offers that agree with the user's arguments. An error is raised only if it leaves nothing to offer."""
    found = _offers(file, given)
    if found or given.keys() & set(OUTPUTS) != {"effects"}:
        return found
    return list(_of_effects_alone(file, given))
