"""EVSI for given summaries, or for a study that is simulated at several sizes."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.perfect import perfect
from voi._analysis.steps import Analysis, Problem, groups_of, stream
from voi._core.errors import InputError, several, whole
from voi._core.runtime import serial_blas
from voi._core.sweep import sweep
from voi._core.types import Array
from voi._data.tables import predictors
from voi._estimators.base import Estimate, average
from voi._estimators.likelihood.trial import Trial, TrialMethod
from voi._results.result import Part, Result
from voi.studies import Custom, Study

DATASETS = 4
TRIED_ROWS = 200


def _one(problem: Problem, study: Study, inputs: pd.DataFrame, n: int, numbers: range) -> Estimate:
    # The stream does not depend on n: common random numbers keep the curve smooth.
    datasets = [predictors(study(inputs, n, stream(problem.seed, 1, k)), "The study's result") for k in numbers]
    return problem.solve(datasets, numbers[0])


def inputs_read(study: Study, frame: pd.DataFrame, n: int) -> tuple[str, ...]:
    """The inputs on which the study's results depend, or none if that is not known.

    A user's function sees all inputs, and may read more than those that it is said to inform. So try it: with the same
    random numbers and the other inputs shuffled, it must give the same results.
    """
    if not study.pars or not study._needs_all_inputs:
        return study.pars
    some = frame.iloc[:TRIED_ROWS].reset_index(drop=True)
    shuffled = some.iloc[np.roll(np.arange(len(some)), 1)].reset_index(drop=True)
    shuffled[list(study.pars)] = some[list(study.pars)]
    try:
        return study.pars if study(some, n, 0).equals(study(shuffled, n, 0)) else ()
    except Exception:  # the run on the real table will report it, if it is a fault
        return ()


def simulated(
    analysis: Analysis, problem: Problem, study: Study, frame: pd.DataFrame, sizes: list[int], count: int
) -> list[Estimate]:
    """The estimate at each size, averaged over `count` data sets."""
    shares = [range(count)] if problem.method._pools else [range(k, k + 1) for k in range(count)]
    tasks = [
        (
            f"n = {size}" + f", data set {share[0] + 1}" * (len(shares) > 1),
            partial(_one, problem, study, frame, size, share),
        )
        for size in sizes
        for share in shares
    ]
    n_jobs = 1 if study._lives_in_r else analysis.n_jobs  # R can only be called from its own thread
    each = sweep(tasks, n_jobs, analysis.progress)
    return [average(each[lo : lo + len(shares)]) for lo in range(0, len(each), len(shares))]


def _by_trial(
    analysis: Analysis, method: TrialMethod, study: Study, frame: pd.DataFrame, sizes: list[int]
) -> list[Estimate]:
    def rows_of(rows: Array) -> pd.DataFrame:
        return frame.iloc[rows].reset_index(drop=True)

    trial = Trial(
        predictors(frame[list(study.pars)], "inputs"),
        lambda rows, n, rng: study(rows_of(rows), n, rng),
        lambda data: predictors(data, "The study's result"),
        lambda data, which, rows, n: study.log_likelihood(data.iloc[which].reset_index(drop=True), rows_of(rows), n),
    )
    study(frame, sizes[0], 0)  # so that a bad input is reported by its own row, and before the long work
    seed, caveats = analysis.seed, method._caveats(analysis.outputs.rows)
    with serial_blas():
        at = method._plan(analysis.problem().outputs.collapsed(), trial, sizes, stream(seed, 0))
    tasks = [(f"n = {size}", partial(at, size, stream(seed, 1, 0))) for size in sizes]
    found = sweep(tasks, 1 if study._lives_in_r else analysis.n_jobs, analysis.progress)
    for one in found:
        one.notes |= caveats
    return found


def sample_information(
    analysis: Analysis, measure: str, summaries: Any, inputs: Any, study: Any, n: Any, datasets: Any
) -> Result:
    if (summaries is None) == (study is None):
        raise InputError("Give either summaries, simulated from each row; or a study and n, to have them simulated.")
    if study is None:
        for name, value in {"inputs": inputs, "n": n, "datasets": datasets}.items():
            if value is not None:
                raise InputError(f"{name} has no use with summaries that are already simulated. Leave it out.")
        frame = analysis.beside(summaries, "summaries")
        groups = groups_of(list(frame.columns), list(frame.columns))
        return analysis.result(measure, analysis.by_group(frame, groups, "summaries"))

    study = study if isinstance(study, Study) else Custom(study)
    if n is None:
        raise InputError("A study needs a sample size. Give n, such as n=[50, 100, 200].")
    sizes = list(dict.fromkeys(whole(size, "n") for size in several(n, "n")))
    frame = analysis.inputs(inputs)
    groups = groups_of(list(study.pars), list(frame.columns)) if study.pars else []
    if not study._needs_all_inputs:
        frame = frame[groups[0][1]]
    if isinstance(analysis.method, TrialMethod):
        if datasets is not None:
            raise InputError(f"Method {analysis.method.name!r} makes its own data sets. Leave datasets out.")
        found, count = _by_trial(analysis, analysis.method, study, frame, sizes), 1
    else:
        count = DATASETS if datasets is None else whole(datasets, "datasets")
        read = inputs_read(study, frame, sizes[0]) if analysis.adjusts(study.pars) else ()
        found = simulated(analysis, analysis.problem(read), study, frame, sizes, count)

    ceiling: Result | None
    if groups:
        exact = replace(analysis, rng=analysis.seed, method=analysis.method._for_inputs())
        ceiling = exact.result(measure.replace("EVSI", "EVPPI"), exact.by_group(frame, groups, "inputs"))
    else:
        ceiling = perfect(analysis.contending[0]) if measure == "EVSI" else None
    label = groups[0][0] if groups else ""
    parts = [Part(label, one, size, study.participants(size)) for one, size in zip(found, sizes, strict=True)]
    return analysis.result(measure, parts, ceiling, study=repr(study), datasets=count)
