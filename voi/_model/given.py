"""What the user names in a workbook: the cells to set, and the cells or formulas to keep."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from voi._core.errors import InputError, listing, unknown
from voi._core.messages import Arg, Phrase, advice, message_of, say
from voi._data.record import Entry, doubted
from voi._model import limits, places
from voi._model.book.cells import BLANK, Area, Cell, Fixed
from voi._model.book.parser import parse
from voi._model.book.sheet import Entered, Written
from voi._model.book.syntax import Call, Name, Node, Rectangle, Reference, nodes_in
from voi._model.book.workbook import Workbook
from voi._model.engine.context import Here
from voi._model.engine.operators import number_in
from voi._model.engine.ranges import Value
from voi._model.evaluator import Edits, Evaluator
from voi._model.limits import CannotRun

_WORDS: dict[str, Fixed] = {"": BLANK, "TRUE": True, "FALSE": False}


@contextmanager
def _about(argument: str, text: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(say("In {}, {!r}: {}", Arg(argument), text, message_of(error))) from None


def _sheet_of_name(book: Workbook, node: Name, sheet: int | None) -> int | None:
    """The one sheet that has this name, if it is neither the workbook's own nor that of `sheet`."""
    key = node.name.casefold()
    if places.defined_name(book, node, sheet) or key in book.tables:
        return None
    sheets = [scope for scope, name in book.names if name == key and isinstance(scope, int)]
    if not sheets or node.sheet:
        names = [one.name for one in book.names.values() if not one.is_hidden]
        if names:
            raise unknown("name", node.name, names)
        raise InputError("the workbook has no defined names. Give a cell, such as Results!B5.")
    if len(sheets) > 1 or sheet is not None:
        example = f"{book.sheet_names[sheets[0]]}!{node.name}"
        raise InputError(say("that name belongs to a sheet. Give the sheet too, as in {!r}.", example))
    return sheets[0]


def _checked_sheet(book: Workbook, tree: Node, sheet: int | None = None) -> int:
    """The sheet that a formula's bare references are on. Every name in it must exist."""
    nodes = nodes_in(tree)
    lets = [node for node in nodes if isinstance(node, Call) and node.name == "LET"]
    variables = {one.name.casefold() for let in lets for one in let.arguments[:-1:2] if isinstance(one, Name)}
    for node in nodes:
        if isinstance(node, Name) and node.name.casefold() not in variables:
            own = _sheet_of_name(book, node, sheet)
            sheet = sheet if own is None else own
    for node in nodes:
        reference = node.first if isinstance(node, Rectangle) else node
        if isinstance(reference, Reference) and reference.sheet:
            places.sheet_position(book, reference.sheet)
        elif isinstance(reference, Reference) and sheet is None and len(book.own_sheets) > 1:
            raise InputError(say("give the sheet too, as in {!r}.", book.address((0, 5, 2))))
    return sheet or 0


def _with_quotes(book: Workbook, text: str) -> str:
    """A sheet's name may be given without the quotes that a formula would need, as in Life table!B2."""
    sheet, _, rest = text.rpartition("!")
    if sheet and book.position_of(sheet) is not None:
        return "'" + sheet.replace("'", "''") + "'!" + rest
    return text


@dataclass(frozen=True)
class Wanted:
    """A cell, a name or a formula whose draws are to be kept."""

    text: str
    tree: Node
    sheet: int

    @classmethod
    def of(cls, book: Workbook, given: Any, argument: str) -> "Wanted":
        is_number = isinstance(given, int | float | np.number) and not isinstance(given, bool)
        if not is_number and not isinstance(given, str):
            template = "Each of the {} must be a cell, a name or a formula, such as Results!B5; not {!r}."
            raise InputError(say(template, Arg(argument), given))
        text = repr(float(given)) if is_number else given.strip()
        with _about(argument, text):
            tree = parse(_with_quotes(book, text.removeprefix("="))).tree
            return cls(text, tree, _checked_sheet(book, tree))

    def value(self, evaluator: Evaluator) -> tuple[Here, Value]:
        """Row 0 stands for the formula itself, as the place of its errors and random numbers."""
        evaluator.recorder.cell = place = (self.sheet, 0, 0)
        here = Here(evaluator, self.sheet, 1, 1, place, is_array=True, path=(self.text,))
        return here, here.evaluate(self.tree)

    def area(self, book: Workbook) -> Area | None:
        """The cells that it names, unless it is a formula."""
        if not all(isinstance(node, Reference | Rectangle | Name) for node in nodes_in(self.tree)):
            return None
        evaluator = Evaluator(book, {})
        value = evaluator.finished(lambda: self.value(evaluator)[1])
        return value if isinstance(value, Area) else None


