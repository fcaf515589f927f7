"""A PSA that was saved in the workbook. The reader finds it; it then shows where the results are, and tests the run."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from itertools import permutations
from typing import Any

import numpy as np

from voi._core.errors import InputError
from voi._core.format import amount
from voi._core.messages import Message, say
from voi._core.types import Array
from voi._data.psa import PSA, draws_in, outputs_of, provenance_of
from voi._data.record import Entry, doubted, remark
from voi._io.formats.files import File
from voi._io.formats.source import Source
from voi._io.readings.choice import Choice
from voi._io.readings.reading import Reading
from voi._model.book.cells import Cell
from voi._model.book.sheet import Entered
from voi._model.book.workbook import Workbook
from voi._model.evaluator import Refusal
from voi._model.proof import AsSaved

FEWEST_NUMBERS = 40  # typed or pasted, in a sheet that could hold a saved PSA
HIGHEST = 12  # rows above the first draw, for the live row
# Standard errors. A run is compared in a dozen ways or so, and should be doubted by chance once in thousands of runs.
TOO_FAR = 4.5
SMALLEST_COHORT = 5  # a smaller ratio may come of a change in the model, such as a longer horizon


def distance(ours: Array, saved: Array) -> float:
    """How many standard errors apart the means are, or the variances if those are further."""
    scale = np.sqrt(1 / len(ours) + 1 / len(saved))
    both = np.concatenate([ours - ours.mean(), saved - saved.mean()])
    rounding = 1e-3 * both.std() + 1e-9 * abs(saved.mean()) + 1e-150  # a saved PSA is often rounded
    of_means = abs(ours.mean() - saved.mean()) / (both.std() * scale + rounding)
    of_variances = abs(ours.var(ddof=1) - saved.var(ddof=1)) / ((both**2).std() * scale + rounding**2)
    return float(max(of_means, of_variances))


def _columns(psa: PSA, times: float = 1) -> dict[str, dict[str, Array]]:
    """By option and then by role, with effects as the model gives them."""
    sign = -1 if provenance_of(psa).lower_is_better else 1
    tables = {role: table if role == "costs" else sign * table for role, table in outputs_of(psa).items()}
    options = next(iter(tables.values())).columns
    return {option: {role: times * table[option].to_numpy() for role, table in tables.items()} for option in options}


def _cohorts_in(saved: PSA, psa: PSA) -> list[int]:
    """Round numbers by which the saved outputs may exceed ours, as when the user divided a cohort's by its size."""
    role = list(outputs_of(psa))[-1]  # effects vary less than costs
    theirs, ours = (np.abs(outputs_of(one)[role].to_numpy()).mean() for one in (saved, psa))
    if not 0 < SMALLEST_COHORT * ours < theirs:
        return []
    return [round(float(f"{theirs / ours:.{digits}g}")) for digits in (1, 2, 3)]


def _gaps(columns: dict[str, dict[str, Array]], first: str, second: str) -> dict[str, Array]:
    return {role: columns[second][role] - values for role, values in columns[first].items()}


def _furthest(ours: dict[str, Array], saved: dict[str, Array], what: Message) -> tuple[float, Message]:
    far, role = max((distance(ours[role], saved[role]), role) for role in ours)
    template = "{} of {} has a mean of {} and a standard deviation of {} here, against {} and {} there"
    figures = [amount(one) for values in (ours[role], saved[role]) for one in (values.mean(), values.std(ddof=1))]
    return far, say(template, "the " + role.removesuffix("s").replace("_", " "), what, *figures)


def disagreement(psa: PSA, saved: PSA, people: int = 1) -> tuple[float, Message]:
    """The worst distance between the two, and that in words. Options are matched by their values, not their names.

    The one with fewer options must be found in the other: each option, and each difference from its first option.
    The saved outputs are divided by `people`.
    """
    ours, theirs = _columns(psa), _columns(saved, 1 / people)
    has_totals = all(any(values.any() for values in own.values()) for side in (ours, theirs) for own in side.values())
    table: dict[tuple[Any, Any], tuple[float, Message]] = {}
    for one in ours if has_totals else ():
        table |= {(one, other): _furthest(ours[one], theirs[other], say("{!r}", one)) for other in theirs}
    are_ours_fewer = len(ours) <= len(theirs)
    first, *others = ours if are_ours_fewer else theirs
    fewer_pairs, more_pairs = (
        [(first, one) for one in others],
        list(permutations(theirs if are_ours_fewer else ours, 2)),
    )
    for a, b in fewer_pairs if are_ours_fewer else more_pairs:
        for pair in more_pairs if are_ours_fewer else fewer_pairs:
            what = say("{!r} less that of {!r}", b, a)
            table[(a, b), pair] = _furthest(_gaps(ours, a, b), _gaps(theirs, *pair), what)
    best: dict[Any, tuple[float, Message]] = {}
    for keys, found in table.items():
        key = keys[0 if are_ours_fewer else 1]
        best[key] = min(best.get(key, found), found, key=lambda one: one[0])
    worst = max(best, key=lambda key: best[key][0])
    # Where no option is near, the nearest is another by chance. The words are then about the one of the same name.
    return best[worst][0], table.get((worst, worst), best[worst])[1]


