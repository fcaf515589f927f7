"""Close the account: whatever was not used gets a reason from its values, or else is a doubt."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from voi._data.psa import PSA
from voi._data.record import COLUMN, TABLE, Entry, left_out, texts, used
from voi._io.assembly.assemble import Account
from voi._io.draws.blocks import is_rough
from voi._io.draws.rows import FEW_ROWS, not_draws, numbered
from voi._io.formats.files import File
from voi._io.roles.evidence import Sample
from voi._io.roles.results import FOLLOWS
from voi._io.table import Table

Place = tuple[str, str | None]  # a sheet or object, and a range if it holds several tables
MOST_TRIED = 30  # columns of a table that was not used, set against the PSA


def place_of(table: Table) -> Place:
    return table.source, table.cells


def _name(place: Place) -> str:
    return "!".join(filter(None, place))


def _unexplained(psa: PSA, frame: pd.DataFrame) -> list[str]:
    """The columns that are neither copies of the PSA's nor worked out from it."""
    parts = [one for one in (psa.costs, psa.effects, psa.net_benefit, psa.inputs) if one is not None]
    ours = pd.concat([one.reset_index(drop=True) for one in parts], axis=1, ignore_index=True).add_prefix("\0")
    sample = Sample(pd.concat([ours, frame.reset_index(drop=True)], axis=1))
    known = [name for name in ours if name in sample.columns]
    inputs = known[sum(one.shape[1] for one in parts if one is not psa.inputs) :]

    def explained(name: str) -> bool:
        copied = sample.equal(known, sample.columns[name], sample.slack([name])).any()
        return bool(copied) or sample.follows(name, known) > 0.9 or sample.follows(name, inputs) > FOLLOWS

    return [name for name in frame if not explained(name)]


def _why_not(table: Table, psa: PSA) -> tuple[str, str]:
    """The reason to leave a table out, and a remedy if its values do not bear that out."""
    rows, frame = len(psa._table), numbered(table).frame.select_dtypes("number")
    rough = [name for name in frame if is_rough(frame[name].iloc[:4000].to_numpy(float, na_value=np.nan))]
    if not rough or not_draws(table, []):
        return "not being shaped like draws", ""
    if len(frame) < (0.9 * rows if len(frame) >= FEW_ROWS else rows):
        return "having fewer rows than there are draws", ""
    if len(frame) != rows:
        return "though it may hold draws", 'If it has the PSA, name it with sheet="..."; if not, name the one that has.'
    if not _unexplained(psa, frame[rough[:MOST_TRIED]]):
        return "being copies or results of what was read", ""
    return (
        "though it has a row for each draw",
        'If it has inputs, give inputs="..."; if not, name the PSA with sheet="...".',
    )


def _continues(table: Table, taken: Table) -> bool:
    return table.source == taken.source and set(taken.frame) <= set(table.frame) and not not_draws(table, [])


def _other_tables(file: File, psa: PSA, account: Account, weighed: Collection[Place]) -> Iterator[Entry]:
    taken, noted = set(map(place_of, account.read)), {k for e in account.record if e.kind == TABLE for k in e.items}
    whole_lists = tuple(f"{name}$" for name in file.lists if (name, None) in {*taken, *weighed})
    reasons: dict[tuple[str, str], list[str]] = defaultdict(list)
    for table in (*(table for _, table in file.survey[0]), *file.vectors):
        if (place := place_of(table)) in taken or table.source in noted:
            continue
        if table.source.startswith(whole_lists):
            reasons["being parts of a list that holds a whole PSA", ""].append(_name(place))
        elif any(_continues(table, one) for one in account.read):
            remedy = 'If they are more draws, delete what parts them from the others; if not, give cells="...".'
            reasons["though it has the same columns as the draws", remedy].append(_name(place))
        elif place in weighed:
            reasons["as the same draws again, or another reading that is not the base case", ""].append(_name(place))
        else:
            reasons[_why_not(table, psa)].append(_name(place))
    for (reason, remedy), names in reasons.items():
        yield from left_out(file.where, TABLE, names, reason, remedy)
    for name, error in ((name, error) for name, error in file.survey[1].items() if name not in noted):
        if 2 * error.rows > len(psa._table) or error.rows >= FEW_ROWS and any(error.names):
            remedy = f'{error} If it is not needed, name the PSA with sheet="...".'
            yield from left_out(file.where, TABLE, [name], "as it could not be read", remedy)
        else:
            yield from left_out(file.where, TABLE, [name], "having too few rows of numbers to be the draws", text="")


def close(file: File | None, psa: PSA, account: Account, weighed: Collection[Place] | None = None) -> None:
    """`weighed` are the tables whose readings were set against this one. It is None if the user named the place."""
    record = list(account.record)
    for table in account.read:
        said = {name for entry in record if (entry.where, entry.kind) == (table.where, COLUMN) for name in entry.items}
        lost = [name for name in table.frame if name not in said]
        record += left_out(table.where, COLUMN, lost, "for no reason that voi can give", "Check that none is needed.")
    if file is not None:
        ours = [table for table in account.read if table.source in (*file.sources, *file.lists)]
        record += [used(file.where, TABLE, [_name(place_of(table)) for table in ours], "draws"), *file.record]
        if weighed is not None:
            record += _other_tables(file, psa, account, weighed)
        else:
            said = {name for entry in record if entry.kind == TABLE for name in entry.items}
            said |= {table.source for table in ours}
            rest = [name for name in (*file.sources, *(one.source for one in file.vectors)) if name not in said]
            record += left_out(file.where, TABLE, rest, "as other sheets or objects were named")
    psa._record, psa._doubts = tuple(record), texts(record, doubt=True)
    psa.notes = (*texts(record, doubt=False), *psa._doubts)
