"""A PSA from arguments that leave nothing to be guessed. Every reading, chosen or offered, is made here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing, without_doubts
from voi._core.messages import Arg, Phrase, advice, by, either, joined, message_of, say
from voi._data.names import pair, without_common_words
from voi._data.psa import OUTPUTS, PSA, from_r_list, provenance_of, table_of
from voi._data.record import COLUMN, TABLE, Entry, Reason, doubted, left_out, rows_in_words, used
from voi._data.tables import as_frame
from voi._data.vocabulary import Word, parse, role_of
from voi._io.access import is_file
from voi._io.assembly.assemble import Account, assemble, in_step
from voi._io.assembly.sums import by_option, labelled, with_sums
from voi._io.draws import stacks
from voi._io.draws.rows import numbered
from voi._io.formats.files import MAIN_FILE, File
from voi._io.roles.derived import ALL_PAIRS, Derived
from voi._io.roles.evidence import FOLLOWS, Sample
from voi._io.roles.outcomes import may_be_an_input
from voi._io.roles.outputs import long_readings
from voi._io.roles.results import results_among
from voi._io.table import Table, matching, typed

ROLES = (*OUTPUTS, "inputs", "weights")
Arguments = Mapping[str, Any]
_INPUTS = Word(r"inputs?|param(?:eter)?s?|pars?")
_WEIGHTS = Word(r"(?:importance|sampling|posterior)?[ _.]?(?:weights?|wts?|w)")
_NAME_THE_INPUTS = advice(" If any is an input, name all the inputs {}.", by(inputs="..."))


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


def _input_tables(file: File | None, given: Arguments) -> list[Any]:
    """The sheets, objects, files or tables that were given as the inputs."""
    value = given.get("inputs", [])
    several = isinstance(value, list | tuple) and all(is_apart(file, one) for one in value)
    return list(value) if several else [value] if is_apart(file, value) else []


def _as_columns(file: File | None, given: Arguments) -> list[str]:
    """The roles that were given as columns."""
    roles = [role for role in ROLES if role in given and not is_apart(file, given[role])]
    none = isinstance(given.get("inputs"), list | tuple) and not given["inputs"]
    return [role for role in roles if role != "inputs" or not (none or _input_tables(file, given))]


def _apart(file: File | None, role: str, value: Any, given: Arguments, account: Account) -> Table:
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray):
        return typed(as_frame(value, role).copy(), say("the table of {}", Arg(role)))
    if file is not None and len(file.sources) > 1 and file.find(value):
        return file.tables(value)[0]
    own = File(value, given.get("decimal"), given.get("encoding"))
    account.sources += own.paths
    return own.tables(own.only(lambda name: role_of_table(name) == role))[0]


def _take_whole(account: Account, role: str, table: Table, title: Any = None) -> None:
    account.heed(table)
    if role == "inputs":
        account.take_inputs(table, list(table.frame))
        return
    frame = table.checked()
    if role in OUTPUTS and frame.shape[1] > 2:
        extra = _worked_out(frame)
        account.leave_out(table, extra, Reason.WORKED_OUT)
        frame = frame.drop(columns=extra)
    account.take(role, frame, table.where)
    # A sheet called "DALYs" or "Incremental costs" says what its columns do not.
    title = str(title).rpartition("$")[2] if isinstance(title, str) and not is_file(title) else ""
    account.names[role] = [name if role_of(name) else f"{title} {name}".strip() for name in frame]


def _worked_out(frame: pd.DataFrame) -> list[str]:
    """The increments, or the maximum, that stand after the options in a table of one role."""
    sample = Sample(frame)
    names = list(sample.columns)
    found = [] if all(parse(name).increment for name in names) else [name for name in names if parse(name).increment]
    if len(names) > ALL_PAIRS:
        return found
    for k in range(2, len(names)):
        earlier = [name for name in names[:k] if name not in found]
        copy = any(sample.is_sum(names[k], [name]) for name in earlier)  # two options may well have the same effect
        if len(earlier) > 1 and not copy and names[k] in Derived(sample, [], earlier).kinds:
            found.append(names[k])
    return list(dict.fromkeys(found))


def _for_each_option(file: File | None, given: Arguments, account: Account) -> None:
    options = given["options"]
    if not isinstance(options, Mapping) or len(options) < 2:
        example = advice(", as in {}", Phrase(python='{"old": "old.csv", ...}', r='list(old = "old.csv", ...)'))
        template = "{} must name a file, sheet or object for each of two or more{}."
        raise InputError(say(template, Arg("options"), example))
    tables, sources = {}, []
    chosen: dict[str, dict[str, str]] = {}
    for option, place in options.items():
        table = numbered(stacks.select(_apart(file, "", place, given, account), given.get("where", {})))
        table, named = with_sums(table, given)
        account.heed(table)
        sources.append(table)
        own = {
            role: matching(named[role], table.frame, say("column of {}", table.where))
            for role in OUTPUTS
            if role in given
        }
        if not own:
            found = [one for one in long_readings(table.frame, guess=False) if not one.passed_over]
            found = [one for one in found if one.kind == found[0].kind]
            if len(found) != 1 or found[0].questions:
                problem = say("{}: the outputs could be any of {}.", table.where, listing(table.frame.columns, 12))
                remedy = advice(
                    " Name one column for each {}, or {}.", by(costs="...", effects="..."), by(net_benefit="...")
                )
                raise InputError(problem + remedy)
            account.record += map(doubted, found[0].doubts)
            own = (
                {"costs": found[0].costs, "effects": found[0].effects}
                if found[0].costs
                else {"net_benefit": found[0].effects}
            )
        if any(len(names) != 1 for names in own.values()):
            template = "With a table for each option, each output is one column, not {}."
            raise InputError(say(template, listing(sum(own.values(), []))).about("options"))
        table.checked(sum(own.values(), []))
        tables[str(option)], chosen[str(option)] = table.frame, {role: names[0] for role, names in own.items()}
    if len({len(frame) for frame in tables.values()}) > 1 or len({tuple(own) for own in chosen.values()}) > 1:
        counts = joined((say("{!r} has {:,} rows", option, len(frame)) for option, frame in tables.items()), ", ")
        raise InputError(say("Each option needs the same outputs for the same draws, but {}.", counts))
    tables = in_step(tables, account.record)
    first = next(iter(tables.values()))
    for role in next(iter(chosen.values())):
        columns = {option: own[role] for option, own in chosen.items()}
        frame = pd.DataFrame({option: tables[option][name].to_numpy() for option, name in columns.items()}, first.index)
        account.take(role, frame, sources[0].where, list(columns.values())[:1], "a table for each option")
        account.names[role] = list(columns.values())
        account.record += [used(t.where, COLUMN, [k], role) for t, k in zip(sources, columns.values(), strict=True)]
    outputs = {name for own in chosen.values() for name in own.values()}
    same = [
        k for k in first if k not in outputs and all(k in f and np.array_equal(f[k], first[k]) for f in tables.values())
    ]
    own_to_each = [k for k in first.select_dtypes("number") if k not in (*outputs, *same)]
    each = {
        k: pd.DataFrame({o: f[k] for o, f in tables.items()})
        for k in own_to_each
        if all(k in f for f in tables.values())
    }
    wide = [account.tables[role] for role in OUTPUTS if role in account.tables]
    unsure = [k for k in each if "inputs" not in given and may_be_an_input(k, each[k], wide, first[same])]
    remedy = advice(" If any is an input, give a table of all the inputs {}.", by(inputs="..."))
    account.leave_out(sources[0], unsure, Reason.DIFFER_BY_OPTION, remedy)
    for table, roles in zip(sources, chosen.values(), strict=True):
        told = [*roles.values(), *same]
        if table is sources[0]:
            told += unsure
        account.leave_out(table, [name for name in table.frame if name not in told], Reason.DIFFER_BY_OPTION)
        if table is not sources[0]:
            account.record += left_out(table.where, COLUMN, same, Reason.COPIES, text="")
    _take_rest(account, replace(sources[0], frame=first[same]), given, file)


def _doubt_unnamed_weights(account: Account, frame: pd.DataFrame) -> None:
    """A bare "weight" may be a patient's, so it is doubted only if it adds up to 1 or to the number of draws."""
    for name in filter(_WEIGHTS.fullmatch, frame):
        total = frame[name].sum() if frame[name].dtype.kind in "fiu" else None
        if total and (name.lower() not in ("weight", "wt", "w") or np.isclose(total, [1, len(frame)], 1e-3).any()):
            remedy = either(say(" If it weights the draws, say so {}.", by(weights=name)), " It may weight the draws.")
            account.doubt(say("{!r} was taken for an input.{}", name, remedy))