def _content(given: Any, area: Area, book: Workbook) -> Fixed | Written:
    """Text is taken as if it were typed in, so "1" is a number; unless the cell holds a number as text already."""
    given = given.item() if isinstance(given, np.generic) else given
    if isinstance(given, bool):
        return given
    if isinstance(given, int | float) and math.isfinite(given):
        return float(given)
    if not isinstance(given, str):
        raise InputError(say("give a number, text, a truth value or a formula; not {!r}.", given))
    if given.startswith("="):
        written = Written(_with_quotes(book, given[1:]), area.top, area.left, Entered.GIVEN, area)
        _checked_sheet(book, book.parsed(written).tree, area.sheet)
        return written
    typed = _WORDS.get(given.upper(), number_in(given))
    saved = book.sheet(area.sheet).values.get((area.top, area.left))
    is_kept_as_text = isinstance(typed, float) and isinstance(saved, str) and number_in(saved) is not None
    return given if typed is None or is_kept_as_text else typed


def _contents(given: Any, area: Area, book: Workbook) -> dict[Cell, Fixed | Written]:
    limits.check(area.height * area.width, "cells in a range")
    if np.ndim(np.asarray(given, object)) == 0:
        return dict.fromkeys(area.cells(), _content(given, area, book))
    values = np.asarray(given, object)
    is_line = values.ndim == 1 and min(area.height, area.width) == 1 and len(values) == area.height * area.width
    if not is_line and values.shape != (area.height, area.width):
        shape = " by ".join(map(str, values.shape))
        raise InputError(f"there are {shape} values for {area.height} by {area.width} cells. Give one for each.")
    return {cell: _content(one, Area.of(cell), book) for cell, one in zip(area.cells(), values.flat, strict=True)}


def edits_by_key(book: Workbook, values: Any) -> dict[str, Edits]:
    """For each key of `values`, what goes into each of its cells."""
    if not isinstance(values, Mapping):
        raise InputError(say("{} must give a value for each cell, by its address or name.", Arg("values")))
    found: dict[str, Edits] = {}
    for key, given in values.items():
        wanted = Wanted.of(book, key, "values")
        with _about("values", wanted.text):
            area = wanted.area(book)
            if area is None:
                raise CannotRun("that is not a cell or a range. Give one, such as Parameters!D3.")
            found[key] = _contents(given, area, book)
    return found


def about_kinds(book: Workbook, edits: Iterable[tuple[str, Edits]]) -> Iterator[Entry]:
    """A sum passes over text in silence, and to a formula such as IF(B1="1", ...) the number 1 is not the text "1"."""
    texts: dict[str, None] = {}
    numbers: dict[str, None] = {}
    for key, own in edits:
        for (sheet, row, column), content in own.items():
            saved = book.sheet(sheet).values.get((row, column))
            if isinstance(content, str) and isinstance(saved, float):
                texts[key] = None
            elif isinstance(content, float) and isinstance(saved, str) and number_in(saved) is not None:
                numbers[key] = None
    if texts:
        template = (
            "Text was put into {}, in place of a number. Write a number with a point, as in 0.5, and begin a formula "
            "with its own equals sign."
        )
        yield doubted(say(template, listing(texts)))
    if numbers:
        as_text = Phrase(python='as text, such as "1"', app="with an apostrophe first, as in '1")
        template = "{} holds a number as text, and was set to a number.{}"
        yield doubted(say(template, listing(numbers), advice(" If the model tests for text, give it {}.", as_text)))


def about_spelling(book: Workbook, edits: Iterable[tuple[str, Edits]]) -> Iterator[Entry]:
    """A misspelt choice, such as "Weibul", would send an IF down its last branch."""
    texts = {(key, content) for key, own in edits for content in own.values() if isinstance(content, str)}
    known = {text.casefold(): text for text in book.texts()} if texts else {}
    for key, text in sorted(texts):
        if text.casefold() not in known and (near := get_close_matches(text.casefold(), known, 1)):
            template = "{!r} was set to {!r}, which the workbook does not have. Did you mean {!r}?"
            yield doubted(say(template, key, text, known[near[0]]))
