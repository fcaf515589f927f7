"""Close the record: whatever was not used gets a reason from its values, or else is a doubt."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from voi._core.messages import advice, by, either, message_of, say
from voi._data.psa import PSA, draws_in, provenance_of, with_provenance
from voi._data.record import COLUMN, TABLE, Entry, Reason, doubted, left_out, rows_in_words, used
from voi._io.assembly.layout import Layout
from voi._io.draws.rows import not_draws, numbered
from voi._io.draws.shape import FEW_ROWS, FEWEST_DRAWS, is_rough
from voi._io.formats.files import File
from voi._io.readings.shift import abrupt_shift
from voi._io.roles.other_tables import unexplained
from voi._io.table import Table, Unopened

Place = tuple[str, str | None]  # a sheet or object, and a range if it holds several tables
NEARLY_ALL = 0.9  # of the draws, which another copy of them may have after some were dropped
ROWS_LOOKED_AT = 4000
MOST_TRIED = 30  # columns of a table that was not used, set against the PSA
_OR_ELSE = advice(" If it is not needed, name the PSA {}.", by(sheet="..."))


def place_of(table: Table) -> Place:
    return table.source, table.cells


def _name(place: Place) -> str:
    return "!".join(filter(None, place))


def _why_not(table: Table, psa: PSA) -> tuple[Reason, str]:
    """The reason to leave a table out, and a remedy if its values do not bear that out."""
    rows, frame = draws_in(psa), numbered(table).frame.select_dtypes("number")
    if frame.shape[1] > max(len(frame), NEARLY_ALL * rows) and any(map(is_rough, frame[:5].to_numpy(float))):
        return Reason.MAY_BE_TRANSPOSED, " If it has, transpose it." + _OR_ELSE
    rough = [name for name in frame if is_rough(frame[name].iloc[:ROWS_LOOKED_AT].to_numpy(float, na_value=np.nan))]
    if not rough or not_draws(table, []):
        return Reason.NOT_LIKE_DRAWS, ""
    if len(frame) < (NEARLY_ALL * rows if len(frame) >= FEW_ROWS else rows):
        return Reason.FEWER_ROWS, ""
    if len(frame) != rows:
        return Reason.MAY_HOLD_DRAWS, " It has not as many rows as the PSA." + _OR_ELSE
    if not unexplained(psa, frame[rough[:MOST_TRIED]]):
        return Reason.COPIES_OR_RESULTS, ""
    remedy = either(
        say(" If it has inputs, name them {}; if it has an option, put that beside the others.", by(inputs="...")),
        " It may hold inputs, or another option.",
    )
    return Reason.ROW_FOR_EACH_DRAW, remedy + _OR_ELSE


def _failed_draws(psa: PSA, layout: Layout) -> Iterator[Entry]:
    """A model that fails may write one number, such as 0 or -999, for both the cost and the effect."""
    if psa.costs is None or psa.effects is None:
        return
    costs, effects = psa.costs.to_numpy(), psa.effects.to_numpy()
    same = np.abs(costs) == np.abs(effects)
    if not (costs[:, 0].any() or effects[:, 0].any()):  # increments may well be 0
        same &= costs != 0
    for k in np.flatnonzero(same.any(axis=0)):
        others = effects[~same[:, k], k][:1000]
        if 2 * len(np.unique(others)) > len(others) >= FEWEST_DRAWS and np.abs(others).min() > others.std() / 2:
            table, rows = layout.read[0], np.flatnonzero(same[:, k])
            in_order = len(layout.read) == 1 and len(table.frame) == len(costs)
            place = rows_in_words(table.file_rows[rows]) if in_order else f"{len(rows):,} draws"
            option, value = psa.costs.columns[k], costs[rows[0], k]
            problem = say("the cost and the effect of {!r} are both {:g} in {}", option, value, place)
            remedy = "If the model failed there, rerun those draws, or delete them."
            yield doubted(say("In {}, {}. {}", table.where, problem, remedy))
            return


def _skipped(file: File, rows: float) -> Iterator[Entry]:
    """Entries for R's objects that are no tables. An object with a vector of `rows` numbers may hold draws."""
    groups: dict[tuple[Reason, str, bool], list[str]] = defaultdict(list)
    for name, one in file.skipped.items():
        groups[one.reason, one.error, one.longest >= rows].append(name)
    remedy = " It may hold as many numbers as there are draws. Save any that are needed in a list." + _OR_ELSE
    for (reason, error, may_hold_draws), names in groups.items():
        yield from left_out(file.where, TABLE, names, reason, remedy if may_hold_draws else "", error=error)


