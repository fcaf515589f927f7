"""Which cells are the model's sampled inputs.

Each RAND() leads to a cell. That cell is often only a stage in the sampling, such as a standard normal before a
Cholesky factor, a gamma before a Dirichlet share, or a log before a hazard ratio. The input is then the cell that
finishes the sampling, since that is what a study can measure. No information is lost, as a cell is replaced only by
all the cells that read it.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from voi._core.types import Array
from voi._io.draws.shape import is_rough
from voi._model.book.cells import Area, Cell
from voi._model.engine.program import Uniforms
from voi._model.engine.schedule import Graph
from voi._model.engine.steps import Op, Site, Varying
from voi._model.labels import FURTHEST, Labels
from voi._model.trace import PILOT, Trace

MOST_READERS = 400  # a cell that more cells read is in use, and no stage of the sampling
MOST_STAGES = 5
FEW_ROWS = 30  # of a table of samples: among so few, the row's number tells a regression all that the row does
_STANDARD = re.compile(r"\b(z\d*|u\d*|rand\w*|standard\w*|deviates?|variates?)\b|N ?\(0", re.IGNORECASE)
_LOG = re.compile(
    r"(?<![a-z])(log(?!istic|[ -]?(logistic|normal))|ln(?![a-z])|lor\b|lhr\b)|\bln(or|hr|rr)", re.IGNORECASE
)


def _are_samples(values: Array) -> bool:
    return len(np.unique(values)) > FEW_ROWS and is_rough(values)


@dataclass
class Sampled:
    value: Any  # a Varying; or a number, in a scenario that sets it
    cells: list[Cell]  # where it is made, and then its copies. None if it is only a part of a formula
    sites: list[Site]  # of the random numbers that it depends on
    table: Area | None = None  # the samples that it is picked from


class _Cells:
    """The cells that vary, as a graph. A cell is known by its step, which its copies share."""

    def __init__(self, trace: Trace) -> None:
        self.trace, self.sources, self.readers = trace, trace.graph, trace.graph.reversed(trace.needed)
        self.values = {value.step: value for value in trace.results if isinstance(value, Varying)}
        self.results = set(self.values)
        self.cells: dict[int, list[Cell]] = defaultdict(list)
        for cell, value in trace.used.items():
            if isinstance(value, Varying) and trace.needed[value.step]:
                self.values.setdefault(value.step, value)
                self.cells[value.step].append(cell)
        self._readers: dict[int, set[int]] = {}

    def walk(self, graph: Graph, start: int, most: float = np.inf) -> tuple[set[int], set[int]]:
        """The nearest cells in one direction, and the steps on the way to them."""
        cells: set[int] = set()
        between, waiting = set(), [start]
        while waiting and len(cells) <= most:
            for step in graph[waiting.pop()]:
                if step in self.values:
                    cells.add(step)
                elif step not in between:
                    between.add(step)
                    waiting.append(step)
        return cells, between

    def read_by(self, step: int) -> set[int]:
        if step not in self._readers:
            self._readers[step] = self.walk(self.readers, step, MOST_READERS)[0]
        return self._readers[step]

    def reads(self, step: int) -> set[int]:
        return self.walk(self.sources, step)[0]

    def may_replace(self, steps: Iterable[int], by: set[int]) -> bool:
        return 0 < len(by) <= MOST_READERS and not self.results & {*steps, *by}

    def random_steps(self, step: int) -> list[int]:
        found, waiting = {step}, [step]
        while waiting:
            new = set(self.sources[waiting.pop()]) - found
            found |= new
            waiting += new
        return sorted(found & self.trace.recorder.random.keys())


class _Finder:
    def __init__(self, trace: Trace, labels: Labels) -> None:
        self.trace, self.labels, self.graph = trace, labels, _Cells(trace)
        self.inputs: set[int] = set()
        self.uniform: dict[int, Array] = {}  # the random numbers of a cell that has one RAND(), and reads no other
        for step in trace.random_steps:
            self.inputs |= {step} if step in self.graph.values else self.graph.walk(self.graph.readers, step)[0]
        for step in self.inputs:
            cells, between = self.graph.walk(self.graph.sources, step)
            own = [trace.recorder.random[one] for one in {step, *between} if one in trace.recorder.random]
            if len(own) == 1 and not cells:
                self.uniform[step] = Uniforms(trace.seed)(own[0], 0, PILOT)
        self.draws = self._pilot()

    def _pilot(self) -> dict[int, Array]:
        """Some draws of the cells that could be stages of the sampling."""
        near = layer = set(self.inputs)
        for _ in range(MOST_STAGES):
            readers = map(self.graph.read_by, layer)
            layer = {one for own in readers if len(own) <= MOST_READERS for one in own} - near
            if len(near) + len(layer) > 20 * MOST_READERS:
                break
            near = near | layer
        steps = sorted(near)
        return dict(zip(steps, self.trace.pilot([self.graph.values[step] for step in steps]).values, strict=True))

    def _is(self, step: int, values: Array) -> bool:
        return step in self.draws and bool(np.allclose(self.draws[step], values, rtol=1e-9, atol=1e-12))

    def _replace(self, steps: Iterable[int], by: Iterable[int]) -> None:
        self.inputs = self.inputs - set(steps) | set(by)

    def _place(self, step: int) -> Cell:
        return self.graph.cells[step][0] if self.graph.cells.get(step) else (0, 0, 0)

    def _share_a_row(self, step: int, other: int) -> bool:
        return self._place(step)[:2] == self._place(other)[:2]

    def _groups(self, steps: set[int]) -> list[set[int]]:
        """The steps, gathered where one cell reads several of them."""
        groups: list[tuple[set[int], set[int]]] = []
        for step in sorted(steps):
            own, readers = {step}, set(self.graph.read_by(step))
            for members, theirs in [group for group in groups if group[1] & readers]:
                groups.remove((members, theirs))
                own, readers = own | members, readers | theirs
            groups.append((own, readers))
        return [members for members, _ in groups]

    def _readers_of(self, steps: Iterable[int]) -> set[int]:
        """Without any that only the others read, such as the total by which Dirichlet shares are divided."""
        readers = {one for step in steps for one in self.graph.read_by(step)}
        if len(readers) > MOST_READERS:
            return readers
        return {one for one in readers if one in self.graph.results or not self.graph.read_by(one) <= readers}

    def past_uniforms(self) -> None:
        """A bare RAND() is replaced by the few cells that turn it into something."""
        for step, uniform in list(self.uniform.items()):
            readers = self.graph.read_by(step)
            if self._is(step, uniform) and self.graph.may_replace([step], readers) and self._is_standard({step}):
                self._replace([step], readers)
                self.uniform |= {one: uniform for one in readers if self.graph.reads(one) == {step}}

    def _is_standard(self, group: set[int]) -> bool:
        """Whether a uniform or standard normal is a mere random number, and not a parameter that happens to be one."""
        if len(group) > 1:
            return True
        (step,) = group
        cell, readers = self._place(step), self.graph.read_by(step)
        if len(readers) > 10:
            return False
        words = [self.labels.names.get(cell, ""), *self.labels.beside(cell).values(), *self.labels.above(cell)[:1]]
        is_drawn_from = any(self._passes(one, Op.CALL) for one in readers)
        is_said = not self.labels.has_label(cell) or any(map(_STANDARD.search, words))
        return is_said or is_drawn_from or any(self._share_a_row(step, one) for one in readers)

    def _passes(self, step: int, op: Op) -> bool:
        """Whether the cell's own formula has this operation."""
        between = self.graph.walk(self.graph.sources, step)[1]
        return any(self.trace.recorder.op_of(one) is op for one in {step, *between})

    def past_standard_normals(self) -> None:
        """Standard normals are replaced by their combinations, up to the cells that add the means."""
        normals = {step for step, u in self.uniform.items() if step in self.inputs and self._is(step, special.ndtri(u))}
        for group in self._groups(normals):
            if not self._is_standard(group):
                continue
            basis, best, layer = np.array([self.draws[step] for step in group]).T, group, group
            for _ in range(MOST_STAGES):
                centred = {step for step in layer if self._is_combination(step, basis)}
                layer = layer - centred | self._readers_of(centred)
                if not centred or not self.graph.may_replace(centred, layer):
                    break
                if len(group) <= len(layer) <= len(group) + 2 and self._are_labelled(layer):
                    best = layer
            self._replace(group, best)

    def _are_labelled(self, steps: Iterable[int]) -> bool:
        return all(any(map(self.labels.has_label, self.graph.cells.get(step, ()))) for step in steps)

    def _is_combination(self, step: int, basis: Array) -> bool:
        if step not in self.draws or not np.isfinite(self.draws[step]).all():
            return False
        return self._is(step, basis @ np.linalg.lstsq(basis, self.draws[step], rcond=None)[0])

    def past_dirichlets(self) -> None:
        """Draws that are only ever divided by their total are replaced by those shares."""
        for step in sorted(self.inputs):
            for reader in sorted(self.graph.read_by(step))[:3] if step in self.inputs else ():
                group = self.graph.reads(reader)
                if len(group) < 2 or not group <= self.inputs & self.draws.keys():
                    continue
                total, shares = sum(self.draws[one] for one in group), self._readers_of(group)
                are_shares = (any(self._is(one, self.draws[part] / total) for part in group) for one in shares)
                if self.graph.may_replace(group, shares) and all(are_shares):
                    self._replace(group, shares)
                    break

    def past_transforms(self) -> None:
        for step in sorted(self.inputs):
            for _ in range(MOST_STAGES):
                reader = self._finisher(step)
                if reader is None or reader in self.inputs or not self.graph.may_replace([step], {reader}):
                    break
                self._replace([step], [reader])
                step = reader

    def _finisher(self, step: int) -> int | None:
        """The cell that turns a log back, or that is the one reader of this cell and the end of its row in a table."""
        readers = self.graph.read_by(step)
        for reader in sorted(readers)[:MOST_READERS]:
            if self._share_a_row(step, reader) and self._turns_back(step, reader):
                words = " ".join(self.labels.beside(self._place(step)).values())
                is_misnamed = _LOG.search(words) and not self._is_named(reader)
                return None if is_misnamed else reader
        if len(readers) != 1:
            return None
        (reader,) = readers
        if reader in self.draws and np.ptp(self.draws[reader]) == 0 and self.draws[reader][0] != 0:
            return reader  # such as mean * (1 - switch) + draw * switch, which is then doubted as fixed
        others = self.graph.reads(reader) - {step}
        if not self._share_a_row(step, reader):
            return reader if not others and self._passes(reader, Op.EXP) and self._are_labelled([reader]) else None
        if self._is_named(step) or any(self._share_a_row(other, reader) for other in others):
            return None
        # The row's label may be that of a yearly rate, and its last cell a monthly probability.
        is_misnamed = self._has_the_rows_estimate(step) and not self._has_the_rows_estimate(reader)
        return None if is_misnamed and not self._is_named(reader) else reader

    def _is_named(self, step: int) -> bool:
        return any(cell in self.labels.names for cell in self.graph.cells.get(step, ()))

    def _turns_back(self, step: int, reader: int) -> bool:
        """Whether the reader is the exponential or the inverse logit. Neither loses anything."""
        if step not in self.draws:
            return False
        with np.errstate(all="ignore"):
            return self._is(reader, np.exp(self.draws[step])) or self._is(reader, special.expit(self.draws[step]))

    def _has_the_rows_estimate(self, step: int) -> bool:
        """Whether the draws surround the first fixed number after the row's label, which is usually their mean."""
        sheet, row, column = cell = self._place(step)
        if step not in self.draws or not (label := self.labels.beside(cell)):
            return False
        saved = self.trace.book.sheet(sheet).values
        for k in range(min(label), column + FURTHEST):
            estimate = saved.get((row, k))
            if isinstance(estimate, float) and not isinstance(self.trace.used.get((sheet, row, k)), Varying):
                return bool(self.draws[step].min() <= estimate <= self.draws[step].max())
        return False

    def past_rows_of_samples(self) -> None:
        """A random row of a table of samples, as from a network meta-analysis, is replaced by the values in it."""
        for step in sorted(self.inputs):
            if step not in self.draws or len(np.unique(self.draws[step])) <= FEW_ROWS:
                continue
            picks = self._first_picks(step)
            if picks and all(len(self.graph.sources[one]) == 1 for one in picks):  # so that nothing in the table varies
                values = [self.trace.recorder.picks[one][0] for one in picks]
                in_order = np.unique(self.draws[step], return_index=True)[1]
                if any(_are_samples(row[in_order]) for row in self.trace.pilot(values).values):
                    self.graph.values |= dict(zip(picks, values, strict=True))
                    self._replace([step], picks)

    def _first_picks(self, step: int) -> list[int]:
        """The lookups that this cell leads to, if it leads to nothing else."""
        picks, passed, waiting = set(), {step}, [step]
        while waiting:
            for reader in self.graph.readers[waiting.pop()]:
                if reader in self.trace.recorder.picks:
                    picks.add(reader)
                elif reader not in passed:
                    passed.add(reader)
                    waiting.append(reader)
            if len(passed) + len(picks) > 5 * MOST_READERS or passed & self.graph.results:
                return []
        return sorted(picks)


def sampled_inputs(trace: Trace, labels: Labels) -> list[Sampled]:
    """In the order in which they stand in the workbook."""
    finder = _Finder(trace, labels)
    if trace.recorder.picks:
        finder.past_rows_of_samples()
    finder.past_uniforms()
    finder.past_standard_normals()
    finder.past_dirichlets()
    finder.past_transforms()
    graph, found = finder.graph, []
    for step in finder.inputs:
        sites = [trace.recorder.random[one] for one in graph.random_steps(step)]
        table = trace.recorder.picks.get(step, (None, None))[1]
        found.append(Sampled(graph.values[step], graph.cells.get(step, []), sites, table))
    return sorted(found, key=lambda one: (one.cells[:1] or [trace.recorder.origin_of(one.value.step)], one.value.step))
