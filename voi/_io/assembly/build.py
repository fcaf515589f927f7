"""A PSA from arguments that leave nothing to be guessed. Every reading, chosen or offered, is made here."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._data.names import pair
from voi._data.psa import PSA, from_r_list
from voi._data.tables import as_frame
from voi._data.vocabulary import parse, role_of, word
from voi._io.assembly.assemble import OUTPUTS, Account, assemble, in_step
from voi._io.draws import stacks
from voi._io.draws.rows import numbered
from voi._io.formats.files import File, is_file
from voi._io.roles.evidence import ALL_PAIRS, Derived, Sample
from voi._io.roles.outputs import long_readings
from voi._io.roles.results import results_among
from voi._io.table import Table, matching, typed

ROLES = (*OUTPUTS, "inputs", "weights")
Arguments = Mapping[str, Any]
_INPUTS = word(r"inputs?|param(?:eter)?s?|pars?")
_WEIGHTS = word(r"(?:importance|sampling|posterior)?[ _.]?(?:weights?|wts?|w)")


def role_of_table(name: str) -> str | None:
    """What the name of a sheet, object or file says it holds, if it says one thing."""
    own = name.rpartition("$")[2]
    if _INPUTS.search(own):
        return None if role_of(own) else "inputs"
    return parse(own).role if role_of(parse(own).rest) is None else None


def is_apart(file: File | None, value: Any) -> bool:
    """Whether a role was given as a table of its own, and not as columns."""
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray) and np.asarray(value).dtype.kind != "U":
        return True
    return file is None or is_file(value) or (len(file.sources) > 1 and file.find(value) is not None)


def _apart(file: File | None, role: str, value: Any, given: Arguments, account: Account) -> Table:
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray):
        return typed(as_frame(value, role), f"the table of {role}")
    if file is not None and len(file.sources) > 1 and file.find(value):
        return file.tables(value)[0]
    own = File(value, given.get("decimal"), given.get("encoding"))
    account.sources += own.paths
    return own.tables(own.only(lambda name: role_of_table(name) == role))[0]


def _take_whole(account: Account, role: str, table: Table, title: Any = None) -> None:
    table = numbered(table)
    account.heed(table)
    frame, names = table.checked(), list(table.frame.columns)
    if role in OUTPUTS and len(names) > 2:
        extra = _worked_out(frame)
        account.leave_out(extra, "being worked out from the other columns")
        frame = frame.drop(columns=extra)
    # A sheet called "DALYs" or "Incremental costs" says what its columns do not.
    title = str(title).rpartition("$")[2] if isinstance(title, str) and not is_file(title) else ""
    account.take(role, frame, table.where, [name if role_of(name) else f"{title} {name}".strip() for name in frame])
    if role == "inputs":
        account.inputs_from = table


def _worked_out(frame: pd.DataFrame) -> list[str]:
    """In a table of one role, the increments or the maximum that stand after the options."""
    sample = Sample(frame)
    names = list(sample.columns)
    found = [] if all(parse(name).increment for name in names) else [name for name in names if parse(name).increment]
    for k in range(2, len(names) if len(names) <= ALL_PAIRS else 0):
        earlier = [name for name in names[:k] if name not in found]
        copy = any(sample.is_sum(names[k], [name]) for name in earlier)  # two options may well have the same effect
        if len(earlier) > 1 and not copy and names[k] in Derived(sample, [], earlier).kinds:
            found.append(names[k])
    return list(dict.fromkeys(found))


def _for_each_option(file: File | None, given: Arguments, account: Account) -> None:
    options = given["options"]
    if not isinstance(options, Mapping) or len(options) < 2:
        raise InputError(
            'options must name a file, sheet or object for each of two or more, as in {"old": "old.csv", ...}.'
        )
    tables, chosen, sources = {}, {}, []
    for option, place in options.items():
        table = numbered(stacks.select(_apart(file, "", place, given, account), given.get("where", {})))
        account.heed(table)
        sources.append(table)
        own = {
            role: matching(given[role], table.frame, f"column of {table.where}") for role in OUTPUTS if role in given
        }
        if not own:
            found = [one for one in long_readings(table.frame, guess=False) if not one.passed_over]
            found = [one for one in found if one.kind == found[0].kind]
            if len(found) != 1 or found[0].questions:
                raise InputError(
                    f"{table.where}: the outputs could be any of {listing(table.frame.columns, 12)}. Name one column "
                    'for each with costs="..." and effects="...", or with net_benefit="...".'
                )
            own = (
                {"costs": found[0].costs, "effects": found[0].effects}
                if found[0].costs
                else {"net_benefit": found[0].effects}
            )
        if any(len(names) != 1 for names in own.values()):
            raise InputError(f"With options, each output is one column, not {listing(sum(own.values(), []))}.")
        table.checked(sum(own.values(), []))
        tables[str(option)], chosen[str(option)] = table.frame, {role: names[0] for role, names in own.items()}
    if len({len(frame) for frame in tables.values()}) > 1 or len({tuple(own) for own in chosen.values()}) > 1:
        counts = ", ".join(f"{option!r} has {len(frame):,} rows" for option, frame in tables.items())
        raise InputError(f"Each option needs the same outputs for the same draws, but {counts}.")
    tables = in_step(tables, account.notes)
    first = next(iter(tables.values()))
    for role in next(iter(chosen.values())):
        frame = pd.DataFrame(
            {option: tables[option][own[role]].to_numpy() for option, own in chosen.items()}, first.index
        )
        account.take(role, frame, "a table for each option", [own[role] for own in chosen.values()])
    outputs = {name for own in chosen.values() for name in own.values()}
    same = [
        k for k in first if k not in outputs and all(k in f and np.array_equal(f[k], first[k]) for f in tables.values())
    ]
    account.leave_out([k for k in first if k not in outputs and k not in same], "as they differ between the options")
    _take_rest(account, Table(first[same], sources[0].where, rows=sources[0].file_rows), given, file)


def _take_rest(account: Account, rest: Table, given: Arguments, file: File | None) -> None:
    """The weights and the inputs, from what is left of the table that holds the outputs."""
    if "weights" in given and "weights" not in account.tables:
        names = matching(given["weights"], rest.frame, f"column of {rest.where}")
        account.take("weights", rest.checked(names), rest.where)
        rest = replace(rest, frame=rest.frame.drop(columns=names))
    for name in filter(_WEIGHTS.fullmatch, rest.frame.select_dtypes("number") if "inputs" not in given else ()):
        total = rest.frame[name].sum()
        if name.lower() not in ("weight", "wt", "w") or np.isclose(total, [1, len(rest.frame)], 1e-3).any():
            account.doubts.append(f'{name!r} was taken for an input. If it weights the draws, give weights="{name}".')
    if "inputs" in given and not is_apart(file, given["inputs"]):
        account.take_inputs(rest, matching(given["inputs"], rest.frame, f"file, sheet or column of {rest.where}"))
    elif "inputs" in account.tables:
        account.leave_out(list(rest.frame.columns), "as the inputs were given apart")
    elif len(rest.frame.columns):
        account.take_inputs(rest, rest.frame.columns)


def _from_columns(file: File, given: Arguments, account: Account) -> None:
    """One table that holds the outputs, and perhaps the inputs."""
    table = file.tables(given.get("sheet") or file.only(), given.get("cells"))[0]
    table = stacks.select(table, given.get("where", {}))
    draw, option = (stacks.column_named(table, given[key]) if key in given else None for key in ("draw", "option"))
    table = table if option else numbered(table)
    account.heed(table)
    what = f"file, sheet or column of {table.where}"
    chosen = {
        role: matching(given[role], table.frame, what)
        for role in OUTPUTS
        if role in given and role not in account.tables
    }
    used = [name for names in chosen.values() for name in names]
    named = [
        n
        for role in ROLES[3:]
        if role in given and not is_apart(file, given[role])
        for n in matching(given[role], table.frame, what)
    ]
    if twice := [name for name in used if [*used, *named].count(name) > 1]:
        raise InputError(f"{table.where}: {twice[0]!r} was given two roles. Give each column one.")
    if option:
        if len(used) != len(chosen):
            raise InputError(f"In a long table, each output is one column, not {listing(used)}.")
        wide, rest = stacks.widen(table, draw, option, used)
        for (role, names), frame in zip(chosen.items(), wide, strict=True):
            account.take(role, frame, f"{names[0]!r} of {table.where}, by {draw or 'order'!r} and {option!r}", names)
        settings = [name for name in rest if rest[name].nunique() == 1 and stacks.is_alternative(rest, name)]
        account.leave_out(settings, "being settings of the analysis")
        varying = [name for name in table.frame if name not in (draw, option, *used, *rest)]
        account.leave_out(varying, "as they differ between the options of a draw")
        rest = rest.drop(columns=settings)
        if draw is None and not (rest.nunique() > 1).any():
            account.doubts.append(
                f"{table.where} does not number its draws, so each option's rows were paired in their order. If they "
                'were sorted apart, add the numbers and name them with draw="...".'
            )
        sides = [frame.add_prefix(f"{used[k]} ") for k, frame in enumerate(wide)]
        joined, options = pd.concat([*sides, rest], axis=1), list(wide[0].columns)
        outputs = [list(side.columns) for side in sides]
        table = table.only(~stacks.draw_numbers(table.frame, draw, option).duplicated().to_numpy())
    else:
        for role, names in chosen.items():
            account.take(role, table.checked(names), table.where)
        rest, joined, outputs = table.frame.drop(columns=used), table.frame, list(chosen.values())
        options = [parse(name).bare for name in outputs[-1]] if outputs else []
    numeric = all(joined[name].dtype.kind in "fiub" for names in outputs for name in names)
    if outputs and numeric and len(set(map(len, outputs))) == 1 and len(rest.columns):
        costs, effects = outputs if len(outputs) == 2 else ([], outputs[0])
        results = [
            name for name in results_among(joined, costs, _in_order(costs, effects), options) if name not in named
        ]
        account.leave_out(results, "being results of the model and not inputs")
        rest = rest.drop(columns=results)
    _take_rest(account, replace(table, frame=rest), given, file)


def _in_order(costs: list[str], effects: list[str]) -> list[str]:
    return pair(costs, effects)[1] if len(costs) > 1 else effects


def _find_inputs(file: File, given: Arguments, account: Account, rows: int) -> None:
    """A sheet or object whose name says that it holds the inputs."""
    used = [file.find(given.get(key)) for key in ("sheet", *OUTPUTS)]
    found: list[Table] = []
    for name in (name for name in file.sources if role_of_table(name) == "inputs" and name not in used):
        try:
            table = numbered(file.tables(name)[0])
            if len(table.frame) == rows:
                table.checked()
                found += [] if any(table.frame.equals(other.frame) for other in found) else [table]
            elif 2 * len(table.frame) > rows:
                raise InputError(f"It has {len(table.frame):,} rows for {rows:,} draws.")
        except InputError as error:
            if any(own == name and 2 * len(one.frame) > rows for own, one in file.survey[0]):
                account.doubts.append(f'The inputs in {name!r} were left out. {error} Then give inputs="{name}".')
    if len(found) > 1:
        places = "; ".join(table.where for table in found)
        account.doubts.append(f'The inputs could be in any of these, so none was taken: {places}. Give inputs="...".')
    elif found:
        account.leave_out(list(account.tables.get("inputs", [])), "as the inputs have a table of their own")
        account.notes = [note for note in account.notes if not note.startswith("Inputs, from")]
        _take_whole(account, "inputs", found[0])


def build(file: File | None, given: Arguments, notes: list[str], doubts: list[str]) -> tuple[PSA, list[str]]:
    """The PSA, and the doubts about it."""
    account = Account(notes=list(notes), doubts=list(doubts), sources=list(file.paths) if file else [])
    for role in (role for role in ROLES if role in given and is_apart(file, given[role])):
        if role not in OUTPUTS or "options" not in given:
            _take_whole(account, role, _apart(file, role, given[role], given, account), given[role])
    whole = "net_benefit" in account.tables or {"costs", "effects"} <= set(account.tables)
    if "options" in given:
        _for_each_option(file, given, account)
    elif file and given.get("sheet") in file.lists:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # raised again, with this function's own arguments
            psa, where = from_r_list(file.lists[given["sheet"]]), f"{file.where}, list {given['sheet']!r}"
        assert psa is not None
        account.wtp = psa._wtp
        for role in ("costs", "effects"):
            account.take(role, getattr(psa, role), where)
        _take_rest(account, Table(psa._table[[]] if psa.inputs is None else psa.inputs, where), given, file)
    elif file and (not whole or len(file.sources) == 1 or "sheet" in given):
        _from_columns(file, given, account)
    elif file and any(role in given and role not in account.tables for role in ROLES):
        _from_columns(file, {**given, "sheet": file.only(lambda name: role_of_table(name) == "inputs")}, account)
    if not ("net_benefit" in account.tables or {"costs", "effects"} <= set(account.tables)):
        raise InputError('Give a file that holds the PSA, or net_benefit="...", or both costs="..." and effects="...".')
    if file and len(file.sources) > 1:
        if "inputs" not in given and not (given.get("sheet") in file.lists and "inputs" in account.tables):
            _find_inputs(file, given, account, max(len(account.tables.get(role, ())) for role in OUTPUTS))
        said = " ".join(account.notes)
        others = [
            name for name in file.sources if repr(name) not in said and not name.startswith(f"{given.get('sheet')}$")
        ]
        account.leave_out(others, "as other sheets or objects")
    return assemble(account, given.get("incremental"), given.get("lower_is_better")), account.doubts
