"""Close the account: whatever was not used gets a reason from its values, or else is a doubt."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from voi._core.messages import advice, by, either, message_of, say
from voi._data.psa import PSA, draws_in, options_of, provenance_of, with_provenance
from voi._data.record import COLUMN, TABLE, Entry, Reason, doubted, left_out, rows_in_words, used
from voi._data.vocabulary import parse
from voi._io.assembly.assemble import Account
from voi._io.draws.blocks import FEWEST_DRAWS, is_rough
from voi._io.draws.rows import FEW_ROWS, not_draws, numbered
from voi._io.formats.files import File
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import EXPLAINED, Sample
from voi._io.roles.pairing import pairings
from voi._io.table import Table, Unopened

Place = tuple[str, str | None]  # a sheet or object, and a range if it holds several tables
MOST_TRIED = 30  # columns of a table that was not used, set against the PSA
_OR_ELSE = advice(" If it is not needed, name the PSA {}.", by(sheet="..."))


def place_of(table: Table) -> Place:
    return table.source, table.cells


def _name(place: Place) -> str:
    return "!".join(filter(None, place))


def _unexplained(psa: PSA, frame: pd.DataFrame) -> list[str]:
    """The columns that are neither copies of the PSA's nor worked out from it.

    That the outputs predict a column shows nothing, since they predict their own inputs too.
    """
    effects = psa.net_benefit if psa.effects is None else psa.effects
    tables = {"\0c": psa.costs, "\0e": effects, "\0i": psa.inputs, "": frame}
    parts = {mark: one.reset_index(drop=True).add_prefix(mark) for mark, one in tables.items() if one is not None}
    sample = Sample(pd.concat(parts.values(), axis=1))
    costs, effects, inputs = ([k for k in parts.get(mark, ()) if k in sample.columns] for mark in list(tables)[:3])
    derived, known = Derived(sample, costs, effects).kinds, [*costs, *effects, *inputs]
    # Another option follows from the inputs as any result does.
    paired = [name for one in pairings(list(frame)) if one.costs and not one.increment for name in one.columns]
    ours = {parse(f"cost {option}").key for option in options_of(psa)}
    options = [name for name in paired if parse(name).key not in ours]

    def explained(name: str) -> bool:
        copied = name in derived or sample.equal(known, sample.columns[name], sample.slack([name])).any()
        return bool(copied) or (name not in options and sample.follows(name, inputs) > EXPLAINED)

    return [name for name in frame if not explained(name)]


def _why_not(table: Table, psa: PSA) -> tuple[Reason, str]:
    """The reason to leave a table out, and a remedy if its values do not bear that out."""
    rows, frame = draws_in(psa), numbered(table).frame.select_dtypes("number")
    if frame.shape[1] > max(len(frame), 0.9 * rows) and any(map(is_rough, frame[:5].to_numpy(float))):
        return Reason.MAY_BE_TRANSPOSED, " If it has, transpose it." + _OR_ELSE
    rough = [name for name in frame if is_rough(frame[name].iloc[:4000].to_numpy(float, na_value=np.nan))]
    if not rough or not_draws(table, []):
        return Reason.NOT_LIKE_DRAWS, ""
    if len(frame) < (0.9 * rows if len(frame) >= FEW_ROWS else rows):
        return Reason.FEWER_ROWS, ""
    if len(frame) != rows:
        return Reason.MAY_HOLD_DRAWS, " It has not as many rows as the PSA." + _OR_ELSE
    if not _unexplained(psa, frame[rough[:MOST_TRIED]]):
        return Reason.COPIES_OR_RESULTS, ""
    remedy = either(
        say(" If it has inputs, name them {}; if it has an option, put that beside the others.", by(inputs="...")),
        " It may hold inputs, or another option.",
    )
    return Reason.ROW_FOR_EACH_DRAW, remedy + _OR_ELSE


def _failed_draws(psa: PSA, account: Account) -> Iterator[Entry]:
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
            table, rows = account.read[0], np.flatnonzero(same[:, k])
            in_order = len(account.read) == 1 and len(table.frame) == len(costs)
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


def _other_tables(file: File, psa: PSA, account: Account, weighed: Collection[Place]) -> Iterator[Entry]:
    taken, noted = set(map(place_of, account.read)), {k for e in account.record if e.kind == TABLE for k in e.items}
    whole_lists = tuple(f"{name}$" for name in file.lists if (name, None) in {*taken, *weighed})
    reasons: dict[tuple[Reason, str], list[str]] = defaultdict(list)
    for table in (*(table for _, table in file.survey[0]), *file.vectors):
        if (place := place_of(table)) in taken or table.source in noted:
            continue
        if table.source.startswith(whole_lists):
            reasons[Reason.PART_OF_A_PSA, ""].append(_name(place))
        elif any(_continues(table, one) for one in account.read):
            otherwise = advice("; if not, name the draws {}", by(cells="..."))
            remedy = say(" If they are more draws, delete what parts them from the others{}.", otherwise)
            reasons[Reason.SAME_COLUMNS, remedy].append(_name(place))
        elif place in weighed:
            reasons[Reason.OTHER_READING, ""].append(_name(place))
        else:
            reasons[_why_not(table, psa)].append(_name(place))
    for (reason, its_remedy), names in reasons.items():
        yield from left_out(file.where, TABLE, names, reason, its_remedy)
    for name, error in ((name, error) for name, error in file.survey[1].items() if name not in noted):
        if 2 * error.rows > draws_in(psa) or error.rows >= FEW_ROWS and any(error.names):
            remedy = say(" {}{}", message_of(error), _OR_ELSE)
            yield from left_out(file.where, TABLE, [name], Reason.UNREAD, remedy)
        elif isinstance(error, Unopened):
            yield from left_out(file.where, TABLE, [name], Reason.UNREAD)
        else:
            yield from left_out(file.where, TABLE, [name], Reason.TOO_FEW_ROWS, text="")


def close(file: File | None, psa: PSA, account: Account, weighed: Collection[Place] | None = None) -> PSA:
    """The PSA with its whole record.

    `weighed` are the tables whose readings were set against this one. It is None if the user named the place.
    """
    record = [*account.record, *_failed_draws(psa, account)]
    for table in account.read:
        said = {name for entry in record if (entry.where, entry.kind) == (table.where, COLUMN) for name in entry.items}
        lost = [name for name in table.frame if name not in said]
        record += left_out(table.where, COLUMN, lost, Reason.UNKNOWN, " Check that none is needed.")
    if file is not None:
        ours = [table for table in account.read if table.source in (*file.sources, *file.lists)]
        record += [used(file.where, TABLE, [_name(place_of(table)) for table in ours], "draws")]
        record += _skipped(file, np.inf if weighed is None else draws_in(psa))
        if weighed is not None:
            record += _other_tables(file, psa, account, weighed)
        else:
            said = {name for entry in record if entry.kind == TABLE for name in entry.items}
            said |= {table.source for table in ours}
            rest = [name for name in (*file.sources, *(one.source for one in file.vectors)) if name not in said]
            record += left_out(file.where, TABLE, rest, Reason.OTHER_TABLES_NAMED)
    return with_provenance(psa, provenance_of(psa).recording(record))