def _continues(table: Table, taken: Table) -> bool:
    return table.source == taken.source and set(taken.frame) <= set(table.frame) and not not_draws(table, [])


def _reason_for(table: Table, psa: PSA, layout: Layout, weighed: Collection[Place]) -> tuple[Reason, str]:
    if any(_continues(table, one) for one in layout.read):
        otherwise = advice("; if not, name the draws {}", by(cells="..."))
        return Reason.SAME_COLUMNS, say(" If they are more draws, delete what parts them from the others{}.", otherwise)
    return (Reason.OTHER_READING, "") if place_of(table) in weighed else _why_not(table, psa)


def _other_tables(file: File, psa: PSA, layout: Layout, weighed: Collection[Place], noted: set[str]) -> Iterator[Entry]:
    taken = set(map(place_of, layout.read))
    whole_lists = tuple(f"{name}$" for name in file.lists if (name, None) in {*taken, *weighed})
    reasons: dict[tuple[Reason, str], list[str]] = defaultdict(list)
    for table in (*(table for _, table in file.survey[0]), *file.vectors):
        if place_of(table) not in taken and table.source not in noted:
            in_a_list = table.source.startswith(whole_lists)
            reason = (Reason.PART_OF_A_PSA, "") if in_a_list else _reason_for(table, psa, layout, weighed)
            reasons[reason].append(_name(place_of(table)))
    for (why, remedy), names in reasons.items():
        yield from left_out(file.where, TABLE, names, why, remedy)


def _unread_tables(file: File, draws: int, noted: set[str]) -> Iterator[Entry]:
    """A table that could not be read is a doubt if it is tall enough to hold draws."""
    for name, error in file.survey[1].items():
        if name in noted:
            continue
        if 2 * error.rows > draws or (error.rows >= FEW_ROWS and any(error.names)):
            yield from left_out(file.where, TABLE, [name], Reason.UNREAD, say(" {}{}", message_of(error), _OR_ELSE))
        elif isinstance(error, Unopened):
            yield from left_out(file.where, TABLE, [name], Reason.UNREAD)
        else:
            yield from left_out(file.where, TABLE, [name], Reason.TOO_FEW_ROWS, text="")


def _tables_in(record: list[Entry]) -> set[str]:
    return {name for entry in record if entry.kind == TABLE for name in entry.items}


def _rest_of_the_file(
    file: File, psa: PSA, layout: Layout, record: list[Entry], weighed: Collection[Place] | None
) -> list[Entry]:
    ours = [table for table in layout.read if table.source in (*file.sources, *file.lists)]
    entries = [used(file.where, TABLE, [_name(place_of(table)) for table in ours], "draws")]
    entries += _skipped(file, np.inf if weighed is None else draws_in(psa))
    if weighed is None:
        said = _tables_in([*record, *entries]) | {table.source for table in ours}
        rest = [name for name in (*file.sources, *(one.source for one in file.vectors)) if name not in said]
        return [*entries, *left_out(file.where, TABLE, rest, Reason.OTHER_TABLES_NAMED)]
    noted = _tables_in(record)
    return [*entries, *_other_tables(file, psa, layout, weighed, noted), *_unread_tables(file, draws_in(psa), noted)]


def close(file: File | None, psa: PSA, layout: Layout, record: list[Entry], weighed: Collection[Place] | None) -> PSA:
    """The PSA with its whole record. `record` is that of the tables that it was built from.

    `weighed` are the tables whose readings were set against this one. It is None if the user named the place.
    """
    record = [*record, *_failed_draws(psa, layout)]
    if layout.read and layout.read[0].in_sheet:
        record += abrupt_shift(psa, (layout.widened or layout.read)[0])
    for table in layout.read:
        said = {name for entry in record if (entry.where, entry.kind) == (table.where, COLUMN) for name in entry.items}
        lost = [name for name in table.frame if name not in said]
        record += left_out(table.where, COLUMN, lost, Reason.UNKNOWN, " Check that none is needed.")
    if file is not None:
        record += _rest_of_the_file(file, psa, layout, record, weighed)
    return with_provenance(psa, provenance_of(psa).recording(record))