def _take_rest(account: Account, rest: Table, given: Arguments, file: File | None) -> None:
    """The weights and the inputs, from what is left of the table that holds the outputs."""
    if "weights" in given and "weights" not in account.tables:
        names = matching(given["weights"], rest.frame, say("column of {}", rest.where))
        account.take("weights", rest.checked(names), rest.where)
        rest = replace(rest, frame=rest.frame.drop(columns=names))
    if "inputs" not in given:
        _doubt_unnamed_weights(account, rest.frame)
    if "inputs" in _as_columns(file, given):
        names = matching(given["inputs"], rest.frame, say("file, sheet or column of {}", rest.where))
        account.take_inputs(rest, names, named=True)
        account.leave_out(rest, [name for name in rest.frame if name not in names], Reason.OTHER_INPUTS_NAMED)
    elif "inputs" in given:
        reason = Reason.INPUTS_GIVEN_APART if _input_tables(file, given) else Reason.NO_INPUTS
        account.leave_out(rest, list(rest.frame), reason)
    else:
        account.take_inputs(rest, list(rest.frame))


def _widened(
    account: Account, table: Table, keys: tuple[str | None, str], chosen: dict[str, list[str]], inputs: list[str] | None
) -> Table:
    """Take the outputs of a long table. What is returned has a row for each draw: those outputs, and the rest.

    An input that the user named, and that differs between the options, becomes an input for each option.
    """
    draw, option = keys
    outputs = sum(chosen.values(), [])
    if len(outputs) != len(chosen):
        raise InputError(say("In a long table, each output is one column, not {}.", listing(outputs)))
    wide, rest = stacks.widen(table, draw, option, outputs)
    account.record.append(used(table.where, COLUMN, [option], "options"))
    if draw:
        account.record.append(used(table.where, COLUMN, [draw], "numbers of the draws"))
    for (role, names), frame in zip(chosen.items(), wide, strict=True):
        how = say("{!r} of {}, by {!r} and {!r}", names[0], table.where, draw or "order", option)
        account.take(role, frame, table.where, names, how)
        chosen[role] = [f"{names[0]} {label}" for label in frame]
    settings = [name for name in rest if rest[name].nunique() == 1 and stacks.is_alternative(name, rest[name][:1])]
    account.leave_out(table, settings, Reason.SETTINGS)
    varying = [name for name in table.frame if name not in (draw, option, *outputs, *rest)]
    slips = stacks.slips(table, draw, option, varying)
    for name, rows in slips.items():
        remedy = " If it is an input, correct that."
        account.leave_out(table, [name], Reason.DIFFERS_IN_FEW_DRAWS, remedy, rows=rows_in_words(rows))
    numeric = [
        name for name in varying if name not in (*slips, *table.faults) and table.frame[name].dtype.kind in "fiu"
    ]
    each = dict(zip(numeric, stacks.widen(table, draw, option, numeric)[0] if numeric else (), strict=True))
    named = [name for name in numeric if name in (inputs or ())]
    account.record.append(used(table.where, COLUMN, named, "inputs"))
    unsure = [] if inputs else [name for name in numeric if may_be_an_input(name, each[name], wide, rest)]
    account.leave_out(table, unsure, Reason.DIFFER_IN_A_DRAW, _NAME_THE_INPUTS)
    others = [name for name in varying if name not in (*slips, *named, *unsure)]
    account.leave_out(table, others, Reason.DIFFER_IN_A_DRAW)
    rest = pd.concat([rest, *(each[name].add_prefix(f"{name} ") for name in named)], axis=1)
    rest = rest.drop(columns=settings)
    if draw is None and not (rest.nunique() > 1).any():
        problem = say("{} does not number its draws, so each option's rows were paired in their order.", table.where)
        remedy = advice(" If they were sorted apart, add the numbers and name them {}.", by(draw="..."))
        account.doubt(problem + remedy)
    sides = [frame.set_axis(names, axis=1) for frame, names in zip(wide, chosen.values(), strict=True)]
    firsts = table.only(~stacks.draw_numbers(table.frame, draw, option).duplicated().to_numpy())
    account.widened.append(replace(firsts, frame=pd.concat([*sides, rest], axis=1)))
    return account.widened[-1]


