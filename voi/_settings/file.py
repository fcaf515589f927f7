"""The settings as a small TOML file. docs/app.md has its format."""

import tomllib
from typing import Any

import tomli_w

from voi._core.errors import InputError, doubt, unknown
from voi._io.formats.text import as_utf8
from voi._settings.settings import FIELDS, SECTIONS, Settings

FORMAT = 1
LARGEST = 2_000_000  # bytes
_HEAD = "# Settings of a voi analysis. Open them in `voi app`, or run: voi report FILE --settings THIS_FILE\n"
_WHOLE = ("reading", "labels", "groups")  # the tables that are not made of fields


def dumps(settings: Settings) -> str:
    tables = {name: settings.of(fields) for name, fields in SECTIONS.items()}
    tables = {"reading": settings.reading, **tables, "labels": settings.labels, "groups": settings.groups}
    return _HEAD + tomli_w.dumps({"format": FORMAT, "files": settings.files} | {k: v for k, v in tables.items() if v})


def _settings(contents: dict[str, Any]) -> Settings:
    if type(version := contents.pop("format", None)) is not int or version < 1:
        raise InputError(f"It has no line such as format = {FORMAT}, so it does not hold voi's settings.")
    if version > FORMAT:
        raise InputError(f"It has format {version}, and this voi reads up to format {FORMAT}. Install a later voi.")
    files = contents.pop("files", [])
    values: dict[str, Any] = {}
    for section, table in contents.items():
        if section not in (*SECTIONS, *_WHOLE) or not isinstance(table, dict):
            raise unknown("section", section, [name for name in (*SECTIONS, *_WHOLE) if name != section])
        for name in table.keys() - SECTIONS.get(section, table).keys():
            if name in FIELDS:
                home = next(one for one in SECTIONS if name in SECTIONS[one])
                raise InputError(f"{name} stands under [{section}]. Move it under [{home}].")
            raise unknown(f"setting under [{section}]", name, SECTIONS[section])
        values |= table if section in SECTIONS else {}
    return Settings(files, values=values, **{name: contents.get(name, {}) for name in _WHOLE})


def loads(data: bytes, where: str) -> Settings:
    if len(data) > LARGEST:
        raise InputError(f"{where} is too large to hold settings. Give the .toml file that `voi app` saved.")
    guessed: list[str] = []
    text = as_utf8(data, None, where, guessed).decode("utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    try:
        settings = _settings(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{where} is not a settings file in TOML: {error}. Correct it, or save it again.") from None
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if guessed:
        doubt(f"{where} was taken to be Western European text. If its names look wrong, save it as UTF-8.")
    return settings
