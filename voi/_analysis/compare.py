"""Several methods on the same rows."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from voi._analysis.agreement import gaps, is_cross_check, lead_of, verdict
from voi._analysis.analysis import Analysis, groups_of
from voi._analysis.brute_force import NAME as NESTED
from voi._analysis.brute_force import by_nesting
from voi._analysis.evsi_curve import StudyLike, sample_information, simulate, summaries_beside
from voi._analysis.held_out import held_out
from voi._analysis.problems import Problem
from voi._core.errors import InputError
from voi._core.messages import Arg, joined, message_of, say
from voi._core.progress import shows_progress
from voi._core.runtime import serial_blas
from voi._core.sweep import r_is_missing
from voi._core.types import Groups, Numbers, Seed, Table
from voi._data.psa import PSA, Draws, provenance_of
from voi._data.tables import predictors
from voi._estimators.base import Method, Outputs, Predictors
from voi._estimators.catalogue import USUAL, resolve
from voi._estimators.guided import Guided
from voi._estimators.likelihood.trial import TrialMethod
from voi._estimators.regression.gam import GAM
from voi._estimators.sparsegrid.methods import SparseGrid
from voi._results.comparison import Comparison
from voi._results.result import Result


def _warm_up() -> None:
    """Load the compiled code, so that the first method is not timed for it."""
    values = np.random.default_rng(0).normal(size=(64, 2))
    for method in (Guided(), SparseGrid(1)):
        Problem(method, Outputs((values,), np.array([np.nan]), ("a", "b")), 0).solve([Predictors.of(values)])


def _run_each(
    base: Analysis, methods: list[Method], run: Callable[[Analysis], Result]
) -> tuple[dict[str, Method], dict[str, Result], dict[str, float], dict[str, str]]:
    """The methods that ran, their results and times; and why the others could not."""
    ran, results, seconds = {}, {}, {}
    missing: dict[str, str] = {}
    for method in dict(zip(map(repr, methods), methods, strict=True)).values():
        name = method.name if method.name not in results and method.name not in missing else repr(method)
        start, weighted = time.perf_counter(), base.given.rows.weights is not None and not method._any_rows
        try:
            results[name] = run(replace(base, method=method, rng=base.seed))
        except (InputError, RuntimeError) as error:
            unsuited = isinstance(error, InputError) and (weighted or (isinstance(method, GAM) and bool(results)))
            if not (r_is_missing(error) or unsuited):
                raise
            missing[name], failure = message_of(error), error
        else:
            ran[name], seconds[name] = method, time.perf_counter() - start
    if not results:
        raise failure
    return ran, results, seconds, missing


@shows_progress
def compare(
    outputs: Draws,
    summaries: Table | None = None,
    *,
    inputs: Table | None = None,
    pars: Groups | None = None,
    study: StudyLike | None = None,
    n: Numbers | None = None,
    datasets: int | None = None,
    wtp: Numbers | None = None,
    methods: Sequence[str | Method] = USUAL,
    rng: Seed = 0,
) -> Comparison:
    """Several methods on the same rows: for the EVSI of `summaries` or of a `study`, or else for EVPPIs.

    Parameters
    ----------
    outputs : table or PSA
        Net benefits, with a row for each draw and a column for each option; a `PSA`; or R's `{"c", "e", "k"}` list.
    summaries : table, optional
        The results of one study simulated from each row of the PSA.
    inputs : table, optional
        The draws of the model's inputs, unless the outputs hold them.
    pars : str, list or dict, optional
        A name; a list of names, learned together; several groups, as a list of lists or a dict of label to names; or
        None for each input in turn.
    study : Study or function, optional
        One of `voi.studies`, or a function `(inputs, n, rng) -> table` that simulates such summaries.
    n : int or list, optional
        Sample sizes; of the control arm, if there is one.
    datasets : int, optional
        Simulated data sets to average over; 1 by default. The regression and partition methods all see the same ones.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.
    methods : list
        Names or method objects. One that cannot run, as a GAM without R, is left out with the reason. For a PSA
        from `run_model`, "nested" adds the EVPPI by nested Monte Carlo, which runs the workbook again.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> voi.compare(psa, pars="p_fall_home", wtp=20_000, methods=["guided", "gp"]).verdict
    'The methods agree: they differ by no more than Monte Carlo error.'
    """
    wanted = [methods] if isinstance(methods, str | Method) else list(methods)
    chosen = [resolve(method) for method in wanted if method != NESTED]
    if not chosen:
        problem = "has only nested Monte Carlo" if wanted else "is empty"
        raise InputError(say("{} {}. Name at least two, or leave it out.", Arg("methods"), problem))
    if sum(one is not None for one in (summaries, pars, study)) > 1 or (summaries is not None and inputs is not None):
        raise InputError(
            say(
                "Give either {}, or a study and {}, for an EVSI; or inputs and {}, for an EVPPI.",
                Arg("summaries"),
                Arg("n"),
                Arg("pars"),
            )
        )
    if study is None and (n is not None or datasets is not None):
        raise InputError(
            say("{} and {} belong to a study. Give {} too, or leave them out.", Arg("n"), Arg("datasets"), Arg("study"))
        )
    base = Analysis.of(outputs, wtp, chosen[0], rng)
    measure, what = ("EVPPI", "inputs") if summaries is None else ("EVSI", "summaries")
    table = base.inputs(inputs) if summaries is None else summaries_beside(base, summaries)
    groups = groups_of(pars if summaries is None else list(table.columns), list(table.columns))

    def run(analysis: Analysis) -> Result:
        if study is None:
            return analysis.warned(analysis.result(measure, analysis.by_group(table, groups, what)))
        count = None if isinstance(analysis.method, TrialMethod) else 1 if datasets is None else datasets
        return sample_information(analysis, "EVSI", None, None, study, n, count)

    _warm_up()
    ran, results, seconds, missing = _run_each(base, chosen, run)
    if NESTED in wanted:
        start = time.perf_counter()
        try:
            if summaries is not None or study is not None:
                raise InputError("Nested Monte Carlo on a workbook gives an EVPPI, and not an EVSI.")
            results[NESTED] = by_nesting(base, outputs, groups)
            seconds[NESTED] = time.perf_counter() - start
        except InputError as error:
            missing[NESTED] = message_of(error)
    frames = {name: result.to_frame().assign(method=name) for name, result in results.items()}
    lead, evpi = lead_of(frames), base.perfect.evpi.value
    apart = {name: gaps(frame, frames[lead], evpi) for name, frame in frames.items() if name != lead}
    words, fits = list(verdict(frames, apart)), None
    rival = next((name for name, gap in apart.items() if gap.any() and name in ran and not is_cross_check(name)), None)
    if rival and lead in ran and not base.subgroups:
        k, t = divmod(int(apart[rival].abs().idxmax()), len(evpi))
        size = results[lead]._parts[k].n
        y = predictors(table[groups[k][1]], what) if study is None else simulate(study, table, int(size), base.seed, 0)
        with serial_blas(), suppress(InputError):  # half of the rows may be too few for a GAM
            if found := held_out({name: ran[name] for name in (lead, rival)}, base.decisions[0].contending, y, t):
                words, fits = [*words, found[0]], found[1]
    reference = frames["gam"]["estimate"] if "gam" in frames else np.nan
    each = [one.assign(difference=one["estimate"] - reference, seconds=seconds[name]) for name, one in frames.items()]
    files = provenance_of(outputs).files if isinstance(outputs, PSA) else ()
    return Comparison(pd.concat(each, ignore_index=True), joined(words), results, missing, files, fits)
