"""`voi run`: what a model's run found, and its draws as a file that the other commands read."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import voi
from voi._cli.arguments import given_flags
from voi._cli.opening import opened
from voi._cli.voice import CommandVoice
from voi._core.errors import InputError, listing, without_doubts
from voi._core.format import as_text
from voi._core.messages import File, say
from voi._core.output import check_target, write_whole
from voi._data.psa import PSA, draws_in, options_of, outputs_of, provenance_of, vouched_for
from voi._drawing.excel import as_xlsx
from voi._drawing.export import as_csv, for_excel, inert
from voi._io.readings.reading import flag_for


def _outputs(psa: PSA) -> dict[str, pd.DataFrame]:
    """With headers such as "Cost: Usual care". More of an effect is better here, as the PSA holds it."""
    words = {"costs": "Cost", "effects": "Effect", "net_benefit": "Net benefit"}
    if psa.unit in ("QALY", "DALY averted", "life year"):
        words["effects"] = psa.unit
    return {role: table.add_prefix(f"{words[role]}: ") for role, table in outputs_of(psa).items()}


def _plain_parts(psa: PSA) -> list[tuple[dict[str, str], PSA]]:
    """Each subgroup in each scenario, with those labels."""
    for column, parts in (("Subgroup", psa.subgroups), ("Scenario", psa.scenarios)):
        if parts:
            return [({column: label} | own, one) for label, part in parts.items() for own, one in _plain_parts(part)]
    return [({}, psa)]


def as_frame(psa: PSA) -> pd.DataFrame:
    """A row for each draw. Subgroups and scenarios are stacked."""
    frames = []
    for labels, part in _plain_parts(psa):
        first = pd.DataFrame(labels | {"Draw": range(1, draws_in(part) + 1)})
        frames.append(pd.concat([first, *_outputs(part).values(), part.inputs], axis=1))
        if frames[-1].columns.has_duplicates:
            twice = listing(frames[-1].columns[frames[-1].columns.duplicated()])
            raise InputError(say("An input is called {}, as another column is. Name its cell in --inputs.", twice))
    return pd.concat(frames, ignore_index=True)


def _is_read_as(psa: PSA, path: str, arguments: dict[str, Any]) -> bool:
    try:
        with without_doubts():
            again = voi.read_psa(path, **arguments)
    except InputError:
        return False
    inputs = [[] if one.inputs is None else sorted(map(inert, one.inputs)) for one in (psa, again)]
    return options_of(again) == options_of(psa) and inputs[0] == inputs[1] and not provenance_of(again).doubts


def _flags_to_read(psa: PSA, path: str) -> str:
    """The reader judges columns by their names, and a modeller's labels can mislead it. Then each is named."""
    arguments: dict[str, Any] = {}
    if psa.shares:
        arguments |= {"subgroups": "Subgroup", "shares": psa.shares}
    if psa.probabilities:
        arguments |= {"scenarios": "Scenario", "probabilities": psa.probabilities} | vouched_for(psa)
    if not _is_read_as(psa, path, arguments):
        parts = [part for _, part in _plain_parts(psa)]
        inputs = dict.fromkeys(name for part in parts if part.inputs is not None for name in part.inputs)
        arguments |= {role: list(table) for role, table in _outputs(parts[0]).items()}
        arguments["inputs"] = list(inputs if path.lower().endswith(".xlsx") else map(inert, inputs))
    return " ".join(flag_for(name, value) for name, value in arguments.items())


def _inputs_found(psa: PSA) -> pd.DataFrame:
    record = psa.record
    found = record.loc[record["use"] == "inputs", ["name", "where"]].drop_duplicates("name")
    numbers = pd.concat([part.inputs for _, part in _plain_parts(psa)]).select_dtypes("number")
    figures = {"mean": found["name"].map(numbers.mean()), "sd": found["name"].map(numbers.std())}
    shown = {name: column.map("{:,.5g}".format, na_action="ignore").fillna("") for name, column in figures.items()}
    return found.rename(columns={"name": "input", "where": "cell"}).assign(**shown)


def run(a: Namespace, voice: CommandVoice) -> None:
    ending = Path(a.output or "psa.csv").suffix.lower()
    if ending not in (".csv", ".xlsx"):
        raise InputError(say("The draws are written as .csv or .xlsx, not as {}.", File(a.output)))
    if a.output is not None:
        check_target(a.output, [a.file])
    psa = opened("run", given_flags(a)).psa
    voice.tell(*provenance_of(psa).notes)
    title = f"{draws_in(psa):,} draws. The inputs are:"
    if psa.inputs is not None:
        print(as_text(title, _inputs_found(psa), [], most=None))
    if a.output is None:
        return
    if ending == ".xlsx":
        content: str | bytes = as_xlsx(as_frame(psa), voice.render_all(list(provenance_of(psa).notes)))
    else:
        content = for_excel(as_csv(as_frame(psa)))
    write_whole(a.output, content, [a.file])
    flags = _flags_to_read(psa, a.output)
    print(f"Wrote {a.output}" + (f". Read it with: {flags}" if flags else ""))
