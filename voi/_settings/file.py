"""The settings as a small TOML file. docs/app.md has its format."""

import tomllib
from typing import Any

import tomli_w

from voi._core.errors import InputError, doubt, unknown
from voi._core.messages import IN_PYTHON, File, message_of, say
from voi._io.formats.text import as_utf8
from voi._settings.needs import check_for_report, check_price_without_choices
from voi._settings.settings import SECTIONS, Settings
from voi._settings.shapes import all_of, is_file_name
from voi._settings.sources import SOURCES, FileReading, Source

FORMAT = 2
LARGEST = 2_000_000  # bytes
_HEAD = "# Settings of a voi analysis. Open them in `voi app`, or run: voi report FILE --settings THIS_FILE\n"
_OF_NAMES = ("labels", "groups")  # the tables whose keys are the user's own


def dumps(settings: Settings) -> str:
    source = settings.source
    tables = {name: settings.of(fields) for name, fields in SECTIONS.items()}
    tables |= {"labels": settings.labels, "groups": settings.groups}
    contents = {"format": FORMAT, "files": source.files, source.section: source.table()}
    return _HEAD + tomli_w.dumps(contents | {name: table for name, table in tables.items() if table})


def _check_format(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"It has no line such as format = {FORMAT}, so it does not hold voi's settings.")
    if version > FORMAT:
        raise InputError(f"It has format {version}, and this voi reads up to format {FORMAT}. Install a later voi.")


def _source(files: Any, tables: dict[str, Any]) -> Source:
    if not all_of(files, list, is_file_name):
        raise InputError(f"files must list the names of files, without their folders; not {files!r}.")
    given = [section for section in SOURCES if section in tables] or [FileReading.section]
    if len(given) > 1:
        raise InputError(f"Both [{given[0]}] and [{given[1]}] say where the PSA comes from. Keep one.")
    return SOURCES[given[0]].from_table(files, tables.get(given[0], {}))


def _check_place(name: str, section: str) -> None:
    homes = [one for one in SECTIONS if name in SECTIONS[one]]
    if not homes:
        raise unknown(f"setting under [{section}]", name, SECTIONS[section])
    if section not in homes:
        raise InputError(f"{name} stands under [{section}]. Move it under [{homes[0]}].")


def _settings(contents: dict[str, Any]) -> Settings:
    _check_format(contents.pop("format", None))
    files, known = contents.pop("files", []), (*SOURCES, *SECTIONS, *_OF_NAMES)
    values: dict[str, Any] = {}
    for section, table in contents.items():
        if section not in known or not isinstance(table, dict):
            raise unknown("section", section, [name for name in known if name != section])
        if section in SECTIONS:
            for name in table:
                _check_place(name, section)
            values |= table
    if "labels_file" in values and not is_file_name(values["labels_file"]):
        raise InputError(f"labels_file must be the name of a file, without its folders; not {values['labels_file']!r}.")
    settings = Settings(_source(files, contents), values, contents.get("labels", {}), contents.get("groups", {}))
    check_for_report(settings)
    check_price_without_choices(settings.values)
    return settings


def loads(data: bytes, where: str) -> Settings:
    file = File(where)
    if len(data) > LARGEST:
        raise InputError(say("{} is too large to hold settings. Give the .toml file that `voi app` saved.", file))
    guessed: list[str] = []
    text = as_utf8(data, None, say("{}", file), guessed).decode("utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    try:
        settings = _settings(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        problem = say("{} is not a settings file in TOML: {}. Correct it, or save it again.", file, str(error))
        raise InputError(problem) from None
    except InputError as error:
        # The user must find the key in the file, so every front end gets Python's spelling of it.
        raise InputError(say("{}: {}", file, IN_PYTHON.render(message_of(error)))) from None
    if guessed:
        doubt(say("{} was taken to be Western European text. If its names look wrong, save it as UTF-8.", file))
    return settings
