"""The value of each of many groups of columns, for one decision. Single columns are first tried together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import tee
from typing import Any

from voi._analysis.decisions import Names
from voi._analysis.problems import Known, Problem, stream
from voi._core.messages import say
from voi._core.progress import counted
from voi._core.runtime import cached_property, in_parts, one_by_one, serial_blas
from voi._core.sweep import Deferred, sweep
from voi._estimators.base import Method, Outputs, Predictors
from voi._estimators.estimate import Estimate

AT_ONCE = 2**19  # values of the outputs, over all the columns that are tried together
THREADED_ROWS = 2**14  # with fewer, threads would mostly wait for Python


def threads_pay(method: Method, rows: int) -> bool:
    """Whether it is safe, and pays, to make several runs of the method at the same time."""
    return method._is_ours and rows >= THREADED_ROWS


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
        threaded = threads_pay(self.method, self.outputs.rows.count)
        singles: list[Names] = [names for names in labels if len(names) == 1]
        if not self.method._takes_together(self.outputs):
            singles = []
        if threaded or not singles:
            self.problem(next(iter(labels)))  # so that the whole table is fitted once, before the tasks share it
        found, known = dict[Names, Estimate](), dict[Names, Known]()
        blocks = [singles[part] for part in in_parts(len(singles), AT_ONCE // self.outputs.x.size)]
        with serial_blas():
            for done, begun in counted(one_by_one(self._together, blocks, threaded), len(blocks)):
                found |= done
                known |= begun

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

    def _together(self, singles: list[Names]) -> tuple[dict[Names, Estimate], dict[Names, Known]]:
        """The estimates of the columns that are done; and for the others, whichever of their runs could be made."""
        learned, rng = list(map(self._learned, singles)), partial(stream, self.seed, 0)
        # The plain runs need no fit of the whole table, so they begin before it.
        plain = self.method._together(((self.outputs, y) for y in learned), rng)
        problems, again = tee(map(self.problem, singles))
        pairs = ((problem.outputs, y) for problem, y in zip(again, learned, strict=True) if problem.outputs.control)
        adjusted = self.method._together(pairs, rng)
        done, begun = {}, {}
        for names, problem, y, plain_run in zip(singles, problems, learned, list(plain), strict=True):
            known = Known(plain_run, next(adjusted) if problem.outputs.control else None)
            if problem.is_done(known):
                done[names] = problem.solve([y], known=known)
            else:
                begun[names] = known
        return done, begun
