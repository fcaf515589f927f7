"""The settings as a small TOML file. docs/app.md has its format."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import tomli_w

from voi._core.errors import InputError, doubt, listing, unknown
from voi._core.messages import IN_PYTHON, File, joined, message_of, say
from voi._io.formats.characters import as_utf8
from voi._settings.needs import check_for_report, check_price_without_choices
from voi._settings.settings import FIELDS, SECTIONS, Settings
from voi._settings.shapes import all_of, is_file_name, is_text, longest_integer
from voi._settings.sources import SOURCES, FileReading, Source

FORMAT = 2
LARGEST = 2_000_000  # bytes
_MOST_BITS = 256  # in a whole number: room for any seed, and far within the range of a float
_HEAD = "# Settings of a voi analysis. Open them in `voi app`, or run: voi report FILE --settings THIS_FILE\n"
_OF_NAMES = ("labels", "groups", "set_up_for")  # the tables that hold no declared settings


_OF_THE_FORMS = {  # the tables that hold what was typed in the app's boxes, each with its comment
    "unfinished": "These were blank or could not be read. Finish them in the app; or above, and delete this table.",
    "unused": "These were typed in the app, and have no use with the settings above.",
}


@dataclass
class Saved:
    """All that a file holds. Beside the settings there may be texts, by the name of their control in the app."""

    settings: Settings
    unfinished: dict[str, list[str]] = field(default_factory=dict)
    unused: dict[str, list[str]] = field(default_factory=dict)

    def as_text(self) -> str:
        tables = [
            f"\n# {comment}\n{tomli_w.dumps({name: dict(sorted(getattr(self, name).items()))})}"
            for name, comment in _OF_THE_FORMS.items()
            if getattr(self, name)
        ]
        return "".join([dumps(self.settings), *tables])

    def finished(self) -> Settings:
        """The settings, if a report can be made from them."""
        if self.unfinished:
            faults = joined(dict.fromkeys(_fault(name, texts) for name, texts in self.unfinished.items()), "; ")
            remedy = "Finish them in `voi app`; or in the file, and delete its table [unfinished]."
            raise InputError(say("These settings were saved unfinished: {}. {}", faults, remedy))
        check_for_report(self.settings)
        check_price_without_choices(self.settings.values)
        return self.settings


def _fault(control: str, texts: list[str]) -> str:
    name, is_part, _ = control.partition(".")
    if name in ("read", "effect"):
        return "the PSA was not confirmed in the Check step"
    if name in ("group", "member"):
        return "the groups are not complete"
    called = say("{} ({})", name, FIELDS[name].label) if name in FIELDS else say("{!r}", name)
    if is_part:
        return say("{} is not complete", called)
    typed = [text for text in texts if text.strip()]
    return say("{} cannot be {}", called, listing(typed)) if typed else say("{} is missing", called)


def dumps(settings: Settings) -> str:
    source = settings.source
    tables = {name: settings.of(fields) for name, fields in SECTIONS.items()}
    tables |= {"labels": settings.labels, "groups": settings.groups, "set_up_for": settings.set_up_for}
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


def _saved(contents: dict[str, Any]) -> Saved:
    for section, table in contents.items():
        for name, value in table.items() if isinstance(table, dict) else [(section, table)]:
            if longest_integer(value) > _MOST_BITS:
                raise InputError(f"{name} has a number that is far too long. Correct it.")
    _check_format(contents.pop("format", None))
    files, known = contents.pop("files", []), (*SOURCES, *SECTIONS, *_OF_NAMES, *_OF_THE_FORMS)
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
    settings = Settings(_source(files, contents), values, *(contents.get(name, {}) for name in _OF_NAMES))
    for name in _OF_THE_FORMS:
        if not all_of(contents.get(name, {}), dict, lambda texts: all_of(texts, list, is_text)):
            raise InputError(f'Under [{name}], each line must list texts, as in horizon = ["10"].')
    return Saved(settings, *(contents.get(name, {}) for name in _OF_THE_FORMS))


@contextmanager
def _in_the_file(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        # The user must find the key in the file, so every front end gets Python's spelling of it.
        raise InputError(say("{}: {}", File(where), IN_PYTHON.render(message_of(error)))) from None


def loads(data: bytes, where: str) -> Settings:
    saved = opened(data, where)
    with _in_the_file(where):
        return saved.finished()


def opened(data: bytes, where: str) -> Saved:
    """What the file holds, whether or not a report could be made from it."""
    file = File(where)
    if len(data) > LARGEST:
        raise InputError(say("{} is too large to hold settings. Give the .toml file that `voi app` saved.", file))
    guessed: list[str] = []
    text = as_utf8(data, None, say("{}", file), guessed).decode("utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    try:
        contents = tomllib.loads(text)
        longest_integer(contents)  # which fails if the tables are nested without end
    except (ValueError, RecursionError) as error:
        problem = say("{} is not a settings file in TOML: {}. Correct it, or save it again.", file, str(error))
        if "\\" in text:  # a path that was pasted on Windows, as a rule
            problem += " A text with a backslash needs single quotes, as in 'data\\psa.csv'."
        raise InputError(problem) from None
    with _in_the_file(where):
        saved = _saved(contents)
    if guessed:
        doubt(say("{} was taken to be Western European text. If its names look wrong, save it as UTF-8.", file))
    return saved
