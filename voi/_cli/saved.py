"""`voi report --settings`: the app's analysis again, on the same PSA or a new one."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from voi._cli import reading
from voi._cli.arguments import parser
from voi._cli.values import flag, flat
from voi._core.errors import InputError, doubt, listing, without_doubts
from voi._data.psa import PSA
from voi._io.access import is_file, only_files
from voi._settings import file
from voi._settings.fields import DECISION, DOCUMENT, INPUTS, POPULATION
from voi._settings.program import Program, beyond_the_range
from voi._settings.settings import Settings

_OWN = {"command", "file", "settings", "output", "seed", "jobs"}


def _values(a: Namespace) -> dict[str, Any]:
    """Those of the flags that take the place of a setting. Any other would be ignored, so it is refused."""
    unset, found = vars(parser().parse_args(["report"])), {}
    for name, value in vars(a).items():
        if value == unset[name] or name in _OWN or name in reading.FLAGS:
            continue
        if name not in DECISION | POPULATION | INPUTS | DOCUMENT:
            raise InputError(f"{flag(name)} cannot be given with --settings. Change the settings in `voi app`.")
        values = flat(value) if isinstance(value, list) else [value]
        found[name] = values[0] if values and len(values) == 1 else values
    return found


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        return [text for one in (value.values() if isinstance(value, dict) else value) for text in _texts(one)]
    return [value] if isinstance(value, str) else []


def _on_these_files(saved: Settings, a: Namespace) -> tuple[Settings, dict[str, Path]]:
    """The command's files, and for the rest those of the saved names: beside FILE, or else in this folder."""
    flags = reading.arguments(a)
    given = flags | ({} if a.file is None else {"path": Path(a.file).name})
    if a.file is not None and "path" not in saved.reading:
        raise InputError(
            f"These settings read {listing(saved.files)}. Leave {a.file} out, and run this in their folder."
        )
    arguments, ours = saved.reading | given, list(filter(is_file, _texts(flags)))
    kept = [name for name in saved.files if name in _texts({k: v for k, v in arguments.items() if k not in given})]
    folder = Path(a.file or "here").expanduser().parent
    if kept and a.file is not None and Path(a.file).name != saved.reading["path"]:
        doubt(f"{listing(kept)} will be read beside {a.file}, by the saved name. Check that the draws are the same.")
    files = {name: folder / name for name in kept} | {text: Path(text).expanduser() for text in ours}
    files |= {} if a.file is None else {given["path"]: Path(a.file).expanduser()}  # the report names no folder
    names = [path.resolve().name for path in files.values()]
    return replace(saved, files=names, reading=arguments, values=saved.values | _values(a)), files


def report(a: Namespace) -> PSA:
    with open(path := Path(a.settings).expanduser(), "rb") as stream:
        saved = file.loads(stream.read(file.LARGEST + 1), a.settings)
    if Path(a.output).exists() and path.samefile(a.output):
        raise InputError(f"{a.output} holds the settings, and will not be overwritten. Choose another name.")
    settings, files = _on_these_files(saved, a)
    program = Program(settings, running={"rng": a.seed, "n_jobs": a.jobs})
    with only_files(files):
        with without_doubts():  # the doubts are among the notes, which are printed
            psa = program.psa
        beyond = beyond_the_range(psa)
        psa._doubts, psa.notes = (*psa._doubts, *beyond), (*psa.notes, *beyond)
        program.value(program.report(a.output))
    return psa