def _beside_tables(file: File, table: Table, given: Arguments, account: Account) -> Arguments:
    """A list of inputs may name both columns and whole tables. The tables are taken, and the columns are left."""
    if not isinstance(listed := given.get("inputs"), list | tuple) or _input_tables(file, given):
        return given
    columns = [one for one in listed if not is_apart(file, one) or (isinstance(one, str) and one in table.frame)]
    for place in (one for one in listed if not any(one is column for column in columns)):
        _take_whole(account, "inputs", numbered(_apart(file, "inputs", place, given, account)))
    return {**given, "inputs": columns}


def _from_columns(file: File, given: Arguments, account: Account) -> None:
    """Take the outputs, and perhaps the inputs, from the columns of one table."""
    table = file.tables(given.get("sheet") or file.only(), given.get("cells"))[0]
    table = stacks.select(table, given.get("where", {}))
    draw, option = (stacks.column_named(table, given[key]) if key in given else None for key in ("draw", "option"))
    in_file = table.frame.columns
    given, named_options = _beside_tables(file, table, given, account), by_option(given)
    table, given = with_sums(table if option else numbered(table), given)
    account.heed(table)

    def columns(roles: Sequence[str]) -> dict[str, list[str]]:
        wanted = [role for role in roles if role in _as_columns(file, given) and role not in account.tables]
        return {
            role: matching(given[role], table.frame, say("file, sheet or column of {}", table.where)) for role in wanted
        }

    chosen, named = columns(OUTPUTS), sum(columns(ROLES[3:]).values(), [])
    outputs = sum(chosen.values(), [])
    if twice := [name for name in outputs if [*outputs, *named].count(name) > 1]:
        raise InputError(say("{}: {!r} was given two roles. Give each column one.", table.where, twice[0]))
    if option:
        inputs = columns(["inputs"]).get("inputs")
        table = _widened(account, table, (draw, option), chosen, inputs)
        if inputs:
            patterns = [name if name in table.frame else f"{name} *" for name in inputs]
            given, named = {**given, "inputs": patterns}, named + matching(patterns, table.frame, "input")
        options = list(account.tables[next(iter(chosen))]) if chosen else []
    else:
        has_sums = not set(outputs) <= set(in_file)
        labels = (labelled(chosen) if has_sums else chosen) | named_options
        for role, names in chosen.items():
            if role in named_options and [matching(one, names, "") for one in given[role]] != [[k] for k in names]:
                template = "In {}, each option needs one column or sum of its own; not {}."
                raise InputError(say(template, Arg(role), listing(names)))
            account.take(role, table.checked(names).set_axis(labels[role], axis=1), table.where, names)
        last = list(labels.values())[-1] if chosen else []
        options = last if has_sums or named_options else _options_in(last)
    sides, frame = list(chosen.values()), table.frame
    taken = sum(sides, [])
    numeric = all(frame[name].dtype.kind in "fiub" for name in taken)
    if sides and numeric and len(set(map(len, sides))) == 1 and frame.shape[1] > len(taken):
        costs, effects = sides if len(sides) == 2 else ([], sides[0])
        found = results_among(frame, costs, _in_order(effects, account) if costs else effects, options).without(named)
        account.leave_out(table, found.shown, Reason.RESULTS)
        account.leave_out(table, found.named, Reason.NAMED_AS_RESULTS, "" if "inputs" in given else _NAME_THE_INPUTS)
        if found.unsure and "inputs" not in given:
            template = (
                "{} of {} may be results of the model, but were kept as inputs. A result would seem very valuable to "
                "learn.{}"
            )
            remedy = say(" Settle it by naming the inputs {}.", by(inputs="..."))
            remedy = either(say(" {}", Phrase(app="Settle it by pointing at the inputs.")), remedy)
            account.doubt(say(template, listing(found.unsure), table.where, remedy))
        taken += [*found.shown, *found.named]
    _take_rest(account, replace(table, frame=frame.drop(columns=taken)), given, file)


