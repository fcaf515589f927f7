"""Undo and Redo, for the files and for how they are read."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from voi._app.effect_form import EFFECT
from voi._app.model_form import MODEL, SOURCE, VIEW
from voi._app.pointing import FIRST, HOW, LAST, MARKS, POINT, SHEET
from voi._app.tasks import Typed
from voi._io import limits
from voi._io.parts import PROPORTIONS

MOST_CHANGES = 200
_OF_A_COLUMN = re.compile(rf"{re.escape(MARKS)}(role|option|part)\.(.*)")
_WORDS = {  # by how a control's name begins
    HOW: "the choice of reading",
    SOURCE: "the choice of where the draws come from",
    SHEET: "the choice of sheet",
    FIRST: "the first row",
    LAST: "the last row",
    MODEL: "the change to the model’s form",
    EFFECT: "the change to the meta-analysis",
    **{f"read.{kind}": f"the choice of {kind}" for kind in PROPORTIONS},
    **{f"read.{name}.": f"the change of {name}" for name in PROPORTIONS.values()},
    **dict.fromkeys(("read.holds.", f"{MARKS}holds."), "the use of a file or sheet"),
}
# Controls whose every change is a choice. In any other, a run of keystrokes is one change.
_CHOICES = (HOW, SOURCE, SHEET, f"{MARKS}role.", f"{MARKS}holds.", "read.holds.", "read.subgroups", "read.scenarios")


def is_of_the_reading(control: str) -> bool:
    """Whether the control is in the Check step, and does more than choose what is shown."""
    is_a_view = control in ("read.row", "read.sheet") or control.startswith(VIEW)
    return control.startswith(("read.", EFFECT)) and not is_a_view


def in_words(edits: Typed) -> str:
    """What was changed, to follow "Undo"."""
    if edits.get(HOW) == [POINT]:
        return "the turn to pointing"
    columns = [found for name in edits if (found := _OF_A_COLUMN.fullmatch(name))]
    keys = {found[2] for found in columns}
    if len(columns) == len(edits):
        if len(keys) > 1:
            return f"the marks of {len(keys)} columns"
        return f"the {'mark' if columns[0][1] == 'role' else 'name typed'} on “{keys.pop()}”"
    each = {next((words for start, words in _WORDS.items() if name.startswith(start)), "") for name in edits}
    return each.pop() if len(each) == 1 and all(each) else "the change to the reading"


@dataclass(frozen=True)
class Change:
    """What a change replaced."""

    words: str
    files: dict[str, Path]
    typed: Typed
    others: frozenset[str]  # the controls of later steps that it changed. What was typed in the rest stays
    state: Mapping[str, Any]  # of the session, by attribute
    box: str = ""  # the control in which the user may still be typing

    def restored(self, typed: Typed) -> Typed:
        def goes_back(name: str) -> bool:
            return name in self.others or is_of_the_reading(name)

        staying = {name: texts for name, texts in typed.items() if not goes_back(name)}
        return staying | {name: texts for name, texts in self.typed.items() if goes_back(name)}


def box_of(edits: Typed) -> str:
    """The one box that was typed in, if that is all that the edits are."""
    name = next(iter(edits))
    return name if len(edits) == 1 and not name.startswith(_CHOICES) else ""


class History:
    def __init__(self) -> None:
        self.done: list[Change] = []
        self.undone: list[Change] = []

    def add(self, change: Change) -> None:
        self.undone.clear()
        if not (change.box and self.done and self.done[-1].box == change.box):
            self.done.append(change)
        del self.done[:-MOST_CHANGES]

    def end_typing(self) -> None:
        """The next keystroke begins a change of its own."""
        self.done[-1:] = [replace(change, box="") for change in self.done[-1:]]

    @property
    def files(self) -> Iterator[Path]:
        return (path for change in (*self.done, *self.undone) for path in change.files.values())

    def fit_beside(self, open_files: Mapping[str, Path]) -> None:
        """Forget the oldest changes, while the copies that only they need exceed the limit of one upload."""
        while sum(path.stat().st_size for path in {*self.files} - {*open_files.values()}) > limits.LIMITS["bytes"]:
            del (self.done or self.undone)[0]
