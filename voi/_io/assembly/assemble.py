"""Tables whose roles are known, made into one PSA. Every change is added to the record."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import Arg, Phrase, advice, either, message_of, say
from voi._data.names import UNNAMED
from voi._data.origin import Origin
from voi._data.plausible import names_losses
from voi._data.psa import OUTPUTS, PSA, checked_inputs, draws_in, paired, provenance_of, with_provenance
from voi._data.record import COLUMN, ROW, Entry, Reason, doubted, left_out, remark, used
from voi._data.tables import MOST_CATEGORIES, check_rows
from voi._data.units import unit_of
from voi._data.vocabulary import VERSUS, key_of, parse, role_of, tidy
from voi._io import limits
from voi._io.table import Table

_THOUSANDS = re.compile(r"(?<![\d,.])000s?\b|thousands|millions|[£$€] ?[km]\b", re.IGNORECASE)
Tables = dict[str, pd.DataFrame]


def _may_pair(order: pd.Index, other: pd.Index | None) -> bool:
    """Whether differing numbers still allow pairing by position. `other` is None for a table without any."""
    if order.dtype.kind not in "fiu" or (other is not None and other.dtype.kind not in "fiu"):
        return other is None or not other.isin(order).any()
    if other is None:
        return bool(order.is_monotonic_increasing)
    return (other - other.min()).equals(order - order.min()) and {other.min(), order.min()} == {0, 1}


def _numbered(frame: pd.DataFrame) -> bool:
    return bool(frame.index.name) or not isinstance(frame.index, pd.RangeIndex)


def in_step(tables: Tables, record: list[Entry]) -> Tables:
    """The tables in one order, by the numbers of their draws."""
    numbered = [role for role, frame in tables.items() if _numbered(frame)]
    tables = dict(tables)
    if not numbered:
        return tables
    for role, frame in tables.items():
        index, order = frame.index, tables[numbered[0]].index
        if len(index) != len(order) or index.equals(order):
            continue
        if role in numbered and index.is_unique and order.is_unique and index.isin(order).all():
            tables[role] = frame.loc[order]
            template = "The rows of the {} were put in the order of the {}, by the draws' numbers."
            record.append(remark(say(template, role, numbered[0])))
        elif not _may_pair(order, index if role in numbered else None):
            template = (
                "The draws of the {} and of the {} are not numbered alike, so their rows cannot be paired safely. "
                "Number them alike; or, if they are in one order, remove the numbers."
            )
            raise InputError(say(template, numbered[0], role))
    return tables


def taken(role: str, shown: Sequence[str], where: str, columns: Sequence[str] = (), how: str = "") -> Entry:
    text = say("{}, from {}: {}.", role.replace("_", " ").capitalize(), how or where, listing(shown, 30))
    return used(where, COLUMN, list(columns or shown), role, text)


@dataclass
class Account:
    """The tables found so far, by role, and the record of how."""

    tables: Tables = field(default_factory=dict)
    record: list[Entry] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)
    names: dict[str, list[str]] = field(default_factory=dict)  # what each output was called where it came from
    wtp: tuple[float, ...] | None = None
    inputs: list[Table] = field(default_factory=list)
    read: list[Table] = field(default_factory=list)  # the tables that something was taken from
    widened: list[Table] = field(default_factory=list)  # the long ones among those, with a row for each draw

    def heed(self, table: Table) -> None:
        draws = replace(used(table.where, ROW, table.file_rows, "draws"), columns=tuple(table.in_sheet.items()))
        self.record += [*table.record, draws]
        self.read.append(table)

    def remark(self, text: str) -> None:
        self.record.append(remark(text))

    def doubt(self, text: str) -> None:
        self.record.append(doubted(text))

    def take(self, role: str, frame: pd.DataFrame, where: str, columns: Sequence[str] = (), how: str = "") -> None:
        """`columns` are those of the file, if `frame` was made from them in the way that `how` says."""
        self.tables[role], self.names[role] = frame, list(columns or frame.columns)
        self.record.append(taken(role, frame.columns, where, self.names[role], how))

    def take_inputs(self, table: Table, names: Sequence[str], named: bool = False) -> None:
        """Text and dates are no inputs, but a column that the user `named` must be usable."""
        faulty = [name for name in names if name in table.faults and table.faults[name].stored_as_text and not named]
        for name in faulty:
            self.leave_out(table, [name], Reason.NOT_NUMBERS, " " + message_of(table.faults[name].error))
        texts = table.frame.head(0)[list(names)].select_dtypes(exclude=["number", "bool"])
        free = [k for k in texts if texts[k].dtype.kind in "mM" or table.frame[k].nunique() > MOST_CATEGORIES]
        self.leave_out(table, free, Reason.FREE_TEXT)
        if kept := [name for name in names if name not in {*faulty, *free}]:
            self.inputs.append(replace(table, frame=table.checked(kept)))

    def leave_out(self, table: Table, names: Sequence[str], reason: Reason, remedy: str = "", **fields: str) -> None:
        self.record += left_out(table.where, COLUMN, names, reason, remedy, **fields)


def _from_contrasts(frame: pd.DataFrame) -> pd.DataFrame:
    """Each option less the first, from columns called "B vs A", "C vs B" and so on."""
    edges = {}
    for name in frame:
        sides = [tidy(side) for side in VERSUS.split(name, 1)]
        sides[0] = parse(f"cost {sides[0]}").bare or "Intervention"
        edges[name] = sides
    labels = {key_of(side): side for sides in edges.values() for side in sides[::-1]}
    totals = {next(iter(labels)): 0.0 * frame.iloc[:, 0]}
    for _ in edges:
        for name, (one, other) in ((name, map(key_of, sides)) for name, sides in edges.items()):
            if one not in totals and other in totals:
                totals[one] = totals[other] + frame[name]
            elif other not in totals and one in totals:
                totals[other] = totals[one] - frame[name]
    if len(totals) < len(labels):
        raise InputError(
            say("The comparisons {} do not link all options. Name those of one decision.", listing(frame.columns))
        )
    return pd.DataFrame({labels[key]: totals[key] + 0.0 for key in labels})


def _with_comparator(outputs: Tables, account: Account, incremental: Any) -> Tables:
    if not (incremental is None or incremental == "previous" or isinstance(incremental, bool)):
        allowed = Phrase(python="True, False", r="TRUE, FALSE", words="true, false")
        raise InputError(say('{} must be {} or "previous", not {!r}.', Arg("incremental"), allowed, incremental))
    frames, names = list(outputs.values()), account.names[next(iter(outputs))]
    single = all(frame.shape[1] == 1 for frame in frames)
    named = all(parse(name).increment for name in names)
    if incremental is None and single and len(frames) == 2 and not named:
        template = (
            "{} and its effect were taken as differences from a comparator. If they are one option's totals, the "
            "result means nothing.{}"
        )
        account.doubt(say(template, listing(names), advice(" Settle it with {}.", Arg("incremental", True))))
    elif not (named if incremental is None else incremental):
        return outputs
    if single:
        frames = [frame.set_axis(["Intervention"], axis=1) for frame in frames]
    elif len(frames) == 2:
        frames = list(paired(*frames))
    if not single and incremental != "previous" and all(VERSUS.search(name) for name in frames[0]):
        account.remark("The outputs were taken as differences between the options that they name.")
        return dict(zip(outputs, map(_from_contrasts, frames), strict=True))
    against = "the option before" if incremental == "previous" else "one comparator"
    frames = [frame.cumsum(axis=1) for frame in frames] if incremental == "previous" else frames
    if single or not any(all((frame[name] == 0).all() for frame in frames) for name in frames[0]):
        comparator = "Reference" if UNNAMED in frames[0] else UNNAMED
        frames = [frame.assign(**{comparator: 0.0})[[comparator, *frame]] for frame in frames]
        account.remark(f"The outputs were taken as differences from {against}, and the comparator added as zero.")
    return dict(zip(outputs, frames, strict=True))


def _direction(account: Account, role: str, lower_is_better: bool | None) -> bool:
    names, values = account.names[role], account.tables[role].to_numpy()
    if lower_is_better is None and role == "net_benefit" and all(role_of(name) == "costs" for name in names):
        remedy = either(say(" For costs alone, give {}.", Arg("lower_is_better", True)), " They are named as costs.")
        account.doubt(say("More of {} was taken to be better.{}", listing(names, 3), remedy))
    elif lower_is_better is None and names_losses(names):
        totals = values.shape[1] > 1 and not any(parse(name).increment for name in names)
        lower_is_better = bool(totals and values.dtype.kind in "fiu" and (values >= 0).all())
        if not lower_is_better:
            remedy = advice(
                " Settle it with {}, or give {}.", Arg("lower_is_better", False), Arg("lower_is_better", True)
            )
            account.doubt(say("More of {} was taken to be better, as if averted.{}", listing(names, 3), remedy))
    if lower_is_better:
        text = say("Less of {} is better, so it is held negated.", listing(names, 3))
        account.record.append(Entry(text, reason=Reason.NEGATED))
    return False if lower_is_better is None else lower_is_better


def _paired_with_inputs(account: Account) -> Tables:
    """All tables in one order, with the inputs joined."""
    keys = [say("inputs from {}", table.where) if k else "inputs" for k, table in enumerate(account.inputs)]
    for table in account.inputs:
        account.record.append(taken("inputs", table.frame.columns, table.where))
    tables = in_step(account.tables | {k: t.frame for k, t in zip(keys, account.inputs, strict=True)}, account.record)
    if others := [tables.pop(key) for key in keys[1:]]:
        first = tables["inputs"]
        check_rows({key: one.reset_index(drop=True) for key, one in zip(keys, (first, *others), strict=True)})
        tables["inputs"] = pd.concat([first, *(one.set_axis(first.index) for one in others)], axis=1)
    return tables


def _origins(account: Account, order: pd.Index | None, draws: int) -> tuple[Origin, ...]:
    """The origin of each table that has a row for each draw. A long table counts by each draw's first row."""
    tables: dict[str, Table] = {}
    for table in (*account.read, *account.widened, *account.inputs):
        if len(table.frame) == draws:
            tables.setdefault(table.where, table)
    origins = []
    for table in tables.values():
        own = table.frame.index
        if (
            order is not None
            and _numbered(table.frame)
            and own.is_unique
            and not own.equals(order)
            and order.isin(own).all()
        ):
            table = table.only(own.get_indexer(order))
        origins.append(Origin.of(table.where, table.file_rows, table.frame))
    return tuple(origins)


