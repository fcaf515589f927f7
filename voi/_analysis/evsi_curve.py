"""EVSI for given summaries, or for a study that is simulated at several sizes."""

from bisect import bisect
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis, groups_of
from voi._analysis.decisions import losses
from voi._analysis.filler_checks import check_named_inputs, check_summaries, doubts_of_own_code
from voi._analysis.perfect import perfect
from voi._analysis.problems import Problems, stream
from voi._core.errors import InputError, several, whole
from voi._core.messages import Arg, Kind, Phrase, advice, joined, of_kind, say
from voi._core.runtime import serial_blas
from voi._core.sweep import sweep
from voi._core.types import Array
from voi._data.psa import how_to_join
from voi._data.scenarios import SCENARIO
from voi._data.tables import predictors
from voi._estimators.base import Predictors
from voi._estimators.estimate import Estimate, Outline, average, joined_outlines
from voi._estimators.interval import finished, total
from voi._estimators.likelihood.trial import Trial, TrialMethod
from voi._results.result import Part, Result
from voi.studies import Custom, Study
from voi.studies._arms import to_recruit

StudyLike: TypeAlias = Study | Callable[[pd.DataFrame, int, np.random.Generator], Any]
DATASETS = 4
TRIED_ROWS = 200
DESCRIBED_ROWS, DESCRIBED_SIZES = 2000, 4
SHARING = 4  # studies whose sizes are within this ratio have results of much the same shape


def simulate(study: StudyLike, inputs: pd.DataFrame, n: int, seed: int, number: int) -> Predictors:
    # The stream does not depend on n: common random numbers keep the curve smooth.
    return (study if isinstance(study, Study) else Custom(study))._as_predictors(inputs, n, stream(seed, 1, number))


def _one(problem: Problems, study: Study, inputs: pd.DataFrame, n: int, numbers: range, outline: Outline) -> Estimate:
    datasets = [replace(simulate(study, inputs, n, problem.seed, k), outline=outline) for k in numbers]
    return problem.solve(datasets, numbers[0])


def searched_sizes(sizes: list[int]) -> list[int]:
    """The smallest and the largest, and enough others that those between lie within a ratio of SHARING of two."""
    ordered = sorted(sizes)
    chosen = ordered[:1]
    for size, following in pairwise([*ordered[1:], np.inf]):
        if following > SHARING * chosen[-1]:
            chosen.append(int(size))
    return chosen