def _options_in(names: list[str]) -> list[str]:
    """The options in the outputs' names. If voi knows no word for their role, the words that they share are dropped."""
    known = len(names) < 2 or any(parse(name).role for name in names)
    return [parse(name).bare for name in names] if known else without_common_words(names)


def _in_order(effects: list[str], account: Account) -> list[str]:
    """The effects' columns, in the order of the costs' options."""
    costs, labels = (list(account.tables[role]) for role in ("costs", "effects"))
    return [effects[labels.index(label)] for label in pair(costs, labels)[1]] if len(costs) > 1 else effects


def _take_more_inputs(account: Account, table: Table) -> None:
    """Take as inputs the columns beside the outputs that do not follow from the inputs in tables of their own."""
    frames = in_step({own.where: own.frame for own in (*account.inputs, table)}, [])
    *known, ours = (frame.reset_index(drop=True) for frame in frames.values())
    names = [name for frame in known for name in frame]
    new = [name for name in ours if name not in names]
    sample = Sample(pd.concat([*known, ours[new]], axis=1))
    by = [name for name in names if name in sample.columns]
    fresh = [k for k in new if k in sample.columns and sample.varies(k) and sample.follows(k, by) < FOLLOWS]
    account.take_inputs(table, fresh)
    account.leave_out(table, [k for k in ours if k not in fresh], Reason.ADD_NOTHING)