def assemble(account: Account, incremental: Any, lower_is_better: bool | None) -> PSA:
    valued = "net_benefit" if "net_benefit" in account.tables else "effects"
    lower_is_better = _direction(account, valued, lower_is_better)
    if valued == "effects" and "costs" not in account.tables:
        account.remark("There are no costs, so the outputs are health alone.")
    if scaled := list(filter(_THOUSANDS.search, account.names.get("costs", ()))):
        remedy = either(say(" Give {} in that unit too.", Arg("wtp")), " The threshold must be in that unit too.")
        account.doubt(say("{} seem to be in thousands or millions.{}", listing(scaled, 3), remedy))
    tables = _paired_with_inputs(account)
    order = next((frame.index for frame in tables.values() if _numbered(frame)), None)
    tables = {role: frame.reset_index(drop=True) for role, frame in tables.items()}
    outputs = {role: tables[role] for role in OUTPUTS if role in tables}
    for role, frame in outputs.items():
        limits.check(f"The table of {role}", frame.shape[1], "options")
    if valued == "net_benefit":
        said = [parse(name) for name in outputs[valued]]
        options = [name.rest for name in said]
        are_distinct = all(options) and len(set(options)) == len(options)
        # Without its first word, "NMB high mortality" would be taken for deaths.
        if {name.role for name in said} == {valued} and are_distinct and not unit_of(options):
            outputs[valued] = outputs[valued].set_axis(options, axis=1)
    tables |= _with_comparator(outputs, account, incremental)
    given = {role: frame for role, frame in tables.items() if len(frame.columns) and role != "inputs"}
    psa = PSA(**given, lower_is_better=lower_is_better, unit=unit_of(account.names[valued]))
    if "inputs" in tables:  # nobody else holds them, and a copy would add a quarter to the time of reading
        psa.inputs = checked_inputs(tables["inputs"])
        check_rows(tables)
    origins = _origins(account, order, draws_in(psa))
    known = replace(provenance_of(psa), files=tuple(account.sources), draws=order, origins=origins, wtp=account.wtp)
    return with_provenance(psa, known)
