"""Printing a result, or writing it to a file."""

import sys
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from voi._cli.voice import CommandVoice
from voi._core.errors import InputError
from voi._core.format import as_text, plain
from voi._core.messages import File, say
from voi._core.output import write_whole
from voi._drawing import export

DOCUMENTS = ("html", "docx")
_ENDINGS = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".html": "html", ".htm": "html", ".docx": "docx"}


@dataclass(frozen=True)
class PriceTable:
    """The table from `price_cuts`, to be written as any result is."""

    frame: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.frame

    def to_dict(self) -> dict[str, Any]:
        points = plain(pd.DataFrame(self.frame.attrs["turning_points"]))
        return plain(self.frame) | dict(self.frame.attrs) | {"turning_points": points}

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = self.frame.drop(columns=["best_from", "pays_until"], errors="ignore")
        return "Price cuts, with losses per person; 95% intervals", table, self.frame.attrs["findings"]


def form_of(a: Namespace) -> str:
    """The format that --format asks for, or that the output's name implies."""
    implied = _ENDINGS.get(Path(a.output or "").suffix.lower())
    form: str = a.format or implied or "table"
    if implied and form != implied:
        raise InputError(say("--format {} does not suit a file called {}. Leave --format out.", form, File(a.output)))
    if form in DOCUMENTS and a.command not in ("access", "compare", "design"):
        raise InputError("This command does not write a document. Use `voi report`, or write .csv, .json or .xlsx.")
    return form


def _as_text(result: Any, form: str, notes: list[str], voice: CommandVoice) -> str:
    title, table, remarks = result._parts_of_display()
    if form == "json":
        return export.as_json(voice.render_all(result.to_dict() | {"read": notes}))
    if form == "csv":  # it has no place for remarks; the doubts among them have been printed as warnings
        voice.tell(*(remark for remark in remarks if remark not in getattr(result, "_doubts", ())))
        return export.as_csv(result.to_frame())
    return as_text(voice.render(title), table, voice.render_all(remarks), most=None) + "\n"


def show(result: Any, a: Namespace, notes: list[str], voice: CommandVoice, sources: list[Any]) -> None:
    """`notes` say how the PSA was read, and `sources` are the files that must not be overwritten."""
    form = form_of(a)
    if form in (*DOCUMENTS, "xlsx"):
        remarks = voice.render_all(notes + result._parts_of_display()[2])
        if a.command == "compare":
            document = result._document(a.currency or "")
            document.sheets["Notes"] = remarks
            from voi._drawing.write import write

            write(document, a.output, sources)
        else:
            from voi._drawing.excel import as_xlsx

            write_whole(a.output, as_xlsx(result.to_frame(), remarks), sources)
        return
    text = _as_text(result, form, notes, voice)
    if a.output is None:
        sys.stdout.write(text)
        sys.stdout.flush()
        return
    if form == "csv":
        text = export.for_excel(text)
    write_whole(a.output, text, sources)
