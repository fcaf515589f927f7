"""EVSI for given summaries, or for a study that is simulated at several sizes."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.steps import Analysis, groups_of, perfect, run, stream
from voi._core.errors import InputError, several, whole
from voi._core.runtime import serial_blas
from voi._core.sweep import sweep
from voi._core.types import Array
from voi._data.tables import predictors
from voi._estimators.base import Estimate, Method, Outputs
from voi._estimators.likelihood.trial import Trial, TrialMethod
from voi._results.result import Part, Result
from voi.studies import Custom, Study

DATASETS = 4


def _one(method: Method, outputs: Outputs, study: Study, inputs: pd.DataFrame, n: int, seed: int, k: int) -> Estimate:
    # The stream does not depend on n: common random numbers keep the curve smooth.
    y = predictors(study(inputs, n, stream(seed, 1, k)), "The study's result")
    return run(method, outputs, y, seed, k)


def _average(found: list[Estimate]) -> Estimate:
    """The data sets share the PSA's rows, so averaging removes only part of the error. The batches show how much."""
    sampling = np.mean([one.sampling for one in found], axis=0)
    extra = np.mean([np.broadcast_to(one.extra, sampling.shape) for one in found], axis=0)
    total = Estimate(np.mean([one.value for one in found], axis=0), sampling, extra)
    if all(one.batches is not None for one in found):
        batches = np.array([one.batches for one in found])
        total.batches, apart = batches.mean(axis=0), (batches**2).sum(axis=2).mean(axis=0)
        total.sampling = sampling * (total.batches**2).sum(axis=1) / np.where(apart > 0, apart, 1)
    for one in found:
        total.notes |= one.notes
        total.details |= one.details
    return total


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
    seed = analysis.seed
    with serial_blas():
        at = method._plan(analysis.outputs.collapsed(), trial, sizes, stream(seed, 0))
    tasks = [(f"n = {size}", partial(at, size, stream(seed, 1, 0))) for size in sizes]
    return sweep(tasks, analysis.n_jobs, analysis.progress)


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
    if study._lives_in_r:  # R can only be called from its own thread
        analysis.n_jobs = 1
    if isinstance(analysis.method, TrialMethod):
        if datasets is not None:
            raise InputError(f"Method {analysis.method.name!r} makes its own data sets. Leave datasets out.")
        found, count = _by_trial(analysis, analysis.method, study, frame, sizes), 1
    else:
        count = DATASETS if datasets is None else whole(datasets, "datasets")
        work = partial(_one, analysis.method, analysis.outputs, study, frame)
        labelled = [(f"n = {size}, data set {k + 1}", size, k) for size in sizes for k in range(count)]
        tasks = [(label, partial(work, size, analysis.seed, k)) for label, size, k in labelled]
        each = sweep(tasks, analysis.n_jobs, analysis.progress)
        found = [_average(each[lo : lo + count]) for lo in range(0, len(each), count)]

    ceiling: Result | None
    if groups:
        exact = replace(analysis, rng=analysis.seed, method=analysis.method._for_inputs())
        ceiling = exact.result(measure.replace("EVSI", "EVPPI"), exact.by_group(frame, groups, "inputs"))
    else:
        ceiling = perfect(analysis.outputs) if measure == "EVSI" else None
    label = groups[0][0] if groups else ""
    parts = [Part(label, one, size, study.participants(size)) for one, size in zip(found, sizes, strict=True)]
    return analysis.result(measure, parts, ceiling, study=repr(study), datasets=count)
