"""A workbook that may be run: where its results are, what the cells that were typed hold, and a window on a sheet."""

import re
from functools import cached_property
from typing import Any

from voi._app import sheet
from voi._app.model_form import VIEW, argument_of_cell
from voi._app.model_view import Book, Named, Shown, Window
from voi._app.tasks import Typed, text_of
from voi._app.words import problem_of
from voi._core.errors import InputError
from voi._core.progress import announce
from voi._data.psa import OUTPUTS
from voi._io.addresses import letter
from voi._model import results
from voi._model.book.cells import Cell, Error, address_of, position_of
from voi._model.given import Wanted
from voi._model.model import Model

ROWS, COLUMNS = 60, 30  # of a window. Blank ones are not shown
BEFORE = 6  # rows or columns to show before a cell that is sought
MOST_LIKELY = 12  # cells of each role
LONGEST_FORMULA = 200


def _as_text(value: Any) -> str:
    if isinstance(value, Error):
        return value.code
    return str(value).upper() if isinstance(value, bool) else sheet.cell_as_text(value)


def _part_around(filled: list[int], sought: int, size: int) -> tuple[list[int], int | None, int | None]:
    """The rows or columns to show; and one to seek for the earlier ones, and for the later, if there are any."""
    place = sum(one < sought for one in filled)
    start = 0 if place < size - BEFORE else place - BEFORE
    earlier = filled[max(start - size + BEFORE, 0)] if start else None
    later = filled[start + size] if start + size < len(filled) else None
    return filled[start : start + size], earlier, later


class OpenModel:
    def __init__(self, name: str) -> None:
        self.name, self.model = name, Model(name)
        self.book, self.labels = self.model.book, self.model.labels
        self.is_random = self.book.is_random

    @cached_property
    def has_formulas(self) -> bool:
        return any(re.search(rb"<(\w+:)?f[ >]", self.book.xml_of(position)) for position in self.book.own_sheets)

    @cached_property
    def _found(self) -> dict[str, dict[str, str]]:
        """The cells that a run would take for the results, by role and option. Empty if it could not tell."""
        announce("Looking for the results")
        try:
            found = results.from_saved_psa(self.model.saved, self.labels, {})
        except results.NoResults:
            return {}
        return {role: {option: one.text for option, one in own.items()} for role, own in found.wanted.items()}

    @cached_property
    def _likely(self) -> list[results.Likely]:
        """The likeliest first."""
        likely = results.likely_results(self.book, self.labels)
        chosen = {one for role in OUTPUTS for one in [own for own in likely if own.role == role][:MOST_LIKELY]}
        return [one for one in likely if one in chosen]

    def _shown(self, cell: Cell) -> Shown:
        own = self.book.sheet(cell[0])
        written, value = own.formulas.get(cell[1:]), own.values.get(cell[1:])
        # A shared formula is written as for its first cell, so it would mislead in any other.
        is_own = written is not None and (written.row, written.column) == cell[1:]
        formula = f"={written.text[:LONGEST_FORMULA]}" if written and is_own else ""
        return Shown(self.book.address(cell), _as_text(value), isinstance(value, float), written is not None, formula)

    def _cell_of(self, text: str, argument: str) -> Cell | None:
        """The cell, unless the text is a range or a formula."""
        area = Wanted.of(self.book, text, argument).area(self.book)
        return area.corner if area and area.is_cell else None

    def _named(self, text: str, argument: str) -> Named:
        try:
            cell = self._cell_of(text, argument)
        except InputError as error:
            return Named(text, error=problem_of(error).text)
        return Named(text, self._shown(cell), self.labels.in_words(cell)) if cell else Named(text)

    def _window(self, typed: Typed) -> Window:
        """At first it is where the likeliest result is."""
        names = [self.book.sheet_names[position] for position in self.book.own_sheets]
        sought = self._likely[0].cell if self._likely else (0, 1, 1)
        name = text_of(typed, f"{VIEW}sheet")
        if name in names and names.index(name) != sought[0]:
            sought = names.index(name), 1, 1
        position, row, column = sought
        window = Window(names, names[position], control=f"{VIEW}at.{names[position]}.from")
        if at := text_of(typed, window.control).strip().replace("$", ""):
            if re.fullmatch(r"[A-Za-z]{1,3}[1-9][0-9]{0,6}", at):
                row, column = position_of(at)
            else:
                window.error = "Give a cell of this sheet, such as F120."
        window.sought = self.book.address((position, row, column))
        own = self.book.sheet(position)
        filled = own.values.keys() | own.formulas.keys()
        rows, up, down = _part_around(sorted({place[0] for place in filled}), row, ROWS)
        columns, left, right = _part_around(sorted({place[1] for place in filled}), column, COLUMNS)
        moves = {"↑ Earlier rows": (up, column), "↓ Later rows": (down, column)}
        moves_across = {"← Earlier columns": (row, left), "→ Later columns": (row, right)}
        for words, (to_row, to_column) in (*moves.items(), *moves_across.items()):
            if to_row and to_column:
                window.moves[words] = address_of(to_row, to_column)
        window.letters = [letter(k - 1) for k in columns]
        window.rows = {number: [self._shown((position, number, k)) for k in columns] for number in rows}
        return window

    def view(self, typed: Typed) -> Book:
        found = self._found
        texts = {text: role for role, own in found.items() for text in own.values()}
        texts |= {text_of(typed, name).strip(): argument for name in typed if (argument := argument_of_cell(name))}
        sheets = [one.cell[0] for one in self._likely]
        likely = sorted(self._likely, key=lambda one: (sheets.index(one.cell[0]), one.cell))  # each sheet's together
        return Book(
            self.name,
            found,
            [(one.role, Named(one.address, self._shown(one.cell), one.label)) for one in likely],
            {text: self._named(text, argument) for text, argument in texts.items() if text},
            self._window(typed),
        )