def inputs_read(study: Study, frame: pd.DataFrame, n: int) -> tuple[str, ...]:
    """The inputs on which the study's results depend, or none if that is not known.

    A user's function sees all inputs, and may read more than those that it is said to inform. So try it: with the same
    random numbers and the other inputs shuffled, it must give the same results.
    """
    if not study.pars or not study._needs_all_inputs:
        return study.pars
    some = frame.iloc[:: -(-len(frame) // TRIED_ROWS)].reset_index(drop=True)  # the first may be one scenario's
    shuffled = some.iloc[np.roll(np.arange(len(some)), 1)].reset_index(drop=True)
    shuffled[list(study.pars)] = some[list(study.pars)]
    try:
        return study.pars if study(some, n, 0).equals(study(shuffled, n, 0)) else ()
    except Exception:  # the run on the real table will report it, if it is a fault
        return ()


def _by_trial(
    analysis: Analysis, method: TrialMethod, studies: Mapping[int, Study], frame: pd.DataFrame
) -> list[Estimate]:
    sizes, study = list(studies), next(iter(studies.values()))

    def rows_of(rows: Array) -> pd.DataFrame:
        return frame.iloc[rows].reset_index(drop=True)

    trial = Trial(
        predictors(frame[list(study.pars)], "inputs"),
        lambda rows, n, rng: studies.get(n, study)(rows_of(rows), n, rng),
        lambda data: predictors(data, "The study's result"),
        lambda data, which, rows, n: study.log_likelihood(data.iloc[which].reset_index(drop=True), rows_of(rows), n),
    )
    study(frame, sizes[0], 0)  # so that a bad input is reported by its own row, and before the long work
    seed, caveats, each = analysis.seed, method._caveats(analysis.rows), []
    for problem in analysis.problems().each:
        with serial_blas():
            at = method._plan(problem.outputs.collapsed(), trial, sizes, stream(seed, 0))
        tasks = [(f"n = {size}", partial(at, size, stream(seed, 1, 0))) for size in sizes]
        found = sweep(tasks, 1 if study._lives_in_r else analysis.n_jobs, analysis.progress)
        each.append([finished(one.noting(caveats), problem.perfect) for one in found])
    return [total(found, analysis.shares) for found in zip(*each, strict=True)]


class Curve:
    """The value of one study, at any sizes. What the sizes share is worked out once."""

    def __init__(
        self, analysis: Analysis, measure: str, inputs: Any, study: Any, datasets: Any, entry_rate: float | None = None
    ) -> None:
        """`entry_rate` is the people recruited in one of the study's units of time."""
        self.analysis, self.measure, self.entry_rate = analysis, measure, entry_rate
        self.study = study = study if isinstance(study, Study) else Custom(study)
        self.frame = frame = analysis.inputs(inputs)
        if SCENARIO in study.pars and SCENARIO not in frame:
            raise InputError("This study needs a PSA with scenarios." + how_to_join("scenarios"))
        self.groups = groups_of(list(study.pars), list(frame.columns)) if study.pars else []
        if not study._needs_all_inputs:
            self.frame = frame[self.groups[0][1]]
        if isinstance(analysis.method, TrialMethod) and datasets is not None:
            raise InputError(
                say("Method {!r} makes its own data sets. Leave {} out.", analysis.method.name, Arg("datasets"))
            )
        usual = 1 if isinstance(analysis.method, TrialMethod) else DATASETS
        self.datasets = usual if datasets is None else whole(datasets, "datasets")
        self._problem: Problems | None = None
        self._fillers = analysis.fillers and analysis.fillers.within(self.frame)
        self._of_fillers: tuple[str, ...] = ()
        self._tried_at = 0
        if self._fillers:
            check_named_inputs(study, self._fillers)
        self.doubts()  # so that a bad input is reported by its own row, and before the long work

    def doubts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.study._idle(), *self.study._doubts(self.frame), *self._of_fillers]))

    def _try_with_fillers(self, n: int) -> None:
        """Find out whether a user's own code reads fillers. While that is in doubt, a larger study may show it."""
        is_settled = self._tried_at and (not self._of_fillers or n <= self._tried_at)
        if is_settled or not (self._fillers and self._fillers.that_count and self.study._has_own_code):
            return
        study = self.simulated(n)

        def simulated(inputs: pd.DataFrame) -> Predictors:
            return simulate(study, inputs.set_axis(self.frame.index), n, self.analysis.seed, 0)

        self._of_fillers, self._tried_at = doubts_of_own_code(study, simulated, self._fillers), n

    def varied(self, study: Study) -> "Curve":
        """The curve of a design with other features. While it informs the same inputs, the shared work is kept."""
        study._lives_in_r = self.study._lives_in_r
        if study.pars != self.study.pars:
            datasets = None if isinstance(self.analysis.method, TrialMethod) else self.datasets
            return Curve(self.analysis, self.measure, None, study, datasets, self.entry_rate)
        other = copy(self)
        other.study, other.ceiling = study, self.ceiling
        return other

    def simulated(self, n: int) -> Study:
        """The study at this size, with its entry spread over the time that recruiting takes."""
        if self.entry_rate is None:
            return self.study
        return self.study._entering_over(to_recruit(self.study._checked_arms(n)) / self.entry_rate)

    def at(self, sizes: list[int], first: int = 0) -> list[Estimate]:
        """The estimate at each size. Data sets are numbered from `first`, and other numbers give other data."""
        analysis, study = self.analysis, self.study
        self._try_with_fillers(max(sizes))
        if isinstance(analysis.method, TrialMethod):
            return _by_trial(analysis, analysis.method, {n: self.simulated(n) for n in sizes}, self.frame)
        if self._problem is None:
            self._problem = analysis.problems(
                inputs_read(study, self.frame, sizes[0]) if analysis.adjusts(study.pars) else ()
            )
        # A regression's terms are chosen at a few sizes. Those between take the terms of both their neighbours.
        searched = searched_sizes(sizes) if analysis.method._pools else sizes
        found = self._solved(self._problem, dict.fromkeys(searched, ()), first)
        above = {n: bisect(searched, n) for n in sizes if n not in found}
        outlines = {n: joined_outlines([found[searched[k]], found[searched[k - 1]]]) for n, k in above.items()}
        found |= self._solved(self._problem, outlines, first)
        return [found[n] for n in sizes]

    def _solved(self, problem: Problems, outlines: Mapping[int, Outline], first: int) -> dict[int, Estimate]:
        """The estimate at each size in `outlines`, starting from the regression terms that it has there."""
        analysis, numbers = self.analysis, range(first, first + self.datasets)
        shares = [numbers] if analysis.method._pools else [range(k, k + 1) for k in numbers]
        tasks = [
            (
                f"n = {n}, data set {share[0] + 1}" if len(shares) > 1 else f"n = {n}",
                partial(_one, problem, self.simulated(n), self.frame, n, share, outline),
            )
            for n, outline in outlines.items()
            for share in shares
        ]
        workers = 1 if self.study._lives_in_r else analysis.n_jobs  # R has one thread
        is_ours = type(self.study).__module__.startswith("voi.") and not self.study._has_own_code
        threaded = is_ours and analysis.method._is_ours and not self.study._lives_in_r
        each = sweep(tasks, workers, analysis.progress, threaded) if tasks else []
        return {n: average(each[k * len(shares) : (k + 1) * len(shares)]) for k, n in enumerate(outlines)}

    @cached_property
    def ceiling(self) -> Result | None:
        analysis = self.analysis
        if not self.groups:
            return perfect(analysis) if self.measure == "EVSI" else None
        exact = replace(analysis, rng=analysis.seed, method=analysis.method._for_inputs())
        return exact.result(self.measure.replace("EVSI", "EVPPI"), exact.by_group(self.frame, self.groups, "inputs"))

    def _above_the_ceiling(self, found: Mapping[int, Estimate]) -> Iterator[str]:
        """A doubt if the study is worth more than its `pars`, as a user's own function may read other inputs."""
        if self.study._needs_all_inputs and self.groups and self.ceiling:
            most = self.ceiling._frame["upper"].to_numpy() + 1e-9
            if any((one.interval[0] > most).any() for one in found.values()):
                yield say(
                    "The study is worth more than perfect information on {}, so it informs other inputs too. Its "
                    "ceiling is then too low, and a search may stop short.{}",
                    Phrase(python="its pars", words="the inputs that it names"),
                    advice(" Name them all in {}.", Arg("pars", ...)),
                )

    def _expected(self, sizes: list[int]) -> dict[str, str]:
        """What the study is expected to see: at a few of the sizes, where that depends on the size."""
        weights = self.analysis.rows.weights
        rows = np.arange(len(self.frame)) if weights is None else np.flatnonzero(weights)
        rows = rows[:: 1 + len(rows) // DESCRIBED_ROWS]
        some, weights = self.frame.iloc[rows], None if weights is None else weights[rows]
        shown = sizes if len(sizes) <= DESCRIBED_SIZES else [sizes[0], sizes[len(sizes) // 2], sizes[-1]]
        each = {n: self.simulated(n)._expected(some, weights, n) for n in shown}
        topics = each[sizes[0]].copy()
        for topic in topics:
            if len({own[topic] for own in each.values()}) > 1:
                topics[topic] = joined(say("With {}: {}", Arg("n", n), own[topic]) for n, own in each.items())
        return topics

    def result(self, found: Mapping[int, Estimate]) -> Result:
        study, label = self.study, self.groups[0][0] if self.groups else ""
        doubts = [of_kind(text, Kind.DOUBT) for text in (*self.doubts(), *self._above_the_ceiling(found))]
        parts = [Part(label, one, n, study.participants(n), study._checked_arms(n)) for n, one in found.items()]
        settings = {"study": repr(study), "datasets": self.datasets}
        if study._rate_input:
            settings["rate"] = study._rate_input
        result = self.analysis.result(self.measure, parts, self.ceiling, **settings)
        return replace(
            result,
            _remarks=(*doubts, *result._remarks),
            _losses=losses(self.analysis.decisions),
            _about=study._described() | self._expected(sorted(found)),
            _informs=tuple(self.groups[0][1]) if self.groups else (),
        )


def summaries_beside(analysis: Analysis, summaries: Any) -> pd.DataFrame:
    """Summaries that the user has simulated, in the order of the PSA."""
    frame = analysis.beside(summaries, "summaries")
    if analysis.fillers and analysis.own_inputs is not None:
        check_summaries(predictors(frame, "summaries"), analysis.fillers.within(analysis.own_inputs))
    return frame


def sample_information(
    analysis: Analysis, measure: str, summaries: Any, inputs: Any, study: Any, n: Any, datasets: Any
) -> Result:
    if study is not None and inputs is None and analysis.own_inputs is None:
        summaries, inputs = None, summaries  # beside a study, the second table can only be the inputs, as in evppi
    if (summaries is None) == (study is None):
        template = "Give either {}, simulated from each row; or a study and {}, to have them simulated."
        problem = say(template, Arg("summaries"), Arg("n"))
        if study is not None and inputs is None:  # `evppi` takes the inputs in the place of the summaries
            problem += advice(" If that table is the model's inputs, give it as {}.", Arg("inputs", ...))
        raise InputError(problem)
    if study is None:
        for name, value in {"inputs": inputs, "n": n, "datasets": datasets}.items():
            if value is not None:
                raise InputError(
                    say("{} has no use with summaries that are already simulated. Leave it out.", Arg(name))
                )
        frame = summaries_beside(analysis, summaries)
        groups = groups_of(list(frame.columns), list(frame.columns))
        return analysis.warned(analysis.result(measure, analysis.by_group(frame, groups, "summaries")))

    if n is None:
        raise InputError(say("A study needs a sample size. Give {}, such as {}.", Arg("n"), Arg("n", [50, 100, 200])))
    sizes = list(dict.fromkeys(whole(size, "n") for size in several(n, "n")))
    curve = Curve(analysis, measure, inputs, study, datasets)
    return analysis.warned(curve.result(dict(zip(sizes, curve.at(sizes), strict=True))))
