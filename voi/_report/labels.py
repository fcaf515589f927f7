"""The names that a committee should read, and groups of inputs: from a mapping or a small file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from voi._core.errors import InputError, doubt, listing
from voi._core.messages import Arg, message_of, say
from voi._core.types import FilePath
from voi._io.formats.characters import as_utf8

Labels: TypeAlias = Mapping[str, str] | FilePath


def _as_text(cell: Any) -> str:
    """A spreadsheet holds the name 2 as the number 2.0."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _rows(path: Path) -> list[list[str]]:
    """The cells of a small table, as text."""
    import csv

    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
            cells = CalamineWorkbook.from_path(path).get_sheet_by_index(0, load_merged_cells=False).to_python()
            return [list(map(_as_text, row)) for row in cells]
        guessed: list[str] = []
        text = as_utf8(path.read_bytes(), None, path.name, guessed).decode("utf-8-sig")
        if guessed:
            doubt(f"{path.name} was taken to be Western European text. If its labels look wrong, save it as UTF-8.")
        if path.suffix.lower() == ".json":
            return [[name, str(label)] for name, label in dict(json.loads(text)).items()]
    except (OSError, ValueError, TypeError, CalamineError) as error:
        raise InputError(say("Cannot read the labels in {}: {}", path.name, message_of(error))) from None
    lines = [line for line in text.splitlines(keepends=True) if line.strip() and not line.startswith("sep=")]
    return list(csv.reader(lines, delimiter=max(",;\t", key="".join(lines[:1]).count)))


def read_labels(given: Any, known: list[str]) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The label of each input or option, and the inputs of each group. A file's columns are name, label and group."""
    if isinstance(given, Mapping | None):
        rows = [[str(name), str(label), ""] for name, label in (given or {}).items()]
    elif isinstance(given, str) or hasattr(given, "__fspath__"):
        rows = [
            [cell.strip() for cell in (*row, "", "")] for row in _rows(Path(given).expanduser()) if "".join(row).strip()
        ]
        if len(rows) < 2 and not any(row[0] in known for row in rows):
            raise InputError(f"{Path(given).name} has no labels. Give a row for each name, with its label beside it.")
        if rows[0][0] not in known:  # a header, which may put the columns in any order
            head = [cell.casefold() for cell in rows.pop(0)]
            named = [head.index(word) if word in head else None for word in ("name", "label", "group")]
            order = [k if k is not None else at if at not in named else len(head) - 1 for at, k in enumerate(named)]
            rows = [[(row + [""] * len(head))[k] for k in order] for row in rows]
    else:
        raise InputError(
            say("{} must map names to labels, or be a file with the columns name, label and group.", Arg("labels"))
        )
    if strangers := [row[0] for row in rows if row[0] not in known]:
        doubt(
            say(
                "There is no input or option called {}, so its label was not used. Check {}.",
                listing(strangers),
                Arg("labels"),
            )
        )
    labels = {name: label for name, label, *_ in rows if name in known and label}
    shown = [labels.get(name, name) for name in dict.fromkeys(known)]
    if twice := sorted({label for label in shown if shown.count(label) > 1}):
        raise InputError(say("Two names would both be shown as {}. Give each its own label.", listing(twice)))
    groups: dict[str, list[str]] = {}
    for name, _, group, *_ in rows:
        if group and name in known:
            groups.setdefault(group, []).append(name)
    return labels, groups