def _find_inputs(file: File, given: Arguments, account: Account, rows: int) -> None:
    """Take the inputs from each sheet or object whose name says that it holds them."""
    taken = [file.find(given.get(key)) for key in ("sheet", *OUTPUTS)]
    found: list[Table] = []
    for name in (name for name in file.sources if role_of_table(name) == "inputs" and name not in taken):
        height = 0
        try:
            height = len((table := numbered(file.tables(name)[0])).frame)
            if height == rows:
                table.checked([k for k in table.frame if k in table.faults and not table.faults[k].stored_as_text])
                if not any(table.frame.equals(other.frame) for other in found):
                    found.append(table)
            elif 2 * height > rows:
                raise InputError(f"It has {height:,} rows for {rows:,} draws.")
        except InputError as error:
            if 2 * getattr(error, "rows", height) > rows:
                remedy = say(" {}{}", message_of(error), advice(" Then name them {}.", by(inputs=name)))
                text = say("The inputs in {!r} were left out.{}", name, remedy)
                account.record += left_out(file.where, TABLE, [name], Reason.FAULTY, remedy, text)
    if len(names := [name for table in found for name in table.frame]) > len(set(names)):
        remedy = advice(" Name the inputs {}.", by(inputs="..."))
        sources = [table.source for table in found]
        account.record += left_out(file.where, TABLE, sources, Reason.INPUTS_IN_SEVERAL, remedy)
    elif found:
        beside, account.inputs = account.inputs, []
        for table in found:
            _take_whole(account, "inputs", table)
        for table in beside:
            _take_more_inputs(account, table)


def _from_list(file: File, given: Arguments, account: Account) -> None:
    name = given["sheet"]
    with without_doubts():  # raised again, with this function's own arguments
        psa, where = from_r_list(file.lists[name]), say("{}, list {!r}", file.where, name)
    assert psa is not None
    account.wtp = provenance_of(psa).wtp
    for role in ("costs", "effects"):
        account.take(role, getattr(psa, role), where)
    account.heed(table := Table(table_of(psa)[[]] if psa.inputs is None else psa.inputs, where, source=name))
    _take_rest(account, table, given, file)


def build(file: File | None, given: Arguments, record: Sequence[Entry] = ()) -> tuple[PSA, Account]:
    """The PSA and its account. `audit.close` must still add what was left out of the rest of the file."""
    if by_option(given) and (file is None or given.keys() & {"option", "options"}):
        template = "A column for each option needs the options side by side in one table of {}."
        raise InputError(say(template, MAIN_FILE))
    account = Account(record=list(record), sources=list(file.paths) if file else [])
    for role in ("weights",) if "options" in given else (*OUTPUTS, "weights"):
        if role in given and is_apart(file, given[role]):
            table = numbered(_apart(file, role, given[role], given, account))
            where = given.get("where", {}) if role in OUTPUTS else {}
            _take_whole(account, role, stacks.along_dimensions(table, where), given[role])
    for place in _input_tables(file, given):
        _take_whole(account, "inputs", numbered(_apart(file, "inputs", place, given, account)))
    needed = {"costs", "effects"} if "costs" in given else {"effects"}  # effects alone are health
    whole = "net_benefit" in account.tables or needed <= set(account.tables)
    if "options" in given:
        _for_each_option(file, given, account)
    elif file and given.get("sheet") in file.lists:
        _from_list(file, given, account)
    elif file and (not whole or len(file.sources) == 1 or "sheet" in given):
        _from_columns(file, given, account)
    elif file and _as_columns(file, given):
        _from_columns(file, {**given, "sheet": file.only(lambda name: role_of_table(name) == "inputs")}, account)
    if not ("net_benefit" in account.tables or needed <= set(account.tables)):
        roles = (Arg(role, "...") for role in ("net_benefit", "costs", "effects"))
        otherwise = either(
            say("{}", Phrase(app=", or say which files hold the costs and the effects")),
            say(", or {}, or both {} and {}", *roles),
        )
        raise InputError(say("Give a file that holds the PSA{}.", otherwise))
    has_own = file and given.get("sheet") in file.lists and account.inputs
    if file and len(file.sources) > 1 and "inputs" not in given and not has_own:
        _find_inputs(file, given, account, max(len(account.tables.get(role, ())) for role in OUTPUTS))
    return assemble(account, given.get("incremental"), given.get("lower_is_better")), account
