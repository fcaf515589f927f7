"""`voi report --settings`: a saved analysis again, on the same PSA or a new one."""

from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from voi._cli import model, reading
from voi._cli.arguments import given_flags
from voi._cli.filling import agreed_discounts, plain_values
from voi._core.code import flag_of
from voi._core.errors import InputError, listing, without_doubts
from voi._core.messages import File, say
from voi._data.psa import PSA, provenance_of, with_provenance
from voi._io.access import is_file, only_files
from voi._report.another_run import beyond_the_range, known_by_place, saved_apart
from voi._settings import file
from voi._settings.fields import DECISION, DOCUMENT, INPUTS, POPULATION, TERMS
from voi._settings.program import Program
from voi._settings.settings import Settings
from voi._settings.sources import FileReading, ModelSource, Source

# The flags that may be given beside --settings. Each takes the place of the file's value, if it has one.
ACCEPTED = {"file", "settings", "output", "jobs", *reading.FLAGS, *DECISION, *POPULATION, *TERMS, *INPUTS, *DOCUMENT}
_ADJUSTING = ("independent", "no_adjust")  # they exclude each other, so either flag takes the place of both settings


def _texts(value: Any) -> list[str]:
    """Every string within lists and dicts."""
    if isinstance(value, dict | list):
        return [text for one in (value.values() if isinstance(value, dict) else value) for text in _texts(one)]
    return [value] if isinstance(value, str) else []


def _folder(flags: Mapping[str, Any]) -> Path:
    """Where the files that the settings name are looked for: beside FILE, or else in the current folder."""
    return Path(flags["file"]).expanduser().parent if "file" in flags else Path()


def _reread(saved: FileReading, flags: Mapping[str, Any]) -> tuple[Source, dict[str, Path]]:
    """The saved reading under the command's own flags, and where each of its files is."""
    given, main = reading.arguments(flags), flags.get("file")
    files = {text: Path(text).expanduser() for text in _texts(given) if is_file(text)}
    if main is not None:
        if "path" not in saved.arguments:
            template = "These settings read {}. Leave {} out, and run this in their folder."
            raise InputError(say(template, listing(saved.files), File(main)))
        given["path"] = Path(main).name  # so that the report names no folder
        files[given["path"]] = Path(main).expanduser()
    still_named = _texts({name: value for name, value in saved.arguments.items() if name not in given})
    kept = [name for name in saved.files if name in still_named]
    files = {name: _folder(flags) / name for name in kept} | files
    return FileReading([path.resolve().name for path in files.values()], saved.arguments | given), files


def _rerun(saved: ModelSource, flags: Mapping[str, Any]) -> tuple[Source, dict[str, Path]]:
    """The saved run under the command's own flags, perhaps of another workbook. Values are added to those saved."""
    given, path = model.arguments(flags), Path(flags.get("file", saved.arguments["path"])).expanduser()
    if "values" in given:
        earlier = saved.arguments.get("values", {})
        given["values"] = {key: value for key, value in earlier.items() if key not in given["values"]} | given["values"]
    if given.keys() & {"net_benefit", "costs", "effects"}:
        others = ("costs", "effects") if "net_benefit" in given else ("net_benefit",)
        saved = replace(saved, arguments={name: one for name, one in saved.arguments.items() if name not in others})
    if "file" not in flags and saved.arguments["path"] != path.name:
        raise InputError("Under [model], name the workbook without its folder, and run this in that folder.")
    return ModelSource([path.name], saved.arguments | given | {"path": path.name}), {path.name: path}


def _source(saved: Source, flags: Mapping[str, Any]) -> tuple[Source, dict[str, Path]]:
    if isinstance(saved, FileReading):
        return _reread(saved, flags)
    if isinstance(saved, ModelSource):
        return _rerun(saved, flags)
    if reading.with_path(flags):
        raise InputError(f"These settings make a PSA by [{saved.section}]. Give no file, and no flag to read one.")
    return saved, {name: Path(name) for name in saved.files}


def _doubts(saved: Settings, source: Source, psa: PSA) -> list[str]:
    """Those about a new run that the report would not find by itself."""
    found: list[str] = []
    kept = [name for name in source.files if name in saved.source.files]
    if new := [name for name in source.files if name not in kept]:
        template = "{} was read beside {}, by the saved name. Check that the draws are the same."
        found += [say(template, listing(kept), listing(new))] if kept else []
    if not saved.set_up_for:
        found = [*(found or saved_apart(psa)), *beyond_the_range(psa), *known_by_place(psa)]
    return found


def _opened(a: Namespace) -> Settings:
    path = Path(a.settings).expanduser()
    with open(path, "rb") as stream:
        saved = file.loads(stream.read(file.LARGEST + 1), a.settings)
    if Path(a.output).exists() and path.samefile(a.output):
        raise InputError(
            say("{} holds the settings, and will not be overwritten. Choose another name.", File(a.output))
        )
    return saved


@contextmanager
def program_of(a: Namespace) -> Iterator[Program]:
    """While the program is in use, it can open no file but those of the command and of the settings."""
    saved, flags = _opened(a), given_flags(a)
    accepted = ACCEPTED | set(model.ASK_FOR_A_RUN) if isinstance(saved.source, ModelSource) else ACCEPTED
    if refused := [name for name in flags if name not in accepted]:
        raise InputError(f"{flag_of(refused[0])} cannot be given with --settings. Change it in the settings file.")
    source, files = _source(saved.source, flags)
    values = dict(saved.values)
    if any(name in flags for name in _ADJUSTING):
        values = {name: value for name, value in values.items() if name not in _ADJUSTING}
    values |= plain_values(flags)
    if "labels_file" in values:
        values["labels_file"] = str(_folder(flags) / values["labels_file"])
    program = Program(replace(saved, source=source, values=values), n_jobs=a.jobs)
    with only_files(files):
        with without_doubts():  # the doubts are among the notes, which are printed
            if agreed := agreed_discounts(flags, program.value(program.made)):  # other options keep theirs
                values["agreed_discount"] = values.get("agreed_discount", {}) | agreed
                program = replace(program, settings=replace(program.settings, values=values))
            psa = program.psa
        doubted = provenance_of(psa).saying(doubts=_doubts(saved, source, psa))
        program.value.keep(program.read, with_provenance(psa, doubted))
        yield program
