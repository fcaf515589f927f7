"""The value of each of many groups of columns, for one decision. Single columns are first tried together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from voi._analysis.decisions import Names
from voi._analysis.problems import Known, Problem, stream
from voi._core.messages import say
from voi._core.progress import counted
from voi._core.runtime import in_parts, one_by_one, serial_blas
from voi._core.sweep import Deferred, sweep
from voi._estimators.base import Method, Outputs, Predictors
from voi._estimators.estimate import Estimate

AT_ONCE = 2**18  # values of the outputs, over all the columns that are tried together
THREADED_ROWS = 2**14  # with fewer, threads would mostly wait for Python


@dataclass
class Ranking:
    method: Method
    outputs: Outputs  # with no control
    seed: int
    columns: Predictors
    problem: Callable[[Names], Problem]  # the first call may have to fit the whole table

    def solved(self, labels: Mapping[Names, str], n_jobs: Any, progress: bool | None) -> dict[Names, Estimate]:
        if not labels:
            return {}
        self.problem(next(iter(labels)))  # so that the whole table is fitted on all cores, before the tasks share them
        threaded = self.method._is_ours and self.outputs.rows.count >= THREADED_ROWS
        tried: dict[Names, Estimate | Known] = {}
        if self.method._takes_together(self.outputs):
            singles: list[Names] = [names for names in labels if len(names) == 1]
            blocks = [singles[part] for part in in_parts(len(singles), AT_ONCE // self.outputs.x.size)]
            with serial_blas():
                for block in counted(one_by_one(self._together, blocks, threaded), len(blocks)):
                    tried |= block
        found = {names: one for names, one in tried.items() if isinstance(one, Estimate)}
        known = {names: one for names, one in tried.items() if isinstance(one, Known)}

        def task(names: Names) -> Callable[[], Estimate]:
            return partial(self.problem(names).solve, [self._learned(names)], known=known.get(names))

        left = [names for names in labels if names not in found]
        tasks = [(say("{!r}", labels[names]), Deferred(partial(task, names))) for names in left]
        return found | dict(zip(left, sweep(tasks, n_jobs, progress, threaded), strict=True))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.columns.names)}

    def _learned(self, names: Names) -> Predictors:
        return self.columns.select([self._places[name] for name in names])

    def _together(self, singles: list[Names]) -> dict[Names, Estimate | Known]:
        """The estimate for each column; or, if it needs more work, whichever of its runs could be made."""
        pairs = []
        problems, learned = list(map(self.problem, singles)), list(map(self._learned, singles))
        for problem, y in zip(problems, learned, strict=True):
            pairs.append((self.outputs, y))
            if problem.outputs.control:
                pairs.append((problem.outputs, y))
        runs, found = iter(self.method._together(pairs, partial(stream, self.seed, 0))), dict[Names, Estimate | Known]()
        for names, problem, y in zip(singles, problems, learned, strict=True):
            known = Known(next(runs), next(runs) if problem.outputs.control else None)
            found[names] = problem.solve([y], known=known) if problem.is_done(known) else known
        return found