class SavedPSA:
    def __init__(self, book: Workbook, path: Any) -> None:
        self.book, self.path = book, path

    @cached_property
    def _choice(self) -> Choice | None:
        try:
            file = File(self.path)
            sources = {name: replace(one, blocks=cache(one.blocks)) for name, one in file.sources.items() if one.blocks}
            file.sources = {name: one for name, one in sources.items() if self._may_hold_draws(name, one)}
            return Choice(file, {}) if file.sources else None
        except InputError:
            return None

    def _may_hold_draws(self, name: str, source: Source) -> bool:
        """Whether it has numbers that go up and down at random, as a trace or a life table does not."""
        position = self.book.position_of(name)
        if position is None or self.book.xml_of(position).count(b"v>") < 2 * FEWEST_NUMBERS:
            return False
        try:
            return source.blocks is not None and bool(source.blocks(None))
        except InputError:
            return False

    @cached_property
    def readings(self) -> list[Reading]:
        """Those whose columns are named as costs and effects, or as net benefits."""
        return self._choice.named_readings() if self._choice else []

    def place_of(self, reading: Reading) -> Message:
        origins = provenance_of(reading.psa).origins
        return say("{:,} draws in {}", draws_in(reading.psa), origins[0].places[0] if origins else self.book.where)

    def _nearest(self, psa: PSA) -> tuple[float, Message, Message] | None:
        """The distance from the nearest reading, that in words, and the reading's place."""
        alike = [one for one in self.readings if outputs_of(one.psa).keys() == outputs_of(psa).keys()]
        found = [(*disagreement(psa, one.psa), self.place_of(one)) for one in alike]
        found += filter(None, (self._as_a_cohort(psa, one) for one in alike))
        return min(found, key=lambda one: one[0], default=None)

    def _as_a_cohort(self, psa: PSA, reading: Reading) -> tuple[float, Message, Message] | None:
        """As `_nearest`, if the reading agrees once it is divided by a cohort's size."""
        for people in _cohorts_in(reading.psa, psa):
            far, words = disagreement(psa, reading.psa, people)
            if far <= TOO_FAR:
                return far, words, say("{}, once that is divided by {:,}", self.place_of(reading), people)
        return None

    def remark_on(self, psa: PSA, as_saved: Callable[[], PSA | None]) -> Entry:
        """Whether the draws agree with it. `as_saved` runs the model without the user's own values."""
        nearest = self._nearest(psa)
        if nearest is None:
            why = "its results are of another kind" if self.readings else "none was found in the workbook"
            return remark(f"The draws were not checked against a saved PSA, as {why}.")
        far, words, place = nearest
        if far <= TOO_FAR:
            return remark(say("The means and spreads agree with those of the saved PSA, of {}.", place))
        if again := as_saved():
            far, words, place = self._nearest(again) or nearest
        if far <= TOO_FAR:
            template = "Without the values given for this run, the means and spreads agree with the saved PSA, of {}."
            return remark(say(template, place))
        template = (
            "The saved PSA, of {}, does not match the model as it stands: {}. The model or its settings may have been "
            "changed since that PSA was run, or it may hold other results. Run it again in Excel, and compare."
        )
        return doubted(say(template, place, words))

    def live_rows(self) -> tuple[Reading, list[dict[str, dict[str, Cell | None]]]] | None:
        """The plain reading; and for each row from which a macro may have copied it, the cell of each role and option.

        The cell is None for a comparator that the reader added.
        """
        try:
            reading = self._choice.chosen() if self._choice else None
        except InputError:
            return None
        origins = provenance_of(reading.psa).origins if reading else ()
        if reading is None or self._choice is None or self._choice.file is None or len(origins) != 1:
            return None
        sheet = self.book.position_of(reading.arguments.get("sheet") or next(iter(self._choice.file.sources)))
        rows = origins[0].rows.tolist()
        columns = None if sheet is None else self._columns_of(reading.psa, sheet, rows)
        if sheet is None or columns is None:
            return None
        found = []
        for row in self._rows_to_try(sheet, min(rows)):
            cells = [(sheet, row, column) for own in columns.values() for column in own.values() if column]
            if all(self._is_live(cell, set(rows)) for cell in cells):
                found.append(
                    {
                        role: {option: (sheet, row, column) if column else None for option, column in own.items()}
                        for role, own in columns.items()
                    }
                )
        return (reading, found) if found else None

    def _rows_to_try(self, sheet: int, first: int) -> Iterator[int]:
        """Upward from the draws. If each draw is itself a row of live formulas, the first of them."""
        if any(cell[:2] == (sheet, first) for cell in self.book.random_cells()):
            yield first
            return
        yield from range(first - 1, max(first - 1 - HIGHEST, 0), -1)

    def _columns_of(self, psa: PSA, sheet: int, rows: list[int]) -> dict[str, dict[str, int]] | None:
        """Each output's column in the sheet, known by its first values; or 0 if it is zero throughout."""
        cells, rows = self.book.sheet(sheet), rows[:8]
        starts = {tuple(cells.values.get((row, k)) for row in rows): k for k in range(cells.width, 0, -1)}
        found: dict[str, dict[str, int]] = {}
        for option, own in _columns(psa).items():
            for role, values in own.items():
                column = starts.get(tuple(values[: len(rows)].tolist())) if values.any() else 0
                if column is None:
                    return None
                found.setdefault(role, {})[option] = column
        return found

    def _is_live(self, cell: Cell, draws: set[int]) -> bool:
        """Whether it is a formula, and no summary of the draws."""
        written = self.book.sheet(cell[0]).formulas.get(cell[1:])
        is_heading = isinstance(self.book.sheet(cell[0]).values.get(cell[1:]), str)
        if written is None or written.entered is Entered.DATA_TABLE or is_heading:
            return False
        waiting = [cell]
        read: set[Cell] = set()
        while waiting and len(read) < 50:  # a summary may be shown through a cell or two elsewhere
            try:
                more = set(AsSaved(self.book).cells_read_by(waiting.pop(0))) - read
            except Refusal:
                return True  # running it will say why
            read |= more
            waiting += sorted(one for one in more if one[1:] in self.book.sheet(one[0]).formulas)
        return not any(
            sheet == cell[0] and row in draws and row != cell[1] and column == cell[2] for sheet, row, column in read
        )
