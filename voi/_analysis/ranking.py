"""The value of each of many groups of columns, for one decision. Single columns are first tried together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from voi._analysis.decisions import Names
from voi._analysis.problems import Known, Problem, stream
from voi._core.messages import say
from voi._core.progress import counted
from voi._core.runtime import serial_blas
from voi._core.sweep import Deferred, sweep
from voi._estimators.base import Method, Outputs, Predictors
from voi._estimators.estimate import Estimate

AT_ONCE = 2**18  # values of the outputs, over all the columns that are tried together
FEWEST_AT_ONCE = 4  # columns, so that the cores have enough to share
THREADED_ROWS = 2**14  # with fewer, threads would mostly wait for Python


@dataclass
class Ranking:
    method: Method
    outputs: Outputs  # with no control
    seed: int
    columns: Predictors
    problem: Callable[[Names], Problem]  # the first call may have to fit the whole table

    def solved(self, labels: Mapping[Names, str], n_jobs: Any, progress: bool | None) -> dict[Names, Estimate]:
        singles: list[Names] = [names for names in labels if len(names) == 1]
        with serial_blas():
            found, known = (
                self._together(singles) if singles and self.method._takes_together(self.outputs) else ({}, {})
            )

        def task(names: Names) -> Callable[[], Estimate]:
            return partial(self.problem(names).solve, [self._learned(names)], known=known.get(names))

        left = [names for names in labels if names not in found]
        if left:
            self.problem(left[0])  # so that the whole table is fitted on all cores, before the tasks share them out
        tasks = [(say("{!r}", labels[names]), Deferred(partial(task, names))) for names in left]
        threaded = self.method._is_ours and self.outputs.rows.count >= THREADED_ROWS
        return found | dict(zip(left, sweep(tasks, n_jobs, progress, threaded), strict=True))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.columns.names)}

    def _learned(self, names: Names) -> Predictors:
        return self.columns.select([self._places[name] for name in names])

    def _together(self, singles: list[Names]) -> tuple[dict[Names, Estimate], dict[Names, Known]]:
        """The estimates that need no more work; and for the other columns, whichever runs could be made."""
        found, known, step = {}, {}, max(AT_ONCE // self.outputs.x.size, FEWEST_AT_ONCE)
        blocks = [singles[lo : lo + step] for lo in range(0, len(singles), step)]
        for block in counted(blocks, len(blocks)):
            problems, learned = list(map(self.problem, block)), list(map(self._learned, block))
            pairs = [(self.outputs, y) for y in learned]
            pairs += [(one.outputs, y) for one, y in zip(problems, learned, strict=True) if one.outputs.control]
            runs = self.method._together(pairs, partial(stream, self.seed, 0))
            adjusted = iter(runs[len(block) :])
            for names, problem, y, plain in zip(block, problems, learned, runs, strict=False):
                own = Known(plain, next(adjusted) if problem.outputs.control else None)
                if problem.is_done(own):
                    found[names] = problem.solve([y], known=own)
                else:
                    known[names] = own
        return found, known
