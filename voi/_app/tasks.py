"""What passes between the server and the worker."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from voi._core.errors import InputError
from voi._report import chapters

Typed: TypeAlias = dict[str, list[str]]  # the contents of the forms, by the name of each control
STEPS = {"open": "Open", "check": "Check", **chapters.STEPS, "report": "Take away"}
MODEL_RUN = "model"  # the step of a task that runs the workbook. It belongs to the Check step
FORMATS = {"docx": "Word", "xlsx": "Excel", "html": "HTML"}


def text_of(typed: Typed, name: str, default: str = "") -> str:
    """What was typed in a control that has one value."""
    return "".join(typed.get(name, [default]))


@dataclass(frozen=True, eq=False)
class Task:
    """All that the worker is told. So a result is up to date exactly while its task is the same."""

    step: str
    files: dict[str, Path]
    given: Any  # the Settings; for the check of files, what was typed; or for a workbook or an effect, its Source
    form: str = ""  # of a report

    def __eq__(self, other: object) -> bool:
        return repr(self) == repr(other)  # as text, since the order of a dict counts


class FieldError(InputError):
    """A fault in one control of a form."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.field = name


@dataclass(frozen=True)
class Problem:
    text: str
    field: str = ""  # the control beside which it is shown
    of_the_settings: bool = True  # if so, it is cleared when the settings change


@dataclass
class Chapter:
    html: str = ""
    doubts: list[str] = field(default_factory=list)
    downloads: dict[str, bytes] = field(default_factory=dict)  # by file name
    terms: str = ""  # of the appraisal, in words
    lacks_r: bool = False  # whether the comparison with mgcv was left out for want of R or mgcv
    rows_needed: int | None = None  # by a verdict that cannot tell whether the study pays
